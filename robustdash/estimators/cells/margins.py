"""What one column says about a value by itself: is it beyond the others, and by how much?"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import LARGEST, Floats, Indices, Mask, in_spreads
from robustdash.estimators.cells.jumps import before_jumps
from robustdash.estimators.cells.leaps import Leaps, leaps_in_values
from robustdash.estimators.cells.signs import Grid, Signs, learn_signs
from robustdash.estimators.cells.tails import heaviness
from robustdash.estimators.cells.values import (
    are_exceptions,
    centre_and_spread,
    ordered,
    tally,
    usual_step,
    without_spike,
)

HUGE = 1e307  # differences stay finite
EDGE_SHARE, EDGE_ROWS = 0.015, 2  # the edge leaves so many values outside, since some may be errors
SLOPE_SHARE = 0.2  # the values from here to the edge show how fast the tail thins out
NORMAL_DECAY, DECAY_ROWS = 0.55, 5  # spreads, and the weight of that guess
LEAST_DECAY = 0.05  # spreads
STEPPED = 0.8  # distinct values, as a share of the rows, up to which a column moves in steps
FEWEST_PEERS = 5  # rows that make a level's or a group's own position believable
AGREE = 1.0  # fewer do if they lie within so many spreads of each other
PRIOR_ROWS = 8  # a group's spread is drawn towards the common one as if by so many rows,
CHANCE = 2.0  # and by at most this over √rows, on the log scale
LEAST_GROUP_SPREAD = 1e-6  # of the whole column's
BEYOND_RANGE = 1.0  # ranges of the sound values, from their ends to the horizon
TIE_DIGITS = 9
EVEN_STEPS = 1e-9  # Steps that differ by less than this share differ only by rounding error.


@dataclass(frozen=True)
class Edge:
    """One end of a column, as if it were the upper one."""

    start: float
    decay: float  # the distance in which the tail thins out e-fold
    is_limit: bool  # many values lie right on it and next to none beyond, as with 0 among counts
    # Each category with levels beyond the edge: its number, and every level's own start and decay.
    levels: tuple[tuple[int, Floats, Floats], ...]

    def excess(self, values: Floats, categories: Indices) -> Floats:
        """How many decays each value lies beyond the edge."""
        excess = (values - self.start) / self.decay
        for k, starts, decays in self.levels:
            excess = np.minimum(excess, (values - starts[categories[k]]) / decays[categories[k]])
        return excess


def _edge(
    values: Floats, bulk: Floats, free: int, step: float, categories: Indices, sizes: list[int]
) -> Edge:
    """`free` of the values in the `bulk` are not on a spike."""
    beyond_middle = np.count_nonzero(bulk > bulk[len(bulk) // 2])
    count = free if 2 * beyond_middle > free else len(bulk)  # is the tail on this side?
    outer = min(max(EDGE_ROWS, int(EDGE_SHARE * count)), max(count // 6, 1))
    inner = max(3 * outer, int(SLOPE_SHARE * count))
    start, further_in = (float(bulk[max(len(bulk) - 1 - rows, 0)]) for rows in (outer, inner))
    seen, rows_between = (start - further_in) / np.log(inner / outer), inner - outer
    # A few values may lie close together by chance, so a short decay is believed only as far as rows support it.
    decay = seen + max(NORMAL_DECAY - seen, 0) * DECAY_ROWS / (DECAY_ROWS + rows_between)
    decay = max(decay, step / 2, LEAST_DECAY)

    levels, beyond, present = [], values > start, ~np.isnan(values)
    for k, (codes, size) in enumerate(zip(categories, sizes, strict=True)):
        outside, rows = (np.bincount(codes[marked], minlength=size) for marked in (beyond, present))
        starts, decays = np.full(size, start), np.full(size, decay)
        for level in np.flatnonzero((outside > 1) & (2 * outside >= rows)):
            own = ordered(values[codes == level])
            if outside[level] >= FEWEST_PEERS or own[-1] - own[0] <= AGREE:
                centre, spread = centre_and_spread(own)
                starts[level], decays[level] = max(centre + 2 * spread, start), max(spread / 2, decay)
        if (starts > start).any():
            levels.append((k, starts, decays))
    is_limit = start == further_in and count == len(bulk)
    return Edge(start, decay, is_limit, tuple(levels))


def steadied(logs: Floats, sizes: np.ndarray) -> Floats:
    """Groups' log spreads, measured from the common one, drawn towards it by no more than chance could explain."""
    chance = CHANCE / np.sqrt(np.maximum(sizes, 1))
    pull = np.clip(logs * PRIOR_ROWS / (sizes + PRIOR_ROWS), -2 * chance, chance)  # too narrow does more harm
    return np.where(sizes >= FEWEST_PEERS, logs - pull, 0)


def group_positions(values: Floats, groups: Indices, count: int, least: float) -> tuple[Floats, Floats]:
    """Each group's centre and spread, for standardised values. No spread is below `least`."""
    centres, spreads, sizes = np.zeros(count), np.ones(count), np.zeros(count)
    for group in range(count if count > 1 else 0):
        if len(part := ordered(values[groups == group])) >= FEWEST_PEERS:
            centres[group], spread = centre_and_spread(before_jumps(part))
            spreads[group], sizes[group] = max(spread, least), len(part)
    if not sizes.any():
        return centres, spreads
    logs = np.log(spreads)
    common = float(np.median(np.repeat(logs, sizes.astype(np.intp))))
    return centres, np.exp(common + steadied(logs - common, sizes))


def _within(z: Floats, spreads: Floats) -> Floats:
    """Rounded, so that values which tie across groups do so whatever the unit."""
    return np.round(z / spreads, TIE_DIGITS)


@dataclass(frozen=True)
class Margin:
    centres: Floats  # of each group, on the working scale
    spread: float  # that the groups have in common
    group_spreads: Floats  # as multiples of it
    low: Edge  # of values over their own group's spread
    high: Edge
    heaviness: float
    count: int  # of the values that show the tail: neither beyond a gap nor on a spike
    free_share: float  # of the values that are not on a spike
    half_steps: tuple[Floats, Floats]  # places on the working scale, and half the raw step there, in spreads
    signs: Signs
    leaps: Leaps
    reach: Floats  # the least and the greatest sound value, on the working scale
    horizon: Floats  # raw values outside these two are too far from all sound ones to predict anything

    def half_step(self, values: Floats) -> Floats:
        """Half of the column's raw step at each of these values, in spreads on the working scale."""
        places, halves = self.half_steps
        return np.interp(values, places, halves) if len(places) > 1 else np.full(len(values), halves[0])

    def within_group(self, z: Floats, groups: Indices) -> Floats:
        return _within(z, self.group_spreads[groups]) if len(self.centres) > 1 else z

    def beyond_limit(self, within: Floats) -> Mask:
        above = self.high.is_limit & (within > self.high.start)
        below = self.low.is_limit & (-within > self.low.start)
        return above | below

    def excess(self, within: Floats, categories: Indices) -> Floats:
        """Decays beyond the nearer edge; 0 inside, and for a gap."""
        above, below = self.high.excess(within, categories), self.low.excess(-within, categories)
        return np.fmax(np.maximum(above, below), 0)


@np.errstate(over="ignore", invalid="ignore")
def _half_steps(raw: Floats, working: Floats, spread: float, grid: Grid | None) -> tuple[Floats, Floats]:
    """For sorted values on both scales. Where few values repeat, the space between them is no step."""
    distinct, counts = tally(raw)
    places = working[np.cumsum(counts) - 1]
    if len(distinct) < 2 or are_exceptions(len(raw) - counts.max(), len(raw)):
        return np.zeros(1), np.full(1, usual_step(working) / 2 / spread)
    grid_step = grid.step if grid else 0.0
    step = usual_step(raw) if len(distinct) <= STEPPED * len(raw) else grid_step
    slopes = np.diff(places) / spread / np.diff(distinct)
    halves = np.nan_to_num(slopes * step / 2)
    # On a straight scale the step is the same everywhere, and one figure spares a search for every cell.
    if np.ptp(halves) <= EVEN_STEPS * halves.max():
        return np.zeros(1), halves[:1]
    return places[1:] / 2 + places[:-1] / 2, halves


def learn_margin(
    raw: Floats, working: Floats, categories: Indices, sizes: list[int], groups: Indices, group_count: int
) -> Margin:
    """`sizes` has the number of levels of each category."""
    leaps = leaps_in_values(raw, categories, sizes, groups, group_count)
    beyond = leaps.beyond(raw, categories, groups)
    raw, working = np.where(beyond, np.nan, raw), np.where(beyond, np.nan, np.clip(working, -HUGE, HUGE))
    in_order, raw_in_order = ordered(working), ordered(raw)
    centre, spread = centre_and_spread(before_jumps(in_order))
    spread = spread or 1.0
    step = min(usual_step(in_order) / spread, LARGEST)
    within = in_spreads(working, centre, spread)
    offsets, spreads = group_positions(within, groups, group_count, max(step / 2, LEAST_GROUP_SPREAD))
    centres, common = centre + spread * offsets, float(np.median(spreads[groups]))
    spread, spreads = spread * common or spread, spreads / common
    if group_count > 1:
        within = _within(in_spreads(working, centres[groups], spread), spreads[groups])
    bulk, signs = before_jumps(ordered(within)), learn_signs(raw_in_order)
    step = usual_step(bulk) if group_count == 1 else step / common
    free = without_spike(bulk)
    return Margin(
        centres,
        spread,
        spreads,
        low=_edge(-within, -bulk[::-1], len(free), step, categories, sizes),
        high=_edge(within, bulk, len(free), step, categories, sizes),
        heaviness=heaviness(free),
        count=len(free),
        free_share=len(free) / len(bulk),
        half_steps=_half_steps(raw_in_order, in_order, spread, signs.grid),
        signs=signs,
        leaps=leaps,
        reach=in_order[[0, -1]],
        horizon=raw_in_order[[0, -1]] + BEYOND_RANGE * np.ptp(raw_in_order) * np.array([-1, 1]),
    )
