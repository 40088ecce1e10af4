"""Columns with gaps and populations, made ready for distances."""

import numpy as np

from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.column import Column
from robustdash.diagnosis.plan.plan import has_distances
from robustdash.estimators.arrays import LARGEST, Indices, robust_spread
from robustdash.estimators.cells.cloud import fill_gaps
from robustdash.estimators.cells.margins import group_positions
from robustdash.estimators.scatter.fit import Standardised

# A group's spread is taken to be at least this share of its column's.
LEAST_GROUP_SPREAD = 0.001


@np.errstate(over="ignore", invalid="ignore")
def standardise_with_gaps(columns: list[Column]) -> Standardised:
    """The columns less their robust centres and over their robust spreads. Gaps stay NaN."""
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
    """Like `within_groups`, but None if the table is too wide for distances."""
    p, n = table.data.shape
    if not has_distances(n, p):
        return None
    return within_groups(table, sample, groups)


@np.errstate(over="ignore", invalid="ignore")
def within_groups(table: Standardised, sample: Indices, groups: Category | None) -> Standardised:
    """Standardise the `table` within any groups, and fill its gaps. It is changed in place.

    The groups' centres and spreads, and how to fill a gap, are learnt from the rows in `sample` alone.
    """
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
