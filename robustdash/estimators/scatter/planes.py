"""Planes that hold most rows, exactly or too nearly for a covariance matrix to tell."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robustdash.estimators.arrays import Floats, median
from robustdash.estimators.scatter.engine import Estimate, SingularError

ROUNDING = 1e-10  # in robust standard deviations
WIDEST = 1.5  # the most spread, in the same unit, that rows off a plane may claim for themselves


def _first_determined(unit: Floats) -> int:
    """The first column that the earlier ones determine, so that the relation is a short one."""
    left = np.zeros(unit.shape[1])
    diagonal = np.diag(np.asarray(np.linalg.qr(unit, mode="r")))
    left[: len(diagonal)] = np.abs(diagonal) / np.sqrt(len(unit))
    return int(np.argmax(left <= max(left.min(), 1e-5)))


def flat_direction(points: Floats) -> tuple[Floats, int]:
    """A plane (a, b) with a·z = b through nearly all the points, and the column whose coefficient is 1."""
    points = points[:, :: max(points.shape[1] // 20_000, 1)]
    mean, sd = points.mean(axis=1), points.std(axis=1)
    plane, column = np.zeros(len(points) + 1), int(np.argmin(sd))
    if sd[column] <= 1e-12 * max(abs(mean[column]), 1e-12):
        plane[[column, -1]] = 1, mean[column]
        return plane, column
    unit = (points.T - mean) / sd
    column = _first_determined(unit)
    design, target = np.column_stack([unit[:, :column], np.ones(len(unit))]), unit[:, column]
    rows, terms = np.ones(len(unit), dtype=bool), np.ones(column + 1, dtype=bool)
    for step in range(
        5
    ):  # trim the rows that miss the plane slightly, and then the terms that are only noise
        coef = np.zeros(column + 1)
        coef[terms] = np.linalg.lstsq(design[np.ix_(rows, terms)], target[rows], rcond=None)[0]
        misses = np.abs(target - design @ coef)
        noise = max(float(median(misses)), 1e-13)
        rows = misses <= 8 * noise
        if step == 3:
            terms[:-1] = np.abs(coef[:-1]) > 20 * noise
    plane[: column + 1] = *(-coef[:-1] * sd[column] / sd[:column]), 1
    plane[-1] = plane[:-1] @ mean + coef[-1] * sd[column]
    return plane, column


def plane_offsets(data: Floats, plane: Floats) -> Floats:
    """How far each row is off the plane, with floating-point error set to zero."""
    offsets = plane[:-1] @ data - plane[-1]
    return np.where(np.abs(offsets) <= ROUNDING * (1 + np.abs(plane[:-1]) @ np.abs(data)), 0.0, offsets)


def fit_beside_planes(
    data: Floats, fit: Callable[[Floats, Floats], Estimate], caps: Floats | None = None
) -> Estimate:
    """Where a fit is flat, put the offset from its plane in place of one column, and fit again.

    `fit` takes the data and, for each column, the most spread that it may get on account of ties.
    """
    caps = np.full(len(data), np.inf) if caps is None else caps
    estimate = fit(data, caps)
    if not estimate.shape.flat:
        return estimate
    plane, column = flat_direction(data[:, estimate.kept])
    offsets, is_column = plane_offsets(data, plane), np.arange(len(data)) == column
    if caps[column] == WIDEST or not offsets.any():
        raise SingularError
    unit = float(median(np.abs(offsets))) or 1.0
    sheared, shear = data.copy(), np.eye(len(data))
    sheared[column], shear[column] = np.clip(offsets / unit, -1e100, 1e100), plane[:-1] / unit
    inner = fit_beside_planes(sheared, fit, np.where(is_column, WIDEST, caps))
    back = np.linalg.inv(shear)
    shape = replace(
        inner.shape,
        mean=back @ (inner.shape.mean + plane[-1] / unit * is_column),
        cov=back @ inner.shape.cov @ back.T,
        whitener=inner.shape.whitener @ shear,
    )
    note = "Most rows satisfy an almost exact linear relation, so small departures from it count as large."
    return replace(inner, shape=shape, notes=(note,), planes=(plane,))
