"""What can be added to a candidate, or taken from it again."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product

import numpy as np

from robustdash.diagnosis.formula.terms import LEVELS, POLYNOMIAL, Effect, Part, columns_of, margins
from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.diagnosis.suggestion.observer import Observer
from robustdash.diagnosis.suggestion.predictors import Predictor
from robustdash.diagnosis.suggestion.screen import Screen
from robustdash.diagnosis.suggestion.voting import Fitted
from robustdash.estimators.arrays import Floats

# Curves are tried in so many columns, and interactions among so many. Those with the largest effects come first.
MOST_CURVED, MOST_CROSSED = 20, 10
# All sets of three settings are tried if there are at most so many. Otherwise an interaction must grow from a smaller.
MOST_FOR_TRIPLES = 5
MOST_PARTS = 4
# A number may interact in a form that has at most so many columns if it is a curve, or so many if it is a category.
WIDEST_CURVE, WIDEST_LEVELS = 4, 11
# No addition has more columns than this, or leaves fewer than two rows for each coefficient.
WIDEST = 60
# A subject has at most so many coefficients of its own, and needs two rows for each.
MOST_OWN = 4
# Levels get spreads of their own only if they average this many rows.
ROWS_PER_SPREAD = 8
# A spread's trend is a parabola, and not a line, among at least this many rows.
FEWEST_FOR_A_PARABOLA = 60


@dataclass(frozen=True)
class Move:
    key: object  # tells it from the others
    apply: Callable[[Candidate], Candidate]
    # Outliers may vote for it if it is one that a study's design could call for.
    is_designed: bool = True
    # A move that adds a slope or a curve has that number here, and then any settings that it is crossed with.
    along: tuple[Part, ...] = ()


def _with_form(form: Part, candidate: Candidate) -> Candidate:
    """The candidate with a column's own effect in this form. Its interactions follow if neither form is a curve."""

    def changed(effect: Effect) -> Effect:
        follow = [part for part in effect if len(effect) == 1 or not (part.basis or form.basis)]
        return tuple(form if part.column == form.column and part in follow else part for part in effect)

    return replace(candidate, formula=candidate.formula.with_effects(map(changed, candidate.formula.effects)))


@dataclass(frozen=True, eq=False)
class Menu:
    observer: Observer
    stated: Candidate
    predictors: dict[str, Predictor]
    subjects: list[tuple[str, ...]]  # These may be given levels of their own.

    def _width(self, effect: Effect) -> int:
        return math.prod(self.observer.block(part).shape[1] for part in effect)

    def _numbers(self, effect: Effect) -> list[Part]:
        """The parts that aren't settings."""
        return [part for part in effect if not self.predictors[part.column].is_setting]

    def _mains(self, fitted: Fitted) -> list[Part]:
        """The parts that have effects of their own: some settings first, and then by the size of their effects."""
        sizes, start = {}, 1
        for part in fitted.candidate.specification.formula.mains:
            block = self.observer.block(part)[fitted.fit.kept]
            effect = block @ fitted.fit.solution.coef[start : (start := start + block.shape[1])]
            sizes[part] = np.abs(effect - effect.mean()).mean()
        ranked = sorted(sizes, key=lambda part: (-round(sizes[part], 9), part.column))
        settings = [part for part in ranked if self.predictors[part.column].is_setting]
        return list(dict.fromkeys([*settings[: MOST_CROSSED // 2], *ranked]))

    def _views(self, main: Part) -> list[Part]:
        """The forms in which a column may interact. Any that takes it as a category comes last."""
        predictor = self.predictors[main.column]
        if not predictor.forms:
            return [main]
        views = [predictor.straight(main), *([main] if 0 < main.size <= WIDEST_CURVE else [])]
        return views + [
            form
            for form in predictor.forms
            if form.basis == LEVELS and predictor.value_count <= WIDEST_LEVELS + 1
        ]

    def _interactions(self, candidate: Candidate, mains: list[Part]) -> Iterator[Effect]:
        views = [self._views(main) for main in mains]
        for first, second in combinations(views, 2):
            yield from product(first, second)
        settings = [each[-1] for each in views if self.predictors[each[-1].column].is_setting]
        yield from combinations(settings, 3) if len(settings) <= MOST_FOR_TRIPLES else ()
        for effect in (each for each in candidate.formula.effects if 1 < len(each) < MOST_PARTS):
            yield from (
                (*effect, part) for each in views for part in each if part.column not in columns_of(effect)
            )

    def _is_readable(self, effect: Effect) -> bool:
        """Whether it has at most one number, or two that are straight. A surface of curves is too much to trust."""
        numbers = self._numbers(effect)
        return len(numbers) < 2 or (len(numbers) == 2 and self._width(tuple(numbers)) == 1)

    def _with_interaction(self, effect: Effect, candidate: Candidate) -> Candidate:
        for part in effect:
            if part.basis == LEVELS and self.predictors[part.column].forms:
                candidate = _with_form(part, candidate)
        added = {columns_of(each): each for each in margins(effect) if len(each) > 1}

        def stays(old: Effect) -> bool:
            """An effect gives way to a new one of the same columns, unless it is the user's or has more detail."""
            new = added.get(columns_of(old))
            return new is None or self.stated.formula.has(old) or self._width(old) > self._width(new)

        formula = candidate.formula
        return replace(
            candidate, formula=formula.with_effects([*filter(stays, formula.effects), *added.values()])
        )

    def _crossing(self, effect: Effect) -> Move:
        numbers = self._numbers(effect)
        along = (*numbers, *(part for part in effect if part not in numbers)) if len(numbers) == 1 else ()
        return Move(frozenset(effect), partial(self._with_interaction, effect), len(numbers) < 2, along)

    def _reforming(self, form: Part) -> Move:
        return Move(form, partial(_with_form, form), along=tuple(self._numbers((form,))))

    def _new_columns(self, fitted: Fitted, mains: list[Part]) -> Iterator[tuple[Move, Floats, bool]]:
        """The moves that add columns, each with those columns, and whether as many others then go."""
        room = min(WIDEST, len(self.observer.cases.rows) / 2 - fitted.fit.solution.determined)
        for main in (part for part in mains[:MOST_CURVED] if self.predictors[part.column].forms):
            forms = self.predictors[main.column].forms
            for form in forms[forms.index(main) + 1 :]:
                if (more := self._width((form,)) - self._width((main,))) <= room:
                    yield self._reforming(form), self.observer.block(form), more <= 0
        present = {frozenset(effect) for effect in fitted.candidate.formula.effects}
        offered = {
            frozenset(each): each for each in self._interactions(fitted.candidate, mains[:MOST_CROSSED])
        }
        for effect in (
            each for key, each in offered.items() if key not in present and self._is_readable(each)
        ):
            lacking = [each for each in margins(effect) if frozenset(each) not in present]
            if sum(map(self._width, lacking)) <= room + 1:
                yield self._crossing(effect), np.hstack(list(map(self.observer.columns, lacking))), False

    def _own_effects(
        self, candidate: Candidate, mains: list[Part], screen: Screen
    ) -> Iterator[tuple[Move, float]]:
        cases = self.observer.cases
        for names in (each for each in self.subjects if each != candidate.subject):
            move = Move(("subject", names), partial(replace, subject=names, slopes=()))
            yield move, screen.of_own_effect(cases.levels(*names).codes)
        if not candidate.subject:
            return
        subjects = cases.levels(*candidate.subject)
        room = min(MOST_OWN, len(cases.rows) / len(subjects.levels) / 2) - 1
        for main in mains[:MOST_CROSSED]:
            predictor = self.predictors[main.column]
            others = [each for each in candidate.slopes if each.column != main.column]
            part = predictor.straight(main)
            # A subject that has its own slope may be given its own bend too.
            bends = part in candidate.slopes and not predictor.is_setting
            part = Part(part.expression, POLYNOMIAL, 2) if bends else part
            is_new = bends or len(others) == len(candidate.slopes)
            if is_new and sum(self._width((each,)) for each in [*others, part]) <= room:
                promise = sum(
                    screen.of_own_effect(subjects.codes, each) for each in self.observer.block(part).T[bends:]
                )
                yield Move(("slope", part), partial(replace, slopes=(*others, part))), promise

    def _spreads(self, fitted: Fitted, mains: list[Part], screen: Screen) -> Iterator[tuple[Move, float]]:
        candidate, cases = fitted.candidate, self.observer.cases
        settings = [(part.column,) for part in mains if self.predictors[part.column].is_setting]
        for names in filter(None, [] if candidate.spread_by else [*settings, candidate.subject]):
            if ROWS_PER_SPREAD * len((groups := cases.levels(*names)).levels) <= len(cases.rows):
                yield (
                    Move(("spread", names), partial(replace, spread_by=names)),
                    screen.of_spreads(groups.codes),
                )
        numbers = [
            part.expression for part in mains[:MOST_CROSSED] if not self.predictors[part.column].is_category
        ]
        degree = 2 if len(cases.rows) >= FEWEST_FOR_A_PARABOLA else 1
        for trend in [] if candidate.degree else [None, *numbers]:
            covariate = fitted.fit.predictor if trend is None else self.observer.book.values(trend, cases)
            move = Move(("trend", trend), partial(replace, trend=trend, degree=degree), is_designed=False)
            yield move, screen.of_trend(covariate, degree)

    def additions(self, fitted: Fitted, screen: Screen, curve_price: float) -> list[tuple[Move, float]]:
        """Every move that would make the model larger, and about how much it would gain, less any curve's price."""
        mains = self._mains(fitted)
        found = list(self._own_effects(fitted.candidate, mains, screen))
        if of_columns := list(self._new_columns(fitted, mains)):
            gains = screen.of_columns([block for _, block, _ in of_columns])
            for (move, _, is_exchange), (gain, count) in zip(of_columns, gains, strict=True):
                price = curve_price * count if isinstance(move.key, Part) and move.along else 0
                found += [(move, gain + count if is_exchange else gain - price)] if count else []
        if fitted.candidate.family == "gaussian":
            found += self._spreads(fitted, mains, screen)
        return found

    def _is_stated(self, effect: Effect) -> bool:
        """Whether the stated model has this effect, in this form or in one with as much detail."""
        alike = (each for each in self.stated.formula.effects if columns_of(each) == columns_of(effect))
        return any(self._width(each) >= self._width(effect) for each in alike)

    def simplifications(self, candidate: Candidate) -> Iterator[Move]:
        """Every move that would take back one addition. Each has the votes that the addition would have."""
        formula = candidate.formula
        interactions = [effect for effect in formula.effects if len(effect) > 1]
        for effect in (each for each in interactions if not self._is_stated(each)):
            if not any(columns_of(effect) < columns_of(other) for other in interactions):
                simpler = formula.with_effects(each for each in formula.effects if each != effect)
                yield replace(self._crossing(effect), apply=partial(replace, formula=simpler))
        for part in formula.mains:
            forms = self.predictors[part.column].forms
            if forms and not (part.basis and any(part in effect for effect in interactions)):
                yield from (self._reforming(form) for form in forms[: forms.index(part)] if not form.basis)
        for part in candidate.slopes:
            yield Move(
                ("slope", part),
                partial(replace, slopes=tuple(each for each in candidate.slopes if each != part)),
            )
        if candidate.spread_by != self.stated.spread_by:
            yield Move("spread", partial(replace, spread_by=()))
        if candidate.degree:
            yield Move("trend", partial(replace, degree=0, trend=None), is_designed=False)

    def count_curve_columns(self, candidate: Candidate) -> int:
        """How many columns the curves that it has added have, beyond those of straight lines."""
        added = [
            part for part in self._numbers(candidate.formula.mains) if self.predictors[part.column].forms
        ]
        return sum(self._width((part,)) - 1 for part in added)

    def count_additions(self, candidate: Candidate) -> int:
        """In how many things the candidate goes beyond the stated model."""
        stated = self.stated
        effects = set(candidate.formula.effects) - set(stated.formula.effects)
        count = sum(len(each) == 1 or not self._is_stated(each) for each in effects)
        others = [
            candidate.subject != stated.subject,
            candidate.spread_by != stated.spread_by,
            candidate.degree > 0,
        ]
        return count + sum(others) + len(candidate.slopes)
