"""Whether some rows differ from the others in more than the cells that are suspected."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy import special

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import ordered

# Rows are another kind of thing if their mean rank in another column, from 0 to 1, is this far from that of
# the other rows.
OTHER_KIND = 0.15
# The chance of so large a difference, in any of the columns, must also be below this.
KIND_CHANCE = 0.002


def mid_ranks(values: Floats, known: Floats) -> Floats:
    """The ranks of the values among the sorted `known` ones, on a scale from 0 to 1. Ties share a rank."""
    return (np.searchsorted(known, values) + np.searchsorted(known, values, "right")) / (2 * len(known))


def standing_out(table: CheckedTable, names: Iterable[str], marked: Mask, among: Mask) -> Iterator[str]:
    """Yield those of the columns in which the marked rows stand out, as a larger species does.

    `among` has the rows to compare them with, themselves included.
    """
    names, is_all, rows = list(names), among.all(), np.flatnonzero(marked)
    for name in names:
        if len(own := ordered(table[name][rows])):
            values = table.in_order(name) if is_all else ordered(table[name][among])
            share = len(own) / len(values)
            by_chance = -special.ndtri(KIND_CHANCE / len(names)) * np.sqrt((1 - share) / (12 * len(own)))
            if abs(mid_ranks(own, values).mean() - 0.5) > max(by_chance, OTHER_KIND * (1 - share)):
                yield name


def are_their_own_kind(
    table: CheckedTable, marked: Mask, names: Sequence[str], others: Iterable[str]
) -> bool:
    """Whether the marked rows fill some levels, or stand out in `others` among the rows with values in `names`."""
    among = ~np.isnan(sum(table[name] for name in names))
    others = (other for other in others if other not in names)
    return table.follow_a_category(marked) or any(standing_out(table, others, marked, among))
