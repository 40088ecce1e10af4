"""The regression methods by name."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from robustdash.estimators.arrays import generator
from robustdash.estimators.registry import Method, Registry
from robustdash.estimators.regression.mm import mm
from robustdash.estimators.regression.ols import ols
from robustdash.estimators.regression.pena_yohai import pena_yohai
from robustdash.estimators.regression.problem import Data, standardise
from robustdash.estimators.regression.result import Estimate, RegressionFit, conclude

Estimator = Callable[[Data, np.random.Generator], Estimate]

METHODS: Registry[Estimator] = Registry(
    "regression",
    Method(
        "auto",
        "Recommended (MM)",
        "Recommended",
        "Resists outliers and is precise.",
        "Yohai (1987)",
        "Breakdown 50%.",
        lambda n, p: 0.02 + 2e-7 * n * p,
        mm,
    ),
    Method(
        "mm",
        "MM-estimate",
        "High breakdown",
        "Resists outliers and is precise.",
        "Yohai (1987)",
        "Breakdown 50%.",
        lambda n, p: 0.02 + 2e-7 * n * p,
        mm,
    ),
    Method(
        "pena_yohai",
        "Peña–Yohai",
        "Outlier search",
        "Finds masked groups.",
        "Peña and Yohai (1999)",
        "Equivariant.",
        lambda n, p: 0.02 + 2e-7 * n * p * p,
        pena_yohai,
    ),
    Method(
        "ols",
        "Least squares (OLS)",
        "Not resistant",
        "The classical fit.",
        "Legendre (1805)",
        "Breakdown 0.",
        lambda n, p: 5e-8 * n * p,
        ols,
    ),
)


@np.errstate(all="ignore")
def fit_regression(
    X: ArrayLike, y: ArrayLike, method: str = "auto", seed: int = 0, *, swap: bool = False
) -> RegressionFit:
    """Fit y on the columns of X and an intercept, which comes first in `coef`."""
    estimator, rng = METHODS.find(method).fit, generator(seed)
    return conclude(method, estimator(standardise(X, y), rng))
