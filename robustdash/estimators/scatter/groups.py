"""Find a minority of rows that a hyperplane separates from the rest by more than chance allows.

A tight cluster shrinks the determinant of any half set that holds it, so it wins the MCD's contest.
Here tightness earns nothing: only the shift of the group's mean counts. For a fixed labelling of
normal rows, R² of the labels on the columns has a Beta distribution. A Bonferroni bound over every
labelling therefore holds however hard the search tries.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Mask, median
from robustdash.estimators.scatter.engine import fit_rows

SIGNIFICANCE = 0.02  # for one search, shared among all sizes of group
SEPARATION = 4.0  # in standard deviations of the rest; either half of a uniform column reaches 3.5
SEED_ROWS = 100
SURVIVORS = (24, 12, 6, 4, 3, 1)  # directions kept after each round of refinement


@dataclass(frozen=True)
class Slab:
    """The rest lies between two parallel planes, and the group beyond one or both."""

    normal: Floats
    low: float
    high: float

    def excludes(self, data: Floats) -> Mask:
        position = self.normal @ data
        return (position < self.low) | (position > self.high)


def seed_rows(n: int, rng: np.random.Generator) -> np.ndarray:
    return np.arange(n) if n <= SEED_ROWS else rng.choice(n, SEED_ROWS, replace=False)


def _unit(directions: Floats) -> Floats:
    lengths = np.sqrt(np.einsum("ij,ij->i", directions, directions))
    return directions / np.maximum(lengths, 1e-300)[:, None]


def first_directions(data: Floats, white: Floats, rng: np.random.Generator) -> Floats:
    """Directions in the whitened space along which a group might show."""
    p, n = data.shape
    rows = seed_rows(n, rng)
    centred = data - data.mean(axis=1)[:, None]
    components = np.linalg.eigh(centred @ centred.T)[1].T
    # A shifted cloud shows on the columns' own scale; a point mass, along its own whitened row.
    plain = np.vstack([np.eye(p), components, data[:, rows[::2]].T - median(data)]) @ (centred @ white.T)
    own = _unit(white[:, rows].T)
    skewed, bimodal = own[::2], own[1::2]
    for _ in range(5):
        skewed = _unit((skewed @ white) ** 2 @ white.T)
        along = bimodal @ white
        cubes = along * along * along
        kurtosis = np.einsum("ij,ij->i", cubes, along)[:, None]
        bimodal = _unit(bimodal - 0.15 * (cubes @ white.T - kurtosis * bimodal) / n)
    return np.vstack([_unit(plain), own, skewed, bimodal])


def _log_choose(n: int, k: np.ndarray | int) -> Floats:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _best_labels(along: Floats, cost: Floats, p: int, count: int) -> Floats:
    """Labels (−1, 0, 1) of the `count` most telling cuts: off the top, the bottom, or both ends."""
    n, most = along.shape[1], cost.shape[1]
    sizes = np.arange(1, most + 1)
    ordered = np.sort(along, axis=1)
    middle = ordered[:, n // 2, None]
    tails = np.empty((len(along), 3, most), dtype=along.dtype)
    tails[:, 0] = ordered[:, : -most - 1 : -1]
    tails[:, 1] = -ordered[:, :most]
    tails[:, 2] = np.sort(np.abs(ordered - middle))[:, : -most - 1 : -1]
    share = np.cumsum(tails, axis=2)  # becomes 1 − R², then its logarithm, in place
    share *= share
    share[:, :2] *= (n / (sizes * (n - sizes) * (1 - n))).astype(along.dtype)
    share[:, 2] /= sizes.astype(along.dtype) * (1 - n - n * middle**2)
    share += 1
    np.log(np.maximum(share, np.finfo(along.dtype).eps, out=share), out=share)
    share += (2 * cost / (n - p - 1)).astype(along.dtype)
    doubt = share.reshape(len(along), -1)
    best = np.unique(doubt.min(axis=1).round(8), return_index=True)[1][:count]
    side, size = np.divmod(doubt[best].argmin(axis=1), most)
    edge, along, side = tails[best, side, size, None], along[best], side[:, None]
    both = np.sign(along - middle[best]) * (np.abs(along - middle[best]) >= edge)
    return np.where(side == 2, both, np.where(side == 0, along, -along) >= edge).astype(float)


def _log_p_value(white: Floats, labels: Floats) -> float:
    p, n = white.shape
    size = int(np.count_nonzero(labels))
    explained = min(((white @ labels) ** 2).sum() / (n * labels.var() * (n - 1)), 1 - 1e-16)
    tail = special.betainc((n - p - 1) / 2, p / 2, 1 - explained)
    if tail == 0:
        return -np.inf
    signs = size * np.log(2) if labels.min() < 0 < labels.max() else 0
    return float(np.log(tail) + _log_choose(n, size) + signs)


def _stands_apart(group: Floats, rest: Floats) -> bool:
    """Far off, and across a valley. The long tail of skewed data has no valley, and is left alone."""
    offsets = np.concatenate([group, rest]) - rest.mean()
    # The lower quartile is for two clusters in line, where the nearer would fill the farther's valley.
    for reach in np.quantile(group, [0.5, 0.25]) - rest.mean():
        valley, peak = (np.sum(np.abs(offsets - place * reach) <= 0.15 * reach) for place in (0.58, 1))
        if reach > SEPARATION * rest.std() and 2 * valley <= peak:
            return True
    return False


def separated_group(data: Floats, most: int, rng: np.random.Generator) -> Slab | None:
    """The clearest group of at most `most` rows, or None."""
    p, n = data.shape
    most = min(most, (n - 1) // 2, n - p - 2)
    if most < 2 or (shape := fit_rows(data)).flat:
        return None
    white = shape.whiten(data)
    directions = first_directions(data, white, rng)
    sizes = np.arange(1, most + 1)
    cost = _log_choose(n, sizes) + np.log(2) * np.outer([0, 0, 1], sizes)  # log of the number of labellings
    cost[:, 0] = np.inf  # single rows are left to the distances
    along: np.ndarray = (directions @ white).astype(np.float32)  # enough to screen the many first directions
    for count in SURVIVORS:
        labels = _best_labels(along, cost, p, count)
        directions = _unit(labels @ white.T)
        along = directions @ white
    label = labels[0]
    if not 2 <= np.count_nonzero(label) <= most or _log_p_value(white, label) > np.log(SIGNIFICANCE / most):
        return None
    normal = directions[0] @ shape.whitener
    position = normal @ data
    rest = position[label == 0]
    bounds = {-1: -np.inf, 1: np.inf}
    for sign in (-1, 1):
        group = sign * position[label == sign]
        if len(group) and _stands_apart(group, sign * rest):
            bounds[sign] = sign * (group.min() + (sign * rest).max()) / 2
    slab = Slab(normal, bounds[-1], bounds[1])
    return slab if 0 < slab.excludes(data).sum() <= most else None
