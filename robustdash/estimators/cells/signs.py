"""Signs that a value is wrong which don't depend on how far off it is: its digits, and where it can't be."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.jumps import MOST_APART
from robustdash.estimators.cells.values import SAME, quantiles, tally

GRID_VALUES, GRID_ROWS = 4, 24  # the fewest distinct values and rows that can show a grid
GRID_SHARE = 0.95  # of the values lie on it,
TOLERANCE = 0.02  # to within this share of a step
TRIED_LEVELS = (0.05, 0.25, 0.5)  # among the distances between neighbours; a step is sought
DIVISIONS = 40  # by dividing each of those into up to so many parts
PROBES, PROBE_SHARE = 40, 0.75  # of so many distances, this share must be whole steps

PILE_ROWS = 8  # a bound has at least so many rows on it,
PILE_HEIGHT = 3  # so many times as many as the value next to it,
PILE_OVER_BEYOND = 5  # and so many times as many as lie beyond
STRAY_SHARE, STRAY_ROWS = 0.015, 2  # values at either end that may be errors

MISSING_CODES = np.array([-99999.0, -9999, -999, -99, -9, 99, 999, 9999, 99999])
CODE_MARGIN = 2.0  # a code is this many times as far from 0 as the values on its side go


@dataclass(frozen=True)
class Grid:
    """Evenly spaced values: counts, ratings, or anything recorded to one precision."""

    origin: float
    step: float

    def offsets(self, values: Floats) -> Floats:
        places = values - self.origin
        places /= self.step
        places -= np.rint(places)
        return np.abs(places, out=places)

    def misses(self, values: Floats) -> Mask:
        """Half steps pass, since people do write 6.5 among whole years."""
        offsets = self.offsets(values)
        return (offsets > TOLERANCE) & (offsets < 0.5 - TOLERANCE)


def _step(gaps: Floats) -> float | None:
    """The largest that divides most of these sorted distances."""
    probes = gaps[np.linspace(0, PROBE_SHARE * (len(gaps) - 1), PROBES).astype(np.intp)]
    tried = gaps[(np.array(TRIED_LEVELS) * len(gaps)).astype(np.intp)]
    steps = (tried[:, None] / np.arange(1, DIVISIONS + 1)).ravel()
    places = probes / steps[:, None]
    fits = ((np.abs(places - np.rint(places)) < TOLERANCE) & (places > 0.5)).mean(axis=1) >= PROBE_SHARE
    if not fits.any():
        return None
    step = float(steps[fits].max())
    for _ in range(2):  # many distances together give the digits that a far value needs
        multiples = np.rint(gaps / step)
        whole = (np.abs(gaps / step - multiples) < TOLERANCE) & (multiples < 1 / SAME)
        step = float(gaps[whole].sum() / multiples[whole].sum()) if multiples[whole].any() else step
    return step


def find_grid(values: Floats) -> Grid | None:
    """For sorted values."""
    distinct, counts = tally(values)
    # Among few values a few errors would break up most distances, so go by the repeated values where they abound.
    shown = distinct[counts > 1] if counts[counts > 1].sum() >= PROBE_SHARE * len(values) else distinct
    if len(shown) < GRID_VALUES or len(values) < GRID_ROWS or not (step := _step(np.sort(np.diff(shown)))):
        return None
    middle = float(quantiles(values, 0.5))
    if not step > SAME * abs(middle) / TOLERANCE:
        return None
    # With one turn of a circle for each step, the values' mean direction shows where the grid lies.
    turns = np.exp(2j * np.pi * np.clip((distinct - middle) / step, -1 / SAME, 1 / SAME)) @ counts
    grid = Grid(middle + step * float(np.angle(turns)) / (2 * np.pi), step)
    for _ in range(2):  # and the values that lie on it, unlike the others, place it exactly
        on = grid.offsets(distinct) < 5 * TOLERANCE
        places = np.rint((distinct[on] - grid.origin) / grid.step)
        if on.sum() < GRID_VALUES or np.ptp(places) == 0 or np.abs(places).max() > 1 / SAME:
            return None
        slope = float(np.cov(places, distinct[on] - middle)[0, 1] / np.var(places, ddof=1))
        grid = Grid(float(np.mean(distinct[on] - slope * places)), slope)
    strays = np.count_nonzero(~(grid.offsets(values) < TOLERANCE / 2))
    if strays > max((1 - GRID_SHARE) * len(values), STRAY_ROWS) or grid.misses(distinct[counts > 2]).any():
        return None
    return grid


def _bound(distinct: Floats, counts: np.ndarray) -> float:
    """A value that many rows pile up on and next to none pass, as 0 is for amounts and 100 for percentages."""
    beyond, next_in = counts.sum() - np.cumsum(counts), np.append(np.inf, counts[:-1])
    piles = (counts >= np.maximum(PILE_ROWS, PILE_HEIGHT * next_in)) & (PILE_OVER_BEYOND * beyond <= counts)
    piles &= 2 * PILE_OVER_BEYOND * beyond <= np.cumsum(counts) - counts  # the others are on one side of it
    piles &= beyond <= max(STRAY_ROWS, STRAY_SHARE * counts.sum())
    return float(distinct[piles][-1]) if piles.any() else np.inf


def _missing_codes(values: Floats) -> Floats:
    """Those of the usual codes that lie well outside these sorted values, as any negative one does among amounts."""
    others = values[~np.isin(values, MISSING_CODES)]
    # So many are a population, and are pointed out as a pile.
    if len(others) <= (1 - MOST_APART) * len(values):
        return np.empty(0)
    low, high = CODE_MARGIN * quantiles(others, [STRAY_SHARE, 1 - STRAY_SHARE])
    lowest, highest = others[[min(STRAY_ROWS, len(others) - 1), max(len(others) - 1 - STRAY_ROWS, 0)]]
    below, above = min(low, lowest) > MISSING_CODES, max(high, highest) < MISSING_CODES
    return MISSING_CODES[np.where(MISSING_CODES < 0, below, above)]


@dataclass(frozen=True)
class Signs:
    """All of this is about raw values."""

    grid: Grid | None
    low: float  # bounds; infinite where nothing shows one
    high: float
    codes: Floats  # that stand for "missing"
    repeated: Floats  # values that occur more than once,
    counts: np.ndarray  # and how often

    def off_grid(self, raw: Floats) -> Mask:
        return self.grid.misses(raw) if self.grid else np.zeros(len(raw), dtype=bool)

    def out_of_bounds(self, raw: Floats) -> Mask:
        return (raw < self.low) | (raw > self.high)

    def are_codes(self, raw: Floats) -> Mask:
        return (raw == self.codes[:, None]).any(axis=0)

    @cached_property
    def _plain_range(self) -> tuple[float, float]:
        """The range within which no value is out of bounds or a code."""
        low_code = self.codes[self.codes < 0].max(initial=-np.inf)
        high_code = self.codes[self.codes > 0].min(initial=np.inf)
        return max(self.low, low_code + 0.5), min(self.high, high_code - 0.5)

    def are_plain(self, raw: Floats) -> Mask:
        """The values that are surely on the grid, within bounds, and no code, by a quicker test than those."""
        low, high = self._plain_range
        plain = (raw >= low) & (raw <= high)
        return plain & ~self.grid.misses(raw) if self.grid else plain

    def copies(self, raw: Floats) -> Floats:
        """How many rows of the sample have each value, and at least 1."""
        if not len(self.repeated):
            return np.ones(len(raw))
        place = np.minimum(np.searchsorted(self.repeated, raw), len(self.repeated) - 1)
        return np.where(self.repeated[place] == raw, self.counts[place], 1.0)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def learn_signs(values: Floats) -> Signs:
    """From sorted values."""
    distinct, counts = tally(values)
    low, high = -_bound(-distinct[::-1], counts[::-1]), _bound(distinct, counts)
    repeats = counts > 1
    return Signs(find_grid(values), low, high, _missing_codes(values), distinct[repeats], counts[repeats])
