"""The search behind every high-breakdown fit: many starts, concentration steps, and a criterion.

A *concentration step* refits the rows that the current fit suits best. Repeated steps lead from a *start* to
its *attractor*. An *elemental* start is the exact fit through p rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression.inputs import RegressionInput, blocks
from robustdash.estimators.regression.starts import elemental_fits, subsample
from robustdash.progress import checkpoint

# A criterion takes the regression and a line of residuals for each fit. It returns each fit's value, of which
# lower is better, and its *reach*: the size of residual up to which a row counts in the next step.
Criterion = Callable[[RegressionInput, Floats], tuple[Floats, Floats]]
# A step takes the regression, the residuals and the reaches. It returns each fit's change of coefficients.
Step = Callable[[RegressionInput, Floats, Floats], Floats]

# On large data the starts are tried in so many random groups. Each has GROUP_ROWS rows, or
# GROUP_ROWS_PER_COLUMN for each column if that is more, and sends on its best GROUP_WINNERS fits.
GROUPS = 5
GROUP_ROWS, GROUP_ROWS_PER_COLUMN = 400, 10
GROUP_WINNERS = 10
# Those fits take POOL_STEPS steps on a pool of as many rows as all the groups have, and as many again on a
# sample that is POOL_GROWTH times as large.
POOL_STEPS = 2
POOL_GROWTH = 10
# A step that lowers the criterion by a smaller share than this is the last.
TOLERANCE = 1e-10
# Fits whose values differ by a smaller share than this have the same attractor.
SAME_VALUE = 1e-9
# A gain of a smaller share than this is rounding error.
LEAST_GAIN = 1e-12


@dataclass(frozen=True)
class FitSearch:
    """What a method minimises, and the steps by which it gets there."""

    criterion: Criterion
    quick_step: Step  # applied to every start
    final_step: Step  # applied to the finalists until they settle
    quick_steps: int = 2
    finalists: int = 10
    final_steps: int = 200
    tolerance: float = TOLERANCE
    strides: tuple[float, ...] = (1.0,)  # the finalists settle with steps of each of these lengths in turn


def evaluate(given: RegressionInput, coefs: Floats, criterion: Criterion) -> Floats:
    """The criterion's value for each fit."""
    parts = blocks(len(coefs), given.n)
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
    for part in blocks(len(coefs), given.n):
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


def best_by(given: RegressionInput, coefs: Floats, criterion: Criterion, count: int) -> Floats:
    """Like `best`, for fits whose values of the criterion are not yet known."""
    return best(coefs, evaluate(given, coefs, criterion), count)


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
        half_set_reach = np.partition(np.abs(residuals), given.coverage - 1)[given.coverage - 1]
        for direction, rows in zip(given.levels, given.level_rows, strict=True):
            checkpoint()
            level_residuals = np.sort(residuals[rows])
            if not len(level_residuals):
                continue
            # Try the middle residual, or both middle ones if their number is even.
            for shift in {
                level_residuals[(len(level_residuals) - 1) // 2],
                level_residuals[len(level_residuals) // 2],
            }:
                if abs(shift) > half_set_reach:
                    trial = residuals - shift * (direction @ given.design)
                    trial_value = criterion(given, trial[None])[0][0]
                    if trial_value < value * (1 - LEAST_GAIN):
                        coef += shift * direction
                        residuals, value = given.residuals(coef), trial_value
                        break
    return coefs


def _lengthened(step: Step, stride: float) -> Step:
    return lambda given, residuals, reaches: stride * step(given, residuals, reaches)


def settle(given: RegressionInput, coefs: Floats, search: FitSearch) -> tuple[Floats, Floats]:
    """Take each fit to its attractor. Returns the fits and their criterion values."""
    rounds = 2 if len(given.levels) else 1
    for stride in search.strides * rounds:
        coefs = recentre_levels(given, coefs, search.criterion)
        step = _lengthened(search.final_step, stride)
        coefs, values = concentrate(
            given, coefs, search.criterion, step, search.final_steps, search.tolerance
        )
    return coefs, values


def attractors(
    given: RegressionInput,
    rng: np.random.Generator,
    search: FitSearch,
    starts: int,
    more_starts: Callable[[RegressionInput], Floats] | None = None,
) -> Floats:
    """The best attractors of `starts` elemental starts, best first.

    On large data the starts are tried in small random groups of rows, and fewer and fewer of them
    go on to more and more rows (Rousseeuw and Van Driessen 2006), so time is linear in n.
    """

    def screen(rows: RegressionInput, coefs: Floats, steps: int, keep: int) -> Floats:
        """The best `keep` fits, after so many quick steps on these rows."""
        coefs, values = concentrate(rows, coefs, search.criterion, search.quick_step, steps)
        return best(coefs, values, keep)

    group_size = max(GROUP_ROWS, GROUP_ROWS_PER_COLUMN * given.p)
    pool = subsample(given, rng, GROUPS * group_size)
    # The flat fit through the median is exact for a response that is mostly tied.
    added_starts = [np.zeros((1, given.p))]
    if more_starts:
        added_starts.append(more_starts(pool))
    if given.n <= 1.5 * group_size:
        coefs = np.vstack([elemental_fits(given, rng, starts), *added_starts])
        coefs = screen(given, coefs, search.quick_steps, 4 * search.finalists)
    else:
        groups = [subsample(given, rng, group_size) for _ in range(GROUPS)]
        winners = [
            screen(group, elemental_fits(group, rng, starts // GROUPS), search.quick_steps, GROUP_WINNERS)
            for group in groups
        ]
        coefs = np.vstack(winners + added_starts)
    coefs = screen(pool, recentre_levels(pool, coefs, search.criterion), POOL_STEPS, search.finalists)

    if given.n > pool.n:
        larger = subsample(given, rng, POOL_GROWTH * pool.n)
        coefs = screen(larger, recentre_levels(larger, coefs, search.criterion), POOL_STEPS, search.finalists)
        coefs = best_by(given, coefs, search.criterion, 2 if larger is given else 1)
    return best(*settle(given, coefs, search), search.finalists)
