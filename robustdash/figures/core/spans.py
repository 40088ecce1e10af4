"""What an axis has to show, and the mapping from its values to positions."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from robustdash.estimators.arrays import Floats

LARGEST = 1e300  # differences between values up to this size don't overflow


@dataclass(frozen=True)
class Compression:
    """Between `low` and `high` a value is its own position. Beyond, positions grow with the logarithm of the excess.

    The slope doesn't jump at either end. An end with a softness of 0 is not compressed.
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


PLAIN = Compression(0, 0)


@dataclass(eq=False)
class Span:
    """A plot says what its axis needs, and compression.py then fills in the last two."""

    shows_bulk: bool = False  # else the axis is left as the plot made it
    prefers_plain: bool = False  # since compression would bend the plot's lines
    bulk: tuple[float, float] | None = None  # what must stay readable, if not the middle of the rows
    includes: list[float] = field(default_factory=list)  # values that must be in sight, besides the rows
    headroom: float = 0.0  # a further share of the axis at its upper end, for words
    key: Hashable = None  # axes on a board with the same key share their range, if all stay readable
    tied: bool = False  # or in any case, as in a matrix
    compression: Compression | None = None
    compressed_range: list[float] | None = None
