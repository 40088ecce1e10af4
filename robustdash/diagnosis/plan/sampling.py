"""The rows that the adaptive model is fitted to. They depend on the table's contents, and not on its order."""

import numpy as np

from robustdash.diagnosis.plan.categories import Category
from robustdash.estimators.arrangement import arrange_standardised
from robustdash.estimators.arrays import Floats, Indices

# A table of up to this many rows is fitted whole.
ALL_UP_TO = 4000
# This many rows are drawn from a longer table.
SAMPLE_ROWS = 2000
# More are added so that the sample has this many rows of each level, if the table does.
LEVEL_ROWS = 12
# More are added so that the sample has this many values of each column, if the table does.
COLUMN_ROWS = 300


def evenly(values: np.ndarray, count: int) -> np.ndarray:
    """At most `count` of the `values`, evenly spaced among them."""
    if len(values) <= count:
        return values
    return values[((np.arange(count) + 0.5) * len(values) / count).astype(np.intp)]


def row_hashes(columns: list[Floats], count: int) -> np.ndarray:
    """A hash of each of `count` rows of numbers. It is several times as quick as pandas' own."""
    hashes = np.zeros(count, dtype=np.uint64)
    for column, weight in zip(
        columns, np.random.default_rng(0).integers(2**63, size=len(columns), dtype=np.uint64), strict=True
    ):
        # A whole number differs from others only in its high bits, so those are folded down.
        bits = column.view(np.uint64)
        hashes += (bits ^ bits >> 32) * (weight | 1)
    return hashes


def sample_rows(data: Floats, categories: list[Category], has_missing: bool) -> Indices:
    """The rows to fit, sorted by their contents.

    `data` is standardised, columns by rows, and `has_missing` says whether it has missing values.
    """
    order = arrange_standardised(data, [category.codes for category in categories], has_missing).rows
    if len(order) <= ALL_UP_TO:
        return order
    places = [evenly(np.arange(len(order)), SAMPLE_ROWS)]
    drawn = order[places[0]]
    for category in categories:
        counts = np.bincount(category.codes[drawn], minlength=len(category.levels))
        scarce = np.flatnonzero(counts < LEVEL_ROWS)
        codes = category.codes[order] if len(scarce) else category.codes
        places += [evenly(np.flatnonzero(codes == level), LEVEL_ROWS) for level in scarce]
    if has_missing:
        for column in data:
            if np.count_nonzero(~np.isnan(column[drawn])) < COLUMN_ROWS:
                places.append(evenly(np.flatnonzero(~np.isnan(column[order])), COLUMN_ROWS))
    return order[np.unique(np.concatenate(places))]
