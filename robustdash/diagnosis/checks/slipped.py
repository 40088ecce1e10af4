"""The search for cells of one column that are all off by one factor, or by one offset.

Each search yields a `Suspect`: some cells, and how they compare with what the rest of their rows predicts. units.py
then decides whether they are a slip, and which.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustdash.diagnosis.checks.expectation import Expectation, Predictors, Rows, on_scale
from robustdash.diagnosis.checks.parts import Part, evidence, in_the_valley, parts_above, spread_of
from robustdash.diagnosis.checks.problem import Conversion
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import (
    APART,
    FEWEST_ALIKE,
    FEWEST_ROWS,
    NEARLY_ALL,
    STANDARD_ERRORS,
)
from robustdash.diagnosis.plan.categories import MISSING_LEVEL
from robustdash.diagnosis.plan.roles import MAX_LEVELS
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import FEWEST_VALUES, SAME, centre_and_spread, ordered, tally

# The cells of a part are found, and the column is fitted without them, this many times.
ROUNDS = 3
# A relation that is closer than this many times the shift is taken to be no closer, so that rounding can't break it.
MOST_SEPARATION = 50
SEVERAL = 5


@dataclass(frozen=True, eq=False)
class Suspect:
    """Some cells of a column that seem to be off alike. Its `part` is on the expectation's scale."""

    name: str
    expectation: Expectation
    part: Part
    step: float  # the column's, to which a wrong value may have been rounded
    marked: Mask  # over the table's sample
    evidence: float = np.inf  # See parts.py. A level needs none, since its label has set it apart.
    valley: float = 0.0  # how many cells lie about midway between these and the others, for each of these
    level: tuple[str, str] | None = None  # the category and its level, if the cells are all of those

    @property
    def estimate(self) -> Conversion:
        shift = self.part.shift
        return Conversion(float(np.exp(shift))) if self.expectation.logged else Conversion(1.0, shift)

    @property
    def is_far_off(self) -> bool:
        """Whether the cells are so far off that hardly anything but a slip explains them."""
        return self.separation > 2 * APART

    @property
    def is_confirmed(self) -> bool:
        """Whether the rest of their rows shows by itself that the cells are off."""
        return self.is_far_off and self.expectation.is_close

    @property
    def are_few(self) -> bool:
        """Whether the cells are so few that unrelated errors might be off alike by chance."""
        return bool(self.marked.sum() < SEVERAL)

    def shares_cells_with(self, other: "Suspect") -> bool:
        return bool(2 * (self.marked & other.marked).sum() > min(self.marked.sum(), other.marked.sum()))

    @property
    def separation(self) -> float:
        """How many standard deviations the cells are off."""
        return abs(self.part.shift) / self.part.spread

    def errors(self, table: CheckedTable, rows: Rows, *conversions: Conversion) -> Floats:
        """For each conversion, the rows' errors once it is undone, in standard deviations that allow for rounding."""
        (expected, widths), logged = self.expectation.predict(table, rows), self.expectation.logged
        errors = []
        for conversion in conversions:
            true = conversion.undone(table[self.name][rows])
            rounding = self.step / np.sqrt(12) / conversion.factor / (true if logged else 1)
            # The spread has the column's usual rounding in it, so only coarser rounding adds to it.
            spreads = np.hypot(self.part.spread * widths, rounding * (conversion.factor < 1))
            errors.append((on_scale(true, logged) - expected - self.part.centre) / spreads)
        return np.array(errors)

    def misfits(self, table: CheckedTable, *conversions: Conversion) -> Floats:
        """How badly the cells fit their rows once each conversion is undone. Below 1, they fit as other cells do.

        Their errors must have a mean near 0, and about the usual spread.
        """
        errors = np.nan_to_num(self.errors(table, table.sample[self.marked], *conversions), nan=np.inf)
        errors = errors.clip(-2 * APART, 2 * APART)
        # However many cells there are, their rows may truly differ a little from the others.
        allowed = max(STANDARD_ERRORS / np.sqrt(errors.shape[1]), 1 / 2)
        return np.maximum(np.abs(errors.mean(axis=1)) / allowed, errors.std(axis=1) / (2 + allowed))

    def marks(self, table: CheckedTable, conversion: Conversion, rows: Rows = slice(None)) -> Mask:
        """Which cells fit their rows once the conversion is undone, and clearly better than they do as they are."""
        if self.level:
            values = on_scale(table[self.name][rows], self.expectation.logged)
            return table.has_level(*self.level, rows) & ~np.isnan(values)
        as_is, converted = np.abs(self.errors(table, rows, Conversion(1.0), conversion))
        # Far from the other cells, a part may have as long a tail as they have.
        fits = converted < APART + self.separation / (2 * APART)
        # Sound cells are the commoner, so one that lies about midway is taken to be sound.
        share = self.marked.mean() or 1 / 2
        return fits & ((as_is**2 - converted**2) / 2 > np.log((1 - share) / share)) & (as_is > APART / 2)


def _errors(table: CheckedTable, name: str, expectation: Expectation) -> Floats:
    """The errors in the sample. They are missing in rows that lack a term which matters."""
    expected, widths = expectation.predict(table, table.sample)
    errors = on_scale(table[name][table.sample], expectation.logged) - expected
    return np.where(widths < np.sqrt(2), errors, np.nan)


def _trimmed_mean(values: Floats) -> float:
    """The mean of the sorted values without a tenth at either end. Unlike a median, it doesn't stick to ties."""
    return float(values[len(values) // 10 : len(values) - len(values) // 10].mean())


def _least_spread(values: Floats, step: float, logged: bool) -> float:
    """The standard deviation that rounding alone gives the sorted values, or their logarithms."""
    size = abs(float(values[len(values) // 2])) or step
    return max(step / np.sqrt(12), SAME * size) / (size if logged else 1)


def _refitted(
    predictors: Predictors, suspect: Suspect, without: Container[str], least: float
) -> Suspect | None:
    """The suspect, measured against a fit to the cells that are neither its own nor far off in another way."""
    table, name, marked, part = predictors.table, suspect.name, suspect.marked, suspect.part
    is_stray = np.abs(_errors(table, name, suspect.expectation) - part.centre) > APART * part.spread
    expectation = predictors.fit(name, suspect.expectation.logged, ~marked & ~is_stray, without)
    if expectation is None:
        return None
    errors = _errors(table, name, expectation)
    usual, own = ordered(errors[~marked]), ordered(errors[marked])
    if len(own) < FEWEST_ALIKE or len(usual) < max(FEWEST_ROWS, len(own) + 1):
        return None
    centre = _trimmed_mean(usual)
    shift = _trimmed_mean(own) - centre
    # The fitted rows' errors are too small, and those of any others too large, by one such factor each.
    allowance = len(usual) / (len(usual) - len(expectation.terms))
    spread = max(spread_of(usual - centre) * allowance, least, abs(shift) / MOST_SEPARATION)
    return replace(suspect, expectation=expectation, part=Part(centre, spread, shift))


def _refined(
    predictors: Predictors, suspect: Suspect, without: Container[str], least: float
) -> Suspect | None:
    """Find a part's cells and refit the others, in turn. Then weigh the evidence."""
    table = predictors.table
    for _ in range(ROUNDS):
        marked = suspect.marks(table, suspect.estimate, table.sample)
        if np.array_equal(marked, suspect.marked):
            break
        refitted = _refitted(predictors, replace(suspect, marked=marked), without, least)
        if refitted is None or refitted.separation < APART:
            return None
        suspect = refitted
    part, errors = suspect.part, _errors(table, suspect.name, suspect.expectation)
    sizes = np.sign(part.shift) * (errors - part.centre) / part.spread
    # Rounding may have scattered the part's errors, and that is no evidence against it.
    own = suspect.marked & ~np.isnan(sizes)
    if not own.any():
        return None
    converted = suspect.errors(table, table.sample[own], suspect.estimate)[0]
    sizes[own] = suspect.separation + np.sign(part.shift) * converted
    count, shift = int(own.sum()), suspect.separation
    valley = in_the_valley(sizes, shift) / count
    return replace(suspect, evidence=evidence(sizes[sizes > 0], shift, count), valley=valley)


def _odd_levels(table: CheckedTable, values: Floats) -> Iterator[tuple[tuple[str, str], Mask]]:
    """Yield each level whose values lie far from those of its category's other levels, which agree.

    With it come its rows in the sample. Among two levels, nothing would show that they should agree.
    """
    present = ~np.isnan(values)
    if not table.categories or not present.any():
        return
    is_high = values > np.median(values[present])
    for category in (each for each in table.categories if FEWEST_ALIKE <= len(each.levels) <= 2 * MAX_LEVELS):
        codes = category.codes[table.sample]
        sizes = np.bincount(codes[present])
        high = np.bincount(codes[is_high], minlength=len(sizes))
        levels = np.flatnonzero(sizes >= FEWEST_VALUES)
        is_on_one_side = (np.maximum(high, sizes - high) > NEARLY_ALL * sizes) & (2 * sizes < sizes.sum())
        if len(levels) < FEWEST_ALIKE or not is_on_one_side[levels].any():
            continue
        medians = np.array([np.median(values[present & (codes == k)]) for k in levels])
        odd = int(np.abs(medians - np.median(medians)).argmax())
        marked, level = present & (codes == levels[odd]), category.levels[levels[odd]]
        centre, spread = centre_and_spread(ordered(values[~marked]))
        agree = np.ptp(np.delete(medians, odd)) < min(abs(medians[odd] - centre) / APART, APART / 2 * spread)
        if agree and level != MISSING_LEVEL:
            yield (category.name, level), marked


def suspects_in(predictors: Predictors, name: str, without: Container[str] = ()) -> Iterator[Suspect]:
    """Yield the suspects of one column, whose rows are predicted without the columns in `without`."""
    table = predictors.table
    values, nothing = ordered(table[name][table.sample]), np.zeros(len(table.sample), dtype=bool)
    if len(values) < FEWEST_ROWS or len(tally(values)[0]) <= FEWEST_VALUES:
        return
    # A part that is many times too large moves in steps of its own, which may be the commoner ones.
    step, positive = float(np.quantile(np.diff(tally(values)[0]), 1 / 4)), values[values > 0]
    is_a_quantity = len(positive) > NEARLY_ALL * np.count_nonzero(values)
    for logged in (True, False) if is_a_quantity else (False,):
        expectation = predictors.fit(name, logged, ~nothing, without)
        if expectation is None or len(errors := ordered(_errors(table, name, expectation))) < FEWEST_ROWS:
            continue
        least = _least_spread(positive if logged else values, step, logged)
        for sign in (1, -1):
            for centre, spread, shift in parts_above(sign * errors[::sign], least):
                start = Suspect(name, expectation, Part(sign * centre, spread, sign * shift), step, nothing)
                if suspect := _refined(predictors, start, without, least):
                    yield suspect
        for level, marked in _odd_levels(table, on_scale(table[name][table.sample], logged)):
            start = Suspect(name, expectation, Part(0, np.inf, 0), step, marked, level=level)
            if (suspect := _refitted(predictors, start, [level[0]], least)) and suspect.separation >= APART:
                yield suspect
