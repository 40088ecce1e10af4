"""Comment lines in a file whose cells are separated by spaces, where any sentence would pass for a row."""

import re
from dataclasses import dataclass

from robustdash.tables.options import ReadOptions
from robustdash.tables.parsing.spelling import any_number, stands_for_number
from robustdash.tables.readers.splitting import SAMPLE_BYTES, guess_delimiter, split_records, usual_width
from robustdash.tables.wording import named

LEADING_COMMENTS = re.compile(rb"(?:[ \t]*+(?:(?:#|%|//)(?!\d|N/A)[^\n]*+)?\n)*+")
LATER_COMMENT = re.compile(rb"(?m)^[ \t]*(?:#+|%+|//)(?: [^\n]*)?$")
# This matches what comes before a comment's words: its sign, and any heading such as "columns:".
MARKER = re.compile(rb"\s*(?:#+|%+|//+)!?\s*(?:(?:columns|fields|variables|names)\s*[:=])?", re.IGNORECASE)
# These words show that a comment is a sentence, and not a list of names.
PROSE = re.compile(r"(?i)the|of|in|on|at|by|for|from|and|with|is|are|data|.*:|.*=.*|\W+")
SPACE_BEFORE_UNIT = re.compile(r"\s+(?=[(\[])")


@dataclass(frozen=True)
class Uncommented:
    """A file's text without its comments."""

    data: bytes  # comments are blank, so that the other lines keep their numbers
    lines: list[int]  # the numbers of the lines that were comments
    notes: list[str]


def _names_in(comment: bytes) -> list[str]:
    """The comment's words, as column names. A unit in brackets belongs to the word before it."""
    text = SPACE_BEFORE_UNIT.sub("\0", MARKER.sub(b"", comment, count=1).decode().strip())
    return [word.replace("\0", " ") for word in re.split(r"[\s,]+", text) if word]


def _could_name(words: list[str], width: int) -> bool:
    """Whether the words could name the columns: there is one for each, and they aren't a sentence."""
    if len(words) != width or any(PROSE.fullmatch(word) or any_number(word) is not None for word in words):
        return False
    first, rest = words[0], words[1:]
    is_sentence = (
        first[0].isupper() and first[1:].islower() and all(word.islower() and word[1:] for word in rest)
    )
    return not is_sentence


def _naming_line(comments: list[bytes], body: list[list[str]]) -> int:
    """The number of the comment line that names the columns, or 0 if none does.

    It is the last comment with words, or the one before it, since a line of units may follow the names.
    """
    first = next((record for record in body if record), [])
    if not any(any_number(cell) is not None or stands_for_number(cell) for cell in first):
        return 0  # the table has a header of its own
    worded = [
        line for line, comment in enumerate(comments, start=1) if re.search(rb"[A-Za-z\x80-\xff]", comment)
    ]
    width = usual_width(body)
    return next((line for line in worded[-2:] if _could_name(_names_in(comments[line - 1]), width)), 0)


def without_comments(data: bytes, options: ReadOptions) -> Uncommented | None:
    """Blank the comments, and turn one that names the columns into an ordinary line.

    Returns None unless comments stand above cells that spaces separate. The lines of `data` must end in a
    line feed alone.
    """
    delimiter, quotes, header_row = options.delimiter, options.quotes, options.header_row
    end = match.end() if (match := LEADING_COMMENTS.match(data)) else 0
    if not data[:end].strip() or not data[end:].strip():
        return None
    body = LATER_COMMENT.sub(b"", data[end : end + SAMPLE_BYTES].rpartition(b"\n")[0] + b"\n")
    if (guess_delimiter(body, quotes) if delimiter is None else delimiter) != " ":
        return None
    comments = data[:end].split(b"\n")[:-1]
    if header_row is None:
        header_row = _naming_line(comments, list(split_records(body, " ", quotes)))
    names_line = header_row if header_row <= len(comments) else 0
    kept = [b""] * len(comments)
    if names_line:  # it becomes an ordinary line
        names = _names_in(comments[names_line - 1])
        kept[names_line - 1] = " ".join(f'"{name}"' if " " in name else name for name in names).encode()
    lines = [line for line, comment in enumerate(comments, start=1) if comment.strip() and line != names_line]
    line, counted_to = len(comments) + 1, end
    for later in LATER_COMMENT.finditer(data, end):
        line += data.count(b"\n", counted_to, later.start())
        counted_to = later.start()
        lines.append(line)
    notes = [f"Comments were skipped: {named('line', lines)}."] if lines else []
    if names_line and options.header_row is None:
        notes.append(
            f"The comment on line {names_line} is taken as column names. If it isn't, choose no header."
        )
    return Uncommented(b"\n".join([*kept, LATER_COMMENT.sub(b"", data[end:])]), lines, notes)
