"""Read one sheet of an Excel or OpenDocument workbook."""

import io
import zipfile
from typing import Any
from xml.etree import ElementTree

from .number_formats import number_formats
from .packages import repacked
from .sizes import Message, check_lines

# This many rows of each sheet are looked at to tell whether it holds data.
SHEET_SAMPLE_ROWS = 200
ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
Range = tuple[tuple[int, int], tuple[int, int]]  # the first and the last cell, each as row and column


def workbook(request: Message) -> Message:
    """Read the sheet that was asked for, or else the first that holds numbers, with visible sheets first."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data, uncalculated = request["data"], False
    if request["format"] in ("xlsx", "xlsb"):
        data, uncalculated = repacked(data, request["format"])
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if request["sheet"] is None:
        visible_first = sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        candidates = [sheet.name for sheet in visible_first]
    else:
        candidates = [name for name in names if name == request["sheet"]]

    chosen = None
    for name in candidates:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is not None:
            check_lines(request, sheet.end[0] + 1, sheet.end[1] + 1)
        if holds_numbers(sheet.to_python(nrows=SHEET_SAMPLE_ROWS)):
            chosen = sheet
            break
        if chosen is None or chosen.height == 0:
            chosen = sheet
    if chosen is None:
        return {"sheets": names, "sheet": None}
    merged = merged_in_ods(data, chosen.name) if request["format"] == "ods" else chosen.merged_cell_ranges
    rows, formats = chosen.to_python(skip_empty_area=False), {}
    if rows and request["format"] == "xlsx":
        formats = number_formats(data, chosen.name, len(rows), len(rows[0]))
    return {
        **formats,
        "sheets": names,
        "sheet": chosen.name,
        "rows": rows,
        "merged": merged or [],
        "uncalculated": uncalculated,
    }


def merged_in_ods(data: bytes, sheet: str) -> list[Range]:
    """The merged cells in one sheet of an ods file. Calamine gives them only for Excel files."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        content = archive.read("content.xml")
    if b"-spanned" not in content:
        return []
    ranges, row, is_wanted = [], 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        if (event, element.tag) == ("start", f"{ODS}table"):
            row, is_wanted = 0, element.get(f"{ODS}name") == sheet
        elif (event, element.tag) == ("end", f"{ODS}table-row"):
            column = 0
            for cell in element if is_wanted else ():
                down, across = (
                    int(cell.get(f"{ODS}number-{each}-spanned", 1)) for each in ("rows", "columns")
                )
                if down * across > 1:
                    ranges.append(((row, column), (row + down - 1, column + across - 1)))
                column += int(cell.get(f"{ODS}number-columns-repeated", 1))
            row += int(element.get(f"{ODS}number-rows-repeated", 1))
            element.clear()
    return ranges


def holds_numbers(rows: list[list[Any]]) -> bool:
    """Whether a few rows have a number, which tells a sheet of data from a cover sheet."""

    def is_number(cell: object) -> bool:
        if isinstance(cell, str):
            return bool(cell) and not cell.strip("+-.,0123456789")
        return type(cell) in (int, float)

    return sum(any(map(is_number, row)) for row in rows) >= 3
