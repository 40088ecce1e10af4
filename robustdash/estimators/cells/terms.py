"""The terms that a column is predicted from: the other columns, bends in them, and the categories' levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import SAME, ordered, quantiles

KNOT_LEVELS = np.array([0.2, 0.4, 0.6, 0.8])
ROWS_FOR_BENDS = 30
MOST_LEVELS = 150  # over all categories; the fits take time in the cube of this
MOST_GROUP_SLOPES = 120
INTERCEPT_PENALTY, SLOPE_PENALTY, OTHER_PENALTY = 1e-6, 1.0, 10.0  # first guesses, which a ridge improves
NO_COLUMN = -1


@dataclass(frozen=True)
class Bends:
    """|x − knot| for each knot, level outside the range that was seen."""

    knots: Floats
    low: float
    high: float

    def of(self, values: Floats, out: Floats | None = None) -> Floats:
        offsets = np.subtract(values.clip(self.low, self.high), self.knots[:, None], out=out)
        return np.abs(offsets, out=offsets)


def find_bends(values: Floats, levels: Floats = KNOT_LEVELS) -> Bends:
    values = ordered(values)
    if len(values) < ROWS_FOR_BENDS:
        return Bends(np.empty(0), 0.0, 0.0)
    knots, slack = quantiles(values, levels), SAME * (values[-1] - values[0])
    knots = knots[np.diff(knots, prepend=-np.inf) > slack]
    return Bends(knots[(knots > values[0] + slack) & (knots < values[-1] - slack)], values[0], values[-1])


@dataclass(frozen=True)
class Levels:
    """An indicator for each level of some categories."""

    categories: list[int]
    sizes: list[int]

    def of(self, categories: Indices) -> Floats:
        indicators = np.zeros((sum(self.sizes), categories.shape[1]))
        for k, first in zip(self.categories, np.cumsum([0, *self.sizes]), strict=False):
            indicators[first + categories[k], np.arange(categories.shape[1])] = 1
        return indicators


def choose_levels(sizes: list[int], grouping: int | None) -> Levels:
    """The grouping, and then the categories with the fewest levels as far as there is room for all of one size."""
    others = {k: size for k, size in enumerate(sizes) if size > 1 and k != grouping}
    chosen = [k for k, size in others.items() if sum(s for s in others.values() if s <= size) <= MOST_LEVELS]
    chosen = chosen if grouping is None else [grouping, *chosen]
    return Levels(chosen, [sizes[k] for k in chosen])


@dataclass(frozen=True)
class Terms:
    """In order: the intercept, the columns, each column's bends, its slopes in each group, and the levels."""

    bends: list[Bends]
    levels: Levels
    groups: int = 0  # that have slopes of their own; they are the first levels

    @cached_property
    def _widths(self) -> list[int]:
        p, knots = len(self.bends), [len(each.knots) for each in self.bends]
        return [1] * (1 + p) + knots + [self.groups] * p + self.levels.sizes

    @cached_property
    def blocks(self) -> Indices:
        """Terms that share a penalty have the same number."""
        return np.repeat(np.arange(len(self._widths)), self._widths)

    @cached_property
    def sources(self) -> Indices:
        """The column that each term comes from."""
        columns = list(range(len(self.bends)))
        return np.repeat([NO_COLUMN, *columns * 3, *[NO_COLUMN] * len(self.levels.sizes)], self._widths)

    @cached_property
    def penalties(self) -> Floats:
        penalties = np.full(len(self.blocks), OTHER_PENALTY)
        penalties[0] = INTERCEPT_PENALTY
        penalties[1 : 1 + len(self.bends)] = SLOPE_PENALTY
        return penalties

    def of(self, values: Floats, indicators: Floats, bent: Mask | None = None) -> Floats:
        """The terms' values, terms by rows. If `bent` is given, the bends of all other columns are left out."""
        bends = [(j, each) for j, each in enumerate(self.bends) if bent is None or bent[j]]
        count = len(self.blocks) if bent is None else np.count_nonzero(self.kept_with(bent))
        terms, first = np.empty((count, values.shape[1])), 1 + len(values)
        terms[0], terms[1:first] = 1, values
        for j, each in bends:
            each.of(values[j], out=terms[first : first + len(each.knots)])
            first += len(each.knots)
        for column in values if self.groups else ():
            terms[first : first + self.groups] = column * indicators[: self.groups]
            first += self.groups
        terms[first:] = indicators
        return terms

    @cached_property
    def are_bends(self) -> Mask:
        p = len(self.bends)
        return (self.blocks > p) & (self.blocks <= 2 * p)

    def kept_with(self, bent: Mask) -> Mask:
        """The terms that remain if only the `bent` columns have their bends."""
        return ~self.are_bends | bent[self.sources]
