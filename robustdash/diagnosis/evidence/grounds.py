"""Why a row was flagged, in the user's own columns and units.

Grounds are worked out only for the rows that are asked about, since most rows need none.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.evidence.cells import (
    Basis,
    Blame,
    Cells,
    NormalCells,
    RowPattern,
    in_chunks,
)
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.column import EXACTLY, ROUGHLY, answer_text
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.progress import checkpoint
from robustdash.tables.column import is_numeric, numbers
from robustdash.wording import listing, whole_percent

# One reason names at most this many cells.
MOST_CELLS_NAMED = 3
LEADS: dict[int, str] = {
    RowPattern.COMBINATION: "only the combination is unusual: ",
    RowPattern.SEVERAL_SLIGHT: "several values are a little off; most of all, ",
}
NOTES: dict[int, str] = {RowPattern.OFF_GRID: ", between the steps that its column moves in"}
# A fit says little about a smaller chance than one in this many.
LONGEST_ODDS = 100_000
# The expected range reaches this many standard deviations to either side, which holds 95% of normal errors.
RANGE = 1.96
# A table of cells has these columns. `row` is an index into the rows that were asked about, and `low` and `high`
# are the ends of the expected range.
CELL_TYPES = {"row": np.intp, "column": object, "flagged": bool} | dict.fromkeys(
    ("value", "expected", "low", "high", "score"), float
)


class Grounds(ABC):
    """What a flag rests on. `rows` are indices into the flag's own rows."""

    @abstractmethod
    def blamed(self, rows: Indices) -> np.ndarray:
        """For each row, the name of the column most to blame."""

    @abstractmethod
    def reasons(self, rows: Indices) -> np.ndarray:
        """For each row, a clause that says what is wrong with it."""

    @abstractmethod
    def cells(self, rows: Indices) -> Iterator[pd.DataFrame]:
        """Tables of the cells that were judged in these rows, with the columns of `CELL_TYPES`."""

    def profile(self, row: int) -> list[Cells]:
        """One row's cells in standard deviations, as each fit sees them."""
        return []


@dataclass(frozen=True, eq=False)
class StatedGrounds(Grounds):
    """The same columns are wrong in every row, for a reason that needs no fit: a date in no calendar, for one."""

    values: pd.DataFrame  # the wrong cells, with the column most to blame first
    texts: list[str]
    expected: Floats  # NaN where it is not known
    scores: Floats

    def blamed(self, rows: Indices) -> np.ndarray:
        return np.full(len(rows), self.values.columns[0], dtype=object)

    def reasons(self, rows: Indices) -> np.ndarray:
        return np.array([self.texts[row] for row in rows.tolist()], dtype=object)

    def cells(self, rows: Indices) -> Iterator[pd.DataFrame]:
        among, expected, scores = np.arange(len(rows)), self.expected[rows], self.scores[rows]
        for name, column in self.values.iloc[rows].items():
            values = numbers(column) if is_numeric(column) else np.full(len(rows), np.nan)
            yield exact_cells(among, name, True, values, expected, scores)


def exact_cells(
    rows: Indices, column: Hashable, flagged: Mask | bool, values: Floats, expected: Floats, scores: Floats
) -> pd.DataFrame:
    """A table of one column's cells, each expected to have exactly one value."""
    figures = [rows, column, flagged, values, expected, expected, expected, scores]
    return pd.DataFrame(dict(zip(CELL_TYPES, figures, strict=True)))


class FitGrounds(Grounds):
    """Each cell lies some standard deviations from what a fit expects of it."""

    def __init__(self, compare: Callable[[Indices], Cells], count: int, groups: Category | None) -> None:
        """`compare` gives the cells of any of `count` rows, which were compared within any `groups`."""
        self.compare, self._groups = compare, groups
        self._blamed = np.empty(count, dtype=object)

    def examine(self, rows: Indices) -> tuple[Cells, Blame]:
        """These rows' cells, and which to blame. That is remembered, since the result table asks for it next."""
        cells = self.compare(rows)
        blame = cells.blame()
        self._blamed[rows] = np.array([each.name for each in cells.columns], dtype=object)[blame.columns]
        return cells, blame

    def blamed(self, rows: Indices) -> np.ndarray:
        for part in in_chunks(rows[pd.isna(self._blamed[rows])]):
            self.examine(part)
        return self._blamed[rows]

    def reasons(self, rows: Indices) -> np.ndarray:
        texts = []
        for part in in_chunks(rows):
            checkpoint()
            texts.append(_cell_reasons(*self.examine(part), self._groups))
        return np.concatenate(texts)

    def cells(self, rows: Indices) -> Iterator[pd.DataFrame]:
        cells, blame = self.examine(rows)
        found = cells.assessed(blame)
        # These are the expected values, and the low and the high ends of their ranges.
        expected = [in_own_units(cells, found.expected + side * found.sd) for side in (0, -RANGE, RANGE)]
        names = np.array([column.name for column in cells.columns], dtype=object)[:, None]
        values = np.array([column.raw[rows] for column in cells.columns])
        among = np.arange(len(rows))
        figures = np.broadcast_arrays(among, names, found.flagged, values, *expected, found.scores)
        yield pd.DataFrame({name: each.ravel() for name, each in zip(CELL_TYPES, figures, strict=True)})

    def profile(self, row: int) -> list[Cells]:
        return [self.compare(np.array([row]))]


class ChanceGrounds(FitGrounds):
    """The response is a yes or a no, so a row's reason gives the chance of its answer."""

    def reasons(self, rows: Indices) -> np.ndarray:
        cells = self.compare(rows)
        response, chances = cells.columns[0], 2 * special.ndtr(-np.abs(cells.alone[0]))
        texts, answers = super().reasons(rows), response.raw[rows]
        # A value that is neither of the two answers keeps the usual reason.
        for k in np.flatnonzero(np.isin(response.values[rows], (0, 1))):
            answer = answer_text(response, answers[k])
            texts[k] = f"{response.name} is {answer}, as it is in {_one_in(chances[k])} rows like this"
        return texts


def _one_in(chance: float) -> str:
    if chance < 1 / LONGEST_ODDS:
        return f"fewer than 1 in {LONGEST_ODDS:,}"
    return (
        f"only about 1 in {int(float(f'{1 / chance:.1g}')):,}"
        if chance < 0.25
        else f"about {whole_percent(chance)} of"
    )


@np.errstate(over="ignore")
def in_own_units(cells: Cells, values: Floats) -> Floats:
    return np.array([column.transform.inverse(values[j]) for j, column in enumerate(cells.columns)])


def _peers(cells: Cells) -> str:
    """The words for the rows that have the expected value, as in "rows like this have about 3,700"."""
    if cells.basis is Basis.EXACT_FIT:
        return "rows on the exact fit"
    if cells.basis is Basis.CENTRE and len(cells.columns) == 1:
        return "most rows"
    return "rows like this"


def _one_cell_reasons(cells: Cells, blame: Blame, chosen: Indices) -> np.ndarray:
    """Reasons for the `chosen` rows of `cells`, which each have one cell to blame.

    One is "mass is 37; rows like this have about 3,700". Numbers are worded a column at a time.
    """
    texts, expected = np.empty(len(chosen), dtype=object), in_own_units(cells, cells.expected)
    middles = [f"{NOTES.get(pattern, '')}; {_peers(cells)} have about " for pattern in RowPattern]
    for j, column in enumerate(cells.columns):
        is_blamed = blame.columns[chosen] == j
        rows = chosen[is_blamed]
        found, patterns = column.raw[cells.rows[rows]], blame.patterns[rows].tolist()
        found_texts = column.show_all(found, EXACTLY, beside=expected[j, rows])
        expected_texts = column.show_all(expected[j, rows], ROUGHLY, beside=found)
        openings = [f"{LEADS.get(pattern, '')}{column.name} is " for pattern in RowPattern]
        texts[is_blamed] = [
            f"{openings[pattern]}{value}{middles[pattern]}{usual}"
            for pattern, value, usual in zip(patterns, found_texts, expected_texts, strict=True)
        ]
    return texts


def _several_cell_reasons(cells: Cells, blame: Blame, chosen: Indices) -> list[str]:
    """Reasons for the `chosen` rows of `cells`, which each have several extreme cells.

    The farthest few are named, each as in "mass is 37 (expected: 3,700)".
    """
    if not len(chosen):
        return []
    # In a normal fit such cells spoil each other's predictions, so they are compared with the typical values.
    is_normal = isinstance(cells, NormalCells)
    usual = in_own_units(cells, cells.typical if is_normal else cells.expected)
    word = "typical" if is_normal and cells.basis is Basis.CENTRE else "expected"
    counts = blame.extreme_counts[chosen]
    # These three are ranks, the farthest first, by chosen rows.
    farthest = blame.farthest_first[:MOST_CELLS_NAMED, chosen]
    is_extreme = np.arange(len(farthest))[:, None] < counts
    clauses = np.empty(farthest.shape, dtype=object)
    for j, column in enumerate(cells.columns):
        ranks, among_chosen = np.nonzero((farthest == j) & is_extreme)
        rows = chosen[among_chosen]
        found_texts = column.show_all(column.raw[cells.rows[rows]])
        usual_texts = column.show_all(usual[j, rows], ROUGHLY)
        clauses[ranks, among_chosen] = [
            f"{column.name} is {value} ({word}: {rival})"
            for value, rival in zip(found_texts, usual_texts, strict=True)
        ]
    texts = []
    for of_row, count in zip(clauses.T.tolist(), counts.tolist(), strict=True):
        text = listing(of_row[:count], total=count, most=MOST_CELLS_NAMED)
        texts.append(f"{text} far out" if count > MOST_CELLS_NAMED else text)
    return texts


def _cell_reasons(cells: Cells, blame: Blame, groups: Category | None) -> np.ndarray:
    """A reason for each row of `cells`."""
    texts = np.empty(len(cells.rows), dtype=object)
    several = blame.patterns == RowPattern.EXTREMES
    texts[several] = _several_cell_reasons(cells, blame, np.flatnonzero(several))
    texts[~several] = _one_cell_reasons(cells, blame, np.flatnonzero(~several))
    if groups:  # Each reason ends with its row's level, as in " (species: Adelie)".
        prefix = f"{groups.name}: " if groups.name else ""
        endings = np.array([f" ({prefix}{level})" for level in groups.levels], dtype=object)
        texts += endings[groups.codes[cells.rows]]
    return texts
