"""Tables as CSV bytes. Text never becomes a formula, and numbers keep every digit."""

import codecs
import io

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import as_mask, may_hold, text_bytes
from robustdash.tables.chunks import map_chunks
from robustdash.tables.writers.arrays import TEXT, by_kind, joined, number_texts, time_texts

CSV_CHUNK_ROWS = 50_000
FORMULA_SIGNS = "=+-@＝＋－＠\t\r"
FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
# Signed numbers such as -12% or -1,5 are no formulas, and an apostrophe would spoil them.
SIGNED_NUMBER = r"^ *[+-]([$€£]?[0-9., ]*([0-9][eE][+-]?[0-9]+)? ?[%$€£]?|-+)$"
# Cells with these characters are quoted. Semicolons and tabs are among them because a spreadsheet may split
# at them, and so start a cell in mid-text.
NEED_QUOTES = '",;\t\r\n'


def to_csv(frame: pd.DataFrame, bom: bool = False) -> bytes:
    """The frame as CSV in UTF-8, with commas and decimal points.

    `bom` puts a byte-order mark first, which Excel needs to see that the file is UTF-8.
    """
    stream = io.BytesIO()
    names = _quoted(_disarmed(pa.array([str(name) for name in frame.columns], TEXT)))
    if bom:
        stream.write(codecs.BOM_UTF8)
    stream.write(",".join(names.to_pylist()).encode() + b"\n")
    frame = _with_times_as_text(frame)
    starts = range(0, len(frame) if frame.shape[1] else 0, CSV_CHUNK_ROWS)
    for lines in map_chunks(_lines, (frame.iloc[start : start + CSV_CHUNK_ROWS] for start in starts)):
        stream.write(text_bytes(lines))
    return stream.getvalue()


def _with_times_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its dates as text.

    Whether times of day are written depends on the whole column, so it can't be decided chunk by chunk.
    """
    frame = frame.copy(deep=False)
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "M":
            column = frame.iloc[:, at]
            frame.isetitem(at, column.astype(str).where(column.notna()).array)
    return frame


def _lines(chunk: pd.DataFrame) -> pa.Array:
    columns = [by_kind(column, lambda cells, _: _cells(cells)).fill_null("") for _, column in chunk.items()]
    if len(columns) == 1:  # an empty line would be skipped on reading
        columns[0] = pc.if_else(pc.equal(columns[0], ""), pa.scalar('""', TEXT), columns[0])
    columns[-1] = joined(columns[-1], "\n")
    return joined(*columns, between=",")


def _cells(cells: pa.Array) -> pa.Array:
    if pa.types.is_struct(cells.type):
        texts, no_number = cells.field("text").cast(TEXT), cells.field("number").is_null()
        if cells.field("number").null_count:
            texts = pc.replace_with_mask(texts, no_number, _disarmed(texts.filter(no_number)))
        return _quoted(texts)
    if cells.type == TEXT:
        return _quoted(_disarmed(cells))
    if pa.types.is_boolean(cells.type):
        return pc.if_else(cells, "True", "False").cast(TEXT)
    return time_texts(cells) if pa.types.is_temporal(cells.type) else number_texts(cells)


def _disarmed(cells: pa.Array) -> pa.Array:
    """Put an apostrophe before each text that a spreadsheet would take for a formula."""
    if not may_hold(cells, FORMULA_SIGNS):
        return cells
    risky = as_mask(pc.match_substring_regex(cells, FORMULA_START))
    if not risky.any():
        return cells
    risky = risky & ~as_mask(pc.match_substring_regex(cells, SIGNED_NUMBER))
    return pc.if_else(risky, joined("'", cells), cells)


def _quoted(cells: pa.Array) -> pa.Array:
    if not may_hold(cells, NEED_QUOTES):
        return cells
    special = pc.match_substring_regex(cells, f"[{NEED_QUOTES}]")
    return pc.if_else(special, joined('"', pc.replace_substring(cells, '"', '""'), '"'), cells)
