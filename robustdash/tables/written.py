"""Numbers together with the text that they were read from, so that a download can give 1.10 back as 1.10."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import as_mask, may_hold, spliced

# The writers take DataFrame columns of this type. A CSV file gets each cell's text, and an Excel file gets
# its number if it has one.
WRITTEN = pd.ArrowDtype(pa.struct([("text", pa.string()), ("number", pa.float64())]))
THOUSANDS_MARKS = ".'’ \u00a0\u2009\u202f"
# This matches a bound with a decimal comma, such as <0,5.
BOUND_WITH_COMMA = r"^\s*[<>≤≥]=? ?[-−]?[0-9.]*,[0-9]+\s*$"


class WrittenNumber(float):
    """A number that knows the text that it was read from, for a column that also has other kinds of cell."""

    text: str


Cell = WrittenNumber | str | None


def written_number(value: float, text: str) -> WrittenNumber:
    number = WrittenNumber(value)
    number.text = text
    return number


def text_of(cell: Cell) -> str:
    return cell.text if isinstance(cell, WrittenNumber) else cell or ""


def pairs_of(cells: Sequence[Cell]) -> pa.StructArray:
    """The cells as an Arrow array of type `WRITTEN`."""
    numbers = np.array([cell if isinstance(cell, float) else np.nan for cell in cells], dtype=float)
    return _pairs(pa.array(map(text_of, cells), pa.string()), numbers)


def _pairs(texts: pa.Array, numbers: np.ndarray) -> pa.StructArray:
    values = pa.array(numbers.astype(float, copy=False), from_pandas=True)
    return pa.StructArray.from_arrays([texts, values], fields=list(WRITTEN.pyarrow_dtype))


@dataclass(frozen=True, eq=False)
class Written:
    """A column of numbers that came as text."""

    texts: pa.Array  # with decimal points, and "" for an empty cell
    numbers: np.ndarray  # NaN where a spreadsheet should get the text, as for <0.5, 007 and 12%

    def cells_at(self, positions: np.ndarray) -> list[Cell]:
        cells = zip(self.texts.take(positions).to_pylist(), self.numbers[positions].tolist(), strict=True)
        return [(text or None) if value != value else written_number(value, text) for text, value in cells]

    def column(self, replaced: Mapping[int, Cell]) -> pd.Series:
        """The column as a Series of type `WRITTEN`, with the `replaced` cells put in at their positions."""
        pairs = _pairs(self.texts, self.numbers)
        if replaced:
            pairs = spliced(pairs, list(replaced), pairs_of(list(replaced.values())))
        return pd.Series(pd.arrays.ArrowExtensionArray(pairs))


def with_decimal_points(texts: pa.Array, is_number: np.ndarray, words: np.ndarray) -> pa.Array:
    """Rewrite 1.234,50 as 1234.50, 12,5 % as 12.5 % and <0,5 as <0.5.

    `words` marks the cells that weren't read as numbers. Of those, all but bounds keep their commas.
    """
    chosen = is_number.copy()
    chosen[words] = as_mask(pc.match_substring_regex(texts.filter(words), BOUND_WITH_COMMA))
    numbers = texts.filter(chosen)
    if may_hold(numbers, THOUSANDS_MARKS):
        numbers = pc.replace_substring_regex(numbers, f"([0-9])[{THOUSANDS_MARKS}]([0-9])", r"\1\2")
    numbers = pc.replace_substring(numbers, ",", ".")
    return numbers if chosen.all() else pc.replace_with_mask(texts, pa.array(chosen), numbers)
