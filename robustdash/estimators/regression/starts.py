"""Random subsets that determine every coefficient, and the exact fits through p rows."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice

import numpy as np

from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, smallest
from robustdash.estimators.regression.least_squares import moved_rows, null_space, solve_each
from robustdash.estimators.regression.working import RegressionInput, batches, unit_rows
from robustdash.progress import checkpoint

ROWS_PER_MISSED = 5  # added to a sample, for each coefficient that it leaves open
INDEPENDENT = 1e-8  # the least squared distance from the span so far, as a share of the greatest,
LEAST_GREATEST = 1e-5  # which counts as no less than this
BATCH = 200_000  # numbers held at once


def sample_rows(given: RegressionInput, rng: np.random.Generator, size: int) -> Indices:
    """`size` random rows, and some more from any rare level that they miss."""
    rows = rng.choice(given.n, size, replace=False)
    for _ in range(given.p):
        missing = null_space(given.design[:, rows])
        if not len(missing):
            break
        helpful = np.setdiff1d(np.flatnonzero(moved_rows(given.design, missing)), rows)
        rows = np.append(rows, rng.permutation(helpful)[: ROWS_PER_MISSED * len(missing)])
    return np.sort(rows)


def subsample(given: RegressionInput, rng: np.random.Generator, size: int) -> RegressionInput:
    return given if given.n <= size else given.rows(sample_rows(given, rng, size))


def spanning_rows(given: RegressionInput, priorities: Floats) -> Indices:
    """For each row of priorities, the first p linearly independent rows of data, lowest priority first."""
    p, count = given.p, len(priorities)
    units = unit_rows(given.design)
    unexplained = np.ones(priorities.shape)  # squared distance of each row from the span so far
    basis = np.zeros((count, p, p))
    chosen = np.empty((count, p), dtype=np.intp)
    for j in range(p):
        checkpoint()
        independent = unexplained >= INDEPENDENT * unexplained.max(axis=1, keepdims=True).clip(LEAST_GREATEST)
        rows = np.where(independent, priorities, np.inf).argmin(axis=1)
        chosen[:, j] = np.where(independent.any(axis=1), rows, unexplained.argmax(axis=1))
        new = units.T[chosen[:, j], None]
        for _ in range(2):  # Gram–Schmidt needs a second pass to stay orthogonal
            new -= new @ basis[:, :j].mT @ basis[:, :j]
        basis[:, j] = new[:, 0] / np.linalg.norm(new, axis=2).clip(NEAR_ZERO)
        unexplained -= np.square(basis[:, j] @ units)
        unexplained[np.arange(count), chosen[:, j]] = -1.0
    return chosen


def fits_through(given: RegressionInput, subsets: Indices) -> Floats:
    return solve_each(given.design.T[subsets], given.y[subsets])


def elemental_fits(given: RegressionInput, rng: np.random.Generator, count: int) -> Floats:
    """Exact fits through `count` random nonsingular sets of p rows."""
    parts = batches(count, max(given.n, given.p**2 // 4))
    counts = (len(range(count)[part]) for part in parts)
    return np.vstack([_elemental(given, rng.random((each, given.n))) for each in counts])


def _elemental(given: RegressionInput, priorities: Floats) -> Floats:
    if not len(given.levels):  # any p rows of continuous data will nearly always do
        subsets = np.flatnonzero(smallest(priorities, given.p)).reshape(-1, given.p) % given.n
        with suppress(np.linalg.LinAlgError):
            return solve_each(given.design.T[subsets], given.y[subsets], strict=True)
    return fits_through(given, spanning_rows(given, priorities))


def all_subsets(given: RegressionInput, size: int) -> Iterator[Indices]:
    """Every set of `size` rows, in batches."""
    subsets = combinations(range(given.n), size)
    while batch := list(islice(subsets, max(1, BATCH // max(given.n, size * size)))):
        yield np.array(batch, dtype=np.intp)


def nonsingular(matrices: Floats) -> Indices:
    """Which of a stack of square matrices can be inverted."""
    return np.flatnonzero(np.linalg.slogdet(matrices)[0])
