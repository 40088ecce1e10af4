"""The suggested model as options that state it, and as a regression that the plots can show."""

from dataclasses import replace
from typing import Any

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.plan.design import with_formula
from robustdash.diagnosis.plan.specification import Specification, misfits
from robustdash.diagnosis.regression.fits import RegressionFits
from robustdash.diagnosis.regression.result import SingleResult, regress
from robustdash.diagnosis.suggestion.judge import Judge
from robustdash.errors import DataError
from robustdash.estimators.arrays import Mask


def judge_of(analysis: Analysis) -> Judge | None:
    """The model that was fitted to these rows to judge them, unless the stated model's own robust fit did that."""
    judged = analysis.regression.judged if analysis.regression else None
    return judged.judge if judged and judged.cases is judged.judge.observer.cases else None


def suggestion(analysis: Analysis) -> Specification | None:
    """As much of the suggested model as options can state, or None if the stated model says all that already."""
    if (judge := judge_of(analysis)) is None:
        return None
    stated, found = analysis.design.specification, judge.candidate.specification
    found = replace(found, hc3=found.hc3 or stated.hc3)
    return None if found == stated else found


def _without_a_place(analysis: Analysis, suggested: Specification) -> Mask:
    """The design's rows whose responses the suggested model has no place for, as a logarithm has none for 0."""
    design = analysis.design
    return misfits(suggested, design.book.values(suggested.formula.response, design.cases))


def suggested_options(analysis: Analysis) -> dict[str, Any]:
    """The options of `diagnose` that state the model which judged the rows, or none unless there is one response."""
    if not isinstance(analysis.regression, SingleResult):
        return {}
    design = analysis.design
    suggested = suggestion(analysis) or design.specification
    options = suggested.options()
    if design.book.transforms:
        options["transforms"] = dict(analysis.settings.transforms)
    if rows := (design.rows[_without_a_place(analysis, suggested)] + 1).tolist():
        options["exclude"] = sorted([*analysis.settings.exclude, *rows])
    return options


@np.errstate(over="ignore")  # Huge values are capped where they are used.
def with_model(analysis: Analysis, model: Specification) -> Analysis | None:
    """The analysis with another model's design and fits, or None if that can't be fitted. Verdicts stay."""
    result, kept = analysis.regression, ~_without_a_place(analysis, model)
    assert result is not None
    design = analysis.design if kept.all() else analysis.design.take(kept)
    held_out = {name: None if rows is None else rows[kept] for name, rows in result.fits.held_out.items()}
    try:
        design = with_formula(design, model)[0]
        refitted = regress(RegressionFits(design, analysis.settings, held_out))
    except DataError:  # The judge can do with fewer rows than a stated model needs.
        return None
    refitted = replace(refitted, values=result.values[kept], cutoffs=result.cutoffs, judged=result.judged)
    flags = replace(analysis.flags, measure=refitted)
    return replace(analysis, plan=replace(analysis.plan, design=design), flags=flags)


@once_per_analysis
def as_suggested(analysis: Analysis) -> Analysis | None:
    """The analysis `with_model` that was suggested, or None if that is the stated one."""
    suggested = suggestion(analysis)
    return with_model(analysis, suggested) if suggested else None


def as_shown(analysis: Analysis) -> Analysis:
    """The analysis for plots and coefficients, which show the suggested model unless the user stated one."""
    return analysis if analysis.settings.states_a_model else as_suggested(analysis) or analysis
