"""Peña and Yohai's simulation: how often does a method find a tight cluster of outliers?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.regression import fit_regression
from robustdash.lessons.papers import read_published

CLUSTER_SD = 0.1


@dataclass(frozen=True)
class Outcome:
    all_detected: bool  # also True when nothing was planted
    false_outliers: int


def sample(
    rng: np.random.Generator, n: int, predictors: int, outliers: int, x0: float, slope: float
) -> tuple[Floats, Floats, Mask]:
    """X, y and a mask of the planted rows, which come last.

    Clean rows are standard normal, so every true coefficient is 0. The cluster sits at `x0` on the
    first predictor, on a line of the given slope through the origin.
    """
    if predictors < 1 or not 0 <= outliers < n:
        raise DataError("The simulation needs at least one predictor, and fewer outliers than rows.")
    X, y = rng.standard_normal((n, predictors)), rng.standard_normal(n)
    planted = np.arange(n) >= n - outliers
    X[planted] *= CLUSTER_SD
    X[planted, 0] += x0
    y[planted] = slope * x0 + CLUSTER_SD * y[planted]
    return X, y, planted


def run_once(
    rng: np.random.Generator,
    n: int,
    predictors: int,
    outliers: int,
    x0: float,
    slope: float,
    method: str = "pena_yohai",
) -> Outcome:
    """Draw one sample and compare the method's outliers with the planted ones."""
    X, y, planted = sample(rng, n, predictors, outliers, x0, slope)
    flagged = fit_regression(X, y, method, seed=int(rng.integers(2**31))).outliers
    return Outcome(bool(flagged[planted].all()), int(np.count_nonzero(flagged[~planted])))


def published() -> pd.DataFrame:
    """The paper's Tables 1 and 6 for its own procedure: a row for each scenario."""
    return read_published("pena_yohai_tables.csv")
