"""Dates that are in no calendar, stand for "missing" or lie far from the others, and ends before their starts."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np

from robustdash.diagnosis.checks.problem import Picture, Problem, Remedy, is_widespread
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ALIKE, MOST_EXAMPLES
from robustdash.diagnosis.plan.dates import DateColumn, split_dates
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import ordered
from robustdash.tables.parsing.dates import GREGORIAN_YEARS, Dates, date_text
from robustdash.tables.parsing.times import DAY
from robustdash.wording import counted, listing, quote, quoted_list, verb, words_in

YEAR = 365 * DAY
# Where the clocks of spreadsheets, databases and Unix start, and what people type for "unknown" or "never".
PLACEHOLDERS = (
    *("0001-01-01", "1753-01-01", "1800-01-01", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01"),
    *("1904-01-01", "1960-01-01", "1969-12-31", "1970-01-01", "2099-01-01", "2099-12-31", "2999-12-31"),
    *("9999-01-01", "9999-09-09", "9999-12-31"),
)
PLACEHOLDER_DAYS = np.array(PLACEHOLDERS, dtype="datetime64[D]").astype(np.int64)
# The years by which other ways of counting are ahead of ours.
ERAS = {
    543: "in the Buddhist era",
    100: "if two digits were put in the wrong century",
    -1911: "in Taiwan's era",
}
ERAS |= {-2000: "if the century were left out", -1900: "if the century were left out"}
# A column needs this many dates for their range to mean something.
FEWEST_DATES = 15
# This share of the dates at either end, and at least two, may be wrong. The rest are the *core*.
STRAY_SHARE = 0.025
# A *jump* is an empty stretch between dates. Each pair gives the least jump that sets a date apart: as a
# multiple of the core's span, and in seconds. Both must be exceeded.
PLACEHOLDER_JUMP, FAR_JUMP, SURELY_FAR_JUMP = (0.25, 2 * YEAR), (1, 0.7 * YEAR), (10, 5 * YEAR)
# The jump must also be this many times the longest one within the core.
LONGEST_STEPS = 3
# The day and the month at the start of a date, in either order, and what separates them.
LEADING_PARTS = re.compile(r"(\d\d?)(\D+)(\d\d?)")
OTHER_CALENDAR = "in the Gregorian calendar, but the whole column may follow another"
# For each kind of problem: whether it is sure, and what is wrong with one such date, and with several.
KINDS = {
    "impossible": (True, "is in no calendar", "are in no calendar"),
    "other calendar": (False, f"isn't {OTHER_CALENDAR}", f"aren't {OTHER_CALENDAR}"),
    "garbled": (False, "can't be read as a date", "can't be read as dates"),
    "other order": (True, "can't be {}, as the others are", "can't be {}, as the others are"),
    "placeholder": (True, "looks like a placeholder for “missing”", "look like placeholders for “missing”"),
    "other era": (True, "is {}", "are {}"),
    "other years": (False, "is {}", "are {}"),
    "very far": (True, "lies {}", "lie {}"),
    "far": (False, "lies {}", "lie {}"),
}


def _problem(column: DateColumn, table: CheckedTable, marked: Mask, kind: str, detail: str = "") -> Problem:
    """The problem of the marked dates, which are of one of the `KINDS`. `detail` completes its words."""
    sure, one, many = KINDS[kind]
    one, many = one.format(detail), many.format(detail)
    positions = table.rows[marked]
    written = [column.written(at) for at in positions[:100].tolist()]
    examples = listing(sorted(set(written)), most=MOST_EXAMPLES)
    subject = f"{counted(len(positions), 'date')} in {quoted_list(column.names)}"
    return Problem(
        "date",
        {column.at_fault: positions},
        sure,
        f"{subject} ({examples}) {verb(len(positions), one, many)}.{'' if sure else ' Can that be so?'}",
        "have wrong dates",
        kinds=(kind,),
        reason=lambda at: f"{listing(column.names)} {column.written(at)} {one}",
        widespread=is_widespread(len(positions), len(table.rows)),
    )


def _beyond_a_jump(dates: Floats, usual: Floats, jump: tuple[float, float]) -> Mask:
    """Which dates lie beyond the first long jump, going outwards from the core of the sorted `usual` dates."""
    strays = max(int(STRAY_SHARE * len(usual)), 2)
    core = usual[strays:-strays]
    spans, seconds = jump
    least = max(spans * (core[-1] - core[0]), seconds, LONGEST_STEPS * np.diff(core).max())
    breaks = np.flatnonzero(np.diff(usual) > least)
    low = usual[breaks[breaks < strays].max(initial=-1) + 1]
    high = usual[breaks[breaks >= strays].min(initial=len(usual) - 1)]
    return (dates < low - least) | (dates > high + least)


def _far(dates: Dates, jump: tuple[float, float]) -> Mask:
    """Which dates lie beyond such a jump by every reading.

    So nothing rests on a guess at the order of day and month.
    """
    marks = []
    for seconds in dates.readings.values():
        usual = ordered(np.where(np.isin(seconds // DAY, PLACEHOLDER_DAYS), np.nan, seconds))
        enough = len(usual) >= FEWEST_DATES
        marks.append(_beyond_a_jump(seconds, usual, jump) if enough else np.zeros(len(seconds), dtype=bool))
    return np.all(marks, axis=0)


def _likely_years(year: str) -> set[str]:
    """The years that one wrong digit, or two transposed ones, would turn into this one."""
    swapped = {year[:k] + year[k + 1] + year[k] + year[k + 2 :] for k in range(3)}
    return swapped | {year[:k] + digit + year[k + 1 :] for k in range(4) for digit in "0123456789"}


def _with_another_year(written: str, seconds: float, low: float, high: float) -> str | None:
    """The cell's text with its year corrected, if just one likely year puts it between `low` and `high`."""
    year, rest = date_text(seconds)[:4], date_text(seconds)[4:]
    fitting = [each for each in _likely_years(year) if date_text(low) <= each + rest <= date_text(high)]
    is_clear = len(fitting) == 1 and written.count(year) == 1 and not rest.startswith("-02-29")
    return written.replace(year, fitting[0]) if is_clear else None


def _with_suggestions(problem: Problem, suggestions: list[str | None]) -> Problem:
    """The problem with a correction for each of its dates, or unchanged if any date has none.

    One click must not blank some dates while it corrects others.
    """
    if None in suggestions:
        return problem
    meant = f" Was {suggestions[0]} meant?" if len(set(suggestions)) == 1 else ""
    by_position = dict(zip(problem.rows.tolist(), map(str, suggestions), strict=True))
    text = problem.text.removesuffix(" Can that be so?" if meant else "") + meant
    return replace(problem, text=text, remedy=Remedy.CORRECT, suggestions=by_position)


def _impossible(column: DateColumn, table: CheckedTable) -> Iterator[Problem]:
    """Yield the problems of dates that are in no calendar, are garbled, or have day and month swapped."""
    dates = column.dates

    def in_rows(marked: Mask, kind: str, detail: str = "") -> Problem:
        """Such dates have no place on an axis, so the problem is shown by its rows."""
        return replace(_problem(column, table, marked, kind, detail), picture=Picture.ROWS)

    if (marked := dates.impossible & ~dates.other_order).any():
        yield in_rows(marked, "impossible")
    if dates.other_calendar.any():
        yield replace(in_rows(dates.other_calendar, "other calendar"), remedy=Remedy.NONE)
    if dates.garbled.any() and not is_widespread(int(dates.garbled.sum()), len(table.rows)):
        yield in_rows(dates.garbled, "garbled")
    if dates.other_order.any():
        problem = in_rows(dates.other_order, "other order", " or ".join(dates.readings))
        # With so many in the other order, dates such as 3/4 may be in either, and nothing tells which.
        if problem.widespread:
            text = f"{problem.text} The column mixes the two orders."
            yield replace(problem, text=text, remedy=Remedy.NONE)
            return
        written = [column.written(at) for at in problem.rows.tolist()]
        yield _with_suggestions(problem, [LEADING_PARTS.sub(r"\3\2\1", each, count=1) for each in written])


def _in_another_era(column: DateColumn, table: CheckedTable) -> Iterator[Problem]:
    """Yield the problem of several dates in years that our calendar doesn't use, all off by about as many years."""
    seconds = next(iter(column.dates.readings.values()))
    years = np.where(np.isin(seconds // DAY, PLACEHOLDER_DAYS), np.nan, 1970 + seconds / DAY / 365.2425)
    usual = ordered(years[(years >= GREGORIAN_YEARS[0]) & (years < GREGORIAN_YEARS[1])])
    for marked in (years < GREGORIAN_YEARS[0], years >= GREGORIAN_YEARS[1]):
        own = ordered(years[marked])
        if min(len(np.unique(own)), len(usual)) < FEWEST_ALIKE:
            continue
        estimate, reach = np.median(own) - np.median(usual), max(np.ptp(usual), 1) + np.ptp(own) / 2
        # Centuries of true dates run on without a jump, and mistyped years are scattered.
        if abs(estimate) < LONGEST_STEPS * reach or np.ptp(own) > LONGEST_STEPS * max(
            np.ptp(usual), LONGEST_STEPS
        ):
            continue
        eras = [each for each in ERAS if abs(each - estimate) <= reach]
        offset = min(eras, key=lambda each: abs(each - estimate), default=round(estimate))
        detail = f"{'' if eras else 'about '}{abs(offset)} years {'ahead of' if offset > 0 else 'behind'} the others"
        detail += f", as {ERAS[offset]}" if eras else ""
        problem = _problem(column, table, marked, "other era" if eras else "other years", detail)
        cells = zip(
            map(column.written, problem.rows.tolist()),
            (date_text(each)[:4] for each in seconds[marked]),
            strict=True,
        )
        meant = [
            text.replace(year, f"{int(year) - offset}") if text.count(year) == 1 else None
            for text, year in cells
        ]
        yield _with_suggestions(problem, meant)


def _out_of_place(column: DateColumn, table: CheckedTable) -> Iterator[Problem]:
    """Yield the problems of placeholders, and of other dates that lie far from the rest."""
    dates = column.dates
    is_listed = [np.isin(each // DAY, PLACEHOLDER_DAYS) for each in dates.readings.values()]
    is_placeholder = np.any(is_listed, axis=0)
    if is_placeholder.any():  # Among dates of its own time, a listed day may be a true one.
        is_placeholder = is_placeholder & _far(dates, PLACEHOLDER_JUMP)
    if is_placeholder.any():
        yield _problem(column, table, is_placeholder, "placeholder")
    yield from _in_another_era(column, table)
    is_explained = is_placeholder | table.is_reported(column.at_fault)
    if not (far := _far(dates, FAR_JUMP) & ~is_explained).any():
        return
    seconds = next(iter(dates.readings.values()))
    low, high = ordered(seconds[~far & ~is_explained])[[0, -1]]
    # While the order of day and month is unknown, only the years are given.
    ends = [date_text(end)[: 4 if dates.seconds is None else 10] for end in (low, high)]
    others = f"far from the others, which run from {ends[0]} to {ends[1]}"
    surely = far & _far(dates, SURELY_FAR_JUMP)
    for marked, kind in ((surely, "very far"), (far & ~surely, "far")):
        if marked.any():
            problem = _problem(column, table, marked, kind, others)
            cells = zip(problem.rows.tolist(), seconds[marked].tolist(), strict=True)
            suggestions = [_with_another_year(column.written(at), own, low, high) for at, own in cells]
            yield _with_suggestions(problem, suggestions)


def _note(name: str, dates: Dates) -> str:
    """A sentence on how a column was read whose dates don't show the order of day and month by their form."""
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


# Words in a column's name that mark it as a start, or as an end.
STARTS = re.compile(r"from|dob|born|(start|begin|open|admi|birth|pickup|order|creat|hire|entry)\w*")
ENDS = re.compile(
    r"end(ed|date|time)?|to|until|dod|died|"
    r"(stop|finish|clos|discharg|death|dropoff|ship|deliver|resol|complet|terminat|exit|expir|return)\w*"
)
# Every pair is tried, among the first so many columns of dates.
MOST_DATE_COLUMNS = 20
# Where the names don't say which is the start, this many rows must have both dates.
FEWEST_ROWS_IF_UNNAMED = 40
# An order is a rule only if at most this share of the rows break it.
MOST_BROKEN, MOST_BROKEN_IF_NAMED = 0.01, 0.1


def _says(pattern: re.Pattern[str], name: str) -> bool:
    words = words_in(name)
    words += [first + second for first, second in pairwise(words)]  # So "drop off" matches "dropoff".
    return any(map(pattern.fullmatch, words))


def _are_named_so(start: DateColumn, end: DateColumn) -> bool:
    return _says(STARTS, start.names[0]) and _says(ENDS, end.names[0])


def _has_times_of_day(column: DateColumn) -> bool:
    return bool((np.nan_to_num(list(column.dates.readings.values())) % DAY).any())


def _lengths(start: DateColumn, end: DateColumn) -> Floats:
    """Each row's seconds from start to end. Time zones count where both dates name one.

    If the order of day and month is in doubt, the longest reading counts.
    """
    starts, ends = (np.array(list(each.dates.readings.values())) for each in (start, end))
    if _has_times_of_day(end):
        ends = ends - np.nan_to_num(end.dates.utc_offsets - start.dates.utc_offsets)
    else:  # A day without a time lasts until midnight.
        starts = starts // DAY * DAY
    if list(start.dates.readings) == list(end.dates.readings):
        return (ends - starts).max(axis=0)
    return ends.max(axis=0) - starts.min(axis=0)


def _in_pair(table: CheckedTable, start: DateColumn, end: DateColumn) -> Iterator[Problem]:
    """Yield the problems of the rows that end before they start, or at the very same moment."""
    first, second = start.names[0], end.names[0]
    lengths = _lengths(start, end)
    lengths[table.is_reported(first) | table.is_reported(second)] = np.nan
    known = np.count_nonzero(~np.isnan(lengths))
    is_named = _are_named_so(start, end)
    most = max((MOST_BROKEN_IF_NAMED if is_named else MOST_BROKEN) * known, 1)
    has_evidence = is_named or known >= FEWEST_ROWS_IF_UNNAMED
    if np.count_nonzero(lengths < 0) > min(most, known / 4) or not has_evidence:
        return
    # Things can end on the day that they start, but hardly in the very second.
    has_times_of_day = 2 * np.count_nonzero(lengths % DAY > 0) > known
    takes_no_time = (lengths == 0) & is_named & has_times_of_day
    # Without zones, the end may be on another clock: after a flight, or on the night that summer time ends.
    lacks_a_zone = np.isnan(start.dates.utc_offsets + end.dates.utc_offsets) & _has_times_of_day(end)
    by_the_clock = (lengths < 0) & (lengths > -DAY) & lacks_a_zone
    cases = [
        ((lengths < 0) & ~by_the_clock, "before", is_named, "Can that be so?"),
        (by_the_clock, "less than a day before", False, "Is one wrong, or are they in different time zones?"),
    ]
    if takes_no_time.sum() <= MOST_BROKEN * known:
        cases.append((takes_no_time, "the same moment as", False, "Can that be so?"))
    for marked, relation, sure, question in cases:
        if not len(positions := table.rows[marked]):
            continue

        def reason(at: int, relation: str = relation) -> str:
            return f"{second} {end.written(at)} is {relation} {first} {start.written(at)}"

        example = " against ".join(dict.fromkeys(each.written(positions[0]) for each in (end, start)))
        text = (
            f"{quote(second)} is {relation} {quote(first)} in {counted(len(positions), 'row')} "
            f"({verb(len(positions), '', 'such as ')}{example}). "
            f"{'One of the two looks wrong.' if sure else question}"
        )
        yield Problem(
            "date",
            {second: positions, first: positions},
            sure,
            text,
            "be in the wrong order",
            Remedy.NONE,
            Picture.ROWS,
            kinds=(f"{second} {relation} {first}",),
            reason=reason,
            widespread=is_widespread(len(positions), len(table.rows)),
        )


def find_ends_before_starts(table: CheckedTable) -> Iterator[Problem]:
    """Try every pair of date columns, beginning with those that are named as a start and an end.

    One wrong date may be out of order with several others, so later pairs pass over the cells that are reported.
    """
    pairs = permutations(list(table.dates.values())[:MOST_DATE_COLUMNS], 2)
    for start, end in sorted(pairs, key=lambda pair: not _are_named_so(*pair)):
        yield from _in_pair(table, start, end)
