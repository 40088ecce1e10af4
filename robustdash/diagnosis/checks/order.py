"""One column that stays below another, as a part stays below its whole, in all but a few rows."""

from itertools import permutations

import numpy as np
from scipy import special

from robustdash.diagnosis.checks.problem import Picture, Problem, Rule, apply_rules
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import MOST_COLUMNS_PAIRED
from robustdash.diagnosis.plan.roles import is_whole
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import centre_and_spread, quantiles
from robustdash.wording import counted, exactly, quote, verb, words_in

FEWEST_ROWS_FOR_AN_ORDER = 40
# An order is a rule only if at most this share of the rows break it. More may if the names are a pair.
MOST_BROKEN, MOST_BROKEN_IF_NAMED = 0.005, 0.05
# Most pairs are ruled out by the table's first rows: this many, or this many for each row that may break a rule.
FEWEST_SCREENED, SCREENED_PER_BROKEN = 500, 10
# The *band* holds the rows that come nearest to breaking the rule: this share of them, and at least this many.
BAND_SHARE, BAND_ROWS = 0.02, 12
# A *wall* is an abrupt end of the rows where the two columns are equal. Without one, the rows would go on thinning
# out as they do before it. At least this share of the number that this trend predicts would then lie just beyond.
TAPER = 0.5
# There is a wall if a tail would leave so few rows just beyond it with less than this chance.
WALL_CHANCE = 0.01
# Two columns overlap if the top of the smaller reaches into the bottom of the larger, each taken as this share.
OVERLAP_SHARE = 0.1
# In a wider band than this, the rows don't crowd at all. It is the two values' difference over their sum.
WIDEST_BAND = 0.1
# For a part of a whole, each strip spans this much of the share.
BROAD_STRIP = 0.2
# Words in the name of the smaller column, each with its counterpart in the name of the larger.
SMALL_WORDS = {"min": "max", "minimum": "maximum", "low": "high", "lo": "hi", "lower": "upper"}
SMALL_WORDS |= {"start": "end", "begin": "end", "diastolic": "systolic", "dbp": "sbp"}


def _order(names: tuple[str, str], sure: bool, lower: Floats, upper: Floats) -> Rule:
    """The rule that the first column should not exceed the second. `lower` and `upper` are their sorted values."""
    (low, low_spread), (high, high_spread) = centre_and_spread(lower), centre_and_spread(upper)

    def cells(table: CheckedTable, name: str) -> Mask:
        """Of the two cells in a row, the one that lies farther out in its own column is taken to be wrong."""
        small, large = (table[each] for each in names)
        small_is_wrong = (small - low) * high_spread >= (high - large) * low_spread
        return (small > large) & (small_is_wrong == (name == names[0]))

    def text(table: CheckedTable, marked: Mask) -> str:
        small, large = (table[name] for name in names)
        worst, count = np.flatnonzero(marked)[np.argmax((small - large)[marked])], int(marked.sum())
        example = f"{verb(count, '', 'such as ')}{exactly(small[worst])} against {exactly(large[worst])}"
        first, second = map(quote, names)
        fact = f"{first} is above {second} in {counted(count, 'row')} ({example}), and in no other"
        return f"{fact}. {'One of the two looks wrong.' if sure else 'Can that be so?'}"

    kinds = (" above ".join(names),)
    return Rule("order", names, sure, "be in the wrong order", cells, text, kinds, picture=Picture.PAIR)


def _are_named_as_a_pair(small: str, large: str) -> bool:
    """Whether the names differ only in words that put them in this order, as "temp_min" and "temp_max" do."""
    words = words_in(small)
    same_digits = [each for each in small if each.isdigit()] == [each for each in large if each.isdigit()]
    counterpart = [SMALL_WORDS.get(word, word) for word in words]
    return same_digits and counterpart != words and counterpart == words_in(large)


def meets_a_wall(small: Floats, large: Floats | float) -> bool:
    """Whether the rows crowd up to where the two are equal and then stop, as a mere tail would not."""
    margins = np.sort((large - small) / (large + small))
    inside = margins[np.searchsorted(margins, 0, "right") :]
    near = max(BAND_ROWS, int(BAND_SHARE * len(inside)))
    if len(inside) < 2 * near:
        return False
    width = inside[near - 1]
    # The rows are counted in three strips of one width: the band, the next strip in, and the strip beyond the wall.
    nearest, next_in = np.diff(np.searchsorted(inside, [0, width, 2 * width], "right"))
    just_beyond = np.count_nonzero((margins < 0) & (margins >= -width))
    if not next_in or width > WIDEST_BAND or 2 * just_beyond > np.count_nonzero(margins < 0):
        return False
    by_a_tail = TAPER * nearest * min(nearest / next_in, 1)
    return bool(special.pdtr(just_beyond, by_a_tail) < WALL_CHANCE)


def _is_part_of_a_whole(small: Floats, large: Floats) -> bool:
    """Whether counts take any share of other counts right up to the whole, and hardly ever more.

    The share is then spread too widely for a narrow band to show the wall, so the strips are broad.
    """
    if not (is_whole(small) and is_whole(large)) or np.median(small / large) > 1 - BROAD_STRIP:
        return False
    next_in, nearest, beyond = np.histogram(
        small / large, np.nextafter([1 - 2 * BROAD_STRIP, 1 - BROAD_STRIP, 1, np.inf], np.inf)
    )[0]
    # Two counts that are often equal may be the same thing counted twice.
    is_thinning = nearest < TAPER * next_in or 2 * np.count_nonzero(small == large) > nearest
    return not is_thinning and bool(
        special.pdtr(beyond, TAPER * nearest * min(nearest / max(next_in, 1), 1)) < WALL_CHANCE**2
    )


def _in_pair(table: CheckedTable, names: tuple[str, str]) -> Rule | None:
    """The rule that the first column stays below the second, if all but a few rows bear it out."""
    small, large = (table[name] for name in names)
    broken = np.count_nonzero(small > large)
    if not broken or (rows := np.count_nonzero(~np.isnan(small + large))) < FEWEST_ROWS_FOR_AN_ORDER:
        return None
    sure, lower, upper = _are_named_as_a_pair(*names), table.in_order(names[0]), table.in_order(names[1])
    if broken > (MOST_BROKEN_IF_NAMED * rows if sure else max(MOST_BROKEN * rows, 1)):
        return None
    if not sure:
        # Counts meet at zero whatever they count, so zeros are no evidence, for the rule or against it.
        positive = (small > 0) & (large > 0)
        small, large = small[positive], large[positive]
        # Two columns whose ranges don't overlap keep their order without any rule.
        overlap = quantiles(lower, 1 - OVERLAP_SHARE) > quantiles(upper, OVERLAP_SHARE)
        is_suspect = min(lower[0], upper[0]) >= 0 and overlap and (small > large).any()
        if not (is_suspect and (meets_a_wall(small, large) or _is_part_of_a_whole(small, large))):
            return None
    return _order(names, sure, lower, upper)


def find_orders(table: CheckedTable) -> list[Problem]:
    names = sorted(name for name in table.numeric if len(table.in_order(name)) >= FEWEST_ROWS_FOR_AN_ORDER)
    if not 2 <= len(names) <= MOST_COLUMNS_PAIRED:
        return []
    most_broken = max(MOST_BROKEN * len(table.rows), 1)
    first_rows = slice(max(FEWEST_SCREENED, int(SCREENED_PER_BROKEN * most_broken)))
    screened = np.array([table[name][first_rows] for name in names])
    broken = np.array([np.count_nonzero(small > screened, axis=1) for small in screened])
    # A pair that the first rows break too often is no rule, wherever the other rows lie.
    rules = [
        _in_pair(table, (names[j], names[k]))
        for j, k in permutations(range(len(names)), 2)
        if broken[j, k] <= most_broken or _are_named_as_a_pair(names[j], names[k])
    ]
    return apply_rules([rule for rule in rules if rule], table)
