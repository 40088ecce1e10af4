"""Changes to a formula, for those who choose its terms from menus. Whatever no menu shows is kept as it is."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal

from robustdash.diagnosis.formula.expressions import Expression, applied, column
from robustdash.diagnosis.formula.terms import (
    CURVES,
    LEVELS,
    NATURAL_SPLINE,
    Effect,
    Formula,
    Part,
    columns_of,
    margins,
)

Form = Literal["straight", "log", "curve", "category"]
# A curve from a menu is a natural spline with so many columns.
CURVE_SIZE = 3


def form_of(part: Part) -> Form:
    if part.basis == LEVELS:
        return "category"
    if part.basis in CURVES:
        return "curve"
    return "log" if part.expression.operation == "log" else "straight"


def _part(name: str, form: Form) -> Part:
    if form == "curve":
        return Part(column(name), NATURAL_SPLINE, CURVE_SIZE)
    return (
        Part(applied("log", column(name)))
        if form == "log"
        else Part(column(name), LEVELS * (form == "category"))
    )


def with_predictors(formula: Formula, names: Collection[str]) -> Formula:
    """The formula without the effects of any other columns, and with an effect for each that it lacked."""
    kept = [effect for effect in formula.effects if columns_of(effect) <= set(names)]
    present = {part.column for effect in kept for part in effect}
    return formula.with_effects([*kept, *((Part(column(name)),) for name in names if name not in present)])


def with_forms(formula: Formula, form: Form, names: Collection[str]) -> Formula:
    """The formula with just these columns in this form. Any other that had it becomes straight."""
    before = {part.column for part in formula.mains if form_of(part) == form}
    forms: dict[str, Form] = dict.fromkeys(before - set(names), "straight")
    forms |= dict.fromkeys(set(names) - before, form)

    def changed(effect: Effect) -> Effect:
        return tuple(
            dict.fromkeys(
                _part(each.column, forms[each.column]) if each.column in forms else each for each in effect
            )
        )

    return formula.with_effects(map(changed, formula.effects))


def interactions_of(formula: Formula) -> list[tuple[str, ...]]:
    """The columns of each interaction, in the order in which the formula has its predictors."""
    crossed = (columns_of(effect) for effect in formula.effects if len(columns_of(effect)) > 1)
    return list(dict.fromkeys(tuple(name for name in formula.predictors if name in each) for each in crossed))


def with_interactions(formula: Formula, wanted: Collection[tuple[str, ...]]) -> Formula:
    """The formula with just these interactions. One that is taken away takes along any that contain it."""
    present = interactions_of(formula)
    gone = [set(each) for each in present if each not in wanted]
    kept = [effect for effect in formula.effects if not any(each <= columns_of(effect) for each in gone)]
    parts = {part.column: part for part in reversed(formula.parts)}
    new = [tuple(parts[name] for name in each) for each in wanted if each not in present]
    return formula.with_effects([*kept, *(margin for effect in new for margin in margins(effect))])


def with_scale(formula: Formula, function: str) -> Formula:
    """The formula with its response inside this function, or bare for ""."""
    response: Expression = column(formula.response.mentions[0])
    return replace(formula, response=applied(function, response) if function else response)
