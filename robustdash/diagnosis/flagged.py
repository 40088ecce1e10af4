"""The flagged cells, in the user's own units, each with what was expected and any likely cause."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.causes import explain
from robustdash.diagnosis.causes.explanation import Explanation
from robustdash.diagnosis.evidence.cells import in_chunks
from robustdash.diagnosis.evidence.evidence import Evidence, Mark
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.roles import is_numeric, numbers
from robustdash.estimators.arrays import Indices

# The expected range reaches this many standard deviations to either side, which holds 95% of normal errors.
RANGE = 1.96
# A cell may be expected to lie beyond its column's regular values by at most this share of their range.
BEYOND_RANGE = 0.5
# The columns of `Diagnosis.cells`.
PUBLIC = ["row", "column", "value", "expected", "score", "cause", "suggestion"]
_FIGURES = ("value", "expected", "low", "high", "score")
_TYPES = {"position": np.intp, "column": object, "flagged": bool} | dict.fromkeys(_FIGURES, float)


@dataclass(frozen=True)
class Cell:
    """One line of `cells_of`."""

    column: str
    flagged: bool
    value: float
    expected: float
    # The ends of the expected range. Both equal `expected` if a relation gives the value.
    low: float
    high: float
    cause: str
    suggestion: float


def _judged_lines(analysis: Analysis, evidence: Evidence, rows: Indices) -> Iterator[pd.DataFrame]:
    """Every cell of these rows that `evidence` judges, column after column."""
    cells, blame = evidence.examine(rows)
    if not cells.columns:
        return
    found = cells.assessed(blame)
    # Predictors are flagged only in a row with leverage, and borderline is not enough for that.
    is_of_predictors = evidence is analysis.evidence.predictors
    own_fault = evidence.outliers[rows] if is_of_predictors else evidence.flagged[rows]
    # As far as the model can tell, nothing is wrong with the cells of a row that only breaks a relation.
    if evidence.only_breach is not None:
        own_fault = own_fault & ~evidence.only_breach[rows]
    sides = np.array([[-RANGE], [0.0], [RANGE]])
    low, expected, high = np.hstack(
        [
            column.transform.inverse(found.expected[j] + sides * found.sd[j])
            for j, column in enumerate(cells.columns)
        ]
    )
    yield pd.DataFrame(
        {
            "position": np.tile(analysis.rows[rows], len(cells.columns)),
            "column": np.repeat(np.array([column.name for column in cells.columns], object), len(rows)),
            "flagged": (found.flagged & own_fault).ravel(),
            "value": np.concatenate([column.raw[rows] for column in cells.columns]),
            "expected": expected,
            "low": low,
            "high": high,
            "score": found.scores.ravel(),
        }
    )


def _plausible_range(analysis: Analysis, column: str) -> tuple[float, float]:
    """The least and the greatest value that may be expected of a cell in this column.

    Without such bounds, a relation could ask for any number in a row where another of its cells is wrong too.
    """
    trusted = analysis.trusted
    values = numbers(trusted.seen[column])[trusted.rows[~trusted.evidence.outliers]]
    values = values[np.isfinite(values)]
    if not len(values):
        return -np.inf, np.inf
    margin = BEYOND_RANGE * np.ptp(values)
    least = values.min() - margin
    if values.min() >= 0:
        least = max(least, 0)
    return least, values.max() + margin


def _breach_lines(
    analysis: Analysis, evidence: Evidence, breach: Breach, rows: Indices
) -> Iterator[pd.DataFrame]:
    """The cells of a broken relation, each expected to be whatever would keep it."""
    chosen = np.isin(breach.rows, rows)
    broken, transforms = breach.rows[chosen], analysis.plan.transforms
    positions = analysis.rows[broken]
    for name in dict.fromkeys(breach.relation.names):
        column, transform = transforms[name]
        values = numbers(analysis.frame[column].iloc[positions])
        mended = breach.relation.mended(
            name, transform.forward(values), breach.found[chosen], breach.expected[chosen]
        )
        expected = transform.inverse(mended)
        if analysis.settings.adaptive:
            expected = np.clip(expected, *_plausible_range(analysis, column))
        yield pd.DataFrame(
            {
                "position": positions,
                "column": column,
                "flagged": evidence.columns[broken] == column,
                "value": values,
                "expected": expected,
                "low": expected,
                "high": expected,
                "score": evidence.scores[broken],
            }
        )


def _with_flags(analysis: Analysis, rows: Indices, lines: pd.DataFrame) -> pd.DataFrame:
    """The `lines`, with the cells that plain checks flag.

    Such a cell keeps what the fit expected of it, unless the check has a value of its own.
    """
    parts = []
    for flag in analysis.evidence.flags:
        own = np.intersect1d(flag.rows, rows)
        positions, scores = analysis.rows[own], analysis.evidence.scores[own]
        expected = [flag.expected.get(position, np.nan) for position in positions.tolist()]
        for name in flag.columns:
            column = analysis.frame[name].iloc[positions]
            figures: dict[str, object] = {
                "value": numbers(column) if is_numeric(column) else np.nan,
                "score": scores,
            }
            figures |= dict.fromkeys(("expected", "low", "high"), expected)
            parts.append(pd.DataFrame({"position": positions, "column": name, "flagged": True, **figures}))
    if not parts:
        return lines
    # The checks' lines come first, and `first` takes each figure from the earliest line that has it.
    both = pd.concat([*(part.astype(_TYPES) for part in parts), lines], ignore_index=True)
    return both.groupby(["position", "column"], as_index=False, sort=False).first().astype(_TYPES)


def _suggestions(causes: dict[int, Explanation], positions: Indices) -> pd.DataFrame:
    lines = [
        (position, column, str(causes[position].cause), value)
        for position in positions.tolist()
        if position in causes
        for column, value in causes[position].suggestions.items()
    ]
    types = {"position": np.intp, "column": object, "cause": object, "suggestion": float}
    return pd.DataFrame(lines, columns=list(types)).astype(types)


@np.errstate(all="ignore")  # an expected value may be infinite, or have no place on its scale
def _own_cells(analysis: Analysis, rows: Indices) -> pd.DataFrame:
    """Like `cells_of`, from this analysis alone, and not from the one without a response."""
    parts = [pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)]
    fitted = [analysis.evidence.of_the_fit, analysis.evidence.predictors]
    if not len(rows) or analysis.plan.choice.is_empty:
        fitted = []
    for evidence in filter(None, fitted):
        for breach in evidence.breaches:
            parts += _breach_lines(analysis, evidence, breach, rows)
        parts += _judged_lines(analysis, evidence, rows)
    lines = pd.concat([part.astype(_TYPES) for part in parts], ignore_index=True)
    by_cell = ["position", "column"]
    # A cell may have a line from a relation and one from the model. A flagged line is kept, or else the
    # first.
    if analysis.plan.breaches:
        lines = lines.sort_values("flagged", ascending=False, kind="stable").drop_duplicates(by_cell)
    lines = _with_flags(analysis, rows, lines).merge(
        _suggestions(explain(analysis), analysis.rows[rows]), how="left", on=by_cell
    )
    explained = lines["cause"].notna()
    lines = lines.assign(cause=lines["cause"].where(explained, ""), flagged=lines["flagged"] | explained)
    blamed = lines["column"].to_numpy() == analysis.evidence.columns[analysis.plan.places[lines["position"]]]
    # The last key counts most: by row, then flagged, blamed and explained cells first, then by falling score.
    order = np.lexsort(
        (-lines["score"].to_numpy(), ~explained, ~blamed, ~lines["flagged"], lines["position"])
    )
    return lines.iloc[order].reset_index(drop=True)


def cells_of(analysis: Analysis, rows: Indices) -> pd.DataFrame:
    """Every judged cell of these analysed rows, flagged or not. In each row, the one most to blame is first."""
    by_cells, other = analysis.evidence.is_by_cells[rows], analysis.without_response
    own = _own_cells(analysis, rows[~by_cells])
    if other is None or not by_cells.any():
        return own
    theirs = _own_cells(other, other.plan.places[analysis.rows[rows[by_cells]]])
    return pd.concat([own, theirs]).sort_values("position", kind="stable", ignore_index=True)


def row_cells(analysis: Analysis, position: int) -> dict[str, Cell]:
    """One row's cells by column, the one most to blame first. A skipped row has none."""
    rows = analysis.plan.places[[position]]
    lines = cells_of(analysis, rows[rows >= 0])[[each.name for each in fields(Cell)]]
    return {line[0]: Cell(*line) for line in lines.itertuples(index=False)}


@once_per_analysis
def flagged_cells(analysis: Analysis) -> pd.DataFrame:
    """The flagged lines of `cells_of`, for the whole table. `slight` ones are in rows that are only borderline."""
    marks = analysis.evidence.marks
    rows = np.flatnonzero(marks)
    parts = [cells_of(analysis, part).query("flagged") for part in in_chunks(rows) or [rows]]
    lines = pd.concat(parts, ignore_index=True).drop(columns="flagged")
    places = analysis.plan.places[lines["position"]]
    return lines.assign(slight=(marks[places] == Mark.BORDERLINE) & ~analysis.evidence.leverage[places])


def public_cells(analysis: Analysis) -> pd.DataFrame:
    lines = flagged_cells(analysis)
    return lines.assign(row=lines["position"] + 1).astype({"column": str, "cause": str})[PUBLIC]
