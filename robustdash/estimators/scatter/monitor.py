"""How the distances change as a fit covers more and more of the rows."""

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, smallest
from robustdash.estimators.scatter.engine import consistency, fit_rows, half_size


def coverage_path(
    data: Floats, robust_distances: Floats, rows: Indices, steps: int = 25
) -> tuple[Floats, Floats]:
    """Coverages from half the rows to all, and the distances of `rows` at each.

    `data` is (p, n), and `robust_distances` pick the first half. Each fit covers the rows nearest the one
    before, as in the forward search of Atkinson, Riani and Cerioli.
    """
    p, n = data.shape
    sizes = np.unique(np.linspace(half_size(n, p), n, steps).round().astype(int))
    squared = robust_distances  # only their order matters, so these need not be squared
    path = []
    for size in sizes:
        shape = fit_rows(data, smallest(squared, size)).times(consistency(size / n, p))
        squared = shape.squared_distances(data)
        path.append(np.full(len(rows), np.nan) if shape.flat else np.sqrt(squared[rows]))
    return sizes / n, np.array(path)
