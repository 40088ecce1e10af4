"""Least squares with confidence intervals."""

import numpy as np
from scipy import special

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression import fit_regression

# The confidence of the intervals.
CONFIDENCE = 0.95


def t_interval(estimate: Floats, error: Floats, freedom: int) -> Floats:
    """Three lines: the estimates, and the lower and upper ends of their confidence intervals."""
    width = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
    return np.array([estimate, estimate - width, estimate + width])


def least_squares(X: Floats, y: Floats) -> Floats:
    """The coefficients, intercept first, with their intervals as in `t_interval`.

    A constant column, such as the indicator of a level with no rows left, gets NaN.
    """
    present = np.ptp(X, axis=0) > 0
    if not present.any():
        raise DataError("No predictor varies among the remaining rows.")
    fit = fit_regression(X if present.all() else X[:, present], y, "ols")
    result = np.full((3, X.shape[1] + 1), np.nan)
    errors = np.zeros(len(fit.coef)) if fit.std_errors is None else fit.std_errors
    result[:, np.append(True, present)] = t_interval(fit.coef, errors, len(y) - len(fit.coef))
    return result
