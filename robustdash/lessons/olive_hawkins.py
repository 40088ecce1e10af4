"""Olive and Hawkins' (2008, section 4) simulation: can a line in the DD plot split off the outliers?"""

import numpy as np
import pandas as pd

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.scatter import fit_scatter
from robustdash.estimators.scatter.engine import SingularError
from robustdash.lessons.papers import read_published

MAJOR_AXIS, MINOR_AXIS, MEAN_SHIFT = 1, 2, 3  # the paper's types of outliers
KINDS = {MAJOR_AXIS: "Point mass, major axis", MINOR_AXIS: "Point mass, minor axis", MEAN_SHIFT: "Mean shift"}
ROWS = 200  # the size of every sample behind the published table


def sample(
    rng: np.random.Generator, p: int, gamma: float, kind: int, pm: float, n: int = ROWS
) -> tuple[Floats, Mask]:
    """X and a mask of the planted rows, which come first and make up the share `gamma`.

    Clean rows are normal with variances 1, …, p. The outliers sit at `pm` on the last axis (kind 1) or
    on the first (kind 2), or are clean rows with `pm` added to every column (kind 3).
    `gamma` and `pm` are the paper's names.
    """
    if kind not in KINDS or p < 1 or not 0 <= gamma < 1:
        raise DataError(
            "The study needs outliers of kind 1, 2 or 3, at least one column, and a share from 0 to under 1."
        )
    X = rng.standard_normal((n, p)) * np.sqrt(np.arange(1, p + 1))
    planted = np.arange(n) < round(gamma * n)
    if kind == MEAN_SHIFT:
        X[planted] += pm
    else:
        X[planted] = 0
        X[planted, -1 if kind == MAJOR_AXIS else 0] = pm
    return X, planted


def separates(X: Floats, planted: Mask, method: str, seed: int = 0) -> bool:
    """Whether every outlier is farther out than every clean row. A singular fit is a failure."""
    try:
        distances = fit_scatter(X, method, seed).distances
    except SingularError:
        return False
    return bool(distances[planted].min(initial=np.inf) > distances[~planted].max(initial=0))


def published() -> pd.DataFrame:
    """The paper's Table 1: successes in 100 runs at n = 200. Its `type` is the `kind` of `sample`."""
    return read_published("olive_hawkins_table1.csv")
