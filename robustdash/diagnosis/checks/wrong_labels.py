"""A label that is spelt right, but isn't the one that its row's numbers go with.

levels.py finds the rows that lie among another level's. Their labels are questioned if the rows would be ordinary
in that level in every column, no other category backs their labels, and they are no kind of their own.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.diagnosis.checks.levels import Levels
from robustdash.diagnosis.checks.other_cells import KIND_CHANCE, standing_out
from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy
from robustdash.diagnosis.checks.strays import MOST_STRAYS
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import APART, FEWEST_ALIKE, MOST_COLUMNS_PAIRED, MOST_EXAMPLES
from robustdash.diagnosis.decisions import value_type
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.dates import names_a_time
from robustdash.diagnosis.plan.roles import FEW_COUNTS
from robustdash.diagnosis.plan.sampling import ALL_UP_TO, evenly
from robustdash.estimators.arrays import Indices, Mask
from robustdash.estimators.cells.values import FEWEST_VALUES, ordered
from robustdash.progress import checkpoint
from robustdash.wording import counted, exactly, listing, quote, sentence, span, verb

# A level is no rival for a row if another is this many times as likely.
DECISIVE_ODDS = 8


class Match(NamedTuple):
    """A level that a row's numbers go with."""

    log_odds: float  # against its own level
    level: int
    column: str  # the one that says so most clearly


def _other_categories(levels: Levels) -> list[Category]:
    return [each for each in levels.table.categories if each.name != levels.category.name]


def _is_backed(levels: Levels, rows: Indices, own: int, other: int) -> Mask:
    """Which rows have a level of another category that often goes with their label, and never with the other."""
    backed = np.zeros(len(rows), dtype=bool)
    for each in _other_categories(levels):
        ours, theirs = (
            np.bincount(each.codes[levels.rows[k]], minlength=len(each.levels)) for k in (own, other)
        )
        backed |= ((ours > FEWEST_ALIKE) & (theirs == 0))[each.codes[rows]]
    return backed


def _are_a_kind(levels: Levels, rows: Indices, other: int) -> bool:
    """Whether the rows have more in common than as many of the other level's would, as one subject's rows do."""
    if len(rows) < FEWEST_ALIKE:
        return False
    table, theirs = levels.table, levels.rows[other]
    columns = [table[name] for name in levels.names] + [each.codes for each in _other_categories(levels)]
    for values in columns:
        distinct, counts = np.unique(values[rows], return_counts=True, equal_nan=False)
        share = (np.count_nonzero(values[theirs] == distinct[counts.argmax()]) + 1) / (len(theirs) + 1)
        # The rows might have shared any value as rare as this one, in any column.
        chance = special.bdtrc(counts.max() - 1, len(rows), share) / share * len(columns)
        if counts.max() >= FEWEST_ALIKE and chance < KIND_CHANCE:
            return True
    marked, among = np.zeros((2, len(table.rows)), dtype=bool)
    marked[rows] = among[rows] = among[theirs] = True
    return any(standing_out(table, levels.names, marked, among))


def _are_told_apart(levels: Levels, own: int, other: int) -> bool:
    """Whether the numbers tell these two levels apart. Among many columns, a single one may do so by chance."""
    if len(levels.names) <= FEWEST_VALUES:
        return True
    odds = (levels.log_odds(evenly(levels.rows[k], ALL_UP_TO), k, own + other - k) for k in (own, other))
    return all(np.mean(each < np.log(DECISIVE_ODDS)) <= MOST_STRAYS for each in odds)


def _matches(levels: Levels) -> dict[int, list[Match]]:
    """The rows whose numbers all say another level, each with the levels that it may be, the likeliest first."""
    strays: dict[tuple[int, int], set[int]] = defaultdict(set)
    for own, other, rows in levels.strays_in_columns():
        # One column may say so, and yet be outweighed by the others.
        strays[own, other].update(rows[levels.log_odds(rows, other, own) > 0].tolist() if len(rows) else ())
    for own, other, rows in levels.strays_in_combinations():
        strays[own, other].update(rows.tolist())
    found: dict[int, list[Match]] = defaultdict(list)
    for (own, other), candidates in strays.items():
        if not candidates or not _are_told_apart(levels, own, other):
            continue
        rows = np.array(sorted(candidates), dtype=np.intp)
        ours, theirs = np.abs(levels.sizes(own, rows)), np.abs(levels.sizes(other, rows))
        log_odds = levels.log_odds(rows, other, own)
        # A wrong number would leave some of the rest of its row on the side of its label.
        dissents = (theirs > np.maximum(ours, APART)) | (theirs > np.maximum(2 * ours, APART - 1))
        is_ordinary = np.sqrt(np.mean(theirs**2, axis=1)) < APART / 2
        fits = is_ordinary & ~dissents.any(axis=1) & ~_is_backed(levels, rows, own, other)
        for k in np.flatnonzero(fits).tolist() if not _are_a_kind(levels, rows[fits], other) else ():
            found[int(rows[k])].append(
                Match(log_odds[k], other, levels.names[(ours[k] - theirs[k]).argmax()])
            )
    return {
        row: [
            each
            for each in sorted(own, reverse=True)
            if each.log_odds > max(own).log_odds - np.log(DECISIVE_ODDS)
        ]
        for row, own in sorted(found.items())
    }


def _text(levels: Levels, matches: dict[int, list[Match]], row: int) -> str:
    """The problem's text, which tells of this one of its rows."""
    table, category, column = levels.table, levels.category, matches[row][0].column
    own, name, value = int(category.codes[row]), quote(category.name), table[column][row]
    label = quote(category.levels[own])
    others = listing(
        [quote(category.levels[each.level]) for each in matches[row]], most=MOST_EXAMPLES, joint="or"
    )
    fact = f"row {table.rows[row] + 1} is {label} in {name}, but its numbers are like those of {others}"
    usual = ordered(table[column][np.setdiff1d(levels.rows[own], list(matches))])
    if len(usual) and (value < usual[0] or value > usual[-1]):
        fact += f": {quote(column)} is {exactly(value)}, where {label} otherwise has {span(usual)}"
    if len(matches) > 1:
        fact = (
            f"{counted(len(matches), 'label')} of {name} don't go with their rows' numbers. For one, {fact}"
        )
    return f"{sentence(fact)}. {verb(len(matches), 'Is the label wrong?', 'Are the labels wrong?')}"


def _problem(levels: Levels, matches: dict[int, list[Match]]) -> Problem:
    table, name = levels.table, levels.category.name
    clearest = max(matches, key=lambda row: matches[row][0].log_odds)
    meant = {int(table.rows[row]): levels.category.levels[own[0].level] for row, own in matches.items()}
    # One click must not correct some labels and guess at others.
    is_clear = all(len(own) == 1 for own in matches.values()) and value_type(table.frame[name]) is not None
    return Problem(
        "label",
        {name: np.array(list(meant))},
        False,
        _text(levels, matches, clearest),
        "have wrong labels",
        Remedy.CORRECT if is_clear else Remedy.NONE,
        Picture.LEVELS,
        suggestions=meant if is_clear else {},
        example=int(table.rows[clearest]),
        beside=matches[clearest][0].column,
    )


def find_wrong_labels(table: CheckedTable) -> Iterator[Problem]:
    categories = [
        each
        for each in table.categories
        if each.name in table.choice.groupings and each.name in table.offered
    ]
    if not categories or len(table.numeric) > MOST_COLUMNS_PAIRED:
        return
    # Two levels may hold at different times, so a row's time is no sign of a wrong label.
    timeless = (name for name in sorted(table.numeric) if not names_a_time(name))
    measured = [name for name in timeless if len(np.unique(ordered(table[name][table.sample]))) > FEW_COUNTS]
    for category in categories:
        checkpoint()
        if names := [name for name in measured if name != category.name]:
            levels = Levels(table, category, names)
            if matches := _matches(levels):
                yield _problem(levels, matches)
