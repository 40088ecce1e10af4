"""Which line most likely names the columns."""

from itertools import pairwise

from robustdash.tables.layout.header.rows import (
    JUDGED_COLUMNS,
    Row,
    holds_units,
    numbers_are_names,
    wide_rows,
)

# At most this many lines such as "Rows: 28" may stand above a table.
MOST_DETAILS = 8


def guess_line(rows: list[Row], numeric: set[int]) -> int:
    """The number of the line that most likely names the columns, or 0 if none does.

    `numeric` are the columns that hold numbers.
    """
    wide = wide_rows(rows)
    if not numeric:
        return next((row for row in wide if not row.is_comment), wide[0]).line
    if best := _best_header_row(rows, numeric, {row.line for row in wide}):
        return best.line
    # Names such as "n/a" or "-" pass for gaps in the numbers, but not beside other words.
    first = wide[0]
    is_all_words = not first.numbers and not first.is_comment and first.words(set(range(JUDGED_COLUMNS)))
    names_a_number = any(first.cells[at] for at in numeric if at < len(first.cells))
    return first.line if is_all_words and names_a_number else 0


def first_occurrence(rows: list[Row], line: int) -> int:
    """The first line above `line` that has the same cells and numbers under it, or else `line` itself.

    A short table may stand above another with the same header, and must not pass for that one's details.
    """
    cells = next((row.cells for row in rows if row.line == line), None)
    above = pairwise(row for row in rows if row.line < line)
    return next((row.line for row, below in above if row.cells == cells and below.numbers), line)


def header_of_earlier_table(rows: list[Row], line: int) -> int:
    """The header line of a table above `line` that is more than a few details, or else `line` itself."""
    above, under = [row for row in rows if row.line < line], [row for row in rows if row.line > line][:1]
    for position, row in enumerate(above[:-1]):
        body = above[position + 1 : position + MOST_DETAILS + 2]
        is_named = all(len(row.words(set(each.numbers))) == len(each.numbers) > 0 for each in body)
        if row.numbers or row.is_comment or not is_named:
            continue
        # A line of details has a name and one number. Lines with more cells are a table if there are many of
        # them, or if they are laid out like the row under `line`.
        is_long = len(body) > MOST_DETAILS and all(len(each.numbers) > 1 for each in body)
        layouts = {(each.filled, *each.numbers) for each in [*body, *under]}
        if is_long or (len(layouts) == 1 and row.filled == body[0].filled > 2):
            return row.line
    return line


def _best_header_row(rows: list[Row], numeric: set[int], wide_lines: set[int]) -> Row | None:
    """Go down the rows until the data surely begins, and return the one that best names the columns."""
    best, best_score = None, 0
    data_rows = 0  # how many rows have looked like data since the best row
    for position, row in enumerate(rows):
        is_wide = row.line in wide_lines
        score = _naming_score(row, numeric, rows[position + 1 :], is_first=not data_rows and not best_score)
        # A row with few words is a title, unless it names every column beside the row names.
        is_title = not is_wide and len(numeric) > 1 and (row.cells[0] or score < len(numeric - {0}))
        after_empty_line = position > 0 and rows[position - 1].line < row.line - 1
        if not score or is_title:
            mostly_numbers = 2 * len(numeric & set(row.numbers)) > len(numeric)
            data_rows += is_wide and not row.is_comment and mostly_numbers
        elif best is None:
            if not data_rows or (after_empty_line and score == len(numeric)):
                best, best_score, data_rows = row, score, 0
        elif _replaces(row, best, score - best_score, numeric, data_rows, after_empty_line):
            best, best_score, data_rows = row, score, 0
        # Details begin with a word, so a row that begins with a number and has more is data.
        is_surely_data = len(row.numbers) > 1 and row.first_filled in row.numbers
        if data_rows > MOST_DETAILS or (data_rows and is_surely_data):
            break
    return best


def _naming_score(row: Row, numeric: set[int], below: list[Row], is_first: bool) -> int:
    """How many numeric columns this row could name.

    Numbers count as names only if `is_first`: no row above has looked like a header or like data.
    """
    words = len(row.words(numeric))
    numbers = {at: value for at, value in row.numbers.items() if at in numeric}
    if is_first and numbers_are_names(numbers, below, has_words=words > 0):
        return words + len(numbers)
    # "about 5" beside a number is a stray cell in a row of data; "age" beside 2020 is a name.
    whole = all(value.is_integer() for value in numbers.values())
    return words if words > len(numbers) or (words and is_first and whole) else 0


def _replaces(
    row: Row, earlier: Row, gain: int, numeric: set[int], data_rows: int, after_empty_line: bool
) -> bool:
    """Whether a later row of words is the real header, and not units or a row of data with stray cells.

    `gain` is how many more columns it names than the `earlier` row, and `data_rows` lie between the two.
    """
    if gain < 0 or (row.is_comment and not earlier.is_comment):
        return False
    if after_empty_line and row.filled >= earlier.filled:
        return True
    if data_rows:
        return gain > 0 and data_rows <= 2 and len(earlier.cells) < len(row.cells)
    if holds_units(row, numeric) and earlier.filled >= row.filled and not earlier.is_comment:
        return False
    names = earlier.words(numeric)
    earlier_names_groups = len(set(names)) < len(set(row.words(numeric)))
    earlier_is_title = earlier.filled < row.filled and earlier.first_filled == row.first_filled
    return (
        gain > 0
        or earlier_names_groups
        or earlier_is_title
        or earlier.is_comment
        or earlier.cells[0].endswith(":")
    )
