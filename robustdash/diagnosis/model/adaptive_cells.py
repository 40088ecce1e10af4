"""The cell model, fitted to a plan's sample and applied to all its rows."""

from dataclasses import fields

import numpy as np

from robustdash.diagnosis.evidence.cells import Basis, JudgedCells
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.plan.adaptation import Adaptation
from robustdash.diagnosis.settings import Settings
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.cells.model import Judgement, fit_cells, limit
from robustdash.estimators.scatter.ties import copies_of_each_row, mostly_repeats

CELLS_AT_ONCE = 40_000  # few enough to stay in the processor's cache
CELL_SHARE = 0.5  # of the chance of a false outlier; whole rows get the rest
FEWEST_VALUES = 4
COPIES_KEPT = 2
POWER = 0.85


def _scaled(values: Floats) -> Floats:
    return values / np.fmax(np.nanmedian(np.abs(values), axis=1, keepdims=True), 1e-300)


class CellJudge:
    @np.errstate(over="ignore")
    def __init__(self, adaptation: Adaptation, settings: Settings) -> None:
        self.adaptation = adaptation
        self._latest: JudgedCells | None = None
        n, p = len(adaptation.apart), len(adaptation.columns)
        sample = adaptation.sample[~adaptation.apart[adaptation.sample]]
        rows = adaptation.rows(sample)
        if (~np.isnan(rows.raw)).sum(axis=1).min() < FEWEST_VALUES:  # a column that only the hidden group has
            sample, rows = adaptation.sample, adaptation.rows(adaptation.sample)
        # Copies of a few points would be predicted exactly, and make every other row look far off.
        copies = copies_of_each_row(np.nan_to_num(np.arctan(_scaled(rows.working))))
        common = mostly_repeats(copies) & (p > 1)
        is_first = np.arange(len(sample)) % np.maximum(copies // COPIES_KEPT, 1) == 0
        fitted = ~common | is_first
        if common.any() and (~np.isnan(rows.raw[:, fitted])).sum(axis=1).min() >= FEWEST_VALUES:
            sample, rows, common = sample[fitted], rows[fitted], common[fitted]
        sizes = [len(category.levels) for category in adaptation.categories]
        self.model, self._own = fit_cells(rows, sizes, adaptation.grouping)
        # A sample of a long table leaves out a row's copies, so there every row is judged as a new one.
        self._places = np.full(n, -1) if len(adaptation.sample) == n else None
        if self._places is not None:
            self._places[sample] = np.where(common, -1, np.arange(len(sample)))
        cells = n * np.count_nonzero(~np.isnan(rows.raw)) / len(sample)
        borderline, outlier = (
            limit(settings.borderline_level, p),
            limit(CELL_SHARE * settings.outlier_level, cells**POWER),
        )
        self.cutoffs = Cutoffs(float(np.sqrt(min(borderline, outlier))), float(np.sqrt(outlier)))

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
        n, step = len(self.adaptation.apart), max(CELLS_AT_ONCE // len(self.adaptation.columns), 500)
        surprise, closely = np.zeros(n), np.ones(n, dtype=bool)
        for first in range(0, n, step) if self._places is None else ():
            block = slice(first, first + step)
            surprise[block], closely[block] = self.model.screen(self.adaptation.rows(block))
        waiting = np.flatnonzero(closely)
        for first in range(0, len(waiting), step):
            rows = waiting[first : first + step]
            surprise[rows] = self._judgement(rows).surprise.max(axis=0)
        return np.sqrt(surprise)

    def cells(self, rows: Indices) -> JudgedCells:
        """The latest are kept, since the reasons and the blamed columns ask for the same rows."""
        latest = self._latest
        if latest is None or not np.array_equal(latest.rows, rows):
            latest = self._latest = self._cells(rows)
        return latest

    def _cells(self, rows: Indices) -> JudgedCells:
        judged = self._judgement(rows)
        absent = np.array([np.isnan(column.raw[rows]) for column in self.adaptation.columns])
        return JudgedCells(
            self.adaptation.columns,
            rows,
            typical=judged.typical,
            expected=judged.expected,
            alone=judged.alone,
            given_others=judged.given_others,
            basis=Basis.CENTRE
            if len(self.adaptation.columns) > 1 or not self.adaptation.categories
            else Basis.FIT,
            scores=np.where(absent, -1, np.sqrt(judged.surprise)),
            off_grid=judged.off_grid,
            borderline=self.cutoffs.borderline,
            outlier=self.cutoffs.outlier,
        )
