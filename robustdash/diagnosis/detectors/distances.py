"""A row is strange if it is far from the bulk as a whole, though no single cell need be."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from robustdash.diagnosis.analysis import Analysis, Detector
from robustdash.diagnosis.cutoffs import Cutoffs, Task, chi_square, cutoffs, for_new_rows
from robustdash.diagnosis.detectors.cells import CELL_SHARE, WorstCell
from robustdash.diagnosis.evidence.cells import Basis, Cells, normal_cells
from robustdash.diagnosis.evidence.grounds import FitGrounds
from robustdash.diagnosis.flags import JUST_ABOVE, Flag, Verdict, lifted
from robustdash.diagnosis.guards import TINY
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.categories import level_codes
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.scatter import Distances
from robustdash.diagnosis.settings import BORDERLINE_LEVELS, OUTLIER_LEVELS, SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, in_spreads
from robustdash.estimators.cells.hidden_groups import looks_normal
from robustdash.estimators.cells.jumps import TailJumps, tail_jumps_in_distances
from robustdash.estimators.cells.residuals import tail_allowance
from robustdash.estimators.scatter.engine import Ellipsoid
from robustdash.estimators.scatter.fit import Standardised, estimate, standardise_in_place

# The share of the borderline rows that whole rows give, by the number of columns. Cells add the rest, and the more
# columns there are, the less the two overlap.
ROW_SHARES = ([3, 10, 25], [0.95, 0.7, 0.6])
# No column of a normal bulk has a heavier tail than this, as `estimators.cells.tails` measures it.
NORMAL_TAIL_WEIGHT = 0.1
# A normal bulk has at most this share of its rows beyond the outlier cutoff, or this number if that is more.
MOST_FAR, ALWAYS_FEW_FAR = 0.05, 2
# At most this share of a wide table's rows may be outliers among its components.
MOST_BEYOND = 0.15
# A column with at most MOST_RATINGS values is a rating. Ratings need not look normal if there are at least
# FEWEST_RATED of them.
MOST_RATINGS, FEWEST_RATED = 11, 4
# Ratings with a larger mean skewness are like small counts, whose tail would give false alarms.
MOST_RATING_SKEW = 0.6
# A row is at least borderline only beyond this many times the outlier cutoff for normal data.
FAR_CUTOFFS = 2.0
# Beyond this many it is an outlier, if the columns' tails are light and at most this share of the rows are that far.
REMOTE_CUTOFFS, MOST_FAR_ROWS = 5.0, 0.1


class RobustDistances(Detector):
    """Judges rows by their robust distances alone, which takes the bulk to be normal."""

    @classmethod
    def fit(cls, analysis: Analysis) -> Self | None:
        return cls() if analysis.plan.measured else None

    def score(self, analysis: Analysis) -> Iterator[Flag]:
        fits = analysis.plan.fits
        distances, standard = fits.distances(analysis.settings.scatter), fits.standard
        assert standard is not None

        def cells(rows: Indices) -> Cells:
            typical = (standard.centre + standard.spread * distances.shape.mean)[:, None]
            return normal_cells(fits.columns, rows, typical, standard.spread, distances.shape, Basis.CENTRE)

        yield Flag.of_fit(distances, FitGrounds(cells, len(analysis.rows), groups=None))


def _component_scores(adaptation: Adaptation) -> Floats:
    assert adaptation.structure.components is not None
    return adaptation.structure.components.of(adaptation.given, adaptation.groups)


def _component_distances(scores: Floats, table: Standardised, shape: Ellipsoid) -> Floats:
    return np.sqrt(shape.squared_distances(in_spreads(scores, table.centre[:, None], table.spread[:, None])))


def _ratings(data: Floats) -> Mask | None:
    """The columns that are ratings, and so are excused from looking normal; or None.

    A single rating can't look normal. Several together give distances that do, and that show a careless response.
    """
    few_valued = np.array([len(np.unique(column)) <= MOST_RATINGS for column in data])
    if few_valued.sum() < FEWEST_RATED:
        return None
    offsets = data[few_valued] - data[few_valued].mean(axis=1, keepdims=True)
    skews = np.mean(offsets**3, axis=1) / np.maximum(offsets.std(axis=1) ** 3, TINY)
    return few_valued if np.abs(skews).mean() <= MOST_RATING_SKEW else None


def _is_normal(bulk: Indices, complete: Floats, distances: Distances, settings: Settings) -> bool:
    """Whether the bulk is close to normal. `complete` has the values of its complete rows."""
    p, borderline_rate = len(complete), settings.borderline_level
    # If many rows are far, and the search for groups let them pass, they are part of the data's shape.
    far = np.count_nonzero(distances.grades[bulk] == Verdict.OUTLIER)
    if complete.shape[1] <= p + 2 or far > max(MOST_FAR * len(bulk), ALWAYS_FEW_FAR):
        return False
    inflation = max(distances.cutoffs.borderline / chi_square(p, borderline_rate), 1)
    has_heavy_tail = tail_allowance(distances.values[bulk], p, np.array([borderline_rate]), inflation)[0] > 1
    return not has_heavy_tail and looks_normal(complete, _ratings(complete))


def _own_cutoffs(method: str, n: int, p: int, settings: Settings) -> Cutoffs:
    """The cutoffs for distances. They get only a share of each rate of false alarms, since cells add the rest."""
    borderline = max(float(np.interp(p, *ROW_SHARES)) * settings.borderline_level, BORDERLINE_LEVELS[0])
    outlier = max((1 - CELL_SHARE) * settings.outlier_level, OUTLIER_LEVELS[0])
    shared = replace(settings, borderline_level=borderline, outlier_level=outlier)
    return cutoffs(Task("scatter", method), n, p, shared)


@dataclass(frozen=True, eq=False)
class WholeRows(Detector):
    """Raises the cells' scores by the robust distances, which catches a row that is a little off in every cell.

    It applies only where the bulk is close to normal, since only then do the cutoffs for distances hold.
    """

    dimension: int
    cutoffs: Cutoffs  # for the distances
    plan: Plan  # that it was fitted to
    # A wide table has no distances in its columns, and is judged by its leading components.
    among_components: tuple[Standardised, Ellipsoid] | None = None

    @classmethod
    def fit(cls, analysis: Analysis) -> Self | None:
        plan, settings, distances = analysis.plan, analysis.settings, analysis.distances
        if (cells := analysis.detector(WorstCell)) is None:
            return None
        adaptation, sample = cells.adaptation, cells.adaptation.sample
        bulk = sample[~adaptation.apart[sample] & ~analysis.flags.outliers[sample]]
        if distances is None:
            has_components = adaptation.structure.components is not None
            return cls._among_components(analysis, adaptation, bulk) if has_components else None
        if cells.model.scorer.tail_weights.max() > NORMAL_TAIL_WEIGHT:
            return None
        assert plan.working.standard is not None
        complete = bulk[~np.isnan(adaptation.rows(bulk).raw).any(axis=0)]
        if not _is_normal(bulk, plan.working.standard.data[:, complete], distances, settings):
            return None
        p = len(adaptation.columns)
        return cls(p, _own_cutoffs(distances.method, len(plan.rows), p, settings), plan)

    @classmethod
    def _among_components(cls, analysis: Analysis, adaptation: Adaptation, bulk: Indices) -> Self | None:
        """Components average out the columns' tails, so only the components need to look normal.

        Rows beyond the outlier cutoff are left out of that test, since they may be a group.
        """
        scores, settings = _component_scores(adaptation), analysis.settings
        p, n = scores.shape
        try:
            table = standardise_in_place(scores[:, adaptation.sample].copy())
            shape = estimate(table, "auto", SEARCH_SEED).shape
        except DataError:
            return None
        values = _component_distances(scores, table, shape)
        distances = Distances("auto", values, cutoffs(Task("scatter", "auto"), n, p, settings), shape)
        within = bulk[distances.grades[bulk] < Verdict.OUTLIER]
        if len(within) < (1 - MOST_BEYOND) * len(bulk):
            return None
        if not _is_normal(within, scores[:, within], distances, settings):
            return None
        return cls(p, _own_cutoffs("auto", n, p, settings), analysis.plan, (table, shape))

    def score(self, analysis: Analysis) -> Iterator[Flag]:
        """A row's score passes the cells' cutoffs where its distance passes its own.

        Beyond the outlier cutoff, it rises only with the logarithm of the distance.
        """
        limits, flags, adaptation = self.cutoffs, analysis.flags, analysis.plan.adaptation
        if analysis.plan is not self.plan:
            limits = for_new_rows(limits, len(self.plan.rows), self.dimension, analysis.settings)
        if self.among_components and adaptation:
            values = _component_distances(_component_scores(adaptation), *self.among_components)
        else:
            values = analysis.plan.working.distances(analysis.settings.scatter).values
        own = [0, limits.borderline, limits.outlier * (1 + JUST_ABOVE)]
        cell = [0, flags.cutoffs.borderline, flags.cutoffs.outlier * (1 + JUST_ABOVE)]
        scores = np.interp(values, own, cell) + np.log(np.maximum(values / limits.outlier, 1))
        rows = np.flatnonzero(scores > flags.scores)
        yield Flag(rows, scores[rows])


@dataclass(frozen=True, eq=False)
class FarRows(Detector):
    """A very far row is at least borderline, and one that is remote or beyond a jump is an outlier."""

    far: float  # the robust distance from which a row is at least borderline
    remote: float  # and that from which it is an outlier
    jumps: TailJumps  # in the robust distances

    @classmethod
    def fit(cls, analysis: Analysis) -> Self | None:
        adaptation, distances = analysis.plan.adaptation, analysis.distances
        if not (adaptation and distances and (cells := analysis.detector(WorstCell))):
            return None
        others, cutoff = np.flatnonzero(~adaptation.apart), distances.cutoffs.outlier
        sizes = [len(each.levels) for each in adaptation.categories]
        codes = level_codes(adaptation.categories, others, len(others))
        # `measure` still has the scores of the cells alone.
        rest = distances.values[~adaptation.apart & (analysis.flags.measure.grades < Verdict.OUTLIER)]
        far = float(np.quantile(rest, 1 - analysis.settings.borderline_level)) if len(rest) else np.inf
        jumps = tail_jumps_in_distances(distances.values[others], cutoff, codes, sizes)
        # If many rows are far, the bulk is curved or mixed, and its distances say little.
        is_one_bulk = np.mean(rest > FAR_CUTOFFS * cutoff) <= MOST_FAR_ROWS if len(rest) else False
        # The farthest of n rows lies n^w times as far out in a tail of weight w.
        reach = len(others) ** float(cells.model.scorer.tail_weights.max())
        return cls(
            max(far, FAR_CUTOFFS * cutoff), REMOTE_CUTOFFS * cutoff * reach if is_one_bulk else np.inf, jumps
        )

    def score(self, analysis: Analysis) -> Iterator[Flag]:
        adaptation, distances, flags = analysis.plan.adaptation, analysis.distances, analysis.flags
        assert adaptation and distances
        values, n = distances.values, len(distances.values)
        codes = level_codes(adaptation.categories, slice(None), n)
        # A hidden group's rows are lifted by their own detector.
        beyond = self.jumps.beyond(values, codes, np.zeros(n, dtype=np.intp))
        if len(remote := np.flatnonzero(values > self.remote)) and (
            standard := analysis.plan.working.standard
        ):
            # A distance that comes from one far cell is the cell model's to judge, since that may be a set dose.
            beyond[remote[values[remote] > REMOTE_CUTOFFS * np.abs(standard.data[:, remote]).max(axis=0)]] = (
                True
            )
        beyond &= ~adaptation.apart
        rows = np.flatnonzero(beyond | (values > self.far))
        scores = flags.scores[rows]
        scores = np.where(values[rows] > self.far, lifted(scores, flags.cutoffs.borderline), scores)
        yield Flag(rows, np.where(beyond[rows], lifted(scores, flags.cutoffs.outlier), scores))
