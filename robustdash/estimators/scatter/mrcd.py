"""The minimum regularized covariance determinant (Boudt, Rousseeuw, Vanduffel and Verdonck 2020).

1. Put each column on its Qn scale, so that the identity is a sensible target.
2. Take the six deterministic half sets of Hubert, Rousseeuw and Verdonck (2012).
3. Choose the weight ρ of the target that keeps their covariances well conditioned.
4. Concentrate each, with ρ·I + (1 − ρ)·S in place of S, and keep the one with the least determinant.

All of it happens in the space that the rows span, so wide data costs little more than square data.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from robustdash.errors import DataError
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Mask, median, smallest
from robustdash.estimators.scatter.engine import Estimate, ScatterInput, consistency, ellipsoid
from robustdash.estimators.univariate.qn import qn_of_each
from robustdash.progress import checkpoint

CONDITION = 50  # the most that the largest variance may be, in units of the least
SMALL_WEIGHT = 0.1  # of the target; a start that needs no more is always used
LEAST_WEIGHT = 1e-6  # keeps even a half set of equal rows from being singular
MOST_STEPS = 200
# The sixth start takes a Qn of every pair of columns, so it is only for data within one of these limits.
PAIRED_COLUMNS, PAIRED_CELLS = 40, 10_000
START_ROWS = 2000
REMOTE = 1e6  # scales; farther rows are pulled in for the search, or they would leave the rest no digits
NEGLIGIBLE = 1e-9  # of the largest singular value
TIED = 1e-8  # a Qn below this share of the column's robust spread


def _scales(data: Floats) -> Floats:
    """A column that is largely one value has no Qn, and keeps its spread."""
    scales = qn_of_each(data)
    return np.where(scales > TIED, scales, 1.0)


def _axes(data: Floats) -> Floats:
    """The principal directions about the origin, as lines. There are no more than the rows span."""
    axes, sizes, _ = np.linalg.svd(data, full_matrices=False)
    return axes.T[sizes >= NEGLIGIBLE * sizes[0]]


def _correlation_axes(data: Floats) -> Floats:
    centred = data - data.mean(axis=1, keepdims=True)
    return _axes(centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), NEAR_ZERO))


def _ranks(data: Floats) -> Floats:
    """From 1, with the average for ties."""
    ends = [
        np.searchsorted(ordered, column) + np.searchsorted(ordered, column, "right")
        for column, ordered in zip(data, np.sort(data), strict=True)
    ]
    return (np.array(ends) + 1) / 2


def _pairwise_axes(data: Floats) -> Floats:
    products = np.eye(len(data))
    for j in range(1, len(data)):
        sums, differences = qn_of_each(data[j] + data[:j]), qn_of_each(data[j] - data[:j])
        products[j, :j] = (sums**2 - differences**2) / 4
    return np.linalg.eigh(products, UPLO="L")[1].T


def _start_axes(data: Floats) -> Iterator[Floats]:
    """The principal directions of six rough estimates of scatter."""
    p, n = data.shape
    ranks, lengths = _ranks(data), np.linalg.norm(data, axis=0)
    normal_scores = special.ndtri((ranks - 1 / 3) / (n + 1 / 3))
    spatial_signs = data / np.maximum(lengths, NEAR_ZERO)
    nearest = data[:, smallest(lengths, math.ceil(n / 2))]
    yield _correlation_axes(np.tanh(data))
    yield _correlation_axes(ranks)
    yield _correlation_axes(normal_scores)
    yield _axes(spatial_signs)
    yield _axes(nearest - nearest.mean(axis=1, keepdims=True))
    if p <= PAIRED_COLUMNS or data.size <= PAIRED_CELLS:
        yield _pairwise_axes(data)


def _half_set(data: Floats, sample: Floats, axes: Floats, size: int) -> Mask:
    """The rows nearest the centre, when each of the axes has its own robust scale."""
    whitener = axes / _scales(axes @ sample)[:, None]
    centre = axes @ median(axes.T @ (whitener @ sample))
    offsets = whitener @ data - centre[:, None]
    squared = (offsets**2).sum(axis=0)
    if len(axes) < len(data):  # what the axes don't span counts on the columns' own scale
        squared += (data**2).sum(axis=0) - ((axes @ data) ** 2).sum(axis=0)
    return smallest(squared, size)


def _needed_weight(points: Floats, p: int, factor: float) -> float:
    """The ρ at which the covariance of these rows has the condition number CONDITION."""
    variances = factor * np.linalg.eigvalsh(np.atleast_2d(np.cov(points)))
    least = max(variances[0], 0) if len(variances) == p else 0
    excess = max(variances[-1] - CONDITION * least, 0)
    return max(float(excess / (excess + CONDITION - 1)), LEAST_WEIGHT)


def _concentrated(data: Floats, rows: Mask, weight: float, factor: float) -> tuple[float, Mask]:
    """The logarithm of the determinant that these rows lead to, and the rows that have it."""
    for _ in range(MOST_STEPS):
        checkpoint()
        points = data[:, rows]
        cov = weight * np.eye(len(data)) + (1 - weight) * factor * np.cov(points, ddof=0)
        shape = ellipsoid(points.mean(axis=1), cov)
        previous, rows = rows, smallest(shape.squared_distances(data), int(rows.sum()))
        if np.array_equal(rows, previous):
            break
    return float(shape.log_det), previous


def mrcd(given: ScatterInput) -> Estimate:
    p, n = given.data.shape
    size = max(math.ceil(n / 2), 2)
    scales = _scales(given.data)
    data = given.data / scales[:, None]
    remoteness = np.abs(data).max(axis=0) / REMOTE
    near = data / np.maximum(remoteness, 1)
    sample = near if n <= START_ROWS else near[:, given.rng.choice(n, START_ROWS, replace=False)]
    starts = [_half_set(near, sample, axes, size) for axes in _start_axes(sample)]

    spanned = near if p <= n else np.linalg.qr(near).R
    factor = consistency(size / n, p)
    weights = np.array([_needed_weight(spanned[:, rows], p, factor) for rows in starts])
    usable = weights <= max(SMALL_WEIGHT, float(np.median(weights)))
    weight = float(weights[usable].max())
    attractors = [_concentrated(spanned, starts[k], weight, factor) for k in np.flatnonzero(usable)]
    _, rows = min(attractors, key=lambda each: each[0])

    cov = weight * np.eye(p) + (1 - weight) * factor * np.cov(data[:, rows])
    shape = ellipsoid(given.data[:, rows].mean(axis=1), cov * scales * scales[:, None])
    if shape.flat and (remoteness[rows] > 1).any():
        raise DataError(
            "So many rows have an extreme value that MRCD finds no half without one. "
            "Correct those values, or use the adaptive model, which judges each cell."
        )
    notes = (f"MRCD draws the covariance towards independent columns, with the weight {weight:.3g}.",)
    return Estimate(shape, rows, rows, notes if weight > LEAST_WEIGHT else ())
