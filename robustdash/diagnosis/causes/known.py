"""Causes that a plain check has found already, and the values that would mend their cells."""

import numpy as np
import pandas as pd

from robustdash.diagnosis.causes.digits import Digits
from robustdash.diagnosis.causes.explanation import Explanation
from robustdash.diagnosis.causes.slips import Cause
from robustdash.diagnosis.checks.problem import Problem
from robustdash.diagnosis.plan.roles import numbers
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats
from robustdash.estimators.cells.values import ordered

SAMPLE = 5000  # values that show a column's precision


def cause_of(problem: Problem) -> Cause | None:
    if problem.check == Cause.CODE or (problem.check == Cause.TYPO and problem.suggestions):
        return Cause(problem.check)
    if problem.conversion is None:
        return None
    if problem.conversion.unit:
        return Cause.UNIT
    return Cause.SIGN if problem.conversion.factor < 0 else Cause.DECIMAL


def mended_values(frame: pd.DataFrame, problem: Problem, column: str) -> Floats:
    """For its cells in one column: suggestions, blanks, or converted to the decimals of the other values."""
    values, positions = numbers(frame[column]), problem.cells[column]
    if problem.conversion is None:
        return np.array([problem.suggestions.get(at, np.nan) for at in positions.tolist()], dtype=float)
    converted = problem.conversion.undone(values[positions])
    if problem.conversion.factor < 0:  # only the sign changes, so no digit may
        return converted
    others = ordered(np.delete(values, positions))
    return Digits.learn(others[evenly(np.arange(len(others)), SAMPLE)]).rounded(converted)


def known_causes(frame: pd.DataFrame, problems: list[Problem]) -> dict[int, Explanation]:
    """By position in the table. A row with problems of two kinds gets the first."""
    found: dict[int, Explanation] = {}
    for problem in problems:
        if not (problem.makes_outliers and (cause := cause_of(problem))):
            continue
        factor, unit = (
            (problem.conversion.factor, problem.conversion.unit) if problem.conversion else (1.0, None)
        )
        for column, positions in problem.cells.items():
            for position, value in zip(
                positions.tolist(), mended_values(frame, problem, column).tolist(), strict=True
            ):
                explanation = found.setdefault(position, Explanation(cause, {}, factor, unit))
                if explanation.cause is cause:
                    explanation.suggestions[column] = value
    return found
