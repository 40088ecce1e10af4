"""Tied values, which would let a half set collapse onto them."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import SD_PER_MAD, Floats, Indices, Mask, median, robust_spread
from robustdash.estimators.scatter.engine import Ellipsoid, ellipsoid

RARE = 0.02  # exceptions up to this share are too few to be their own yardstick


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
        # Stretch and don't add, so that tied columns stay as closely related as they are.
        sd = np.sqrt(np.diag(shape.cov))
        varies = sd > 1e-9 * self.floors
        stretch = np.where(varies & (sd > 0), np.maximum(self.floors / np.maximum(sd, 1e-300), 1), 0)
        cov = shape.cov * np.outer(stretch, stretch) + np.diag(np.where(varies, 0, self.floors**2))
        return ellipsoid(shape.mean, cov)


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
    if len(others) == 0:
        return 0.0
    middle, share = float(others[(len(others) - 1) // 2]), len(others) / len(deviations)
    return middle * (share if len(others) == 1 or share <= RARE else SD_PER_MAD)


def point_mass(data: Floats) -> Mask | None:
    """The copies of one row, where they are a large minority among rows that are otherwise distinct."""
    p, n = data.shape
    sample = data[:, :: n // 2000 + 1]
    copies = copies_of_each_row(sample)
    share = copies.max() / len(copies)
    if p == 1 or copies.max() < 3 or not 0.1 <= share < 0.5 or np.mean(copies == 1) < 0.8 * (1 - share):
        return None
    mass = (data == sample[:, copies.argmax(), None]).all(axis=0)
    return mass if n - mass.sum() >= 3 * (p + 1) else None


def find_ties(data: Floats, sample: Floats, caps: Floats) -> Ties:
    floors, grain = np.zeros(len(data)), np.zeros(len(data))
    few_points = bool(mostly_repeats(copies_of_each_row(sample)).any())
    for j, column in enumerate(sample):
        values, counts = np.unique(column, return_counts=True)
        share = counts.max() / len(column)
        if share > 0.5:
            floors[j] = _spread_of_the_rest(data[j] - median(column))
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
    return Ties(np.minimum(floors, caps), grain, few_points)
