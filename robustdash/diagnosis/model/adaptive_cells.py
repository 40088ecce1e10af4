"""The cell model, fitted to a plan's sample and applied to all its rows."""

from copy import copy
from dataclasses import fields

import numpy as np

from robustdash.diagnosis.evidence.cells import Basis, JudgedCells
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.plan.adaptive import FEWEST_VALUES
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrangement import arrange
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.model import Judgement, fit_cells
from robustdash.estimators.cells.scoring import limit_for
from robustdash.estimators.scatter.ties import mostly_repeats
from robustdash.progress import steps

CELLS_AT_ONCE = 40_000  # few enough to stay in the processor's cache
FEWEST_AT_ONCE = 500  # rows
CELL_SHARE = 0.5  # of the chance of a false outlier; whole rows get the rest
TABLE_POWER = 0.85  # the model's tails are cautious, the more so far out, so a table counts as fewer cells
COPIES_KEPT = 2  # of a point that most rows repeat


def _training_rows(adaptation: Adaptation) -> tuple[Indices, Mask]:
    """The rows to fit, and which of them stand for many copies.

    A hidden group is left out. So are most copies of a few points that make up most of a table: they would be
    predicted exactly, and make every other row look far off.
    """
    sample, raw = adaptation.sample, adaptation.rows(adaptation.sample).raw
    _, firsts, which, counts = np.unique(
        arrange(raw).keys, return_index=True, return_inverse=True, return_counts=True
    )
    common = mostly_repeats(counts[which]) & (len(raw) > 1)
    # Copies are neighbours in the sample.
    is_early_copy = np.arange(len(sample)) - firsts[which] < COPIES_KEPT
    fitted = ~adaptation.apart[sample] & (~common | is_early_copy)
    if (~np.isnan(raw[:, fitted])).sum(axis=1).min() < FEWEST_VALUES:  # a column that only those rows have
        return sample, common
    return sample[fitted], common[fitted]


class CellJudge:
    @np.errstate(over="ignore")
    def __init__(self, adaptation: Adaptation, settings: Settings) -> None:
        self.adaptation = adaptation
        n, p = len(adaptation.apart), len(adaptation.columns)
        fitted, common = _training_rows(adaptation)
        rows, sizes = adaptation.rows(fitted), [len(category.levels) for category in adaptation.categories]
        self.model, self._own = fit_cells(rows, sizes, adaptation.grouping)
        # Copies must be judged alike. So where only some were fitted, as in a sample, all are judged as new rows.
        self._places = np.full(n, -1) if len(adaptation.sample) == n else None
        if self._places is not None:
            self._places[fitted] = np.where(common, -1, np.arange(len(fitted)))
        cells = n * np.count_nonzero(~np.isnan(rows.raw)) / len(fitted)
        outlier = limit_for(CELL_SHARE * settings.outlier_level, cells**TABLE_POWER)
        self.cutoffs = Cutoffs(min(limit_for(settings.borderline_level, p), outlier), outlier)

    def for_rows(self, adaptation: Adaptation) -> "CellJudge":
        """The same model, for rows that had no part in it."""
        other = copy(self)
        other.adaptation, other._places = adaptation, None
        return other

    @np.errstate(over="ignore")
    def _judgement(self, rows: Indices) -> Judgement:
        if self._places is None:
            return self.model.judge(self.adaptation.rows(rows))
        places, names = self._places[rows], [each.name for each in fields(Judgement)]
        arrays = {name: getattr(self._own, name)[:, places] for name in names}
        if (others := places < 0).any():
            judged = self.model.judge(self.adaptation.rows(rows[others]))
            for name in names:
                arrays[name][:, others] = getattr(judged, name)
        return Judgement(**arrays)

    @np.errstate(over="ignore")
    def scores(self) -> Floats:
        """Each row's worst cell's score."""
        n = len(self.adaptation.apart)
        step = max(CELLS_AT_ONCE // len(self.adaptation.columns), FEWEST_AT_ONCE)
        surprise, needs_judging = np.zeros(n), np.ones(n, dtype=bool)
        if self._places is None:
            limit = self.cutoffs.borderline**2
            for first in steps(range(0, n, step), "Screening the rows"):
                block = slice(first, first + step)
                surprise[block], needs_judging[block] = self.model.screen(self.adaptation.rows(block), limit)
        waiting = np.flatnonzero(needs_judging)
        for first in steps(range(0, len(waiting), step), "Judging the rows"):
            rows = waiting[first : first + step]
            surprise[rows] = self._judgement(rows).surprise.max(axis=0)
        return np.sqrt(surprise)

    def cells(self, rows: Indices) -> JudgedCells:
        judged = self._judgement(rows)
        absent = np.array([np.isnan(column.raw[rows]) for column in self.adaptation.columns])
        only_categories_predict = len(self.adaptation.columns) == 1 and self.adaptation.categories
        return JudgedCells(
            self.adaptation.columns,
            rows,
            typical=judged.typical,
            expected=judged.expected,
            sd=judged.sd,
            alone=judged.alone,
            given_others=judged.given_others,
            basis=Basis.FIT if only_categories_predict else Basis.CENTRE,
            scores=np.where(absent, -1, np.sqrt(judged.surprise)),
            off_grid=judged.off_grid,
            borderline=self.cutoffs.borderline,
            outlier=self.cutoffs.outlier,
        )
