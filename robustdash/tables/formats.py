"""Tell a file's format from its first bytes. Names lie: many an .xls file is text."""

import io
import re
import zipfile

from robustdash.errors import DataError
from robustdash.tables.limits import check_size

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
MOST_ZIP_MEMBERS = 50_000
SIGNATURES = {
    "xls": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "parquet": rb"PAR1[\x00-\x08\x15-\x1c]",
    "spss": rb"\$FL[23]",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]",
}
UNPACK_FIRST = "Unpack it, and open the table that is inside."
SAVE_AS = "Open it in the program that made it, and save the table as CSV or xlsx."
FOREIGN = (
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "a compressed file", UNPACK_FIRST),
    (rb"%PDF-", "a PDF document", "Copy the table into a spreadsheet, and save it as CSV or xlsx."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Choose a file that holds the numbers themselves."),
    (rb"SQLite format 3\0", "a database", SAVE_AS),
    (rb"ARROW1\0|FEA1\0", "a Feather file", SAVE_AS),
    (rb"\{\\rtf", "a formatted document", SAVE_AS),
)
MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table|meta|head|body)[\s>]", re.IGNORECASE)


def binary_format(data: bytes) -> str | None:
    """None for what may be text."""
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped_format(data)
    for format, signature in SIGNATURES.items():
        if re.match(signature, data):
            return format
    for signature, kind, remedy in FOREIGN:
        if re.match(signature, data):
            raise DataError(f"This is {kind}, which can't be read as a table. {remedy}")
    return None


def refuse_markup(text: bytes) -> None:
    if MARKUP.match(text):
        raise DataError(
            "This is a web page or an XML file. Open it in a spreadsheet, and save it as CSV or xlsx."
        )


def _zipped_format(data: bytes) -> str:
    if data.count(b"PK\x01\x02") > MOST_ZIP_MEMBERS:
        raise DataError(f"This is a zip archive of very many files, not a workbook. {UNPACK_FIRST}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise DataError("The workbook is damaged or cut short. Save or download it again.") from error
    names = {member.filename.lower().replace("\\", "/") for member in members}
    for part, format in (("xl/workbook.xml", "xlsx"), ("xl/workbook.bin", "xlsb"), ("content.xml", "ods")):
        if part in names:
            check_size(unpacked_bytes=sum(member.file_size for member in members))
            return format
    if "[content_types].xml" in names or any(name.startswith("index/") for name in names):
        raise DataError(f"This is a document, not an Excel or OpenDocument workbook. {SAVE_AS}")
    raise DataError(f"This is a zip archive, not a workbook. {UNPACK_FIRST}")
