"""A table with the user's corrections made, and the record of what they changed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.decisions import Correction, Decision, Value, corrected, values_of
from robustdash.estimators.arrays import Mask
from robustdash.tables import Table
from robustdash.tables.cells import as_text
from robustdash.tables.display import times_of
from robustdash.tables.parsing.spelling import parse_number
from robustdash.tables.parsing.times import Times
from robustdash.tables.tidied_faults import forget_padding
from robustdash.tables.workbook_cells import stored_column
from robustdash.tables.written import Cell, Written, text_of, written_number


@dataclass(frozen=True, eq=False)
class Change:
    """One correction, with what its cells held just before it."""

    decision: Decision
    correction: Correction
    old: pd.Series
    new: pd.Series

    @property
    def old_values(self) -> list[Value]:
        return values_of(self.old)


def _written_like(old: object, new: Value, decimal: str, times: Times | None) -> Value:
    """A number keeps its cell's unit sign and decimal comma. A bare 12 among 12% would read as 1200%."""
    if times and isinstance(new, float):
        return times.text(new)
    if not (isinstance(old, str) and isinstance(new, float)):
        return new
    if not (number := parse_number(old, decimal)):
        return new
    digits, text = as_text(new).replace(".", decimal), old.strip()
    if not number.unit:
        return new if decimal == "." else digits
    if text[-1].isdigit() or number.accounting:
        return number.unit + digits
    space = " " if f" {number.unit}" in text else ""
    return digits + space + number.unit


def _exported_like(old: Cell, new: Value, times: Times | None) -> Cell:
    value = _written_like(text_of(old), new, ".", times)
    return written_number(value, as_text(value)) if isinstance(value, float) else value


def _export_change(
    change: Change, written: Written, replaced: dict[int, Cell], times: Times | None
) -> Change:
    """The change as downloads spell it. It is also entered in `replaced`."""
    correction, positions = change.correction, change.correction.positions.tolist()
    came = written.cells_at(correction.positions)
    old = [replaced.get(position, cell) for position, cell in zip(positions, came, strict=True)]
    new = [_exported_like(*pair, times) for pair in zip(old, correction.values, strict=True)]
    replaced.update(zip(positions, new, strict=True))
    return replace(change, old=pd.Series(old, positions, object), new=pd.Series(new, positions, object))


@dataclass(frozen=True, eq=False)
class Mended:
    table: Table
    decisions: tuple[Decision, ...]  # those that correct cells

    def _replay(
        self, frame: pd.DataFrame, apply: Callable[[pd.Series, Correction], pd.Series]
    ) -> Iterator[Change]:
        """Replaces whole columns of `frame`, so that a frame which shares them is left alone."""
        for decision in self.decisions:
            for correction in decision.corrections:
                old = frame[correction.column]
                frame[correction.column] = new = apply(old, correction)
                yield Change(
                    decision, correction, old.iloc[correction.positions], new.iloc[correction.positions]
                )

    def _as_written(self, column: pd.Series, correction: Correction) -> pd.Series:
        if correction.column not in self.table.patches:
            return corrected(column, correction)
        decimal = self.table.options.decimal or "."
        pairs = zip(column.iloc[correction.positions], correction.values, strict=True)
        times = times_of(self.table.frame[correction.column])
        values = [_written_like(old, new, decimal, times) for old, new in pairs]
        return corrected(column, Correction(correction.column, correction.positions, values))

    @cached_property
    def _values(self) -> tuple[pd.DataFrame, list[Change]]:
        frame = self.table.frame.copy(deep=False) if self.decisions else self.table.frame
        changes = list(self._replay(frame, corrected))
        for change in changes:
            forget_padding(frame, change.correction.column, change.correction.positions)
        return frame, changes

    @cached_property
    def _written(self) -> tuple[pd.DataFrame, list[Change]]:
        frame = self.table.original()
        return frame, list(self._replay(frame, self._as_written))

    @cached_property
    def _exported(self) -> tuple[dict[str, dict[int, Cell]], list[Change]]:
        replaced: dict[str, dict[int, Cell]] = {name: {} for name in self.table.written}
        changes = []
        for change in self.written_changes:
            if (name := change.correction.column) in replaced:
                change = _export_change(
                    change, self.table.written[name], replaced[name], times_of(self.table.frame[name])
                )
            changes.append(change)
        return replaced, changes

    def exported(self) -> pd.DataFrame:
        """For `to_csv` and `to_xlsx` only: numbers that came as text are pairs of that text and the number."""
        columns = dict(self.written.items())
        for name, replaced in self._exported[0].items():
            columns[name] = self.table.written[name].column(replaced)
        return pd.DataFrame(columns, copy=False)

    def as_stored(self, exported: pd.DataFrame) -> pd.DataFrame:
        """For `to_xlsx`: some rows of `exported()`, in which a workbook's cells have their own types again."""
        replaced: dict[str, dict[int, object]] = {name: {} for name in self.table.stored}
        for change in self.exported_changes:
            if (name := change.correction.column) in replaced:
                values = [None if pd.isna(value) else value for value in change.new.tolist()]
                replaced[name].update(zip(change.correction.positions.tolist(), values, strict=True))
        columns = dict(exported.items())
        for name, cells in self.table.stored.items():
            columns[name] = stored_column(cells, replaced[name]).iloc[exported.index]
        return pd.DataFrame(columns, copy=False)

    @property
    def exported_changes(self) -> list[Change]:
        return self._exported[1]

    @property
    def frame(self) -> pd.DataFrame:
        """What is analysed."""
        return self._values[0]

    @property
    def changes(self) -> list[Change]:
        """Of `frame`, in order."""
        return self._values[1]

    @property
    def written(self) -> pd.DataFrame:
        """What is shown: cells such as <0.5, 007 and 12% are as the file had them."""
        return self._written[0]

    @property
    def written_changes(self) -> list[Change]:
        return self._written[1]

    @cached_property
    def earlier(self) -> dict[str, pd.Series]:
        """For each column with corrections, what those cells held as the table came, by position."""
        parts: dict[str, list[pd.Series]] = {}
        for change in self.written_changes:
            old = pd.Series(change.old.to_numpy(object), change.correction.positions, dtype=object)
            parts.setdefault(change.correction.column, []).append(old)
        joined = {column: pd.concat(each) for column, each in parts.items()}
        return {column: old[~old.index.duplicated()] for column, old in joined.items()}

    @property
    def rows(self) -> Mask:
        """Those with a corrected cell."""
        rows = np.zeros(len(self.table.frame), dtype=bool)
        for decision in self.decisions:
            rows[decision.positions] = True
        return rows

    @property
    def count(self) -> int:
        """Of the cells that were corrected."""
        return sum(map(len, self.earlier.values()))
