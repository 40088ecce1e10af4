"""From the parts of a formula to columns of numbers, for the rows that were fitted or for any others."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.formula.expressions import Expression
from robustdash.diagnosis.formula.terms import B_SPLINE, CURVES, LEVELS, POLYNOMIAL, Effect, Formula, Part
from robustdash.diagnosis.plan.categories import Category, joined_codes, make_category
from robustdash.diagnosis.plan.column import OFF_THE_SCALE, Transform
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.models import curves
from robustdash.tables.column import is_numeric, numbers
from robustdash.wording import counted, exactly, listing, quote, quoted_list


@dataclass(frozen=True, eq=False)
class Cases:
    """Some rows of a table. Each column is looked up once."""

    frame: pd.DataFrame
    rows: Indices  # their positions
    _numbers: dict[str, Floats] = field(default_factory=dict, init=False)
    _levels: dict[tuple[str, ...], Category] = field(default_factory=dict, init=False)

    def numbers(self, name: str) -> Floats:
        if name not in self._numbers:
            values = numbers(self.frame[name])
            self._numbers[name] = values if len(self.rows) == len(values) else values[self.rows]
        return self._numbers[name]

    def levels(self, *names: str) -> Category:
        """A category with a level for each combination of these columns' values."""
        if names not in self._levels:
            each = [make_category(self.frame, name, self.rows) for name in names]
            codes = joined_codes([category.codes for category in each])
            firsts = np.unique(codes, return_index=True)[1]
            labels = [", ".join(category.levels[category.codes[row]] for category in each) for row in firsts]
            self._levels[names] = Category(listing(names), codes, labels)
        return self._levels[names]

    def codes_among(self, known: Category, *names: str) -> Indices:
        """Each row's level of these columns, as the `known` category numbers it, or −1 if it lacks that level."""
        own, places = self.levels(*names), {level: place for place, level in enumerate(known.levels)}
        return np.array([places.get(level, -1) for level in own.levels], dtype=np.intp)[own.codes]

    def take(self, kept: np.ndarray) -> "Cases":
        """Some of them, by a mask or by ascending indices."""
        return Cases(self.frame, self.rows[kept])


@dataclass(frozen=True, eq=False)
class Coding:
    """How one part becomes columns. A category has one for each level, with its reference level first."""

    names: list[str]
    columns: Callable[[Cases], Floats]
    levels: Sequence[str] = ()  # of a category

    @property
    def reference(self) -> str | None:
        return self.levels[0] if self.levels else None

    def width(self, is_reduced: bool) -> int:
        return len(self.names) - (is_reduced and self.reference is not None)


class ModelColumn(NamedTuple):
    """One column of a formula's matrix: the product of one column from each part of an effect."""

    effect: Effect
    factors: tuple[str, ...]  # for each part, the name that its coding has for that column


def in_order(column: pd.Series, levels: list[str]) -> list[str]:
    """The levels in the column's own order if it has one, and else alphabetically, as R has them."""
    own = list(map(str, column.cat.categories)) if isinstance(column.dtype, pd.CategoricalDtype) else []
    places = {level: place for place, level in enumerate(own)}
    return sorted(
        set(levels), key=lambda level: (places.get(level, len(own)), level.casefold(), level.swapcase())
    )


def _between_levels(known: Floats, values: Floats) -> Floats:
    """An indicator for each `known` value. A value that lies between two is shared between theirs."""
    places = np.interp(values, known, np.arange(len(known)))
    return np.maximum(1 - np.abs(places[:, None] - np.arange(len(known))), 0)


def spline_knots(part: Part, known: Floats) -> Floats:
    """A spline's inner knots: its own, or else quantiles of the known values."""
    count = part.size - (part.degree if part.basis == B_SPLINE else 1)
    return np.array(part.knots) if part.knots else curves.inner_knots(known, count)


def reductions(formula: Formula, effect: Effect) -> list[bool]:
    """For each part, whether its reference level gets no column. As in R, that is if the margin is there."""
    return [formula.has(effect[:place] + effect[place + 1 :]) for place in range(len(effect))]


def crossed_columns(blocks: list[Floats]) -> Floats:
    """Every product of one column from each block. The first block's column changes fastest, as in R."""
    return reduce(
        lambda first, second: (second[:, :, None] * first[:, None, :]).reshape(len(first), -1), blocks
    )


@dataclass(frozen=True, eq=False)
class Codebook:
    """The levels, knots and scales of any part, as some `known` rows give them."""

    known: Cases
    transforms: Mapping[str, Transform]  # those of the user's that no function of a formula can write
    typical: Cases | None = None  # the rows that place a curve's knots, if not all the known ones do
    _codings: dict[Part, Coding] = field(default_factory=dict, init=False)

    def with_typical(self, typical: Cases) -> "Codebook":
        """A book in which these rows place the knots of any further curves."""
        book = replace(self, typical=typical)
        book._codings.update(self._codings)
        return book

    def with_levels_of(self, cases: Cases, formula: Formula) -> "Codebook":
        """A book for a formula whose categories have the levels of these rows. Its knots and scales are this one's."""
        book = Codebook(cases, self.transforms)
        book._codings.update(
            {part: self.coding(part) for part in formula.parts if not self.is_category(part)}
        )
        return book

    def values(self, expression: Expression, cases: Cases) -> Floats:
        values = expression.evaluate(cases.numbers)
        return (
            self.transforms[expression.name].forward(values) if expression.name in self.transforms else values
        )

    def undo(self, expression: Expression, cases: Cases, values: Floats) -> Floats:
        """What the expression's first column would be in these rows, if the expression had these `values`."""
        if expression.name in self.transforms:
            return self.transforms[expression.name].inverse(values)
        return expression.undo(values, expression.mentions[0], cases.numbers)

    def label(self, expression: Expression) -> str:
        return (
            self.transforms[expression.name].name if expression.name in self.transforms else expression.label
        )

    def finite_values(self, expression: Expression, cases: Cases) -> Floats:
        """Its values, with OFF_THE_SCALE where it has none, as a new row may."""
        values = self.values(expression, cases)
        return np.where(np.isfinite(values), values, OFF_THE_SCALE)

    def is_category(self, part: Part) -> bool:
        return part.basis == LEVELS or not is_numeric(self.known.frame[part.column])

    def _levels(self, part: Part) -> Coding:
        column = self.known.frame[part.column]
        if is_numeric(column):
            distinct = np.unique(self.values(part.expression, self.known))
            levels = [f"{value:.15g}" for value in distinct]

            def indicators(cases: Cases) -> Floats:
                return _between_levels(distinct, self.finite_values(part.expression, cases))

        else:
            levels = in_order(column, self.known.levels(part.column).levels)

            def indicators(cases: Cases) -> Floats:
                codes = cases.codes_among(Category("", np.empty(0, np.intp), levels), part.column)
                return (codes[:, None] == np.arange(len(levels))).astype(float)

        first = _reference(part, levels, is_numeric(column))
        order = [first, *(place for place in range(len(levels)) if place != first)]
        names = [f"{part.label} = {levels[place]}" for place in order]
        return Coding(names, lambda cases: indicators(cases)[:, order], [levels[place] for place in order])

    def _basis(self, part: Part, known: Floats) -> curves.Basis:
        if part.basis not in CURVES:
            centre = known.mean() if part.basis else 0
            spread = (known.std(ddof=1) or 1) if part.basis == "scale" else 1
            return lambda x: ((x - centre) / spread)[:, None]
        if (distinct := len(np.unique(known))) <= part.size:
            raise DataError(
                f"The formula's {part.label} needs more than the {counted(distinct, 'distinct value')} that "
                f"{quote(part.expression.label)} has. Use a simpler curve."
            )
        if part.basis == POLYNOMIAL:
            try:
                return (
                    curves.powers(part.size)
                    if part.is_raw
                    else curves.orthogonal_polynomials(known, part.size)
                )
            except np.linalg.LinAlgError:
                raise DataError(
                    f"{quote(part.column)} has a value too far out for {part.label}. Mend or exclude its row."
                ) from None
        inner = spline_knots(part, known)
        if not ((known.min() < inner) & (inner < known.max())).all():
            ends = f"{exactly(known.min())} and {exactly(known.max())}"
            raise DataError(
                f"The formula's {part.label} has a knot outside the values. Put each between {ends}."
            )
        if part.basis == B_SPLINE:
            return curves.b_splines(known, inner, part.degree)
        return curves.natural_splines(known, inner)

    def _numbers(self, part: Part) -> Coding:
        basis = self._basis(part, self.values(part.expression, self.typical or self.known))
        label = part.label if part.basis else self.label(part.expression)
        names = [f"{label} {place + 1}" for place in range(part.size)] if part.size > 1 else [label]
        return Coding(names, lambda cases: basis(self.finite_values(part.expression, cases)))

    def coding(self, part: Part) -> Coding:
        if part not in self._codings:
            self._codings[part] = self._levels(part) if self.is_category(part) else self._numbers(part)
        return self._codings[part]

    def width(self, formula: Formula) -> int:
        """How many columns the formula's matrix has. It is known before any is made."""
        return sum(
            math.prod(map(Coding.width, map(self.coding, effect), reductions(formula, effect)))
            for effect in formula.effects
        )

    def _chosen(self, formula: Formula, effect: Effect) -> Iterator[tuple[Coding, slice]]:
        for part, is_reduced in zip(effect, reductions(formula, effect), strict=True):
            coding = self.coding(part)
            yield coding, slice(len(coding.names) - coding.width(is_reduced), None)

    def names(self, formula: Formula, effect: Effect) -> list[str]:
        """The names of an effect's columns, such as "dose × (sex = M)"."""
        each = []
        for coding, chosen in self._chosen(formula, effect):
            in_brackets = len(effect) > 1 and (coding.reference is not None or " " in coding.names[0])
            each.append([f"({name})" if in_brackets else name for name in coding.names[chosen]])
        return [" × ".join(reversed(names)) for names in product(*reversed(each))]

    def columns(self, formula: Formula) -> list[ModelColumn]:
        """Those of the `matrix`, in its order."""
        found = []
        for effect in formula.effects:
            each = [coding.names[chosen] for coding, chosen in self._chosen(formula, effect)]
            found += [ModelColumn(effect, names[::-1]) for names in product(*reversed(each))]
        return found

    @np.errstate(over="ignore", invalid="ignore")
    def matrix(self, formula: Formula, cases: Cases) -> Floats:
        """Rows by columns, without the intercept."""
        blocks = [
            crossed_columns(
                [coding.columns(cases)[:, chosen] for coding, chosen in self._chosen(formula, effect)]
            )
            for effect in formula.effects
        ]
        return np.hstack([np.empty((len(cases.rows), 0)), *blocks])

    def offset(self, formula: Formula, cases: Cases) -> Floats:
        return sum((self.finite_values(each, cases) for each in formula.offsets), np.zeros(len(cases.rows)))


def _reference(part: Part, levels: list[str], are_numbers: bool) -> int:
    """The place among the levels of the one that the others are measured from."""
    if part.reference is None:
        return 0
    wanted = f"{pd.to_numeric(part.reference, errors='coerce'):.15g}" if are_numbers else part.reference
    if wanted not in levels:
        raise DataError(
            f"The formula's reference level {quote(part.reference)} is no level of {quote(part.label)}. "
            f"Choose among {quoted_list(levels, most=12)}."
        )
    return levels.index(wanted)
