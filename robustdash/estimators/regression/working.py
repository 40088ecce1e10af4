"""A regression in working units, in which sums of squares neither overflow nor lose their digits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from robustdash.errors import DataError
from robustdash.estimators.arrays import CACHE, NEAR_ZERO, Floats, Indices, as_matrix, as_vector, median
from robustdash.progress import checkpoint

EPSILON = float(np.finfo(float).eps)
LARGEST_FLOAT = float(np.finfo(float).max)
CAP = 1e50  # in working units: far enough to count as infinite, near enough to square a few times
TINY = 1e-15  # in working units, a residual this small is rounding error
RESPONSE_CAP = 1e6 * CAP  # wider, so that a capped row can stay on its plane
REMOTE = 1e4  # working units; a farther row would swamp the others in X'X
LIFT_TOLERANCE = 0.01  # a level's rows are lifted by 1, to within this
TYPICAL_REACH = 4  # median deviations from the centre, for the size of a typical raw value
LEAST_STEP = 1e-12  # of a tied column's median step
WELL_CONDITIONED = 1e-4  # the least eigenvalue of the scaled X'X, for the normal equations to do
COLLINEAR = 1e-10  # the share of a column's length that the earlier ones leave over


def batches(count: int, size: int, room: int = CACHE) -> Iterator[slice]:
    """Split `count` items, of `size` numbers each, into runs of about `room` numbers. Work may stop at each."""
    step = max(1, room // size)
    for start in range(0, count, step):
        checkpoint()
        yield slice(start, start + step)


def pair_products(design: Floats) -> Floats:
    """The product of each pair of columns, in the order of `np.tril_indices`."""
    p, n = design.shape
    products = np.empty((p * (p + 1) // 2, n))
    for j in range(p):
        first = j * (j + 1) // 2
        np.multiply(design[: j + 1], design[j], out=products[first : first + j + 1])
    return products


class CollinearError(DataError):
    column: int  # the first one of X that adds nothing to those before it


@dataclass(frozen=True)
class RegressionInput:
    """What the searches work on. Coefficients and residuals carry a leading axis of candidate fits."""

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
        parts = batches(len(self.levels), self.n, room=16 * CACHE)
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
class Data(RegressionInput):
    """The whole problem, with the way back to the user's units."""

    raw_x: Floats
    raw_y: Floats
    centres: Floats  # of the predictors, and last the response
    spreads: Floats
    sizes: Floats  # of typical raw values, which set their rounding error
    mixing: Floats  # working coefficients -> coefficients of the centred and scaled columns
    capped: Indices  # rows that were pulled in to CAP
    shrinkage: Floats  # by how much, for their predictors

    @property
    def unit(self) -> float:
        """One working unit of the response."""
        return float(self.spreads[-1])

    def require_rows(self, needed: int) -> None:
        _require_rows(self.n, self.p, needed)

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

    def uncapped(self) -> "Data":
        """The problem in units so coarse that no row is capped, for fits that follow every row."""
        if not len(self.capped):
            return self
        largest = np.append(np.abs(self.raw_x).max(axis=0), np.abs(self.raw_y).max())
        spreads = np.maximum(self.spreads, largest / CAP)
        table = _stacked(self.raw_x, self.raw_y)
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
        result = self.mixing.copy()
        result[0] -= (self.centres / self.spreads)[:-1] @ self.mixing[1:]
        return result

    def _coef_units(self) -> Floats:
        return self.unit / np.append(1.0, self.spreads[:-1])


def finite(values: Floats) -> Floats:
    """Replace, in place, what has overflowed by the largest number there is."""
    if np.isfinite(values).all():
        return values
    return np.nan_to_num(values, copy=False, nan=LARGEST_FLOAT)


def standardise(X: ArrayLike, y: ArrayLike) -> Data:
    """Check the input, centre and scale it robustly, and decorrelate nearly collinear predictors."""
    raw_x, raw_y = as_matrix(X), as_vector(y)
    n, p = len(raw_x), raw_x.shape[1] + 1
    if len(raw_y) != n:
        raise DataError(f"X has {n} rows but y has {len(raw_y)}. Give one response for each row.")
    _require_rows(n, p, p + 1)

    table = _stacked(raw_x, raw_y)
    centres, spreads = _centre_and_scale(table[1:])
    design, response = table[:-1], table[-1]
    levels = _level_directions(design)
    capped, shrinkage = _cap(table)

    mixing: Floats = np.eye(p)
    triangle = _triangle_if_ill_conditioned(design)
    if triangle is not None:
        # A column with a large offset has lost digits, so a relation holds in it only roughly.
        noise = COLLINEAR + 8 * EPSILON * np.abs(centres / spreads)[:-1].max()
        _refuse_collinear(triangle, noise, getattr(X, "columns", None))
        mixing, levels = np.linalg.inv(triangle).astype(float), levels @ triangle.T
        for part in batches(n, p):
            design[:, part] = mixing.T @ design[:, part]
    sizes = finite(np.abs(centres) + TYPICAL_REACH * spreads)
    return Data(design, response, levels, raw_x, raw_y, centres, spreads, sizes, mixing, capped, shrinkage)


def unit_rows(design: Floats) -> Floats:
    """Every row at length 1. The rank is the same, and no row can hide the others."""
    return design / np.sqrt(np.einsum("ij,ij->j", design, design))


def unit_gram(design: Floats) -> Floats:
    gram = np.zeros((len(design), len(design)))
    for part in batches(design.shape[1], len(design)):
        block = unit_rows(design[:, part])
        gram += block @ block.T
    return gram


def _require_rows(n: int, p: int, needed: int) -> None:
    if n < needed:
        raise DataError(
            f"Too few rows: with {p - 1} predictor{'' if p == 2 else 's'} this fit needs at least "
            f"{needed}, and there are {n}. Add rows or use fewer predictors."
        )


def _stacked(x: Floats, y: Floats) -> Floats:
    """Ones, predictors and response, each contiguous in memory."""
    table = np.empty((x.shape[1] + 2, len(x)))
    table[0], table[-1] = 1.0, y
    for part in batches(len(x), len(table)):
        table[1:-1, part] = x[part].T
    return table


def _centre_and_scale(columns: Floats) -> tuple[Floats, Floats]:
    """Subtract the medians and divide by the median deviations, in place."""
    centres, spreads = np.empty(len(columns)), np.empty(len(columns))
    for part in batches(*columns.shape):
        block = columns[part].squeeze()  # one long column has a quicker median
        centres[part] = median(block)
        columns[part] -= centres[part, None]
        spreads[part] = median(np.abs(finite(block)))
    for tied in np.flatnonzero(spreads == 0):
        # The smallest step is the only unit that outliers cannot inflate.
        steps = np.abs(columns[tied][columns[tied] != 0])
        spreads[tied] = max(steps.min(), LEAST_STEP * float(median(steps))) if len(steps) else 1.0
    columns /= spreads[:, None]
    finite(columns)
    return centres, spreads


def _cap(table: Floats) -> tuple[Indices, Floats]:
    """Pull rows in to about CAP, in place. Returns them, and what their predictors were divided by."""
    if max(table.max(), -table.min()) <= CAP:
        return np.empty(0, dtype=np.intp), np.empty(0)
    capped = np.flatnonzero(np.maximum(table.max(axis=0), -table.min(axis=0)) > CAP)
    shrinkage = np.maximum(np.abs(table[:-1, capped]).max(axis=0) / CAP, 1.0)
    table[1:-1, capped] /= shrinkage
    # A huge response shrinks with its predictors, so that the row stays on the same planes.
    table[-1, capped] /= np.where(np.abs(table[-1, capped]) > CAP, shrinkage, 1.0)
    np.clip(table[-1], -RESPONSE_CAP, RESPONSE_CAP, out=table[-1])
    return capped, shrinkage


def _level_directions(design: Floats) -> Floats:
    """Read two-valued columns as levels, and a run of mutually exclusive ones as one category."""
    p, n = design.shape
    low, high = design.min(axis=1), design.max(axis=1)
    intercept = np.eye(p)[0]
    directions: list[Floats] = []
    baselines: list[Floats] = []
    taken = np.ones(n, dtype=bool)
    for j in np.flatnonzero((low < high) & ((design[:, 0] == low) | (design[:, 0] == high))):
        members = design[j] == high[j]
        if not (members | (design[j] == low[j])).all():
            continue
        if (taken & members).any():
            taken[:] = False
            baselines.append(intercept.copy())
        taken |= members
        directions.append((np.eye(p)[j] - low[j] * intercept) / (high[j] - low[j]))
        baselines[-1] -= directions[-1]
    return np.array(directions + baselines).reshape(-1, p)


def _triangle_if_ill_conditioned(design: Floats) -> Floats | None:
    """R of the QR decomposition, or None when the normal equations are accurate as they stand."""
    p, n = design.shape
    gram = unit_gram(design)
    lengths = np.sqrt(np.maximum(gram.diagonal(), NEAR_ZERO))
    if np.linalg.eigvalsh(gram / lengths / lengths[:, None])[0] > WELL_CONDITIONED:
        return None
    triangle = np.zeros((p, p))
    for part in batches(n, min(p, 16)):
        triangle = linalg.qr(np.vstack([triangle, unit_rows(design[:, part]).T]), mode="r")[0][:p]
    return triangle / abs(triangle[0, 0])


def _refuse_collinear(triangle: Floats, noise: float, names: Indices | None) -> None:
    lengths = np.linalg.norm(triangle, axis=0)
    redundant = np.flatnonzero(np.abs(triangle.diagonal()) <= noise * lengths)
    if len(redundant):
        j = int(redundant[0])
        name = j if names is None else repr(str(names[j - 1]))
        cause = "has the same value in every row" if lengths[j] == 0 else "is collinear with those before it"
        error = CollinearError(f"Predictor {name} {cause}, so its effect cannot be estimated. Leave it out.")
        error.column = j - 1
        raise error


def independent_columns(X: Floats) -> Indices:
    """The columns that are neither constant nor an exact linear function of those before them."""
    kept = np.flatnonzero(np.ptp(X, axis=0) > 0)
    # With so few rows, the later columns are functions of the earlier ones whatever they hold.
    while 0 < len(kept) < len(X) - 1:
        try:
            standardise(X[:, kept], np.zeros(len(X)))
            break
        except CollinearError as error:
            kept = np.delete(kept, error.column)
    return kept
