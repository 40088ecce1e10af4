"""Making the plan for the adaptive model, with a response or without one."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from robustdash.diagnosis.cutoffs import Task, cutoffs
from robustdash.diagnosis.plan.adaptation import GROUP, Adaptation
from robustdash.diagnosis.plan.categories import Category, crossed, level_codes, make_category
from robustdash.diagnosis.plan.choice import REASONS, Choice, numeric_identifiers
from robustdash.diagnosis.plan.column import WrongCells, in_other_rows, named_transforms, with_wrong_cells
from robustdash.diagnosis.plan.dates import holds_dates
from robustdash.diagnosis.plan.plan import NOTHING_VARIES, Plan, complete_plan, enough_rows, varying_columns
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.relations.adaptive import far_where_unchecked, find_sums_and_products
from robustdash.diagnosis.plan.sampling import sample_rows
from robustdash.diagnosis.plan.scatter import ScatterFits, for_distances, standardise_columns
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.cells.ridge import MOST_LEVELS
from robustdash.estimators.cells.structure import PopulationClues, Structure, find_structure
from robustdash.tables.parsing.dates import names_a_date

# A column with fewer values than this in the analysed rows is set aside.
FEWEST_VALUES = 4
# An ID column or one of text helps to predict cells only if its levels average at least this many rows.
ROWS_PER_ID = 2.5
# Rows are assigned to populations, and to the hidden group, this many at a time.
ROWS_ASSIGNED_AT_ONCE = 8000


def _categories(frame: pd.DataFrame, choice: Choice, rows: Indices, settings: Settings) -> list[Category]:
    """The categories that help to predict cells. The groups that the user named come first."""
    plain = [name for name in choice.categories if (name,) != settings.by]
    most = min(len(rows) / ROWS_PER_ID, MOST_LEVELS)
    identifiers = [name for name in choice.identifiers if _has_few_levels(frame[name], most)]
    named = crossed(frame, settings.by, rows)
    others = [make_category(frame, name, rows) for name in plain + identifiers]
    return [named, *others] if named else others


def _has_few_levels(column: pd.Series, most: float) -> bool:
    """Whether the column has at most `most` levels.

    The first rows are tried first. They mostly settle it, which spares reading a long column as text.
    """
    return all(part.astype(str).nunique() <= most for part in (column.iloc[: 10 * MOST_LEVELS], column))


def _structure(plan: Plan, categories: list[Category], sample: Indices, settings: Settings) -> Structure:
    """The scales, populations and hidden group that the `sample` shows."""

    def cutoff(n: int, p: int) -> float:
        """The distance that only a few clean normal tables of this size have a row beyond."""
        return cutoffs(Task("scatter", "auto"), n, p, Settings()).outlier

    # Rows of different days or customers differ, but that doesn't make them different kinds of thing. So
    # dates and identifiers may not tell populations apart.
    identifiers = numeric_identifiers(plan.frame, plan.choice)
    telling_columns = [not names_a_date(column.name) for column in plan.measured]
    telling_categories = [each.name not in identifiers and not holds_dates(each) for each in categories]
    return find_structure(
        np.array([column.sound(sample) for column in plan.measured]),
        clues=PopulationClues(np.array(telling_columns), np.array(telling_categories, dtype=bool)),
        free=np.array([column.name not in dict(settings.transforms) for column in plan.measured]),
        categories=level_codes(categories, sample, len(sample)),
        sizes=[len(category.levels) for category in categories],
        by=0 if settings.by else None,
        cutoff=None if GROUP in settings.skip else cutoff,
        seed=SEARCH_SEED,
    )


def _adapted(plan: Plan, categories: list[Category], sample: Indices, settings: Settings) -> Plan:
    """The plan with its `Adaptation`: the structure of the `sample`, applied to every row."""
    found, n = _structure(plan, categories, sample, settings), len(plan.rows)

    def values(rows: slice) -> Floats:
        return np.array([column.sound(rows) for column in plan.measured])

    blocks = [slice(first, first + ROWS_ASSIGNED_AT_ONCE) for first in range(0, n, ROWS_ASSIGNED_AT_ONCE)]
    grouping, named = found.category, categories
    if found.clusters:
        assigned = np.concatenate([found.clusters.assign(values(rows)) for rows in blocks])
        grouping = len(named)
        levels = [f"population {k + 1}" for k in range(found.clusters.count)]
        categories = [*named, Category("", assigned, levels)]
    populations = None if grouping is None else categories[grouping]
    apart = np.zeros(n, dtype=bool)
    if found.hidden:
        groups = populations.codes if populations else np.zeros(n, dtype=np.intp)
        for rows in blocks:
            codes = level_codes(named, rows, len(groups[rows]))
            apart[rows] = found.hidden.holds(values(rows), codes, groups[rows])
    scaled = zip(plan.measured, found.scales, strict=True)
    columns = [column.on_log_scale(scale) if scale else column for column, scale in scaled]
    rescaled = [column for column, scale in zip(columns, found.scales, strict=True) if scale]
    bulk = None if found.bulk is None else sample[found.bulk]
    if rescaled or populations:
        standardise = partial(for_distances, columns, sample, populations)
        given = replace(plan.fits, sample=sample)
        working = ScatterFits(columns, settings, standardise, sample, populations, bulk=bulk)
    else:
        given = working = replace(plan.fits, sample=sample, bulk=bulk)
    adaptation = Adaptation(columns, rescaled, categories, grouping, apart, sample, working, found)
    return replace(plan, fits=given, adaptation=adaptation)


@np.errstate(over="ignore", invalid="ignore")  # Huge values are capped where they are used.
def cells_plan(frame: pd.DataFrame, choice: Choice, wrong: WrongCells, settings: Settings) -> Plan:
    """The plan for a table with no response, in which every measured cell is judged."""
    rows, missing = enough_rows(frame, choice, settings)
    scant = [name for name, mask in missing.items() if np.count_nonzero(~mask[rows]) < FEWEST_VALUES]
    names = [name for name in choice.measured if name not in scant]
    choice = choice.setting_aside(scant, REASONS["sparse"])
    varying, choice = varying_columns(frame, choice, names, rows, settings)
    if not varying:
        raise DataError(NOTHING_VARIES)
    categories, given = _categories(frame, choice, rows, settings), standardise_columns(varying)
    sample = sample_rows(given.data, categories, any(each.name in missing for each in varying))
    values = {each.transform.name: each.values for each in varying}
    relations = find_sums_and_products(values, sample)
    breaches = [Breach.of(each, values, far_where_unchecked(each, values)) for each in relations]
    set_aside = [relation.set_aside for relation in relations]
    left = [each for each in varying if each.transform.name not in set_aside]
    measured = with_wrong_cells(left, rows, wrong)
    fits = ScatterFits(measured, settings, partial(for_distances, measured, sample))
    plan = Plan(frame, choice, rows, fits, missing, breaches, named_transforms(varying))
    plan = _adapted(plan, categories, sample, settings)
    if set_aside or plan.working is not plan.fits:
        return plan
    # The columns are standardised already, and in a long table it pays not to do that again.
    assert plan.adaptation is not None
    fits = replace(plan.fits, standardise=partial(for_distances, measured, sample, given=given))
    return replace(plan, fits=fits, adaptation=replace(plan.adaptation, fits=fits))


def _with_incomplete_rows(plan: Plan, rows: Indices, settings: Settings) -> Plan:
    """The plan extended to more `rows`, which have missing values. Its design keeps the complete ones."""
    places = np.searchsorted(rows, plan.rows)
    return replace(
        plan,
        rows=rows,
        fits=replace(plan.fits, columns=in_other_rows(plan.measured, plan.frame, rows), recommended=None),
        breaches=[replace(each, rows=places[each.rows]) for each in plan.breaches],
        named_groups=crossed(plan.frame, settings.by, rows),
    )


@np.errstate(over="ignore", invalid="ignore")  # Huge values are capped where they are used.
def regression_plan(
    frame: pd.DataFrame, choice: Choice, wrong: WrongCells, also_judged: Indices, settings: Settings
) -> Plan:
    """The plan for a table with a response.

    The regression stays on the user's scales, and only its predictors are judged adaptively, for leverage.
    `also_judged` has the positions of the rows that get a verdict even if they have missing values.
    """
    plan = complete_plan(frame, choice, settings)
    frame, rows = plan.frame, np.union1d(plan.rows, also_judged)
    if has_missing := len(rows) > len(plan.rows):
        plan = _with_incomplete_rows(plan, rows, settings)
    if not plan.measured:
        return plan
    measured = with_wrong_cells(plan.measured, rows, wrong)
    categories = _categories(frame, choice, rows, settings)
    given = standardise_columns(measured) if has_missing else plan.fits.standard
    assert given is not None
    sample = sample_rows(given.data, categories, has_missing)
    standard = for_distances(measured, sample, given=given) if has_missing else given
    fits = replace(plan.fits, columns=measured, standardise=lambda: standard)
    return _adapted(replace(plan, fits=fits), categories, sample, settings)
