"""Numbers that came as text: which of them a float can hold, and the formats that show them as written."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import as_mask
from robustdash.tables.workbook_cells import GENERAL

# Excel shows this many significant digits, and zeros for any more. A float always holds this many.
SHOWN_DIGITS = 15
# A number format can have at most this many decimals.
MOST_DECIMALS = 30
# The General format shows a whole number with more digits than this as 1.23457E+11.
GENERAL_DIGITS = 11
# Excel takes any number smaller than this for 0.
SMALLEST = np.finfo(float).tiny
# A number's shape is its text with every digit made 0, such as +0,000.00.
SHAPE = re.compile(r"(?P<plus>\+?)[^0.]*(?P<whole>[^.eE]*)(\.(?P<decimals>0*))?(?P<exponent>[eE])?")


def _digits(texts: pa.Array) -> pa.Array:
    """The significant digits of each number: 12 for -0.0120e5."""
    return pc.ascii_trim(pc.replace_substring_regex(texts, "[eE].*|[^0-9]", ""), "0")


def judge_digits(texts: pa.Array, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which cells have more digits than Excel shows, and which have digits that their float has lost."""
    many, lost = np.zeros(len(texts), bool), np.zeros(len(texts), bool)
    doubtful = (pc.binary_length(texts).to_numpy() > SHOWN_DIGITS) | (np.abs(numbers) < SMALLEST)
    rows = np.flatnonzero(doubtful & ~np.isnan(numbers))
    digits = _digits(texts.take(rows))
    counts = pc.binary_length(digits).to_numpy()
    many[rows], lost[rows] = counts > SHOWN_DIGITS, (counts > 0) & (np.abs(numbers[rows]) < SMALLEST)

    # Programs mostly write the shortest text that gives the float back, and that loses nothing. Other texts,
    # such as those written with %.18e, are checked one by one.
    rows, digits = rows[many[rows]], digits.filter(counts > SHOWN_DIGITS)
    other = ~as_mask(pc.equal(digits, _digits(pa.array(numbers[rows]).cast(digits.type))))
    cells = zip(numbers[rows[other]].tolist(), digits.filter(other).to_pylist(), strict=True)
    lost[rows[other]] |= np.array([not _rounds_to(*cell) for cell in cells], dtype=bool)
    return many, lost


def _rounds_to(number: float, digits: str) -> bool:
    """Whether the number, rounded to as many significant digits, has just these."""
    return f"{abs(number):.{len(digits) - 1}e}".partition("e")[0].replace(".", "") == digits


def number_formats(texts: pa.Array) -> tuple[list[str], np.ndarray]:
    """The formats that show the numbers as they are written, and each cell's index into them.

    A format is worked out once for each shape, and a column has few distinct shapes.
    """
    _, offsets, data = texts.buffers()
    zeroed = np.frombuffer(data or b"", np.uint8)
    zeroed = np.where((zeroed >= ord("0")) & (zeroed <= ord("9")), np.uint8(ord("0")), zeroed)
    shapes = pa.Array.from_buffers(
        texts.type, len(texts), [None, offsets, pa.py_buffer(zeroed)], 0, texts.offset
    )
    encoded = shapes.dictionary_encode()
    return [_format(shape) for shape in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()


def _format(shape: str) -> str:
    match = SHAPE.match(shape.strip())
    assert match, "every part of the pattern is optional"
    decimals, grouped = match["decimals"] or "", bool(match["whole"].strip("0"))
    if len(decimals) > MOST_DECIMALS:
        return GENERAL
    format = "#,##0" if grouped else "0"
    if decimals:
        format += f".{decimals}"
    if match["exponent"]:
        format += "E+00"
    if format == "0" and not match["plus"] and len(match["whole"]) <= GENERAL_DIGITS:
        return GENERAL
    return match["plus"] + format
