"""Split lines of text into cells, and guess what separates them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from robustdash.errors import DataError
from robustdash.tables.parsing.spelling import any_number

# The delimiter is guessed from at most this many lines and bytes at the start.
SAMPLE_LINES, SAMPLE_BYTES = 120, 100_000
# A split is even if more than EVEN of the rows get the usual number of cells, and uneven below UNEVEN.
EVEN, UNEVEN = 0.8, 0.5
# Commas win outright only if more than this share of the cells are then numbers. With fewer, they may be
# punctuation or decimal marks.
NUMERIC = 0.9
TOKEN = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|([^ \t]+)')


class _SplitScore(NamedTuple):
    """How well a delimiter splits the first lines."""

    even: float  # the share of rows that have the usual number of cells
    numbers: float  # the share of those rows' cells that are numbers


NO_SPLIT = _SplitScore(0.0, 0.0)


def split_records(data: bytes, delimiter: str, quotes: bool, strict: bool = False) -> Iterator[list[str]]:
    """The cells of every line, empty lines included. `strict` refuses quotes that don't pair up."""
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", errors="ignore", newline="\n")
    if delimiter == " ":
        yield from _split_aligned([line.rstrip() for line in lines], quotes)
        return
    # With no delimiter, split at a character that the text can't hold.
    reader = csv.reader(
        lines,
        delimiter=delimiter or "\x1f",
        quotechar='"' if quotes else None,
        skipinitialspace=True,
        strict=strict,
    )
    line = 0
    try:
        for record in reader:
            line = reader.line_num
            yield record
    except csv.Error as error:
        raise DataError(
            f'Line {line + 1} has a quotation mark (") that is never closed, or a cell too long to read. '
            "Mend that line, or choose to read quotation marks as ordinary characters."
        ) from error


def usual_width(records: list[list[str]]) -> int:
    """The commonest number of cells. Later rows count more, since titles and comments come first."""
    votes: Counter[int] = Counter()
    for position, record in enumerate(records):
        if "".join(record).strip():
            votes[len(record)] += len(records) + position
    return max(votes, key=votes.__getitem__, default=0)


def _tokens(line: str, quotes: bool) -> list[str]:
    if quotes and '"' in line:
        return [bare or quoted.replace('""', '"') for quoted, bare in TOKEN.findall(line)]
    return re.findall(r"[^ \t]+", line)


def _split_aligned(lines: list[str], quotes: bool) -> list[list[str]]:
    """Split lines whose cells are separated by spaces.

    Splitting at every run of spaces is tried first, and then only at two or more. If neither gives even rows,
    as when cells hold spaces or are empty, the lines are cut at the positions where columns line up.
    """
    records = [_tokens(line, quotes) for line in lines]
    numbered = [
        at for at, record in enumerate(records) if any(any_number(c) is not None for c in record[-2:])
    ]
    body = [at for at in numbered if not lines[at].startswith("#")]
    if not body:
        return records
    widths = {len(records[at]) for at in body}
    above = [at for at in range(body[0]) if records[at] and not lines[at].startswith("#")][-1:]
    table = above + body
    if len({len(records[at]) for at in table}) == 1:
        return records
    spaced = [re.split(r"\s{2,}|\t", line.strip()) if line else [] for line in lines]
    if len({len(spaced[at]) for at in table}) == 1 and _separates_numbers([spaced[at] for at in body]):
        return spaced
    # A header that is one name short is R's, with row names.
    if len(widths) == 1 and len(records[table[0]]) < min(widths):
        return records
    # A title may lie across the spaces between columns, so try also without the first lines.
    for first in range(min(4, len(table) - 1)):
        starts = _column_starts([lines[at] for at in table[first:]])
        spans = list(zip([0, *starts[1:]], [*starts[1:], None], strict=True))
        cut = [[line[start:end].strip() for start, end in spans] for line in lines[table[first] :]]
        if _separates_numbers(cut[1:] or cut):
            return records[: table[first]] + cut
    return records


def _separates_numbers(records: list[list[str]]) -> bool:
    """Whether a split gives several cells, and leaves no two numbers in one."""
    cells = (cell.split() for record in records[:SAMPLE_LINES] for cell in record)
    return len(records[0]) > 1 and not any(
        sum(any_number(word) is not None for word in words) > 1 for words in cells if len(words) > 1
    )


def _column_starts(lines: list[str]) -> list[int]:
    """The positions at which text begins, after a position that is blank in all the lines."""
    used = np.zeros(max(map(len, lines)) + 1, dtype=bool)
    for line in lines:
        used[1 : len(line) + 1] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    return np.flatnonzero(used[1:] & ~used[:-1]).tolist()


def guess_delimiter(data: bytes, quotes: bool) -> str:
    """The delimiter that gives the most even rows and the most numbers; "" for a single column."""
    lines = [line for line in islice(io.BytesIO(data), 4 * SAMPLE_LINES) if line.strip()]
    lines = [line for line in lines if not line.startswith(b"#")] or lines
    start = b"".join(lines[:SAMPLE_LINES])[:SAMPLE_BYTES]
    if _is_one_column(start):
        return ""
    scores = {mark: _score(start, mark, quotes) for mark in "\t;|," if mark.encode() in start}
    best = max(scores, key=lambda mark: scores[mark].even * (1 + scores[mark].numbers), default="")
    even, numbers = scores.get(best, NO_SPLIT)
    if even > EVEN and (numbers > NUMERIC or best != ","):
        return best
    spaced_even, spaced_numbers = _score(start, " ", quotes)
    if spaced_even > even and spaced_numbers > 0 and even < UNEVEN:
        return " "
    # Commas may be decimal marks in cells that spaces separate.
    with_comma = [word for word in start.decode(errors="ignore").split() if "," in word]
    if spaced_even > EVEN and with_comma and all(any_number(word) is not None for word in with_comma):
        return " "
    return best if even or not start.strip(b",;|\t \n") else ""


def _is_one_column(start: bytes) -> bool:
    """Whether the text is a single column: numbers such as 163,4 under a name with no delimiter in it."""
    lines = start.decode(errors="ignore").splitlines()
    words = [line for line in lines if any_number(line.strip('"')) is None]
    spaced = any(" " in word for word in words) and any(
        " " in line.strip() for line in set(lines) - set(words)
    )
    return 0 < len(words) <= len(lines) / 2 and not spaced and not re.search("[,;\t|]", "".join(words))


def _score(start: bytes, delimiter: str, quotes: bool) -> _SplitScore:
    try:
        records = list(split_records(start, delimiter, quotes))
    except DataError:
        return NO_SPLIT
    width = usual_width(records)
    if width < 2:
        return NO_SPLIT
    even = [record for record in records if len(record) == width]
    cells = [cell for record in even[-20:] for cell in record[:50] if cell.strip()]
    numbers = sum(any_number(cell) is not None for cell in cells)
    return _SplitScore(len(even) / len(records), numbers / max(1, len(cells)))
