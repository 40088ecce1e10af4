"""A problem is one cause and its cells. What the fits do with those cells is decided here."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.rule import Conversion, Rule
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.decisions import WHOLE_ROWS
from robustdash.diagnosis.phrases import verb
from robustdash.diagnosis.plan.roles import numbers
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Indices
from robustdash.tables.wording import listing

GROUP = "group"  # the check that finds rows which stand apart. It needs the fit.
# A problem in more rows than both of these is its column's, and not theirs.
WIDESPREAD_SHARE, WIDESPREAD_ROWS = 0.05, 10


class Remedy(Enum):
    """What one click does about a problem."""

    BLANK = auto()
    CONVERT = auto()  # by its rule's conversion
    CORRECT = auto()  # to its suggestions
    MERGE = auto()  # likewise, and the fits take sure labels as merged already
    EXCLUDE = auto()
    NONE = auto()  # only the table's owner can tell what is right


class Picture(Enum):
    """What shows a problem best."""

    VALUES = auto()  # its first column, row by row
    PAIR = auto()  # its two columns, one against the other
    LABELS = auto()  # how often each occurs
    LINE = auto()  # a subject's values over time
    ROWS = auto()  # its rows as a small table


@dataclass(frozen=True, eq=False)
class Problem:
    check: str  # the short word in `result.problems` and in `skip`
    cells: dict[str, Indices]  # by column, positions in the table
    sure: bool  # the table's owner would almost always agree; otherwise it is put as a question
    text: str
    gist: str = ""  # what follows "the column seems to" in the headline. Only a plain check's has one.
    remedy: Remedy = Remedy.BLANK
    picture: Picture = Picture.VALUES
    of_rows: bool = False  # whole rows are at fault, and not cells
    # These are by position, and for a problem in one column or of rows.
    suggestions: Mapping[int, float | str] = field(default_factory=dict)
    expected: Mapping[int, float] = field(default_factory=dict)
    reason: Callable[[int], str] | None = None  # why the row is an outlier, where no fit would know
    company: Callable[[int], Indices] | None = None  # the rows to show it among, in order
    example: int | None = None  # the row that its text tells of, if not its first
    rule: Rule | None = None  # if it is about numbers that would mislead a fit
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
        """Of its cells, or of its rows if they are at fault as a whole."""
        return len(self.rows) if self.of_rows else sum(map(len, self.cells.values()))

    @property
    def conversion(self) -> Conversion | None:
        return self.rule.conversion if self.rule else None

    @property
    def remark(self) -> str:
        """For the reason of one of its rows."""
        return f"{listing(self.columns, most=3)} {verb(len(self.columns), 'seems', 'seem')} to {self.gist}"

    @property
    def makes_outliers(self) -> bool:
        """If it has a rule, its cells also stay out of the adaptive fits."""
        return bool(self.rule or self.reason) and self.heeded and self.sure and not self.widespread

    def makes_gaps(self, settings: Settings) -> bool:
        """Its rows are judged on their other cells."""
        # To choose rows by their response would bias a regression, so there a question is not enough.
        in_response = not set(self.columns).isdisjoint(settings.response)
        misleads = self.rule is not None and self.widespread and (self.sure or not in_response)
        return settings.adaptive and self.heeded and misleads

    def merges_labels(self, settings: Settings) -> bool:
        return settings.adaptive and self.heeded and self.sure and self.remedy is Remedy.MERGE

    @property
    def skips(self) -> tuple[str, ...]:
        """What to add to the setting `skip`, to overrule it."""
        if not self.gist:
            return (GROUP,)
        return tuple(f"{self.check}:{name}" for name in ((WHOLE_ROWS,) if self.of_rows else self.columns))

    def is_skipped(self, settings: Settings) -> bool:
        return self.check in settings.skip or not set(self.skips).isdisjoint(settings.skip)


def is_widespread(rows: int, total: int) -> bool:
    return rows > max(WIDESPREAD_SHARE * total, WIDESPREAD_ROWS)


def locate(rule: Rule, table: CheckedTable, widespread: bool | None = None) -> list[Problem]:
    """The problem, if the rule applies to any cell. Later checks then see gaps there."""
    cells = {name: rule.cells(table, name) for name in rule.columns}
    marked = np.any(list(cells.values()), axis=0)
    if not marked.any():
        return []
    problem = Problem(
        rule.check,
        {name: table.rows[own] for name, own in cells.items()},
        rule.sure,
        rule.text(table, marked),
        rule.gist,
        Remedy.CONVERT if rule.conversion else Remedy.BLANK,
        Picture.PAIR if rule.compares_columns else Picture.VALUES,
        reason=rule.reason(table.frame),
        rule=rule,
        widespread=is_widespread(int(marked.sum()), len(marked)) if widespread is None else widespread,
    )
    for name, own in cells.items():
        table.account_for(name, own)
    return [problem]


def located(rules: Iterable[Rule], table: CheckedTable) -> list[Problem]:
    """All the rules are found before any of them makes gaps."""
    return [problem for rule in list(rules) for problem in locate(rule, table)]


def only_reported(problems: list[Problem]) -> list[Problem]:
    return [replace(each, heeded=False) for each in problems]


def cells_by_column(problems: list[Problem]) -> dict[str, Indices]:
    found: dict[str, Indices] = {}
    for problem in problems:
        for name, positions in problem.cells.items():
            found[name] = np.append(found[name], positions) if name in found else positions
    return found


def as_fits_see_it(frame: pd.DataFrame, problems: list[Problem], settings: Settings) -> pd.DataFrame:
    """The table with the gaps that problems make, and with misspelt labels merged. If there are none, `frame`."""
    gaps = cells_by_column([each for each in problems if each.makes_gaps(settings)])
    merges = [each for each in problems if each.merges_labels(settings)]
    seen = frame.copy(deep=False) if gaps or merges else frame
    for name, positions in gaps.items():
        values = numbers(frame[name]).copy()
        values[positions] = np.nan
        seen[name] = values
    for problem in merges:
        labels = seen[problem.columns[0]].copy()
        labels.iloc[list(problem.suggestions)] = np.array(list(problem.suggestions.values()), dtype=object)
        seen[problem.columns[0]] = labels
    return seen


def wrong_cells(problems: list[Problem]) -> dict[str, Indices]:
    """Those that stay out of the adaptive fits."""
    return cells_by_column([each for each in problems if each.makes_outliers and each.rule])
