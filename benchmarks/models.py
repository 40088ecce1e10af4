"""Regression in real kinds of study: its verdicts, its intervals and its speed.

python -m benchmarks.models verdicts [--runs N]
python -m benchmarks.models coverage [--runs N]
python -m benchmarks.models speed
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy import special
from threadpoolctl import threadpool_limits

from benchmarks.common import in_parallel, in_r, show
from benchmarks.studies import KINDS, by, grid
from robustdash import diagnose
from robustdash.diagnosis.plan.choice import choose_columns
from robustdash.diagnosis.plan.plan import complete_plan
from robustdash.diagnosis.regression.fits import RegressionFits
from robustdash.diagnosis.regression.result import Estimates
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.models.glm import robust_glm
from robustdash.estimators.models.study import Study

WRONG_SHARE = 0.1


def outliers(frame, y, options):
    return (diagnose(frame.assign(y=y), **options).table["verdict"] == "outlier").to_numpy()


def one_study(job):
    """Whether the clean study has an outlier, whether one wrong response is caught, and how a tenth of them fare."""
    place, run, is_stated = job
    rng = np.random.default_rng([place, run])
    study = KINDS[place](rng)
    options, y = study.options if is_stated else {"response": "y"}, study.frame["y"].to_numpy(float)
    figures = [outliers(study.frame, y, options).any()]
    sides = [np.asarray(each) for each in (study.too_high, study.too_low) if np.isfinite(each).any()]
    if not sides:
        return [*figures, np.nan, np.nan, np.nan]
    wrong = sides[rng.integers(len(sides))]
    order = rng.permutation(np.flatnonzero(np.isfinite(wrong)))
    for count in (1, round(WRONG_SHARE * len(y))):
        is_wrong = np.isin(np.arange(len(y)), order[:count])
        found = outliers(study.frame, np.where(is_wrong, wrong, y), options)
        figures.append(found[is_wrong].mean())
    return [*figures, found[~is_wrong].mean()]


def verdicts(runs):
    tables = []
    for is_stated in (False, True):
        jobs = [(place, run, is_stated) for place in range(len(KINDS)) for run in range(runs)]
        tables.append(
            100 * np.nanmean(np.reshape(in_parallel(one_study, jobs), (len(KINDS), runs, 4)), axis=1)
        )
    names, figures = [kind.__name__.replace("_", " ") for kind in KINDS], np.hstack(tables)
    lines = zip([*names, "**Mean**"], [*figures, figures.mean(axis=0)], strict=True)
    header = ["False alarm", "One caught", "A tenth caught", "Swamped"]
    rows = [[name, *(f"{value:.{int(k % 4 == 3)}f}" for k, value in enumerate(line))] for name, line in lines]
    show(["Study", *header, *(f"Stated: {each.lower()}" for each in header)], rows)


def clean_table(case, rng):
    """A table in which x has a coefficient of 0.5, and the options that state its model."""
    frame = grid(6, person=30).assign(
        x=rng.normal(size=180), w=rng.normal(size=180), n=rng.integers(5, 60, 180)
    )
    predictor, options = 0.5 * frame.x - 0.3 * frame.w, {"formula": "y ~ x + w"}
    if case == "normal":
        return frame.assign(y=predictor + rng.normal(size=180)), options
    if case == "weighted":
        return frame.assign(y=predictor + rng.normal(size=180) / np.sqrt(frame.n)), options | {"weights": "n"}
    if case.endswith("subjects"):
        frame["x"] = by(frame, "person", 1, rng) if case == "between subjects" else frame.x
        y = (
            0.5 * frame.x
            + by(frame, "person", 2, rng)
            + by(frame, "person", 0.3, rng) * frame.x
            + rng.normal(size=180)
        )
        return frame.assign(y=y), options | {"subject": "person"}
    if case == "yes or no":
        return frame.assign(y=rng.binomial(1, special.expit(predictor))), options | {"family": "binomial"}
    is_overdispersed = case.startswith("overdispersed")
    if case.endswith("shares"):
        chance = special.expit(predictor)
        chance = rng.beta(15 * chance, 15 * (1 - chance)) if is_overdispersed else chance
        return frame.assign(y=rng.binomial(frame.n, chance) / frame.n), options | {
            "family": "binomial",
            "weights": "n",
        }
    mean = np.exp(1 + predictor) * (rng.gamma(2, 0.5, 180) if is_overdispersed else 1)
    return frame.assign(y=rng.poisson(mean)), options | {"family": "count"}


CASES = ("normal", "weighted", "within subjects", "between subjects", "yes or no")
CASES += ("shares", "overdispersed shares", "counts", "overdispersed counts")


def one_interval(job):
    frame, options = clean_table(CASES[job[0]], np.random.default_rng(job))
    settings = Settings(**options)
    design = complete_plan(frame, choose_columns(frame, settings), settings).design
    fits = map(RegressionFits(design, settings).regression, ("auto", "ols"))
    return [low < 0.5 < high for _, low, high in (Estimates.of(design, fit).intervals[:, 1] for fit in fits)]


def coverage(runs):
    covered = in_parallel(one_interval, [(place, run) for place in range(len(CASES)) for run in range(runs)])
    shares = 100 * np.reshape(covered, (len(CASES), runs, 2)).mean(axis=1)
    show(
        ["Response", "Robust", "Classical"],
        [[case, *line.round(1)] for case, line in zip(CASES, shares, strict=True)],
    )


def least_seconds(work):
    def once():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(3))


def in_r_seconds(call, X, y):
    code = f"X <- x[, -1]; y <- x[, 1]; out <- min(replicate(3, system.time({call})[3]))"
    return in_r(code, np.column_stack([y, X]))[0]


def speed():
    rng, n, lines = np.random.default_rng(0), 100_000, []
    X = rng.normal(size=(n, 10))
    frame, noise = pd.DataFrame(X).add_prefix("x"), rng.normal(size=n)
    linear = X.sum(axis=1) + noise
    responses = {
        "clean": linear,
        "a tenth shifted": linear + 10 * (np.arange(n) < n / 10),
        "skewed, with an interaction": np.exp((linear + 2 * X[:, 0] * X[:, 1]) / 6),
    }
    for name, y in responses.items():
        ours = least_seconds(lambda y=y: diagnose(frame.assign(y=y), response="y"))
        lines.append(
            [f"`diagnose`, 100,000 × 10, {name}", ours, "`lmrob`", in_r_seconds("lmrob(y ~ X)", X, y)]
        )
    y = rng.binomial(1, special.expit(X.sum(axis=1) / 2)).astype(float)
    ours = least_seconds(lambda: robust_glm(Study(X, y, "binomial", np.ones(n), np.zeros(n))))
    lines.append(
        [
            "The robust logistic fit, 100,000 × 10",
            ours,
            "`glmrob`",
            in_r_seconds("glmrob(y ~ X, binomial)", X, y),
        ]
    )
    lines = [[name, f"{ours:.2f}", peer, f"{theirs:.2f}"] for name, ours, peer, theirs in lines]
    short = frame.assign(y=responses["skewed, with an interaction"]).head(500)
    panel = grid(1, person=2000, x=np.arange(8))
    panel["y"] = (
        by(panel, "person", 5, rng) + (1 + by(panel, "person", 0.3, rng)) * panel.x + noise[: len(panel)]
    )
    for name, work in {
        "500 × 10, skewed, with an interaction": lambda: diagnose(short, response="y"),
        "2,000 subjects × 8, found": lambda: diagnose(panel, response="y"),
        "2,000 subjects × 8, stated": lambda: diagnose(panel, formula="y ~ x", subject="person"),
    }.items():
        lines.append([f"`diagnose`, {name}", f"{least_seconds(work):.2f}", "", ""])
    show(["Work", "Seconds", "Peer", "Its seconds"], lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["verdicts", "coverage", "speed"])
    parser.add_argument("--runs", type=int)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if arguments.what == "speed":
            speed()
        else:
            verdicts(arguments.runs or 30) if arguments.what == "verdicts" else coverage(
                arguments.runs or 1000
            )
