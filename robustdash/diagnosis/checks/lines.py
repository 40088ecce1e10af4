"""What the checks of repeated subjects share: each column as the subjects' lines, and problems on those."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.checks.problem import Picture, Problem, is_widespread
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.plan.subjects import Line
from robustdash.estimators.arrays import Indices

FEWEST_STEPS = 20  # from one of a subject's values to the next, over all subjects
NEIGHBOURS_SHOWN = 12  # on either side of the wrong values


def lines_of(table: CheckedTable, over_time: bool = False) -> Iterator[tuple[str, Line]]:
    subjects = table.subjects
    if subjects is None or (over_time and not subjects.time):
        return
    for name in table.names:
        if name not in (*subjects.names, *subjects.time):
            line = subjects.line(np.where(table.is_claimed(name), np.nan, table[name]))
            if np.count_nonzero(~line.is_first) >= FEWEST_STEPS:
                yield name, line


def line_problem(
    table: CheckedTable, name: str, line: Line, wrong: Indices, sure: bool, text: str, gist: str
) -> Problem:
    """`wrong` has places on the line."""
    positions, subjects = table.rows[line.rows], line.subjects
    places = dict(zip(positions[wrong].tolist(), wrong.tolist(), strict=True))
    is_wrong = set(places.values())

    def company(position: int) -> Indices:
        place = places[position]
        first = last = place
        while first - 1 in is_wrong:
            first -= 1
        while last + 1 in is_wrong:
            last += 1
        near = slice(max(first - NEIGHBOURS_SHOWN, 0), last + NEIGHBOURS_SHOWN + 1)
        return positions[near][subjects[near] == subjects[place]]

    return Problem(
        "series",
        {name: np.sort(positions[wrong])},
        sure,
        text,
        gist,
        picture=Picture.LINE,
        company=company,
        widespread=is_widespread(len(wrong), len(table.rows)),
    )
