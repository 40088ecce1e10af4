"""What the user decided about rows and cells. The table that was read is never changed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd

from robustdash.estimators.arrays import Indices, Mask
from robustdash.tables.column import Value

Action = Literal["exclude", "keep", "mend", "overrule"]
# A note has at most this many characters.
MAX_NOTE = 2000
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# In the setting `skip`, this stands in place of a column for a problem of whole rows, as in "duplicate:rows".
WHOLE_ROWS = "rows"
# A kind of problem may quote the table. A colon would end it, and a comma would split it in a link or a flag.
KIND_ESCAPES = str.maketrans({"%": "%25", ":": "%3A", ",": "%2C"})


class Skip(NamedTuple):
    """An entry of the setting `skip`: "date", "date:visit", or "date/placeholder:visit"."""

    check: str
    kind: str  # one of the check's kinds of problem, or "" for all
    column: str  # "" for all

    @classmethod
    def parse(cls, entry: str) -> "Skip":
        what, _, column = entry.partition(":")
        check, _, kind = what.partition("/")
        return cls(check, unquote(kind), column)

    def __str__(self) -> str:
        what = f"{self.check}/{self.kind.translate(KIND_ESCAPES)}" if self.kind else self.check
        return f"{what}:{self.column}" if self.column else what


@dataclass(frozen=True, eq=False)
class Correction:
    """New values for some cells of one column."""

    column: str
    positions: Indices
    values: list[Value]
    cause: str = ""  # the likely cause of the error, if the correction follows a suggestion

    @classmethod
    def to_one_value(cls, column: str, positions: Indices, value: Value, cause: str = "") -> "Correction":
        return cls(column, positions, [value] * len(positions), cause)

    def suits(self, frame: pd.DataFrame) -> bool:
        """Whether the table has the column, and holds the same kind of value in it."""
        if self.column not in frame.columns:
            return False
        column = frame[self.column]
        kind = value_type(column)
        if kind is None or not all(value is None or isinstance(value, kind) for value in self.values):
            return False
        return column.dtype.kind != "M" or all(is_timestamp(value, column) for value in self.values if value)


@dataclass(frozen=True, eq=False)
class Screening:
    """What the analysis said when a decision was made. The fit changes afterwards, but this is what to report."""

    version: str  # of robustdash
    rows: int  # how many were judged
    total: int  # how many the table had, which changes if its last line is moved
    options: str  # the settings that the user chose, to tell whether they have changed
    method: str  # sentences on the model and its cutoffs
    cutoff: str  # for outliers, or "" if no cutoff decides
    outliers: Indices
    borderline: int


@dataclass(frozen=True, eq=False)
class Decision:
    """One action of the user's, on some rows.

    A later decision on a row or a cell replaces an earlier one, so to undo is to drop the last decision.
    """

    action: Action
    positions: Indices
    note: str = ""
    corrections: tuple[Correction, ...] = ()
    problem: str = ""  # the text of the problem that it settles, if any
    skips: tuple[str, ...] = ()  # what overruling that problem adds to the setting `skip`
    drops_copies: bool = False  # whether it excludes rows for repeating earlier ones
    rule: str = ""  # if a rule chose the rows that it excludes, what completes "rows with …"
    is_planned: bool = False  # whether the user says that they set that rule before they saw the data
    screening: Screening | None = None  # if it is the first to act on that screening's verdicts

    @classmethod
    def correcting(cls, corrections: Iterable[Correction], note: str = "") -> "Decision":
        corrections = tuple(corrections)
        positions = np.unique(np.concatenate([each.positions for each in corrections]))
        return cls("mend", positions, note, corrections)

    def suits(self, frame: pd.DataFrame) -> bool:
        """Whether the table has every row and column that this decision names, and can take its corrections."""
        if self.positions.max() >= len(frame):
            return False
        columns = {Skip.parse(entry).column for entry in self.skips} - {"", WHOLE_ROWS}
        return columns <= set(frame.columns) and all(each.suits(frame) for each in self.corrections)


def value_type(column: pd.Series) -> type[float] | type[str] | None:
    """The type that a correction in this column must have, or None if the column can't be corrected.

    A date is given as text.
    """
    if column.dtype.kind in "iuf":
        return float
    return str if column.dtype.kind in "OUM" else None


def is_timestamp(text: object, column: pd.Series) -> bool:
    """Whether a column of dates can hold this text. It must start with the year, which leaves nothing to guess."""
    try:
        starts_with_year = isinstance(text, str) and bool(ISO_DATE.match(text))
        return starts_with_year and pd.Series([text], dtype=column.dtype).notna().item()
    except (ValueError, TypeError, OverflowError):
        return False


def values_of(cells: pd.Series) -> list[Value]:
    """The cells as plain Python values, of the kinds that a correction holds."""
    kind = value_type(cells) or str
    return [None if pd.isna(cell) else kind(cell) for cell in cells.tolist()]


def decisions_in_force(decisions: list[Decision], n: int) -> Indices:
    """For each row of the table, the number of the decision in force, or −1.

    To correct a cell decides nothing about its row, which stays kept or excluded. And to do the same thing again
    without a note leaves the earlier note standing.
    """
    numbers = np.full(n, -1)
    # A row without a decision has the number −1, which picks the entry at the end.
    actions = np.array([*(each.action for each in decisions), "mend"])
    has_a_note = np.array([*(bool(each.note) for each in decisions), False])
    for number, decision in enumerate(decisions):
        if decision.action == "overrule":  # Overruling is about a check, and decides nothing about its rows.
            continue
        earlier = numbers[decision.positions]
        is_the_same = actions[earlier] == decision.action
        stands = np.where(is_the_same, has_a_note[earlier] & (not decision.note), decision.action == "mend")
        numbers[decision.positions[~stands]] = number
    return numbers


def rows_with_action(decisions: list[Decision], n: int, action: Action) -> Mask:
    """Which of the table's n rows have a decision in force with this action."""
    # A row without a decision has the number −1, which picks the False at the end.
    has_action = np.array([*(each.action == action for each in decisions), False])
    return has_action[decisions_in_force(decisions, n)]
