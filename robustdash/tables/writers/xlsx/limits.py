"""What an Excel sheet can hold."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.errors import DataError
from robustdash.tables.cells import as_mask
from robustdash.tables.wording import quote
from robustdash.tables.writers.arrays import texts_in

ROWS = 1_048_575  # under the header
COLUMNS = 16_384
CELL_LENGTH = 32_767


def check_shape(rows: int, columns: int, sheet: str = "") -> None:
    """`sheet` names any but the main one."""
    place = f"the sheet {sheet}" if sheet else "this table"
    for count, limit, unit in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns")):
        if count > limit:
            raise DataError(f"An Excel sheet holds {limit:,} {unit}, and {place} has {count:,}. Use CSV.")


def check_sheet(frame: pd.DataFrame, sheet: str = "") -> None:
    """Rows are named by the index, which should hold their positions in the table that the user knows."""
    check_shape(*frame.shape, sheet)
    within = f" of the sheet {sheet}" if sheet else ""
    for at, (name, column) in enumerate(frame.items(), start=1):
        _check_length(str(name), f"the name of column {at}{within}", "Use CSV, or shorten it in your file.")
        for texts, positions in texts_in(column):
            for k in _long_ones(texts):
                label = frame.index[positions[k]]
                row = label + 1 if isinstance(label, int | np.integer) else positions[k] + 1
                place = f"row {row} of column {quote(name)}{within}"
                _check_length(texts[k].as_py(), place, "Use CSV, or shorten that text in your file.")


def _long_ones(texts: pa.Array) -> list[int]:
    """By their bytes, which are quick to count and never fewer than their characters."""
    if texts.nbytes <= CELL_LENGTH:
        return []
    return np.flatnonzero(as_mask(pc.greater(pc.binary_length(texts), CELL_LENGTH))).tolist()


def _check_length(text: str, place: str, remedy: str) -> None:
    length = len(text.encode("utf-16-le", errors="replace")) // 2  # Excel counts an emoji as two
    if length > CELL_LENGTH:
        raise DataError(
            f"An Excel cell holds {CELL_LENGTH:,} characters, and {place} has {length:,}. {remedy}"
        )
