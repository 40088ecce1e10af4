"""What we write is read back by the csv module and by openpyxl."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from robustdash.errors import DataError
from robustdash.tables import read_table, to_csv, to_xlsx
from robustdash.tables.writers import csv_file
from tests.support import INPUTS

FORMULAS = ["=1+1", "+A1", "-1+1", "@SUM(1,2)", " =1", "\t=1", "-A1"]
TEXTS = ['a "b", c', "a;=1", "two\nlines", "007", "-12%", "Größe", "{=1}", "http://a.b", "<r>a&b</r>"]
NUMBERS = [
    -1.5,
    0.1 + 0.2,
    1e-300,
    -1.7976931348623157e308,
    *np.random.default_rng(0).normal(size=50).tolist(),
]


def csv_rows(frame):
    return list(csv.reader(io.StringIO(to_csv(frame).decode(), newline="")))


def sheet_rows(frame):
    return list(openpyxl.load_workbook(io.BytesIO(to_xlsx(frame))).active.iter_rows())


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_disarms_formulas_and_leaves_other_text(dtype):
    rows = csv_rows(pd.DataFrame({"=x": pd.Series([*FORMULAS, *TEXTS, None], dtype=dtype)}))
    assert [row[0] for row in rows] == ["'=x", *(f"'{text}" for text in FORMULAS), *TEXTS, ""]


def test_xlsx_text_stays_text():
    written = [row[0] for row in sheet_rows(pd.DataFrame({"=x": FORMULAS + TEXTS}))]
    assert [cell.value for cell in written] == ["=x", *FORMULAS, *TEXTS]
    assert {cell.data_type for cell in written} == {"s"}


@pytest.mark.parametrize("dtype", [float, object])
def test_numbers_keep_every_digit(dtype, monkeypatch):
    monkeypatch.setattr(csv_file, "CSV_CHUNK_ROWS", 7)
    frame = pd.DataFrame({"x": pd.Series(NUMBERS, dtype=dtype)})
    assert [float(row[0]) for row in csv_rows(frame)[1:]] == NUMBERS
    assert [row[0].value for row in sheet_rows(frame)[1:]] == NUMBERS


def test_other_types():
    day = datetime.datetime(2024, 1, 31)
    frame = pd.DataFrame(
        {"id": [2**60 + 1, -3], "x": [12345678901.0, np.nan], "ok": [True, False], "day": [day, None]}
    )
    assert csv_rows(frame)[1:] == [
        [str(2**60 + 1), "12345678901", "True", "2024-01-31"],
        ["-3", "", "False", ""],
    ]
    values = [[cell.value for cell in row] for row in sheet_rows(frame)[1:]]
    assert values == [[str(2**60 + 1), 12345678901, True, day], [-3, None, False, None]]


def test_stray_cells_are_exported_as_they_came():
    original = read_table(INPUTS / "stray_text.csv").original()
    assert [csv_rows(original)[row][1] for row in (1, 2, 10)] == ["56.3", "n/a", "<0.5"]
    assert [sheet_rows(original)[row][1].value for row in (1, 2, 25)] == [56.3, "n/a", "#DIV/0!"]


def test_byte_order_mark_and_empty_table():
    frame = pd.DataFrame({"x": [], "y": []})
    assert (to_csv(frame), to_csv(frame, bom=True)) == (b"x,y\n", b"\xef\xbb\xbfx,y\n")


@pytest.mark.parametrize("cells", [np.zeros((1_048_576, 1)), np.zeros((1, 16_385)), [["a" * 32_768]]])
def test_what_excel_cannot_hold_is_refused(cells):
    with pytest.raises(DataError, match="Use CSV"):
        to_xlsx(pd.DataFrame(cells))
