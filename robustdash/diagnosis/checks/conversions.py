"""Which conversion would undo a suspect's slip: a known one that agrees with the cells, or else the estimate."""

import numpy as np

from robustdash.diagnosis.checks.problem import Conversion
from robustdash.diagnosis.checks.slipped import Suspect
from robustdash.diagnosis.plan.units import UNITS

# Amounts are given in thousands or in millions, but hardly ever in larger units by mistake.
LARGEST_POWER = 6


def has_units(name: str) -> bool:
    return any(unit.suits(name) for unit in UNITS)


def known_conversion(suspect: Suspect) -> Conversion | None:
    """A conversion that fits the cells, and is no coincidence: between units that suit the column, or a power of ten.

    With so many pairs of units, any factor is near one of them by chance. So the others don't count.
    """
    suiting = (unit for unit in UNITS if unit.suits(suspect.name))
    known = [Conversion(factor, offset, unit) for unit in suiting for factor, offset in unit.both_ways]
    if 0 < abs(power := np.round(np.log10(suspect.estimate.factor))) <= LARGEST_POWER:
        known.append(Conversion(float(10**power)))
    misfits = {each: suspect.misfit(each) for each in known}
    fitting = [each for each in known if misfits[each] < 1]
    return min(fitting, key=lambda each: (not each.unit, misfits[each]), default=None)


def _rounded(value: float, error: float) -> float:
    """The value to the place of its standard error, but with two to four digits."""
    return round(value, -int(np.floor(np.log10(np.clip(error, abs(value) / 1000, abs(value) / 10)))))


def estimated_conversion(suspect: Suspect) -> Conversion:
    """The estimated factor or offset, with only the digits that the cells support."""
    shift, error = suspect.part.shift, suspect.part.spread / np.sqrt(suspect.marked.sum())
    if not suspect.expectation.logged:
        return Conversion(1.0, _rounded(shift, error))
    times = float(np.exp(abs(shift)))
    return Conversion(_rounded(times, error * times) ** (1 if shift > 0 else -1))
