import gzip
import json
import struct
import sys
import tracemalloc

import openpyxl
import pandas as pd
import pytest

from robustdash.errors import DataError
from robustdash.tables import MAX_COLUMNS, MAX_ROWS, limits, read_bytes, read_table
from tests.tables.samples import ANIMALS, FORMATS, workbook, written

pytestmark = pytest.mark.slow


def test_too_many_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 100)
    (tmp_path / "big.csv").write_bytes(FORMATS["text"]())
    with pytest.raises(DataError, match="larger than the limit"):
        read_table(tmp_path / "big.csv")
    with pytest.raises(DataError, match="larger than the limit"):
        read_bytes(FORMATS["text"]())


def test_text_with_too_many_rows_or_columns():
    with pytest.raises(DataError, match="lines, and the limits are 5,000,000 rows"):
        read_bytes(b"1\n" * (3 * MAX_ROWS))
    with pytest.raises(DataError, match="columns, and the limit is"):
        read_bytes((b"1," * MAX_COLUMNS + b"1\n") * 2)


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_counts_its_cells(format, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 50)
    with pytest.raises(DataError, match="cells, and the limit is 50"):
        read_bytes(FORMATS[format]())


ROWS = [list(ANIMALS), *ANIMALS.to_numpy().tolist()]
LINES = [",".join(map(str, row)) for row in ROWS]
DECORATED = {
    "text with a title and a footnote": lambda: "\n".join(
        ["Animals", "", *LINES, "", "Source: a zoo"]
    ).encode(),
    "text with empty lines": lambda: "\n\n".join(LINES).encode(),
    "text with breaks in cells": lambda: (
        ANIMALS.replace({"a": "a\n"}, regex=True).to_csv(index=False).encode()
    ),
    "xlsx with a title": lambda: workbook(animals=[["Animals"], [], *ROWS]),
    "json rows": lambda: json.dumps(ROWS).encode(),
}


@pytest.mark.parametrize("format", FORMATS | DECORATED)
def test_the_limits_count_only_rows_of_data(format, monkeypatch):
    data, rows = (FORMATS | DECORATED)[format](), len(ANIMALS)
    monkeypatch.setattr(limits, "MAX_ROWS", rows)
    monkeypatch.setattr(limits, "MAX_CELLS", ANIMALS.size)
    assert read_bytes(data).frame.shape == ANIMALS.shape
    monkeypatch.setattr(limits, "MAX_ROWS", rows - 1)
    with pytest.raises(DataError, match=f"has {rows} rows, and the limit is {rows - 1}"):
        read_bytes(data)


@pytest.mark.own_process
def test_small_files_that_unpack_to_a_lot(monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", limits.MEGABYTE)
    frame = pd.DataFrame({"x": [f"{at % 100}" + "a" * 20_000 for at in range(100)]})
    repeated = pd.DataFrame({"x": ["a" * 1000] * 5000})
    for data in (written(frame.to_excel), written(repeated.to_parquet)):
        assert len(data) < 20_000
        with pytest.raises(DataError, match="once unpacked"):
            read_bytes(data)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")
@pytest.mark.own_process
def test_two_cells_at_opposite_corners_of_a_sheet():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(DataError, match=r"16,384 columns|too many cells"):
        read_bytes(written(book.save))


@pytest.mark.parametrize("rows, words", [(10_000, "has 10,000 rows"), (200_000, "has 200,003 lines")])
def test_arff_is_measured_before_its_lines_are_kept(rows, words, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 9_999)
    data = b"@relation r\n@attribute x real\n@data\n" + b"1234.5678901234\n" * rows
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=words):
            read_bytes(data)
        assert tracemalloc.get_traced_memory()[1] < 4 * len(data)
    finally:
        tracemalloc.stop()


def rds_of_texts(rows):
    """A data frame with one column, in R's own binary format."""

    def integers(*values):
        return struct.pack(f">{len(values)}i", *values)

    def text(word):
        return integers(0x40009, len(word)) + word

    def attribute(name, word):
        return integers(0x402, 1) + text(name) + integers(16, 1) + text(word)

    frame = integers(0x313, 1, 16, rows) + text(b"a") * rows
    attributes = attribute(b"names", b"x") + attribute(b"class", b"data.frame") + integers(254)
    return gzip.compress(b"X\n" + integers(2, 0x40300, 0x20300) + frame + attributes, compresslevel=1)


def test_an_r_table_is_measured_before_its_texts_are_read(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 50_000)
    assert read_bytes(rds_of_texts(3)).frame["x"].tolist() == ["a"] * 3
    data = rds_of_texts(50_001)
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match="has 50,001 rows"):
            read_bytes(data)
        # 600 MB must do for the largest table allowed, and this one is a hundredth of that.
        assert tracemalloc.get_traced_memory()[1] < 6 * limits.MEGABYTE
    finally:
        tracemalloc.stop()
