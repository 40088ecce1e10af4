"""The recommended estimator, our own construction: peel, concentrate, grow.

1. Peel off groups that stand significantly apart (`groups`). The determinant can be trusted on the rest.
2. Concentrate from three starts, and take the half set with the least determinant.
3. Grow it, judging each row by its leave-one-out distance against the F law for that many rows.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from robustdash.estimators.arrays import CACHE, Floats, Indices, Mask, median, smallest
from robustdash.estimators.scatter.directions import seed_rows
from robustdash.estimators.scatter.engine import (
    Ellipsoid,
    Estimate,
    ScatterInput,
    concentrate_many,
    consistency,
    fit_rows,
    fit_subsets,
    half_size,
    mark,
)
from robustdash.estimators.scatter.groups import Slab, separated_group
from robustdash.estimators.scatter.planes import fit_beside_planes
from robustdash.estimators.scatter.ties import find_ties, point_mass

SEARCH_ROWS, SEARCH_ROWS_PER_COLUMN = 1000, 15
MOST_GROUPS = 12
CORE_STEPS = 2  # of concentration
GROWTH_LEVEL = 0.99
MOST_GROWTH_STEPS, WIDE_STEPS = 25, 2
# The last step is generous, so that clean data loses almost no row and the cutoffs stay low.
LAST_LOSS, LEAST_LAST_TAIL = 0.1, 0.001  # the rows that it loses on average, and the least share of them
TIED_MAD = 1e-12  # a column with no more keeps its scale,
TIED_MAD_ALONG = 1e-100  # and a direction with no more is ignored
SLIGHT_WIDENING = 0.2  # of the variance along a direction; the tail of normal data adds about 0.1
REMOTE = 1e3  # robust standard deviations; farther rows would swamp the whitening that the search needs


def search_rows(p: int) -> int:
    return max(SEARCH_ROWS, SEARCH_ROWS_PER_COLUMN * p)


def not_remote(data: Floats) -> Mask:
    """The rows within REMOTE of the median in every column, and always at least a half set."""
    p, n = data.shape
    reach = np.maximum(data.max(axis=0), -data.min(axis=0))
    near = reach <= REMOTE
    return near if near.sum() >= half_size(n, p) else smallest(reach, half_size(n, p))


def _projection_outlyingness(data: Floats, whole: Ellipsoid, rng: np.random.Generator) -> Floats:
    """The most MADs that each row lies from the median, along the columns and towards some of the rows."""
    rows = data[:, seed_rows(data.shape[1], rng)]
    directions = np.vstack([np.eye(len(data)), rows.T, whole.whiten(rows).T @ whole.whitener])
    outlyingness, step = np.zeros(data.shape[1]), max(CACHE // data.shape[1], 1)
    for first in range(0, len(directions), step):
        along = directions[first : first + step] @ data
        along -= median(along)[:, None]
        mad = median(np.abs(along, out=along))[:, None]
        along /= np.where(mad > TIED_MAD_ALONG, mad, np.inf)
        np.maximum(outlyingness, along.max(axis=0), out=outlyingness)
    return outlyingness


def _core(data: Floats, size: int, rng: np.random.Generator) -> Indices:
    """Row numbers of the best half set from the classical, median-ball and least-outlying starts."""
    data = data - median(data)[:, None]
    mad = median(np.abs(data))
    data = data / np.where(mad > TIED_MAD, mad, 1)[:, None]
    whole = fit_rows(data)
    ranks = [whole.squared_distances(data), (data**2).sum(axis=0), _projection_outlyingness(data, whole, rng)]
    starts = fit_subsets(data, np.argpartition(ranks, size - 1, axis=1)[:, :size])
    shapes, subsets = concentrate_many(data, starts, size, CORE_STEPS)
    return subsets[np.argmin(shapes.log_det)]


def _within(squared: Floats, kept: Mask, p: int, level: float, coverage: float) -> Mask:
    """Which rows a normal sample like the kept rows would produce, at this level."""
    m = int(kept.sum())

    def limit(rows: int) -> float:
        law = p * (rows**2 - 1) / (rows * (rows - p)) * special.fdtri(p, rows - p, level)
        return consistency(coverage, p) * float(law)

    if m < p + 2:
        return kept | (squared <= limit(p + 1))
    # A kept row's leave-one-out distance rises with its own, so the limit can be mapped instead.
    left_out = limit(m - 1)
    inner = left_out * (m - 1) ** 3 / (m**2 * (m - 2) + left_out * m * (m - 1))
    return squared <= np.where(kept, inner, limit(m))


def _grow(data: Floats, kept: Mask, allowed: Mask, size: int) -> Mask:
    for step in range(MOST_GROWTH_STEPS):
        squared = np.where(allowed, fit_rows(data, kept).squared_distances(data), np.inf)
        # At first, allow for the half set being the narrow middle of clean data.
        coverage = min(kept.sum() / allowed.sum(), GROWTH_LEVEL) if step < WIDE_STEPS else GROWTH_LEVEL
        grown = _within(squared, kept, len(data), GROWTH_LEVEL, coverage)
        if grown.sum() < size:
            grown = smallest(squared, size)
        if np.array_equal(grown, kept) and coverage == GROWTH_LEVEL:
            break
        kept = grown
    return kept


def _could_hide(data: Floats, strays: Mask, kept: Mask) -> bool:
    """Whether the strays widen the kept rows enough, in some direction, to hide a group among them."""
    if not strays.any():
        return False
    white = fit_rows(data, kept).whiten(data[:, strays])
    return not np.linalg.eigvalsh(white @ white.T)[-1] < SLIGHT_WIDENING * kept.sum()


def _search(data: Floats, rng: np.random.Generator) -> tuple[Mask, Mask, list[Slab]]:
    """The half set, the rows that it grows to, and the groups that were peeled off."""
    p, n = data.shape
    size = half_size(n, p)
    allowed = not_remote(data)
    slabs: list[Slab] = []

    def peel(among: Mask) -> bool:
        before = len(slabs)
        while len(slabs) < MOST_GROUPS:
            slab = separated_group(data[:, among & allowed], int(allowed.sum()) - size, rng)
            if slab is None or (allowed & ~slab.excludes(data)).sum() < size:
                break
            slabs.append(slab)
            allowed[slab.excludes(data)] = False
        return len(slabs) > before

    peel(allowed)
    while True:
        core = mark(n, np.flatnonzero(allowed)[_core(data[:, allowed], size, rng)])
        kept = _grow(data, core, allowed, size)
        # Scattered outliers can hide a group, so look again without them.
        if not _could_hide(data, allowed & ~kept, kept) or not peel(kept):
            return core, kept, slabs


def _fit(data: Floats, caps: Floats, rng: np.random.Generator) -> Estimate:
    p, n = data.shape
    is_sampled = n > search_rows(p)
    picked = rng.choice(n, search_rows(p), replace=False) if is_sampled else np.arange(n)
    sample = data[:, picked]
    ties = find_ties(data, sample, caps)
    core, grown, slabs = _search(ties.blur(sample, rng), rng)
    allowed = np.ones(n, dtype=bool)
    for slab in slabs:
        allowed &= ~slab.excludes(data)
    last_level = 1 - float(np.clip(LAST_LOSS / n, LEAST_LAST_TAIL, 1 - GROWTH_LEVEL))
    kept, coverage = mark(n, picked[grown]), GROWTH_LEVEL
    shape = ties.widen(fit_rows(sample, grown))
    support, half = mark(n, picked[core]), half_size(n, p)
    # The fit to a sample first grows to all the rows.
    levels = (GROWTH_LEVEL, last_level) if is_sampled else (last_level,)
    for level in levels:
        squared = shape.squared_distances(data)
        if is_sampled and level == GROWTH_LEVEL:
            support = smallest(np.where(allowed, squared, np.inf), half)
        within = allowed & _within(squared, kept, p, level, coverage)
        kept = within if within.sum() >= half else kept | within
        coverage = level
        shape = ties.widen(fit_rows(data, kept))
    notes = tuple(
        f"Column {j + 1} is largely one value, so its spread comes from the rows that differ."
        for j in np.flatnonzero(ties.floors)
    )
    return Estimate(shape.times(consistency(coverage, p)), support, kept, notes)


def auto(given: ScatterInput) -> Estimate:
    def fit(data: Floats, caps: Floats) -> Estimate:
        if (mass := point_mass(data)) is None:
            return _fit(data, caps, given.rng)
        # Copies of one row would narrow the fit, whether they are errors or, like all zeros, belong.
        rest, others = _fit(data[:, ~mass], caps, given.rng), np.flatnonzero(~mass)
        support = smallest(rest.shape.squared_distances(data), given.half)
        return replace(rest, support=support, kept=mark(len(mass), others[rest.kept]))

    return fit_beside_planes(given.data, fit)
