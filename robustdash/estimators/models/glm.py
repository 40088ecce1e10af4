"""Logistic, binomial and count regression, by maximum likelihood and robustly.

Every fit here solves Σ score·x = 0 by Fisher's scoring. They differ only in a row's score.

| Fit                         | Score                                                                 |
|-----------------------------|-----------------------------------------------------------------------|
| Maximum likelihood          | The residual                                                          |
| Robust, for yes or no       | That of Bianco and Yohai, as Croux and Haesbroeck (2003) tuned it     |
| Robust, for counts or shares | Huber's function of the Pearson residual (Cantoni and Ronchetti 2001) |

Neither robust score resists a row with leverage. So those fits start without the rows that RMVN puts far out among the
predictors, as Olive and Hawkins (2007) suggest, and take back the ones that they then predict.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.models.laws import Law, expected, law_of, mean_slope, rough_predictor
from robustdash.estimators.models.study import (
    Influence,
    Study,
    StudyFit,
    clustered_root,
    hc3_root,
    jackknifed,
    room_left,
    subject_freedom,
)
from robustdash.estimators.regression.inputs import WorkingData, independent_columns, standardise
from robustdash.estimators.regression.least_squares import moved_rows, null_space
from robustdash.estimators.regression.result import CUTOFF, correlations_from
from robustdash.estimators.scatter import fit_scatter
from robustdash.progress import checkpoint

# The tuning constants that the authors recommend.
HUBER, BIANCO_YOHAI = 1.345, 0.5
# Scoring ends when no linear predictor moves by more than this, or after so many steps.
SETTLED, MOST_STEPS = 1e-8, 200
# Under separation some predictors move by about 1 at every step, without end. They are let go once they pass this size.
# It is well short of the size at which rounding would hide their information.
ENDLESS = 18.0
# A robust score fades sooner, so a robust fit may be separated once a predictor passes this.
STEEP = 13.0
# A step moves the typical row's linear predictor by at most this.
LONGEST_STEP = 2.0
START_STEPS = 8
# The dispersion is estimated so many times, from at most so many rows, and by so many bisections.
DISPERSION_ROUNDS, DISPERSION_ROWS, HALVINGS = 2, 5000, 16
DISPERSIONS = {"count": (1e-8, 100.0), "binomial": (1e-8, 0.95)}
# Overdispersion is allowed for if a test finds it at this level.
OVERDISPERSION_LEVEL = 0.05
# A row has leverage if so few normal rows lie as far out. It is taken back if its response is within so many deviates.
LEVERAGE_SHARE, PREDICTED = 0.01, 2.5
# Distances are measured in the columns with at least so many distinct values among so many of their first rows.
FEWEST_VALUES, FIRST_ROWS = 10, 1000


class Scores(NamedTuple):
    """For each row, its score, the expected rate at which that falls as the predictor grows, and its variance."""

    values: Floats
    slopes: Floats
    variances: Floats


Scorer = Callable[[Floats], Scores]  # takes the linear predictor


def _law(study: Study, predictor: Floats, dispersion: float = 0.0) -> tuple[Law, Floats]:
    return law_of(study.family, expected(study.family, predictor), study.y, study.weights, dispersion)


def _frequencies(study: Study) -> Floats | float:
    """What each row's score is multiplied by. A binomial row's trials are part of its law instead."""
    return study.weights if study.family == "count" else 1.0


def _likelihood_scores(study: Study, predictor: Floats) -> Scores:
    law, k = _law(study, predictor)
    information = _frequencies(study) * law.variance
    return Scores(_frequencies(study) * (k - law.mean), information, information)


def bianco_yohai_weights(chance: Floats) -> Floats:
    """What their estimator multiplies a row's residual by. It is 1 for even odds, and falls towards certainty."""

    def loss_slope(chance_of_outcome: Floats) -> Floats:
        return np.exp(-np.sqrt(np.maximum(-np.log(chance_of_outcome), BIANCO_YOHAI)))

    weights = (1 - chance) * loss_slope(chance) + chance * loss_slope(1 - chance)
    return weights / loss_slope(np.array(0.5))


def _bianco_yohai_scores(study: Study, predictor: Floats) -> Scores:
    chance = expected("binomial", predictor)
    weights, variance = bianco_yohai_weights(chance), chance * (1 - chance)
    return Scores(weights * (study.y - chance), weights * variance, weights * weights * variance)


def _huber_scores(study: Study, dispersion: float, predictor: Floats) -> Scores:
    law, k = _law(study, predictor, dispersion)
    moments, unit = law.huber_moments(HUBER), mean_slope(study.family, law) / np.sqrt(law.variance)
    centred = np.clip(law.pearson_residuals(k), -HUBER, HUBER) - moments.mean
    weighted = _frequencies(study) * unit
    variances = np.maximum(moments.square - moments.mean**2, 0)
    return Scores(
        weighted * centred, weighted * unit * np.maximum(moments.slope, 0), weighted * unit * variances
    )


def _inverse(design: Floats, weights: Floats) -> Floats:
    """The inverse of X′WX. Whatever the weighted rows leave open gets 0, and so stays as it is."""
    gram = (design * weights) @ design.T
    lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    return linalg.pinvh(gram / lengths / lengths[:, None], rtol=1e-13) / lengths / lengths[:, None]


@dataclass(frozen=True)
class _Solved:
    coef: Floats  # in working units
    predictor: Floats
    scores: Scores  # with 0 for a row that isn't fitted
    separated: Mask  # the rows whose predictors grow without end


def _solve(study: Study, data: WorkingData, scorer: Scorer, kept: Mask, coef: Floats) -> _Solved:
    """Fisher's scoring on the `kept` rows, from `coef`."""
    design, stride, previous = data.design, 1.0, np.zeros(data.n)
    for _ in range(MOST_STEPS):
        checkpoint()
        predictor = coef @ design + study.offset
        # A row whose expected value overflows on the way has no say in that step.
        scores = Scores(*(np.nan_to_num(each * kept, posinf=0, neginf=0) for each in scorer(predictor)))
        step = _inverse(design, scores.slopes) @ (design @ scores.values)
        moves = step @ design
        is_endless = (np.abs(predictor - study.offset) > ENDLESS) & (
            moves * predictor > 0.1 * np.abs(predictor) / ENDLESS
        )
        if np.abs(moves[kept & ~is_endless]).max(initial=0) < SETTLED:
            break
        # A step that turns back has overshot, so the later ones are shorter.
        stride = stride / 2 if (scores.slopes * moves) @ previous < 0 else min(stride * 1.5, 1)
        typical = np.sqrt(np.average(moves * moves, weights=scores.slopes + 1e-300))
        coef, previous = coef + stride * min(1, LONGEST_STEP / typical) * step, moves
    return _Solved(coef, predictor, scores, kept & is_endless)


def _start(study: Study, data: WorkingData, kept: Mask, steps: int) -> Floats:
    """Least squares on the scale of the predictor, with so many `steps` towards least absolute deviations."""
    target, weights = rough_predictor(study.family, study.y, study.weights) - study.offset, kept.astype(float)
    for _ in range(steps + 1):
        coef = _inverse(data.design, weights) @ (data.design @ (weights * target))
        sizes = np.abs(target - coef @ data.design)
        weights = kept / np.maximum(sizes, 0.1 * sizes[kept].mean() + 1e-12)
    return coef


def _unbounded(study: Study, data: WorkingData, solved: _Solved, kept: Mask) -> Mask | None:
    """The coefficients that the rows which aren't separated leave open, or None if no row is separated."""
    if not solved.separated.any():
        return None
    others = kept & (np.abs(solved.predictor - study.offset) < ENDLESS)
    open_directions = null_space(data.design[:, others]) if others.any() else np.eye(data.p)
    if not moved_rows(data.design, open_directions).any():
        return None
    sizes = np.abs(data.unscaled(open_directions.T)).max(axis=1) / np.append(1, 1 / data.spreads[:-1])
    return sizes > 1e-6 * sizes.max()


def _concluded(
    method: str, study: Study, data: WorkingData, solved: _Solved, root: Floats, weights: Floats
) -> StudyFit:
    """The fit in the user's units. `root` is that of the covariance, unless the rows come in clusters."""
    freedom, root = np.full(data.p, np.inf), data.unscaled(root)
    if study.subjects is not None:
        root = clustered_root(data.unscaled(_pulls(data, solved).T).T, study.subjects)
        root = root if method == "ols" else jackknifed(root, study.X, study.subjects)
        freedom = subject_freedom(study.X, study.subjects)
    unbounded, errors = _unbounded(study, data, solved, weights > 0), np.hypot.reduce(root, axis=1)
    errors[(freedom < 1) | (False if unbounded is None else unbounded)] = np.nan
    fitted, law, k = expected(study.family, solved.predictor), *_law(study, solved.predictor)
    return StudyFit(
        method=method,
        coef=data.original_coef(solved.coef),
        fitted=fitted,
        residuals=study.y - fitted,
        scale=1.0,
        outliers=np.abs(law.deviance_residuals(k)) > CUTOFF,
        weights=weights,
        objective=float(np.sum(_frequencies(study) * law.deviance(k))),
        std_errors=errors,
        correlations=correlations_from(root),
        exact=False,
        notes=(),
        predictor=solved.predictor,
        freedom=freedom,
        label="Maximum likelihood (ML)" if method == "ols" else "Robust fit",
        unbounded=unbounded,
    )


def _with_dispersion(fit: StudyFit, dispersion: float) -> StudyFit:
    """The fit with an estimated dispersion, for which its intervals need the t distribution."""
    spare = np.count_nonzero(fit.weights) - len(fit.coef)
    return replace(fit, dispersion=dispersion, freedom=np.minimum(fit.freedom, spare)) if dispersion else fit


def _pulls(data: WorkingData, solved: _Solved) -> Floats:
    """Each row's first-order effect on each working coefficient."""
    return (data.design * solved.scores.values).T @ _inverse(data.design, solved.scores.slopes)


def _hat(data: WorkingData, solved: _Solved) -> Floats:
    inverse = _inverse(data.design, solved.scores.slopes)
    return solved.scores.slopes * np.vecdot(data.design.T @ inverse, data.design.T)


def _model_root(data: WorkingData, solved: _Solved) -> Floats:
    """The root of the covariance, if the responses vary as their law says."""
    return _inverse(data.design, solved.scores.slopes) @ (data.design * np.sqrt(solved.scores.variances))


def _most_likely(study: Study) -> tuple[WorkingData, _Solved, float]:
    """The fit by maximum likelihood, and Pearson's estimate of its dispersion if that is significantly above 1."""
    data = standardise(study.X, np.zeros(len(study.y))).uncapped()
    everything = np.ones(len(study.y), dtype=bool)
    solved = _solve(
        study, data, partial(_likelihood_scores, study), everything, _start(study, data, everything, 0)
    )
    pearson = float(np.sum(np.square(solved.scores.values) / solved.scores.variances))
    is_overdispersed = (
        not study.is_yes_or_no and special.chdtrc(data.n - data.p, pearson) < OVERDISPERSION_LEVEL
    )
    return data, solved, pearson / (data.n - data.p) if is_overdispersed else 1.0


@np.errstate(all="ignore")
def maximum_likelihood(study: Study, hc3: bool = False) -> StudyFit:
    """The fit of R's `glm`. With overdispersion, its errors are those of the quasi-Poisson or quasi-binomial family."""
    data, solved, ratio = _most_likely(study)
    root = (
        hc3_root(_pulls(data, solved), _hat(data, solved))
        if hc3
        else np.sqrt(ratio) * _model_root(data, solved)
    )
    return _with_dispersion(_concluded("ols", study, data, solved, root, np.ones(data.n)), ratio - 1)


@np.errstate(all="ignore")
def glm_influence(study: Study) -> Influence:
    data, solved, ratio = _most_likely(study)
    (law, k), hat = _law(study, solved.predictor), _hat(data, solved)
    room, information = room_left(hat), solved.scores.slopes
    cook = np.square(solved.scores.values / room) / information * hat / (ratio * data.p)
    # R measures the change by the deviance residuals, and divides it by their spread without the row.
    residuals = np.sqrt(_frequencies(study)) * law.deviance_residuals(k)
    inverse = _inverse(data.design, information)
    moves = data.unscaled(inverse @ (data.design * np.sqrt(information) * residuals / room)).T
    spreads = np.sqrt((residuals @ residuals - residuals**2 / room) / (data.n - data.p - 1))
    return Influence(hat, cook, moves / spreads[:, None] / data.original_errors(_model_root(data, solved)))


@np.errstate(all="ignore")
def working_values(study: Study, fit: StudyFit) -> tuple[Floats, Floats]:
    """The residuals on the scale of the linear predictor, and the information that each row has about that."""
    scores = _likelihood_scores(study, fit.predictor)
    return scores.values / scores.slopes, scores.slopes


@np.errstate(all="ignore")
def deviance_residuals(study: Study, fit: StudyFit) -> Floats:
    law, k = _law(study, fit.predictor)
    return law.deviance_residuals(k)


def _has_leverage(X: Floats) -> Mask:
    """The rows that are far out in the columns that take many values."""
    measured = X[:, [len(np.unique(column[:FIRST_ROWS])) >= FEWEST_VALUES for column in X.T]]
    with suppress(DataError):  # There may be no such columns, or no distances in them.
        measured = measured[:, independent_columns(measured)]
        distances = fit_scatter(measured, "rmvn", common_scale=True).distances
        return distances**2 > special.chdtri(measured.shape[1], LEVERAGE_SHARE)
    return np.zeros(len(X), dtype=bool)


def _huber_dispersion(study: Study, predictor: Floats, kept: Mask, coefficients: int) -> float:
    """The dispersion at which the squares of Huber's function have their expected sum, or 0 if chance explains them."""
    rows = np.flatnonzero(kept)
    rows = rows[np.lexsort((study.y[rows], predictor[rows]))][:: -(-len(rows) // DISPERSION_ROWS)]
    sample, room = study.take(rows), 1 - coefficients / kept.sum()

    def excesses(dispersion: float) -> Floats:
        law, k = _law(sample, predictor[rows], dispersion)
        return (
            np.minimum(np.square(law.pearson_residuals(k)), HUBER**2) - room * law.huber_moments(HUBER).square
        )

    if (at_none := excesses(0.0)).sum() < -special.ndtri(OVERDISPERSION_LEVEL) * at_none.std() * np.sqrt(
        len(rows)
    ):
        return 0.0
    low, high = np.log(DISPERSIONS[study.family])
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if excesses(np.exp(middle)).sum() > 0 else (low, middle)
    return float(np.exp(high))


def _robustly(study: Study, data: WorkingData, kept: Mask, coef: Floats) -> tuple[_Solved, float]:
    """The robust fit to the `kept` rows, and its dispersion."""
    if study.is_yes_or_no:
        return _solve(study, data, partial(_bianco_yohai_scores, study), kept, coef), 0.0
    for _ in range(DISPERSION_ROUNDS):
        dispersion = _huber_dispersion(study, coef @ data.design + study.offset, kept, data.p)
        solved = _solve(study, data, partial(_huber_scores, study, dispersion), kept, coef)
        coef = solved.coef
    return solved, dispersion


@np.errstate(all="ignore")
def robust_glm(study: Study, held_out: Mask | None = None) -> StudyFit:
    """The robust fit, which does without any rows that are `held_out`."""
    data = standardise(study.X, np.zeros(len(study.y)))
    allowed = np.ones(data.n, dtype=bool) if held_out is None else ~held_out
    kept = allowed & ~_has_leverage(study.X)
    # A row stays if a coefficient can't do without it.
    kept |= allowed & moved_rows(data.design, null_space(data.design[:, kept]))
    start = _start(study, data, kept, 0 if study.is_yes_or_no else START_STEPS)
    solved, dispersion = _robustly(study, data, kept, start)
    if (far := allowed & ~kept).any():
        # A fit that only their absence separates says nothing about them.
        is_separated = solved.separated.any()
        law, k = _law(study.take(far), solved.predictor[far], dispersion)
        root, terms = _model_root(data, solved), data.design[:, far].T
        doubt = np.vecdot(terms @ (root @ root.T), terms)
        widening = np.sqrt(1 + doubt * np.square(mean_slope(study.family, law)) / law.variance)
        kept[far] = is_separated | (np.abs(law.deviates(k)) <= PREDICTED * widening)
        solved, dispersion = _robustly(study, data, kept, start if is_separated else solved.coef)
    law, k = _law(study, solved.predictor, dispersion)
    if study.is_yes_or_no:
        weights = np.minimum(bianco_yohai_weights(law.mean) + (np.abs(k - law.mean) < 0.5), 1)
    else:
        weights = np.minimum(HUBER / np.abs(law.pearson_residuals(k)), 1)
    fit = _concluded("auto", study, data, solved, _model_root(data, solved), np.where(kept, weights, 0))
    is_steep = np.abs(solved.predictor - study.offset)[kept].max() > STEEP
    if is_steep and (unbounded := maximum_likelihood(study.take(kept)).unbounded) is not None:
        unbounded = unbounded if fit.unbounded is None else unbounded | fit.unbounded
        assert fit.std_errors is not None
        fit = replace(fit, unbounded=unbounded, std_errors=np.where(unbounded, np.nan, fit.std_errors))
    return _with_dispersion(fit, dispersion)
