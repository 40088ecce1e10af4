"""The search for the simplest model that suits the bulk of the rows. Gains and prices are in log likelihood."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robustdash.diagnosis.formula.terms import LEVELS, Part
from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.diagnosis.suggestion.menu import Menu, Move
from robustdash.diagnosis.suggestion.screen import Screen
from robustdash.diagnosis.suggestion.voting import Fitted, fit_candidate, gain, has_jumping_stretch
from robustdash.errors import DataError
from robustdash.estimators.arrays import Mask

# An addition costs this, and the logarithm of the number of pairs of columns, since one of many may gain by luck.
ADDITION_PRICE = 3.5
# In a long table it costs this much for each row, so it must lower the spread by about as many per cent.
PRICE_PER_ROW = 0.02
# Logarithms, families and subjects' levels are so usual that each costs only this share of an addition.
USUAL_SHARE = 0.5
COEFFICIENT_PRICE = 0.25
# Each further column of a curve costs this besides. That doubles at so few rows, where a closer curve is often luck.
CURVE_PRICE, SHORT_TABLE = 0.6, 30
# In a long table it costs this share of an addition.
CURVE_SHARE = 0.3
# Every reading of the response gets up to the first number of additions, and the best of them up to the second.
FIRST_ADDITIONS, MOST_ADDITIONS = 2, 6
# At each step the most promising moves are fitted: up to the first number of them, or the second if none of those pays.
USUALLY_FITTED, MOST_FITTED = 2, 4
# Once a move pays, another is fitted only if it has at least this share of that one's promise.
RIVAL = 0.6


@dataclass(frozen=True, eq=False)
class Search:
    menu: Menu
    allowed: Mask  # the rows that a fit may keep
    ordinary: Mask  # those of them that have no leverage

    @cached_property
    def price(self) -> float:
        pairs = len(self.menu.predictors) * (len(self.menu.predictors) + 1) / 2
        return max(ADDITION_PRICE + np.log(pairs), PRICE_PER_ROW * self.ordinary.sum())

    def _curve_price(self, fitted: Fitted) -> float:
        n = max(int((self.ordinary & fitted.fit.kept).sum()), 1)
        return max(CURVE_PRICE * (1 + SHORT_TABLE / n), CURVE_SHARE * PRICE_PER_ROW * n)

    def _additions(self, candidate: Candidate) -> float:
        """In how many things the candidate goes beyond the stated model. The usual ones count for less."""
        stated, response = self.menu.stated, candidate.formula.response
        usual = int(candidate.subject != stated.subject)
        is_logarithmic = response.operation == "log" or candidate.family == "count"
        if is_logarithmic:
            added = set(candidate.formula.mains) - set(stated.formula.mains)
            usual += sum(not part.basis for part in added)
        others = self.menu.count_additions(candidate) - usual
        if (response, candidate.family) != (stated.formula.response, stated.family):
            is_usual = is_logarithmic or candidate.family == "binomial"
            usual, others = usual + is_usual, others + (not is_usual)
        return others + USUAL_SHARE * usual

    def _cost(self, fitted: Fitted) -> float:
        of_curves = self._curve_price(fitted) * self.menu.count_curve_columns(fitted.candidate)
        of_coefficients = COEFFICIENT_PRICE * fitted.fit.solution.determined
        return self.price * self._additions(fitted.candidate) + of_curves + of_coefficients

    def _profit(self, new: Fitted, old: Fitted, outliers_vote: bool = False) -> float:
        """How much more the new fit gains than it costs."""
        return gain(new, old, self.ordinary, outliers_vote) - self._cost(new) + self._cost(old)

    def _fit(self, candidate: Candidate, start: Mask) -> Fitted | None:
        with suppress(DataError):
            return fit_candidate(self.menu.observer, candidate, start, self.allowed)
        return None

    def _first_fit(self, reading: Candidate, start: Mask) -> Fitted | None:
        """A high-breakdown `start` can free a curve by giving up a stretch of sound rows, so all rows get a try too."""
        fitted = self._fit(reading, start)
        is_curved = any(part.basis and part.basis != LEVELS for part in reading.formula.parts)
        if fitted and is_curved and (whole := self._fit(reading, self.ordinary)):
            return whole if gain(whole, fitted, self.ordinary, True) > 0 else fitted
        return fitted

    def _outliers_vote(self, move: Move, simpler: Fitted) -> bool:
        rows, observer = self.ordinary & simpler.in_model, self.menu.observer
        if not (move.is_designed and move.along) or simpler.fit.kept[rows].all():
            return move.is_designed
        number, *settings = move.along
        cells = (
            observer.cases.levels(*(part.column for part in settings)).codes
            if settings
            else np.zeros(len(rows), int)
        )
        x = observer.book.values(number.expression, observer.cases)
        residuals = (
            simpler.residuals()[0] if simpler.rows.family == "gaussian" else simpler.fit.assessed.deviates
        )
        return not has_jumping_stretch(residuals[rows], x[rows], cells[rows])

    def _best_addition(self, current: Fitted, failed: set[object]) -> Fitted | None:
        """The most profitable of the promising moves, if any pays. Those that don't are added to `failed`."""
        moves = self.menu.additions(current, Screen(current, self.ordinary), self._curve_price(current))
        moves = [each for each in moves if each[1] > USUAL_SHARE * self.price and each[0].key not in failed]
        best, most, least_promise = None, 0.0, 0.0
        for count, (move, promise) in enumerate(
            sorted(moves, key=lambda each: -round(each[1], 6))[:MOST_FITTED]
        ):
            if best and (count >= USUALLY_FITTED or promise < least_promise):
                break
            vote = self._outliers_vote(move, current)
            larger = self._fit(move.apply(current.candidate), current.fit.kept | (self.ordinary & vote))
            profit = self._profit(larger, current, vote) if larger else -np.inf
            if larger and profit > 0 and isinstance(move.key, Part) and move.key.basis == LEVELS:
                # The bulk has shown that a few settings don't lie on a line, so no curve can speak for the others.
                profit = self._profit(larger, current, True)
            if profit > most:
                best, most, least_promise = larger, profit, RIVAL * promise
            elif profit <= 0:
                failed.add(move.key)
        return best

    def _grown(self, current: Fitted, most: int) -> Fitted:
        """The fit with up to so many more additions, for as long as they pay."""
        failed: set[object] = set()
        for _ in range(most):
            if not (larger := self._best_addition(current, failed)):
                break
            current = larger
        return current

    def _pruned(self, current: Fitted) -> Fitted:
        """The fit without any addition that others have made needless."""
        tried: set[object] = set()
        while move := next(
            (each for each in self.menu.simplifications(current.candidate) if each.key not in tried), None
        ):
            tried.add(move.key)
            simpler = self._fit(move.apply(current.candidate), current.fit.kept)
            if simpler and self._profit(current, simpler, self._outliers_vote(move, simpler)) <= 0:
                current = simpler
        return current

    def _rescaled(self, best: Fitted, reading: Candidate) -> Fitted:
        """The same model on the reading's scale, with whatever that needs and no more, if it is the better."""
        trial = self._fit(best.candidate.with_response(reading.formula.response), best.fit.kept)
        if trial is None or gain(trial, best, self.ordinary, False) < -self.price:
            return best
        trial = self._pruned(self._grown(trial, 1))
        return trial if self._profit(trial, best) > 0 else best

    def best(self, first: list[Candidate], further: list[Candidate], start: Mask) -> Fitted | None:
        """The best model for any of the readings `first`, or on a `further` scale. It is None if none can be fitted."""
        best = None
        for fitted in filter(None, (self._first_fit(reading, start) for reading in first)):
            grown = self._grown(fitted, FIRST_ADDITIONS)
            # A curve may stand in for a cheaper logarithm.
            if self.menu.count_curve_columns(grown.candidate):
                grown = self._pruned(grown)
            best = grown if best is None or self._profit(grown, best) > 0 else best
        if best is None:
            return None
        if self.menu.count_additions(best.candidate):
            best = self._pruned(self._grown(best, MOST_ADDITIONS - FIRST_ADDITIONS))
        # A scale that lost with few terms may win with all of them.
        is_rich = self.menu.count_additions(best.candidate) > FIRST_ADDITIONS
        for reading in [*(first if is_rich else []), *further]:
            is_another = reading.formula.response != best.candidate.formula.response
            if is_another and reading.family == best.candidate.family == "gaussian":
                best = self._rescaled(best, reading)
        return best
