"""Any column of the table as something to draw: numbers, dates or levels."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.roles import is_numeric, numbers
from robustdash.estimators.arrays import Floats, Indices
from robustdash.tables.display import Display, display_of, shown
from robustdash.tables.parsing.dates import without_midnight

ColumnKind = Literal["numbers", "dates", "levels"]
GAP = -1  # the code of a row that has no value
GAP_NAME = "Gap (no value)"
SECOND_MS, DAY_MS = 1000, 86_400_000  # Plotly counts dates in milliseconds.
YEAR_FIRST = re.compile(r"\d{4}([-/])\d\d?(\1\d\d?([ T].*)?)?")
YEAR_LAST = re.compile(r"\d\d?([-/.])\d\d?\1\d{4}( \d\d?:\d\d(:\d\d)?)?")


def favoured(names: list[str], most: int, rank: Callable[[str], float]) -> list[str]:
    """The `most` columns of lowest rank, in their original order. Among equals, the earlier are kept."""
    chosen = set(sorted(names, key=rank)[:most])
    return [name for name in names if name in chosen]


def _date_formats(cell: str) -> list[str]:
    """The formats in which this cell could be a date.

    If the year comes last, day and month may be in either order.
    """
    if YEAR_FIRST.fullmatch(cell):
        return ["ISO8601"]
    if not (match := YEAR_LAST.fullmatch(cell)):
        return []
    separator, has_time, has_seconds = match.groups()
    time = ""
    if has_time:
        time = " %H:%M:%S" if has_seconds else " %H:%M"
    return [f"%d{separator}%m{separator}%Y{time}", f"%m{separator}%d{separator}%Y{time}"]


def _dates(column: pd.Series) -> pd.Series | None:
    """The column as dates, or None.

    Text counts only if every cell is a date, and just one format reads them all.
    """
    if column.dtype.kind == "M":
        return column
    present = column.dropna()
    formats = _date_formats(str(present.iloc[0])) if len(present) else []
    readings = [
        pd.to_datetime(column.astype(str), format=each, errors="coerce", utc=True) for each in formats
    ]
    complete = [dates for dates in readings if dates.count() == len(present)]
    return complete[0] if len(complete) == 1 else None


def kind_of(column: pd.Series) -> ColumnKind:
    if is_numeric(column):
        return "numbers"
    return "levels" if _dates(column) is None else "dates"


def positions(column: pd.Series) -> Floats:
    """Numbers as they are, and dates as milliseconds since 1970. A gap is NaN."""
    if is_numeric(column):
        return numbers(column)
    dates = _dates(column)
    assert dates is not None
    moments = dates.dt.tz_localize(None).to_numpy().astype("datetime64[ms]")
    return np.where(np.isnat(moments), np.nan, moments.astype(np.float64))


def date_texts(milliseconds: Floats) -> list[str]:
    """Dates as text, such as "2021-04-05 06:30", without any trailing parts of the time that are zero."""
    texts = np.datetime_as_string(milliseconds.astype(np.int64).astype("datetime64[ms]")).tolist()
    return [
        text.removesuffix(":00.000").removesuffix(".000").removesuffix("T00:00").replace("T", " ")
        for text in texts
    ]


@dataclass(frozen=True, eq=False)
class CodedLevels:
    codes: Indices  # for each row, an index into `names`, or GAP
    names: list[str]
    distinct: int  # levels in the column, before any were folded

    @property
    def folded(self) -> bool:
        """Whether the last name stands for several levels."""
        return self.distinct > len(self.names)


def _level_name(level: object, display: Display | None) -> str:
    if isinstance(level, pd.Timestamp):
        return without_midnight(str(level))
    text = f"{level:.12g}" if isinstance(level, float) else str(level)
    return shown(display, float(level), text) if isinstance(level, Real) else text


def levels_of(column: pd.Series, most: int) -> CodedLevels:
    """The column's levels, sorted.

    If there are more than `most`, the rarest are folded into one last level.
    """
    display = display_of(column)
    if column.dtype == object and not is_numeric(column):  # mixed cells can't be sorted
        column = column.astype(str).where(column.notna())
    codes, levels = pd.factorize(column, sort=True)
    if len(levels) <= most:
        return CodedLevels(codes, [_level_name(level, display) for level in levels], len(levels))
    counts = np.bincount(codes[codes != GAP])
    kept = np.sort(np.argsort(-counts, kind="stable")[: most - 1])
    places = np.full(len(levels), len(kept))
    places[kept] = np.arange(len(kept))
    names = [_level_name(level, display) for level in levels[kept]]
    names.append(f"Other ({len(levels) - len(kept):,} levels)")
    return CodedLevels(np.where(codes == GAP, GAP, places[codes]), names, len(levels))
