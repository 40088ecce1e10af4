"""The results of each step, for one table and one `Settings`."""

from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import pandas as pd

from robustdash.diagnosis.checks import find_problems
from robustdash.diagnosis.checks.problem import Problem, only_reported, with_gaps, wrong_cells
from robustdash.diagnosis.evidence.evidence import Evidence
from robustdash.diagnosis.model.adaptive import AdaptiveModel, distance_cutoff
from robustdash.diagnosis.model.fits import Fits, Memo
from robustdash.diagnosis.model.model import Model
from robustdash.diagnosis.model.normal import NormalModel
from robustdash.diagnosis.plan.adaptive import make_adaptive_plan
from robustdash.diagnosis.plan.choice import Choice, choose_columns
from robustdash.diagnosis.plan.plan import Plan, make_plan
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.estimators.scatter.engine import Estimate

T = TypeVar("T")


class Analysis:
    def __init__(self, frame: pd.DataFrame, settings: Settings) -> None:
        self.frame, self.settings = frame, settings
        choice = choose_columns(frame, settings)
        self._heed(find_problems(frame, choice, settings))
        try:
            self.plan, recommended = self._plan(choice)
        except DataError:
            if self.seen is frame:
                raise
            # With the problems' gaps too little is left to fit, so the table is judged as it stands.
            self._heed(only_reported(self.plain_problems))
            self.plan, recommended = self._plan(choice)
        self.fits = Fits(self.plan, settings, recommended)
        self.model: Model = AdaptiveModel(self.fits) if settings.adaptive else NormalModel(self.fits)
        self.evidence = self._judge()
        self._whole = Memo()

    def _heed(self, problems: list[Problem]) -> None:
        self.plain_problems = problems
        self.seen = with_gaps(self.frame, problems, self.settings)  # the table as the fits see it

    def _plan(self, choice: Choice) -> tuple[Plan, Estimate | None]:
        if not self.settings.adaptive:
            return make_plan(self.frame, choice, self.settings)
        if self.seen is not self.frame:  # without its codes, a column may be another kind of column
            choice = choose_columns(self.seen, self.settings)
        return make_adaptive_plan(
            self.seen, choice, wrong_cells(self.plain_problems), self.settings, distance_cutoff
        )

    def _judge(self) -> Evidence:
        # A code, or a slip that can be undone, is told of as the row's likely cause.
        sure = [each for each in self.plain_problems if each.makes_outliers and self.settings.adaptive]
        sure = [each for each in sure if each.check != "code" and each.conversion is None]
        remarks = tuple((self.plan.places[each.rows], f"; {each.remark}") for each in sure)
        return replace(self.model.judge(), remarks=remarks)

    @property
    def rows(self) -> Indices:
        """Positions in the table of the analysed rows, which the arrays of every step follow."""
        return self.plan.rows

    @property
    def trusted(self) -> "Analysis":
        """The analysis that the model was fitted in: another one only for a batch of new rows."""
        return self

    @property
    def is_batch(self) -> bool:
        return self.trusted is not self

    def with_all_rows(self) -> "Analysis":
        """The same analysis before any row was excluded from the fit."""
        if not self.settings.exclude:
            return self
        settings = replace(self.settings, exclude=())
        return self._whole.get(settings, lambda: Analysis(self.frame, settings))


def once_per_analysis(compute: Callable[[Analysis], T]) -> Callable[[Analysis], T]:
    """Keep a result while its analysis lives. The result must not refer to the analysis."""
    results: WeakKeyDictionary[Analysis, T] = WeakKeyDictionary()

    @wraps(compute)
    def cached(analysis: Analysis) -> T:
        if analysis not in results:
            results[analysis] = compute(analysis)
        return results[analysis]

    return cached
