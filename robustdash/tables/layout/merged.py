"""A workbook's merged cells, whose value is stored in their first cell alone."""

from collections.abc import Mapping
from typing import NamedTuple

from robustdash.tables.wording import counted


class Merge(NamedTuple):
    """The range of one merged cell. Lines count from 1, and columns from 0. Both ends are included."""

    first_line: int
    last_line: int
    left: int
    right: int


def fill_down(
    rows: list[list[object]], formats: Mapping[int, bytearray], merges: list[Merge], lines_above_data: int
) -> list[str]:
    """Give each merged cell's value and number format to the rows that it spans, and return any note on that.

    `rows` and `formats` (by column, one entry for each line) are changed in place. Empty rows stay empty. A
    value merged across columns stays in the first of them, since it is seldom a value of each.
    """
    count = 0
    filled_to: dict[
        int, int
    ] = {}  # the last line filled in each column, since a damaged file's ranges may overlap
    for merge in sorted(merges):
        column, top = merge.left, merge.first_line - 1
        if not max(lines_above_data, filled_to.get(column, 0)) <= top < len(rows):
            continue
        filled_to[column] = merge.last_line
        if column >= len(rows[0]) or rows[top][column] == "":
            continue
        spanned = range(top + 1, min(merge.last_line, len(rows)))
        below = [at for at in spanned if any(cell != "" for cell in rows[at])]
        for at in below:
            rows[at][column] = rows[top][column]
            if column in formats:
                formats[column][at] = formats[column][top]
        if below:
            count += 1
    if not count:
        return []
    return [f"A merged cell's value is given to every row that it spans ({counted(count, 'merged cell')})."]
