"""Least absolute deviations."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from robustdash.estimators.arrays import median
from robustdash.estimators.regression.result import WorkingFit
from robustdash.estimators.regression.simplex import l1_rows
from robustdash.estimators.regression.starts import fits_through
from robustdash.estimators.regression.working import Data

CLOSE = 0.01  # working units; a fit with a smaller median residual needs a finer look


def l1(data: Data, rng: np.random.Generator) -> WorkingFit:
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
