"""From a table and settings to the arrays that are fitted, with a record of all that was left out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from robustdash.diagnosis.phrases import verb
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.choice import REASONS, Choice, choose_columns
from robustdash.diagnosis.plan.column import Column, make_column
from robustdash.diagnosis.plan.guards import TINY_ROOT
from robustdash.diagnosis.plan.relation_search import search_relations
from robustdash.diagnosis.plan.relations import Breach, ExactRule
from robustdash.diagnosis.plan.roles import Role, numbers
from robustdash.diagnosis.plan.transforms import Transform
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.scatter.engine import Estimate
from robustdash.estimators.scatter.fit import Standardised, rows_needed
from robustdash.tables.wording import counted, quote

# Distances and regressions take at most this many columns, since their time grows with the cube of the
# number.
MAX_COLUMNS = 300
# The adaptive model takes this many columns, if there is no response.
MAX_JUDGED_BY_CELLS = 2000
# Other columns determine a column if they leave at most this share of its sum of squares, as rounding alone
# may.
DETERMINED = 1e-11


@dataclass(frozen=True, eq=False)
class Plan:
    """The rows and columns that are fitted, and what was left out."""

    table_rows: int  # how many rows the whole table has
    rows: Indices  # positions in the table of the analysed rows; every array here follows them
    missing: dict[str, Mask]  # over the whole table, for each used column that has gaps
    choice: Choice
    measured: list[Column]
    responses: list[Column]
    breaches: list[Breach]  # one for each exact relation
    # This makes `standard` when it is first asked for, since it may be needed only for plots.
    standardise: Callable[[], Standardised | None]
    # The predictors, with an indicator for each level but the commonest. Only a `complete` plan has them.
    design: Floats
    # The names of the predictors, in the order of the design's columns.
    terms: list[str]
    # Relations call a column by its transformed name, such as "log(mass)". For each such name, this has the
    # column's own name and the user's transform.
    transforms: dict[str, tuple[str, Transform]]
    levels: tuple[Indices, ...] = ()  # for each category among the predictors, the rows' levels, from 0
    adaptation: Adaptation | None = None  # for the adaptive model, if there are measured columns
    # With a response, the groups that the setting `by` names.
    named_groups: Category | None = None
    # The plan of the complete rows, if there is a response and some rows lack a cell of the regression.
    without_gaps: "Plan | None" = None
    # In a complete plan, the rows that the recommended regression does without, because a predictor is wrong.
    held_out: Mask | None = None
    # In a complete plan, the rows with any wrong cell. Least squares does without them when it stands in for
    # the recommended regression.
    wrong_rows: Mask | None = None

    @property
    def complete(self) -> "Plan":
        """The plan of the rows that a regression can be fitted to."""
        return self.without_gaps or self

    @cached_property
    def is_complete(self) -> Mask:
        """Which of the analysed rows are in the `complete` plan."""
        return self.complete.places[self.rows] >= 0

    def widened(self, values: Floats) -> Floats:
        """An array over the complete rows, extended to all the analysed rows with NaN for the others."""
        if self.without_gaps is None:
            return values
        result = np.full((len(self.rows), *values.shape[1:]), np.nan)
        result[self.is_complete] = values
        return result

    @cached_property
    def standard(self) -> Standardised | None:
        """The measured columns, with any gaps filled; None if there are none, or too few rows for distances."""
        return self.standardise()

    @property
    def response(self) -> Floats:
        """The first response, on its working scale."""
        return self.responses[0].values

    @property
    def response_matrix(self) -> Floats:
        """Rows by responses."""
        return np.array([each.values for each in self.responses]).T

    @property
    def relations(self) -> list[ExactRule]:
        return [breach.relation for breach in self.breaches]

    @property
    def predicting_categories(self) -> list[str]:
        """The names of those that help the adaptive model to predict cells."""
        return [each.name for each in self.adaptation.categories] if self.adaptation else []

    @cached_property
    def places(self) -> Indices:
        """For each row of the table, its index among the analysed rows, or −1."""
        places = np.full(self.table_rows, -1)
        places[self.rows] = np.arange(len(self.rows))
        return places


def judges_gaps(settings: Settings) -> bool:
    """Whether the fits can use a row with gaps. A regression needs all its cells."""
    return settings.adaptive and not settings.response


def most_columns(settings: Settings) -> int:
    return MAX_JUDGED_BY_CELLS if judges_gaps(settings) else MAX_COLUMNS


def has_distances(n: int, p: int) -> bool:
    return p <= MAX_COLUMNS and n >= rows_needed(p)


def check_size(n: int, total: int, width: int, missing: dict[str, Mask], settings: Settings) -> None:
    """Raise a DataError if there are too many columns, or too few rows for them.

    `n` of the table's `total` rows can be used, and `width` counts the columns apart from the responses.
    """
    responses = len(settings.response)
    noun = "predictor"
    if responses != 1:
        noun, width = "column", width + responses
    if width > (most := most_columns(settings)):
        remedy = "Choose fewer columns."
        if width <= MAX_JUDGED_BY_CELLS and not responses:
            remedy += " The adaptive model judges wide tables too."
        raise DataError(f"There are {width:,} {noun}s, and the most is {most:,}. {remedy}")
    width = 1 if judges_gaps(settings) else width
    if n >= rows_needed(width):
        return
    usable = f"only {n} of the {total} can be used" if n < total else f"the table has {n}"
    remedy = f"Add rows, or use at most {counted((n - 2) // 2, noun)}." if n >= 4 else "Add rows."
    if n >= rows_needed(1) and not responses:
        remedy += " The adaptive model judges wide tables too."
    if missing:
        worst = max(missing, key=lambda name: missing[name].sum())
        remedy += (
            f" Column {quote(worst)} is missing in {counted(missing[worst].sum(), 'row')}: try without it."
        )
    raise DataError(
        f"Too few rows: {counted(width, noun)} {verb(width, 'needs', 'need')} at least {rows_needed(width)} rows, "
        f"and {usable}. {remedy}"
    )


def indicators_of(frame: pd.DataFrame, name: str, rows: Indices) -> dict[str, Mask]:
    """An indicator for each level of the column but the commonest, by a name such as "sex = F"."""
    codes, levels = pd.factorize(frame[name].iloc[rows].astype(str), sort=True)
    if len(levels) > MAX_COLUMNS:
        raise DataError(
            f"Column {quote(name)} has {len(levels):,} levels, too many for a predictor. Leave it out."
        )
    base = np.bincount(codes).argmax()
    return {f"{name} = {level.removesuffix('.0')}": codes == k for k, level in enumerate(levels) if k != base}


def _independent(indicators: dict[str, Mask], standard: Standardised | None, n: int) -> list[str]:
    """The indicators that the intercept, the measured columns and earlier indicators don't determine."""
    columns = np.vstack([np.ones(n), *([] if standard is None else standard.data), *indicators.values()])
    # Scaling each row of the table keeps the rank, and stops a huge row from swamping the rest.
    columns /= np.abs(columns).max(axis=0)
    gram = columns @ columns.T
    lengths = np.maximum(np.sqrt(np.diag(gram)), TINY_ROOT)
    gram /= np.outer(lengths, lengths)
    is_independent = np.zeros(len(gram), dtype=bool)
    # Take each column in turn out of all the others. The diagonal then has the share of each that is left.
    for j in range(len(gram)):
        if gram[j, j] > DETERMINED:
            gram -= np.outer(gram[j], gram[j]) / gram[j, j]
            is_independent[j] = True
    return list(compress(indicators, is_independent[len(gram) - len(indicators) :]))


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
    """The positions of the rows that can be analysed, and where each used column with gaps has them."""
    gaps = {name: ~np.isfinite(numbers(frame[name])) for name in [*choice.measured, *settings.response]}
    gaps |= {name: frame[name].isna().to_numpy() for name in choice.categories}
    missing = {name: mask for name, mask in gaps.items() if mask.any()}
    usable = np.ones(len(frame), dtype=bool)
    if not judges_gaps(settings):
        for mask in missing.values():
            usable &= ~mask
    else:
        missing = {name: mask for name, mask in missing.items() if name in choice.measured}
        if missing and len(missing) == len(choice.measured):
            usable = ~np.all(list(missing.values()), axis=0)
        for name in missing:  # infinity is no gap, and must not pass unseen
            usable &= ~np.isinf(numbers(frame[name]))
    return np.flatnonzero(usable & wanted_rows(frame, choice, settings)), missing


def _without_relations(
    measured: list[Column], settings: Settings
) -> tuple[list[Column], list[Breach], Standardised | None, Estimate | None]:
    """Search for exact relations, and set one column of each aside.

    Returns the columns that are left, each relation's breach, those columns standardised, and any scatter
    `auto` fit to them.
    """
    if not measured:
        return [], [], None, None
    columns = {each.transform.name: each.values for each in measured}
    # A named method's result depends on which columns it gets. So that it agrees with earlier releases, it
    # always does without the last column of a relation.
    search = search_relations(columns, SEARCH_SEED, set_aside_last=settings.names_a_method)
    set_aside = [relation.set_aside for relation in search.relations]
    left = [each for each in measured if each.transform.name not in set_aside]
    breaches = [relation.check(columns) for relation in search.relations]
    return left, breaches, search.standard, search.recommended


def enough_rows(frame: pd.DataFrame, choice: Choice, settings: Settings) -> tuple[Indices, dict[str, Mask]]:
    """Like `usable_rows`, but raises a DataError if the rows are too few or the columns too many."""
    rows, missing = usable_rows(frame, choice, settings)
    check_size(len(rows), len(frame), max(len(choice.measured), 1), missing, settings)
    return rows, missing


def check_usable(
    frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None
) -> tuple[Choice, Indices, dict[str, Mask]]:
    """The quick checks that come before any fit: the columns, the usable rows, and where cells are missing."""
    choice = choose_columns(frame, settings, known)
    return choice, *enough_rows(frame, choice, settings)


def response_columns(frame: pd.DataFrame, rows: Indices, settings: Settings) -> list[Column]:
    responses = [make_column(frame, name, rows, settings) for name in settings.response]
    for response in responses:
        if response.spread == 0:
            raise DataError(f"The response {quote(response.name)} is constant. Choose another column.")
    return responses


def varying_columns(candidates: list[Column], choice: Choice) -> list[Column]:
    """The columns that aren't constant. The others are recorded in `choice` as set aside."""
    varying = [each for each in candidates if np.fmin.reduce(each.values) < np.fmax.reduce(each.values)]
    choice.set_aside.update({each.name: REASONS["constant"] for each in candidates if each not in varying})
    return varying


def named_transforms(columns: list[Column]) -> dict[str, tuple[str, Transform]]:
    return {each.transform.name: (each.name, each.transform) for each in columns}


def category_indicators(frame: pd.DataFrame, choice: Choice, rows: Indices) -> dict[str, Mask]:
    return {
        term: mask for name in choice.categories for term, mask in indicators_of(frame, name, rows).items()
    }


def independent_indicators(
    indicators: dict[str, Mask], standard: Standardised | None, n: int, choice: Choice
) -> dict[str, Mask]:
    """The indicators that other predictors don't determine.

    The rest are recorded in `choice` as set aside.
    """
    kept = _independent(indicators, standard, n) if indicators else []
    choice.set_aside.update(
        {term: "the other predictors determine it" for term in indicators if term not in kept}
    )
    return {term: indicators[term] for term in kept}


def design_matrix(measured: list[Column], indicators: dict[str, Mask]) -> Floats:
    return np.array([*(each.values for each in measured), *indicators.values()], dtype=float).T


def empty_plan(frame: pd.DataFrame, choice: Choice, settings: Settings) -> Plan:
    """The plan for a table that has no column to fit."""
    rows = np.flatnonzero(wanted_rows(frame, choice, settings))
    return Plan(
        table_rows=len(frame),
        rows=rows,
        missing={},
        choice=choice,
        measured=[],
        responses=[],
        breaches=[],
        standardise=lambda: None,
        design=np.empty((len(rows), 0)),
        terms=[],
        transforms={},
    )


@np.errstate(over="ignore", invalid="ignore")  # huge values are capped where they are used
def make_plan(frame: pd.DataFrame, choice: Choice, settings: Settings) -> tuple[Plan, Estimate | None]:
    """The plan, and the scatter `auto` fit that the search for relations ended on, to save repeating it."""
    rows, missing = enough_rows(frame, choice, settings)
    responses = response_columns(frame, rows, settings)
    varying = varying_columns([make_column(frame, name, rows, settings) for name in choice.measured], choice)
    measured, breaches, standard, recommended = _without_relations(varying, settings)
    indicators = category_indicators(frame, choice, rows)
    check_size(len(rows), len(frame), len(measured) + len(indicators), missing, settings)
    indicators = independent_indicators(indicators, standard, len(rows), choice)
    if not measured and not indicators:
        raise DataError("No column varies among the rows that can be used. Choose other columns.")
    plan = Plan(
        table_rows=len(frame),
        rows=rows,
        missing=missing,
        choice=choice,
        measured=measured,
        responses=responses,
        breaches=breaches,
        standardise=lambda: standard,
        design=design_matrix(measured, indicators) if responses else np.empty((len(rows), 0)),
        terms=[*(each.transform.name for each in measured), *indicators],
        transforms=named_transforms(varying),
        levels=tuple(pd.factorize(frame[name].iloc[rows])[0] for name in choice.categories),
    )
    return plan, recommended
