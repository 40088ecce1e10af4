"""Numbers that a spreadsheet turned into dates.

Where the decimal mark is a comma, a spreadsheet takes 1.3 for the first of March and 1.58 for January 1958. It
then saves them as "01. Mrz" and "Jan 58", or as whole dates. Numbers that can be no date, such as 0.67, stay.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from robustdash.tables.parsing.numeric import too_many_words
from robustdash.tables.parsing.spelling import any_number, stands_for_number

# How each month's name begins, in European languages and in Roman numerals. Dots and case are ignored.
MONTH_NAMES = (
    "i|jan.*|jän.*|ene|gen|sty|led|oca|tammi|янв.*",
    "ii|f[eé][bv].*|lut|úno|şub|helmi|фев.*",
    "iii|mrz|mrt|m[aäá]r.*|bře|maalis|мар.*",
    "iv|[aá][pbv]r.*|kwi|dub|nis|huhti|апр.*",
    "v|m[aá][iyjg].?|mei|kvě|touko|ма[йя]",
    "vi|j[uú]n.*|juin|giu|cze|čvn|haz|kesä|июн.*",
    "vii|j[uú]l.*|juil.*|lug|lip|čvc|tem|heinä|июл.*",
    "viii|aug.*|ago|août|sie|srp|ağu|elo|авг.*",
    "ix|s[z]?ep.*|set|wrz|zář|eyl|syys|сен.*",
    "x|o[ck]t.*|out|ott|paź|říj|eki|loka|окт.*",
    "xi|nov.*|lis|kas|marras|ноя.*",
    "xii|d[eé][cz].*|des|dic|gru|pro|ara|joulu|дек.*",
)
WORD = r"[^\W\d_]{1,9}"
# In each form, "whole" and "decimals" are the two parts of the number. One of them is a month.
FORMS = (
    re.compile(rf"(?P<whole>\d\d?)[-. /]{{1,2}}(?P<decimals>{WORD})\.?"),
    re.compile(rf"(?P<whole>{WORD})[-. /]{{1,2}}(?P<decimals>\d\d)"),
)
WHOLE_DATES = (
    re.compile(r"(?P<day>\d\d?)[./](?P<month>\d\d?)[./](?P<year>\d{4})"),
    re.compile(r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)(?:[ T]00:00:00)?"),
)
FRACTION = re.compile(r"-?\d+[.,]\d+")


def _part(text: str) -> str | None:
    """The digits that a day, a year or a month's name stands for."""
    if text.isdecimal():
        return text
    # From December down, since the Finnish November begins as March does.
    return next((str(k) for k in range(12, 0, -1) if re.fullmatch(MONTH_NAMES[k - 1], text.lower())), None)


def _from_a_name(text: str) -> float | None:
    found = next(filter(None, (form.fullmatch(text) for form in FORMS)), None)
    parts = [_part(found["whole"]), _part(found["decimals"])] if found else [None]
    return None if None in parts else float(".".join(map(str, parts)))


def dated_numbers(texts: Collection[str]) -> dict[str, float]:
    """The number behind each of these distinct cells that is such a date."""
    numbers = {text: number for text in texts if (number := _from_a_name(text.strip())) is not None}
    dates = {text: found for text in texts for form in WHOLE_DATES if (found := form.fullmatch(text.strip()))}
    # A day and a month get the year in which the file was opened, and a month and a year get the first day.
    years = Counter(found["year"] for found in dates.values() if int(found["day"]) > 1)
    years = years or Counter(found["year"] for found in dates.values())
    opened = max(sorted(years, reverse=True), key=years.__getitem__, default="")
    for text, found in dates.items():
        if found["year"] == opened:
            numbers[text] = float(f"{int(found['day'])}.{int(found['month'])}")
        elif int(found["day"]) == 1:
            numbers[text] = float(f"{int(found['month'])}.{found['year'][2:]}")
    return numbers


def are_dated_numbers(cells: Iterable[str]) -> bool:
    """Whether a column's distinct cells are numbers with decimals, of which some were turned into dates."""
    texts = [text.strip() for text in cells if not stands_for_number(text)]
    if not any(map(FRACTION.fullmatch, texts)):
        return False
    words = [text for text in texts if any_number(text) is None]
    dated = len(dated_numbers(words))
    return dated > 0 and not too_many_words(len(words) - dated, len(texts) - len(words) + dated)
