"""The entry point for location and scatter: checks, the working scale, and the result."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robustdash.errors import DataError
from robustdash.estimators.arrays import LARGEST, Floats, Frozen, Mask, as_matrix, generator, robust_spread
from robustdash.estimators.scatter.engine import Estimate, Problem, SingularError
from robustdash.estimators.scatter.methods import METHODS, SWAPPING


@dataclass(frozen=True, eq=False)
class ScatterFit(Frozen):
    method: str
    location: Floats
    scatter: Floats
    distances: Floats  # not squared
    support: Mask  # the winning half set, before any reweighting
    weights: Mask  # the rows behind the final estimate
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Standardised(Frozen):
    data: Floats  # (p, n)
    centre: Floats
    spread: Floats


def standardise(matrix: Floats) -> Standardised:
    """Columns first, each centred on its median and divided by its robust spread."""
    data = np.empty(matrix.shape[::-1])
    for first in range(0, len(matrix), 4096):  # transposing in blocks keeps it in the cache
        data[:, first : first + 4096] = matrix[first : first + 4096].T
    return standardise_in_place(data)


def standardise_in_place(data: Floats) -> Standardised:
    """For an array that is already columns first, and that the caller gives up."""
    centre, spread = np.empty(len(data)), np.empty(len(data))
    with np.errstate(over="ignore"):
        for j, column in enumerate(data):
            centre[j], spread[j], _ = robust_spread(column)
            if not 0 < spread[j] < np.inf:
                cause = "is constant. Leave it out" if spread[j] == 0 else "is too large. Use larger units"
                raise DataError(f"Column {j + 1} {cause}.")
            column -= centre[j]
            column /= spread[j]
            np.clip(column, -LARGEST, LARGEST, out=column)
    return Standardised(data, centre, spread)


def rows_needed(p: int) -> int:
    """A half set must have more rows than there are columns."""
    return 2 * p + 2


def estimate(
    table: Standardised, method: str, seed: int = 0, common_scale: bool = False, swap: bool = False
) -> Estimate:
    """Run a method on the working scale."""
    entry = METHODS.find(method)
    p, n = table.data.shape
    needed = p + 1 if method == "classical" else rows_needed(p)
    if p == 0:
        raise DataError("There are no columns. Give at least one.")
    if n < needed:
        fewer = f", or use at most {(n - 2) // 2} columns" if n >= rows_needed(1) else ""
        raise DataError(f"{p} columns need at least {needed} rows, and there are {n}. Add rows{fewer}.")
    if swap and method not in SWAPPING:
        raise DataError(
            f"Swapping works only with {' and '.join(SWAPPING)}. Turn it off, or use one of those."
        )
    units = np.ones(p) if common_scale else table.spread / table.spread.max()
    result = entry.fit(Problem(table.data, units, generator(seed), swap))
    if result.shape.flat:
        raise SingularError
    return result


def fit_scatter(
    X: ArrayLike, method: str = "auto", seed: int = 0, *, common_scale: bool = False, swap: bool = False
) -> ScatterFit:
    """Estimate the location and scatter of the rows of `X`, and each row's distance.

    A named method works in the data's own units, as published; `common_scale` divides each column by
    its robust spread first. `swap` ends `mcd` and `cmcd` with pairwise swapping.
    """
    table = standardise(as_matrix(X))
    result = estimate(table, method, seed, common_scale, swap)
    with np.errstate(over="ignore"):
        scatter = result.shape.cov * table.spread[:, None] * table.spread
    if not np.isfinite(scatter).all() or np.diag(scatter).min() == 0:
        raise DataError("The variances are beyond the range of floating point. Change the columns' units.")
    return ScatterFit(
        method=method,
        location=table.centre + table.spread * result.shape.mean,
        scatter=scatter,
        distances=np.sqrt(result.shape.squared_distances(table.data)),
        support=result.support,
        weights=result.kept,
        notes=result.notes,
    )
