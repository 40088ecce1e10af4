"""Find a minority of rows that a hyperplane separates from the rest by more than chance allows.

A tight cluster shrinks the determinant of any half set that holds it, so it wins the MCD's contest.
Here tightness earns nothing: only the shift of the group's mean counts. For a fixed labelling of
normal rows, R² of the labels on the columns has a Beta distribution. A Bonferroni bound over every
labelling therefore holds however hard the search tries.

1. Label the rows by the best cut (`cuts`) along each of many rough directions (`directions`).
2. Turn each direction to the one that best tells its labels apart, cut again, and keep fewer each time.
3. Test the last labelling against the Bonferroni bound.
4. Believe each end of it only if it lies far off, across a valley.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.scatter.cuts import FEWEST_ROWS, Cuts, log_choose
from robustdash.estimators.scatter.directions import first_directions, unit_lines
from robustdash.estimators.scatter.engine import fit_rows

# One search finds a group in normal data with at most this chance, which all sizes of group share.
SIGNIFICANCE = 0.02
# R² is capped at this, since rounding can carry it past 1.
MOST_EXPLAINED = 1 - 1e-16
# So many directions are kept after step 1, and after each round of step 2.
FIRST_SURVIVORS = 24
SURVIVORS = (12, 6, 4, 3, 1)
# Among more than SCREENED_ROWS rows, step 1 first tries the directions on a sample of that size, and keeps
# the best SCREENED_DIRECTIONS. It does so only if the sample has SCREENED_PER_COLUMN rows for each column.
SCREENED_ROWS = 500
SCREENED_PER_COLUMN = 25
SCREENED_DIRECTIONS = 32

# A group must lie more standard deviations of the rest than this from the rest's mean. One half of a uniform
# column lies 3.5 from the other.
SEPARATION = 4.0
# The group's peak is sought at these of its quantiles. The second is for two clusters in line, where the
# nearer would fill the farther's valley.
PEAK_QUANTILES = (0.5, 0.25)
# The valley is sought at this share of the way from the rest to the peak.
VALLEY_PLACE = 0.58
# Rows count as in the valley, or at the peak, if they lie within this share of that way from it.
WINDOW = 0.15
# The valley may hold at most so many rows for each row at the peak.
VALLEY_DEPTH = 0.5


@dataclass(frozen=True)
class Slab:
    """The rest lies between two parallel planes, and the group beyond one or both."""

    normal: Floats
    low: float
    high: float

    def excludes(self, data: Floats) -> Mask:
        position = self.normal @ data
        return (position < self.low) | (position > self.high)


def _screened(directions: Floats, white: np.ndarray, most: int, rng: np.random.Generator) -> Floats:
    """The directions that cut a sample of the rows best, if the rows are many."""
    p, n = white.shape
    if n <= SCREENED_ROWS or SCREENED_PER_COLUMN * p > SCREENED_ROWS:
        return directions
    along = directions @ white[:, rng.choice(n, SCREENED_ROWS, replace=False)]
    along -= along.mean(axis=1, keepdims=True)
    along = unit_lines(along) * np.float32(np.sqrt(SCREENED_ROWS - 1))
    most_in_sample = max(most * SCREENED_ROWS // n, FEWEST_ROWS)
    doubts = Cuts(SCREENED_ROWS, p, most_in_sample, np.float32).best(along).doubts
    return directions[np.argsort(doubts)[:SCREENED_DIRECTIONS]]


def _first_labels(data: Floats, white: Floats, most: int, rng: np.random.Generator) -> Floats:
    """Step 1: a line of labels for each of the best cuts. Single precision is enough at this stage."""
    p, n = data.shape
    single_precision = white.astype(np.float32)
    directions = _screened(first_directions(data, white, rng), single_precision, most, rng)
    return Cuts(n, p, most, np.float32).best_labels(directions @ single_precision, FIRST_SURVIVORS)


def _discriminants(labels: Floats, white: Floats) -> Floats:
    """For each line of labels, Fisher's direction. In whitened data that is the regression on the columns."""
    return unit_lines(labels @ white.T)


def _refined(labels: Floats, white: Floats, most: int) -> Floats:
    """Step 2: improve the cuts round by round. The result is the best one, as a single line of labels."""
    p, n = white.shape
    cuts = Cuts(n, p, most, np.float64)
    for count in SURVIVORS:
        labels = cuts.best_labels(_discriminants(labels, white) @ white, count)
    return labels


def _is_significant(labels: Floats, white: Floats, most: int) -> bool:
    """Step 3: whether the columns explain the labels better than any labelling of normal rows would allow."""
    p, n = white.shape
    size = int(np.count_nonzero(labels))
    if not FEWEST_ROWS <= size <= most:
        return False
    explained = ((white @ labels) ** 2).sum() / (n * labels.var() * (n - 1))
    chance = special.betainc((n - p - 1) / 2, p / 2, 1 - min(explained, MOST_EXPLAINED))
    if chance == 0:
        return True
    at_both_ends = labels.min() < 0 < labels.max()
    log_signs = size * np.log(2) if at_both_ends else 0
    log_bound = np.log(chance) + log_choose(n, size) + log_signs
    return bool(log_bound <= np.log(SIGNIFICANCE / most))


def _stands_apart(group: Floats, rest: Floats) -> bool:
    """Step 4: whether the group lies far above the rest, across a valley.

    The long tail of skewed data has no valley, and so is left alone.
    """
    centre, least_peak = rest.mean(), SEPARATION * rest.std()
    offsets = np.concatenate([group, rest]) - centre
    places = np.multiply(PEAK_QUANTILES, len(group) - 1)
    for peak in np.interp(places, np.arange(len(group)), np.sort(group)) - centre:
        in_valley = np.count_nonzero(np.abs(offsets - VALLEY_PLACE * peak) <= WINDOW * peak)
        at_peak = np.count_nonzero(np.abs(offsets - peak) <= WINDOW * peak)
        if peak > least_peak and in_valley <= VALLEY_DEPTH * at_peak:
            return True
    return False


def _boundary(group: Floats, rest: Floats) -> float:
    """Halfway from the rest to a group above it; infinite if no group stands apart there."""
    if len(group) and _stands_apart(group, rest):
        return (group.min() + rest.max()) / 2
    return np.inf


def separated_group(data: Floats, most: int, rng: np.random.Generator) -> Slab | None:
    """The clearest group of at most `most` rows, or None."""
    p, n = data.shape
    most = min(most, (n - 1) // 2, n - p - 2)
    if most < FEWEST_ROWS:
        return None
    shape = fit_rows(data)
    if shape.flat:
        return None
    white = shape.whiten(data)
    winner = _refined(_first_labels(data, white, most, rng), white, most)
    labels = winner[0]
    if not _is_significant(labels, white, most):
        return None

    normal = _discriminants(winner, white)[0] @ shape.whitener
    position = normal @ data
    below, rest, above = (position[labels == label] for label in (-1, 0, 1))
    slab = Slab(normal, low=-_boundary(-below, -rest), high=_boundary(above, rest))
    return slab if 0 < slab.excludes(data).sum() <= most else None
