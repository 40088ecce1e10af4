"""Tied values, which would let a half set collapse onto them."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import SD_PER_MAD, Floats, Indices, Mask, median, robust_spread
from robustdash.estimators.scatter.engine import Ellipsoid, ellipsoid

ON_PLANE = 1e-5  # in robust standard deviations


@dataclass(frozen=True)
class Ties:
    floors: Floats  # least standard deviation of a column that is mostly one value, else 0
    grain: Floats  # step of a column with few values, else 0
    few_points: bool  # most rows repeat a few points, which are then the bulk and not clusters

    def blur(self, data: Floats, rng: np.random.Generator) -> Floats:
        """Spread the ties out. Only the search sees this; the estimate uses the true values."""
        if not (self.floors.any() or self.grain.any() or self.few_points):
            return data
        noise = np.maximum(self.floors, float(self.few_points))[:, None] * rng.normal(size=data.shape)
        return data + noise + self.grain[:, None] * rng.uniform(-0.5, 0.5, size=data.shape)

    def widen(self, shape: Ellipsoid) -> Ellipsoid:
        if not self.floors.any():
            return shape
        return ellipsoid(shape.mean, shape.cov + np.diag(np.maximum(self.floors**2 - np.diag(shape.cov), 0)))


def copies_of_each_row(data: Floats) -> Indices:
    """How often each row occurs, itself included."""
    signature = np.einsum("i,ij->j", np.sqrt(np.arange(2.0, len(data) + 2)) + np.pi, data)
    _, which, counts = np.unique(signature, return_inverse=True, return_counts=True)
    return counts[which]


def mostly_repeats(copies: Indices) -> Mask:
    """The rows that repeat a few common points, if such rows are the majority."""
    common = copies >= max(3, len(copies) / 20)
    return common & (common.mean() > 0.5)


def _spread_of_the_rest(deviations: Floats) -> float:
    others = np.sort(np.abs(deviations[deviations != 0]))
    if len(others) <= 1:  # a lone exception can't be its own yardstick
        return float(others.sum()) / len(deviations)
    return SD_PER_MAD * float(others[(len(others) - 1) // 2])


def find_ties(data: Floats, sample: Floats) -> Ties:
    floors, grain = np.zeros(len(data)), np.zeros(len(data))
    copies = copies_of_each_row(sample)
    few_points = bool(mostly_repeats(copies).any())
    # Copies of one whole row are a point mass to be found, not a property of any column.
    point_mass = len(data) > 1 and not few_points and copies.max() >= max(3, len(copies) / 10)
    for j, column in enumerate(sample[:, copies < copies.max()] if point_mass else sample):
        values, counts = np.unique(column, return_counts=True)
        share = counts.max() / len(column)
        if np.mean(sample[j] == median(sample[j])) > 0.5:
            floors[j] = _spread_of_the_rest(data[j] - median(sample[j]))
        elif share >= 1 / 3 and len(values) > 10:
            # A spike beside a continuous range, such as zeros among amounts; not a far-off code.
            spike = values[counts.argmax()]
            others = column[column != spike]
            centre, spread, _ = robust_spread(others)
            if abs(spike - centre) <= 3 * spread:
                floors[j] = SD_PER_MAD * median(np.abs(others - spike))
        elif share >= 1 / 5 and len(values) > 2 and counts.max() > 2:
            steps = np.diff(values)
            grain[j] = np.sort(steps)[(len(steps) - 1) // 2]
    return Ties(floors, grain, few_points)


def flat_direction(points: Floats) -> tuple[Floats, int]:
    """A plane (a, b) with a·z = b through the points, and the column whose coefficient is 1.

    The column is the first that the earlier ones determine, so the relation is a short one.
    """
    mean, sd = points.mean(axis=1), points.std(axis=1)
    normal = np.zeros(len(points))
    column = int(np.argmin(sd))
    if sd[column] > 1e-12 * max(abs(mean[column]), 1e-12):
        unit = (points - mean[:, None]).T / sd
        triangle = np.asarray(np.linalg.qr(unit, mode="r"))
        left = np.zeros(len(points))
        left[: len(triangle)] = np.abs(np.diag(triangle)) / np.sqrt(len(unit))
        column = int(np.argmax(left <= max(left.min(), ON_PLANE)))
        slopes = np.linalg.lstsq(triangle[:, :column], triangle[:, column], rcond=None)[0]
        normal[:column] = -np.where(np.abs(slopes) > 1e-7, slopes, 0) * sd[column] / sd[:column]
    normal[column] = 1
    return np.append(normal, normal @ mean), column


def plane_offsets(data: Floats, plane: Floats) -> Floats:
    """How far each row is off the plane, with rounding error set to zero."""
    offsets = plane[:-1] @ data - plane[-1]
    on: Mask = np.abs(offsets) <= ON_PLANE * (1 + np.abs(plane[:-1]) @ np.abs(data))
    return np.where(on, 0.0, offsets)
