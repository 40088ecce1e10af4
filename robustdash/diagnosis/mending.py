"""Corrections for many cells at once. Nothing here changes a table: the user has to accept them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.causes import explain
from robustdash.diagnosis.causes.known import cause_of, mended_values
from robustdash.diagnosis.causes.slips import Cause
from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.decisions import Correction, Decision, Value, value_type, values_of
from robustdash.estimators.arrays import Indices
from robustdash.tables.tidied_faults import unread_cells


def _as_value(number: float) -> Value:
    return None if np.isnan(number) else number


def suggested(analysis: Analysis, positions: Indices) -> list[Correction]:
    """The suggestions for those of these rows that have one."""
    causes = explain(analysis)
    cells: dict[tuple[str, Cause], dict[int, Value]] = defaultdict(dict)
    for position in np.intersect1d(positions, list(causes)).astype(np.intp).tolist():
        for column, value in causes[position].suggestions.items():
            cells[column, causes[position].cause][position] = _as_value(value)
    return [
        Correction(column, np.array(list(values)), list(values.values()), str(cause))
        for (column, cause), values in cells.items()
    ]


def _repaired_values(frame: pd.DataFrame, problem: Problem, column: str) -> list[Value]:
    if problem.remedy is Remedy.CONVERT:
        return list(map(_as_value, mended_values(frame, problem, column).tolist()))
    kind = value_type(frame[column]) or str  # a date such as 20240503 may be in a column of numbers
    return [kind(problem.suggestions[position]) for position in problem.cells[column].tolist()]


def settling(frame: pd.DataFrame, problem: Problem, remedy: Remedy) -> Decision:
    """The decision that applies a remedy to all its cells: its own, or else blanking them."""
    if remedy is Remedy.EXCLUDE:
        return Decision("exclude", problem.rows, problem=problem.text)
    cause, blanks = str(cause_of(problem) or problem.check), remedy is Remedy.BLANK
    corrections = [
        Correction(
            name, cells, [None] * len(cells) if blanks else _repaired_values(frame, problem, name), cause
        )
        for name, cells in problem.cells.items()
        if len(cells)
    ]
    return replace(Decision.correcting(corrections), problem=problem.text)


def overruling(problem: Problem) -> Decision:
    return Decision("overrule", problem.rows, problem=problem.text, skips=problem.skips)


def holding(column: pd.Series, value: Value) -> Indices:
    """The positions of the cells with this value."""
    return np.flatnonzero(column.isna() if value is None else (column == value).fillna(False))


def effective(frame: pd.DataFrame, correction: Correction) -> Correction | None:
    """Without the cells that have their new value already."""
    old = values_of(frame[correction.column].iloc[correction.positions])
    # A mistyped number is a gap already, but blanking it still takes its text out of the file.
    is_unread = np.isin(correction.positions, unread_cells(frame[correction.column])[0]).tolist()
    differs = [
        was != new or unread for was, new, unread in zip(old, correction.values, is_unread, strict=True)
    ]
    values = [value for value, is_new in zip(correction.values, differs, strict=True) if is_new]
    if not values:
        return None
    return Correction(correction.column, correction.positions[differs], values, correction.cause)
