"""Hawkins' pairwise swapping for least trimmed squares."""

import numpy as np

from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression.engine import LEAST_GAIN
from robustdash.estimators.regression.least_squares import Decomposition
from robustdash.estimators.regression.trimming import half_set, trimmed_squares
from robustdash.estimators.regression.working import RegressionInput
from robustdash.progress import checkpoint

MOST_ROWS = 2_000  # every pair of a covered and an uncovered row is tried at each step
LEAST_VOLUME = 1e-9  # a swap that leaves a smaller share of the determinant of X'X makes it singular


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
        leaving, entering = (1 - qr.hat_values())[:, None], 1 + np.square(others).sum(axis=0)
        old, new = residuals[inside, None], residuals[outside]
        volume = leaving * entering + cross**2
        changes = (new**2 * leaving - old**2 * entering + 2 * old * new * cross) / volume
        changes[~(volume > LEAST_VOLUME) | np.isnan(changes)] = np.inf
        if not changes.size:
            return coef
        i, j = np.unravel_index(changes.argmin(), changes.shape)
        covered[inside[i]], covered[outside[j]] = False, True
        trial = Decomposition(given, covered).refit(given, coef)
        trial_value = trimmed_squares(given, given.residuals(trial))[0]
        if not trial_value < value * (1 - LEAST_GAIN):
            return coef
        coef, value = trial, trial_value
