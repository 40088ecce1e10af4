"""The terms that a column is predicted from: the other columns, bends in them, and the categories' levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import SAME, ordered, quantiles

KNOT_QUANTILES = np.array([0.2, 0.4, 0.6, 0.8])
# With fewer rows than this, a column gets no bends, and its errors get no changing spread.
ROWS_FOR_CURVES = 30
# The most levels that may predict, over all categories. The time of a fit grows with the cube of this.
MOST_LEVELS = 150
# Populations get slopes of their own only if populations × columns is at most this.
MOST_GROUP_SLOPES = 120
# First guesses at the penalties. The ridge regression improves all but the intercept's.
INTERCEPT_PENALTY, SLOPE_PENALTY, OTHER_PENALTY = 1e-6, 1.0, 10.0
# The source of the intercept and of the levels' indicators.
NO_COLUMN = -1


@dataclass(frozen=True)
class Bends:
    """The terms |x − knot|, which make a linear spline. They are constant outside the range that was seen."""

    knots: Floats
    low: float
    high: float

    def of(self, values: Floats, out: Floats | None = None) -> Floats:
        offsets = np.subtract(values.clip(self.low, self.high), self.knots[:, None], out=out)
        return np.abs(offsets, out=offsets)


def find_bends(values: Floats, knot_quantiles: Floats = KNOT_QUANTILES) -> Bends:
    """Bends at these quantiles, except where a knot would fall on another or on an end of the range."""
    values = ordered(values)
    if len(values) < ROWS_FOR_CURVES:
        return Bends(np.empty(0), 0.0, 0.0)
    knots, slack = quantiles(values, knot_quantiles), SAME * (values[-1] - values[0])
    knots = knots[knots - np.append(-np.inf, knots[:-1]) > slack]
    return Bends(knots[(knots > values[0] + slack) & (knots < values[-1] - slack)], values[0], values[-1])


@dataclass(frozen=True)
class LevelIndicators:
    """An indicator for each level of some categories."""

    categories: list[int]
    level_counts: list[int]

    def of(self, categories: Indices) -> Floats:
        indicators = np.zeros((sum(self.level_counts), categories.shape[1]))
        for k, first in zip(self.categories, np.cumsum([0, *self.level_counts]), strict=False):
            indicators[first + categories[k], np.arange(categories.shape[1])] = 1
        return indicators


def choose_levels(level_counts: list[int], grouping: int | None) -> LevelIndicators:
    """The categories that predict: the `grouping`, and then those with the fewest levels, up to MOST_LEVELS.

    Categories with equally many levels are taken all or none, so that their order doesn't matter.
    """
    others = {k: count for k, count in enumerate(level_counts) if count > 1 and k != grouping}
    chosen = [] if grouping is None else [grouping]
    for k, count in others.items():
        if sum(other for other in others.values() if other <= count) <= MOST_LEVELS:
            chosen.append(k)
    return LevelIndicators(chosen, [level_counts[k] for k in chosen])


@dataclass(frozen=True)
class Terms:
    """The layout of the terms: the intercept, the columns, their bends, their slopes by population, the
    levels.
    """

    bends: list[Bends]
    levels: LevelIndicators
    groups: int = 0  # how many populations have slopes of their own; their indicators come first

    @cached_property
    def _widths(self) -> list[int]:
        """How many terms each block has."""
        p, knots = len(self.bends), [len(each.knots) for each in self.bends]
        return [1] * (1 + p) + knots + [self.groups] * p + self.levels.level_counts

    @cached_property
    def blocks(self) -> Indices:
        """The number of each term's block. The terms of a block share one penalty."""
        return np.repeat(np.arange(len(self._widths)), self._widths)

    @cached_property
    def sources(self) -> Indices:
        """The column that each term comes from."""
        # Each column has three blocks: itself, its bends, and its slopes by population.
        columns = list(range(len(self.bends)))
        return np.repeat(
            [NO_COLUMN, *columns * 3, *[NO_COLUMN] * len(self.levels.level_counts)], self._widths
        )

    @cached_property
    def penalties(self) -> Floats:
        penalties = np.full(len(self.blocks), OTHER_PENALTY)
        penalties[0] = INTERCEPT_PENALTY
        penalties[1 : 1 + len(self.bends)] = SLOPE_PENALTY
        return penalties

    def of(self, values: Floats, indicators: Floats, bent: Mask | None = None) -> Floats:
        """The terms' values, terms by rows. If `bent` is given, only those columns get their bends."""
        bends = [(j, each) for j, each in enumerate(self.bends) if bent is None or bent[j]]
        count = len(self.blocks) if bent is None else np.count_nonzero(self.kept_with(bent))
        terms, first = np.empty((count, values.shape[1])), 1 + len(values)
        terms[0], terms[1:first] = 1, values
        for j, each in bends:
            each.of(values[j], out=terms[first : first + len(each.knots)])
            first += len(each.knots)
        if self.groups:
            for column in values:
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
