"""The space in which populations and hidden groups are sought: its columns, and their standardisation."""

from dataclasses import dataclass, replace

import numpy as np

from robustdash.estimators.arrays import NEAR_ZERO, Floats, Indices, Mask, in_spreads
from robustdash.estimators.cells.margins import group_positions
from robustdash.estimators.cells.scales import Scales, on_scales
from robustdash.estimators.cells.values import centre_and_spread, ordered, usual_step
from robustdash.estimators.scatter.components import CLIP, above_noise, principal_axes

# The score of a row with gaps is divided by the share of the component that the row has, but by no less than
# this.
LEAST_SEEN = 0.25
# Two columns put the rows in one order if, in more than SAME_ORDER of the rows, their ranks differ by less
# than SAME_RANK times the number of rows.
SAME_ORDER, SAME_RANK = 0.95, 0.0201
# Only pairs of columns whose rank correlation is above this are compared row by row.
SCREEN_CORRELATION = 0.9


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
    """Each row's score on each axis. A row with gaps gets the scores that its other cells suggest."""
    present = ~np.isnan(z)
    scores = axes @ np.clip(np.where(present, z, 0), -CLIP, CLIP)
    return scores if present.all() else scores / np.maximum(axes**2 @ present, LEAST_SEEN)


def learn_space(
    values: Floats, columns: Indices, directions: Floats, scales: Scales, groups: Indices, group_count: int
) -> SearchSpace:
    """The space of the chosen `columns`. `directions`, which are ±1, and `scales` cover all columns."""
    scales = [scales[j] for j in columns]
    centres, spreads = np.empty((2, len(columns), group_count))
    for k, line in enumerate(on_scales(values[columns], scales)):
        in_order = ordered(line)
        centre, spread = centre_and_spread(in_order)
        z = in_spreads(line, centre, spread)
        offsets, factors = group_positions(z, groups, group_count, usual_step(in_order) / spread / 2)
        centres[k], spreads[k] = centre + spread * offsets, directions[columns[k]] * spread * factors
    return SearchSpace(columns, scales, centres, spreads)


def distinct_orders(data: Floats) -> Mask:
    """Mark the columns that don't order the rows as an earlier one does, as a value's logarithm would."""
    p, n = data.shape
    ranks = np.empty((p, n))  # from −1 to 1, and equal for ties
    for line, column, in_order in zip(ranks, data, np.sort(data), strict=True):
        line[:] = (np.searchsorted(in_order, column) + np.searchsorted(in_order, column, "right")) / n - 1
    lengths = np.maximum(np.linalg.norm(ranks, axis=1), NEAR_ZERO)
    correlation, kept = ranks @ ranks.T / lengths / lengths[:, None], np.ones(p, dtype=bool)
    for j, k in np.argwhere(np.tril(np.abs(correlation) > SCREEN_CORRELATION, -1)):
        shifts = np.abs(ranks[j] - np.sign(correlation[j, k]) * ranks[k]) / 2
        if kept[k] and np.mean(shifts < SAME_RANK) > SAME_ORDER:
            kept[j] = False
    return kept
