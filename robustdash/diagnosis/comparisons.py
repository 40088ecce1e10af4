"""What other methods make of the same rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import VERDICTS, Analysis
from robustdash.diagnosis.impact import least_squares
from robustdash.diagnosis.scores import JointResiduals, Residuals
from robustdash.diagnosis.simulation import Kind
from robustdash.diagnosis.wording import name_rows, sentence, short_name, verb
from robustdash.errors import DataError
from robustdash.estimators import regression, scatter
from robustdash.estimators.arrays import Floats
from robustdash.tables.wording import listing

FAR, MARGIN = 2.5, 1.5  # in robust standard deviations
SECOND_OPINIONS = {
    "scatter": ("auto", "rmvn", "fch", "mb", "classical"),
    "regression": ("lts", "pena_yohai", "ols"),
}


@dataclass(frozen=True)
class Opinion:
    label: str
    verdict: str
    score: float | None  # None if the method can't fit this data


def _on_common_scale(analysis: Analysis, method: str) -> Floats:
    """Sizes of a fit's residuals on the scale of the chosen fit, so that one pair of cutoffs serves all."""
    chosen = analysis.residuals
    assert isinstance(chosen, Residuals)
    residuals = np.abs(analysis.regression_by(method).residuals)
    if method == chosen.method:
        return np.abs(chosen.values)
    spread = analysis.prepared.responses[0].spread
    with np.errstate(over="ignore"):
        return residuals / chosen.fit.scale if chosen.fit.scale else (residuals / spread).round(9)


def second_opinions(analysis: Analysis) -> tuple[Kind, list[str]]:
    """The task, and the methods to ask: the chosen one first."""
    if isinstance(analysis.residuals, Residuals):
        return "regression", list(dict.fromkeys([analysis.residuals.method, *SECOND_OPINIONS["regression"]]))
    if analysis.residuals is None:
        return "scatter", list(dict.fromkeys([analysis.judge.method, *SECOND_OPINIONS["scatter"]]))
    return "multiresponse", []


def opinions(analysis: Analysis, row: int) -> list[Opinion]:
    task, methods = second_opinions(analysis)
    found = []
    for method in methods:
        label = (scatter if task == "scatter" else regression).METHODS[method].label
        try:
            if task == "scatter":
                distances = analysis.distances_by(method)
                score, cutoffs = distances.values[row], distances.cutoffs
            else:
                score, cutoffs = _on_common_scale(analysis, method)[row], analysis.judge.cutoffs
        except DataError:
            found.append(Opinion(label, "can't fit this data", None))
        else:
            found.append(Opinion(label, VERDICTS[int(cutoffs.grades(score))], float(score)))
    return found


def disagreement_among_fits(analysis: Analysis, methods: list[str]) -> list[str]:
    """Sentences on the rows that are far from some fits and, by a clear margin, near others."""
    scale = (
        analysis.regression_by(analysis.judge.method).scale or 1e-6 * analysis.prepared.responses[0].spread
    )
    sizes = np.abs([analysis.regression_by(method).residuals for method in methods]) / scale
    labels = np.array([short_name(regression.METHODS[method].label) for method in methods])
    most, least = sizes.max(axis=0), sizes.min(axis=0)
    disputed = np.flatnonzero((most > FAR) & (least < FAR) & (most - least > MARGIN))
    if not len(disputed):
        return ["These fits agree: no row is clearly far from one of them and near another."]
    is_far = sizes[:, disputed] > np.maximum(FAR, least[disputed] + MARGIN / 2)
    camps = (1 << np.arange(len(methods))) @ is_far
    patterns, counts = np.unique(camps, return_counts=True)
    sentences = []
    for pattern in patterns[np.argsort(-counts, kind="stable")][:3]:
        rows = disputed[camps == pattern]
        far = is_far[:, np.argmax(camps == pattern)]
        sentences.append(
            f"{sentence(name_rows(analysis.rows[rows]))} {verb(len(rows), 'is', 'are')} far from the fit of "
            f"{listing(labels[far].tolist())}, but nearer that of {listing(labels[~far].tolist())}."
        )
    return sentences


def coefficient_table(analysis: Analysis, methods: list[str], errors: bool = True) -> pd.DataFrame:
    table = pd.DataFrame({"Term": ["Intercept", *analysis.prepared.terms]})
    for method in methods:
        fit, label = analysis.regression_by(method), regression.METHODS[method].label
        table[label] = fit.coef
        if errors and fit.std_errors is not None:
            table[f"{label}: standard error"] = fit.std_errors
    return table


def least_squares_coef(analysis: Analysis) -> Floats:
    """A column for each response."""
    X, responses = analysis.prepared.design, analysis.prepared.responses
    return analysis.remember(
        "joint ols", lambda: np.array([least_squares(X, y.values)[0] for y in responses]).T
    )


def joint_coefficient_table(analysis: Analysis) -> pd.DataFrame:
    assert isinstance(analysis.residuals, JointResiduals)
    table = pd.DataFrame({"Term": ["Intercept", *analysis.prepared.terms]})
    for j, response in enumerate(analysis.prepared.responses):
        table[f"{response.name}: OLS"] = least_squares_coef(analysis)[:, j]
        table[f"{response.name}: robust"] = analysis.residuals.fit.coef[:, j]
    return table
