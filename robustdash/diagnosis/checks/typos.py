"""Cells such as 7O.5, 172,5 or 165cm in a column of numbers."""

import re
from collections import Counter
from collections.abc import Iterator
from enum import Enum

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy, is_widespread
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ALIKE, MOST_EXAMPLES
from robustdash.diagnosis.plan.roles import has_word
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import ordered, quantiles
from robustdash.tables.parsing.dated_numbers import are_dated_numbers, dated_numbers
from robustdash.tables.parsing.numeric import too_many_words
from robustdash.tables.parsing.spelling import (
    any_number,
    may_be_mistyped,
    one_number_in,
    parse_number,
    stands_for_number,
)
from robustdash.tables.parsing.times import HOUR
from robustdash.wording import counted, exactly, listing, quote, verb, words_in

# Characters that get typed for the digits 0 and 1.
LOOKALIKES = str.maketrans("OoIl|", "00111")
# A decimal mark with stray marks or spaces around it, as in "7..5" or "7, 5".
DOUBLED_MARK = re.compile(r" ?([.,])[., ]*")
# A number with something before or after it, as in "~70", "165cm" or "12?".
WITH_A_WORD = re.compile(r"[~≈]? ?(?P<number>[-\d.,]+) ?(?P<word>[^\W\d_]*)[.\"”*?]*")
FEET_AND_INCHES = re.compile(
    r"(?i)(\d) ?(?:['’′]|ft\.?|feet|foot) ?(?:and )?(\d\d?(?:\.\d+)?)? ?(?:['’′\"”″]*|in\.?|inch(?:es)?)"
)
INCH, POUND = 2.54, 0.45359237  # in centimetres, and in kilograms
Factors = dict[str, tuple[float, ...]]
# For the words in a column's name, the units that a cell may mention. The column's own unit is unknown, so
# each has several factors to try.
UNITS_BY_NAME: dict[re.Pattern[str], Factors] = {
    re.compile("height|ht|length|width|stature|waist|hip"): {
        "cm": (1, 1 / INCH, 0.01),
        "m": (1, 100),
        "in": (1, INCH),
    },
    re.compile("weight|wt|mass"): {"kg": (1, 1 / POUND, 1000), "lb": (1, POUND), "lbs": (1, POUND)},
    re.compile("age"): dict.fromkeys(("y", "yr", "yrs", "years"), (1,)),
}
IN_ANY_COLUMN: Factors = {"": (1,), "k": (1000,)}
# A suggestion keeps this many significant digits. The second is for a factor that isn't a whole number.
EXACT_DIGITS, CONVERTED_DIGITS = 15, 4
# Quantiles, tried in turn. A suggestion may lie beyond a pair of them by as much as they are apart.
USUAL_RANGES = ([0.25, 0.75], [0.05, 0.95])
# This many of a text column's first cells are enough to show that most such columns hold no numbers.
CELLS_GLANCED_AT = 200
# A suggestion is compared with at most this many of the column's values.
MOST_VALUES_COMPARED = 2000


class Kind(Enum):
    MISTYPED = "mistyped"  # Just one reading suits the column.
    UNIT_OR_DIGIT = "unit or digit"  # The same, unless its letter is a unit.
    DATED = "date"  # A spreadsheet turned it into a date.
    BARE = "no unit"  # It is a plain number among times.
    UNREADABLE = "unreadable"


def _as_typed(text: str) -> Iterator[float]:
    """What the cell may have meant, if its characters slipped."""
    tidy = DOUBLED_MARK.sub(r"\1", text)
    for candidate in (tidy, tidy.translate(LOOKALIKES)):
        for decimal in ".,":
            if (number := parse_number(candidate, decimal)) and not number.unit:
                yield number.value


def _converted(value: float, factor: float) -> float:
    digits = EXACT_DIGITS if float(factor).is_integer() else CONVERTED_DIGITS
    return float(f"{value * factor:.{digits}g}")


def _with_a_unit(text: str, name: str) -> Iterator[float]:
    """What the cell may have meant, if it has a unit.

    The unit must suit the column's name, since "6 months" is no age of 6.
    """
    factors: Factors = {**dict.fromkeys(words_in(name), (1,)), **IN_ANY_COLUMN}
    for pattern, units in UNITS_BY_NAME.items():
        if has_word(name, pattern):
            factors |= units
    if (found := FEET_AND_INCHES.fullmatch(text)) and float(found[2] or 0) < 12:
        inches = 12 * int(found[1]) + float(found[2] or 0)
        yield from (_converted(inches, factor) for factor in (1, INCH, INCH / 100))
    elif (found := WITH_A_WORD.fullmatch(text)) and found["number"] != text:
        for value in _as_typed(found["number"]):
            yield from (_converted(value, factor) for factor in factors.get(found["word"].lower(), ()))


def _suggestion(text: str, name: str, values: Floats) -> float | None:
    """The reading of the cell that is most like the column's sorted `values`, if there is just one."""
    is_whole = not (values % 1).any()
    as_typed = {value for value in _as_typed(text) if value.is_integer() or not is_whole}
    with_a_unit = {float(round(value)) if is_whole else value for value in _with_a_unit(text, name)}
    for shares in USUAL_RANGES:
        low, high = quantiles(values, shares)
        for candidates in (as_typed, with_a_unit):
            if readings := [value for value in candidates if 2 * low - high <= value <= 2 * high - low]:
                return readings[0] if len(readings) == 1 else None
    return None


def _as_a_time(text: str, values: Floats) -> float | None:
    """The time that a plain number stands for, if just one of hours, minutes and seconds suits the sorted `values`."""
    number, (low, high) = any_number(text), quantiles(values, USUAL_RANGES[-1])
    readings = [number * unit for unit in (1, 60, HOUR) if number is not None]
    readings = [each for each in readings if low / 2 <= each <= 2 * high]
    return readings[0] if len(readings) == 1 else None


def _are_open_ends(texts: Counter[str], values: Floats) -> set[str]:
    """Those of the texts that are answers such as "more than 5": repeated, and at an end of the sorted `values`."""
    if (values % 1).any():
        return set()
    phrases = (text for text, count in texts.items() if count >= FEWEST_ALIKE and not any(_as_typed(text)))
    numbers = {text: one_number_in(text) for text in phrases if not parse_number(text, ".")}
    return {
        text
        for text, each in numbers.items()
        if each is not None and np.abs(each - values[[0, -1]]).min() <= 1
    }


def _may_be_units(name: str, texts: set[str]) -> set[str]:
    """Those of the texts that may be a number and its unit, and not mistyped: 2l is 21, or two litres.

    They are not, if the column's name says that it holds another quantity, or if other cells have letters for digits.
    """
    with_lookalikes = {text for text in texts if text.translate(LOOKALIKES) != text and any(_as_typed(text))}
    with_units = {text for text in with_lookalikes if parse_number(text, ".") or parse_number(text, ",")}
    is_named = any(has_word(name, pattern) for pattern in UNITS_BY_NAME)
    return with_units if with_units == with_lookalikes and not is_named else set()


def _in_text(column: pd.Series) -> tuple[pd.Series, Floats] | None:
    """For a column that is text only because of a few cells: their texts by position, and the others' sorted numbers.

    Any other column of text gives None. So does one with leading zeros, which mark an ID column.
    """
    glance = column.dropna().iloc[:CELLS_GLANCED_AT].astype(str)
    is_dated = are_dated_numbers(set(glance))
    if not is_dated and (
        pd.to_numeric(glance, errors="coerce").notna().mean() < 1 / 2 or glance.str.match(r"0\d").any()
    ):
        return None
    values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    others = np.flatnonzero(np.isnan(values) & column.notna().to_numpy())
    texts = column.iloc[others].astype(str).str.strip().set_axis(others)
    if not is_dated and too_many_words(
        sum(not stands_for_number(text) for text in texts), int(np.isfinite(values).sum())
    ):
        return None
    return texts[texts.map(may_be_mistyped).astype(bool)], ordered(values)


def _problem(
    table: CheckedTable, name: str, kind: Kind, texts: dict[int, str], suggestions: dict[int, float]
) -> Problem:
    """The problem of some mistyped cells.

    `texts` are by position. All have a suggestion, unless they are `UNREADABLE`.
    """
    count, is_text = len(texts), name in table.texts
    show = times.text if (times := table.source[name].times) else exactly
    meant = {at: f" for {show(value)}" for at, value in suggestions.items()}
    examples = list(dict.fromkeys(quote(text) + meant.get(at, "") for at, text in texts.items()))
    subject, shown = f"{counted(count, 'cell')} of {quote(name)}", listing(examples, most=MOST_EXAMPLES)
    if kind is Kind.UNIT_OR_DIGIT:
        text = f"{subject} may be mistyped: {shown}. Or is the letter a unit?"
    elif kind is Kind.BARE:
        plain = verb(count, "is a plain number among times. Is it", "are plain numbers among times. Are they")
        text = f"{subject} {plain} {shown}?"
    elif kind is Kind.DATED:
        turned = verb(count, "looks like a number", "look like numbers")
        text = f"{subject} {turned} that a spreadsheet turned into {verb(count, 'a date', 'dates')}: {shown}."
        text += " A 0 after the point is lost that way, so 1.3 may have been 1.03."
    elif kind is Kind.MISTYPED:
        looks = verb(count, "looks like a mistyped number", "look like mistyped numbers")
        text = f"{subject} {looks}: {shown}."
    else:
        text = f"{subject} can't be read as {verb(count, 'a number', 'numbers')}: {shown}. What was meant?"
    if is_text:
        text += " The column is text, so it was not judged."
    return Problem(
        "typo",
        {name: np.array(list(texts))},
        kind in (Kind.MISTYPED, Kind.DATED) and not is_text,
        text,
        {Kind.DATED: "have numbers that were turned into dates", Kind.BARE: "have times without a unit"}.get(
            kind, "have mistyped numbers"
        ),
        Remedy.CORRECT if suggestions else Remedy.BLANK,
        Picture.ROWS,
        kinds=(kind.value,),
        suggestions={at: f"{each:.{EXACT_DIGITS}g}" if is_text else each for at, each in suggestions.items()},
        reason=lambda at: f"{name} is {quote(texts[at])}, which is no number",
        widespread=is_widespread(count, len(table.rows)),
    )


def _in_column(table: CheckedTable, name: str) -> Iterator[Problem]:
    """Yield a problem for each kind of mistyped cell in the column."""
    column = table.source[name]
    if name in table.texts:
        # IDs such as 12A and names such as 3M are meant.
        if name in table.ids or not (found := _in_text(column.values)):
            return
        written, values = found
    else:
        # Reading the file made these cells missing values, and kept their text.
        if not column.patches or column.mistyped.empty:
            return
        written, values = column.mistyped, table.in_order(name)
    written = written[written.index.isin(table.rows)]
    texts: dict[int, str] = dict(zip(written.index.tolist(), written, strict=True))
    if not texts or not len(values):
        return
    meant = _are_open_ends(Counter(texts.values()), values)
    texts, values = (
        {at: text for at, text in texts.items() if text not in meant},
        evenly(values, MOST_VALUES_COMPARED),
    )
    is_an_id = name in (*table.ids, *table.identifiers)
    distinct = set(texts.values())
    if column.times:
        by_text, dated = {text: _as_a_time(text, values) for text in distinct}, {}
    else:
        dated = dated_numbers(distinct) if (values % 1).any() else {}
        by_text = {text: None if is_an_id else _suggestion(text, name, values) for text in distinct} | dated
    suggestions = {at: value for at, text in texts.items() if (value := by_text[text]) is not None}
    if name in table.texts and not suggestions:  # Nothing shows that it was meant to hold numbers.
        return
    readable = Kind.BARE if column.times else Kind.MISTYPED
    kinds = {text: Kind.UNREADABLE if value is None else readable for text, value in by_text.items()}
    kinds |= dict.fromkeys(dated, Kind.DATED)
    doubtful = _may_be_units(name, {text for text, kind in kinds.items() if kind is Kind.MISTYPED})
    kinds |= dict.fromkeys(doubtful, Kind.UNIT_OR_DIGIT)
    for kind in Kind:
        if own := {at: text for at, text in texts.items() if kinds[text] is kind}:
            yield _problem(table, name, kind, own, {at: suggestions[at] for at in own if at in suggestions})


def find_typos(table: CheckedTable) -> Iterator[Problem]:
    for name in table.offered:
        if name not in table.dates:
            yield from _in_column(table, name)
    if lost := [quote(name) for name in table.offered if table.source[name].has_lost_typos]:
        table.notes.append(
            f"Some missing values of {listing(lost)} may have been mistyped numbers in the file. The frame has changed "
            "too much since it was read to tell which. To see them, diagnose the table that read_table gave."
        )
