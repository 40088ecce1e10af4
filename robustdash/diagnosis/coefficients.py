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
# The columns of `result.coefficients`, with their types.
PUBLIC_COLUMNS = {"response": str, "fit": str, "term": str, "estimate": float, "std_error": float}


def _terms(analysis: Analysis) -> list[str]:
    return ["Intercept", *analysis.plan.terms]


def _estimates(analysis: Analysis) -> Iterator[tuple[str, str, Floats, Floats | None]]:
    """For each response and fit: their names, the coefficients, and any standard errors."""
    plan, scores = analysis.regressions.plan, analysis.model.residuals
    for j, response in enumerate(plan.responses):
        name = response.transform.name
        if isinstance(scores, JointResiduals):
            yield name, ROBUST, scores.fit.coef[:, j], None
            ordinary = fit_regression(plan.design, response.values, "ols")
        else:
            if (chosen := chosen_fit(analysis)).method != "ols":
                yield name, ROBUST, chosen.coef, chosen.std_errors
            ordinary = analysis.regressions.regression("ols")
        yield name, LEAST_SQUARES, ordinary.coef, ordinary.std_errors


def coefficients(analysis: Analysis) -> pd.DataFrame:
    """The table of `result.coefficients`: a line for each response, fit and term. It is empty without a response."""
    terms = _terms(analysis)
    lines = []
    for response, fit, estimates, errors in _estimates(analysis):
        if errors is None:
            errors = np.full(len(terms), np.nan)
        for term, estimate, error in zip(terms, estimates, errors, strict=True):
            lines.append((response, fit, term, estimate, error))
    return pd.DataFrame(lines, columns=list(PUBLIC_COLUMNS)).astype(PUBLIC_COLUMNS)


def coefficient_table(analysis: Analysis, methods: list[str], errors: bool = True) -> pd.DataFrame:
    """One response's coefficients as a page shows them, with a column for each method.

    With `errors`, each method that has standard errors gets a column for those too.
    """
    table = pd.DataFrame({"Term": _terms(analysis)})
    for method in methods:
        fit, label = analysis.regressions.regression(method), fit_label(method)
        table[label] = fit.coef
        if errors and fit.std_errors is not None:
            table[f"{label}: standard error"] = fit.std_errors
    return table


def joint_coefficient_table(analysis: Analysis) -> pd.DataFrame:
    """Several responses' coefficients as a page shows them, with a column for each response and fit."""
    columns = {f"{response}: {fit}": estimates for response, fit, estimates, _ in _estimates(analysis)}
    return pd.DataFrame({"Term": _terms(analysis), **columns})
