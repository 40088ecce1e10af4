"""What every model offers."""

from typing import Protocol

from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive_cells import CellJudge
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.remote_rows import RemoteRows
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores
from robustdash.diagnosis.model.whole_rows import WholeRows


class Model(Protocol):
    # The fits to the measured columns, on the scales that the model judges them on.
    working: Fits
    # The fits to the rows that have every cell of the regression.
    regressions: Fits
    # The robust distances from `working`, if there are measured columns and enough rows.
    distances: Distances | None
    residuals: Residuals | JointResiduals | None  # if there is a response
    # Whether the response has too many ties for a resistant fit, so that least squares stands in.
    response_too_tied: bool
    # Only the adaptive model has the next three.
    cell_judge: CellJudge | None
    whole_rows: WholeRows | None
    remote_rows: RemoteRows | None

    @property
    def scores(self) -> Scores:
        """The residuals if there are any, else what the verdicts rest on."""

    def judge(self) -> Evidence: ...
