"""Axes that are linear where the bulk lies and compressed beyond, so that far rows don't squash the others.

Figures keep their true values. This module chooses each axis's mapping, and compression.js applies it.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from robustdash.estimators.arrays import Floats, Mask
from robustdash.figures.core.chart import Panel
from robustdash.figures.core.spans import LARGEST, PLAIN, Compression, Span

MIDDLE = (0.05, 0.95)  # quantiles
FENCE = 3  # interquartile ranges beyond the quartiles: the bulk ends there even if the middle rows don't
# The least shares of an axis that the middle of all rows, and the bulk of the ordinary ones, must span.
READABLE_MIDDLE, READABLE_BULK = 0.32, 0.27
# Plain axes are easier to read, so they stay until the bulk has less than this. Where a plot's point is that its
# lines are straight, they stay until it has less than the second.
TOLERABLE_BULK, BEARABLE_BULK = 0.2, 0.07
# From gentle to strong: how far the linear part may reach beyond the bulk, in spans of the bulk, and the room for
# each compressed end, in widths of the linear part. Bending ordinary rows misleads, so the room gives way first.
STRENGTHS = (
    *((reach, room) for reach in (1.5, 1.0, 0.7, 0.5, 0.35, 0.2) for room in (0.5, 0.35)),
    (0.1, 0.35),
    (0.05, 0.25),
)
NEARLY_FITS = 1.3  # times its room: an end that is no longer stays linear
MARGIN = 0.05  # of an axis, at each end
SAMPLE = 20_000  # values are enough for the quantiles
ROUNDING = 1e-12  # of the values: a bulk that spans less is a single value
BISECTIONS = 60


@dataclass(frozen=True, eq=False)
class Axis:
    """One axis of a panel, with what it has to show. Each array has a lower and an upper end."""

    layout: dict[str, Any]
    span: Span
    bulk: Floats  # the middle of the ordinary rows
    middle: Floats  # and of all rows
    ordinary: Floats  # the ends of the ordinary rows and of the lines
    ends: Floats  # and of everything


Scale = list[Axis]  # axes that have the same range


def _bulk(values: Floats) -> Floats:
    low, first, third, high = np.quantile(values, [MIDDLE[0], 0.25, 0.75, MIDDLE[1]])
    reach = FENCE * (third - first) or np.inf
    return np.array([max(low, first - reach), min(high, third + reach)])


def _axis(layout: dict[str, Any], span: Span, values: Floats, ordinary: Mask) -> Axis:
    values = np.clip(values, -LARGEST, LARGEST)
    usual, stride = values[ordinary] if ordinary.any() else values, max(len(values) // SAMPLE, 1)
    bulk, middle = _bulk(usual[::stride]), np.quantile(values[::stride], MIDDLE)
    if span.bulk:
        bulk = middle = np.array(span.bulk)
    usual_ends, ends = (
        np.array([min([each.min(), *span.includes]), max([each.max(), *span.includes])])
        for each in (usual, values)
    )
    return Axis(layout, span, bulk, middle, usual_ends, ends)


def _hull(intervals: Iterable[Floats]) -> Floats:
    lows, highs = np.array(list(intervals)).T
    return np.array([lows.min(), highs.max()])


def _range(scale: Scale, compression: Compression) -> list[float]:
    low, high = compression.positions(_hull(axis.ends for axis in scale)).tolist()
    width, headroom = (high - low) or abs(high) or 1.0, max(axis.span.headroom for axis in scale)
    return [low - MARGIN * width, high + (MARGIN + headroom) * width]


def _least_shares(axis: Axis, compression: Compression) -> list[tuple[Floats, float]]:
    if compression is not PLAIN:
        return [(axis.middle, READABLE_MIDDLE), (axis.bulk, READABLE_BULK)]
    if axis.span.prefers_plain:
        return [(axis.bulk, BEARABLE_BULK)]
    return [(axis.middle, READABLE_MIDDLE), (axis.bulk, TOLERABLE_BULK)]


def _is_readable(scales: list[Scale], compression: Compression) -> bool:
    """No mapping can widen a bulk that is a single value, so that counts as readable."""
    return all(
        np.ptp(compression.positions(part)) >= share * np.ptp(_range(scale, compression))
        for scale in scales
        for axis in scale
        for part, share in _least_shares(axis, compression)
        if np.ptp(part) > ROUNDING * np.abs(part).max()
    )


def _softness(excess: float, room: float) -> float:
    """The one that puts a value so far beyond the linear part at the end of the `room` for it."""
    if not excess > NEARLY_FITS * room > 0:
        return 0.0
    # No excess in floating point needs a softness under a thousandth of the room, or over a thousand times it.
    low, high = room / 2000, room * 1000
    for _ in range(BISECTIONS):
        middle = math.sqrt(low) * math.sqrt(high)
        too_far = middle * (math.log(middle + excess) - math.log(middle)) > room
        low, high = (low, middle) if too_far else (middle, high)
    return low


def _compression(axes: list[Axis], reach: float, room: float) -> Compression:
    bulk, ordinary, ends = (
        _hull(getattr(axis, part) for axis in axes) for part in ("bulk", "ordinary", "ends")
    )
    width = float(np.ptp(bulk))
    low = max(ordinary[0] - MARGIN * width, bulk[0] - reach * width)
    high = min(ordinary[1] + MARGIN * width, bulk[1] + reach * width)
    room *= high - low
    return Compression(low, high, _softness(low - ends[0], room), _softness(ends[1] - high, room))


def _one_mapping(scales: list[Scale]) -> Compression | None:
    """The gentlest that serves all these scales. None if none leaves every bulk readable."""
    if _is_readable(scales, PLAIN):
        return PLAIN
    axes = [axis for scale in scales for axis in scale]
    tried = (_compression(axes, *strength) for strength in STRENGTHS)
    return next((each for each in tried if _is_readable(scales, each)), None)


def _joined(axes: list[Axis], links: Iterable[tuple[Axis, Axis]]) -> list[list[Axis]]:
    """The groups that the links connect."""
    groups = {axis: [axis] for axis in axes}
    for one, other in links:
        if one in groups and other in groups and groups[one] is not groups[other]:
            both = groups[one] + groups[other]
            groups |= dict.fromkeys(both, both)
    return list({id(group): group for group in groups.values()}.values())


def _same_key(axes: list[Axis], only_tied: bool) -> list[tuple[Axis, Axis]]:
    firsts: dict[Hashable, Axis] = {}
    sharing = [axis for axis in axes if axis.span.key is not None and (axis.span.tied or not only_tied)]
    return [(firsts.setdefault(axis.span.key, axis), axis) for axis in sharing]


def _settle(axes: list[Axis], diagonals: list[tuple[Axis, Axis]], compared: bool = True) -> None:
    """Where one mapping can't serve a group, its plots first stop sharing axes, and then their diagonals may bend."""
    shared = _same_key(axes, only_tied=not compared)
    for group in _joined(axes, [*shared, *diagonals]):
        scales = _joined(group, shared)
        compression = _one_mapping(scales)
        if compression is None and (compared or diagonals):
            _settle(group, diagonals if compared else [], compared=False)
            continue
        for scale in scales:
            _set(scale, compression or _compression(scale, *STRENGTHS[-1]))


def _set(scale: Scale, compression: Compression) -> None:
    lowest, highest = _hull(axis.ends for axis in scale)
    is_used = (compression.softness_below and lowest < compression.low) or (
        compression.softness_above and highest > compression.high
    )
    for axis in scale:
        axis.layout["range"] = _range(scale, PLAIN)
        axis.span.compression = compression if is_used else None
        axis.span.compressed_range = _range(scale, compression)


def fit_axes(panels: list[Panel], is_ordinary: Mask) -> None:
    """Set the range and any compression of each axis that has a `Span`. `is_ordinary` is over the table's rows."""
    axes, diagonals = [], []
    for panel in panels:
        if (cloud := panel.cloud) is None or not (panel.x_span.shows_bulk or panel.y_span.shows_bulk):
            continue
        drawn = ~(np.isnan(cloud.x) | np.isnan(cloud.y))
        ordinary = is_ordinary[cloud.ids[drawn]]
        sides = ((panel.x_axis, panel.x_span, cloud.x), (panel.y_axis, panel.y_span, cloud.y))
        own = [
            _axis(layout, span, values[drawn], ordinary)
            for layout, span, values in sides
            if span.shows_bulk and layout["type"] == "linear" and drawn.any()
        ]
        axes += own
        if panel.has_diagonal and len(own) == 2:
            diagonals.append((own[0], own[1]))
    _settle(axes, diagonals)
