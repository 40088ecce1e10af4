"""The suggested model as options that state it, and as a regression that the plots can show."""

from typing import Any

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.regression.result import SingleResult


def suggested_options(analysis: Analysis) -> dict[str, Any]:
    """The options of `diagnose` that state the model which judged the rows, or none if there isn't one response."""
    result = analysis.regression
    if not isinstance(result, SingleResult):
        return {}
    if result.judged is None:
        return result.design.specification.options()
    return result.judged.judge.candidate.specification.options()
