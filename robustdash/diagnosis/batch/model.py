"""A trusted table's fits and cutoffs, applied to new rows."""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.batch.levels import Peers
from robustdash.diagnosis.batch.plan import standardised_like
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive import judge_cells, judge_rows
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.normal import judge_distances
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores
from robustdash.diagnosis.model.simulation import left_out_distance
from robustdash.diagnosis.plan.guards import capped
from robustdash.diagnosis.plan.plan import Plan
from robustdash.estimators.arrays import Floats, in_spreads, robust_spread
from robustdash.estimators.regression import residual_sd_factors
from robustdash.estimators.scatter.engine import ellipsoid

ROUNDING = 1e-9  # of a response, within which a row lies on an exact fit


def _for_new_rows(cutoffs: Cutoffs, trusted: Analysis, p: int) -> Cutoffs:
    """A row that had no part in a fit lies farther from it. The outlier cutoff allows for that already."""
    if trusted.settings.cutoffs == "chi2":
        return cutoffs
    n = len(trusted.rows)
    least = float(left_out_distance(trusted.settings.borderline_level, p, n - 1) * np.sqrt(1 + 1 / n))
    return replace(cutoffs, borderline=min(max(cutoffs.borderline, least), cutoffs.outlier))


def _distances(like: Distances, trusted: Analysis, data: Floats) -> Distances:
    values = np.sqrt(like.shape.squared_distances(data))
    return replace(like, values=values, cutoffs=_for_new_rows(like.cutoffs, trusted, len(data)))


def _residuals(like: Residuals, trusted: Analysis, plan: Plan, peers: Peers) -> Residuals:
    fit, y = like.fit, plan.response
    fitted = np.nan_to_num(fit.coef[0] + plan.design @ fit.coef[1:])
    residuals = np.nan_to_num(y - fitted)
    if fit.scale == 0:  # an exact fit has no scale of its own
        spread = robust_spread(trusted.plan.response)[1]
        residuals[np.abs(residuals) <= ROUNDING * (np.abs(y) + spread)] = 0
        values = residuals / spread
    else:
        # Among the trusted rows and with no weight, a new row gets the factor of one that was left out.
        design = np.vstack([trusted.plan.design, plan.design])
        weights = np.append(fit.weights, np.zeros(len(y)))
        factors = residual_sd_factors(design, weights)[len(fit.weights) :]
        values = residuals / factors / fit.scale
    values = capped(values / like.spreads.of_new_rows(fitted, peers))
    return replace(like, values=values, fit=replace(fit, fitted=fitted, residuals=residuals))


def _joint_residuals(like: JointResiduals, plan: Plan) -> JointResiduals:
    fit, responses = like.fit, np.array([each.values for each in plan.responses]).T
    fitted = np.nan_to_num(fit.coef[0] + plan.design @ fit.coef[1:])
    measured: Floats = responses - fitted if fit.measures == "residuals" else responses
    units = np.sqrt(np.diag(fit.scatter))
    shape = ellipsoid(np.zeros(len(units)), fit.scatter / units / units[:, None])
    values = np.sqrt(shape.squared_distances(in_spreads(measured, fit.location, units).T))
    return replace(like, values=values, fit=replace(fit, fitted=fitted, residuals=responses - fitted))


class BatchModel:
    """A `Model` of new rows. Here and in the plan, `like` is the trusted table's counterpart of what is made."""

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(self, trusted: Analysis, plan: Plan, peers: Peers) -> None:
        like, adaptation = trusted.model, plan.adaptation
        self.plan, self.response_too_tied = plan, like.response_too_tied
        self.whole_rows, self.remote_rows = like.whole_rows, like.remote_rows
        if whole := like.whole_rows:
            self.whole_rows = replace(whole, own=_for_new_rows(whole.own, trusted, whole.dimension))
        self.cell_judge = like.cell_judge.for_rows(adaptation) if like.cell_judge and adaptation else None

        columns = adaptation.columns if adaptation else plan.measured
        standard = standardised_like(like.working.plan, columns, adaptation)
        self.working = Fits(replace(plan, measured=columns, standardise=lambda: standard), trusted.settings)
        self.distances: Distances | None = None
        if like.distances and standard:
            classical = like.working.distances("classical")  # which the table and the DD plot ask for
            self.working.adopt(_distances(classical, trusted, standard.data))
            self.distances = _distances(like.distances, trusted, standard.data)
            self.working.adopt(self.distances)

        self.residuals: Residuals | JointResiduals | None = None
        if isinstance(like.residuals, Residuals):
            self.residuals = _residuals(like.residuals, trusted, plan, peers)
        elif like.residuals:
            self.residuals = _joint_residuals(like.residuals, plan)

        self._measured: Evidence | None = None
        self._measured_scores: Scores | None = self.distances
        if judge := self.cell_judge:
            self._measured, self._measured_scores = judge_cells(judge, judge.scores(), self, plan)
        elif self.distances and not trusted.settings.adaptive:
            self._measured = judge_distances(plan, self.distances)

    @property
    def scores(self) -> Scores:
        scores = self.residuals or self._measured_scores
        assert scores is not None
        return scores

    def judge(self) -> Evidence:
        return judge_rows(self.plan, self, self._measured)
