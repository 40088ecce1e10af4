"""Making the plan for the adaptive model, with a response or without one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.adaptation import GROUP, Adaptation
from robustdash.diagnosis.plan.categories import Category, crossed, level_codes, make_category
from robustdash.diagnosis.plan.choice import REASONS, Choice, identifier_columns
from robustdash.diagnosis.plan.column import Column, in_other_rows, make_column, with_wrong_cells
from robustdash.diagnosis.plan.dates import holds_dates, names_a_date
from robustdash.diagnosis.plan.plan import (
    Plan,
    enough_rows,
    make_plan,
    named_transforms,
    varying_columns,
)
from robustdash.diagnosis.plan.rules import find_breaches
from robustdash.diagnosis.plan.sampling import sample_rows
from robustdash.diagnosis.plan.standard import for_distances, standardise_with_gaps
from robustdash.diagnosis.plan.transforms import shifted_log
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.hidden_groups import Cutoff
from robustdash.estimators.cells.structure import PopulationClues, find_structure
from robustdash.estimators.cells.terms import MOST_LEVELS
from robustdash.estimators.scatter.engine import Estimate
from robustdash.estimators.scatter.fit import Standardised

# A column with fewer values than this in the analysed rows is set aside.
FEWEST_VALUES = 4
# A column of codes or text helps to predict cells only if its levels average at least this many rows.
ROWS_PER_CODE = 2.5
# Rows are assigned to populations, and to the hidden group, this many at a time.
ROWS_ASSIGNED_AT_ONCE = 8000


def _named_groups(frame: pd.DataFrame, rows: Indices, settings: Settings) -> Category:
    return crossed([make_category(frame, name, rows) for name in settings.by])


def _categories(frame: pd.DataFrame, choice: Choice, rows: Indices, settings: Settings) -> list[Category]:
    """The categories that help to predict cells. The groups that the user named come first."""
    named = [_named_groups(frame, rows, settings)] if settings.by else []
    plain = [make_category(frame, name, rows) for name in choice.categories if (name,) != settings.by]
    most = min(len(rows) / ROWS_PER_CODE, MOST_LEVELS)
    units = [make_category(frame, name, rows) for name in choice.units if _has_few_levels(frame[name], most)]
    return [*named, *plain, *units]


def _has_few_levels(column: pd.Series, most: float) -> bool:
    """Whether the column has at most `most` levels.

    The first rows are tried first. They mostly settle it, which spares reading a long column as text.
    """
    return all(part.astype(str).nunique() <= most for part in (column.iloc[: 10 * MOST_LEVELS], column))


def _adapt(
    measured: list[Column],
    categories: list[Category],
    identifiers: list[str],
    sample: Indices,
    settings: Settings,
    cutoff: Cutoff,
) -> Adaptation:
    """Find the scales, populations and hidden group in the `sample`, and apply them to every row.

    The result's `standard` is left as None for the caller to fill in, since the caller may already have it.
    """
    n = len(measured[0].values)

    def values(rows: Indices | slice) -> Floats:
        return np.array([column.sound(rows) for column in measured])

    def codes(rows: Indices | slice) -> Indices:
        return level_codes(categories, rows, len(measured[0].values[rows]))

    # Rows of different days or customers differ, but that doesn't make them different kinds of thing. So
    # dates and identifiers may not tell populations apart.
    telling_columns = [not names_a_date(column.name) for column in measured]
    telling_categories = [each.name not in identifiers and not holds_dates(each) for each in categories]
    found = find_structure(
        values(sample),
        clues=PopulationClues(np.array(telling_columns), np.array(telling_categories, dtype=bool)),
        free=np.array([column.name not in dict(settings.transforms) for column in measured]),
        categories=codes(sample),
        sizes=[len(category.levels) for category in categories],
        by=0 if settings.by else None,
        cutoff=None if GROUP in settings.skip else cutoff,
        seed=SEARCH_SEED,
    )
    blocks = [slice(first, first + ROWS_ASSIGNED_AT_ONCE) for first in range(0, n, ROWS_ASSIGNED_AT_ONCE)]
    populations = None if found.category is None else categories[found.category]
    if found.clusters:
        levels = [f"population {k + 1}" for k in range(found.clusters.count)]
        assigned = np.concatenate([found.clusters.assign(values(rows)) for rows in blocks])
        populations = Category("", assigned, levels)
    groups = populations.codes if populations else np.zeros(n, dtype=np.intp)
    apart = np.zeros(n, dtype=bool)
    if found.hidden:
        for rows in blocks:
            apart[rows] = found.hidden.holds(values(rows), codes(rows), groups[rows])

    columns = [
        replace(column, values=scale.forward(column.raw), transform=shifted_log(column.name, scale))
        if scale
        else column
        for column, scale in zip(measured, found.scales, strict=True)
    ]
    rescaled = [column for column, scale in zip(columns, found.scales, strict=True) if scale]
    grouping = found.category
    if populations and found.clusters:
        grouping, categories = len(categories), [*categories, populations]
    return Adaptation(
        columns=columns,
        rescaled=rescaled,
        categories=categories,
        grouping=grouping,
        apart=apart,
        lumps=found.hidden.lumps if found.hidden else 0,
        sample=sample,
        standard=None,
        bulk=None if found.bulk is None else sample[found.bulk],
        structure=found,
    )


def _measured(
    frame: pd.DataFrame, choice: Choice, rows: Indices, missing: dict[str, Mask], settings: Settings
) -> list[Column]:
    """The measured columns that have enough values, and that vary. The others are set aside in `choice`."""
    scant = [name for name, gaps in missing.items() if np.count_nonzero(~gaps[rows]) < FEWEST_VALUES]
    choice.set_aside.update(dict.fromkeys(scant, REASONS["sparse"]))
    columns = [make_column(frame, name, rows, settings) for name in choice.measured if name not in scant]
    if not (varying := varying_columns(columns, choice)):
        raise DataError("No column varies among the rows that can be used. Choose other columns.")
    return varying


@np.errstate(over="ignore", invalid="ignore")  # huge values are capped where they are used
def make_cells_plan(
    frame: pd.DataFrame, choice: Choice, wrong: Mapping[str, Indices], settings: Settings, cutoff: Cutoff
) -> Plan:
    """The plan for a table with no response, in which every measured cell is judged.

    `wrong` has, by column, the positions of the cells that plain checks are sure of.
    """
    rows, missing = enough_rows(frame, choice, settings)
    measured = with_wrong_cells(_measured(frame, choice, rows, missing, settings), rows, wrong)
    categories = _categories(frame, choice, rows, settings)
    given: Standardised | None = standardise_with_gaps(measured)
    assert given is not None
    sample = sample_rows(given.data, categories, gaps=any(each.name in missing for each in measured))
    breaches = find_breaches({each.transform.name: each.values for each in measured}, sample)
    transforms = named_transforms(measured)
    set_aside = [breach.relation.set_aside for breach in breaches]
    measured = [column for column in measured if column.transform.name not in set_aside]
    adaptation = _adapt(measured, categories, identifier_columns(frame, choice), sample, settings, cutoff)
    if set_aside or not adaptation.is_as_given:
        given = None  # frees its memory before the next is made
    working = for_distances(
        given or standardise_with_gaps(adaptation.columns), sample, adaptation.populations
    )
    adaptation = replace(adaptation, standard=working)

    def as_given() -> Standardised | None:
        return working if adaptation.is_as_given else for_distances(standardise_with_gaps(measured), sample)

    return Plan(
        table_rows=len(frame),
        rows=rows,
        missing=missing,
        choice=choice,
        measured=measured,
        responses=[],
        breaches=breaches,
        standardise=as_given,
        design=np.empty((len(rows), 0)),
        terms=[each.transform.name for each in measured],
        transforms=transforms,
        adaptation=adaptation,
    )


def _with_gappy_rows(complete: Plan, frame: pd.DataFrame, rows: Indices) -> Plan:
    """The plan extended to `rows`, some of which have gaps. The regression keeps the `complete` plan."""
    measured = in_other_rows(complete.measured, frame, rows)
    places = np.searchsorted(rows, complete.rows)
    return replace(
        complete,
        rows=rows,
        measured=measured,
        responses=in_other_rows(complete.responses, frame, rows),
        breaches=[replace(each, rows=places[each.rows]) for each in complete.breaches],
        design=np.empty((len(rows), 0)),
        levels=(),
        without_gaps=complete,
    )


def _with_named_groups(plan: Plan, frame: pd.DataFrame, settings: Settings) -> Plan:
    return replace(plan, named_groups=_named_groups(frame, plan.rows, settings)) if settings.by else plan


@np.errstate(over="ignore", invalid="ignore")  # huge values are capped where they are used
def make_regression_plan(
    frame: pd.DataFrame,
    choice: Choice,
    wrong: Mapping[str, Indices],
    also_judged: Indices,
    settings: Settings,
    cutoff: Cutoff,
) -> tuple[Plan, Estimate | None]:
    """The plan for a table with a response, and any scatter fit that is at hand, as from `make_plan`.

    The regression stays on the user's scales, and only its predictors are judged adaptively, for leverage.
    `also_judged` has the positions of the rows that get a verdict even if they have gaps.
    """
    plan, recommended = make_plan(frame, choice, settings)
    plan = _with_named_groups(plan, frame, settings)
    rows = np.union1d(plan.rows, also_judged)
    has_gaps = len(rows) > len(plan.rows)
    if has_gaps:
        plan = _with_named_groups(_with_gappy_rows(plan, frame, rows), frame, settings)
        recommended = None  # It was fitted to the complete rows only.
    if not plan.measured:
        return plan, recommended
    measured = with_wrong_cells(plan.measured, rows, wrong)
    categories = _categories(frame, choice, rows, settings)
    given = standardise_with_gaps(plan.measured) if has_gaps else plan.standard
    assert given is not None
    sample = sample_rows(given.data, categories, has_gaps)
    standard = for_distances(given, sample) if has_gaps else given
    adaptation = _adapt(measured, categories, identifier_columns(frame, choice), sample, settings, cutoff)
    working = standard
    if not adaptation.is_as_given:
        working = for_distances(standardise_with_gaps(adaptation.columns), sample, adaptation.populations)
    adaptation = replace(adaptation, standard=working)
    return replace(plan, measured=measured, standardise=lambda: standard, adaptation=adaptation), recommended
