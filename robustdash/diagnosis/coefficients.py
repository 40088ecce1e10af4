"""The coefficients of the robust fit and of least squares, side by side."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.comparisons import name_of
from robustdash.diagnosis.influence import explained_share, variance_inflation
from robustdash.diagnosis.plan.column import answer_text
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.regression.result import Estimates, SingleResult, StudyResult, classical_name
from robustdash.estimators.models.study import StudyFit
from robustdash.estimators.regression.result import RegressionFit
from robustdash.wording import listing, number, p_value, quote, quoted_list, short_name

# The columns of `result.coefficients`, with their types.
PUBLIC_COLUMNS = {"response": str, "fit": str, "term": str, "estimate": float, "std_error": float}
PUBLIC_COLUMNS |= {"low": float, "high": float, "p": float}
# An interval's figures are rounded to about one part in this many of its width.
INTERVAL_FINENESS = 30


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


def separation_note(analysis: Analysis) -> str:
    """A sentence on coefficients that have no finite estimate, or "" if all have one."""
    fit = analysis.linear_fits.regression("ols") if isinstance(analysis.regression, StudyResult) else None
    if not isinstance(fit, StudyFit) or fit.unbounded is None:
        return ""
    design = analysis.design
    columns = list(dict.fromkeys(term.column for term in compress(design.terms, fit.unbounded[1:])))
    name, is_count = quote(design.responses[0].name), design.study.family == "count"
    what = f"{name} is always 0" if is_count else f"{name} can be predicted without fail"
    return (
        f"There is separation: at some values of {quoted_list(columns)}, {what}. So the coefficients that this "
        "affects would be infinite, and are left blank. Merge rare levels, use fewer terms, or add rows."
    )


def predictor_name(design: Design) -> str:
    """What the coefficients are changes of."""
    name = design.responses[0].transform.name
    return {"gaussian": name, "count": f"log({name})", "binomial": "log odds"}[design.specification.family]


def units_note(design: Design) -> str:
    response, study = design.responses[0], design.study
    if study.family == "count":
        return f"Each coefficient is a change in the logarithm of the expected {response.name}."
    if not study.is_yes_or_no:
        return "Each coefficient is a change in the log odds of a success."
    answer = answer_text(response, response.raw[design.response.argmax()])
    return f"Each coefficient is a change in the log odds that {response.name} is {answer}."


def intervals_note(analysis: Analysis) -> str:
    """A sentence on what the intervals allow for, or "" if they are the usual ones."""
    design = analysis.design
    if subjects := design.subjects:
        clusters = f"{len(subjects.levels):,} values of {subjects.name}"
        return f"The intervals allow for clustering: they take only the {clusters} as independent."
    fit = analysis.linear_fits.regression("ols") if design.study.family != "gaussian" else None
    if design.specification.hc3:
        return "The classical fit's intervals are HC3, which allow for unequal spreads."
    if isinstance(fit, StudyFit) and fit.dispersion:
        law = "Poisson counts" if design.study.family == "count" else "binomial shares"
        vary = f"vary {number(1 + fit.dispersion)} times as much as {law} would"
        robust = analysis.linear_fits.regression("auto")
        if analysis.flags.outliers.any():
            is_all = isinstance(robust, StudyFit) and not robust.dispersion
            rest = " The robust fit finds no overdispersion." if is_all else ""
            return f"With the outliers, the responses {vary}, which widens the classical intervals.{rest}"
        return f"The responses {vary}, and the intervals allow for that overdispersion."
    return ""


def explained_note(analysis: Analysis, fits: list[RegressionFit]) -> str:
    """A sentence on how much of the response each fit explains."""
    design, shares = analysis.design, []
    for fit in fits:
        if np.isfinite(share := explained_share(design, fit)):
            robust = "the robust fit, among the rows that it keeps"
            shares.append(f"{share:.2f} for {classical_name(design) if fit.method == 'ols' else robust}")
    name = "R²" if design.study.family == "gaussian" else "The share of the deviance that is explained"
    with_levels = (
        ", counting the subjects' own levels,"
        if design.subjects and design.study.family == "gaussian"
        else ""
    )
    return f"{name}{with_levels} is {', and '.join(shares)}." if shares else ""


def coefficient_notes(analysis: Analysis) -> list[str]:
    """All the notes that go under a table of coefficients."""
    if not isinstance(analysis.regression, SingleResult):
        return reference_notes(analysis)
    units = "" if analysis.design.study.family == "gaussian" else units_note(analysis.design)
    return list(
        filter(None, [separation_note(analysis), units, *reference_notes(analysis), intervals_note(analysis)])
    )


def coefficients(analysis: Analysis) -> pd.DataFrame:
    """The table of `result.coefficients`: a row for each response, fit and term. It is empty without a response."""
    records = []
    for each in analysis.regression.estimates() if analysis.regression else ():
        figures = zip(
            _terms(analysis), each.coef, each.errors, *each.intervals[1:], each.p_values, strict=True
        )
        records += [(each.response, each.fit, *of_term) for of_term in figures]
    return pd.DataFrame(records, columns=list(PUBLIC_COLUMNS)).astype(PUBLIC_COLUMNS)


def _interval_text(low: float, high: float) -> str:
    step = (high - low) / INTERVAL_FINENESS or None
    return f"{number(low, step)} to {number(high, step)}" if np.isfinite([low, high]).all() else ""


def coefficient_table(analysis: Analysis, methods: list[str], intervals: bool = True) -> pd.DataFrame:
    """One response's coefficients as a page shows them, with a column for each method.

    With `intervals`, each method that has standard errors gets its intervals and p-values too, and each term its
    variance inflation.
    """
    table = pd.DataFrame({"Term": _terms(analysis)})
    for fit in map(analysis.linear_fits.regression, methods):
        label, estimates = name_of(fit), Estimates.of(analysis.design, fit)
        table[label] = estimates.coef
        if intervals and fit.std_errors is not None:
            table[f"{short_name(label)}: 95% interval"] = list(map(_interval_text, *estimates.intervals[1:]))
            table[f"{short_name(label)}: p"] = list(map(p_value, estimates.p_values))
    return table.assign(VIF=[np.nan, *variance_inflation(analysis)]) if intervals else table


def joint_coefficient_table(analysis: Analysis) -> pd.DataFrame:
    """Several responses' coefficients as a page shows them, with a column for each response and fit."""
    assert analysis.regression is not None
    columns = {f"{each.response}: {each.fit}": each.coef for each in analysis.regression.estimates()}
    return pd.DataFrame({"Term": _terms(analysis), **columns})
