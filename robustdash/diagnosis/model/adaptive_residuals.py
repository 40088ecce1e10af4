"""The normal model's residuals, with cutoffs and a spread that allow for what the residuals are really like."""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.model.calibration import Cutoffs, chi_square, cutoffs
from robustdash.diagnosis.model.scores import JointResiduals, Residuals, Spreads
from robustdash.diagnosis.model.simulation import Task, per_row
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.relation_search import RULE_SHARE
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.hidden_groups import FEWEST_IN_GROUP, find_far_region
from robustdash.estimators.cells.jumps import beyond_jumps
from robustdash.estimators.cells.residuals import group_factors, spread_by_fitted, tail_allowance
from robustdash.estimators.cells.tails import anchored_spread

# The residuals' spread and tail are estimated from at most this many rows.
RESIDUALS_SAMPLED = 20_000
# A group of residuals that stands apart is sought among at most this many rows.
RESIDUALS_SEARCHED = 1000
# A category's levels get spreads of their own if one has over this many times the usual spread, as it would
# in another unit.
GROSSLY = 5
# Rows that stand apart must stay outliers, so the cutoff rises to at most this share of their least residual.
JUST_INSIDE = 0.99


def _apart_and_trusted(values: Floats, leverage: Mask, limits: Cutoffs) -> tuple[Mask, Indices]:
    """The rows whose residuals lie beyond a jump, and a sample of the rows that show what the tail is like.

    The sample leaves out the former, and rows with leverage, unless together they are half the rows or more.
    """
    order = np.argsort(np.abs(values))
    sampled = np.zeros(len(values), dtype=bool)
    sampled[evenly(order, RESIDUALS_SAMPLED)] = True
    found, _ = find_far_region(
        values[None, evenly(order, RESIDUALS_SEARCHED)], lambda n, p: limits.outlier, SEARCH_SEED
    )
    apart = beyond_jumps(values, sampled) | (found.holds(values[None]) if found else False)
    apart &= np.abs(values) > limits.outlier
    trusted = order[~(apart | leverage)[order]]
    return apart, evenly(trusted if 2 * len(trusted) > len(order) else order, RESIDUALS_SAMPLED)


def _level_factors(values: Floats, plan: Plan, settings: Settings) -> tuple[str, Floats] | None:
    """A column of levels, and for each row the factor by which its level's spread differs; or None.

    The levels are the groups that the user named, or else those of a category whose spreads differ grossly.
    """
    sample = evenly(np.argsort(np.abs(values)), RESIDUALS_SAMPLED)
    if groups := plan.named_groups:
        return settings.by[0], group_factors(values, groups.codes, len(groups.levels), sample)
    candidates = [
        (name, np.maximum(group_factors(values, codes, int(codes.max()) + 1, sample), 1))
        for name, codes in zip(plan.choice.categories, plan.levels, strict=True)
    ]
    widest = max(candidates, key=lambda each: each[1].max(), default=None)
    return widest if widest and widest[1].max() > GROSSLY else None


def _raised(
    limits: Cutoffs, sizes: Floats, trusted: Indices, apart: Mask, dimension: int, settings: Settings
) -> Cutoffs:
    """The cutoffs, raised as far as the tail of the `trusted` rows' residuals is heavier than a normal one."""
    tails = np.array([settings.borderline_level, per_row(settings.outlier_level, len(sizes))])
    inflation = max(limits.borderline / chi_square(dimension, settings.borderline_level), 1)
    allowance = tail_allowance(sizes[trusted], dimension, tails, inflation)
    borderline, outlier = allowance * [limits.borderline, limits.outlier]
    if apart.sum() >= FEWEST_IN_GROUP:  # one or two far rows may be the tail itself
        outlier = min(outlier, max(JUST_INSIDE * sizes[apart].min(), limits.outlier))
    return Cutoffs(float(min(borderline, outlier)), float(outlier))


def _without_exactness(scores: Residuals, plan: Plan, settings: Settings) -> Residuals:
    """The residuals of an exact fit, with a spread and cutoffs like those of any other fit.

    This is for a fit that too many rows miss. It is no rule, however exactly the others lie on it.
    """
    limits = cutoffs(Task("regression", scores.method), len(plan.rows), len(plan.terms), settings)
    spread = anchored_spread(np.abs(scores.values)) or 1.0
    fit = replace(scores.fit, exact=False, notes=())
    return replace(scores, values=scores.values / spread, cutoffs=limits, fit=fit, spreads=Spreads(spread))


def adapt_residuals(
    scores: Residuals | JointResiduals, plan: Plan, leverage: Mask, settings: Settings
) -> Residuals | JointResiduals:
    """The residuals over a spread that may vary by level and by fitted value, with cutoffs that suit their
    tail.
    """
    if isinstance(scores, Residuals) and scores.fit.exact:
        if scores.fit.outliers.mean() <= 1 - RULE_SHARE:
            return scores
        scores = _without_exactness(scores, plan, settings)
    if isinstance(scores, JointResiduals) and scores.method != "auto":  # a published rule stays as published
        return scores
    by_level = _level_factors(scores.values, plan, settings) if isinstance(scores, Residuals) else None
    values = scores.values / by_level[1] if by_level else scores.values
    apart, trusted = _apart_and_trusted(values, leverage, scores.cutoffs)
    if isinstance(scores, Residuals):
        fitted = scores.fit.fitted
        if by_fitted := spread_by_fitted(values, fitted, trusted):
            # If errors grow with the fitted value, a jump may show only after dividing by their spread.
            apart, trusted = _apart_and_trusted(values / by_fitted(fitted), leverage, scores.cutoffs)
            by_fitted = spread_by_fitted(values, fitted, trusted)
        values = values / by_fitted(fitted) if by_fitted else values
        scores = replace(scores, spreads=replace(scores.spreads, by_level=by_level, by_fitted=by_fitted))
    limits = _raised(scores.cutoffs, np.abs(values), trusted, apart, len(plan.responses), settings)
    return replace(scores, values=values, cutoffs=limits, heavy_tails=limits != scores.cutoffs)
