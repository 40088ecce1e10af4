"""Jumps: empty intervals that set some values apart from the others. There are two tests for one.

A plain *jump* is several times as wide as the bulk's spread, and may set up to 28% of the values apart. Those
values are kept out of every estimate. Otherwise one error, made many times, would pass for a tail.

A *tail jump* lies among the largest few sizes, and is too wide for the tail that leads up to it. If sizes
have a power-law tail with index α, then k of them lie beyond r times the next with chance r^(−kα) (Rényi
1953). Hill's (1975) estimate of α comes from the sizes before the jump. So one far value in a heavy tail
makes no tail jump, and several together do.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import (
    FEWEST_VALUES,
    Strata,
    are_exceptions,
    centre_and_spread,
    ordered,
    quantiles,
    tally,
    usual_step,
    without_point_mass,
)
from robustdash.progress import checkpoint

# Rows that stand apart can be outliers only if they are less than this share. More are a population.
MOST_APART = 0.28
ROWS_FOR_JUMPS = 6

# The first value beyond a jump is over WIDE_RATIO times as far from the centre as the last one before it, and
# the jump is over WIDE_SPREADS spreads wide.
WIDE_RATIO, WIDE_SPREADS = 2.5, 4.0

# A repeated value is usually meant, as zeros among amounts are,
# if it fills this share of the rows, and at least this many.
MEANT_SHARE, FEWEST_COPIES = 0.05, 3
# The jump before such a value must be this many spreads wide, as it is before a missing-value code.
MEANT_SPREADS = 12.0

ROWS_FOR_TAIL_JUMPS = 20
# At most this share of the rows may lie beyond a tail jump, or this many rows if that is more.
BEYOND_SHARE, BEYOND_ROWS = 0.06, 3
# The tail's index is estimated from the sizes just before the jump. They number this share of the rows, or
# this many if that is more.
HILL_SHARE, HILL_ROWS = 0.1, 8
# The index is capped, because real tails are never so thin that a narrow interval means much.
MOST_INDEX = 5.0
# Among values' distances from their median, a tail jump spans at least this ratio, and has at most this
# chance. Such a jump only hides the cells beyond it.
VALUE_RATIO, VALUE_CHANCE = 2.2, 0.05
# The same limits for a tail jump among rows' robust distances, which makes outliers of the rows beyond it.
ROW_RATIO, ROW_CHANCE = 1.5, 0.015
# Among residuals a narrower one will do, since it only keeps the rows beyond it from passing for a tail.
RESIDUAL_RATIO = 1.25
# If most rows of a level, and at least this many, lie beyond a tail jump, the level explains their place.
# They are then exempt.
EXEMPT_ROWS = 3


def _is_jump(rest: Floats, apart: Floats, centre: float) -> bool:
    """Whether a jump lies between the sorted values `rest`, with median `centre`, and those above them."""
    n, step = len(rest) + len(apart), usual_step(rest)
    distinct, counts = tally(rest)
    spread, width = max(centre_and_spread(rest)[1], step), apart[0] - rest[-1]
    # If the rest is little more than one repeated value, the values above it are the column's real content.
    beside_point_mass = len(apart) > len(rest) - counts.max() and not are_exceptions(len(apart), n)
    if not spread or beside_point_mass:
        return False
    last, nearest, middling = np.array([rest[-1], apart[0], quantiles(apart, 0.5)]) - centre
    # A long tail has wide intervals too, but there the values go on spreading out beyond the interval.
    if last > 0 and middling / nearest > nearest / last:
        return False

    _, copies = tally(apart)
    # Among a few values that are all common, one more is a setting, such as the highest dose, however far it is.
    is_common = copies >= max(min(MEANT_SHARE * n, np.median(counts) / 2), FEWEST_COPIES)
    if len(distinct) < 2 * FEWEST_VALUES and counts.min() >= FEWEST_COPIES and is_common.all():
        return False
    if copies.max() >= max(MEANT_SHARE * n, FEWEST_COPIES):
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
    # Every step of the cell model passes here for each column, so a user can stop the fit here.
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


def _last_before_tail_jump(
    sizes: Floats,
    rows: int,
    ratio: float,
    chance: float,
    only_together: bool = False,
    share: float = BEYOND_SHARE,
) -> float:
    """The largest size that is not beyond a tail jump, or infinity if there is no such jump.

    `sizes` are sorted and positive, and come from some or all of `rows` rows. The jump spans at least `ratio`,
    and the tail makes it with at most `chance`. With `only_together`, two or more sizes must lie beyond the
    jump, closer together than it is wide. That rules out a long tail, whose intervals go on widening.
    At most a `share` of the rows lie beyond it.
    """
    tail_rows, most = max(int(HILL_SHARE * rows), HILL_ROWS), max(int(share * rows), BEYOND_ROWS)
    falling = sizes[::-1][: most + tail_rows + 1]
    # Each wide interval is a candidate, and is known by the count of sizes beyond it.
    counts = 1 + np.flatnonzero(falling[:-1] > ratio * falling[1:])
    for count in reversed(counts[(counts <= most) & (counts + HILL_ROWS // 2 < len(falling))].tolist()):
        tail = falling[count : count + tail_rows + 1]
        index = 1 / max(float(np.mean(np.log(tail[:-1] / tail[-1]))), 1 / MOST_INDEX)
        # Copies of a value count once, since they may be one firm or one patient, seen many times.
        distinct = len(tally(falling[:count])[0])
        width, span = np.log(falling[count - 1] / falling[count]), np.log(falling[0] / falling[count - 1])
        is_unlikely = distinct * index * width > -np.log(chance)
        are_together = count > 1 and span <= width
        if is_unlikely and (are_together or not only_together):
            return float(falling[count])
    return np.inf


def beyond_tail_jump(sizes: Floats, among: Mask) -> Mask:
    """Mark the absolute residuals that lie beyond a tail jump, which is sought only in `sizes[among]`."""
    sought = np.sort(sizes[among & (sizes > 0)])
    return sizes > _last_before_tail_jump(sought, len(sought), RESIDUAL_RATIO, ROW_CHANCE, share=MOST_APART)


@dataclass(frozen=True)
class TailJumps:
    """Where the tail jumps of one column, or of the rows' distances, lie."""

    limits: Floats  # for each population, the least and the greatest value that is not beyond a jump
    exempt: tuple[tuple[int, Mask], ...] = ()  # a category's number, and its exempt levels

    def beyond(self, values: Floats, categories: Indices, groups: Indices) -> Mask:
        if np.isinf(self.limits).all():
            return np.zeros(len(values), dtype=bool)
        low, high = self.limits[groups].T
        beyond = (values < low) | (values > high)
        for k, levels in self.exempt:
            beyond &= ~levels[categories[k]]
        return beyond


def _with_exempt_levels(limits: Floats, values: Floats, strata: Strata) -> TailJumps:
    """The tail jumps at these limits, with each level exempt whose rows mostly lie beyond them."""
    beyond = TailJumps(limits).beyond(values, strata.categories, strata.groups)
    if not beyond.any():
        return TailJumps(limits)
    counts = strata.by_level(beyond, ~np.isnan(values))
    exempt = [(outside >= EXEMPT_ROWS) & (2 * outside > rows) for outside, rows in counts]
    return TailJumps(limits, tuple((k, levels) for k, levels in enumerate(exempt) if levels.any()))


def _value_limits(present: Floats) -> tuple[float, float]:
    """The least and the greatest value that would not lie beyond a tail jump, for a sorted column."""
    values = without_point_mass(present) if len(present) else present
    if len(values) < ROWS_FOR_TAIL_JUMPS or len(tally(values)[0]) < FEWEST_VALUES:
        return -np.inf, np.inf
    middle = float(quantiles(values, 0.5))
    lower, upper = (middle - values[values < middle])[::-1], values[values > middle] - middle
    below = _last_before_tail_jump(lower, len(values), VALUE_RATIO, VALUE_CHANCE, only_together=True)
    above = _last_before_tail_jump(upper, len(values), VALUE_RATIO, VALUE_CHANCE, only_together=True)
    # A point mass, such as the zeros among amounts, is meant, so the limits always include it.
    distinct, counts = tally(present)
    point_mass = float(distinct[counts.argmax()]) if len(values) < len(present) else middle
    return min(middle - VALUE_RATIO * below, point_mass), max(middle + VALUE_RATIO * above, point_mass)


@np.errstate(over="ignore", invalid="ignore")
def tail_jumps_in_values(raw: Floats, strata: Strata) -> TailJumps:
    """A column's tail jumps in each population. They are sought in raw values, as a logarithm shrinks them."""
    limits = np.tile(_value_limits(ordered(raw)), (strata.group_count, 1))
    for group in range(strata.group_count if strata.group_count > 1 else 0):
        if len(own := ordered(raw[strata.groups == group])) >= ROWS_FOR_TAIL_JUMPS:
            limits[group] = _value_limits(own)
    return _with_exempt_levels(limits, raw, strata)


@np.errstate(over="ignore", invalid="ignore")
def tail_jumps_in_distances(
    distances: Floats, least: float, categories: Indices, level_counts: list[int]
) -> TailJumps:
    """The tail jump among the robust distances of all populations. No distance up to `least` is beyond it."""
    n, last = len(distances), np.inf
    if n >= ROWS_FOR_TAIL_JUMPS:
        last = _last_before_tail_jump(np.sort(distances[distances > 0]), n, ROW_RATIO, ROW_CHANCE)
    limits = np.array([[-np.inf, max(ROW_RATIO * last, least)]])
    return _with_exempt_levels(limits, distances, Strata(categories, level_counts, np.zeros(n, np.intp)))
