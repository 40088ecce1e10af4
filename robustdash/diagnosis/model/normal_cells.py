"""What a normal fit expects of each cell."""

import numpy as np

from robustdash.diagnosis.evidence.cells import Basis, Cells, NormalCells
from robustdash.diagnosis.model.scores import Distances, JointResiduals, Residuals
from robustdash.diagnosis.plan.column import Column
from robustdash.diagnosis.plan.plan import Plan
from robustdash.estimators.arrays import Floats, Indices, in_spreads
from robustdash.estimators.scatter.engine import ellipsoid


def _cells(
    columns: list[Column],
    rows: Indices,
    typical: Floats,
    units: Floats,
    cov: Floats,
    whitener: Floats,
    basis: Basis,
) -> Cells:
    """Each cell against its conditional mean, given the rest of its row, in a normal distribution.

    `cov` and `whitener` describe the deviations from `typical`, measured in each column's `units`.
    """
    values = np.array([column.values[rows] for column in columns])
    deviations = in_spreads(values, typical, units[:, None])
    precision = whitener.T @ whitener
    diagonal = np.diag(precision)[:, None]
    # A cell's own value has no part in its prediction, so a huge one costs no digits there.
    predicted = -(precision - np.diagflat(diagonal)) @ deviations / diagonal
    return NormalCells(
        columns,
        rows,
        typical=np.broadcast_to(typical, values.shape),
        expected=typical + predicted * units[:, None],
        sd=units[:, None] / np.sqrt(diagonal),
        sd_alone=(units * np.sqrt(np.diag(cov)))[:, None],
        alone=deviations / np.sqrt(np.diag(cov))[:, None],
        given_others=(deviations - predicted) * np.sqrt(diagonal),
        squared=((whitener @ deviations) ** 2).sum(axis=0),
        correlation=cov / np.sqrt(np.diag(cov)) / np.sqrt(np.diag(cov))[:, None],
        basis=basis,
    )


@np.errstate(over="ignore")
def measured_cells(plan: Plan, distances: Distances, rows: Indices) -> Cells:
    assert plan.standard is not None
    centre, spread, shape = plan.standard.centre, plan.standard.spread, distances.shape
    typical = (centre + spread * shape.mean)[:, None]
    return _cells(plan.measured, rows, typical, spread, shape.cov, shape.whitener, Basis.CENTRE)


@np.errstate(over="ignore")
def joint_response_cells(plan: Plan, scores: JointResiduals, rows: Indices) -> Cells:
    fit = scores.fit
    typical = fit.location[:, None] + (fit.fitted[rows].T if fit.measures == "residuals" else 0)
    units = np.sqrt(np.diag(fit.scatter))
    shape = ellipsoid(np.zeros(len(units)), fit.scatter / units / units[:, None])
    basis = Basis.FIT if fit.measures == "residuals" else Basis.CENTRE
    return _cells(plan.responses, rows, typical, units, shape.cov, shape.whitener, basis)


def response_cells(plan: Plan, scores: Residuals, rows: Indices) -> Cells:
    fitted, standardised = scores.fit.fitted[None, rows], scores.values[None, rows]
    # The scores may allow for a spread that changes from row to row, so each row's is read off its score.
    sd = np.full(fitted.shape, scores.fit.scale)
    if not scores.fit.exact:
        np.divide(scores.fit.residuals[None, rows], standardised, out=sd, where=standardised != 0)
    return NormalCells(
        plan.responses,
        rows,
        typical=fitted,
        expected=fitted,
        sd=sd,
        sd_alone=sd,
        alone=standardised,
        given_others=standardised,
        squared=standardised[0] ** 2,
        correlation=np.ones((1, 1)),
        basis=Basis.EXACT_FIT if scores.fit.exact else Basis.FIT,
    )
