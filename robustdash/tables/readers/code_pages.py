"""Guess the legacy code page of text that isn't UTF-8.

A table has few words, too few for charset-normalizer to tell the Latin code pages apart. Those are judged
here by whether each word's letters belong to one language. Other scripts are left to the library,
unless every character is an everyday one of Japanese, Korean or Chinese.
"""

import re

LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850")
ALPHABET_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874"]
EAST_ASIAN_PAGES = ["cp932", "cp949", "gb18030", "cp950", "euc_jp"]
# This matches a Cyrillic word in lower case, in capitals, or with a capital first. The two-byte codes of East
# Asian text seldom fall into this pattern.
CASED_WORD = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]*|[\xa8\xc0-\xdf]+")
# The two-byte codes of the characters in daily use. Korean's lie within those of Chinese, so it goes first.
EVERYDAY_PAIRS = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
}
# These are the letters beyond ASCII that each language uses, and the weight that a match with it gets.
ALPHABETS = {
    "äöüßé": 1.0,  # German
    "àâæçèéêëîïôùûüÿœ": 1.0,  # French, Dutch
    "áéíñóúüç": 1.0,  # Spanish
    "àáâãçéêíóôõú": 1.0,  # Portuguese
    "àèéìòù": 1.0,  # Italian
    "åäæöøé": 1.0,  # Scandinavian
    "ąćęłńóśźż": 1.0,  # Polish
    "áčďéěíňóřšťúůýž": 1.0,  # Czech
    "çğıöşüâİ": 1.0,  # Turkish
    "áéíóöőúüű": 1.0,  # Hungarian
    "ăâîşţ": 1.0,  # Romanian
    "áäčďéíĺľňóôšťúýžćđ": 0.95,  # Slovak, Croatian
    "áéíóúýþæöð": 0.95,  # Icelandic
    "ąčęėįšųūžāēģīķļņ": 0.95,  # Baltic
    "àáâãäåæçèéêëìíîïñòóôõöøùúûüÿßœ": 0.95,  # any Western mix
}
SIGNS = "€£¥°µ±§©®×–—‘’“”„«»…‰²³·½¼ºª¿¡\u00a0"
SIGNS_WITHIN_WORDS = "’–—µ\u00a0"
# The guess rests on at most SAMPLE_WORDS words with foreign (non-ASCII) characters, from SAMPLE_BYTES of the
# file. Up to WORD_LENGTH plain letters before a foreign one count as part of its word.
WORD_LENGTH, SAMPLE_BYTES, SAMPLE_WORDS = 30, 2_000_000, 300
FOREIGN_TEXT = re.compile(rb"[A-Za-z]{0,%d}[\x80-\xff][\x40-\xff ]*" % WORD_LENGTH)
# A Latin code page is believed if this share of the foreign characters make sense in it.
SENSIBLE = 0.85
# A score above this means that charset-normalizer has recognised a language.
COHERENT = 0.3


def guess_code_page(data: bytes) -> str:
    """The likeliest code page in which all of `data` decodes. `data` must have a byte beyond ASCII."""
    # Only words with foreign letters tell anything; the numbers around them mislead a detector.
    start = max(0, next(re.finditer(rb"[\x80-\xff]", data)).start() - WORD_LENGTH)
    sample = b" ".join(
        list(dict.fromkeys(FOREIGN_TEXT.findall(data, start, start + SAMPLE_BYTES)))[:SAMPLE_WORDS]
    )
    latin = {page: _sensible_share(sample.decode(page)) for page in LATIN_PAGES if _decodes(sample, page)}
    ranked = sorted(latin, key=lambda page: -latin[page])
    mostly_latin = 2 * len(re.findall(rb"[A-Za-z]", sample)) > len(sample)
    if not mostly_latin and (latin[ranked[0]] < SENSIBLE or re.search(rb"[\x80-\xff]{5}", sample)):
        from charset_normalizer import from_bytes

        if all(map(CASED_WORD.fullmatch, re.findall(rb"[\x80-\xff]+", sample))):
            matches = from_bytes(sample, cp_isolation=ALPHABET_PAGES)
            # Without signs of a language, the commonest of these code pages is the best bet.
            ranked = [match.encoding for match in matches if match.coherence > COHERENT] + ["cp1251"] + ranked
        else:
            matches = from_bytes(sample, cp_isolation=ALPHABET_PAGES + EAST_ASIAN_PAGES)
            everyday = [page for page in EVERYDAY_PAIRS if _all_everyday(sample, page)]
            ranked = everyday + [match.encoding for match in matches] + ranked
    return next(page for page in ranked if _decodes(data, page))


def _all_everyday(sample: bytes, page: str) -> bool:
    """Whether the sample's two-byte codes are all everyday characters of this code page, and not too few."""
    pairs = re.findall(rb"(?s)[\x80-\xff].?", sample)
    return len(set(pairs)) >= 4 and all(re.fullmatch(EVERYDAY_PAIRS[page], pair) for pair in pairs)


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _sensible_share(text: str) -> float:
    """The share of the foreign characters that make sense in a Latin script."""
    words = [word for word in text.split(" ") if not word.isascii()]
    return sum(map(_sensible_characters, words)) / sum(not char.isascii() for char in text)


def _sensible_characters(word: str) -> float:
    """How many of the word's foreign characters are usual signs, or letters of one language."""
    if re.search(r"[^\x00-\x7f]{5}|^[^\x00-\x7f]{3,}$", word):
        return 0  # Latin scripts don't have so many foreign letters in a row.
    letters, signs = [], 0
    for before, char, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        if char in SIGNS:
            signs += char in SIGNS_WITHIN_WORDS or not (before.isalpha() and after.isalpha())
        elif not char.isascii() and not (char.isupper() and before.islower()):
            letters.append(char if char == "İ" else char.lower())
    return signs + max(weight * sum(char in known for char in letters) for known, weight in ALPHABETS.items())
