"""A rule picks out numbers that would mislead a fit. It takes each row on its own, so it serves new rows too."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.table import CheckedTable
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
class Rule(ABC):
    """One cause that a check has seen in a table. It can find its cells there, or in new rows."""

    check: ClassVar[str]  # the short word in `result.problems` and in `skip`
    compares_columns: ClassVar[bool] = False

    columns: tuple[str, ...]
    sure: bool  # the table's owner would almost always agree; otherwise it is put as a question

    @abstractmethod
    def cells(self, table: CheckedTable, name: str) -> Mask:
        """The cells of one of its `columns` that it applies to. Each row is taken on its own."""

    def marks(self, table: CheckedTable) -> Mask:
        """The rows that have such a cell."""
        return np.any([self.cells(table, name) for name in self.columns], axis=0)

    @abstractmethod
    def text(self, table: CheckedTable, marked: Mask) -> str:
        """One or two sentences for the list of problems."""

    @property
    @abstractmethod
    def gist(self) -> str:
        """What follows "the column seems to" in the headline, and in the reason for a row."""

    def reason(self, frame: pd.DataFrame) -> Callable[[int], str] | None:
        """Why the row at a position is an outlier, if the fit's own reason wouldn't do."""
        return None

    @property
    def needs(self) -> tuple[str, ...]:
        """Columns besides the numeric ones that new rows must have, for `cells` to work."""
        return ()

    @property
    def conversion(self) -> Conversion | None:
        """What mends the cells. Without one, they can only be blanked."""
        return None
