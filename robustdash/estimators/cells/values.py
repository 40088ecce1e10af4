"""Summaries of one column's sorted values that ties and coarse steps don't upset."""

import numpy as np
from numpy.typing import ArrayLike

from robustdash.estimators.arrays import Floats

SD_PER_DEVIATION = 1 / 1.1503  # for normal data, and the upper quartile of the absolute deviations
MOST_EXCEPTIONS = 5  # rows; so few, and at most one in a hundred, can't be their own yardstick
SPIKE_SHARE, SPIKE_HEIGHT = 0.25, 4
FEWEST_VALUES = 8  # distinct ones; a column with fewer, such as a rating, has no shape to speak of
SAME = 1e-9  # relative difference that is only floating-point error


def ordered(values: Floats) -> Floats:
    """The values that are present, in order."""
    values = np.sort(values)
    return values[: np.searchsorted(values, np.nan)]


def quantiles(values: Floats, levels: ArrayLike) -> Floats:
    """Of sorted values."""
    place = np.asarray(levels) * (len(values) - 1)
    below = np.minimum(place.astype(np.intp), max(len(values) - 2, 0))
    above = np.minimum(below + 1, len(values) - 1)
    return values[below] + (place - below) * (values[above] - values[below])


def tally(values: Floats) -> tuple[Floats, np.ndarray]:
    """The distinct values among sorted ones, and how often each occurs."""
    is_edge = np.ones(len(values) + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=is_edge[1:-1])
    edges = is_edge.nonzero()[0]
    return values[edges[:-1]], edges[1:] - edges[:-1]


def centre_and_spread(values: Floats) -> tuple[float, float]:
    """Of sorted values. The spread is 0 only for a constant."""
    centre = float(quantiles(values, 0.5))
    deviations = np.sort(np.abs(values - centre))
    others = deviations[deviations > 0]
    if 2 * len(others) >= len(values):
        return centre, SD_PER_DEVIATION * float(quantiles(deviations, 0.75))
    if not len(others):
        return centre, 0.0
    spread = float(others[(len(others) - 1) // 2])
    return centre, spread * len(others) / len(values) if are_exceptions(len(others), len(values)) else spread


def are_exceptions(count: int, total: int) -> bool:
    return count <= min(max(1, total // 100), MOST_EXCEPTIONS)


def without_spike(values: Floats) -> Floats:
    """Sorted values without the commonest, if that is far commoner than the next, as 0 is among amounts."""
    distinct, counts = tally(values)
    if len(counts) < 2 or are_exceptions(len(values) - counts.max(), len(values)):
        return values
    second, first = np.sort(counts)[-2:]
    is_spike = first >= max(SPIKE_SHARE * len(values), SPIKE_HEIGHT * second)
    return values[values != distinct[counts.argmax()]] if is_spike else values


def usual_step(values: Floats) -> float:
    """The usual distance between neighbouring distinct values, among sorted ones."""
    distinct, counts = tally(values)
    if len(distinct) < 2 or are_exceptions(len(values) - counts.max(), len(values)):
        return centre_and_spread(values)[1]
    steps = np.sort(np.diff(distinct))
    return float(steps[(len(steps) - 1) // 2])


def spread_over_steps(values: Floats, step: float) -> Floats:
    """Sorted values with each run of ties spread evenly over one step, as before rounding."""
    _, counts = tally(values)
    if counts.max() == 1:
        return values
    place = np.arange(len(values)) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.sort(values + step * ((place + 0.5) / np.repeat(counts, counts) - 0.5))


def untied(values: Floats, rng: np.random.Generator) -> Floats:
    """Each repeated value moved at random, up to halfway to its neighbours, so that steps leave no valleys."""
    distinct, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) in (1, len(values)):
        return values
    steps = np.diff(distinct)
    below, above = np.append(steps[0], steps)[places], np.append(steps, steps[-1])[places]
    return values + (counts[places] > 1) * rng.uniform(-below / 2, above / 2)
