"""Our workbooks are read back by openpyxl and by calamine."""

import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from robustdash import progress
from robustdash.errors import DataError
from robustdash.tables import to_csv, to_xlsx
from robustdash.tables.writers.xlsx import book, sheet
from robustdash.tables.writers.xlsx.marks import Marks
from robustdash.tables.writers.xlsx.styles import CellStyle

AWKWARD = [
    "a\x00b\x1b",
    "_x0041_",
    "_x0041_x0042_",
    "_x0041\x01",
    "a\r\nb",
    " a ",
    "]]>&amp;",
    "\uffff",
    "😀",
]


def calamine_rows(data):
    return CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()


def test_control_characters_and_what_looks_like_their_escapes():
    texts = [text for text in AWKWARD if text != "\uffff"]  # calamine unescapes only the first 256 codes
    assert calamine_rows(to_xlsx(pd.DataFrame([texts], columns=texts))) == [texts, texts]
    opened = openpyxl.load_workbook(io.BytesIO(to_xlsx(pd.DataFrame({"x": AWKWARD})))).active
    assert (opened["A2"].value, opened["A9"].value) == ("a_x0000_b_x001B_", "_xFFFF_")


def test_dates_stay_dates_where_excel_has_them():
    times = pd.to_datetime(["2024-01-31 00:00:00", "2024-01-31 12:30:15", "1850-01-01 00:00:00", None])
    frame = pd.DataFrame({"time": times, "zoned": times.tz_localize("UTC"), "x": [1, np.inf, 3, 4]})
    opened = openpyxl.load_workbook(io.BytesIO(to_xlsx(frame))).active
    assert [(cell.value, cell.number_format) for cell in opened["A"][1:3]] == [
        (datetime.datetime(2024, 1, 31), "yyyy-mm-dd"),
        (datetime.datetime(2024, 1, 31, 12, 30, 15), "yyyy-mm-dd hh:mm:ss"),
    ]
    assert opened["A4"].value.startswith("1850-01-01") and opened["A5"].value is None
    assert (opened["B2"].value, opened["C3"].value) == ("2024-01-31 00:00:00+00:00", "inf")


def test_a_column_of_mixed_kinds():
    cells = [1.5, "a", None, 7, True, datetime.date(2024, 1, 31), "=1"]
    frame = pd.DataFrame({"x": pd.Series(cells, dtype=object), "y": 0})
    assert [row[0] for row in calamine_rows(to_xlsx(frame))[1:]] == [1.5, "a", "", *cells[3:]]
    assert to_csv(frame[["x"]]).decode().split() == ["x", "1.5", "a", '""', "7", "True", "2024-01-31", "'=1"]


def test_marks_land_on_their_cells_in_every_chunk(monkeypatch):
    monkeypatch.setattr(sheet, "CHUNK_CELLS", 1)
    monkeypatch.setattr(sheet, "FEWEST_CHUNK_ROWS", 3)
    frame = pd.DataFrame(np.arange(600.0).reshape(20, 30)).add_prefix("c")
    styles = [CellStyle("#FF0000", "▲"), CellStyle("#0000FF", "▼")]
    marks = Marks(
        np.array([19, 0, 3]), np.array([27, 0, 1]), np.array([1, 0, 1]), styles, {(19, 27): "<b> & c"}
    )
    data = to_xlsx(frame, marks, {"More": pd.DataFrame({"x": []})})
    opened = openpyxl.load_workbook(io.BytesIO(data))
    main = opened["Data"]
    tinted = {c.coordinate: c.fill.fgColor.rgb for row in main.iter_rows() for c in row if c.fill.patternType}
    assert tinted == {"A2": "FFFF0000", "B5": "FF0000FF", "AB21": "FF0000FF"}
    assert (main["AB21"].comment.text, main["AB21"].number_format) == ("<b> & c", 'General" ▼"')
    assert main["A1"].font.b and not main["A2"].font.b and main.freeze_panes == "A2"
    assert opened.sheetnames == ["Data", "More"]
    assert calamine_rows(data) == [list(frame), *frame.to_numpy().tolist()]


def test_zip64_is_used_only_for_a_sheet_that_needs_it(monkeypatch):
    def needs_zip64(data):
        version = zipfile.ZipFile(io.BytesIO(data)).getinfo("xl/worksheets/sheet1.xml").extract_version
        return version >= zipfile.ZIP64_VERSION

    frame = pd.DataFrame({"x": np.arange(100.0)})
    plain = to_xlsx(frame)
    monkeypatch.setattr(book, "PLAIN_ZIP_BYTES", 1000)
    large = to_xlsx(frame)
    assert not needs_zip64(plain) and needs_zip64(large)
    assert calamine_rows(large) == calamine_rows(plain)


def test_cell_length_is_counted_as_excel_counts_it():
    assert calamine_rows(to_xlsx(pd.DataFrame({"x": ["é" * 32_767]})))[1] == ["é" * 32_767]
    with pytest.raises(DataError, match="row 2 of column “x” has 32,768"):
        to_xlsx(pd.DataFrame({"x": ["a", "😀" * 16_384]}))
    with pytest.raises(DataError, match="the name of column 1"):
        to_xlsx(pd.DataFrame({"x" * 32_768: [1]}))


@pytest.mark.parametrize("write", [to_csv, to_xlsx])
def test_writing_can_be_stopped(write):
    with progress.watched(progress.Watch(stop=True)), pytest.raises(progress.Stopped):
        write(pd.DataFrame({"x": [1]}))
