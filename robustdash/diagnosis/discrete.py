"""Where a resistant regression has too little to go on: tied or coarse responses, and tiny categories."""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.wording import number
from robustdash.estimators.arrays import Floats, median
from robustdash.estimators.regression import RegressionFit

TIED_SHARE = 0.4  # near a half, a flat fit through the tied responses has almost no scale


def commonest(values: Floats) -> tuple[float, float]:
    """The commonest value and its share, if that is large; judged on a sample of a long column."""
    distinct, counts = np.unique(values[:: max(len(values) // 5000, 1)], return_counts=True)
    value = float(distinct[counts.argmax()])
    return value, float(np.mean(values == value))


def rounding_step(values: Floats) -> float:
    """The last decimal place in use, or 0 if the values are not rounded."""
    head = values[np.abs(values) < 1e15][:1000]
    steps = (
        10.0**-places for places in range(10) if np.allclose(head.round(places), head, rtol=1e-14, atol=0)
    )
    return next(steps, 0.0)


def _more_than_a_few(marked: np.ndarray) -> bool:
    return bool(np.count_nonzero(marked) > max(1, len(marked) // 20))


def too_tied(y: Floats, fit: RegressionFit) -> bool:
    """Has a resistant fit merely found the response's commonest value?"""
    value, share = commonest(y)
    if share < TIED_SHARE or not _more_than_a_few(y != value):
        return False
    return bool(
        median(np.abs(fit.residuals[y == value])) + fit.scale < 0.75 * median(np.abs(y[y != value] - value))
    )


def allow_for_steps(y: Floats, fit: RegressionFit) -> RegressionFit:
    """A response that moves in steps can match a fit exactly in most rows. One step off is then no outlier."""
    if not (place := rounding_step(y)):
        return fit
    head = y[np.abs(y) < 1e15 * place][:1000]
    step = place * float(np.gcd.reduce(np.diff(np.round(head / place).astype(np.int64))))
    sizes = np.abs(fit.residuals)
    near = sizes <= 2.5 * step
    if fit.scale >= step / 2 or not _more_than_a_few(near & (sizes > max(2.5 * fit.scale, step / 4))):
        return fit
    scale = step * max(0.5, float(np.sqrt(np.mean((sizes[near] / step) ** 2))))
    note = f"The response moves in steps of {number(step)}, so the residuals' scale was raised to {number(scale)}."
    return replace(
        fit, scale=scale, exact=False, outliers=sizes > 2.5 * scale, std_errors=None, notes=(note,)
    )


def settle_pairs(design: Floats, first_indicator: int, fit: RegressionFit) -> RegressionFit:
    """A level of two rows that disagree is fitted equally well through either. Take the one nearer the base level."""
    for j in range(first_indicator, design.shape[1]):
        pair = np.flatnonzero(design[:, j])
        if len(pair) != 2 or fit.outliers[pair].sum() != 1:
            continue
        shift = fit.residuals[pair[fit.outliers[pair]][0]]
        if abs(fit.coef[j + 1] + shift) < abs(fit.coef[j + 1]):
            coef, weights, outliers = fit.coef.copy(), fit.weights.copy(), fit.outliers.copy()
            coef[j + 1] += shift
            weights[pair], outliers[pair] = weights[pair[::-1]], outliers[pair[::-1]]
            moved = shift * design[:, j]
            fit = replace(
                fit,
                coef=coef,
                fitted=fit.fitted + moved,
                residuals=fit.residuals - moved,
                weights=weights,
                outliers=outliers,
            )
    return fit
