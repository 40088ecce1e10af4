"""WorkingData that the regression tests share."""

import numpy as np

from robustdash.estimators.regression import METHODS
from tests.support import R_VALUES, dataset

NAMED = [name for name in METHODS if name != "auto"]
HIGH_BREAKDOWN = [name for name in METHODS if METHODS[name].group == "High breakdown"]
RESISTANT = [name for name in NAMED if name != "ols"]  # at least to wrong responses
REFERENCE = R_VALUES["regression"]


def in_turn(methods, *cases):
    """Each method with one of the cases, taken in turn. It covers every method and every case."""
    return [(method, *cases[k % len(cases)]) for k, method in enumerate(methods)]


def example(name):
    frame = dataset(name)
    return frame[REFERENCE[name]["predictors"]], frame[REFERENCE[name]["response"]]


def linear(n, predictors, seed=0, noise=1.0):
    """Normal data with intercept and slopes all 1."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, predictors))
    return X, 1 + X.sum(axis=1) + noise * rng.standard_normal(n)


def with_intercept(X):
    return np.column_stack([np.ones(len(X)), X])


def least_squares(design, y):
    return np.linalg.lstsq(design, y)[0]


def rows(mask):
    """Marked rows, counted from 1."""
    return (np.flatnonzero(mask) + 1).tolist()
