"""The search for cells of one column that are all off by one factor, or by one offset.

Each search yields a `Suspect`: some cells, and how they compare with what the rest of their rows predicts. units.py
then decides whether they are a slip, and which.
"""

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace

import numpy as np

from robustdash.diagnosis.checks.expectation import Expectation, Fit, Prediction, Predictors, on_scale
from robustdash.diagnosis.checks.parts import Part, evidence, in_the_valley, parts_above, spread_of
from robustdash.diagnosis.checks.problem import Conversion
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import (
    APART,
    FEWEST_ALIKE,
    FEWEST_ROWS,
    MOST_COLUMNS_PAIRED,
    NEARLY_ALL,
    STANDARD_ERRORS,
)
from robustdash.diagnosis.plan.categories import MISSING_LEVEL
from robustdash.diagnosis.plan.roles import MAX_LEVELS
from robustdash.diagnosis.plan.sampling import SAMPLE_ROWS
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import (
    FEWEST_VALUES,
    SAME,
    centre_and_spread,
    ordered,
    quantiles,
    tally,
)

# The cells of a part are found, and the column is fitted without them, this many times.
ROUNDS = 3
# A relation that is closer than this many times the shift is taken to be no closer, so that rounding can't break it.
MOST_SEPARATION = 50
# Fewer cells than this are few.
SEVERAL = 5
# However many cells there are, their rows may truly differ from the others by this many standard deviations.
LIKE_ENOUGH = 0.5


@dataclass(frozen=True, eq=False)
class Suspect:
    """Some cells of a column that seem to be off alike."""

    fit: Fit  # to the column's other cells
    part: Part  # on the scale of that fit
    step: float  # the column's, to which a wrong value may have been rounded
    marked: Mask  # over the table's sample
    evidence: float = np.inf  # See parts.py. A level needs none, since its label has set it apart.
    valley: float = 0.0  # how many cells lie about midway between these and the others, for each of these
    level: tuple[str, str] | None = None  # the category and its level, if the cells are all of those

    @property
    def expectation(self) -> Expectation:
        return self.fit.expectation

    @property
    def name(self) -> str:
        return self.expectation.name

    @property
    def estimate(self) -> Conversion:
        shift = self.part.shift
        return Conversion(float(np.exp(shift))) if self.expectation.logged else Conversion(1.0, shift)

    @property
    def separation(self) -> float:
        """How many standard deviations the cells are off."""
        return abs(self.part.shift) / self.part.spread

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

    @property
    def is_one_of_many(self) -> bool:
        """Whether half as many other cells are about as far off, either way. All may then be unrelated errors."""
        others = np.abs(self.fit.errors[~self.marked] - self.part.centre) / abs(self.part.shift)
        return bool(2 * np.count_nonzero((others > 1 / 2) & (others < 2)) > self.marked.sum())

    def shares_cells_with(self, other: "Suspect") -> bool:
        return bool(2 * (self.marked & other.marked).sum() > min(self.marked.sum(), other.marked.sum()))

    def errors(self, rows: Prediction, conversion: Conversion) -> Floats:
        """The rows' errors once the conversion is undone, in standard deviations."""
        true, logged = conversion.undone(rows.values), self.expectation.logged
        spreads = self.part.spread * rows.widths
        if conversion.factor < 1:  # The spread has the column's usual rounding in it, but this is coarser.
            spreads = np.hypot(spreads, self.step / np.sqrt(12) / conversion.factor / (true if logged else 1))
        return (on_scale(true, logged) - rows.expected - self.part.centre) / spreads

    def _own_errors(self, conversion: Conversion) -> Floats:
        errors = self.errors(self.fit.in_sample.take(self.marked), conversion)
        return np.nan_to_num(errors, nan=np.inf).clip(-2 * APART, 2 * APART)

    @property
    def _allowance(self) -> float:
        """How many standard deviations the cells' mean error may be off, by chance or by a true difference."""
        return max(STANDARD_ERRORS / np.sqrt(self.marked.sum()), LIKE_ENOUGH)

    def scatter(self, conversion: Conversion) -> float:
        """The spread of the converted cells' errors, as a share of what is allowed. Unrelated errors exceed 1."""
        usual = (self.fit.errors[~self.marked] - self.part.centre) / self.part.spread
        usual_spread = max(float(np.std(usual[np.abs(usual) < self.separation / 2])), 1)
        return float(self._own_errors(conversion).std() / usual_spread / (1 + self._allowance))

    def misfit(self, conversion: Conversion) -> float:
        """How badly the cells fit their rows once the conversion is undone. Below 1, they fit as other cells do."""
        return max(
            abs(float(self._own_errors(conversion).mean())) / self._allowance, self.scatter(conversion)
        )

    def fitting(self, rows: Prediction, conversion: Conversion) -> Mask:
        """Which cells fit their rows once the conversion is undone, and clearly better than they do as they are."""
        as_is, converted = (np.abs(self.errors(rows, each)) for each in (Conversion(1.0), conversion))
        # Far from the other cells, a part may have as long a tail as they have.
        fits = converted < APART + self.separation / (2 * APART)
        # Sound cells are the commoner, so one that lies about midway is taken to be sound.
        share = self.marked.mean() or 1 / 2
        return fits & ((as_is**2 - converted**2) / 2 > np.log((1 - share) / share)) & (as_is > APART / 2)

    def marks(self, table: CheckedTable, conversion: Conversion) -> Mask:
        """Which cells of a whole table went wrong so. It may be another table than the one that was searched."""
        if self.level is None:
            return self.fitting(self.expectation.in_table(table), conversion)
        return table.has_level(*self.level, slice(None)) & ~np.isnan(
            on_scale(table[self.name], self.expectation.logged)
        )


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
    marked, is_stray = (
        suspect.marked,
        np.abs(suspect.fit.errors - suspect.part.centre) > APART * suspect.part.spread,
    )
    if (
        fit := predictors.fit(suspect.name, suspect.expectation.logged, ~marked & ~is_stray, without)
    ) is None:
        return None
    usual, own = ordered(fit.errors[~marked]), ordered(fit.errors[marked])
    if len(own) < FEWEST_ALIKE or len(usual) < max(FEWEST_ROWS, len(own) + 1):
        return None
    centre = _trimmed_mean(usual)
    shift = _trimmed_mean(own) - centre
    # The fitted rows' errors are too small, and those of any others too large, each by the root of this.
    allowance = len(usual) / (len(usual) - len(fit.expectation.terms))
    spread = max(spread_of(usual - centre) * allowance, least, abs(shift) / MOST_SEPARATION)
    return replace(suspect, fit=fit, part=Part(centre, spread, shift))


def _weighed(suspect: Suspect) -> Suspect:
    """The suspect with its evidence, and with what lies in its valley."""
    sign, shift = np.sign(suspect.part.shift), suspect.separation
    sizes = sign * (suspect.fit.errors - suspect.part.centre) / suspect.part.spread
    own = suspect.marked & ~np.isnan(sizes)
    # Rounding may have scattered the part's errors, and that is no evidence against it.
    sizes[own] = shift + sign * suspect.errors(suspect.fit.in_sample.take(own), suspect.estimate)
    count = int(own.sum())
    return replace(
        suspect, evidence=evidence(sizes[sizes > 0], shift, count), valley=in_the_valley(sizes, shift) / count
    )


def _is_scattered(suspect: Suspect) -> bool:
    return (suspect.is_one_of_many and not suspect.expectation.logged) or suspect.scatter(
        suspect.estimate
    ) > 1


def _refined(
    predictors: Predictors, suspect: Suspect, without: Container[str], least: float
) -> Suspect | None:
    """Find a part's cells and refit the others, in turn."""
    for _ in range(ROUNDS):
        marked = suspect.fitting(suspect.fit.in_sample, suspect.estimate)
        if np.array_equal(marked, suspect.marked):
            break
        suspect = replace(suspect, marked=marked)
        # With plenty of rows the first fit is good already, and shows whether the cells are too scattered.
        has_plenty = len(marked) >= SAMPLE_ROWS
        if not marked.any() or (has_plenty and _is_scattered(suspect)):
            return None
        if (
            refitted := _refitted(predictors, suspect, without, least)
        ) is None or refitted.separation < APART:
            return None
        suspect = refitted
    return _weighed(suspect) if suspect.marked.any() else None


def _odd_levels(table: CheckedTable, values: Floats) -> Iterator[tuple[tuple[str, str], Mask]]:
    """Yield each level whose values lie far from those of its category's other levels, which agree.

    With it come its rows in the sample. Among two levels, nothing would show that they should agree.
    """
    present = ~np.isnan(values)
    if not table.categories or not present.any():
        return
    is_high = values > np.median(values[present])
    sites = [each for each in table.categories if FEWEST_ALIKE <= len(each.levels) <= 2 * MAX_LEVELS]
    for category in sites[:MOST_COLUMNS_PAIRED]:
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
    if len(values) < FEWEST_ROWS or len(distinct := tally(values)[0]) <= FEWEST_VALUES:
        return
    # A part that is many times too large moves in steps of its own, which may be the commoner ones.
    step, positive = float(quantiles(np.sort(np.diff(distinct)), 1 / 4)), values[values > 0]
    is_a_quantity = len(positive) > NEARLY_ALL * np.count_nonzero(values)
    for logged in (True, False) if is_a_quantity else (False,):
        fit = predictors.fit(name, logged, ~nothing, without)
        if fit is None or len(errors := ordered(fit.errors)) < FEWEST_ROWS:
            continue
        least = _least_spread(positive if logged else values, step, logged)
        for sign in (1, -1):
            for centre, spread, shift in parts_above(sign * errors[::sign], least):
                start = Suspect(fit, Part(sign * centre, spread, sign * shift), step, nothing)
                if suspect := _refined(predictors, start, without, least):
                    yield suspect
        for level, marked in _odd_levels(table, on_scale(fit.in_sample.values, logged)):
            start = Suspect(fit, Part(0, np.inf, 0), step, marked, level=level)
            if (suspect := _refitted(predictors, start, [level[0]], least)) and suspect.separation >= APART:
                yield suspect
