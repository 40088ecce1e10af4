"""One arrangement of a table, the same however its rows and columns were ordered and its scales coded.

A search that samples rows or adds noise gives the same answer for the same table if it runs on this.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, in_spreads, robust_spread

BLOCK = 4096  # rows handled at once: few enough to stay in the processor's cache
GAP_SIZE, GAP_KEY = np.sqrt(0.5), np.sqrt(2)  # stand for a missing value; no recoding flips them


@dataclass(frozen=True)
class Arrangement:
    rows: Indices  # the rows in order; equal rows are neighbours
    columns: Indices  # the columns in order
    signs: Floats  # ±1 for each column as given: its direction
    keys: Floats  # for each row as given, what the rows are sorted by; equal only for equal rows

    def apply(self, data: Floats) -> Floats:
        """An arranged copy of `data`, which is columns by rows."""
        arranged = np.empty(data.shape)
        for line, j in zip(arranged, self.columns, strict=True):
            data[j].take(self.rows, out=line, mode="clip")  # the default mode would copy twice
            if self.signs[j] < 0:
                np.negative(line, out=line)
        return arranged

    def restore(self, values: np.ndarray) -> np.ndarray:
        """Values for the arranged rows, back in the given order."""
        restored = np.empty_like(values)
        restored[self.rows] = values
        return restored


def _standardised(column: Floats) -> Floats:
    """Free of origin and unit. Gaps become NaN."""
    present = np.isfinite(column)
    if not present.any():
        return np.full(len(column), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        centre, spread, _ = robust_spread(column if present.all() else column[present])
        z = in_spreads(column, centre, spread or 1.0)
    z[~present] = np.nan
    return z


def _bounded_blocks(data: Floats) -> Iterator[Floats]:
    """The values between −1 and 1, so that no huge one swamps a sum."""
    for first in range(0, data.shape[1], BLOCK):
        block = data[:, first : first + BLOCK]
        bounded = np.abs(block)
        bounded += 1
        yield np.divide(block, bounded, out=bounded)


def _order_columns(data: Floats, gaps: bool) -> tuple[Indices, Floats]:
    """By sums over the rows, with a weight for each row that no reordering or recoding changes."""
    leans, sizes = np.zeros(len(data)), np.zeros(len(data))
    for block in _bounded_blocks(data):
        size = np.nan_to_num(np.abs(block), nan=GAP_SIZE) if gaps else np.abs(block)
        weights = np.sqrt(np.pi + size.sum(axis=0))  # irrational, so that few-valued columns don't tie
        leans += (np.nan_to_num(block) if gaps else block) @ weights
        sizes += size @ weights
    return np.argsort(sizes + np.abs(leans) / np.pi, kind="stable"), np.where(leans < 0, -1.0, 1.0)


def _row_keys(data: Floats, columns: Indices, signs: Floats, gaps: bool) -> Floats:
    factors = np.empty(len(data))
    factors[columns] = np.log(np.arange(len(data)) + np.pi)
    keys = []
    for block in _bounded_blocks(data):
        if gaps:
            block = np.where(np.isnan(block), GAP_KEY * signs[:, None], block)
        block *= (factors * signs)[:, None]
        keys.append(block.sum(axis=0))
    return np.concatenate(keys)


def level_keys(keys: Floats, codes: Indices) -> Floats:
    """A number for each level that comes from its rows' keys, and not from its name."""
    return np.bincount(codes, np.pi + np.sin(1 + keys)) / np.sqrt(np.maximum(np.bincount(codes), 1))


def arrange_standardised(data: Floats, categories: Sequence[Indices] = (), gaps: bool = False) -> Arrangement:
    """Like `arrange`, for columns that are already centred on their medians and divided by their spreads."""
    columns, signs = _order_columns(data, gaps)
    own = _row_keys(data, columns, signs, gaps)
    keys = own + sum(level_keys(own, codes)[codes] for codes in categories) if categories else own
    return Arrangement(np.argsort(keys), columns, signs, keys)


def arrange(columns: Sequence[Floats] | Floats, categories: Sequence[Indices] = ()) -> Arrangement:
    """`columns` may have gaps. Each of `categories` numbers the rows' levels from 0, in any order."""
    data = np.empty((len(columns), len(columns[0])))
    for line, column in zip(data, columns, strict=True):
        line[:] = _standardised(column)
    return arrange_standardised(data, categories, gaps=bool(np.isnan(data).any()))
