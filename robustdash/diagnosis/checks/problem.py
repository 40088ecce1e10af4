"""A problem is one cause and its cells. What the fits do with those cells is decided here."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.numbers import Numbers
from robustdash.diagnosis.checks.suspicion import Conversion, Suspicion
from robustdash.diagnosis.phrases import verb
from robustdash.diagnosis.plan.roles import numbers as numbers_in
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Indices
from robustdash.tables.wording import listing

GROUP = "group"  # the check that finds rows which stand apart. It needs the fit.
# A problem in more rows than both of these is its column's, and not theirs.
WIDESPREAD_SHARE, WIDESPREAD_ROWS = 0.05, 10


@dataclass(frozen=True, eq=False)
class Problem:
    check: str
    cells: dict[str, Indices]  # by column, positions in the table
    sure: bool
    text: str
    suspicion: Suspicion | None = None  # if a plain check found it
    widespread: bool = False
    heeded: bool = True  # by the fits. Otherwise it is only reported.

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

    @cached_property
    def rows(self) -> Indices:
        return np.unique(np.concatenate(list(self.cells.values())))

    @property
    def count(self) -> int:
        """Of its cells."""
        return sum(map(len, self.cells.values()))

    @property
    def conversion(self) -> Conversion | None:
        return self.suspicion.conversion if self.suspicion else None

    @property
    def remark(self) -> str:
        """For the reason of one of its rows."""
        assert self.suspicion is not None
        return f"{listing(self.columns, most=3)} {verb(len(self.columns), 'seems', 'seem')} to {self.suspicion.gist}"

    @property
    def makes_outliers(self) -> bool:
        """Its cells stay out of the adaptive fits, but are judged by them, and their rows are outliers."""
        return self.heeded and self.sure and not self.widespread

    def makes_gaps(self, settings: Settings) -> bool:
        """Its rows are judged on their other cells."""
        # To choose rows by their response would bias a regression, so there a question is not enough.
        in_response = not set(self.columns).isdisjoint(settings.response)
        return settings.adaptive and self.heeded and self.widespread and (self.sure or not in_response)

    @property
    def skips(self) -> tuple[str, ...]:
        """What to add to the setting `skip`, to overrule it."""
        return (GROUP,) if self.suspicion is None else tuple(f"{self.check}:{name}" for name in self.columns)


def is_skipped(settings: Settings, check: str, columns: tuple[str, ...]) -> bool:
    return check in settings.skip or any(f"{check}:{name}" in settings.skip for name in columns)


def locate(suspicion: Suspicion, numbers: Numbers, widespread: bool | None = None) -> Iterator[Problem]:
    """The problem, if the suspicion applies to any cell. Later checks then see gaps there."""
    cells = {name: suspicion.cells(numbers, name) for name in suspicion.columns}
    marked = np.any(list(cells.values()), axis=0)
    if not marked.any():
        return
    if widespread is None:
        widespread = bool(marked.sum() > max(WIDESPREAD_SHARE * len(marked), WIDESPREAD_ROWS))
    text = suspicion.text(numbers, marked)
    for name, own in cells.items():
        numbers.account_for(name, own)
    positions = {name: numbers.rows[own] for name, own in cells.items()}
    yield Problem(suspicion.check, positions, suspicion.sure, text, suspicion, widespread)


def only_reported(problems: list[Problem]) -> list[Problem]:
    return [replace(each, heeded=False) for each in problems]


def cells_by_column(problems: list[Problem]) -> dict[str, Indices]:
    found: dict[str, Indices] = {}
    for problem in problems:
        for name, positions in problem.cells.items():
            found[name] = np.append(found[name], positions) if name in found else positions
    return found


def with_gaps(frame: pd.DataFrame, problems: list[Problem], settings: Settings) -> pd.DataFrame:
    """The table as the fits see it. If no problem makes gaps, it is `frame` itself."""
    gaps = cells_by_column([each for each in problems if each.makes_gaps(settings)])
    seen = frame.copy(deep=False) if gaps else frame
    for name, positions in gaps.items():
        values = numbers_in(frame[name]).copy()
        values[positions] = np.nan
        seen[name] = values
    return seen


def wrong_cells(problems: list[Problem]) -> dict[str, Indices]:
    return cells_by_column([each for each in problems if each.makes_outliers])
