"""Whether a file writes one and a half as 1.5 or as 1,5."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from robustdash.tables.cells import RawColumn
from robustdash.tables.parsing.spelling import parse_number, stands_for_number

# This many cells of each column are looked at.
SAMPLE = 200
# The look ends early after this many numbers, if most of them prove one mark and none the other.
UNANIMOUS = 20
OTHER_MARK = {".": ",", ",": "."}
# This matches the commonest numbers whose point can't separate thousands. They need no full parse.
SURELY_POINT = re.compile(r"-?(\d+\.(\d\d?|\d{4,})|(0|\d{4,})\.\d+)")


@dataclass(frozen=True)
class DecimalClues:
    """What a sample of one column's cells shows about its decimal mark."""

    votes: Counter[str]  # for each mark, how many cells are numbers only under that one
    ambiguous: str  # a cell such as 1,234 that is a number under both, or ""
    hundreds: bool  # whether there are bare numbers such as 987, beside which 1,234 looks like thousands
    numbers: int  # how many cells are numbers under either mark
    words: int  # how many are neither numbers nor stand-ins such as "n/a"

    @property
    def mark(self) -> str | None:
        """The decimal mark that this column proves, if any."""
        if self.votes["."] == self.votes[","] or self.words > self.numbers:
            return None
        return max(".,", key=self.votes.__getitem__)


def decimal_clues(column: RawColumn) -> DecimalClues:
    votes: Counter[str] = Counter()
    ambiguous, hundreds, numbers, words = "", False, 0, 0
    for cell, stored in _sample(column):
        if stored or (cell.isascii() and cell.isdigit()):
            hundreds |= len(cell) == 3 and not stored
        elif SURELY_POINT.fullmatch(cell):
            votes["."] += 1
        else:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if not point and not comma:
                words += not stands_for_number(cell)
                continue
            if not point or not comma:
                votes["." if point else ","] += 1
            elif point.value != comma.value:
                ambiguous = min(ambiguous or cell, cell)
            else:
                hundreds |= 100 <= abs(point.value) < 1000
        numbers += 1
        if numbers >= UNANIMOUS and not words and len(votes) == 1 and votes.total() * 2 > numbers:
            break
    return DecimalClues(votes, ambiguous, hundreds, numbers, words)


def _sample(column: RawColumn) -> list[tuple[str, bool]]:
    """Some cells that aren't empty, each with whether the file stored it as a number."""
    if not column.is_text:
        return []
    lengths = pc.binary_length(column.cells).to_numpy()
    rows = np.arange(len(lengths)) if lengths.all() else np.flatnonzero(lengths)
    # They are drawn at random, since a fixed stride can fall in step with a pattern in the rows.
    rows = np.random.default_rng(0).choice(rows, min(SAMPLE, len(rows)), replace=False)
    sample = column.take(rows)
    stored = np.zeros(len(rows), bool) if sample.stored_as_number is None else sample.stored_as_number
    return list(zip((cell.strip() for cell in sample.cells.to_pylist()), stored.tolist(), strict=True))


def guess_decimal(columns: list[DecimalClues], delimiter: str | None) -> str:
    """The file's decimal mark: the one that most columns prove, or else what an ambiguous cell suggests."""
    proven = Counter(column.mark for column in columns if column.mark)
    if proven:
        marks = ",." if delimiter == ";" else ".,"  # The first wins a tie.
        return max(marks, key=proven.__getitem__)
    for column in columns:
        if column.ambiguous and column.numbers > column.words and delimiter not in (",", None):
            written = "," if "," in column.ambiguous else "."
            return OTHER_MARK[written] if column.hundreds else written
    return "."


def is_doubtful(column: DecimalClues, decimal: str, delimiter: str | None) -> bool:
    """Whether the column could as well be read with the other mark. 1.234 in a plain file is not in doubt."""
    if not column.ambiguous or column.mark:
        return False
    return "," in column.ambiguous or decimal == "," or delimiter == ";"
