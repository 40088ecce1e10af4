"""A spread and cutoffs that allow for what a regression's residuals are really like."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.cutoffs import Cutoffs, chi_square, cutoffs, per_row
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.plan.relations.linear import RELATION_SHARE
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.regression.result import (
    JointResult,
    LinearResult,
    RegressionResult,
    SingleResult,
    Spreads,
)
from robustdash.diagnosis.settings import SEARCH_SEED
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.hidden_groups import FEWEST_IN_GROUP, find_far_region
from robustdash.estimators.cells.jumps import beyond_jumps, beyond_tail_jump
from robustdash.estimators.cells.residuals import group_factors, spread_by_fitted, tail_allowance
from robustdash.estimators.cells.tails import anchored_spread

# The residuals' spread and tail are estimated from at most this many rows.
RESIDUALS_SAMPLED = 20_000
# A group of residuals that stands apart is sought among at most this many rows.
RESIDUALS_SEARCHED = 1000
# A category's levels get spreads of their own if one has over this many times the usual spread, as it would
# in another unit.
GROSSLY = 5
# Heavy tails raise a cutoff by at most this factor. Any more, and a gross error could pass for a tail.
MOST_ALLOWANCE = 1.4
# Sizes are counted in so many bands around the cutoff, each this many times as far out as the last. One is a valley
# if a later one has this many times its rows.
BANDS, BAND, VALLEY = 12, 1.5, 2
# Rows that stand apart must stay outliers, so the cutoff rises to at most this share of their least residual.
JUST_INSIDE = 0.99
# A row lies on the fit if its standardised residual is below this.
ON_THE_FIT = 0.1


def _beyond_a_valley(sizes: Floats, cutoff: float) -> Mask:
    """The rows beyond a stretch of sizes that has far fewer rows than a later one. A tail only thins out."""
    edges = cutoff * BAND ** np.arange(-1, BANDS)
    counts = np.histogram(sizes, edges)[0]
    later = np.maximum.accumulate(counts[::-1])[::-1]
    valleys = np.flatnonzero(later >= VALLEY * counts + FEWEST_IN_GROUP)
    # Rows in the valley itself may be the near side of those beyond it, but they can't be told from a tail.
    return sizes > (edges[valleys[0] + 1] if len(valleys) else np.inf)


def _apart_and_trusted(values: Floats, leverage: Mask, limits: Cutoffs) -> tuple[Mask, Indices]:
    """The rows whose residuals lie beyond a jump, and a sample of the rows that show what the tail is like.

    The sample leaves out the former, and rows with leverage, unless together they are half the rows or more.
    """
    sizes = np.abs(values)
    order = np.argsort(sizes)
    sampled = np.zeros(len(values), dtype=bool)
    sampled[evenly(order, RESIDUALS_SAMPLED)] = True
    searched = values[None, evenly(order, RESIDUALS_SEARCHED)]
    found, _ = find_far_region(searched, lambda n, p: limits.outlier, SEARCH_SEED)
    apart = beyond_jumps(values, sampled) | (found.holds(values[None]) if found else False)
    apart |= _beyond_a_valley(sizes, limits.outlier) | beyond_tail_jump(sizes, sampled)
    apart &= sizes > limits.outlier
    trusted = order[~(apart | leverage)[order]]
    return apart, evenly(trusted if 2 * len(trusted) > len(order) else order, RESIDUALS_SAMPLED)


def _spread_by_level(values: Floats, design: Design) -> Callable[[Design], Floats] | None:
    """A function that gives, for any rows, the factor by which the spread of each one's level differs; or None.

    The levels are the groups that the user named, or else those of a category whose spreads differ grossly.
    """
    sample = evenly(np.argsort(np.abs(values)), RESIDUALS_SAMPLED)

    def of_levels(codes: Indices) -> Floats:
        first_rows = np.unique(codes, return_index=True)[1]
        return group_factors(values, codes, len(first_rows), sample)[first_rows]

    if design.groups:
        factors = of_levels(design.groups.codes)
        return lambda rows: factors[rows.groups.codes if rows.groups else 0]
    candidates = {name: np.maximum(of_levels(codes), 1) for name, codes in design.levels.items()}
    widest = max(candidates, key=lambda name: candidates[name].max(), default=None)
    if widest is None or candidates[widest].max() <= GROSSLY:
        return None
    return lambda rows: candidates[widest][rows.levels[widest]]


def _spread_within(sizes: Floats, cutoff: float) -> float:
    """The standard deviation of the sizes that lie within `cutoff` times that same standard deviation, or 1 if more."""
    ordered, spread = np.sort(sizes), 1.0
    roots = np.sqrt(np.cumsum(np.square(ordered)) / np.arange(1, len(ordered) + 1))
    while (wider := roots[max(np.searchsorted(ordered, cutoff * spread) - 1, 0)]) > spread:
        spread = float(wider)
    return spread


def _past_the_widest_gap(sizes: Floats, low: float, high: float) -> float:
    """The size that ends the widest gap between `low` and `high`. The rows from there on go with the far group."""
    ends = np.append(np.sort(sizes[(sizes > low) & (sizes < high)]), high)
    return float(ends[np.diff(np.log(ends), prepend=np.log(low)).argmax()])


def _allowing_for_tails(result: RegressionResult, trusted: Indices, apart: Mask) -> RegressionResult:
    """The result with its cutoffs raised, as far as the `trusted` rows' tail is heavier than a normal one."""
    limits, settings = result.cutoffs, result.fits.settings
    sizes, dimension = np.abs(result.values), len(result.design.responses)
    tails = np.array([settings.borderline_level, per_row(settings.outlier_level, len(sizes))])
    inflation = max(limits.borderline / chi_square(dimension, settings.borderline_level), 1)
    allowance = tail_allowance(sizes[trusted], dimension, tails, inflation)
    borderline, outlier = np.minimum(allowance, MOST_ALLOWANCE) * [limits.borderline, limits.outlier]
    # With such a tail, a robust scale describes only the peak. The rows that are no outliers spread more widely.
    is_peaked = allowance[1] > MOST_ALLOWANCE
    widening = (
        _spread_within(sizes[trusted] / np.sqrt(dimension), outlier / np.sqrt(dimension))
        if is_peaked
        else 1.0
    )
    if apart.sum() >= FEWEST_IN_GROUP:  # One or two far rows may be the tail itself.
        nearest = JUST_INSIDE * _past_the_widest_gap(sizes, limits.outlier, sizes[apart].min())
        widening = float(np.clip(nearest / limits.outlier, 1, widening))
        outlier = np.clip(nearest / widening, limits.outlier, outlier)
    raised = Cutoffs(float(min(borderline, outlier)), float(outlier))
    return replace(
        result,
        values=result.values / widening,
        cutoffs=raised,
        heavy_tails=result.heavy_tails or raised != limits,
        widening=result.widening * widening,
    )


def _without_exactness(result: LinearResult) -> LinearResult:
    """The residuals of an exact fit, with a spread and cutoffs like those of any other fit.

    This is for a fit that too many rows miss. It is no rule, however exactly the others lie on it.
    """
    n, p = result.design.matrix.shape
    limits = cutoffs(result.task, n, p, result.fits.settings)
    spread = anchored_spread(np.abs(result.values)) or 1.0
    fit = replace(result.fit, exact=False, notes=())
    return replace(result, values=result.values / spread, cutoffs=limits, fit=fit, spreads=Spreads(spread))


def _with_spreads(result: LinearResult, leverage: Mask) -> tuple[LinearResult, Mask, Indices]:
    """The residuals over a spread that may vary by level and by fitted value, and `_apart_and_trusted` for them."""
    by_level, fitted = _spread_by_level(result.values, result.design), result.fit.fitted
    values = result.values / by_level(result.design) if by_level else result.values
    apart, trusted = _apart_and_trusted(values, leverage, result.cutoffs)
    if by_fitted := spread_by_fitted(values, fitted, trusted):
        # If errors grow with the fitted value, a jump may show only after dividing by their spread.
        apart, trusted = _apart_and_trusted(values / by_fitted(fitted), leverage, result.cutoffs)
        by_fitted = spread_by_fitted(values, fitted, trusted)
    values = values / by_fitted(fitted) if by_fitted else values
    spreads = Spreads(result.spreads.common, by_level, by_fitted)
    return replace(result, values=values, spreads=spreads), apart, trusted


def is_a_rule(result: RegressionResult) -> bool:
    """Whether nearly all rows lie exactly on the fit, so that the others are outliers whatever their size."""
    return (
        isinstance(result, LinearResult)
        and result.fit.exact
        and result.fit.outliers.mean() <= 1 - RELATION_SHARE
    )


def _is_a_needle(result: RegressionResult) -> bool:
    """Whether the spread is that of some rows which lie very close to the fit, and says nothing of the others.

    Either it leaves half the rows beyond the lower cutoff, or half lie on the fit and yet too many miss it.
    """
    sizes, limits = np.abs(result.values), result.cutoffs
    middle, too_many_miss = np.median(sizes), np.mean(sizes > limits.outlier) > 1 - RELATION_SHARE
    return bool(middle > limits.borderline or (middle < ON_THE_FIT and too_many_miss))


def adapt_residuals(result: RegressionResult, leverage: Mask) -> RegressionResult:
    """The result with a spread that may vary from row to row, and with cutoffs that suit the residuals' tail."""
    if result.judged:
        if result.judged.judge.fitted.rows.is_yes_or_no:  # There is no tail.
            return result
        apart, trusted = _apart_and_trusted(result.values, leverage, result.cutoffs)
    elif isinstance(result, LinearResult):
        if is_a_rule(result):
            return result
        inexact = _without_exactness(result) if result.fit.exact else result
        result, apart, trusted = _with_spreads(inexact, leverage)
    elif isinstance(result, JointResult) and result.method == "auto":
        apart, trusted = _apart_and_trusted(result.values, leverage, result.cutoffs)
    else:  # Any other keeps its own cutoffs, as a published rule must.
        return result
    if isinstance(result, SingleResult) and _is_a_needle(result):
        widening = max(anchored_spread(np.abs(result.values)), 1)
        result = replace(result, values=result.values / widening, widening=widening, heavy_tails=True)
        apart, trusted = _apart_and_trusted(result.values, leverage, result.cutoffs)
    return _allowing_for_tails(result, trusted, apart)
