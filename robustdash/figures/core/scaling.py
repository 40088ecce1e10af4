"""What a plot asks of an axis's range, and the mapping from its values to positions."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from robustdash.estimators.arrays import Floats

# Values are clipped to this size before they are drawn, so that a difference between two can't overflow.
LARGEST = 1e300


@dataclass(frozen=True)
class Compression:
    """A mapping from values to positions on an axis, which draws far values closer in.

    Between `low` and `high` a value is its own position. Beyond, positions grow with the logarithm of the
    excess, and a smaller softness compresses more. The slope doesn't jump at either end. An end with a
    softness of 0 is not compressed.
    """

    low: float
    high: float
    softness_below: float = 0.0
    softness_above: float = 0.0

    @np.errstate(over="ignore")
    def positions(self, values: Floats) -> Floats:
        values = np.clip(values, -LARGEST, LARGEST)
        for edge, side, softness in (
            (self.low, -1, self.softness_below),
            (self.high, 1, self.softness_above),
        ):
            if softness:
                excess = np.maximum(side * (values - edge), 0)
                beyond = softness * (np.log(softness + excess) - math.log(softness))
                values = np.where(excess > 0, edge + side * beyond, values)
        return values


PLAIN = Compression(0, 0)  # leaves every value where it is


@dataclass(eq=False)
class AxisScaling:
    """What a plot needs of one axis. compression.py reads the needs, and fills in the last two fields."""

    # Whether compression.py sets the range. Otherwise the axis is left as the plot made it.
    shows_bulk: bool = False
    # Whether to put off compression for as long as possible, because it would bend the plot's straight lines.
    prefers_plain: bool = False
    # The interval that must stay readable. By default it is the middle of the rows.
    bulk: tuple[float, float] | None = None
    # Values that must be in sight, besides the rows.
    includes: list[float] = field(default_factory=list)
    # A further share of the axis to leave free at its upper end, for words.
    headroom: float = 0.0
    # Axes on a board that have the same key share their range, provided that all of them stay readable.
    key: Hashable = None
    # Whether they share it even if some become unreadable, as the axes of a matrix must.
    tied: bool = False
    compression: Compression | None = None
    compressed_range: list[float] | None = None  # in positions
