"""Whether a conclusion survives: the search for the fewest rows, the size of the tests, and the time that both take.

    python -m benchmarks.claims [real] [brute] [size] [speed] [page]

The peers and the refits here are plain least squares, and share no code with the package.
"""

import sys
import tempfile
import time
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from scipy import special

import robustdash as rd
from benchmarks.common import in_parallel, show
from benchmarks.planting import measurements
from benchmarks.real_tables import LISTS, load
from robustdash.diagnosis.claims.fewest import fewest
from robustdash.diagnosis.claims.menu import claim_for
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.claims.treatments import sensitivity
from robustdash.diagnosis.pipeline import analyse
from robustdash.diagnosis.settings import Settings
from robustdash.tables.frames import as_table
from tests.browser.driver import Visitor, dashboard, launch

CHANGES = ("significance", "sign")
MOST_COLUMNS, STUDIES = 8, 2000


def claim_of(frame, key, **options):
    return claim_for(analyse(as_table(frame), Settings.from_dict(options)), Question(key))


class Plain:
    """One coefficient of least squares on some of the rows."""

    def __init__(self, X, y, j, rows):
        self.rows, X, y = rows, X[rows], y[rows]
        Q, R = np.linalg.qr(X)
        gains, self.freedom = Q @ np.linalg.inv(R)[j], len(y) - X.shape[1]
        residuals, room = y - Q @ (Q.T @ y), 1 - np.square(Q).sum(axis=1)
        squares, room = residuals @ residuals, np.where(room > 1e-8, room, np.nan)
        self.value, self.pulls = gains @ y, gains * residuals
        self.error = np.sqrt(squares / self.freedom * (gains @ gains))
        self.p = 2 * special.stdtr(self.freedom, -abs(self.value / self.error))
        # These are the figures without each row, and the first-order change of the error.
        self.values = self.value - self.pulls / room
        self.errors = np.sqrt(
            (squares - residuals**2 / room) / (self.freedom - 1) * (gains @ gains + gains**2 / room)
        )
        self.slopes = (
            self.error / 2 * (gains**2 / (gains @ gains) - residuals**2 / squares + 1 / self.freedom)
        )

    def overturns(self, whole, change):
        return self.value * whole.value < 0 if change == "sign" else (self.p < 0.05) != (whole.p < 0.05)


def peers(X, y, j, change):
    """The fewest rows that any first-order ranking needs, and any plain greedy search. Infinity means over half."""
    whole = Plain(X, y, j, np.arange(len(y)))
    side = np.sign(whole.value)
    ways = [-side] if change == "sign" or whole.p < 0.05 else [side, -side]
    reach = special.stdtrit(whole.freedom, 0.975) * (1 if whole.p < 0.05 else -1)
    # Each guide scores a row by the estimate and error without it: the estimate, the interval's end, and t.
    guides = [lambda value, error, way=way: way * value for way in ways]
    if change != "sign":
        guides += [lambda value, error, way=way: way * value + reach * error for way in ways]
        guides += [lambda value, error, way=way: way * value / error for way in ways]
    best = {"ranking": np.inf, "greedy": np.inf}
    for guide in guides:
        order = np.argsort(-guide(whole.value - whole.pulls, whole.error + whole.slopes))
        for kind in best:
            fit = whole
            for count in range(1, int(min(len(y) // 2 + 1, best[kind]))):
                if kind == "ranking":
                    fit = Plain(X, y, j, np.sort(order[count:]))
                else:
                    fit = Plain(X, y, j, np.delete(fit.rows, np.nanargmax(guide(fit.values, fit.errors))))
                # A fit that has become exact or singular has no test.
                if np.isnan(fit.values).all() or not 1e-9 < fit.error / whole.error < 1e6:
                    break
                if fit.overturns(whole, change):
                    best[kind] = count
                    break
    return list(best.values())


def with_intercept(frame):
    X = frame.iloc[:, :-1].to_numpy(float)
    return np.column_stack([np.ones(len(X)), (X - np.median(X, axis=0)) / X.std(axis=0)]), frame.iloc[
        :, -1
    ].to_numpy(float)


def our_sets(frame, j, result):
    """For each change, the size of our set or infinity, and whether a plain refit confirms it."""
    (X, y), lines = with_intercept(frame), result.sensitivity(frame.columns[j - 1]).set_index("rule")
    whole = Plain(X, y, j, np.arange(len(y)))
    for change in CHANGES:
        rows = np.array(lines["rows"].get(f"fewest rows: {change}", ()), dtype=int) - 1
        confirmed = not len(rows) or Plain(X, y, j, np.delete(whole.rows, rows)).overturns(whole, change)
        yield change, len(rows) or np.inf, confirmed


def diagnosed(frame):
    return rd.diagnose(frame, formula=f"y ~ {' + '.join(frame.columns[:-1])}", subject="")


def on_a_real_table(name):
    """The last of up to eight measurements is regressed on the others, and the first three slopes are overturned."""
    frame = load(name)
    frame = frame[measurements(frame)[:MOST_COLUMNS]].replace([np.inf, -np.inf], np.nan).dropna()
    frame = frame.set_axis([*(f"x{j}" for j in range(1, frame.shape[1])), "y"], axis=1)
    found = []
    with warnings.catch_warnings(action="ignore"):
        X, y = with_intercept(frame)
        if (
            len(y) < 3 * X.shape[1]
            or X.shape[1] < 2
            or not np.linalg.cond(np.column_stack([X, y / y.std()])) < 1e6
        ):
            return []
        result = diagnosed(frame)
        for j in range(1, min(X.shape[1], 4)):
            for change, size, confirmed in our_sets(frame, j, result):
                found.append((name, j, change, size, confirmed, *peers(X, y, j, change)))
    return found


def real(lists=None):
    lines = []
    for title, names in (lists or {"held-out": LISTS["held-out"]}).items():
        records = [each for found in in_parallel(on_a_real_table, names) for each in found]
        table = pd.DataFrame(
            records, columns=["table", "j", "change", "ours", "confirmed", "ranking", "greedy"]
        )
        best = table[["ranking", "greedy"]].min(axis=1)
        table = table.assign(smaller=table["ours"] < best, larger=table["ours"] > best)
        if len(failures := table[table["larger"] | ~table["confirmed"]]):
            print(failures)
        for change, own in table.groupby("change"):
            solved = np.isfinite(own[["ours", "ranking", "greedy"]]).sum()
            counts = own["smaller"].sum(), own["larger"].sum(), (~own["confirmed"]).sum()
            lines.append([title, change, len(own), *solved, *counts])
    show(
        [
            "Tables",
            "Change",
            "Slopes",
            "Ours",
            "Ranking",
            "Greedy",
            "Smaller than both",
            "Larger",
            "Unconfirmed",
        ],
        lines,
    )


def on_a_small_table(seed):
    """Of 12 to 18 rows, with heavy tails, and in half of the tables with a tight group that has leverage."""
    rng = np.random.default_rng(seed)
    n, p = rng.integers(12, 19), rng.integers(1, 4)
    X = rng.standard_t(5, (n, p))
    y = X[:, 0] * rng.uniform(0, 1.2) + rng.standard_t(4, n)
    if seed % 2:
        size = rng.integers(2, 5)
        X[:size], y[:size] = (
            rng.normal(0, 4, p) + rng.normal(0, 0.2, (size, p)),
            rng.normal(rng.normal(0, 5), 0.2, size),
        )
    frame = pd.DataFrame(X).add_prefix("x").assign(y=y)
    X, found = with_intercept(frame)[0], []
    whole = Plain(X, y, 1, np.arange(n))
    with warnings.catch_warnings(action="ignore"):
        for change, size, _ in our_sets(frame, 1, diagnosed(frame)):
            sets = (
                rows
                for count in range(1, int(min(size, n // 2)) + 1)
                for rows in combinations(range(n), count)
            )
            working = (
                each for each in sets if Plain(X, y, 1, np.delete(whole.rows, each)).overturns(whole, change)
            )
            if least := len(next(working, ())):
                found.append((change, least, size, *peers(X, y, 1, change)))
    return found


def brute():
    records = [each for found in in_parallel(on_a_small_table, range(400)) for each in found]
    table = pd.DataFrame(records, columns=["change", "least", "ours", "ranking", "greedy"])
    lines = [
        [
            change,
            len(own),
            *(f"{(own[each] == own['least']).mean():.1%}" for each in ("ours", "ranking", "greedy")),
        ]
        for change, own in table.groupby("change")
    ]
    show(["Change", "Tables that can be overturned", "Ours is the least", "Ranking", "Greedy"], lines)


def null_study(rng, subjects, trials, is_unequal, family):
    """No column has an effect, but subjects have levels and slopes of their own, and a few responses are wild."""
    sizes = rng.integers(trials // 4, 2 * trials, subjects) if is_unequal else np.full(subjects, trials)
    who = np.repeat(np.arange(subjects), sizes)
    condition, n = np.arange(len(who)) % 2, len(who)
    level = rng.normal(0, 0.6, subjects)[who] + rng.normal(0, 0.3, subjects)[who] * (condition - 0.5)
    y = {
        "gaussian": level + rng.normal(size=n) + (rng.random(n) < 0.02) * rng.exponential(6, n),
        "binomial": (rng.random(n) < special.expit(level)) * 1.0,
        "count": rng.poisson(np.exp(1 + level)),
    }[family]
    named = {"group": np.array(["a", "b"])[who % 2], "arm": np.array(["a", "b", "c"])[who % 3]}
    x = rng.normal(size=subjects)[who] + rng.normal(size=n)
    return pd.DataFrame({"id": who, **named, "condition": np.array(["a", "b"])[condition], "x": x, "y": y})


NULL_CLAIMS = {
    "Between subjects, in a model": ("group = b", "y ~ group + condition", "gaussian"),
    "Within subjects, in a model": ("condition = b", "y ~ group + condition", "gaussian"),
    "Three groups as a whole": (("whole", "arm"), "y ~ arm + condition", "gaussian"),
    "Logistic, between subjects": ("group = b", "y ~ group + condition", "binomial"),
    "Counts, between subjects": ("group = b", "y ~ group + condition", "count"),
    "Two groups, without a model": (("difference", "y", "group"), None, "gaussian"),
    "Paired, without a model": (("difference", "y", "condition"), None, "gaussian"),
    "Correlation": (("correlation", "y", "x"), None, "gaussian"),
}
NULL_DESIGNS = {
    "12 × 20": (12, 20, False),
    "30 × 40": (30, 40, False),
    "30, unequal": (30, 20, True),
    "12, unequal": (12, 20, True),
}


def rejections(job):
    """The claim is set up in the first study, and then estimated in each."""
    (key, formula, family), design = job
    rng = np.random.default_rng(33)
    model = {"formula": formula, "family": family} if formula else {}
    claim = claim_of(null_study(rng, *design, family), key, subject="id", **model)
    studies = (null_study(rng, *design, family) for _ in range(STUDIES))
    return np.mean([claim.among(each, np.arange(len(each))).estimate.is_significant for each in studies])


def size():
    rates = iter(
        in_parallel(rejections, [(a, b) for a in NULL_CLAIMS.values() for b in NULL_DESIGNS.values()])
    )
    show(
        ["Claim", *NULL_DESIGNS],
        [[name, *(f"{next(rates):.1%}" for _ in NULL_DESIGNS)] for name in NULL_CLAIMS],
    )


def long_study(n, t, kind):
    """Ten predictors, the first of which has about this t statistic."""
    rng = np.random.default_rng(n)
    frame = pd.DataFrame(rng.normal(size=(n, 10)).round(4), columns=list("abcdefghij"))
    signal = frame["a"] * t / np.sqrt(n)
    if kind == "logistic":
        return frame.assign(y=(rng.random(n) < special.expit(2 * signal)) * 1)
    if kind == "subjects":
        return frame.assign(
            id=np.arange(n) // 10, y=signal + rng.normal(size=n) + rng.normal(size=n // 10).repeat(10)
        )
    return frame.assign(y=(signal + rng.normal(size=n)).round(4))


def speed():
    options = {"linear": {}, "logistic": {"family": "binomial"}, "subjects": {"subject": "id"}}
    lines, formula = [], "y ~ " + " + ".join("abcdefghij")
    for kind, own in options.items():
        lines.append([kind])
        for n, t in ((5000, 4), (5000, 25), (100_000, 4), (100_000, 100)):
            analysis = analyse(
                as_table(long_study(n, t, kind)), Settings.from_dict({"formula": formula, **own})
            )
            result = sensitivity(analysis, claim_for(analysis, Question("a")), Question())
            start = time.perf_counter()
            found = fewest(result)
            lines[-1].append(f"{time.perf_counter() - start:.1f} s ({found[0].count:,})")
    show(
        [
            "Search (rows that end the significance)",
            "5,000, t = 4",
            "5,000, t = 25",
            "100,000, t = 4",
            "100,000, t = 100",
        ],
        lines,
    )


def page():
    """From a click on the page's name, with the table already analysed, as it is after the Data page."""
    lines = []
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as scratch,
        dashboard(Path(scratch)) as (url, _),
    ):
        browser, path = launch(playwright), Path(scratch, "study.csv")
        Visitor(browser, url).open(
            "/impact?example=stars"
        ).context.close()  # The server imports the page once.
        for kind, n, t in (
            ("linear", 5000, 4),
            ("linear", 5000, 25),
            ("subjects", 5000, 4),
            ("linear", 100_000, 100),
        ):
            long_study(n, t, kind).to_csv(path, index=False)
            visitor = Visitor(browser, url).open().upload(path).click("as the response")
            start, times = time.perf_counter(), []
            visitor.follow("Does it matter?")
            for sign in ("[data-key=treatments][data-drawn]", "[data-testid=stCode]"):
                visitor.page.wait_for_selector(sign, state="attached")
                times.append(f"{time.perf_counter() - start:.1f} s")
            lines.append([f"{n:,} rows, {kind}, t = {t}", *times])
            visitor.settle().context.close()
    show(["Page", "The answer and its picture", "The search and the paragraph too"], lines)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["real", "brute", "size", "speed", "page"]:
        {"real": real, "brute": brute, "size": size, "speed": speed, "page": page}[part]()
