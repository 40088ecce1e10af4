"""A workbook's merged cells, whose value is stored in their first cell alone."""

from typing import NamedTuple

from robustdash.tables.wording import counted


class Merge(NamedTuple):
    """Lines count from 1, and columns from 0. Both ends are included."""

    first_line: int
    last_line: int
    left: int
    right: int


def fill_down(rows: list[list[object]], merges: list[Merge], lines_above_data: int) -> list[str]:
    """In place, and with a note. Across columns a value stays in the first: it is seldom a value of each."""
    count, filled_to = 0, dict[int, int]()
    for merge in sorted(merges):
        if not max(lines_above_data, filled_to.get(merge.left, 0)) < merge.first_line <= len(rows):
            continue
        filled_to[merge.left] = merge.last_line  # a damaged file's ranges may overlap
        if merge.left >= len(rows[0]) or (value := rows[merge.first_line - 1][merge.left]) == "":
            continue
        below = [row for row in rows[merge.first_line : merge.last_line] if any(cell != "" for cell in row)]
        for row in below:
            row[merge.left] = value
        count += bool(below)
    if not count:
        return []
    return [f"A merged cell's value is given to every row that it spans ({counted(count, 'merged cell')})."]
