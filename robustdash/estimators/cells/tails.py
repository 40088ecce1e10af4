"""How tail_heaviness a tail is, and how surprising a value is under it.

*Heaviness* is 1/ν of the Student t distribution with such a tail: 0 for normal data, ⅓ for t₃.
*Surprise* is the square of the normal deviate that would be as rare.
"""

from functools import cache

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import TINY, quantiles, spread_over_steps, usual_step

# Heaviness is read from the ratio of the absolute deviations in the tail to those in the shoulder, each
# averaged over these quantiles. The tail stops short of the errors that we are looking for.
SHOULDER_QUANTILES = np.linspace(0.4, 0.8, 20)
TAIL_QUANTILES = np.linspace(0.9, 0.98, 20)
# Student's t is tabulated at these values of heaviness, and interpolated between them.
HEAVINESS_GRID = np.linspace(1e-3, 1.5, 60)
# The lower limit of one column's estimate, and the upper limit of a pooled one.
LIGHTEST, MOST_HEAVINESS = -0.2, 0.5

# A second estimate caps the first. It compares the point with FAR_FROM of the rows beyond it to the point
# with FAR_ROWS rows beyond it. It is noisy, so it needs ROWS_FOR_FAR rows, and is multiplied by
# FAR_ALLOWANCE.
FAR_FROM, FAR_ROWS = 0.1, 4
ROWS_FOR_FAR, FAR_ALLOWANCE = 300, 1.2

# The standard error of one column's heaviness is this over √n.
HEAVINESS_ERROR = 1.5
# The true heaviness is taken to vary among a table's columns with at least this standard deviation.
COLUMNS_DIFFER = 0.08
# The common tail of a wide table's errors is read at the point with this share of them beyond it.
POOLED_SHARE = 0.002

# An anchored spread leaves this share of the sizes beyond the normal point for that share.
ANCHOR_SHARE = 0.04
# A quantile that describes a tail must have at least this many rows beyond it.
FEWEST_BEYOND = 3
# Capping normal sizes at the anchor lowers their root mean square, and this factor makes up for that.
CAPPING_CORRECTION = 1.05

# A lean is capped at MOST_LEAN, and drawn towards 0 as if by LEAN_ROWS rows that had none.
MOST_LEAN, LEAN_ROWS = 0.4, 100


def _tail_ratio(sizes: Floats) -> float:
    """The log of the ratio of tail to shoulder, for sorted sizes."""
    tail, shoulder = (
        quantiles(sizes, shares).mean() + TINY for shares in (TAIL_QUANTILES, SHOULDER_QUANTILES)
    )
    return float(np.log(tail / shoulder))


@cache
def _student_tables() -> tuple[Floats, Floats]:
    """For each heaviness of the grid: the `_tail_ratio` of Student's t, and its anchored spread."""
    freedom = 1 / HEAVINESS_GRID[:, None]
    tail, shoulder = (
        special.stdtrit(freedom, (1 + shares) / 2).mean(axis=1)
        for shares in (TAIL_QUANTILES, SHOULDER_QUANTILES)
    )
    anchor = special.stdtrit(freedom[:, 0], ANCHOR_SHARE / 2) / special.ndtri(ANCHOR_SHARE / 2)
    return np.log(tail / shoulder), anchor


def _far_heaviness(values: Floats) -> float:
    """The greatest heaviness that the far ends of sorted values allow.

    Errors can only raise it, so it is safe as a cap. It is low for a tail that is skewed but light.
    """
    shares = np.array([FAR_FROM, FAR_ROWS / len(values)])
    sides = np.abs(quantiles(values, [shares, 1 - shares]) - quantiles(values, 0.5)) + TINY
    points = special.stdtrit(1 / HEAVINESS_GRID[:, None], shares)
    ratio, ratios = (sides[:, 1] / sides[:, 0]).max(), points[:, 1] / points[:, 0]
    return FAR_ALLOWANCE * float(np.interp(ratio, ratios, HEAVINESS_GRID))


def heaviness(values: Floats) -> float:
    """The heaviness of sorted values. It is negative for a tail lighter than normal, so averages are
    unbiased.
    """
    smooth = spread_over_steps(values, usual_step(values))
    sizes = np.sort(np.abs(smooth - quantiles(smooth, 0.5)))
    ratio, ratios = _tail_ratio(sizes), _student_tables()[0]
    # Below the grid, the table is extended as a straight line.
    lighter = min(ratio - ratios[0], 0) * (HEAVINESS_GRID[1] - HEAVINESS_GRID[0]) / (ratios[1] - ratios[0])
    found = float(np.interp(ratio, ratios, HEAVINESS_GRID) + max(lighter, LIGHTEST))
    return min(found, _far_heaviness(smooth)) if found > 0 and len(sizes) >= ROWS_FOR_FAR else found


def heaviness_of_errors(deviates: Floats) -> float:
    """The heaviness of very many errors, each over its anchored spread. They show the far tail directly."""
    reach = np.quantile(np.abs(deviates), 1 - POOLED_SHARE)
    points = -special.stdtrit(1 / HEAVINESS_GRID, POOLED_SHARE / 2) / _student_tables()[1]
    return float(np.interp(reach, points, HEAVINESS_GRID))


def pooled_heaviness(estimates: Floats, counts: Floats) -> Floats:
    """Each column's heaviness, drawn towards the table's by empirical Bayes, since one column says little.

    `counts` has the number of values behind each estimate.
    """
    noise = HEAVINESS_ERROR**2 / counts
    between = max(float(np.var(estimates) - noise.mean()), COLUMNS_DIFFER**2)
    common = np.average(estimates, weights=1 / (noise + between))
    return np.clip(common + (estimates - common) * between / (between + noise), 0, MOST_HEAVINESS)


def anchored_spread(sizes: Floats, free_share: float = 1.0) -> float:
    """The standard deviation of a normal distribution whose tail starts where that of these sizes does.

    Only `free_share` of the rows can have a tail, because the others sit on a spike.
    """
    share = min(max(ANCHOR_SHARE, FEWEST_BEYOND / (free_share * len(sizes))), 0.5)
    sizes = np.sort(sizes)
    anchor = float(quantiles(sizes, 1 - free_share * share))
    from_anchor = anchor / -float(special.ndtri(share / 2))
    from_core = CAPPING_CORRECTION * float(np.sqrt(np.mean(np.minimum(sizes, anchor) ** 2)))
    # One quantile of a few rows is noisy, and too small a spread does more harm than too large a one.
    return max(from_anchor, from_core)


def lean(errors: Floats) -> float:
    """How much farther the upper tail reaches than both do on average, as a share; negative for the lower."""
    n = len(errors)
    share = min(max(ANCHOR_SHARE / 2, FEWEST_BEYOND / n), 0.25)
    low, high = quantiles(np.sort(errors), [share, 1 - share]).tolist()
    if not low < 0 < high:
        return 0.0
    return float(np.clip((high + low) / (high - low), -MOST_LEAN, MOST_LEAN)) * n / (n + LEAN_ROWS)


def surprise(deviates: Floats, tail_heaviness: Floats | float) -> Floats:
    """The surprise of errors over their anchored spread, by Wallace's (1959) approximation for t tails."""
    tail_heaviness = np.clip(tail_heaviness, HEAVINESS_GRID[0], 1)
    t = deviates * np.interp(tail_heaviness, HEAVINESS_GRID, _student_tables()[1])
    return (1 / tail_heaviness - 0.5) * np.log1p(tail_heaviness * t * t)


def size_for(target: float, tail_heaviness: Floats | float) -> Floats:
    """The inverse of `surprise`: the size of the deviate whose surprise is `target`."""
    tail_heaviness = np.clip(tail_heaviness, HEAVINESS_GRID[0], 1)
    return np.sqrt(np.expm1(target / (1 / tail_heaviness - 0.5)) / tail_heaviness) / np.interp(
        tail_heaviness, HEAVINESS_GRID, _student_tables()[1]
    )
