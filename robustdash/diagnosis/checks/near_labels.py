"""Which labels of a column are variants of a commoner one, going by their forms and their counts.

A variant is another *form* of the label (in case, accents or spaces), its initial, or a *slip* of the
fingers. `variants_among` finds all three, and spellings.py makes the problems. A *lone* label is in
fewer than `FEWEST_ALIKE` rows.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from rapidfuzz import distance

from robustdash.diagnosis.checks.near_words import near_words
from robustdash.diagnosis.checks.thresholds import FEWEST_ALIKE

# A variant is rare if it has at most this share of the right label's rows. A slip must be rare.
RARE = 0.2
# A sure slip has at most this share.
VERY_RARE = 0.05
# In labels with fewer letters, case may matter, as in the genotypes Aa and AA, and one letter makes another word.
FEWEST_LETTERS = 4
# Among words with fewer letters, such as "male" and "mole", a near miss may be chance.
SURE_LETTERS = 6
# These are shares of the rows that have lone labels. Above the first, as with towns or surnames, a lone label
# is nothing odd, and only plain slips count. Above the second, no slip is sure.
MOST_IN_LONE_LABELS, FEW_IN_LONE_LABELS = 0.1, 0.03
# If more than this share of the labels look like slips, they may be IDs that differ by design.
MOST_SUSPECTS = 0.25
# An initial may stand for a label only in a column with at most this many longer labels.
FEW_LEVELS = 6
VOWELS = "aeiou"
KEYBOARD = ("qwertyuiop", "asdfghjkl", "zxcvbnm")
ACCENTS = re.compile("[\u0300-\u036f]")
# Spaces and punctuation between two letters, and a full stop at the end.
JOINERS = re.compile(r"(?<=[^\W\d_])[\s_.-]+(?=[^\W\d_])|\.$")
PAIRS = re.compile(r"(?:(\w)\1)+")
LETTERS = re.compile(r"[^\W\d_]+")
WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])|\d+|\S")  # A capital starts a word, as in "GasA".
# Two words that differ only in these parts, such as "hypertension" and "hypotension", are both meant.
CONTRASTS = re.compile("hyper|hypo|inter|intra|north|south|east|west|micro|macro|^in|^ex")
# So are two that differ only by one of these prefixes, such as "typical" and "atypical".
OPPOSITES = re.compile("(un|in|im|ir|il|non|dis|ab|a|fe|de|re|wo)-?")


class Variant(NamedTuple):
    """What a label was meant to be, and whether that is sure."""

    right: str
    sure: bool


def _letters(label: str) -> int:
    return sum(map(str.isalpha, label))


def _in_lone_labels(counts: Counter[str], ignored: Container[str] = ()) -> int:
    """How many rows have a lone label, other than the `ignored` ones."""
    return sum(count for label, count in counts.items() if count < FEWEST_ALIKE and label not in ignored)


def _are_names(counts: Counter[str]) -> bool:
    """Whether most rows have a label of their own, or nearly so."""
    return 2 * _in_lone_labels(counts) > counts.total()


def _has_a_plain_case(label: str) -> bool:
    """Whether the label's case may be a mere matter of style, as that of "mPa" or "Bb/EE" is not.

    It isn't if a capital stands within a word, or if the letters come in pairs and so spell no word at all.
    """
    words = LETTERS.findall(label)
    is_paired = PAIRS.fullmatch("".join(words).casefold())
    return not is_paired and all(word in (word.lower(), word.upper(), word.capitalize()) for word in words)


def _case_matters(forms: list[str], counts: Counter[str]) -> bool:
    """Whether these forms of one label are a notation in which case has a meaning, as it has in genotypes.

    Two usual forms then have a case that is not plain. One is enough if the column has no other label.
    """
    usual = [form for form in forms if counts[form] >= FEWEST_ALIKE and not _has_a_plain_case(form)]
    notations = {tuple(form.split()) for form in usual}
    is_mixed = min(map(counts.__getitem__, forms)) >= FEWEST_ALIKE
    return len(notations) > 1 or (bool(usual) and is_mixed and len(forms) == len(counts))


def _as_variant(form: str, right: str, counts: Counter[str], among_names: bool) -> Variant | None:
    """`form` as a variant of `right`, which differs only in form, or None if both may be meant.

    Two names may well differ in no more than their form, whereas two levels of a category hardly would.
    """
    is_rare = counts[form] <= RARE * counts[right]
    if form.split() == right.split():
        return Variant(right, True)
    # A case that is not plain was chosen on purpose, unless the form is a rare slip or has lost it.
    may_be_meant = not _has_a_plain_case(right) and not (is_rare and _has_a_plain_case(form))
    may_be_meant |= not _has_a_plain_case(form) and not is_rare
    if _letters(form) < FEWEST_LETTERS:
        is_clear = counts[form] <= VERY_RARE * counts[right] and len(form) > 2 and not may_be_meant
        return Variant(right, is_clear) if is_rare else None
    only_in_case = form.casefold().split() == right.casefold().split()
    if among_names and counts[right] == 1:
        return Variant(right, False) if only_in_case and " " in form else None
    return Variant(right, (only_in_case or is_rare) and not may_be_meant)


def _bare(label: str) -> str:
    """The label without its case, its accents, and what joins its words."""
    letters = unicodedata.normalize("NFD", " ".join(label.casefold().split()))
    return JOINERS.sub("", ACCENTS.sub("", letters))


def _case(label: str) -> tuple[bool, bool]:
    return label.islower(), label.isupper()


def _alike(counts: Counter[str], key: Callable[[str], str]) -> list[list[str]]:
    """The sets of two or more labels that have the same key."""
    by_key: dict[str, list[str]] = {}
    for label in counts:
        by_key.setdefault(key(label), []).append(label)
    return [forms for forms in by_key.values() if len(forms) > 1]


def _in_form(counts: Counter[str]) -> dict[str, Variant]:
    """Labels that are the same but for case, accents, spaces or what joins their words."""
    alike = _alike(counts, _bare)
    if any(_case_matters(forms, counts) for forms in alike):
        alike = _alike(counts, lambda label: " ".join(label.split()))
    cases, among_names = Counter(map(_case, counts)), _are_names(counts)
    variants: dict[str, Variant] = {}
    for forms in alike:
        # Of forms that are about as common, the right one is written as the column's other labels are.
        common = [form for form in forms if 2 * counts[form] >= max(map(counts.__getitem__, forms))]
        right = min(common, key=lambda form: (-cases[_case(form)], -counts[form], len(form), form))
        for form in forms:
            if form != right and (found := _as_variant(form, right, counts, among_names)):
                # A column is hardly meant to have a single label, so its common forms may be its levels.
                may_be_a_level = len(forms) == len(counts) and counts[form] > RARE * counts[right]
                variants[form] = Variant(right, found.sure and not may_be_a_level)
    return variants


def _initials(counts: Counter[str]) -> dict[str, Variant]:
    """Rare letters that stand for just one of the labels, such as a few "F" among "Female" and "Male"."""
    words, variants = [label for label in counts if len(label) > 1], {}
    if len(words) > FEW_LEVELS:
        return {}
    for letter in (label for label in counts if len(label) == 1 and label.isalpha()):
        meant = [word for word in words if _letters(word) > 2 and word[0].casefold() == letter.casefold()]
        if len(meant) == 1 and counts[letter] <= RARE * counts[meant[0]]:
            variants[letter] = Variant(meant[0], False)
    return variants


def _are_both_meant(word: str, meant: str) -> bool:
    """Whether two near words are opposites, such as "typical" and "atypical"."""
    short, long = sorted((word, meant), key=len)
    has_a_prefix = long.endswith(short) and OPPOSITES.fullmatch(long[: -len(short)])
    return bool(has_a_prefix) or CONTRASTS.sub("|", word) == CONTRASTS.sub("|", meant)


def _slips_of_words(rare: Iterable[str], common: Iterable[str], rows: Counter[str]) -> dict[str, list[str]]:
    """For each of the `rare` words, the `common` ones that it may be a slip for. `rows` counts the rows with each."""
    rights = [word for word in dict.fromkeys(common) if word.isalpha() and len(word) >= FEWEST_LETTERS]
    slips: dict[str, list[str]] = {}
    peers: Counter[str] = Counter()  # for each common word, how many near ones are too common to be slips
    for word, meant in near_words(
        [word for word in dict.fromkeys([*rare, *rights]) if word.isalpha()], rights
    ):
        if rows[word] > RARE * rows[meant] and rows[word] >= FEWEST_ALIKE:
            peers[meant] += 1
        elif not _are_both_meant(word, meant):
            slips.setdefault(word, []).append(meant)
    # Words that mostly have peers are codes, such as the plots of a layout, in which every letter counts.
    if len(peers) > FEWEST_ALIKE and 2 * sum(rows[word] for word in peers) > sum(
        rows[word] for word in rights
    ):
        return {}
    return {word: [each for each in meants if peers[each] < 2] for word, meants in slips.items()}


def _may_be_another_word(word: str, meant: str) -> bool:
    """Whether a word that is one edit from `meant` may be a true word.

    True words often differ in one letter (nitrite, nitrate), in their ending (Indian, Indiana; Christian,
    Christina), or in the order of two soft sounds (Kirsten, Kristen). But a consonant within the word that is
    replaced by its neighbour on the keyboard looks like a slip.
    """
    place = distance.Prefix.similarity(word, meant)
    if sorted(word) == sorted(meant):
        return place == len(meant) - 2 or set(word[place : place + 2]) <= set(VOWELS + "r")
    if distance.Hamming.distance(word, meant) != 1:
        return False
    if word[:-1] == meant[:-1]:
        return True
    two_letters = word.ljust(place + 1)[place] + meant.ljust(place + 1)[place]
    are_neighbours = any(two_letters in keys or two_letters[::-1] in keys for keys in KEYBOARD)
    return set(two_letters) <= set(VOWELS) or not are_neighbours


def _near_misses(counts: Counter[str]) -> Iterator[tuple[str, tuple[str, str, str]]]:
    """Yield each rare label that differs from a common one only by a slip in one word.

    With it come the commonest such label, and the word that differs, as typed and as meant.
    """
    by_count = sorted(counts, key=lambda label: (-counts[label], label))
    words = {label: tuple(word.casefold() for word in WORD.findall(label)) for label in by_count}
    rare = [label for label in by_count if counts[label] <= RARE * counts[by_count[0]]]
    common = {words[label]: label for label in by_count[::-1] if counts[by_count[-1]] <= RARE * counts[label]}
    rows: Counter[str] = Counter()
    for label, own in words.items():
        for word in set(own):
            rows[word] += counts[label]
    slips = _slips_of_words((word for label in rare for word in words[label]), chain(*common), rows)
    for label in rare:
        own = words[label]
        near = [
            (right, word, meant)
            for k, word in enumerate(own)
            for meant in slips.get(word, ())
            if (right := common.get((*own[:k], meant, *own[k + 1 :])))
            and counts[label] <= RARE * counts[right]
        ]
        if near:
            yield label, min(near, key=lambda each: (-counts[each[0]], each))


def _mistyped(counts: Counter[str]) -> dict[str, Variant]:
    """The labels that are slips of a commoner one. Among names, none are looked for."""
    misses = {} if _are_names(counts) else dict(_near_misses(counts))
    in_lone_labels = _in_lone_labels(counts, misses)
    rights = {right for right, _, _ in misses.values()}
    if len(misses) > max(MOST_SUSPECTS * len(counts), 2 * len(rights) + 2):
        return {}
    variants = {}
    for label, (right, word, meant) in misses.items():
        is_one_slip = word[0] == meant[0] and distance.OSA.distance(word, meant) == 1
        # A plain slip is one edit after the first letter, and is either in a long word or a transposition.
        is_plain = is_one_slip and (len(meant) >= SURE_LETTERS or sorted(word) == sorted(meant))
        is_lone = counts[label] < FEWEST_ALIKE
        if in_lone_labels > MOST_IN_LONE_LABELS * counts.total() and not (is_plain and is_lone):
            continue
        if is_plain or is_lone:
            stands_out = in_lone_labels <= FEW_IN_LONE_LABELS * counts.total()
            is_very_rare = is_lone and counts[label] <= VERY_RARE * counts[right]
            is_sure = is_plain and stands_out and is_very_rare and not _may_be_another_word(word, meant)
            variants[label] = Variant(right, is_sure)
    return variants


def _in_first_words(counts: Counter[str]) -> dict[str, Variant]:
    """The labels whose first word is a slip. In names such as "toyota corolla", that word is a label of its own."""
    firsts: Counter[str] = Counter()
    for label, count in counts.items():
        firsts[label.partition(" ")[0]] += count
    if 2 * len(firsts) > len(counts) or _in_lone_labels(firsts) > MOST_IN_LONE_LABELS * counts.total():
        return {}
    slips = _mistyped(firsts)
    parts = {label: label.partition(" ") for label in counts}
    return {
        label: Variant(slips[first].right + space + rest, False)
        for label, (first, space, rest) in parts.items()
        if first in slips
    }


def variants_among(counts: Counter[str]) -> dict[str, Variant]:
    """Each label that is a variant, with what was meant. `counts` has the number of rows of every label."""
    variants, merged = _in_form(counts), counts.copy()
    for label, variant in variants.items():
        merged[variant.right] += merged.pop(label)
    slips = _initials(merged) | _in_first_words(merged) | _mistyped(merged)
    # A label's other forms follow it, so that no suggestion is itself a slip.
    return slips | {label: slips.get(each.right, each) for label, each in variants.items()}
