"""Text in any encoding to UTF-8."""

import codecs
import re
import unicodedata

from robustdash.errors import DataError
from robustdash.tables.wording import quote

# UTF-32 comes first, because its mark begins with that of UTF-16.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
OTHER_PAGES = (
    "cp1251",
    "cp932",
    "cp949",
    "gb18030",
    "cp950",
    "euc_jp",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
)
# The letters beyond ASCII that one language, or a family of them, uses together.
ALPHABETS = (
    "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœ",
    "áéíóúýþæöð",
    "ąćęłńóśźż",
    "áäčďéěíĺľňóôřšťúůýžćđ",
    "áéíóöőúüű",
    "ăâîşţ",
    "çğıöşüâİ",
    "ąčęėįšųūžāēģīķļņ",
)
SIGNS = "€£¥°µ±§©®×–—‘’“”„«»…‰²³·\u00a0"
FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][\x40-\x7b\x7d-\xff ]{0,200}")
CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str, list[str]]:
    """The text as UTF-8 without byte-order mark, the encoding that it had, and notes."""
    guessed = encoding is None
    notes: list[str] = []
    encoding = encoding or _unicode_encoding(data)
    if encoding is None or codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        _refuse_binary(data)
        data = data.removeprefix(codecs.BOM_UTF8)
        if _is_utf8(data):
            return _without_padding(data), encoding or "utf-8", notes
        text = data.decode(errors="surrogateescape")
        if encoding or _is_mostly_utf8(text):
            text = re.sub("[\udc80-\udcff]", lambda bad: _western(bad[0]), text)
            notes.append("Some characters aren't valid UTF-8, and were read as Western European (cp1252).")
            return _without_padding(text.encode()), encoding or "utf-8", notes
        encoding = _code_page(data)
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
        data = text.encode()
    except UnicodeError as error:
        raise DataError(
            f"The file isn't valid {encoding} text. Choose another encoding, or save it again as UTF-8."
        ) from error
    _refuse_binary(data)
    if guessed and not encoding.startswith("utf"):
        start = max(0, next(re.finditer(r"[^\x00-\x7f]|$", text)).start() - 15)
        example = re.search(r"\w*[^\x00-\x7f]+\w*", text[start : start + 60])
        notes.append(
            f"The file isn't UTF-8, and was read as {encoding}. "
            f"If {quote(example[0] if example else '')} looks wrong, choose another encoding."
        )
    return _without_padding(data), encoding, notes


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of every ASCII character.
    even, odd, pairs = data[0:4000:2].count(0), data[1:4000:2].count(0), min(len(data), 4000) // 2
    if max(even, odd) > pairs / 2 and min(even, odd) <= pairs / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _is_mostly_utf8(text: str) -> bool:
    """Legacy text is seldom valid UTF-8 by chance, and then gives no letters of a Latin alphabet."""
    foreign = "".join(
        match[0] for match, _ in zip(re.finditer(r"[^\x00-\x7f]", text), range(5000), strict=False)
    )
    good = re.sub("[\udc80-\udcff]", "", foreign)
    return len(good) >= (len(foreign) - len(good)) * (1 if max(good, default="") < "\u0180" else 4)


def _western(escaped: str) -> str:
    return escaped.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _refuse_binary(data: bytes) -> None:
    start = data[:4000]
    if len(CONTROL.findall(start)) > max(2, len(start) / 50):
        raise DataError("This isn't a kind of file that can be read as a table. Save it as CSV or xlsx.")


def _without_padding(data: bytes) -> bytes:
    """Fixed-width exports pad with NULs, and DOS ends a file with Ctrl-Z."""
    return (data.replace(b"\0", b"") if b"\0" in data else data).removesuffix(b"\x1a")


def _code_page(data: bytes) -> str:
    # Only words with foreign letters tell anything; the numbers around them mislead a detector.
    start = max(0, next(re.finditer(rb"[\x80-\xff]", data)).start() - 30)
    words = list(dict.fromkeys(FOREIGN_WORD.findall(data, start, start + 2_000_000)))[:300]
    sample = b" ".join(words)
    pages = [page for page in LATIN_PAGES + OTHER_PAGES if _decodes(sample, page)]
    latin = {page: _latin_share(sample.decode(page)) for page in pages if page in LATIN_PAGES}
    ranked = sorted(latin, key=lambda page: -latin[page])
    if latin[ranked[0]] < 0.7:
        from charset_normalizer import from_bytes

        others = [page for page in pages if page in OTHER_PAGES]
        if others:
            ranked = [match.encoding for match in from_bytes(sample, cp_isolation=others)] + ranked
    return next(page for page in ranked if _decodes(data, page))


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _latin_share(text: str) -> float:
    """The share of the foreign characters that make sense, in the best-fitting Latin alphabet."""
    letters, signs, count = [], 0, 0
    for match in re.finditer(r"[^\x00-\x7f]+", text):
        run, before, after = (
            match[0],
            text[match.start() - 1 : match.start()],
            text[match.end() : match.end() + 1],
        )
        count += len(run)
        inside = before.isalpha() and after.isalpha()
        if len(run) > 4 or (len(run) > 2 and not (before + after).strip()):
            continue
        for previous, char in zip((before or " ") + run, run, strict=False):
            if char in SIGNS:
                signs += len(run) < 3 and (not inside or char in "’–—\u00a0µ")
            elif unicodedata.category(char) == "Ll" or not previous.islower():
                letters.append(char if char == "İ" else char.lower())
    return (signs + max(sum(letter in alphabet for letter in letters) for alphabet in ALPHABETS)) / count
