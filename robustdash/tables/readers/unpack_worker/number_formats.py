"""The number format of each cell in a sheet of an xlsx file, which Calamine doesn't give."""

import io
import re
import zipfile
from collections import defaultdict
from functools import cache
from xml.etree import ElementTree

from .sizes import Message

# Files name Excel's built-in formats by number alone. Those that depend on the locale are left out here.
BUILT_IN = {
    1: "0",
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    9: "0%",
    10: "0.00%",
    11: "0.00E+00",
    12: "# ?/?",
    13: "# ??/??",
    15: "d-mmm-yy",
    16: "d-mmm",
    17: "mmm-yy",
    18: "h:mm AM/PM",
    19: "h:mm:ss AM/PM",
    20: "h:mm",
    21: "h:mm:ss",
    37: "#,##0 ;(#,##0)",
    38: "#,##0 ;[Red](#,##0)",
    39: "#,##0.00;(#,##0.00)",
    40: "#,##0.00;[Red](#,##0.00)",
    45: "mm:ss",
    46: "[h]:mm:ss",
    47: "mm:ss.0",
    48: "##0.0E+0",
    49: "@",
}
# With at most this many formats, each cell's index fits in a byte. Cells with any further format keep only
# their type.
MOST_FORMATS = 255
# This matches a cell that has a style. Its groups are the style's number, the column's letters and the line.
STYLED_CELL = re.compile(rb'<(?:\w+:)?c(?=[^>]* s="(\d+)")[^>]*? r="([A-Z]{1,3})(\d{1,7})"')


def _codes_by_style(styles: ElementTree.Element) -> dict[bytes, str]:
    codes = {str(number): code for number, code in BUILT_IN.items()}
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[each.get("numFmtId", "")] = each.get("formatCode", "")
    used = (codes.get(each.get("numFmtId", ""), "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % style: code for style, code in enumerate(used) if code.lower() not in ("", "general")}


def _sheet_part(package: zipfile.ZipFile, name: str) -> str:
    """The path, inside the package, of the sheet with this name."""
    sheets = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    attributes = next(sheet.attrib for sheet in sheets if sheet.get("name") == name)
    relation = next(value for key, value in attributes.items() if key.rpartition("}")[2] == "id")
    relations = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    return next(f"xl/{each.get('Target')}" for each in relations if each.get("Id") == relation)


@cache
def _column(letters: bytes) -> int:
    """The index of the column with these letters: 0 for A, and 26 for AA."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def number_formats(repacked: bytes, sheet: str, lines: int, width: int) -> Message:
    """The sheet's number formats, as two entries for the worker's answer.

    `format_codes` lists the formats, beginning with an empty one for "unknown". For each column that has any,
    `cell_formats` holds one index into that list for each line.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(repacked)) as package:
            by_style = _codes_by_style(ElementTree.fromstring(package.read("xl/styles.xml")))
            xml = package.read(_sheet_part(package, sheet)) if by_style else b""
    except (KeyError, StopIteration, ElementTree.ParseError):
        return {}  # The cells can be read without their formats.
    codes = ["", *dict.fromkeys(by_style.values())][: MOST_FORMATS + 1]
    indices = {style: codes.index(code) for style, code in by_style.items() if code in codes}
    columns: dict[int, bytearray] = defaultdict(lambda: bytearray(lines))
    for cell in STYLED_CELL.finditer(xml):
        if index := indices.get(cell[1]):
            line, column = int(cell[3]), _column(cell[2])
            if 0 < line <= lines and column < width:  # Empty cells beyond the data may have a format too.
                columns[column][line - 1] = index
    return {"format_codes": codes, "cell_formats": dict(columns)}
