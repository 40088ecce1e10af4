"""Tangjuang's (2013, chapter 4) simulation study of outliers among several responses.

The study states neither its coefficients nor the ranges of its uniform predictors, and no test can find its
printed shift as often as it reports. `SLOPE` and `large_shift` are stand-ins, tuned to its figures.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtri

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.multiresponse import fit_multiresponse
from robustdash.lessons.papers import read_published

# Error variances by name and number of responses.
VARIANCES = {
    "low": {2: (1, 2), 3: (1, 2, 1)},
    "medium": {2: (5, 6), 3: (5, 6, 5)},
    "high": {2: (9, 10), 3: (9, 10, 10)},
}
SLOPE = 5.0


@dataclass(frozen=True)
class Score:
    """One run's measures. Averaged over runs, they are those of her Tables 4.1 to 4.18."""

    detected: float  # per cent of the planted rows that were flagged; NaN if none were planted
    false_alarms: float  # per cent of the other rows that were flagged


def printed_shift(responses: int) -> float:
    """The outliers' shift as the study prints it: twice the root of the χ² median."""
    return 2 * float(chdtri(responses, 0.5)) ** 0.5


def large_shift(responses: int) -> float:
    """A shift that comes nearer the study's figures: twice the 97.5% quantile of χ²."""
    return 2 * float(chdtri(responses, 0.025))


SHIFTS = {"printed": printed_shift, "large": large_shift}


def sample(
    rng: np.random.Generator,
    n: int,
    responses: int = 2,
    share: float = 0.1,
    variances: str = "medium",
    correlation: float = 0.5,
    *,
    shift: float,
) -> tuple[Floats, Floats, Mask]:
    """X, Y and the planted rows, whose responses all rise by `shift`.

    Each response follows a predictor of its own, uniform from 0 to 1. The study stops at three responses;
    beyond that, its three variances repeat.
    """
    if responses < 2 or variances not in VARIANCES:
        raise DataError("The study needs at least 2 responses, with low, medium or high variances.")
    if not (0 <= share < 0.5 and 0 <= correlation < 1):
        raise DataError(
            "The share of outliers must be from 0 to under 0.5, and the correlation from 0 to under 1."
        )
    root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(responses))
    spreads = np.sqrt(np.resize(VARIANCES[variances][min(responses, 3)], responses))
    errors = rng.standard_normal((n, responses)) @ root.T * spreads
    X = rng.random((n, responses))
    Y = SLOPE * X + errors
    planted = np.arange(n) < round(share * n)
    Y[planted] += shift
    return X, Y, planted


def cutoff_multiple(share: float) -> float:
    """Her c for 10%, 20% or 30% of outliers, whichever is nearest."""
    if share < 0.15:
        return 3.0
    return 1.5 if share < 0.25 else 1.0


def score(X: Floats, Y: Floats, planted: Mask, method: str, seed: int = 0) -> Score:
    """Run one method on one sample. As in her study, her method's c is set from the true share."""
    fit = fit_multiresponse(X, Y, method, seed, c=cutoff_multiple(float(planted.mean())))
    return Score(
        100 * float(fit.outliers[planted].mean()) if planted.any() else float("nan"),
        100 * float(fit.outliers[~planted].mean()),
    )


def published() -> pd.DataFrame:
    """Five of her 18 tables of detection, 1,000 runs a cell. Columns are named as in `sample` and `Score`."""
    return read_published("tangjuang_tables.csv", dtype={"table": str})
