"""What one column says about a value by itself: is it beyond the others, between their steps, or common?"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.tails import before_gaps, heaviness
from robustdash.estimators.cells.values import (
    Grid,
    are_exceptions,
    centre_and_spread,
    find_grid,
    ordered,
    quantiles,
    tally,
    usual_step,
    without_spike,
)

LARGEST = 1e100  # spreads; squares stay finite
EDGE_SHARE, EDGE_ROWS = 0.015, 2  # the edge leaves so many values outside, since some may be errors
SLOPE_SHARE = 0.2  # the values from here to the edge show how fast the tail thins out
NORMAL_DECAY, DECAY_ROWS = 0.55, 5  # spreads, and the weight of that guess
LEAST_DECAY = 0.05  # spreads
PILE_ROWS, PILE_HEIGHT, PILE_OVER_BEYOND = (
    8,
    3,
    5,
)  # its rows: at least, over its neighbour's, over those beyond
MISSING_CODES = np.array([-99999.0, -9999, -999, -99, 999, 9999, 99999])
CODE_MARGIN = 2.0  # a code is this many times as far from 0 as the edge on its side
FEWEST_PEERS = 3  # rows that make a level's or a group's own position believable
PRIOR_ROWS = 8  # a group's spread is drawn towards the common one as if by so many rows


@dataclass(frozen=True)
class Edge:
    """One end of a column, as if it were the upper one."""

    start: float
    decay: float  # the distance in which the tail thins out e-fold
    is_limit: bool  # many values lie right on it and next to none beyond, as with 0 among counts
    levels: tuple[
        tuple[int, Floats, Floats], ...
    ]  # a category with levels beyond the edge, and their own edges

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
        explained = np.flatnonzero((outside >= FEWEST_PEERS) & (2 * outside >= rows))
        starts, decays = np.full(size, start), np.full(size, decay)
        for level in explained:
            centre, spread = centre_and_spread(ordered(values[codes == level]))
            starts[level], decays[level] = max(centre + 2 * spread, start), max(spread / 2, decay)
        levels += [(k, starts, decays)] if len(explained) else []
    return Edge(start, decay, start == further_in and count == len(bulk), tuple(levels))


def group_positions(values: Floats, groups: Indices, count: int, least: float) -> tuple[Floats, Floats]:
    """Each group's centre and spread, for standardised values. No spread is below `least`."""
    centres, spreads, sizes = np.zeros(count), np.ones(count), np.zeros(count)
    for group in range(count if count > 1 else 0):
        if len(part := ordered(values[groups == group])) >= FEWEST_PEERS:
            centres[group], spread = centre_and_spread(before_gaps(part))
            spreads[group], sizes[group] = max(spread, least), len(part)
    if not sizes.any():
        return centres, spreads
    common = np.average(np.log(spreads), weights=sizes)
    return centres, np.exp(common + (np.log(spreads) - common) * sizes / (sizes + PRIOR_ROWS))


@dataclass(frozen=True)
class Margin:
    centre: float
    spread: float
    group_centres: Floats  # these and all below are in standardised units
    group_spreads: Floats
    low: Edge  # of values that are standardised within their groups too
    high: Edge
    heaviness: float
    count: int  # of the values that show the tail: neither beyond a gap nor on a spike
    free_share: float  # of the values that are not on a spike
    half_steps: tuple[Floats, Floats]  # positions, and half the raw step there
    grid: Grid | None  # of the raw values
    bounds: tuple[float, float]  # raw values beyond which none belongs; infinite where nothing shows that
    codes: Floats  # raw values that stand for "missing"
    repeated: tuple[Floats, np.ndarray]  # raw values that occur more than once, and how often

    def standardised(self, values: Floats) -> Floats:
        return np.clip((values - self.centre) / self.spread, -LARGEST, LARGEST)

    def within_group(self, z: Floats, groups: Indices) -> Floats:
        if len(self.group_centres) == 1:
            return z
        return (z - self.group_centres[groups]) / self.group_spreads[groups]

    def beyond_limit(self, within: Floats) -> Mask:
        return (self.high.is_limit & (within > self.high.start)) | (
            self.low.is_limit & (-within > self.low.start)
        )

    def excess(self, within: Floats, categories: Indices) -> Floats:
        """Decays beyond the nearer edge; 0 inside, and for a gap."""
        return np.fmax(
            np.maximum(self.high.excess(within, categories), self.low.excess(-within, categories)), 0
        )

    def out_of_place(self, raw: Floats) -> Mask:
        return (raw < self.bounds[0]) | (raw > self.bounds[1]) | (raw[:, None] == self.codes).any(axis=1)

    def copies(self, raw: Floats) -> Floats:
        """How many rows of the sample have each value, and at least 1."""
        values, counts = self.repeated
        if not len(values):
            return np.ones(len(raw))
        place = np.minimum(np.searchsorted(values, raw), len(values) - 1)
        return np.where(values[place] == raw, counts[place], 1.0)


def _half_steps(raw: Floats, z: Floats) -> tuple[Floats, Floats]:
    """For sorted values on both scales."""
    distinct, counts = tally(raw)
    positions = z[np.cumsum(counts) - 1]
    if len(distinct) < 2 or are_exceptions(len(raw) - counts.max(), len(raw)):
        return np.zeros(1), np.full(1, usual_step(z) / 2)
    slopes = np.diff(positions) / np.diff(distinct)
    return (positions[1:] + positions[:-1]) / 2, slopes * usual_step(raw) / 2


def _bound(distinct: Floats, counts: np.ndarray) -> float:
    """A value that many rows pile up on and next to none pass, as 0 is for amounts and 100 for percentages."""
    beyond = counts.sum() - np.cumsum(counts)
    inside = np.append(np.inf, counts[:-1])
    piles = (counts >= np.maximum(PILE_ROWS, PILE_HEIGHT * inside)) & (PILE_OVER_BEYOND * beyond <= counts)
    piles &= beyond <= max(EDGE_ROWS, EDGE_SHARE * counts.sum())
    return float(distinct[piles][-1]) if piles.any() else np.inf


def _missing_codes(distinct: Floats, counts: np.ndarray) -> Floats:
    """Those of the usual codes that lie outside the other values: a negative one among positive values, say."""
    others = distinct[~np.isin(distinct, MISSING_CODES)]
    if not len(others):
        return others
    low, high = quantiles(
        np.repeat(others, counts[~np.isin(distinct, MISSING_CODES)]), [EDGE_SHARE, 1 - EDGE_SHARE]
    )
    return MISSING_CODES[
        np.where(MISSING_CODES < 0, MISSING_CODES < CODE_MARGIN * low, MISSING_CODES > CODE_MARGIN * high)
    ]


def learn_margin(
    raw: Floats, working: Floats, categories: Indices, sizes: list[int], groups: Indices, group_count: int
) -> Margin:
    """`sizes` has the number of levels of each category."""
    in_order, raw_in_order = ordered(working), ordered(raw)
    centre, spread = centre_and_spread(before_gaps(in_order))
    spread = spread or 1.0
    z, z_in_order = (np.clip((each - centre) / spread, -LARGEST, LARGEST) for each in (working, in_order))
    centres, spreads = group_positions(z, groups, group_count, max(usual_step(z_in_order) / 2, 1e-6))
    within = (z - centres[groups]) / spreads[groups]
    bulk = before_gaps(ordered(within))
    step = usual_step(bulk) if group_count == 1 else usual_step(z_in_order) / float(spreads.mean())
    distinct, counts = tally(raw_in_order)
    free = without_spike(bulk)
    return Margin(
        centre,
        spread,
        centres,
        spreads,
        low=_edge(-within, -bulk[::-1], len(free), step, categories, sizes),
        high=_edge(within, bulk, len(free), step, categories, sizes),
        heaviness=heaviness(free),
        count=len(free),
        free_share=len(free) / len(bulk),
        half_steps=_half_steps(raw_in_order, z_in_order),
        grid=find_grid(raw_in_order),
        bounds=(-_bound(-distinct[::-1], counts[::-1]), _bound(distinct, counts)),
        codes=_missing_codes(distinct, counts),
        repeated=(distinct[counts > 1], counts[counts > 1]),
    )
