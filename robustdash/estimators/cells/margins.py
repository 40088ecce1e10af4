"""A column's margin: what the column says about a value by itself, without the rest of the row."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import LARGEST, Floats, Indices, Mask, in_spreads, median
from robustdash.estimators.cells.jumps import before_jumps
from robustdash.estimators.cells.leaps import Leaps, leaps_in_values
from robustdash.estimators.cells.signs import Grid, Signs, learn_signs
from robustdash.estimators.cells.tails import heaviness
from robustdash.estimators.cells.values import (
    SAME,
    STRAY_ROWS,
    STRAY_SHARE,
    TIE_DIGITS,
    are_exceptions,
    centre_and_spread,
    ordered,
    tally,
    usual_step,
    without_spike,
)

# Working values are capped at this, so that their differences stay finite.
HUGE = 1e307

# A decay is measured between the edge and the point with this share of the values beyond it.
SLOPE_SHARE = 0.2
# A short decay is drawn up towards that of normal data, in spreads, as if by DECAY_ROWS rows.
NORMAL_DECAY, DECAY_ROWS = 0.55, 5
# No decay is shorter than this many spreads.
LEAST_DECAY = 0.05

# It takes this many rows to make the position of a level or a population believable.
FEWEST_PEERS = 5
# Fewer rows give a level its own edge if they lie within this many spreads of each other.
PEERS_AGREE = 1.0
# A population's log spread is drawn towards the common one as if by PRIOR_ROWS rows, but only as far as
# chance could explain, which is SPREAD_NOISE over √rows.
PRIOR_ROWS, SPREAD_NOISE = 8, 2.0
# A population's spread is at least this share of the whole column's.
LEAST_GROUP_SPREAD = 1e-6

# A column moves in steps if its distinct values number at most this share of its rows.
STEPPED_SHARE = 0.8
# The horizon lies beyond each end of the sound values, by this many times their range.
BEYOND_RANGE = 1.0


@dataclass(frozen=True)
class Edge:
    """Where one end of a column starts to run out, in spreads. A lower edge describes the negated values."""

    start: float  # only the few values that may be errors lie beyond this
    decay: float  # the distance in which the tail thins out e-fold
    is_limit: bool  # many values lie right on it and next to none beyond, as with 0 among counts
    # A level whose rows mostly lie beyond the edge has an edge of its own. For each category with such a
    # level, this holds the category's number, and the start and the decay of each of its levels.
    levels: tuple[tuple[int, Floats, Floats], ...]

    def excess(self, values: Floats, categories: Indices) -> Floats:
        """How many decays each value lies beyond the edge, or beyond its level's own if that is fewer."""
        excess = (values - self.start) / self.decay
        for k, starts, decays in self.levels:
            excess = np.minimum(excess, (values - starts[categories[k]]) / decays[categories[k]])
        return excess


def _level_edges(
    values: Floats, start: float, decay: float, categories: Indices, level_counts: list[int]
) -> tuple[tuple[int, Floats, Floats], ...]:
    """The `Edge.levels` for a column whose own edge has this start and decay."""
    edges, beyond, present = [], values > start, ~np.isnan(values)
    for k, (codes, level_count) in enumerate(zip(categories, level_counts, strict=True)):
        outside = np.bincount(codes[beyond], minlength=level_count)
        rows = np.bincount(codes[present], minlength=level_count)
        starts, decays = np.full(level_count, start), np.full(level_count, decay)
        for level in np.flatnonzero((outside > 1) & (2 * outside >= rows)):
            own = ordered(values[codes == level])
            if outside[level] >= FEWEST_PEERS or own[-1] - own[0] <= PEERS_AGREE:
                centre, spread = centre_and_spread(own)
                starts[level], decays[level] = max(centre + 2 * spread, start), max(spread / 2, decay)
        if (starts > start).any():
            edges.append((k, starts, decays))
    return tuple(edges)


def _edge(
    values: Floats, bulk: Floats, free_count: int, step: float, categories: Indices, level_counts: list[int]
) -> Edge:
    """The upper edge of standardised `values`.

    `bulk` holds those that are not beyond a jump, in order, and `free_count` of them are not on a spike.
    """
    # If most values off the spike lie on this side, they alone are the tail, and shares are taken of them.
    beyond_middle = np.count_nonzero(bulk > bulk[len(bulk) // 2])
    count = free_count if 2 * beyond_middle > free_count else len(bulk)
    # `outer` values lie beyond the edge, and `inner` values beyond a second point further in.
    outer = min(max(STRAY_ROWS, int(STRAY_SHARE * count)), max(count // 6, 1))
    inner = max(3 * outer, int(SLOPE_SHARE * count))
    start, further_in = (float(bulk[max(len(bulk) - 1 - rows, 0)]) for rows in (outer, inner))
    measured, rows_between = (start - further_in) / np.log(inner / outer), inner - outer
    # A few values may lie close together by chance, so a short decay is believed only as far as rows support
    # it.
    decay = measured + max(NORMAL_DECAY - measured, 0) * DECAY_ROWS / (DECAY_ROWS + rows_between)
    decay = max(decay, step / 2, LEAST_DECAY)
    is_limit = start == further_in and count == len(bulk)
    return Edge(start, decay, is_limit, _level_edges(values, start, decay, categories, level_counts))


def steadied(logs: Floats, row_counts: np.ndarray) -> Floats:
    """Populations' log spreads less the common one, drawn towards it as far as chance explains."""
    chance = SPREAD_NOISE / np.sqrt(np.maximum(row_counts, 1))
    # A spread that is too narrow does more harm than one too wide, so it may be pulled twice as far.
    pull = np.clip(logs * PRIOR_ROWS / (row_counts + PRIOR_ROWS), -2 * chance, chance)
    return np.where(row_counts >= FEWEST_PEERS, logs - pull, 0)


def group_positions(values: Floats, groups: Indices, count: int, least: float) -> tuple[Floats, Floats]:
    """The centre and spread of each of `count` populations, for standardised values.

    A population's own spread is raised to `least`. One with too few rows gets centre 0 and the common spread.
    """
    centres, spreads, row_counts = np.zeros(count), np.ones(count), np.zeros(count)
    if count <= 1:
        return centres, spreads
    for group in range(count):
        if len(part := ordered(values[groups == group])) >= FEWEST_PEERS:
            centres[group], spread = centre_and_spread(before_jumps(part))
            spreads[group], row_counts[group] = max(spread, least), len(part)
    if not row_counts.any():
        return centres, spreads
    logs = np.log(spreads)
    common = float(np.median(np.repeat(logs, row_counts.astype(np.intp))))
    return centres, np.exp(common + steadied(logs - common, row_counts))


def _over_spreads(z: Floats, spreads: Floats) -> Floats:
    """`z / spreads`, rounded so that values which tie across populations do so whatever the unit."""
    return np.round(z / spreads, TIE_DIGITS)


@dataclass(frozen=True)
class Margin:
    """All that is learnt from one column alone."""

    centres: Floats  # each population's centre, on the working scale
    spread: float  # the spread that the populations have in common
    group_spreads: Floats  # each population's spread, as a multiple of the common one
    low: Edge  # both edges apply to values that are standardised within their population
    high: Edge
    heaviness: float
    count: int  # how many values show the tail, being neither beyond a jump nor on a spike
    free_share: float  # the share of the values that are not on a spike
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
        """Values over their own population's spread, given `z`, which is over the common spread."""
        return _over_spreads(z, self.group_spreads[groups]) if len(self.centres) > 1 else z

    def beyond_limit(self, within: Floats) -> Mask:
        """Mark the values that lie beyond an edge which is a limit."""
        above = self.high.is_limit & (within > self.high.start)
        below = self.low.is_limit & (-within > self.low.start)
        return above | below

    def excess(self, within: Floats, categories: Indices) -> Floats:
        """How many decays each value lies beyond the nearer edge. It is 0 inside, and for a gap."""
        above, below = self.high.excess(within, categories), self.low.excess(-within, categories)
        return np.fmax(np.maximum(above, below), 0)


@np.errstate(over="ignore", invalid="ignore")
def _half_steps(raw: Floats, working: Floats, spread: float, grid: Grid | None) -> tuple[Floats, Floats]:
    """The `Margin.half_steps` of a column, from its sorted values on both scales.

    If few values repeat, the intervals between them are no step, and only a grid gives one.
    """
    distinct, counts = tally(raw)
    places = working[np.cumsum(counts) - 1]
    if len(distinct) < 2 or are_exceptions(len(raw) - counts.max(), len(raw)):
        return np.zeros(1), np.full(1, usual_step(working) / 2 / spread)
    grid_step = grid.step if grid else 0.0
    step = usual_step(raw) if len(distinct) <= STEPPED_SHARE * len(raw) else grid_step
    slopes = np.diff(places) / spread / np.diff(distinct)
    halves = np.nan_to_num(slopes * step / 2)
    # On a straight scale the step is the same everywhere, and one figure spares a search for every cell.
    if np.ptp(halves) <= SAME * halves.max():
        return np.zeros(1), halves[:1]
    return places[1:] / 2 + places[:-1] / 2, halves


def learn_margin(
    raw: Floats,
    working: Floats,
    categories: Indices,
    level_counts: list[int],
    groups: Indices,
    group_count: int,
) -> Margin:
    """The margin of one column, from its values on both scales. Values beyond a leap have no part in it."""
    leaps = leaps_in_values(raw, categories, level_counts, groups, group_count)
    beyond = leaps.beyond(raw, categories, groups)
    raw, working = np.where(beyond, np.nan, raw), np.where(beyond, np.nan, np.clip(working, -HUGE, HUGE))
    in_order, raw_in_order = ordered(working), ordered(raw)

    # Standardise the column as a whole, and then within each population.
    centre, spread = centre_and_spread(before_jumps(in_order))
    spread = spread or 1.0
    step = min(usual_step(in_order) / spread, LARGEST)
    within = in_spreads(working, centre, spread)
    offsets, spreads = group_positions(within, groups, group_count, max(step / 2, LEAST_GROUP_SPREAD))
    centres, common = centre + spread * offsets, float(median(spreads[groups]))
    spread, spreads = spread * common or spread, spreads / common
    if group_count > 1:
        within = _over_spreads(in_spreads(working, centres[groups], spread), spreads[groups])

    bulk, signs = before_jumps(ordered(within)), learn_signs(raw_in_order)
    step = usual_step(bulk) if group_count == 1 else step / common
    free = without_spike(bulk)
    return Margin(
        centres,
        spread,
        spreads,
        low=_edge(-within, -bulk[::-1], len(free), step, categories, level_counts),
        high=_edge(within, bulk, len(free), step, categories, level_counts),
        heaviness=heaviness(free),
        count=len(free),
        free_share=len(free) / len(bulk),
        half_steps=_half_steps(raw_in_order, in_order, spread, signs.grid),
        signs=signs,
        leaps=leaps,
        reach=in_order[[0, -1]],
        horizon=raw_in_order[[0, -1]] + BEYOND_RANGE * np.ptp(raw_in_order) * np.array([-1, 1]),
    )
