"""The criteria that trim a fixed number of rows, their concentration steps, and their scale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import gammainc, ndtri

from robustdash.estimators.arrays import Floats, Mask, smallest
from robustdash.estimators.regression.engine import FitSearch, Step
from robustdash.estimators.regression.inputs import RegressionInput
from robustdash.estimators.regression.least_squares import least_squares_step
from robustdash.estimators.regression.simplex import chebyshev_fit, l1_fit

# A refit takes the regression, and each fit's covered rows and residuals. It returns each fit's change of
# coefficients.
Refit = Callable[[RegressionInput, Mask, Floats], Floats]


def smallest_sizes(residuals: Floats, count: int) -> Floats:
    """The `count` smallest absolute residuals, with the largest of them last."""
    sizes = np.abs(residuals)
    sizes.partition(count - 1, axis=-1)
    return sizes[..., :count]


def half_set(given: RegressionInput, residuals: Floats) -> Mask:
    return smallest(np.abs(residuals), given.coverage)


def trimmed_squares(given: RegressionInput, residuals: Floats) -> tuple[Floats, Floats]:
    """The criterion of LTS: the half set's sum of squared residuals, and its reach."""
    sizes = smallest_sizes(residuals, given.coverage)
    return np.vecdot(sizes, sizes), sizes[..., -1]


def trimmed_sizes(given: RegressionInput, residuals: Floats) -> tuple[Floats, Floats]:
    """The criterion of LTA: the half set's sum of absolute residuals, and its reach."""
    sizes = smallest_sizes(residuals, given.coverage)
    return sizes.sum(axis=-1), sizes[..., -1]


def median_square(given: RegressionInput, residuals: Floats) -> tuple[Floats, Floats]:
    """The criterion of LMS: the half set's largest squared residual, and its reach."""
    reaches = smallest_sizes(residuals, given.coverage)[..., -1]
    return reaches**2, reaches


def squares_refit(given: RegressionInput, covered: Mask, residuals: Floats) -> Floats:
    return least_squares_step(given, covered.astype(float), residuals)


def _one_by_one(fit: Callable[[RegressionInput, Mask], Floats]) -> Refit:
    """A refit of many fits, from a function that makes one. Fitting the residuals gives the change."""

    def refit(given: RegressionInput, covered: Mask, residuals: Floats) -> Floats:
        return np.array([fit(replace(given, y=y), rows) for y, rows in zip(residuals, covered, strict=True)])

    return refit


l1_refit, chebyshev_refit = _one_by_one(l1_fit), _one_by_one(chebyshev_fit)


def _on_half_set(refit: Refit) -> Step:
    """The concentration step that applies `refit` to each fit's half set."""

    def step(given: RegressionInput, residuals: Floats, reaches: Floats) -> Floats:
        covered = np.abs(residuals) <= reaches
        # Where residuals tie at the reach, that covers too many rows, and the slower ranking is needed.
        tied = np.flatnonzero(np.count_nonzero(covered, axis=1) != given.coverage)
        if len(tied):
            covered[tied] = half_set(given, residuals[tied])
        return refit(given, covered, residuals)

    return step


squares_step = _on_half_set(squares_refit)

LTS = FitSearch(trimmed_squares, squares_step, squares_step)
LTA = FitSearch(trimmed_sizes, squares_step, _on_half_set(l1_refit))
LMS = FitSearch(median_square, squares_step, _on_half_set(chebyshev_refit))


def truncated_variance(share: float) -> float:
    """The variance of the central `share` of a standard normal distribution."""
    return float(gammainc(1.5, ndtri(0.5 + share / 2) ** 2 / 2) / share)


def trimmed_scale(given: RegressionInput, residuals: Floats) -> float:
    """The root mean square of the half set, scaled to estimate the standard deviation of normal errors."""
    n, p = given.n, given.p
    mean_square = trimmed_squares(given, residuals)[0] / given.coverage
    # The best of so many half sets fits too well. This factor follows simulations of clean normal data.
    overfit = min(1 + 5 * (p - 0.5) / (n - p), 4.0)
    return float(overfit * np.sqrt(mean_square / truncated_variance(given.coverage / n)))
