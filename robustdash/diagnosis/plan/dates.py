"""Columns of text or numbers that hold dates or times of day."""

import re

from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.codes import words_in

DATE_NAME = re.compile("date|datetime|timestamp|year|yr|quarter|month|week|day")
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE_TEXT = re.compile(
    rf"(?i)\d{{1,4}}([-/.:])\d{{1,2}}\1\d{{2}}.*|\d{{4}}[-/ ]?[qmw-]\d\d?|\d\d?:\d\d|(\d+\W*)?{_MONTH}\W*\d.*"
)
MOST_LEVELS = 0.8  # of a column's levels look like dates, if it holds them


def names_a_date(name: str) -> bool:
    """Such as "date" or "sale_year", but not "miles_per_day"."""
    words = words_in(name)
    return "per" not in words and any(map(DATE_NAME.fullmatch, words))


def holds_dates(category: Category) -> bool:
    alike = sum(bool(DATE_TEXT.fullmatch(level)) for level in category.levels)
    return names_a_date(category.name) or alike >= MOST_LEVELS * len(category.levels)
