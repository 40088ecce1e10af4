"""From a table to its flags. Start reading here.

`analyse` chooses the columns, runs the plain checks, and makes a plan of the arrays to fit. Then each of the
model's detectors is fitted, and adds its flags. `score_batch` takes new rows through the same steps, but fits
nothing: it uses the plan and the detectors of a trusted table.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from robustdash.diagnosis.analysis import Analysis, Detector, once_per_analysis
from robustdash.diagnosis.checks import Checked, check_new_rows, check_table
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.detectors.cells import WorstCell
from robustdash.diagnosis.detectors.checks import CheckedProblems
from robustdash.diagnosis.detectors.distances import FarRows, RobustDistances, WholeRows
from robustdash.diagnosis.detectors.groups import GroupProblem, HiddenGroup, Replicates
from robustdash.diagnosis.detectors.relations import Relations, RelationsByCells
from robustdash.diagnosis.detectors.remoteness import Remoteness
from robustdash.diagnosis.detectors.residuals import AdaptiveResiduals, Residuals
from robustdash.diagnosis.flags import Flags
from robustdash.diagnosis.plan.adaptive import cells_plan, regression_plan
from robustdash.diagnosis.plan.batch import (
    Peers,
    batch_choice,
    batch_plan,
    best_peers,
    conformed,
    match_levels,
)
from robustdash.diagnosis.plan.choice import REASONS, Choice, choose_columns
from robustdash.diagnosis.plan.plan import Plan, complete_plan, empty_plan, usable_rows
from robustdash.diagnosis.plan.roles import Role, roles
from robustdash.diagnosis.plan.sampling import ALL_UP_TO, evenly
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.estimators.threads import threads_suited_to
from robustdash.tables.table import Table

# Transforms are tried out on a sample of this many rows of a longer table.
MOST_ROWS_TRIED = 10_000
# Pairs of a column and a kind of transform, as in `Settings.transforms`.
Transforms = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Model:
    """All that differs between the normal model and the adaptive one, once the columns are chosen."""

    # Makes the plan. The second argument is the result of `_without_response`.
    plan: Callable[[Checked, Analysis | None], Plan]
    detectors: tuple[type[Detector], ...]  # in the order in which they run
    heeds_problems: bool  # If not, the plain checks' problems are listed, but change no fit and no verdict.
    # The seconds that all but the distances and the regression take on one core, for n rows and p columns.
    seconds: Callable[[int, int], float]
    label: str = ""  # for its verdict among other estimators' opinions, unless that is one estimator's own


def _normal_plan(checked: Checked, without_response: Analysis | None) -> Plan:
    return complete_plan(checked.frame, checked.choice, checked.settings)


def _adaptive_plan(checked: Checked, without_response: Analysis | None) -> Plan:
    frame, choice, settings = checked.seen, checked.choice, checked.settings
    if frame is not checked.frame:  # Once its missing-value codes are gone, a column may have another role.
        choice = choose_columns(frame, settings)
    if not settings.response:
        return cells_plan(frame, choice, checked.wrong_cells, settings)
    also_judged = without_response.rows if without_response else np.empty(0, dtype=np.intp)
    return regression_plan(frame, choice, checked.wrong_cells, also_judged, settings)


NORMAL = Model(
    _normal_plan,
    (RobustDistances, Relations, Residuals, CheckedProblems),
    heeds_problems=False,
    seconds=lambda n, p: p * (0.003 + 1.4e-7 * n),
)
# The adaptive model's first detectors judge the measured columns, which with a response are the predictors.
ON_THE_MEASURED = (WorstCell, WholeRows, FarRows, HiddenGroup, Remoteness, RelationsByCells)
# Its other detectors give the final verdicts. Those that report problems come last.
FINAL = (AdaptiveResiduals, Replicates, CheckedProblems, GroupProblem)
ADAPTIVE = Model(
    _adaptive_plan,
    (*ON_THE_MEASURED, *FINAL),
    heeds_problems=True,
    seconds=lambda n, p: p * (0.004 + 1e-6 * min(n, ALL_UP_TO) + 3.5e-7 * n) + 1e-9 * p * p * min(n, 2 * p),
    label="Adaptive model",
)


def model_of(settings: Settings) -> Model:
    return ADAPTIVE if settings.adaptive else NORMAL


def analyse(table: Table, settings: Settings, known: dict[str, Role] | None = None) -> Analysis:
    """Fit the model to a table, and judge its rows. `known` has the columns' roles, if they are at hand."""
    with threads_suited_to(table.frame):
        return _analysed(table, settings, known or roles(table.frame))


def _analysed(table: Table, settings: Settings, known: dict[str, Role]) -> Analysis:
    model = model_of(settings)
    choice = choose_columns(table.frame, settings, known)
    without_response = _without_response(table, choice, settings, known)
    checked, plan = _planned(model, check_table(table, choice, settings), without_response)
    analysis = Analysis(table, settings, checked, plan, Flags.none(len(plan.rows)), (), without_response)
    for kind in model.detectors:
        if detector := kind.fit(analysis):
            analysis = _scored(analysis, detector)
    return analysis


def _scored(analysis: Analysis, detector: Detector) -> Analysis:
    flags = analysis.flags.adding(detector.score(analysis))
    return replace(analysis, flags=flags, detectors=(*analysis.detectors, detector))


def _planned(model: Model, checked: Checked, without_response: Analysis | None) -> tuple[Checked, Plan]:
    """The plan, and the checks' results with their problems as that plan heeds them."""
    if not model.heeds_problems:
        checked = checked.unheeded()
    if checked.choice.is_empty:
        plan = empty_plan(checked.frame, checked.choice, checked.settings)
    else:
        try:
            plan = model.plan(checked, without_response)
        except DataError:
            if checked.seen is checked.frame:
                raise
            # Without the problems' cells too little is left to fit, so the table is judged as it stands.
            checked = checked.unheeded()
            plan = model.plan(checked, without_response)
    # Only the checks can tell that some text is dates.
    dates = [name for name in checked.dates if name in plan.choice.set_aside]
    return checked, replace(plan, choice=plan.choice.setting_aside(dates, REASONS["date"]))


def _without_response(
    table: Table, choice: Choice, settings: Settings, known: dict[str, Role]
) -> Analysis | None:
    """The table with every column judged alike. It tells an adaptive regression which cells are wrong."""
    if not (settings.adaptive and settings.response):
        return None
    columns = None if settings.columns is None else (*settings.columns, *settings.response)
    alike = replace(
        settings.with_response(()), columns=columns, scatter="auto", regression="auto", multiresponse="auto"
    )
    if choice.formula:
        used = [*choice.measured, *choice.categories, *choice.carried, *settings.response]
        columns = tuple(name for name in used if name not in settings.own_levels)
        alike = replace(alike, columns=columns, categories=(*settings.categories, *choice.categories))
    # An incomplete row is no part of the regression, so it may hold a value that the user's scale has no place for.
    for attempt in dict.fromkeys([alike, replace(alike, transforms=())]):
        with suppress(DataError):
            return analyse(table, attempt, known)
    return None  # The regression may still have what it needs.


def score_batch(trusted: Analysis, table: Table) -> Analysis:
    """Judge new rows by a trusted table's detectors. No row's verdict depends on the other new rows."""
    table = table.with_frame(conformed(trusted.plan, table.frame))
    settings, choice = replace(trusted.settings, exclude=()), batch_choice(trusted.plan, table.frame)
    without_response = _batch_without_response(trusted, table)
    known = CheckedTable(trusted.table.with_frame(trusted.plan.frame), trusted.plan.choice, trusted.settings)
    checked = check_new_rows(CheckedTable(table, choice, settings), known, trusted.checked.problems)
    checked = checked if model_of(settings).heeds_problems else checked.unheeded()
    seen, wrong = checked.seen, checked.wrong_cells
    rows, missing = usable_rows(seen, choice, settings)
    rows = np.union1d(rows, without_response.rows) if without_response else rows
    levels = match_levels(trusted.plan, seen, rows, settings.by)

    def scored(rows: Indices, peers: Peers, checked: Checked, without_response: Analysis | None) -> Analysis:
        """The analysis of these rows, each of which has the same levels as its `peers` in the trusted table."""
        plan = replace(batch_plan(trusted.plan, seen, rows, wrong, peers), choice=choice, missing=missing)
        flags = Flags.none(len(rows))
        start = Analysis(table, settings, checked, plan, flags, (), without_response, trusted, levels)
        with np.errstate(over="ignore", invalid="ignore"):
            return reduce(_scored, [each for each in trusted.detectors if each.row_by_row], start)

    # A new level is tried as each known one by the fits alone, since nothing else depends on it.
    no_problems = replace(checked, problems=[])
    peers = best_peers(levels, lambda new, trial: scored(rows[new], trial, no_problems, None).flags.scores)
    return scored(rows, peers, checked, without_response)


def _batch_without_response(trusted: Analysis, table: Table) -> Analysis | None:
    """New rows need only the regression's columns, so any others that they lack count as missing."""
    if trusted.without_response:
        lacking = {name: np.nan for name in trusted.frame.columns if name not in table.frame}
        with suppress(DataError):  # One of those other columns may hold no numbers in the batch.
            return score_batch(trusted.without_response, table.with_frame(table.frame.assign(**lacking)))
    return None


def by_cells(analysis: Analysis) -> Analysis:
    """The same rows under the adaptive model, with all columns alike and no transforms, whatever gave the verdicts."""
    analysis = analysis.without_response or analysis
    if analysis.plan.choice.by_cells and not analysis.settings.transforms:
        return analysis
    alike = _with_all_columns_alike(analysis.trusted)
    return score_batch(alike, analysis.table) if analysis.fitted_in else alike


@once_per_analysis
def _with_all_columns_alike(analysis: Analysis) -> Analysis:
    settings, choice = analysis.settings, analysis.plan.choice
    kept = ("categories", "exclude", "by", "skip", "limits", "subject", "time", "judge_summaries")
    columns = (*choice.measured, *settings.response, *choice.groupings)
    options = {name: getattr(settings, name) for name in kept}
    return analyse(analysis.table, Settings(columns, label="", **options))


def with_all_rows(analysis: Analysis) -> Analysis:
    """The same analysis before any row was excluded from the fit."""
    # Only a new analysis is cached, since one that is its own cached result would never be freed.
    return _with_none_excluded(analysis) if analysis.settings.exclude else analysis


@once_per_analysis
def _with_none_excluded(analysis: Analysis) -> Analysis:
    return analyse(analysis.table, replace(analysis.settings, exclude=()))


def tried_with(analysis: Analysis, transforms: Transforms) -> Analysis | None:
    """The analysis that applying these transforms would give, or None if it would be refused.

    For a long table it is of a sample, which is spread evenly over the rows' scores.
    """
    table, settings = analysis.table, analysis.settings
    if len(analysis.rows) > MOST_ROWS_TRIED:
        by_score = analysis.rows[np.argsort(analysis.flags.scores, kind="stable")]
        table = table.take(np.sort(evenly(by_score, MOST_ROWS_TRIED)))
        settings = replace(settings, exclude=())
    try:
        return analyse(table, replace(settings, transforms=(*settings.transforms, *transforms)))
    except DataError:
        return None
