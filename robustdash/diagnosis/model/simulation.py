"""How far clean normal rows get under a method, as multiples of what classical theory gives.

Those multiples change slowly with the size of the data, so they can be tabled and interpolated.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from robustdash.diagnosis.plan.guards import capped
from robustdash.errors import DataError
from robustdash.estimators import multiresponse, regression, scatter
from robustdash.estimators.arrays import Floats
from robustdash.estimators.registry import Method
from robustdash.progress import steps

TaskKind = Literal["scatter", "regression", "multiresponse"]
# The multiples are found at these rates of false alarms: the share of clean rows beyond the borderline
# cutoff, and the share of clean tables with a row beyond the outlier cutoff.
ROW_RATES = np.array([0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2])
TABLE_RATES = np.array([0.01, 0.025, 0.05, 0.1, 0.2])
SEED = 20_080_109
# A residual's standard deviation is at least this share of the scale, since fits other than least squares
# need not pass close to a row with high leverage.
LEAST_SD_FACTOR = 0.5


@dataclass(frozen=True)
class Task:
    """A method and what it scores: distances among p columns, or residuals on p predictors."""

    kind: TaskKind
    method: str
    responses: int = 1

    @property
    def entry(self) -> Method:
        registries = {"scatter": scatter, "regression": regression, "multiresponse": multiresponse}
        return registries[self.kind].METHODS.find(self.method)

    def seconds(self, n: int, p: int) -> float:
        """About how long one fit takes."""
        return self.entry.seconds(n, p + self.responses if self.kind == "multiresponse" else p)

    def dimension(self, p: int) -> int:
        return p if self.kind == "scatter" else self.responses

    def least_rows(self, p: int) -> int:
        return 2 * (p + 1 + (self.responses if self.kind == "multiresponse" else 0))


def standardised_residuals(X: Floats, fit: regression.RegressionFit) -> Floats:
    """Residuals over their own standard deviation, which grows where the fit has to extrapolate."""
    factors = np.maximum(regression.residual_sd_factors(X, fit.weights), LEAST_SD_FACTOR)
    with np.errstate(over="ignore"):
        return capped(fit.residuals / factors / fit.scale)


def clean_scores(task: Task, n: int, p: int, rng: np.random.Generator) -> Floats:
    """Each row's score under the method, in one simulated table of clean normal data."""
    X, seed = rng.normal(size=(n, p)), int(rng.integers(2**31))
    if task.kind == "scatter":
        return scatter.fit_scatter(X, task.method, seed).distances
    # The slopes aren't 0, because some methods treat a zero coefficient specially.
    Y = X.sum(axis=1, keepdims=True) + rng.normal(size=(n, task.responses))
    if task.kind == "multiresponse":
        return multiresponse.fit_multiresponse(X, Y, task.method, seed).distances
    return np.abs(standardised_residuals(X, regression.fit_regression(X, Y, task.method, seed)))


def per_row(table_rate: Floats | float, n: int) -> Floats:
    """The chance for one row that gives `table_rate` for any of n."""
    return -np.expm1(np.log1p(-np.asarray(table_rate)) / n)


def classical_distance(tail: Floats | float, n: int, p: int) -> Floats:
    """The exact upper quantile of a normal row's classical distance."""
    return np.sqrt((n - 1) ** 2 / n * (1 - special.betaincinv((n - p - 1) / 2, p / 2, tail)))


def left_out_distance(tail: Floats | float, dimension: int, freedom: int) -> Floats:
    """Hotelling's T for a row that had no part in the fit; Student's t in one dimension."""
    share = special.betaincinv((freedom - dimension + 1) / 2, dimension / 2, tail)
    return np.sqrt(freedom * (1 / share - 1))


def baselines(
    task: Task, n: int, p: int, row_rates: Floats | float, table_rates: Floats | float
) -> tuple[Floats, Floats]:
    """The borderline and outlier cutoffs that classical theory gives.

    Both tend to χ² quantiles as n grows.
    """
    dimension = task.dimension(p)
    freedom = n - 2 if task.kind == "scatter" else n - p - 1
    farthest = left_out_distance(per_row(table_rates, n), dimension, freedom)
    if task.kind == "scatter":
        return classical_distance(row_rates, n, p), farthest
    return left_out_distance(row_rates, dimension, freedom), farthest


def log_multiples(task: Task, n: int, p: int, runs: int) -> Floats:
    """Logs of simulated over classical cutoffs, at ROW_RATES and then at TABLE_RATES."""
    rng = np.random.default_rng([SEED, n, p])
    scores = []
    for _ in steps(range(runs), "Simulating the cutoffs"):
        try:
            scores.append(clean_scores(task, n, p, rng))
        except DataError:  # a user would get an error here too, and no verdicts
            continue
    if len(scores) < runs / 2:
        raise DataError(f"{task.entry.label} often fails on {n} rows. Use the recommended method.")
    classical = np.concatenate(baselines(task, n, p, ROW_RATES, TABLE_RATES))
    of_rows = np.quantile(scores, 1 - ROW_RATES)
    of_farthest = np.quantile(np.max(scores, axis=1), 1 - TABLE_RATES, method="weibull")
    return np.log(np.concatenate([of_rows, of_farthest]) / classical)
