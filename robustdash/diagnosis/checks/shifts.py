"""A column of new rows that is mostly empty, constant or shifted as a whole, where the trusted table's is not."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from robustdash.diagnosis.checks.other_cells import mid_ranks
from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import NEARLY_ALL
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import centre_and_spread, ordered, tally
from robustdash.tables.parsing.dates import names_a_date
from robustdash.wording import exactly, number, quote, span, whole_percent

FEWEST_ROWS_FOR_A_SHIFT = 5
# An empty or constant column is reported if new rows like the trusted ones would be so with less than this chance.
ALIKE_BY_CHANCE = 1e-4
# A shift counts if the mean rank moves by `RANK_ERRORS` standard errors, and the median by `SPREADS` spreads.
RANK_ERRORS, SPREADS, SPREADS_IF_SURE = 4.0, 0.5, 0.8


def _shift(new: Floats, known: Floats) -> float:
    """How far the median of the `new` values has moved, in spreads of the sorted `known` ones.

    The result is 0 if chance explains the move.
    """
    centre, spread = centre_and_spread(known)
    error = np.sqrt((1 / len(new) + 1 / len(known)) / 12)
    is_clear = spread > 0 and abs(mid_ranks(new, known).mean() - 0.5) > RANK_ERRORS * error
    return float(abs(np.median(new) - centre) / spread) if is_clear else 0.0


def _least_shift(table: CheckedTable, trusted: CheckedTable, name: str) -> float:
    """The least of the column's shift as a whole and its shifts within the levels of each category.

    A batch may be mostly of one kind, which moves the column as a whole though nothing has changed.
    """
    new, known = table[name], trusted[name]
    shifts = [_shift(ordered(new), ordered(known))]
    if not shifts[0]:
        return 0.0
    for theirs in (each for each in trusted.categories if each.name in table.frame):
        ours = table.category(theirs.name)
        centres = pd.Series(known).groupby(np.array(theirs.levels)[theirs.codes]).median()
        departures = ordered(new - centres.reindex(ours.levels).to_numpy()[ours.codes])
        if 2 * len(departures) >= len(new):
            known_departures = ordered(known - centres[theirs.levels].to_numpy()[theirs.codes])
            shifts.append(_shift(departures, known_departures))
    return min(shifts)


def _emptied(table: CheckedTable, trusted: CheckedTable, name: str) -> Iterator[Problem]:
    """Yield the problem of a column that has lost at least half of the values that the trusted rows would have."""
    is_missing, known = (
        table.frame[name].iloc[table.rows].isna().to_numpy(),
        trusted.frame[name].iloc[trusted.rows],
    )
    count, usual = int(is_missing.sum()), float(known.notna().mean())
    kept = (1 - is_missing.mean()) / usual if usual else 1
    if kept > 1 / 2 or special.bdtrc(count - 1, len(is_missing), 1 - usual) >= ALIKE_BY_CHANCE:
        return
    rows = "all the new rows" if is_missing.all() else f"{count:,} of the {len(is_missing):,} new rows"
    text = (
        f"{quote(name)} is empty in {rows}, whereas {whole_percent(usual)} of the trusted rows have a value."
    )
    sure, gist = bool(kept < 1 - NEARLY_ALL), "be empty" if is_missing.all() else "be mostly empty"
    text = text if sure else f"{text} Has something changed?"
    yield Problem(
        "shift", {name: table.rows[is_missing]}, sure, text, gist, Remedy.NONE, Picture.ROWS, ("empty",)
    )


def _change(table: CheckedTable, trusted: CheckedTable, name: str) -> tuple[bool, str, str] | None:
    """How a column has changed, if it has: whether that is sure, the text that follows its name, and the gist."""
    # Dates are passed over: later rows have later dates, and a batch may be of one day.
    if name not in trusted.numeric or not table.has_columns((name,), ()) or names_a_date(name):
        return None
    new, known = table.in_order(name), trusted.in_order(name)
    if min(len(new), len(known)) < FEWEST_ROWS_FOR_A_SHIFT:
        return None
    if new[0] == new[-1]:
        chance = ((tally(known)[1] / len(known)) ** len(new)).sum()
        text = f"is {exactly(new[0])} in all the new rows. In the trusted table it runs from {span(known)}."
        return (True, text, "be stuck at one value") if chance < ALIKE_BY_CHANCE else None
    shift = _least_shift(table, trusted, name)
    if not shift >= SPREADS:  # The shift is NaN if the values are so large that they overflow.
        return None
    now, (then, spread), sure = float(np.median(new)), centre_and_spread(known), shift >= SPREADS_IF_SURE
    text = (
        f"is {'higher' if now > then else 'lower'} in the new rows as a whole: about {number(now, spread / 10)}, "
        f"against {number(then, spread / 10)} in the trusted table."
    )
    return sure, text if sure else f"{text} Has something changed?", "have shifted"


def find_changed_columns(table: CheckedTable, trusted: CheckedTable) -> Iterator[Problem]:
    if len(table.rows) < FEWEST_ROWS_FOR_A_SHIFT:
        return
    for name in (name for name in trusted.offered if name in table.frame):
        yield from _emptied(table, trusted, name)
        if change := _change(table, trusted, name):
            sure, text, gist = change
            yield Problem("shift", {name: table.rows}, sure, f"{quote(name)} {text}", gist, Remedy.NONE)
