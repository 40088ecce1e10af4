"""With a response, a row is judged by its residual. What was found in its predictors then only gives it leverage.

The adaptive model also draws on the verdicts that the rows get without a response, which `CellErrors` holds.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, Detector
from robustdash.diagnosis.cutoffs import Cutoffs
from robustdash.diagnosis.detectors.groups import CLEARLY
from robustdash.diagnosis.evidence.cells import EXTREME, Cells, RowPattern, in_chunks
from robustdash.diagnosis.evidence.grounds import Grounds, in_own_units
from robustdash.diagnosis.flags import JUST_ABOVE, Flag, Flags, Mark, Verdict
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.regression.fits import SOUND_OLS, RegressionFits
from robustdash.diagnosis.regression.held_out import can_be_held_out, responses_follow
from robustdash.diagnosis.regression.result import (
    LinearResult,
    RegressionResult,
    SingleResult,
    StudyResult,
    regress,
)
from robustdash.diagnosis.regression.spreads import adapt_residuals, is_a_rule
from robustdash.diagnosis.suggestion.judge import Clues, stated_judge, suggested_judge
from robustdash.diagnosis.suggestion.predictors import is_replicated
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask

# A residual is large beyond this many standard deviations.
LARGE_RESIDUAL = 3.0
# A cell is plainly far out, or grossly so, beyond this many standard deviations from its column's centre.
PLAINLY_FAR, GROSS = 6.0, 20.0

# A predictor can steer a fit if it is off by over this many of its column's robust spreads.
STEERING_MISS = 1.0
# A function that says which rows of a design have the responses that their predictors would lead one to expect.
Vouches = Callable[[Design], Mask]


@dataclass(frozen=True, eq=False)
class _Borrowed(Grounds):
    """The grounds that rows have in another analysis."""

    flags: Flags
    places: Indices  # each row's index there

    def blamed(self, rows: Indices) -> np.ndarray:
        return self.flags.blamed(self.places[rows])

    def reasons(self, rows: Indices) -> np.ndarray:
        return self.flags.reasons(self.places[rows])

    def cells(self, rows: Indices) -> Iterator[pd.DataFrame]:
        yield self.flags.cells(self.places[rows])

    def profile(self, row: int) -> list[Cells]:
        return self.flags.profile(self.places[row])


class _Faults(NamedTuple):
    """What is wrong with the cells of each outlier."""

    blames_predictor: Mask  # A predictor is among the wrong cells.
    far_alone: Mask  # A wrong cell is plainly far out in its own column.
    far_predictor: Mask  # A wrong cell other than the response is extreme in its own column.
    gross: Mask  # A wrong predictor is grossly far out.
    mostly_far: Mask  # Far, wrong predictors make up most of the regression's columns.
    far_response: Mask
    can_steer: Mask  # A wrong predictor misses what was expected by enough to give its row leverage.
    off_grid: Mask  # The worst cell lies between its column's steps, which no regression can account for.


@np.errstate(over="ignore")
def _faults(analysis: Analysis, flags: Flags, rows: Indices, broken: Mask) -> _Faults:
    """The faults of these `rows` of the `flags`, which were found without a response."""
    cells, blame = flags.fit_grounds.examine(rows)
    names = np.array([column.name for column in cells.columns], dtype=object)
    predictors = [column.name for column in analysis.plan.measured]
    is_predictor, is_response = np.isin(names, predictors), np.isin(names, analysis.settings.response)
    flagged, sizes = cells.assessed(blame).flagged & ~broken, np.abs(cells.alone)
    far = sizes > EXTREME
    raw, spreads = zip(*((each.raw[cells.rows], [each.spread]) for each in cells.columns), strict=True)
    misses = np.abs(raw - in_own_units(cells, cells.expected)) / spreads
    return _Faults(
        blames_predictor=flagged[is_predictor].any(axis=0) | np.isin(flags.blamed(rows), predictors),
        far_alone=(flagged & (sizes > PLAINLY_FAR)).sum(axis=0) > 0,
        far_predictor=(flagged & far)[~is_response].sum(axis=0) > 0,
        gross=(flagged & (sizes > GROSS))[is_predictor].sum(axis=0) > 0,
        mostly_far=2 * (flagged & far)[is_predictor].sum(axis=0) > len(predictors) + 1,
        far_response=far[is_response].sum(axis=0) > 0,
        can_steer=(flagged & (misses > STEERING_MISS))[is_predictor].sum(axis=0) > 0,
        off_grid=blame.patterns == RowPattern.OFF_GRID,
    )


def _at_a_setting(analysis: Analysis) -> Mask:
    """The rows whose unusual predictor is one of a few repeated values, such as the top dose of an experiment."""
    found, blamed = np.zeros(len(analysis.rows), dtype=bool), analysis.flags.columns
    names = set(blamed[analysis.flags.flagged])
    for own, known in zip(analysis.plan.measured, analysis.trusted.plan.measured, strict=True):
        values, counts = np.unique(known.present if own.name in names else [], return_counts=True)
        if len(values) and is_replicated(counts):
            found |= (blamed == own.name) & np.isin(own.raw, values[np.abs(counts - np.median(counts)) <= 1])
    return found


@dataclass(frozen=True, eq=False)
class CellErrors:
    """What is wrong with each of a regression's analysed rows, when the table is judged without a response."""

    flags: Flags  # of the fit without a response
    places: Indices  # each row's index in those, or −1
    vouches: Vouches
    outliers: Mask  # by those flags; each mask below marks some of them
    faults: _Faults
    sure: Mask  # A plain check or a broken relation leaves no doubt.
    # The regression judges these by their residuals alone, though their cells look wrong.
    left_to_the_fit: Mask
    wrong_predictor: Mask

    @classmethod
    def find(cls, analysis: Analysis, vouches: Vouches | None = None) -> "CellErrors | None":
        """The errors, given an analysis whose flags so far are on the predictors. A batch passes `vouches`."""
        other, complete = analysis.without_response, analysis.plan.is_complete
        if other is None or not len(other.rows):
            return None
        flags, places = other.flags.of_the_fit, other.plan.places[analysis.rows]
        outliers, broken = (places >= 0) & flags.outliers[places], other.plan.broken[places]
        vouches = vouches or partial(responses_follow, analysis.design, ~outliers[complete])
        masks = np.zeros((len(_Faults._fields), len(places)), dtype=bool)
        for rows in in_chunks(np.flatnonzero(outliers)):
            masks[:, rows] = _faults(analysis, flags, places[rows], broken[rows])
        faults = _Faults(*masks)
        fails_a_check = other.flags.having(lambda flag: flag.problem and flag.problem.stays_out_of_fits)
        sure = outliers & (broken | fails_a_check[places])
        # A row may be a true extreme if most of its predictors are far out, or they account for its far response.
        # Two cells that were swapped don't.
        may_be_sound = faults.mostly_far & ~faults.far_response
        if (asked := faults.far_response & complete).any():
            may_be_sound[asked] = vouches(analysis.design.take(asked[complete]))
        # A high-breakdown fit is the better judge of whether a hidden group belongs, unless its values are gross.
        in_a_group = analysis.plan.apart & (faults.mostly_far | ~faults.gross)
        left = (may_be_sound | in_a_group) & ~sure
        # A wrong predictor must look odd among the predictors too. If only its relation with the response is off,
        # either side may be wrong, and the residual is the better judge.
        is_odd = analysis.flags.flagged & ~_at_a_setting(analysis)
        wrong_predictor = faults.blames_predictor & (sure | is_odd) & ~left
        return cls(flags, places, vouches, outliers, faults, sure, left, wrong_predictor)

    @property
    def to_hold_out(self) -> Mask:
        """The rows that the robust fit does without. A predictor that is only a little off leaves its row in."""
        return self.wrong_predictor & (self.sure | self.faults.can_steer)

    def _scores(self, rows: Mask, cutoffs: Cutoffs) -> Floats:
        """These rows' scores without a response, rescaled so that each stays on the same side of other `cutoffs`."""
        own, scores = self.flags.cutoffs, self.flags.scores[self.places[rows]]
        within = np.interp(scores, [0, own.borderline, own.outlier], [0, cutoffs.borderline, cutoffs.outlier])
        return within + np.maximum(scores - own.outlier, 0)

    def flag(self, residuals: Flags, complete: Mask, is_searched: bool) -> Flag:
        """The flag on the rows that their cells judge better than their `residuals` do, or that have no residual.

        docs/adaptive.md has a table of the cases, under "With a response".
        """
        is_sound = self.left_to_the_fit & residuals.leverage
        # These are outliers by their cells, but not by their residuals.
        unseen = self.outliers & ~residuals.outliers & ~is_sound & complete
        if is_searched:
            # That model knows better than the cells do what response to expect. If it finds the response ordinary,
            # only a cell that is odd in itself can be wrong.
            is_odd = self.wrong_predictor | self.faults.far_predictor | self.faults.off_grid
            unseen &= self.sure | residuals.flagged | is_odd
        # Residuals and cells are two tests, and each alone finds an outlier in its share of clean tables. So the
        # cells make an outlier of a row with a regular residual only if they pass their cutoff clearly.
        is_high = self.flags.scores[self.places] > CLEARLY * self.flags.cutoffs.outlier
        # The regression has weighed a large residual against its own tail. Only a cell that is plainly wrong
        # without the response's help overrules that.
        weighed = (residuals.scores > LARGE_RESIDUAL) | (is_searched & ~self.faults.far_predictor)
        weighed &= ~(self.wrong_predictor | self.faults.off_grid)
        is_clear = self.sure | np.where(weighed, is_high & self.faults.far_alone, is_high | residuals.flagged)
        slight = unseen & ~is_clear
        # These rows take the verdict that they have without a response.
        taken = (~complete | unseen | self.wrong_predictor) & ~slight & (self.places >= 0)
        verdicts, scores = residuals.verdicts.copy(), residuals.scores.copy()
        verdicts[taken] = self.flags.verdicts[self.places[taken]]
        scores[taken] = np.maximum(scores[taken], self._scores(taken, residuals.cutoffs))
        # What is not clear stays in sight: as leverage if a predictor is blamed, and else as borderline.
        only_by_cells = slight & ~residuals.flagged
        odd_predictor = self.wrong_predictor | (only_by_cells & self.faults.blames_predictor)
        leverage = complete & (residuals.leverage | odd_predictor)
        doubtful = only_by_cells & ~leverage
        verdicts[doubtful] = Verdict.BORDERLINE
        scores[doubtful] = residuals.cutoffs.outlier * (1 - JUST_ABOVE)
        rows = np.flatnonzero(taken | only_by_cells | self.wrong_predictor)
        grounds = _Borrowed(self.flags, self.places[rows])
        return Flag(rows, scores[rows], verdicts[rows], grounds, keeps=None, leverage=leverage[rows])


def _allowed(result: RegressionResult) -> Mask:
    """The rows that the robust fit was free to keep."""
    held_out = result.fits.held_out.get("auto")
    return np.ones(len(result.values), dtype=bool) if held_out is None else ~held_out


def _as_stated(result: RegressionResult) -> RegressionResult:
    """The result, with values that the stated model gives."""
    if not isinstance(result, StudyResult):
        return result
    allowed = _allowed(result)
    return result.judged_by(stated_judge(result.design, result.fits.settings, result.near & allowed, allowed))


def _as_suggested(result: RegressionResult, analysis: Analysis) -> RegressionResult:
    """The result, with values that the suggested model gives, if the settings and the rows allow for one."""
    settings, plan, subjects = analysis.settings, analysis.plan, analysis.checked.subjects
    # A rare event among zeros is no breach of a rule.
    is_exact = is_a_rule(result) and not np.isin(result.design.response, (0, 1)).all()
    if not (settings.suggests_a_model and isinstance(result, SingleResult)) or is_exact:
        return _as_stated(result)
    leverage, allowed = analysis.flags.outliers[plan.is_complete], _allowed(result)
    leverage &= ~_at_a_setting(analysis)[plan.is_complete]
    near = ~leverage if result.too_tied or result.fit.exact else result.near
    unused = [
        name for name in plan.choice.set_aside if name in plan.frame and name not in analysis.checked.dates
    ]
    unused = [name for name in unused if plan.frame[name].notna().to_numpy()[result.design.rows].all()]
    # Replicates that two columns name together are the cells of a design, and no subjects.
    guessed = subjects.names if subjects and (subjects.time or len(subjects.names) == 1) else ()
    clues = Clues(result.fit.fitted, near, allowed, leverage, unused, guessed)
    with suppress(DataError):  # The rows may be too few for any fit but the stated one.
        judge = suggested_judge(result.design, settings, clues)
        # Where the plainest model will do, its high-breakdown fit is the more resistant judge.
        is_sound = isinstance(result, LinearResult) and not (result.too_tied or result.fit.exact)
        if not (is_sound and judge.is_plainest):
            return result.judged_by(judge)
    return _as_stated(result)


@dataclass(frozen=True, eq=False)
class Residuals(Detector):
    """Takes the residuals to be normal, with one spread."""

    result: RegressionResult

    @classmethod
    def fit(cls, analysis: Analysis) -> Self | None:
        design = analysis.plan.design
        return cls(_as_stated(regress(RegressionFits(design, analysis.settings)))) if design else None

    def score(self, analysis: Analysis) -> Iterator[Flag]:
        design, complete = analysis.design, analysis.plan.is_complete
        result = self.result if design is self.result.design else self.result.for_rows(design)
        rows, scores = np.flatnonzero(complete), np.abs(result.values)
        grounds, leverage = result.grounds(), analysis.flags.outliers[complete]
        yield Flag(rows, scores, grounds=grounds, keeps=Mark.OUTLIER, leverage=leverage, measure=result)
        # A row with a missing value has no residual, so it is regular whatever its predictors are.
        incomplete = np.flatnonzero(~complete)
        yield Flag(incomplete, np.zeros(len(incomplete)))


@dataclass(frozen=True, eq=False)
class AdaptiveResiduals(Residuals):
    """Fits without the rows that have a wrong predictor, and allows for the residuals' spread and tail.

    It adds the errors that only cells show, which also gives a verdict to rows with missing values.
    """

    errors: CellErrors | None = None

    @classmethod
    def fit(cls, analysis: Analysis) -> Self | None:
        if analysis.plan.design is None:
            return None
        design, complete, errors = analysis.design, analysis.plan.is_complete, CellErrors.find(analysis)
        wrong = {"auto": errors.to_hold_out, SOUND_OLS: errors.outliers} if errors else {}
        held_out = {method: can_be_held_out(design, rows[complete]) for method, rows in wrong.items()}
        result = _as_suggested(regress(RegressionFits(design, analysis.settings, held_out)), analysis)
        return cls(adapt_residuals(result, analysis.flags.outliers[complete]), errors)

    def score(self, analysis: Analysis) -> Iterator[Flag]:
        by_residuals, errors = list(super().score(analysis)), self.errors
        yield from by_residuals
        if errors and analysis.design is not self.result.design:  # These are new rows.
            errors = CellErrors.find(analysis, errors.vouches)
        if errors:
            flags, is_searched = analysis.flags.adding(by_residuals), analysis.settings.suggests_a_model
            complete, result = analysis.plan.is_complete, flags.measure
            flag = errors.flag(flags, complete, is_searched)
            wrong = (errors.to_hold_out & flags.adding([flag]).outliers)[complete]
            if isinstance(result, SingleResult) and wrong.any():
                flag = replace(flag, measure=result.without_extrapolation(wrong))
            yield flag
