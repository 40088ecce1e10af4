"""The search for the simplest model that suits the bulk of the rows."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.diagnosis.suggestion.menu import Menu, Move
from robustdash.diagnosis.suggestion.observer import Observer
from robustdash.diagnosis.suggestion.screen import Screen
from robustdash.diagnosis.suggestion.voting import Fitted, fit_candidate, gain, has_jumping_stretch
from robustdash.errors import DataError
from robustdash.estimators.arrays import Mask

# An addition must gain this much log likelihood, and the logarithm of the number of columns' pairs besides, since
# the best of many may gain by chance. Each coefficient must gain this much more.
ADDITION_PRICE, COEFFICIENT_PRICE = 3.5, 0.25
# Each further column of a curve costs this besides. That doubles at so few rows, where a closer curve is often luck.
CURVE_PRICE, SHORT_TABLE = 0.6, 30
# In a long table it costs this share of an addition.
CURVE_SHARE = 0.3
# In a long table it must also gain this much for each row. That is a fall of about as many per cent in the spread.
PRICE_PER_ROW = 0.02
# Logarithms, families and subjects' levels are so usual that each costs only this share of an addition.
USUAL_SHARE = 0.5
MOST_ADDITIONS = 8
# At each step the most promising moves are fitted: at least the first number of them, and up to the second if none
# of those pays.
FEWEST_FITTED, MOST_FITTED = 2, 5


@dataclass(frozen=True, eq=False)
class Search:
    observer: Observer
    menu: Menu
    allowed: Mask  # the rows that a fit may keep
    ordinary: Mask  # those of them that have no leverage

    @property
    def price(self) -> float:
        columns = len(self.menu.values)
        return max(
            ADDITION_PRICE + np.log(columns * (columns + 1) / 2 or 1), PRICE_PER_ROW * self.ordinary.sum()
        )

    def _additions(self, fitted: Fitted) -> float:
        """In how many things the fit goes beyond the stated model. The commonest of them count for less."""
        candidate, stated = fitted.candidate, self.menu.stated
        response, usual = candidate.formula.response, int(candidate.subject != stated.subject)
        is_logarithmic = response.operation == "log" or candidate.family == "count"
        if is_logarithmic:
            logs = [
                each
                for each in candidate.formula.parts
                if each.expression.operation == "log" and not each.basis
            ]
            usual += sum(not stated.formula.has((each,)) for each in logs)
        others = self.menu.count_additions(candidate) - usual
        if (response, candidate.family) != (stated.formula.response, stated.family):
            is_usual = is_logarithmic or candidate.family == "binomial"
            usual, others = usual + is_usual, others + (not is_usual)
        return others + USUAL_SHARE * usual

    def _cost(self, fitted: Fitted) -> float:
        n = self.ordinary.sum()
        curve_price = max(CURVE_PRICE * (1 + SHORT_TABLE / n), CURVE_SHARE * PRICE_PER_ROW * n)
        of_curves = curve_price * self.menu.count_curve_columns(fitted.candidate)
        return (
            self.price * self._additions(fitted)
            + COEFFICIENT_PRICE * fitted.fit.solution.determined
            + of_curves
        )

    def _profit(self, new: Fitted, old: Fitted, outliers_vote: bool = False) -> float:
        """How much more the new fit gains than it costs."""
        return gain(self.observer, new, old, self.ordinary, outliers_vote) - self._cost(new) + self._cost(old)

    def _fit(self, candidate: Candidate, start: Mask) -> Fitted | None:
        with suppress(DataError):
            return fit_candidate(self.observer, candidate, start, self.allowed)
        return None

    def _outliers_vote(self, move: Move, simpler: Fitted) -> bool:
        rows = self.ordinary & simpler.in_model
        if not (move.is_designed and move.along) or simpler.fit.kept[rows].all():
            return move.is_designed
        number, *categories = move.along
        cases = self.observer.cases
        levels = (
            cases.levels(*(part.column for part in categories)).codes
            if categories
            else np.zeros_like(cases.rows)
        )
        x = self.observer.book.values(number.expression, cases)
        residuals = (
            simpler.residuals()[0] if simpler.rows.family == "gaussian" else simpler.fit.assessed.deviates
        )
        return not has_jumping_stretch(residuals[rows], x[rows], levels[rows])

    def _best_addition(self, current: Fitted, failed: set[object]) -> Fitted | None:
        """The most profitable of the promising moves, if any pays. Those that don't are added to `failed`."""
        moves = self.menu.additions(current, Screen(current, self.ordinary), COEFFICIENT_PRICE)
        moves = [each for each in moves if each[1] > USUAL_SHARE * self.price and each[0].key not in failed]
        best, most = None, 0.0
        for count, (move, _) in enumerate(sorted(moves, key=lambda each: -round(each[1], 6))[:MOST_FITTED]):
            if best and count >= FEWEST_FITTED:
                break
            vote = self._outliers_vote(move, current)
            larger = self._fit(move.apply(current.candidate), current.fit.kept | (self.ordinary & vote))
            profit = self._profit(larger, current, vote) if larger else -np.inf
            if profit > most:
                best, most = larger, profit
            elif profit <= 0:
                failed.add(move.key)
        return best

    def _pruned(self, current: Fitted) -> Fitted:
        """The fit without any addition that later ones have made needless."""
        for move in self.menu.simplifications(current.candidate):
            simpler = self._fit(move.apply(current.candidate), current.fit.kept)
            if simpler and self._profit(current, simpler, self._outliers_vote(move, simpler)) <= 0:
                return self._pruned(simpler)
        return current

    def grown(self, candidate: Candidate, start: Mask) -> Fitted | None:
        """The candidate with all the additions that pay."""
        if (current := self._fit(candidate, start)) is None:
            return None
        failed: set[object] = set()
        for count in range(MOST_ADDITIONS + 1):
            if count == MOST_ADDITIONS or not (larger := self._best_addition(current, failed)):
                break
            current = larger
        return self._pruned(current) if count else current

    def best(self, first: list[Candidate], further: list[Candidate], start: Mask) -> Fitted | None:
        """The best of the readings in `first`, each grown. A `further` one is grown only if it suits that model."""
        best = None
        for reading in [*first, *further]:
            if reading in further:
                if best is None or best.candidate.family != "gaussian":
                    continue
                trial = self._fit(best.candidate.with_response(reading.formula.response), best.fit.kept)
                if trial is None or gain(self.observer, trial, best, self.ordinary, False) < 0:
                    continue
            grown = self.grown(reading, start)
            if grown and (best is None or self._profit(grown, best) > 0):
                best = grown
        return best
