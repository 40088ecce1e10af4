"""How many twins chance would give a row. *Twins* are rows that agree in every compared column.

Columns go together, so the chance of a twin can't be reckoned from each alone. Instead each repeated row is held
against the most similar of the other rows. If that one differs in a single coarse column, an exact twin is no
surprise. If it differs in several fine ones, a twin needs all of those to agree by luck.
"""

import math

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.thresholds import MOST_COLUMNS_PAIRED
from robustdash.diagnosis.plan.categories import value_codes
from robustdash.diagnosis.plan.discrete import step_between
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.cells.values import ordered, tally
from robustdash.tables.column import is_numeric, numbers

# The search for similar rows weighs fewer rows in a large table, so as to compare about this many cells.
CELLS_COMPARED = 30_000_000
# The number of repeated rows that are weighed lies between these. They then speak for the rest.
FEWEST_WEIGHED, MOST_WEIGHED = 5, 100
# At most this many rows without a twin are weighed too, to show how near rows usually come.
OTHERS_WEIGHED = 15
# A surprise is shared among at most this many columns. Counting more would trust the edges of their ranges too far.
MOST_SHARING = 4
# The chance that two numbers of a column agree is taken to be at least this.
FINEST = 1e-7
# A column tells the records apart if this share of its values are distinct.
NEARLY_UNIQUE = 0.95


def _in_steps(column: pd.Series) -> Floats | None:
    """A column's numbers, counted in the step that it moves in. It is None for text, and for a constant."""
    values = ordered(numbers(column)) if is_numeric(column) else np.empty(0)
    spaces = np.diff(tally(values)[0]) if len(values) else values
    return numbers(column) / (step_between(values) or spaces.min()) if len(spaces) else None


class _ComparedColumn:
    """One column of the distinct rows."""

    def __init__(self, cells: pd.Series, codes: Indices) -> None:
        self.codes, self.steps = codes, _in_steps(cells)
        n, counts = len(codes), np.bincount(codes)
        agreeing_pairs = (counts * (counts - 1.0)).sum() / (n * (n - 1))
        usual = max(agreeing_pairs, 1 / n**2 if self.steps is None else FINEST)
        # For each row, the chance that another agrees with it. Missing values and zeros are often repeated, so
        # agreeing in one of those proves nothing.
        is_nothing = cells.isna().to_numpy() | (self.steps == 0)
        self.chances = np.where(is_nothing, 1, np.maximum((counts[codes] - 1) / (n - 1), usual))

    def surprise(self, row: int) -> Floats:
        """For each row: minus the log of the chance that it might have agreed with `row` here."""
        chance = self.chances[row]
        if self.steps is not None:  # a value that is a few steps away could easily have been the same
            chance = np.fmax(chance, 1 / (2 * np.abs(self.steps - self.steps[row]) + 1))
        return np.where(self.codes == self.codes[row], 0, -np.log(chance))


def _determines(first: Indices, second: Indices) -> bool:
    """Whether rows that agree in the first column always agree in the second."""
    usual = np.empty(first.max() + 1, dtype=np.intp)
    usual[first] = second
    return bool((usual[first] == second).all())


def _own_columns(codes: list[Indices]) -> list[int]:
    """The indices of the columns to compare, the finest first.

    Leaving the coarser ones out only makes a twin seem more natural. A column that another determines, as x does
    log x, is left out too, since it would count one agreement twice.
    """
    sizes = [each.max() + 1 for each in codes]
    kept: list[int] = []
    for j in sorted(range(len(codes)), key=lambda j: -sizes[j])[:MOST_COLUMNS_PAIRED]:
        repeating = (k for k in kept if sizes[k] < NEARLY_UNIQUE * len(codes[k]))
        if not any(_determines(codes[k], codes[j]) for k in repeating):
            kept.append(j)
    return kept


def _twins_by_chance(surprises: Floats) -> float:
    """How many twins chance would give a row. `surprises` compares it with the other rows, columns by rows.

    The nearest other row is the one with the least total surprise, so just one row differs by that much or less.
    It might have differed by so little in many ways, of which being a twin is one. So a twin's chance is one over
    the number of those ways, which grows with the number of columns that the surprise can be shared among.
    """
    nearest = surprises[:, surprises.sum(axis=0).argmin()]
    total, columns = nearest.sum(), min(int(np.count_nonzero(nearest)), MOST_SHARING)
    return float(np.exp(-total) / sum(total**k / math.factorial(k) for k in range(max(columns, 1))))


def by_content(distinct: pd.DataFrame, rows: Indices, count: int) -> Indices:
    """Choose up to `count` of these rows, as indices into `rows`.

    They go by a hash, so the table's order has no part in it.
    """
    cells = distinct.iloc[rows, :MOST_COLUMNS_PAIRED]
    hashes = pd.util.hash_pandas_object(cells, index=False, categorize=False)
    return np.argsort(hashes.to_numpy(), kind="stable")[:count]


def most_weighed(distinct: pd.DataFrame) -> int:
    """How many rows of this table there is time to weigh."""
    return int(np.clip(CELLS_COMPARED // distinct.size, FEWEST_WEIGHED, MOST_WEIGHED))


class Luck:
    """The chance of a twin in a table. `distinct` is without the copies, and `repeated` has their originals."""

    def __init__(self, distinct: pd.DataFrame, repeated: Indices, has_an_id: bool) -> None:
        codes = [value_codes(column) for _, column in distinct.items()]
        self.columns = {
            distinct.columns[j]: _ComparedColumn(distinct.iloc[:, j], codes[j]) for j in _own_columns(codes)
        }
        self.count, self.has_an_id = len(distinct), has_an_id
        single = np.delete(np.arange(len(distinct)), repeated)
        others = single[by_content(distinct, single, min(most_weighed(distinct), OTHERS_WEIGHED))]
        # Among replicates, the row that would have come nearest is the twin itself. Other rows show how near that is.
        self.usual = float(np.median([self._by_the_nearest(row) for row in others.tolist()] or 0))

    def _by_the_nearest(self, row: int, but: str = "") -> float:
        surprises = [column.surprise(row) for name, column in self.columns.items() if name != but]
        return _twins_by_chance(np.delete(surprises, row, axis=1))

    def of(self, row: int, but: str = "") -> float:
        """How many rows chance would make agree with this one, in every column other than `but`."""
        chances = sorted(column.chances[row] for name, column in self.columns.items() if name != but)
        # One column can tie for reasons of its own, as the times do at which a study ends.
        rests_on_one_column = self.count * np.prod(chances[1:]) > 1
        if not chances or (rests_on_one_column and not self.has_an_id):
            return 1.0
        return max(self._by_the_nearest(row, but), self.usual)
