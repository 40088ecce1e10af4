"""Read dates from cells of any kind, so that they can be checked. The table keeps its cells as they are."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pandas.api import types

from robustdash.estimators.arrays import Floats, Mask
from robustdash.tables.cells import as_mask
from robustdash.tables.parsing.times import DAY

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = f"(?:{'|'.join(MONTHS)})[a-z]*"  # a pattern for an English month, short or in full
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"
_PART = r"\d{1,4}|[A-Za-z]{3,9}"
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?\s*(?P<half>[AaPp][Mm])?"
_ZONE = r"Z|UTC|GMT|(?P<east>[+-]\d\d):?(?P<east_minutes>\d\d)?"
# A date has three parts, which are called a, b and c because their order isn't known yet.
DATE = (
    rf"^\s*(?P<a>{_PART})(?P<mark>[-/. ])\s?(?P<b>{_PART})[-/., ]\s?(?P<c>\d{{1,4}})"
    rf"(?:[ T,]+{_CLOCK}\s*(?:{_ZONE})?)?\s*$"
)
# This matches a date without separators, such as 20240131.
COMPACT = r"^((?:19|20)\d\d)(\d\d)(\d\d)$"
# This many cells are looked at first, which rules most columns out.
GLANCE = 200
# A column holds dates if at least this share of its distinct cells are valid ones.
VALID_DATE_SHARE = 0.8
# An order of day and month is ruled out if another makes this many more dates valid. Fewer may be slips.
DECIDING_DATES = 3
# Years of two digits begin in the 2000s if the first of them is at most this, and otherwise in the 1900s.
LATEST_IN_THIS_CENTURY = 50


@dataclass(frozen=True, eq=False)
class Dates:
    """The dates in one column. Every array has an entry for each cell."""

    # Seconds since 1970, or NaN, by each order of day and month that the column allows. The key is "" if the
    # cells leave no doubt, as 2024-05-03 and 3 May 2024 do.
    readings: dict[str, Floats]
    impossible: Mask  # written like dates, but in no calendar
    other_order: Mask  # those of them that would be dates if day and month changed places
    garbled: Mask  # with digits, but not written like dates

    @property
    def seconds(self) -> Floats | None:
        """Each cell's seconds since 1970, or None if the order of day and month is unknown."""
        return next(iter(self.readings.values())) if len(self.readings) == 1 else None


def seconds_of(year: Floats, month: Floats, day: Floats) -> Floats:
    """The seconds from 1970 to the start of each day, or NaN where there is no such day."""
    known = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    first, following = ((months + k).astype("datetime64[D]").astype(np.int64) for k in (0, 1))
    return np.where(known & (day <= following - first), (first + day - 1) * DAY, np.nan)


def without_midnight(text: str) -> str:
    """A cell's text without the time 00:00:00, which Python and pandas write after a plain date."""
    return text.removesuffix(" 00:00:00")


def date_text(seconds: float) -> str:
    return without_midnight(str(np.datetime64(int(seconds), "s")).replace("T", " "))


def _numbers(texts: pa.Array) -> Floats:
    digits = pc.if_else(pc.match_substring_regex(texts, r"^[+-]?\d"), texts, None)
    return pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)


def month_numbers(texts: pa.Array) -> Floats:
    """The number of each month from its English name, 1 for January, or NaN for other text."""
    places = pc.index_in(pc.utf8_lower(pc.utf8_slice_codeunits(texts, 0, 3)), pa.array(MONTHS))
    return pc.cast(places, pa.float64()).to_numpy(zero_copy_only=False) + 1


def _with_century(years: Floats, is_short: Mask) -> Floats:
    """Give the years of two digits their century. They are taken to start after the longest jump between
    them.
    """
    short = np.unique(years[is_short & ~np.isnan(years)])
    if not len(short):
        return years
    first = short[(np.argmax(np.diff(short, append=short[0] + 100)) + 1) % len(short)]
    century = 2000 if first <= LATEST_IN_THIS_CENTURY else 1900
    return np.where(is_short, years + century + 100 * (years < first), years)


def _time_of_day(parts: dict[str, pa.Array]) -> Floats:
    """The seconds after midnight, in UTC if a zone is given: 0 without a time, and NaN for a bad one."""
    hour, minute, second, east, east_minutes = (
        np.nan_to_num(_numbers(parts[name])) for name in ("hour", "minute", "second", "east", "east_minutes")
    )
    half = pc.utf8_lower(parts["half"]).to_numpy(zero_copy_only=False)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "pm"))
    seconds = 3600 * (hour - east) + 60 * (minute - np.copysign(east_minutes, east)) + second
    return np.where((hour <= 24) & (minute < 60) & (second < 61), seconds, np.nan)


def _by_order(parts: dict[str, pa.Array], named_as_dates: bool) -> tuple[dict[str, Floats], Mask]:
    """The cells' seconds under each order of day and month, and which cells are written like dates."""
    a, b, c = (_numbers(parts[name]) for name in "abc")
    a_month, b_month = (month_numbers(parts[name]) for name in "ab")
    a_width, c_width = (pc.binary_length(parts[name]).to_numpy() for name in "ac")
    starts_with_year, has_a_name = (a_width == 4) & ~np.isnan(a), ~(np.isnan(a_month) & np.isnan(b_month))
    year, clock = _with_century(c, (c_width == 2) & ~starts_with_year), _time_of_day(parts)
    unambiguous = np.select(
        [starts_with_year, ~np.isnan(a_month)],
        [seconds_of(a, np.fmin(b, b_month), c), seconds_of(year, a_month, b)],
        seconds_of(year, b_month, a),
    )
    # Without a full year, 1.2.10 may be a version, and 1-2-10 a part's number.
    has_slashes = pc.equal(parts["mark"], "/").to_numpy(zero_copy_only=False)
    like_dates = (
        starts_with_year | (c_width == 4) | ((c_width == 2) & (has_a_name | has_slashes | named_as_dates))
    )
    like_dates &= ~np.isnan(np.fmin(a, a_month) + np.fmin(b, b_month))
    in_doubt = like_dates & ~starts_with_year & ~has_a_name
    if not in_doubt.any():
        return {"": np.where(like_dates, unambiguous + clock, np.nan)}, like_dates
    orders = {DAY_FIRST: seconds_of(year, b, a), MONTH_FIRST: seconds_of(year, a, b)}
    if (a_width[in_doubt] == 2).all() and (c_width[in_doubt] == 2).all():
        orders[YEAR_FIRST] = seconds_of(_with_century(a, in_doubt), b, c)
    readings = {
        order: np.where(like_dates, np.where(in_doubt, seconds, unambiguous) + clock, np.nan)
        for order, seconds in orders.items()
    }
    return readings, like_dates


def _from_texts(column: pd.Series, named_as_dates: bool) -> Dates | None:
    codes, distinct = pd.factorize(column)
    texts = pa.array(distinct.astype(str).str.encode("ascii", "replace"), pa.binary()).cast(pa.string())
    matches = pc.extract_regex(pc.replace_substring_regex(texts, COMPACT, r"\1-\2-\3"), DATE)
    if not len(texts) or matches.null_count > (1 - VALID_DATE_SHARE) * len(texts):
        return None
    parts = {
        field.name: part.fill_null("") for field, part in zip(matches.type, matches.flatten(), strict=True)
    }
    by_order, like_dates = _by_order(parts, named_as_dates)
    valid = {order: ~np.isnan(seconds) for order, seconds in by_order.items()}
    most, valid_in_any_order = (
        max(each.sum() for each in valid.values()),
        np.any(list(valid.values()), axis=0),
    )
    if valid_in_any_order.mean() < VALID_DATE_SHARE:
        return None
    orders = [order for order, each in valid.items() if each.sum() > most - DECIDING_DATES]
    impossible = like_dates & ~np.any([valid[order] for order in orders], axis=0)
    # A gap's code is −1, so it takes the entry that is appended.
    return Dates(
        {order: np.append(by_order[order], np.nan)[codes] for order in orders},
        np.append(impossible, False)[codes],
        np.append(impossible & valid_in_any_order, False)[codes],
        np.append(~like_dates & as_mask(pc.match_substring_regex(texts, r"\d")), False)[codes],
    )


def read_dates(column: pd.Series, named_as_dates: bool) -> Dates | None:
    """The column's dates, or None if it doesn't hold dates.

    `named_as_dates` says that its name suggests dates. Only then can the number 20240131, or 1.2.10, be one.
    """
    if column.dtype.kind == "M":
        stamps = pd.DatetimeIndex(column).tz_localize(None).to_numpy().astype("datetime64[s]")
        seconds = np.where(np.isnat(stamps), np.nan, stamps.astype(np.int64))
        return Dates({"": seconds}, *np.zeros((3, len(column)), dtype=bool))
    if types.is_numeric_dtype(column):
        if not named_as_dates or types.is_bool_dtype(column):
            return None
        glance = column.dropna().iloc[:GLANCE]
        if not glance.between(19000000, 21000000).any():
            return None
        return _from_texts(column.map("{:.0f}".format, na_action="ignore"), named_as_dates)
    glance = column.dropna().iloc[:GLANCE].astype(str)
    return _from_texts(column, named_as_dates) if glance.str.contains(r"\d\D+\d|^\d{8}$").any() else None
