"""Values beyond the limits that the user set for a column."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.problem import Problem, located
from robustdash.diagnosis.checks.rule import Rule
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly, span, verb
from robustdash.diagnosis.settings import Limits
from robustdash.estimators.arrays import Mask
from robustdash.tables.wording import counted, quote


@dataclass(frozen=True)
class BeyondLimits(Rule):
    check = "limit"

    limits: Limits

    def cells(self, table: CheckedTable, name: str) -> Mask:
        low, high = self.limits
        return (table[name] < (-np.inf if low is None else low)) | (
            table[name] > (np.inf if high is None else high)
        )

    def text(self, table: CheckedTable, marked: Mask) -> str:
        values = table[self.columns[0]][marked]
        subject = f"{counted(len(values), 'value')} of {quote(self.columns[0])} ({span(values)})"
        return f"{subject} {verb(len(values), 'lies', 'lie')} outside your limits: {describe(self.limits)}."

    @property
    def gist(self) -> str:
        return "go beyond your limits"

    def reason(self, frame: pd.DataFrame) -> Callable[[int], str]:
        name, column = self.columns[0], frame[self.columns[0]]
        return lambda at: (
            f"{name} is {exactly(column.iloc[at])}, outside your limits: {describe(self.limits)}"
        )


def describe(limits: Limits) -> str:
    low, high = (None if end is None else exactly(end) for end in limits)
    if low and high:
        return f"{low} to {high}"
    return f"at least {low}" if low else f"at most {high}"


def limit_rules(table: CheckedTable) -> list[BeyondLimits]:
    """New rows may lack a column that has limits but wasn't judged."""
    return [
        BeyondLimits((name,), True, limits)
        for name, limits in table.settings.limits
        if table.has((name,), ())
    ]


def find_beyond_limits(table: CheckedTable) -> list[Problem]:
    return located(limit_rules(table), table)
