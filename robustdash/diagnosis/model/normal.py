"""The normal model: the bulk is one normal cloud, or has normal residuals, and cutoffs follow from that."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from robustdash.diagnosis.evidence.cells import Cells
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive_cells import CellJudge
from robustdash.diagnosis.model.adjustments import too_tied
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.normal_cells import joint_response_cells, measured_cells, response_cells
from robustdash.diagnosis.model.remote_rows import RemoteRows
from robustdash.diagnosis.model.scores import (
    SOUND_OLS,
    Distances,
    JointResiduals,
    Residuals,
    Scores,
    residuals,
)
from robustdash.diagnosis.model.whole_rows import WholeRows
from robustdash.diagnosis.plan.plan import Plan
from robustdash.estimators.arrays import Indices


def _evidence(scores: Scores, cells: Callable[[Indices], Cells]) -> Evidence:
    return Evidence(scores.grades, np.abs(scores.values), cells)


def response_scores(fits: Fits) -> tuple[Residuals | JointResiduals | None, bool]:
    """The residuals, if there is a response, and whether it is too tied for a resistant fit."""
    plan, settings = fits.plan, fits.settings
    if not plan.responses:
        return None, False
    if len(plan.responses) > 1:
        return fits.joint_residuals(settings.multiresponse), False
    chosen = fits.regression(settings.regression)
    tied = chosen.method != "ols" and too_tied(plan.response, chosen)
    if tied:
        chosen = fits.regression("ols" if plan.wrong_rows is None else SOUND_OLS)
    return residuals(plan, settings, chosen), tied


def judge_responses(plan: Plan, scores: Residuals | JointResiduals, predictors: Evidence | None) -> Evidence:
    """The verdicts from the residuals. `predictors` is the evidence on the measured columns, for leverage."""
    if isinstance(scores, Residuals):
        cells = partial(response_cells, plan, scores)
    else:
        cells = partial(joint_response_cells, plan, scores)
    return replace(_evidence(scores, cells), predictors=predictors)


def judge_distances(plan: Plan, distances: Distances) -> Evidence:
    """The verdicts on the measured columns, from their robust distances and any broken relations."""
    evidence = _evidence(distances, partial(measured_cells, plan, distances))
    # This model doesn't ask which part is wrong, and blames the column that a relation is solved for.
    culprits = tuple(
        np.full(len(each.rows), plan.transforms[each.relation.column][0], dtype=object)
        for each in plan.breaches
    )
    return evidence.with_breaches(plan.breaches, culprits, distances.cutoffs.outlier)


class NormalModel:
    cell_judge: CellJudge | None = None
    whole_rows: WholeRows | None = None
    remote_rows: RemoteRows | None = None

    def __init__(self, fits: Fits) -> None:
        self.plan, self.working, self.regressions = fits.plan, fits, fits
        self.distances: Distances | None = None
        if self.plan.measured:
            self.distances = fits.distances(fits.settings.scatter)
        self.residuals, self.response_too_tied = response_scores(fits)

    @property
    def scores(self) -> Scores:
        scores = self.residuals or self.distances
        assert scores is not None
        return scores

    def judge(self) -> Evidence:
        measured = judge_distances(self.plan, self.distances) if self.distances else None
        if self.residuals is None:
            assert measured is not None
            return measured
        return judge_responses(self.plan, self.residuals, measured)
