"""Parts of a positive column that look like the rest of it, multiplied by some factor."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.plan.categories import MISSING_LEVEL
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats, Mask, robust_spread
from robustdash.estimators.cells.values import quantiles, tally

FEWEST_USUAL, FEWEST_SHIFTED = 20, 5  # rows; fewer slips are left to the cell model, one by one
FEWEST_DISTINCT, FEWEST_DISTINCT_SHIFTED = 6, 3  # values; fewer are settings, such as doses
POSITIVE_SHARE = 0.95  # of a column's values that aren't 0, for it to be a quantity with a unit
MOST_LOOKED_AT = 20_000  # values, evenly spaced in their order
STRAY_SHARE = 0.02  # of the values at either end of a run may be errors of other kinds
STRAYS_PER_ROW = 0.15  # So many values may lie in the valley for each value of the part.
WIDEST_SPACES = 12  # between neighbouring values are tried as the valley on each side,
NARROWEST_SPACE = 0.4  # if they span this share of the distance from the median to a quartile
# A valley spans so many standard deviations of the usual values' logarithms. It needs fewer before values that are
# so very far off that nothing but a slip is likely.
VALLEY_SPREADS, VALLEY_SPREADS_IF_FAR, FAR = 2.0, 1.0, np.log(500)
VALLEY_SPREADS_IF_SMALL, SMALL_PART = 6.0, 0.04  # It needs more before a part so small that it may be a tail.
# It is also so many times as wide as the spaces among so many values beside it.
VALLEY_STEPS, END_VALUES = 3, 6
MARGIN = 0.2  # of the usual values' range: a part's values may lie so far beyond what that suggests
FEWEST_LEVELS, LEVEL_ROWS = 3, 8  # with two levels, nothing shows that they should agree
MOST_LEVELS = 50  # more are subjects, and not sites
STRAYS_IN_A_LEVEL = 0.1  # of its values may lie on the other side of the column's median
LEVEL_APART = 3.0  # spreads between a level's median and the others'
AGREEMENT = 0.2  # the other levels' medians span at most this share of that distance,
AGREEMENT_SPREADS = 2  # and at most so many spreads


@dataclass(frozen=True)
class Part:
    """The values within a range, or those of one level of a category."""

    usual_range: tuple[float, float]
    own_range: tuple[float, float] = (0.0, np.inf)
    category: str = ""
    level: str = ""

    def usual(self, values: Floats) -> Mask:
        return (values >= self.usual_range[0]) & (values <= self.usual_range[1])

    def marks(self, table: CheckedTable, name: str) -> Mask:
        marked = (table[name] > self.own_range[0]) & (table[name] < self.own_range[1])
        if not self.category:
            return marked
        category = table.category(self.category)
        return marked & (np.array(category.levels) == self.level)[category.codes]

    @property
    def where(self) -> str:
        return f" where {self.category} is {self.level}" if self.category else ""


def _between(logs: Floats, low: float, high: float) -> Floats:
    return logs[np.searchsorted(logs, low) : np.searchsorted(logs, high, "right")]


def _is_a_valley(usual: Floats, part: Floats) -> bool:
    """Between sorted logarithms and those of a `part` above them."""
    strays = int(min(STRAY_SHARE * len(usual), STRAYS_PER_ROW * len(part)))
    core = usual[strays : len(usual) - strays]
    width = float(quantiles(part, STRAY_SHARE) - core[-1])
    is_far = quantiles(part, 0.5) - quantiles(usual, 0.5) > FAR
    # Whole numbers leave wide spaces on the log scale, and those are no valleys.
    ends = tally(usual)[0][-END_VALUES:], tally(part)[0][:END_VALUES]
    step = min(float(np.median(np.diff(end))) for end in ends)
    spreads = VALLEY_SPREADS_IF_FAR if is_far else VALLEY_SPREADS
    if len(part) < SMALL_PART * len(usual):
        spreads = VALLEY_SPREADS_IF_SMALL
    return width > max(spreads * np.std(core), VALLEY_STEPS * step)


def _parts_above(logs: Floats) -> Iterator[tuple[Floats, Floats]]:
    """The ranges of the usual values and of a part above them, for each wide space that has such a part beyond it."""
    half = len(logs) // 2
    spaces, middle = np.diff(logs[half:]), logs[half]
    least = NARROWEST_SPACE * (middle - logs[half // 2])
    wide = np.flatnonzero(spaces > least)
    widest = wide[np.argsort(-spaces[wide], kind="stable")[:WIDEST_SPACES]]
    for first in widest[len(spaces) - widest >= FEWEST_SHIFTED] + half + 1:
        reach = logs[first] - middle
        usual = _between(logs[:first], middle - reach, np.inf)
        if len(usual) < max(FEWEST_USUAL, half) or len(tally(usual)[0]) < FEWEST_DISTINCT:
            continue
        low, high = quantiles(usual, [STRAY_SHARE, 1 - STRAY_SHARE])
        span = (1 + 2 * MARGIN) * (high - low)
        above = logs[first:]
        crowd = int(np.argmax(np.searchsorted(above, above + span, "right") - np.arange(len(above))))
        part = _between(above, above[crowd], above[crowd] + span)
        usual = _between(logs[: first + crowd], middle - reach, np.inf)
        if len(part) < FEWEST_SHIFTED or len(tally(part)[0]) < FEWEST_DISTINCT_SHIFTED:
            continue
        if _is_a_valley(usual, part):
            shift, margin = quantiles(part, 0.5) - quantiles(usual, 0.5), MARGIN * span
            start = max(min(low + shift, part[0]) - margin, (high + part[0]) / 2)
            stop = max(high + shift, part[-1]) + margin
            yield np.array([low - margin, min(high + margin, start)]), np.array([start, stop])


def _by_values(logs: Floats) -> Iterator[Part]:
    below = [(-usual[::-1], -own[::-1]) for usual, own in _parts_above(-logs[::-1])]
    for usual, own in [*below, *_parts_above(logs)]:
        (low, high), (start, stop) = np.exp(usual).tolist(), np.exp(own).tolist()
        yield Part((low, high), (start, stop))


def _by_level(table: CheckedTable, name: str, logs: Floats) -> Iterator[Part]:
    """One level that differs where all others agree. Its values may overlap theirs."""
    values = table[name]
    above, positive = values > np.exp(quantiles(logs, 0.5)), values > 0
    for category in (each for each in table.categories if len(each.levels) <= MOST_LEVELS):
        rows = np.bincount(category.codes[positive], minlength=len(category.levels))
        high = np.bincount(category.codes[above], minlength=len(rows))
        levels = np.flatnonzero(rows >= LEVEL_ROWS)
        one_sided = levels[
            ((np.minimum(high, rows - high) <= STRAYS_IN_A_LEVEL * rows) & (2 * rows < rows.sum()))[levels]
        ]
        if len(levels) < FEWEST_LEVELS or not len(one_sided):
            continue
        codes, own = category.codes[positive], np.log(values[positive])
        medians = {k: float(np.median(own[codes == k])) for k in levels}
        for k in one_sided:
            centre, spread, _ = robust_spread(own[codes != k])
            shift, others = abs(medians[k] - centre), [medians[other] for other in levels if other != k]
            others_agree = np.ptp(others) < min(AGREEMENT * shift, AGREEMENT_SPREADS * spread)
            if others_agree and shift > LEVEL_APART * spread and category.levels[k] != MISSING_LEVEL:
                yield Part((np.finfo(float).tiny, np.inf), category=category.name, level=category.levels[k])


def shifted_parts(table: CheckedTable, name: str) -> list[Part]:
    """They may overlap, and then the first is the best."""
    values = table.in_order(name)
    positive = values[np.searchsorted(values, 0, "right") :]
    if len(positive) < max(FEWEST_USUAL, POSITIVE_SHARE * np.count_nonzero(values)):
        return []
    logs = np.log(positive[evenly(np.arange(len(positive)), MOST_LOOKED_AT)])
    if len(tally(logs)[0]) < FEWEST_DISTINCT + FEWEST_DISTINCT_SHIFTED:
        return []
    return [*_by_level(table, name, logs), *_by_values(logs)]
