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

NEIGHBOURS, NEIGHBOURS_IF_LONG, LONG = 1000, 100, 20_000  # rows; each one costs a distance for every row
BLOCK = 4000  # rows
FAR = 2.0  # times the outlier cutoff for normal data
CELL_POWER = 6  # a regular row's worst cell lifts its rank only as it nears the borderline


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
        for first in steps(range(0, len(regular), BLOCK), "Ranking the rows"):
            rows = regular[first : first + BLOCK]
            remoteness = self.neighbours.remoteness(_raw(adaptation, rows))
            by_remoteness = remoteness / (remoteness + self.usual)
            ranked[rows] = borderline * np.maximum(by_remoteness, (scores[rows] / borderline) ** CELL_POWER)
        return ranked


def learn_remote_rows(
    adaptation: Adaptation, distances: Distances | None, outliers: Mask, level: float
) -> RemoteRows:
    """`outliers` are those that their cells make so, and `level` is the share of clean rows that are borderline."""
    n, sample = len(adaptation.apart), adaptation.sample
    leaps, far = Leaps(np.full((1, 2), [-np.inf, np.inf])), np.inf
    if distances:
        others = np.flatnonzero(~adaptation.apart)
        sizes = [len(each.levels) for each in adaptation.categories]
        codes = level_codes(adaptation.categories, others, len(others))
        leaps = leaps_in_distances(distances.values[others], distances.cutoffs.outlier, codes, sizes)
        if len(rest := distances.values[~adaptation.apart & ~outliers]):
            far = max(FAR * distances.cutoffs.outlier, float(np.quantile(rest, 1 - level)))
    raw = _raw(adaptation, sample)
    kept = evenly(np.arange(len(sample)), NEIGHBOURS_IF_LONG if n > LONG else NEIGHBOURS)
    neighbours = learn_neighbours(raw, kept)
    return RemoteRows(leaps, far, neighbours, float(np.median(neighbours.remoteness(raw[:, kept]))) or 1.0)
