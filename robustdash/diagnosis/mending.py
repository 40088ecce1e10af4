"""Corrections for many cells at once. Nothing here changes a table: the user has to accept them."""

from collections import defaultdict

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.causes import explain
from robustdash.diagnosis.causes.known import cause_of, mended_values
from robustdash.diagnosis.causes.slips import Cause
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.decisions import Correction, Value, values_of
from robustdash.estimators.arrays import Indices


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


def repaired(frame: pd.DataFrame, problem: Problem) -> list[Correction]:
    """All its cells converted, or else blanked."""
    cause = str(cause_of(problem) or "")
    return [
        Correction(
            column, positions, list(map(_as_value, mended_values(frame, problem, column).tolist())), cause
        )
        for column, positions in problem.cells.items()
        if len(positions)
    ]


def holding(column: pd.Series, value: Value) -> Indices:
    """The positions of the cells with this value."""
    return np.flatnonzero(column.isna() if value is None else (column == value).fillna(False))


def effective(frame: pd.DataFrame, correction: Correction) -> Correction | None:
    """Without the cells that have their new value already."""
    old = values_of(frame[correction.column].iloc[correction.positions])
    differs = [was != new for was, new in zip(old, correction.values, strict=True)]
    values = [value for value, is_new in zip(correction.values, differs, strict=True) if is_new]
    if not values:
        return None
    return Correction(correction.column, correction.positions[differs], values, correction.cause)
