"""Which columns an analysis uses, and for what, unless told otherwise."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.formula.parsing import OTHERS, parse_formula
from robustdash.diagnosis.formula.terms import LEVELS, Formula
from robustdash.diagnosis.plan.roles import Role, is_id_column, names_an_id_column, roles
from robustdash.diagnosis.plan.specification import is_yes_or_no
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.scatter.fit import rows_needed
from robustdash.tables.column import is_numeric, numbers
from robustdash.tables.layout.summaries import summary_rows
from robustdash.tables.layout.survey_tools import survey_columns
from robustdash.wording import listing, quote, quoted_list

# What the user is told when a column is set aside because of its role.
REASONS: dict[Role, str] = {
    "binary": "it has only two values",
    "category": "it is a category",
    "text": "it is text",
    "id": "it looks like an ID",
    "code": "it looks like a code, not a measurement",
    "date": "it holds dates",
    "constant": "it is constant",
    "empty": "it is empty",
    "sparse": "it is missing in most rows",
}
NOT_IN_THE_FORMULA = "it is not in the formula"
SURVEY_TOOLS_OWN = "the survey tool recorded it"
# A column that is missing in most rows is still judged if it has this many values.
FEWEST_PRESENT = 10
# An ID column may have this share of values that are no whole numbers.
ID_SLIPS = 0.05
# A column can label the rows if it has at least this many distinct values for each row.
LABEL_SHARE = 0.8


def distinct(column: pd.Series) -> int:
    return (column.astype(str) if column.dtype == object else column).nunique()  # objects may be unhashable


def suggest_label(frame: pd.DataFrame, found: dict[str, Role]) -> str:
    """The first column whose values tell the rows apart, or "" for row numbers."""
    # In a survey tool's export, the first column that tells the rows apart would be a time, so an ID goes first.
    for name in survey_columns(found)[1]:
        if name.lower().endswith("id") and distinct(frame[name]) == len(frame):
            return name
    for wanted in ("text", "id", "code"):
        for name, role in found.items():
            if role == wanted and distinct(frame[name]) >= LABEL_SHARE * len(frame):
                return name
    return ""


@dataclass(frozen=True)
class Choice:
    """The names of the columns that an analysis uses, by their use."""

    measured: list[str]
    # The categories that predict. They stay out of the distances.
    categories: list[str]
    groupings: list[str]  # every column that sorts rows into a few classes, used or not
    label: str
    # Each column that isn't used, with the reason.
    set_aside: dict[str, str]
    # Columns of text, and ID columns. Where their values repeat, they can predict as categories do.
    identifiers: list[str] = field(default_factory=list)
    # The positions and labels of rows such as totals, which are skipped.
    summaries: dict[int, str] = field(default_factory=dict)
    # Whether the verdicts come from single cells, so that a row needn't have them all. Distances and regressions
    # need whole rows.
    by_cells: bool = False
    formula: Formula | None = None  # the user's, with any dot spelt out
    # The other columns that a regression needs in each row: its weights, its subject, and those of an offset.
    carried: list[str] = field(default_factory=list)

    def setting_aside(self, names: Iterable[str], reason: str) -> "Choice":
        return replace(self, set_aside=self.set_aside | dict.fromkeys(names, reason))

    @property
    def is_empty(self) -> bool:
        """The table has only labels or dates, which can be checked, but not fitted."""
        return not (self.measured or self.categories or self.formula)


def numeric_identifiers(frame: pd.DataFrame, choice: Choice) -> list[str]:
    """The columns of numbers that only name something. New rows may lack them."""
    return [name for name in choice.identifiers if name in frame and is_numeric(frame[name])]


def _check_response(frame: pd.DataFrame, name: str, settings: Settings) -> None:
    """A response holds numbers. A single one may hold two words instead."""
    if is_numeric(frame[name]):
        return
    if len(settings.response) > 1 or frame[name].dtype.kind == "M" or not is_yes_or_no(frame[name]):
        raise DataError(
            f"Column {quote(name)} doesn't hold numbers. Choose a column that does, or a single one with just two "
            "answers, such as yes and no."
        )
    if settings.family == "count" or (
        settings.regression not in ("auto", "ols") and settings.family != "gaussian"
    ):
        raise DataError(
            f"Column {quote(name)} is a yes or a no. Use the binomial family, and the recommended method."
        )


def _calculated(formula: Formula) -> list[str]:
    """The columns that a formula does arithmetic on, apart from its response."""
    expressions = [
        each.expression
        for each in formula.parts
        if each.basis not in ("", LEVELS) or not each.expression.is_column
    ]
    names = [name for each in [*expressions, *formula.offsets] for name in each.mentions]
    return [*names, *formula.response.mentions[1:]]


def check_names(frame: pd.DataFrame, settings: Settings) -> None:
    """Raise a DataError if the settings name a column that is absent, or unfit for its use."""
    formula = parse_formula(settings.formula) if settings.formula else None
    weights = [settings.weights] if settings.weights else []
    named = [*(settings.columns or ()), *settings.response, *settings.categories, *dict(settings.transforms)]
    named += [*dict(settings.limits), *(settings.subject or ()), *(settings.time or ()), *weights]
    named += _without(formula.columns, [OTHERS]) if formula else []
    for name in [*named, *settings.by, *filter(None, [settings.label])]:
        if name not in frame.columns:
            available = quoted_list(frame.columns, most=12)
            raise DataError(f"There is no column {quote(name)}. The columns are {available}.")
    for name in settings.response:
        _check_response(frame, name, settings)
    for name in set(settings.response) & {*weights, *settings.own_levels}:
        raise DataError(
            f"Column {quote(name)} can't both be the response and give its weights or subjects. Choose another."
        )
    for name in [
        *dict(settings.transforms),
        *dict(settings.limits),
        *weights,
        *(_calculated(formula) if formula else []),
    ]:
        if not is_numeric(frame[name]):
            raise DataError(f"Column {quote(name)} doesn't hold numbers. Choose a column that does.")
    for name in set(settings.by) & set(settings.response):
        raise DataError(
            f"Column {quote(name)} can't both be the response and name the groups. Choose another."
        )


def _adaptive_roles(frame: pd.DataFrame, found: dict[str, Role], settings: Settings) -> dict[str, Role]:
    """The roles as the adaptive model sees them.

    Numbers that only name things aren't measured. Without a response a missing value costs no row, so a sparse
    column can be judged.
    """
    found = dict(found)
    for name, role in found.items():
        if role in ("number", "sparse") and is_numeric(frame[name]):
            values = numbers(frame[name])
            # A slip in an ID mustn't make it a predictor. The analysis without a response shows the slip.
            if (
                settings.response
                and names_an_id_column(name)
                and (slips := values % 1 > 0).mean() <= ID_SLIPS
            ):
                values = values[~slips]
            if name not in dict(settings.transforms) and is_id_column(name, values):
                found[name] = "code"
            elif role == "sparse" and not settings.response and np.isfinite(values).sum() >= FEWEST_PRESENT:
                found[name] = "number"
    return found


def _too_sparse(frame: pd.DataFrame, predictors: list[str], settings: Settings) -> list[str]:
    """The predictors to do without, the most often missing first, so that most rows with a response can be fitted."""
    answered = frame[list(settings.response)].notna().all(axis=1).to_numpy()
    missing = {name: mask for name in predictors if (mask := frame[name].isna().to_numpy() & answered).any()}
    too_sparse: list[str] = []
    while missing and len(too_sparse) < len(predictors) - 1:
        lost = np.any(list(missing.values()), axis=0).sum()
        if lost <= answered.sum() / 2:
            break
        worst = max(missing, key=lambda name: (missing[name].sum(), name))
        too_sparse.append(worst)
        del missing[worst]
    return too_sparse


def _too_many_levels(
    frame: pd.DataFrame, measured: list[str], categories: list[str], settings: Settings
) -> list[str]:
    """The categories to do without, most levels first, so that a regression has rows enough."""
    if not categories:
        return []
    rows = int(frame[[*settings.response, *measured, *categories]].notna().all(axis=1).sum())
    levels = {name: distinct(frame[name]) - 1 for name in categories}
    crowded: list[str] = []
    for name in sorted(set(levels) - set(settings.by), key=lambda name: (-levels[name], name)):
        terms = len(measured) + len(settings.response) + sum(levels.values())
        if rows >= rows_needed(terms) or len(measured) + len(levels) == 1:
            break
        crowded.append(name)
        del levels[name]
    return crowded


def _offered(frame: pd.DataFrame, found: dict[str, Role], settings: Settings) -> dict[str, Role]:
    """The columns to choose from. What the user asks for is used wherever it can be."""
    names = [*(found if settings.columns is None else settings.columns), *settings.by]
    taken = (*settings.response, settings.weights, *settings.own_levels)
    offered = {name: found[name] for name in names if name not in taken}
    if settings.columns is not None:
        for name, role in offered.items():
            if role in ("id", "code", "sparse", "text"):
                offered[name] = "number" if is_numeric(frame[name]) else "category"
    return offered


def _having(found: dict[str, Role], *wanted: Role) -> list[str]:
    return [name for name, role in found.items() if role in wanted]


def _without(names: list[str], dropped: list[str]) -> list[str]:
    return [name for name in names if name not in dropped]


def _measured_and_categories(
    frame: pd.DataFrame, offered: dict[str, Role], settings: Settings
) -> tuple[list[str], list[str]]:
    measured = _having(offered, "number")
    uses_categories = settings.response or (settings.adaptive and measured)
    categories = _having(offered, "binary", "category") if uses_categories else []
    if measured or categories:
        return measured, categories
    # Any numbers are better than none.
    last_resort = _having(offered, "id", "code", "sparse", "binary")
    measured = [name for name in last_resort if is_numeric(frame[name])]
    return measured, list(settings.by) if measured else []


def _of_formula(frame: pd.DataFrame, settings: Settings, found: dict[str, Role]) -> Choice:
    """The columns that the user's formula names, whatever their roles."""
    assert settings.formula is not None
    formula = parse_formula(settings.formula)
    if OTHERS in formula.predictors:
        usual = _by_roles(frame, settings, found)
        used = {*usual.measured, *usual.categories}
        formula = parse_formula(settings.formula, tuple(name for name in frame.columns if name in used))
    predictors = _without(formula.predictors, list(settings.own_levels))
    if dates := [name for name in predictors if found[name] == "date"]:
        raise DataError(
            f"Column {quote(dates[0])} holds dates. Use a column of numbers, such as the days since a start."
        )
    levels = {part.column for part in formula.parts if part.basis == LEVELS} | {
        *settings.categories,
        *settings.by,
    }
    categories = [
        name
        for name in predictors
        if name in levels or found[name] == "binary" or not is_numeric(frame[name])
    ]
    categories += _without(list(settings.by), categories)
    measured = _without(predictors, categories)
    carried = _without(
        list(dict.fromkeys([*formula.columns[1:], *_carried(settings)])), measured + categories
    )
    offered = found if settings.columns is None else settings.columns
    unused = _without(list(offered), [*settings.response, *measured, *categories, *carried])
    label = suggest_label(frame, found) if settings.label is None else settings.label
    summaries = {} if settings.judge_summaries else summary_rows(frame)
    set_aside, groupings = dict.fromkeys(unused, NOT_IN_THE_FORMULA), _having(found, "binary", "category")
    return Choice(measured, categories, groupings, label, set_aside, [], summaries, False, formula, carried)


def _carried(settings: Settings) -> list[str]:
    return [*filter(None, [settings.weights]), *settings.own_levels]


def choose_columns(frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None) -> Choice:
    """Decide the use of each column. `known` has the columns' roles, if the caller has found them already."""
    check_names(frame, settings)
    return (_of_formula if settings.formula else _by_roles)(frame, settings, dict(known or roles(frame)))


def _by_roles(frame: pd.DataFrame, settings: Settings, found: dict[str, Role]) -> Choice:
    found = _adaptive_roles(frame, found, settings) if settings.adaptive else found
    label = suggest_label(frame, found) if settings.label is None else settings.label
    named = [*settings.categories, *settings.by]
    found |= {name: "category" for name in named if found[name] not in ("constant", "empty")}

    explicit = settings.columns is not None
    offered = _offered(frame, found, settings)
    not_answers = [] if explicit else _without(survey_columns(offered)[1], named)
    offered = {name: role for name, role in offered.items() if name not in not_answers}
    measured, categories = _measured_and_categories(frame, offered, settings)

    set_aside = {name: REASONS[role] for name, role in offered.items() if name not in measured + categories}
    identifiers = [name for name in set_aside if offered[name] in ("code", "text") and settings.adaptive]
    set_aside |= dict.fromkeys(not_answers, SURVEY_TOOLS_OWN)
    if settings.adaptive and settings.response and not explicit:
        too_sparse = _too_sparse(frame, _without(measured + categories, list(settings.by)), settings)
        set_aside |= dict.fromkeys(too_sparse, "with its missing values, most rows would be lost")
        measured, categories = _without(measured, too_sparse), _without(categories, too_sparse)
        crowded = _too_many_levels(frame, measured, categories, settings)
        set_aside |= dict.fromkeys(crowded, "it has too many levels for so few rows")
        categories = _without(categories, crowded)
    has_words = any(role in ("category", "text", "date") for role in offered.values())
    by_cells = settings.adaptive and not settings.response
    if not (measured or categories or (has_words and by_cells)):
        reasons = [f"{quote(name)}: {reason}" for name, reason in set_aside.items()]
        causes = listing(reasons or ["none is chosen"])
        wanted = "column to predict the response from" if settings.response else "numeric column to analyse"
        raise DataError(f"There is no {wanted} ({causes}). Choose or add a column of numbers that vary.")
    summaries = {} if settings.judge_summaries else summary_rows(frame)
    groupings = _without(_having(found, "binary", "category"), not_answers)
    return Choice(
        measured,
        categories,
        groupings,
        label,
        set_aside,
        identifiers,
        summaries,
        by_cells,
        None,
        _carried(settings),
    )
