"""What every plain check gives."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from robustdash.diagnosis.checks.numbers import Numbers
from robustdash.diagnosis.plan.units import Unit
from robustdash.estimators.arrays import Floats, Mask


@dataclass(frozen=True)
class Conversion:
    """How a wrong value came from the true one: it is `factor` times that, plus `offset`."""

    factor: float
    offset: float = 0.0
    unit: Unit | None = None  # the pair of units that it is between, if any

    def undone(self, values: Floats) -> Floats:
        return (values - self.offset) / self.factor


@dataclass(frozen=True)
class Suspicion(ABC):
    """One cause that a check has seen in a table. It can find its cells there, or in new rows."""

    check: ClassVar[str]  # the short word in `result.problems` and in `skip`

    columns: tuple[str, ...]
    sure: bool  # the table's owner would almost always agree; otherwise it is put as a question

    @abstractmethod
    def cells(self, numbers: Numbers, name: str) -> Mask:
        """The cells of one of its `columns` that it applies to. Each row is taken on its own."""

    def marks(self, numbers: Numbers) -> Mask:
        """The rows that have such a cell."""
        return np.any([self.cells(numbers, name) for name in self.columns], axis=0)

    @abstractmethod
    def text(self, numbers: Numbers, marked: Mask) -> str:
        """One or two sentences for the list of problems."""

    @property
    @abstractmethod
    def gist(self) -> str:
        """What follows "the column seems to" in the headline, and in the reason for a row."""

    @property
    def needs(self) -> tuple[str, ...]:
        """Columns besides the numeric ones that new rows must have, for `cells` to work."""
        return ()

    @property
    def conversion(self) -> Conversion | None:
        """What mends the cells. Without one, they can only be blanked."""
        return None
