"""What a check reports, and what that means for the fits and the verdicts.

A problem is one cause and its cells. It is either sure or a question, and it takes in either a few rows or so
many that it is widespread. Under the adaptive model, a sure problem in a few rows makes them outliers
(`makes_outliers`), and a widespread problem with numbers has cells that count as missing (`counts_as_missing`).
docs/problems.md has the details.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, partial

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.decisions import WHOLE_ROWS, Skip
from robustdash.diagnosis.plan.adaptation import GROUP
from robustdash.diagnosis.plan.units import Unit
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.wording import listing, number, verb

# A problem is widespread if it takes in more than this share of the rows, and more than this many. It is then
# a fault of the column, and doesn't make its rows outliers.
WIDESPREAD_SHARE, WIDESPREAD_ROWS = 0.05, 10


class Remedy(Enum):
    """What one click does about a problem."""

    BLANK = auto()  # Make the cells missing.
    CONVERT = auto()  # Undo the conversion that the rule names.
    SWAP = auto()  # Change the cells of its two columns back.
    CORRECT = auto()  # Put the suggestions in the cells.
    MERGE = auto()  # The same for labels. If the problem is sure, the fits see them merged already.
    EXCLUDE = auto()  # Leave the rows out.
    NONE = auto()  # Only the table's owner can tell what is right.


class Picture(Enum):
    """What shows a problem best."""

    VALUES = auto()  # its first column, row by row
    PAIR = auto()  # its two columns, one against the other
    LABELS = auto()  # how often each label occurs
    LEVELS = auto()  # the column `beside` in each level of its own
    LINE = auto()  # a subject's values over time
    ROWS = auto()  # its rows as a small table


@dataclass(frozen=True)
class Conversion:
    """How a wrong value came from the true one: it is `factor` times that, plus `offset`."""

    factor: float
    offset: float = 0.0
    unit: Unit | None = None  # the pair of units that it is between, if any

    @property
    def in_words(self) -> str:
        """Such as "2.54 times too small", or "273 too high"."""
        if self.factor == 1:
            return f"{number(abs(self.offset))} too {'high' if self.offset > 0 else 'low'}"
        return (
            f"{number(max(self.factor, 1 / self.factor))} times too {'large' if self.factor > 1 else 'small'}"
        )

    @property
    def units(self) -> tuple[str, str] | None:
        """The unit that the wrong values are in, and the usual one."""
        if self.unit is None:
            return None
        return (self.unit.small, self.unit.large) if self.factor > 1 else (self.unit.large, self.unit.small)

    def undone(self, values: Floats) -> Floats:
        """The true values behind these wrong ones."""
        return (values - self.offset) / self.factor


@dataclass(frozen=True, eq=False)
class Rule:
    """What a check learnt of numbers that would mislead a fit, such as "−999 in this column is a code".

    Such a check works in two steps. First it studies the whole table, and sums up what it learnt as a rule. Then
    `apply_rule` asks the rule for its cells, and makes the `Problem`, whose fields explain those of the same name here.
    A rule takes each row on its own, so the rules of a trusted table can be applied to a batch too. Its functions
    must therefore look only at the table that they are given.
    """

    check: str
    columns: tuple[str, ...]
    sure: bool
    gist: str
    # Gives the wrong cells in one of the `columns`, by its name. No row's answer may depend on another row.
    cells: Callable[[CheckedTable, str], Mask]
    text: Callable[[CheckedTable, Mask], str]  # The mask has the rows with a wrong cell.
    kinds: tuple[str, ...] = ()
    # The columns besides `columns` that new rows must have for `cells` to work. They needn't be numeric.
    needs: tuple[str, ...] = ()
    # How the cells went wrong, if that can be undone. Otherwise they can only be blanked.
    conversion: Conversion | None = None
    picture: Picture = Picture.VALUES
    # Takes the first of the `columns` and a position in it. Without this, the fit gives the reason.
    reason: Callable[[pd.Series, int], str] | None = None
    # Whether its cells are so far off that their rows are outliers even while the cause is a question.
    stands_apart: bool = False

    @property
    def remedy(self) -> Remedy:
        return Remedy.SWAP if self.check == "swap" else Remedy.CONVERT if self.conversion else Remedy.BLANK


@dataclass(frozen=True, eq=False)
class Problem:
    """One cause, the cells that it spoiled, and how to tell of it and mend it.

    Rows are given by their *positions* in the whole table, from 0. A check gets those from a mask as
    `table.rows[mask]`. It must fill in the first five fields, and the others as it needs them.
    """

    check: str  # the short word in `result.problems` and in `skip`
    cells: dict[str, Indices]  # for each column, the positions of its cells
    # Whether the table's owner would almost always agree. Otherwise the problem is put as a question.
    sure: bool
    text: str  # one or two sentences for the list of problems
    gist: str  # what follows "the column seems to" in the headline, such as "have wrong dates"
    remedy: Remedy = Remedy.BLANK
    picture: Picture = Picture.VALUES
    # What tells it from the check's other problems in its columns, so that it can be overruled alone. Saved
    # analyses and scripts hold these words, so they must not change. A check with one problem a column needs none.
    kinds: tuple[str, ...] = ()
    of_rows: bool = False  # whether whole rows are at fault, as copies are
    # What each cell was probably meant to be, by position. Only a problem in one column can have these.
    suggestions: Mapping[int, float | str] = field(default_factory=dict)
    # The value to show as expected in each cell, by position, where the check knows better than a fit.
    expected: Mapping[int, float] = field(default_factory=dict)
    # Gives the reason why the row at a position is an outlier, where no fit would know it.
    reason: Callable[[int], str] | None = None
    # Gives the positions of the rows to show a row among, in order, such as a copy's original and the copy.
    company: Callable[[int], Indices] | None = None
    example: int | None = None  # the position that `text` tells of, if that isn't the first
    beside: str = ""  # the column of numbers that shows its labels to be wrong
    rule: Rule | None = None  # what found the cells, if they are numbers that would mislead a fit
    widespread: bool = False  # See `is_widespread`.
    heeded: bool = True  # If False, the problem is listed, but changes no fit and no verdict.
    is_hidden_group: bool = (
        False  # whether the fit set its rows apart; every other problem is from a plain check
    )

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.cells)

    @property
    def column_to_mend(self) -> str | None:
        """The first of its columns that has a wrong cell, unless whole rows are at fault."""
        return None if self.of_rows else next(name for name, cells in self.cells.items() if len(cells))

    @cached_property
    def rows(self) -> Indices:
        return np.unique(np.concatenate(list(self.cells.values())))

    @property
    def count(self) -> int:
        """The number of its cells, or of its rows if they are at fault as a whole."""
        return len(self.rows) if self.of_rows else sum(map(len, self.cells.values()))

    @property
    def conversion(self) -> Conversion | None:
        return self.rule.conversion if self.rule else None

    @property
    def is_code(self) -> bool:
        """Whether its cells hold a missing-value code."""
        return self.check == "code"

    @property
    def remark(self) -> str:
        """A clause to add to a row's reason, such as "low and high seem to be in the wrong order"."""
        return f"{listing(self.columns, most=3)} {verb(len(self.columns), 'seems', 'seem')} to {self.gist}"

    @property
    def is_conclusive(self) -> bool:
        """Whether it shows that none of its rows belongs."""
        if not self.sure:
            return self.rule is not None and self.rule.stands_apart
        return bool(self.rule or self.reason) and not self.widespread

    @property
    def makes_outliers(self) -> bool:
        return self.heeded and self.is_conclusive

    @property
    def stays_out_of_fits(self) -> bool:
        """Whether the fits do without its cells, and then judge them."""
        return self.makes_outliers and self.rule is not None

    def counts_as_missing(self, settings: Settings) -> bool:
        """Whether the fits take its cells to be missing, so that its rows are judged on their other cells."""
        # To choose rows by their response would bias a regression, so there a question is not enough.
        in_response = not set(self.columns).isdisjoint(settings.response)
        is_of_the_column = self.rule is not None and self.widespread and not self.is_conclusive
        return self.heeded and is_of_the_column and (self.sure or not in_response)

    @property
    def merges_labels(self) -> bool:
        """Whether the fits see its suggestions in place of the misspelt labels."""
        return self.heeded and self.sure and self.remedy is Remedy.MERGE

    def _entries(self, check: str, kinds: tuple[str, ...]) -> tuple[str, ...]:
        names = (WHOLE_ROWS,) if self.of_rows else self.columns
        return tuple(str(Skip(check, kind, name)) for kind in kinds or ("",) for name in names)

    @property
    def skips(self) -> tuple[str, ...]:
        """What to add to the setting `skip`, to overrule this problem and no other."""
        return (GROUP,) if self.is_hidden_group else self._entries(self.check, self.kinds)

    def is_skipped(self, settings: Settings) -> bool:
        """Whether it was overruled, or its whole check is skipped: everywhere, or in one of its columns."""
        skipped = set(settings.skip)
        # Values that stand apart for no known cause are also a group, and earlier releases listed them as one.
        is_a_group = self.check == "unit" and not self.sure
        for check in (self.check, GROUP) if is_a_group else (self.check,):
            everywhere = (str(Skip(check, kind, "")) for kind in ("", *self.kinds))
            if skipped >= set(self._entries(check, self.kinds)) or skipped & {
                *everywhere,
                *self._entries(check, ()),
            }:
                return True
        return False


def is_widespread(rows: int, total: int) -> bool:
    """Whether a problem in so many of `total` rows is a fault of its column, and not of those rows."""
    return rows > max(WIDESPREAD_SHARE * total, WIDESPREAD_ROWS)


def apply_rule(rule: Rule, table: CheckedTable, widespread: bool | None = None) -> list[Problem]:
    """The rule's problem as a list of one, or an empty list if it marks no cell.

    Later checks see its cells as missing. A batch passes `widespread`, since that must not depend on how many of
    the new rows are marked.
    """
    cells = {name: rule.cells(table, name) for name in rule.columns}
    marked = np.any(list(cells.values()), axis=0)
    if not marked.any():
        return []
    if widespread is None:
        widespread = is_widespread(int(marked.sum()), len(marked))
    problem = Problem(
        rule.check,
        {name: table.rows[own] for name, own in cells.items()},
        rule.sure,
        rule.text(table, marked),
        rule.gist,
        rule.remedy,
        rule.picture,
        rule.kinds,
        reason=partial(rule.reason, table.frame[rule.columns[0]]) if rule.reason else None,
        rule=rule,
        widespread=widespread,
    )
    for name, own in cells.items():
        table.hide_cells(name, own)
    return [problem]


def apply_rules(rules: list[Rule], table: CheckedTable) -> list[Problem]:
    """The problems of several rules, applied in turn. All must be found first, since each hides its cells."""
    return [problem for rule in rules for problem in apply_rule(rule, table)]
