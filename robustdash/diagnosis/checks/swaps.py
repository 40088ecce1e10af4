"""Two columns that changed places in some rows.

A swap turns the difference of two cells into its negative. So where that difference keeps well to one side of zero,
the rows on the other side are suspects. They are swapped if changing them back makes both cells ordinary.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from robustdash.diagnosis.checks.expectation import Rows
from robustdash.diagnosis.checks.other_cells import are_their_own_kind
from robustdash.diagnosis.checks.parts import in_the_valley
from robustdash.diagnosis.checks.problem import Picture, Problem, Rule, apply_rule
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import (
    APART,
    FEWEST_ALIKE,
    FEWEST_ROWS,
    MOST_COLUMNS_PAIRED,
    NEARLY_ALL,
    STANDARD_ERRORS,
)
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.jumps import MOST_APART
from robustdash.estimators.cells.values import FEWEST_VALUES, centre_and_spread
from robustdash.wording import counted, exactly, number, quote, verb

# At most this share of the rows can be swapped, or nothing shows which order is the right one.
MOST_SWAPPED = 0.4
# A swap must move the difference by this many of its standard deviations.
LEAST_SEPARATION = 6.0


def _scaled(values: Floats, origin: float | None) -> Floats:
    """Two columns and their difference, on the log scale if there is an origin to measure them from."""
    small, large = values if origin is None else np.log(values - origin)
    return np.array([small, large, large - small])


@dataclass(frozen=True)
class Pair:
    """Two columns as they usually are. Each array is of the smaller column, the larger, and their difference."""

    names: tuple[str, str]
    origin: float | None
    centres: Floats
    spreads: Floats
    least: Floats  # The least and the greatest of the usual values are in spreads from the centres.
    greatest: Floats

    @classmethod
    def learn(cls, names: tuple[str, str], usual: Floats, origin: float | None) -> Self:
        scaled = np.sort(_scaled(usual, origin))
        centres, spreads = np.transpose([centre_and_spread(each) for each in scaled])[..., None]
        return cls(
            names, origin, centres, spreads, *((scaled[:, [end]] - centres) / spreads for end in (0, -1))
        )

    @property
    def separation(self) -> float:
        """How many spreads of the difference lie between a usual row and a swapped one."""
        return float(np.nan_to_num(2 * self.centres[2, 0] / self.spreads[2, 0], posinf=0))

    def sizes(self, values: Floats) -> Floats:
        """How many spreads each row's two cells, and their difference, lie from their centres."""
        return (_scaled(values, self.origin) - self.centres) / self.spreads

    def marks(self, table: CheckedTable, rows: Rows = slice(None)) -> Mask:
        """Which rows are well into the wrong order, and ordinary the other way round."""
        small, large = (table[name][rows] for name in self.names)
        marked = small > large
        values = np.array([small[marked], large[marked]])
        as_is, back = self.sizes(values), self.sizes(values[::-1])
        is_ordinary = (back > np.minimum(2 * self.least, -APART)) & (
            back < np.maximum(2 * self.greatest, APART)
        )
        # If only one cell were wrong, changing places would spoil the other.
        spoils = np.abs(back[:2]) > np.maximum(np.abs(as_is[:2]), APART)
        is_past_the_valley = as_is[2] < -5 / 8 * self.separation
        both_are_beyond = (as_is[0] > self.greatest[0]) & (as_is[1] < self.least[1])
        is_far = (as_is[2] < -APART) & (is_past_the_valley | both_are_beyond)
        marked[marked] = is_ordinary.all(axis=0) & ~spoils.any(axis=0) & is_far
        return marked


class Swap(NamedTuple):
    pair: Pair
    sure: bool
    share: float  # of the rows
    gain: float  # how many spreads nearer to their centres the rows would all come


def _best_pair(names: tuple[str, str], usual: Floats) -> Pair:
    """The pair on the scale where its order is clearest. For skewed amounts that is the log scale."""
    origins: list[float | None] = [None]
    if usual.min() >= 0 and usual.max() > 0:  # Zeros must have a place on that scale too.
        origins.append(0.0 if usual.min() > 0 else -float(usual[usual > 0].min()))
    return max((Pair.learn(names, usual, origin) for origin in origins), key=lambda each: each.separation)


def _swap(table: CheckedTable, names: tuple[str, str]) -> Swap | None:
    """The swap of these columns in the rows where the first is the larger, if that is what those rows show."""
    values = np.array([table[name][table.sample] for name in names])
    usual = values[:, values[0] <= values[1]]
    if usual.shape[1] < FEWEST_ROWS or (pair := _best_pair(names, usual)).separation < LEAST_SEPARATION:
        return None
    marked = pair.marks(table, table.sample)
    count = int(marked.sum())
    if count < max(2, NEARLY_ALL * np.count_nonzero(values[0] > values[1]) - 1):
        return None
    # The end of a tail would fill the valley between the two orders. Two ratings have too few values to tell.
    is_a_tail = in_the_valley(-pair.sizes(values)[2], pair.separation) > count / 2
    if is_a_tail or max(len(np.unique(each)) for each in usual) < FEWEST_VALUES:
        return None
    # As they are, the rows must be off in both columns. Swapped back, they must be like any others.
    as_is, back = (np.median(pair.sizes(each[:, marked]), axis=1) for each in (values, values[::-1]))
    least_off, by_chance = min(as_is[0], -as_is[1]), (STANDARD_ERRORS + 1) / np.sqrt(count)
    if least_off < by_chance or np.abs(back).max() > max(by_chance, 1):
        return None
    in_table = pair.marks(table)
    is_in_doubt = count < FEWEST_ALIKE or are_their_own_kind(table, in_table, names, table.numeric)
    if is_in_doubt and least_off < APART:
        return None
    gain = count * (np.minimum(np.abs(as_is[:2]), 2 * APART).sum() - np.abs(back).sum())
    return Swap(pair, bool(least_off > APART and not is_in_doubt), float(in_table.mean()), float(gain))


def _rule(swap: Swap) -> Rule:
    names = small, large = swap.pair.names

    def text(table: CheckedTable, marked: Mask) -> str:
        count, first = (
            int(marked.sum()),
            " and ".join(exactly(table[name][marked.argmax()]) for name in names),
        )
        fact = f"{quote(small)} and {quote(large)} look swapped in {counted(count, 'row')}"
        fact += f" ({verb(count, '', 'such as ')}{first})"
        if (is_usual := table[small] < table[large]).any():
            fact += f", where {' and '.join(number(np.median(table[name][is_usual])) for name in names)} are usual"
        end = "Swapping them back would make the rows ordinary." if swap.sure else "Did they change places?"
        return f"{fact}. {end}"

    return Rule(
        "swap",
        names,
        swap.sure,
        "have changed places",
        lambda table, _: swap.pair.marks(table),
        text,
        kinds=(" with ".join(names),),
        picture=Picture.PAIR,
        stands_apart=swap.share < MOST_APART,
    )


def find_swaps(table: CheckedTable) -> list[Problem]:
    names = sorted(table.numeric)
    if not 2 <= len(names) <= MOST_COLUMNS_PAIRED:
        return []
    values = np.array([table[name][table.sample] for name in names])
    above = np.array([np.count_nonzero(each > values, axis=1) for each in values])
    is_possible = (above >= 2) & (above <= MOST_SWAPPED * (above + above.T))
    swaps = [swap for j, k in np.argwhere(is_possible) if (swap := _swap(table, (names[j], names[k])))]
    problems: list[Problem] = []
    # The best explanation goes first and hides its cells, so each later one is weighed again.
    for first in sorted(swaps, key=lambda each: -each.gain):
        if swap := _swap(table, first.pair.names) if problems else first:
            problems += apply_rule(_rule(swap), table)
    return problems
