"""Yohai's MM-estimate: a bisquare S-estimate for the scale, then an efficient M-step."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from robustdash.estimators.arrays import Floats
from robustdash.estimators.regression.engine import Search, attractors, best, evaluate, settle
from robustdash.estimators.regression.least_squares import downhill_steps, grams, least_squares_step
from robustdash.estimators.regression.pena_yohai import first_stage
from robustdash.estimators.regression.result import WorkingFit, exact_fit
from robustdash.estimators.regression.working import TINY, Data, RegressionInput

S_TUNING = 1.54764  # half the rows may be bad
M_TUNING = 4.685061  # 95% as efficient as least squares for normal errors
SHORT = 0.05  # the root mean square move of a step that stays near its minimum, in reaches
BLENDS = (0.25, 0.06, 0.015, 0.0)  # shares of reweighting in a Newton step
LONG, WIDE = 2000, 51  # rows and coefficients, up to which `auto` is `mm`
FEWEST_STARTS, USUAL_STARTS, MOST_STARTS = 50, 150, 500  # the first is for wide data only
STARTS_PER_CLEAN = 9.3  # about log 10,000: so many clean starts are expected
WIDE_FINALISTS = 3
LONG_STRIDE = 2.5  # reweighting steps
LARGEST_SQUARE = 1e250  # leaves room to multiply by a precision
SCALE_STEPS, SCALE_TOLERANCE = 60, 5e-5  # the error that is left is about the cube of the tolerance
LEAST_SLOPE = 1e-9  # keeps Halley's step finite
M_TOLERANCE = 1e-12
LEAST_CURVATURE = 1e-13  # of the scaled Hessian, for standard errors to exist


def _closeness(residuals: Floats, reach: Floats | float) -> Floats:
    """1 − (r / reach)², or 0 beyond the reach. Its square is the bisquare weight; 1 − its cube is ρ."""
    result = residuals * (1 / reach)
    np.square(result, out=result)
    np.subtract(1.0, result, out=result)
    return np.maximum(result, 0.0, out=result)


def _loss(residuals: Floats, reach: Floats | float) -> Floats:
    closeness = _closeness(residuals, reach)
    return residuals.shape[-1] - np.vecdot(closeness * closeness, closeness)


def m_scale(given: RegressionInput, residuals: Floats) -> tuple[Floats, Floats]:
    """The s that solves Σρ(r / s) = (n − p) / 2, and its reach.

    Between rows the sum is a cubic in 1 / s², so Halley's method on that quantity needs only a few steps.
    """
    squares, closeness, weights = np.empty((3, *residuals.shape))  # fresh memory is slow, so take it once
    np.square(residuals, out=squares)
    if not squares.max() <= LARGEST_SQUARE:
        np.fmin(squares, LARGEST_SQUARE, out=squares)
    closeness[:] = squares
    closeness.partition(given.coverage - 1, axis=1)
    edge = closeness[:, given.coverage - 1]
    ceiling = 1 / np.maximum(edge, TINY**2)
    precision = np.where(edge > TINY**2, 0.2 * ceiling, ceiling)
    ones = np.ones(given.n)
    for _ in range(SCALE_STEPS):
        np.multiply(squares, -precision[:, None], out=closeness)
        closeness += 1.0
        np.maximum(closeness, 0.0, out=closeness)
        np.square(closeness, out=weights)
        first = np.vecdot(closeness, ones)  # the sums of the powers of the closeness
        second = np.vecdot(weights, ones)
        third = np.vecdot(weights, closeness)
        slope = 3 * (second - third) + LEAST_SLOPE
        newton = (third - (given.n + given.p) / 2) / slope
        bend = 3 * (first - 2 * second + third) / slope
        change = newton / np.clip(1 - newton * bend, 0.5, 2)
        previous, precision = precision, np.minimum(precision * np.maximum(1 + change, 0.25), ceiling)
        if np.abs(precision / previous - 1).max() < SCALE_TOLERANCE:
            break
    scales = 1 / (S_TUNING * np.sqrt(precision))
    return scales, S_TUNING * scales


def _reweighting_step(given: RegressionInput, residuals: Floats, reach: Floats) -> Floats:
    weights = _closeness(residuals, reach)
    return least_squares_step(given, np.square(weights, out=weights), residuals)


def _best_step(
    given: RegressionInput, residuals: Floats, reach: Floats, weights: Floats, steps: Floats
) -> Floats:
    """The first of `steps` is a reweighting step, which always gains, but slowly.

    The others count only if they move the fit a short way, so that they speed up the descent without
    jumping to another minimum.
    """
    losses = np.empty(steps.shape[:2])
    for k, step in enumerate(steps):
        moves = step @ given.design
        losses[k] = _loss(residuals - moves, reach)
        if k:
            moves /= reach
            lengths = np.vecdot(np.square(moves, out=moves), weights) / weights.sum(axis=1)
            losses[k, ~(lengths < SHORT**2)] = np.inf
    return steps[losses.argmin(axis=0), np.arange(len(residuals))]


def _accelerated_step(given: RegressionInput, residuals: Floats, reach: Floats) -> Floats:
    """The best of a reweighting step, a longer one, and Newton's step."""
    closeness = _closeness(residuals, reach)
    weights = closeness * closeness
    plain = least_squares_step(given, weights, residuals)
    newton = least_squares_step(given, weights, residuals, grams(given, 5 * weights - 4 * closeness))
    return _best_step(given, residuals, reach, weights, np.stack([plain, LONG_STRIDE * plain, newton]))


def _damped_step(given: RegressionInput, residuals: Floats, reach: Floats) -> Floats:
    """The best of a reweighting step, Newton's step, and blends of the two.

    Near a saddle Newton's step is useless and reweighting crawls, but a blend gets on.
    """
    closeness = _closeness(residuals, reach)
    weights = closeness * closeness
    gram = grams(given, weights)
    hessian = 5 * gram - 4 * grams(given, closeness)
    gradient = (weights * residuals) @ given.design.T
    blends = [downhill_steps(share * gram + (1 - share) * hessian, gradient) for share in BLENDS]
    plain = least_squares_step(given, weights, residuals, gram)
    return _best_step(given, residuals, reach, weights, np.stack([plain, *blends]))


S_SEARCH = Search(m_scale, _reweighting_step, _accelerated_step, quick_steps=1, finalists=5)


def _pena_yohai_starts(given: RegressionInput, most_directions: int) -> Floats:
    if given.n <= 2 * given.p:
        return np.empty((0, given.p))
    winner, others = first_stage(given, rounds=3, most_directions=most_directions)
    return np.vstack([winner, best(others, evaluate(given, others, m_scale), 10)])


def _m_step(data: Data, start: Floats, scale: float) -> Floats:
    reach = M_TUNING * scale

    def loss(given: RegressionInput, residuals: Floats) -> tuple[Floats, Floats]:
        return _loss(residuals, reach), np.full(len(residuals), reach)

    search = Search(loss, _reweighting_step, _accelerated_step, tolerance=M_TOLERANCE)
    return settle(data, start[None], search)[0][0]


def _covariance_root(data: Data, residuals: Floats, s_residuals: Floats, scale: float) -> Floats | None:
    """The sandwich of Croux, Dhaene and Hoorelbeke (2003), which allows for the estimated scale."""
    closeness = _closeness(residuals, M_TUNING * scale)
    psi, psi_slope = residuals / scale * closeness**2, closeness * (5 * closeness - 4)
    closeness = _closeness(s_residuals, S_TUNING * scale)
    rho, rho_slope = 1 - closeness**3, np.mean(6 * (1 - closeness) * closeness**2)

    hessian, scores = grams(data, psi_slope[None])[0], grams(data, psi[None] ** 2)[0]
    through_scale = data.design @ (psi_slope * residuals) / (scale * rho_slope * data.n)
    shared = np.outer(through_scale, data.design @ (psi * rho))
    middle = scores - shared - shared.T + np.sum(rho**2 - 0.25) * np.outer(through_scale, through_scale)

    lengths = np.sqrt(np.abs(hessian.diagonal()))
    sizes = np.outer(lengths, lengths)
    if not (np.isfinite(middle / sizes).all() and np.linalg.eigvalsh(hessian / sizes)[0] > LEAST_CURVATURE):
        return None
    values, vectors = np.linalg.eigh(middle / sizes)
    root = np.linalg.solve(hessian / sizes, vectors * np.sqrt(np.maximum(values, 0.0)))
    return scale * root / lengths[:, None]


def _starts(p: int) -> int:
    """Few predictors need few starts: enough that one is clean, 9,999 times in 10,000, with half the rows bad."""
    enough = math.ceil(STARTS_PER_CLEAN * 2 ** min(p, 10))
    return min(max(enough, USUAL_STARTS), MOST_STARTS)


def mm(data: Data, rng: np.random.Generator) -> WorkingFit:
    more_starts = partial(_pena_yohai_starts, most_directions=data.p)
    return _from_s_estimate(data, attractors(data, rng, S_SEARCH, _starts(data.p), more_starts)[0])


def auto(data: Data, rng: np.random.Generator) -> WorkingFit:
    """`mm`, with a quicker search on long or wide data. `mm` keeps its own, so that a seed repeats its fit."""
    if data.n <= LONG and data.p <= WIDE:
        return mm(data, rng)
    # Among so many predictors a random start is hardly ever clean, however many are drawn.
    starts = min(_starts(data.p), max(_starts(data.p) * WIDE // data.p, FEWEST_STARTS))
    finalists = S_SEARCH.finalists if data.p <= WIDE else WIDE_FINALISTS
    search = replace(S_SEARCH, final_step=_damped_step, finalists=finalists)
    more_starts = partial(_pena_yohai_starts, most_directions=WIDE)
    return _from_s_estimate(data, attractors(data, rng, search, starts, more_starts)[0])


def _from_s_estimate(data: Data, start: Floats) -> WorkingFit:
    s_residuals = data.residuals(start)
    if exact := exact_fit(data, start, data.coverage):
        coef, on_fit = exact
        return WorkingFit(data, coef, 0.0, on_fit, objective=0.0, covariance_root=np.zeros((data.p, 1)))
    scale = float(m_scale(data, s_residuals[None])[0][0])
    coef = _m_step(data, start, scale)
    residuals = data.residuals(coef)
    root = _covariance_root(data, residuals, s_residuals, scale)
    notes = () if root is not None else ("Too few rows support some coefficient to give standard errors.",)
    weights = _closeness(residuals, M_TUNING * scale) ** 2
    return WorkingFit(data, coef, scale, weights, scale, covariance_root=root, notes=notes)
