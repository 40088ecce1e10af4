"""Things in a table that are probably not data. They are pointed out, never removed."""

import re

import numpy as np

from robustdash.tables.cells import RawColumn, as_text

NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999.9, *(10**digits - 1 for digits in range(4, 10))]
CODES = np.array([*NINES, *(-code for code in NINES), -9, -77, -88, -98, -777, -888, -998, -999.25, 888, 998])
SUMMARY_LABEL = re.compile(
    r"(?i)\W*((grand |sub-?)?total(s|e|es|t|en)?|totaal|sum|summe|summa|suma|somme|gesamt(summe)?|insgesamt"
    r"|razem|итого|всего|合計|合计|总计|합계|average|mean|mittelwert|moyenne)( \(.*\)| général| general)?\W*"
)
LAST_ROWS = 3


def suspect_codes(values: np.ndarray) -> list[str]:
    """Values such as -999 that stand well apart from the rest of their column."""
    if not np.isin([np.fmin.reduce(values), np.fmax.reduce(values)], CODES).any():
        return []
    is_code = np.isin(values, CODES)
    rest = values[~is_code & ~np.isnan(values)]
    if len(rest) < 3:
        return []
    low, high = float(rest.min()), float(rest.max())
    return [
        as_text(float(code))
        for code in np.unique(values[is_code]).tolist()
        if code < 0 <= low or max(low - code, code - high) > (high - low) * (0.25 if code < 0 else 1)
    ]


def totals_row(raw: list[RawColumn], numeric: list[np.ndarray]) -> int | None:
    """A row at either end that is labelled as a total, or that equals the sum of the others."""
    count = len(raw[0].cells)
    if count < 3 or not numeric:
        return None
    for row in (*range(max(2, count - LAST_ROWS), count), 0):
        for column in raw:
            # A label that other rows have too is a category.
            labelled = column.is_text and SUMMARY_LABEL.fullmatch(column.text_at(row))
            if labelled and column.cells.to_pylist().count(column.cells[row].as_py()) == 1:
                return row
    for row in (count - 1, 0):
        matches = sum(_is_sum(values, row) for values in numeric)
        # In one short column of whole numbers, it happens by chance.
        if matches * 2 >= len(numeric) and matches * (count - 1) >= 6:
            return row
    return None


def _is_sum(values: np.ndarray, row: int) -> bool:
    others = values[1:] if row == 0 else values[:-1]
    with np.errstate(over="ignore", invalid="ignore"):
        total = others.sum()
        total = np.nansum(others) if np.isnan(total) else total
        close = abs(total - values[row]) < 1e-4 * abs(values[row])
    # One huge value at the end, or its twin elsewhere, doesn't make a total.
    return bool(close and np.fmax.reduce(np.abs(others)) < 0.999 * abs(values[row]))
