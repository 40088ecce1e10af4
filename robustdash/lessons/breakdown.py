"""What estimators lose to outliers, what they lose without any, and what random starts can't do."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from robustdash.diagnosis.model.simulation import Kind, Task
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression import best_elemental_fit, fit_regression
from robustdash.estimators.scatter import fit_scatter
from robustdash.estimators.scatter.engine import SingularError

SHARES = (0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
CLASSICAL = {"scatter": "classical", "regression": "ols"}
PATTERNS = {
    "scatter": {"shift": "A shifted cloud", "cluster": "A tight cluster"},
    "regression": {"leverage": "Bad leverage", "vertical": "Wrong responses"},
}
TIGHT = 0.05  # the standard deviation of a tight cluster
SIZES = (30, 100, 300, 1000, 3000)
SIZE_RUNS, SIZE_PREDICTORS = 12, 3


@dataclass(frozen=True)
class Experiment:
    """Standard normal columns. In a regression, the errors are too, and every true coefficient is 1."""

    kind: Kind
    n: int
    p: int
    runs: int
    seed: int = 0
    pattern: str = ""  # of PATTERNS; clean data needs none
    distance: float = 0.0  # of the outliers, in standard deviations

    def __post_init__(self) -> None:
        if self.n < 4 * (self.p + 1):
            raise DataError(f"{self.p} columns need at least {4 * (self.p + 1)} rows here. Add rows.")

    def seconds(self, method: str) -> float:
        return self.runs * Task(self.kind, method).entry.seconds(self.n, self.p)


def _scatter_errors(plan: Experiment, method: str, bad: int, rng: np.random.Generator) -> tuple[float, float]:
    X = rng.standard_normal((plan.n, plan.p))
    X[:bad] *= TIGHT if plan.pattern == "cluster" else 1
    X[:bad] += plan.distance / np.sqrt(plan.p)
    try:
        fit = fit_scatter(X, method)
    except SingularError:
        return np.inf, np.inf
    stretches = np.log(np.linalg.eigvalsh(fit.scatter))
    return float(np.linalg.norm(fit.location)), float(np.linalg.norm(stretches))


def _regression_errors(
    plan: Experiment, method: str, bad: int, rng: np.random.Generator
) -> tuple[float, float]:
    X = rng.standard_normal((plan.n, plan.p))
    y = 1 + X.sum(axis=1) + rng.standard_normal(plan.n)
    if plan.pattern == "leverage":  # the responses stay, so these rows fall far below the plane
        X[:bad] += plan.distance / np.sqrt(plan.p)
    else:
        y[:bad] += plan.distance
    fit = fit_regression(X, y, method)
    return float(np.linalg.norm(fit.coef - 1)), abs(float(np.log(fit.scale)))


@lru_cache(maxsize=2048)
def errors(plan: Experiment, method: str, share: float) -> Floats:
    """A row for each run: the error of the centre or coefficients, then of the covariance or scale.

    The second is on a log scale, so that too small counts like too large. A singular fit has an infinite
    error. Every method and share sees the same clean rows, which makes their differences precise.
    """
    measure = _scatter_errors if plan.kind == "scatter" else _regression_errors
    streams = (np.random.default_rng([plan.seed, run]) for run in range(plan.runs))
    return np.array([measure(plan, method, round(share * plan.n), rng) for rng in streams])


def error_curve(plan: Experiment, method: str) -> Floats:
    """The mean of both errors at each of SHARES."""
    return np.array([errors(plan, method, share).mean(axis=0) for share in SHARES])


def efficiency(plan: Experiment, method: str) -> tuple[Floats, Floats]:
    """For both errors on clean data, the classical mean square over the method's, and its standard error."""
    classical, own = (errors(plan, name, 0.0) ** 2 for name in (CLASSICAL[plan.kind], method))
    if not np.isfinite(own).all():
        return np.zeros(2), np.zeros(2)
    ratio = classical.mean(axis=0) / own.mean(axis=0)
    return ratio, (classical - ratio * own).std(axis=0, ddof=1) / own.mean(axis=0) / np.sqrt(plan.runs)


def clean_start_chance(size: ArrayLike, share: float, starts: int) -> Floats:
    """That at least one of `starts` random sets of `size` rows holds no outlier, when rows are many."""
    return -np.expm1(starts * np.log1p(-((1 - share) ** np.asarray(size, dtype=float))))


def largest_clean_size(share: float, starts: int) -> int:
    """The largest set for which that chance is still 95%."""
    return int(np.log(-np.expm1(np.log(0.05) / starts)) / np.log1p(-share))


@lru_cache(maxsize=512)
def error_at_size(n: int, method: str, seed: int, starts: int = 0) -> float:
    """The median error of the coefficients on clean data. "elemental" is the best of `starts` exact fits."""
    found = []
    for run in range(SIZE_RUNS):
        rng = np.random.default_rng([seed, run, n])
        X = rng.standard_normal((n, SIZE_PREDICTORS))
        y = 1 + X.sum(axis=1) + rng.standard_normal(n)
        fit = best_elemental_fit(X, y, starts, run) if method == "elemental" else fit_regression(X, y, method)
        found.append(np.linalg.norm(fit.coef - 1))
    return float(np.median(found))
