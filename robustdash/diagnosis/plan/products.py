"""A column that is the product or the ratio of two others, as an amount is of a price and a quantity."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.phrases import number
from robustdash.diagnosis.plan.discrete import MOST_DECIMALS
from robustdash.diagnosis.plan.relation_search import RULE_SHARE
from robustdash.diagnosis.plan.relations import Breach
from robustdash.diagnosis.plan.sampling import evenly
from robustdash.estimators.arrays import Floats, Indices

# A wider table isn't searched, since the time grows with the cube of the number of columns.
MOST_PRODUCT_COLUMNS = 60
# The first look at every triple of columns uses this many rows.
ROWS_FOR_TRIPLES = 41
# A product is sought only in at least this many rows.
FEWEST_PRODUCT_ROWS = 20
# Three columns may form a product if, in logarithms, a ÷ (b × c) varies less than this share of what the
# steadiest of them does. Rounding the factor may change it by this share too.
TIGHT = 0.03
# Values that were once stored in single precision may be off by this share.
PRECISION = 1e-6
# The allowance for rounding is multiplied by this, because the factor has an error too.
SLACK = 1.02
# A factor of this many digits, such as 0.703, is taken to be exact.
TIDY_DIGITS = 3
ALL_DIGITS = 15
# A row that misses a product by this factor or more is a gross miss.
GROSS = 2.0
# A precise form is preferred to a vaguer one even if this many more rows break it.
EXCUSED = 2
# A column was recorded to the fewest decimal places that suffice for this share of its values.
KEPT_SHARE = 0.9


@dataclass(frozen=True)
class Product:
    """column = factor × first × second, or factor × first ÷ second."""

    column: str
    parts: tuple[str, str]
    divides: bool
    factor: float
    # The steps that the two parts and the column were rounded to. A part's is 0 if the column was computed
    # from it as it stands.
    steps: tuple[float, float, float]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.parts, self.column)

    @property
    def set_aside(self) -> str:
        return self.column

    @property
    def rounded(self) -> bool:
        return any(self.steps)

    @property
    def formula(self) -> str:
        factor = "" if self.factor == 1 else f"{number(self.factor, abs(self.factor) / 1e5)} × "
        return f"{factor}{self.parts[0]} {'÷' if self.divides else '×'} {self.parts[1]}"

    @np.errstate(all="ignore")
    def check(self, columns: Mapping[str, Floats]) -> Breach:
        """The rows that break the product. A row with a gap, or with nothing to divide by, breaks nothing."""
        first, second, found = (columns[name] for name in self.names)
        multiplier = self.factor * (1 / second if self.divides else second)
        expected = first * multiplier
        along_second = expected / second if self.divides else self.factor * first
        # Each part's rounding reaches the result in proportion to the formula's slope along that part.
        rounding = self.steps[0] * np.abs(multiplier) + self.steps[1] * np.abs(along_second) + self.steps[2]
        rows = np.flatnonzero(np.abs(found - expected) > SLACK * rounding / 2 + PRECISION * np.abs(expected))
        return Breach(self, rows, found[rows], expected[rows])

    def mended(self, name: str, values: Floats, found: Floats, expected: Floats) -> Floats:
        if name == self.column:
            return expected
        if self.parts[0] == self.parts[1]:  # a square
            return values * (found / expected) ** 0.5
        is_divisor = self.divides and name == self.parts[1]
        return values * (found / expected) ** (-1 if is_divisor else 1)


def _median_change(logs: Floats) -> Floats:
    """The median change from one row to the next, along the last axis; infinite where most are missing."""
    changes = np.nan_to_num(np.abs(np.diff(logs)), nan=np.inf)
    return np.partition(changes, changes.shape[-1] // 2)[..., changes.shape[-1] // 2]


def _triples(data: Floats) -> list[Indices]:
    """The indices (a, b, c) of the columns for which a ÷ (b × c) hardly changes from row to row."""
    # Neighbours in the sample are alike, so take the rows from its two halves in turn.
    rows = evenly(np.arange(data.shape[1]), ROWS_FOR_TRIPLES)
    rows = rows[np.argsort(np.arange(len(rows)) % (len(rows) // 2), kind="stable")]
    logs = np.log(np.abs(np.where(data[:, rows] == 0, np.nan, data[:, rows])))
    own = _median_change(logs)
    # The arrays below have an axis for each of a, b and c.
    least = np.minimum(own[:, None, None], np.minimum(own[:, None], own))
    limits = TIGHT * np.where(np.isfinite(least), least, 0)
    tight = _median_change(logs[:, None, None] - logs[:, None] - logs) < limits
    return [each for each in np.argwhere(tight) if each[1] <= each[2] and each[0] not in each[1:]]


def recorded_step(values: Floats) -> float:
    """The last decimal place that most values use. A wrong one may have more."""
    for places in range(MOST_DECIMALS + 1):
        if np.isclose(values.round(places), values, rtol=PRECISION / 5, atol=0).mean() >= KEPT_SHARE:
            return 10.0**-places
    return 0.0


def _forms(columns: Mapping[str, Floats], a: str, b: str, c: str) -> list[Product]:
    """The ways in which a = k × b × c may have come about, those that claim the most precision first."""
    ratios = columns[a] / (columns[b] * columns[c])
    ratios = ratios[np.isfinite(ratios) & (ratios != 0)]
    if len(ratios) < FEWEST_PRODUCT_ROWS:
        return []
    k = float(np.median(ratios))
    step = {name: recorded_step(columns[name][np.isfinite(columns[name])]) for name in (a, b, c)}
    # A shape is the computed column, its parts, whether it is a ratio, and the factor.
    shapes = [(a, (b, c), False, k)]
    # Of two columns that may have been computed, the one with more decimals usually was.
    if b != c:
        for ratio, divisor in sorted([(b, c), (c, b)], key=lambda each: (step[each[0]], each)):
            shapes.append((ratio, (a, divisor), True, 1 / k))
    shapes.sort(key=lambda shape: step[shape[0]])
    forms = []
    for parts_rounded in (False, True):
        for digits in (1, TIDY_DIGITS, ALL_DIGITS):
            for column, parts, divides, factor in shapes:
                tidy = float(f"{factor:.{digits}g}")
                first, second = (step[name] if parts_rounded else 0.0 for name in parts)
                if abs(tidy / factor - 1) < TIGHT:
                    forms.append(Product(column, parts, divides, tidy, (first, second, step[column])))
    return forms


def _is_rule(breach: Breach, most_broken: int, rows: int) -> bool:
    """Whether few enough rows break the product for it to be a rule.

    Many near misses mean that there is more to the formula, such as a discount. Gross misses are errors, so
    more of them are allowed.
    """
    near = np.count_nonzero(np.abs(np.log(np.abs(breach.found / breach.expected))) < np.log(GROSS))
    return int(near) <= most_broken and len(breach.rows) <= max((1 - RULE_SHARE) * rows, most_broken)


@np.errstate(all="ignore")
def find_products(columns: Mapping[str, Floats], most_broken: int) -> list[Product]:
    """The products and ratios that at most `most_broken` rows narrowly miss.

    A product is dropped if the column that it would set aside is part of an earlier one.
    """
    names, data = list(columns), np.array(list(columns.values()))
    if not 2 <= len(names) <= MOST_PRODUCT_COLUMNS or data.shape[1] < FEWEST_PRODUCT_ROWS:
        return []
    found = []
    for triple in _triples(data):
        forms = _forms(columns, *(names[j] for j in triple))
        broken = [len(form.check(columns).rows) for form in forms]
        if forms and _is_rule(forms[int(np.argmin(broken))].check(columns), most_broken, data.shape[1]):
            # Take the first form that does nearly as well as the best. A vaguer one that excuses only a row
            # or two more would excuse the very errors that are sought.
            found.append(forms[int(np.argmax(np.array(broken) <= min(broken) + EXCUSED))])
    products: list[Product] = []
    for product in sorted(found, key=lambda each: (each.column, sorted(each.parts))):
        if all(product.column not in earlier.names for earlier in products):
            products.append(product)
    return products
