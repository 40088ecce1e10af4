"""The likely cause of an outlier, where one explanation makes its row ordinary and its rivals don't.

`explain` draws on three sources. weighing.py explains the rows that break an exact relation, and those with a wrong
cell. The causes that a plain check has found already overrule the other two.
"""

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.causes.slips import Cause, Digits, Explanation
from robustdash.diagnosis.causes.weighing import WhatIf, explain_broken_relation, explain_cells
from robustdash.diagnosis.checks.problem import Conversion, Problem, Remedy
from robustdash.diagnosis.evidence.cells import in_chunks
from robustdash.diagnosis.flags import Mark
from robustdash.diagnosis.pipeline import by_cells
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import ordered
from robustdash.tables.column import numbers
from robustdash.tables.display import displays
from robustdash.tables.parsing.times import Times

# This many of a column's values are enough to show its precision.
MOST_VALUES_FOR_DIGITS = 5000


@once_per_analysis
@np.errstate(all="ignore")  # Most of the values that are tried are absurd, and get no weight.
def explain(analysis: Analysis) -> dict[int, Explanation]:
    """The explanations that can be given, by position in the table.

    Only outliers and rows with unusual predictors are looked at.
    """
    wanted = analysis.flags.marks >= Mark.OUTLIER
    if (other := analysis.without_response) and len(other.rows):
        # A row that takes its grounds from there may be only borderline here, and still have a wrong cell.
        borrowed = analysis.flags.having(lambda flag: flag.keeps is None)
        wanted = wanted | (borrowed & other.flags.outliers[other.plan.places[analysis.rows]])
    if not wanted.any() or analysis.plan.choice.is_empty:
        return {}
    try:
        what_if = WhatIf(by_cells(analysis))
    except DataError:  # Without a cell model, no cause can be weighed.
        return {}
    plan, flags = what_if.analysis.plan, what_if.analysis.flags.of_the_fit
    found: dict[int, Explanation] = {}  # by index into `plan.rows`
    asked = np.isin(plan.rows, analysis.rows[wanted])
    for breach in plan.breaches:
        if asked[breach.rows].any():
            found |= dict(explain_broken_relation(what_if, breach.relation, breach.rows))
    for rows in in_chunks(np.flatnonzero(asked & flags.flagged & ~plan.broken)):
        blamed = flags.fit_grounds.examine(rows)[1].columns
        for j in np.unique(blamed).tolist():
            found |= dict(explain_cells(what_if, j, rows[blamed == j]))
    for position, known in _known_causes(analysis.frame, what_if.analysis.checked.problems).items():
        if (row := int(plan.places[position])) >= 0:
            found[row] = known
    # Nobody typed a time as its seconds, so a slip in their digits explains nothing.
    times = {name for name, each in displays(analysis.trusted.frame).items() if isinstance(each, Times)}
    kept = [row for row, each in found.items() if asked[row] and times.isdisjoint(each.suggestions)]
    return {int(plan.rows[row]): found[row] for row in kept}


def cause_of(problem: Problem) -> Cause | None:
    """The cause that a problem gives its rows, if it is one of those that have a name."""
    if problem.is_code:
        return Cause.CODE
    if problem.check == Cause.TYPO and problem.suggestions:
        return Cause.TYPO
    if problem.remedy is Remedy.SWAP:
        return Cause.SWAP
    if problem.conversion is None:
        return None
    if problem.conversion.factor < 0:
        return Cause.SIGN
    is_a_power_of_ten = (
        not problem.conversion.offset and round(np.log10(problem.conversion.factor), 9) % 1 == 0
    )
    return Cause.DECIMAL if is_a_power_of_ten else Cause.UNIT


def mended_values(frame: pd.DataFrame, problem: Problem, column: str) -> Floats:
    """What a problem's cells in one column should be.

    With a conversion, they are converted and rounded as the column's other values are. In a swap, they are
    the other column's. Otherwise each is its suggestion, or NaN if it has none.
    """
    values, positions = numbers(frame[column]), problem.cells[column]
    if problem.remedy is Remedy.SWAP:
        (other,) = set(problem.columns) - {column}
        return numbers(frame[other])[positions]
    if problem.conversion is None:
        return np.array([problem.suggestions.get(at, np.nan) for at in positions.tolist()], dtype=float)
    converted = problem.conversion.undone(values[positions])
    if problem.conversion.factor < 0:  # Only the sign changes, so nothing is rounded.
        return converted
    others = ordered(np.delete(values, positions))
    return Digits.learn(evenly(others, MOST_VALUES_FOR_DIGITS)).rounded(converted)


def _known_causes(frame: pd.DataFrame, problems: list[Problem]) -> dict[int, Explanation]:
    """The explanations that sure problems give, by position. A row with two causes gets the first."""
    found: dict[int, Explanation] = {}
    for problem in problems:
        cause = cause_of(problem)
        if cause is None or not (problem.sure and problem.makes_outliers):
            continue
        conversion = problem.conversion or Conversion(1.0)
        for column, positions in problem.cells.items():
            values = mended_values(frame, problem, column)
            for position, value in zip(positions.tolist(), values.tolist(), strict=True):
                if position not in found:
                    found[position] = Explanation(cause, {}, conversion.factor, conversion.unit)
                if found[position].cause is cause:
                    found[position].suggestions[column] = value
    return found
