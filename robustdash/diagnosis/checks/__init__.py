"""Plain checks, which come before any fit. Each is a function from a table's numbers to what it suspects."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.codes import find_codes
from robustdash.diagnosis.checks.numbers import Numbers
from robustdash.diagnosis.checks.order import find_orders
from robustdash.diagnosis.checks.problem import GROUP, Problem, is_skipped, locate, only_reported
from robustdash.diagnosis.checks.signs import find_negatives
from robustdash.diagnosis.checks.suspicion import Suspicion
from robustdash.diagnosis.checks.units import find_other_units
from robustdash.diagnosis.plan.choice import Choice
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.progress import checkpoint
from robustdash.tables.wording import listing, quote

# They run in this order, and each sees a gap where an earlier one has found the cause.
CHECKS: dict[str, Callable[[Numbers], Iterable[Suspicion]]] = {
    "code": find_codes,
    "sign": find_negatives,
    "unit": find_other_units,
    "order": find_orders,
}


def check_skips(frame: pd.DataFrame, settings: Settings) -> None:
    known = [*CHECKS, GROUP]
    for check, _, column in (each.partition(":") for each in settings.skip):
        if check not in known:
            raise DataError(
                f"There is no check {quote(check)} to skip. The checks are {listing(known, most=20)}."
            )
        if column and column not in frame.columns:
            raise DataError(f"There is no column {quote(column)} to skip the check in. Correct its name.")


def _run_checks(numbers: Numbers, settings: Settings) -> list[Problem]:
    """A skipped check runs too, or else its cells would come back under the name of a later one."""
    problems: list[Problem] = []
    for check in CHECKS.values():
        checkpoint()
        for suspicion in list(check(numbers)):
            problems += locate(suspicion, numbers)
    return [each for each in problems if not is_skipped(settings, each.check, each.columns)]


@np.errstate(all="ignore")  # a table may hold any numbers, and those that overflow show nothing
def find_problems(frame: pd.DataFrame, choice: Choice, settings: Settings) -> list[Problem]:
    check_skips(frame, settings)
    return _run_checks(Numbers(frame, choice, settings), settings)


@np.errstate(all="ignore")
def find_in_new_rows(
    known: list[Problem], frame: pd.DataFrame, choice: Choice, settings: Settings
) -> list[Problem]:
    """The `known` problems of a trusted table are treated as they were there.

    Any others show only in the batch as a whole. They are just reported, since no verdict may depend on other rows.
    """
    numbers = Numbers(frame, choice, settings)
    problems: list[Problem] = []
    for earlier in known:
        if earlier.suspicion and numbers.has(earlier.suspicion.columns, earlier.suspicion.needs):
            found = locate(earlier.suspicion, numbers, earlier.widespread)
            problems += [replace(each, heeded=earlier.heeded) for each in found]
    return [*problems, *only_reported(_run_checks(numbers, settings))]
