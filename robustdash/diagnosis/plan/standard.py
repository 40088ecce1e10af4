"""Columns with gaps and populations, made ready for distances."""

import numpy as np

from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.column import Column
from robustdash.diagnosis.plan.plan import has_distances
from robustdash.estimators.arrays import LARGEST, Indices, robust_spread
from robustdash.estimators.cells.linear import fill_gaps
from robustdash.estimators.cells.margins import group_positions
from robustdash.estimators.scatter.fit import Standardised

LEAST_GROUP_SPREAD = 0.001  # of the column's


@np.errstate(over="ignore", invalid="ignore")
def standardise_with_gaps(columns: list[Column]) -> Standardised:
    data = np.array([column.values for column in columns], dtype=float)
    centre, spread = np.empty((2, len(data)))
    for j, line in enumerate(data):
        gaps = np.isnan(line)
        centre[j], spread[j], _ = robust_spread(line[~gaps] if gaps.any() else line)
        spread[j] = spread[j] or 1.0  # a scale may leave no digits to tell the values apart
        line -= centre[j]
        line /= spread[j]
        np.clip(line, -LARGEST, LARGEST, out=line)
    return Standardised(data, centre, spread)


def for_distances(
    table: Standardised, sample: Indices, groups: Category | None = None
) -> Standardised | None:
    """Standardised within any groups, and with gaps filled; None if the table is too wide. `table` is used up."""
    p, n = table.data.shape
    if not has_distances(n, p):
        return None
    return within_groups(table, sample, groups)


@np.errstate(over="ignore", invalid="ignore")
def within_groups(table: Standardised, sample: Indices, groups: Category | None) -> Standardised:
    """With gaps filled. All that this learns, it learns from the rows in `sample`."""
    data = table.data.view()
    data.flags.writeable = True
    if groups:
        codes, count = groups.codes, len(groups.levels)
        for line in data:
            centres, spreads = group_positions(line[sample], codes[sample], count, LEAST_GROUP_SPREAD)
            line -= centres[codes]
            line /= spreads[codes]
    fill_gaps(data, sample)
    return table
