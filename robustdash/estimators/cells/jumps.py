"""Jumps: wide empty intervals that set some of a column's values apart from its bulk.

Values beyond a jump are kept out of every estimate. Otherwise one error, made many times, would pass for a
tail.
"""

import numpy as np

from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import (
    FEWEST_VALUES,
    are_exceptions,
    centre_and_spread,
    quantiles,
    tally,
    usual_step,
)
from robustdash.progress import checkpoint

# Rows that stand apart can be outliers only if they are less than this share. More are a population.
MOST_APART = 0.28
ROWS_FOR_JUMPS = 6

# The first value beyond a jump is over WIDE_RATIO times as far from the centre as the last one before it, and
# the jump is over WIDE_SPREADS spreads wide.
WIDE_RATIO, WIDE_SPREADS = 2.5, 4.0

# A value that fills this share of the rows, and at least this many, is usually meant, as zeros among amounts
# are.
MEANT_SHARE, FEWEST_COPIES = 0.05, 3
# The jump before such a value must be this many spreads wide, as it is before a code for "missing".
MEANT_SPREADS = 12.0
# Beside a short scale, as 9 is beside 1 to 5, a value in less than this share of the rows is not taken as
# meant.
CODE_SHARE = 0.15


def _is_jump(rest: Floats, apart: Floats, centre: float) -> bool:
    """Whether a jump lies between the sorted values `rest`, with median `centre`, and those above them."""
    n, step = len(rest) + len(apart), usual_step(rest)
    distinct, counts = tally(rest)
    spread, width = max(centre_and_spread(rest)[1], step), apart[0] - rest[-1]
    # If the rest is little more than one repeated value, the values above it are the column's real content.
    beside_a_spike = len(apart) > len(rest) - counts.max() and not are_exceptions(len(apart), n)
    if not spread or beside_a_spike:
        return False
    last, nearest, middling = np.array([rest[-1], apart[0], quantiles(apart, 0.5)]) - centre
    # A long tail has wide intervals too, but there the values go on spreading out beyond the interval.
    if last > 0 and middling / nearest > nearest / last:
        return False

    _, copies = tally(apart)
    is_code = len(distinct) < FEWEST_VALUES and len(apart) < CODE_SHARE * n
    if copies.max() >= max(MEANT_SHARE * n, FEWEST_COPIES) and not is_code:
        return bool(width > MEANT_SPREADS * spread)
    return bool(width > WIDE_SPREADS * spread)


def _count_above_jump(values: Floats) -> int:
    """How many of the sorted values lie above a jump. Among several jumps, the innermost counts."""
    n = len(values)
    counts = np.arange(1, int(np.ceil(MOST_APART * n)))
    centres = quantiles(values, (n - counts - 1) / 2 / (n - 1))  # the medians of the rest, for each count
    nearest, last = values[n - counts], values[n - counts - 1]
    possible = (nearest - centres > WIDE_RATIO * (last - centres)) & (nearest > last)
    for count in reversed(counts[possible].tolist()):
        if _is_jump(values[:-count], values[-count:], centres[count - 1]):
            return count
    return 0


def before_jumps(values: Floats) -> Floats:
    """Sorted values, without those that lie beyond a jump at either end."""
    # Every step of the cell model passes here for each column, so it is a good place to let a user stop the
    # fit.
    checkpoint()
    if len(values) < ROWS_FOR_JUMPS:
        return values
    return values[_count_above_jump(-values[::-1]) : len(values) - _count_above_jump(values)]


def beyond_jumps(values: Floats, among: Mask | slice = slice(None)) -> Mask:
    """Mark the values, in any order, that lie beyond a jump. Jumps are sought only in `values[among]`."""
    in_order = np.sort(values[among])
    bulk = before_jumps(in_order)
    if len(bulk) == len(in_order):
        return np.zeros(len(values), dtype=bool)
    below = (values < bulk[0]) & (bulk[0] > in_order[0])
    above = (values > bulk[-1]) & (bulk[-1] < in_order[-1])
    return below | above
