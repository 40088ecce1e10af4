"""How people spell one number, and how they spell "missing"."""

import math
import re
import unicodedata
from typing import NamedTuple

# MISSING_TEXT means "missing" in any column. MISSING_NUMBER does so only among numbers, since a word such as
# "none" can be a level of a category.
MISSING_TEXT = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "\\N")
MISSING_NUMBER = {word.lower() for word in MISSING_TEXT} | {
    *("", ".", "..", "...", "…", "-", "--", "---", "–", "—", "−", "?", ":", "*"),
    *("n.a.", "n.a", "n/d", "nd", "n.d.", "k.a.", "none", "nil", "missing", "unknown", "(blank)"),
    *("not available", "no data"),
}
SPREADSHEET_ERROR = r"#[A-ZÄÖÜ¡¿/0_]{2,12}[!?]|#N/?[AVBD]|#{3,}|Err:\d+"
# Besides such errors, this matches a limit such as <0.5, infinity, and Stata's missing values such as .a.
STAND_IN = re.compile(rf"{SPREADSHEET_ERROR}|(?i:[<>≤≥]=? ?-?[\d.,]+|[-+]?inf(inity)?|\.[a-z])")

CURRENCY = r"(?:US|AU?|CA?|NZ|HK|R)?\$|[€£¥₹₩₽₺₪₫฿₴₦₱¢]|USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|SEK|NOK|DKK|PLN"
UNITS = r"%|‰|°[CF]?|[kmμ]?g|[kcmμn]?m[23]?|[md]?[lL]|lbs?|oz|ft|mph|km/h|m/s|ms|sec|min|kWh?|k?Hz|ppm"
MONEY = rf"{CURRENCY}|kr\.?|zł|Kč|Ft|円|元"
NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{CURRENCY}|%)? ?(?P<inner_sign>[-+]?)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?P<last_sign>-?) ?(?P<after>{MONEY}|{UNITS})?"
)


def _digits(decimal: str, group: str) -> re.Pattern[str]:
    """The pattern for a number's digits, with this decimal mark and this mark between groups of digits."""
    thousands = rf"[1-9]\d{{0,2}}(?P<mark>[{group}' ])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?:\d*|{thousands}{lakhs})(?:[{decimal}]\d*)?")


# No text with more characters than this is a number. The largest float has 309 digits.
LONGEST_NUMBER = 400
SIMPLE = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")
# For each decimal mark, these give the pattern for the digits, and the translation that lets `float` read them.
DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}
WITHOUT_GROUPS = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
PLAIN_SIGNS = str.maketrans("−–‐‒’٫", "----'.")


class Number(NamedTuple):
    value: float
    unit: str  # a percent or currency sign, or a unit of measure
    grouped: bool  # written with thousands separators
    accounting: bool  # negative by brackets or a trailing minus


def parse_number(text: str, decimal: str) -> Number | None:
    """The number that a text such as "$1,200.50" or "(4)" spells under this decimal mark, or None."""
    if len(text) > LONGEST_NUMBER:
        return None
    if not text.isascii():
        # NFKC mends full-width digits and odd spaces, but would also turn 10² into 102.
        if any(char.isdigit() and not char.isdecimal() for char in text.replace("m²", "").replace("m³", "")):
            return None
        text = unicodedata.normalize("NFKC", text).translate(PLAIN_SIGNS)
    text = text.strip().removeprefix("'")
    bracketed = "(" in text[:3] and text.endswith(")")
    match = NUMBER.fullmatch(text[:-1].replace("(", "", 1) if bracketed else text)
    if not match or not DIGITS[decimal].fullmatch(match["digits"]):
        return None
    signs = match["sign"] + match["inner_sign"] + match["last_sign"] + "-" * bracketed
    digits = match["digits"].translate(WITHOUT_GROUPS[decimal])
    value = float(digits + (match["exponent"] or ""))
    if len(signs) > 1 or (match["before"] and match["after"]) or not math.isfinite(value):
        return None
    unit, grouped = match["before"] or match["after"] or "", len(digits) < len(match["digits"])
    accounting = bracketed or bool(match["last_sign"])
    return Number(-value if signs == "-" else value, unit, grouped, accounting)


def any_number(text: str) -> float | None:
    """The value under either decimal mark, for judging a file's layout before the mark is known."""
    if SIMPLE.fullmatch(text):
        return float(text)
    number = parse_number(text, ".") or parse_number(text, ",")
    return number.value if number else None


def stands_for_number(text: str) -> bool:
    """Whether a cell is one of the things that people put where they have no number."""
    text = text.strip()
    return text.lower() in MISSING_NUMBER or bool(STAND_IN.fullmatch(text))


def may_be_mistyped(text: str) -> bool:
    """Whether a cell that is no number was meant as one. "refused", "<0.5" and "10+" were not."""
    return any(map(str.isdigit, text)) and not (stands_for_number(text) or text.endswith("+"))


def one_number_in(text: str) -> float | None:
    """The number in a phrase such as "5 or more" or "mehr als 5", if it has just one, and that is whole."""
    found = re.fullmatch(r"\D*?(\d{1,9})\D*", text)
    return float(found[1]) if found else None
