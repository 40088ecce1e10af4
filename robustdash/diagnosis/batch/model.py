"""A trusted table's fits and cutoffs, applied to new rows.

Here and in plan.py, `like` is the trusted table's counterpart of whatever is being made.
"""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.batch.levels import Peers
from robustdash.diagnosis.batch.plan import complete_peers, standardised_like
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive import judge_cells, judge_rows
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.model.cell_errors import CellErrors
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.held_out import jointly_predicted, predicted
from robustdash.diagnosis.model.normal import judge_distances
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores, widened
from robustdash.diagnosis.model.simulation import left_out_distance
from robustdash.diagnosis.plan.guards import capped
from robustdash.diagnosis.plan.plan import Plan
from robustdash.estimators.arrays import Floats, robust_spread
from robustdash.estimators.regression import residual_sd_factors


def _for_new_rows(cutoffs: Cutoffs, trusted: Analysis, p: int) -> Cutoffs:
    """The cutoffs for distances in p dimensions, with the borderline one raised for new rows.

    A row that had no part in a fit lies farther from it. The outlier cutoff allows for that already.
    """
    if trusted.settings.cutoffs == "chi2":
        return cutoffs
    n = len(trusted.rows)
    least = float(left_out_distance(trusted.settings.borderline_level, p, n - 1) * np.sqrt(1 + 1 / n))
    return replace(cutoffs, borderline=min(max(cutoffs.borderline, least), cutoffs.outlier))


def _distances(like: Distances, trusted: Analysis, data: Floats) -> Distances:
    values = np.sqrt(like.shape.squared_distances(data))
    return replace(like, values=values, cutoffs=_for_new_rows(like.cutoffs, trusted, len(data)))


def _residuals(like: Residuals, trusted: Analysis, plan: Plan, peers: Peers) -> Residuals:
    """The new rows' residuals from the trusted regression.

    `plan` and `peers` cover only the complete rows.
    """
    fit, y, known = like.fit, plan.response, trusted.plan.complete
    fitted, residuals = predicted(fit, plan.design, y, known.response)
    if fit.scale == 0:  # an exact fit has no scale of its own
        values = residuals / robust_spread(known.response)[1]
    else:
        # Among the trusted rows and with no weight, a new row gets the factor of one that was left out.
        design = np.vstack([known.design, plan.design])
        weights = np.append(fit.weights, np.zeros(len(y)))
        factors = residual_sd_factors(design, weights)[len(fit.weights) :]
        values = residuals / factors / fit.scale
    values = capped(values / like.spreads.of_new_rows(fitted, peers))
    return replace(like, values=values, fit=replace(fit, fitted=fitted, residuals=residuals))


def _joint_residuals(like: JointResiduals, plan: Plan) -> JointResiduals:
    fitted, residuals, values = jointly_predicted(like.fit, plan.design, plan.response_matrix)
    return replace(like, values=values, fit=replace(like.fit, fitted=fitted, residuals=residuals))


class BatchModel:
    """A `Model` of new rows."""

    @np.errstate(over="ignore", invalid="ignore")
    def __init__(self, trusted: Analysis, plan: Plan, peers: Peers, errors: CellErrors | None) -> None:
        like, adaptation = trusted.model, plan.adaptation
        self.plan, self.response_too_tied, self._errors = plan, like.response_too_tied, errors
        self.whole_rows, self.remote_rows = like.whole_rows, like.remote_rows
        if whole := like.whole_rows:
            self.whole_rows = replace(whole, own=_for_new_rows(whole.own, trusted, whole.dimension))
        self.cell_judge = like.cell_judge.for_rows(adaptation) if like.cell_judge and adaptation else None

        columns = adaptation.columns if adaptation else plan.measured
        standard = standardised_like(like.working.plan, columns, adaptation)
        self.working = Fits(replace(plan, measured=columns, standardise=lambda: standard), trusted.settings)
        self.regressions = Fits(plan.complete, trusted.settings)
        self.distances: Distances | None = None
        if like.distances and standard:
            classical = like.working.distances("classical")  # The table and the DD plot ask for these.
            self.working.adopt(_distances(classical, trusted, standard.data))
            self.distances = _distances(like.distances, trusted, standard.data)
            self.working.adopt(self.distances)

        self.residuals: Residuals | JointResiduals | None = None
        if isinstance(like.residuals, Residuals):
            fitted_peers = complete_peers(trusted, peers, plan.is_complete)
            self.residuals = widened(_residuals(like.residuals, trusted, plan.complete, fitted_peers), plan)
        elif like.residuals:
            self.residuals = widened(_joint_residuals(like.residuals, plan.complete), plan)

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
        return judge_rows(self.plan, self, self._measured, self._errors)
