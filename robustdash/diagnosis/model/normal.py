"""The normal model: the bulk is one normal cloud, or has normal residuals, and cutoffs follow from that."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from robustdash.diagnosis.evidence.cells import Cells
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adjustments import too_tied
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.normal_cells import joint_response_cells, measured_cells, response_cells
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores, residuals
from robustdash.estimators.arrays import Indices


def _evidence(scores: Scores, cells: Callable[[Indices], Cells]) -> Evidence:
    return Evidence(scores.grades, np.abs(scores.values), cells)


class NormalModel:
    def __init__(self, fits: Fits) -> None:
        self.plan, settings = fits.plan, fits.settings
        self.distances: Distances | None = fits.distances(settings.scatter) if self.plan.measured else None
        self.residuals: Residuals | JointResiduals | None = None
        self.response_too_tied = False
        if len(self.plan.responses) > 1:
            self.residuals = fits.joint_residuals(settings.multiresponse)
        elif self.plan.responses:
            chosen = fits.regression(settings.regression)
            self.response_too_tied = chosen.method != "ols" and too_tied(self.plan.response, chosen)
            fit = fits.regression("ols") if self.response_too_tied else chosen
            self.residuals = residuals(self.plan, settings, fit)

    @property
    def scores(self) -> Scores:
        scores = self.residuals or self.distances
        assert scores is not None
        return scores

    def _judge_distances(self, distances: Distances) -> Evidence:
        evidence = _evidence(distances, partial(measured_cells, self.plan, distances))
        return evidence.with_breaches(self.plan.breaches, distances.cutoffs.outlier)

    def judge(self) -> Evidence:
        measured = self._judge_distances(self.distances) if self.distances else None
        if self.residuals is None:
            assert measured is not None
            return measured
        if isinstance(self.residuals, Residuals):
            cells = partial(response_cells, self.plan, self.residuals)
        else:
            cells = partial(joint_response_cells, self.plan, self.residuals)
        return replace(_evidence(self.residuals, cells), predictors=measured)
