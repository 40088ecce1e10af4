"""Hawkins' pairwise swapping for least trimmed squares."""

import numpy as np

from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression.engine import LEAST_GAIN
from robustdash.estimators.regression.inputs import RegressionInput
from robustdash.estimators.regression.least_squares import Decomposition
from robustdash.estimators.regression.trimming import half_set, trimmed_squares
from robustdash.progress import checkpoint

# Swapping is refused for more rows than this. Each step tries every pair of a covered and an uncovered row.
MOST_ROWS = 2_000
# A swap that leaves no more than this share of the determinant of X'X makes it singular.
LEAST_VOLUME = 1e-9


def swapped(given: RegressionInput, coef: Floats) -> Floats:
    """Make the best exchange of a covered for an uncovered row, until none lowers the sum of squares."""
    value = trimmed_squares(given, given.residuals(coef))[0]
    while True:
        checkpoint()
        covered = half_set(given, given.residuals(coef))
        qr = Decomposition(given, covered)
        residuals = given.residuals(qr.refit(given, coef))
        inside, outside = qr.rows, np.flatnonzero(~covered)
        others = qr.root.T @ given.design[:, outside]
        # The change in the sum of squares for every pair, without refitting (Atkinson and Weisberg 1991).
        cross = qr.q @ others
        leaving_variances = (1 - qr.hat_values())[:, None]
        entering_variances = 1 + np.square(others).sum(axis=0)
        leaving_residuals, entering_residuals = residuals[inside, None], residuals[outside]
        volume = leaving_variances * entering_variances + cross**2
        changes = (
            entering_residuals**2 * leaving_variances
            - leaving_residuals**2 * entering_variances
            + 2 * leaving_residuals * entering_residuals * cross
        ) / volume
        changes[~(volume > LEAST_VOLUME) | np.isnan(changes)] = np.inf
        if not changes.size:
            return coef
        i, j = np.unravel_index(changes.argmin(), changes.shape)
        covered[inside[i]] = False
        covered[outside[j]] = True
        trial = Decomposition(given, covered).refit(given, coef)
        trial_value = trimmed_squares(given, given.residuals(trial))[0]
        if not trial_value < value * (1 - LEAST_GAIN):
            return coef
        coef, value = trial, trial_value
