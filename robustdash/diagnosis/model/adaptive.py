"""The adaptive model: a row is as strange as its worst cell, unless more than that is wrong with it.

Four things can make it stranger: it belongs to a hidden group, it breaks an exact relation, it lies beyond a leap in
the robust distances, or the bulk is close to normal and the row is far from it as a whole.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.evidence.evidence import JUST_ABOVE, Evidence
from robustdash.diagnosis.model.adaptive_cells import CellJudge
from robustdash.diagnosis.model.adaptive_residuals import adapt_residuals
from robustdash.diagnosis.model.blame import with_relations
from robustdash.diagnosis.model.calibration import cutoffs
from robustdash.diagnosis.model.cell_errors import CellErrors
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.held_out import can_be_held_out
from robustdash.diagnosis.model.model import Model
from robustdash.diagnosis.model.normal import judge_responses, response_scores
from robustdash.diagnosis.model.remote_rows import RemoteRows, learn_remote_rows
from robustdash.diagnosis.model.scores import Distances, Scores, widened
from robustdash.diagnosis.model.simulation import Task
from robustdash.diagnosis.model.whole_rows import WholeRows, judge_whole_rows
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask


def distance_cutoff(n: int, p: int) -> float:
    """The distance that only a few clean normal tables of this size have a row beyond."""
    return cutoffs(Task("scatter", "auto"), n, p, Settings()).outlier


def _working_fits(fits: Fits) -> Fits:
    """The fits to the columns on the scales that the model chose, and within its populations."""
    adaptation = fits.plan.adaptation
    if adaptation is None or adaptation.is_as_given:
        return fits
    return Fits(
        replace(fits.plan, measured=adaptation.columns, standardise=lambda: adaptation.standard),
        fits.settings,
    )


def _regressions(fits: Fits, errors: CellErrors | None, predictors: Evidence | None) -> Fits:
    """The fits to the complete rows, with a plan that says which rows to leave out for a wrong cell."""
    plan, complete = fits.plan.complete, fits.plan.is_complete
    if errors and errors.outliers.any():
        plan = replace(
            plan,
            held_out=can_be_held_out(plan, errors.wrong_predictors(predictors)[complete]),
            wrong_rows=can_be_held_out(plan, errors.outliers[complete]),
        )
    return fits if plan is fits.plan else Fits(plan, fits.settings)


def _lifted(scores: Floats, rows: Mask, cutoff: float) -> Floats:
    """The scores, with those of these `rows` raised just above the cutoff if they are lower."""
    return np.where(rows, np.maximum(scores, cutoff + JUST_ABOVE * (1 + scores)), scores)


def judge_cells(judge: CellJudge, scores: Floats, model: Model, plan: Plan) -> tuple[Evidence, Scores]:
    """The verdicts on the measured columns, and the scores that they rest on.

    `scores` has the score of each row's worst cell. The four things in the module's docstring may raise it.
    """
    adaptation, limits, apart = judge.adaptation, judge.cutoffs, judge.adaptation.apart
    if model.whole_rows:
        scores = np.maximum(scores, model.whole_rows.scores(adaptation, model.distances))
    remote, outliers = model.remote_rows, apart
    assert remote is not None
    if model.distances:
        outliers = apart | remote.beyond_a_leap(adaptation, model.distances)
        scores = _lifted(scores, model.distances.values > remote.far, limits.borderline)
    scores = remote.ranked(adaptation, _lifted(scores, outliers, limits.outlier), limits.borderline)
    evidence = Evidence(
        limits.grades(scores), scores, judge.cells, groups=adaptation.populations, apart=apart
    )
    return with_relations(evidence, plan, limits.outlier), Scores("adaptive", scores, limits)


def judge_rows(plan: Plan, model: Model, measured: Evidence | None, errors: CellErrors | None) -> Evidence:
    """The final verdicts.

    With a response they come from the residuals, and the verdicts on the `measured` columns give the
    leverage. Without one, they are those verdicts.
    """
    if model.residuals is None:
        assert measured is not None
        return measured
    evidence = replace(judge_responses(plan, model.residuals, measured), groups=plan.named_groups)
    return errors.added_to(evidence, plan, model.residuals.cutoffs) if errors else evidence


class AdaptiveModel:
    def __init__(self, fits: Fits, errors: CellErrors | None) -> None:
        self.plan, self.settings, self._errors = fits.plan, fits.settings, errors
        self.working = _working_fits(fits)
        self.distances: Distances | None = None
        # The verdicts don't need distances, and the DD page says why there are none.
        with suppress(DataError):
            self.distances = self.working.distances(self.settings.scatter)
        self.whole_rows: WholeRows | None = None
        self.remote_rows: RemoteRows | None = None
        self.cell_judge: CellJudge | None = None
        self._cell_scores: Scores | None = None
        self._measured: Evidence | None = None
        if self.plan.adaptation:
            self.cell_judge = CellJudge(self.plan.adaptation, self.settings)
            scores = self.cell_judge.scores()
            self.whole_rows = judge_whole_rows(self.cell_judge, scores, self.distances, self.settings)
            outliers = scores > self.cell_judge.cutoffs.outlier
            self.remote_rows = learn_remote_rows(
                self.plan.adaptation, self.distances, outliers, self.settings.borderline_level
            )
            self._measured, self._cell_scores = judge_cells(self.cell_judge, scores, self, self.plan)
        self.regressions = _regressions(fits, errors, self._measured)
        self.residuals, self.response_too_tied = response_scores(self.regressions)
        if self.residuals:
            leverage = np.zeros(len(self.plan.rows), dtype=bool)
            if self._measured:
                leverage = self._measured.outliers
            leverage = leverage[self.plan.is_complete]
            adapted = adapt_residuals(self.residuals, self.plan.complete, leverage, self.settings)
            self.residuals = widened(adapted, self.plan)

    @property
    def scores(self) -> Scores:
        scores = self.residuals or self._cell_scores
        assert scores is not None
        return scores

    def judge(self) -> Evidence:
        return judge_rows(self.plan, self, self._measured, self._errors)
