"""A resistant first fit from the joint scatter of predictors and responses.

The idea is that of Rousseeuw, Van Aelst, Van Driessen and Agulló (2004). Two-valued columns would make a
half set singular, so they stay out of the scatter and are adjusted for by least absolute deviations.
"""

import numpy as np

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, generator, median
from robustdash.estimators.multiresponse.inputs import MultiresponseInput, no_spread_error
from robustdash.estimators.regression import fit_regression
from robustdash.estimators.regression.inputs import CAP, RegressionInput
from robustdash.estimators.regression.least_squares import least_squares_step
from robustdash.estimators.scatter import fit_scatter

# The first slopes come from at most so many rows. Later steps use every row.
_SAMPLE_ROWS = 10_000
_L1_STEPS = 12
# In the weights of an L1 step, a residual counts as at least this share of the median one, and as at least
# _LEAST_L1_FLOOR working units.
_L1_FLOOR = 0.2
_LEAST_L1_FLOOR = 1e-12
# A column with this share of its rows at one value, and at least _TIED_ROWS, is no part of an elliptical
# cloud.
_TIED_SHARE = 0.25
_TIED_ROWS = 3


def resistant_start(given: MultiresponseInput, seed: int) -> tuple[Floats, Floats, tuple[str, ...]]:
    """Coefficients and the scatter of their residuals, both in working units, and notes."""
    if joint := _from_joint_scatter(given, seed):
        return *joint, ()
    note = (
        "Many rows share a value or an exact relation, as in ratings and designed experiments. "
        "The fit therefore starts from a robust regression of each response on its own."
    )
    return *_from_separate_fits(given, seed), (note,)


def _from_joint_scatter(given: MultiresponseInput, seed: int) -> tuple[Floats, Floats] | None:
    """Coefficients and residual scatter, read off the robust scatter of predictors and responses together.

    The result is None when the columns are too far from an elliptical cloud for their scatter to give slopes.
    """
    first, q = given.regressions[0], given.Y.shape[1]
    rows = (
        generator(seed).choice(first.n, _SAMPLE_ROWS, replace=False)
        if first.n > _SAMPLE_ROWS
        else slice(None)
    )
    # The working design may mix the predictors, so the categories are taken from the raw ones.
    predictors = np.clip((given.X - first.centres[:-1]) / first.spreads[:-1], -CAP, CAP).T
    responses = np.array([each.y for each in given.regressions])
    binary = np.array([np.all((x == x.min()) | (x == x.max())) for x in predictors], dtype=bool)
    indicators = np.vstack([np.ones(first.n), predictors[binary]])
    continuous = predictors[~binary]
    if any(_heavily_tied(column[rows]) for column in continuous):
        return None

    joint = np.vstack([continuous[:, rows], responses[:, rows]])
    if binary.any():
        joint -= _rough_l1(indicators[:, rows], joint) @ indicators[:, rows]
    try:
        fit = fit_scatter(joint.T, "auto", seed)
    except DataError:
        return None
    if fit.notes:  # it had to widen a flat or tied direction
        return None

    p = len(continuous)
    slopes = np.linalg.solve(fit.scatter[:p, :p], fit.scatter[:p, p:])
    coef = np.zeros((first.p, q))
    coef[1:][~binary] = slopes
    if binary.any():
        coef[np.append(True, binary)] = _rough_l1(indicators, responses - slopes.T @ continuous).T
    else:
        coef[0] = fit.location[p:] - fit.location[:p] @ slopes
    coef[:] = np.linalg.solve(first.mixing, coef)
    return coef, fit.scatter[p:, p:] - fit.scatter[p:, :p] @ slopes


def _from_separate_fits(given: MultiresponseInput, seed: int) -> tuple[Floats, Floats]:
    """Coefficients from a robust regression of each response, and the robust scatter of their residuals."""
    fits = [fit_regression(each.design[1:].T, each.y, "auto", seed) for each in given.regressions]
    coef = np.array([fit.coef for fit in fits]).T
    try:
        return coef, fit_scatter(given.residuals(coef), "auto", seed).scatter
    except DataError as error:
        raise no_spread_error("the residuals") from error


def _heavily_tied(column: Floats) -> bool:
    return np.unique(column, return_counts=True)[1].max() >= max(_TIED_SHARE * len(column), _TIED_ROWS)


def _rough_l1(design: Floats, targets: Floats) -> Floats:
    """Roughly the least-absolute-deviations fit of each target, by reweighted least squares."""
    given = RegressionInput(design, targets[0], levels=np.empty((0, len(design))))
    coef = np.zeros((len(targets), len(design)))
    coef[:, 0] = median(targets)
    for _ in range(_L1_STEPS):
        residuals = targets - coef @ design
        sizes = np.abs(residuals)
        # The floor stops a row that happens to be fitted exactly from pinning the fit.
        floor = np.maximum(_L1_FLOOR * median(sizes), _LEAST_L1_FLOOR)[:, None]
        coef += least_squares_step(given, floor / np.maximum(sizes, floor), residuals)
    return coef
