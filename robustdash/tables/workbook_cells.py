"""A workbook's cells as it stored them, so that an Excel download can give each back with its type and format.

What is analysed differs: a time of day is seconds, TRUE is a word, and the text 10007 may be a number.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from robustdash.tables.cells import RawColumn, as_text, spliced
from robustdash.tables.parsing.times import DAY, parse_time

# A cell has a text or a number, as in a sheet, where dates and times are numbers of days.
FORMAT = pa.dictionary(pa.int32(), pa.string())
STORED = pd.ArrowDtype(pa.struct([("text", pa.string()), ("number", pa.float64()), ("format", FORMAT)]))
GENERAL = "General"
BOOLEAN = "Boolean"  # This is no format of Excel's: the writer makes such a number TRUE or FALSE.
DATE, MOMENT, TIME, DURATION = "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "hh:mm:ss", "[h]:mm:ss"

ONE_DAY, DAY_ZERO = datetime.timedelta(days=1), datetime.datetime(1899, 12, 30)
FIRST_MOMENT = datetime.datetime(1900, 1, 1)
AFTER_LEAP_DAY = datetime.datetime(1900, 3, 1)  # Excel counts a 29 February 1900, which never was.


class Formats(NamedTuple):
    """The number formats that a column's cells have in the file. An empty code is one that isn't known."""

    codes: Sequence[str]
    which: np.ndarray


def as_duration(value: object) -> object:
    """From an ods file, Calamine gives a duration of a day or more as text, such as PT24H20M00S."""
    time = parse_time(value) if isinstance(value, str) and value.startswith("PT") else None
    return datetime.timedelta(seconds=time.value) if time else value


def _cell(value: object) -> tuple[str, float | None, str]:
    """Its text, its number, and the format that shows its type."""
    if isinstance(value, int | float):
        return "", float(value), BOOLEAN if isinstance(value, bool) else GENERAL
    if isinstance(value, datetime.timedelta):
        return "", value / ONE_DAY, DURATION
    if isinstance(value, datetime.time):
        return "", (datetime.datetime.combine(DAY_ZERO, value) - DAY_ZERO) / ONE_DAY, TIME
    if isinstance(value, datetime.date):
        has_time = isinstance(value, datetime.datetime)
        moment = datetime.datetime(*value.timetuple()[:6], getattr(value, "microsecond", 0))
        if moment >= FIRST_MOMENT:
            return "", (moment - DAY_ZERO) / ONE_DAY - (moment < AFTER_LEAP_DAY), MOMENT if has_time else DATE
    return as_text(value), None, GENERAL


def _typed(values: Sequence[object]) -> tuple[pa.Array, pa.Array, pa.Array]:
    texts, numbers, formats = zip(*map(_cell, values), strict=True) if values else ((), (), ())
    return (
        pa.array(texts, pa.string()),
        pa.array(numbers, pa.float64(), from_pandas=True),
        pa.array(formats, FORMAT),
    )


def _struct(texts: pa.Array, numbers: pa.Array, formats: pa.Array) -> pa.StructArray:
    return pa.StructArray.from_arrays([texts, numbers, formats], fields=list(STORED.pyarrow_dtype))


def _with_own(by_type: pa.DictionaryArray, own: Formats) -> pa.DictionaryArray:
    codes, which = by_type.dictionary.to_pylist(), by_type.indices.to_numpy()
    is_boolean = np.array([code == BOOLEAN for code in codes], bool)[which]
    is_known = np.array([bool(code) for code in own.codes])[own.which] & ~is_boolean
    which = np.where(is_known, own.which.astype(np.int32) + len(codes), which)
    return pa.DictionaryArray.from_arrays(which, pa.array([*codes, *own.codes], pa.string()))


def stored_cells(values: Sequence[object], column: RawColumn, own: Formats | None) -> pa.StructArray:
    """`column` was made of the same values. If they are all numbers or all texts, it is quicker to use."""
    count = len(values)
    general = pa.DictionaryArray.from_arrays(np.zeros(count, np.int32), [GENERAL])
    if pa.types.is_integer(column.cells.type) or pa.types.is_floating(column.cells.type):
        texts, numbers, formats = pa.repeat("", count), column.cells.cast(pa.float64(), safe=False), general
    elif set(map(type, values)) <= {str}:
        texts, numbers, formats = column.cells, pa.nulls(count, pa.float64()), general
    else:
        texts, numbers, formats = _typed(values)
    return _struct(texts, numbers, _with_own(formats, own) if own else formats)


def _like(old: dict[str, Any], new: object) -> tuple[object, str]:
    """A corrected time or truth value comes as text. It goes back with its cell's type and format."""
    if old["format"] == BOOLEAN:
        return (new == "True", BOOLEAN) if new in ("True", "False") else (new, GENERAL)
    time = parse_time(new) if isinstance(new, str) and old["number"] is not None else None
    if not time or time.parts != 3:
        return new, old["format"]
    return time.value / DAY, DURATION if time.value >= DAY and "[" not in old["format"] else old["format"]


def stored_column(cells: pa.StructArray, replaced: Mapping[int, object]) -> pd.Series:
    """Of type `STORED`, with other values at some positions."""
    if replaced:
        old = cells.take(list(replaced)).to_pylist()
        values, formats = zip(*map(_like, old, replaced.values()), strict=True)
        texts, numbers, _ = _typed(values)
        cells = spliced(cells, list(replaced), _struct(texts, numbers, pa.array(formats, FORMAT)))
    return pd.Series(pd.arrays.ArrowExtensionArray(cells))
