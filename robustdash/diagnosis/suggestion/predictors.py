"""Each predictor as the search sees it: whether it is a setting of the design, and what forms it may take."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.formula.terms import LEVELS, NATURAL_SPLINE, POLYNOMIAL, Formula, Part
from robustdash.diagnosis.suggestion.observer import Observer
from robustdash.diagnosis.suggestion.readings import logarithm

# A number may be taken as a category if it has at most so many values, and this share of its rows repeat one.
MOST_VALUES, REPEATED = 40, 0.9
# With at most so many values it is a setting of the design, like any category.
MOST_SETTINGS = 6
# The curves that are tried, with their numbers of columns.
CURVES = ((POLYNOMIAL, 2), (NATURAL_SPLINE, 4), (NATURAL_SPLINE, 7))
# A curve needs so many distinct values, and so many rows, for each of its columns.
VALUES_PER_COLUMN, ROWS_PER_COLUMN = 2, 6
# A curve is tried in the logarithm of a column too, if its greatest value is so many times its least.
WIDE_RANGE = 20


@dataclass(frozen=True)
class Predictor:
    value_count: int
    is_category: bool  # So is a number that has only two values.
    is_setting: bool  # whether it sorts the rows into cells, as the design of a study does
    # The forms that its own effect may take, the simplest first. There are none if it must stay as stated.
    forms: tuple[Part, ...]

    def straight(self, part: Part) -> Part:
        """The part without any curve."""
        return part if self.is_category else Part(part.expression)


def is_replicated(counts: np.ndarray, most: int = MOST_VALUES) -> bool:
    """Whether a column has at most so many values, and nearly every row repeats one. `counts` has each value's rows."""
    return len(counts) <= most and bool(counts[counts > 1].sum() >= REPEATED * counts.sum())


def _forms(observer: Observer, part: Part, counts: np.ndarray, keeps_scale: bool) -> Iterator[Part]:
    raw, inners = observer.book.known.numbers(part.column), [part.expression]
    yield part
    if part.expression.is_column and not keeps_scale and (log := logarithm(part.column, raw)):
        yield Part(log)
        inners += [log] if raw.max() >= WIDE_RANGE * raw[raw > 0].min() else []
    for basis, size in CURVES:
        if len(counts) >= VALUES_PER_COLUMN * size and counts.sum() >= ROWS_PER_COLUMN * size:
            yield from (Part(inner, basis, size) for inner in inners)
    if is_replicated(counts) and len(np.unique(raw)) <= MOST_VALUES:
        yield Part(part.expression, LEVELS)


def predictors_of(
    observer: Observer, formula: Formula, labels: Collection[str], fixed_scales: Collection[str]
) -> dict[str, Predictor]:
    """The formula's predictors by name. The `labels` may name subjects, and the user has chosen the `fixed_scales`."""
    found, mentions = {}, [name for part in formula.parts for name in part.expression.mentions]
    for part in formula.parts:
        name, is_category = part.column, observer.book.is_category(part)
        if is_category:
            counts = np.bincount(observer.cases.levels(name).codes)
        else:
            counts = np.unique(observer.book.values(part.expression, observer.cases), return_counts=True)[1]
        is_category |= len(counts) <= 2
        # A column that the user has given a curve, or several forms, is left as it is.
        is_simple = (
            formula.has((part,))
            and not part.basis
            and mentions.count(name) == len(part.expression.mentions) == 1
        )
        is_free = is_simple and not (is_category or name in labels)
        forms = tuple(_forms(observer, part, counts, name in fixed_scales)) if is_free else ()
        found[name] = Predictor(
            len(counts), is_category, is_category or is_replicated(counts, MOST_SETTINGS), forms
        )
    return found
