"""The scale that suits a column: as it is, or a logarithm from an origin that the data chooses.

Since the origin and the direction come from the values, recoding a column changes no result.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.estimators.arrays import LARGEST, NEAR_ZERO, Floats, Indices, Mask
from robustdash.estimators.cells.jumps import before_jumps
from robustdash.estimators.cells.values import (
    FEWEST_VALUES,
    ordered,
    quantiles,
    spread_over_steps,
    tally,
    usual_step,
)

FEWEST_ROWS = 12
LEVELS = np.linspace(0.04, 0.96, 24)
EDGE_LEVEL = 0.02  # the logarithm turns into a straight line here, so that every value has a place
OFFSETS = np.geomspace(1e-5, 1, 40)  # from the edge to the origin, as shares of the range
GAIN = 0.6  # a logarithm must cut the bend of the QQ plot to this share,
LEAST_GAIN = 0.004  # by enough to matter,
EVIDENCE = 0.9  # and besides by this much over the number of rows, which is more than chance does
GOOD_FIT = 0.9  # over the number of rows: a bend that normal data often has
MANY_COLUMNS, SKEWED_SHARE = 40, 0.4  # among more, some look skewed by chance, unless this share does
ROWS_TO_OVERRULE = 25  # a gap; in fewer, two errors would look like a long tail
SOFTEN = 1.5  # an origin a little too far does less harm than one too near
NEAREST_LEVEL = 0.1  # no nearer than this share of the other values is to the edge: zeros stay in touch
MOST_EXPONENT = 500  # keeps the inverse finite


def _log_beyond_edge(beyond: Floats) -> Floats:
    """log(1 + x) above 0, and its tangent below."""
    return np.log1p(np.maximum(beyond, 0)) + np.minimum(beyond, 0)


@dataclass(frozen=True)
class ShiftedLog:
    """log(x − origin) for a long upper tail, and −log(origin − x) for a long lower one."""

    edge: float
    offset: float  # edge − origin, whose sign is the direction of the long tail

    @property
    def origin(self) -> float:
        return self.edge - self.offset

    def forward(self, x: Floats) -> Floats:
        beyond = np.clip((x - self.edge) / self.offset, -LARGEST, LARGEST)
        bent = _log_beyond_edge(beyond)
        return np.sign(self.offset) * (np.log(abs(self.offset)) + bent)

    def inverse(self, y: Floats) -> Floats:
        bent = np.sign(self.offset) * y - np.log(abs(self.offset))
        return self.edge + self.offset * (np.expm1(np.clip(bent, 0, MOST_EXPONENT)) + np.minimum(bent, 0))


def _qq_bends(curves: Floats) -> Floats:
    """1 − r of each normal QQ plot, along the last axis."""
    normal = special.ndtri(LEVELS)
    curves = curves - curves.mean(axis=-1, keepdims=True)
    return 1 - curves @ normal / np.maximum(
        np.linalg.norm(curves, axis=-1) * np.linalg.norm(normal), NEAR_ZERO
    )


def _best_log(parts: list[Floats], doubt: float, must_fit: bool = False) -> ShiftedLog | None:
    """`parts` are the sorted values of each population, whose shapes count and whose positions don't."""
    everything = np.sort(np.concatenate(parts))
    parts = [part for part in parts if len(part) >= FEWEST_ROWS and part[0] < part[-1]]
    if not parts or len(tally(everything)[0]) < FEWEST_VALUES:
        return None
    sizes = np.array([len(part) for part in parts])
    weights = sizes / sizes.sum()
    points = np.array([quantiles(spread_over_steps(part, usual_step(part)), LEVELS) for part in parts])
    lean = (points.mean(axis=1) - np.median(points, axis=1)) / np.maximum(np.ptp(points, axis=1), NEAR_ZERO)
    sign = 1.0 if weights @ lean > 0 else -1.0
    if sign < 0:
        everything, points = -everything[::-1], -points[:, ::-1]
    edge = float(quantiles(everything, EDGE_LEVEL))
    reach = points.max() - edge
    tail = everything[everything > edge]
    # Ties were spread over a step, so a column that is nearly all one value can have a reach and no tail.
    if not (0 < reach < np.inf and len(tail)):
        return None
    nearest = (float(quantiles(tail, NEAREST_LEVEL)) - edge) / reach
    points, offsets = (points - edge) / reach, np.maximum(OFFSETS, nearest / SOFTEN)
    beyond = points / offsets[:, None, None]
    bends = _qq_bends(_log_beyond_edge(beyond)) @ weights
    straight = float(_qq_bends(points) @ weights)
    by_chance = doubt * EVIDENCE * len(parts) / sizes.sum()
    if bends.min() > min(GAIN * straight, straight - LEAST_GAIN - by_chance):
        return None
    if must_fit and bends.min() > GOOD_FIT * len(parts) / sizes.sum():
        return None
    return ShiftedLog(sign * edge, float(sign * SOFTEN * reach * offsets[bends.argmin()]))


def choose_scale(values: Floats, groups: Indices | None = None, doubt: float = 1.0) -> ShiftedLog | None:
    """None leaves the column as it is. Values beyond a gap have no say, unless the scale closes that gap.

    `doubt` multiplies the evidence that a logarithm needs.
    """
    members = [values] if groups is None else [values[groups == group] for group in np.unique(groups)]
    parts = [part for part in map(ordered, members) if len(part)]
    if not parts:
        return None
    bulks = [before_jumps(part) for part in parts]
    scale = _best_log(bulks, doubt)
    if sum(map(len, bulks)) == sum(map(len, parts)):
        return scale
    if scale is None:  # a long tail in a few rows leaves gaps by chance
        return _best_log(parts, doubt, must_fit=True) if min(map(len, parts)) >= ROWS_TO_OVERRULE else None
    for k, part in enumerate(parts):
        working = scale.forward(part)
        kept = before_jumps(working)
        bulks[k] = part[(working >= kept[0]) & (working <= kept[-1])]
    return _best_log(bulks, doubt)


def choose_scales(columns: Floats, free: Mask, groups: Indices | None) -> list[ShiftedLog | None]:
    """Only `free` columns get one."""
    scales = [
        choose_scale(line, groups) if is_free else None for line, is_free in zip(columns, free, strict=True)
    ]
    if len(columns) <= MANY_COLUMNS or sum(map(bool, scales)) >= SKEWED_SHARE * free.sum():
        return scales
    doubt = float(np.log(len(columns)))
    return [scale and choose_scale(line, groups, doubt) for line, scale in zip(columns, scales, strict=True)]
