"""Where a table's data ends, and the text under it begins."""

import re

import numpy as np

from robustdash.tables.cells import RawColumn
from robustdash.tables.parsing.spelling import any_number, stands_for_number

MOST_FOOTNOTES = 20
FOOTNOTE = re.compile(
    r"(?i)# |[*©†]|\(?\d+ rows?\b|(sources?|notes?|quelle|fuente)\s*:"
    r"|(generated|exported|printed) (on|by|at)\b"
)


def end_of_data(columns: list[RawColumn], rows: np.ndarray) -> int:
    """How many of `rows`, the indices of the lines that aren't empty, are data and not footnotes.

    Footnotes are the last rows that have no number, if an empty line or their wording sets them apart.
    """
    end = len(rows)
    for position in range(len(rows) - 1, max(0, len(rows) - 1 - MOST_FOOTNOTES), -1):
        cells = [text for column in columns if (text := column.text_at(rows[position]))]
        if any(any_number(cell) is not None for cell in cells) or all(map(stands_for_number, cells)):
            return end
        after_empty_line = rows[position] - rows[position - 1] > 1
        if FOOTNOTE.match(cells[0]) or (after_empty_line and len(cells) == 1):
            end = position
    return end
