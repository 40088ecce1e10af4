"""All that is known of one table under one `Settings`, and what a detector must do to add to it.

pipeline.py makes an `Analysis`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import ClassVar, Self, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks import Checked
from robustdash.diagnosis.evidence.grounds import StatedGrounds
from robustdash.diagnosis.flags import Flag, Flags, Kind, Verdict
from robustdash.diagnosis.plan.batch import MatchedLevels
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.plan.plan import Plan
from robustdash.diagnosis.plan.scatter import Distances
from robustdash.diagnosis.regression.fits import RegressionFits
from robustdash.diagnosis.regression.result import RegressionResult
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.tables.table import Table

T = TypeVar("T")
D = TypeVar("D", bound="Detector")
# If a row breaks a rule, the square of this is added to the square of its score.
RULE_BROKEN = 3.0


class Detector(ABC):
    """One way in which a row can fail to belong. It learns from one table, and then scores the rows of any.

    Both methods get the analysis as far as it has come, with the detectors and the flags that precede this one.
    """

    # Whether a row's flags depend on that row alone. If not, the detector is not applied to a batch.
    row_by_row: ClassVar[bool] = True

    @classmethod
    def fit(cls, analysis: "Analysis") -> Self | None:
        """The fitted detector, or None if it doesn't apply to this table. By default, it learns nothing."""
        return cls()

    @abstractmethod
    def score(self, analysis: "Analysis") -> Iterable[Flag]:
        """Its flags on the analysed rows, whether it was fitted to those or to others."""


@dataclass(frozen=True, eq=False)
class Analysis:
    table: Table  # as it was given; `plan.frame` has its values as the fits see them
    settings: Settings
    checked: Checked
    plan: Plan
    flags: Flags
    detectors: tuple[Detector, ...] = ()
    # For an adaptive regression, the same rows with all columns judged alike. It tells which cells are wrong.
    without_response: "Analysis | None" = None
    # For a batch, the analysis that the detectors were fitted in, and how the new rows' levels match its own.
    fitted_in: "Analysis | None" = None
    levels: Sequence[MatchedLevels] = ()

    @property
    def frame(self) -> pd.DataFrame:
        return self.table.frame

    @property
    def rows(self) -> Indices:
        """Positions in the table of the analysed rows, which the arrays of the plan and the flags follow."""
        return self.plan.rows

    @property
    def trusted(self) -> "Analysis":
        """The analysis that the detectors were fitted in, which is this one unless it is of a batch."""
        return self.fitted_in or self

    def detector(self, kind: type[D]) -> D | None:
        """The fitted detector of this class, if there is one."""
        return next((each for each in self.detectors if isinstance(each, kind)), None)

    @property
    def distances(self) -> Distances | None:
        """The robust distances in the measured columns, if there are such columns and enough rows."""
        with suppress(DataError):
            return self.plan.working.distances(self.settings.scatter)
        return None

    @property
    def regression(self) -> RegressionResult | None:
        """The regression that judges the rows, if there is a response."""
        return self.flags.measure if isinstance(self.flags.measure, RegressionResult) else None

    @property
    def linear_fits(self) -> RegressionFits:
        """Any linear method's fit to the `design`, for comparison. There must be a response."""
        assert self.regression is not None
        return self.regression.fits

    @property
    def design(self) -> Design:
        """There must be a response."""
        assert self.plan.design is not None
        return self.plan.design

    @cached_property
    def kinds(self) -> np.ndarray:
        """Each row's `Kind` in a regression, which is its corner of the outlier map.

        Few rows have leverage, so a borderline residual makes theirs bad.
        """
        leverage, grades = self.flags.leverage, self.plan.widened(self.flags.measure.grades)
        conditions = [leverage & (grades >= Verdict.BORDERLINE), leverage, grades == Verdict.OUTLIER]
        kinds = [Kind.BAD_LEVERAGE, Kind.GOOD_LEVERAGE, Kind.VERTICAL_OUTLIER]
        return np.select(conditions, kinds, Kind.REGULAR)

    def rule_flag(
        self,
        positions: Indices,
        columns: Sequence[str],
        reason: Callable[[int], str],
        expected: Mapping[int, float] | None = None,
    ) -> Flag:
        """A flag that makes outliers of the rows at these ascending positions, for their cells in `columns`.

        `reason` says what is wrong with the row at a position, and `expected` has any right values, by position.
        """
        positions = positions[self.plan.places[positions] >= 0]
        rows, each = self.plan.places[positions], positions.tolist()
        scores = np.hypot(np.maximum(self.flags.scores[rows], self.flags.cutoffs.outlier), RULE_BROKEN)
        values = np.array([(expected or {}).get(position, np.nan) for position in each], dtype=float)
        cells, reasons = self.frame[list(columns)].iloc[positions], list(map(reason, each))
        return Flag(rows, scores, Verdict.OUTLIER, StatedGrounds(cells, reasons, values, scores))


def once_per_analysis(compute: Callable[[Analysis], T]) -> Callable[[Analysis], T]:
    """Keep a result while its analysis lives. The result must not refer to the analysis."""
    results: WeakKeyDictionary[Analysis, T] = WeakKeyDictionary()

    @wraps(compute)
    def cached(analysis: Analysis) -> T:
        if analysis not in results:
            results[analysis] = compute(analysis)
        return results[analysis]

    return cached
