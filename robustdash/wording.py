"""Numbers, names and lists of rows, as people read them in findings, notes and errors."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from robustdash.estimators.arrays import Floats, Indices
from robustdash.shortening import LONGEST_QUOTED, shortened

# A number whose size is outside this range is written with an exponent.
SMALLEST_PLAIN, LARGEST_PLAIN = 1e-4, 1e15
# From this size up, a number has commas between its thousands.
GROUPED_FROM = 1e4
# A number below this size keeps all its whole digits, however coarse the step.
ROUNDED_FROM = 1e5
# Floating point can't resolve a step finer than this share of a number, nor finer than this outright.
FINEST_SHARE, FINEST_STEP = 1e-14, 1e-320
MOST_DIGITS_WITH_EXPONENT = 6
SMALLEST_P = 0.001


def encodable(text: str) -> str:
    """The text with each half of a surrogate pair, which no encoding can write, spelt out as an escape."""
    return text.encode(errors="backslashreplace").decode()


def quote(value: object, longest: int = LONGEST_QUOTED) -> str:
    """The value in curly quotation marks, on one line, and cut to about `longest` characters."""
    text = " ".join(str(value).encode(errors="replace").decode().split())
    return f"“{shortened(text, longest)}”"


def listing(items: Sequence[object], total: int | None = None, most: int = 5, joint: str = "and") -> str:
    """Join items as in "a, b and c", or "a, b and 7 more". Give `total` if `items` are only the first few."""
    words = [str(item) for item in items[:most]]
    if (rest := (total or len(items)) - len(words)) > 0:
        words.append(f"{rest:,} more")
    return f" {joint} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def quoted_list(names: Iterable[object], most: int = 5) -> str:
    """The `listing` of the names, each in quotation marks, or "" if there are none."""
    words = [quote(name) for name in names]
    return listing(words, most=most) if words else ""


def named(noun: str, items: Sequence[object], total: int | None = None) -> str:
    """The noun and its items, as in "row 3", or "rows 3 and 8"."""
    return f"{noun}{'' if (total or len(items)) == 1 else 's'} {listing(items, total)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def words_in(name: str) -> list[str]:
    """The words of a column's name in lower case: "patientID_2" has "patient" and "id"."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)]


def number(value: float, step: float | None = None) -> str:
    """The value as text, rounded to about `step`, or without a step to three significant digits."""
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
        text = f"{value:.{min(max(digits, 1), MOST_DIGITS_WITH_EXPONENT)}g}"
    if text == "-0":
        return "0"
    return "−" + text[1:] if text[0] == "-" else text


def exactly(value: float) -> str:
    """A cell's value, with all its whole digits and up to seven significant ones."""
    return number(value, min(abs(value) / 1e6, 1))


def span(values: Floats) -> str:
    """The range of the values, such as "5.7 to 10.4", or one value if all are the same."""
    return " to ".join(dict.fromkeys(map(exactly, (values.min(), values.max()))))


def name_values(column: str, values: Floats, where: str = "") -> str:
    """Text such as "20 values of “height” (5.7 to 10.4)". Any words in `where` follow the column's name."""
    return f"{counted(len(values), 'value')} of {quote(column)}{where} ({span(values)})"


@np.errstate(all="ignore")
def many_numbers(values: Floats, steps: Floats) -> list[str]:
    """What `number` gives for each value and its step, but several times as fast for values of everyday size."""
    sizes = np.abs(values)
    decimals = np.maximum(-np.floor(np.log10(steps)), 0)
    everyday = (sizes >= SMALLEST_PLAIN) & (sizes < GROUPED_FROM)
    everyday &= (steps >= sizes * FINEST_SHARE) & (steps < np.inf)
    texts = np.empty(len(values), dtype=object)
    for count in np.unique(decimals[everyday]).astype(int).tolist():
        alike = everyday & (decimals == count)
        # The speed comes from formatting all values with the same number of decimals in one call.
        template = f"%.{count}f " * int(alike.sum())
        written = template % tuple(values[alike].tolist())
        # Each pass takes one trailing zero off every number, and there are as many passes as decimals.
        for _ in range(count):
            written = written.replace("0 ", " ")
        texts[alike] = written.replace(". ", " ").replace("-0 ", "0 ").replace("-", "−").split()
    texts[~everyday] = list(map(number, values[~everyday].tolist(), steps[~everyday].tolist()))
    return texts.tolist()


def p_value(chance: float) -> str:
    if not chance >= SMALLEST_P:
        return "" if math.isnan(chance) else f"< {SMALLEST_P}"
    return f"{chance:.2f}" if chance >= 0.1 else f"{chance:.3f}"


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def whole_percent(share: float) -> str:
    return percent(round(share, 2))


def name_rows(positions: Indices, most: int = 6) -> str:
    """Text such as "row 7" or "rows 1–14 and 20", for positions counted from 0.

    After about `most` numbers or ranges, the remaining rows are only counted.
    """
    rows = np.sort(positions) + 1
    run_starts = np.flatnonzero(np.diff(rows) > 1) + 1
    words: list[str] = []
    named = 0
    # There may be very many runs of consecutive rows, so only those that could be named are split off.
    for run in np.split(rows, run_starts[: most + 1]):
        if len(words) >= most:
            break
        words += [f"{run[0]}–{run[-1]}"] if len(run) > 2 else [str(row) for row in run]
        named += len(run)
    if named < len(rows):
        words.append(f"{len(rows) - named:,} more")
    return f"row{'s' if len(rows) > 1 else ''} {listing(words, most=len(words))}"


def sentence(text: str) -> str:
    """The text with a capital first letter, and its other letters as they are."""
    return text[:1].upper() + text[1:]


def verb(count: int, one: str, many: str) -> str:
    """Whichever wording agrees with the count. It serves for pronouns and whole phrases as well as verbs."""
    return one if count == 1 else many


def short_name(label: str) -> str:
    """The abbreviation in a label such as "Median ball (MB)", for places that have no room for the words."""
    return label.rpartition("(")[2].removesuffix(")")
