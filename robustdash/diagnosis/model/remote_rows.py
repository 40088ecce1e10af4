"""Rows that are strange with no single wrong cell, and the order of those that aren't strange at all."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.model.scores import Distances
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.categories import level_codes
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.leaps import Leaps, leaps_in_distances
from robustdash.estimators.cells.remoteness import Neighbours, learn_neighbours
from robustdash.progress import steps

# Remoteness is measured to NEIGHBOURS rows, or to NEIGHBOURS_IF_LONG in a table of over LONG rows, since each
# of them costs a distance for every row. NumPy selects among up to 64 values over twice as fast as among 100.
NEIGHBOURS, NEIGHBOURS_IF_LONG, LONG = 1000, 64, 20_000
# Rows are ranked this many at a time.
ROWS_RANKED_AT_ONCE = 4000
# A row is at least borderline only beyond this many times the outlier cutoff for normal data.
FAR_CUTOFFS = 2.0
# A regular row's worst score, as a share of the borderline cutoff, is raised to this power. So it lifts the
# row's rank only as it nears that cutoff.
CELL_POWER = 6


def _raw(adaptation: Adaptation, rows: Indices | slice) -> Floats:
    return np.array([column.raw[rows] for column in adaptation.columns])


@dataclass(frozen=True)
class RemoteRows:
    leaps: Leaps  # in the robust distances
    far: float  # the robust distance beyond which a row is at least borderline
    neighbours: Neighbours
    usual: float  # the remoteness of a middling row

    def beyond_a_leap(self, adaptation: Adaptation, distances: Distances) -> Mask:
        n = len(distances.values)
        codes = level_codes(adaptation.categories, slice(None), n)
        return self.leaps.beyond(distances.values, codes, np.zeros(n, dtype=np.intp))

    def ranked(self, adaptation: Adaptation, scores: Floats, borderline: float) -> Floats:
        """The `scores`, with those of the regular rows rising with their remoteness towards the borderline."""
        ranked, regular = scores.copy(), np.flatnonzero(scores <= borderline)
        for first in steps(range(0, len(regular), ROWS_RANKED_AT_ONCE), "Ranking the rows"):
            rows = regular[first : first + ROWS_RANKED_AT_ONCE]
            remoteness = self.neighbours.remoteness(_raw(adaptation, rows))
            by_remoteness = remoteness / (remoteness + self.usual)
            ranked[rows] = borderline * np.maximum(by_remoteness, (scores[rows] / borderline) ** CELL_POWER)
        return ranked


def learn_remote_rows(
    adaptation: Adaptation, distances: Distances | None, outliers: Mask, borderline_rate: float
) -> RemoteRows:
    """Find the leaps in the distances, the distance that is far, and the rows that remoteness is measured to.

    `outliers` marks the rows whose cells make them outliers. `borderline_rate` is the share of clean rows
    that are borderline.
    """
    n, sample = len(adaptation.apart), adaptation.sample
    # Without distances, no row is beyond a leap or far.
    leaps, far = Leaps(np.full((1, 2), [-np.inf, np.inf])), np.inf
    if distances:
        others = np.flatnonzero(~adaptation.apart)
        sizes = [len(each.levels) for each in adaptation.categories]
        codes = level_codes(adaptation.categories, others, len(others))
        leaps = leaps_in_distances(distances.values[others], distances.cutoffs.outlier, codes, sizes)
        rest = distances.values[~adaptation.apart & ~outliers]
        if len(rest):
            far = max(FAR_CUTOFFS * distances.cutoffs.outlier, float(np.quantile(rest, 1 - borderline_rate)))
    raw = _raw(adaptation, sample)
    kept = evenly(np.arange(len(sample)), NEIGHBOURS_IF_LONG if n > LONG else NEIGHBOURS)
    neighbours = learn_neighbours(raw, kept)
    usual = float(np.median(neighbours.remoteness(raw[:, kept]))) or 1.0
    return RemoteRows(leaps, far, neighbours, usual)
