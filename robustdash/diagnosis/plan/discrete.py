"""What it means for values to be rounded, to move in steps, to be tied, or to be few."""

import numpy as np

from robustdash.estimators.arrays import Floats, Mask

# Shares of the rows that hold a column's commonest value.
MOSTLY_TIED = 0.5  # above this the MAD is 0
NEARLY_HALF_TIED = 0.4  # a flat fit through the tied values has almost no scale
SPIKE = 1 / 3  # the value is a feature of the column, as zeros are among amounts

FEW_VALUES = 8  # so few may be settings or codes
A_FEW_ROWS = 20  # one row in this many
MOST_DECIMALS = 9
EXACT_WHOLE = 1e15  # floating point holds every whole number up to here
FINE_MATCH = 0.15  # the chance that two rows agree in a column, below which it is no rating or small count
CHANCE_REPEATS = 0.2  # the share of rows that may repeat another by chance


def commonest(values: Floats) -> tuple[float, float]:
    """The commonest value and its share, if that is large; judged on a sample of a long column."""
    distinct, counts = np.unique(values[:: max(len(values) // 5000, 1)], return_counts=True)
    value = float(distinct[counts.argmax()])
    return value, float(np.mean(values == value))


def rounding_step(values: Floats) -> float:
    """The last decimal place in use, or 0 if the values are not rounded."""
    head = values[np.abs(values) < EXACT_WHOLE][:1000]
    for places in range(MOST_DECIMALS + 1):
        if np.allclose(head.round(places), head, rtol=1e-14, atol=0):
            return 10.0**-places
    return 0.0


def step_between(values: Floats) -> float:
    """The step that the values move in, such as 5 for 10, 25 and 30; or 0 if they have none."""
    if not (place := rounding_step(values)):
        return 0.0
    head = values[np.abs(values) < EXACT_WHOLE * place][:1000]
    return place * float(np.gcd.reduce(np.diff(np.round(head / place).astype(np.int64))))


def more_than_a_few(marked: Mask) -> bool:
    return bool(np.count_nonzero(marked) > max(1, len(marked) // A_FEW_ROWS))


def too_fine_to_repeat(columns: Floats) -> bool:
    """Counts and ratings repeat by chance. Do these columns have too many values for that?"""
    n = columns.shape[1]
    matches = [((np.unique(column, return_counts=True)[1] / n) ** 2).sum() for column in columns]
    return bool(min(matches) < FINE_MATCH and n * np.prod(matches) < CHANCE_REPEATS)
