"""What must be settled before cells are judged: each column's scale, the populations, and any hidden group.

They depend on one another. A group that stands apart looks like skew, and skew looks like such a group. So the
scales are chosen without the rows that stand apart as given, and the group counts if it still stands apart then.
"""

from dataclasses import dataclass, replace

import numpy as np

from robustdash.estimators.arrangement import arrange
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, Mask, generator, in_spreads
from robustdash.estimators.cells.hidden import (
    FEWEST_ROWS,
    Apart,
    Cutoff,
    explaining_levels,
    explaining_values,
    find_apart,
)
from robustdash.estimators.cells.linear import FILL_CLIP, Cloud, fit_cloud
from robustdash.estimators.cells.margins import group_positions
from robustdash.estimators.cells.populations import (
    Partition,
    find_partition,
    is_a_pile,
    naming_category,
    separating_category,
)
from robustdash.estimators.cells.scales import ShiftedLog, choose_scales
from robustdash.estimators.cells.values import centre_and_spread, ordered, tally, usual_step
from robustdash.estimators.scatter.components import CLIP, above_noise, principal_axes
from robustdash.estimators.scatter.fit import rows_needed

SEARCH_ROWS = 750
MOST_SEARCHED = 50  # columns. More are searched through their components,
FEWEST_REDUCED = 10  # and so are this many, if the rows are too few for them
LEAST_SEEN = 0.25  # of a component; a row with less of it is not scaled up to make good the rest
FEWEST_DISTINCT = 10  # values in a column that is searched for groups: others split at every step
MOST_TIED = 1 / 3
MOST_MISSING = 0.2
SPARE_ROWS = 3  # a search needs more than so many, beyond one for each column
SAME_RANK = 0.0201  # two columns give one order if their ranks differ by less than this share,
SAME_ORDER = 0.95  # in more than this share of the rows
SCREEN_CORRELATION = 0.9  # no pair with less can

Scales = list[ShiftedLog | None]


def on_scales(values: Floats, scales: Scales) -> Floats:
    if not any(scales):
        return values
    return np.array(
        [scale.forward(line) if scale else line for scale, line in zip(scales, values, strict=True)]
    )


@dataclass(frozen=True)
class View:
    """Some columns on their scales, standardised within groups, in an order and direction that their values set."""

    columns: Indices
    scales: Scales
    centres: Floats  # columns by groups
    spreads: Floats  # negative turns a column round
    axes: Floats | None = None  # where the columns are too many to search: their leading components

    def of(self, values: Floats, groups: Indices | None = None) -> Floats:
        which = slice(1) if groups is None or self.centres.shape[1] == 1 else groups
        working = on_scales(values.take(self.columns, axis=0), self.scales)
        z = in_spreads(working, self.centres[:, which], self.spreads[:, which])
        return z if self.axes is None else _scores(z, self.axes)


def _scores(z: Floats, axes: Floats) -> Floats:
    """A row with gaps gets the scores that its other cells suggest."""
    present = ~np.isnan(z)
    scores = axes @ np.clip(np.where(present, z, 0), -CLIP, CLIP)
    return scores if present.all() else scores / np.maximum(axes**2 @ present, LEAST_SEEN)


def _reduced(view: View, values: Floats, groups: Indices) -> View:
    z = np.clip(np.nan_to_num(view.of(values, groups)), -CLIP, CLIP)
    axes, sizes = principal_axes(z)
    return replace(view, axes=axes[: max(above_noise(sizes, z.shape[1], len(z)), 1)])


def _view(
    values: Floats, columns: Indices, signs: Floats, scales: Scales, groups: Indices, count: int
) -> View:
    scales = [scales[j] for j in columns]
    centres, spreads = np.empty((2, len(columns), count))
    for k, line in enumerate(on_scales(values[columns], scales)):
        in_order = ordered(line)
        centre, spread = centre_and_spread(in_order)
        z = in_spreads(line, centre, spread)
        offsets, factors = group_positions(z, groups, count, usual_step(in_order) / spread / 2)
        centres[k], spreads[k] = centre + spread * offsets, signs[columns[k]] * spread * factors
    return View(columns, scales, centres, spreads)


@dataclass(frozen=True)
class Clusters:
    """Populations that no category names."""

    view: View
    cloud: Cloud  # fills in gaps
    partition: Partition

    @property
    def count(self) -> int:
        return int(self.partition.populations.max()) + 1

    def assign(self, values: Floats) -> Indices:
        data = self.view.of(values)
        if len(gappy := np.flatnonzero(np.isnan(data).any(axis=0))):
            data[:, gappy] = self.cloud.filled(data[:, gappy])
        return self.partition.assign(data)


@dataclass(frozen=True)
class HiddenGroup:
    """Outliers that hide one another."""

    regions: list[tuple[View, Apart]]  # it lies in all of them
    levels: list[Mask]  # for each category, the levels that explain their rows' place
    values: list[tuple[int, float]]  # columns with a value that does

    @property
    def lumps(self) -> int:
        return min(apart.lumps for _, apart in self.regions)

    def holds(self, values: Floats, categories: Indices, groups: Indices) -> Mask:
        members = np.all([apart.holds(view.of(values, groups)) for view, apart in self.regions], axis=0)
        for explaining, codes in zip(self.levels, categories, strict=True):
            members &= ~explaining[codes]
        for j, value in self.values:
            members &= values[j] != value
        return members


@dataclass(frozen=True)
class Structure:
    scales: Scales
    category: int | None = None  # whose levels are the populations
    clusters: Clusters | None = None
    hidden: HiddenGroup | None = None
    bulk: Indices | None = None  # the rows that the high-breakdown fit kept, if it saw every column
    components: View | None = None  # of a wide table, on these scales


@dataclass(frozen=True)
class Telling:
    """The columns and the categories that may tell kinds of row apart."""

    columns: Mask
    categories: Mask


def _is_searched(column: Floats) -> bool:
    present = ordered(column)
    if len(present) < (1 - MOST_MISSING) * len(column):
        return False
    counts = tally(present)[1]
    return len(counts) >= min(FEWEST_DISTINCT, len(present) / 2) and counts.max() < MOST_TIED * len(present)


def _unrelated(data: Floats) -> Mask:
    """Of columns that put the rows in one order, as a value and its logarithm do, only the first."""
    p, n = data.shape
    ranks = np.empty((p, n))  # from −1 to 1, and equal for ties
    for line, column, in_order in zip(ranks, data, np.sort(data), strict=True):
        line[:] = (np.searchsorted(in_order, column) + np.searchsorted(in_order, column, "right")) / n - 1
    lengths = np.maximum(np.linalg.norm(ranks, axis=1), NEAR_ZERO)
    correlation, kept = ranks @ ranks.T / lengths / lengths[:, None], np.ones(p, dtype=bool)
    for j, k in zip(*np.nonzero(np.tril(np.abs(correlation) > SCREEN_CORRELATION, -1)), strict=True):
        shifts = np.abs(ranks[j] - np.sign(correlation[j, k]) * ranks[k]) / 2
        kept[j] &= not (kept[k] and np.mean(shifts < SAME_RANK) > SAME_ORDER)
    return kept


class _Surveyor:
    """Picks the columns and rows to search. `populations` then sets the groups, and `hidden` the bulk."""

    def __init__(
        self, values: Floats, telling: Telling, free: Mask, categories: Indices, sizes: list[int], seed: int
    ) -> None:
        self.values, self.free, self.seed = values, free, seed
        self.categories, self.sizes, self.telling = categories, sizes, telling
        arrangement = arrange(values, list(categories))
        self.signs = arrangement.signs
        columns = [j for j in arrangement.columns if _is_searched(values[j])]
        self.columns, rows = np.array(columns, dtype=np.intp), arrangement.rows
        too_short = len(columns) >= FEWEST_REDUCED and len(rows) < rows_needed(len(columns))
        self.reduces = len(columns) > MOST_SEARCHED or too_short
        if not self.reduces:
            rows = rows[np.isnan(values[self.columns]).sum(axis=0)[rows] == 0]
        self.complete = rows
        self.rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), SEARCH_ROWS)).astype(np.intp)]
        if len(self.rows) and len(self.columns) and not self.reduces:
            self.columns = self.columns[_unrelated(values[self.columns][:, self.rows])]
        self.bulk: Indices | None = None
        self.groups, self.count = np.zeros(values.shape[1], dtype=np.intp), 1

    @property
    def can_search(self) -> bool:
        width = 1 if self.reduces else len(self.columns)
        return len(self.columns) > 0 and len(self.rows) > width + SPARE_ROWS

    def scales(self, rows: Mask | slice = slice(None)) -> Scales:
        groups = self.groups[rows] if self.count > 1 else None
        return choose_scales(self.values[:, rows], self.free, groups)

    def view(self, scales: Scales, columns: Indices) -> View:
        view = _view(self.values, columns, self.signs, scales, self.groups, self.count)
        return _reduced(view, self.values[:, self.rows], self.groups[self.rows]) if self.reduces else view

    def _by_category(self, category: int) -> Structure:
        self.groups, self.count = self.categories[category], self.sizes[category]
        return Structure(self.scales(), category=category)

    def populations(self, scales: Scales) -> Structure:
        columns, eligible = (
            self.columns[self.telling.columns[self.columns]],
            np.flatnonzero(self.telling.categories),
        )
        if not len(columns):
            return Structure(scales)
        view = self.view(scales, columns)
        complete, levels = view.of(self.values[:, self.complete]), self.categories[eligible]
        if (category := separating_category(complete, levels[:, self.complete])) is not None:
            return self._by_category(int(eligible[category]))
        data = view.of(self.values[:, self.rows])
        partition = find_partition(data, generator(self.seed))
        if partition is None:
            return Structure(scales)
        data = np.clip(data, -FILL_CLIP, FILL_CLIP)
        clusters = Clusters(view, fit_cloud(data, data[:0], np.isnan(data)), partition)
        groups = clusters.assign(self.values)
        if (category := naming_category(groups, levels)) is not None:
            return self._by_category(int(eligible[category]))
        if is_a_pile(groups, self.values[columns]):
            return Structure(scales)
        self.groups, self.count = groups, clusters.count
        return Structure(self.scales(), clusters=clusters)

    def hidden(self, scales: Scales, cutoff: Cutoff | None) -> HiddenGroup | None:
        if cutoff is None:
            return None
        view = self.view(scales, self.columns)
        data = view.of(self.values, self.groups)
        apart, kept = find_apart(data[:, self.rows], cutoff, self.seed)
        saw_all = len(self.columns) == len(self.values) and not self.reduces
        self.bulk = self.rows[kept] if kept is not None and saw_all else None
        if apart is None:
            return None
        members = apart.holds(data)
        levels = [explaining_levels(members, *each) for each in zip(self.categories, self.sizes, strict=True)]
        hidden = HiddenGroup([(view, apart)], levels, explaining_values(members, self.values))
        return hidden if self.members(hidden).sum() >= FEWEST_ROWS else None

    def members(self, hidden: HiddenGroup) -> Mask:
        return hidden.holds(self.values, self.categories, self.groups)


def survey(
    values: Floats,
    telling: Telling,
    free: Mask,
    categories: Indices,
    sizes: list[int],
    by: int | None,
    cutoff: Cutoff | None,
    seed: int,
) -> Structure:
    """Only `free` columns get a scale. Category `by` gives the populations, if it is not None.

    Without a `cutoff`, no hidden group is sought.
    """
    surveyor = _Surveyor(values, telling, free, categories, sizes, seed)
    if by is not None:
        surveyor.groups, surveyor.count = categories[by], sizes[by]
    result = Structure(surveyor.scales(), category=by)
    if not surveyor.can_search:
        return result
    if by is None:
        result = surveyor.populations(result.scales)

    as_given: Scales = [None] * len(values)
    hidden = first = surveyor.hidden(as_given, cutoff)
    scales = surveyor.scales(~surveyor.members(first)) if first else result.scales
    if any(scales[j] for j in surveyor.columns):
        hidden = surveyor.hidden(scales, cutoff)
        # Where both views see the same group, rows that only one of them adds are its artefacts.
        if first and hidden and surveyor.members(first)[surveyor.members(hidden)].mean() > 0.5:
            hidden = replace(hidden, regions=hidden.regions + first.regions)
    scales = scales if hidden else result.scales
    components = surveyor.view(scales, surveyor.columns) if surveyor.reduces else None
    return replace(result, scales=scales, hidden=hidden, bulk=surveyor.bulk, components=components)
