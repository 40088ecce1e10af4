"""Find the *part* of some errors that looks like a shifted copy of the rest.

The errors are those of a column's cells, given the rest of their rows. On the log scale a shift is a common factor,
and on the plain scale a common offset. A long tail has far errors too, so a part counts only by its *evidence*: the
log of the likelihood ratio between one Student t distribution with a shifted copy, and the best t without one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.diagnosis.checks.thresholds import APART, FEWEST_ALIKE
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import quantiles

# These t distributions are tried, each with several scales.
DEGREES_OF_FREEDOM = np.array([1.0, 2, 4, 8, 30])
# So many of the errors within `APART`, and so many beyond it, stand for all of them.
ERRORS_WEIGHED = 60


class Part(NamedTuple):
    """Where a part lies among the errors."""

    centre: float  # of the other errors
    spread: float  # their standard deviation
    shift: float  # from that centre to the part's


def spread_of(errors: Floats) -> float:
    """A standard deviation about 0 that takes in more of the tails than the MAD does, and still resists strays."""
    return float(quantiles(np.sort(np.abs(errors)), 0.9) / special.ndtri(0.95))


def parts_above(errors: Floats, least_spread: float) -> Iterator[Part]:
    """Yield the likeliest places for a part above the bulk of the sorted errors: those with a valley before them."""
    half = len(errors) // 2
    first = int(np.argmin(errors[half:] - errors[: len(errors) - half]))
    centre = float(errors[first + half // 2])
    # The shortest half lies within the bulk, and below its middle there is nothing of the part.
    below = centre - errors[: first + half // 2 + 1]
    spread = max(float(below[len(below) // 2] / special.ndtri(0.75)), least_spread)
    sizes = (errors - centre) / spread
    places = evenly(sizes[sizes > APART], ERRORS_WEIGHED)
    # The window around each place is compared with one as wide just before it.
    reach = np.minimum(places / 5, APART / 2)
    valley, peak = np.diff(np.searchsorted(sizes, places + np.array([[-3], [-1], [1]]) * reach), axis=0)
    heights = np.where(
        (peak >= FEWEST_ALIKE) & (peak > 2 * valley), (peak - valley) / np.sqrt(peak + valley), 0
    )
    # The highest peak may only be a second mode of the bulk, so those well beyond it are tried too.
    while heights.any():
        place = float(places[heights.argmax()])
        yield Part(centre, spread, spread * place)
        heights[places < 2 * place] = 0


def in_the_valley(sizes: Floats, shift: float) -> int:
    """How many of the errors lie in the middle quarter of the way from the bulk to a part at `shift`."""
    return int(np.count_nonzero(np.abs(sizes / shift - 1 / 2) < 1 / 8))


def evidence(sizes: Floats, shift: float, count: int) -> float:
    """The evidence that `count` of the positive errors are a part at `shift`. All are in standard deviations."""
    sizes, share = np.sort(sizes), count / len(sizes)
    stretches = [each for each in np.split(sizes, np.searchsorted(sizes, [APART / 2, APART])) if len(each)]
    taken = [evenly(each, ERRORS_WEIGHED) for each in stretches]
    weights = np.concatenate(
        [np.full(len(some), len(each) / len(some)) for some, each in zip(taken, stretches, strict=True)]
    )
    points, freedom = np.concatenate(taken), DEGREES_OF_FREEDOM[:, None, None]
    scales = np.geomspace(1 / APART, APART, 13)[:, None]
    height = special.poch(freedom / 2, 1 / 2) / np.sqrt(np.pi * freedom) / scales

    def density(at: Floats) -> Floats:
        return height * (1 + (at / scales) ** 2 / freedom) ** (-(freedom + 1) / 2)

    alone = 2 * density(points)  # Only the errors on the part's side count, so that skew is no evidence.
    with_a_copy = (1 - share) * alone + share * density(points - shift)
    return float((np.log(with_a_copy) @ weights).max() - (np.log(alone) @ weights).max())
