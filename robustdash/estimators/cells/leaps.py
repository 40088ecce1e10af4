"""Leaps: empty intervals among the largest sizes that are wider than their own tail can explain.

If sizes have a power-law tail with index α, then k of them lie beyond r times the next with chance r^(−kα)
(Rényi 1953). Hill's (1975) estimate of α comes from the sizes before the leap. So one far value among heavy
tails makes no leap, and several together do.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import FEWEST_VALUES, ordered, quantiles, tally, without_spike

ROWS_FOR_LEAPS = 20
# At most this share of the rows may lie beyond a leap, or this many rows if that is more.
BEYOND_SHARE, BEYOND_ROWS = 0.06, 3
# The tail's index is estimated from this share of the rows, just before the leap, or this many if that is
# more.
HILL_SHARE, HILL_ROWS = 0.1, 8
# The index is capped, because real tails are never so thin that a narrow interval means much.
MOST_INDEX = 5.0
# The least ratio and the greatest chance of a leap among values' distances from their median. Such a leap
# only hides the cells beyond it.
VALUE_RATIO, VALUE_CHANCE = 2.2, 0.05
# The same for a leap among rows' robust distances, which makes outliers of the rows beyond it.
ROW_RATIO, ROW_CHANCE = 1.5, 0.015
# A level is excused if most of its rows, and at least this many, lie beyond a leap.
EXCUSED_ROWS = 3


def _last_before_a_leap(
    sizes: Floats, rows: int, ratio: float, chance: float, only_together: bool = False
) -> float:
    """The largest size that is not beyond a leap, or infinity if there is no leap.

    `sizes` are sorted and positive, and come from some or all of `rows` rows. A leap spans at least `ratio`,
    and the tail makes it with at most `chance`. With `only_together`, two or more sizes must lie beyond the
    leap, closer together than it is wide. That rules out a long tail, whose intervals go on widening.
    """
    tail_rows, most = max(int(HILL_SHARE * rows), HILL_ROWS), max(int(BEYOND_SHARE * rows), BEYOND_ROWS)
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


@dataclass(frozen=True)
class Leaps:
    """Where the leaps of one column, or of the rows' distances, lie."""

    limits: Floats  # for each population, the least and the greatest value that is not beyond a leap
    excused: tuple[tuple[int, Mask], ...] = ()  # a category's number, and its excused levels

    def beyond(self, values: Floats, categories: Indices, groups: Indices) -> Mask:
        if np.isinf(self.limits).all():
            return np.zeros(len(values), dtype=bool)
        low, high = self.limits[groups].T
        beyond = (values < low) | (values > high)
        for k, levels in self.excused:
            beyond &= ~levels[categories[k]]
        return beyond


def _with_excuses(
    limits: Floats, values: Floats, categories: Indices, level_counts: list[int], groups: Indices
) -> Leaps:
    """The leaps at these limits, with each level excused whose rows mostly lie beyond them."""
    beyond, excused = Leaps(limits).beyond(values, categories, groups), []
    if not beyond.any():
        return Leaps(limits)
    for k, (codes, level_count) in enumerate(zip(categories, level_counts, strict=True)):
        outside = np.bincount(codes[beyond], minlength=level_count)
        rows = np.bincount(codes[~np.isnan(values)], minlength=level_count)
        levels = (outside >= EXCUSED_ROWS) & (2 * outside > rows)
        if levels.any():
            excused.append((k, levels))
    return Leaps(limits, tuple(excused))


def _value_limits(present: Floats) -> tuple[float, float]:
    """The least and the greatest value that would not lie beyond a leap, for a column's sorted values."""
    values = without_spike(present) if len(present) else present
    if len(values) < ROWS_FOR_LEAPS or len(tally(values)[0]) < FEWEST_VALUES:
        return -np.inf, np.inf
    middle = float(quantiles(values, 0.5))
    sides = (middle - values[values < middle])[::-1], values[values > middle] - middle
    below, above = (
        _last_before_a_leap(side, len(values), VALUE_RATIO, VALUE_CHANCE, only_together=True)
        for side in sides
    )
    # A spike, such as the zeros among amounts, is meant, so the limits always include it.
    distinct, counts = tally(present)
    spike = float(distinct[counts.argmax()]) if len(values) < len(present) else middle
    return min(middle - VALUE_RATIO * below, spike), max(middle + VALUE_RATIO * above, spike)


@np.errstate(over="ignore", invalid="ignore")
def leaps_in_values(
    raw: Floats, categories: Indices, level_counts: list[int], groups: Indices, group_count: int
) -> Leaps:
    """A column's leaps in each population. They are sought in raw values, as a logarithm shrinks them."""
    limits = np.tile(_value_limits(ordered(raw)), (group_count, 1))
    for group in range(group_count if group_count > 1 else 0):
        if len(own := ordered(raw[groups == group])) >= ROWS_FOR_LEAPS:
            limits[group] = _value_limits(own)
    return _with_excuses(limits, raw, categories, level_counts, groups)


@np.errstate(over="ignore", invalid="ignore")
def leaps_in_distances(
    distances: Floats, least: float, categories: Indices, level_counts: list[int]
) -> Leaps:
    """The leap among rows' robust distances, whatever their population. No distance up to `least` is beyond
    it.
    """
    last = np.inf
    if len(distances) >= ROWS_FOR_LEAPS:
        last = _last_before_a_leap(np.sort(distances[distances > 0]), len(distances), ROW_RATIO, ROW_CHANCE)
    limits = np.array([[-np.inf, max(ROW_RATIO * last, least)]])
    return _with_excuses(limits, distances, categories, level_counts, np.zeros(len(distances), dtype=np.intp))
