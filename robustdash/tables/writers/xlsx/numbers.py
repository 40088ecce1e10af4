"""Numbers that came as text: which of them a float can hold, and the formats that show them as written."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import as_mask
from robustdash.tables.workbook_cells import GENERAL

SHOWN_DIGITS = 15  # Excel shows zeros for any more, and a float always holds so many
MOST_DECIMALS = 30  # in a number format
GENERAL_DIGITS = 11  # a longer whole number would be shown as 1.23457E+11
SMALLEST = np.finfo(float).tiny  # Excel takes anything smaller for 0
SHAPE = re.compile(r"(?P<plus>\+?)[^0.]*(?P<whole>[^.eE]*)(\.(?P<decimals>0*))?(?P<exponent>[eE])?")


def _digits(texts: pa.Array) -> pa.Array:
    """The significant ones: 12 for -0.0120e5."""
    return pc.ascii_trim(pc.replace_substring_regex(texts, "[eE].*|[^0-9]", ""), "0")


def judge_digits(texts: pa.Array, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which cells have more digits than Excel shows, and which have digits that their float has lost."""
    many, lost = np.zeros(len(texts), bool), np.zeros(len(texts), bool)
    doubtful = (pc.binary_length(texts).to_numpy() > SHOWN_DIGITS) | (np.abs(numbers) < SMALLEST)
    rows = np.flatnonzero(doubtful & ~np.isnan(numbers))
    digits = _digits(texts.take(rows))
    counts = pc.binary_length(digits).to_numpy()
    many[rows], lost[rows] = counts > SHOWN_DIGITS, (counts > 0) & (np.abs(numbers[rows]) < SMALLEST)

    # Programs mostly write the shortest text that gives the float back. Others, such as %.18e, take a closer look.
    rows, digits = rows[many[rows]], digits.filter(counts > SHOWN_DIGITS)
    other = ~as_mask(pc.equal(digits, _digits(pa.array(numbers[rows]).cast(digits.type))))
    cells = zip(numbers[rows[other]].tolist(), digits.filter(other).to_pylist(), strict=True)
    lost[rows[other]] |= np.array([not _rounds_to(*cell) for cell in cells], dtype=bool)
    return many, lost


def _rounds_to(number: float, digits: str) -> bool:
    return f"{abs(number):.{len(digits) - 1}e}".partition("e")[0].replace(".", "") == digits


def number_formats(texts: pa.Array) -> tuple[list[str], np.ndarray]:
    """The formats, and each cell's index into them. With every digit made 0, a column has few distinct texts."""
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
    format = (
        ("#,##0" if grouped else "0") + "." * bool(decimals) + decimals + "E+00" * bool(match["exponent"])
    )
    if format == "0" and not match["plus"] and len(match["whole"]) <= GENERAL_DIGITS:
        return GENERAL
    return match["plus"] + format
