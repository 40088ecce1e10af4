"""The zip file that holds the sheets, and the parts that tie them together."""

import io
import zipfile
from collections.abc import Iterable, Mapping

import pandas as pd

from robustdash.tables.writers.xlsx.limits import check_sheet
from robustdash.tables.writers.xlsx.marks import NO_MARKS, Marks, comment_boxes_xml, comments_xml
from robustdash.tables.writers.xlsx.markup import DECLARATION, MAIN, RELATIONS, SCHEMAS, escaped
from robustdash.tables.writers.xlsx.sheet import BOXES_RELATION, sheet_xml
from robustdash.tables.writers.xlsx.styles import Styles

MAIN_SHEET = "Data"
FASTEST_PACKING = 1
# A sheet with more bytes than this needs the Zip64 extension of the zip format.
PLAIN_ZIP_BYTES = 2**31 - 1
TYPES = "application/vnd.openxmlformats-"
SHEET_TYPES = f"{TYPES}officedocument.spreadsheetml"


class _NeedsZip64(Exception):
    pass


def to_xlsx(
    frame: pd.DataFrame, marks: Marks = NO_MARKS, more_sheets: Mapping[str, pd.DataFrame] | None = None
) -> bytes:
    """A workbook whose first sheet holds `frame`, with the tints and comments of `marks`."""
    sheets = {MAIN_SHEET: frame, **(more_sheets or {})}
    for name, each in sheets.items():
        check_sheet(each, "" if name == MAIN_SHEET else name)
    # Zip64 must be chosen before a sheet's length is known, and some spreadsheets can't open it.
    try:
        return _packed(sheets, marks, zip64=False)
    except _NeedsZip64:
        pass  # The second attempt comes after this clause, when the first one's memory is free again.
    return _packed(sheets, marks, zip64=True)


def _packed(sheets: Mapping[str, pd.DataFrame], marks: Marks, zip64: bool) -> bytes:
    stream, styles = io.BytesIO(), Styles()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=FASTEST_PACKING) as archive:
        for path, xml in _small_parts(list(sheets), marks).items():
            archive.writestr(path, xml.encode(errors="replace"))
        for number, frame in enumerate(sheets.values(), start=1):
            pieces = sheet_xml(frame, marks if number == 1 else NO_MARKS, styles)
            _write_pieces(archive, f"xl/worksheets/sheet{number}.xml", pieces, zip64)
        archive.writestr("xl/styles.xml", styles.xml())
    return stream.getvalue()


def _write_pieces(
    archive: zipfile.ZipFile, path: str, pieces: Iterable[bytes | memoryview], zip64: bool
) -> None:
    size = 0
    with archive.open(path, "w", force_zip64=zip64) as part:
        for piece in pieces:
            size += len(piece)
            if size > PLAIN_ZIP_BYTES and not zip64:
                raise _NeedsZip64
            part.write(piece)


def _small_parts(names: list[str], marks: Marks) -> dict[str, str]:
    """The XML of every part but the sheets and the styles, by its path in the zip."""
    numbers = range(1, len(names) + 1)
    sheets = "".join(
        f'<sheet name="{escaped(name)}" sheetId="{k}" r:id="sheet{k}"/>' for k, name in enumerate(names, 1)
    )
    types = {"workbook": "sheet.main", "styles": "styles"}
    types |= {f"worksheets/sheet{k}": "worksheet" for k in numbers}
    parts = {
        "_rels/.rels": _relations(("book", "officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": f'{DECLARATION}<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relations(
            *((f"sheet{k}", "worksheet", f"worksheets/sheet{k}.xml") for k in numbers),
            ("styles", "styles", "styles.xml"),
        ),
    }
    if marks.comments:
        types["comments1"] = "comments"
        parts["xl/comments1.xml"] = comments_xml(marks)
        parts["xl/drawings/vmlDrawing1.vml"] = comment_boxes_xml(marks)
        parts["xl/worksheets/_rels/sheet1.xml.rels"] = _relations(
            (BOXES_RELATION, "vmlDrawing", "../drawings/vmlDrawing1.vml"),
            ("comments", "comments", "../comments1.xml"),
        )
    return {"[Content_Types].xml": _content_types(types), **parts}


def _relations(*links: tuple[str, str, str]) -> str:
    """A part that lists links to other parts. Each link is an id, a type and a path."""
    lines = "".join(
        f'<Relationship Id="{name}" Type="{RELATIONS}/{kind}" Target="{path}"/>' for name, kind, path in links
    )
    return f'{DECLARATION}<Relationships xmlns="{SCHEMAS}/package/2006/relationships">{lines}</Relationships>'


def _content_types(types: Mapping[str, str]) -> str:
    lines = "".join(
        f'<Override PartName="/xl/{part}.xml" ContentType="{SHEET_TYPES}.{kind}+xml"/>'
        for part, kind in types.items()
    )
    return (
        f'{DECLARATION}<Types xmlns="{SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{TYPES}package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Default Extension="vml" ContentType="{TYPES}officedocument.vmlDrawing"/>{lines}</Types>'
    )
