"""Part of a column in another unit, or off by a power of ten.

Rows are proposed by their values or by their level of a category. They count only if converting them makes them
fit what their other cells predict, and if those cells don't show them to be another kind of thing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from robustdash.diagnosis.checks.numbers import Numbers
from robustdash.diagnosis.checks.problem import GROUP
from robustdash.diagnosis.checks.shifts import FEWEST_SHIFTED, Part, shifted_parts
from robustdash.diagnosis.checks.suspicion import Conversion, Suspicion
from robustdash.diagnosis.phrases import exactly, number, verb
from robustdash.diagnosis.plan.codes import is_code
from robustdash.diagnosis.plan.units import UNITS
from robustdash.estimators.arrays import Floats, Mask, robust_spread
from robustdash.tables.wording import counted, quote

POWERS_OF_TEN = (10, 100, 1000, 1_000_000)
COMMON_FACTORS = (2.20462, 2.54, 60)  # tried in any column, though without the names of their units
MOST_PREDICTORS = 20  # of the other columns: those that go most closely with this one
CLIP = 8.0  # spreads, at which a predictor is capped
RIDGE = 3.0  # rows
ROWS_PER_TERM = 10
KOLMOGOROV = 1.63  # the 1% point of the distance between two samples' distributions
LIKE_ENOUGH = 0.2  # a distance that passes however many rows there are, since those who slip differ a little
OTHER_KIND = 0.15  # the rows' mean rank in another column is so far from the middle if they are another kind,
KIND_CHANCE = 0.002  # and beyond this chance, over all columns
# A factor must span so many of the column's standard deviations on the log scale: few if a unit suits the column's
# name, many if the other cells confirm it, and very many for a power of ten that nothing else speaks for.
FEW_SPREADS, MANY_SPREADS, VERY_MANY_SPREADS = 3.5, 4.5, 8.0
MOST_SLIPPED = 0.3  # of the rows, for such a power of ten
# The other cells confirm a conversion if they leave less than this share of the column's spread unexplained,
INFORMATIVE = 0.5
CONFIRMING_ERRORS = 15  # if the values as given lie so many of their errors off,
WITHIN_REACH = 2.0  # and if the rows lie within so many spreads in each, so that nothing is extrapolated


def _values(numbers: Numbers, name: str, part: Part, marked: Mask) -> str:
    """Such as "20 values of “height” (5.7 to 10.4)"."""
    values = numbers[name][marked]
    span = " to ".join(dict.fromkeys(map(exactly, (values.min(), values.max()))))
    return f"{counted(len(values), 'value')} of {quote(name)}{part.where} ({span})"


@dataclass(frozen=True)
class SetApart(Suspicion):
    """A part that a factor would bring into line, where nothing else says that the factor is a slip."""

    check = GROUP

    units: ClassVar[None] = None

    part: Part
    ratio: float

    def cells(self, numbers: Numbers, name: str) -> Mask:
        return self.part.marks(numbers, name)

    def text(self, numbers: Numbers, marked: Mask) -> str:
        times = max(self.ratio, 1 / self.ratio)
        size = f"about {number(float(f'{times:.2g}'))} times {'larger' if self.ratio > 1 else 'smaller'}"
        subject = _values(numbers, self.columns[0], self.part, marked)
        return f"{subject} {verb(marked.sum(), 'stands', 'stand')} apart, {size} than the others. Can that be so?"

    @property
    def gist(self) -> str:
        return "hold two kinds of value"

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.part.category,) if self.part.category else ()


@dataclass(frozen=True)
class OtherUnit(Suspicion):
    check = "unit"

    part: Part
    known: Conversion  # the one that fits best
    units: tuple[str, str] | None  # the unit that they seem to be in, and the usual one

    def cells(self, numbers: Numbers, name: str) -> Mask:
        return self.part.marks(numbers, name)

    @property
    def _how_far_off(self) -> str:
        """Such as "10 times too small"."""
        factor = self.known.factor
        about = "" if self.sure or self.units else "about "
        return f"{about}{number(max(factor, 1 / factor))} times too {'large' if factor > 1 else 'small'}"

    def text(self, numbers: Numbers, marked: Mask) -> str:
        ways = [] if self.known.offset else [self._how_far_off]
        ways += ["as if in {} and not {}".format(*self.units)] if self.units else []
        fact = f"{_values(numbers, self.columns[0], self.part, marked)} {verb(marked.sum(), 'looks', 'look')}"
        end = "Converting would make the rows ordinary." if self.sure else "Is that another unit?"
        return f"{fact} {', '.join(ways)}. {end}"

    @property
    def gist(self) -> str:
        return "mix {} with {}".format(*self.units) if self.units else f"have values {self._how_far_off}"

    @property
    def needs(self) -> tuple[str, ...]:
        return (self.part.category,) if self.part.category else ()

    @property
    def conversion(self) -> Conversion | None:
        return self.known


def _conversions(name: str) -> Iterator[tuple[Conversion, tuple[str, str] | None]]:
    """With so many pairs of units, any ratio is near one by chance. So they are named only if they suit the column."""
    for unit in UNITS:
        suits = unit.suits(name)
        if suits or unit.factor in COMMON_FACTORS:
            back = Conversion(1 / unit.factor, -unit.offset / unit.factor, unit)
            yield Conversion(unit.factor, unit.offset, unit), (unit.small, unit.large) if suits else None
            yield back, (unit.large, unit.small) if suits else None
    for power in POWERS_OF_TEN:
        yield Conversion(power), None
        yield Conversion(1 / power), None


def _term(numbers: Numbers, name: str, usual: Mask) -> Floats:
    """A column as a predictor: on the log scale if it is positive, standardised and capped, with 0 for a gap."""
    values = np.log(numbers[name]) if numbers.in_order(name)[0] > 0 else numbers[name]
    known = values[usual & ~np.isnan(values)]
    centre, spread, _ = robust_spread(known) if len(known) else (0.0, 0.0, 0.0)
    return np.nan_to_num(np.clip((values - centre) / (spread or np.inf), -CLIP, CLIP))


def _predicted(logs: Floats, others: list[Floats], usual: Mask) -> Floats:
    """From a ridge regression on the other columns in the usual rows, each of which is left out in turn."""
    centre = float(np.median(logs[usual]))
    terms, y = np.reshape(others, (len(others), len(logs))), logs[usual] - centre
    closest = np.argsort(-np.abs(terms[:, usual] @ y))[: min(MOST_PREDICTORS, len(y) // ROWS_PER_TERM)]
    terms = np.vstack([np.ones(len(logs)), terms[closest]])
    known = terms[:, usual]
    weights = np.linalg.solve(known @ known.T + RIDGE * np.eye(len(terms)), known)
    predicted = weights @ y @ terms
    predicted[usual] = y - (y - predicted[usual]) / (1 - np.einsum("ij,ij->j", weights, known))
    return centre + predicted


def _are_another_kind(numbers: Numbers, others: list[str], marked: Mask) -> bool:
    """Whether the rows also stand out in some other column, as a larger species does."""
    for name in others:
        values, own = numbers.in_order(name), numbers[name][marked]
        if len(own := own[~np.isnan(own)]):
            ranks = (np.searchsorted(values, own) + np.searchsorted(values, own, "right")) / (2 * len(values))
            share = len(own) / len(values)
            by_chance = -special.ndtri(KIND_CHANCE / len(others)) * np.sqrt((1 - share) / (12 * len(own)))
            if abs(ranks.mean() - 0.5) > max(by_chance, OTHER_KIND * (1 - share)):
                return True
    return False


def _misfit(errors: Floats, usual_errors: Floats) -> float:
    """The Kolmogorov distance between two sets of errors, as a share of what is allowed. The second is sorted."""
    ranks = np.searchsorted(usual_errors, np.sort(errors)) / len(usual_errors)
    distance = np.abs(ranks - (np.arange(len(errors)) + 0.5) / len(errors)).max()
    return float(distance / max(KOLMOGOROV * np.sqrt(1 / len(errors) + 1 / len(usual_errors)), LIKE_ENOUGH))


@np.errstate(divide="ignore", invalid="ignore")
def _weighed(numbers: Numbers, name: str, part: Part, others: list[str]) -> OtherUnit | SetApart | None:
    values, marked = numbers[name], part.marks(numbers, name)
    usual, logs = part.usual(values) & ~marked, np.log(values)
    terms = [_term(numbers, other, usual) for other in others]
    predicted = _predicted(logs, terms, usual)
    usual_errors, spread = np.sort((logs - predicted)[usual]), float(np.std(logs[usual]))
    fits = []
    for conversion, units in _conversions(name):
        errors = np.log(np.maximum(conversion.undone(values[marked]), 0)) - predicted[marked]
        if (misfit := _misfit(errors, usual_errors)) < 1:
            fits.append((not units, misfit, conversion, units))
    if not fits:
        return None
    *_, conversion, units = min(fits, key=lambda each: each[:2])
    error, shift = float(np.std(usual_errors)), float(np.median((logs - predicted)[marked]))
    is_confirmed = error < INFORMATIVE * spread and abs(shift) > CONFIRMING_ERRORS * error
    is_confirmed &= all(abs(np.median(term[marked])) < WITHIN_REACH for term in terms)
    follows_a_level = bool(part.category) or numbers.follow_a_category(marked)
    # Levels often differ in truth, as the tests in a long table of results do. One odd level among like ones is
    # another matter.
    may_be_true = (follows_a_level and not part.category) or _are_another_kind(numbers, others, marked)
    if (may_be_true and not is_confirmed) or abs(shift) < FEW_SPREADS * spread:
        return None
    if units or (is_confirmed and abs(shift) > MANY_SPREADS * spread):
        sure = bool(units) and is_confirmed if follows_a_level else bool(units) or len(fits) == 1
        return OtherUnit((name,), sure, part, conversion, units)
    speaks_for_itself = abs(shift) > VERY_MANY_SPREADS * spread and marked.mean() < MOST_SLIPPED
    if speaks_for_itself and conversion.unit is None:
        return OtherUnit((name,), len(fits) == 1 and not follows_a_level, part, conversion, units)
    return SetApart((name,), False, part, float(np.exp(shift)))


def _in_column(
    numbers: Numbers, name: str, parts: list[Part], others: list[str]
) -> Iterator[OtherUnit | SetApart]:
    taken, usual_unit = np.zeros(len(numbers.rows), dtype=bool), ""
    for part in parts:
        marked = part.marks(numbers, name)
        if (taken & marked).any() or marked.sum() < FEWEST_SHIFTED:
            continue
        found = _weighed(numbers, name, part, others)
        # Most of a column is in one unit, so a second part must agree with the first on which that is.
        if found and (not usual_unit or (found.units and found.units[1] == usual_unit)):
            taken, usual_unit = taken | marked, found.units[1] if found.units else ""
            yield found


def find_other_units(numbers: Numbers) -> Iterator[OtherUnit | SetApart]:
    names = sorted(name for name in numbers.names if len(numbers.in_order(name)))
    parts = {name: shifted_parts(numbers, name) for name in names}
    parts = {name: own for name, own in parts.items() if own and not is_code(name, numbers[name])}
    # Those who weigh in pounds also measure in inches, so such columns don't speak against each other.
    with_units = {name for name in parts if any(unit.suits(name) for unit in UNITS)}
    for name, own in parts.items():
        found = list(_in_column(numbers, name, own, [other for other in names if other != name]))
        if not found and name in with_units and len(with_units) > 1:
            others = [other for other in names if other not in with_units]
            found = [each for each in _in_column(numbers, name, own, others) if each.units]
        yield from found
