"""What other methods make of the same rows."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.cutoffs import Cutoffs, TaskKind
from robustdash.diagnosis.flags import Verdict
from robustdash.diagnosis.pipeline import model_of
from robustdash.diagnosis.regression.fits import SOUND_OLS
from robustdash.diagnosis.regression.result import LinearResult
from robustdash.errors import DataError
from robustdash.estimators import regression, scatter
from robustdash.estimators.models.study import StudyFit
from robustdash.estimators.regression import RegressionFit

# A residual from an exact fit is rounded to this many decimals, since the rest is floating-point error.
EXACT_DECIMALS = 9
# For each task, the methods that are asked about a row besides the chosen one.
SECOND_OPINIONS = {
    "scatter": ("auto", "rmvn", "fch", "mb", "classical"),
    "regression": ("lts", "pena_yohai", "ols"),
}


@dataclass(frozen=True)
class Opinion:
    """What one method says of one row."""

    label: str
    verdict: str
    score: float | None  # None if the method can't fit this data


def chosen_fit(analysis: Analysis) -> RegressionFit:
    """The fit to one response that judges the rows, as its method gave it."""
    assert analysis.regression is not None
    return analysis.linear_fits.regression(analysis.regression.fit.method)


def beside_least_squares(analysis: Analysis) -> list[RegressionFit]:
    """Least squares, and then the chosen fit if that is another."""
    methods = dict.fromkeys(["ols", chosen_fit(analysis).method])
    return [analysis.linear_fits.regression(each) for each in methods]


def name_of(fit: RegressionFit) -> str:
    return (isinstance(fit, StudyFit) and fit.label) or fit_label(fit.method)


def fit_label(method: str) -> str:
    if method == SOUND_OLS:
        return "Least squares on the sound rows (sound OLS)"
    return regression.METHODS[method].label


@np.errstate(over="ignore")
def _on_common_scale(analysis: Analysis, method: str, row: int) -> tuple[float, Cutoffs]:
    """The size of a row's residual from this method, and the cutoffs to judge it by.

    Every method's residual is divided by the scale of the chosen fit, so that fit's cutoffs for normal data
    serve them all.
    """
    fits = analysis.linear_fits
    chosen = LinearResult.of(fits, chosen_fit(analysis).method)
    complete_row = int(np.searchsorted(fits.design.rows, analysis.rows[row]))
    if method == chosen.method:
        return abs(chosen.values[complete_row]), chosen.cutoffs
    size = abs(fits.regression(method).residuals[complete_row])
    if chosen.fit.scale:
        return size / chosen.fit.scale, chosen.cutoffs
    # An exact fit has no scale, so the response's own spread stands in.
    return round(size / analysis.design.responses[0].spread, EXACT_DECIMALS), chosen.cutoffs


def second_opinions(analysis: Analysis) -> tuple[TaskKind, list[str]]:
    """The analysis's task, and the methods to ask about a row, with the chosen one first."""
    if isinstance(analysis.regression, LinearResult):
        return "regression", list(dict.fromkeys([analysis.regression.method, *SECOND_OPINIONS["regression"]]))
    if analysis.regression:
        return analysis.regression.task.kind, []
    if analysis.plan.working.standard is None:  # The table is too wide for any distance.
        return "scatter", []
    return "scatter", list(dict.fromkeys([analysis.settings.scatter, *SECOND_OPINIONS["scatter"]]))


def opinions(analysis: Analysis, row: int) -> list[Opinion]:
    """What each method says of one analysed row. The opinion that gave the verdict comes first.

    All but the adaptive model assume a normal bulk.
    """
    task, methods = second_opinions(analysis)
    flags, found, model = analysis.flags, [], model_of(analysis.settings).label
    if not analysis.plan.is_complete[row]:  # No regression has a residual for a row with a missing value.
        methods = []
    if model:
        found.append(Opinion(model, Verdict(flags.verdicts[row]).label, float(flags.scores[row])))
    # A row that breaks an exact relation is an outlier whichever method is asked.
    broken = analysis.plan.broken[row] and not analysis.regression
    for method in methods:
        label = (scatter if task == "scatter" else regression).METHODS[method].label
        # The adaptive model is the recommended one, so no method beside it may be labelled so.
        if model:
            label = label.replace("Recommended", "Robust fit")
        try:
            if task == "scatter":
                distances = analysis.plan.working.distances(method)
                score, cutoffs = distances.values[row], distances.cutoffs
            else:
                score, cutoffs = _on_common_scale(analysis, method, row)
        except DataError:
            found.append(Opinion(label, "can't fit this data", None))
        else:
            verdict = Verdict.OUTLIER if broken else Verdict(int(cutoffs.grades(score)))
            found.append(Opinion(label, verdict.label, float(score)))
    return found
