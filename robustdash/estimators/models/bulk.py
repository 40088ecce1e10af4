"""A fit to the bulk of the rows, which tests every row against the others.

It starts from a resistant fit, and keeps the rows near that. Then it refits those rows by least squares or maximum
likelihood, takes back any row that they predict, drops any that they don't, and repeats. So on clean data it ends as
the classical fit, and its test is the textbook one of studentised residuals.

The start resists wrong responses, but not rows with leverage. So it must be told which rows to start from.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.laws import rough_predictor
from robustdash.estimators.models.layout import Solution, SubjectTerms, solve
from robustdash.estimators.models.noise import (
    Assessment,
    Noise,
    Observed,
    Prediction,
    YesOrNo,
    fit_dispersion,
    fit_noise,
)
from robustdash.estimators.models.spread import rough_variances

# The start takes so many steps towards least absolute deviations, and then so many with Cauchy's weights.
ABSOLUTE_STEPS, CAUCHY_STEPS = 3, 4
# In the former a residual counts as at least so many standard deviations. In the latter, so many halve its weight.
LEAST_RESIDUAL, CAUCHY_REACH = 0.3, 2.0
# Counts and shares then take so many more in their own family.
FAMILY_STEPS = 4
# Their dispersion comes from residuals that are clipped at the first number, and normal ones then have this variance.
CLIP, CLIPPED_VARIANCE = 1.5, 0.778
# The rows within so many standard deviations of the start are kept at first.
NEAR = 2.7
# Rows stay out of the fit if the procedure of Benjamini and Hochberg (1995) rejects them at this level.
LEVEL = 0.02
# A fit in which only the rows change takes at least the first number of steps, and any other the second.
FEWEST_STEPS, FEWEST_SLOW_STEPS, MOST_STEPS = 2, 4, 12
YES_OR_NO_STEPS = 12
# Rows with more leverage than these leave and enter one at a time, since each changes what is expected of the others.
REMOTE_TO_LEAVE, REMOTE_TO_ENTER = 0.3, 0.6
# The least that 1 − h can be, which keeps a row that is alone from being divided by 0.
LEAST_ROOM = 1e-9
# A step changes the linear predictor of a count or a share by at most this.
LONGEST_STEP = 3.0
# Outside the normal family, the coefficients have a prior with this precision, which keeps them finite.
SHRINKAGE = 0.01
# A subject with at least so many rows, and an effect of over so many standard deviations, isn't shrunk like the rest.
OWN_ROWS, FAR_SUBJECT = 3, 3.0
# A subject's level is sought within about so many of the response's spreads.
FARTHEST_LEVEL = 1e4
# The variance of the subjects' effects is at least this share of a typical row's.
LEAST_SUBJECT_VARIANCE = 1e-4


@dataclass(frozen=True, eq=False)
class BulkFit:
    solution: Solution
    noise: Noise
    priors: Floats | None  # the prior variance of each subject's effects
    kept: Mask  # the rows in the fit
    predictor: Floats
    assessed: Assessment  # each row against the fit without it

    def assess(self, rows: Observed) -> Assessment:
        """Rows that had no part in the fit."""
        predictor, variance = self.solution.predictor(rows.layout), self.solution.variance(rows.layout)
        precisions, is_fitted = self.noise.working(rows, predictor)[1], np.zeros(len(predictor), dtype=bool)
        return self.noise.assess(rows, Prediction(predictor, variance, precisions, is_fitted, predictor))


class _Start(NamedTuple):
    predictor: Floats
    target: Floats
    precisions: Floats
    near: Mask


def _shrinkage(rows: Observed) -> float:
    return 0.0 if rows.family == "gaussian" else SHRINKAGE


def _first_priors(rows: Observed) -> Floats | None:
    """Responses come standardised, so a variance of 1 hardly shrinks a subject, unless all its rows are far."""
    if (subjects := rows.layout.subjects) is None:
        return None
    priors = np.ones((subjects.count, subjects.terms.shape[1]))
    least = np.full(subjects.count, FARTHEST_LEVEL)
    if rows.family == "gaussian":
        np.fmin.at(least, subjects.codes, np.abs(rows.y))
        has_own = np.bincount(subjects.codes, minlength=subjects.count) >= OWN_ROWS
        priors[has_own, 0] = np.maximum(least[has_own], 1) ** 2
    return priors


def _next_priors(subjects: SubjectTerms, solution: Solution, priors: Floats, precisions: Floats) -> Floats:
    """One step of MacKay's (1992) update for the variances of the effects, which a far subject inflates little."""
    assert solution.effects is not None
    squares, usual = np.square(solution.effects), priors.min(axis=0)
    determined = np.maximum(1 - solution.effect_variances() / priors, 0).sum(axis=0)
    variances = np.minimum(squares, FAR_SUBJECT**2 * usual).sum(axis=0) / np.maximum(determined, 1)
    variances = np.maximum(variances, LEAST_SUBJECT_VARIANCE / np.median(precisions[precisions > 0]))
    has_own = np.bincount(subjects.codes, precisions > 0, subjects.count) >= OWN_ROWS
    return np.where(has_own[:, None] & (squares > FAR_SUBJECT**2 * variances), squares, variances)


def _coefficient_count(rows: Observed, chosen: Mask) -> int:
    subjects = rows.layout.subjects
    own = len(np.unique(subjects.codes[chosen])) * subjects.terms.shape[1] if subjects else 0
    return rows.layout.terms.shape[1] + own


def _normal_start(rows: Observed, chosen: Mask) -> _Start:
    """A resistant fit to the `chosen` rows. A count or a share is put on the scale of its linear predictor."""
    if rows.family != "gaussian":
        rows = replace(
            rows, y=rough_predictor(rows.family, rows.y, rows.weights), weights=np.ones(len(rows.y))
        )
    y, priors, count = rows.y, _first_priors(rows), _coefficient_count(rows, chosen)
    precisions = rows.weights / np.median(rows.weights)
    # Responses that are far out on their own start with little weight, which spares many steps.
    robustness = 1 / np.maximum(np.abs(y - np.median(y[chosen])) / NEAR, 1)
    for step in range(1, ABSOLUTE_STEPS + CAUCHY_STEPS + 1):
        predictor = solve(rows.layout, y, chosen * precisions * robustness, priors).predictor(rows.layout)
        # The spread costs more than the fit, so it is renewed at every other step, and at the last.
        if step % 2:
            residuals = (y - predictor) * np.sqrt(rows.weights)
            precisions = 1 / rows.floored(
                rough_variances(rows.covariates(predictor), residuals, chosen, count), predictor
            )
        sizes = np.abs(y - predictor) * np.sqrt(precisions)
        if step <= ABSOLUTE_STEPS:
            robustness = 1 / np.maximum(sizes, LEAST_RESIDUAL)
        else:
            robustness = 1 / (1 + np.square(sizes / CAUCHY_REACH))
    return _Start(predictor, y, precisions, sizes <= NEAR)


def _step(rows: Observed, predictor: Floats, solution: Solution) -> Floats:
    """The solution's linear predictor. Outside the normal family, no row goes far in one step."""
    reached = solution.predictor(rows.layout)
    return (
        reached
        if rows.family == "gaussian"
        else np.clip(reached, predictor - LONGEST_STEP, predictor + LONGEST_STEP)
    )


def _counted_start(rows: Observed, chosen: Mask) -> _Start:
    predictor, priors = _normal_start(rows, chosen).predictor, _first_priors(rows)
    freedom = max(chosen.sum() - _coefficient_count(rows, chosen), chosen.sum() / 2)
    for step in range(FAMILY_STEPS + 1):
        noise = fit_dispersion(rows, predictor, chosen, CLIPPED_VARIANCE * freedom, cap=CLIP**2)
        target, precisions = noise.working(rows, predictor)
        if step < FAMILY_STEPS:
            sizes = np.abs(target - predictor) * np.sqrt(precisions)
            robustness = 1 / (1 + np.square(sizes / CAUCHY_REACH))
            solution = solve(rows.layout, target, chosen * precisions * robustness, priors, SHRINKAGE)
            predictor = _step(rows, predictor, solution)
    prediction = Prediction(predictor, np.zeros(len(predictor)), precisions, chosen, predictor)
    return _Start(predictor, target, precisions, np.abs(noise.assess(rows, prediction).deviates) <= NEAR)


def rejected(deviates: Floats) -> Mask:
    """The rows that the procedure of Benjamini and Hochberg rejects, but no more than half of them."""
    n, sizes = len(deviates), np.abs(deviates)
    largest = -np.sort(-sizes[sizes > -special.ndtri(LEVEL / 4)])[: n // 2]
    passing = np.flatnonzero(2 * special.ndtr(-largest) <= LEVEL * np.arange(1, len(largest) + 1) / n)
    return sizes >= largest[passing[-1]] if len(passing) else np.zeros(n, dtype=bool)


def _one_of_each(rows: Observed, candidates: Mask, priorities: Floats) -> Indices:
    """The candidate with the lowest priority, or one such for each subject."""
    found = np.flatnonzero(candidates)
    found = found[np.argsort(priorities[found], kind="stable")]
    if rows.layout.subjects is None:
        return found[:1]
    return found[np.unique(rows.layout.subjects.codes[found], return_index=True)[1]]


def _next_rows(rows: Observed, kept: Mask, allowed: Mask, deviates: Floats, hat: Floats) -> Mask:
    """The rows to keep in the next step. For a row that is out, `hat` has the leverage that it would have."""
    wanted = allowed.copy()
    wanted[allowed] = ~rejected(deviates[allowed])
    is_remote, sizes = hat > np.where(kept, REMOTE_TO_LEAVE, REMOTE_TO_ENTER), np.abs(deviates)
    changed = np.where(is_remote, kept, wanted)
    changed[_one_of_each(rows, is_remote & kept & ~wanted, -sizes)] = False
    changed[_one_of_each(rows, is_remote & ~kept & wanted, sizes)] = True
    return changed


def _left_out(
    target: Floats, predictor: Floats, variance: Floats, precisions: Floats, kept: Mask
) -> Prediction:
    """What the fit would predict for each row without that row."""
    room = np.where(kept, np.maximum(1 - variance * precisions, LEAST_ROOM), 1)
    without = np.where(kept, target - (target - predictor) / room, predictor)
    return Prediction(without, variance / room, precisions, kept, predictor)


def _start(rows: Observed, chosen: Mask) -> _Start:
    if rows.is_yes_or_no:
        flat = np.full(len(rows.y), special.logit((rows.y[chosen].sum() + 0.5) / (chosen.sum() + 1)))
        return _Start(flat, *YesOrNo().working(rows, flat), chosen)
    return _normal_start(rows, chosen) if rows.family == "gaussian" else _counted_start(rows, chosen)


def _fewest_steps(rows: Observed) -> int:
    if rows.is_yes_or_no:
        return YES_OR_NO_STEPS
    is_plain = rows.family == "gaussian" and not (rows.layout.subjects or rows.degree or rows.group_count > 1)
    return FEWEST_STEPS if is_plain else FEWEST_SLOW_STEPS


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # Rows that are left out may hold any values.
def fit_bulk(rows: Observed, chosen: Mask, allowed: Mask) -> BulkFit:
    """Fit the bulk of the `allowed` rows, starting from the `chosen` ones among them."""
    predictor, target, precisions, near = _start(rows, chosen)
    kept, priors, layout = near & allowed, _first_priors(rows), rows.layout
    for step in range(1, MOST_STEPS + 1):
        solution = solve(layout, target, kept * precisions, priors, _shrinkage(rows))
        predictor, variance = _step(rows, predictor, solution), solution.variance(layout)
        hat = np.where(
            kept, np.minimum(variance * precisions, 1 - LEAST_ROOM), 1 - 1 / (1 + variance * precisions)
        )
        noise = fit_noise(rows, predictor, hat, kept)
        assessed = noise.assess(rows, _left_out(target, predictor, variance, precisions, kept))
        following = _next_rows(rows, kept, allowed, assessed.deviates, hat)
        if step == MOST_STEPS or (step >= _fewest_steps(rows) and np.array_equal(following, kept)):
            break
        if layout.subjects and priors is not None:
            priors = _next_priors(layout.subjects, solution, priors, kept * precisions)
        kept, (target, precisions) = following, noise.working(rows, predictor)
    return BulkFit(solution, noise, priors, kept, predictor, assessed)
