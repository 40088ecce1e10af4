"""Dates that are in no calendar, that stand for "missing", or that lie far from the others."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy, is_widespread
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import verb
from robustdash.diagnosis.plan.dates import DateColumn, split_dates
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import ordered
from robustdash.tables.parsing.dates import Dates, date_text
from robustdash.tables.parsing.times import DAY
from robustdash.tables.wording import counted, listing, quote

YEAR = 365 * DAY
# Where the clocks of spreadsheets, databases and Unix start, and what people type for "unknown" or "never".
PLACEHOLDERS = (
    *("0001-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"),
    *("1904-01-01", "1960-01-01", "1969-12-31", "1970-01-01", "2099-01-01", "2099-12-31", "2999-12-31"),
    *("9999-01-01", "9999-09-09", "9999-12-31"),
)
PLACEHOLDER_DAYS = np.array(PLACEHOLDERS, dtype="datetime64[D]").astype(np.int64)
FEWEST_DATES = 15  # for their range to mean something
STRAY_SHARE = 0.025  # of the dates at either end, and at least two, may be wrong
# An empty stretch before a date is measured in spans of the usual dates, and must also last some years.
PLACEHOLDER_GAP, FAR_GAP, SURELY_FAR_GAP = (0.25, 2 * YEAR), (1, 0.7 * YEAR), (10, 5 * YEAR)
LONGEST_STEPS = 3  # It is also so many times the longest empty stretch among the usual dates.
LEADING_PARTS = re.compile(r"(\d\d?)(\D+)(\d\d?)")
MOST_EXAMPLES = 3


def date_problem(column: DateColumn, table: CheckedTable, marked: Mask, sure: bool, claim: str) -> Problem:
    """`claim` has one form for a single date and one for several, with a bar between."""
    positions, (one, many) = table.rows[marked], claim.split("|")
    written = [column.written(table.frame, at) for at in positions[:100].tolist()]
    examples = listing(sorted(set(written)), most=MOST_EXAMPLES)
    subject = f"{counted(len(positions), 'date')} in {listing([quote(name) for name in column.names])}"
    frame = table.frame
    return Problem(
        "date",
        dict.fromkeys(column.names[:1], positions),
        sure,
        f"{subject} ({examples}) {verb(len(positions), one, many)}.{'' if sure else ' Can that be so?'}",
        "have wrong dates",
        reason=lambda at: f"{listing(column.names)} {column.written(frame, at)} {one}",
        widespread=is_widespread(len(positions), len(table.rows)),
    )


def _beyond_a_gap(dates: Floats, usual: Floats, gap: tuple[float, float]) -> Mask:
    """Going outwards from the middle of the sorted `usual` dates, the dates after the first long empty stretch."""
    strays = max(int(STRAY_SHARE * len(usual)), 2)
    core = usual[strays:-strays]
    least = max(gap[0] * (core[-1] - core[0]), gap[1], LONGEST_STEPS * np.diff(core).max())
    breaks = np.flatnonzero(np.diff(usual) > least)
    low = usual[breaks[breaks < strays].max(initial=-1) + 1]
    high = usual[breaks[breaks >= strays].min(initial=len(usual) - 1)]
    return (dates < low - least) | (dates > high + least)


def _far(dates: Dates, gap: tuple[float, float]) -> Mask:
    """By every reading, so that nothing rests on a guess at the order of day and month."""
    marks = []
    for seconds in dates.readings.values():
        usual = ordered(np.where(np.isin(seconds // DAY, PLACEHOLDER_DAYS), np.nan, seconds))
        enough = len(usual) >= FEWEST_DATES
        marks.append(_beyond_a_gap(seconds, usual, gap) if enough else np.zeros(len(seconds), dtype=bool))
    return np.all(marks, axis=0)


def _likely_years(year: str) -> set[str]:
    """Those that one wrong digit, or two transposed ones, would turn into this one."""
    swapped = {year[:k] + year[k + 1] + year[k] + year[k + 2 :] for k in range(3)}
    return swapped | {year[:k] + digit + year[k + 1 :] for k in range(4) for digit in "0123456789"}


def _with_another_year(written: str, seconds: float, low: float, high: float) -> str | None:
    """The cell as it is written, if just one likely year puts it among the other dates."""
    year, rest = date_text(seconds)[:4], date_text(seconds)[4:]
    fitting = [each for each in _likely_years(year) if date_text(low) <= each + rest <= date_text(high)]
    is_clear = len(fitting) == 1 and written.count(year) == 1 and not rest.startswith("-02-29")
    return written.replace(year, fitting[0]) if is_clear else None


def _with_suggestions(problem: Problem, suggestions: list[str | None]) -> Problem:
    """One click must not blank some dates while it corrects others, so it is all or none."""
    if None in suggestions:
        return problem
    meant = f" Was {suggestions[0]} meant?" if len(set(suggestions)) == 1 else ""
    by_position = dict(zip(problem.rows.tolist(), map(str, suggestions), strict=True))
    text = problem.text.removesuffix(" Can that be so?" if meant else "") + meant
    return replace(problem, text=text, remedy=Remedy.CORRECT, suggestions=by_position)


def _impossible(column: DateColumn, table: CheckedTable) -> Iterator[Problem]:
    dates = column.dates
    if (marked := dates.impossible & ~dates.other_order).any():
        problem = date_problem(column, table, marked, True, "is in no calendar|are in no calendar")
        yield replace(problem, picture=Picture.ROWS)
    if dates.garbled.any() and not is_widespread(int(dates.garbled.sum()), len(table.rows)):
        claim = "is not written as a whole date|are not written as whole dates"
        yield replace(date_problem(column, table, dates.garbled, False, claim), picture=Picture.ROWS)
    if dates.other_order.any():
        order = " or ".join(dates.readings)
        claim = f"can't be {order}, as the others are"
        problem = date_problem(column, table, dates.other_order, True, f"{claim}|{claim}")
        problem = replace(problem, picture=Picture.ROWS)
        if problem.widespread:  # then dates such as 3/4 may be in either order too, and nothing tells which
            yield replace(
                problem, text=f"{problem.text} The column mixes the two orders.", remedy=Remedy.NONE
            )
            return
        written = [column.written(table.frame, at) for at in problem.rows.tolist()]
        yield _with_suggestions(problem, [LEADING_PARTS.sub(r"\3\2\1", each, count=1) for each in written])


def _out_of_place(column: DateColumn, table: CheckedTable) -> Iterator[Problem]:
    dates = column.dates
    is_listed = np.any([np.isin(each // DAY, PLACEHOLDER_DAYS) for each in dates.readings.values()], axis=0)
    if is_listed.any() and (is_listed := is_listed & _far(dates, PLACEHOLDER_GAP)).any():
        claim = "looks like a placeholder for “missing”|look like placeholders for “missing”"
        yield date_problem(column, table, is_listed, True, claim)
    if not (far := _far(dates, FAR_GAP) & ~is_listed).any():
        return
    seconds = next(iter(dates.readings.values()))
    low, high = ordered(seconds[~far & ~is_listed])[[0, -1]]
    ends = [date_text(end)[: 4 if dates.seconds is None else 10] for end in (low, high)]
    others = f"far from the others, which run from {ends[0]} to {ends[1]}"
    surely = far & _far(dates, SURELY_FAR_GAP)
    for marked, sure in ((surely, True), (far & ~surely, False)):
        if marked.any():
            problem = date_problem(column, table, marked, sure, f"lies {others}|lie {others}")
            cells = zip(problem.rows.tolist(), seconds[marked].tolist(), strict=True)
            yield _with_suggestions(
                problem,
                [_with_another_year(column.written(table.frame, at), own, low, high) for at, own in cells],
            )


def _note(name: str, dates: Dates) -> str:
    if dates.seconds is None:
        return (
            f"The dates in {quote(name)} could be {' or '.join(dates.readings)}, so only what is wrong either way "
            "was looked for."
        )
    return f"The dates in {quote(name)} were read {next(iter(dates.readings))}, as some of them can only be."


def find_wrong_dates(table: CheckedTable) -> Iterator[Problem]:
    for name, column in table.dates.items():
        if "" not in column.dates.readings:
            table.notes.append(_note(name, column.dates))
        yield from _impossible(column, table)
        yield from _out_of_place(column, table)
    for column in split_dates(table.frame, table.offered, table.__getitem__, table.rows):
        yield from _impossible(column, table)
