"""What can be added to a candidate, or taken from it again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product

import numpy as np

from robustdash.diagnosis.formula.terms import (
    LEVELS,
    NATURAL_SPLINE,
    POLYNOMIAL,
    Effect,
    Formula,
    Part,
    margins,
)
from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.diagnosis.suggestion.observer import Observer
from robustdash.diagnosis.suggestion.readings import logarithm
from robustdash.diagnosis.suggestion.screen import Screen
from robustdash.diagnosis.suggestion.voting import Fitted
from robustdash.estimators.arrays import Floats

# Curves are tried in so many columns, and interactions among so many. Those with the largest effects come first.
MOST_CURVED, MOST_CROSSED = 25, 10
# All sets of three categories are tried if there are at most so many. Otherwise an interaction must grow from a smaller.
MOST_FOR_TRIPLES = 5
MOST_PARTS = 4
# A number may be taken as a category if it has at most so many values, and this share of its rows repeat one.
MOST_VALUES, REPEATED = 40, 0.9
# With at most so many values it is a setting of the design, like any category.
MOST_SETTINGS = 6
# The sizes of spline that are tried. A curve needs so many distinct values, and so many rows, for each of its columns.
SPLINE_SIZES = (4, 7)
VALUES_PER_COLUMN, ROWS_PER_COLUMN = 2, 6
# A curve is tried in the logarithm of a column too, if its greatest value is so many times its least.
WIDE_RANGE = 20
# No addition has more columns than this, or leaves fewer than two rows for each coefficient.
WIDEST = 60
# A subject has at most so many coefficients of its own, and needs two rows for each.
MOST_OWN = 4
# Levels get spreads of their own only if they average this many rows.
ROWS_PER_SPREAD = 8
# A spread's trend is a parabola, and not a line, among at least this many rows.
FEWEST_FOR_A_BENT_SPREAD = 60


@dataclass(frozen=True)
class Move:
    key: object  # tells it from the others
    apply: Callable[[Candidate], Candidate]
    # Outliers may vote for it if it is one that a study's design could call for.
    is_designed: bool = True
    # A move that adds a slope or a curve has that number, and then any categories that it is crossed with.
    along: tuple[Part, ...] = ()


def is_replicated(counts: np.ndarray, most: int) -> bool:
    """Whether a column has at most so many values, and nearly every row repeats one. `counts` has each value's rows."""
    return len(counts) <= most and bool(counts[counts > 1].sum() >= REPEATED * counts.sum())


def _with_form(formula: Formula, form: Part) -> Formula:
    """The formula with a column's own effect in this form. Its interactions follow, if both forms are one column."""

    def changed(effect: Effect) -> Effect:
        is_alone = len(effect) == 1
        return tuple(
            form if part.column == form.column and (is_alone or not (part.basis or form.basis)) else part
            for part in effect
        )

    return formula.with_effects(map(changed, formula.effects))


class Menu:
    def __init__(
        self, observer: Observer, stated: Candidate, subjects: list[tuple[str, ...]], fixed_scales: set[str]
    ) -> None:
        """`subjects` may be given levels of their own. The user has chosen the scale of the columns `fixed_scales`."""
        self.observer, self.book, self.stated, self.subjects = observer, observer.book, stated, subjects
        self.n, parts = len(observer.cases.rows), stated.formula.parts
        self.values = {part.column: self._values(part) for part in parts}
        self.forms = {
            part.column: list(self._forms(part, part.column in fixed_scales))
            for part in parts
            # A column that the user has given a curve, or several forms, is left as it is.
            if stated.formula.has((part,))
            and not (self.is_category(part) or part.basis or (part.column,) in subjects)
            if sum(part.column in each.expression.mentions for each in parts)
            == 1
            == len(part.expression.mentions)
        }

    def _values(self, part: Part) -> np.ndarray:
        """How many rows have each of the part's values."""
        if self.book.is_category(part):
            return np.bincount(self.observer.cases.levels(part.column).codes)
        return np.unique(self.book.values(part.expression, self.observer.cases), return_counts=True)[1]

    def is_category(self, part: Part) -> bool:
        return self.book.is_category(part) or len(self.values[part.column]) <= 2

    def _repeats(self, name: str, most: int) -> bool:
        return is_replicated(self.values[name], most)

    def is_setting(self, part: Part) -> bool:
        """Whether the part sorts the rows into cells, as the design of a study does."""
        is_category = self.is_category(part) and part.column not in self.forms
        return is_category or self._repeats(part.column, MOST_SETTINGS)

    def _forms(self, part: Part, keeps_scale: bool) -> Iterator[Part]:
        """The forms that a number's effect may take, the simplest first."""
        name, count = part.column, len(self.values[part.column])
        raw, inners = self.book.known.numbers(name), [part.expression]
        yield part
        if part.expression.is_column and not keeps_scale and (log := logarithm(name, raw)):
            yield Part(log)
            inners += [log] if raw.max() >= WIDE_RANGE * raw[raw > 0].min() else []
        for inner in inners:
            for basis, size in [(POLYNOMIAL, 2), *((NATURAL_SPLINE, size) for size in SPLINE_SIZES)]:
                if count >= VALUES_PER_COLUMN * size and self.n >= ROWS_PER_COLUMN * size:
                    yield Part(inner, basis, size)
        if self._repeats(name, MOST_VALUES) and len(np.unique(raw)) <= MOST_VALUES:
            yield Part(part.expression, LEVELS)

    def _is_curve(self, part: Part) -> bool:
        return self._width((part,)) > 1 and not self.is_setting(part)

    def _straight(self, part: Part) -> Part:
        return part if self.is_category(part) and part.column not in self.forms else Part(part.expression)

    def _mains(self, fitted: Fitted) -> list[Part]:
        """The parts that have effects of their own: categories first, and then by the size of their effects."""
        formula, sizes, start = fitted.candidate.specification.formula, {}, 1
        for part, *_ in (effect for effect in formula.effects if len(effect) == 1):
            block = self.observer.block(part)[fitted.fit.kept]
            effect = block @ fitted.fit.solution.coef[start : (start := start + block.shape[1])]
            sizes[part] = np.abs(effect - effect.mean()).mean()
        ranked = sorted(sizes, key=lambda part: (-round(sizes[part], 9), part.column))
        settings = [part for part in ranked if self.is_setting(part)][: MOST_CROSSED // 2]
        return list(dict.fromkeys([*settings, *ranked]))

    def _views(self, main: Part) -> list[Part]:
        """The forms in which a column may interact."""
        views = [main, self._straight(main)] if main.column in self.forms else [main]
        if main.column in self.forms and self._repeats(main.column, 2 * MOST_SETTINGS):
            views += [form for form in self.forms[main.column] if form.basis == LEVELS]
        return list(dict.fromkeys(views))

    def _with_interaction(self, effect: Effect, candidate: Candidate) -> Candidate:
        formula = candidate.formula
        for part in effect:
            if part.basis == LEVELS and part.column in self.forms:
                formula = _with_form(formula, part)
        # The interaction takes the place of any that has the same columns in a simpler form.
        added = {frozenset(part.column for part in each): each for each in margins(effect) if len(each) > 1}
        others = (
            each
            for each in formula.effects
            if self.stated.formula.has(each)
            or self._columns(each) not in added
            or self._is_wider(each, added)
        )
        return replace(candidate, formula=formula.with_effects([*others, *added.values()]))

    @staticmethod
    def _columns(effect: Effect) -> frozenset[str]:
        return frozenset(part.column for part in effect)

    def _is_wider(self, effect: Effect, added: dict[frozenset[str], Effect]) -> bool:
        return self._width(effect) > self._width(added[self._columns(effect)])

    def _width(self, effect: Effect) -> int:
        return int(np.prod([self.observer.block(part).shape[1] for part in effect]))

    def _interactions(self, formula: Formula, mains: list[Part]) -> Iterator[Effect]:
        views = [self._views(main) for main in mains]
        for first, second in combinations(views, 2):
            # A curve that changes with a number would make a surface with too many coefficients to read or to trust.
            yield from (
                pair
                for pair in product(first, second)
                if any(map(self.is_setting, pair)) or not any(map(self._is_curve, pair))
            )
        settings = [each[-1] for each in views if self.is_setting(each[-1])]
        yield from combinations(settings, 3) if len(settings) <= MOST_FOR_TRIPLES else ()
        for effect in (each for each in formula.effects if 1 < len(each) < MOST_PARTS):
            further = (part for each in views for part in each if part.column not in self._columns(effect))
            yield from (
                (*effect, part)
                for part in further
                if sum(not self.is_setting(p) for p in (*effect, part)) < 3
            )

    def _crossing(self, effect: Effect) -> Move:
        numbers = [part for part in effect if not self.is_setting(part)]
        along = (*numbers, *(part for part in effect if part not in numbers)) if len(numbers) == 1 else ()
        return Move(frozenset(effect), partial(self._with_interaction, effect), len(numbers) < 2, along)

    def _reforming(self, form: Part) -> Move:
        def apply(candidate: Candidate) -> Candidate:
            return replace(candidate, formula=_with_form(candidate.formula, form))

        return Move(form, apply, along=() if self.is_setting(form) else (form,))

    def _new_columns(self, fitted: Fitted, mains: list[Part]) -> Iterator[tuple[Move, Floats, int]]:
        """The moves that add columns, each with those columns and the number of columns that it takes away."""
        formula = fitted.candidate.formula
        room = min(WIDEST, self.n / 2 - fitted.fit.solution.determined)
        for main in (part for part in mains[:MOST_CURVED] if part.column in self.forms):
            forms, present = self.forms[main.column], self.observer.block(main).shape[1]
            for form in forms[forms.index(main) + 1 :]:
                if (block := self.observer.block(form)).shape[1] - present <= room:
                    yield self._reforming(form), block, int(block.shape[1] <= present)
        present = {frozenset(effect) for effect in formula.effects}
        for effect in {
            frozenset(each): each for each in self._interactions(formula, mains[:MOST_CROSSED])
        }.values():
            lacking = [each for each in margins(effect) if frozenset(each) not in present]
            if frozenset(effect) not in present and sum(map(self._width, lacking)) <= room + 1:
                yield self._crossing(effect), np.hstack(list(map(self.observer.columns, lacking))), 0

    def _own_effects(
        self, candidate: Candidate, mains: list[Part], screen: Screen
    ) -> Iterator[tuple[Move, float]]:
        for names in (each for each in self.subjects if each != candidate.subject):
            move = Move(("subject", names), partial(replace, subject=names, slopes=()))
            yield move, screen.of_own_effect(self.observer.cases.levels(*names).codes)
        if not candidate.subject:
            return
        subjects = self.observer.cases.levels(*candidate.subject)
        room = min(MOST_OWN, self.n / len(subjects.levels) / 2) - 1
        for main in mains[:MOST_CROSSED]:
            straight = self._straight(main)
            is_curved = (
                straight in candidate.slopes
                and len(self.values[main.column]) > 3
                and not self.is_category(straight)
            )
            part = Part(straight.expression, POLYNOMIAL, 2) if is_curved else straight
            slopes = (*(each for each in candidate.slopes if each.column != part.column), part)
            is_new = is_curved or all(each.column != part.column for each in candidate.slopes)
            if is_new and sum(self._width((each,)) for each in slopes) <= room:
                columns = self.observer.block(part).T[is_curved:]
                promise = sum(screen.of_own_effect(subjects.codes, column) for column in columns)
                yield Move(("slope", part), partial(replace, slopes=slopes)), promise

    def _spreads(self, fitted: Fitted, mains: list[Part], screen: Screen) -> Iterator[tuple[Move, float]]:
        candidate, cases = fitted.candidate, self.observer.cases
        groupings = [(part.column,) for part in mains if self.is_setting(part)] + [candidate.subject]
        for names in filter(None, [] if candidate.spread_by else groupings):
            if ROWS_PER_SPREAD * len((groups := cases.levels(*names)).levels) <= self.n:
                yield (
                    Move(("spread", names), partial(replace, spread_by=names)),
                    screen.of_spreads(groups.codes),
                )
        numbers = [
            part.expression for part in mains[:MOST_CURVED] if not self.is_category(self._straight(part))
        ]
        degree = 2 if self.n >= FEWEST_FOR_A_BENT_SPREAD else 1
        for trend in [] if candidate.degree else [None, *numbers]:
            covariate = fitted.fit.predictor if trend is None else self.book.values(trend, cases)
            move = Move(("trend", trend), partial(replace, trend=trend, degree=degree), is_designed=False)
            yield move, screen.of_trend(covariate, degree)

    def additions(self, fitted: Fitted, screen: Screen, coefficient_price: float) -> list[tuple[Move, float]]:
        """Every move that would make the model larger, and about how much it would gain."""
        mains = self._mains(fitted)
        found = list(self._own_effects(fitted.candidate, mains, screen))
        if of_columns := list(self._new_columns(fitted, mains)):
            gains = screen.of_columns([block for _, block, _ in of_columns])
            for (move, _, freed), (gain, count) in zip(of_columns, gains, strict=True):
                found += [(move, gain + freed - coefficient_price * (count - freed))] if count else []
        return found + (
            list(self._spreads(fitted, mains, screen)) if fitted.candidate.family == "gaussian" else []
        )

    def simplifications(self, candidate: Candidate) -> Iterator[Move]:
        """Every move that would take back one addition. Each has the votes that the addition would have."""
        formula = candidate.formula
        for effect in (each for each in formula.effects if len(each) > 1 and not self._is_stated(each)):
            if not any(self._columns(effect) < self._columns(other) for other in formula.effects):
                simpler = formula.with_effects(each for each in formula.effects if each != effect)
                yield replace(self._crossing(effect), apply=partial(replace, formula=simpler))
        for (part,) in (
            effect for effect in formula.effects if len(effect) == 1 and effect[0].column in self.forms
        ):
            forms = self.forms[part.column]
            if not (part.basis and any(part in effect for effect in formula.effects if len(effect) > 1)):
                yield from map(
                    self._reforming, [form for form in forms[: forms.index(part)] if form.size <= 2]
                )
        for part in candidate.slopes:
            yield Move(
                ("slope", part),
                partial(replace, slopes=tuple(each for each in candidate.slopes if each != part)),
            )
        if candidate.spread_by != self.stated.spread_by:
            yield Move("spread", partial(replace, spread_by=()))
        if candidate.degree:
            yield Move("trend", partial(replace, degree=0, trend=None), is_designed=False)

    def _is_stated(self, effect: Effect) -> bool:
        """Whether the stated model has an effect of the same columns, which is this one in another form at most."""
        alike = (each for each in self.stated.formula.effects if self._columns(each) == self._columns(effect))
        return any(self._width(each) >= self._width(effect) for each in alike)

    def count_curve_columns(self, candidate: Candidate) -> int:
        """How many columns the curves that it has added have, beyond those of straight lines."""
        alone = (effect[0] for effect in candidate.formula.effects if len(effect) == 1)
        return sum(
            self._width((part,)) - 1
            for part in alone
            if part.column in self.forms and not self.is_setting(part)
        )

    def count_additions(self, candidate: Candidate) -> int:
        """In how many things the candidate goes beyond the stated model."""
        stated = self.stated
        effects = [each for each in candidate.formula.effects if not stated.formula.has(each)]
        count = sum(len(each) == 1 or not self._is_stated(each) for each in effects)
        others = [candidate.subject != stated.subject, candidate.spread_by != stated.spread_by]
        return count + sum(others) + len(candidate.slopes) + bool(candidate.degree)
