"""What other methods make of the same rows."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Verdict
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.model.scores import SOUND_OLS, Residuals, residuals
from robustdash.diagnosis.model.simulation import Kind
from robustdash.errors import DataError
from robustdash.estimators import regression, scatter
from robustdash.estimators.regression import RegressionFit

EXACT_DECIMALS = 9  # beyond them, a residual from an exact fit is only rounding
ADAPTIVE = "Adaptive model"
SECOND_OPINIONS = {
    "scatter": ("auto", "rmvn", "fch", "mb", "classical"),
    "regression": ("lts", "pena_yohai", "ols"),
}


@dataclass(frozen=True)
class Opinion:
    label: str
    verdict: str
    score: float | None  # None if the method can't fit this data


def chosen_fit(analysis: Analysis) -> RegressionFit:
    """The one that judges the rows. Like all of `analysis.regressions`, it follows the complete rows."""
    assert analysis.model.residuals is not None
    return analysis.regressions.regression(analysis.model.residuals.fit.method)


def beside_least_squares(analysis: Analysis) -> list[RegressionFit]:
    """Least squares, and then the chosen fit if that is another."""
    return [
        analysis.regressions.regression(each) for each in dict.fromkeys(["ols", chosen_fit(analysis).method])
    ]


def fit_label(method: str) -> str:
    return (
        "Least squares on the sound rows (sound OLS)"
        if method == SOUND_OLS
        else regression.METHODS[method].label
    )


@np.errstate(over="ignore")
def _on_common_scale(analysis: Analysis, method: str, row: int) -> tuple[float, Cutoffs]:
    """The size of a residual on the scale of the chosen fit, whose cutoffs for normal data then serve all."""
    fits = analysis.regressions
    chosen = residuals(fits.plan, analysis.settings, chosen_fit(analysis))
    row = int(fits.plan.places[analysis.rows[row]])
    if method == chosen.method:
        return abs(chosen.values[row]), chosen.cutoffs
    size, scale = abs(fits.regression(method).residuals[row]), chosen.fit.scale
    if scale:
        return size / scale, chosen.cutoffs
    return round(size / analysis.plan.responses[0].spread, EXACT_DECIMALS), chosen.cutoffs


def second_opinions(analysis: Analysis) -> tuple[Kind, list[str]]:
    """The task, and the methods to ask: the chosen one first."""
    model = analysis.model
    if isinstance(model.residuals, Residuals):
        return "regression", list(dict.fromkeys([model.residuals.method, *SECOND_OPINIONS["regression"]]))
    if model.residuals:
        return "multiresponse", []
    if model.working.plan.standard is None:  # too wide for any distance
        return "scatter", []
    return "scatter", list(dict.fromkeys([analysis.settings.scatter, *SECOND_OPINIONS["scatter"]]))


def opinions(analysis: Analysis, row: int) -> list[Opinion]:
    """The one behind the verdict comes first. All but the adaptive model assume a normal bulk."""
    task, methods = second_opinions(analysis)
    evidence, found = analysis.evidence, []
    if not analysis.plan.is_complete[row]:  # no regression has a residual for it
        methods = []
    if analysis.settings.adaptive:
        found.append(Opinion(ADAPTIVE, Verdict(evidence.verdicts[row]).label, float(evidence.scores[row])))
    broken = evidence.broken[row]  # then it is an outlier whichever estimator is chosen
    for method in methods:
        label = (scatter if task == "scatter" else regression).METHODS[method].label
        if analysis.settings.adaptive:  # that is what is recommended, so no other may carry the word
            label = label.replace("Recommended", "Robust fit")
        try:
            if task == "scatter":
                distances = analysis.model.working.distances(method)
                score, cutoffs = distances.values[row], distances.cutoffs
            else:
                score, cutoffs = _on_common_scale(analysis, method, row)
        except DataError:
            found.append(Opinion(label, "can't fit this data", None))
        else:
            verdict = Verdict.OUTLIER if broken else Verdict(int(cutoffs.grades(score)))
            found.append(Opinion(label, verdict.label, float(score)))
    return found
