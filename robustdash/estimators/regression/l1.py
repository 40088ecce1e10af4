"""Least absolute deviations."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from robustdash.estimators.arrays import median
from robustdash.estimators.regression.problem import Data
from robustdash.estimators.regression.result import Estimate
from robustdash.estimators.regression.simplex import l1_fit


def l1(data: Data, rng: np.random.Generator) -> Estimate:
    everything = np.ones(data.n, dtype=bool)
    coef = l1_fit(data, everything)
    if median(np.abs(residuals := data.residuals(coef))) < 0.01:  # a close fit needs a finer look
        coef += l1_fit(replace(data, y=residuals), everything)
    # The p residuals that the fit makes zero say nothing about the errors.
    sizes = np.partition(np.abs(data.residuals(coef)), data.p - 1)[data.p :]
    objective = np.abs(data.original_residuals(coef) / data.unit).sum()
    return Estimate(data, coef, float(median(sizes) / ndtri(0.75)), everything, objective)
