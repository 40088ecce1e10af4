"""New rows, judged by the model of a trusted table. Nothing is fitted, so no row's verdict depends on the others."""

from dataclasses import replace

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.batch.intake import batch_choice, conformed
from robustdash.diagnosis.batch.levels import BatchLevels, Peers
from robustdash.diagnosis.batch.model import BatchModel
from robustdash.diagnosis.batch.plan import batch_plan
from robustdash.diagnosis.checks import check_new_rows
from robustdash.diagnosis.checks.problem import wrong_cells
from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.model.fits import Fits
from robustdash.diagnosis.model.no_numbers import NoNumbers
from robustdash.diagnosis.plan.plan import empty_plan, usable_rows
from robustdash.errors import DataError
from robustdash.estimators.arrays import Indices


def _without_response(trusted: Analysis, frame: pd.DataFrame) -> "Batch | None":
    """The batch with all columns judged alike, which tells a regression which cells are wrong.

    The new rows need only the regression's columns, so any others that they lack count as gaps.
    """
    if trusted.without_response is None:
        return None
    lacking = [name for name in trusted.frame.columns if name not in frame]
    try:
        return Batch(trusted.without_response, frame.assign(**dict.fromkeys(lacking, np.nan)))
    except DataError:  # One of those other columns holds no numbers in the batch.
        return None


class Batch(Analysis):
    """An `Analysis` of new rows. It has the same attributes, but takes its plan and fits from `trusted`."""

    def __init__(self, trusted: Analysis, frame: pd.DataFrame) -> None:
        self._trusted = trusted
        frame = conformed(trusted, frame)
        self.frame, self.settings = frame, replace(trusted.settings, exclude=())
        self.without_response = _without_response(trusted, frame)
        choice = batch_choice(trusted, frame)
        known = CheckedTable(trusted.seen, trusted.plan.choice, trusted.settings)
        self.checked = check_new_rows(
            CheckedTable(frame, choice, self.settings, known), trusted.plain_problems
        )
        self._heed(self.checked.problems)
        if choice.is_empty:
            self.plan, self.cell_errors = empty_plan(frame, choice, self.settings), None
            self.levels, self.fits = BatchLevels(trusted, frame, self.rows), Fits(self.plan, self.settings)
            self.model = NoNumbers(self.fits)
            self.evidence = self._judge()
            return
        frame, wrong = self.seen, wrong_cells(self.plain_problems)
        rows, missing = usable_rows(frame, choice, self.settings)
        rows = np.union1d(rows, self.without_response.rows) if self.without_response else rows
        self.levels = BatchLevels(trusted, frame, rows)

        def scores(chosen: Indices, peers: Peers) -> np.ndarray:
            """The scores that the chosen rows would get if they had these peers' levels."""
            plan = batch_plan(trusted, frame, rows[chosen], wrong, peers)
            return BatchModel(trusted, plan, peers, None).judge().scores

        peers = self.levels.best_fitting(scores)
        self.plan = replace(batch_plan(trusted, frame, rows, wrong, peers), choice=choice, missing=missing)
        self.cell_errors = self._cell_errors(trusted.cell_errors.vouches if trusted.cell_errors else None)
        self.model = BatchModel(trusted, self.plan, peers, self.cell_errors)
        self.fits, self.evidence = self.model.working, self._judge()

    @property
    def trusted(self) -> Analysis:
        return self._trusted
