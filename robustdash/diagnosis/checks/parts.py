"""Parts of a positive column that look like the rest of it, multiplied by some factor.

On the log scale such a part is a shifted copy of the usual values. It is found either beyond a *valley*,
which is a nearly empty stretch of that scale, or as one level of a category. units.py decides whether it is a
slip.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.plan.categories import MISSING_LEVEL
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats, Mask, robust_spread
from robustdash.estimators.cells.values import quantiles, tally

# The usual values and the part need this many rows. Fewer slips are left to the cell model, one by one.
FEWEST_USUAL, FEWEST_SHIFTED = 20, 5
# They also need this many distinct values. Fewer are settings, such as doses.
FEWEST_DISTINCT_USUAL, FEWEST_DISTINCT_SHIFTED = 6, 3
# A column is a quantity with a unit only if this share of its values other than 0 are positive.
POSITIVE_SHARE = 0.95
# A longer column is thinned to this many values, evenly spaced in their order.
MOST_LOOKED_AT = 20_000
# This share of the usual values, or of a part's, may be errors of other kinds at either end.
STRAY_SHARE = 0.02
# At most this many values may lie in the valley for each value of the part.
STRAYS_PER_ROW = 0.15
# On each side of the median, this many of the widest jumps between neighbouring values are tried as the
# valley.
JUMPS_TRIED = 12
# A jump is tried only if it spans this share of the distance from the median to the opposite quartile.
NARROWEST_JUMP = 0.4
# A valley spans so many standard deviations of the usual values' logarithms. It needs fewer before values that are
# so very far off that nothing but a slip is likely.
VALLEY_SPREADS, VALLEY_SPREADS_IF_FAR, FAR = 2.0, 1.0, np.log(500)
# It needs more before a part with less than this share of the usual rows, which may be a mere tail.
VALLEY_SPREADS_IF_SMALL, SMALL_PART = 6.0, 0.04
# A valley is also `VALLEY_STEPS` times as wide as the usual jump among the `END_VALUES` values beside it.
VALLEY_STEPS, END_VALUES = 3, 6
# A part's values may lie beyond their expected range by this share of the usual values' range.
MARGIN = 0.2
# A category needs this many levels of this many rows. With two levels, nothing shows that they should agree.
FEWEST_LEVELS, LEVEL_ROWS = 3, 8
# More levels than this are subjects, and not sites.
MOST_LEVELS = 50
# At most this share of a shifted level's values may lie on the other side of the column's median.
STRAYS_IN_A_LEVEL = 0.1
# Its median lies at least this many spreads from that of the other rows.
LEVEL_APART = 3.0
# The other levels agree if their medians span at most this share of that distance, and this many spreads.
AGREEMENT = 0.2
AGREEMENT_SPREADS = 2


@dataclass(frozen=True)
class Part:
    """The values within a range, or those of one level of a category."""

    usual_range: tuple[float, float]  # of the values that the part is compared with
    own_range: tuple[float, float] = (0.0, np.inf)
    category: str = ""
    level: str = ""

    def usual(self, values: Floats) -> Mask:
        """Which values lie in the usual range."""
        return (values >= self.usual_range[0]) & (values <= self.usual_range[1])

    def marks(self, table: CheckedTable, name: str) -> Mask:
        """Which cells of the column belong to the part."""
        marked = (table[name] > self.own_range[0]) & (table[name] < self.own_range[1])
        if not self.category:
            return marked
        category = table.category(self.category)
        return marked & (np.array(category.levels) == self.level)[category.codes]

    @property
    def where(self) -> str:
        """The words that name its level, to follow a column's name in a sentence."""
        return f" where {self.category} is {self.level}" if self.category else ""


def _between(logs: Floats, low: float, high: float) -> Floats:
    return logs[np.searchsorted(logs, low) : np.searchsorted(logs, high, "right")]


def _is_a_valley(usual: Floats, part: Floats) -> bool:
    """Whether a valley lies between the `usual` logarithms and those of a `part` above them.

    Both are sorted.
    """
    strays = int(min(STRAY_SHARE * len(usual), STRAYS_PER_ROW * len(part)))
    core = usual[strays : len(usual) - strays]
    width = float(quantiles(part, STRAY_SHARE) - core[-1])
    is_far = quantiles(part, 0.5) - quantiles(usual, 0.5) > FAR
    # Whole numbers leave wide jumps on the log scale, and those are no valleys.
    ends = tally(usual)[0][-END_VALUES:], tally(part)[0][:END_VALUES]
    step = min(float(np.median(np.diff(end))) for end in ends)
    spreads = VALLEY_SPREADS_IF_FAR if is_far else VALLEY_SPREADS
    if len(part) < SMALL_PART * len(usual):
        spreads = VALLEY_SPREADS_IF_SMALL
    return width > max(spreads * np.std(core), VALLEY_STEPS * step)


def _parts_above(logs: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield the range of the usual logarithms and that of a part above them, for each wide jump with a part
    beyond it.
    """
    half = len(logs) // 2
    jumps, middle = np.diff(logs[half:]), logs[half]
    least = NARROWEST_JUMP * (middle - logs[half // 2])
    wide = np.flatnonzero(jumps > least)
    widest = wide[np.argsort(-jumps[wide], kind="stable")[:JUMPS_TRIED]]
    for first in widest[len(jumps) - widest >= FEWEST_SHIFTED] + half + 1:
        reach = logs[first] - middle
        # The usual values reach as far below the median as the jump's far side lies above it.
        usual = _between(logs[:first], middle - reach, np.inf)
        if len(usual) < max(FEWEST_USUAL, half) or len(tally(usual)[0]) < FEWEST_DISTINCT_USUAL:
            continue
        low, high = quantiles(usual, [STRAY_SHARE, 1 - STRAY_SHARE])
        span = (1 + 2 * MARGIN) * (high - low)
        above = logs[first:]
        # The part is the fullest stretch above the jump that is about as wide as the usual values.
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
    """Yield the parts that lie beyond a valley.

    Those below the usual values are found by mirroring the logarithms.
    """
    below = [(-usual[::-1], -own[::-1]) for usual, own in _parts_above(-logs[::-1])]
    for usual, own in [*below, *_parts_above(logs)]:
        (low, high), (start, stop) = np.exp(usual).tolist(), np.exp(own).tolist()
        yield Part((low, high), (start, stop))


def _by_level(table: CheckedTable, name: str, logs: Floats) -> Iterator[Part]:
    """Yield each level that differs where all the others of its category agree.

    Its values may overlap theirs.
    """
    values = table[name]
    above, positive = values > np.exp(quantiles(logs, 0.5)), values > 0
    for category in (each for each in table.categories if len(each.levels) <= MOST_LEVELS):
        rows = np.bincount(category.codes[positive], minlength=len(category.levels))
        high = np.bincount(category.codes[above], minlength=len(rows))
        levels = np.flatnonzero(rows >= LEVEL_ROWS)
        is_on_one_side = np.minimum(high, rows - high) <= STRAYS_IN_A_LEVEL * rows
        is_a_minority = 2 * rows < rows.sum()
        one_sided = levels[(is_on_one_side & is_a_minority)[levels]]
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
    """The parts of a column that may be in another unit. Where two overlap, the earlier is the better."""
    values = table.in_order(name)
    positive = values[np.searchsorted(values, 0, "right") :]
    if len(positive) < max(FEWEST_USUAL, POSITIVE_SHARE * np.count_nonzero(values)):
        return []
    logs = np.log(positive[evenly(np.arange(len(positive)), MOST_LOOKED_AT)])
    if len(tally(logs)[0]) < FEWEST_DISTINCT_USUAL + FEWEST_DISTINCT_SHIFTED:
        return []
    return [*_by_level(table, name, logs), *_by_values(logs)]
