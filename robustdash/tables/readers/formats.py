"""Tell a file's format from its first bytes. Names lie: many an .xls file is text."""

import io
import re
import zipfile

from robustdash.errors import DataError
from robustdash.tables.limits import MEGABYTE, check_size
from robustdash.tables.readers.archives import BOUNDED_METHODS, DAMAGE_ERRORS, MOST_MEMBERS, UNPACK_FIRST

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
SAS = rb"\x00{12}\xc2\xea\x81"
SIGNATURES = {
    "xls": rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "parquet": rb"PAR1[\x00-\x08\x15-\x1c]",
    "feather": rb"ARROW1\0|FEA1[^,;\t\r\n\w]|\xff{4}..\0\0",
    "spss": rb"\$FL[23]",
    "por": rb".{0,200}SPSS PORT FILE.{200,480}SPSSPORT",
    "stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]",
    "sas": SAS + rb"\x60",
    "xpt": rb"HEADER RECORD\*{7}LIB",
    "r": rb"RD[AX][23]\r?\n[AX]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(1AY|\x17rE)",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "tar": rb".{257}ustar(\x0000|  \0)",
}
SAVE_AS = "Open it in the program that made it, and save the table as CSV or xlsx."
NOT_A_WORKBOOK = f"This is a document, not an Excel or OpenDocument workbook. {SAVE_AS}"
# These files can't be read as tables. Each has its signature, the words for what it is, and a remedy.
FOREIGN = (
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", UNPACK_FIRST),
    (rb"%PDF-", "a PDF document", "Copy the table into a spreadsheet, and save it as CSV or xlsx."),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Choose a file that holds the numbers themselves."),
    (rb"SQLite format 3\0|\0\x01\0\0Standard (Jet|ACE) DB", "a database", SAVE_AS),
    (rb"\{\\rtf", "a formatted document", SAVE_AS),
    (SAS + rb"\x63", "a SAS catalog of formats", "Open the .sas7bdat file that goes with it."),
    (
        rb"\*\*COMPRESSED\*\*",
        "a SAS file from PROC CPORT",
        "Import it with PROC CIMPORT, and open the .sas7bdat file.",
    ),
    (rb"\x89HDF\r\n|CDF[\x01\x02\x05]|MATLAB \d\.\d MAT|\x93NUMPY", "a file of arrays", SAVE_AS),
    (
        rb"\x80[\x04\x05]\x95|\x80[\x02\x03]c\w+[.\n]",
        "a Python pickle",
        "Opening one runs code. Save it as Parquet or CSV.",
    ),
)
MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html|table|meta|head|body)[\s>]", re.IGNORECASE)
# A zipped workbook is recognised by the type that its manifest gives the main part, or by that part's usual
# name.
MAIN_PARTS = {
    "xlsx": rb"(spreadsheetml\.(sheet|template)|ms-excel\.\w+\.macroEnabled)\.main\+xml",
    "xlsb": rb"ms-excel\.sheet\.binary\.macroEnabled\.main",
}
USUAL_PARTS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
# Old Word and PowerPoint files have the same container as xls. A stream with one of these names tells them
# apart.
OTHER_STREAMS = [f"{name}\0".encode("utf-16-le") for name in ("WordDocument", "PowerPoint Document")]


def binary_format(data: bytes) -> str | None:
    """The name of the file's format, or None if it may be text. Kinds that hold no table are refused."""
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped_format(data)
    for format, signature in SIGNATURES.items():
        if re.match(signature, data, re.DOTALL):
            if format == "xls" and _is_old_document(data):
                raise DataError(NOT_A_WORKBOOK)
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


def _is_old_document(data: bytes) -> bool:
    return any(name in data for name in OTHER_STREAMS) and "Workbook\0".encode("utf-16-le") not in data


def _declared_format(archive: zipfile.ZipFile) -> str:
    """What the package's manifest says that it is; "zip" for a plain archive."""
    entries = {each.filename.lower().replace("\\", "/").lstrip("/"): each for each in archive.infolist()}

    def start_of(name: str) -> bytes:
        entry = entries.get(name)
        if entry is None or entry.compress_type not in BOUNDED_METHODS or entry.flag_bits & 1:
            return b""
        with archive.open(entry) as stream:
            return stream.read(MEGABYTE)

    types, media_type = start_of("[content_types].xml"), start_of("mimetype")
    if media_type and b"spreadsheet" not in media_type:
        raise DataError(NOT_A_WORKBOOK)
    found = [format for format, pattern in MAIN_PARTS.items() if re.search(pattern, types)]
    found += [format for part, format in USUAL_PARTS.items() if part in entries]
    is_apple_document = any(name.endswith(".iwa") for name in entries)
    if not found and (types or is_apple_document):
        raise DataError(NOT_A_WORKBOOK)
    return found[0] if found else "zip"


def _zipped_format(data: bytes) -> str:
    if data.count(b"PK\x01\x02") > MOST_MEMBERS:  # Each entry in a zip's directory begins with these bytes.
        raise DataError(f"This is a zip archive of very many files. {UNPACK_FIRST}")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            format, size = _declared_format(archive), sum(each.file_size for each in archive.infolist())
    except DataError:
        raise
    except (*DAMAGE_ERRORS, NotImplementedError, OverflowError) as error:
        raise DataError(
            "The workbook or archive is damaged or cut short. Save or download it again."
        ) from error
    if format != "zip":
        check_size(unpacked_bytes=size)
    return format
