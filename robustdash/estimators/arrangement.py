"""One arrangement of a table, the same however its rows and columns were ordered and its scales coded.

A search that samples rows or adds noise gives the same answer for the same table if it runs on this.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, robust_spread

GRID = 2.0**26  # values become whole numbers up to this, which hides the rounding error of a change of units
GAP = 0.618 * GRID  # stands for a missing value


@dataclass(frozen=True)
class Arrangement:
    rows: Indices  # the rows in order; equal rows are neighbours
    columns: Indices  # the columns in order
    signs: Floats  # ±1 for each column as given: its direction
    keys: Floats  # for each row as given, what the rows are sorted by; equal only for equal rows


def _on_grid(column: Floats) -> Floats:
    """Free of origin and unit, bounded, and odd in the column's direction. Gaps stay NaN."""
    present = np.isfinite(column)
    values = column if present.all() else column[present]
    if not len(values):
        return np.full(len(column), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        centre, spread, _ = robust_spread(values)
        z = np.where(present, column - centre, np.nan) / (spread or 1.0)
    return np.rint(np.arctan(z, out=z) * (GRID * 2 / np.pi), out=z)


def arrange(columns: Sequence[Floats] | Floats, categories: Sequence[Indices] = ()) -> Arrangement:
    """`columns` may have gaps. Each of `categories` numbers the rows' levels from 0, in any order."""
    grids = [_on_grid(column).astype(np.float32) for column in columns]
    # A weight for each row that no reordering or recoding changes. Sums of whole numbers are exact.
    sizes = np.zeros(len(grids[0]))
    for grid in grids:
        sizes += np.nan_to_num(np.abs(grid), nan=np.rint(GAP))
    weights = 1 + sizes / (GRID * len(grids))

    signs, signatures = np.ones(len(grids)), np.empty(len(grids))
    for j, grid in enumerate(grids):
        values = np.nan_to_num(grid).astype(float)
        lean = values @ weights
        signs[j] = -1.0 if lean < 0 else 1.0
        signatures[j] = np.abs(values) @ weights + abs(lean) / np.pi
    order = np.argsort(signatures.astype(np.float32), kind="stable")

    keys = np.zeros(len(sizes))
    for place, j in enumerate(order):
        keys += np.nan_to_num(signs[j] * grids[j], nan=GAP).astype(float) * np.log(place + np.pi)
    whole = np.rint(keys)
    levels = np.zeros(len(keys))
    for codes in categories:  # a level is known by its rows, not by its name
        levels += np.rint(np.bincount(codes, whole + GRID) / np.pi % GRID)[codes]
    keys += levels / np.e
    return Arrangement(np.argsort(keys), order, signs, keys)
