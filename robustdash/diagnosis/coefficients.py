"""The coefficients of the robust fit and of least squares, side by side."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import chosen_fit, fit_label
from robustdash.diagnosis.model.scores import JointResiduals
from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression import fit_regression

ROBUST, LEAST_SQUARES = "robust", "least squares"
PUBLIC = {"response": str, "fit": str, "term": str, "estimate": float, "std_error": float}


def _terms(analysis: Analysis) -> list[str]:
    return ["Intercept", *analysis.plan.terms]


def _estimates(analysis: Analysis) -> Iterator[tuple[str, str, Floats, Floats | None]]:
    """For each response and fit: their names, the coefficients, and any standard errors."""
    plan, scores = analysis.regressions.plan, analysis.model.residuals
    for j, response in enumerate(plan.responses):
        name = response.transform.name
        if isinstance(scores, JointResiduals):
            yield name, ROBUST, scores.fit.coef[:, j], None
            plain = fit_regression(plan.design, response.values, "ols")
        else:
            if (chosen := chosen_fit(analysis)).method != "ols":
                yield name, ROBUST, chosen.coef, chosen.std_errors
            plain = analysis.regressions.regression("ols")
        yield name, LEAST_SQUARES, plain.coef, plain.std_errors


def coefficients(analysis: Analysis) -> pd.DataFrame:
    """A line for each response, fit and term. Without a response, there is none."""
    terms = _terms(analysis)
    lines = [
        (response, fit, *line)
        for response, fit, estimates, errors in _estimates(analysis)
        for line in zip(
            terms, estimates, np.full(len(terms), np.nan) if errors is None else errors, strict=True
        )
    ]
    return pd.DataFrame(lines, columns=list(PUBLIC)).astype(PUBLIC)


def coefficient_table(analysis: Analysis, methods: list[str], errors: bool = True) -> pd.DataFrame:
    """For a page: a column for each method."""
    table = pd.DataFrame({"Term": _terms(analysis)})
    for method in methods:
        fit, label = analysis.regressions.regression(method), fit_label(method)
        table[label] = fit.coef
        if errors and fit.std_errors is not None:
            table[f"{label}: standard error"] = fit.std_errors
    return table


def joint_coefficient_table(analysis: Analysis) -> pd.DataFrame:
    """For a page: a column for each response and fit."""
    columns = {f"{response}: {fit}": estimates for response, fit, estimates, _ in _estimates(analysis)}
    return pd.DataFrame({"Term": _terms(analysis), **columns})
