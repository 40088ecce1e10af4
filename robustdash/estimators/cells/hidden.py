"""Rows that hide one another: a minority that the high-breakdown fit sets apart, across a gap.

A heavy tail thins out gradually, so however far it reaches it leaves no gap, and makes no group.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from robustdash.errors import DataError
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, Mask, in_spreads, median, robust_spread
from robustdash.estimators.cells.jumps import MOST_APART
from robustdash.estimators.cells.margins import FEWEST_PEERS
from robustdash.estimators.cells.tails import ANCHOR_SHARE
from robustdash.estimators.cells.values import tally
from robustdash.estimators.scatter.engine import Ellipsoid, fit_rows
from robustdash.estimators.scatter.fit import Standardised, estimate, rows_needed, standardise

# The distance that normal data of so many rows and columns rarely passes.
Cutoff = Callable[[int, int], float]

FEWEST_ROWS = 3
MOST_SHARE = 0.45  # of the rows, for several clusters together
ROWS_PER_STRAY = 5  # one row for so many in the group may lie in the gap
GAP, SMALL_GROUP_GAP = 1.7, 4.0  # the ratio of distances across it: the first, plus the second over the size
SAME_WAY = 0.75  # the cosine between rows of one cluster, seen from the centre
LEADERS = 100
MOST_CLUSTERS = 3
LUMP = 2.5  # a cluster is this many times as far off as it is deep
LUMP_SHARE = 0.8  # of the group
VISIBLE = 2.0  # standard deviations of the rest
NORMAL_FIT = 1.63  # Kolmogorov's 1% point
CLEAN_CUT = 1.4  # the ratio of distances across the gap, counting every row in it
ROWS_TO_TRUST, ROWS_TO_TRUST_EACH = 80, 20  # in all and for each column, before a normal look means anything
EXPLAINED_LEVEL = 0.01  # the chance that a level holds so many of the group by accident
TIED_ROWS = 10  # so many equal values in a column are a level of their own


@dataclass(frozen=True)
class Apart:
    """The region beyond the gap."""

    centre: Floats
    spread: Floats
    shape: Ellipsoid
    radius: float
    lumps: int  # the clusters that lie there; 0 if the rows are scattered

    def holds(self, data: Floats) -> Mask:
        """A row with a gap is not held."""
        z = in_spreads(data, self.centre[:, None], self.spread[:, None])
        return self.shape.squared_distances(z) > self.radius**2


def _group_size(distances: Floats, cutoff: float) -> int:
    """How many of the distances, which fall, lie beyond the clearest gap."""
    n = len(distances)
    sizes = np.arange(FEWEST_ROWS, int(MOST_SHARE * n) + 1)
    sizes = sizes[distances[sizes - 1] > cutoff]
    strays = (sizes + 2) // ROWS_PER_STRAY
    # In many columns every row is far from the centre, so count from the distance of a middling one.
    usual = distances[(n + sizes) // 2] ** 2
    inner = np.maximum(distances[sizes + strays] ** 2 - usual, usual / 4 + NEAR_ZERO)
    ratios = np.sqrt((distances[sizes - 1] ** 2 - usual) / inner)
    clear = ratios >= GAP + SMALL_GROUP_GAP / sizes
    if not clear.any():
        return 0
    best = int(np.argmax(np.where(clear, sizes * np.log(np.maximum(ratios, 1)), 0)))
    # The rows in the gap go to one side or the other, by where it is widest.
    ends = sizes[best : best + strays[best] + 1]
    return int(ends[np.argmax(distances[ends - 1] / np.maximum(distances[ends], NEAR_ZERO))])


def _clusters(white: Floats) -> list[Mask]:
    """The largest few sets of rows that lie in one direction from the centre."""
    directions = white / np.linalg.norm(white, axis=0)
    leaders = directions[:, :: white.shape[1] // LEADERS + 1]
    near_leader, free = leaders.T @ directions > SAME_WAY, np.ones(white.shape[1], dtype=bool)
    clusters: list[Mask] = []
    while len(clusters) < MOST_CLUSTERS and (near_leader & free).any():
        members = near_leader[(near_leader & free).sum(axis=1).argmax()] & free
        middle = directions[:, members].mean(axis=1)
        members |= free & (middle @ directions > SAME_WAY * np.linalg.norm(middle))
        clusters.append(members)
        free = free & ~members
    return clusters


def looks_normal(data: Floats, excused: Mask | None = None) -> bool:
    """By the Kolmogorov distance of each column, and of the rows' own distances, from normal theory.

    `excused` columns count only through the distances.
    """
    p, n = data.shape
    z = (data - data.mean(axis=1)[:, None]) / np.maximum(data.std(axis=1), NEAR_ZERO)[:, None]
    z = z if excused is None else z[~excused]
    levels = np.vstack([special.ndtr(z), special.chdtr(p, fit_rows(data).squared_distances(data))])
    distance = np.abs(np.sort(levels) - (np.arange(n) + 0.5) / n).max()
    return bool(distance * np.sqrt(n) < NORMAL_FIT)


def _count_lumps(group: Floats, rest: Floats, shape: Ellipsoid, is_clean_cut: bool) -> int | None:
    """The clusters that make up the group; 0 if its rows are scattered, and None if it is not to be believed.

    A half set can also shrink onto a curve or a run of ties, and then sets good rows apart. So the group must be
    a few lumps that show in some column, with nothing in between. Beside a normal rest, less will do.
    """
    p, size = group.shape
    n = size + rest.shape[1]
    white, normal = shape.whiten(group), looks_normal(rest)
    clusters = _clusters(white)
    largest = max(members.sum() for members in clusters)
    is_population = largest >= MOST_APART * n or (size >= MOST_APART * n and not is_clean_cut)
    if is_population:
        return None
    lumps = []
    for members in clusters:
        reach, width, _ = robust_spread(np.linalg.norm(white[:, members], axis=0))
        shows = (np.abs(median(group[:, members]) - median(rest)) > VISIBLE * rest.std(axis=1)).any()
        if members.sum() >= FEWEST_ROWS and reach > LUMP * width and (shows or normal):
            lumps.append(int(members.sum()))
    trusted = normal and n >= ROWS_TO_TRUST
    if sum(lumps) >= LUMP_SHARE * size and (is_clean_cut or trusted):
        return len(lumps)
    can_hide = size > ANCHOR_SHARE * n  # fewer scattered rows don't pass for a tail
    return 0 if trusted and can_hide and n >= ROWS_TO_TRUST_EACH * p else None


def find_apart(data: Floats, cutoff: Cutoff, seed: int) -> tuple[Apart | None, Mask | None]:
    """For complete rows: the region where a group lies, and the rows that the high-breakdown fit rests on."""
    p, n = data.shape
    if n < max(rows_needed(p), 3 * FEWEST_ROWS):
        return None, None
    try:
        table = standardise(data.T)
        fit = estimate(table, "auto", seed)
    except DataError:  # too tied for any cloud: such columns are left to the cells
        return None, None
    return _apart(table, fit.shape, cutoff), None if fit.planes else fit.kept


def _apart(table: Standardised, shape: Ellipsoid, cutoff: Cutoff) -> Apart | None:
    p, n = table.data.shape
    distances = np.sqrt(shape.squared_distances(table.data))
    order = np.argsort(-distances)
    size = _group_size(distances[order], cutoff(n, p))
    if not size:
        return None
    nearest, next_in = distances[order[size - 1 : size + 1]]
    group, rest = table.data[:, order[:size]], table.data[:, order[size:]]
    if (lumps := _count_lumps(group, rest, shape, nearest >= CLEAN_CUT * next_in)) is None:
        return None
    radius = float(np.sqrt(nearest * max(next_in, nearest / 2)))
    return Apart(table.centre, table.spread, shape, radius, lumps)


def explaining_levels(members: Mask, codes: Indices, size: int) -> Mask:
    """The levels of a category that lie in the group, for the most part and beyond chance."""
    inside, rows = np.bincount(codes[members], minlength=size), np.bincount(codes, minlength=size)
    chance = special.bdtrc(np.maximum(inside - 1, 0), np.maximum(rows, 1), members.mean()) * size
    return (inside >= FEWEST_PEERS) & (2 * inside > rows) & (chance < EXPLAINED_LEVEL)


def explaining_values(members: Mask, raw: Floats) -> list[tuple[int, float]]:
    """Columns with a value, such as a dose or a zero, that many rows of the group share and few others have."""
    found = []
    for j, column in enumerate(raw):
        values, counts = tally(np.sort(column[members]))
        for value, count in zip(values[counts >= TIED_ROWS], counts[counts >= TIED_ROWS], strict=True):
            rows = raw[:, members & (column == value)]
            are_copies = (rows == rows[:, :1]).all()  # of one row: that is a tight cluster, and no level
            if 2 * count > np.count_nonzero(column == value) and not (are_copies and len(raw) > 1):
                found.append((j, float(value)))
    return found
