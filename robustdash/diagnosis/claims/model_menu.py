"""The claims that a regression offers, and the claim that a key names among them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.claims import model_words
from robustdash.diagnosis.claims.model import Model
from robustdash.diagnosis.claims.of_model import Contrast, ModelClaim, averaged, difference
from robustdash.diagnosis.claims.question import DIFFERENCE, TERM, WHOLE, Key
from robustdash.diagnosis.claims.repeats import identifiers, repeated_subject
from robustdash.diagnosis.claims.table import claimed_frame, observed_rows
from robustdash.diagnosis.formula.terms import CURVES, Effect, columns_of
from robustdash.diagnosis.plan.coding import ModelColumn
from robustdash.diagnosis.plan.specification import without_effects_of
from robustdash.diagnosis.regression.result import SingleResult
from robustdash.diagnosis.suggested import with_model
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.estimators.models.study import varies_within
from robustdash.estimators.regression.result import RegressionFit
from robustdash.wording import exactly, quote, quoted_list

INTERCEPT = "Intercept"
# A number's widest difference is sought between its values at these shares of the rows.
SHARES = np.linspace(0.1, 0.9, 9)

_model = once_per_analysis(lambda analysis: Model(analysis.design))


def _effects(model: Model, names: Key) -> frozenset[Effect]:
    """The effects that involve all these columns."""
    return frozenset(each.effect for each in model.columns if set(names) <= columns_of(each.effect))


def _width(model: Model, names: Key) -> int:
    effects = _effects(model, names)
    return sum(each.effect in effects for each in model.columns)


def _first_rows(model: Model, name: str) -> dict[str, int]:
    """For each level of a column, the first of the design's rows that has it."""
    category = model.design.cases.levels(name)
    return dict(zip(category.levels, np.unique(category.codes, return_index=True)[1].tolist(), strict=True))


def _is_a_group(model: Model, name: str) -> bool:
    parts = [part for part in model.formula.parts if part.column == name]
    return (
        any(map(model.design.book.is_category, parts))
        or len(np.unique(model.design.cases.numbers(name))) == 2
    )


def _keys_for(model: Model, name: str) -> Iterator[tuple[Key, str]]:
    """The claims about one predictor as a whole."""
    if _width(model, (name,)) < 2:
        return
    if _is_a_group(model, name) and len(levels := sorted(_first_rows(model, name), key=str.casefold)) == 2:
        key = DIFFERENCE, model.design.responses[0].name, name, *levels[::-1]
        with suppress(DataError):
            _between(model, *key[2:])
            yield key, f"{name}: {levels[1]} − {levels[0]}, on average"
    yield (WHOLE, name), f"{name}, as a whole"


@once_per_analysis
def model_keys(analysis: Analysis) -> dict[Key, str]:
    """The claims on offer, with their labels. The likeliest comes first, and none is about the levels of an ID."""
    model, hidden = _model(analysis), identifiers(analysis)
    if analysis.settings.formula:  # A number that the user put there is a measurement, whatever its name.
        hidden = {name for name in hidden & set(model.formula.predictors) if _is_a_group(model, name)}
    names = [
        name for name in dict.fromkeys(part.column for part in model.formula.parts) if name not in hidden
    ]
    # Two groups are more often what a study compares than what it adjusts for.
    if not analysis.settings.formula:
        names.sort(key=lambda name: not (_is_a_group(model, name) and len(_first_rows(model, name)) == 2))
    terms = [
        (term.name, column.effect)
        for term, column in zip(analysis.design.terms, model.columns, strict=True)
        if not (columns_of(column.effect) & hidden or any(part.basis in CURVES for part in column.effect))
    ]
    found: dict[Key, str] = {}
    for name in names:
        found |= _keys_for(model, name)
        found |= {(TERM, term): term for term, effect in terms if columns_of(effect) == {name}}
    for effect in (each for each in model.formula.effects if len(columns_of(each)) > 1):
        crossed = tuple(dict.fromkeys(part.column for part in effect))
        if _width(model, crossed) > 1 and hidden.isdisjoint(crossed):
            found[WHOLE, *crossed] = f"{' × '.join(crossed)}, as a whole"
        found |= {(TERM, term): term for term, own in terms if own == effect}
    return found


def is_compared_by_model(analysis: Analysis, response: str, by: str) -> bool:
    """Whether the difference in this response between the groups of this column is a contrast of the model."""
    is_modelled = isinstance(analysis.regression, SingleResult) and analysis.settings.response == (response,)
    return is_modelled and bool(_effects(_model(analysis), (by,)))


def _spelt_out(model: Model, key: Key) -> Key:
    """A key that may name a column or an interaction in place of a term, as it is on offer."""
    kind, names = key[0], key[1:]
    if kind == DIFFERENCE or (kind == TERM and names[0] in [INTERCEPT, *model.design.names]):
        return key
    if kind == TERM and not _effects(model, names):
        names = tuple(each.strip() for each in names[0].replace("×", ":").split(":"))
    if _width(model, names) > 1:
        return (WHOLE, *dict.fromkeys(names))
    effects = _effects(model, names)
    for term, column in zip(model.design.terms, model.columns, strict=True):
        if column.effect in effects:
            return TERM, term.name
    raise DataError(
        f"The model has no term {quote(key[1] if kind == TERM else ' × '.join(names))}. Choose among "
        f"{quoted_list(model.design.names, most=12)}, or name a predictor to test it as a whole."
    )


@once_per_analysis
def _with_found_subjects(analysis: Analysis) -> Analysis | None:
    if not isinstance(analysis.regression, SingleResult) or analysis.settings.states_a_model:
        return None
    design, subject = analysis.design, repeated_subject(analysis)
    if (
        design.subjects
        or not subject
        or design.cases.frame[list(subject)].iloc[design.rows].isna().any(axis=None)
    ):
        return None
    formula = _model(analysis).formula if design.formula_columns is None else design.specification.formula
    model = replace(design.specification, formula=without_effects_of(formula, subject), subject=subject)
    return with_model(analysis, model)


def with_subjects(analysis: Analysis) -> Analysis:
    """The analysis with the table's subjects in its model, unless the user stated a model that is without them."""
    return _with_found_subjects(analysis) or analysis


def as_stated(analysis: Analysis, key: Key) -> Analysis:
    """The analysis in which a program's claim is made. A coefficient is that of `coefficients`, if that makes sense.

    It doesn't for a term that compares subjects, since any two groups of people would then differ significantly.
    """
    allowing = with_subjects(analysis)
    if key[0] != TERM or allowing is analysis:
        return allowing
    with suppress(DataError):  # That model has no term for a subject's own level.
        model, subjects = _model(allowing), allowing.design.study.subjects
        columns = _tested_columns(model, _spelt_out(model, key))
        assert subjects is not None
        if len(columns) and not varies_within(allowing.design.matrix[:, columns], subjects).any():
            return allowing
    return analysis


def _tested_columns(model: Model, key: Key) -> Indices:
    """The places in the design of a term, or of all those of a whole effect."""
    if key[0] == TERM:
        return np.flatnonzero(np.array(model.design.names) == key[1])
    effects = _effects(model, key[1:])
    return np.flatnonzero([each.effect in effects for each in model.columns])


def _robust_fit(analysis: Analysis) -> RegressionFit:
    """The fit by the user's method if that is robust and has standard errors, and else by the recommended one."""
    fits, result = analysis.linear_fits, analysis.regression
    assert isinstance(result, SingleResult)
    if result.too_tied:
        raise DataError("The response is too tied for a robust fit.")
    return result.fit if result.fit.method in ("auto", "mm") else fits.regression("auto")


def _values_to_compare(model: Model, name: str) -> tuple[list[str], Indices]:
    if _is_a_group(model, name):
        levels = _first_rows(model, name)
        return list(levels), np.array(list(levels.values()))
    values = model.design.cases.numbers(name)
    rows = np.argsort(values, kind="stable")[(SHARES * (len(values) - 1)).round().astype(int)]
    return list(map(exactly, values[rows])), rows


def _widest(analysis: Analysis, model: Model, names: Key) -> tuple[Contrast, str]:
    """The quantity that stands for a whole effect, and its name. It is chosen by the classical fit."""
    fit, effects = analysis.linear_fits.regression("ols"), _effects(model, names)
    coef: dict[ModelColumn | None, float] = dict(zip(model.columns, fit.coef[1:], strict=True))
    if len(names) == 1 and all(len(part.expression.mentions) == 1 for effect in effects for part in effect):
        labels, rows = _values_to_compare(model, names[0])
        contrasts = averaged(model, names[0], rows)
        sizes = [sum(coef.get(column, 0) * weight for column, weight in each.items()) for each in contrasts]
        high, low = int(np.argmax(sizes)), int(np.argmin(sizes))
        widest = difference(contrasts[high], contrasts[low])
        if widest and set(widest) <= set(coef):
            return (
                widest,
                f"the widest difference ({names[0]} = {labels[high]} less {names[0]} = {labels[low]})",
            )
    errors = np.ones(len(fit.coef)) if fit.std_errors is None else fit.std_errors
    ts = np.nan_to_num(np.abs(fit.coef / errors))[1:]
    j = max((j for j, each in enumerate(model.columns) if each.effect in effects), key=ts.__getitem__)
    return {model.columns[j]: 1.0}, f"the clearest coefficient, that of {model.design.names[j]}"


def _between(model: Model, by: str, first: str, second: str) -> Contrast:
    levels = _first_rows(model, by)
    if absent := [each for each in (first, second) if each not in levels]:
        raise DataError(
            f"The model has no row of {quote(absent[0])}. Put some back, or choose another group."
        )
    contrast = difference(*averaged(model, by, np.array([levels[first], levels[second]])))
    if contrast and set(contrast) <= set(model.columns):
        return contrast
    raise DataError(
        f"The model can't tell {quote(first)} from {quote(second)}, since other predictors go with them. Choose other "
        "groups, or a model with fewer terms."
    )


@np.errstate(all="ignore")
def model_claim(analysis: Analysis, key: Key) -> ModelClaim:
    if not isinstance(analysis.regression, SingleResult):
        raise DataError(
            f"{quote(key[1])} can be a term only of a model with one response. Name one, or give a claim that needs no "
            'model, such as ("mean", y), ("difference", y, group) or ("correlation", a, b).'
        )
    model = _model(analysis)
    key, effects, quantity = _spelt_out(model, key), frozenset[Effect](), ""
    contrast: Contrast
    if key[0] == WHOLE:
        effects, (contrast, quantity) = _effects(model, key[1:]), _widest(analysis, model, key[1:])
    elif key[0] == DIFFERENCE:
        contrast = _between(model, *key[2:])
    else:
        contrast = {dict(zip(model.design.names, model.columns, strict=True)).get(key[1]): 1.0}
    rows = model.rows_in(claimed_frame(analysis), observed_rows(analysis))
    return ModelClaim(
        key=key,
        cases=rows.cases,
        subject=model.design.specification.subject,
        model=model,
        rows=rows,
        contrast=contrast,
        effects=effects,
        robust_fit=partial(_robust_fit, analysis),
        words=model_words.wording(analysis, model, key, contrast, quantity),
    )
