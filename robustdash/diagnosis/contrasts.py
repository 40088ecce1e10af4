"""The column in which two sets of rows differ most."""

from typing import NamedTuple

import numpy as np

from robustdash.diagnosis.plan.column import Column
from robustdash.estimators.arrays import Floats, Indices, robust_spread

# The two medians are rounded to about one part in this many of the column's spread. See `Column.show`.
CONTRAST_FINENESS = 30


class Contrast(NamedTuple):
    """How two sets of rows differ in one column."""

    size: float  # the difference of their medians, over the root of the sum of their squared spreads
    column: str
    inside: str  # the first set's median, as text in the column's own units
    outside: str  # the same for the second set


def _finite(values: Floats) -> Floats:
    return values[np.isfinite(values)]


def contrast(columns: list[Column], inside: Indices, outside: Indices) -> Contrast | None:
    """The largest contrast between the rows `inside` and the rows `outside`, or None if they differ in no column."""
    best = None
    for column in columns:
        inside_values, outside_values = _finite(column.values[inside]), _finite(column.values[outside])
        if not (len(inside_values) and len(outside_values)):
            continue
        inside_centre, inside_spread, _ = robust_spread(inside_values)
        outside_centre, outside_spread, _ = robust_spread(outside_values)
        size = abs(inside_centre - outside_centre) / (np.hypot(inside_spread, outside_spread) or np.inf)
        if size > (best.size if best else 0):
            centres = np.array([inside_centre, outside_centre])
            inside_raw, outside_raw = column.transform.inverse(centres).tolist()
            best = Contrast(
                size,
                column.name,
                column.show(inside_raw, CONTRAST_FINENESS, outside_raw),
                column.show(outside_raw, CONTRAST_FINENESS, inside_raw),
            )
    return best
