"""Find the column names among the first rows of a grid, under any titles and comments."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from robustdash.errors import DataError
from robustdash.tables.options import ReadOptions
from robustdash.tables.spelling import MONEY, UNITS, any_number, stands_for_number
from robustdash.tables.wording import quote

HEAD_ROWS = 120  # how many rows readers should offer
JUDGED_COLUMNS = 60
UNIT = re.compile(
    rf"[(\[].*[)\]]|(in )?({UNITS}|{MONEY}|[shtKVAWJN]|k?Pa|hPa|mmHg|bpm|deg ?[CF]?|count)"
    r"|units?|years?|days?|[a-zA-Zµμ]{1,4}/[a-zA-Zµμ]{1,3}[23²³]?|µ[a-zA-Z]|[kcm]?m[²³]"
)


@dataclass(frozen=True)
class Header:
    line: int  # 0 when there is none
    names: list[str]
    units: bool
    lines_above_data: int
    notes: list[str]


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    numbers: dict[int, float]  # by column

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def first_filled(self) -> int:
        return next(at for at, cell in enumerate(self.cells) if cell)

    @property
    def is_comment(self) -> bool:
        return bool(re.match(r"#|//|% ", self.cells[0])) and not stands_for_number(self.cells[0])

    def words(self, columns: set[int]) -> list[str]:
        cells = (self.cells[at] for at in columns if at not in self.numbers and at < len(self.cells))
        return [cell for cell in cells if not stands_for_number(cell)]


def find_header(head: list[list[str]], options: ReadOptions) -> Header:
    if options.header_row and options.header_row > len(head):
        raise DataError(
            f"The header can't be on line {options.header_row}: the file ends at line {len(head)}."
        )
    head = [[cell.strip() for cell in cells] for cells in head]
    rows = [_row(line, cells) for line, cells in enumerate(head, start=1) if any(cells)]
    if not rows:
        raise DataError(
            "The file is empty: it has no cells with anything in them. Check that it was saved whole."
        )
    numeric = _numeric_columns(rows)
    line = _guess_line(rows, numeric) if options.header_row is None else options.header_row
    if line == 0:
        return _without_header(rows, numeric, guessed=options.header_row is None)

    names, notes = list(head[line - 1]), []
    above = [row for row in rows if row.line < line]
    below = [row for row in rows if row.line > line]
    if above and options.header_row is None:
        notes.append(f"The column names are taken from line {line}. {_skipped(above)}")
    elif options.header_row is None and numeric and not rows[0].words(numeric):
        notes.append(f"Line {line} is taken as column names. If it is data, choose no header.")
    if above and above[-1].line == line - 1 and above[-1].filled > 1:
        # A cell merged over two header rows keeps its text in the upper one.
        upper = above[-1].cells
        names = [name or (upper[at] if at < len(upper) else "") for at, name in enumerate(names)]
    if names and re.match(r"#( |$)", names[0]) and below:
        if names[0] == "#" and len(names) > len(below[0].cells):
            names = names[1:]
        elif not names[0].startswith("# of "):
            names[0] = names[0].removeprefix("# ")

    units = options.units_row
    if units is None:
        units = len(below) > 1 and _holds_units(below[0], numeric)
    if not (units and below):
        return Header(line, names, False, line, notes)
    shown = quote(", ".join(filter(None, below[0].cells)))
    notes.append(f"Line {below[0].line} ({shown}) is taken as the columns' units, not as data.")
    return Header(line, names, True, below[0].line, notes)


def _row(line: int, cells: list[str]) -> Row:
    filled = [(at, cell) for at, cell in enumerate(cells) if cell and at < JUDGED_COLUMNS]
    return Row(line, cells, {at: value for at, cell in filled if (value := any_number(cell)) is not None})


def _numeric_columns(rows: list[Row]) -> set[int]:
    body = rows[len(rows) // 2 :]
    numbers = Counter(at for row in body for at in row.numbers)
    return {at for at, count in numbers.items() if count >= sum(len(row.words({at})) for row in body)}


def _wide_rows(rows: list[Row]) -> list[Row]:
    """Rows that are too full to be a title."""
    usual = sorted(row.filled for row in rows)[len(rows) * 3 // 4]
    return [row for row in rows if row.filled >= max(usual / 2, min(usual, 2))]


def _guess_line(rows: list[Row], numeric: set[int]) -> int:
    wide = _wide_rows(rows)
    if not numeric:
        return next((row for row in wide if not row.is_comment), wide[0]).line
    best, best_score, data_rows = None, 0, 0
    wide_lines = {row.line for row in wide}
    for position, row in enumerate(rows):
        is_wide = row.line in wide_lines
        score = _naming_score(row, numeric, rows[position + 1 :], first=not data_rows and not best_score)
        # A row with one word is a title, unless it names the one column beside the row names.
        if score and not is_wide and (row.cells[0] or score < len(numeric - {0})) and len(numeric) > 1:
            score = 0
        after_gap = position > 0 and rows[position - 1].line < row.line - 1
        if not score:
            data_rows += is_wide and not row.is_comment and 2 * len(numeric & set(row.numbers)) > len(numeric)
        elif best is None:
            if not data_rows or (after_gap and score == len(numeric)):
                best, best_score, data_rows = row, score, 0
        elif _replaces(row, best, score - best_score, numeric, data_rows, after_gap):
            best, best_score, data_rows = row, score, 0
        # Details such as "Rows: 28" can stand above a table, but not many, and they begin with a word.
        if data_rows > 8 or (data_rows and len(row.numbers) > 1 and row.first_filled in row.numbers):
            break
    if (
        best is None
        and not wide[0].numbers
        and not wide[0].is_comment
        and wide[0].words(set(range(JUDGED_COLUMNS)))
    ):
        return wide[0].line if any(wide[0].cells[at] for at in numeric if at < len(wide[0].cells)) else 0
    return best.line if best else 0


def _naming_score(row: Row, numeric: set[int], below: list[Row], first: bool) -> int:
    """How many numeric columns this row could name."""
    words = len(row.words(numeric))
    numbers = {at: value for at, value in row.numbers.items() if at in numeric}
    if first and _numbers_are_names(numbers, below, has_words=words > 0):
        return words + len(numbers)
    # "about 5" beside a number is a stray cell in a row of data; "age" beside 2020 is a name.
    whole = all(value.is_integer() for value in numbers.values())
    return words if words > len(numbers) or (words and first and whole) else 0


def _numbers_are_names(numbers: dict[int, float], below: list[Row], has_words: bool) -> bool:
    """Years or evenly spaced numbers, unlike those under them."""
    values = list(numbers.values())
    steps = {round(after - before, 9) for before, after in pairwise(values)}
    if not steps or not below or min(steps) * max(steps) <= 0:
        return False
    years = all(value.is_integer() and 1800 <= value <= 2100 for value in values)
    if not years and not (len(steps) == 1 and (len(values) > 2 or values == [0, 1])):
        return False
    unlike = 0
    for at, value in numbers.items():
        under = [row.numbers[at] for row in below if at in row.numbers] or [value]
        fractions = value.is_integer() and 2 * sum(not other.is_integer() for other in under) > len(under)
        spread = max(under) - min(under)
        unlike += fractions or not min(under) - spread <= value <= max(under) + spread
    return has_words or 2 * unlike > len(values) or (years and len(values) > 2 and len(steps) == 1)


def _replaces(row: Row, earlier: Row, gain: int, numeric: set[int], data_rows: int, after_gap: bool) -> bool:
    """Whether a later row of words is the real header, and not units or a row of data with stray cells."""
    if gain < 0 or row.is_comment > earlier.is_comment:
        return False
    if after_gap and row.filled >= earlier.filled:
        return True
    if data_rows:
        return gain > 0 and data_rows <= 2 and len(earlier.cells) < len(row.cells)
    if _holds_units(row, numeric) and earlier.filled >= row.filled and not earlier.is_comment:
        return False
    names = earlier.words(numeric)
    groups = len(set(names)) < len(set(row.words(numeric)))
    title = earlier.filled < row.filled and earlier.first_filled == row.first_filled
    return gain > 0 or groups or title or earlier.is_comment or earlier.cells[0].endswith(":")


def _holds_units(row: Row, numeric: set[int]) -> bool:
    words = row.words(numeric)
    if row.filled > 1 and set(row.cells) <= {"", "-", "–"}:
        return True
    labels = row.words(set(range(len(row.cells))) - numeric)
    if row.numbers or not all(UNIT.fullmatch(label.lower()) for label in labels):
        return False
    return 2 * sum(bool(UNIT.fullmatch(word)) for word in words) >= len(words) > 0


def _without_header(rows: list[Row], numeric: set[int], guessed: bool) -> Header:
    def is_title(row: Row) -> bool:
        return not numeric & set(row.numbers) and (row.is_comment or row.line < first_wide)

    first_wide = _wide_rows(rows)[0].line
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
