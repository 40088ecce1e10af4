"""The tables that derive from the flags: the problems, and the flagged cells with any likely cause."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.causes import explain
from robustdash.diagnosis.causes.slips import Explanation
from robustdash.diagnosis.evidence.cells import in_chunks
from robustdash.diagnosis.flags import Mark
from robustdash.estimators.arrays import Indices
from robustdash.estimators.cells.values import SAME

# The columns of `Diagnosis.cells`, and those of `Diagnosis.problems` with their types.
CELL_COLUMNS = ["row", "column", "value", "expected", "score", "cause", "suggestion"]
PROBLEM_COLUMNS = {"check": str, "columns": object, "rows": object, "sure": bool, "text": str}


@dataclass(frozen=True)
class Cell:
    """One row of `cells_of`."""

    column: str
    flagged: bool
    value: float
    expected: float
    # The ends of the expected range. Both equal `expected` if a relation gives the value.
    low: float
    high: float
    cause: str
    suggestion: float


def _suggestions(causes: dict[int, Explanation], positions: Indices) -> pd.DataFrame:
    records = [
        (position, column, str(causes[position].cause), value)
        for position in positions.tolist()
        if position in causes
        for column, value in causes[position].suggestions.items()
    ]
    types = {"position": np.intp, "column": object, "cause": object, "suggestion": float}
    return pd.DataFrame(records, columns=list(types)).astype(types)


@np.errstate(all="ignore")  # An expected value may be infinite, or have no place on its scale.
def cells_of(analysis: Analysis, rows: Indices) -> pd.DataFrame:
    """Every judged cell of these analysed rows, flagged or not. In each row, the one most to blame is first."""
    cells = analysis.flags.cells(rows)
    # Standardising a column and undoing that leaves an expected 0 with an error in its last digits.
    scale = np.fmax(cells["high"] - cells["low"], cells["value"].abs().clip(upper=1))
    cells.loc[cells["expected"].abs() < SAME * scale, "expected"] = 0.0
    among = cells.pop("row").to_numpy()
    cells.insert(0, "position", analysis.rows[rows[among]])
    suggestions = _suggestions(explain(analysis), analysis.rows[rows])
    cells = cells.merge(suggestions, how="left", on=["position", "column"])
    explained = cells["cause"].notna()
    blamed = cells["column"].to_numpy() == analysis.flags.blamed(rows)[among]
    cells = cells.assign(cause=cells["cause"].where(explained, ""), flagged=cells["flagged"] | explained)
    # The last key counts most: by row, then flagged, blamed and explained cells first, then by falling score.
    keys = -cells["score"].to_numpy(), ~explained, ~blamed, ~cells["flagged"], cells["position"]
    return cells.iloc[np.lexsort(keys)].reset_index(drop=True)


def row_cells(analysis: Analysis, position: int) -> dict[str, Cell]:
    """One row's cells by column, the one most to blame first. A skipped row has none."""
    rows = analysis.plan.places[[position]]
    cells = cells_of(analysis, rows[rows >= 0])[[each.name for each in fields(Cell)]]
    return {cell[0]: Cell(*cell) for cell in cells.itertuples(index=False)}


@once_per_analysis
def flagged_cells(analysis: Analysis) -> pd.DataFrame:
    """The flagged ones among `cells_of`, for the whole table. `slight` ones are in rows that are only borderline."""
    marks = analysis.flags.marks
    rows = np.flatnonzero(marks)
    parts = [cells_of(analysis, part).query("flagged") for part in in_chunks(rows) or [rows]]
    cells = pd.concat(parts, ignore_index=True).drop(columns="flagged")
    places = analysis.plan.places[cells["position"]]
    return cells.assign(slight=(marks[places] == Mark.BORDERLINE) & ~analysis.flags.leverage[places])


def public_cells(analysis: Analysis) -> pd.DataFrame:
    cells = flagged_cells(analysis)
    return cells.assign(row=cells["position"] + 1).astype({"column": str, "cause": str})[CELL_COLUMNS]


def public_problems(analysis: Analysis) -> pd.DataFrame:
    """The table of `result.problems`, in which rows are counted from 1."""
    records = [
        (each.check, each.columns, tuple((each.rows + 1).tolist()), each.sure, each.text)
        for each in analysis.flags.problems
    ]
    return pd.DataFrame(records, columns=list(PROBLEM_COLUMNS)).astype(PROBLEM_COLUMNS)
