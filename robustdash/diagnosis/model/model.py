"""What every model offers."""

from typing import Protocol

from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals, Scores


class Model(Protocol):
    distances: Distances | None  # among the measured columns, if there are any
    residuals: Residuals | JointResiduals | None  # if there is a response
    response_too_tied: bool  # for a resistant fit, so that least squares stands in

    @property
    def scores(self) -> Scores:
        """The residuals if there are any, else the distances."""

    def judge(self) -> Evidence: ...
