"""An exact linear relation among columns, such as a total, and the rows that break it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from robustdash.diagnosis.phrases import number
from robustdash.estimators.arrays import Floats, Indices

# A slope this near to 1 is left out of a formula.
LIKE_ONE = 1e-6
# A constant under this share of the terms' sizes is left out of a formula.
LIKE_ZERO = 1e-8


class ExactRule(Protocol):
    """What a `Relation` and a `Product` have in common."""

    @property
    def column(self) -> str: ...
    @property
    def names(self) -> tuple[str, ...]: ...
    @property
    def formula(self) -> str: ...
    @property
    def rounded(self) -> bool: ...
    @property
    def set_aside(self) -> str: ...

    def check(self, columns: Mapping[str, Floats]) -> "Breach": ...

    def mended(self, name: str, values: Floats, found: Floats, expected: Floats) -> Floats:
        """What one column's `values` would have to be, for rows that break the rule to keep it."""


def _term(size: float, name: str) -> str:
    return name if abs(size - 1) < LIKE_ONE else f"{number(size, size / 1e6)} × {name}"


@dataclass(frozen=True)
class Relation:
    """column = constant + Σ slope × part."""

    column: str
    parts: tuple[str, ...]
    slopes: tuple[float, ...]
    constant: float
    tolerance: float  # the most that a typical row may miss by, in the column's units
    # A row may miss by this much more for each unit that its values lie from `centres`.
    precision: float
    # The centres of the parts, and last that of the column.
    centres: tuple[float, ...]
    rounded: bool  # it holds only to within the rounding of the values
    set_aside: str  # the one of its columns that an analysis does without
    stops_at_zero: bool = False  # the column is 0 where the formula is negative, as years of experience are

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.parts, self.column)

    @property
    def formula(self) -> str:
        """The right-hand side, such as "a + b"."""
        terms = [
            (slope, _term(abs(slope), name)) for name, slope in zip(self.parts, self.slopes, strict=True)
        ]
        size = abs(self.constant)
        if size > self.tolerance + LIKE_ZERO * np.abs([*self.slopes, 1]) @ np.abs(self.centres):
            terms.insert(0 if terms[0][0] < 0 else len(terms), (self.constant, number(size, size / 1e5)))
        text = " ".join(f"{'−' if value < 0 else '+'} {words}" for value, words in terms)
        return text.removeprefix("+ ")

    @np.errstate(over="ignore", invalid="ignore")
    def check(self, columns: Mapping[str, Floats]) -> "Breach":
        """The rows that break the relation, given a column for each of `names`.

        A row with a gap in one of them breaks nothing.
        """
        found = columns[self.column]
        expected, reach = np.full(len(found), self.constant), np.abs(found - self.centres[-1])
        for name, slope, centre in zip(self.parts, self.slopes, self.centres, strict=False):
            expected += slope * columns[name]
            reach += np.abs(slope * (columns[name] - centre))
        misses = np.abs(found - expected) > self.tolerance + self.precision * reach
        rows = np.flatnonzero(misses & ~((found == 0) & (expected < 0)) if self.stops_at_zero else misses)
        return Breach(self, rows, found[rows], expected[rows])

    def mended(self, name: str, values: Floats, found: Floats, expected: Floats) -> Floats:
        return values + (found - expected) / (*self.slopes, -1)[self.names.index(name)]


@dataclass(frozen=True, eq=False)
class Breach:
    """The rows that break a relation, which may be none."""

    relation: ExactRule
    # Indices into the rows that were checked.
    rows: Indices
    found: Floats  # the column's values in those rows
    # What the formula gives. It is NaN where a gap prevents the check, and `found` is then a far value of the
    # column that was set aside.
    expected: Floats

    def with_unchecked(self, rows: Indices, values: Floats) -> "Breach":
        """This breach with more `rows`, which have a gap, and far `values` in the column that was set aside."""
        expected = np.append(self.expected, np.full(len(rows), np.nan))
        return Breach(self.relation, np.append(self.rows, rows), np.append(self.found, values), expected)
