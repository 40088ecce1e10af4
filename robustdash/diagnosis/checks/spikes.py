"""One value far from its subject's others, which agree among themselves.

A value's *companions* are the two beside it in time, or the nearest two at either end of its subject's line.
Replicates have no time, so their line is in order of size, and only its ends can be far off.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustdash.diagnosis.checks.lines import line_problem, lines_of
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly, number, verb
from robustdash.diagnosis.plan.subjects import Line
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import centre_and_spread, ordered, quantiles, usual_step
from robustdash.tables.wording import counted, quote

USUAL_LEVEL, RARE_LEVEL = 0.9, 0.995  # quantiles of the steps along the lines
# The usual step stays within so many interquartile ranges of its column. Otherwise the cell model knows as much.
STEADY = 0.75
FEWEST_DISTINCT = 10  # values
# A spike's jump from its nearer companion is so many times each of these:
USUAL_STEPS = 4  # the usual step, which makes it over 9 standard deviations of normal noise,
NEARBY_STEPS, NEARBY = 4, 5  # the largest of so many steps on either side of it,
RARE_STEPS, RARE_STEPS_IF_SURE = 2, 3  # and a rare step among those that belong to no spike.
ORDINARY_SPREADS = 3
FEWEST_FOR_ENDS = 15  # subjects, to learn how far first and last values usually lie from the next
MOST_SPIKES = 0.03  # of the values, or else one. More are the nature of the column.
SHARED = 2  # usual steps, by which another column jumps in the same row if something really happened
# Real spikes are common in a long series. Only among a few visits or replicates can one be sure.
MOST_ROWS_IF_SURE = 6  # for each subject, on average


@dataclass(frozen=True, eq=False)
class Jumps:
    """Arrays follow a line."""

    line: Line
    scaled: Line  # with logarithms, if steps grow with the values
    sizes: Floats  # how far each value lies beyond both its companions; otherwise 0
    nearer: Floats  # the mean of the companions, in the column's own unit
    usual: Floats  # step at each place


def _on_its_best_scale(line: Line) -> Line:
    if line.values.min() <= 0:
        return line

    def tail(each: Line) -> float:
        middle, far = quantiles(ordered(np.abs(each.steps)), [0.5, USUAL_LEVEL])
        return float(far / middle) if middle else np.inf

    return min(line, replace(line, values=np.log(line.values)), key=tail)


def _companions(line: Line) -> tuple[Floats, Floats]:
    before, after = line.shifted(1), line.shifted(-1)
    return np.where(line.is_first, line.shifted(-2), before), np.where(line.is_last, line.shifted(2), after)


def _jumps(line: Line) -> Jumps | None:
    scaled = _on_its_best_scale(line)
    steps, values = np.abs(scaled.steps), ordered(scaled.values)
    usual = np.full(len(steps), max(float(quantiles(ordered(steps), USUAL_LEVEL)), usual_step(values)))
    steady = STEADY * float(np.diff(quantiles(values, [0.25, 0.75]))[0])
    if usual[0] > steady or np.count_nonzero(np.diff(values)) < FEWEST_DISTINCT:
        return None
    for is_end, own in ((scaled.is_first, np.roll(steps, -1)), (scaled.is_last, steps)):
        known = ordered(own[is_end])
        usual[is_end] = (
            max(usual.min(), quantiles(known, USUAL_LEVEL)) if len(known) >= FEWEST_FOR_ENDS else np.inf
        )
    usual[usual > steady] = np.inf
    one, other = _companions(scaled)
    sizes = np.maximum(scaled.values - np.maximum(one, other), np.minimum(one, other) - scaled.values)
    return Jumps(line, scaled, np.nan_to_num(np.maximum(sizes, 0)), np.mean(_companions(line), axis=0), usual)


def _spikes(jumps: Jumps) -> tuple[Indices, Mask]:
    """Their places on the line, and which of them are plain enough to be sure of."""
    line, sizes = jumps.scaled, jumps.sizes
    places = np.flatnonzero(sizes > USUAL_STEPS * jumps.usual)
    if not 0 < len(places) <= max(MOST_SPIKES * len(sizes), 1):
        return places[:0], np.zeros(0, dtype=bool)
    is_far = np.isin(np.arange(len(sizes)), places)
    # With each suspect replaced by its companions, the steps that are left show what the column does by nature.
    calm = replace(line, values=np.where(is_far, np.mean(_companions(line), axis=0), line.values))
    steps = np.abs(calm.steps)
    around = np.clip(places[:, None] + np.arange(-NEARBY, NEARBY + 2), 0, len(steps) - 1)
    is_own = line.subjects[around] == line.subjects[places, None]
    nearby = np.nan_to_num(np.where(is_own, steps[around], 0)).max(axis=1)
    rare = float(quantiles(ordered(steps), RARE_LEVEL))
    places = places[sizes[places] > np.maximum(NEARBY_STEPS * nearby, RARE_STEPS * rare)]
    # A long tail leaves some values just short of being spikes, and true slips don't.
    rest = np.delete(sizes, places).max(initial=0)
    # A subject that is unlike all others may also vary more than they do.
    centre, spread = centre_and_spread(ordered(line.values))
    is_ordinary = np.abs(calm.values[places] - centre) < ORDINARY_SPREADS * spread
    return places, is_ordinary & (sizes[places] > RARE_STEPS_IF_SURE * max(rare, rest / 2))


def _problem(table: CheckedTable, name: str, jumps: Jumps, places: Indices, sure: bool) -> Problem:
    line, subjects, frame = jumps.line, table.subjects, table.frame
    assert subjects is not None
    positions = table.rows[line.rows[places]].tolist()
    values = dict(zip(positions, line.values[places].tolist(), strict=True))
    expected = dict(zip(positions, jumps.nearer[places].tolist(), strict=True))

    def usual(at: int) -> str:
        return number(
            expected[at], min(abs(values[at] - expected[at]) / 10, abs(expected[at]) / 100 or np.inf)
        )

    def reason(at: int) -> str:
        whose = f"of {subjects.describe(frame, at)}" if subjects.names else "around that time"
        return f"{name} is {exactly(values[at])}; the other rows {whose} have about {usual(at)}"

    worst, count = positions[int(np.argmax(jumps.sizes[places]))], len(positions)
    whose = f" for {subjects.describe(frame, worst)}" if subjects.names else ""
    others = "the values just before and after"
    if subjects.names:
        others = f"the others of the same {' and '.join(map(quote, subjects.names))}"
    text = (
        f"{counted(count, 'value')} of {quote(name)} {verb(count, 'lies', 'lie')} far from {others} "
        f"({'such as ' * (count > 1)}{exactly(values[worst])} against about {usual(worst)}{whose}). "
        f"{verb(count, 'It looks wrong.', 'They look wrong.') if sure else 'Did that really happen?'}"
    )
    problem = line_problem(table, name, line, places, sure, text, "have one-off spikes")
    return replace(problem, reason=reason, expected=expected, example=worst)


def find_spikes(table: CheckedTable) -> Iterator[Problem]:
    found, jumping = {}, np.zeros(len(table.rows), dtype=int)  # how many columns jump in each row
    for name, line in lines_of(table):
        if jumps := _jumps(line):
            jumping[line.rows[jumps.sizes > SHARED * jumps.usual]] += 1
            if len((spikes := _spikes(jumps))[0]):
                found[name] = jumps, *spikes
    for name, (jumps, places, is_plain) in found.items():
        is_alone = jumping[jumps.line.rows[places]] == 1
        is_short = len(jumps.line.rows) <= MOST_ROWS_IF_SURE * jumps.line.is_first.sum()
        for sure in (True, False):
            if (chosen := is_alone & ((is_plain & is_short) == sure)).any():
                yield _problem(table, name, jumps, places[chosen], sure)
