"""Lines that sum up other rows, such as a total or a mean. They are no observations.

A label alone is not enough: Max may be a person, and SD a state. So a label must be a clear one at the table's
top or foot, or follow such a one, or the figures must bear it out.
"""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Statistic = Callable[[np.ndarray], list[float]]  # the values that a cell under this label may have
LABEL_COLUMNS = 3  # of text, from the left
JUDGED_COLUMNS = 30
END_ROWS = 12
SEARCHED_WHOLE = 50_000  # rows; a longer table is searched at its ends
MOST_CANDIDATES = 500
LABELLED_CHANCE, UNLABELLED_CHANCE = 0.02, 0.002  # that ordinary rows would match as well
MOST_MATCH = 0.75  # of the rows with one label
IDENTIFIES = 0.8  # distinct labels, as a share of the rows
MOST_DECIMALS = 9

TOTAL = (
    "(grand |sub-?)?total(s|e|es|t|en)?|totaal|sum|summe|zwischensumme|summa|suma|somme|gesamt(summe)?|insgesamt"
    "|razem|итого|всего|合計|合计|总计|합계"
)
MEAN = "average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|gemiddelde"


def _sds(values: np.ndarray) -> list[float]:
    return [values.std(ddof=1), values.std()]


def _quantile(share: float, values: np.ndarray) -> list[float]:
    return [float(np.quantile(values, share, method=method)) for method in ("linear", "weibull")]


@dataclass(frozen=True)
class Kind:
    clear: str  # labels that are seldom anything else
    doubtful: str
    statistic: Statistic


KINDS = (
    Kind(TOTAL, "all|overall|σ", lambda values: [values.sum(), values.mean()]),
    Kind(MEAN, "m|media", lambda values: [values.mean()]),
    Kind("median[ae]?", "mdn|50%", partial(_quantile, 0.5)),
    Kind(r"standard ?deviation|std?\.? ?dev(iation)?|standardabweichung|écart.type", r"s\.?d|std", _sds),
    Kind(
        r"standard ?error|std?\.? ?err(or)?",
        r"s\.?e\.?m?",
        lambda values: [_sds(values)[0] / len(values) ** 0.5],
    ),
    Kind("variance", "var", lambda values: [each**2 for each in _sds(values)]),
    Kind("minimum", "min|lowest", lambda values: [values.min()]),
    Kind("maximum", "max|highest", lambda values: [values.max()]),
    Kind("valid n|sample size", "n|count|anzahl", lambda values: [len(values)]),
    Kind("lower quartile", "q1|25%", partial(_quantile, 0.25)),
    Kind("upper quartile", "q3|75%", partial(_quantile, 0.75)),
    Kind(
        "coefficient of variation", "cv|range|iqr|mode|skew(ness)?|kurtosis", lambda values: [np.ptp(values)]
    ),
)
PHRASES = {rf"({words})\W.+|.+\W({words})": kind for words, kind in ((TOTAL, KINDS[0]), (MEAN, KINDS[1]))}
FRAME = r"[^\w%]*({})( ?\(.*\)| général| general)?[^\w%]*"
ANY_LABEL = "|".join([FRAME.format("|".join(f"{each.clear}|{each.doubtful}" for each in KINDS)), *PHRASES])


@dataclass(frozen=True)
class Candidate:
    label: str
    column: int
    kind: Kind
    is_clear: bool
    is_phrase: bool = False  # such as "North total", which only the figures can tell from "Total Recall"


def _candidate(label: str, column: int) -> Candidate | None:
    for kind in KINDS:
        for words, is_clear in ((kind.clear, True), (kind.doubtful, False)):
            if re.fullmatch(FRAME.format(words), label, re.IGNORECASE):
                return Candidate(label, column, kind, is_clear)
    kinds = [kind for pattern, kind in PHRASES.items() if re.fullmatch(pattern, label, re.IGNORECASE)]
    return Candidate(label, column, kinds[0], False, is_phrase=True) if kinds else None


def _labelled(texts: pd.DataFrame) -> dict[int, Candidate]:
    n = len(texts)
    rows = np.arange(n) if n <= SEARCHED_WHOLE else np.r_[:END_ROWS, n - END_ROWS : n]
    found: dict[int, Candidate] = {}
    for column in range(min(texts.shape[1], LABEL_COLUMNS)):
        try:
            cells = pa.array(texts.iloc[rows, column].astype("string"), pa.string())
        except (pa.ArrowException, UnicodeError):
            continue
        matches = pc.match_substring_regex(cells, f"^({ANY_LABEL})$", ignore_case=True).fill_null(False)
        labels = cells.filter(matches).to_pylist()
        known = {
            label: _candidate(label, column)
            for label, count in Counter(labels).items()
            if count <= MOST_CANDIDATES
        }
        for row, label in zip(rows[np.asarray(matches)].tolist(), labels, strict=True):
            if (candidate := known.get(label)) and (
                row not in found or candidate.is_clear > found[row].is_clear
            ):
                found[row] = candidate
    return found


def _runs(rows: list[int]) -> list[list[int]]:
    ordered = np.sort(rows)
    return [run.tolist() for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1) if len(run)]


def _plausible(found: dict[int, Candidate], n: int) -> dict[int, Candidate]:
    """A doubtful label must stand with a clear one or at an end, and be no level of a category."""
    counts = Counter(each.label for each in found.values())
    most = max([1, *(counts[each.label] for each in found.values() if each.is_clear)])
    rows = [row for row, each in found.items() if each.is_phrase or counts[each.label] <= most]
    kept = [
        row
        for run in _runs(rows)
        for row in run
        if found[row].is_phrase
        or run[0] == 0
        or run[-1] == n - 1
        or any(found[each].is_clear for each in run)
    ]
    return {row: found[row] for row in kept} if len(kept) <= min(MOST_CANDIDATES, n - 2) else {}


def _rounding(value: float) -> float:
    """How far a figure may be from what it was rounded from."""
    places = next((k for k in range(MOST_DECIMALS) if round(value, k) == value), MOST_DECIMALS)
    return 0.51 * 10.0**-places + 1e-6 * abs(value)


def _chance(numbers: list[np.ndarray], row: int, others: np.ndarray, statistic: Statistic) -> float:
    """That an ordinary row would match the statistic of `others` as well. It is 1 unless half of the cells match."""
    chances, filled = [], 0
    for column in numbers:
        value, values = float(column[row]), column[others][np.isfinite(column[others])]
        if not np.isfinite(value) or len(values) < 2 or values.min() == values.max():
            continue
        filled += 1
        tolerance = _rounding(value)
        if min(abs(value - each) for each in statistic(values)) <= tolerance:
            alike = np.mean(np.abs(values - value) <= tolerance)
            remoteness = max(values.std(), abs(value - values.mean()))
            chances.append(min(max(alike, tolerance / remoteness), 1))
    return float(np.prod(chances)) if 2 * len(chances) >= filled else 1.0


def _borne_out(found: dict[int, Candidate], numbers: list[np.ndarray]) -> set[int]:
    """The candidates whose figures are those of all the other rows, or of the block above or below them."""
    n = len(numbers[0])
    others = np.setdiff1d(np.arange(n), list(found), assume_unique=True)
    runs, chances = _runs(list(found)), defaultdict[object, dict[int, float]](dict)
    for k, run in enumerate(runs):
        above = np.arange(runs[k - 1][-1] + 1 if k else 0, run[0])
        below = np.arange(run[-1] + 1, runs[k + 1][0] if k + 1 < len(runs) else n)
        blocks = [others, *(block for block in (above, below) if 1 < len(block) < len(others))]
        for row in run:
            each = found[row]
            key = each.kind if each.is_phrase else each.label
            chances[key][row] = min(_chance(numbers, row, block, each.kind.statistic) for block in blocks)
    confirmed: set[int] = set()
    for by_row in chances.values():
        matched = [row for row, chance in by_row.items() if chance < 1]
        if len(matched) >= MOST_MATCH * len(by_row) and np.prod(list(by_row.values())) < LABELLED_CHANCE:
            confirmed |= {row for row in by_row if row in matched or not found[row].is_phrase}
    return confirmed


def _stands_out(row: int, each: Candidate, texts: pd.DataFrame) -> bool:
    """For a clear label whose figures don't match, as when rows were left out or corrected since."""
    labels = texts.iloc[:SEARCHED_WHOLE, each.column].astype(str)
    is_alone = texts.iloc[row].notna().sum() == 1
    return bool(
        (labels == each.label).sum() == 1 and (is_alone or labels.nunique() >= IDENTIFIES * len(labels))
    )


def _unlabelled(frame: pd.DataFrame, numbers: list[np.ndarray]) -> list[int]:
    """Last rows whose first cell is blank, as a word among numbers is read; or a row at either end that is the sum."""
    n, blank = len(frame), frame.iloc[:, 0].isna().to_numpy()
    count = int(blank.sum())
    if 0 < count <= min(END_ROWS, n // 3) and blank[-count:].all():
        rows, others = range(n - count, n), np.arange(n - count)
        chances = {row: min(_chance(numbers, row, others, kind.statistic) for kind in KINDS) for row in rows}
        if min(chances.values()) < UNLABELLED_CHANCE:
            return [row for row in rows if chances[row] < 1]
    for row, rest in ((n - 1, slice(n - 1)), (0, slice(1, n))):
        # One huge value at the end, or its twin elsewhere, doesn't make a total.
        if any(abs(column[row]) > 1.001 * np.nanmax(np.abs(column[rest])) for column in numbers):
            chance = _chance(numbers, row, np.arange(n)[rest], lambda values: [values.sum()])
            if chance < (UNLABELLED_CHANCE if n * len(numbers) > 6 else 0):
                return [row]
    return []


def summary_rows(frame: pd.DataFrame) -> dict[int, str]:
    """Their positions, in order, each with its label if it has one."""
    n, kinds = len(frame), [dtype.kind for dtype in frame.dtypes]
    numeric = [at for at, kind in enumerate(kinds) if kind in "iuf"][:JUDGED_COLUMNS]
    if n < 3 or not numeric:
        return {}
    numbers = [frame.iloc[:, at].to_numpy(dtype=float, na_value=np.nan) for at in numeric]
    texts = frame.iloc[:, [at for at, kind in enumerate(kinds) if kind in "OU"]]
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # columns may be huge or empty
        found = _plausible(_labelled(texts), n)
        confirmed = _borne_out(found, numbers) if found else set()
        for run in _runs(list(found)):
            at_an_end, follows = run[0] == 0 or run[-1] == n - 1, False
            for row in run:
                each = found[row]
                clear = each.is_clear and at_an_end and row not in confirmed and _stands_out(row, each, texts)
                if follows := row in confirmed or clear or (follows and not each.is_phrase and run[0] > 0):
                    confirmed.add(row)
        if not confirmed:
            return dict.fromkeys(_unlabelled(frame, numbers), "")
    return {row: found[row].label for row in sorted(confirmed)}
