"""The ways to read a response: on which scale, and in which family."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.formula.expressions import Expression, applied, column, constant
from robustdash.diagnosis.plan.coding import Cases
from robustdash.diagnosis.plan.column import Variable
from robustdash.diagnosis.plan.roles import has_word, is_whole
from robustdash.diagnosis.plan.specification import as_event, without_effects_of
from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.estimators.arrays import Floats, robust_spread
from robustdash.estimators.cells.values import MASS_HEIGHT, MASS_SHARE
from robustdash.tables.column import is_numeric

# A reading must have a place for all but this share of the responses, or all but one. The others may be errors.
STRAY_SHARE = 0.02
# A logarithm is nearly straight, and isn't tried, unless the values' outer twentieths differ by this factor.
LEAST_RATIO = 1.3
# Whole numbers may be counts if a twentieth of them are at most this. Larger counts look like measurements.
SMALL_COUNT = 15
# A floor or a ceiling is a point mass if it holds this share of the rows, and the others come within so many of
# their own spreads of it.
BOUND_SHARE, BOUND_REACH = 0.05, 1.0
FEWEST_AT_A_BOUND = 5
# A column gives the trials of a share if the chance that their products would be whole by accident is below this.
WHOLE_BY_CHANCE = 1e-6
# A name with one of these words adds confidence that a column gives the trials of a count.
TRIALS_WORD = "n|total|trials?|size|tested|exposed|treated|sampled|attempts"


def _nearly_all(holds: np.ndarray) -> bool:
    return bool(np.count_nonzero(~holds) <= max(STRAY_SHARE * len(holds), 1))


def logarithm(
    name: str, values: Floats, strays: bool = False, zeros_apart: bool = False
) -> Expression | None:
    """The column's logarithm, if it has one that bends. With zeros, about the least value above them is added first.

    With `strays`, a few values may have none. If the zeros are judged apart, less is added, to bend the others less.
    """
    holds = _nearly_all if strays else np.all
    if not (holds(values >= 0) and (values > 0).any()):
        return None
    least = values[values > 0].min()
    shift = (
        0.0
        if holds(values > 0)
        else min(10 ** np.floor(np.log10(least)), 1)
        if zeros_apart
        else float(f"{least:.1g}")
    )
    low, high = np.quantile(values + shift, [0.05, 0.95])
    shifted = applied("+", column(name), constant(shift)) if shift else column(name)
    return applied("log", shifted) if high > LEAST_RATIO * low else None


def point_mass(y: Floats) -> float | None:
    """A value that so many rows share that no spread about a fit could account for them, such as 0 among wages."""
    distinct, counts = np.unique(y, return_counts=True)
    value, (second, first) = distinct[counts.argmax()], np.sort(counts)[-2:]
    if first < max(MASS_HEIGHT * second, BOUND_SHARE * len(y), FEWEST_AT_A_BOUND):
        return None
    others = y[y != value]
    is_bound = _nearly_all(y >= value) or _nearly_all(y <= value)
    is_reached = np.quantile(np.abs(others - value), 0.05) <= BOUND_REACH * robust_spread(others)[1]
    return float(value) if first >= MASS_SHARE * len(y) or (is_bound and is_reached) else None


def yes_or_no(stated: Candidate, y: Floats) -> Candidate | None:
    """The logistic reading, if the response has two values. Among zeros and ones, a few others may be errors."""
    distinct = np.unique(y)
    if len(distinct) > 2:
        is_binary = _nearly_all((y == 0) | (y == 1)) and min(
            (y == 0).sum(), (y == 1).sum()
        ) > 2 * STRAY_SHARE * len(y)
        distinct = np.array([0.0, 1.0]) if is_binary else distinct
    if len(distinct) != 2:
        return None
    event = stated.with_response(as_event(stated.formula.response, *distinct))
    return replace(event, family="binomial", weights=None, spread_by=())


def _as_share(response: Variable, y: Floats, name: str, trials: Floats) -> Expression | None:
    """The response as a share of these trials, if it is such a share, a percentage or a number of successes."""
    own = column(response.name)
    if is_whole(y) and _nearly_all(y <= trials) and y.max() > 1:
        reaches_them = np.count_nonzero((y == trials) & (y > 1)) > 0 and np.ptp(trials) > 0
        if (reaches_them or has_word(name, TRIALS_WORD)) and (y <= trials).mean() > 1 - STRAY_SHARE / 2:
            return applied("/", own, column(name))
    for whole in (1, 100):
        inside = (y > 0) & (y < whole)
        successes, slack = (y * trials / whole)[inside], ((response.step / 2 + 1e-9) * trials / whole)[inside]
        are_whole = np.abs(successes - np.round(successes)) <= slack * (1 + 1e-6)
        by_chance = np.log(np.minimum(2 * slack, 1)).sum()
        if (
            _nearly_all((y >= 0) & (y <= whole))
            and _nearly_all(are_whole)
            and by_chance < np.log(WHOLE_BY_CHANCE)
        ):
            return own if whole == 1 else applied("/", own, constant(whole))
    return None


def _shares(stated: Candidate, response: Variable, cases: Cases, offered: list[str]) -> Iterator[Candidate]:
    y = cases.numbers(response.name)
    for name in [stated.weights] if stated.weights else offered:
        trials = cases.numbers(name) if is_numeric(cases.frame[name]) else np.zeros(1)
        are_trials = trials.min() >= 1 and trials.max() > 1 and is_whole(trials)
        if are_trials and (share := _as_share(response, y, name, trials)):
            # The trials stay a predictor only if there is no other.
            formula = without_effects_of(replace(stated.formula, response=share), (name,))
            formula = formula if formula.effects else replace(stated.formula, response=share)
            yield replace(stated, formula=formula, family="binomial", weights=name, spread_by=())


def readings(
    stated: Candidate, response: Variable, cases: Cases, offered: list[str], keeps_scale: bool
) -> tuple[list[Candidate], list[Candidate]]:
    """The readings to search, the plainest first, and some further scales to try on the best of those.

    Any of the `offered` columns may give the trials of a share.
    """
    y, own = cases.numbers(response.name), stated.formula.response
    if stated.family != "gaussian" or np.ptp(y) == 0:
        return [stated], []
    is_free = own.is_column and not (stated.formula.offsets or response.transformed)
    if is_free and (logistic := yes_or_no(stated, y)):
        return [logistic], []
    plain = replace(stated, point_mass=point_mass(y) if len(own.mentions) == 1 else None)
    if not is_free:
        return [plain], []
    first, further, is_positive = [plain], [], _nearly_all(y >= 0)
    is_whole_valued = is_positive and _nearly_all(y == np.round(y)) and response.step <= 1
    low = float(np.quantile(y, 0.05))
    is_count = is_whole_valued and low <= SMALL_COUNT
    # Counts that run down to 0 have a family of their own, which a scale could only imitate.
    keeps_scale |= is_count and plain.point_mass is None and low <= 1
    if not keeps_scale and (
        log := logarithm(response.name, y, strays=True, zeros_apart=plain.point_mass == 0)
    ):
        first.append(plain.with_response(log))
        further.append(plain.with_response(applied("sqrt", own)))
    if not keeps_scale and _nearly_all((y > 0) & (y < 1)):
        further.append(plain.with_response(applied("logit", own)))
    if is_count:
        first.append(replace(stated, family="count", spread_by=()))
    if is_positive:
        first += list(_shares(stated, response, cases, offered))[:2]
    return first, further
