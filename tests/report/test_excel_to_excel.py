"""A workbook's cells come back with their types and number formats. openpyxl writes and reads both files."""

import datetime as dt
import io

import numpy as np
import openpyxl
import pytest

from robustdash.diagnosis.decisions import Decision
from robustdash.report.workbook import workbook
from robustdash.tables.workbook_cells import as_duration
from robustdash.tables.writers.xlsx.styles import CellStyle, Styles
from robustdash.ui.session.document import Document
from tests.report.test_mending import analysis_of, correct
from tests.tables.samples import written

ROWS, TITLE_LINES = 30, 2
EUROS = '#,##0.00 "€";[Red]-#,##0.00 "€"'
COLUMNS = {
    "code": (lambda k: str(10_000 + 7 * k), "@"),
    "start": (lambda k: dt.time(8, k, 15), "h:mm:ss"),
    "took": (lambda k: dt.timedelta(hours=20, minutes=17 * k), "[h]:mm:ss"),
    "paid": (lambda k: k % 3 == 0, "General"),
    "share": (lambda k: (10 + k % 11) / 100, "0%"),
    "price": (lambda k: 1000.5 + k * 13 % 17, EUROS),
    "day": (lambda k: dt.datetime(2024, 1, 1 + k), "dd/mm/yyyy"),
    "mixed": (
        lambda k: [1.5, "2.5", "=A1 ", None, True, dt.datetime(1900, 2, 1, 6), " x"][k % 7],
        None,
    ),
}


@pytest.fixture(scope="module")
def content():
    book = openpyxl.Workbook()
    book.active.append(["A cover sheet"])
    sheet = book.create_sheet("Orders")
    sheet["A1"] = "Orders of January"
    for at, (name, (value, format)) in enumerate(COLUMNS.items(), start=2):
        sheet.cell(TITLE_LINES + 1, at, name)
        for k in range(ROWS):
            cell = sheet.cell(TITLE_LINES + 2 + k + (k > 9), at, value(k))  # One line stays empty.
            cell.number_format = format or cell.number_format
            cell.data_type = "s" if cell.data_type == "f" else cell.data_type
    return written(book.save)


def exported(document, build=Document.cleaned):
    data = workbook(document, analysis_of(document), build(document))
    return {top.value: cells for top, *cells in openpyxl.load_workbook(io.BytesIO(data))["Data"].columns}


def typed(values):
    return [(type(value), value) for value in values]


@pytest.mark.parametrize("build", [Document.cleaned, lambda work: work.annotated(analysis_of(work))])
def test_unmended_cells_keep_their_type_and_format(content, build):
    columns = exported(Document.from_bytes("orders.xlsx", content), build)
    for name, (value, format) in COLUMNS.items():
        assert typed(cell.value for cell in columns[name]) == typed(map(value, range(ROWS))), name
        assert not format or columns[name][ROWS // 2].number_format == format
    assert columns["mixed"][2].data_type == "s"


def test_mended_cells_take_their_cells_type_and_excluded_rows_go(content):
    document = Document.from_bytes("orders.xlsx", content)
    mends = {"start": 9.5 * 3600, "took": 26.0 * 3600, "paid": "True", "share": 0.25, "price": None}
    for name, value in mends.items():
        correct(document, name, [5], value)
    document.decide(Decision("exclude", np.array([0])))
    columns = exported(document)
    expected = [dt.time(9, 30), dt.timedelta(hours=26), True, 0.25, None]
    assert typed(columns[name][3].value for name in mends) == typed(expected)
    assert columns["share"][3].number_format == '0%" ✓"'
    assert [cell.value for cell in columns["code"]] == [str(10_000 + 7 * k) for k in range(1, ROWS)]


def test_a_sign_follows_each_section_of_a_format():
    styles = Styles()
    styles.number('0.0";";[<-5]-0.0\\;', CellStyle("#FFFFFF", "▲"))
    assert '0.0";"" ▲";[&lt;-5]-0.0\\;" ▲"' in styles.xml().replace("&quot;", '"')


def test_a_merged_cell_keeps_its_format_on_every_row():
    book = openpyxl.Workbook()
    for row in [["rate", "x"], *([0.1 if k == 0 else 0.2, k * 7 % 11] for k in range(ROWS))]:
        book.active.append(row)
    book.active["A2"].number_format = "0%"
    book.active.merge_cells("A2:A4")
    cells = exported(Document.from_bytes("t.xlsx", written(book.save)))["rate"]
    assert [(cell.value, cell.number_format[:2]) for cell in cells[:4]] == [(0.1, "0%")] * 3 + [(0.2, "Ge")]


def test_a_time_beyond_a_day_is_shown_as_a_duration(content):
    document = Document.from_bytes("orders.xlsx", content)
    correct(document, "start", [1], 25.0 * 3600)
    assert exported(document)["start"][0].value == dt.timedelta(hours=25)
    assert as_duration("PT24H20M00S") == dt.timedelta(hours=24, minutes=20) and as_duration("PTO") == "PTO"
