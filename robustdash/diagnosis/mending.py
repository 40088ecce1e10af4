"""Corrections for many cells at once. Nothing here changes a table: the user has to accept them."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.causes import cause_of, explain, mended_values
from robustdash.diagnosis.causes.slips import Cause
from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.decisions import Correction, Decision, value_type, values_of
from robustdash.estimators.arrays import Indices
from robustdash.tables.column import Value
from robustdash.tables.table import Table


def _as_value(number: float) -> Value:
    return None if np.isnan(number) else number


def suggested(analysis: Analysis, positions: Indices) -> list[Correction]:
    """The corrections that the likely causes suggest for these rows, one for each column and cause."""
    causes = explain(analysis)
    cells: dict[tuple[str, Cause], dict[int, Value]] = defaultdict(dict)
    for position in np.intersect1d(positions, list(causes)).astype(np.intp).tolist():
        for column, value in causes[position].suggestions.items():
            cells[column, causes[position].cause][position] = _as_value(value)
    return [
        Correction(column, np.array(list(values)), list(values.values()), str(cause))
        for (column, cause), values in cells.items()
    ]


def _new_values(frame: pd.DataFrame, problem: Problem, remedy: Remedy, column: str) -> list[Value]:
    """The values that the remedy gives the problem's cells in this column."""
    if remedy is Remedy.BLANK:
        return [None] * len(problem.cells[column])
    if problem.remedy in (Remedy.CONVERT, Remedy.SWAP):
        return list(map(_as_value, mended_values(frame, problem, column).tolist()))
    # A suggested date is text, but one such as 20240503 may belong in a column of numbers.
    kind = value_type(frame[column]) or str
    return [kind(problem.suggestions[position]) for position in problem.cells[column].tolist()]


def settling(frame: pd.DataFrame, problem: Problem, remedy: Remedy) -> Decision:
    """The decision that applies a remedy to the whole problem.

    `remedy` is the problem's own, or else one that suits any problem: to blank its cells or exclude its rows.
    """
    if remedy is Remedy.EXCLUDE:
        drops_copies = problem.check == "duplicate"
        return Decision("exclude", problem.rows, problem=problem.text, drops_copies=drops_copies)
    cause = str(cause_of(problem) or problem.check)
    corrections = [
        Correction(column, positions, _new_values(frame, problem, remedy, column), cause)
        for column, positions in problem.cells.items()
        if len(positions)
    ]
    return replace(Decision.correcting(corrections), problem=problem.text)


def overruling(problem: Problem) -> Decision:
    """The decision that the problem's cells are fine, so that its check is skipped for them."""
    return Decision("overrule", problem.rows, problem=problem.text, skips=problem.skips)


def holding(column: pd.Series, value: Value) -> Indices:
    """The positions of the cells with this value."""
    return np.flatnonzero((column == value).fillna(False))


def effective(table: Table, correction: Correction) -> Correction | None:
    """The correction without the cells that have their new value already, or None if that leaves no cell."""
    column, positions = table[correction.column], correction.positions
    old, new = np.array([values_of(column.values.iloc[positions]), correction.values], dtype=object)
    # A cell such as 7O or <0.5 is missing already, but blanking it still takes its text out of the file.
    differs = (old != new) | np.isin(positions, column.unread.index)
    if not differs.any():
        return None
    return replace(correction, positions=positions[differs], values=new[differs].tolist())
