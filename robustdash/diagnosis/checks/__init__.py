"""Plain checks, which come before any fit. Each is a function from a table to its problems."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.ceilings import find_values_over_a_ceiling
from robustdash.diagnosis.checks.codes import find_codes
from robustdash.diagnosis.checks.copies import find_copies
from robustdash.diagnosis.checks.cumulative import find_falling_counts
from robustdash.diagnosis.checks.date_order import find_ends_before_starts
from robustdash.diagnosis.checks.dates import find_wrong_dates
from robustdash.diagnosis.checks.keys import find_reused_keys
from robustdash.diagnosis.checks.limits import find_beyond_limits, limit_rules
from robustdash.diagnosis.checks.one_answer import find_one_answer_throughout
from robustdash.diagnosis.checks.order import find_orders
from robustdash.diagnosis.checks.problem import GROUP, Problem, locate, only_reported
from robustdash.diagnosis.checks.shifts import find_changed_columns
from robustdash.diagnosis.checks.signs import find_negatives
from robustdash.diagnosis.checks.spellings import find_spellings
from robustdash.diagnosis.checks.spikes import find_spikes
from robustdash.diagnosis.checks.stuck import find_stuck_runs
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.typos import find_typos
from robustdash.diagnosis.checks.units import find_other_units
from robustdash.diagnosis.decisions import WHOLE_ROWS
from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.subjects import Subjects
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.progress import checkpoint
from robustdash.tables.wording import listing, quote


class Check(NamedTuple):
    word: str  # as in `skip`
    find: Callable[[CheckedTable], Iterable[Problem]]
    # Later checks see gaps in its cells. So it runs even if skipped, or they would come back under another name.
    hides_its_cells: bool = False


# They run in this order.
CHECKS = (
    Check("limit", find_beyond_limits),
    Check("code", find_codes, hides_its_cells=True),
    Check("sign", find_negatives, hides_its_cells=True),
    Check("unit", find_other_units, hides_its_cells=True),
    Check("order", find_orders, hides_its_cells=True),
    Check("limit", find_values_over_a_ceiling),
    Check("typo", find_typos),
    Check("spelling", find_spellings),
    Check("date", find_wrong_dates),
    Check("date", find_ends_before_starts),
    Check("duplicate", find_copies),
    Check("duplicate", find_reused_keys),
    Check("series", find_falling_counts),
    Check("series", find_spikes),
    Check("series", find_stuck_runs),
    Check("series", find_one_answer_throughout),
    Check("shift", find_changed_columns),
)


class Checked(NamedTuple):
    problems: list[Problem]
    rows: Indices  # positions in the table of the rows that were checked
    notes: list[str]  # on what the checks had to guess, or could not tell
    dates: tuple[str, ...]  # the columns that hold them
    subjects: Subjects | None = None


def check_skips(frame: pd.DataFrame, settings: Settings) -> None:
    known = [*dict.fromkeys(check.word for check in CHECKS), GROUP]
    for check, _, column in (each.partition(":") for each in settings.skip):
        if check not in known:
            raise DataError(
                f"There is no check {quote(check)} to skip. The checks are {listing(known, most=20)}."
            )
        if column and column not in (*frame.columns, WHOLE_ROWS):
            raise DataError(f"There is no column {quote(column)} to skip the check in. Correct its name.")


def _run_checks(table: CheckedTable) -> list[Problem]:
    problems: list[Problem] = []
    for check in CHECKS:
        checkpoint()
        if check.hides_its_cells or check.word not in table.settings.skip:
            found = list(check.find(table))
            for problem in found:
                for name, positions in problem.cells.items():
                    table.claim(name, positions)
            problems += found
    return [each for each in problems if not each.is_skipped(table.settings)]


@np.errstate(all="ignore")  # a table may hold any numbers, and those that overflow show nothing
def check_table(frame: pd.DataFrame, choice: Choice, settings: Settings) -> Checked:
    check_skips(frame, settings)
    table = CheckedTable(frame, choice, settings)
    problems = _run_checks(table)
    return Checked(
        problems,
        table.rows,
        table.notes,
        tuple(table.dates),
        None if "series" in settings.skip else table.subjects,
    )


@np.errstate(all="ignore")
def check_new_rows(table: CheckedTable, known: list[Problem]) -> Checked:
    """The user's limits hold for each row, and the `known` problems of a trusted table are treated as they were there.

    Any others show only in the batch as a whole. They are just reported, since no verdict may depend on other rows.
    """
    problems: list[Problem] = []
    for earlier in known:
        if earlier.rule and table.has(earlier.rule.columns, earlier.rule.needs):
            found = locate(earlier.rule, table, earlier.widespread)
            problems += [replace(each, heeded=earlier.heeded) for each in found]
    for rule in limit_rules(table):
        problems += [each for each in locate(rule, table, False) if not each.is_skipped(table.settings)]
    return Checked(
        [*problems, *only_reported(_run_checks(table))], table.rows, table.notes, tuple(table.dates)
    )
