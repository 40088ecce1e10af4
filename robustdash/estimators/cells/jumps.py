"""Values that lie beyond a gap. They are kept out of every estimate, or else many like errors would pass for a tail."""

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

MOST_APART = 0.28  # a larger share of the rows is a population
FEWEST_ROWS = 6

# A gap counts if what lies beyond is so many times as far from the centre, and it spans so many spreads.
WIDE_RATIO, WIDE_SPREADS = 2.5, 4.0

MEANT_SHARE = 0.05  # one value in so many rows is usually meant, as zeros among amounts are,
MEANT_SPREADS = 12.0  # unless it is as far off as a missing-value code,
CODE_SHARE = 0.15  # or lies off a short scale, as 9 does beside 1 to 5, in fewer rows than this
FEWEST_COPIES = 3


def _is_gap(rest: Floats, apart: Floats, centre: float) -> bool:
    """Between sorted values and the sorted values above them."""
    n, step = len(rest) + len(apart), usual_step(rest)
    distinct, counts = tally(rest)
    spread, gap = max(centre_and_spread(rest)[1], step), apart[0] - rest[-1]
    beside_a_spike = len(apart) > len(rest) - counts.max() and not are_exceptions(len(apart), n)
    if not spread or beside_a_spike:
        return False
    last, nearest, middling = np.array([rest[-1], apart[0], quantiles(apart, 0.5)]) - centre
    if last > 0 and middling / nearest > nearest / last:  # a long tail has wide steps too, and they go on
        return False

    _, copies = tally(apart)
    is_code = len(distinct) < FEWEST_VALUES and len(apart) < CODE_SHARE * n
    if copies.max() >= max(MEANT_SHARE * n, FEWEST_COPIES) and not is_code:
        return bool(gap > MEANT_SPREADS * spread)
    return bool(gap > WIDE_SPREADS * spread)


def _count_above_gap(values: Floats) -> int:
    n = len(values)
    counts = np.arange(1, int(np.ceil(MOST_APART * n)))
    centres = quantiles(values, (n - counts - 1) / 2 / (n - 1))  # of the rest
    nearest, last = values[n - counts], values[n - counts - 1]
    possible = (nearest - centres > WIDE_RATIO * (last - centres)) & (nearest > last)
    for count in reversed(counts[possible].tolist()):
        if _is_gap(values[:-count], values[-count:], centres[count - 1]):
            return count
    return 0


def before_jumps(values: Floats) -> Floats:
    """Sorted values, without those that lie beyond a clear gap at either end."""
    checkpoint()  # every step of the cell model passes here, for each column
    if len(values) < FEWEST_ROWS:
        return values
    return values[_count_above_gap(-values[::-1]) : len(values) - _count_above_gap(values)]


def beyond_jumps(values: Floats, among: Mask | slice = slice(None)) -> Mask:
    """Which values, in any order, lie beyond the gaps that those `among` them show."""
    in_order = np.sort(values[among])
    bulk = before_jumps(in_order)
    if len(bulk) == len(in_order):
        return np.zeros(len(values), dtype=bool)
    below = (values < bulk[0]) & (bulk[0] > in_order[0])
    above = (values > bulk[-1]) & (bulk[-1] < in_order[-1])
    return below | above
