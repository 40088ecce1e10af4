"""A column that stays at one value for far longer than it otherwise does, as a stuck sensor would."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.checks.lines import line_problem, lines_of
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.phrases import exactly
from robustdash.diagnosis.plan.subjects import Line
from robustdash.estimators.arrays import Indices
from robustdash.tables.wording import counted, quote

SHORTEST_RUN = 8  # rows
LUCK = 1e-4  # runs so long that chance may give in a table, by how often the column repeats its last value
MOST_REPEATS = 0.3  # of the other steps leave the value as it was. With more, the column moves in stages.
LONGER = 2  # times the longest of the other runs
MOST_RUNS = 3
LEAP = 5  # usual steps
MOST_ELSEWHERE = 0.2  # rows with the same value, for each row of the run


def _rests(line: Line, run: Indices) -> bool:
    """A column rests at zero, its floor or its ceiling by nature, unless it leaps there once and is never near."""
    value = line.values[run[0]]
    if value not in (0, line.values.min(), line.values.max()):
        return False
    leaps = abs(line.steps[run[0]]) > LEAP * np.nanmedian(np.abs(line.steps[line.steps != 0]))
    return not leaps or int(np.count_nonzero(line.values == value)) > (1 + MOST_ELSEWHERE) * len(run)


def find_stuck_runs(table: CheckedTable) -> Iterator[Problem]:
    for name, line in lines_of(table, over_time=True):
        starts = np.flatnonzero(line.steps != 0)  # a subject's first step is NaN
        lengths = np.diff(starts, append=len(line.values))
        longest_first = np.argsort(-lengths, kind="stable")
        others = lengths[longest_first[MOST_RUNS:]]
        repeats = (others.sum() - len(others) + 1) / (others.sum() + 1)
        runs = []
        for k in longest_first[:MOST_RUNS].tolist() if repeats <= MOST_REPEATS else ():
            run, length = np.arange(starts[k], starts[k] + lengths[k]), int(lengths[k])
            if length < max(SHORTEST_RUN, LONGER * others.max(initial=0)):
                continue
            # A line that starts or ends flat has not begun, is over, or was filled in on purpose.
            is_inside = not (line.is_first[run[0]] or line.is_last[run[-1]])
            if is_inside and not _rests(line, run) and len(starts) * repeats ** (length - 1) < LUCK:
                runs.append(run)
        if runs:
            more = f", and has {counted(len(runs) - 1, 'more such run')}" if len(runs) > 1 else ""
            text = (
                f"{quote(name)} stays at {exactly(line.values[runs[0][0]])} for {len(runs[0]):,} readings in a row"
                f"{more}. Otherwise it keeps changing. Was it stuck, or filled in?"
            )
            yield line_problem(table, name, line, np.concatenate(runs), False, text, "be stuck for a while")
