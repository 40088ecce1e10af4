"""A regression in working units, in which sums of squares neither overflow nor lose their digits.

A column's *working unit* is its median deviation from its median, and that median is its origin.
`working.standardise` makes these inputs from the user's X and y.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustdash.errors import DataError
from robustdash.estimators.arrays import CACHE, Floats, Indices
from robustdash.progress import checkpoint

EPSILON = float(np.finfo(float).eps)
LARGEST_FLOAT = float(np.finfo(float).max)
# Predictors are pulled in to so many working units: far enough to count as infinite, and near enough to be
# squared a few times.
CAP = 1e50
# A residual of no more working units than this is rounding error.
TINY = 1e-15
# A row with a predictor more working units out than this would swamp the others in X'X.
REMOTE = 1e4
# A row belongs to a level if that level's direction lifts its fitted value by 1, to within this.
LIFT_TOLERANCE = 0.01


def blocks(count: int, size: int, room: int = CACHE) -> Iterator[slice]:
    """Split `count` items, of `size` numbers each, into slices of about `room` numbers.

    There is a checkpoint before each slice, at which the work can be stopped.
    """
    step = max(1, room // size)
    for start in range(0, count, step):
        checkpoint()
        yield slice(start, start + step)


def finite(values: Floats) -> Floats:
    """Replace, in place, what has overflowed by the largest number there is."""
    if np.isfinite(values).all():
        return values
    return np.nan_to_num(values, copy=False, nan=LARGEST_FLOAT)


def pair_products(design: Floats) -> Floats:
    """The product of each pair of columns, in the order of `np.tril_indices`."""
    p, n = design.shape
    products = np.empty((p * (p + 1) // 2, n))
    for j in range(p):
        first = j * (j + 1) // 2
        np.multiply(design[: j + 1], design[j], out=products[first : first + j + 1])
    return products


def unit_rows(design: Floats) -> Floats:
    """The design with each row of data scaled to length 1. The rank is the same, and no row hides others."""
    return design / np.sqrt(np.einsum("ij,ij->j", design, design))


def unit_gram(design: Floats) -> Floats:
    """X'X of the `unit_rows`."""
    gram = np.zeros((len(design), len(design)))
    for part in blocks(design.shape[1], len(design)):
        block = unit_rows(design[:, part])
        gram += block @ block.T
    return gram


def stacked_columns(x: Floats, y: Floats) -> Floats:
    """A line of ones, a line for each predictor, and a line for the response, each contiguous in memory."""
    table = np.empty((x.shape[1] + 2, len(x)))
    table[0], table[-1] = 1.0, y
    for part in blocks(len(x), len(table)):
        table[1:-1, part] = x[part].T
    return table


def require_enough_rows(n: int, p: int, needed: int) -> None:
    if n < needed:
        raise DataError(
            f"Too few rows: with {p - 1} predictor{'' if p == 2 else 's'} this fit needs at least "
            f"{needed}, and there are {n}. Add rows or use fewer predictors."
        )


@dataclass(frozen=True)
class RegressionInput:
    """What the searches work on. Coefficients and residuals may carry a leading axis of many fits."""

    design: Floats  # p by n, intercept included
    y: Floats
    levels: Floats  # for each level of a category, the change of coefficients that lifts its rows by 1

    @property
    def n(self) -> int:
        return self.design.shape[1]

    @property
    def p(self) -> int:
        return self.design.shape[0]

    @property
    def coverage(self) -> int:
        """The size of the half set that gives the highest breakdown value."""
        return (self.n + self.p + 1) // 2

    @cached_property
    def products(self) -> Floats:
        """One multiplication by these gives many weighted X'X."""
        return pair_products(self.design)

    @cached_property
    def level_rows(self) -> list[Indices]:
        """The rows of each of the `levels`."""
        parts = blocks(len(self.levels), self.n, room=16 * CACHE)
        lifts = (lift for part in parts for lift in self.levels[part] @ self.design)
        return [np.flatnonzero(np.abs(lift - 1) < LIFT_TOLERANCE) for lift in lifts]

    @cached_property
    def has_remote_rows(self) -> bool:
        """Whether some row is so far out that it would swamp the others in X'X."""
        return bool(max(self.design.max(), -self.design.min()) > REMOTE)

    def residuals(self, coef: Floats) -> Floats:
        fitted = coef @ self.design
        return np.subtract(self.y, fitted, out=fitted)

    def rows(self, chosen: Indices) -> "RegressionInput":
        return RegressionInput(self.design.take(chosen, axis=1), self.y[chosen], self.levels)


@dataclass(frozen=True)
class WorkingData(RegressionInput):
    """A whole regression in working units, with the way back to the user's units."""

    raw_x: Floats
    raw_y: Floats
    # The next three have an entry for each predictor, and a last one for the response.
    centres: Floats
    spreads: Floats
    sizes: Floats  # the size of a typical raw value, which sets its rounding error
    mixing: Floats  # takes working coefficients to those of the centred and scaled columns
    capped: Indices  # the rows that were pulled in to CAP
    shrinkage: Floats  # for each capped row, what its predictors were divided by

    @property
    def unit(self) -> float:
        """One working unit of the response."""
        return float(self.spreads[-1])

    def require_rows(self, needed: int) -> None:
        require_enough_rows(self.n, self.p, needed)

    def original_coef(self, coef: Floats) -> Floats:
        result = self._uncentred() @ coef * self._coef_units()
        result[0] += self.centres[-1]
        return result

    def original_errors(self, root: Floats) -> Floats:
        """Standard errors in the user's units, from a working covariance matrix root @ root.T."""
        return np.hypot.reduce(self._uncentred() @ root, axis=1, initial=0.0) * self._coef_units()

    def original_residuals(self, coef: Floats) -> Floats:
        residuals = self.residuals(coef) * self.unit
        if len(self.capped):
            original = self.original_coef(coef)
            fitted = original[0] + self.raw_x[self.capped] @ original[1:]
            residuals[self.capped] = self.raw_y[self.capped] - fitted
        return finite(residuals)

    def uncapped(self) -> "WorkingData":
        """The same regression in units so coarse that no row is capped, for fits that follow every row."""
        if not len(self.capped):
            return self
        largest = np.append(np.abs(self.raw_x).max(axis=0), np.abs(self.raw_y).max())
        spreads = np.maximum(self.spreads, largest / CAP)
        table = stacked_columns(self.raw_x, self.raw_y)
        table[1:] = table[1:] / spreads[:, None] - (self.centres / spreads)[:, None]
        return replace(
            self,
            design=table[:-1],
            y=table[-1],
            levels=self.levels[:0],
            spreads=spreads,
            mixing=np.eye(self.p),
            capped=self.capped[:0],
            shrinkage=self.shrinkage[:0],
        )

    def _uncentred(self) -> Floats:
        """The matrix that takes working coefficients to those of columns that are scaled, but not centred."""
        result = self.mixing.copy()
        result[0] -= (self.centres / self.spreads)[:-1] @ self.mixing[1:]
        return result

    def _coef_units(self) -> Floats:
        return self.unit / np.append(1.0, self.spreads[:-1])
