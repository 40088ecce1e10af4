"""Find subtotals by their figures alone, whatever they are called: rows that each sum the block next to them."""

import numpy as np

# A longer table is searched whole only if this many of its first rows have subtotals.
GLANCE = 1000
# Blocks are proposed by this many columns, from the left, and then checked in all.
PROPOSING_COLUMNS = 4
# Sums are compared to this many decimals, and may be off by this share of the figure after rounding.
DECIMALS, ROUNDING = 4, 0.002
# Small counts often add up by chance. So a subtotal must be at least this many of its column's steps, multiplied
# over the columns that agree.
LEAST_SIZE = 20


def _starts(sums: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each row, where the block above it would have to start to add up to it, or −1. `sums` runs from 0."""
    keys, wanted = sums.round(DECIMALS), (sums[:-1] - values).round(DECIMALS)
    order = np.argsort(keys, kind="stable")
    starts = order[np.searchsorted(keys[order], wanted).clip(max=len(values))]
    return np.where((keys[starts] == wanted) & (starts <= np.arange(len(values)) - 2), starts, -1)


def _below_their_blocks(numbers: np.ndarray) -> list[int]:
    """The subtotals that follow their blocks, if such blocks follow one another through half the table."""
    values, n = np.nan_to_num(numbers), numbers.shape[1]
    sums, blocks = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1), dict[int, int]()
    for j in range(min(len(values), PROPOSING_COLUMNS)):
        starts = _starts(sums[j], values[j])
        rows = np.flatnonzero((starts >= 0) & (values[j] != 0))
        figures, totals = values[:, rows], sums[:, rows] - sums[:, starts[rows]]
        agree = (np.abs(figures - totals) <= ROUNDING * np.abs(figures)) & (figures != 0)
        steps = np.where((values % 1 == 0).all(axis=1), 1, 0.1)[:, None]
        is_large = np.where(agree, np.abs(figures) / steps, 1).prod(axis=0) >= LEAST_SIZE
        is_a_sum = is_large & (2 * agree.sum(axis=0) >= np.count_nonzero(figures, axis=0))
        blocks |= dict(zip(rows[is_a_sum].tolist(), starts[rows[is_a_sum]].tolist(), strict=True))
    # A block must start the table or follow another's subtotal, and hold no subtotal itself.
    following = set(blocks.values())
    found: list[int] = []
    for row, start in sorted(blocks.items()):
        if (start == 0 or start - 1 in blocks or row + 1 in following) and (not found or start > found[-1]):
            found.append(row)
    return found if len(found) > 1 and 2 * sum(row + 1 - blocks[row] for row in found) >= n else []


def subtotal_rows(numbers: list[np.ndarray]) -> list[int]:
    """The positions of the subtotals, which stand either all below their blocks or all above them."""
    first_rows, n = np.array([column[:GLANCE] for column in numbers]), len(numbers[0])
    if _below_their_blocks(first_rows):
        return _below_their_blocks(np.array(numbers))
    if _below_their_blocks(first_rows[:, ::-1]):
        return [n - 1 - row for row in reversed(_below_their_blocks(np.array(numbers)[:, ::-1]))]
    return []
