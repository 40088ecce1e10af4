"""Ordinary least squares."""

import numpy as np
from scipy import linalg

from robustdash.estimators.regression.inputs import WorkingData
from robustdash.estimators.regression.least_squares import Decomposition
from robustdash.estimators.regression.result import WorkingFit


def ols(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    data = data.uncapped()
    qr = Decomposition(data)
    coef = qr.refit(data, np.zeros(data.p))
    length = float(linalg.norm(data.residuals(coef), check_finite=False))
    scale = length / (data.n - data.p) ** 0.5
    return WorkingFit(
        data,
        coef,
        scale,
        np.ones(data.n),
        objective=length * length,
        objective_power=2,
        covariance_root=scale * qr.root,
        resistant=False,
    )
