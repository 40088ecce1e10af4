"""Cells such as 7O.5, 172,5 or 165cm in a column of numbers."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy, is_widespread
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly, verb
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.cells.values import ordered, quantiles
from robustdash.tables.as_written import may_be_mistyped, unread_cells
from robustdash.tables.lookalikes import too_many_words
from robustdash.tables.spelling import parse_number, stands_for_number
from robustdash.tables.wording import counted, listing, quote

LOOKALIKES = str.maketrans("OoIl|", "00111")
DOUBLED_MARK = re.compile(r" ?([.,])[., ]*")
WITH_A_WORD = re.compile(r"[~≈]? ?(?P<number>[-\d.,]+) ?(?P<word>[^\W\d_]*)[.\"”*?]*")
FEET_AND_INCHES = re.compile(
    r"(?i)(\d) ?(?:['’′]|ft\.?|feet|foot) ?(?:and )?(\d\d?(?:\.\d+)?)? ?(?:['’′\"”″]*|in\.?|inch(?:es)?)"
)
INCH = 2.54  # cm
# What a number with this unit may have to be multiplied by, to be in the unit of its column.
OTHER_UNITS = {"cm": (1 / INCH, 0.01), "m": (100,), "in": (INCH,), "lb": (0.45359237,), "kg": (2.20462, 1000)}
OTHER_UNITS["lbs"] = OTHER_UNITS["lb"]
MULTIPLIERS = {"k": 1e3, "K": 1e3, "M": 1e6}
SHORTEST_WORD = 3  # letters
CONVERTED_DIGITS = 4  # significant ones
# Quantiles, tried in turn. A suggestion may lie beyond a pair of them by as much as they are apart.
USUAL_RANGES = ([0.25, 0.75], [0.05, 0.95])
GLANCE = 200  # cells, which rule most columns of text out
SAMPLE = 2000  # values
MOST_EXAMPLES = 3


def _as_typed(text: str) -> Iterator[float]:
    """What the cell may have meant, if its characters slipped."""
    tidy = DOUBLED_MARK.sub(r"\1", text)
    for candidate in (tidy, tidy.translate(LOOKALIKES)):
        for decimal in ".,":
            if (number := parse_number(candidate, decimal)) and not number.unit:
                yield number.value


def _is_a_unit(word: str) -> bool:
    """Such as "cm" or "years". The letter in 136A makes it another number."""
    is_known = word.lower() in OTHER_UNITS or word in MULTIPLIERS or parse_number(f"1{word}", ".") is not None
    return is_known or (len(word) >= SHORTEST_WORD and word.islower())


def _with_a_unit(text: str) -> Iterator[float]:
    if found := FEET_AND_INCHES.fullmatch(text):
        inches = 12 * int(found[1]) + float(found[2] or 0)
        factors = (1, INCH, INCH / 100) if float(found[2] or 0) < 12 else ()
        yield from (float(f"{inches * factor:.{CONVERTED_DIGITS}g}") for factor in factors)
    elif (found := WITH_A_WORD.fullmatch(text)) and found["number"] != text and _is_a_unit(found["word"]):
        for value in _as_typed(found["number"]):
            yield value * MULTIPLIERS.get(found["word"], 1)
            for factor in OTHER_UNITS.get(found["word"].lower(), ()):
                yield float(f"{value * factor:.{CONVERTED_DIGITS}g}")


def _suggestion(text: str, values: Floats) -> float | None:
    """The one reading of the cell that is most like the column's other values, which are sorted."""
    is_whole = not (values % 1).any()
    as_typed = {value for value in _as_typed(text) if value.is_integer() or not is_whole}
    with_a_unit = {float(round(value)) if is_whole else value for value in _with_a_unit(text)}
    for levels in USUAL_RANGES:
        low, high = quantiles(values, levels)
        for candidates in (as_typed, with_a_unit):
            if readings := [value for value in candidates if 2 * low - high <= value <= 2 * high - low]:
                return readings[0] if len(readings) == 1 else None
    return None


def _in_text(column: pd.Series) -> tuple[Indices, list[str], Floats] | None:
    """For a column that is text only because of a few cells: those cells, and the numbers of the others."""
    glance = column.dropna().iloc[:GLANCE].astype(str)
    if pd.to_numeric(glance, errors="coerce").notna().mean() < 1 / 2 or glance.str.match(r"0\d").any():
        return None
    values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    others = np.flatnonzero(np.isnan(values) & column.notna().to_numpy())
    texts = [text.strip() for text in column.iloc[others].astype(str)]
    if too_many_words(sum(not stands_for_number(text) for text in texts), int(np.isfinite(values).sum())):
        return None
    mistyped = [k for k, text in enumerate(texts) if may_be_mistyped(text)]
    return others[mistyped], [texts[k] for k in mistyped], ordered(values)


def _problem(table: CheckedTable, name: str, texts: dict[int, str], suggestions: dict[int, float]) -> Problem:
    """`texts` are by position, and either all of them have a suggestion or none has."""
    count, is_text = len(texts), name in table.texts
    examples = list(
        dict.fromkeys(
            quote(text) + (f" for {exactly(suggestions[at])}" if suggestions else "")
            for at, text in texts.items()
        )
    )
    subject, shown = f"{counted(count, 'cell')} of {quote(name)}", listing(examples, most=MOST_EXAMPLES)
    if suggestions:
        text = (
            f"{subject} {verb(count, 'looks like a mistyped number', 'look like mistyped numbers')}: {shown}."
        )
    else:
        text = f"{subject} can't be read as {verb(count, 'a number', 'numbers')}: {shown}. What was meant?"
    if is_text:
        text += " The column is text, so it was not judged."
    return Problem(
        "typo",
        {name: np.array(list(texts))},
        bool(suggestions) and not is_text,
        text,
        "have mistyped numbers",
        Remedy.CORRECT if suggestions else Remedy.BLANK,
        Picture.ROWS,
        suggestions={at: f"{value:.15g}" if is_text else value for at, value in suggestions.items()},
        reason=lambda at: f"{name} is {quote(texts[at])}, which is no number",
        widespread=is_widespread(count, len(table.rows)),
    )


def _in_column(table: CheckedTable, name: str) -> Iterator[Problem]:
    column = table.frame[name]
    if name in table.texts:
        # Codes such as 12A and names such as 3M are meant.
        if name in table.ids or not (found := _in_text(column)):
            return
        positions, written, values = found
    else:
        positions, written = unread_cells(column)
        values = table.in_order(name) if len(positions) else np.empty(0)
    wanted = np.isin(positions, table.rows).tolist()
    texts = {at: text for at, text, keep in zip(positions.tolist(), written, wanted, strict=True) if keep}
    if not texts or not len(values):
        return
    values = values[evenly(np.arange(len(values)), SAMPLE)]
    by_text = {
        text: None if name in (*table.ids, *table.identifiers) else _suggestion(text, values)
        for text in set(texts.values())
    }
    suggestions = {at: value for at, text in texts.items() if (value := by_text[text]) is not None}
    if name in table.texts and not suggestions:  # nothing shows that it was meant to hold numbers
        return
    if suggestions:
        yield _problem(table, name, {at: texts[at] for at in suggestions}, suggestions)
    if rest := {at: text for at, text in texts.items() if at not in suggestions}:
        yield _problem(table, name, rest, {})


def find_typos(table: CheckedTable) -> Iterator[Problem]:
    for name in table.offered:
        if name not in table.dates:
            yield from _in_column(table, name)
