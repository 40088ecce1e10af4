"""A column of new rows that is empty, constant or shifted as a whole, where the trusted table's is not."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.problem import Problem, Remedy
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly, number, span, whole_percent
from robustdash.diagnosis.plan.dates import names_a_date
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import centre_and_spread, ordered, tally
from robustdash.tables.wording import quote

FEWEST_ROWS = 5
LUCK = 1e-4  # that new rows like the trusted ones are all empty, or all alike
# A shift of the mean rank counts from so many standard errors, and a shift of the median from so many spreads.
ERRORS, SPREADS, SPREADS_IF_SURE = 4.0, 0.5, 0.8


def _shift(new: Floats, known: Floats) -> float:
    """In spreads of the sorted `known` values, or 0 if chance explains it."""
    centre, spread = centre_and_spread(known)
    ranks = (np.searchsorted(known, new) + np.searchsorted(known, new, "right")) / (2 * len(known))
    error = np.sqrt((1 / len(new) + 1 / len(known)) / 12)
    is_clear = spread > 0 and abs(ranks.mean() - 0.5) > ERRORS * error
    return float(abs(np.median(new) - centre) / spread) if is_clear else 0.0


def _least_shift(table: CheckedTable, trusted: CheckedTable, name: str) -> float:
    """New rows may be mostly of one kind, so the shift must also hold within the levels of each category."""
    new, known = table[name], trusted[name]
    shifts = [_shift(ordered(new), ordered(known))]
    for theirs in (each for each in trusted.categories if shifts[0] and each.name in table.frame):
        ours = table.category(theirs.name)
        centres = pd.Series(known).groupby(np.array(theirs.levels)[theirs.codes]).median()
        departures = ordered(new - centres.reindex(ours.levels).to_numpy()[ours.codes])
        if 2 * len(departures) >= len(new):
            shifts.append(
                _shift(departures, ordered(known - centres[theirs.levels].to_numpy()[theirs.codes]))
            )
    return min(shifts)


def _in_numbers(table: CheckedTable, trusted: CheckedTable, name: str) -> tuple[bool, str, str] | None:
    """Whether it is sure, its text and its gist."""
    new, known = table.in_order(name), trusted.in_order(name)
    # Later rows have later dates, and a batch may be of one day.
    if min(len(new), len(known)) < FEWEST_ROWS or names_a_date(name):
        return None
    if new[0] == new[-1]:
        shares = tally(known)[1] / len(known)
        if (shares ** len(new)).sum() < LUCK:
            text = (
                f"is {exactly(new[0])} in all the new rows. In the trusted table it runs from {span(known)}."
            )
            return True, text, "be stuck at one value"
    elif (shift := _least_shift(table, trusted, name)) >= SPREADS:
        now, (then, spread) = float(np.median(new)), centre_and_spread(known)
        text = (
            f"is {'higher' if now > then else 'lower'} in the new rows as a whole: about {number(now, spread / 10)}, "
            f"against {number(then, spread / 10)} in the trusted table."
        )
        sure = shift >= SPREADS_IF_SURE
        return sure, text if sure else f"{text} Has something changed?", "have shifted"
    return None


def find_changed_columns(table: CheckedTable) -> Iterator[Problem]:
    trusted = table.trusted
    if trusted is None or len(table.rows) < FEWEST_ROWS:
        return
    for name in (name for name in trusted.offered if name in table.frame):
        found = None
        if table.frame[name].iloc[table.rows].isna().all():
            gaps = float(trusted.frame[name].iloc[trusted.rows].isna().mean())
            if gaps ** len(table.rows) < LUCK:
                filled = f"{whole_percent(1 - gaps)} of the trusted rows have a value"
                found = True, f"is empty in all the new rows, whereas {filled}.", "be empty"
        elif name in trusted.names and table.has((name,), ()):
            found = _in_numbers(table, trusted, name)
        if found:
            sure, text, gist = found
            yield Problem("shift", {name: table.rows}, sure, f"{quote(name)} {text}", gist, Remedy.NONE)
