"""What every model offers."""

from typing import Protocol

from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive_cells import CellJudge
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.remote_rows import RemoteRows
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores
from robustdash.diagnosis.model.whole_rows import WholeRows


class Model(Protocol):
    working: Fits  # to the measured columns on the scale that the model judges them on
    regressions: Fits  # to the rows that have every cell of the regression
    distances: Distances | None  # from those, if there are columns, and rows enough
    residuals: Residuals | JointResiduals | None  # if there is a response
    response_too_tied: bool  # for a resistant fit, so that least squares stands in
    cell_judge: CellJudge | None  # the adaptive model's, as are the next two
    whole_rows: WholeRows | None
    remote_rows: RemoteRows | None

    @property
    def scores(self) -> Scores:
        """The residuals if there are any, else what the verdicts rest on."""

    def judge(self) -> Evidence: ...
