"""The model for a table of only labels or dates.

It fits nothing, so only the plain checks can fault a row.
"""

import numpy as np

from robustdash.diagnosis.evidence.cells import Basis, JudgedCells
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive_cells import CellJudge
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.remote_rows import RemoteRows
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores
from robustdash.diagnosis.model.whole_rows import WholeRows
from robustdash.estimators.arrays import Indices

# These serve only to give a row that a check flags a score of the usual size.
CUTOFFS = Cutoffs(2.0, 3.0)


def _no_cells(rows: Indices) -> JudgedCells:
    none = np.empty((0, len(rows)))
    return JudgedCells(
        columns=[],
        rows=rows,
        typical=none,
        expected=none,
        sd=none,
        alone=none,
        given_others=none,
        basis=Basis.CENTRE,
        scores=none,
        off_grid=none.astype(bool),
        borderline=0.0,
        outlier=0.0,
    )


class NoNumbers:
    distances: Distances | None = None
    residuals: Residuals | JointResiduals | None = None
    response_too_tied = False
    cell_judge: CellJudge | None = None
    whole_rows: WholeRows | None = None
    remote_rows: RemoteRows | None = None

    def __init__(self, fits: Fits) -> None:
        self.working = self.regressions = fits
        self.scores = Scores("none", np.zeros(len(fits.plan.rows)), CUTOFFS)

    def judge(self) -> Evidence:
        return Evidence(self.scores.grades, self.scores.values, _no_cells)
