"""The model that the user stated, or else the additive one, and whether the table's values suit it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from robustdash.diagnosis.formula.expressions import Expression, applied, column, constant
from robustdash.diagnosis.formula.terms import LEVELS, Formula, Part
from robustdash.diagnosis.plan.coding import Cases, Codebook, in_order
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.models.laws import Family
from robustdash.tables.column import is_numeric, numbers
from robustdash.tables.display import Labels, display_of, displays, set_displays
from robustdash.wording import exactly, name_rows, quote, quoted_list, verb

# A count may miss a whole number by this much, through floating-point error.
WHOLE_TOLERANCE = 1e-6
AS_A_SHARE = "it as a share, as in I(successes / trials), with the trials as the weights"


@dataclass(frozen=True)
class Specification:
    formula: Formula
    family: Family = "gaussian"
    weights: str | None = None  # the column of each row's precision or, for the binomial family, its trials
    subject: tuple[str, ...] = ()  # the columns that name the subjects, each of which has a level of its own
    hc3: bool = False  # whether the classical fit's intervals allow for unequal spreads

    @property
    def is_plain(self) -> bool:
        """Whether any linear method can fit it from its matrix and its response alone."""
        return self.family == "gaussian" and not (self.weights or self.subject or self.formula.offsets)

    def options(self) -> dict[str, Any]:
        """The options of `diagnose` that state it."""
        subject = self.subject[0] if len(self.subject) == 1 else list(self.subject)
        optional = {"weights": self.weights, "subject": subject, "intervals": "hc3" if self.hc3 else None}
        return {"formula": self.formula.text, "family": self.family} | {
            k: v for k, v in optional.items() if v
        }


def _answers(cells: pd.Series) -> pd.Series:
    return cells.dropna().astype(str).str.strip()


def is_yes_or_no(cells: pd.Series) -> bool:
    """Whether a column of text has just two values, whatever their case."""
    return _answers(pd.Series(cells.astype(str)[cells.notna()].unique())).str.casefold().nunique() == 2


def with_answers_as_numbers(
    frame: pd.DataFrame, name: str, like: pd.DataFrame | None = None, blanking: bool = False
) -> pd.DataFrame:
    """The frame with 0 and 1, labelled, in place of a response's two answers. As in R, the later one is the event.

    New rows get the numbers that their answers have in the frame `like`. Any other answer is refused, unless
    `blanking` makes it missing.
    """
    known = None if like is None else display_of(like[name])
    if is_numeric(frame[name]) or not (like is None or isinstance(known, Labels)):
        return frame
    answers = _answers(frame[name].reset_index(drop=True))
    if not isinstance(known, Labels):
        commonest_forms = answers.value_counts().index.to_series().groupby(str.casefold).first()
        known = Labels(dict(zip((0.0, 1.0), in_order(frame[name], commonest_forms.tolist()), strict=False)))
    codes = answers.str.casefold().map({label.casefold(): code for code, label in known.by_code.items()})
    if codes.isna().any() and not blanking:
        raise DataError(
            f"Column {quote(name)} holds {quote(answers[codes.isna()].iloc[0])}, where its answers are "
            f"{quoted_list(known.by_code.values())}. Correct it."
        )
    recoded = frame.copy(deep=False)
    recoded[name] = codes.reindex(range(len(frame))).to_numpy(dtype=float)
    set_displays(recoded, {**displays(frame), name: known})
    # pandas 2 remembers the columns that were looked up, with their old `attrs`.
    return recoded.copy(deep=False)


def _on_users_scale(expression: Expression, settings: Settings) -> Expression:
    """A column that stands alone has the user's transform. Inside a function it is as the table has it."""
    kind = dict(settings.transforms).get(expression.name)
    return applied(kind, expression) if kind in ("log", "sqrt") else expression


def _as_set_up(part: Part, frame: pd.DataFrame, settings: Settings) -> Part:
    if part.basis:
        return part
    if part.expression.name in (*settings.categories, *settings.by, *settings.own_levels):
        return replace(part, basis=LEVELS) if is_numeric(frame[part.column]) else part
    return replace(part, expression=_on_users_scale(part.expression, settings))


def without_effects_of(formula: Formula, names: tuple[str, ...]) -> Formula:
    """The formula without the effects that use only these columns. Subjects' own levels stand for such effects."""
    return formula.with_effects(
        each for each in formula.effects if any(part.column not in names for part in each)
    )


def as_event(response: Expression, low: float, high: float) -> Expression:
    """A response that has these two values, as 0 and 1."""
    shifted = applied("+" if low < 0 else "-", response, constant(abs(low))) if low else response
    return applied("/", shifted, constant(high - low)) if high - low != 1 else shifted


def additive_formula(response: str, predictors: list[str]) -> Formula:
    return Formula(column(response), tuple((Part(column(name)),) for name in predictors))


def specify(formula: Formula, cases: Cases, is_text: bool, settings: Settings) -> Specification:
    """The model of this formula and the settings. `is_text` says whether the response came as two words."""
    frame, family = cases.frame, settings.family or ("binomial" if is_text else "gaussian")
    effects = (
        tuple(dict.fromkeys(_as_set_up(part, frame, settings) for part in each)) for each in formula.effects
    )
    formula = without_effects_of(formula.with_effects(effects), settings.own_levels)
    response = _on_users_scale(formula.response, settings)
    if family == "binomial" and response.is_column and not settings.weights:
        values = np.unique(cases.numbers(response.name))
        response = as_event(response, *values) if len(values) == 2 else response
    hc3 = settings.intervals == "hc3"
    return Specification(
        replace(formula, response=response), family, settings.weights, settings.own_levels, hc3
    )


def _refuse(cases: Cases, wrong: Mask, values: Floats, label: str, cause: str, remedy: str) -> None:
    if wrong.any():
        rows, them = name_rows(cases.rows[wrong], most=3), verb(int(wrong.sum()), "that row", "those rows")
        value = values[wrong][0]
        found = f"is {exactly(value)}" if np.isfinite(value) else "has no value"
        where = f"{found} in {name_rows(cases.rows[wrong][:1])}" + (
            f" (see {rows})" if wrong.sum() > 1 else ""
        )
        raise DataError(f"{quote(label)} {where}{cause}. Mend or exclude {them}, or {remedy}.")


def misfits(specification: Specification, y: Floats) -> Mask:
    """The responses that the model has no place for."""
    if specification.family == "count":
        return ~((y >= 0) & (np.abs(y - np.round(y)) <= WHOLE_TOLERANCE))
    if specification.family == "binomial":
        return ~((y >= 0) & (y <= 1) if specification.weights else (y == 0) | (y == 1))
    return ~np.isfinite(y)


def _calculated(formula: Formula, frame: pd.DataFrame) -> list[Expression]:
    """The formula's expressions that must have a finite value."""
    numeric = [part.expression for part in formula.parts if is_numeric(frame[part.column])]
    return [formula.response, *numeric, *formula.offsets]


def has_a_place(specification: Specification, book: Codebook, cases: Cases) -> Mask:
    """Which of these complete rows the model can take."""
    formula = specification.formula
    found = ~misfits(specification, book.values(formula.response, cases))
    for expression in _calculated(formula, cases.frame):
        found &= np.isfinite(book.values(expression, cases))
    return found & (cases.numbers(specification.weights) > 0) if specification.weights else found


def check_values(specification: Specification, book: Codebook) -> None:
    """Raise a DataError if some row has no place in the model."""
    cases, formula, family = book.known, specification.formula, specification.family
    for expression in _calculated(formula, cases.frame):
        if (lost := ~np.isfinite(values := book.values(expression, cases))).any():
            given = (
                f"{name} is {exactly(cases.numbers(name)[lost][0])}"
                for name in dict.fromkeys(expression.mentions)
            )
            _refuse(
                cases, lost, values, expression.label, f", where {' and '.join(given)}", "change the formula"
            )
    if name := specification.weights:
        weights = numbers(cases.frame[name])[cases.rows]
        _refuse(cases, weights <= 0, weights, name, ", but weights must be above 0", "choose other weights")
    y, label = book.values(formula.response, cases), book.label(formula.response)
    wrong = misfits(specification, y)
    if family == "binomial" and 2 * wrong.sum() > len(y):  # So many rows are no slips.
        is_share = not specification.weights and ((y >= 0) & (y <= 1)).all()
        remedy = "Name the column of its trials as the weights" if is_share else f"Write {AS_A_SHARE}"
        raise DataError(f"{quote(label)} is neither a yes or a no, nor a share with its trials. {remedy}.")
    if family == "count":
        remedy = "choose another family. For a rate, model the count with an offset, as in y ~ x + offset(log(time))"
        _refuse(cases, wrong, y, label, ", but a count is a whole number from 0 up", remedy)
    elif family == "binomial":
        cause = ", but a binomial response is a yes or a no, or a share of the trials that the weights give"
        _refuse(cases, wrong, y, label, cause, f"write {AS_A_SHARE}")
