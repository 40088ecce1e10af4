"""Numbers and lists of rows, as people read them."""

import math
import re

import numpy as np

from robustdash.estimators.arrays import Floats, Indices
from robustdash.tables.wording import listing

TRAILING_ZEROS = re.compile(r"\.?0+ ")
# Sizes of numbers.
SMALLEST_PLAIN, LARGEST_PLAIN = 1e-4, 1e15  # outside them, a number has an exponent
GROUPED_FROM = 1e4  # with commas between the thousands
ROUNDED_FROM = 1e5  # smaller numbers keep all their whole digits
FINEST_SHARE, FINEST_STEP = 1e-14, 1e-320  # what floating point can tell apart
MOST_WITH_EXPONENT = 6  # significant digits


def number(value: float, step: float | None = None) -> str:
    """Rounded to about `step`, or to three significant digits."""
    size = abs(value)
    if size == 0:
        return "0"
    if not math.isfinite(size):
        return "beyond measure"
    if step is None or not math.isfinite(step):
        step = size / 100
    step = max(step, size * FINEST_SHARE, FINEST_STEP)
    decimals = -math.floor(math.log10(step))
    if decimals < 0 and ROUNDED_FROM <= size < LARGEST_PLAIN:
        value = round(value, decimals)
    if SMALLEST_PLAIN <= size < LARGEST_PLAIN or size < step / 2:
        commas = "," if size >= GROUPED_FROM else ""
        text = f"{value:{commas}.{max(decimals, 0)}f}"
        if "." in text:
            text = text.rstrip("0").rstrip(".")
    else:
        digits = math.floor(math.log10(size)) + decimals + 1
        text = f"{value:.{min(max(digits, 1), MOST_WITH_EXPONENT)}g}"
    if text == "-0":
        return "0"
    return "−" + text[1:] if text[0] == "-" else text


def exactly(value: float) -> str:
    """A cell's value, with all its whole digits and up to seven significant ones."""
    return number(value, min(abs(value) / 1e6, 1))


def span(values: Floats) -> str:
    """Such as "5.7 to 10.4", or one value if all are the same."""
    return " to ".join(dict.fromkeys(map(exactly, (values.min(), values.max()))))


@np.errstate(all="ignore")
def many_numbers(values: Floats, steps: Floats) -> list[str]:
    """`number` for each, several times as fast where the values are of everyday size."""
    sizes = np.abs(values)
    decimals = np.maximum(-np.floor(np.log10(steps)), 0)
    everyday = (sizes >= SMALLEST_PLAIN) & (sizes < GROUPED_FROM)
    everyday &= (steps >= sizes * FINEST_SHARE) & (steps < np.inf)
    texts = np.empty(len(values), dtype=object)
    for count in np.unique(decimals[everyday]).astype(int).tolist():
        alike = everyday & (decimals == count)
        template = f"%.{count}f " * int(alike.sum())  # one call formats them all
        written = template % tuple(values[alike].tolist())
        if count:
            written = TRAILING_ZEROS.sub(" ", written)
        texts[alike] = written.replace("-0 ", "0 ").replace("-", "−").split()
    texts[~everyday] = [
        number(*each) for each in zip(values[~everyday].tolist(), steps[~everyday].tolist(), strict=True)
    ]
    return texts.tolist()


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def whole_percent(share: float) -> str:
    return percent(round(share, 2))


def name_rows(positions: Indices, most: int = 6) -> str:
    """Such as "row 7" or "rows 1–14 and 20", for positions counted from 0."""
    rows = np.sort(positions) + 1
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1)[: most + 1] + 1)
    words: list[str] = []
    named = 0
    for run in runs:
        pieces = [f"{run[0]}–{run[-1]}"] if len(run) > 2 else [str(row) for row in run]
        if len(words) >= most:
            break
        words += pieces
        named += len(run)
    if named < len(rows):
        words.append(f"{len(rows) - named:,} more")
    return f"row{'s' if len(rows) > 1 else ''} {listing(words, most=len(words))}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def verb(count: int, one: str, many: str) -> str:
    return one if count == 1 else many


def short_name(label: str) -> str:
    """The abbreviation in "Median ball (MB)", for where there is no room for words."""
    return label.rpartition("(")[2].removesuffix(")")
