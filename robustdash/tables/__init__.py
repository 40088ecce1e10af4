"""Bytes to table, and table to bytes."""

from robustdash.tables.limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from robustdash.tables.options import ReadOptions
from robustdash.tables.read import read_bytes, read_table
from robustdash.tables.table import Table
from robustdash.tables.writers.csv_file import to_csv
from robustdash.tables.writers.xlsx.book import to_xlsx

__all__ = [
    "MAX_BYTES",
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "MAX_UNPACKED_BYTES",
    "ReadOptions",
    "Table",
    "read_bytes",
    "read_table",
    "to_csv",
    "to_xlsx",
]
