"""Leaps: gaps among the largest sizes that are wider than their tail can explain.

If sizes have a power-law tail with index α, then k of them lie beyond r times the next with chance r^(−kα)
(Rényi 1953). Hill's (1975) estimate of α comes from the sizes before the leap. So one far value among heavy tails
makes no leap, and several together do.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import FEWEST_VALUES, ordered, quantiles, tally, without_spike

FEWEST_ROWS = 20
MOST_SHARE, MOST_ROWS = 0.06, 3  # the greater of this share and so many rows may lie beyond a leap
TAIL_SHARE, TAIL_ROWS = 0.1, 8  # the greater of these lie before it, and show the tail
MOST_INDEX = 5.0  # real tails are never so thin that a narrow gap means much
VALUE_RATIO, VALUE_CHANCE = 2.2, 0.05  # for values' distances from their median, where a leap only hides them
ROW_RATIO, ROW_CHANCE = 1.5, 0.015  # for robust distances, where it makes outliers
# A level explains its rows' place if more than this share of them, and at least so many, lie beyond a leap.
OWN_LEVEL, OWN_LEVEL_ROWS = 0.5, 3


def _last_before_a_leap(
    sizes: Floats, rows: int, ratio: float, chance: float, only_together: bool = False
) -> float:
    """Among the sorted, positive `sizes` of some of so many `rows`. It is infinite if they make no leap.

    A leap spans at least this `ratio`, and a tail makes it with at most this `chance`.
    With `only_together`, several sizes must lie beyond it, and span less than it
    does, since a long tail has wide steps too, and they go on.
    """
    tail_rows, most = max(int(TAIL_SHARE * rows), TAIL_ROWS), max(int(MOST_SHARE * rows), MOST_ROWS)
    falling = sizes[::-1][: most + tail_rows + 1]
    counts = 1 + np.flatnonzero(falling[:-1] > ratio * falling[1:])
    for count in reversed(counts[(counts <= most) & (counts + TAIL_ROWS // 2 < len(falling))].tolist()):
        tail = falling[count : count + tail_rows + 1]
        index = 1 / max(float(np.mean(np.log(tail[:-1] / tail[-1]))), 1 / MOST_INDEX)
        # Copies of one value are one firm or one patient, seen many times.
        distinct = len(tally(falling[:count])[0])
        width, span = np.log(falling[count - 1] / falling[count]), np.log(falling[0] / falling[count - 1])
        if distinct * index * width > -np.log(chance) and (
            not only_together or (count > 1 and span <= width)
        ):
            return float(falling[count])
    return np.inf


@dataclass(frozen=True)
class Leaps:
    limits: Floats  # for each group of rows, the least and the greatest value that is not beyond a leap
    excused: tuple[tuple[int, Mask], ...] = ()  # categories, with the levels that explain their rows' place

    def beyond(self, values: Floats, categories: Indices, groups: Indices) -> Mask:
        if np.isinf(self.limits).all():
            return np.zeros(len(values), dtype=bool)
        low, high = self.limits[groups].T
        beyond = (values < low) | (values > high)
        for k, levels in self.excused:
            beyond &= ~levels[categories[k]]
        return beyond


def _with_excuses(
    limits: Floats, values: Floats, categories: Indices, sizes: list[int], groups: Indices
) -> Leaps:
    beyond, excused = Leaps(limits).beyond(values, categories, groups), []
    for k, (codes, size) in enumerate(zip(categories, sizes, strict=True) if beyond.any() else ()):
        outside, rows = (np.bincount(codes[marked], minlength=size) for marked in (beyond, ~np.isnan(values)))
        if (levels := (outside >= OWN_LEVEL_ROWS) & (outside > OWN_LEVEL * rows)).any():
            excused.append((k, levels))
    return Leaps(limits, tuple(excused))


def _value_limits(present: Floats) -> tuple[float, float]:
    """For sorted values."""
    values = without_spike(present) if len(present) else present
    if len(values) < FEWEST_ROWS or len(tally(values)[0]) < FEWEST_VALUES:
        return -np.inf, np.inf
    middle = float(quantiles(values, 0.5))
    sides = (middle - values[values < middle])[::-1], values[values > middle] - middle
    below, above = (
        _last_before_a_leap(side, len(values), VALUE_RATIO, VALUE_CHANCE, only_together=True)
        for side in sides
    )
    # A spike, such as the zeros among amounts, lies where it is meant to.
    distinct, counts = tally(present)
    spike = float(distinct[counts.argmax()]) if len(values) < len(present) else middle
    return min(middle - VALUE_RATIO * below, spike), max(middle + VALUE_RATIO * above, spike)


@np.errstate(over="ignore", invalid="ignore")
def leaps_in_values(
    raw: Floats, categories: Indices, sizes: list[int], groups: Indices, group_count: int
) -> Leaps:
    """For a column as given, since a logarithm shrinks a leap. `sizes` counts each category's levels."""
    limits = np.tile(_value_limits(ordered(raw)), (group_count, 1))
    for group in range(group_count if group_count > 1 else 0):
        if len(own := ordered(raw[groups == group])) >= FEWEST_ROWS:
            limits[group] = _value_limits(own)
    return _with_excuses(limits, raw, categories, sizes, groups)


@np.errstate(over="ignore", invalid="ignore")
def leaps_in_distances(distances: Floats, least: float, categories: Indices, sizes: list[int]) -> Leaps:
    """All rows count as one group. No distance up to `least` lies beyond a leap."""
    last = np.inf
    if len(distances) >= FEWEST_ROWS:
        last = _last_before_a_leap(np.sort(distances[distances > 0]), len(distances), ROW_RATIO, ROW_CHANCE)
    limits = np.array([[-np.inf, max(ROW_RATIO * last, least)]])
    return _with_excuses(limits, distances, categories, sizes, np.zeros(len(distances), dtype=np.intp))
