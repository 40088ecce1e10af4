"""Read the value that the user typed to correct one cell."""

import re

from robustdash.errors import DataError
from robustdash.tables.parsing.spelling import parse_number
from robustdash.tables.parsing.times import Times, parse_time
from robustdash.tables.wording import quote

MAYBE_THOUSANDS = re.compile(r"[-−+]?[1-9]\d{0,2}[.,]\d{3}")


def typed_number(text: str, column: str, decimal: str) -> float:
    """The number that was typed. Either decimal mark will do, unless it could be the file's mark for
    thousands.
    """
    text, other = text.strip(), "," if decimal == "." else "."
    if other in text and MAYBE_THOUSANDS.fullmatch(text):
        raise DataError(
            f"{quote(text)} could be {text.replace(other, '')} or {text.replace(other, decimal)}. Type one of those."
        )
    number = parse_number(text, decimal) or parse_number(text, other)
    if number is None:
        raise DataError(
            f"{quote(text)} isn't a number, and {quote(column)} holds numbers. "
            f"Type one such as 12{decimal}5, or blank the cell."
        )
    if number.unit:
        raise DataError(f"Type {quote(text)} without {quote(number.unit)}, in the unit of the other values.")
    return number.value


def typed_time(text: str, column: str, times: Times) -> float:
    time = parse_time(text)
    if time is None or time.parts != times.parts:
        raise DataError(
            f"{quote(column)} holds times, and {quote(text)} isn't written like them. "
            f"Type one such as {times.text(times.median, 0)}, or blank the cell."
        )
    return times.value(time)


def typed_text(text: str) -> str:
    """The text that was typed, without spaces at its ends, since the reader drops those from every cell."""
    return text.strip().encode(errors="replace").decode()
