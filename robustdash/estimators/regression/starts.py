"""Random subsets that determine every coefficient, and the exact fits through p rows."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations, islice

import numpy as np

from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, smallest
from robustdash.estimators.regression.inputs import RegressionInput, blocks, unit_rows
from robustdash.estimators.regression.least_squares import moved_rows, null_space, solve_each
from robustdash.progress import checkpoint

# So many rows are added to a sample for each coefficient that it leaves open.
ROWS_PER_MISSED = 5
# A row is independent of those chosen so far if its squared distance from their span is at least the share
# INDEPENDENT of the greatest such distance, which counts as no less than LEAST_GREATEST.
INDEPENDENT = 1e-8
LEAST_GREATEST = 1e-5
# Subsets are listed in blocks whose fits take about so many numbers.
NUMBERS_AT_ONCE = 200_000


def sample_rows(given: RegressionInput, rng: np.random.Generator, size: int) -> Indices:
    """`size` random rows, and some more from any rare level that they miss."""
    rows = rng.choice(given.n, size, replace=False)
    for _ in range(given.p):
        undetermined = null_space(given.design[:, rows])
        if not len(undetermined):
            break
        helpful = np.setdiff1d(np.flatnonzero(moved_rows(given.design, undetermined)), rows)
        rows = np.append(rows, rng.permutation(helpful)[: ROWS_PER_MISSED * len(undetermined)])
    return np.sort(rows)


def subsample(given: RegressionInput, rng: np.random.Generator, size: int) -> RegressionInput:
    return given if given.n <= size else given.rows(sample_rows(given, rng, size))


def spanning_rows(given: RegressionInput, priorities: Floats) -> Indices:
    """For each line of priorities, the first p linearly independent rows of data, lowest priority first."""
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
    """The exact fit through each set of p rows."""
    return solve_each(given.design.T[subsets], given.y[subsets])


def elemental_fits(given: RegressionInput, rng: np.random.Generator, count: int) -> Floats:
    """Exact fits through `count` random nonsingular sets of p rows."""
    fits = []
    for part in blocks(count, max(given.n, given.p**2 // 4)):
        in_part = min(part.stop, count) - part.start
        fits.append(_fits_by_priority(given, rng.random((in_part, given.n))))
    return np.vstack(fits)


def _fits_by_priority(given: RegressionInput, priorities: Floats) -> Floats:
    """For each line of priorities, the exact fit through the first p rows that determine one."""
    if not len(given.levels):  # any p rows of continuous data will nearly always do
        subsets = np.flatnonzero(smallest(priorities, given.p)).reshape(-1, given.p) % given.n
        with suppress(np.linalg.LinAlgError):
            return solve_each(given.design.T[subsets], given.y[subsets], strict=True)
    return fits_through(given, spanning_rows(given, priorities))


def all_subsets(given: RegressionInput, size: int) -> Iterator[Indices]:
    """Every set of `size` rows, in blocks."""
    subsets = combinations(range(given.n), size)
    while block := list(islice(subsets, max(1, NUMBERS_AT_ONCE // max(given.n, size * size)))):
        yield np.array(block, dtype=np.intp)


def nonsingular(matrices: Floats) -> Indices:
    """Which of a stack of square matrices can be inverted."""
    return np.flatnonzero(np.linalg.slogdet(matrices)[0])
