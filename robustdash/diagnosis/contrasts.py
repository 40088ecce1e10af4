"""The column in which two sets of rows differ most."""

from typing import NamedTuple

import numpy as np

from robustdash.diagnosis.plan.column import Column
from robustdash.estimators.arrays import Indices, robust_spread
from robustdash.tables.wording import quote

CONTRAST_FINENESS = 30  # as in `Column.show`


class Contrast(NamedTuple):
    size: float  # in standard deviations
    name: str
    inside: str  # the medians
    outside: str


def contrast(columns: list[Column], inside: Indices, outside: Indices) -> Contrast | None:
    best = None
    for column in columns:
        ours, theirs = (
            values[np.isfinite(values)] for values in (column.values[inside], column.values[outside])
        )
        if not (len(ours) and len(theirs)):
            continue
        (centre, own_spread, _), (other, spread, _) = robust_spread(ours), robust_spread(theirs)
        size = abs(centre - other) / (np.hypot(own_spread, spread) or np.inf)
        if size > (best.size if best else 0):
            one, two = column.transform.inverse(np.array([centre, other])).tolist()
            medians = column.show(one, CONTRAST_FINENESS, two), column.show(two, CONTRAST_FINENESS, one)
            best = Contrast(size, quote(column.name), *medians)
    return best
