"""The *strays* of a level: a few values beyond its own tail, which lie among those of another level.

The two levels must not overlap otherwise. The evidence for strays is a sum of log likelihood ratios and penalties,
whose weights were chosen on simulated levels, and on published tables with and without wrong labels.
"""

import numpy as np

from robustdash.diagnosis.checks.other_cells import mid_ranks
from robustdash.diagnosis.checks.problem import WIDESPREAD_SHARE
from robustdash.diagnosis.checks.thresholds import FEWEST_ALIKE
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import FEWEST_VALUES, TINY, quantiles, spread_over_steps

# A level needs this many rows, and as many values show how fast it thins out.
LEVEL_ROWS = 12
# At most this share of a level's rows may be strays, at either end.
MOST_STRAYS = 0.14
# At most this share of the other level's values, or else one, may lie among the level's own.
MOST_OVERLAP = 0.02
# A stray that has passed less than this share of the other level's values is at their fringe, which tells against it.
FRINGE = 0.125
# Strays need this much evidence, and half as much once it is discounted.
STRAY_EVIDENCE = 6.0


def evened(values: Floats, step: float) -> Floats:
    """A level's sorted values with their ties spread over one step, and on the log scale if they are skewed."""
    values = spread_over_steps(values, step)
    low, middle, high = quantiles(values, [1 / 5, 1 / 2, 4 / 5])
    is_skewed = low > 0 and high - middle > 2 * (middle - low)
    return np.log(np.maximum(values, TINY * low)) if is_skewed else values


def tail_evidence(values: Floats) -> Floats:
    """For each count from 1, the evidence that so many of the highest sorted values are not of the others' tail.

    The tail is taken to be exponential. The evidence is the log likelihood ratio for a longer one in those alone.
    """
    values = values - values[0]
    most = min(MOST_STRAYS * len(values), max(WIDESPREAD_SHARE * len(values), FEWEST_VALUES))
    counts = np.arange(1, int(most) + 1)
    lasts, sums = len(values) - 1 - counts, np.cumsum(values)
    depth = min(LEVEL_ROWS, lasts[-1] // 2)
    scales = (sums[lasts] - sums[lasts - depth]) / depth - values[lasts - depth]
    ratios = ((sums[-1] - sums[lasts]) / counts - values[lasts]) / np.maximum(scales, TINY * values[-1])
    # The tail's own scale is uncertain too, since it comes from so few values.
    pooled = (counts * ratios + depth) / (counts + depth)
    evidence = (counts + depth) * np.log(pooled) - counts * np.log(ratios)
    # The nearest must be clear of the tail by itself, or the farthest would carry it along.
    is_clear = values[lasts + 1] - values[lasts] > scales / 2
    return np.where((ratios > 2) & is_clear, evidence, -np.inf)


def without_strays(theirs: Floats, even: Floats, ours: Floats) -> Floats:
    """A level's sorted values, without any that lie clearly below its tail and well among `ours`.

    `even` is the level once `evened`.
    """
    evidence = tail_evidence(-even[::-1])
    count = int(evidence.argmax()) + 1 if evidence.max() > STRAY_EVIDENCE / 2 else 0
    return theirs[min(count, int(np.searchsorted(theirs, quantiles(ours, 1 - MOST_STRAYS)))) :]


def stray_range(ours: Floats, even: Floats, theirs: Floats, tries: int) -> tuple[float, float]:
    """The range of the strays above a level, which is empty if there are none. All the values are sorted.

    `even` is the level once `evened`, and `tries` is the number of columns and other levels that are searched.
    """
    margin = float(np.ptp(quantiles(theirs, [MOST_STRAYS, 1 - MOST_STRAYS]))) / 2
    within = int(
        np.searchsorted(ours, theirs[-1] + margin, "right")
    )  # Any beyond are wrong in some other way.
    if within < LEVEL_ROWS:
        return np.inf, -np.inf
    evidence = tail_evidence(even[:within])
    falling = ours[:within][::-1]
    strays, lasts = falling[: len(evidence)], falling[1 : len(evidence) + 1]
    evidence += np.cumsum(np.log(np.clip(mid_ranks(strays, theirs), FRINGE / 4, 1 / 2) / FRINGE))
    counts, overlaps = np.arange(1, len(evidence) + 1), np.searchsorted(theirs, lasts, "right")
    # The ranges of small levels mean little, above all if many were searched.
    discounted = evidence + 2 * np.log(min(within, len(theirs)) / LEVEL_ROWS) - np.log(tries)
    # In large levels, a mere tail mostly sends out one value, and into a level that it overlaps already.
    evidence += np.minimum(counts, FEWEST_ALIKE) - 2 * np.log1p(overlaps)
    # Many weak strays are more likely a kind of their own than so many errors.
    is_weak = discounted < STRAY_EVIDENCE / 2 * np.maximum(counts / 2, 1)
    evidence[is_weak | (overlaps > max(MOST_OVERLAP * len(theirs), 1)) | (strays == lasts)] = -np.inf
    if not evidence.max() > STRAY_EVIDENCE:
        return np.inf, -np.inf
    best = int(evidence.argmax())
    start = theirs[min(overlaps[best], len(theirs) - 1)]
    return float(max(strays[best], start - margin, (start + lasts[best]) / 2)), float(strays[0])
