"""One sheet's XML, a chunk of rows at a time."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import text_bytes
from robustdash.tables.chunks import map_chunks
from robustdash.tables.workbook_cells import BOOLEAN, GENERAL, STORED
from robustdash.tables.writers.arrays import TEXT, by_kind, joined, texts_in
from robustdash.tables.writers.xlsx.cells import contents
from robustdash.tables.writers.xlsx.marks import UNTINTED, Marks
from robustdash.tables.writers.xlsx.markup import DECLARATION, MAIN, RELATIONS, column_letters, escaped
from robustdash.tables.writers.xlsx.styles import BOLD, PLAIN, Styles
from robustdash.tables.written import WRITTEN

# Rows are written in chunks of about this many cells.
CHUNK_CELLS = 250_000
# A chunk has at least this many rows. With thousands of columns, smaller chunks would be all overhead.
FEWEST_CHUNK_ROWS = 500
# These are the widths of columns, in characters.
NARROWEST, WIDEST, TIME_WIDTH = 11, 40, 19
# A column is this many characters wider than its contents, which leaves room for a tint's sign.
MARGIN = 3
BOXES_RELATION = "boxes"


def sheet_xml(frame: pd.DataFrame, marks: Marks, styles: Styles) -> Iterator[bytes | memoryview]:
    yield _top(frame).encode(errors="replace")
    size = max(CHUNK_CELLS // max(frame.shape[1], 1), FEWEST_CHUNK_ROWS)
    chunks = ((start, frame.iloc[start : start + size]) for start in range(0, len(frame), size))
    for rows in map_chunks(lambda chunk: _rows(*chunk, marks, styles), chunks):
        yield text_bytes(rows)
    boxes = f'<legacyDrawing r:id="{BOXES_RELATION}"/>' if marks.comments else ""
    yield f"</sheetData>{boxes}</worksheet>".encode()


def _top(frame: pd.DataFrame) -> str:
    """The sheet's XML down to the end of the header, which is bold and stays in view."""
    widths = "".join(
        f'<col min="{at}" max="{at}" width="{_width(str(name), column)}" customWidth="1"/>'
        for at, (name, column) in enumerate(frame.items(), start=1)
    )
    columns = f"<cols>{widths}</cols>" if widths else ""
    names = "".join(
        f'<c r="{column_letters(at)}1" s="{BOLD}" t="inlineStr">'
        f'<is><t xml:space="preserve">{escaped(str(name))}</t></is></c>'
        for at, name in enumerate(frame.columns)
    )
    return (
        f'{DECLARATION}<worksheet xmlns="{MAIN}" xmlns:r="{RELATIONS}">'
        f'<dimension ref="A1:{column_letters(max(frame.shape[1] - 1, 0))}{len(frame) + 1}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'{columns}<sheetData><row r="1">{names}</row>'
    )


def _width(name: str, column: pd.Series) -> int:
    """A column's width. A number with a format of its own must fit, or Excel shows it as ####."""
    longest = TIME_WIDTH if column.dtype.kind == "M" else 0
    if column.dtype == WRITTEN:
        longest = max(pc.max(pc.binary_length(texts)).as_py() or 0 for texts, _ in texts_in(column))
    if column.dtype == STORED:
        longest = _longest_stored(pa.array(column))
    return min(WIDEST, max(NARROWEST, len(name) + MARGIN, longest + MARGIN))


def _longest_stored(cells: pa.Array) -> int:
    """A generous guess at the longest cell: the largest number's digits, and all that a format may add."""
    codes = set(pc.unique(pc.struct_field(cells, "format")).to_pylist()) - {GENERAL, BOOLEAN}
    largest = pc.max(pc.abs(pc.struct_field(cells, "number"))).as_py() or 0
    return len(f"{largest:,.0f}") + max(len(code.partition(";")[0]) for code in codes) if codes else 0


def _rows(start: int, chunk: pd.DataFrame, marks: Marks, styles: Styles) -> pa.Array:
    """The XML of each row in a chunk, whose first row is row `start` of the frame."""
    lines = pa.array(np.arange(start, start + len(chunk)) + 2).cast(TEXT)  # The header is line 1.
    cell_styles = [None, *marks.styles]
    tints = marks.grid(start, chunk.shape)

    def elements(at: int, cells: pa.Array, positions: np.ndarray) -> pa.Array:
        xml, formats, which = contents(cells)
        tint = tints[positions, at]
        if xml.null_count:  # a blanked cell still shows its tint
            blank = pc.and_(xml.is_null(), pa.array(tint != UNTINTED))
            xml = pc.if_else(blank, pa.scalar("/>", TEXT), xml)
        # A cell's tint and format are coded as one integer, so that each pair's style is looked up once.
        looks, distinct = pd.factorize((tint.astype(np.intp) - UNTINTED) * len(formats) + which)
        numbers = []
        for look in distinct.tolist():
            style_index, format_index = divmod(look, len(formats))
            numbers.append(styles.number(formats[format_index], cell_styles[style_index]))
        style = pa.array(['"' if k == PLAIN else f'" s="{k}"' for k in numbers], TEXT).take(looks)
        return joined(f'<c r="{column_letters(at)}', lines.take(positions), style, xml).fill_null("")

    columns = [by_kind(column, partial(elements, at)) for at, (_, column) in enumerate(chunk.items())]
    return joined('<row r="', lines, '">', *columns, "</row>")
