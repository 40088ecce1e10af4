"""Workbooks, Parquet, SPSS and Stata files."""

import re
from dataclasses import replace

from robustdash.errors import DataError
from robustdash.tables.cells import RawColumn, RawTable, as_text, from_values
from robustdash.tables.grid import trim_grid
from robustdash.tables.header import HEAD_ROWS, find_header
from robustdash.tables.options import ReadOptions
from robustdash.tables.unpack import unpack
from robustdash.tables.wording import listing, quote


def read_workbook(data: bytes, format: str, options: ReadOptions) -> RawTable:
    answer = unpack(data, format, options.sheet)
    sheets, sheet = tuple(answer["sheets"]), answer["sheet"]
    if not sheets:
        raise DataError("The workbook has no sheet with cells. Check that it was saved whole.")
    if sheet is None:
        choices = listing([quote(name) for name in sheets], most=20)
        raise DataError(f"The workbook has no sheet {quote(options.sheet)}. It has {choices}.")
    rows = answer["rows"]
    if not rows:
        raise DataError(f"Sheet {quote(sheet)} is empty. Choose another sheet or file.")
    head = [[_shown(cell) for cell in row] for row in rows[: HEAD_ROWS + (options.header_row or 0)]]
    header = find_header(head, options)
    columns = [from_values(cells) for cells in zip(*rows[header.lines_above_data :], strict=True)]
    table = trim_grid(header, columns, replace(options, sheet=sheet))
    notes = table.notes
    if options.sheet is None and len(sheets) > 1:
        others = listing([quote(name) for name in sheets if name != sheet])
        notes = [f"This is sheet {quote(sheet)}. The workbook also has {others}.", *notes]
    if answer["uncalculated"]:
        notes.append("Some formulas have no saved result, and are read as empty. Save the workbook again.")
    return replace(table, notes=notes, sheets=sheets)


def _shown(cell: object) -> str:
    return as_text(cell).removesuffix(" 00:00:00")


def read_parquet(data: bytes, options: ReadOptions) -> RawTable:
    answer = unpack(data, "parquet")
    pairs = list(zip(answer["names"], answer["columns"], strict=True))
    # pandas stores row names last, under a name of its own making.
    index = [("", cells) for name, cells in pairs if re.fullmatch(r"__index_level_\d+__", name)]
    pairs = index + [pair for pair in pairs if not re.fullmatch(r"__index_level_\d+__", pair[0])]
    return RawTable([name for name, _ in pairs], [RawColumn(cells) for _, cells in pairs], options, [])


def read_statistics_file(data: bytes, format: str, options: ReadOptions) -> RawTable:
    answer = unpack(data, format)
    columns = []
    for name, values in zip(answer["names"], answer["columns"], strict=True):
        if letters := answer["missing_letters"].get(name):
            values = [f".{value}" if value in letters else value for value in values]
        labels = answer["labels"].get(name, {})
        ranges = [(span["lo"], span["hi"]) for span in answer["missing_ranges"].get(name, [])]
        columns.append(
            replace(
                from_values(values),
                labels={code: str(label) for code, label in labels.items() if not isinstance(code, str)},
                missing_ranges=[span for span in ranges if not isinstance(span[0], str)],
            )
        )
    return RawTable([name or "" for name in answer["names"]], columns, options, [])
