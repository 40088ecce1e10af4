"""Find the rows that sum up other rows, such as a total or a mean, and so are not observations.

A label alone is not enough: Max may be a person, and SD a state. So a labelled row counts only if its figures
bear the label out, or it has a clear label and stands at the table's top or foot, or it directly follows a
row that counts. Subtotals are also found by their figures alone, in subtotals.py.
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

from robustdash.tables.layout.subtotals import subtotal_rows

# A statistic takes a column's other values, and gives each figure that a summary of them may show. There can
# be several, such as a standard deviation with n or with n − 1.
Statistic = Callable[[np.ndarray], list[float]]
# Labels are sought in this many columns of text, from the left.
LABEL_COLUMNS = 3
# Figures are compared in this many columns of numbers, from the left.
JUDGED_COLUMNS = 30
# This many rows count as the top, or the foot, of a table.
END_ROWS = 12
# A table with more rows than this is searched only at its top and foot.
SEARCHED_WHOLE = 50_000
# If more rows than this have a summary's label, they are taken for data.
MOST_LABELLED_ROWS = 500
# Figures bear a summary out if the chance that ordinary rows would match as well is below these. A row
# without a label needs the smaller chance.
LABELLED_CHANCE, UNLABELLED_CHANCE = 0.02, 0.002
# Of the rows that have the same label, this share must have matching figures.
MATCHING_SHARE = 0.75
# A column identifies its rows if it has at least this many distinct labels for each row.
DISTINCT_SHARE = 0.8
# No figure is taken to be exact to more decimals than this.
MOST_DECIMALS = 9

TOTAL = (
    "(grand |sub-?)?total(s|e|es|t|en)?|totaal|sum|summe|zwischensumme|summa|suma|somme|gesamt(summe)?|insgesamt"
    "|razem|итого|всего|合計|合计|总计|합계"
)
MEAN = "average|avg|mean|mittelwert|durchschnitt|moyenne|promedio|gemiddelde"
DEVIATION = r"standard ?deviation|std?\.? ?dev(iation)?|standardabweichung|écart.type"


def _standard_deviations(values: np.ndarray) -> list[float]:
    return [values.std(ddof=1), values.std()]


def _standard_error(values: np.ndarray) -> list[float]:
    return [values.std(ddof=1) / len(values) ** 0.5]


def _quantile(share: float, values: np.ndarray) -> list[float]:
    return [float(np.quantile(values, share, method=method)) for method in ("linear", "weibull")]


@dataclass(frozen=True)
class SummaryKind:
    """A kind of summary, such as a mean: the patterns for its labels, and how its figures are computed."""

    clear: str  # labels that are seldom anything else
    doubtful: str  # labels that may also be a name or an ID
    statistic: Statistic


SUMMARY_KINDS = (
    SummaryKind(TOTAL, "all|overall|σ", lambda values: [values.sum(), values.mean()]),
    SummaryKind(MEAN, "m|media", lambda values: [values.mean()]),
    SummaryKind("median[ae]?", "mdn|50%", partial(_quantile, 0.5)),
    SummaryKind(DEVIATION, r"s\.?d|std", _standard_deviations),
    SummaryKind(r"standard ?error|std?\.? ?err(or)?", r"s\.?e\.?m?", _standard_error),
    SummaryKind("variance", "var", lambda values: [each**2 for each in _standard_deviations(values)]),
    SummaryKind("minimum", "min|lowest", lambda values: [values.min()]),
    SummaryKind("maximum", "max|highest", lambda values: [values.max()]),
    SummaryKind("valid n|sample size", "n|count|anzahl", lambda values: [len(values)]),
    SummaryKind("lower quartile", "q1|25%", partial(_quantile, 0.25)),
    SummaryKind("upper quartile", "q3|75%", partial(_quantile, 0.75)),
    SummaryKind(
        "coefficient of variation", "cv|range|iqr|mode|skew(ness)?|kurtosis", lambda values: [np.ptp(values)]
    ),
)
# These match labels that begin or end with a word for a total or a mean, such as "North total".
# Those are the first two kinds.
PHRASES = {rf"({kind.clear})\W.+|.+\W({kind.clear})": kind for kind in SUMMARY_KINDS[:2]}
# A label may have punctuation round it, and a remark in brackets or the word "general" after it.
LABEL_TEMPLATE = r"[^\w%]*({})( ?\(.*\)| général| general)?[^\w%]*"
ANY_WORD = "|".join(f"{each.clear}|{each.doubtful}" for each in SUMMARY_KINDS)
ANY_LABEL = "|".join([LABEL_TEMPLATE.format(ANY_WORD), *PHRASES])


@dataclass(frozen=True)
class SummaryLabel:
    """A cell whose text suggests that its row is a summary. `column` counts only the columns of text."""

    label: str
    column: int
    kind: SummaryKind
    is_clear: bool
    is_phrase: bool = False  # such as "North total", which only the figures can tell from "Total Recall"


def _summary_label(label: str, column: int) -> SummaryLabel | None:
    for kind in SUMMARY_KINDS:
        for words, is_clear in ((kind.clear, True), (kind.doubtful, False)):
            if re.fullmatch(LABEL_TEMPLATE.format(words), label, re.IGNORECASE):
                return SummaryLabel(label, column, kind, is_clear)
    kinds = [kind for pattern, kind in PHRASES.items() if re.fullmatch(pattern, label, re.IGNORECASE)]
    return SummaryLabel(label, column, kinds[0], False, is_phrase=True) if kinds else None


def _labelled(texts: pd.DataFrame) -> dict[int, SummaryLabel]:
    """The rows that have a summary's label, each with its clearest one."""
    n = len(texts)
    rows = np.arange(n) if n <= SEARCHED_WHOLE else np.r_[:END_ROWS, n - END_ROWS : n]
    found: dict[int, SummaryLabel] = {}
    for column in range(min(texts.shape[1], LABEL_COLUMNS)):
        try:
            cells = pa.array(texts.iloc[rows, column].astype("string"), pa.string())
        except (pa.ArrowException, UnicodeError):
            continue
        matches = pc.match_substring_regex(cells, f"^({ANY_LABEL})$", ignore_case=True).fill_null(False)
        labels = cells.filter(matches).to_pylist()
        rare = [label for label, count in Counter(labels).items() if count <= MOST_LABELLED_ROWS]
        known = {label: _summary_label(label, column) for label in rare}
        for row, label in zip(rows[np.asarray(matches)].tolist(), labels, strict=True):
            summary = known.get(label)
            if summary and (row not in found or (summary.is_clear and not found[row].is_clear)):
                found[row] = summary
    return found


def _runs(rows: list[int]) -> list[list[int]]:
    """The rows, sorted and split into runs of consecutive ones."""
    ordered = np.sort(rows)
    return [run.tolist() for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1) if len(run)]


def _plausible(found: dict[int, SummaryLabel], n: int) -> dict[int, SummaryLabel]:
    """Keep the labelled rows that could be summaries.

    A doubtful label must stand in a run with a clear one, or at an end of the table. It must also be no more
    frequent than a clear one, or it is more likely a level of a category. Phrases are always kept.
    """
    counts = Counter(each.label for each in found.values())
    most = max([1, *(counts[each.label] for each in found.values() if each.is_clear)])
    rows = [row for row, each in found.items() if each.is_phrase or counts[each.label] <= most]
    kept = []
    for run in _runs(rows):
        is_well_placed = run[0] == 0 or run[-1] == n - 1 or any(found[row].is_clear for row in run)
        kept += [row for row in run if is_well_placed or found[row].is_phrase]
    return {row: found[row] for row in kept} if len(kept) <= min(MOST_LABELLED_ROWS, n - 2) else {}


def _rounding(value: float) -> float:
    """How far a figure may be from what it was rounded from."""
    places = next((k for k in range(MOST_DECIMALS) if round(value, k) == value), MOST_DECIMALS)
    return 0.51 * 10.0**-places + 1e-6 * abs(value)


def _chance_of_match(numbers: list[np.ndarray], row: int, others: np.ndarray, statistic: Statistic) -> float:
    """The chance that an ordinary row would match the statistic of the `others` as well as this row does.

    It is the product of the chances in the columns that match, or 1 if fewer than half of the columns do.
    """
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


def _borne_out(found: dict[int, SummaryLabel], numbers: list[np.ndarray]) -> set[int]:
    """The labelled rows whose figures sum up all the other rows, or the block above or below them."""
    n = len(numbers[0])
    others = np.setdiff1d(np.arange(n), list(found), assume_unique=True)
    runs, chances = _runs(list(found)), defaultdict[object, dict[int, float]](dict)
    for k, run in enumerate(runs):
        above = np.arange(runs[k - 1][-1] + 1 if k else 0, run[0])
        below = np.arange(run[-1] + 1, runs[k + 1][0] if k + 1 < len(runs) else n)
        blocks = [others, *(block for block in (above, below) if 1 < len(block) < len(others))]
        for row in run:
            kind = found[row].kind
            chance = min(_chance_of_match(numbers, row, block, kind.statistic) for block in blocks)
            chances[kind if found[row].is_phrase else found[row].label][row] = chance
    confirmed: set[int] = set()
    for by_row in chances.values():  # The rows that share a label are judged together.
        matched = [row for row, chance in by_row.items() if chance < 1]
        if len(matched) >= MATCHING_SHARE * len(by_row) and np.prod(list(by_row.values())) < LABELLED_CHANCE:
            confirmed |= {row for row in by_row if row in matched or not found[row].is_phrase}
    return confirmed


def _stands_out(row: int, summary: SummaryLabel, texts: pd.DataFrame) -> bool:
    """Whether a label is unique in its column, and either is its row's only text or stands among row names.

    This accepts a clear label whose figures don't match, as when rows were left out or corrected since.
    """
    labels = texts.iloc[:SEARCHED_WHOLE, summary.column].astype(str)
    if (labels == summary.label).sum() != 1:
        return False
    return bool(texts.iloc[row].notna().sum() == 1 or labels.nunique() >= DISTINCT_SHARE * len(labels))


def _exceeds_all(value: float, others: np.ndarray) -> bool:
    """Whether a value is larger than all others, as their total would be.

    The margin keeps one of two equal huge values from passing for a total.
    """
    # In a long column the first few values nearly always settle it.
    if (np.abs(others[:END_ROWS]) >= abs(value)).any():
        return False
    return bool(abs(value) > 1.001 * np.nanmax(np.abs(others)))


def _unlabelled(frame: pd.DataFrame, numbers: list[np.ndarray]) -> list[int]:
    """The summary rows that have no label.

    They are either the last rows, if their first cell is missing, or one row at either end that is the sum of
    the others. A label in a column of numbers has become such a missing value.
    """
    n, blank = len(frame), frame.iloc[:, 0].isna().to_numpy()
    count = int(blank.sum())
    if 0 < count <= min(END_ROWS, n // 3) and blank[-count:].all():
        rows, others = range(n - count, n), np.arange(n - count)
        chances = {
            row: min(_chance_of_match(numbers, row, others, kind.statistic) for kind in SUMMARY_KINDS)
            for row in rows
        }
        if min(chances.values()) < UNLABELLED_CHANCE:
            return [row for row in rows if chances[row] < 1]
    for row, rest in ((n - 1, slice(n - 1)), (0, slice(1, n))):
        if any(_exceeds_all(column[row], column[rest]) for column in numbers):
            chance = _chance_of_match(numbers, row, np.arange(n)[rest], lambda values: [values.sum()])
            if chance < UNLABELLED_CHANCE and n * len(numbers) > 6:
                return [row]
    return []


def _by_their_figures(numbers: list[np.ndarray], texts: pd.DataFrame, rows: np.ndarray) -> dict[int, str]:
    """The subtotals among these rows, whose labels are in no language that we know, and the total of them all."""
    found = rows[subtotal_rows([column[rows] for column in numbers])] if len(rows) > 2 else rows[:0]
    if not len(found):
        return {}
    summaries = dict.fromkeys(found.tolist(), "")
    for _, column in texts.iloc[:, :LABEL_COLUMNS].astype("string").items():
        # Others with their label are subtotals too, though a figure has been corrected since.
        label, alike = column.iloc[found[0]], rows[column.iloc[rows].isin(column.iloc[found[:1]].dropna())]
        if np.isin(found, alike).all() and len(alike) <= 2 * len(found):
            summaries = dict.fromkeys(alike.tolist(), label)
    others = np.setdiff1d(rows, list(summaries))
    for end, rest in ((others[-1], others[:-1]), (others[0], others[1:])):
        if _chance_of_match(numbers, end, rest, lambda values: [values.sum()]) < LABELLED_CHANCE:
            summaries[int(end)] = ""
    return summaries


def summary_rows(frame: pd.DataFrame) -> dict[int, str]:
    """The positions of the summary rows, in order, each with its label, or "" if it has none."""
    n, kinds = len(frame), [dtype.kind for dtype in frame.dtypes]
    numeric = [at for at, kind in enumerate(kinds) if kind in "iuf"][:JUDGED_COLUMNS]
    if n < 3 or not numeric:
        return {}
    numbers = [frame.iloc[:, at].to_numpy(dtype=float, na_value=np.nan) for at in numeric]
    texts = frame.iloc[:, [at for at, kind in enumerate(kinds) if kind in "OU"]]
    # A column may be empty, or hold numbers so large that their sum overflows.
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        found = _plausible(_labelled(texts), n)
        confirmed = _borne_out(found, numbers) if found else set()
        for run in _runs(list(found)):
            at_an_end = run[0] == 0 or run[-1] == n - 1
            for row in sorted(set(run) - confirmed):
                summary = found[row]
                follows_a_summary = row - 1 in confirmed and not summary.is_phrase and run[0] > 0
                if follows_a_summary or (summary.is_clear and at_an_end and _stands_out(row, summary, texts)):
                    confirmed.add(row)
        summaries = {row: found[row].label for row in confirmed}
        summaries = summaries or dict.fromkeys(_unlabelled(frame, numbers), "")
        if n <= SEARCHED_WHOLE:
            summaries |= _by_their_figures(numbers, texts, np.delete(np.arange(n), list(summaries)))
    return dict(sorted(summaries.items()))
