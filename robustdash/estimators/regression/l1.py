"""Least absolute deviations."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from robustdash.estimators.arrays import median
from robustdash.estimators.regression.inputs import WorkingData
from robustdash.estimators.regression.result import WorkingFit
from robustdash.estimators.regression.simplex import l1_rows
from robustdash.estimators.regression.starts import fits_through

# If the median residual is below so many working units, the fit is repeated on the residuals. The noise that
# breaks ties is then scaled to them, and not to the response.
CLOSE = 0.01


def l1(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    everything = np.ones(data.n, dtype=bool)
    rows = l1_rows(data, everything)
    residuals = data.residuals(fits_through(data, rows))
    if median(np.abs(residuals)) < CLOSE:
        rows = l1_rows(replace(data, y=residuals), everything)
    data = data.uncapped()
    coef = fits_through(data, rows)
    # The p residuals that the fit makes zero say nothing about the errors.
    sizes = np.delete(np.abs(data.residuals(coef)), rows)
    return WorkingFit(data, coef, float(median(sizes) / ndtri(0.75)), everything, sizes.sum())
