"""The columns that may name the subjects of a regression."""

import re

import numpy as np

from robustdash.diagnosis.plan.coding import Cases
from robustdash.diagnosis.plan.dates import names_a_time
from robustdash.diagnosis.plan.roles import is_whole
from robustdash.diagnosis.plan.subjects import names_a_subject
from robustdash.estimators.arrays import Floats
from robustdash.tables.column import is_numeric

# Subjects number at least the first of these, or the second if only the data suggest that they are subjects.
FEWEST_NAMED, FEWEST_UNNAMED = 5, 8
# They average at least this many rows.
ROWS_PER_SUBJECT = 2
# Whole numbers may be mere labels if they use at least this share of the numbers in their range, and a polynomial of
# this degree in them explains less than this share of the variation among their levels' means.
NUMBERING, DEGREE, SMOOTH = 0.5, 4, 0.6
# Any other whole numbers may be labels only if each occurs at least so often.
FEWEST_OF_EACH = 3
NUMBERED_LABEL = re.compile(r"\D{0,20}\d+")
MOST_SUBJECTS_TRIED = 3
# The first so many rows can show that a column has too few repeats, which spares reading the rest.
FIRST_ROWS = 5000


def _is_numbering(numbers: Floats, y: Floats) -> bool:
    distinct, codes = np.unique(numbers, return_inverse=True)
    if len(distinct) < NUMBERING * (np.ptp(distinct) + 1) and np.bincount(codes).min() < FEWEST_OF_EACH:
        return False
    means = np.bincount(codes, y) / np.bincount(codes)
    terms = np.vander((distinct - distinct.mean()) / distinct.std(), DEGREE + 1)
    left = means - terms @ np.linalg.lstsq(terms, means)[0]
    return bool(left.var() > (1 - SMOOTH) * means.var())


def possible_subjects(
    cases: Cases, offered: list[str], guessed: tuple[str, ...], ranks: Floats
) -> dict[tuple[str, ...], bool]:
    """The likeliest subjects, those with the most levels first, and for each whether it plainly is one.

    That is so if its name or its labels say so. `guessed` is the subject of the plain checks, and `ranks` are the
    response's.
    """
    found = {}
    for names in dict.fromkeys([*((name,) for name in offered), *filter(None, [guessed])]):
        name, cells = names[0], cases.frame[names[0]]
        is_number = len(names) == 1 and is_numeric(cells)
        if (is_number and not is_whole(cases.numbers(name)[:FIRST_ROWS])) or cells.dtype.kind == "M":
            continue
        if len(names) == 1 and names_a_time(name):
            continue
        levels = cases.levels(*names).levels
        if not FEWEST_NAMED <= len(levels) <= len(cases.rows) / ROWS_PER_SUBJECT:
            continue
        is_many = len(levels) >= FEWEST_UNNAMED
        is_numbered = is_many and not is_number and all(map(NUMBERED_LABEL.fullmatch, levels))
        is_named = len(names) == 1 and names_a_subject(name)
        could_be = is_many and (not is_number or _is_numbering(cases.numbers(name), ranks))
        if is_named or names == guessed or could_be:
            # A few sites or schools that are named in words do better as the category that they are already.
            found[names] = is_numbered or (is_named and (is_many or is_number))
    finest = sorted(found, key=lambda names: (not found[names], -len(cases.levels(*names).levels), names))
    return {names: found[names] for names in finest[:MOST_SUBJECTS_TRIED]}
