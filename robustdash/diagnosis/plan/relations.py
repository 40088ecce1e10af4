"""Columns that other columns determine, such as a total, and the rows that break the rule."""

from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.plan.discrete import rounding_step
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.scatter.auto import not_remote
from robustdash.estimators.scatter.engine import Estimate, fit_rows
from robustdash.estimators.scatter.fit import Standardised, estimate
from robustdash.estimators.scatter.planes import flat_direction, plane_offsets

RULE_SHARE = 0.85  # a relation that holds in fewer rows is a feature of the data, not a rule


@dataclass(frozen=True)
class Relation:
    column: str
    formula: str  # the right-hand side, such as "a + b"
    rounded: bool  # it holds only to within the rounding of the values


@dataclass(frozen=True, eq=False)
class Breach:
    """The rows that break a relation, which may be none."""

    relation: Relation
    rows: Indices  # among the analysed rows
    found: Floats  # the column's values in those rows
    expected: Floats


def _formula(names: list[str], slopes: Floats, constant: float) -> str:
    terms = [
        (slope, name if abs(abs(slope) - 1) < 1e-6 else f"{number(abs(slope), abs(slope) / 1e6)} × {name}")
        for name, slope in zip(names, slopes, strict=True)
        if slope
    ]
    if constant:
        terms.insert(
            0 if terms[0][0] < 0 else len(terms), (constant, number(abs(constant), abs(constant) / 1e5))
        )
    text = " ".join(f"{'−' if value < 0 else '+'} {words}" for value, words in terms)
    return text.removeprefix("+ ")


def _describe(names: list[str], raw: list[Floats], table: Standardised, plane: Floats) -> Breach | None:
    involved = np.flatnonzero(plane[:-1])
    if len(involved) < 2:
        return None
    column = involved[-1]
    unit = table.spread[column]
    slopes = -plane[:-1] * unit / table.spread
    constant = plane[-1] * unit - slopes @ table.centre
    misses = np.abs(plane_offsets(table.data, plane)) * unit
    stored = 1e-14 * np.abs(slopes) @ np.abs(table.centre)  # a large origin costs digits
    # Rounded parts need not add up to a rounded total, but then they miss it in many rows.
    rounding = sum(abs(slopes[j]) * rounding_step(raw[j]) for j in involved) / 2
    slight = (misses > stored) & (misses <= rounding * (1 + 1e-6))
    rounded = bool(slight.mean() > 0.05)
    broken = np.flatnonzero((misses > stored) & ~(slight & rounded))
    if len(broken) > (1 - RULE_SHARE) * len(misses):
        return None
    negligible = 1e-8 * (unit + np.abs(slopes) @ np.abs(table.centre)) + rounded * rounding
    formula = _formula(names[:column], slopes[:column], constant if abs(constant) > negligible else 0)
    parts = sum(slopes[j] * raw[j][broken] for j in involved[:-1])
    return Breach(Relation(names[column], formula, rounded), broken, raw[column][broken], constant + parts)


def find_relation(names: list[str], raw: list[Floats], table: Standardised, seed: int) -> Breach | Estimate:
    """A rule that ties the columns together or, if there is none, the recommended estimate."""
    near = not_remote(table.data)
    if fit_rows(table.data, near).flat:
        plane, _ = flat_direction(table.data[:, near])
        if relation := _describe(names, raw, table, plane):
            return relation
    result = estimate(table, "auto", seed)
    relations = (_describe(names, raw, table, plane) for plane in result.planes)
    return next(filter(None, relations), result)
