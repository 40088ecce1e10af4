"""Judging a row by its robust distance, which catches one that is a little off in every cell.

That is done only where the bulk is close to normal, since only then do the cutoffs for distances hold.
"""

from dataclasses import dataclass, replace

import numpy as np

from robustdash.diagnosis.evidence.evidence import JUST_ABOVE, Verdict
from robustdash.diagnosis.model.adaptive_cells import CELL_SHARE, CellJudge
from robustdash.diagnosis.model.calibration import Cutoffs, chi_square, cutoffs
from robustdash.diagnosis.model.scores import Distances
from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.guards import TINY
from robustdash.diagnosis.settings import BORDERLINE_LEVELS, OUTLIER_LEVELS, SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads
from robustdash.estimators.cells.hidden_groups import looks_normal
from robustdash.estimators.cells.residuals import tail_allowance
from robustdash.estimators.scatter.engine import Ellipsoid
from robustdash.estimators.scatter.fit import Standardised, estimate, standardise_in_place

# The share of the borderline rows that whole rows give, by the number of columns. Cells add the rest, and the more
# columns there are, the less the two overlap.
ROW_SHARES = ([3, 10, 25], [0.95, 0.7, 0.6])
# No column of a normal bulk has a heavier tail than this, as `estimators.cells.tails` measures it.
NORMAL_HEAVINESS = 0.1
# A normal bulk has at most this share of its rows beyond the outlier cutoff, or this number if that is more.
MOST_FAR, ALWAYS_FEW_FAR = 0.05, 2
# At most this share of a wide table's rows may be outliers among its components.
MOST_BEYOND = 0.15
# A column with at most MOST_RATINGS values is a rating. Ratings need not look normal if there are at least
# FEWEST_RATED of them.
MOST_RATINGS, FEWEST_RATED = 11, 4
# Ratings with a larger mean skewness are like small counts, whose tail would give false alarms.
MOST_RATING_SKEW = 0.6


@dataclass(frozen=True)
class WholeRows:
    """How to turn robust distances into scores that can be compared with those of cells."""

    dimension: int
    # The cutoffs for the distances, and those for the cells' scores.
    own: Cutoffs
    cell: Cutoffs
    # A wide table has no distances in its columns, and is judged by its leading components.
    among_components: tuple[Standardised, Ellipsoid] | None = None

    def scores(self, adaptation: Adaptation, distances: Distances | None) -> Floats:
        """A score for each row, which passes the cells' cutoffs where its distance passes its own.

        Beyond the outlier cutoff, it rises only with the logarithm of the distance.
        """
        if self.among_components:
            values = _component_distances(_component_scores(adaptation), *self.among_components)
        else:
            assert distances is not None
            values = distances.values
        own, cell = ([0, each.borderline, each.outlier * (1 + JUST_ABOVE)] for each in (self.own, self.cell))
        return np.interp(values, own, cell) + np.log(np.maximum(values / self.own.outlier, 1))


def _component_scores(adaptation: Adaptation) -> Floats:
    assert adaptation.structure.components is not None
    return adaptation.structure.components.of(adaptation.given, adaptation.groups)


def _component_distances(scores: Floats, table: Standardised, shape: Ellipsoid) -> Floats:
    return np.sqrt(shape.squared_distances(in_spreads(scores, table.centre[:, None], table.spread[:, None])))


def _ratings(data: Floats) -> Mask | None:
    """The columns that are ratings, and so are excused from looking normal; or None.

    A single rating can't look normal. Several together give distances that do, and that show a careless
    response.
    """
    few_valued = np.array([len(np.unique(column)) <= MOST_RATINGS for column in data])
    if few_valued.sum() < FEWEST_RATED:
        return None
    offsets = data[few_valued] - data[few_valued].mean(axis=1, keepdims=True)
    skews = np.mean(offsets**3, axis=1) / np.maximum(offsets.std(axis=1) ** 3, TINY)
    return few_valued if np.abs(skews).mean() <= MOST_RATING_SKEW else None


def _is_normal(bulk: Indices, complete: Floats, distances: Distances, borderline_rate: float) -> bool:
    """Whether the bulk is close to normal. `complete` has the values of its rows that have no gap."""
    p = len(complete)
    # If many rows are far, and the search for groups let them pass, they are part of the data's shape.
    far = np.count_nonzero(distances.grades[bulk] == Verdict.OUTLIER)
    if complete.shape[1] <= p + 2 or far > max(MOST_FAR * len(bulk), ALWAYS_FEW_FAR):
        return False
    inflation = max(distances.cutoffs.borderline / chi_square(p, borderline_rate), 1)
    has_heavy_tail = tail_allowance(distances.values[bulk], p, np.array([borderline_rate]), inflation)[0] > 1
    return not has_heavy_tail and looks_normal(complete, _ratings(complete))


def _own_cutoffs(method: str, n: int, p: int, settings: Settings) -> Cutoffs:
    """The cutoffs for distances.

    They get only a share of each rate of false alarms, since cells add the rest.
    """
    borderline_rate = float(np.interp(p, *ROW_SHARES)) * settings.borderline_level
    outlier_rate = (1 - CELL_SHARE) * settings.outlier_level
    shared = replace(
        settings,
        borderline_level=max(borderline_rate, BORDERLINE_LEVELS[0]),
        outlier_level=max(outlier_rate, OUTLIER_LEVELS[0]),
    )
    return cutoffs(Task("scatter", method), n, p, shared)


def _among_components(judge: CellJudge, bulk: Indices, settings: Settings) -> WholeRows | None:
    """Like `judge_whole_rows`, for a wide table, whose distances are taken among its leading components.

    Components average out the columns' tails, so only the components need to look normal. Rows beyond the
    outlier cutoff are left out of that test, since they may be a group.
    """
    scores = _component_scores(judge.adaptation)
    p, n = scores.shape
    try:
        table = standardise_in_place(scores[:, judge.adaptation.sample].copy())
        shape = estimate(table, "auto", SEARCH_SEED).shape
    except DataError:
        return None
    values = _component_distances(scores, table, shape)
    distances = Distances("auto", values, cutoffs(Task("scatter", "auto"), n, p, settings), shape)
    within = bulk[distances.grades[bulk] < Verdict.OUTLIER]
    if len(within) < (1 - MOST_BEYOND) * len(bulk):
        return None
    if not _is_normal(within, scores[:, within], distances, settings.borderline_level):
        return None
    return WholeRows(p, _own_cutoffs("auto", n, p, settings), judge.cutoffs, (table, shape))


def judge_whole_rows(
    judge: CellJudge, scores: Floats, distances: Distances | None, settings: Settings
) -> WholeRows | None:
    """How to judge whole rows, or None if the bulk is not close to normal.

    `scores` are those of the cells.
    """
    adaptation, sample = judge.adaptation, judge.adaptation.sample
    bulk = sample[~adaptation.apart[sample] & (scores[sample] <= judge.cutoffs.outlier)]
    if distances is None:
        return _among_components(judge, bulk, settings) if adaptation.structure.components else None
    if judge.model.scorer.heaviness.max() > NORMAL_HEAVINESS:
        return None
    assert adaptation.standard is not None
    complete = bulk[~np.isnan(adaptation.rows(bulk).raw).any(axis=0)]
    if not _is_normal(bulk, adaptation.standard.data[:, complete], distances, settings.borderline_level):
        return None
    p = len(adaptation.columns)
    return WholeRows(p, _own_cutoffs(distances.method, len(scores), p, settings), judge.cutoffs)
