"""How round a column's values are. A 5.73 among 57.1 and 61.0 shows its slip in its digits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats

# Beyond this many significant digits lies only the noise of single precision.
MOST_SIGNIFICANT_DIGITS = 7
# `tidy` rounds to this many significant digits.
TIDY_DIGITS = 12
# A value equals its rounded form if they differ by at most this share of it.
SAME = 1.5e-7
# A column's *step* is the coarsest decimal place that is fine enough for this share of its values.
USUAL_SHARE = 0.9
# The chance that a sound value has a decimal more than its column usually has.
FINER_CHANCE = 0.1
# Nine in ten values that are written to some place have a digit other than 0 there.
LAST_DIGIT_NOT_ZERO = 0.9
# A column keeps to significant digits if this many times as many values agree in those as in their last
# place.
STEADIER = 1.1


def _first_power(values: Floats) -> Floats:
    """The power of ten of the first digit; 0 for zero and for gaps."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.floor(np.log10(np.abs(values))), nan=0, posinf=0, neginf=0)


@np.errstate(all="ignore")
def tidy(values: Floats) -> Floats:
    """The values without the error that arithmetic leaves in the last digits, so that 4.61 × 10 is 46.1."""
    places = TIDY_DIGITS - 1 - _first_power(values)
    scale = 10.0 ** np.abs(places)  # whole powers of ten are exact, and their inverses are not
    exact = np.where(places >= 0, np.rint(values * scale) / scale, np.rint(values / scale) * scale)
    return np.where(np.isfinite(exact), exact, values)


@np.errstate(all="ignore")
def _digit_counts(values: Floats) -> Floats:
    """How many significant digits each value has, not counting zeros at the end."""
    leading, counts = (
        values / 10.0 ** _first_power(values),
        np.full(len(values), float(MOST_SIGNIFICANT_DIGITS)),
    )
    for count in range(MOST_SIGNIFICANT_DIGITS - 1, 0, -1):
        counts[np.abs(leading.round(count - 1) - leading) <= SAME * np.abs(leading)] = count
    return counts


def _last_power(values: Floats) -> Floats:
    """The power of ten of each value's last digit that isn't 0."""
    return _first_power(values) - _digit_counts(values) + 1


def _share(known: Floats, asked: Floats) -> Floats:
    """The share of the sorted `known` values that equal each asked value.

    One is not counted, since it may be the very error.
    """
    equal = np.searchsorted(known, asked, "right") - np.searchsorted(known, asked, "left")
    return np.maximum(equal - 1, 0) / len(known)


@dataclass(frozen=True)
class Digits:
    """How one column's values are usually written."""

    step: float  # the last decimal place that the column usually needs
    roundness: Callable[[Floats], Floats]  # `_digit_counts` or `_last_power`, whichever the column keeps to
    usual: Floats  # the roundness of its values, sorted

    @classmethod
    def learn(cls, values: Floats) -> "Digits":
        """Learn from a column's values.

        Most columns keep to a decimal place, and some to a number of significant digits.
        """
        values = values[np.isfinite(values) & (values != 0)]
        values = values if len(values) else np.ones(1)
        powers, counts = np.sort(_last_power(values)), np.sort(_digit_counts(values))
        step = 10.0 ** powers[int((1 - USUAL_SHARE) * len(powers))]
        if _share(counts, counts).mean() > STEADIER * _share(powers, powers).mean():
            return cls(step, _digit_counts, counts)
        return cls(step, _last_power, powers)

    def last_place(self, values: Floats) -> Floats:
        """What each value was written to: the column's step, unless it has more decimals."""
        return np.where(values == 0, self.step, np.minimum(10.0 ** _last_power(values), self.step))

    def rounded(self, values: Floats) -> Floats:
        return tidy(np.rint(values / self.step) * self.step)

    def width(self, values: Floats) -> Floats:
        """The width of the range of true values that each value stands for.

        Times a density, it is the chance of that very value. Where many values are as round, the range is
        wider.
        """
        powers, place = _last_power(values), self.last_place(values)
        as_round = _share(self.usual, self.roundness(values))
        least = np.where(place < self.step, FINER_CHANCE * place, place)
        return np.where(
            values == 0, self.step, np.maximum(10.0**powers * as_round / LAST_DIGIT_NOT_ZERO, least)
        )

    def reach(self, true: Floats, rounded_away: Floats, keeps_digits: float) -> Floats:
        """The width of the range of true values that a slip would have turned into the value that was found.

        With the chance `keeps_digits`, the slip kept every digit of the `true` value. Otherwise its result
        was rounded, and the range is `rounded_away`.
        """
        may_be_rounded = self.last_place(true) == self.step  # Rounding can't have added decimals.
        return keeps_digits * self.width(true) + (1 - keeps_digits) * rounded_away * may_be_rounded
