"""Checking the user's X and y, and putting them into the working units that `inputs` describes."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from robustdash.errors import DataError
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, as_matrix, as_vector, median
from robustdash.estimators.regression.inputs import (
    CAP,
    EPSILON,
    WorkingData,
    blocks,
    finite,
    require_enough_rows,
    stacked_columns,
    unit_gram,
    unit_rows,
)

# The response's cap is wider than the predictors', so that a row that was pulled in can stay on its plane.
RESPONSE_CAP = 1e6 * CAP
# A typical raw value is taken to lie so many median deviations from its column's median.
TYPICAL_REACH = 4
# The unit of a tied column is its least deviation from the median, but at least this share of the median one.
LEAST_STEP = 1e-12
# The normal equations are accurate enough if the least eigenvalue of the scaled X'X is above this.
WELL_CONDITIONED = 1e-4
# A column is collinear if the earlier ones leave no more than this share of its length unexplained.
COLLINEAR = 1e-10


class CollinearError(DataError):
    column: int  # the first column of X that adds nothing to those before it


def standardise(X: ArrayLike, y: ArrayLike) -> WorkingData:
    """Check the input, centre and scale it robustly, and decorrelate nearly collinear predictors."""
    raw_x, raw_y = as_matrix(X), as_vector(y)
    n, p = len(raw_x), raw_x.shape[1] + 1
    if len(raw_y) != n:
        raise DataError(f"X has {n} rows but y has {len(raw_y)}. Give one response for each row.")
    require_enough_rows(n, p, p + 1)

    table = stacked_columns(raw_x, raw_y)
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
        for part in blocks(n, p):
            design[:, part] = mixing.T @ design[:, part]
    sizes = finite(np.abs(centres) + TYPICAL_REACH * spreads)
    return WorkingData(
        design, response, levels, raw_x, raw_y, centres, spreads, sizes, mixing, capped, shrinkage
    )


def _centre_and_scale(columns: Floats) -> tuple[Floats, Floats]:
    """Subtract the medians and divide by the median deviations, in place. Returns both."""
    centres, spreads = np.empty(len(columns)), np.empty(len(columns))
    for part in blocks(*columns.shape):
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
    """For each level of a category, the change of coefficients that lifts its rows by 1.

    A column with two values is read as one level. Neighbouring such columns that share no row are read as one
    category, whose remaining rows are its baseline level.
    """
    p, n = design.shape
    low, high = design.min(axis=1), design.max(axis=1)
    intercept = np.eye(p)[0]
    directions: list[Floats] = []
    baselines: list[Floats] = []
    # These are the rows in the current category's levels. At first all are, so that a category is started.
    taken = np.ones(n, dtype=bool)
    for j in np.flatnonzero((low < high) & ((design[:, 0] == low) | (design[:, 0] == high))):
        members = design[j] == high[j]
        if not (members | (design[j] == low[j])).all():
            continue
        if (taken & members).any():  # this column starts a new category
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
    for part in blocks(n, min(p, 16)):
        triangle = linalg.qr(np.vstack([triangle, unit_rows(design[:, part]).T]), mode="r")[0][:p]
    return triangle / abs(triangle[0, 0])


def _refuse_collinear(triangle: Floats, noise: float, names: Indices | None) -> None:
    """Raise a CollinearError for the first predictor that adds nothing, given R of the design's QR."""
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
