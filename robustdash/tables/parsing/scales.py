"""Rating scales: numbers to which a statistics package gives labels, and points that a survey tool writes as text.

Such text may be "(1) not at all", "(2)" and so on, or "6" and "7 = completely".
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robustdash.tables.cells import RawColumn, may_hold, text_bytes
from robustdash.tables.parsing.flags import NUMBER_BYTES
from robustdash.tables.parsing.spelling import any_number, one_number_in, stands_for_number
from robustdash.wording import listing, quote

# A scale has at least this many points. Two labelled values are a category, whatever the file declares.
FEWEST_POINTS = 3
SCALE_END = re.compile(
    r"(?i)\b((dis)?agree|never|always|poor|excellent|(dis|un)?satisfied|(un)?likely|very|extremely|strongly"
    r"|not at all|completely)\b"
)
NO_ANSWER = re.compile(
    r"(?i)\W*(don.?t know|do not know|dk|refus(ed|al)|no (answer|response)|not (applicable|asked|answered|stated)"
    r"|inapplicable|n/?a|missing|prefer not to \w+|wei(ß|ss) nicht|keine angabe)(\W*|\s*/.*)"
)

# A label begins with two letters, or with a word of one letter and then another word.
LABEL = r"[^\W\d_]{2}.*?|[^\W\d_] [^\W\d_].*?"
BRACKETED = re.compile(rf"\((\d\d?)\)(?: +({LABEL}))?")
LABELLED = (re.compile(rf"(\d\d?) *[-–=:] *({LABEL})"), re.compile(rf"(\d\d?) \(({LABEL})\)"))
# The empty group stands for the label, so that every pattern gives a number and a label.
PLAIN = re.compile(r"(\d\d?)()")
# A column with more distinct cells than this is no rating scale.
MOST_SPELLINGS = 40
# This many rows are looked at first, which rules most columns out.
GLANCE = 200
# This share of the cells must be points of the scale. The others may be typing errors.
USUAL_SHARE = 0.9
# Larger numbers in brackets, with no labels, are more likely an accountant's losses than answers.
LARGEST_UNLABELLED = 10
IN_BRACKETS = "read as points on a scale, so (2) is 2, and not −2."
WITH_WORDS = "read as points on a scale, and the words beside a number as its label."


def no_answers(column: RawColumn) -> list[float]:
    """Codes such as 9 for "don't know", which lie beyond the scale's ends and aren't points on it."""
    codes = [code for code, label in column.labels.items() if NO_ANSWER.fullmatch(label)]
    points = [code for code in column.labels if code not in codes]
    return [code for code in codes if not points or not min(points) < code < max(points)]


def is_scale(column: RawColumn) -> bool:
    """Whether the labelled numbers are points on a scale, and not the codes of a category.

    SPSS declares which. Stata and R don't, so there the codes must be consecutive, and the labels at both
    ends must read like those of a scale.
    """
    unanswered = no_answers(column)
    answers = [code for code in sorted(column.labels) if code not in unanswered]
    points = [code for code in answers if not any(low <= code <= high for low, high in column.missing_ranges)]
    if len(points) < FEWEST_POINTS or column.measure == "nominal":
        return False
    if column.measure in ("scale", "ordinal"):
        return True
    ends = [column.labels[points[0]], column.labels[points[-1]]]
    return bool((np.diff(points) == 1).all()) and all(map(SCALE_END.search, ends))


def _points(counts: Counter[str], patterns: tuple[re.Pattern[str], ...]) -> dict[str, tuple[int, str]]:
    """The number and any label of each spelling, if nearly all cells fit one of the patterns."""
    points = {}
    for text in counts:
        for pattern in patterns:
            if found := pattern.fullmatch(" ".join(text.split())):
                points[text] = int(found[1]), found[2] or ""
    return points if sum(counts[text] for text in points) >= USUAL_SHARE * counts.total() else {}


def _are_answers(points: dict[str, tuple[int, str]], counts: Counter[str], dashes: int) -> bool:
    """Whether numbers in brackets, with no labels, are answers and not an accountant's negative amounts.

    Any number outside brackets suggests accounts, and so do many `dashes`, which stand there for nil.
    """
    has_other_numbers = any(any_number(text) is not None for text in counts if text not in points)
    numbers = {number for number, _ in points.values()}
    suggests_accounts = has_other_numbers or dashes >= counts.total()
    return len(numbers) > 1 and max(numbers) <= LARGEST_UNLABELLED and not suggests_accounts


def _scale(counts: Counter[str], dashes: int) -> dict[str, tuple[int, str]]:
    """The number and any label of each spelling, or an empty dictionary if the cells are no rating scale."""
    points = _points(counts, (BRACKETED,))
    if points and not any(label for _, label in points.values()):
        return points if _are_answers(points, counts, dashes) else {}
    points = points or _points(counts, (PLAIN, *LABELLED))
    labelled = {text: number for text, (number, label) in points.items() if label}
    # With a label on every value, it may well be a category, such as "(1) male".
    if len(labelled) in (0, len(points)) or len(set(labelled.values())) < len(labelled):
        return {}
    # A label is on nearly every cell of its value, and a remark such as "5 (approx)" is not.
    is_remark = any(counts[str(number)] > counts[text] for text, number in labelled.items())
    return {} if is_remark else points


def with_scale_points(column: RawColumn) -> RawColumn:
    """The column with `bare` and `labels` set, if it holds such a scale."""
    cells = column.cells
    if (
        column.bare is not None
        or not column.is_text
        or column.is_category
        or len(pc.unique(cells[:GLANCE])) > MOST_SPELLINGS
    ):
        return column
    if not may_hold(cells, "(-–=:"):
        return column
    tally = pc.value_counts(cells)
    if len(tally) > MOST_SPELLINGS:
        return column
    counts = {each["values"]: each["counts"] for each in tally.to_pylist()}
    filled = Counter({text: n for text, n in counts.items() if not stands_for_number(text)})
    dashes = sum(n for text, n in counts.items() if text.strip() in ("-", "–"))
    points = _scale(filled, dashes)
    if not points:
        return column
    numbers = pa.array([str(points[text][0]) if text in points else text for text in counts], pa.string())
    bare = numbers.take(pc.index_in(cells, tally.field("values")))
    remark = IN_BRACKETS if "(" in {text.strip()[0] for text in points} else WITH_WORDS
    labels = {float(number): label for number, label in points.values() if label}
    return replace(column, bare=bare, bare_remarks=[remark], labels=labels, measure="points")


def with_open_ends(column: RawColumn) -> RawColumn:
    """The column with `bare` set, if it holds whole numbers that end in an answer such as "5 or more".

    The words may be in any language. Such an answer is repeated, and its number is the next beyond all the others.
    """
    cells = column.cells
    if column.bare is not None or not column.is_text or column.is_category:
        return column
    if (
        not bytes(text_bytes(cells)).translate(None, NUMBER_BYTES.replace(b"+", b""))
        or len(pc.unique(cells[:GLANCE])) > GLANCE / 2
    ):
        return column
    tally = pc.value_counts(cells)
    if len(tally) > GLANCE:
        return column
    counts = {each["values"]: each["counts"] for each in tally.to_pylist()}
    plain = [int(text) for text in counts if text.strip().isdecimal() and len(text) < GLANCE]
    words = [text for text in counts if not stands_for_number(text) and any_number(text) is None]
    if len(plain) < FEWEST_POINTS or not 0 < len(words) <= 2:
        return column
    numbers = {text: one_number_in(text) for text in words if counts[text] >= FEWEST_POINTS}
    ends = {text: int(each) for text, each in numbers.items() if each in (min(plain) - 1, max(plain) + 1)}
    labels = {float(each): re.sub(r"\d+", "", text).strip() for text, each in ends.items()}
    is_a_point = any(NO_ANSWER.fullmatch(label) for label in labels.values()) or any(
        pattern.fullmatch(text) for text in ends for pattern in (BRACKETED, *LABELLED)
    )
    if not 0 < len(labels) == len(ends) or is_a_point:
        return column
    bare = pa.array([str(ends.get(text, text)) for text in counts], pa.string())
    remark = f"{listing([f'{quote(text)} is read as {each}' for text, each in ends.items()])}, at the end of its scale."
    return replace(column, bare=bare.take(pc.index_in(cells, tally.field("values"))), bare_remarks=[remark])
