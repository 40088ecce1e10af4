"""Any column of the table as something to draw: numbers, dates or levels."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from robustdash.diagnosis.plan.roles import is_numeric, numbers
from robustdash.estimators.arrays import Floats, Indices
from robustdash.tables.display import Display, display_of, shown

Kind = Literal["numbers", "dates", "levels"]
GAP = -1
GAP_NAME = "Gap (no value)"
SECOND, DAY = 1000, 86_400_000  # milliseconds
YEAR_FIRST = re.compile(r"\d{4}([-/])\d\d?(\1\d\d?([ T].*)?)?")
YEAR_LAST = re.compile(r"\d\d?([-/.])\d\d?\1\d{4}( \d\d?:\d\d(:\d\d)?)?")


def _date_formats(cell: str) -> list[str]:
    if YEAR_FIRST.fullmatch(cell):
        return ["ISO8601"]
    if not (match := YEAR_LAST.fullmatch(cell)):
        return []
    mark, has_time, has_seconds = match.groups()
    time = ""
    if has_time:
        time = " %H:%M:%S" if has_seconds else " %H:%M"
    return [f"%d{mark}%m{mark}%Y{time}", f"%m{mark}%d{mark}%Y{time}"]


def _dates(column: pd.Series) -> pd.Series | None:
    """Text counts as dates if every cell is one, and there is only one way to read them all."""
    if column.dtype.kind == "M":
        return column
    present = column.dropna()
    formats = _date_formats(str(present.iloc[0])) if len(present) else []
    readings = [
        pd.to_datetime(column.astype(str), format=each, errors="coerce", utc=True) for each in formats
    ]
    complete = [dates for dates in readings if dates.count() == len(present)]
    return complete[0] if len(complete) == 1 else None


def kind_of(column: pd.Series) -> Kind:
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
    """Without the parts of the time that are zero."""
    texts = np.datetime_as_string(milliseconds.astype(np.int64).astype("datetime64[ms]")).tolist()
    return [
        text.removesuffix(":00.000").removesuffix(".000").removesuffix("T00:00").replace("T", " ")
        for text in texts
    ]


@dataclass(frozen=True, eq=False)
class Levels:
    codes: Indices  # for each row, an index into `names`, or GAP
    names: list[str]
    distinct: int  # levels in the column, before any were folded

    @property
    def folded(self) -> bool:
        """Whether the last name stands for several levels."""
        return self.distinct > len(self.names)


def _level_name(level: object, display: Display | None) -> str:
    if isinstance(level, pd.Timestamp):
        return str(level).removesuffix(" 00:00:00")
    text = f"{level:.12g}" if isinstance(level, float) else str(level)
    return shown(display, float(level), text) if isinstance(level, Real) else text


def levels_of(column: pd.Series, most: int) -> Levels:
    """In the levels' own order. If there are more than `most`, the rarest share the last place."""
    display = display_of(column)
    if column.dtype == object and not is_numeric(column):  # mixed cells can't be sorted
        column = column.astype(str).where(column.notna())
    codes, levels = pd.factorize(column, sort=True)
    if len(levels) <= most:
        return Levels(codes, [_level_name(level, display) for level in levels], len(levels))
    counts = np.bincount(codes[codes != GAP])
    kept = np.sort(np.argsort(-counts, kind="stable")[: most - 1])
    places = np.full(len(levels), len(kept))
    places[kept] = np.arange(len(kept))
    names = [_level_name(level, display) for level in levels[kept]]
    names.append(f"Other ({len(levels) - len(kept):,} levels)")
    return Levels(np.where(codes == GAP, GAP, places[codes]), names, len(levels))
