"""The ways in which one value goes wrong, and what it would have been before each."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from robustdash.diagnosis.causes.digits import Digits, tidy
from robustdash.diagnosis.plan.units import UNITS, Unit
from robustdash.estimators.arrays import Floats


class Cause(StrEnum):
    """The words in the `cause` column. docs/mending.md has an example of each."""

    DECIMAL = "decimal"
    UNIT = "unit"
    SWAP = "swap"
    CODE = "code"
    DIGITS = "digits"
    SIGN = "sign"
    RELATION = "relation"
    TYPO = "typo"


# Each slip's share of all wrong values. These are judgements, and count only where the data leaves two causes
# close. A factor or a unit has its share in each direction.
DECIMAL_SHARES = {10: 0.08, 100: 0.015, 1000: 0.015, 1_000_000: 0.001}
# The first is for a unit that the column's name suggests.
NAMED_UNIT_SHARE, OTHER_UNIT_SHARE = 0.03, 0.005
TRANSPOSED_SHARE = 0.04  # for each pair of neighbouring digits
SIGN_SHARE = 0.04

# How often a slip keeps every digit of the true value. Otherwise it was rounded, or measured in the other unit.
DECIMAL_KEEPS_DIGITS, UNIT_KEEPS_DIGITS = 0.7, 0.5
# A converted value may be off by this share, because people cut a factor such as 2.20462 short.
FACTOR_ERROR = 2e-5
# This many pairs of digits are tried, from the left. A slip farther right is too small to make an outlier.
TRANSPOSED_PAIRS = 2


@dataclass(frozen=True)
class Slip:
    """One way of going wrong, tried on some values. Arrays have an entry for each."""

    cause: Cause
    share: float  # of all wrong values
    true: Floats  # what each value would have been; NaN where this slip can't give it
    reach: Floats  # the width of the range of true values that would have come out so
    factor: float = 1.0  # the wrong value over the true one
    unit: Unit | None = None


def _decimal_slips(values: Floats, digits: Digits) -> Iterator[Slip]:
    for power, share in DECIMAL_SHARES.items():
        for factor in (power, 1 / power):
            true = tidy(values / factor)
            reach = digits.reach(true, digits.width(values) / factor, DECIMAL_KEEPS_DIGITS)
            yield Slip(Cause.DECIMAL, share, true, reach, factor)


def _unit_slips(name: str, values: Floats, digits: Digits) -> Iterator[Slip]:
    for unit in UNITS:
        share = NAMED_UNIT_SHARE if unit.suits(name) else OTHER_UNIT_SHARE
        for factor, offset in ((unit.factor, unit.offset), (1 / unit.factor, -unit.offset / unit.factor)):
            true = digits.rounded((values - offset) / factor)
            # A value that was converted from a recorded one must come out again when `true` is converted
            # back.
            slack = digits.last_place(values) / 2 + FACTOR_ERROR * np.abs(values)
            converts_back = np.abs(true * factor + offset - values) <= slack
            # That proves less for a value with more digits than the factor can be trusted to.
            sureness = np.minimum(digits.last_place(values) / 2 / slack, 1)
            exact_share = UNIT_KEEPS_DIGITS * converts_back * sureness
            rounded_away = digits.width(values) / factor
            reach = exact_share * np.maximum(digits.width(true), rounded_away)
            yield Slip(Cause.UNIT, share, true, reach + (1 - UNIT_KEEPS_DIGITS) * rounded_away, factor, unit)


def _transposed(values: Floats, digits: Digits) -> Iterator[Slip]:
    """Yield a slip for each pair of neighbouring digits that may have changed places."""
    sizes = np.abs(values)
    first = 10.0 ** np.floor(np.log10(sizes))
    for pair in range(TRANSPOSED_PAIRS):
        left_place = first / 10**pair
        right_place = left_place / 10
        left, right = (np.floor(tidy(sizes / place)) % 10 for place in (left_place, right_place))
        true = tidy(np.sign(values) * (sizes + (right - left) * (left_place - right_place)))
        no_leading_zero = (right > 0) | (pair > 0)
        were_written = tidy(right_place / digits.last_place(values)) >= 1
        possible = (left != right) & no_leading_zero & were_written
        yield Slip(Cause.DIGITS, TRANSPOSED_SHARE, np.where(possible, true, np.nan), digits.width(true))


def slips(name: str, values: Floats, digits: Digits) -> list[Slip]:
    """Every slip that could have given these values of one column."""
    with np.errstate(all="ignore"):
        return [
            *_decimal_slips(values, digits),
            *_unit_slips(name, values, digits),
            *_transposed(values, digits),
            Slip(Cause.SIGN, SIGN_SHARE, np.where(values == 0, np.nan, -values), digits.width(values)),
        ]
