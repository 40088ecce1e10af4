"""Part of a column in another unit: off by a common factor or offset, of any size.

slipped.py finds the suspects, and conversions.py what would undo them. Here a suspect is taken for a slip if the
evidence is enough and its rows are not another kind of thing. Of several that share rows, one is to blame.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from robustdash.diagnosis.checks.conversions import estimated_conversion, has_units, known_conversion
from robustdash.diagnosis.checks.expectation import Predictors
from robustdash.diagnosis.checks.other_cells import standing_out
from robustdash.diagnosis.checks.problem import Conversion, Problem, Rule, apply_rule
from robustdash.diagnosis.checks.slipped import Suspect, suspects_in
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import APART, FEWEST_ALIKE, LONG_TAIL
from robustdash.diagnosis.checks.wrong_labels import find_wrong_labels
from robustdash.diagnosis.plan.roles import is_id_column
from robustdash.estimators.arrays import Mask
from robustdash.estimators.cells.jumps import MOST_APART
from robustdash.estimators.cells.values import ordered
from robustdash.progress import checkpoint
from robustdash.wording import name_values, verb

# A suspect needs this much evidence, as parts.py defines it. Half as much will do if a known conversion fits.
LEAST_EVIDENCE = 6.0
# It may have this many cells in its valley for each of its own. Half as many are allowed if nothing else speaks for it.
FULLEST_VALLEY = 0.25
# A smaller factor than this is no other unit, however closely the rest of the row predicts the column.
LEAST_FACTOR = 1.5


@dataclass(frozen=True, eq=False)
class Slip:
    """A suspect that is taken to be wrong, and how it went wrong."""

    suspect: Suspect
    conversion: Conversion
    is_known: bool  # whether the conversion is a power of ten, or between units that suit the column
    sure: bool


def _is_material(suspect: Suspect) -> bool:
    """Whether the cells are several values, and are off by more than a small item or a few steps would explain."""
    values = suspect.fit.in_sample.values[suspect.marked]
    if 2 * np.unique(values, return_counts=True)[1].max() > len(values) + 1:
        return False
    if np.median(np.abs(values - suspect.estimate.undone(values))) < APART * suspect.step:
        return False
    least = np.log(LEAST_FACTOR) if suspect.expectation.logged else APART / 2 * suspect.expectation.spread
    return bool(abs(suspect.part.shift) > least)


def _is_strong(table: CheckedTable, suspect: Suspect) -> bool:
    """Whether the evidence is enough by itself, allowing for the number of columns that were searched.

    In many cells, any slight misfit of the t distribution would add up to evidence, so each must bring its share. A
    few cells need more, since the shift was fitted to them.
    """
    count = suspect.marked.sum()
    return bool(
        suspect.evidence > max(LEAST_EVIDENCE * (1 + 2 / count) + np.log(len(table.numeric)), count / 2)
    )


def _is_shown(table: CheckedTable, suspect: Suspect, known: Conversion | None) -> bool:
    """Whether the cells are shown to be off alike. The more else speaks for that, the less their errors need to."""
    is_named, is_a_factor = bool(known and known.unit), suspect.expectation.logged
    if suspect.level:  # Levels often differ in truth, and above all by an offset.
        many_agree = len(table.category(suspect.level[0]).levels) > FEWEST_ALIKE
        return is_named or (
            is_a_factor and suspect.is_far_off and (bool(known) or suspect.is_confirmed or many_agree)
        )
    if known:
        return (
            is_named or (suspect.is_far_off and not suspect.are_few) or _is_strong(table, suspect)
        ) and suspect.valley <= FULLEST_VALLEY
    if suspect.is_one_of_many or (suspect.are_few and not is_a_factor):
        return False
    if suspect.is_confirmed:
        fullest = FULLEST_VALLEY
    elif is_a_factor:
        fullest = FULLEST_VALLEY / 2
    else:  # Any second mode of a column looks like an offset.
        fullest = 0 if suspect.is_far_off and suspect.marked.mean() < MOST_APART else -1
    return _is_strong(table, suspect) and suspect.valley <= fullest


def _standing_out(table: CheckedTable, suspect: Suspect, others: list[str]) -> Iterator[str]:
    """Yield those of the columns in which the suspect's rows stand out, among the sample's rows that have a value."""
    marked, among = np.zeros((2, len(table.rows)), dtype=bool)
    marked[table.sample], among[table.sample] = suspect.marked, ~np.isnan(suspect.fit.in_sample.values)
    return standing_out(table, others, marked, among)


def _weighed(table: CheckedTable, suspect: Suspect, others: list[str]) -> Slip | None:
    """The suspect as a slip, or None if it may well be true. Its rows are compared in the columns `others`."""
    if suspect.evidence < LEAST_EVIDENCE / 2 or not _is_material(suspect):
        return None
    known = known_conversion(suspect)
    conversion = known or estimated_conversion(suspect)
    if not _is_shown(table, suspect, known) or suspect.misfit(conversion) > 1:
        return None
    # Rows that stand out in other columns too, or that fill a level as one test does in a long table of results,
    # are likely to be true. One odd level among like ones is another matter.
    is_beyond_doubt = bool(conversion.unit) and suspect.is_confirmed
    stands_out = any(_standing_out(table, suspect, others))
    if (stands_out and not is_beyond_doubt) or (
        marked := suspect.marks(table, conversion)
    ).sum() < FEWEST_ALIKE:
        return None
    follows_a_level = bool(suspect.level) or table.follow_a_category(marked)
    may_be_true = stands_out or (follows_a_level and not suspect.level)
    if may_be_true and not is_beyond_doubt:
        return None
    # If the cells are off by anything up to several powers of ten, nothing shows that they lost the same one.
    are_alike = np.nanstd(suspect.fit.errors[suspect.marked]) < np.log(10) / 2
    is_plain = suspect.is_far_off and are_alike and marked.mean() < MOST_APART
    is_a_plain_power = bool(known) and is_plain and _is_strong(table, suspect)
    is_a_plain_unit = bool(conversion.unit) and (suspect.is_confirmed or _is_strong(table, suspect))
    sure = is_beyond_doubt if follows_a_level else bool(is_a_plain_unit or is_a_plain_power)
    return Slip(suspect, conversion, bool(known), sure and not may_be_true)


def _log_likelihood(slip: Slip, marked: Mask) -> float:
    """That of the marked cells in the sample, if they went wrong by this slip."""
    suspect, conversion, rows = slip.suspect, slip.conversion, slip.suspect.fit.in_sample.take(marked)
    widths = suspect.part.spread * (rows.values if suspect.expectation.logged else 1)
    return float(np.nansum(stats.t.logpdf(suspect.errors(rows, conversion), LONG_TAIL) - np.log(widths)))


def _best_reading(slips: list[Slip]) -> Slip:
    """The best of one column's slips. Where a factor and an offset explain the same cells, a factor is likelier."""

    def rank(slip: Slip) -> tuple[bool, bool, bool, float]:
        return slip.is_known, bool(slip.suspect.level), slip.suspect.expectation.logged, slip.suspect.evidence

    best = max(slips, key=rank)
    for rival in (
        each for each in slips if not best.is_known and each.suspect.shares_cells_with(best.suspect)
    ):
        both = rival.suspect.marked & best.suspect.marked
        if _log_likelihood(rival, both) > _log_likelihood(best, both) + LEAST_EVIDENCE / 2:
            return rival
    return best


def _slips_in(
    predictors: Predictors, name: str, others: list[str], without: Collection[str] = ()
) -> list[Slip]:
    """A column's slips, by the columns `others`, less those in `without`."""
    others = [other for other in others if other != name and other not in without]
    weighed = (_weighed(predictors.table, each, others) for each in suspects_in(predictors, name, without))
    return [slip for slip in weighed if slip]


def _slips_in_company(
    predictors: Predictors, name: str, names: list[str], with_units: list[str]
) -> list[Slip]:
    """A column's slips whose rows are in another unit in other columns too.

    Those who weigh in pounds also measure in inches, so such columns must not speak against each other.
    """

    def named(column: str) -> list[Slip]:
        return [each for each in _slips_in(predictors, column, names, with_units) if each.conversion.unit]

    def has_company(slip: Slip) -> bool:
        table, others = predictors.table, [other for other in with_units if other != name]
        odd = _standing_out(table, slip.suspect, others)
        return all(
            any(each.suspect.shares_cells_with(slip.suspect) for each in named(other)) for other in odd
        )

    return list(filter(has_company, named(name))) if name in with_units and len(with_units) > 1 else []


def _most_to_blame(predictors: Predictors, slips: list[Slip]) -> Slip:
    """The slip to mend first. A wrong cell makes those that it predicts look wrong too, but only while it does."""
    first = max(slips, key=lambda each: each.suspect.separation)
    rivals = {each.suspect.name: each for each in slips if each.suspect.shares_cells_with(first.suspect)}

    def off_by_the_rest(slip: Slip) -> float:
        """How many standard deviations the cells are off, by the columns that are under no suspicion."""
        suspect, marked = slip.suspect, slip.suspect.marked
        if (fit := predictors.fit(suspect.name, suspect.expectation.logged, ~marked, rivals)) is None:
            return 0.0
        own, usual = ordered(fit.errors[marked]), ordered(fit.errors[~marked])
        return float(np.sign(suspect.part.shift) * own.sum() / max(len(own), 1) / usual.std())

    return max(rivals.values(), key=off_by_the_rest) if len(rivals) > 1 else first


def _unless_labels_are_wrong(table: CheckedTable, slips: list[Slip]) -> list[Slip]:
    """The slips, but for those that wrong labels would mostly explain. A later check asks about the labels."""
    mislabelled = [row for each in find_wrong_labels(table) for row in each.rows] if slips else []
    return [
        each
        for each in slips
        if np.isin(table.rows[table.sample[each.suspect.marked]], mislabelled).mean() <= 1 / 2
    ]


def _rule(slip: Slip) -> Rule:
    suspect, conversion, name, level = slip.suspect, slip.conversion, slip.suspect.name, slip.suspect.level
    size = f"{'' if slip.is_known else 'about '}{conversion.in_words}"
    how, gist = size, f"have values {size}"
    if units := conversion.units:
        how = "{}as if in {} and not {}".format("" if conversion.offset else f"{size}, ", *units)
        gist = "mix {} with {}".format(*units)
    elif suspect.expectation.is_close:
        how += " for the rest of their rows"
    question = "Is that another unit?"
    if not slip.is_known:
        cause = "measured from another zero" if conversion.offset else "in another unit"
        question = f"Were they {cause}, or did something else set them apart?"

    def text(table: CheckedTable, marked: Mask) -> str:
        subject = name_values(name, table[name][marked], " where {} is {}".format(*level) if level else "")
        end = "Converting would make the rows ordinary." if slip.sure else question
        return f"{subject} {verb(marked.sum(), 'looks', 'look')} {how}. {end}"

    return Rule(
        "unit",
        (name,),
        slip.sure,
        gist,
        lambda table, _: suspect.marks(table, conversion),
        text,
        kinds=(" = ".join(level) if level else "large values" if suspect.part.shift > 0 else "small values",),
        needs=level[:1] if level else (),
        conversion=conversion,
        stands_apart=not level and suspect.marked.mean() < MOST_APART,
    )


def find_other_units(table: CheckedTable) -> Iterator[Problem]:
    """Yield the slips one by one, since each may have made another column look wrong, or have hidden a second slip."""
    names = sorted(name for name in table.numeric if len(table.in_order(name)))
    suspected = [name for name in names if not is_id_column(name, table[name])]
    with_units = list(filter(has_units, suspected))
    while suspected:
        predictors, slips = Predictors(table), []
        for name in suspected:
            checkpoint()
            if own := _slips_in(predictors, name, names) or _slips_in_company(
                predictors, name, names, with_units
            ):
                slips.append(_best_reading(own))
        slips = _unless_labels_are_wrong(table, slips)
        if slips:
            yield from apply_rule(_rule(_most_to_blame(predictors, slips)), table)
        suspected = [each.suspect.name for each in slips]
