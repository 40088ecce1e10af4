"""The search behind every high-breakdown fit: many starts, concentration steps, and a criterion."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression.starts import elemental_fits, subsample
from robustdash.estimators.regression.working import RegressionInput, batches
from robustdash.progress import checkpoint

# (problem, residuals) -> for each fit, its value (lower is better) and the reach: the size of residual
# up to which a row counts in the next step.
Criterion = Callable[[RegressionInput, Floats], tuple[Floats, Floats]]
# (problem, residuals, reaches) -> a change of coefficients for each fit.
Step = Callable[[RegressionInput, Floats, Floats], Floats]

GROUPS, GROUP_ROWS, GROUP_ROWS_PER_COLUMN = 5, 400, 10
GROUP_WINNERS = 10  # fits that go on from each group
POOL_STEPS = 2  # on the pooled rows, and again on a sample
POOL_GROWTH = 10  # so many times as large
TOLERANCE = 1e-10  # a smaller relative gain ends the steps
SAME_VALUE = 1e-9  # fits whose values differ by a smaller share have one attractor
LEAST_GAIN = 1e-12  # a smaller relative gain is rounding error


@dataclass(frozen=True)
class Search:
    criterion: Criterion
    quick_step: Step  # applied to every start
    final_step: Step  # applied to the finalists until they settle
    quick_steps: int = 2
    finalists: int = 10
    final_steps: int = 200
    tolerance: float = TOLERANCE
    strides: tuple[float, ...] = (1.0,)  # the finalists settle with steps of each of these lengths in turn


def evaluate(given: RegressionInput, coefs: Floats, criterion: Criterion) -> Floats:
    parts = batches(len(coefs), given.n)
    return np.concatenate([criterion(given, given.residuals(coefs[part]))[0] for part in parts])


def concentrate(
    given: RegressionInput,
    coefs: Floats,
    criterion: Criterion,
    step: Step,
    steps: int,
    tolerance: float = TOLERANCE,
) -> tuple[Floats, Floats]:
    """Take up to `steps` steps from each fit, never uphill. Returns the fits and their criterion values."""
    coefs, values = coefs.copy(), np.empty(len(coefs))
    for part in batches(len(coefs), given.n):
        moving = np.arange(len(coefs))[part]
        residuals = given.residuals(coefs[part])
        values[part], reaches = criterion(given, residuals)
        for _ in range(steps):
            checkpoint()
            before = values[moving]
            trial = coefs[moving] + step(given, residuals, reaches[:, None])
            residuals = given.residuals(trial)
            after, reaches = criterion(given, residuals)
            better = after <= before
            coefs[moving[better]], values[moving[better]] = trial[better], after[better]
            gaining = after < before * (1 - tolerance)
            if not gaining.all():
                moving, residuals, reaches = moving[gaining], residuals[gaining], reaches[gaining]
            if not len(moving):
                break
    return coefs, values


def best(coefs: Floats, values: Floats, count: int) -> Floats:
    """The `count` best distinct fits, best first. Many starts share an attractor, and so a value."""
    order = np.argsort(values, kind="stable")
    ranked = values[order]
    distinct = np.append(True, ranked[1:] > ranked[:-1] * (1 + SAME_VALUE))
    return coefs[order[distinct][:count]]


def recentre_levels(given: RegressionInput, coefs: Floats, criterion: Criterion) -> Floats:
    """Move each level of a category to the middle of its rows, wherever the criterion gains.

    Concentration cannot do this: once a small level is fitted through an outlier, or through none
    of its rows, the good rows have no weight with which to pull it back.
    """
    if not len(given.levels):
        return coefs
    coefs = coefs.copy()
    for coef in coefs:
        residuals = given.residuals(coef)
        value = criterion(given, residuals[None])[0][0]
        typical = np.partition(np.abs(residuals), given.coverage - 1)[given.coverage - 1]
        for direction, rows in zip(given.levels, given.level_rows, strict=True):
            checkpoint()
            own = np.sort(residuals[rows])
            if not len(own):
                continue
            for shift in {own[(len(own) - 1) // 2], own[len(own) // 2]}:
                if abs(shift) > typical:
                    trial = residuals - shift * (direction @ given.design)
                    trial_value = criterion(given, trial[None])[0][0]
                    if trial_value < value * (1 - LEAST_GAIN):
                        coef += shift * direction
                        residuals, value = given.residuals(coef), trial_value
                        break
    return coefs


def _lengthened(step: Step, stride: float) -> Step:
    return lambda given, residuals, reaches: stride * step(given, residuals, reaches)


def settle(given: RegressionInput, coefs: Floats, search: Search) -> tuple[Floats, Floats]:
    """Take each fit to its attractor."""
    for stride in search.strides * (2 if len(given.levels) else 1):
        coefs = recentre_levels(given, coefs, search.criterion)
        step = _lengthened(search.final_step, stride)
        coefs, values = concentrate(
            given, coefs, search.criterion, step, search.final_steps, search.tolerance
        )
    return coefs, values


def attractors(
    given: RegressionInput,
    rng: np.random.Generator,
    search: Search,
    starts: int,
    more_starts: Callable[[RegressionInput], Floats] | None = None,
) -> Floats:
    """The best attractors of `starts` elemental starts, best first.

    On large data the starts are tried in small random groups of rows, and fewer and fewer of them
    go on to more and more rows (Rousseeuw and Van Driessen 2006), so time is linear in n.
    """

    def screen(rows: RegressionInput, coefs: Floats, steps: int, keep: int) -> Floats:
        return best(*concentrate(rows, coefs, search.criterion, search.quick_step, steps), keep)

    group_size = max(GROUP_ROWS, GROUP_ROWS_PER_COLUMN * given.p)
    pool = subsample(given, rng, GROUPS * group_size)
    # The flat fit through the median is exact for a response that is mostly tied.
    fixed = [np.zeros((1, given.p))] + ([more_starts(pool)] if more_starts else [])
    if given.n <= 1.5 * group_size:
        coefs = np.vstack([elemental_fits(given, rng, starts), *fixed])
        coefs = screen(given, coefs, search.quick_steps, 4 * search.finalists)
    else:
        groups = [subsample(given, rng, group_size) for _ in range(GROUPS)]
        winners = [
            screen(group, elemental_fits(group, rng, starts // GROUPS), search.quick_steps, GROUP_WINNERS)
            for group in groups
        ]
        coefs = np.vstack(winners + fixed)
    coefs = screen(pool, recentre_levels(pool, coefs, search.criterion), POOL_STEPS, search.finalists)

    if given.n > pool.n:
        larger = subsample(given, rng, POOL_GROWTH * pool.n)
        coefs = screen(larger, recentre_levels(larger, coefs, search.criterion), POOL_STEPS, search.finalists)
        coefs = best(coefs, evaluate(given, coefs, search.criterion), 2 if larger is given else 1)
    return best(*settle(given, coefs, search), search.finalists)
