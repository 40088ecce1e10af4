"""An estimate with its interval and p-value, and a test that can be repeated without some of its units.

A *unit* is what is left out as a whole: a row, or a subject.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Indices, Mask

# A result is significant if its p-value is below this. Intervals have the matching confidence.
LEVEL = 0.05


class Estimate(NamedTuple):
    """All its figures are NaN by default, which is an estimate that isn't defined."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan
    t: float = math.nan  # For several coefficients, this is the root of their F statistic.
    freedom: float = math.nan  # of that statistic, or of its denominator
    tested: int = 1  # how many coefficients the p-value is for

    @property
    def has_test(self) -> bool:
        return not math.isnan(self.p)

    @property
    def is_significant(self) -> bool:
        return self.p < LEVEL

    def shifted(self, by: float) -> "Estimate":
        return self._replace(value=self.value + by, low=self.low + by, high=self.high + by)


def critical_t(freedom: float) -> float:
    return float(special.stdtrit(freedom, 1 - LEVEL / 2))


def t_test(value: float, error: float, freedom: float) -> Estimate:
    """The test that a quantity is 0. Without any error or any degree of freedom, there is only the value."""
    if not (0 < error < math.inf and freedom >= 1 and math.isfinite(value)):
        return Estimate(float(value) if math.isfinite(value) else math.nan)
    t, margin = value / error, critical_t(freedom) * error
    p = float(2 * special.stdtr(freedom, -abs(t)))
    return Estimate(float(value), float(value - margin), float(value + margin), p, float(t), float(freedom))


class Forecast(NamedTuple):
    """For each unit, the figures if that unit alone were left out or, if it is out already, put back."""

    values: Floats
    ts: Floats


class Refit(NamedTuple):
    estimate: Estimate
    forecast: Callable[[], Forecast]  # It may be called only if the estimate has a test.


class Refittable(ABC):
    """A test that is quick to repeat on any of its units. Its estimate is 0 under the null hypothesis."""

    def __init__(self, rows: int, subjects: Indices | None, by_subject: bool) -> None:
        self.subjects, self.units = subjects, subjects if by_subject else None
        self.count = rows if self.units is None else int(self.units.max()) + 1
        # The work of one refit, in passes over a row's number. It paces the search, as a clock couldn't repeatably.
        self.cost = 0
        self.forecasts_exactly = True

    def rows_of(self, kept: Mask) -> Mask:
        return kept if self.units is None else kept[self.units]

    @abstractmethod
    def refit(self, kept: Mask) -> Refit:
        """The test on these units."""

    def first_order(self) -> Floats:
        """For each unit, about how far the estimate moves without it, as a derivative foretells that."""
        whole = self.refit(np.ones(self.count, dtype=bool))
        return whole.forecast().values - whole.estimate.value

    def suspects(self) -> Iterator[Floats]:
        """Scores for the units. Those that hide one another's influence are likely to be highest together in one."""
        return iter(())


def totals_by(codes: Indices, values: Floats, least: int = 0) -> Floats:
    """The sum of the values for each code, and for at least so many codes."""
    return np.asarray(np.bincount(codes, values, least), dtype=float)


def clustered_variances(totals: Floats, codes: Indices, changes: Floats) -> Floats:
    """The sum of the squares of the clusters' `totals`, if each of the `changes` in turn were made to its own."""
    own = totals[codes]
    return totals @ totals - own * own + np.square(own + changes)
