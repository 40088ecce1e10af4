"""Fits that cover about half the rows, or as many more as fit: LTS and its relatives."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from robustdash.estimators.arrays import Floats, Mask, median, smallest
from robustdash.estimators.regression import trimming
from robustdash.estimators.regression.engine import (
    FitSearch,
    attractors,
    best,
    best_by,
    concentrate,
    evaluate,
    settle,
)
from robustdash.estimators.regression.inputs import TINY, RegressionInput, WorkingData
from robustdash.estimators.regression.least_squares import Decomposition, solve_each
from robustdash.estimators.regression.result import WorkingFit
from robustdash.estimators.regression.simplex import balancing_signs, equal_width_system
from robustdash.estimators.regression.starts import all_subsets, fits_through, nonsingular
from robustdash.estimators.regression.swapping import swapped
from robustdash.estimators.regression.trimming import LMS, LTA, LTS, Refit, half_set, trimmed_scale

# An adaptive fit covers the rows within so many median absolute residuals. Its square is k = 36 in Olive
# (1998). The share ADAPTIVE_SHARE of normal errors lies within that reach.
ADAPTIVE_REACH = 6.0
ADAPTIVE_SHARE = 0.999948
ADAPTIVE_STEPS = 20
# Olive and Hawkins' added attractor is made smaller by this share.
SHRINK = 0.01

# Up to FEW_ROWS rows, the search is at its most thorough, and LTS follows LTS_FINALISTS starts to the end.
FEW_ROWS = 200
LTS_FINALISTS = 50
# With more rows than this, no method tries every subset, and L1 and Chebyshev steps only polish the LTS fit.
MANY_ROWS = 2_000
FEWEST_STARTS, MOST_STARTS = 500, 5000

# The rest are budgets, in rough counts of operations. Within the first three, LTS, LTA and LMS try every
# subset of rows. A Chebyshev fit costs about three times as much as an elemental one.
EVERY_LTS_START = 300_000
EVERY_ELEMENTAL_FIT = 20_000_000
EVERY_CHEBYSHEV_FIT = 6_000_000
# These set the number of random starts, and the number of steps that a finalist takes.
STARTS_BUDGET = 2_000_000
STEPS_BUDGET = 10_000_000
# If n·p² is above this, L1 and Chebyshev steps only polish the LTS fit.
SIMPLEX_BUDGET = 300_000


def lts(data: WorkingData, rng: np.random.Generator, swap: bool = False) -> WorkingFit:
    """Least trimmed squares: the fit whose half set has the least sum of squared residuals."""
    coefs = _lts_attractors(data, rng)
    if swap:
        coefs = np.array([swapped(data, coef) for coef in coefs[: LTS.finalists]])
    return _winner(data, coefs, LTS, power=2)


def clts(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    """Concentrated LTS: the best of the LTS fit and Olive and Hawkins' two added fits."""
    coefs = _lts_attractors(data, rng)[:1]
    return _winner(data, np.vstack([coefs, _added_fits(data, LTS)]), LTS, power=2)


def lta(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    """Least trimmed absolute deviations: the fit whose half set has the least sum of absolute residuals."""
    coefs = _finalists(data, rng, LTA, data.p, _every_elemental_fit)
    return _winner(data, np.vstack([coefs, _added_fits(data, LTA)]), LTA, power=1)


def lms(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    """Least median of squares: the fit whose half set lies in the narrowest band."""
    coefs = _finalists(data, rng, LMS, data.p + 1, _every_chebyshev_fit)
    return _winner(data, np.vstack([coefs, _added_fits(data, LMS)]), LMS, power=2)


def lats(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    """Least adaptively trimmed squares: least squares on the rows within ADAPTIVE_REACH."""
    return _adaptive(data, rng, LTS, trimming.squares_refit, power=2)


def lata(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    """Least adaptively trimmed absolute deviations: the L1 fit to the rows within ADAPTIVE_REACH."""
    return _adaptive(data, rng, LTA, trimming.l1_refit, power=1)


def _lts_attractors(given: RegressionInput, rng: np.random.Generator) -> Floats:
    """The best LTS attractors, best first. Every elemental start is tried if that is cheap."""
    if not _is_enumerable(given.n, given.p, EVERY_LTS_START):
        return _random_attractors(given, rng, LTS, LTS_FINALISTS)
    starts = np.vstack(list(_every_elemental_fit(given)))
    coefs, values = concentrate(given, starts, LTS.criterion, LTS.quick_step, LTS.quick_steps)
    finalists = best(coefs, values, LTS_FINALISTS)
    return best(*settle(given, finalists, LTS), LTS.finalists)


def _is_enumerable(n: int, size: int, limit: int) -> bool:
    """Whether it is cheap to try a fit to every set of `size` rows."""
    return n <= MANY_ROWS and math.comb(n, size) * (n + 2 * size * size) <= limit


def _random_attractors(
    given: RegressionInput, rng: np.random.Generator, search: FitSearch, finalists: int = 10
) -> Floats:
    """The best attractors of random starts, best first, with the effort suited to the size of the data.

    Small data has many local minima, and can afford more starts. Large data needs less polish. `finalists`
    applies only up to FEW_ROWS rows.
    """
    affordable = STARTS_BUDGET // (given.n * given.p + given.p**3)
    starts = min(max(affordable, FEWEST_STARTS), MOST_STARTS)
    if given.n <= FEW_ROWS:
        search = replace(search, finalists=finalists)
    else:
        # Gains below 0.01 / n are far smaller than the criterion's sampling error.
        search = replace(search, tolerance=0.01 / given.n, final_steps=_affordable_steps(given))
        # On many rows a least-squares step goes only about a seventh of the way to the attractor.
        if search.final_step is search.quick_step:
            search = replace(search, finalists=5, strides=(6.0, 3.0, 1.0))
    return attractors(given, rng, search, starts)


def _is_large(given: RegressionInput) -> bool:
    """Whether L1 and Chebyshev steps are so slow that they should only polish the LTS attractor."""
    return given.n > MANY_ROWS or given.n * given.p**2 > SIMPLEX_BUDGET


def _affordable_steps(given: RegressionInput) -> int:
    return min(max(STEPS_BUDGET // given.n, 10), 100)


def _finalists(
    given: RegressionInput,
    rng: np.random.Generator,
    search: FitSearch,
    size: int,
    every_fit: Callable[[RegressionInput], Iterable[Floats]],
) -> Floats:
    """The best fits for LTA or LMS, whose optimum is among the fits to sets of `size` rows.

    `every_fit` lists those fits, in blocks. It is used where the sets are few enough.
    """
    if _is_large(given):
        polish = replace(search, final_steps=_affordable_steps(given) // 5)
        return settle(given, _random_attractors(given, rng, LTS)[:1], polish)[0]
    limit = EVERY_ELEMENTAL_FIT if size == given.p else EVERY_CHEBYSHEV_FIT
    if not _is_enumerable(given.n, size, limit):
        return _random_attractors(given, rng, search)
    winners = [best_by(given, coefs, search.criterion, 3) for coefs in every_fit(given) if len(coefs)]
    return settle(given, best_by(given, np.vstack(winners), search.criterion, 3), search)[0]


def _every_elemental_fit(given: RegressionInput) -> Iterator[Floats]:
    for subsets in all_subsets(given, given.p):
        yield fits_through(given, subsets[nonsingular(given.design.T[subsets])])


def _every_chebyshev_fit(given: RegressionInput) -> Iterator[Floats]:
    for subsets in all_subsets(given, given.p + 1):
        systems = equal_width_system(given, subsets, balancing_signs(given, subsets))
        usable = nonsingular(systems)
        yield solve_each(systems[usable], given.y[subsets[usable]])[:, :-1]


def _least_squares(given: RegressionInput, rows: Mask | None = None) -> Floats:
    return Decomposition(given, rows).refit(given, np.zeros(given.p))


def _added_fits(data: WorkingData, search: FitSearch) -> Floats:
    """Olive and Hawkins' two fits: OLS for consistency, and a shrunken attractor for high breakdown."""
    start = _least_squares(data, smallest(np.abs(data.y), data.coverage))
    search = LTS if _is_large(data) else search
    concentrated, _ = concentrate(data, start[None], search.criterion, search.final_step, steps=10)
    shrunken = (1 - SHRINK) * concentrated[0]
    # Shrink towards zero in the data's own units, not towards the median.
    shrunken[0] -= SHRINK * data.centres[-1] / data.unit / data.mixing[0, 0]
    return np.vstack([_least_squares(data), shrunken])


def _winner(data: WorkingData, coefs: Floats, search: FitSearch, power: int) -> WorkingFit:
    """The fit with the lowest criterion. That criterion is in the response's units to the given `power`."""
    values = evaluate(data, coefs, search.criterion)
    coef = best(coefs, values, 1)[0]
    residuals = data.residuals(coef)
    covered = half_set(data, residuals)
    return WorkingFit(data, coef, trimmed_scale(data, residuals), covered, np.nanmin(values), power)


def _adaptive_cover(given: RegressionInput, residuals: Floats) -> Mask:
    """The rows within ADAPTIVE_REACH, and always at least a half set."""
    sizes = np.abs(residuals)
    half_set_reach = trimming.smallest_sizes(residuals, given.coverage)[..., -1]
    reach = np.maximum(ADAPTIVE_REACH * median(sizes), half_set_reach)
    return sizes <= np.maximum(reach, TINY)[..., None]


def _adaptive(
    data: WorkingData, rng: np.random.Generator, search: FitSearch, refit: Refit, power: int
) -> WorkingFit:
    """Refit each attractor to the rows that it covers, until they stay the same.

    Sums over different numbers of rows cannot be compared, since covering fewer would always win.
    So the resulting fits compete on the criterion of the half set.
    """
    data.require_rows(2 * data.p + 1)
    coefs = _random_attractors(data, rng, replace(search, final_step=search.quick_step))
    for coef in coefs:
        covered = np.zeros((1, data.n), dtype=bool)
        for _ in range(ADAPTIVE_STEPS):
            residuals = data.residuals(coef[None])
            previous, covered = covered, _adaptive_cover(data, residuals)
            if np.array_equal(previous, covered):
                break
            coef += refit(data, covered, residuals)[0]
    coef = best_by(data, coefs, search.criterion, 1)[0]
    residuals = data.residuals(coef)
    covered = _adaptive_cover(data, residuals)
    sizes = np.abs(residuals[covered])
    variance = sizes @ sizes / max(len(sizes) - data.p, 1) / trimming.truncated_variance(ADAPTIVE_SHARE)
    return WorkingFit(data, coef, math.sqrt(variance), covered, np.sum(sizes**power), power)
