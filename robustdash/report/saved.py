"""The saved analysis: a JSON file of settings, decisions and notes.

The only data in it are the corrected cells, and any values that a decided problem or a method quotes. Files
of every released version must keep opening, so tests/report/saved/ holds one of each.
"""

import json
from dataclasses import dataclass, replace
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Struct

from robustdash.compat.saved import implied_settings, possible_readings
from robustdash.diagnosis.claims.question import Question
from robustdash.diagnosis.decisions import Action, Correction, Decision, Screening
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.tints import cell_text
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.report.mended import Change, Mended
from robustdash.report.work import Work
from robustdash.tables import MAX_ROWS, ReadOptions
from robustdash.tables.column import Value
from robustdash.tables.display import display_of
from robustdash.wording import quote

FORMAT = "robustdash-analysis"
VERSION = 4

Count = Annotated[int, Meta(ge=0)]
Row = Annotated[int, Meta(ge=1, le=MAX_ROWS)]
Rows = Annotated[list[Row], Meta(min_length=1)]


@dataclass(frozen=True)
class Saved:
    """The contents of a saved analysis, checked for damage but not yet against a table."""

    name: str  # the name of the data file
    fingerprint: str
    read_options: ReadOptions
    settings: Settings
    decisions: list[Decision]
    old_values: list[list[Value]]  # for each correction in turn, what its cells held before
    version: int
    rows: int | None  # the number of rows in its table, if the file says
    question: Question

    @property
    def readings(self) -> list[ReadOptions]:
        """The ways to read the data file, to be tried in turn.

        The analysis may have been made under an earlier edition of the rules for reading, which can give other rows.
        """
        options = self.read_options
        return [replace(options, **each) for each in possible_readings(self.version, options.edition)]

    def settings_for(self, work: Work) -> Settings:
        """The settings that repeat this analysis on the open table."""
        return replace(self.settings, **implied_settings(self.version, bool(work.table.summaries)))

    def _differs(self, how: str) -> DataError:
        return DataError(f"The data differs: this analysis {how}. Open {quote(self.name)} first.")

    def _check_corrections(self, work: Work) -> None:
        """Raise DataError if a correction would land on another value than the one that it was made for.

        A cell that already holds its corrected value passes too.
        """
        for correction in (each for decision in self.decisions for each in decision.corrections):
            if not correction.suits(work.table.frame):
                raise self._differs(
                    f"corrects a column {quote(correction.column)} that the open table lacks, or holds other things in"
                )
        changes = Mended(work.table, tuple(each for each in self.decisions if each.corrections)).changes
        for change, old_values in zip(changes, self.old_values, strict=True):
            correction = change.correction
            display = display_of(work.table.frame[correction.column])
            cells = zip(correction.positions, change.old_values, old_values, correction.values, strict=True)
            for position, found, old, new in cells:
                if found not in (old, new):
                    cell = f"{quote(correction.column)} in row {position + 1:,}"
                    was, now = quote(cell_text(old, display)), quote(cell_text(found, display))
                    raise self._differs(f"corrects {cell} from {was}, and the open table has {now} there")

    def warning_for(self, work: Work) -> str | None:
        """A warning if the open table is not the one that the analysis was saved from, or else None.

        It raises DataError if the decisions can't apply to this table at all.
        """
        rows = len(work.table.frame)
        decided_rows = [int(each.positions.max()) + 1 for each in self.decisions]
        last_row = max([0, *self.settings.exclude, *decided_rows])
        if last_row > rows:
            raise self._differs(f"refers to row {last_row:,}, and the open table has {rows:,} rows")
        self._check_corrections(work)
        if work.table.fingerprint == self.fingerprint:
            return None
        return (
            f"The data differs from that of the saved analysis ({quote(self.name)}). Exclusions and notes go by "
            "row number, so check that they still fall on the right rows."
        )


def _entry(decision: Decision, changes: list[Change]) -> dict[str, Any]:
    """A decision as the file holds it. Rows are counted from 1, and empty optional parts are left out."""
    entry = {"action": decision.action, "rows": (decision.positions + 1).tolist(), "note": decision.note}
    cells = [
        {
            "column": each.correction.column,
            "rows": (each.correction.positions + 1).tolist(),
            "old": each.old_values,
            "new": each.correction.values,
            "cause": each.correction.cause,
        }
        for each in changes
        if each.decision is decision
    ]
    screening = decision.screening
    optional = {
        "cells": cells,
        "problem": decision.problem,
        "skip": list(decision.skips),
        "copies": decision.drops_copies,
        "rule": decision.rule,
        "planned": decision.is_planned,
        "screening": screening and vars(screening) | {"outliers": (screening.outliers + 1).tolist()},
    }
    return entry | {name: value for name, value in optional.items() if value}


def to_json(work: Work) -> bytes:
    content = {
        "format": FORMAT,
        "version": VERSION,
        "data": {"name": work.name, "rows": len(work.table.frame), "sha256": work.table.fingerprint},
        "reading": work.read_options.changes(),
        "settings": work.settings.changes(),
        "decisions": [_entry(each, work.mended.changes) for each in work.decisions],
    }
    if question := work.question.changes():
        content["question"] = question
    return json.dumps(content, indent=1).encode()


def _positions(rows: list[int]) -> Indices:
    """The positions of rows that are counted from 1."""
    return np.array(rows, dtype=np.intp) - 1


class _Cells(Struct):
    """A correction as the file holds it. This class and the next three are the schema that msgspec checks."""

    column: str
    rows: Rows
    old: list[Value]
    new: list[Value]
    cause: str

    def __post_init__(self) -> None:
        if not len(self.rows) == len(self.old) == len(self.new):
            raise ValueError("Each row needs an old value and a new one.")


class _Screening(Struct):
    version: str
    rows: Count
    total: Count
    options: str
    method: str
    cutoff: str
    outliers: list[Row]
    borderline: Count


class _Entry(Struct):
    action: Action
    rows: Rows
    note: str
    cells: tuple[_Cells, ...] = ()
    problem: str = ""
    skip: tuple[str, ...] = ()
    copies: bool = False
    rule: str = ""
    planned: bool = False
    screening: _Screening | None = None

    def __post_init__(self) -> None:
        if bool(self.cells) != (self.action == "mend") or bool(self.skip) != (self.action == "overrule"):
            raise ValueError("The entry's parts don't suit its action.")


class _Data(Struct):
    name: str
    sha256: str
    rows: int | None = None


def _decision(entry: _Entry) -> Decision:
    if entry.cells:
        mends = [Correction(each.column, _positions(each.rows), each.new, each.cause) for each in entry.cells]
        decision = Decision.correcting(mends, entry.note)
    else:
        decision = Decision(entry.action, np.unique(_positions(entry.rows)), entry.note)
    if entry.screening:
        parts = msgspec.structs.asdict(entry.screening)
        parts["outliers"] = _positions(entry.screening.outliers)
        decision = replace(decision, screening=Screening(**parts))
    decision = replace(decision, rule=entry.rule, is_planned=entry.planned)
    return replace(decision, problem=entry.problem, skips=entry.skip, drops_copies=entry.copies)


def from_json(data: bytes) -> Saved:
    """Read a saved analysis. It raises DataError if the file is damaged, or is something else."""
    try:
        content = json.loads(data)
        if content["format"] != FORMAT:
            raise ValueError(content["format"])
        version = content["version"]
        if version > VERSION:
            raise DataError("This analysis was saved by a newer robustdash. Upgrade, and open it again.")
        # JSON can hold half a surrogate pair, which UTF-8 can't, so these become "?".
        text = json.dumps([content["data"], content["decisions"]], ensure_ascii=False)
        table, entries = msgspec.json.decode(text.encode(errors="replace"), type=tuple[_Data, list[_Entry]])
        options = ReadOptions.from_dict(content["reading"])
        settings = replace(Settings.from_dict(content["settings"]), **implied_settings(version))
        decisions = [_decision(entry) for entry in entries]
        old_values = [cells.old for entry in entries for cells in entry.cells]
        question = Question.from_dict(content.get("question", {}))
        return Saved(
            table.name, table.sha256, options, settings, decisions, old_values, version, table.rows, question
        )
    except DataError:
        raise
    except (msgspec.DecodeError, ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise DataError(
            "This is not an analysis saved by robustdash, or it is damaged. "
            "Choose the file that “Save the analysis” gave you."
        ) from error
