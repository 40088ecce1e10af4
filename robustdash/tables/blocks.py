"""Several tables, one under another, in one text file or sheet. Plate readers and report writers export these."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from robustdash.errors import DataError
from robustdash.tables.cells import Block, RawColumn, RawTable
from robustdash.tables.flags import as_plain_number
from robustdash.tables.footnotes import end_of_data
from robustdash.tables.header.find import Header
from robustdash.tables.header.rows import JUDGED_COLUMNS, Row, numeric_columns, row_of
from robustdash.tables.options import ReadOptions
from robustdash.tables.wording import listing, quote

MOST_GAPS = 1000  # A file with more has empty lines between its rows, and not between tables.
MOST_TITLE_LINES = 6  # between an empty line and a header
FEWEST_ROWS = 2
SAMPLED_ROWS = 20  # that show which columns hold numbers
STRAY_NAMES = 0.2  # the share of names in which a repeated header may differ
PAGE_TITLE = re.compile(r"(?i)\b(page|seite|página|continued|cont'?d)\b")


@dataclass(frozen=True)
class _Body:
    """The lines under the first header. A position counts only those that aren't empty."""

    header: Header
    columns: list[RawColumn]
    filled: np.ndarray

    def line(self, position: int) -> int:
        return int(self.filled[position]) + self.header.lines_above_data + 1

    def row(self, position: int) -> Row:
        cells = [column.text_at(self.filled[position]) for column in self.columns[:JUDGED_COLUMNS]]
        return row_of(self.line(position), cells, as_plain_number)

    def rows(self, start: int, count: int) -> list[Row]:
        return [self.row(position) for position in range(start, min(start + count, len(self.filled)))]

    def last_line(self, start: int, stop: int) -> int:
        return self.line(start + end_of_data(self.columns, self.filled[start:stop]) - 1)


def _is_title(row: Row) -> bool:
    return row.filled == 1 and not row.numbers


def _repeats_header(row: Row, header: Header) -> bool:
    """The corner cell may differ, since it often names what the table holds."""
    names = header.names[1:JUDGED_COLUMNS]
    differing = sum(name != cell for name, cell in zip_longest(names, row.cells[1 : len(names) + 1]))
    return any(names) and differing <= STRAY_NAMES * len(names)


def _is_new_header(row: Row, below: list[Row], numeric: set[int]) -> bool:
    """It has only words, each once, where the rows above and below it have numbers."""
    words = row.words(set(range(len(row.cells))))
    if len(set(words)) < row.filled or row.filled < 2 or not row.words(numeric):
        return False
    return all(row.words(set(each.numbers)) for each in below)


def _later_headers(body: _Body, starts: list[int]) -> Iterator[tuple[int, int, str]]:
    """For each later table: the position after the gap above it, that of its header, and its title."""
    numeric, last_title = numeric_columns(body.rows(0, min(starts[0], SAMPLED_ROWS))), body.header.title
    for start, stop in zip(starts, [*starts[1:], len(body.filled)], strict=True):
        above = body.row(start - 1)
        title = above.text if _is_title(above) and start - 1 in starts else ""
        for position in range(start, min(start + MOST_TITLE_LINES + 1, stop - FEWEST_ROWS)):
            row = body.row(position)
            if _repeats_header(row, body.header):
                # A long table may repeat its header on each page, under the same title or under none.
                is_retitled = title not in ("", last_title) and not PAGE_TITLE.search(title)
                is_header = is_retitled or row.cells[0] != body.header.names[0]
            else:
                is_header = _is_new_header(row, body.rows(position + 1, FEWEST_ROWS), numeric)
            if is_header:
                yield start, position, title
                last_title = title
                break
            if _is_title(row):
                title = row.text
            elif 2 * row.filled >= len(row.cells):  # It is data, and no detail such as "Temperature, 37".
                break


def find_blocks(header: Header, columns: list[RawColumn], filled: np.ndarray) -> tuple[Block, ...]:
    """None unless there are several. `filled` holds the positions of the lines that aren't empty."""
    starts = (np.flatnonzero(np.diff(filled) > 1) + 1).tolist()
    if not header.line or not 0 < len(starts) <= MOST_GAPS:
        return ()
    body = _Body(header, columns, filled)
    later = [each for each in _later_headers(body, starts) if each[0] >= FEWEST_ROWS]
    if not later:
        return ()
    gaps, positions, titles = zip(*later, strict=True)
    header_lines = [header.line, *map(body.line, positions)]
    last_lines = map(body.last_line, [0, *(each + 1 for each in positions)], [*gaps, len(filled)])
    return tuple(map(Block, _names([header.title, *titles]), header_lines, last_lines))


def _names(titles: list[str]) -> list[str]:
    counts = Counter(titles)
    return [
        title if title and counts[title] == 1 else f"{title} (table {number})" if title else f"Table {number}"
        for number, title in enumerate(titles, start=1)
    ]


def read_block(
    read: Callable[[ReadOptions], RawTable], options: ReadOptions, wanted: str | None, prefix: str = ""
) -> RawTable:
    """The table of that name, or else the first. Their names, after `prefix`, become the result's sheets."""
    guessing = replace(options, header_row=None, header_lines=None, units_row=None, last_row=None)
    table = read(guessing if wanted else options)
    blocks = {block.name: block for block in table.blocks}
    if not blocks:
        return table if not wanted or guessing == options else read(options)
    names = listing([quote(name) for name in blocks], most=20)
    if wanted and wanted not in blocks:
        raise DataError(f"The file has no table {quote(wanted)}. It has {names}.")
    block = blocks[wanted] if wanted else table.blocks[0]
    if not wanted:
        note = (
            f"There are {len(blocks)} tables here, one under another: {names}. "
            f"Only the first is read, down to line {block.last_row}. For the others, choose another table."
        )
        table = replace(table, notes=[note, *table.notes])
    elif block != table.blocks[0] or guessing != options:
        header_row = block.header_row if options.header_row is None else options.header_row
        last_row = block.last_row if options.last_row is None else options.last_row
        table = read(replace(options, header_row=header_row, last_row=last_row))
    chosen = replace(table.options, sheet=prefix + block.name)
    return replace(table, options=chosen, sheets=tuple(prefix + name for name in blocks))
