"""The coefficients of the robust fit and of least squares, side by side."""

from collections.abc import Mapping

import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import fit_label
from robustdash.wording import listing

# The columns of `result.coefficients`, with their types.
PUBLIC_COLUMNS = {"response": str, "fit": str, "term": str, "estimate": float, "std_error": float}
PUBLIC_COLUMNS |= {"low": float, "high": float, "p": float}


def _terms(analysis: Analysis) -> list[str]:
    return ["Intercept", *analysis.design.names]


def notes_on_references(levels: Mapping[str, str]) -> list[str]:
    """The note that goes under a table of coefficients, given each column's reference level, if there is any."""
    names = [f"{name} = {level}" for name, level in levels.items()]
    note = "A level's coefficient is its difference from the reference level"
    return [f"{note}: {listing(names, most=len(names))}."] if names else []


def reference_notes(analysis: Analysis) -> list[str]:
    terms = analysis.plan.design.terms if analysis.plan.design else []
    return notes_on_references({each.column: str(each.reference) for each in terms if each.is_level})


def coefficients(analysis: Analysis) -> pd.DataFrame:
    """The table of `result.coefficients`: a row for each response, fit and term. It is empty without a response."""
    records = []
    for each in analysis.regression.estimates() if analysis.regression else ():
        figures = zip(
            _terms(analysis), each.coef, each.errors, *each.intervals[1:], each.p_values, strict=True
        )
        records += [(each.response, each.fit, *of_term) for of_term in figures]
    return pd.DataFrame(records, columns=list(PUBLIC_COLUMNS)).astype(PUBLIC_COLUMNS)


def coefficient_table(analysis: Analysis, methods: list[str], errors: bool = True) -> pd.DataFrame:
    """One response's coefficients as a page shows them, with a column for each method.

    With `errors`, each method that has standard errors gets a column for those too.
    """
    table = pd.DataFrame({"Term": _terms(analysis)})
    for method in methods:
        fit, label = analysis.linear_fits.regression(method), fit_label(method)
        table[label] = fit.coef
        if errors and fit.std_errors is not None:
            table[f"{label}: standard error"] = fit.std_errors
    return table


def joint_coefficient_table(analysis: Analysis) -> pd.DataFrame:
    """Several responses' coefficients as a page shows them, with a column for each response and fit."""
    assert analysis.regression is not None
    columns = {f"{each.response}: {each.fit}": each.coef for each in analysis.regression.estimates()}
    return pd.DataFrame({"Term": _terms(analysis), **columns})
