"""What must be settled before cells are judged: each column's scale, the populations, and any hidden group.

They depend on one another. A group that stands apart looks like skew, and skew looks like such a group. So
the scales are chosen without the rows that stand apart as given, and the group counts if it still stands
apart on those scales.
"""

from dataclasses import dataclass, replace

import numpy as np

from robustdash.estimators.arrangement import arrange
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, Mask, generator, in_spreads, ranks
from robustdash.estimators.cells.hidden_groups import (
    FEWEST_IN_GROUP,
    Cutoff,
    FarRegion,
    explaining_levels,
    explaining_values,
    find_far_region,
)
from robustdash.estimators.cells.margins import group_positions
from robustdash.estimators.cells.normal_fit import NormalFit, fit_clipped
from robustdash.estimators.cells.populations import (
    FEW_LEVELS,
    Partition,
    find_partition,
    is_point_mass,
    naming_category,
    separating_category,
)
from robustdash.estimators.cells.scales import Scales, choose_scales, on_scales
from robustdash.estimators.cells.values import Strata, centre_and_spread, ordered, tally, usual_step
from robustdash.estimators.scatter.components import CLIP, above_noise, principal_axes
from robustdash.estimators.scatter.fit import rows_needed

# A row with missing values covers only a share of each principal component. Its score on the component is
# divided by that share, but by no less than this.
LEAST_SEEN = 0.25
# Two columns put the rows in one order if, in more than SAME_ORDER of the rows, their ranks differ by less
# than SAME_RANK times the number of rows.
SAME_ORDER, SAME_RANK = 0.95, 0.0201
# Only pairs of columns whose rank correlation is above this are compared row by row.
SCREEN_CORRELATION = 0.9

# The searches for clusters and for a hidden group use at most this many rows.
SEARCH_ROWS = 750
# A search needs more than this many rows, beyond one for each column.
SPARE_ROWS = 3
# More than MOST_SEARCHED columns are searched through their principal components. So are FEWEST_REDUCED or
# more, if the rows are too few for their covariance.
MOST_SEARCHED, FEWEST_REDUCED = 50, 10
# A column is searched only if it has this many distinct values, since a coarser one splits at every step.
FEWEST_DISTINCT = 10
# Nor is it searched if one value fills MOST_TIED of it, or if more than MOST_MISSING of it is missing.
MOST_TIED, MOST_MISSING = 1 / 3, 0.2


@dataclass(frozen=True)
class SearchSpace:
    """Some columns on their scales, standardised within populations.

    The columns' order and directions are set by their values, so that recoding a table changes no search.
    """

    columns: Indices
    scales: Scales
    centres: Floats  # columns by populations
    spreads: Floats  # a negative spread turns its column round
    axes: Floats | None = None  # the leading components, if the columns are too many to search

    def of(self, values: Floats, groups: Indices | None = None) -> Floats:
        """The coordinates of rows in this space. `values` has all the table's columns."""
        which = slice(1) if groups is None or self.centres.shape[1] == 1 else groups
        working = on_scales(values.take(self.columns, axis=0), self.scales)
        z = in_spreads(working, self.centres[:, which], self.spreads[:, which])
        return z if self.axes is None else _component_scores(z, self.axes)

    def reduced(self, values: Floats, groups: Indices) -> "SearchSpace":
        """The space of these rows' leading principal components."""
        z = np.clip(np.nan_to_num(self.of(values, groups)), -CLIP, CLIP)
        axes, sizes = principal_axes(z)
        return replace(self, axes=axes[: max(above_noise(sizes, z.shape[1], len(z)), 1)])


def _component_scores(z: Floats, axes: Floats) -> Floats:
    """Each row's score on each axis. A row with missing values gets the scores that its others suggest."""
    present = ~np.isnan(z)
    scores = axes @ np.clip(np.where(present, z, 0), -CLIP, CLIP)
    return scores if present.all() else scores / np.maximum(axes**2 @ present, LEAST_SEEN)


def distinct_orders(data: Floats) -> Mask:
    """Mark the columns that don't order the rows as an earlier one does, as a value's logarithm would."""
    p, n = data.shape
    places = (2 * ranks(data) - 1) / n - 1  # from −1 to 1, and equal for ties
    lengths = np.maximum(np.linalg.norm(places, axis=1), NEAR_ZERO)
    correlation, kept = places @ places.T / lengths / lengths[:, None], np.ones(p, dtype=bool)
    for j, k in np.argwhere(np.tril(np.abs(correlation) > SCREEN_CORRELATION, -1)):
        shifts = np.abs(places[j] - np.sign(correlation[j, k]) * places[k]) / 2
        if kept[k] and np.mean(shifts < SAME_RANK) > SAME_ORDER:
            kept[j] = False
    return kept


@dataclass(frozen=True)
class Clusters:
    """Populations that no category names."""

    space: SearchSpace
    normal_fit: NormalFit  # imputes missing values
    partition: Partition

    @property
    def count(self) -> int:
        return int(self.partition.populations.max()) + 1

    def assign(self, values: Floats) -> Indices:
        """The population of each row."""
        data = self.space.of(values)
        self.normal_fit.impute_missing(data)
        return self.partition.assign(data)


@dataclass(frozen=True)
class HiddenGroup:
    """Outliers that hide one another."""

    regions: list[tuple[SearchSpace, FarRegion]]  # a member lies in every one of these
    levels: list[Mask]  # for each category, the levels whose rows are explained, and so are no members
    values: list[tuple[int, float]]  # each column and value that explains its rows likewise

    @property
    def compact_count(self) -> int:
        return min(region.compact_count for _, region in self.regions)

    def holds(self, values: Floats, categories: Indices, groups: Indices) -> Mask:
        members = np.all([region.holds(space.of(values, groups)) for space, region in self.regions], axis=0)
        for explaining, codes in zip(self.levels, categories, strict=True):
            members &= ~explaining[codes]
        for j, value in self.values:
            members &= values[j] != value
        return members


@dataclass(frozen=True)
class Structure:
    """A table's scales, populations and hidden group. The populations come from `category` or `clusters`."""

    scales: Scales
    category: int | None = None  # the number of the category whose levels are the populations
    clusters: Clusters | None = None
    hidden: HiddenGroup | None = None
    bulk: Indices | None = None  # the rows that the high-breakdown fit kept, if it saw every column
    components: SearchSpace | None = None  # a wide table's leading components, on these scales


@dataclass(frozen=True)
class PopulationClues:
    """The columns and the categories that may be used to tell populations apart."""

    columns: Mask
    categories: Mask


def _is_searched(column: Floats) -> bool:
    present = ordered(column)
    if len(present) < (1 - MOST_MISSING) * len(column):
        return False
    counts = tally(present)[1]
    return len(counts) >= min(FEWEST_DISTINCT, len(present) / 2) and counts.max() < MOST_TIED * len(present)


class _StructureSearch:
    """The state that the steps of the search share: its columns and rows, and what has been found so far.

    `find_populations` puts the populations into `strata`, for the later steps. `find_hidden_group` sets `bulk`.
    """

    def __init__(self, values: Floats, may_rescale: Mask, strata: Strata, seed: int) -> None:
        self.values, self.may_rescale, self.strata, self.seed = values, may_rescale, strata, seed
        # Rows and columns are taken in an order that their contents set, so the table's order doesn't matter.
        arrangement = arrange(values, list(strata.categories))
        self.directions = arrangement.signs
        columns = [j for j in arrangement.columns if _is_searched(values[j])]
        self.columns, rows = np.array(columns, dtype=np.intp), arrangement.rows
        too_short = len(columns) >= FEWEST_REDUCED and len(rows) < rows_needed(len(columns))
        self.reduces = len(columns) > MOST_SEARCHED or too_short
        if not self.reduces:
            rows = rows[np.isnan(values[self.columns]).sum(axis=0)[rows] == 0]
        self.complete = rows
        self.rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), SEARCH_ROWS)).astype(np.intp)]
        if len(self.rows) and len(self.columns) and not self.reduces:
            self.columns = self.columns[distinct_orders(values[self.columns][:, self.rows])]
        self.bulk: Indices | None = None

    @property
    def can_search(self) -> bool:
        width = 1 if self.reduces else len(self.columns)
        return len(self.columns) > 0 and len(self.rows) > width + SPARE_ROWS

    def scales(self, rows: Mask | slice = slice(None)) -> Scales:
        """The scales that suit these rows, within the populations found so far."""
        groups = self.strata.groups[rows] if self.strata.group_count > 1 else None
        return choose_scales(self.values[:, rows], self.may_rescale, groups)

    def space(self, scales: Scales, columns: Indices) -> SearchSpace:
        """The space of the chosen `columns`. `scales` covers all of the table's columns."""
        groups, count = self.strata.groups, self.strata.group_count
        scales = [scales[j] for j in columns]
        centres, spreads = np.empty((2, len(columns), count))
        for k, column in enumerate(on_scales(self.values[columns], scales)):
            in_order = ordered(column)
            centre, spread = centre_and_spread(in_order)
            z = in_spreads(column, centre, spread)
            offsets, factors = group_positions(z, groups, count, usual_step(in_order) / spread / 2)
            centres[k], spreads[k] = centre + spread * offsets, self.directions[columns[k]] * spread * factors
        space = SearchSpace(columns, scales, centres, spreads)
        return space.reduced(self.values[:, self.rows], groups[self.rows]) if self.reduces else space

    def by_category(self, category: int) -> Structure:
        """Take the levels of this category as the populations."""
        groups, count = self.strata.categories[category], self.strata.level_counts[category]
        self.strata = replace(self.strata, groups=groups, group_count=count)
        return Structure(self.scales(), category=category)

    def _separating(self, scales: Scales, columns: Indices, levels: Indices) -> int | None:
        """The category that separates the rows, among those whose codes are `levels`."""

        def on(scales: Scales, levels: Indices) -> int | None:
            complete = self.space(scales, columns).of(self.values[:, self.complete])
            return separating_category(complete, levels[:, self.complete])

        if not len(levels):
            return None
        if (found := on(scales, levels)) is not None:
            return found
        # Two populations can pass for skew, and a logarithm then blurs them. So the columns are also tried as they
        # are. A category that this finds must have few levels, and hold on the scales that suit them.
        few = np.flatnonzero(levels.max(axis=1) < FEW_LEVELS)
        if (
            not (len(few) and any(scales[j] for j in columns))
            or (k := on([None] * len(scales), levels[few])) is None
        ):
            return None
        within = choose_scales(self.values, self.may_rescale, levels[few[k]])
        return int(few[k]) if on(within, levels[few[[k]]]) is not None else None

    def find_populations(self, scales: Scales, clues: PopulationClues) -> Structure:
        """Look for a category that separates the rows, and failing that for clusters, which one may name.

        If there are populations, the scales are chosen again within them.
        """
        columns = self.columns[clues.columns[self.columns]]
        eligible = np.flatnonzero(clues.categories)
        if not len(columns):
            return Structure(scales)
        space = self.space(scales, columns)
        levels = self.strata.categories[eligible]
        if (category := self._separating(scales, columns, levels)) is not None:
            return self.by_category(int(eligible[category]))
        data = space.of(self.values[:, self.rows])
        partition = find_partition(data, generator(self.seed))
        if partition is None:
            return Structure(scales)
        clusters = Clusters(space, fit_clipped(data), partition)
        groups = clusters.assign(self.values)
        if (category := naming_category(groups, levels)) is not None:
            return self.by_category(int(eligible[category]))
        if is_point_mass(groups, self.values[columns]):
            return Structure(scales)
        self.strata = replace(self.strata, groups=groups, group_count=clusters.count)
        return Structure(self.scales(), clusters=clusters)

    def find_hidden_group(self, scales: Scales, cutoff: Cutoff | None) -> HiddenGroup | None:
        if cutoff is None:
            return None
        space = self.space(scales, self.columns)
        data = space.of(self.values, self.strata.groups)
        region, kept = find_far_region(data[:, self.rows], cutoff, self.seed)
        saw_all = len(self.columns) == len(self.values) and not self.reduces
        self.bulk = self.rows[kept] if kept is not None and saw_all else None
        if region is None:
            return None
        members = region.holds(data)
        levels = list(explaining_levels(members, self.strata))
        hidden = HiddenGroup([(space, region)], levels, explaining_values(members, self.values))
        return hidden if self.members(hidden).sum() >= FEWEST_IN_GROUP else None

    def members(self, hidden: HiddenGroup) -> Mask:
        return hidden.holds(self.values, self.strata.categories, self.strata.groups)


def find_structure(
    values: Floats,
    clues: PopulationClues,
    free: Mask,
    categories: Indices,
    sizes: list[int],
    by: int | None,
    cutoff: Cutoff | None,
    seed: int,
) -> Structure:
    """Find the structure of a table.

    Only the columns that `free` marks may get a scale. `sizes` counts each category's levels. Category number
    `by` gives the populations, if it is not None. Without a `cutoff`, no hidden group is sought.
    """
    strata = Strata(categories, sizes, groups=np.zeros(values.shape[1], np.intp))
    search = _StructureSearch(values, free, strata, seed)
    result = Structure(search.scales()) if by is None else search.by_category(by)
    if not search.can_search:
        return result
    if by is None:
        result = search.find_populations(result.scales, clues)

    as_given: Scales = [None] * len(values)
    hidden = first = search.find_hidden_group(as_given, cutoff)
    scales = search.scales(~search.members(first)) if first else result.scales
    if any(scales[j] for j in search.columns):
        hidden = search.find_hidden_group(scales, cutoff)
        # If both searches find much the same group, a row that only one of them adds is an artefact of its
        # scales. So a member must lie in both regions.
        if first and hidden and search.members(first)[search.members(hidden)].mean() > 0.5:
            hidden = replace(hidden, regions=hidden.regions + first.regions)
    scales = scales if hidden else result.scales
    components = search.space(scales, search.columns) if search.reduces else None
    return replace(result, scales=scales, hidden=hidden, bulk=search.bulk, components=components)
