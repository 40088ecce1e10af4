"""Find the header in the first lines of a grid, and note what was guessed or skipped."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from robustdash.errors import DataError
from robustdash.tables.layout.header.line import first_occurrence, guess_line, header_of_earlier_table
from robustdash.tables.layout.header.rows import Row, filled_rows, holds_units, numeric_columns, wide_rows
from robustdash.tables.layout.header.stacked import Head, stacked_names
from robustdash.tables.layout.merged import Merge
from robustdash.tables.options import ReadOptions
from robustdash.tables.wording import quote

# Readers pass this many of a file's first lines to `find_header`.
HEAD_ROWS = 120


@dataclass(frozen=True)
class Header:
    """Where the header is, and what it says."""

    line: int  # the number of its first line; 0 when there is no header
    names: list[str]
    units: bool  # whether a line of units follows it
    lines_above_data: int
    notes: list[str]
    lines: int = 1  # how many lines it has, without the units
    descriptions: list[str] = field(default_factory=list)  # such as a survey's questions
    title: str = ""  # the line above it, if that has just one cell
    top: list[str] = field(default_factory=list)  # the cells of its first line


def find_header(grid: list[list[str]], options: ReadOptions, merges: Sequence[Merge] = ()) -> Header:
    """The header among a file's first lines. What the options leave open is guessed, with a note."""
    last_asked = (options.header_row or 1) + (options.header_lines or 1) - 1
    if last_asked > max(len(grid), 1) and options.header_row != 0:
        raise DataError(f"The header can't be on line {last_asked}: the file ends at line {len(grid)}.")
    if options.since(3) and (options.last_row or 0) > last_asked:
        grid = grid[: options.last_row]  # Another table may stand under this one.
    grid = [[cell.strip() for cell in cells] for cells in grid]
    if not (rows := filled_rows(grid, options)):
        raise DataError(
            "The file is empty: it has no cells with anything in them. Check that it was saved whole."
        )
    numeric, guessed = numeric_columns(rows), options.header_row is None
    head = Head(rows, numeric, [each for each in merges if each.first_line <= len(grid)])
    first, last = _extent(head, options)
    if first == 0:
        return _without_header(rows, numeric, guessed)

    above, below = [row for row in rows if row.line < first], [row for row in rows if row.line > last]
    notes, descriptions = [], list[str]()
    if above and guessed:
        notes.append(f"The column names are taken from line {first}. {_skipped(above)}")
    elif guessed and first == last and numeric and not rows[0].words(numeric):
        notes.append(f"Line {first} is taken as column names. If it is data, choose no header.")
    if first < last:
        names, descriptions = stacked_names(grid[first - 1 : last], first, head.merges)
        notes.append(_stacked_note(first, last, names, grid[first - 1]))
    else:
        names = _plain_names(grid[first - 1], first, above, below)

    units = options.units_row
    if units is None:
        units = len(below) > 1 and holds_units(below[0], numeric)
    if not (units and below) and not guessed and options.since(3) and not options.header_lines:
        notes += _unused_lines_notes(first, _last_line(head, first, first, options))
    title = above[-1].text if above and above[-1].filled == 1 else ""
    header = Header(first, names, False, last, notes, last - first + 1, descriptions, title, grid[first - 1])
    if not (units and below):
        return header
    shown = quote(", ".join(filter(None, below[0].cells)))
    note = f"Line {below[0].line} ({shown}) is taken as the columns' units, not as data."
    return replace(header, units=True, lines_above_data=below[0].line, notes=[*notes, note])


def _extent(head: Head, options: ReadOptions) -> tuple[int, int]:
    """The header's first and last line."""
    line = options.header_row
    if line is None:
        line = guess_line(head.rows, head.numeric)
        if options.since(3):
            line = header_of_earlier_table(head.rows, first_occurrence(head.rows, line))
    first = line
    if options.header_row is None and options.since(2) and options.header_lines != 1:
        first = head.first_line(line)
    # Only the second edition looked for more lines under a header line that the user chose.
    is_chosen = options.header_row is not None and options.since(3)
    if first == 0 or options.literal or options.header_lines or is_chosen:
        return first, first + (options.header_lines or 1) - 1
    return first, _last_line(head, first, max(first, line), options)


def _last_line(head: Head, first: int, least: int, options: ReadOptions) -> int:
    """The header's last line, which is `least` or a later one. It includes any details under the names."""
    last = head.last_line(first, least, options.units_row)
    return head.last_detail(first, last) if options.since(3) and not options.units_row else last


def _unused_lines_notes(first: int, last: int) -> list[str]:
    """A note for the user who chose one line of a header that seems to have several."""
    if first == last:
        return []
    return [
        f"The header seems to go on to line {last}, but only line {first} was chosen, so the rest is read as data. "
        f"If it isn't data, choose more header lines: {last - first + 1}."
    ]


def _plain_names(cells: list[str], line: int, above: list[Row], below: list[Row]) -> list[str]:
    """The names in a header of one line, without any # that marks the line as a comment."""
    names = list(cells)
    if above and above[-1].line == line - 1 and above[-1].filled > 1:
        # A cell merged over two header rows keeps its text in the upper one.
        upper = above[-1].cells
        names = [name or (upper[at] if at < len(upper) else "") for at, name in enumerate(names)]
    if names and re.match(r"#( |$)", names[0]) and below:
        if names[0] == "#" and len(names) > len(below[0].cells):
            names = names[1:]
        elif not names[0].startswith("# of "):
            names[0] = names[0].removeprefix("# ")
    return names


def _stacked_note(first: int, last: int, names: list[str], top: list[str]) -> str:
    joined = [name for name, cell in zip(names, top, strict=False) if cell and cell in name and cell != name]
    how = (
        f"Their parts are joined, as in {quote(joined[0])}"
        if joined
        else f"The names are those of line {first}"
    )
    span = f"{first} and {last}" if last == first + 1 else f"{first} to {last}"
    return f"Lines {span} are the header. {how}. If some are data, choose fewer header lines."


def _without_header(rows: list[Row], numeric: set[int], guessed: bool) -> Header:
    """The stand-in for a header where there is none. It skips any titles and comments above the data."""

    def is_title(row: Row) -> bool:
        return not numeric & set(row.numbers) and (row.is_comment or row.line < first_wide)

    first_wide = wide_rows(rows)[0].line
    first = next((at for at, row in enumerate(rows) if not is_title(row)), 0)
    notes = [_skipped(rows[:first])] if first else []
    if guessed:
        notes.append(
            f"Line {rows[first].line} looks like data, not column names, so the columns are numbered."
        )
    return Header(0, [], False, rows[first].line - 1, notes)


def _skipped(rows: list[Row]) -> str:
    text = quote(" ".join(rows[0].cells))
    if len(rows) == 1:
        return f"Line {rows[0].line} ({text}) is above the table and was skipped."
    return f"Lines {rows[0].line} to {rows[-1].line}, from {text} on, are above the table and were skipped."
