"""The results of each step, for one table and one `Settings`."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks import check_table
from robustdash.diagnosis.checks.problem import Problem, as_fits_see_it, only_reported, wrong_cells
from robustdash.diagnosis.evidence.evidence import Evidence, Flag
from robustdash.diagnosis.model.adaptive import AdaptiveModel, distance_cutoff
from robustdash.diagnosis.model.cell_errors import CellErrors, Vouches, find_cell_errors
from robustdash.diagnosis.model.fits import Fits, Memo
from robustdash.diagnosis.model.model import Model
from robustdash.diagnosis.model.no_numbers import NoNumbers
from robustdash.diagnosis.model.normal import NormalModel
from robustdash.diagnosis.model.replicates import allow_for_replicates
from robustdash.diagnosis.model.scores import SOUND_OLS
from robustdash.diagnosis.plan.adaptive import make_cells_plan, make_regression_plan
from robustdash.diagnosis.plan.choice import REASONS, Choice, choose_columns
from robustdash.diagnosis.plan.plan import Plan, empty_plan, make_plan
from robustdash.diagnosis.plan.roles import Role, roles
from robustdash.diagnosis.settings import Settings
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices
from robustdash.estimators.scatter.engine import Estimate

T = TypeVar("T")


class Analysis:
    """Runs the steps in order, and keeps what each gave: `checked`, `plan`, `model` and `evidence`."""

    def __init__(self, frame: pd.DataFrame, settings: Settings, known: dict[str, Role] | None = None) -> None:
        """`known` has the columns' roles, if the caller has found them already."""
        self.frame, self.settings = frame, settings
        known = known or roles(frame)
        choice = choose_columns(frame, settings, known)
        self.without_response = _without_response(frame, settings, known)
        self.checked = check_table(frame, choice, settings)
        self._heed(self.checked.problems)
        try:
            self.plan, recommended = self._plan(choice)
        except DataError:
            if self.seen is frame:
                raise
            # With the problems' gaps too little is left to fit, so the table is judged as it stands.
            self._heed(only_reported(self.plain_problems))
            self.plan, recommended = self._plan(choice)
        set_aside = self.plan.choice.set_aside  # only the checks can tell that some text is dates
        set_aside |= {name: REASONS["date"] for name in self.checked.dates if name in set_aside}
        self.fits = Fits(self.plan, settings, recommended)
        self.cell_errors = self._cell_errors()
        self.model = self._model()
        self.evidence = self._judge()
        self._whole = Memo()

    def _heed(self, problems: list[Problem]) -> None:
        """Take these as the plain checks' problems, and make `seen`, the table with the gaps that they call
        for.
        """
        self.plain_problems = problems
        self.seen = as_fits_see_it(self.frame, problems, self.settings)

    def _plan(self, choice: Choice) -> tuple[Plan, Estimate | None]:
        if choice.is_empty:
            return empty_plan(self.frame, choice, self.settings), None
        if not self.settings.adaptive:
            return make_plan(self.frame, choice, self.settings)
        # Once its codes for "missing" are gaps, a column may have another role.
        if self.seen is not self.frame:
            choice = choose_columns(self.seen, self.settings)
        wrong = wrong_cells(self.plain_problems)
        if not self.settings.response:
            return make_cells_plan(self.seen, choice, wrong, self.settings, distance_cutoff), None
        also_judged = self.without_response.rows if self.without_response else np.empty(0, dtype=np.intp)
        return make_regression_plan(self.seen, choice, wrong, also_judged, self.settings, distance_cutoff)

    def _model(self) -> Model:
        if self.plan.choice.is_empty:
            return NoNumbers(self.fits)
        if self.settings.adaptive:
            return AdaptiveModel(self.fits, self.cell_errors)
        return NormalModel(self.fits)

    def _cell_errors(self, vouches: Vouches | None = None) -> CellErrors | None:
        """What a regression takes from the analysis without a response, or None if there is no such analysis."""
        other = self.without_response
        if other is None or not len(other.rows):
            return None
        sure = np.zeros(len(self.frame), dtype=bool)
        for positions in wrong_cells(other.plain_problems).values():
            sure[positions] = True
        places, cutoffs = other.plan.places[self.rows], other.model.scores.cutoffs
        return find_cell_errors(
            other.evidence.of_the_fit, cutoffs, places, sure[self.rows], self.plan, vouches
        )

    def _judge(self) -> Evidence:
        """The model's evidence, with what the plain checks add to it, and an allowance for replicates."""
        sure = [each for each in self.plain_problems if each.makes_outliers and self.settings.adaptive]
        unexplained = [each for each in sure if not each.explains_its_rows]
        remarks = tuple((self.plan.places[each.rows], f"; {each.remark}") for each in unexplained)
        evidence, cutoff = replace(self.model.judge(), remarks=remarks), self.model.scores.cutoffs.outlier
        subjects = self.checked.subjects
        is_by_cells = self.settings.adaptive and not self.settings.response
        # Replicates aren't allowed for in a batch, where a row must get the verdict that it would get alone.
        if subjects and not subjects.time and is_by_cells and not self.is_batch:
            rows = self.plan.places[self.checked.rows[subjects.rows]]
            evidence = allow_for_replicates(evidence, rows[rows >= 0], subjects.codes[rows >= 0], cutoff)
        return evidence.with_flags([self._flag(each, each.reason) for each in sure if each.reason], cutoff)

    def _flag(self, problem: Problem, reason: Callable[[int], str]) -> Flag:
        positions = problem.rows[self.plan.places[problem.rows] >= 0]
        return Flag(
            self.plan.places[positions],
            problem.columns,
            list(map(reason, positions.tolist())),
            problem.expected,
        )

    @property
    def rows(self) -> Indices:
        """Positions in the table of the analysed rows, which the arrays of every step follow."""
        return self.plan.rows

    @property
    def regressions(self) -> Fits:
        """The fits to the rows that have no gaps. Their arrays follow `plan.complete`."""
        return self.model.regressions

    @property
    def left_out(self) -> Indices | None:
        """Positions in the table of the rows that the chosen regression did without, for a wrong cell."""
        plan, residuals = self.regressions.plan, self.model.residuals
        if residuals is None:
            return None
        left_out_by_method = {"auto": plan.held_out, SOUND_OLS: plan.wrong_rows}
        rows = left_out_by_method.get(residuals.fit.method)
        return None if rows is None else plan.rows[rows]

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


def _without_response(frame: pd.DataFrame, settings: Settings, known: dict[str, Role]) -> Analysis | None:
    """The table with every column judged alike. It tells an adaptive regression which cells are wrong."""
    if not (settings.adaptive and settings.response):
        return None
    columns = None if settings.columns is None else (*settings.columns, *settings.response)
    alike = replace(
        settings, columns=columns, response=(), scatter="auto", regression="auto", multiresponse="auto"
    )
    # A row with a gap is no part of the regression, so it may hold a value that the user's scale has no place for.
    for attempt in dict.fromkeys([alike, replace(alike, transforms=())]):
        with suppress(DataError):
            return Analysis(frame, attempt, known)
    return None  # the regression may still have what it needs


def once_per_analysis(compute: Callable[[Analysis], T]) -> Callable[[Analysis], T]:
    """Keep a result while its analysis lives. The result must not refer to the analysis."""
    results: WeakKeyDictionary[Analysis, T] = WeakKeyDictionary()

    @wraps(compute)
    def cached(analysis: Analysis) -> T:
        if analysis not in results:
            results[analysis] = compute(analysis)
        return results[analysis]

    return cached
