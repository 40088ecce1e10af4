"""Fits that cover about half the rows, or as many more as fit: LTS and its relatives."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from robustdash.estimators.arrays import Floats, Mask, median, smallest
from robustdash.estimators.regression import trimming
from robustdash.estimators.regression.engine import Search, attractors, best, concentrate, evaluate, settle
from robustdash.estimators.regression.least_squares import Decomposition, solve_each
from robustdash.estimators.regression.result import WorkingFit
from robustdash.estimators.regression.simplex import balancing_signs, levelled_system
from robustdash.estimators.regression.starts import all_subsets, fits_through, nonsingular
from robustdash.estimators.regression.swapping import swapped
from robustdash.estimators.regression.trimming import LMS, LTA, LTS, Refit, half_set, trimmed_scale
from robustdash.estimators.regression.working import TINY, Data, RegressionInput

ADAPTIVE_REACH = 6.0  # in median absolute residuals: the thesis's k = 36
ADAPTIVE_SHARE = 0.999948  # of normal errors lie within that reach
ADAPTIVE_STEPS = 20
SHRINK = 0.01  # Olive and Hawkins' attractor is made smaller by this share

FEW_ROWS, MANY_ROWS = 200, 2_000
FEWEST_STARTS, MOST_STARTS = 500, 5000
LTS_FINALISTS = 50  # on few rows
# Budgets, in rough counts of operations. A Chebyshev fit costs about three times as much as an elemental one.
EVERY_LTS_START, EVERY_ELEMENTAL_FIT, EVERY_CHEBYSHEV_FIT = 300_000, 20_000_000, 6_000_000
STARTS_BUDGET, STEPS_BUDGET, SIMPLEX_BUDGET = 2_000_000, 10_000_000, 300_000


def lts(data: Data, rng: np.random.Generator, swap: bool = False) -> WorkingFit:
    coefs = lts_attractors(data, rng)
    if swap:
        coefs = np.array([swapped(data, coef) for coef in coefs[: LTS.finalists]])
    return _lowest(data, coefs, LTS, power=2)


def clts(data: Data, rng: np.random.Generator) -> WorkingFit:
    return _lowest(data, np.vstack([lts_attractors(data, rng)[:1], _added_fits(data, LTS)]), LTS, power=2)


def lta(data: Data, rng: np.random.Generator) -> WorkingFit:
    coefs = _finalists(data, rng, LTA, data.p, _elemental_fits)
    return _lowest(data, np.vstack([coefs, _added_fits(data, LTA)]), LTA, power=1)


def lms(data: Data, rng: np.random.Generator) -> WorkingFit:
    coefs = _finalists(data, rng, LMS, data.p + 1, _chebyshev_fits)
    return _lowest(data, np.vstack([coefs, _added_fits(data, LMS)]), LMS, power=2)


def lats(data: Data, rng: np.random.Generator) -> WorkingFit:
    return _adaptive(data, rng, LTS, trimming.squares_refit, power=2)


def lata(data: Data, rng: np.random.Generator) -> WorkingFit:
    return _adaptive(data, rng, LTA, trimming.l1_refit, power=1)


def lts_attractors(given: RegressionInput, rng: np.random.Generator) -> Floats:
    if not is_enumerable(given.n, given.p, EVERY_LTS_START):
        return _attractors(given, rng, LTS, LTS_FINALISTS)
    starts = np.vstack(list(_elemental_fits(given)))
    finalists = best(
        *concentrate(given, starts, LTS.criterion, LTS.quick_step, LTS.quick_steps), LTS_FINALISTS
    )
    return best(*settle(given, finalists, LTS), LTS.finalists)


def is_enumerable(n: int, size: int, limit: int) -> bool:
    """Whether it is cheap to try a fit to every set of `size` rows."""
    return n <= MANY_ROWS and math.comb(n, size) * (n + 2 * size * size) <= limit


def _attractors(
    given: RegressionInput, rng: np.random.Generator, search: Search, finalists: int = 10
) -> Floats:
    """Small data has many local minima, and can afford more starts. Large data needs less polish."""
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
    search: Search,
    size: int,
    every_fit: Callable[[RegressionInput], Iterable[Floats]],
) -> Floats:
    if _is_large(given):
        polish = replace(search, final_steps=_affordable_steps(given) // 5)
        return settle(given, _attractors(given, rng, LTS)[:1], polish)[0]
    limit = EVERY_ELEMENTAL_FIT if size == given.p else EVERY_CHEBYSHEV_FIT
    if not is_enumerable(given.n, size, limit):
        return _attractors(given, rng, search)
    winners = [
        best(coefs, evaluate(given, coefs, search.criterion), 3) for coefs in every_fit(given) if len(coefs)
    ]
    coefs = np.vstack(winners)
    return settle(given, best(coefs, evaluate(given, coefs, search.criterion), 3), search)[0]


def _elemental_fits(given: RegressionInput) -> Iterator[Floats]:
    for subsets in all_subsets(given, given.p):
        yield fits_through(given, subsets[nonsingular(given.design.T[subsets])])


def _chebyshev_fits(given: RegressionInput) -> Iterator[Floats]:
    for subsets in all_subsets(given, given.p + 1):
        systems = levelled_system(given, subsets, balancing_signs(given, subsets))
        usable = nonsingular(systems)
        yield solve_each(systems[usable], given.y[subsets[usable]])[:, :-1]


def _least_squares(given: RegressionInput, rows: Mask | None = None) -> Floats:
    return Decomposition(given, rows).refit(given, np.zeros(given.p))


def _added_fits(data: Data, search: Search) -> Floats:
    """Olive and Hawkins' two fits: OLS for consistency, and a shrunken attractor for high breakdown."""
    start = _least_squares(data, smallest(np.abs(data.y), data.coverage))
    search = LTS if _is_large(data) else search
    attractor = concentrate(data, start[None], search.criterion, search.final_step, 10)[0][0]
    shrunken = (1 - SHRINK) * attractor
    # Shrink towards zero in the data's own units, not towards the median.
    shrunken[0] -= SHRINK * data.centres[-1] / data.unit / data.mixing[0, 0]
    return np.vstack([_least_squares(data), shrunken])


def _lowest(data: Data, coefs: Floats, search: Search, power: int) -> WorkingFit:
    values = evaluate(data, coefs, search.criterion)
    coef = best(coefs, values, 1)[0]
    residuals = data.residuals(coef)
    covered = half_set(data, residuals)
    return WorkingFit(data, coef, trimmed_scale(data, residuals), covered, np.nanmin(values), power)


def _adaptive_cover(given: RegressionInput, residuals: Floats) -> Mask:
    sizes = np.abs(residuals)
    half = trimming.smallest_sizes(residuals, given.coverage)[..., -1]
    return sizes <= np.maximum(np.maximum(ADAPTIVE_REACH * median(sizes), half), TINY)[..., None]


def _adaptive(data: Data, rng: np.random.Generator, search: Search, refit: Refit, power: int) -> WorkingFit:
    """Refit each attractor to the rows that it covers, until they stay the same.

    Sums over different numbers of rows cannot be compared, since covering fewer would always win.
    So the resulting fits compete on the criterion of the half set.
    """
    data.require_rows(2 * data.p + 1)
    coefs = _attractors(data, rng, replace(search, final_step=search.quick_step))
    for coef in coefs:
        covered = np.zeros((1, data.n), dtype=bool)
        for _ in range(ADAPTIVE_STEPS):
            residuals = data.residuals(coef[None])
            previous, covered = covered, _adaptive_cover(data, residuals)
            if np.array_equal(previous, covered):
                break
            coef += refit(data, covered, residuals)[0]
    coef = best(coefs, evaluate(data, coefs, search.criterion), 1)[0]
    residuals = data.residuals(coef)
    covered = _adaptive_cover(data, residuals)
    sizes = np.abs(residuals[covered])
    variance = sizes @ sizes / max(len(sizes) - data.p, 1) / trimming.truncated_variance(ADAPTIVE_SHARE)
    return WorkingFit(data, coef, math.sqrt(variance), covered, np.sum(sizes**power), power)
