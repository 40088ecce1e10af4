"""What other methods make of the same rows."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Verdict
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.model.scores import SOUND_OLS, Residuals, residuals
from robustdash.diagnosis.model.simulation import TaskKind
from robustdash.errors import DataError
from robustdash.estimators import regression, scatter
from robustdash.estimators.regression import RegressionFit

# A residual from an exact fit is rounded to this many decimals, since the rest is floating-point error.
EXACT_DECIMALS = 9
ADAPTIVE_LABEL = "Adaptive model"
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
    """The regression that judges the rows.

    Like all of `analysis.regressions`, its arrays have an entry for each complete row.
    """
    assert analysis.model.residuals is not None
    return analysis.regressions.regression(analysis.model.residuals.fit.method)


def beside_least_squares(analysis: Analysis) -> list[RegressionFit]:
    """Least squares, and then the chosen fit if that is another."""
    return [
        analysis.regressions.regression(each) for each in dict.fromkeys(["ols", chosen_fit(analysis).method])
    ]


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
    fits = analysis.regressions
    chosen = residuals(fits.plan, analysis.settings, chosen_fit(analysis))
    complete_row = int(fits.plan.places[analysis.rows[row]])
    if method == chosen.method:
        return abs(chosen.values[complete_row]), chosen.cutoffs
    size = abs(fits.regression(method).residuals[complete_row])
    if chosen.fit.scale:
        return size / chosen.fit.scale, chosen.cutoffs
    # An exact fit has no scale, so the response's own spread stands in.
    return round(size / analysis.plan.responses[0].spread, EXACT_DECIMALS), chosen.cutoffs


def second_opinions(analysis: Analysis) -> tuple[TaskKind, list[str]]:
    """The analysis's task, and the methods to ask about a row, with the chosen one first."""
    model = analysis.model
    if isinstance(model.residuals, Residuals):
        return "regression", list(dict.fromkeys([model.residuals.method, *SECOND_OPINIONS["regression"]]))
    if model.residuals:
        return "multiresponse", []
    if model.working.plan.standard is None:  # The table is too wide for any distance.
        return "scatter", []
    return "scatter", list(dict.fromkeys([analysis.settings.scatter, *SECOND_OPINIONS["scatter"]]))


def opinions(analysis: Analysis, row: int) -> list[Opinion]:
    """What each method says of one analysed row. The opinion that gave the verdict comes first.

    All but the adaptive model assume a normal bulk.
    """
    task, methods = second_opinions(analysis)
    evidence, found = analysis.evidence, []
    if not analysis.plan.is_complete[row]:  # No regression has a residual for a row with a gap.
        methods = []
    if analysis.settings.adaptive:
        found.append(
            Opinion(ADAPTIVE_LABEL, Verdict(evidence.verdicts[row]).label, float(evidence.scores[row]))
        )
    # A row that breaks an exact relation is an outlier whichever method is asked.
    broken = evidence.broken[row]
    for method in methods:
        label = (scatter if task == "scatter" else regression).METHODS[method].label
        # The adaptive model is the recommended one, so no method beside it may be labelled so.
        if analysis.settings.adaptive:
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
