"""Each row's distance or residual under one method, with the cutoffs that apply to it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robustdash.diagnosis.model.adjustments import allow_for_steps, settle_pairs, too_tied
from robustdash.diagnosis.model.arranged import recommended_multiresponse, recommended_regression
from robustdash.diagnosis.model.calibration import Cutoffs, cutoffs
from robustdash.diagnosis.model.held_out import among, carried, jointly_carried
from robustdash.diagnosis.model.simulation import Task, standardised_residuals
from robustdash.diagnosis.plan.guards import capped
from robustdash.diagnosis.plan.plan import MAX_COLUMNS, Plan
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, robust_spread
from robustdash.estimators.multiresponse import MultiresponseFit, fit_multiresponse
from robustdash.estimators.regression import RegressionFit, fit_regression
from robustdash.estimators.scatter.arranged import Arranged
from robustdash.estimators.scatter.engine import Ellipsoid, Estimate, fit_rows, mark, reweight
from robustdash.estimators.scatter.fit import estimate, rows_needed
from robustdash.estimators.scatter.methods import SWAPPING

SOUND_OLS = "sound_ols"  # least squares without the rows that have a wrong cell
# The search for a scatter fit runs on the sample only if that has this many rows for each column.
ROWS_TO_SAMPLE = 15
# A fit to the sample is then refitted to all rows within this quantile of clean rows' distances.
REFIT_QUANTILE = 0.999
# A row that spoils the classical fit is pulled in to this many robust standard deviations.
PULLED_IN = 1e4
# A response's variance must lie between these, to leave floating point room to work in.
LEAST_VARIANCE, MOST_VARIANCE = 1e-290, 1e290


@dataclass(frozen=True, eq=False)
class Scores:
    method: str
    values: Floats  # distances, or residuals over their standard deviation
    cutoffs: Cutoffs

    @cached_property
    def grades(self) -> np.ndarray:
        return self.cutoffs.grades(np.abs(self.values))


@dataclass(frozen=True, eq=False)
class Distances(Scores):
    shape: Ellipsoid  # on the working scale
    notes: tuple[str, ...] = ()
    # Any planes that hold most rows, as in `Estimate`.
    planes: tuple[Floats, ...] = ()


@dataclass(frozen=True, eq=False)
class Spreads:
    """What the adaptive model has divided a fit's standardised residuals by."""

    common: float = 1.0
    by_level: tuple[str, Floats] | None = None  # a column of levels, and each row's factor
    by_fitted: Callable[[Floats], Floats] | None = None

    def of_new_rows(self, fitted: Floats, peers: Mapping[str, Indices]) -> Floats:
        """What to divide each new row's residual by.

        `peers` has, for each column of levels, a fitted row with the same level as each new one.
        """
        factors = np.full(len(fitted), self.common)
        if self.by_level:
            column, of_fitted_rows = self.by_level
            factors *= of_fitted_rows[peers[column]]
        return factors * self.by_fitted(fitted) if self.by_fitted else factors


@dataclass(frozen=True, eq=False)
class Residuals(Scores):
    fit: RegressionFit
    spreads: Spreads = field(default_factory=Spreads)
    # Whether `cutoffs` were raised to allow for heavy tails.
    heavy_tails: bool = False

    @property
    def spread_varies(self) -> bool:
        """Whether the spread changes with the fitted value. If so, `values` allow for it."""
        return self.spreads.by_fitted is not None


@dataclass(frozen=True, eq=False)
class JointResiduals(Scores):
    fit: MultiresponseFit
    heavy_tails: bool = False


def widened(scores: Residuals | JointResiduals, plan: Plan) -> Residuals | JointResiduals:
    """The scores of the plan's complete rows, extended to all its rows with NaN.

    The fit's weights are not extended, and stay with the rows that it was fitted to.
    """
    if plan.without_gaps is None:
        return scores
    arrays = {"fitted": plan.widened(scores.fit.fitted), "residuals": plan.widened(scores.fit.residuals)}
    return replace(scores, values=plan.widened(scores.values), fit=replace(scores.fit, **arrays))  # type: ignore[arg-type]


def classical_shape(data: Floats) -> tuple[Ellipsoid, Floats]:
    """The classical mean and covariance, and each row's squared distance from them."""
    shape = fit_rows(data)
    if shape.flat:
        # A huge row leaves no digits for the rest. Its classical distance is bounded, so pull it in.
        data = data / np.maximum(np.abs(data).max(axis=0) / PULLED_IN, 1)
        shape = fit_rows(data)
    return shape, shape.squared_distances(data)


def _recommended(plan: Plan, seed: int) -> Estimate:
    """The fit of scatter `auto`.

    Where the adaptive model has drawn a sample, the search runs on that, which spares sorting every row.
    """
    assert plan.standard is not None
    data, adaptation = plan.standard.data, plan.adaptation
    if adaptation is None or not ROWS_TO_SAMPLE * len(data) <= len(adaptation.sample) < len(plan.rows):
        return Arranged(plan.standard).recommended(seed)
    if adaptation.bulk is not None and plan.standard is adaptation.standard:
        kept = mark(len(plan.rows), adaptation.bulk)
        found = Estimate(fit_rows(data[:, adaptation.bulk]), kept, kept)
    else:
        found = Arranged(replace(plan.standard, data=data[:, adaptation.sample])).recommended(seed)
    refitted = found if found.planes else reweight(data, found, REFIT_QUANTILE)
    return found if refitted.shape.flat else refitted


def _why_no_distances(plan: Plan) -> str:
    p = len(plan.measured)
    if not p:
        return "Distances need a numeric column besides the response. Choose other columns."
    if p > MAX_COLUMNS:
        cause = f"Distances take at most {MAX_COLUMNS} columns, and there are {p:,}."
    else:
        cause = (
            f"Distances in {p} columns need at least {rows_needed(p)} rows, and there are {len(plan.rows)}."
        )
    return f"{cause} The verdicts don't rest on them. For a DD plot, choose fewer columns."


def distances(plan: Plan, settings: Settings, method: str, recommended: Estimate | None) -> Distances:
    """Each row's distance under a method. `recommended` is the fit of scatter `auto`, if that is at hand."""
    if plan.standard is None:
        raise DataError(_why_no_distances(plan))
    data = plan.standard.data
    notes: tuple[str, ...] = ()
    planes: tuple[Floats, ...] = ()
    if method == "classical":
        shape, squared = classical_shape(data)
    elif method == "auto":
        result = recommended or _recommended(plan, SEARCH_SEED)
        shape, squared, planes = result.shape, result.shape.squared_distances(data), result.planes
    else:
        swap = settings.swap and method in SWAPPING
        result = estimate(plan.standard, method, settings.seed, settings.common_scale, swap)
        shape, squared, notes = result.shape, result.shape.squared_distances(data), result.notes
    limits = cutoffs(Task("scatter", method), data.shape[1], len(data), settings)
    return Distances(method, np.sqrt(squared), limits, shape, notes, planes)


def regression(plan: Plan, settings: Settings, method: str) -> RegressionFit:
    """A method's fit to the first response, without any rows that the plan holds out from that method."""
    if method == SOUND_OLS:
        assert plan.wrong_rows is not None
        kept = ~plan.wrong_rows
        return replace(carried(regression(among(plan, kept), settings, "ols"), plan, kept), method=method)
    if method == "auto" and plan.held_out is not None:
        kept = ~plan.held_out
        return carried(regression(among(plan, kept), settings, method), plan, kept)
    swap = settings.swap and method == "lts"
    X, y = plan.design, plan.response
    if method == "auto":
        fit = recommended_regression(plan, SEARCH_SEED)
    else:
        fit = fit_regression(X, y, method, settings.seed, swap=swap)
    if method == "ols" or too_tied(y, fit):
        return fit
    return settle_pairs(X, len(plan.measured), allow_for_steps(y, fit))


@np.errstate(over="ignore")
def residuals(plan: Plan, settings: Settings, fit: RegressionFit) -> Residuals:
    X, y = plan.design, plan.response
    method = "ols" if fit.method == SOUND_OLS else fit.method
    if fit.exact:  # there is no scale: any row off the fit is an outlier
        return Residuals(method, capped(fit.residuals / robust_spread(y)[1]), Cutoffs(0, 0), fit)
    limits = cutoffs(Task("regression", method), len(X), X.shape[1], settings)
    return Residuals(method, standardised_residuals(X, fit), limits, fit)


def joint_residuals(plan: Plan, settings: Settings, method: str) -> JointResiduals:
    X, Y = plan.design, plan.response_matrix
    if method == "auto" and plan.held_out is not None:
        kept = ~plan.held_out
        fit = jointly_carried(recommended_multiresponse(among(plan, kept), SEARCH_SEED), plan, kept)
    elif method == "auto":
        fit = recommended_multiresponse(plan, SEARCH_SEED)
    else:
        c, keep = settings.tangjuang_c, settings.tangjuang_keep
        fit = fit_multiresponse(X, Y, method, settings.seed, c=c, keep=keep)  # type: ignore[arg-type]
    variances = np.diag(fit.scatter)
    if not LEAST_VARIANCE < variances.min() <= variances.max() < MOST_VARIANCE:
        raise DataError("A response's variance is beyond the range of floating point. Change its units.")
    if method != "auto":  # the published methods include their own cutoffs
        return JointResiduals(method, fit.distances, Cutoffs(fit.cutoff, fit.cutoff), fit)
    limits = cutoffs(Task("multiresponse", method, Y.shape[1]), len(X), X.shape[1], settings)
    return JointResiduals(method, fit.distances, limits, fit)
