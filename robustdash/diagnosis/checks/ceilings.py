"""A few values above what a percentage, a proportion or a person's age can be. Only the owner knows, so we ask."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.checks.names import is_a_share, is_an_age
from robustdash.diagnosis.checks.order import meets_a_wall
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import span, verb
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import quantiles
from robustdash.tables.wording import counted, quote

WHOLES = {1: "a proportion", 100: "a percentage"}
NO_LIMITS = None, None
FEWEST_ROWS = 40
MOST_OVER = 0.01  # of the values, or else one
NEARLY_WHOLE = 0.9  # of the ceiling: the other values of a share must reach this, or it has no such ceiling
OLDEST = 115  # years, which only a few dozen people have ever passed
USUAL_OLDEST, USUAL_SHARE = (50, 105), 0.99  # where that share of the ages ends, if they are people's


def _ceiling(name: str, values: Floats) -> tuple[int, str] | None:
    """For sorted values."""
    if is_an_age(name):
        is_of_people = USUAL_OLDEST[0] <= quantiles(values, USUAL_SHARE) <= USUAL_OLDEST[1]
        return (OLDEST, "a person's age in years") if is_of_people else None
    for whole, what in WHOLES.items():
        within = values[: np.searchsorted(values, whole, "right")]
        if not 0 < len(values) - len(within) <= max(MOST_OVER * len(values), 1) or within[0] < 0:
            continue
        if within[-1] >= NEARLY_WHOLE * whole and (is_a_share(name) or meets_a_wall(values, whole)):
            return whole, what
    return None


def find_values_over_a_ceiling(table: CheckedTable) -> Iterator[Problem]:
    for name in table.names:
        if (
            len(table.in_order(name)) < FEWEST_ROWS
            or dict(table.settings.limits).get(name, NO_LIMITS)[1] is not None
        ):
            continue
        if (found := _ceiling(name, table.in_order(name))) and (over := table[name] > found[0]).any():
            values, (ceiling, what) = table[name][over], found
            text = (
                f"{counted(len(values), 'value')} of {quote(name)} ({span(values)}) {verb(len(values), 'is', 'are')} "
                f"above {ceiling}. If this is {what}, can that be so?"
            )
            yield Problem("limit", {name: table.rows[over]}, False, text, f"go above {ceiling}")
