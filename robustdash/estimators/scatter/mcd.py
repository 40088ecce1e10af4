"""Searches from elemental starts: FAST-MCD (Rousseeuw and Van Driessen 1999), CMCD and the MVE."""

import numpy as np

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, smallest
from robustdash.estimators.scatter import olive
from robustdash.estimators.scatter.engine import (
    SETTLED,
    Ellipsoid,
    Estimate,
    ScatterInput,
    SingularError,
    concentrate_many,
    consistency,
    elemental_sets,
    fit_rows,
    fit_subsets,
    join,
    mark,
    reweight,
    scaled_to_median,
)

STARTS, FINALISTS = 500, 10
FIRST_STEPS, MERGED_STEPS, MOST_STEPS = 3, 2, 100  # of concentration
DIGITS = 9  # attractors whose log determinants agree to so many are the same
# Small data has many near-equal local minima, and it is cheap to follow many starts down.
SMALL_CELLS, SMALL_STARTS, SMALL_FINALISTS = 1000, 2000, 200
PART_ROWS, PART_ROWS_PER_COLUMN, MOST_PARTS = 300, 5, 5
ROWS_FOR_FINALISTS = 5000  # with more, only the best start goes on to all the rows
LARGE_HALF, LARGE_SETTLED = 10_000, 1e-5  # among so many rows, a smaller gain is statistically invisible
MVE_STARTS, MVE_ROWS, MVE_ROWS_PER_COLUMN = 3000, 2000, 10
MOST_SWAP_ROWS, LEAST_SWAP_GAIN = 2000, 1e-9


def _best(shapes: Ellipsoid, count: int) -> Ellipsoid:
    """The different attractors with the least determinants."""
    _, ranking = np.unique(shapes.log_det.round(DIGITS), return_index=True)
    return shapes[ranking[:count]]


def _elemental_starts(data: Floats, count: int, rng: np.random.Generator) -> Ellipsoid:
    p, n = data.shape
    starts = fit_subsets(data, elemental_sets(rng, n, p + 1, count))
    if starts.flat.all():
        starts = fit_subsets(data, elemental_sets(rng, n, min(n, 4 * (p + 1)), count))
    if starts.flat.all():
        raise SingularError
    return starts[np.flatnonzero(~starts.flat)]


def _shortlist(given: ScatterInput) -> Ellipsoid:
    """Promising starts, found on nested subsets when there are many rows."""
    data, rng = given.data, given.rng
    p, n = data.shape
    part_size = max(PART_ROWS, PART_ROWS_PER_COLUMN * p)

    def improve(rows: Floats, starts: Ellipsoid, steps: int, count: int) -> Ellipsoid:
        size = int(np.ceil(rows.shape[1] * given.half / n))
        return _best(concentrate_many(rows, starts, size, steps)[0], count)

    if n < 2 * part_size:
        starts, finalists = (SMALL_STARTS, SMALL_FINALISTS) if n * p <= SMALL_CELLS else (STARTS, FINALISTS)
        return improve(data, _elemental_starts(data, starts, rng), FIRST_STEPS, finalists)
    count = min(MOST_PARTS, n // part_size)
    merged = data[:, rng.choice(n, count * part_size, replace=False)]
    parts = [
        improve(part, _elemental_starts(part, STARTS // count, rng), FIRST_STEPS, FINALISTS)
        for part in np.split(merged, count, axis=1)
    ]
    return improve(merged, join(parts), MERGED_STEPS, FINALISTS if n <= ROWS_FOR_FINALISTS else 1)


def _converge(data: Floats, shape: Ellipsoid, size: int) -> Mask:
    """Concentrate one start until its determinant stops falling by a statistically visible amount."""
    least, tolerance = np.inf, SETTLED if size < LARGE_HALF else LARGE_SETTLED
    for _ in range(MOST_STEPS):
        rows = smallest(shape.squared_distances(data), size)
        shape = fit_rows(data, rows)
        if least - shape.log_det < tolerance:
            break
        least = float(shape.log_det)
    return rows


def _least_determinant(data: Floats, subsets: list[Mask]) -> Mask:
    return min(subsets, key=lambda rows: float(fit_rows(data, rows).log_det))


def _search(given: ScatterInput) -> Mask:
    data, starts = given.data, _shortlist(given)
    if len(starts.mean) == 1:
        return _converge(data, starts[0], given.half)
    shapes, subsets = concentrate_many(data, starts, given.half, MOST_STEPS)
    return mark(data.shape[1], subsets[np.argmin(shapes.log_det)])


def swap_pairs(data: Floats, rows: Mask) -> Mask:
    """Exchange one covered row for one uncovered row for as long as that lowers the determinant."""
    if len(rows) > MOST_SWAP_ROWS:
        raise DataError(f"Swapping is for at most {MOST_SWAP_ROWS:,} rows. Turn it off for this table.")
    rows, size = rows.copy(), int(rows.sum())
    while not (shape := fit_rows(data, rows)).flat:
        # With a constant appended, the determinant after a swap follows from the hat matrix alone.
        white = np.vstack([shape.whiten(data) / np.sqrt(size - 1), np.full(len(rows), size**-0.5)])
        inside, outside = np.flatnonzero(rows), np.flatnonzero(~rows)
        hat = (white**2).sum(axis=0)
        ratio = np.outer(1 - hat[inside], 1 + hat[outside]) + (white[:, inside].T @ white[:, outside]) ** 2
        if ratio.size == 0 or ratio.min() > 1 - LEAST_SWAP_GAIN:
            break
        leave, enter = np.unravel_index(np.argmin(ratio), ratio.shape)
        rows[[inside[leave], outside[enter]]] = False, True
    return rows


def _finish(given: ScatterInput, rows: Mask, swap: bool) -> Estimate:
    data = given.data
    if swap:
        rows = swap_pairs(data, rows)
    raw = fit_rows(data, rows).times(consistency(float(rows.mean()), len(data)))
    return reweight(data, Estimate(raw, rows, rows))


def mcd(given: ScatterInput, swap: bool = False) -> Estimate:
    return _finish(given, _search(given), swap)


def cmcd(given: ScatterInput, swap: bool = False) -> Estimate:
    data = given.data
    starts = (fit_rows(data), fit_rows(data, olive.median_ball(given)))
    subsets = [_search(given), *(_converge(data, start, given.half) for start in starts)]
    return _finish(given, _least_determinant(data, subsets), swap)


def mve(given: ScatterInput) -> Estimate:
    """The elemental ellipsoid that covers half the rows with the least volume."""
    data = given.data
    p, n = data.shape
    picked: Indices = given.rng.choice(n, min(n, max(MVE_ROWS, MVE_ROWS_PER_COLUMN * p)), replace=False)
    sample = data[:, picked]
    size = int(np.ceil(len(picked) * given.half / n))
    starts = _elemental_starts(sample, MVE_STARTS, given.rng)
    radii = np.partition(starts.squared_distances(sample), size - 1, axis=-1)[:, size - 1]
    log_volumes = p * np.log(np.maximum(radii, np.finfo(float).tiny)) + starts.log_det
    best = starts[int(np.argmin(log_volumes))]
    rows = smallest(best.squared_distances(data), given.half)
    return scaled_to_median(data, Estimate(best, rows, rows))
