"""Sorts rows by their *pattern*, the set of their hidden cells, so that like rows can share their algebra."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Indices, Mask

# The most numbers that one step of the cloud's algebra may hold, which bounds its memory.
NUMBERS_AT_ONCE = 500_000
BIT_VALUES = 2 ** np.arange(8, dtype=np.uint8)[:, None]


@dataclass(frozen=True)
class PatternBlock:
    """Rows that have equally many hidden cells, and so need matrices of one size."""

    columns: Indices  # patterns by hidden cells: the column of each
    first_pattern: int  # the number of its first pattern, among those of all blocks
    pattern_of_row: Indices  # for each row, its line in `columns`
    cells: Indices  # rows by hidden cells: the place of each in the flattened table

    @property
    def in_patterns(self) -> tuple[Indices, Indices]:
        """Where the hidden cells lie, in an array of all blocks' patterns by the table's columns."""
        return self.first_pattern + np.arange(len(self.columns))[:, None], self.columns


def _packed(mask: Mask) -> np.ndarray:
    """Eight lines of the mask in each line of bytes. Along this axis, np.packbits is far slower."""
    p, n = mask.shape
    bits = np.zeros((p + -p % 8, n), dtype=np.uint8)
    bits[:p] = mask
    return (bits.reshape(-1, 8, n) * BIT_VALUES).sum(axis=1, dtype=np.uint8)


class HiddenCells:
    """The patterns of a mask that is columns by rows. Pattern 0 is that of a row with no hidden cell."""

    def __init__(self, mask: Mask) -> None:
        p, n = mask.shape
        packed, counts = _packed(mask), mask.sum(axis=0, dtype=np.uint16)
        # Sorting by the count of hidden cells, and then by pattern, makes each block a run of rows.
        order = np.lexsort([*packed, counts])
        in_order = packed.take(order, axis=1)
        starts_pattern = np.append(True, (in_order[:, 1:] != in_order[:, :-1]).any(axis=0))

        self.mask = mask
        self.blocks: list[PatternBlock] = []
        self.pattern_of_row, self.pattern_count = np.zeros(n, dtype=np.intp), 1
        sizes = np.bincount(counts)
        ends = np.cumsum(sizes).tolist()
        for count in (np.flatnonzero(sizes[1:]) + 1).tolist():
            step = max(NUMBERS_AT_ONCE // (count * p), 1)
            for first in range(ends[count - 1], ends[count], step):
                part = slice(first, min(first + step, ends[count]))
                self._add_block(mask, order[part], starts_pattern[part])

    def _add_block(self, mask: Mask, rows: Indices, starts_pattern: Mask) -> None:
        starts_pattern[0] = True
        examples, pattern_of_row = rows[starts_pattern], np.cumsum(starts_pattern) - 1
        columns = np.nonzero(mask.T[examples])[1].reshape(len(examples), -1)
        cells = (columns * mask.shape[1]).take(pattern_of_row, axis=0) + rows[:, None]
        self.blocks.append(PatternBlock(columns, self.pattern_count, pattern_of_row, cells))
        self.pattern_of_row[rows] = self.pattern_count + pattern_of_row
        self.pattern_count += len(examples)
