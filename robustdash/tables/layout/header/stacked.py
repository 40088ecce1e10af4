"""Headers of several lines: groups above sub-headers, and a survey's questions under their codes."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, takewhile

from robustdash.tables.layout.header.rows import Row, holds_units, numbers_are_names
from robustdash.tables.layout.merged import Merge
from robustdash.tables.layout.periods import YEAR
from robustdash.tables.layout.survey_tools import survey_columns
from robustdash.tables.parsing.spelling import any_number, stands_for_number

MOST_LINES = 4
MOST_DETAILS = 20  # lines such as "Unit, kg" between the names and the data
FIRST_ROWS = 12  # among which a header is sought that `guess_line` took for a title
TIME_KEY = re.compile(rf"{YEAR}|\d\d?[./-]\d\d?[./-]\d\d")
KEYED_SHARE = 0.9  # of the rows; the others may be totals or footnotes
FEWEST_DESCRIBED = 3  # columns of numbers, for a line of words under the names to be surely no row of data
# What pandas, SurveyMonkey and Qualtrics write where there is nothing to say.
FILLER = re.compile(r'Unnamed: \d+_level_\d+|Response|Open-Ended Response|\{["\']ImportId["\'].*')
OLD_QUALTRICS_NAME = re.compile(r"V\d\d?")


def _spans(upper: Row, lower: Row) -> list[range]:
    """The columns under each upper cell that is followed by blanks or repeats, as a merged one is in CSV."""
    cells = upper.cells + [""] * (len(lower.cells) - len(upper.cells))
    starts = [at for at, cell in enumerate(cells) if cell and (at == 0 or cell != cells[at - 1])]
    end = max(at for at, cell in enumerate(lower.cells) if cell) + 1
    spans = [range(start, min(stop, end)) for start, stop in pairwise([*starts, len(cells)])]
    return [span for span in spans if len(span) > 1 and all(lower.cells[at] for at in span)]


def _cell(row: Row, at: int) -> str:
    return row.cells[at] if at < len(row.cells) else ""


def _is_word(cell: str) -> bool:
    return any_number(cell) is None and not stands_for_number(cell)


@dataclass(frozen=True)
class Head:
    rows: list[Row]
    numeric: set[int]
    merges: list[Merge]

    def _pair(self, line: int) -> tuple[Row, Row] | None:
        """This line and the next, if neither is empty and data is left under them."""
        pairs = pairwise(self.rows[:-1])
        return next(((upper, lower) for upper, lower in pairs if upper.line == line == lower.line - 1), None)

    def first_line(self, line: int) -> int:
        """Where the header begins, if `line` is its likeliest line."""
        for row in self.rows[:FIRST_ROWS]:
            if survey_columns(row.cells)[0]:
                is_old = (pair := self._pair(row.line - 1)) and OLD_QUALTRICS_NAME.fullmatch(pair[0].cells[0])
                return row.line - bool(is_old)
        if line == 0:
            pairs = filter(None, (self._pair(row.line) for row in self.rows[:FIRST_ROWS] if not row.numbers))
            line = next((upper.line for upper, lower in pairs if self._groups(upper, lower)), 0)
        first = line
        while line - first < MOST_LINES - 1 and (pair := self._pair(first - 1)) and self._groups(*pair):
            first -= 1
        return first

    def last_line(self, first: int, last: int, has_units: bool | None) -> int:
        """Where it ends, if it runs at least from `first` to `last`."""
        lines = [row for row in self.rows if first <= row.line <= last]
        while len(lines) < MOST_LINES and (pair := self._pair(last)) and not has_units:
            if not (self._groups(*pair) or self._describes(lines, pair[1])):
                break
            lines, last = [*lines, pair[1]], last + 1
        return last

    def last_detail(self, first: int, last: int) -> int:
        """Where the lines of details end that loggers and statistical offices put under the names.

        They have no numbers, and every row of data begins with a date or a year.
        """
        below = [row for row in self.rows if row.line > last]
        details = list(takewhile(lambda row: not (row.numbers or row.cells[0][:1].isdigit()), below))
        data = below[len(details) :]
        if not details or len(details) > MOST_DETAILS or len(data) < 2 or details[-1].line - first < 2:
            return last
        is_unbroken = details[-1].line == last + len(details)
        is_keyed = sum(bool(TIME_KEY.match(row.cells[0])) for row in data) >= KEYED_SHARE * len(data)
        worded = sum(bool(row.words(self.numeric - {0})) for row in details)
        ends_in_words = bool(details[-1].words({0, *self.numeric}))
        return (
            details[-1].line
            if is_unbroken and is_keyed and ends_in_words and 2 * worded >= len(details)
            else last
        )

    def _groups(self, upper: Row, lower: Row) -> bool:
        """Whether the upper line names groups of columns, and the lower one their members."""
        if any(each.first_line <= upper.line < each.last_line for each in self.merges):
            return True
        is_title = upper.filled == 1 and upper.first_filled <= min(
            row.first_filled for row in self.rows if row.line > upper.line
        )
        if is_title or upper.is_comment or upper.cells[upper.first_filled].endswith(":"):
            return False
        merged = [
            range(each.left, min(each.right + 1, len(lower.cells)))
            for each in self.merges
            if each.first_line == upper.line and each.left < each.right
        ]
        if not (spans := merged or _spans(upper, lower)):
            return False
        spanned = {at for span in spans for at in span}
        members = [tuple(_cell(lower, at) for at in span) for span in spans]
        names = [name for each in members for name in each]
        beside = [(_cell(upper, at), _cell(lower, at)) for at in range(len(lower.cells)) if at not in spanned]
        # A column that belongs to no group has its name in one line only.
        named_once = all(not under or (over in ("", under) and _is_word(under)) for over, under in beside)
        has_gap = any(over and not under for over, under in beside)
        measured = [cell for at in spanned & self.numeric if (cell := _cell(lower, at))]
        if measured and 2 * sum(map(_is_word, measured)) > len(measured):
            return bool(merged) or has_gap or len(set(names)) < len(names)
        if not named_once or any(len(set(each)) < len(each) for each in members):
            return False
        below = [row for row in self.rows if row.line > lower.line]
        numbers = {at: value for at, value in lower.numbers.items() if at in spans[0]}
        repeats = len(members) > 1 and len(set(members)) == 1
        stands_out = numbers_are_names(numbers, below, has_words=False)
        is_spread = any(not _cell(upper, at) for at in spanned)
        return stands_out or (repeats and (is_spread or any(map(any, beside)))) or (bool(merged) and has_gap)

    def _describes(self, lines: list[Row], lower: Row) -> bool:
        """Whether the line under the names says more about the columns."""
        if any("ImportId" in cell for cell in lower.cells) or survey_columns(lower.cells)[0]:
            return True
        if own := survey_columns(lines[0].cells)[1]:  # a response has digits in its dates and IDs
            cells = [_cell(lower, at) for at, name in enumerate(lines[0].cells) if name in own]
            return not any(cell[:1].isdigit() or cell.startswith("R_") for cell in cells) and lower.filled > 0
        if len(lines) > 1:  # pandas gives the name of its index a line of its own
            return lower.filled == 1 and _is_word(lower.cells[0]) and not any(row.cells[0] for row in lines)
        words = lower.words(self.numeric)
        if len(set(words)) < max(len(self.numeric), 2) or holds_units(lower, self.numeric):
            return False
        echoes = any(
            over and over.lower() == under.lower()
            for over, under in zip(lines[0].cells, lower.cells, strict=False)
        )
        return len(words) >= FEWEST_DESCRIBED or echoes or not lower.cells[0]


def _spread(line: list[str], under: list[str], merges: list[Merge], is_survey: bool) -> list[str]:
    """With each group's name over all of its columns."""
    cells, counts = list(line), Counter(under)
    for merge in merges:
        span = slice(merge.left, merge.right + 1)
        cells[span] = cells[span][:1] * len(cells[span])
    for at in range(1, len(cells)) if not merges else ():
        # After the last group's members, which the others have too, a name of its own belongs to no group.
        stands_apart = counts[under[at - 1]] > 1 == counts[under[at]] and not (is_survey or any(line[at:]))
        if not cells[at] and under[at] and not stands_apart:
            cells[at] = cells[at - 1]
    return cells


def stacked_names(grid: list[list[str]], first_line: int, merges: list[Merge]) -> tuple[list[str], list[str]]:
    """The columns' names, and what else the header says of each."""
    width, is_survey = max(map(len, grid)), bool(survey_columns(grid[0])[0])
    lines = [
        ["" if FILLER.fullmatch(cell) else cell for cell in line] + [""] * (width - len(line))
        for line in grid
    ]
    columns = list(zip(*lines, strict=True))
    tops = [column[0] for column in columns if any(column)]
    if all(tops) and (len(set(tops)) == len(tops) or is_survey):
        said = [" ".join(filter(None, column[1:])) for column in columns]
        is_old = bool(OLD_QUALTRICS_NAME.fullmatch(lines[0][0]) and survey_columns(said)[0])
        names = [
            more if is_old and OLD_QUALTRICS_NAME.fullmatch(top) else top
            for top, more in zip(lines[0], said, strict=True)
        ]
        return names, said
    for k in reversed(range(len(lines) - 1)):
        across = [each for each in merges if each.first_line == first_line + k and each.left < each.right]
        lines[k] = _spread(lines[k], lines[k + 1], across, is_survey)
    return [" ".join(dict.fromkeys(filter(None, column))) for column in zip(*lines, strict=True)], []
