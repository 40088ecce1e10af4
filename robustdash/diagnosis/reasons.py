"""Why a row was flagged, in the user's own columns and units."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from robustdash.diagnosis.calibration import chi_square
from robustdash.diagnosis.prepare import Column, Prepared
from robustdash.diagnosis.scores import Distances, JointResiduals, Residuals
from robustdash.diagnosis.wording import number
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.scatter.engine import FLAT, ellipsoid
from robustdash.tables.wording import listing

ORDINARY = 2.24  # standard deviations within which a value is unremarkable on its own
EXTREME = 2.8
MOST_NAMED = 3
CHUNK = 20_000


@dataclass(frozen=True)
class Cells:
    """How far each cell of some rows is from what was expected. Arrays are columns by rows."""

    columns: list[Column]
    rows: Indices
    typical: Floats  # expected value, ignoring the row's other cells
    expected: Floats  # expected value, given the row's other cells
    alone: Floats  # standard deviations from `typical`
    given_others: Floats  # standard deviations from `expected`
    squared: Floats  # the row's squared distance
    correlation: Floats

    def given_ordinary(self, i: int) -> Floats:
        """Like `given_others` for one row, but ignoring its extreme cells, which would make all look wrong."""
        z, result = self.alone[:, i], []
        for j in range(len(z)):
            others = (np.abs(z) <= EXTREME) & (np.arange(len(z)) != j)
            slopes = np.linalg.pinv(self.correlation[np.ix_(others, others)]) @ self.correlation[others, j]
            result.append(
                (z[j] - slopes @ z[others]) / np.sqrt(max(1 - slopes @ self.correlation[others, j], FLAT))
            )
        return np.array(result)


def _cells(
    columns: list[Column], rows: Indices, typical: Floats, units: Floats, cov: Floats, whitener: Floats
) -> Cells:
    values = np.array([column.values[rows] for column in columns])
    deviations = np.clip((values - typical) / units[:, None], -1e100, 1e100)
    precision = whitener.T @ whitener
    diagonal = np.diag(precision)[:, None]
    # A cell's own value has no part in its prediction, so a huge one costs no digits there.
    predicted = -(precision - np.diagflat(diagonal)) @ deviations / diagonal
    return Cells(
        columns,
        rows,
        typical=np.broadcast_to(typical, values.shape),
        expected=typical + predicted * units[:, None],
        alone=deviations / np.sqrt(np.diag(cov))[:, None],
        given_others=(deviations - predicted) * np.sqrt(diagonal),
        squared=((whitener @ deviations) ** 2).sum(axis=0),
        correlation=cov / np.sqrt(np.diag(cov)) / np.sqrt(np.diag(cov))[:, None],
    )


@np.errstate(over="ignore")
def measured_cells(prepared: Prepared, distances: Distances, rows: Indices) -> Cells:
    assert prepared.standard is not None
    centre, spread, shape = prepared.standard.centre, prepared.standard.spread, distances.shape
    typical = (centre + spread * shape.mean)[:, None]
    return _cells(prepared.measured, rows, typical, spread, shape.cov, shape.whitener)


@np.errstate(over="ignore")
def response_cells(prepared: Prepared, scores: JointResiduals, rows: Indices) -> Cells:
    fit = scores.fit
    typical = fit.location[:, None] + (fit.fitted[rows].T if fit.measures == "residuals" else 0)
    units = np.sqrt(np.diag(fit.scatter))
    shape = ellipsoid(np.zeros(len(units)), fit.scatter / units / units[:, None])
    return _cells(prepared.responses, rows, typical, units, shape.cov, shape.whitener)


@np.errstate(over="ignore")
def _raw(cells: Cells, values: Floats) -> Floats:
    return np.array(
        [column.transform.inverse(line) for column, line in zip(cells.columns, values, strict=True)]
    )


def _against(column: Column, row: int, expected: float, peers: str = "rows like this") -> str:
    found = float(column.raw[row])
    usual = column.show(expected, 10, found)
    return f"{column.name} is {column.show(found, 1000, expected)}; {peers} have about {usual}"


def explain(cells: Cells, usual: str = "typical") -> list[str]:
    """Blame one cell if mending it would do, else the extreme cells, else the combination."""
    p = len(cells.columns)
    alone = np.abs(cells.alone)
    left = cells.squared - cells.given_others**2
    mends = left <= (chi_square(p - 1, 0.01) ** 2 if p > 1 else 1) + 1e-9 * cells.squared
    mends &= alone >= np.minimum(alone.max(axis=0), EXTREME) * (alone.max(axis=0) > EXTREME)
    suspicion = cells.given_others**2 + alone**2
    blamed = np.where(mends.any(axis=0), np.argmax(suspicion * mends, axis=0), np.argmax(suspicion, axis=0))
    single, extremes = mends.sum(axis=0) > 0, (alone > EXTREME).sum(axis=0)
    ordinary = alone.max(axis=0) <= ORDINARY
    order = np.argsort(-alone, axis=0)[:MOST_NAMED]
    typical, expected = _raw(cells, cells.typical), _raw(cells, cells.expected)

    @cache  # among the predictors, every row has the same typical values
    def aside(k: int, value: float) -> str:
        return f"({usual}: {cells.columns[k].show(value, 10)})"

    reasons = []
    for i, (row, j, count) in enumerate(
        zip(cells.rows.tolist(), blamed.tolist(), extremes.tolist(), strict=True)
    ):
        if single[i] or not count:
            text = _against(
                cells.columns[j], row, expected.item(j, i), "rows like this" if p > 1 else "most rows"
            )
            if ordinary[i] and p > 1:
                text = f"only the combination is unusual: {text}"
            elif not single[i]:
                text = f"several values are a little off; most of all, {text}"
        else:
            named = ((cells.columns[k], aside(k, typical.item(k, i))) for k in order[:count, i].tolist())
            parts = [f"{column.name} is {column.show(column.raw.item(row))} {note}" for column, note in named]
            text = listing(parts, total=count, most=MOST_NAMED) + " far out" * (count > MOST_NAMED)
        reasons.append(text)
    return reasons


def distance_reasons(prepared: Prepared, distances: Distances, rows: Indices) -> list[str]:
    reasons: list[str] = []
    for first in range(0, len(rows), CHUNK):
        reasons += explain(measured_cells(prepared, distances, rows[first : first + CHUNK]))
    place = dict(zip(rows.tolist(), range(len(rows)), strict=True)) if prepared.relations else {}
    for relation in prepared.relations:
        for row, found, expected in zip(
            relation.broken.tolist(), relation.found, relation.expected, strict=True
        ):
            if row in place:
                step = min(abs(found - expected), abs(expected) or np.inf) / 1000
                text = f"{relation.column} is {number(found, step)}, but {relation.formula} is {number(expected, step)}"
                also = f"; also, {reasons[place[row]]}" if distances.grades[row] == 2 else ""
                reasons[place[row]] = text + also
    return reasons


@np.errstate(over="ignore")
def residual_reasons(prepared: Prepared, scores: Residuals | JointResiduals, rows: Indices) -> list[str]:
    if isinstance(scores, JointResiduals):
        usual = "expected" if scores.fit.measures == "residuals" else "typical"
        return explain(response_cells(prepared, scores, rows), usual)
    response = prepared.responses[0]
    expected = response.transform.inverse(scores.fit.fitted[rows])
    peers = "rows on the exact fit" if scores.fit.exact else "rows like this"
    return [
        _against(response, row, value, peers)
        for row, value in zip(rows.tolist(), expected.tolist(), strict=True)
    ]
