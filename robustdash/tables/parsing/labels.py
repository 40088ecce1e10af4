"""Numbers that a statistics package gives labels: the points of a scale, or the names of categories."""

import re

import numpy as np

from robustdash.tables.cells import RawColumn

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
    points = sorted(
        code
        for code in column.labels
        if code not in unanswered and not any(low <= code <= high for low, high in column.missing_ranges)
    )
    if len(points) < FEWEST_POINTS or column.measure == "nominal":
        return False
    if column.measure in ("scale", "ordinal"):
        return True
    ends = [column.labels[points[0]], column.labels[points[-1]]]
    return bool((np.diff(points) == 1).all()) and all(map(SCALE_END.search, ends))
