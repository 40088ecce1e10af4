"""Summaries of one column's sorted values that ties and coarse steps don't upset."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from robustdash.estimators.arrays import Floats, Mask

SD_PER_DEVIATION = 1 / 1.1503  # for normal data, and the upper quartile of the absolute deviations
MOST_EXCEPTIONS = 5  # rows; so few, and at most one in a hundred, can't be their own yardstick
SPIKE_SHARE, SPIKE_HEIGHT = 0.25, 4
FEWEST_VALUES = 8  # distinct ones; a column with fewer, such as a rating, has no shape to speak of
GRID_SHARE = 0.95  # of the values lie on a grid that counts as one
GRID_VALUES, GRID_ROWS = 4, 24  # the fewest distinct values and rows
GRID_TRIES, GRID_DIVISIONS = (
    4,
    40,
)  # distances between neighbours, and parts of each, that are tried as the step
GRID_PROBE_SHARE = 0.75
GRID_TOLERANCE = 0.02  # of a step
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
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return values[starts], np.diff(np.append(starts, len(values)))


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


@dataclass(frozen=True)
class Grid:
    """Evenly spaced values, such as counts or ratings."""

    origin: float
    step: float

    def misses(self, values: Floats) -> Mask:
        """Half steps pass, since people do write 6.5 among whole years."""
        halves = 2 * (values - self.origin) / self.step
        return np.abs(halves - np.rint(halves)) > 2 * GRID_TOLERANCE


def find_grid(values: Floats) -> Grid | None:
    """The coarsest grid that nearly all of the sorted values lie on, if they are enough to show it."""
    distinct, counts = tally(values)
    if len(distinct) < GRID_VALUES or len(values) < GRID_ROWS:
        return None
    # The step divides the distances between close neighbours. Those that occur most often are safe from errors.
    gaps = np.diff(distinct)
    closest = np.flatnonzero(gaps <= quantiles(np.sort(gaps), 0.25) * (1 + GRID_TOLERANCE))
    closest = closest[np.argsort(-np.minimum(counts[closest], counts[closest + 1]), kind="stable")]
    probes = values[np.linspace(0, len(values) - 1, GRID_ROWS).astype(np.intp)]
    found = []
    for k in closest[:: max(len(closest) // GRID_TRIES, 1)][: GRID_TRIES + 1].tolist():
        steps = gaps[k] / np.arange(1, GRID_DIVISIONS + 1)
        places = (probes - distinct[k]) / steps[:, None]
        hits = (np.abs(places - np.rint(places)) < GRID_TOLERANCE).mean(axis=1)
        usable = (hits >= GRID_PROBE_SHARE) & (steps > SAME * np.abs(distinct[k]) / GRID_TOLERANCE)
        found += [Grid(float(distinct[k]), float(step)) for step in steps[usable][:1]]
    grids = [grid for grid in found if not grid.misses(distinct[counts > 2]).any()]
    return max(
        (grid for grid in grids if grid.misses(values).mean() <= 1 - GRID_SHARE),
        key=lambda grid: grid.step,
        default=None,
    )
