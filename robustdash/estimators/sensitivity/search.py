"""The fewest units whose removal overturns a test.

Ranking units by their first-order influence (Broderick, Giordano and Meager 2020) misses those that hide one another
(Huang and others 2025). So the search has these steps, and ends with the smallest sets that any of them found:

1. Leave out the units that help most, a growing batch at a time, with a refit after each batch.
2. Put back every unit that isn't needed. Then put back one more, and exchange units until that will do or none helps.
3. Repeat both steps with one unit at a time, which is the plain greedy search, and from the first-order ranking.
4. Repeat them from other starts: any given sets, the most influential units, and groups that may hide one another.

The later steps end when a fixed amount of work is spent, so the result doesn't depend on the machine.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import pairwise

import numpy as np

from robustdash.estimators.arrays import LARGEST, Floats, Indices, Mask
from robustdash.estimators.sensitivity.inference import (
    LEVEL,
    Estimate,
    Forecast,
    Refit,
    Refittable,
    critical_t,
)
from robustdash.progress import checkpoint

# At most this share of the units is left out.
MOST_SHARE = 0.5
# In the first step, a batch adds this share to the units that are out. A search from another start may overshoot the
# smallest set so far by as much, since units are then put back.
GROWTH = 0.25
# A refit costs this much besides its passes over the rows.
OVERHEAD = 25_000
# The work that one plain greedy search may take, and the work for all other starts. A second has about 200 million.
GREEDY_WORK, STARTS_WORK = 60_000_000, 25_000_000
# One round of exchanges takes at most so many refits, and none begins after so much work in all.
MOST_EXCHANGES, MOST_WORK = 40, 250_000_000
# Where forecasts aren't exact, so many of the best units are tried by a refit, unless a refit costs more than this.
SHORTLIST, SHORTLIST_COST = 3, 30_000
# A start has one of these numbers of suspects.
START_SIZES = (2, 4, 8, 16)
# A result must pass its threshold by this share, so that rounding can't decide.
MARGIN = 1e-7

# Scores a forecast, so that the unit with the highest score is the best to leave out or put back.
Guide = Callable[[Forecast], Floats]


class Change(Enum):
    SIGN = "sign"
    SIGNIFICANCE = "significance"


@dataclass(frozen=True)
class Goal:
    change: Change
    whole: Estimate  # from all the units

    @property
    def has_a_sign(self) -> bool:
        return abs(self.whole.t) > MARGIN and self.whole.value != 0

    def is_met(self, estimate: Estimate) -> bool:
        if not estimate.has_test:
            return False
        if self.change is Change.SIGN:
            return self.has_a_sign and estimate.value / self.whole.value < -MARGIN
        if self.whole.is_significant:
            return estimate.p > LEVEL * (1 + MARGIN)
        return estimate.p < LEVEL * (1 - MARGIN)

    def nearness(self, forecast: Forecast) -> Floats:
        """The guide that measures the goal itself."""
        if self.change is Change.SIGN:
            return -np.sign(self.whole.value) * forecast.values
        if not self.whole.is_significant:
            return np.abs(forecast.ts)
        # Beyond 0 is nearer still, until the result is significant on that side.
        beyond = -np.sign(self.whole.t) * forecast.ts
        return np.where(beyond < self._critical, beyond, -beyond)

    def overshoots(self, estimate: Estimate) -> bool:
        """Whether a significance that was to end has changed sides instead."""
        is_to_end = self.change is Change.SIGNIFICANCE and self.whole.is_significant
        return is_to_end and estimate.is_significant and estimate.t * self.whole.t < 0

    @cached_property
    def _critical(self) -> float:
        return critical_t(self.whole.freedom)

    @property
    def directions(self) -> list[float]:
        """The ways in which the estimate may be pushed. Significance can be created on either side."""
        side = math.copysign(1, self.whole.value)
        return [-side] if self.change is Change.SIGN or self.whole.is_significant else [side, -side]

    def guides(self) -> Iterator[Guide]:
        """The guides for a greedy search: the goal itself, the estimate, and the nearer end of its interval."""
        yield self.nearness
        if self.change is Change.SIGN:
            return
        reach = self._critical * (1 if self.whole.is_significant else -1)
        for way in self.directions:
            yield lambda each, way=way: way * each.values  # type: ignore[misc]
            if self.whole.tested == 1:
                yield lambda each, way=way: way * each.values + reach * each.values / each.ts  # type: ignore[misc]


@dataclass(frozen=True, eq=False)
class _State:
    kept: Mask
    refit: Refit

    @cached_property
    def size(self) -> int:
        return len(self.kept) - int(np.count_nonzero(self.kept))

    @cached_property
    def forecast(self) -> Forecast:
        return self.refit.forecast()

    def score(self, guide: Guide) -> float:
        estimate = self.refit.estimate
        if not estimate.has_test:
            return -math.inf
        return float(guide(Forecast(np.array(estimate.value), np.array(estimate.t))))


def _highest(scores: Floats, allowed: Mask, count: int) -> Indices:
    """Up to `count` of the allowed units, those with the highest scores first. None has a score of NaN."""
    scores = np.where(allowed & ~np.isnan(scores), scores, -np.inf)
    if count == 1:
        best = np.array([scores.argmax()])
    else:
        best = np.argpartition(-scores, min(count, len(scores)) - 1)[:count]
        best = best[np.lexsort((best, -scores[best]))]
    return best[scores[best] > -np.inf]


class _Search:
    def __init__(self, test: Refittable, goal: Goal) -> None:
        self.test, self.goal, self.cost, self.spent = test, goal, test.cost + OVERHEAD, 0
        self.found: dict[bytes, tuple[int, float]] = {}  # by each set's packed mask, its size and its score
        self.most = int(MOST_SHARE * test.count)
        self.fewest = self.most + 1
        self.whole = self._state(np.ones(test.count, dtype=bool))
        self.tries = 1 if test.forecasts_exactly or test.cost > SHORTLIST_COST else SHORTLIST

    def _state(self, kept: Mask) -> _State:
        checkpoint()
        self.spent += self.cost
        return _State(kept, self.test.refit(kept))

    def _toggled(self, state: _State, units: Indices) -> _State:
        kept = state.kept.copy()
        kept[units] = ~kept[units]
        return self._state(kept)

    def _is_met(self, state: _State) -> bool:
        return self.goal.is_met(state.refit.estimate)

    def _step(self, state: _State, guide: Guide, count: int, back: bool = False) -> _State | None:
        """The state with up to `count` more units left out, or put `back`, or None if that leaves no test."""
        ranked = _highest(guide(state.forecast), state.kept != back, count if count > 1 else SHORTLIST)
        while count > 1 and len(ranked) > 1:
            trial = self._toggled(state, ranked[:count])
            if trial.refit.estimate.has_test and not self.goal.overshoots(trial.refit.estimate):
                return trial
            count //= 2
        trials: list[_State] = []
        for unit in ranked[:SHORTLIST]:
            trial = self._toggled(state, unit)
            trials += [trial] * trial.refit.estimate.has_test
            if len(trials) == self.tries:
                break
        return max(trials, key=lambda each: (self._is_met(each), each.score(guide)), default=None)

    @property
    def _reach(self) -> int:
        """The most units that are worth leaving out."""
        return min(self.most, self.fewest + int(GROWTH * self.fewest) + 1)

    def _descend(self, start: _State, guide: Guide, growth: float) -> None:
        """Leave out units until the goal is met. With a `growth` of 0, they go one at a time."""
        state: _State | None = start
        reach = self._reach
        while state and state.refit.estimate.has_test and state.size <= reach:
            if self._is_met(state):
                self._shrink(state)
                return
            state = self._step(state, guide, max(1, min(int(growth * state.size), reach - state.size)))

    def _follow(self, order: Indices) -> None:
        """Leave out units in a set order until the goal is met."""
        for size in range(1, self.fewest):
            if self._is_met(state := self._toggled(self.whole, order[:size])):
                self._shrink(state)
                return

    def _trimmed(self, state: _State) -> tuple[_State, _State | None]:
        """The set without the units that it doesn't need, and the same with one too few."""
        count = max(1, int(GROWTH**2 * state.size))
        while True:
            trial = self._step(state, self.goal.nearness, count, back=True)
            if trial and self._is_met(trial):
                state = trial
            elif count == 1:
                return state, trial
            else:
                count //= 2

    def _exchanged(self, state: _State) -> _State:
        """As many units, after some that are out have changed places with others for as long as that helps."""
        count, guide = max(1, int(GROWTH**2 * state.size)), self.goal.nearness
        until = min(self.spent + MOST_EXCHANGES * self.cost * self.tries, MOST_WORK)
        while count and self.spent < until:
            wider = self._step(state, guide, count)
            trial = wider and self._step(wider, guide, wider.size - state.size, back=True)
            if trial and trial.size == state.size and trial.score(guide) > state.score(guide):
                state = trial
            else:
                count = count // 4 or int(count > 1)
        return state

    def _shrink(self, state: _State) -> None:
        while (key := np.packbits(state.kept).tobytes()) not in self.found:
            self.found[key] = state.size, -state.score(self.goal.nearness)
            self.fewest = min(self.fewest, state.size)
            trimmed, too_few = self._trimmed(state)
            if trimmed is not state:
                state = trimmed
            elif too_few and too_few.size and self._is_met(exchanged := self._exchanged(too_few)):
                state = exchanged

    def _starts(self) -> Iterator[Indices]:
        """Sets of units to begin without."""
        everyone = self.whole.kept
        best = _highest(self.goal.nearness(self.whole.forecast), everyone, STARTS_WORK // self.cost + 1)
        yield from best[1:SHORTLIST, None]
        rankings = [_highest(scores, everyone, START_SIZES[-1]) for scores in self.test.suspects()]
        for size in START_SIZES:
            yield from (each[:size] for each in rankings if size <= self._reach)
        yield from best[SHORTLIST:, None]

    def run(self, given: list[Indices]) -> None:
        guides, is_quick = list(self.goal.guides()), self.cost < STARTS_WORK / MOST_EXCHANGES
        for guide in guides if is_quick else guides[:1]:
            self._descend(self.whole, guide, GROWTH)
        for units in (each for each in given if 0 < len(each) <= self._reach):
            if self._is_met(start := self._toggled(self.whole, units)) or is_quick:
                self._descend(start, self.goal.nearness, GROWTH)
        if self.fewest * self.cost * self.tries <= GREEDY_WORK:
            for guide in guides:
                self._descend(self.whole, guide, 0)
            for way in self.goal.directions:
                self._follow(np.argsort(-way * self.test.first_order(), kind="stable"))
        until = self.spent + STARTS_WORK
        for units in self._starts() if is_quick else ():
            if self.spent >= until or self.fewest == 1:
                break
            self._descend(self._toggled(self.whole, units), self.goal.nearness, GROWTH)

    def sets(self) -> Iterator[Mask]:
        for key in sorted(self.found, key=self.found.__getitem__):
            yield np.unpackbits(np.frombuffer(key, np.uint8))[: self.test.count] == 0


@np.errstate(all="ignore")
def overturning_sets(test: Refittable, change: Change, given: Iterable[Indices] = ()) -> Iterator[Mask]:
    """Sets of units whose removal makes this change, the smallest first.

    The `given` sets are tried too, so the first is no larger than any of those that works.
    """
    whole = test.refit(np.ones(test.count, dtype=bool)).estimate
    goal = Goal(change, whole)
    if not whole.has_test or (change is Change.SIGN and not goal.has_a_sign):
        return iter(())
    search = _Search(test, goal)
    search.run(list(given))
    return search.sets()


@np.errstate(all="ignore")
def one_by_one(test: Refittable, goal: Goal, units: Mask, steps: int) -> tuple[Indices, dict[int, Estimate]]:
    """The units in the order in which each helps most, and the estimate without so many, at up to so many `steps`."""
    kept, order, path = np.ones(test.count, dtype=bool), np.empty(0, dtype=np.intp), {}
    counts = np.unique(np.linspace(0, units.sum(), steps + 1).round().astype(int)).tolist()
    for count, following in pairwise(counts):
        checkpoint()
        path[count] = (refit := test.refit(kept)).estimate
        helps = goal.nearness(refit.forecast()) if refit.estimate.has_test else np.zeros(test.count)
        batch = _highest(np.nan_to_num(helps, nan=-LARGEST, neginf=-LARGEST), units & kept, following - count)
        kept, order = kept & ~np.isin(np.arange(test.count), batch), np.append(order, batch)
    return order, path
