"""Negative values in a column that is otherwise positive."""

import numpy as np

from robustdash.diagnosis.checks.problem import Conversion, Problem, Rule, apply_rules
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import CLEARANCE, FEWEST_ROWS
from robustdash.diagnosis.plan.roles import is_never_negative, is_traded, is_whole, may_be_signed
from robustdash.estimators.arrays import Floats, Mask
from robustdash.estimators.cells.values import quantiles, usual_step
from robustdash.wording import counted, exactly, quoted_list, verb

# A column is otherwise positive if at most this share of its values are negative.
MOST_NEGATIVE = 0.15
# The negatives are rare if they are at most this share of the values, or at most two.
RARE = 0.02
# A column that runs through zero has small negative values, whereas a stray sign leaves them as large as the
# others. The negatives count as large if their median size exceeds this share of the positive values, and if it
# also exceeds `SMOOTH_RANKS` positive values for each negative one.
LEAST_RANK = 0.05
SMOOTH_RANKS = 3
# This many of the lowest values that aren't negative show how fast the column thins out towards zero.
TAIL_ROWS = 10
# The lower tail is taken to be exponential, and its *scale* is the distance over which it thins out by a factor of e.
# The negatives are apart from the other values if the jump down to them is this many times that scale.
JUMP_SCALES = 5.0
# A column with no rule of its own joins another's problem only if it is negative in this many of the same rows.
FEWEST_TOGETHER = 2


def _negative(columns: tuple[str, ...], sure: bool, mirrored: bool) -> Rule:
    """The rule that the negative values of these columns are wrong.

    They are `mirrored` if, without their sign, they would be ordinary for the column.
    """

    def text(table: CheckedTable, marked: Mask) -> str:
        count, names = int(marked.sum()), quoted_list(columns)
        fact = f"{names} {verb(len(columns), 'is', 'are')} negative in {counted(count, 'row')}"
        if len(columns) == 1:
            values = table[columns[0]]
            fact += f" ({verb(count, '', 'down to ')}{exactly(values[marked].min())})"
            if len(others := values[values >= 0]):
                fact += f", and otherwise runs from {exactly(others.min())} to {exactly(others.max())}"
        return f"{fact}. {'The sign looks wrong.' if sure else 'Can that be so?'}"

    gist, conversion = "have wrong negative values", Conversion(-1) if mirrored else None
    return Rule("sign", columns, sure, gist, lambda table, name: table[name] < 0, text, conversion=conversion)


def _in_column(name: str, values: Floats) -> Rule | None:
    """The rule for a column's sorted values, if its negatives look wrong.

    Only the column's name can make it sure.
    The values alone can't tell a stray sign from a refund, a basement or a southern latitude.
    """
    count = int(np.searchsorted(values, 0))
    negative, others = values[:count], values[count:]
    if not 0 < count <= MOST_NEGATIVE * len(values) or np.count_nonzero(others) < FEWEST_ROWS:
        return None
    is_rare, positive = count <= max(RARE * len(values), 2), others[others > 0]
    smaller = np.searchsorted(positive, -quantiles(negative, 0.5), "right")
    is_large = bool(smaller >= max(LEAST_RANK * len(positive), SMOOTH_RANKS * count))
    tail_scale = max(float(np.mean(others[TAIL_ROWS] - others[:TAIL_ROWS])), usual_step(others) / 2)
    is_apart = bool(others[0] - negative[-1] > JUMP_SCALES * tail_scale)
    mirrored = bool(np.mean((others[0] <= -negative) & (-negative <= others[-1])) >= 1 / 2)
    if is_apart and others[0] >= CLEARANCE * quantiles(others, 0.5) > 0:
        return _negative((name,), is_never_negative(name), mirrored)
    # Even under a name such as "price", fractions may be logarithms or changes, which do run through zero.
    are_whole = is_whole(values)
    if is_rare and (is_never_negative(name) or is_traded(name)) and (is_large or are_whole):
        return _negative((name,), is_never_negative(name) and (is_apart or are_whole), mirrored and is_large)
    if is_rare and is_apart and is_large and not may_be_signed(name):
        return _negative((name,), False, mirrored)
    return None


def find_negatives(table: CheckedTable) -> list[Problem]:
    """A column whose negatives all lie in the rows of another's shares its problem, as the parts of a refund do."""
    signed = {name: table[name] < 0 for name in table.numeric if (table.in_order(name)[:1] < 0).any()}
    found = {name: each for name in signed if (each := _in_column(name, table.in_order(name)))}
    rules = []
    # The column with most negatives goes first, and takes in those that share its rows.
    for name in sorted(found, key=lambda name: (-signed[name].sum(), not found[name].sure, name)):
        if name not in signed:
            continue
        rows = signed[name]
        members = [other for other, own in signed.items() if not (own & ~rows).any()]
        # One row may be the lowest of a column that runs through zero by mere chance.
        members = [other for other in members if other in found or signed[other].sum() >= FEWEST_TOGETHER]
        suspects = [other for other in members if other in found]
        mirrored = all(found[other].conversion for other in suspects)
        sure = any(found[other].sure or (len(members) > 1 and is_never_negative(other)) for other in suspects)
        # Negatives that go with a level, as they do with refunds, are meant. If the column's name rules them out
        # all the same, the user is asked.
        follow_a_level = table.follow_a_category(rows)
        if sure or not follow_a_level:
            rules.append(_negative(tuple(members), sure and not follow_a_level, mirrored))
        signed = {other: own for other, own in signed.items() if other not in members}
    return apply_rules(rules, table)
