"""Numbers that only name something: participants, customers, postal and area codes."""

import re

import numpy as np

from robustdash.estimators.arrays import Floats

# Anywhere in a name.
CODE_WORD = re.compile("ids?|[up]id|zip|(zip|post|postal)code|postal|plz|fips|ssn|mrn|isbn|ean|upc|sku")
ID_WORD = re.compile("[up]?id|uuid|ssn|mrn|identifier")
# Last in a name: "area_code", "phone".
LAST_WORD = re.compile("code|identifier|(tele)?phone")
# A whole name that is one of these things holds its number. The plural would be a count.
THING = re.compile(
    "participant|subj(ect)?|patient|customer|client|respondent|person|student|pupil|employee|member|user|"
    "cust|donor|interviewer|rater|invoice|serial"
)
# These may also be measurements, as years of school are. They count only if hardly a value repeats.
MAYBE_THING = re.compile(
    "school|class|family|household|hh|firm|company|store|shop|site|county|district|state|region|city|town|country|"
    "plot|plant|tree|animal|sample|specimen|case|order|item|product|batch|lot|room|flight|account|ticket|record"
)
NUMBERED_THING = re.compile(f"({THING.pattern}|{MAYBE_THING.pattern}|area|unit)(id|no|nr|num|number|code?)")
MEASURE_WORD = re.compile("x|t|(time|hour|day|week|month|year|yr|date|period|age|dose|trial|step)s?")
DISTINCT = 0.9  # of the values
GLANCE = 100  # values, which rule most columns out
FEWEST_IN_A_RUN = 20  # rows
CALENDAR = (1500, 2100)  # a run within these is of years


def words_in(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def names_an_id(name: str) -> bool:
    """Such as "patient_id", "subject" or "invoice_no", but not "zip", which many rows share by nature."""
    words = words_in(name)
    joined = "".join(words)
    is_numbered = NUMBERED_THING.fullmatch(joined) and not joined.startswith("area")
    return bool(THING.fullmatch(joined) or is_numbered or any(map(ID_WORD.fullmatch, words)))


def _is_run(whole: Floats) -> bool:
    """Each number in a range occurs once, in any order."""
    low, high = whole.min(), whole.max()
    is_calendar = CALENDAR[0] <= low and high <= CALENDAR[1]
    if len(whole) < FEWEST_IN_A_RUN or high - low != len(whole) - 1 or is_calendar:
        return False
    return len(np.unique(whole)) == len(whole)


def is_code(name: str, values: Floats) -> bool:
    """Codes are whole numbers. Either the name says what they are, or they count the rows off."""
    first = values[:GLANCE]
    if (np.mod(first[np.isfinite(first)], 1) != 0).any():
        return False
    whole = values[np.isfinite(values)]
    if not len(whole) or not np.array_equal(whole, np.floor(whole)):
        return False
    words = words_in(name)
    joined = "".join(words)
    if "of" in words:  # "lines of code"
        return False
    if any(map(CODE_WORD.fullmatch, words)) or any(map(LAST_WORD.fullmatch, words[-1:])):
        return True
    if THING.fullmatch(joined) or NUMBERED_THING.fullmatch(joined):
        return True
    if MAYBE_THING.fullmatch(joined) and len(np.unique(whole)) >= DISTINCT * len(whole):
        return True
    return not any(map(MEASURE_WORD.fullmatch, words)) and _is_run(whole)
