"""A likely cause of one row's being an outlier, with the values that it suggests."""

from dataclasses import dataclass

from robustdash.diagnosis.causes.slips import Cause, Slip
from robustdash.diagnosis.plan.units import Unit
from robustdash.estimators.arrays import Floats

# An explanation is given only if it has more than this share of the weight of all explanations together.
SURE = 0.8


@dataclass(frozen=True)
class Explanation:
    cause: Cause
    suggestions: dict[str, float]  # by column, the one most to blame first; NaN is a blank
    factor: float = 1.0  # the wrong value over the true one
    unit: Unit | None = None  # the pair of units that were mixed up, if any
    formula: str = ""  # the relation that the suggestion restores, if any


@dataclass(frozen=True)
class Trial:
    """One cause, tried on some rows. Columns are given by their indices in `WhatIf.names`."""

    cause: Cause
    values: dict[int, Floats]  # for each column that it would change, what each row's cell would have been
    slip: Slip | None = None

    def applied(self, cells: Floats) -> Floats:
        """A copy of the rows' cells, as they would have been."""
        changed = cells.copy()
        for j, values in self.values.items():
            changed[j] = values
        return changed

    def explanation(self, i: int, names: list[str], formula: str = "") -> Explanation:
        """The trial as the explanation of the i-th of its rows."""
        suggestions = {names[j]: float(values[i]) for j, values in self.values.items()}
        if self.slip is None:
            return Explanation(self.cause, suggestions, formula=formula)
        return Explanation(self.cause, suggestions, self.slip.factor, self.slip.unit, formula)
