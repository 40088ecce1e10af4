"""The criteria that trim a fixed number of rows, their concentration steps, and their scale."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import gammainc, ndtri

from robustdash.estimators.arrays import Floats, Mask, smallest
from robustdash.estimators.regression.engine import Search, Step
from robustdash.estimators.regression.least_squares import least_squares_step
from robustdash.estimators.regression.problem import Problem
from robustdash.estimators.regression.simplex import chebyshev_fit, l1_fit

# (problem, covered rows, residuals) -> a change of coefficients for each fit.
Refit = Callable[[Problem, Mask, Floats], Floats]


def smallest_sizes(residuals: Floats, count: int) -> Floats:
    """The `count` smallest absolute residuals, with the largest of them last."""
    sizes = np.abs(residuals)
    sizes.partition(count - 1, axis=-1)
    return sizes[..., :count]


def half_set(problem: Problem, residuals: Floats) -> Mask:
    return smallest(np.abs(residuals), problem.coverage)


def trimmed_squares(problem: Problem, residuals: Floats) -> tuple[Floats, Floats]:
    sizes = smallest_sizes(residuals, problem.coverage)
    return np.vecdot(sizes, sizes), sizes[..., -1]


def trimmed_sizes(problem: Problem, residuals: Floats) -> tuple[Floats, Floats]:
    sizes = smallest_sizes(residuals, problem.coverage)
    return sizes.sum(axis=-1), sizes[..., -1]


def median_square(problem: Problem, residuals: Floats) -> tuple[Floats, Floats]:
    reaches = smallest_sizes(residuals, problem.coverage)[..., -1]
    return reaches**2, reaches


def squares_refit(problem: Problem, covered: Mask, residuals: Floats) -> Floats:
    return least_squares_step(problem, covered.astype(float), residuals)


def _one_by_one(fit: Callable[[Problem, Mask], Floats]) -> Refit:
    def refit(problem: Problem, covered: Mask, residuals: Floats) -> Floats:
        return np.array(
            [fit(replace(problem, y=y), rows) for y, rows in zip(residuals, covered, strict=True)]
        )

    return refit


l1_refit, chebyshev_refit = _one_by_one(l1_fit), _one_by_one(chebyshev_fit)


def _on_half_set(refit: Refit) -> Step:
    def step(problem: Problem, residuals: Floats, reaches: Floats) -> Floats:
        covered = np.abs(residuals) <= reaches
        tied = np.flatnonzero(np.count_nonzero(covered, axis=1) != problem.coverage)
        if len(tied):
            covered[tied] = half_set(problem, residuals[tied])
        return refit(problem, covered, residuals)

    return step


squares_step = _on_half_set(squares_refit)

LTS = Search(trimmed_squares, squares_step, squares_step)
LTA = Search(trimmed_sizes, squares_step, _on_half_set(l1_refit))
LMS = Search(median_square, squares_step, _on_half_set(chebyshev_refit))


def truncated_variance(share: float) -> float:
    """The variance of the central `share` of a standard normal distribution."""
    return float(gammainc(1.5, ndtri(0.5 + share / 2) ** 2 / 2) / share)


def trimmed_scale(problem: Problem, residuals: Floats) -> float:
    """The root mean square of the half set, scaled to estimate the standard deviation of normal errors."""
    n, p = problem.n, problem.p
    mean_square = trimmed_squares(problem, residuals)[0] / problem.coverage
    # The best of so many half sets fits too well. This factor follows simulations of clean normal data.
    overfit = min(1 + 5 * (p - 0.5) / (n - p), 4.0)
    return float(overfit * np.sqrt(mean_square / truncated_variance(problem.coverage / n)))
