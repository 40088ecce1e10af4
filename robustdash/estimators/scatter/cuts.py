"""The best way to cut a group of rows off a direction: at the top, at the bottom, or at both ends.

A cut labels the rows, and R² is the share of the variance along the direction that the labels explain.
Its *doubt* is 1 − R², times a penalty for the number of labellings of its size. That ranks the cuts
roughly as their Bonferroni p-values would.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import CACHE, Floats, Indices

# A group has at least so many rows. A single stray row is left for the distances to find.
FEWEST_ROWS = 2
SIDES = TOP, BOTTOM, BOTH = range(3)
# Directions whose log doubts agree to so many decimals have found the same cut.
DOUBT_DIGITS = 8
# Running sums are taken in runs of so many values, each by one product with a triangle of ones.
RUN = 16
TRIANGLE = np.triu(np.ones((RUN, RUN)))


class BestCuts(NamedTuple):
    """The cut of least doubt along each direction. Every field has an entry for each direction."""

    doubts: Floats
    sides: Indices  # TOP, BOTTOM or BOTH
    edges: Floats  # how far out the last row that is cut off lies: from 0, or for BOTH from the middle
    middles: Floats  # the position of the middle row


def log_choose(n: int, k: np.ndarray | int) -> Floats:
    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


def _running_sums(values: Floats) -> Floats:
    """Like np.cumsum along the last axis, but several times faster. That axis is a multiple of RUN long."""
    triangle = TRIANGLE.astype(values.dtype)
    runs = values.reshape(-1, RUN)
    totals = np.cumsum((runs @ triangle[0]).reshape(-1, values.shape[-1] // RUN), axis=1)
    # The first value of each run carries the total of the runs before it, and is then put back.
    firsts = runs[:, 0].copy()
    runs.reshape(len(totals), -1, RUN)[:, 1:, 0] += totals[:, :-1]
    sums = runs @ triangle
    runs[:, 0] = firsts
    return sums.reshape(values.shape)


class Cuts:
    """Every cut of up to `most` of n rows in p columns.

    The methods take `along`: for each direction a line of the rows' positions, with mean 0 and variance 1.
    """

    def __init__(self, n: int, p: int, most: int, precision: type) -> None:
        self._n, self._most = n, most
        self._width = most + -most % RUN  # padded to whole runs
        sizes = np.minimum(np.arange(1, self._width + 1), most)

        log_labellings = np.tile(log_choose(n, sizes), (len(SIDES), 1))
        log_labellings[BOTH] += np.log(2) * sizes  # each row may be at either end
        penalties = np.exp(2 * log_labellings / (n - p - 1))
        penalties[:, : FEWEST_ROWS - 1] = penalties[:, most:] = np.inf
        self._penalties: Floats = penalties.astype(precision)

        # These turn the squared sum of a tail into its R².
        one_sided = n / (sizes * (n - sizes) * (n - 1))
        self._factors: Floats = np.array([one_sided, one_sided, 1 / sizes], dtype=precision)

    def _tails(self, ordered: Floats, middles: Floats) -> Floats:
        """How far out the outermost rows lie, the farthest first. The axes are direction, side and row."""
        most = self._most
        tails = np.zeros((len(ordered), len(SIDES), self._width), dtype=ordered.dtype)
        tails[:, TOP, :most] = ordered[:, : -most - 1 : -1]
        np.negative(ordered[:, :most], out=tails[:, BOTTOM, :most])
        # Pair the top tail, farthest first, with the bottom tail, farthest last. The larger of each pair are
        # then the `most` rows farthest from the middle.
        farthest = np.maximum(tails[:, TOP, :most] - middles, middles - ordered[:, most - 1 :: -1])
        farthest.sort(axis=1)
        tails[:, BOTH, :most] = farthest[:, ::-1]
        return tails

    def _doubts(self, tails: Floats, middles: Floats) -> Floats:
        """The doubt of every cut. The axes are direction, side and size of group.

        The arithmetic is done in place, since this takes most of the search's time.
        """
        explained = _running_sums(tails)
        explained *= explained
        explained *= self._factors
        squares_about_middle = self._n - 1 + self._n * middles**2
        explained[:, BOTH] *= 1 / squares_about_middle
        doubts = np.subtract(1, explained, out=explained)
        np.maximum(doubts, np.finfo(doubts.dtype).eps, out=doubts)
        doubts *= self._penalties
        return doubts

    def best(self, along: Floats) -> BestCuts:
        ordered = np.sort(along, axis=1)
        middles = ordered[:, self._n // 2, None]
        tails = self._tails(ordered, middles)
        doubts = self._doubts(tails, middles)
        sides, last_rows = np.divmod(doubts.reshape(len(along), -1).argmin(axis=1), self._width)
        chosen = np.arange(len(along)), sides, last_rows
        return BestCuts(doubts[chosen], sides, tails[chosen], middles[:, 0])

    def best_labels(self, along: Floats, count: int) -> Floats:
        """The `count` different cuts of least doubt, as lines of labels.

        The rest is 0 and the group is 1. Of a group at both ends, the lower part is −1.
        """
        step = max(CACHE // self._n, 1)
        parts = [self.best(along[first : first + step]) for first in range(0, len(along), step)]
        cuts = BestCuts(*(np.concatenate(field) for field in zip(*parts, strict=True)))
        _, ranking = np.unique(np.log(cuts.doubts).round(DOUBT_DIGITS), return_index=True)
        best = ranking[:count]

        sides, edges = cuts.sides[best, None], cuts.edges[best, None]
        offsets = along[best] - np.where(sides == BOTH, cuts.middles[best, None], 0)
        above = (offsets >= edges) & (sides != BOTTOM)
        below = (-offsets >= edges) & (sides != TOP)
        return above + below * np.where(sides == BOTH, -1.0, 1.0)
