"""Populations: sets of rows that stand clearly apart, and that a category explains or that are too large to be wrong.

The functions here take complete, standardised rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from robustdash.estimators.arrays import Floats, Indices, Mask, median
from robustdash.estimators.cells.jumps import MOST_APART, before_jumps
from robustdash.estimators.cells.margins import FEWEST_PEERS
from robustdash.estimators.cells.values import SAME, ordered, quantiles, tally, untied
from robustdash.estimators.scatter.directions import first_directions
from robustdash.estimators.scatter.engine import ellipsoid

CLIP = 4.0  # robust standard deviations; wrong cells count as no farther
SEPARATION = 5.0  # standard deviations between two levels' centres; slices of one range reach 3.5
FEW_LEVELS = 12  # among more, a level must also lie
OUTSTANDING = 3.0  # so many times as far from the others as two levels usually do
ROWS_PER_LEVEL = 5  # on average
ROWS_PER_COLUMN = 8  # with fewer, some direction always seems to split the rows
LEAST_SHARE, LEAST_ROWS = 0.1, 10  # on each side of a split
BINS, WINDOW = 48, 5  # of the histogram along a direction, and of the moving sum over it
VALLEY = 0.12  # of the lower of the peaks beside it
SIGNIFICANCE = 1e-4
TRIED = 8  # directions
MOST_SPLITS = 7
COMPARABLE = 0.6  # of the largest cluster: such a cluster is a population, whatever its share
MISNAMED = 0.15  # a category names the clusters if it leaves this share of the mistakes that a guess makes
PILE_SHARE = 0.7  # of a cluster's rows

REACH_LEVEL, NORMAL_REACH = 0.8, 1.28  # a level among absolute offsets, and its place for normal data
LEAST_SPREAD = 1e-3  # within levels
ROBUST_RIDGE = 50  # each variance gains its robust estimate, over this
LEAST_GAIN, GAIN_DIGITS = 1e-3, 9  # rounded, so that categories which tie do so whatever the units
RANGE_LEVELS, RANGE_MARGIN = (0.02, 0.98), 0.05  # the histogram spans these quantiles, and this share more
SPLIT_RIDGE = 1e-3  # of each variance
MORE_DIRECTIONS = 50  # tried at first, besides the columns and the components
LEAST_VARIATION = 1e-30  # a divisor that single precision can hold


def _within_covariance(offsets: Floats) -> Floats:
    spreads = np.quantile(np.abs(offsets), REACH_LEVEL, axis=1, keepdims=True) / NORMAL_REACH
    reach = CLIP * np.maximum(spreads, LEAST_SPREAD)
    offsets = np.clip(offsets, -reach, reach)
    return offsets @ offsets.T / offsets.shape[1] + np.diag((reach[:, 0] / CLIP) ** 2 / ROBUST_RIDGE)


def _separation(data: Floats, codes: Indices) -> float:
    """How much of the scatter a category explains, if some of its levels stand apart from all others; else 0."""
    p, n = data.shape
    counts = np.bincount(codes)
    levels = np.flatnonzero(counts >= FEWEST_PEERS)
    rows, freedom = counts[codes] >= FEWEST_PEERS, counts[levels].sum() - len(levels)
    if len(levels) < 2 or len(counts) > n / ROWS_PER_LEVEL or freedom <= p + 3:
        return 0.0
    centres = np.zeros((p, len(counts)))
    centres[:, levels] = np.array([median(data[:, codes == level]) for level in levels]).T
    shape = ellipsoid(np.zeros(p), _within_covariance((data - centres[:, codes])[:, rows]))
    white = shape.whiten(centres[:, levels])
    squared = ((white[:, :, None] - white[:, None, :]) ** 2).sum(axis=0) * (freedom - p - 1) / freedom
    squared -= 3 * p * (1 / counts[levels] + 1 / counts[levels, None])  # what chance puts between two medians
    # Many levels that all differ, as patients do, are no populations. One that differs far more than most is.
    least = SEPARATION**2
    if len(levels) > FEW_LEVELS:
        least = max(least, OUTSTANDING**2 * float(np.median(squared)))
    if connected_components(squared < least, directed=False)[0] == 1:
        return 0.0
    total = ellipsoid(np.zeros(p), _within_covariance(data - median(data)[:, None]))
    # Each level has its price, so that the plainest explanation wins.
    return max(float(total.log_det - shape.log_det), LEAST_GAIN) / np.log(2 * len(levels))


def separating_category(data: Floats, categories: Indices) -> int | None:
    """The category that best sorts the rows into populations, if any does."""
    gains = [_separation(data, codes) for codes in categories]
    return int(np.argmax(np.round(gains, GAIN_DIGITS))) if any(gains) else None


def naming_category(groups: Indices, categories: Indices) -> int | None:
    """The category with the fewest levels among those that nearly tell each row's group, if any does."""
    fitting = {}
    for k, codes in enumerate(categories):
        table = np.zeros((codes.max() + 1, groups.max() + 1))
        np.add.at(table, (codes, groups), 1)
        wrong, by_guessing = len(groups) - table.max(axis=1).sum(), len(groups) - table.sum(axis=0).max()
        if len(table) <= min(FEW_LEVELS, len(groups) / ROWS_PER_LEVEL) and wrong <= MISNAMED * by_guessing:
            fitting[k] = len(table), wrong
    return min(fitting, key=fitting.__getitem__, default=None)


def is_a_pile(groups: Indices, raw: Floats) -> bool:
    """Whether some group is just the rows that share one value of a column, as the zeros among amounts do."""
    for group in np.unique(groups):
        for column in raw[:, groups == group]:
            if len(values := ordered(column)) and tally(values)[1].max() > PILE_SHARE * len(column):
                return True
    return False


@dataclass(frozen=True)
class Split:
    part: int  # is cut in two
    normal: Floats
    cut: float


@dataclass(frozen=True)
class Partition:
    splits: list[Split]  # the rows beyond split k become part k + 1
    populations: Indices  # for each part; the largest population is 0

    def assign(self, data: Floats) -> Indices:
        parts = np.zeros(data.shape[1], dtype=np.intp)
        for k, split in enumerate(self.splits):
            parts[(parts == split.part) & (split.normal @ data > split.cut)] = k + 1
        return self.populations[parts]


def _valley(along: Floats, least: int) -> tuple[float, float] | None:
    """The depth and place of the clearest valley that has at least `least` rows on either side."""
    along = np.sort(along)
    low, high = quantiles(along, RANGE_LEVELS)
    if not high - low > SAME:
        return None
    edges = low + (high - low) * np.linspace(-RANGE_MARGIN, 1 + RANGE_MARGIN, BINS + 1)
    below = np.searchsorted(along, edges)
    counts, middles = below[WINDOW:] - below[:-WINDOW], (edges[WINDOW:] + edges[:-WINDOW]) / 2
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    before = np.searchsorted(along, middles)
    possible = (counts <= VALLEY * peaks) & (np.minimum(before, len(along) - before) >= least)
    possible &= special.bdtr(counts, counts + peaks, 0.5) < SIGNIFICANCE
    if not possible.any():
        return None
    depths = np.where(possible, (counts + 1) / (peaks + 1), np.inf)
    floor = np.flatnonzero(depths == depths.min())
    floor = floor[floor - floor[0] == np.arange(len(floor))]  # the first valley, if several are empty
    return float(depths.min()), float(middles[floor].mean())


def _best_cuts(along: np.ndarray, least: int) -> tuple[Floats, Floats]:
    """For each line, the greatest share of its variance that one cut explains, and that cut."""
    n = along.shape[1]
    along, sizes = np.sort(along, axis=1), np.arange(least, n - least + 1)
    centred = along - along.mean(axis=1, keepdims=True)
    factors = (n / (sizes * (n - sizes))).astype(along.dtype)
    explained = np.cumsum(centred, axis=1)[:, sizes - 1] ** 2 * factors
    best = sizes[explained.argmax(axis=1)]
    lines = np.arange(len(along))
    shares = explained.max(axis=1) / np.maximum(np.einsum("ij,ij->i", centred, centred), LEAST_VARIATION)
    return shares, (along[lines, best - 1] + along[lines, best]) / 2


def _split(data: Floats, least: int, rng: np.random.Generator) -> tuple[Floats, float] | None:
    p, n = data.shape
    if n < max(2 * least, ROWS_PER_COLUMN * p):
        return None
    low, high = np.quantile(data, RANGE_LEVELS, axis=1)[..., None]
    data = np.clip(data, low - (high - low) / 2, high + (high - low) / 2)
    cov = np.atleast_2d(np.cov(data))
    shape = ellipsoid(data.mean(axis=1), cov + SPLIT_RIDGE * np.diag(cov.diagonal() + SAME))
    white = shape.whiten(data)
    directions = first_directions(data, white, rng)[: 2 * p + MORE_DIRECTIONS]
    for count in (3 * TRIED, TRIED):  # cut, and turn towards the best direction for that cut
        along = (directions @ white).astype(np.float32)
        shares, cuts = _best_cuts(along, least)
        best = np.argsort(-shares)[:count]
        directions = (along[best] > cuts[best, None]) @ white.T
    normals = np.vstack([directions @ shape.whitener, np.eye(p)])
    valleys = [(valley, normal) for normal in normals if (valley := _valley(normal @ data, least))]
    if not valleys:
        return None
    (_, cut), normal = min(valleys, key=lambda each: each[0][0])
    return normal, cut


def _without_strays(column: Floats) -> Floats:
    """Codes and gross errors, spread over the rows, would split them by whether they have one."""
    bulk = before_jumps(np.sort(column))
    strays = (column < bulk[0]) | (column > bulk[-1])
    return np.where(strays, quantiles(bulk, 0.5), column) if strays.mean() < LEAST_SHARE else column


def find_partition(data: Floats, rng: np.random.Generator) -> Partition | None:
    """Cut the rows at valleys. Clusters too small to be a population join the nearest that is one."""
    n = data.shape[1]
    data = np.array([untied(_without_strays(column), rng) for column in data])
    least = max(int(LEAST_SHARE * n), LEAST_ROWS)
    splits: list[Split] = []
    parts, waiting = np.zeros(n, dtype=np.intp), [0]
    while waiting and len(splits) < MOST_SPLITS:
        part = waiting.pop()
        if found := _split(data[:, parts == part], least, rng):
            normal, cut = found
            splits.append(Split(part, normal, cut))
            parts[(parts == part) & (normal @ data > cut)] = len(splits)
            waiting += [part, len(splits)]
    sizes = np.bincount(parts, minlength=len(splits) + 1)
    is_large: Mask = sizes >= min(MOST_APART * n, COMPARABLE * sizes.max())
    if is_large.sum() < 2 or not sizes.all():
        return None
    large = np.argsort(-sizes, kind="stable")[: is_large.sum()]
    centres = np.array([median(data[:, parts == part]) for part in range(len(sizes))])
    return Partition(splits, np.linalg.norm(centres[:, None] - centres[large], axis=2).argmin(axis=1))
