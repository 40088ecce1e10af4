"""One level of a category whose values are in another unit, such as a site that measured in inches."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.plan.categories import MISSING_LEVEL, Category
from robustdash.diagnosis.plan.column import Column
from robustdash.diagnosis.plan.units import UNITS
from robustdash.diagnosis.words.findings.base import Finding, Repair
from robustdash.estimators.arrays import Floats, robust_spread
from robustdash.tables.wording import quote

POWERS_OF_TEN = (10, 100, 1000, 1_000_000)
# The factor, and the unit that gives the smaller numbers beside the one that gives the larger.
FACTORS: dict[float, tuple[str, str] | None] = {
    **{unit.factor: (unit.large, unit.small) for unit in UNITS if not unit.offset},
    **dict.fromkeys(POWERS_OF_TEN),
}
FEWEST_ROWS = 4
TOLERANCE, MOST_TOLERANCE = 0.02, 0.08  # of the factor, before and after allowing for chance
AGREEMENT = 0.2  # the other levels' medians span at most this share of the factor, on the log scale
APART = 3.0  # standard deviations between the level's median and the others'
LIKE_SPREAD = 2.5  # a change of unit keeps the relative spread, to within this factor
ORDINARY = 2.0  # standard deviations within which a level is like the others in a column
CHANCE_ERRORS = 3  # standard errors of a level's median that the tolerance allows for
POSITIVE_SHARE = 0.95  # of a column's values, for it to be a quantity with a unit
STRAYS = 10  # one row in so many of a distant level may lie on the other side of the median


@dataclass(frozen=True)
class _Difference:
    """How a level differs from the other rows in a column."""

    column: Column
    inside: float  # medians
    outside: float
    size: float  # in standard deviations
    factor: float | None  # the change of unit that explains it


def _plausible_factors(column: str) -> list[float]:
    """With so many pairs of units, any ratio is near one by chance. So a pair must suit the column's name."""
    return [*(unit.factor for unit in UNITS if not unit.offset and unit.suits(column)), *POWERS_OF_TEN]


def _factor(column: str, logs: Floats, codes: np.ndarray, level: int) -> float | None:
    levels = np.flatnonzero(np.bincount(codes) >= FEWEST_ROWS)
    medians = np.array([np.median(logs[codes == each]) for each in levels])
    inside, own_spread, _ = robust_spread(logs[codes == level])
    # Several levels may share the other unit, so compare with those that don't.
    usual = np.abs(medians - inside) > abs(float(np.median(logs[codes != level])) - inside) / 2
    others = np.isin(codes, levels[usual])
    if 2 * others.sum() < len(codes):
        return None
    outside, spread, _ = robust_spread(logs[others])
    shift, count = abs(inside - outside), np.count_nonzero(codes == level)
    if not shift > APART * spread > 0 or not own_spread < LIKE_SPREAD * spread:
        return None
    if np.ptp(np.quantile(medians[usual], [0.1, 0.9])) > min(AGREEMENT * shift, ORDINARY * spread):
        return None
    tolerance = min(TOLERANCE + CHANCE_ERRORS * spread / np.sqrt(count), MOST_TOLERANCE * max(shift, 1))
    nearest = min(_plausible_factors(column), key=lambda factor: abs(np.log(factor) - shift))
    return nearest if abs(np.log(nearest) - shift) <= tolerance else None


def _difference(column: Column, values: Floats, codes: np.ndarray, level: int) -> _Difference | None:
    values, codes = values[np.isfinite(values)], codes[np.isfinite(values)]
    count = np.count_nonzero(codes == level)
    if not FEWEST_ROWS <= count <= len(values) / 2:
        return None
    inside = float(np.median(values[codes == level]))
    outside, spread, _ = robust_spread(values[codes != level])
    size, positive = abs(inside - outside) / (spread or np.inf), values > 0
    may_be_a_unit = size > ORDINARY and positive.mean() > POSITIVE_SHARE and min(inside, outside) > 0
    factor = _factor(column.name, np.log(values[positive]), codes[positive], level) if may_be_a_unit else None
    return _Difference(column, inside, outside, size, factor)


def _sentence(category: Category, level: int, difference: _Difference) -> str:
    assert difference.factor is not None
    smaller, units = difference.inside < difference.outside, FACTORS[difference.factor]
    guess = "another unit" if units is None else " and not ".join(units if smaller else units[::-1])
    name = category.levels[level]
    where = f"Where {category.name} is {name}" if category.name else f"In {name}"
    ratio = f"{number(difference.factor)} times {'smaller' if smaller else 'larger'}"
    medians = f"{number(difference.inside)} against {number(difference.outside)}"
    return (
        f"{where}, {quote(difference.column.name)} is about {ratio} than elsewhere ({medians}), as if in "
        f"{guess}. Check the unit."
    )


def other_units(analysis: Analysis) -> Iterator[Finding]:
    plan = analysis.plan
    if plan.adaptation is None:
        return
    sample, columns = plan.adaptation.sample, [*plan.measured, *plan.responses]
    values = [column.raw[sample] for column in columns]
    told: dict[str, Category] = {}  # nested categories would tell of one column twice
    for category in plan.adaptation.categories:
        codes = category.codes[sample]
        for level in _distant_levels(values, codes):
            if category.levels[level] == MISSING_LEVEL:
                continue
            found = (
                _difference(column, own, codes, level) for column, own in zip(columns, values, strict=True)
            )
            differences = [each for each in found if each]
            # A level that differs in other ways too is another kind of thing, as a larger species is.
            if any(difference.size > ORDINARY and difference.factor is None for difference in differences):
                continue
            factors = {difference.factor for difference in differences}
            if len(differences) > 1 and len(factors) == 1 and FACTORS.get(factors.pop() or 0):
                continue  # likewise if it is larger in everything alike
            for difference in differences:
                if difference.factor and told.setdefault(difference.column.name, category) is category:
                    rows = analysis.rows[category.codes == level]
                    factor = (
                        difference.factor if difference.inside < difference.outside else 1 / difference.factor
                    )
                    repair = Repair(difference.column.name, factor)
                    yield Finding(_sentence(category, level, difference), rows, leading=True, repair=repair)


def _distant_levels(values: list[Floats], codes: np.ndarray) -> list[int]:
    """A quick screen: the levels that lie nearly whole on one side of some column's median."""
    found = np.zeros(codes.max() + 1, dtype=bool)
    for column in values:
        present = np.isfinite(column)
        if present.any():
            rows = np.bincount(codes[present], minlength=len(found))
            above = np.bincount(codes[column > np.median(column[present])], minlength=len(found))
            found |= (rows >= FEWEST_ROWS) & (np.minimum(above, rows - above) <= rows / STRAYS)
    return np.flatnonzero(found).tolist()
