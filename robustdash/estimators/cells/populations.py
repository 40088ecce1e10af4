"""Populations: sets of rows that stand clearly apart, and that a category explains or that are too large to be wrong.

The functions here take complete, standardised rows.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from robustdash.estimators.arrays import Floats, Indices, Mask, median
from robustdash.estimators.cells.gaps import MOST_APART, before_gaps
from robustdash.estimators.cells.margins import FEWEST_PEERS
from robustdash.estimators.cells.values import quantiles, untied
from robustdash.estimators.scatter.engine import ellipsoid
from robustdash.estimators.scatter.groups import first_directions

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


def _within_covariance(offsets: Floats) -> Floats:
    reach = CLIP * np.maximum(np.quantile(np.abs(offsets), 0.8, axis=1, keepdims=True) / 1.28, 1e-3)
    offsets = np.clip(offsets, -reach, reach)
    return offsets @ offsets.T / offsets.shape[1] + np.diag((reach[:, 0] / CLIP) ** 2 / 50)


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
    return max(float(total.log_det - shape.log_det), 1e-3) / np.log(2 * len(levels))


def separating_category(data: Floats, categories: Indices) -> int | None:
    """The category that best sorts the rows into populations, if any does."""
    gains = [_separation(data, codes) for codes in categories]
    return int(np.argmax(np.round(gains, 9))) if any(gains) else None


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
    low, high = quantiles(along, [0.02, 0.98])
    if not high - low > 1e-9:
        return None
    edges = low + (high - low) * np.linspace(-0.05, 1.05, BINS + 1)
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
    explained = np.cumsum(centred, axis=1)[:, sizes - 1] ** 2 * (n / (sizes * (n - sizes))).astype(
        along.dtype
    )
    best = sizes[explained.argmax(axis=1)]
    lines = np.arange(len(along))
    shares = explained.max(axis=1) / np.maximum(np.einsum("ij,ij->i", centred, centred), 1e-30)
    return shares, (along[lines, best - 1] + along[lines, best]) / 2


def _split(data: Floats, least: int, rng: np.random.Generator) -> tuple[Floats, float] | None:
    p, n = data.shape
    if n < max(2 * least, ROWS_PER_COLUMN * p):
        return None
    low, high = np.quantile(data, [0.02, 0.98], axis=1)[..., None]
    data = np.clip(data, low - (high - low) / 2, high + (high - low) / 2)
    cov = np.atleast_2d(np.cov(data))
    shape = ellipsoid(data.mean(axis=1), cov + 1e-3 * np.diag(cov.diagonal() + 1e-9))
    white = shape.whiten(data)
    directions = first_directions(data, white, rng)[: 2 * p + 50]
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
    bulk = before_gaps(np.sort(column))
    strays = (column < bulk[0]) | (column > bulk[-1])
    return np.where(strays, quantiles(bulk, 0.5), column) if strays.mean() < LEAST_SHARE else column


def find_partition(data: Floats, rng: np.random.Generator) -> Partition | None:
    """Cut the rows at valleys. Clusters too small to be a population join the nearest that is one."""
    n, data = data.shape[1], np.array([untied(_without_strays(column), rng) for column in data])
    parts, splits, waiting = np.zeros(n, dtype=np.intp), list[Split](), [0]
    while waiting and len(splits) < MOST_SPLITS:
        part = waiting.pop()
        if found := _split(data[:, parts == part], max(int(LEAST_SHARE * n), LEAST_ROWS), rng):
            splits.append(Split(part, *found))
            parts[(parts == part) & (found[0] @ data > found[1])] = len(splits)
            waiting += [part, len(splits)]
    sizes = np.bincount(parts, minlength=len(splits) + 1)
    is_large: Mask = sizes >= min(MOST_APART * n, COMPARABLE * sizes.max())
    if is_large.sum() < 2 or not sizes.all():
        return None
    large = np.argsort(-sizes, kind="stable")[: is_large.sum()]
    centres = np.array([median(data[:, parts == part]) for part in range(len(sizes))])
    return Partition(splits, np.linalg.norm(centres[:, None] - centres[large], axis=2).argmin(axis=1))
