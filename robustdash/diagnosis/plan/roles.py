"""What each column of a table is, and what values it can hold, going by its cells and its name.

An *ID column* holds numbers that name something, such as participants, customers or postal areas. The words that
are looked for in a name are mostly English.
"""

import re
from typing import Literal

import numpy as np
import pandas as pd
from pandas.api import types

from robustdash.estimators.arrays import Floats
from robustdash.estimators.scatter.ties import RARE
from robustdash.tables.column import is_numeric, numbers
from robustdash.tables.layout.summaries import summary_rows
from robustdash.wording import words_in

# The roles "id" and "code" are both ID columns. The first numbers the rows, and `is_id_column` finds the second.
Role = Literal["number", "binary", "category", "text", "id", "code", "date", "constant", "empty", "sparse"]
# A column of labels is a category if it has at most MAX_LEVELS levels, and they average at least
# ROWS_PER_LEVEL rows. Otherwise it is text.
MAX_LEVELS = 30
ROWS_PER_LEVEL = 3
# A column that is named like an ID is one if more than this share of its values are distinct.
ID_DISTINCT_SHARE = 0.9
# This many rows are looked at first. They can rule a role out, but only the whole column can confirm one.
ROWS_CHECKED_FIRST = 2000
# Counts with only this many values aren't measured if nearly all are the same.
FEW_COUNTS = 3
ID_NAME = re.compile(r"(?i:^|.*[\W_])(?i:id|key|no|nr|index|row|rownames|case|obs|subject)\.?|.*[a-z]I[Dd]|#")
# A column with such a name is a measurement even if it counts 1, 2, 3 and so on.
COUNTER_NAME = re.compile(r"(?i)x\d*|t|time|hour|day|week|month|year|period|age|dose|trial|step")

# One of these words anywhere in a name marks an ID column.
ID_COLUMN_WORD = re.compile("ids?|[up]id|zip|(zip|post|postal)code|postal|plz|fips|ssn|mrn|isbn|ean|upc|sku")
# One of these marks the ID of one subject or record, as opposed to one that many share, such as a postal area's.
ID_WORD = re.compile("[up]?id|uuid|ssn|mrn|identifier")
# These words mark an ID column only at the end of a name, as in "area_code" or "phone".
LAST_WORD = re.compile("code|identifier|(tele)?phone")
# A column whose whole name is one of these things holds that thing's number. The plural would be a count.
THING = re.compile(
    "participant|subj(ect)?|patient|customer|client|respondent|person|student|pupil|employee|member|user|"
    "cust|donor|interviewer|rater|invoice|serial"
)
# These may also be measurements, as years of school are. They mark an ID column only if hardly a value repeats.
MAYBE_THING = re.compile(
    "school|class|family|household|hh|firm|company|store|shop|site|county|district|state|region|city|town|country|"
    "plot|plant|tree|animal|sample|specimen|case|order|item|product|batch|lot|room|flight|account|ticket|record"
)
NUMBERED_THING = re.compile(f"({THING.pattern}|{MAYBE_THING.pattern}|area|unit)(id|no|nr|num|number|code?)")
# A column with one of these words in its name is a measurement even if it counts 1, 2, 3 and so on.
MEASURE_WORD = re.compile("x|t|(time|hour|day|week|month|year|yr|date|period|age|dose|trial|step)s?")
# Other languages' words for the number that something is known by, as opposed to how many there are.
NUMBER_WORD = re.compile(
    r"(?i)nummer|(?<![^\W_])(nr|nro|numer|c[oó]d(igo|ice)?|kod|číslo|n[º°])(?![^\W_])|№|номер|番号|编号|編號|번호"
)
# Numbers that are this many times as large as nine in ten of the others are of another series.
LONGER_SERIES = 10_000
# Hardly a value repeats if at least this share of the values are distinct.
DISTINCT_SHARE = 0.9
# This many values are checked for fractions first, which rules most columns out quickly.
VALUES_CHECKED_FIRST = 100
# Consecutive numbers mark an ID column only if there are at least this many.
FEWEST_IN_A_RUN = 20
# Consecutive numbers within this range are taken to be years.
CALENDAR = (1500, 2100)


def is_whole(values: Floats) -> bool:
    return np.array_equal(values, np.floor(values))


def are_consecutive(whole: Floats) -> bool:
    """Whether each whole number from the least to the greatest occurs just once, in any order."""
    return np.ptp(whole) == len(whole) - 1 and len(np.unique(whole)) == len(whole)


def _numeric_role(name: str, column: pd.Series) -> Role:
    values = numbers(column)
    finite = np.isfinite(values)
    values = values if finite.all() else values[finite]
    if len(values) == 0:
        return "empty"
    if len(np.unique(values[:ROWS_CHECKED_FIRST])) <= FEW_COUNTS:
        distinct, counts = np.unique(values, return_counts=True)
        if len(distinct) == 1:
            return "constant"
        is_constant_with_exceptions = len(values) - counts.max() <= max(1, RARE * len(values))
        # A rare 2 among ones is an ordinary count, though it would be far from them by any spread.
        are_small_counts = is_whole(distinct) and distinct[0] in (0, 1) and np.ptp(distinct) < FEW_COUNTS
        if len(distinct) == 2 and (are_small_counts or not is_constant_with_exceptions):
            return "binary"
        if are_small_counts and is_constant_with_exceptions:
            return "category"
    if is_whole(values[:ROWS_CHECKED_FIRST]) and is_whole(values):
        if ID_NAME.fullmatch(name) and len(np.unique(values)) > ID_DISTINCT_SHARE * len(values):
            return "id"
        if values.min() in (0, 1) and are_consecutive(values) and not COUNTER_NAME.fullmatch(name):
            return "id"
    return "sparse" if len(values) < len(column) / 2 else "number"


def role_of(name: str, column: pd.Series) -> Role:
    if is_numeric(column):
        return _numeric_role(name, column)
    if column.dtype.kind == "M" or types.infer_dtype(column, skipna=True) in ("date", "datetime", "time"):
        return "date"
    present = column.dropna()
    if present.iloc[:ROWS_CHECKED_FIRST].astype(str).nunique() > MAX_LEVELS:
        return "text"
    levels = present.astype(str).nunique()
    if levels <= 1:
        return "constant" if levels else "empty"
    if levels > min(MAX_LEVELS, len(present) / ROWS_PER_LEVEL):
        return "text"
    return "sparse" if len(present) < len(column) / 2 else "category"


def roles(frame: pd.DataFrame) -> dict[str, Role]:
    # Summary rows are left out, since a mean would make a column of 0 and 1 look measured.
    if summaries := summary_rows(frame):
        frame = frame.iloc[np.delete(np.arange(len(frame)), list(summaries))]
    found = {name: role_of(name, frame[name]) for name in frame.columns}
    if sparse := [name for name, role in found.items() if role == "sparse"]:
        # A form's unused rows may have their numbers already. They are no data, and make no column sparse.
        filled_in = [
            name for name, role in found.items() if role in ("number", "binary", "category", "sparse")
        ]
        filled_in = [
            name
            for name in filled_in
            if found[name] != "number" or not is_id_column(name, numbers(frame[name]))
        ]
        is_used = frame[filled_in].notna().any(axis=1)
        found |= {name: role_of(name, frame[name][is_used]) for name in sparse if not is_used.all()}
    return found


def has_word(name: str, pattern: str | re.Pattern[str]) -> bool:
    """Whether some word of the name matches the pattern."""
    return any(map(re.compile(pattern).fullmatch, words_in(name)))


def names_an_id(name: str) -> bool:
    """Whether the name is an ID's, as "patient_id", "subject" and "invoice_no" are.

    "zip" is not, since many rows share one by nature.
    """
    joined = "".join(words_in(name))
    is_numbered = NUMBERED_THING.fullmatch(joined) and not joined.startswith("area")
    return bool(THING.fullmatch(joined) or is_numbered or has_word(name, ID_WORD))


def names_an_id_column(name: str) -> bool:
    """Whether whole numbers under this name would name something, whether or not many rows share each."""
    words = words_in(name)
    joined = "".join(words)
    is_a_code = has_word(name, ID_COLUMN_WORD) or any(map(LAST_WORD.fullmatch, words[-1:]))
    is_a_thing = THING.fullmatch(joined) or NUMBERED_THING.fullmatch(joined)
    return bool(is_a_code or is_a_thing) and "of" not in words  # as in "lines of code"


def _are_of_several_series(name: str, whole: Floats) -> bool:
    """Whether the numbers are of many lengths, and several are far longer than any quantity's tail would give.

    Documents from several issuers are numbered so. A slip of the unit would leave zeros at the end.
    """
    if len(whole) < FEWEST_IN_A_RUN or not 0 < whole.min() < whole.max() / LONGER_SERIES:
        return False
    low, high = np.quantile(whole, [1 - DISTINCT_SHARE, DISTINCT_SHARE])
    longer = whole[whole > LONGER_SERIES * high]
    is_a_quantity = has_word(name, NEVER_NEGATIVE) or is_traded(name)
    return bool(high > 10 * low and np.count_nonzero(longer % 100) > 1 and not is_a_quantity)


def is_id_column(name: str, values: Floats) -> bool:
    """Whether the column holds whole numbers, and either is named like an ID column or counts the rows off."""
    first = values[:VALUES_CHECKED_FIRST]
    if not is_whole(first[np.isfinite(first)]):
        return False
    whole = values[np.isfinite(values)]
    if not len(whole) or not is_whole(whole):
        return False
    words = words_in(name)
    joined = "".join(words)
    if "of" in words:  # "lines of code"
        return False
    if names_an_id_column(name):
        return True
    may_be_an_id = (
        MAYBE_THING.fullmatch(joined) or NUMBER_WORD.search(name) or _are_of_several_series(name, whole)
    )
    if may_be_an_id and len(np.unique(whole)) >= DISTINCT_SHARE * len(whole):
        return True
    are_years = CALENDAR[0] <= whole.min() and whole.max() <= CALENDAR[1]
    is_a_measure = are_years or has_word(name, MEASURE_WORD)
    return len(whole) >= FEWEST_IN_A_RUN and not is_a_measure and are_consecutive(whole)


# Measures of a body or a thing that exists, for which "none" makes no sense.
NEVER_ZERO = re.compile(
    "height|ht|weight|wt|mass|bmi|pressure|bp|sbp|dbp|systolic|diastolic|pulse|glucose|cholesterol|chol|"
    "waist|hip|girth|circumference|h(a?)emoglobin|albumin|creatinine|sodium|iq"
)
NEVER_NEGATIVE = re.compile(
    f"{NEVER_ZERO.pattern}|age|years|months|hours|minutes|count|duration|distance|length|width|"
    "diameter|area|volume|population"
)
# These are seldom negative, but a refund or a return is booked so.
TRADED = re.compile("price|cost|fare|fee|rent|salary|wage|quantity|qty")
# A name with one of these words may have any sign, and a true zero, whatever its other words.
SIGNED = re.compile(
    "log|ln|change|chg|delta|d|diff(erence)?|growth|gain|loss|lost|net|profit|return|margin|balance|"
    "resid(ual)?|error|z|std|standardi[sz]ed|cent(e?)red|scaled|index|score|anomaly|dev(iation)?|delay|"
    "since|before|after|above|below|to|from|rel(ative)?|effect|temp(erature)?|lat(itude)?|lon(g(itude)?)?|lng"
)
# Words for a percentage or a proportion.
SHARE = re.compile("pct|perc|percent(age|ile)?|share|prop(ortion)?|frac(tion)?|prob(ability)?|humidity")
CUMULATIVE = re.compile("cum|cumul(ative|ated)?|odometer|ytd")
# An age with one of these words in its name is not counted in years.
OTHER_THAN_YEARS = re.compile("months?|mos?|weeks?|wks?|days?|sq|squared?")


def may_be_signed(name: str) -> bool:
    return has_word(name, SIGNED)


def is_never_zero(name: str) -> bool:
    return has_word(name, NEVER_ZERO) and not may_be_signed(name)


def is_never_negative(name: str) -> bool:
    # "number of children" counts, whereas "floor number" only names.
    is_a_count = words_in(name)[:1] in (["number"], ["num"])
    return (is_a_count or has_word(name, NEVER_NEGATIVE)) and not may_be_signed(name)


def is_traded(name: str) -> bool:
    return has_word(name, TRADED) and not may_be_signed(name)


def is_a_share(name: str) -> bool:
    return ("%" in name or has_word(name, SHARE)) and not may_be_signed(name)


def is_an_age(name: str) -> bool:
    words = [word for word in words_in(name) if word not in ("in", "years", "yrs", "y")]
    return (words[-1:] == ["age"] or words[:2] == ["age", "at"]) and not has_word(name, OTHER_THAN_YEARS)


def is_cumulative(name: str) -> bool:
    return has_word(name, CUMULATIVE) and not may_be_signed(name)
