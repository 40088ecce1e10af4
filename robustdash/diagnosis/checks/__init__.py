"""The plain checks, which look for problems before any fit, and the order in which they run.

A check is a function from a `CheckedTable` (table.py) to `Problem`s (problem.py). To add one, write its
function in a file of its own, and list it in `CHECKS`. The verdicts, the headline, the review and the exports
all follow from its problems. There are three kinds of check, each with an example to copy.

1. One that only reports makes its `Problem`s itself, as keys.py does.

2. One that makes outliers for a reason that no fit would know gives them a `reason`, as one_answer.py does.

3. One that finds numbers which would mislead a fit makes `Rule`s, and passes them to `apply_rules`, as
signs.py does.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.copies import find_copies
from robustdash.diagnosis.checks.dates import find_ends_before_starts, find_wrong_dates
from robustdash.diagnosis.checks.keys import find_reused_keys
from robustdash.diagnosis.checks.limits import find_beyond_limits, find_values_over_a_ceiling, limit_rules
from robustdash.diagnosis.checks.missing_codes import find_codes
from robustdash.diagnosis.checks.near_copies import find_near_copies
from robustdash.diagnosis.checks.one_answer import find_one_answer_throughout
from robustdash.diagnosis.checks.order import find_orders
from robustdash.diagnosis.checks.problem import Problem, apply_rule
from robustdash.diagnosis.checks.series import find_falling_counts, find_spikes, find_stuck_runs
from robustdash.diagnosis.checks.shifts import find_changed_columns
from robustdash.diagnosis.checks.signs import find_negatives
from robustdash.diagnosis.checks.spellings import find_spellings
from robustdash.diagnosis.checks.swaps import find_swaps
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.typos import find_typos
from robustdash.diagnosis.checks.units import find_other_units
from robustdash.diagnosis.checks.wrong_labels import find_wrong_labels
from robustdash.diagnosis.decisions import WHOLE_ROWS, Skip
from robustdash.diagnosis.plan.adaptation import GROUP
from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.plan.subjects import Subjects
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.progress import checkpoint
from robustdash.shortening import telling_apart
from robustdash.tables.column import numbers
from robustdash.tables.table import Table
from robustdash.wording import listing, quote


class Check(NamedTuple):
    """One entry of `CHECKS`."""

    # The `check` of its problems, by which users skip it. Several checks may share a word.
    word: str
    find: Callable[[CheckedTable], Iterable[Problem]]
    # Whether later checks rely on seeing its cells as missing. Such a check runs even if the user skips it, and
    # its problems are dropped afterwards. Otherwise a later check would report the same cells.
    hides_its_cells: bool = False


# The checks run in this order, and a cell belongs to the first that explains it. So −999 is a missing-value code,
# and not a wrong sign.
CHECKS = (
    Check("limit", find_beyond_limits),
    Check("swap", find_swaps, hides_its_cells=True),
    Check("code", find_codes, hides_its_cells=True),
    Check("sign", find_negatives, hides_its_cells=True),
    Check("unit", find_other_units, hides_its_cells=True),
    Check("order", find_orders, hides_its_cells=True),
    Check("limit", find_values_over_a_ceiling),
    Check("typo", find_typos),
    Check("spelling", find_spellings),
    Check("label", find_wrong_labels),
    Check("date", find_wrong_dates),
    Check("date", find_ends_before_starts),
    Check("duplicate", find_copies),
    Check("duplicate", find_near_copies),
    Check("duplicate", find_reused_keys),
    Check("series", find_falling_counts),
    Check("series", find_spikes),
    Check("series", find_stuck_runs),
    Check("series", find_one_answer_throughout),
)
# This check follows those for a batch, whose columns it compares with the trusted table's.
SHIFT = "shift"


@dataclass(frozen=True, eq=False)
class Checked:
    """What the checks found in one table, and what that means for the fits."""

    frame: pd.DataFrame
    choice: Choice
    settings: Settings
    problems: list[Problem]
    rows: Indices  # positions in the table of the rows that were checked
    notes: list[str]  # sentences on what the checks had to guess, or could not tell
    dates: tuple[str, ...]  # the columns that hold dates
    subjects: Subjects | None = None  # if the rows are repeated measurements

    @classmethod
    def of(cls, table: CheckedTable, problems: list[Problem], subjects: Subjects | None = None) -> "Checked":
        rows, notes, dates = table.rows, table.notes, tuple(table.dates)
        return cls(table.frame, table.choice, table.settings, problems, rows, notes, dates, subjects)

    def unheeded(self) -> "Checked":
        """The same problems, with no effect on any fit or verdict."""
        return replace(self, problems=[replace(each, heeded=False) for each in self.problems])

    @cached_property
    def seen(self) -> pd.DataFrame:
        """The table as the fits see it: without the cells that count as missing, and with misspelt labels merged.

        If nothing changes, it is `frame` itself.
        """
        missing = _cells_by_column(each for each in self.problems if each.counts_as_missing(self.settings))
        merges = [each for each in self.problems if each.merges_labels]
        seen = self.frame.copy(deep=False) if missing or merges else self.frame
        for name, positions in missing.items():
            values = numbers(self.frame[name]).copy()
            values[positions] = np.nan
            seen[name] = values
        for problem in merges:
            name, meant = problem.columns[0], problem.suggestions
            labels = seen[name].copy()
            labels.iloc[list(meant)] = np.array(list(meant.values()), dtype=object)
            seen[name] = labels
        return seen

    @property
    def wrong_cells(self) -> dict[str, Indices]:
        """For each column, the positions of the surely wrong cells that stay out of the fits."""
        return _cells_by_column(each for each in self.problems if each.stays_out_of_fits)


def _cells_by_column(problems: Iterable[Problem]) -> dict[str, Indices]:
    found: dict[str, Indices] = {}
    for problem in problems:
        for name, positions in problem.cells.items():
            found[name] = np.append(found[name], positions) if name in found else positions
    return found


def check_skips(frame: pd.DataFrame, settings: Settings) -> None:
    """Raise a `DataError` if `settings.skip` names a check or a column that doesn't exist."""
    known = [*dict.fromkeys(check.word for check in CHECKS), SHIFT, GROUP]
    for entry in settings.skip:
        check, _, column = Skip.parse(entry)
        if check not in known:
            words = listing(known, most=20)
            raise DataError(f"There is no check {quote(check)} to skip. The checks are {words}.")
        if column and column not in (*frame.columns, WHOLE_ROWS):
            raise DataError(f"There is no column {quote(column)} to skip the check in. Correct its name.")


def _run_checks(table: CheckedTable, checks: Iterable[Check]) -> list[Problem]:
    """Run the checks in order, and return the problems that the user hasn't skipped."""
    problems: list[Problem] = []
    for check in checks:
        checkpoint()
        if check.hides_its_cells or check.word not in table.settings.skip:
            # Each problem's cells are marked as it is yielded, so that the rest of its own check can pass over them.
            with telling_apart(table.frame.columns):
                for problem in check.find(table):
                    problems.append(problem)
                    for name, positions in problem.cells.items():
                        table.mark_reported(name, positions)
    return [each for each in problems if not each.is_skipped(table.settings)]


@np.errstate(all="ignore")  # A table may hold any numbers, so arithmetic on them may overflow.
def check_table(source: Table, choice: Choice, settings: Settings) -> Checked:
    """Find the problems of a table that is about to be fitted."""
    check_skips(source.frame, settings)
    table = CheckedTable(source, choice, settings)
    problems = _run_checks(table, CHECKS)
    return Checked.of(table, problems, None if "series" in settings.skip else table.subjects)


@np.errstate(all="ignore")
def check_new_rows(table: CheckedTable, trusted: CheckedTable, known: list[Problem]) -> Checked:
    """Find the problems of a batch, given the `known` problems of its `trusted` table.

    The rules of the known problems and the user's limits are applied row by row, and a known problem is
    treated as it was in the trusted table. Any other problem shows only in the batch as a whole. It is just
    reported, since no new row's verdict may depend on the other new rows.
    """
    problems: list[Problem] = []
    for earlier in known:
        if earlier.rule and table.has_columns(earlier.rule.columns, earlier.rule.needs):
            found = apply_rule(earlier.rule, table, earlier.widespread)
            problems += [replace(each, heeded=earlier.heeded) for each in found]
    for rule in limit_rules(table):
        found = apply_rule(rule, table, widespread=False)
        problems += [each for each in found if not each.is_skipped(table.settings)]
    shifts = Check(SHIFT, partial(find_changed_columns, trusted=trusted))
    problems += [replace(each, heeded=False) for each in _run_checks(table, [*CHECKS, shifts])]
    return Checked.of(table, problems)
