"""One quantity that the user draws a conclusion from, with the rows of one table that it can use."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from robustdash.diagnosis.claims.question import Key
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.coding import Cases
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.study import Study
from robustdash.estimators.sensitivity.inference import Estimate, Refittable
from robustdash.tables.column import is_numeric


@dataclass(frozen=True)
class Wording:
    name: str  # such as "the coefficient of income"
    short_name: str  # of its estimate, such as "the coefficient"
    unit: str  # the title of an axis of its estimates
    method: str  # sentences for a methods section, on how it was estimated and tested
    robust: str  # the robust counterpart, as in "Yuen's test"
    source: str  # what follows that in a methods section
    # What the figures are of, if the name is that of several coefficients.
    quantity: str = ""
    # A sentence on why the p-values may be far off, if there is a reason.
    caveat: str = ""
    ratio: str = ""  # if the estimate's exponential has a name, words for that, with {} for its figures


@dataclass(frozen=True, eq=False, kw_only=True)
class Claim(ABC):
    key: Key
    cases: Cases
    subject: tuple[str, ...]  # the columns that name the subjects, if only those count as independent
    null: float = 0.0  # the value that it is tested against
    is_of_model: ClassVar[bool] = False  # whether the analysis's own regression estimates it

    @cached_property
    def subjects(self) -> Category | None:
        return self.cases.levels(*self.subject) if self.subject else None

    @property
    def subject_codes(self) -> Indices | None:
        return None if self.subjects is None else self.subjects.codes

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """Those that a row needs. The first is the outcome, and any second is what that is plotted against."""

    @property
    @abstractmethod
    def wording(self) -> Wording: ...

    @property
    @abstractmethod
    def screened(self) -> dict[str, Floats]:
        """The values that rules such as "3 SD" look at, by name. A row that has NaN is not looked at."""

    @property
    def bounded(self) -> dict[str, Floats]:
        """The values that fixed limits are for, by name. A yes or no has none."""
        return dict(list(self.screened.items())[:1])

    @abstractmethod
    def among(self, frame: pd.DataFrame, rows: Indices) -> Self:
        """The same claim, in those of these rows of a table that it can use."""

    def take(self, kept: Mask) -> Self:
        return replace(self, cases=self.cases.take(kept))

    def without(self, positions: Indices) -> Self:
        left_out = np.isin(self.cases.rows, positions)
        return self.take(~left_out) if left_out.any() else self

    @property
    @abstractmethod
    def estimate(self) -> Estimate:
        """By the classical method."""

    @abstractmethod
    def robust(self) -> tuple[Estimate, Indices]:
        """The estimate by the robust method, and the positions of the rows that this was given."""

    @abstractmethod
    def refittable(self, by_subject: bool = False) -> Refittable:
        """The classical test, of the estimate less the `null`. The estimate must have a test."""

    @property
    @abstractmethod
    def study(self) -> Study | None:
        """The regression in which a row has a Cook's distance, if there is one."""

    @property
    @abstractmethod
    def regression(self) -> str:
        """That regression in words."""

    @property
    def groupings(self) -> list[str]:
        """The columns whose cells it compares."""
        return []

    @property
    def is_of_pairs(self) -> bool:
        """Whether each subject is just a pair of rows, neither of which counts without the other."""
        return False

    def ratio_p(self) -> float:
        """The p-value by the likelihood ratio, if the usual one is Wald's approximation to that, and otherwise NaN."""
        return np.nan


def complete(frame: pd.DataFrame, rows: Indices, columns: list[str]) -> Cases:
    """Those of the rows that have a finite value in each of these columns."""
    cases, has_all = Cases(frame, rows), np.ones(len(rows), dtype=bool)
    for name in columns:
        has_all &= (
            np.isfinite(cases.numbers(name))
            if is_numeric(frame[name])
            else frame[name].notna().to_numpy()[rows]
        )
    return cases.take(has_all)
