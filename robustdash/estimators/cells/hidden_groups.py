"""Hidden groups: a minority of rows that hide one another, and that a high-breakdown fit sets apart.

A group must lie beyond a jump in the sorted robust distances. A heavy tail thins out gradually, so however
far it reaches it leaves no jump, and makes no group.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from robustdash.errors import DataError
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Mask, in_spreads, median, robust_spread
from robustdash.estimators.cells.jumps import MOST_APART
from robustdash.estimators.cells.margins import FEWEST_PEERS
from robustdash.estimators.cells.tails import ANCHOR_SHARE
from robustdash.estimators.cells.values import Strata, tally
from robustdash.estimators.scatter.engine import Ellipsoid, fit_rows
from robustdash.estimators.scatter.fit import Standardised, estimate, rows_needed, standardise

# Given the numbers of rows and of columns, the robust distance that normal data rarely passes.
Cutoff = Callable[[int, int], float]

# A group, and each compact cluster in it, has at least this many rows.
FEWEST_IN_GROUP = 3
# All clusters of a group together hold at most this share of the rows.
MOST_GROUP_SHARE = 0.45
# For every this many rows in the group, one stray row may lie within the jump.
ROWS_PER_STRAY = 5
# Strays aside, the ratio of the distances across the jump is at least JUMP_RATIO + SMALL_GROUP_RATIO / size.
JUMP_RATIO, SMALL_GROUP_RATIO = 1.7, 4.0
# The cut is clean if that ratio is at least this with no stray set aside.
CLEAN_CUT = 1.4

# Seen from the centre, rows lie in one direction if the cosine of their angle is above this.
SAME_WAY_COSINE = 0.75
# Up to LEADERS rows are tried as the direction of a cluster, and up to MOST_CLUSTERS clusters are taken.
LEADERS, MOST_CLUSTERS = 100, 3
# A cluster is *compact* if the median of its distances is over this many times their spread.
COMPACT_RATIO = 2.5
# A group consists of compact clusters if they hold this share of it.
COMPACT_SHARE = 0.8
# A cluster shows in a column if its median is this many standard deviations from that of the other rows.
VISIBLE_SDS = 2.0

# The 1% point of √n times the Kolmogorov distance.
KOLMOGOROV_LIMIT = 1.63
# Passing the test of normality means something only with this many rows. A scattered group is believed only
# if there are also so many rows for each column.
ROWS_TO_TRUST, ROWS_TO_TRUST_EACH = 80, 20

# Among this many rows, those with a cell this many spreads out are left out of the fit, and only judged by it.
ROWS_TO_SPARE, GROSS_SPREADS = 700, 6.0

# A level explains its rows' place if the chance that any level holds so many of the group is below this.
EXPLAINED_CHANCE = 0.01
# A value that this many rows of the group share can explain them, as a level can.
TIED_ROWS = 10


@dataclass(frozen=True)
class FarRegion:
    """The region beyond the jump: all that lies outside an ellipsoid."""

    centre: Floats
    spread: Floats
    shape: Ellipsoid
    radius: float
    compact_count: int  # how many compact clusters lie there; 0 if the rows are scattered

    def holds(self, data: Floats) -> Mask:
        """Mark the rows that lie in the region. A row with a missing value never does."""
        z = in_spreads(data, self.centre[:, None], self.spread[:, None])
        return self.shape.squared_distances(z) > self.radius**2


def _group_size(distances: Floats, cutoff: float) -> int:
    """How many of the distances, which are in falling order, lie beyond the clearest jump; 0 without one."""
    n = len(distances)
    sizes = np.arange(FEWEST_IN_GROUP, int(MOST_GROUP_SHARE * n) + 1)
    sizes = sizes[distances[sizes - 1] > cutoff]
    strays = (sizes + 2) // ROWS_PER_STRAY
    # In many columns every row is far from the centre, so count from the distance of a middling one.
    usual = distances[(n + sizes) // 2] ** 2
    inner = np.maximum(distances[sizes + strays] ** 2 - usual, usual / 4 + NEAR_ZERO)
    ratios = np.sqrt((distances[sizes - 1] ** 2 - usual) / inner)
    clear = ratios >= JUMP_RATIO + SMALL_GROUP_RATIO / sizes
    if not clear.any():
        return 0
    best = int(np.argmax(np.where(clear, sizes * np.log(np.maximum(ratios, 1)), 0)))
    # The strays go to one side or the other: the cut is made at the widest interval among them.
    ends = sizes[best : best + strays[best] + 1]
    return int(ends[np.argmax(distances[ends - 1] / np.maximum(distances[ends], NEAR_ZERO))])


def _clusters(white: Floats) -> list[Mask]:
    """The largest few sets of whitened rows that each lie in one direction from the centre."""
    directions = white / np.linalg.norm(white, axis=0)
    leaders = directions[:, :: white.shape[1] // LEADERS + 1]
    near_leader, unclaimed = leaders.T @ directions > SAME_WAY_COSINE, np.ones(white.shape[1], dtype=bool)
    clusters: list[Mask] = []
    while len(clusters) < MOST_CLUSTERS and (near_leader & unclaimed).any():
        members = near_leader[(near_leader & unclaimed).sum(axis=1).argmax()] & unclaimed
        middle = directions[:, members].mean(axis=1)
        members |= unclaimed & (middle @ directions > SAME_WAY_COSINE * np.linalg.norm(middle))
        clusters.append(members)
        unclaimed = unclaimed & ~members
    return clusters


def looks_normal(data: Floats, exempt: Mask | None = None) -> bool:
    """Whether each column, and the rows' Mahalanobis distances, pass a Kolmogorov test of normality.

    `exempt` columns count only through the distances.
    """
    p, n = data.shape
    z = (data - data.mean(axis=1)[:, None]) / np.maximum(data.std(axis=1), NEAR_ZERO)[:, None]
    z = z if exempt is None else z[~exempt]
    chances = np.vstack([special.ndtr(z), special.chdtr(p, fit_rows(data).squared_distances(data))])
    distance = np.abs(np.sort(chances) - (np.arange(n) + 0.5) / n).max()
    return bool(distance * np.sqrt(n) < KOLMOGOROV_LIMIT)


def _count_compact(group: Floats, rest: Floats, shape: Ellipsoid, is_clean_cut: bool) -> int | None:
    """How many compact clusters make up the group: 0 if its rows are scattered, and None if it is no group.

    The half of the rows that a high-breakdown fit rests on can shrink onto a curve or a run of ties, and it
    then sets good rows apart. So the group must be a few compact clusters that show in some column, beyond a
    clean cut. If the other rows look normal, less evidence will do.
    """
    p, size = group.shape
    n = size + rest.shape[1]
    white, normal = shape.whiten(group), looks_normal(rest)
    clusters = _clusters(white)
    # For each cluster and column, this is 1 or −1 if the cluster shows there, above or below the other rows.
    offsets = np.array([median(group[:, members]) - median(rest) for members in clusters])
    sides = np.sign(offsets) * (np.abs(offsets) > VISIBLE_SDS * rest.std(axis=1))
    sizes = np.sum(clusters, axis=1)
    # Clusters that lie on the same side in some column, and on opposite sides in none, may be one population.
    of_the_larger = sides * (sizes >= FEWEST_IN_GROUP)[:, None]
    agreement = of_the_larger[:, None] * of_the_larger
    are_alike = (agreement > 0).any(axis=2) & ~(agreement < 0).any(axis=2)
    largest = max(sizes.max(), (are_alike @ sizes).max())
    # A set of this many rows is a population, and not outliers.
    if largest >= MOST_APART * n or (size >= MOST_APART * n and not is_clean_cut):
        return None
    compact_sizes = []
    for members, shows in zip(clusters, sides.any(axis=1), strict=True):
        reach, width, _ = robust_spread(np.linalg.norm(white[:, members], axis=0))
        if members.sum() >= FEWEST_IN_GROUP and reach > COMPACT_RATIO * width and (shows or normal):
            compact_sizes.append(int(members.sum()))
    trusted = normal and n >= ROWS_TO_TRUST
    if sum(compact_sizes) >= COMPACT_SHARE * size and (is_clean_cut or trusted):
        return len(compact_sizes)
    can_hide = size > ANCHOR_SHARE * n  # fewer scattered rows don't pass for a tail
    return 0 if trusted and can_hide and n >= ROWS_TO_TRUST_EACH * p else None


def _without_gross_cells(table: Standardised) -> Mask:
    """The rows to fit. In a long table, the search would spend most of its time on those with one gross cell."""
    near = np.abs(table.data).max(axis=0, initial=0) < GROSS_SPREADS
    return near if len(near) >= ROWS_TO_SPARE and near.mean() > 1 - MOST_APART else np.ones_like(near)


def find_far_region(data: Floats, cutoff: Cutoff, seed: int) -> tuple[FarRegion | None, Mask | None]:
    """The region where a hidden group lies, and the rows that the high-breakdown fit kept.

    No value may be missing. The region is None if there is no group. The rows are None if no fit was possible,
    or if it lies in a plane.
    """
    p, n = data.shape
    if n < max(rows_needed(p), 3 * FEWEST_IN_GROUP):
        return None, None
    try:
        table = standardise(data.T)
        near = _without_gross_cells(table)
        fit = estimate(table if near.all() else replace(table, data=table.data[:, near]), "auto", seed)
    except DataError:
        # The columns have too many ties for a scatter estimate, so they are left to the cell model.
        return None, None
    near[near] = fit.kept
    return _far_region(table, fit.shape, cutoff), None if fit.planes else near


def _far_region(table: Standardised, shape: Ellipsoid, cutoff: Cutoff) -> FarRegion | None:
    p, n = table.data.shape
    distances = np.sqrt(shape.squared_distances(table.data))
    order = np.argsort(-distances)
    size = _group_size(distances[order], cutoff(n, p))
    if not size:
        return None
    nearest, next_in = distances[order[size - 1 : size + 1]]
    group, rest = table.data[:, order[:size]], table.data[:, order[size:]]
    compact_count = _count_compact(group, rest, shape, is_clean_cut=nearest >= CLEAN_CUT * next_in)
    if compact_count is None:
        return None
    radius = float(np.sqrt(nearest * max(next_in, nearest / 2)))
    return FarRegion(table.centre, table.spread, shape, radius, compact_count)


def explaining_levels(members: Mask, strata: Strata) -> Iterator[Mask]:
    """For each category, mark the levels whose rows are mostly `members` of the group, and not by chance."""
    for inside, rows in strata.by_level(members, np.ones_like(members)):
        chance = special.bdtrc(np.maximum(inside - 1, 0), np.maximum(rows, 1), members.mean()) * len(rows)
        yield (inside >= FEWEST_PEERS) & (2 * inside > rows) & (chance < EXPLAINED_CHANCE)


def explaining_values(members: Mask, raw: Floats) -> list[tuple[int, float]]:
    """Each column and value, such as a dose, that many rows of the group share and few others have."""
    found = []
    for j, column in enumerate(raw):
        values, counts = tally(np.sort(column[members]))
        for value, count in zip(values[counts >= TIED_ROWS], counts[counts >= TIED_ROWS], strict=True):
            rows = raw[:, members & (column == value)]
            # Copies of one whole row are a tight cluster, which their shared values don't explain.
            are_copies = (rows == rows[:, :1]).all()
            if 2 * count > np.count_nonzero(column == value) and not (are_copies and len(raw) > 1):
                found.append((j, float(value)))
    return found
