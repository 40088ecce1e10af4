"""A checked column with its median and MAD, and arithmetic that survives huge values."""

import math
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robustdash.errors import DataError
from robustdash.estimators.arrays import SD_PER_MAD, Floats, Mask, as_vector, robust_spread

NORMAL_MAD = 1 / SD_PER_MAD  # the MAD of a standard normal variable
# Olive's cleaning rule keeps the values within so many MADs of the median, which is 3.5 standard deviations
# of normal data.
CLEANING_MADS = 5.2
TIED_NOTE = (
    "More than half the values are equal, so the MAD is 0. "
    "The spread is measured on the values that differ from the median instead."
)


@dataclass(frozen=True)
class SummarisedColumn:
    values: Floats
    median: float
    spread: float  # estimates a normal standard deviation
    tied: bool  # the MAD was zero, so `spread` comes from the values that differ from the median

    @classmethod
    def of(cls, values: Floats) -> "SummarisedColumn":
        with np.errstate(over="ignore"):
            centre, spread, tied = robust_spread(values)
        return cls(values, centre, finite(spread), tied)

    @property
    def n(self) -> int:
        return len(self.values)

    @property
    def mad(self) -> float:
        return NORMAL_MAD * self.spread

    @property
    def notes(self) -> tuple[str, ...]:
        return (TIED_NOTE,) if self.tied else ()

    def around_median(self, mads: float) -> tuple[float, float]:
        return around(self.median, mads * self.mad)

    def normal_fences(self) -> tuple[float, float]:
        """Olive's (1998) cleaning rule for normal data, equation 7.2."""
        return self.around_median(CLEANING_MADS * (1 + 4 / self.n))

    def within(self, low: float, high: float) -> Mask:
        return (self.values >= low) & (self.values <= high)


def checked_column(values: ArrayLike) -> SummarisedColumn:
    column = SummarisedColumn.of(as_vector(values, "The column"))
    if column.n < 3:
        raise DataError(f"At least 3 values are needed, but the column has {column.n}.")
    if column.spread == 0:
        raise DataError(f"Every value is {column.median:g}, so there is no spread. Choose another column.")
    return column


def finite(value: float) -> float:
    """Hold an overflowed result at the largest float, which no value can pass."""
    return max(-sys.float_info.max, min(float(value), sys.float_info.max))


def around(centre: float, half_width: float) -> tuple[float, float]:
    return finite(centre - half_width), finite(centre + half_width)


def rescaled(values: Floats) -> tuple[Floats, float]:
    """The values divided by a unit that brings them below 2 in size, and that unit.

    The unit is a power of two, so that no digits are lost.
    """
    unit = math.ldexp(1.0, math.frexp(float(np.abs(values).max()))[1] - 1)
    return values / unit, unit


def mean_and_sd(values: Floats) -> tuple[float, float]:
    small, unit = rescaled(values)
    sd = float(small.std(ddof=1)) if len(values) > 1 else 0.0
    return finite(unit * float(small.mean())), finite(unit * sd)
