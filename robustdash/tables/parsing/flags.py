"""Take flags off numbers: 7.1 p is provisional, and is still 7.1. An accountant's $- becomes 0 here too."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import RawColumn, matching, text_bytes
from robustdash.tables.options import ReadOptions
from robustdash.tables.parsing.spelling import MONEY, any_number, parse_number, stands_for_number

SPACE = "[ \u00a0\u202f]"
# These flags are never units: stars, daggers, raised letters, and letters in brackets.
SIGNS = r"\*{1,3}|[†‡§]{1,2}|[ᵃᵇᶜᵈᵉᶠᵖʳˢᵘ]{1,3}|\[[A-Za-z0-9, ]{1,9}\]|\([A-Za-z]{1,2}(?:, ?[A-Za-z])*\)"
# These are Eurostat's letters, and the capitals of the OECD and Statistics Canada. Other letters may be
# units, as in 5 k or 3 h.
LETTERS = r"[bcdefnprsuz]{1,3}|[A-FPR]"
# Without a space, a letter is surely a flag only after a fraction or thousands: 12b is a house, and 3E a seat.
FLAGGED = (
    rf"^\s*(.*[0-9%]|[:.]+){SPACE}?(?:{SIGNS})\s*$",
    rf"^\s*(.*[0-9%]|:){SPACE}(?:{LETTERS})\s*$",
    r"^\s*(.*[0-9][.,][0-9]+)(?:[a-fprsu]|[A-FPR])\s*$",
)
_PATTERNS = [re.compile(pattern) for pattern in FLAGGED]
# This matches a whole number of at least %d digits with a flag glued to it, as in 870416p. Of Eurostat's
# pairs of letters, it leaves out those that may be units or multiples, such as ns and bn.
GLUED = r"^\s*(-?[0-9]{%d,})(?:[bcdefnprsuz]|[bde][depu]{1,2})\s*$"
# A letter on a whole number with this many digits is surely a flag, and not as in 12b, 1990s or 1080p. Fewer
# digits will do in a column that has mostly plain numbers.
SURE_DIGITS, DIGITS_AMONG_PLAIN = 5, 3
ACCOUNTING_ZERO = rf"^\s*(?:({MONEY}){SPACE}*[-–]|[-–]{SPACE}+({MONEY})|[-–]([€$£]))\s*$"
FLAGS_REMARK = (
    "flags after values, such as letters or stars, are left out of the numbers. Downloads keep them."
)
ZERO_REMARK = "a currency sign with a dash, as accounts write zero, is read as 0."
NUMBER_BYTES = b"0123456789.,-+ "
# This many cells are looked at to tell whether a column holds numbers.
SAMPLE = 100
# A cell with more characters than this isn't searched for a flag.
LONGEST_CELL = 60


def without_flag(cell: str) -> str:
    """The number or stand-in, such as ":", that a flag follows. Any other cell is returned as it is."""
    if len(cell) > LONGEST_CELL:
        return cell
    for pattern in _PATTERNS:
        match = pattern.match(cell)
        if match and (any_number(match[1]) is not None or stands_for_number(match[1])):
            return match[1]
    return cell


def as_plain_number(cell: str, digits: int = SURE_DIGITS) -> str:
    """Like `without_flag`, but with the third edition's rules for glued flags and accounting zeros.

    A glued flag is taken off numbers of at least `digits` digits. A zero keeps its currency.
    """
    if zero := re.match(ACCOUNTING_ZERO, cell):
        return f"0 {zero[zero.lastindex or 0]}"
    if glued := re.match(GLUED % digits, cell):
        return glued[1]
    return without_flag(cell)


def _sample(cells: pa.Array) -> list[str]:
    rows = np.random.default_rng(0).choice(len(cells), min(SAMPLE, len(cells)), replace=False)
    return [text for text in cells.take(rows).to_pylist() if not stands_for_number(text)]


def _mostly_numbers(texts: Iterable[str]) -> bool:
    are_numbers = [any_number(text) is not None for text in texts]
    return 2 * sum(are_numbers) >= len(are_numbers)


def _has_glued_flags(cells: pa.Array, sample: list[str]) -> bool:
    """Whether letters glued to the column's numbers are flags.

    One sure flag vouches for those on shorter numbers.
    """
    digits = DIGITS_AMONG_PLAIN if _mostly_numbers(sample) else SURE_DIGITS
    sure = cells.filter(matching(cells, GLUED % digits))
    if 2 * len(pc.unique(sure)) <= len(sure):  # Codes, such as course 171b, repeat.
        return False
    # Beside £5, 101p is pence.
    if any((number := parse_number(text, ".")) and number.unit for text in sample):
        return False
    # Among flagged numbers, some have no flag or most have the same one. Part numbers all end in varied letters.
    endings = Counter(re.sub(r"[^a-z]", "", text) for text in sample)
    return "" in endings or 2 * max(endings.values(), default=0) > len(sample)


def with_bare_values(column: RawColumn, options: ReadOptions) -> RawColumn:
    """The column with `bare` set, if it holds numbers and some have flags or are accounting zeros.

    The points of a scale are bare already, and stay as they are.
    """
    cells = column.cells
    if column.bare is not None or not column.is_text:
        return column
    if not bytes(text_bytes(cells)).translate(None, NUMBER_BYTES):
        return column
    sample = _sample(cells)
    plain: Callable[[str], str] = as_plain_number if options.since(3) else without_flag
    if not _mostly_numbers(map(plain, sample)):
        return column
    flagged, zeros = matching(cells, "|".join(FLAGGED)), np.zeros(len(cells), bool)
    if options.since(3):
        zeros = matching(cells, ACCOUNTING_ZERO)
        if _has_glued_flags(cells, sample):
            flagged, plain = flagged | matching(cells, GLUED % 1), partial(as_plain_number, digits=1)
    changing = flagged | zeros
    if not changing.any():
        return column
    bare = pa.array([plain(text) for text in cells.filter(changing).to_pylist()], pa.string())
    remarks = [remark for remark, found in ((ZERO_REMARK, zeros), (FLAGS_REMARK, flagged)) if found.any()]
    return replace(column, bare=pc.replace_with_mask(cells, pa.array(changing), bare), bare_remarks=remarks)


# The digits of other scripts, such as Arabic, Persian, Devanagari and Thai.
OTHER_DIGIT = r"[^\P{Nd}0-9０-９]"
ARABIC_MARKS = {ord("٫"): ".", ord("٬"): "", ord("−"): "-"}


def _in_western_digits(text: str) -> str:
    return "".join(str(int(each)) if each.isdecimal() else each for each in text).translate(ARABIC_MARKS)


def with_western_digits(column: RawColumn) -> RawColumn:
    """The column with `bare` set, if it holds numbers and some are written in another script's digits."""
    cells = column.cells
    if not column.is_text or bytes(text_bytes(cells)).isascii() or not matching(cells, OTHER_DIGIT).any():
        return column
    if not _mostly_numbers(map(_in_western_digits, _sample(cells))):
        return column
    encoded = cells.dictionary_encode()
    bare = pa.array(map(_in_western_digits, encoded.dictionary.to_pylist()), pa.string()).take(
        encoded.indices
    )
    return replace(column, bare=bare, bare_remarks=["the digits of another script were read as numbers."])
