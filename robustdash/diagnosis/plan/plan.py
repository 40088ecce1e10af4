"""From a table and settings to the arrays that are fitted, with a record of all that was left out."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.categories import Category, crossed
from robustdash.diagnosis.plan.choice import REASONS, Choice, choose_columns
from robustdash.diagnosis.plan.coding import Cases, Codebook
from robustdash.diagnosis.plan.column import Transform, Variable, in_other_rows, make_column, named_transforms
from robustdash.diagnosis.plan.design import (
    DETERMINED_TERM,
    Design,
    Term,
    independent,
    indicators,
    modelled,
    with_formula,
)
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.relations.linear import search_relations
from robustdash.diagnosis.plan.roles import Role
from robustdash.diagnosis.plan.scatter import ScatterFits
from robustdash.diagnosis.plan.specification import (
    additive_formula,
    check_values,
    specify,
    with_answers_as_numbers,
)
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.scatter.engine import Estimate, mark
from robustdash.estimators.scatter.fit import Standardised, rows_needed
from robustdash.tables.column import is_numeric, numbers
from robustdash.tables.limits import MAX_FITTED_COLUMNS, MAX_JUDGED_BY_CELLS
from robustdash.wording import counted, quote, verb

NOTHING_VARIES = "No column varies among the rows that can be used. Choose other columns."


@dataclass(frozen=True, eq=False)
class Plan:
    """The rows and columns that detectors fit and score, and what was left out."""

    frame: pd.DataFrame  # the whole table, as the fits see it
    choice: Choice
    rows: Indices  # positions in the table of the analysed rows; every array here follows them
    fits: ScatterFits  # to the measured columns, on the user's scales
    missing: dict[str, Mask] = field(default_factory=dict)  # over the whole table, by used column
    breaches: list[Breach] = field(default_factory=list)  # one for each exact relation
    # Relations call a column by its transformed name, such as "log(mass)". For each such name, this has the
    # column's own name and the user's transform.
    transforms: dict[str, tuple[str, Transform]] = field(default_factory=dict)
    design: Design | None = None  # if there is a response
    named_groups: Category | None = None  # with a response, the groups that the setting `by` names
    adaptation: Adaptation | None = None  # if the measured columns are judged cell by cell
    # These are on the user's scales, whatever a formula says.
    given_responses: list[Variable] = field(default_factory=list)

    @property
    def measured(self) -> list[Variable]:
        return self.fits.columns

    @cached_property
    def responses(self) -> list[Variable]:
        """Any responses, in all the analysed rows, and not only in the design's."""
        return in_other_rows(self.given_responses, self.frame, self.rows)

    @property
    def working(self) -> ScatterFits:
        """The fits to the measured columns, on the scales and within the populations that they are judged in."""
        return self.adaptation.fits if self.adaptation else self.fits

    @property
    def width(self) -> int:
        """The number of a regression's terms, or else of the measured columns."""
        return len(self.design.terms if self.design else self.measured)

    @property
    def groups(self) -> Category | None:
        """The groups within which the verdicts compare rows."""
        return self.adaptation.populations if self.adaptation and not self.design else self.named_groups

    @property
    def apart(self) -> Mask:
        """The rows of a hidden group."""
        return self.adaptation.apart if self.adaptation else np.zeros(len(self.rows), dtype=bool)

    @property
    def broken(self) -> Mask:
        """The rows that break an exact relation."""
        broken = np.zeros(len(self.rows), dtype=bool)
        for breach in self.breaches:
            broken[breach.rows] = True
        return broken

    @cached_property
    def is_complete(self) -> Mask:
        """Which of the analysed rows are in the regression's design. Without a response, all are."""
        return mark(len(self.rows), self.places[self.design.rows if self.design else self.rows])

    def widened(self, values: Floats) -> Floats:
        """An array over the design's rows, extended to all the analysed rows with NaN for the others."""
        if len(values) == len(self.rows):
            return values
        result = np.full(len(self.rows), np.nan)
        result[self.is_complete] = values
        return result

    @property
    def predicting_categories(self) -> list[str]:
        """The names of those that help the adaptive model to predict cells."""
        return [each.name for each in self.adaptation.categories] if self.adaptation else []

    @cached_property
    def places(self) -> Indices:
        """For each row of the table, its index among the analysed rows, or −1."""
        places = np.full(len(self.frame), -1)
        places[self.rows] = np.arange(len(self.rows))
        return places


def most_columns(choice: Choice) -> int:
    return MAX_JUDGED_BY_CELLS if choice.by_cells else MAX_FITTED_COLUMNS


def check_size(
    n: int, total: int, width: int, missing: dict[str, Mask], choice: Choice, settings: Settings
) -> None:
    """Raise a DataError if there are too many columns, or too few rows for them.

    `n` of the table's `total` rows can be used, and `width` counts the columns apart from the responses.
    """
    responses = len(settings.response)
    noun = "predictor"
    if responses != 1:
        noun, width = "column", width + responses
    if width > (most := most_columns(choice)):
        remedy = "Choose fewer columns."
        if width <= MAX_JUDGED_BY_CELLS and not responses:
            remedy += " The adaptive model judges wide tables too."
        raise DataError(f"There are {width:,} {noun}s, and the most is {most:,}. {remedy}")
    width = 1 if choice.by_cells else width
    if n >= rows_needed(width):
        return
    usable = f"only {n} of the {total} can be used" if n < total else f"the table has {n}"
    remedy = f"Add rows, or use at most {counted((n - 2) // 2, noun)}." if n >= 4 else "Add rows."
    if n >= rows_needed(1) and not responses:
        remedy += " The adaptive model judges wide tables too."
    if missing:
        worst = max(missing, key=lambda name: missing[name].sum())
        rows = counted(missing[worst].sum(), "row")
        remedy += f" Column {quote(worst)} is missing in {rows}: try without it."
    raise DataError(
        f"Too few rows: {counted(width, noun)} {verb(width, 'needs', 'need')} at least {rows_needed(width)} rows, "
        f"and {usable}. {remedy}"
    )


def check_excluded(frame: pd.DataFrame, settings: Settings) -> None:
    if settings.exclude and settings.exclude[-1] > len(frame):
        raise DataError(f"Row {settings.exclude[-1]} can't be excluded: the table has {len(frame)} rows.")


def wanted_rows(frame: pd.DataFrame, choice: Choice, settings: Settings) -> Mask:
    """All but the rows that the user excluded, and summaries of other rows."""
    check_excluded(frame, settings)
    wanted = np.ones(len(frame), dtype=bool)
    wanted[np.array(settings.exclude, dtype=int) - 1] = False
    wanted[list(choice.summaries)] = False
    return wanted


def usable_rows(frame: pd.DataFrame, choice: Choice, settings: Settings) -> tuple[Indices, dict[str, Mask]]:
    """The positions of the rows that can be analysed, and where each used column has missing values."""
    needed = [*choice.measured, *settings.response, *choice.carried]
    masks = {name: ~np.isfinite(numbers(frame[name])) for name in needed if is_numeric(frame[name])}
    masks |= {name: frame[name].isna().to_numpy() for name in needed if name not in masks}
    if not choice.by_cells:
        masks |= {name: frame[name].isna().to_numpy() for name in choice.categories}
    missing = {name: mask for name, mask in masks.items() if mask.any()}
    usable = wanted_rows(frame, choice, settings)
    for name, mask in missing.items():
        # Cell by cell, a missing value costs no row. But infinity must not pass unseen.
        usable &= ~np.isinf(numbers(frame[name])) if choice.by_cells else ~mask
    if missing and len(missing) == len(masks):
        usable &= ~np.all(list(missing.values()), axis=0)
    return np.flatnonzero(usable), missing


def enough_rows(frame: pd.DataFrame, choice: Choice, settings: Settings) -> tuple[Indices, dict[str, Mask]]:
    """Like `usable_rows`, but raises a DataError if the rows are too few or the columns too many."""
    rows, missing = usable_rows(frame, choice, settings)
    check_size(len(rows), len(frame), max(len(choice.measured), 1), missing, choice, settings)
    return rows, missing


def check_usable(
    frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None
) -> tuple[Choice, Indices, dict[str, Mask]]:
    """The quick checks that come before any fit: the columns, the usable rows, and where cells are missing."""
    choice = choose_columns(frame, settings, known)
    return choice, *enough_rows(frame, choice, settings)


def _without_relations(
    measured: list[Variable], settings: Settings
) -> tuple[list[Variable], list[Breach], Standardised | None, Estimate | None]:
    """Search for exact relations, and set one column of each aside.

    Returns the columns that are left, each relation's breach, those columns standardised, and any scatter
    `auto` fit to them.
    """
    if not measured:
        return [], [], None, None
    columns = {each.transform.name: each.values for each in measured}
    # A named method's result depends on which columns it gets. So that it agrees with earlier releases, it
    # always does without the last column of a relation.
    relations, standard, recommended = search_relations(columns, SEARCH_SEED, settings.names_a_method)
    set_aside = [relation.set_aside for relation in relations]
    left = [each for each in measured if each.transform.name not in set_aside]
    return left, [Breach.of(relation, columns) for relation in relations], standard, recommended


def varying_columns(
    frame: pd.DataFrame, choice: Choice, names: list[str], rows: Indices, settings: Settings
) -> tuple[list[Variable], Choice]:
    """Those of these columns that vary in the `rows`, and the choice with the others set aside."""
    columns = [make_column(frame, name, rows, settings) for name in names]
    varying = [each for each in columns if np.fmin.reduce(each.values) < np.fmax.reduce(each.values)]
    constant = [each.name for each in columns if each not in varying]
    return varying, choice.setting_aside(constant, REASONS["constant"])


def empty_plan(frame: pd.DataFrame, choice: Choice, settings: Settings) -> Plan:
    """The plan for a table that has no column to fit."""
    rows = np.flatnonzero(wanted_rows(frame, choice, settings))
    return Plan(frame, choice, rows, ScatterFits([], settings, lambda: None))


def _additive_terms(plan: Plan, settings: Settings) -> tuple[dict[Term, np.ndarray], list[str]]:
    """A term for each measured column and each level, and the names of the levels that the others determine."""
    candidates = indicators(plan.frame, plan.choice.categories, plan.rows)
    width = len(plan.measured) + len(candidates)
    check_size(len(plan.rows), len(plan.frame), width, plan.missing, plan.choice, settings)
    kept = independent(candidates, plan.fits.standard)
    if not plan.measured and not kept:
        raise DataError(NOTHING_VARIES)
    terms = {Term(each.transform.name, each.name): each.values for each in plan.measured} | kept
    return terms, [term.name for term in candidates if term not in kept]


def _with_design(plan: Plan, varying: list[Variable], is_text: bool, settings: Settings) -> Plan:
    """The plan with the design of its regression. `is_text` says whether the response came as two words."""
    frame, choice, rows, responses = plan.frame, plan.choice, plan.rows, plan.given_responses
    terms, determined = ({}, []) if choice.formula else _additive_terms(plan, settings)
    used = {*(each.name for each in plan.measured), *choice.categories}
    formula = choice.formula or additive_formula(
        responses[0].name, [name for name in frame.columns if name in used]
    )
    unwritten = [name for name, kind in settings.transforms if kind == "yeo_johnson"]
    cases = Cases(frame, rows)
    book = Codebook(
        cases, {each.name: each.transform for each in [*varying, *responses] if each.name in unwritten}
    )
    specification = specify(formula, cases, is_text, settings)
    check_values(specification, book)
    levels = {name: pd.factorize(frame[name].iloc[rows])[0] for name in choice.categories}
    matrix, groups = np.array(list(terms.values()), dtype=float).T, crossed(frame, settings.by, rows)
    standard = plan.fits.standard.data if plan.fits.standard else None
    on_its_scale = [modelled(responses[0], specification, book, cases), *responses[1:]]
    design = Design(
        rows, on_its_scale, list(terms), matrix, levels, groups, standard, specification, cases, book
    )
    left_out = dict.fromkeys(determined, DETERMINED_TERM)
    if choice.formula:
        design, left_out = with_formula(design, specification)
    return replace(
        plan,
        choice=replace(choice, set_aside=choice.set_aside | left_out),
        design=design,
        named_groups=groups,
    )


@np.errstate(over="ignore", invalid="ignore")  # Huge values are capped where they are used.
def complete_plan(frame: pd.DataFrame, choice: Choice, settings: Settings) -> Plan:
    """The plan of the rows that have every value, on the user's scales."""
    rows, missing = enough_rows(frame, choice, settings)
    is_text = any(not is_numeric(frame[name]) for name in settings.response)
    frame = with_answers_as_numbers(frame, settings.response[0]) if is_text else frame
    responses = [make_column(frame, name, rows, settings) for name in settings.response]
    for response in responses:
        if response.spread == 0:
            raise DataError(f"The response {quote(response.name)} is constant. Choose another column.")
    varying, choice = varying_columns(frame, choice, choice.measured, rows, settings)
    measured, breaches, standard, recommended = _without_relations(varying, settings)
    fits = ScatterFits(measured, settings, lambda: standard, recommended=recommended)
    plan = Plan(frame, choice, rows, fits, missing, breaches, named_transforms(varying))
    if responses:
        return _with_design(replace(plan, given_responses=responses), varying, is_text, settings)
    if not measured:
        raise DataError(NOTHING_VARIES)
    check_size(len(rows), len(frame), len(measured), missing, choice, settings)
    return plan
