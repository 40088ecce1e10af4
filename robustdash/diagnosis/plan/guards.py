"""Limits that keep arithmetic finite. No ordinary value comes near them."""

from robustdash.estimators.arrays import LARGEST, Floats

TINY = 1e-300  # the least that a divisor may be
# The least that a divisor may be if it is then squared.
TINY_ROOT = 1e-150
HUGE = 1e300  # two such values can still be added
LARGEST_ROOT = 1e154  # its square is finite
# The exponential of this is finite.
LARGEST_LOG = 709


def capped(values: Floats) -> Floats:
    """Values in standard deviations, clipped so that their squares can be summed."""
    return values.clip(-LARGEST, LARGEST)
