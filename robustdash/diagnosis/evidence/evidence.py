"""The verdict on each row. Everything that shows or counts verdicts reads them here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np
import pandas as pd

from robustdash.diagnosis.evidence.cells import Blame, Cells, in_chunks
from robustdash.diagnosis.plan.categories import Category
from robustdash.diagnosis.plan.relations import Breach
from robustdash.estimators.arrays import Floats, Indices, Mask


class Named(IntEnum):
    """An enumeration whose members have a label for users."""

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Verdict(Named):
    REGULAR = 0
    BORDERLINE = 1
    OUTLIER = 2


class Kind(Named):
    """A row's place in a regression."""

    REGULAR = 0
    VERTICAL_OUTLIER = 1
    GOOD_LEVERAGE = 2
    BAD_LEVERAGE = 3


class Mark(IntEnum):
    """How a row is drawn: by its verdict, or as LEVERAGE if only its predictors are far out."""

    REGULAR = 0
    BORDERLINE = 1
    OUTLIER = 2
    LEVERAGE = 3


# A score is lifted over a cutoff by this share of itself, which keeps the order of the rows that are lifted.
JUST_ABOVE = 1e-6
# A row that a plain check flags has this added to its score, in squares.
FLAGGED = 3.0
URGENCY = {Mark.REGULAR: 0, Mark.BORDERLINE: 1, Mark.LEVERAGE: 2, Mark.OUTLIER: 3}


@dataclass(frozen=True, eq=False)
class ByCells:
    """The rows of a regression whose reasons and cells are those that they have without a response."""

    evidence: "Evidence"  # without a response
    places: Indices  # for each row of the regression's plan, its index there
    # The rows that take their reasons from there.
    rows: Mask
    # Every row with leverage. That includes rows with a wrong predictor, and no row with gaps.
    leverage: Mask
    # Every row that its own residual flags.
    off_the_fit: Mask


@dataclass(frozen=True, eq=False)
class Flag:
    """Rows that a plain check is sure of, for a reason that no fit knows: a date in no calendar, for one."""

    rows: Indices
    columns: tuple[str, ...]  # the one most to blame first
    reasons: list[str]
    # The value that the check expected, where it has one, by position in the table.
    expected: Mapping[int, float]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Each row's verdict and score, and what they rest on. Arrays follow the plan's rows."""

    verdicts: np.ndarray  # of Verdict
    scores: Floats  # from 0 up; larger is stranger
    # Gives the evidence on some rows' cells: their responses if there are any, and else their measured
    # columns.
    cells: Callable[[Indices], Cells]
    predictors: "Evidence | None" = None  # with a response: the measured columns, judged among themselves
    groups: Category | None = None  # the populations that rows were judged within
    apart: Mask | None = None  # the outliers that belong to a hidden group
    breaches: tuple[Breach, ...] = ()
    only_breach: Mask | None = None  # the outliers that nothing but a broken relation makes so
    # For each breach, the column to blame in each of its rows.
    culprits: tuple[np.ndarray, ...] = ()
    remarks: tuple[tuple[Indices, str], ...] = ()  # the rows of each sure problem, and what their reasons add
    by_cells: ByCells | None = None
    flags: tuple[Flag, ...] = ()
    # The evidence as it was before `flags` were added, if there are any.
    before_flags: "Evidence | None" = None

    def with_flags(self, flags: list[Flag], cutoff: float) -> "Evidence":
        """This evidence with the flags' rows as outliers, whose scores are above the outlier `cutoff`."""
        if not flags:
            return self
        rows = np.concatenate([flag.rows for flag in flags])
        verdicts, scores = self.verdicts.copy(), self.scores.copy()
        verdicts[rows], scores[rows] = Verdict.OUTLIER, np.hypot(np.maximum(scores[rows], cutoff), FLAGGED)
        return replace(self, verdicts=verdicts, scores=scores, flags=tuple(flags), before_flags=self)

    @property
    def of_the_fit(self) -> "Evidence":
        """The evidence of the fit alone, without the flags of plain checks."""
        return self.before_flags or self

    def with_breaches(
        self, breaches: list[Breach], culprits: tuple[np.ndarray, ...], cutoff: float
    ) -> "Evidence":
        """This evidence with the rows that break a relation as outliers, whose scores are above the outlier
        `cutoff`.
        """
        if not breaches:
            return self
        broken = np.concatenate([breach.rows for breach in breaches])
        verdicts, scores = self.verdicts.copy(), self.scores.copy()
        verdicts[broken] = Verdict.OUTLIER
        just_above = cutoff + JUST_ABOVE * scores[broken]
        scores[broken] = np.maximum(scores[broken], just_above)
        return replace(
            self,
            verdicts=verdicts,
            scores=scores,
            breaches=tuple(breaches),
            culprits=culprits,
            only_breach=verdicts != self.verdicts,
        )

    @property
    def outliers(self) -> Mask:
        return self.verdicts == Verdict.OUTLIER

    @property
    def flagged(self) -> Mask:
        """Outliers and borderline rows."""
        return self.verdicts > Verdict.REGULAR

    @property
    def broken(self) -> Mask:
        """The rows that break a relation."""
        broken = np.zeros(len(self.verdicts), dtype=bool)
        for breach in self.breaches:
            broken[breach.rows] = True
        return broken

    @property
    def is_by_cells(self) -> Mask:
        """The rows of a regression that take their reasons from the analysis without a response."""
        return self.by_cells.rows if self.by_cells else np.zeros(len(self.verdicts), dtype=bool)

    @property
    def leverage(self) -> Mask:
        """The rows of the regression whose predictors are far out. Without a response, none."""
        if self.by_cells:
            return self.by_cells.leverage
        return self.predictors.outliers if self.predictors else np.zeros(len(self.verdicts), dtype=bool)

    @cached_property
    def kinds(self) -> np.ndarray:
        """Each row's `Kind`.

        Few rows have leverage, so a borderline residual is enough to make theirs bad.
        """
        if self.before_flags:  # a wrong date moves no row off the fit
            return self.before_flags.kinds
        kinds = np.full(len(self.verdicts), Kind.REGULAR, dtype=np.int8)
        vertical = self.outliers & self.by_cells.off_the_fit if self.by_cells else self.outliers
        kinds[vertical] = Kind.VERTICAL_OUTLIER
        kinds[self.leverage] = Kind.GOOD_LEVERAGE
        kinds[self.leverage & self.flagged] = Kind.BAD_LEVERAGE
        return kinds

    @cached_property
    def marks(self) -> np.ndarray:
        """Each row's `Mark`."""
        marks = self.verdicts.copy()
        marks[self.leverage & ~self.flagged] = Mark.LEVERAGE
        return marks

    def _in_order_of_urgency(self, rows: Indices) -> Indices:
        marks, size = self.marks[rows], self.scores[rows]
        if self.predictors:
            size = np.where(marks == Mark.LEVERAGE, self.predictors.scores[rows], size)
        urgency = np.array([URGENCY[mark] for mark in Mark])[marks]
        mildness = 1 / (1 + np.log1p(size))  # This is at most 1, so one sort serves for both keys.
        return rows[np.argsort(mildness - 2 * urgency, kind="stable")]

    @cached_property
    def worst_first(self) -> Indices:
        """Every row: the outliers, then leverage, the borderline and the regular, each by falling score."""
        return self._in_order_of_urgency(np.arange(len(self.marks)))

    @cached_property
    def marked_worst_first(self) -> Indices:
        """The start of `worst_first`, without the regular rows. In a long table it is far quicker to find."""
        return self._in_order_of_urgency(np.flatnonzero(self.marks))

    @cached_property
    def _blamed(self) -> np.ndarray:
        """For each row that has been examined, the name of the column most to blame. The others have None."""
        return np.empty(len(self.verdicts), dtype=object)

    def examine(self, rows: Indices) -> tuple[Cells, Blame]:
        """These rows' cells, and which to blame. Each row's worst column is remembered for `columns_of`."""
        cells = self.cells(rows)
        blame = cells.blame()
        self._blamed[rows] = np.array([each.name for each in cells.columns], dtype=object)[blame.columns]
        return cells, blame

    def columns_of(self, rows: Indices) -> np.ndarray:
        """For each of these flagged rows, the name of the column most to blame."""
        if self.before_flags:
            names = np.full(len(rows), "", dtype=object)
            by_the_fit = self.before_flags.flagged[rows]
            names[by_the_fit] = self.before_flags.columns_of(rows[by_the_fit])
            for flag in reversed(self.flags):
                names[np.isin(rows, flag.rows)] = flag.columns[0]
            return names
        is_borrowed = self.is_by_cells[rows]  # These are blamed as they are without a response.
        for part in in_chunks(rows[~is_borrowed & pd.isna(self._blamed[rows])]):
            self.examine(part)
        names = self._blamed[rows]
        for breach, culprits in zip(self.breaches, self.culprits, strict=True):
            _, places, in_breach = np.intersect1d(rows, breach.rows, return_indices=True)
            names[places] = culprits[in_breach]
        if other := self.by_cells:
            names[is_borrowed] = other.evidence.columns[other.places[rows[is_borrowed]]]
        return names

    @cached_property
    def columns(self) -> np.ndarray:
        """For each flagged row, the name of the column most to blame; for the others, ""."""
        names, flagged = np.full(len(self.verdicts), "", dtype=object), np.flatnonzero(self.flagged)
        names[flagged] = self.columns_of(flagged)
        return names
