"""What the user decided about rows and cells. The table that was read is never changed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from robustdash.estimators.arrays import Indices, Mask

Action = Literal["exclude", "keep", "mend", "overrule"]
Value = float | str | None  # None is a blank
MAX_NOTE = 2000
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# In `skip`, this stands in place of a column for a problem of whole rows, as in "duplicate:rows".
WHOLE_ROWS = "rows"


@dataclass(frozen=True, eq=False)
class Correction:
    """New values for some cells of one column."""

    column: str
    positions: Indices
    values: list[Value]
    cause: str = ""  # if it follows a suggestion

    @classmethod
    def to_one_value(cls, column: str, positions: Indices, value: Value, cause: str = "") -> "Correction":
        return cls(column, positions, [value] * len(positions), cause)

    def suits(self, frame: pd.DataFrame) -> bool:
        """Whether the table has the column, and holds the same kind of value in it."""
        if self.column not in frame.columns or (kind := value_type(frame[self.column])) is None:
            return False
        if not all(value is None or isinstance(value, kind) for value in self.values):
            return False
        column = frame[self.column]
        return column.dtype.kind != "M" or all(is_timestamp(value, column) for value in self.values if value)


@dataclass(frozen=True, eq=False)
class Decision:
    """A later decision on a row or a cell replaces an earlier one, so undoing is dropping the last."""

    action: Action
    positions: Indices
    note: str = ""
    corrections: tuple[Correction, ...] = ()
    problem: str = ""  # the text of the one that it settles, if any
    skips: tuple[str, ...] = ()  # what overruling that problem adds to the setting `skip`

    @classmethod
    def correcting(cls, corrections: Iterable[Correction], note: str = "") -> "Decision":
        corrections = tuple(corrections)
        positions = np.unique(np.concatenate([each.positions for each in corrections]))
        return cls("mend", positions, note, corrections)

    def suits(self, frame: pd.DataFrame) -> bool:
        columns = {skip.partition(":")[2] for skip in self.skips} - {"", WHOLE_ROWS}
        return columns <= set(frame.columns) and all(each.suits(frame) for each in self.corrections)


def value_type(column: pd.Series) -> type[float] | type[str] | None:
    """What a correction must be. A date is given as text. None for a column that takes none."""
    if column.dtype.kind in "iuf":
        return float
    return str if column.dtype.kind in "OUM" else None


def is_timestamp(text: object, column: pd.Series) -> bool:
    """Whether a column of dates can hold this text. It must start with the year, which leaves nothing to guess."""
    try:
        return (
            isinstance(text, str)
            and bool(ISO_DATE.match(text))
            and pd.Series([text], dtype=column.dtype).notna().item()
        )
    except (ValueError, TypeError, OverflowError):
        return False


def values_of(cells: pd.Series) -> list[Value]:
    kind = value_type(cells) or str
    return [None if pd.isna(cell) else kind(cell) for cell in cells.tolist()]


def corrected(column: pd.Series, correction: Correction) -> pd.Series:
    """A copy. Whole numbers become floats, which can be fractions and blanks."""
    if column.dtype.kind == "M":
        dates = column.copy()
        dates.iloc[correction.positions] = pd.Series(correction.values, dtype=column.dtype).array
        return dates
    is_number = value_type(column) is float
    cells = column.to_numpy(dtype=float if is_number else object, copy=True)
    cells[correction.positions] = correction.values
    return pd.Series(cells, column.index, dtype=float if is_number else column.dtype)


def latest(decisions: list[Decision], n: int) -> Indices:
    """For each row of the table, the number of the decision in force, or −1.

    Correcting a cell doesn't bring an excluded row back, so the exclusion stays in force.
    """
    numbers, out = np.full(n, -1), np.zeros(n, dtype=bool)
    for number, decision in enumerate(decisions):
        rows = decision.positions
        if decision.action == "overrule":  # which is about a check, and leaves the rows to be judged
            continue
        if decision.action == "mend":
            rows = rows[~out[rows]]
        numbers[rows], out[rows] = number, decision.action == "exclude"
    return numbers


def marked(decisions: list[Decision], n: int, action: Action) -> Mask:
    """The rows whose decision in force is this one."""
    return np.array([*(each.action == action for each in decisions), False])[latest(decisions, n)]
