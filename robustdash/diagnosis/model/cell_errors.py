"""What a regression takes from the verdicts that its rows get without a response."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from robustdash.diagnosis.evidence.cells import EXTREME, in_chunks
from robustdash.diagnosis.evidence.evidence import JUST_ABOVE, ByCells, Evidence, Verdict
from robustdash.diagnosis.model.calibration import Cutoffs
from robustdash.diagnosis.model.held_out import responses_follow
from robustdash.diagnosis.plan.plan import Plan
from robustdash.estimators.arrays import Floats, Indices, Mask

# Residuals and cells are two tests, and each alone finds an outlier in its share of clean tables. So the cells
# make an outlier of a row with a regular residual only with a score of this many times their cutoff.
CLEARLY = 1.25
# A residual is large beyond this many standard deviations.
LARGE_RESIDUAL = 3.0
# A cell is plainly far out, or grossly so, beyond this many standard deviations from its column's centre.
PLAINLY_FAR, GROSS = 6.0, 20.0
# A function that takes some rows' design and responses, and says which of them have the responses that their
# predictors would lead one to expect.
Vouches = Callable[[Floats, Floats], Mask]


@dataclass(frozen=True, eq=False)
class CellErrors:
    """What is wrong with each row when the table is judged without a response.

    Arrays follow the rows of the regression's plan.
    """

    # The evidence without a response, and the cutoffs for its scores.
    evidence: Evidence
    cutoffs: Cutoffs
    vouches: Vouches
    places: Indices  # each row's index in that evidence, or −1
    # The rows that are outliers in that evidence. Each of the masks below marks some of them.
    outliers: Mask
    # A plain check or a broken relation leaves no doubt.
    sure: Mask
    # A predictor is among the wrong cells.
    blames_predictor: Mask
    # A wrong cell is plainly far out in its own column.
    far_alone: Mask
    # A wrong predictor is grossly far out, though the row isn't far out as a whole.
    gross: Mask
    # The row may be a true extreme: most of its predictors are far out, or they account for its far response.
    may_be_sound: Mask

    def _left_to_the_fit(self, predictors: Evidence | None) -> Mask:
        """The rows that the regression judges by their residuals alone, though their cells look wrong.

        They may be sound, or belong to a hidden group. A high-breakdown fit is the better judge of whether a
        group belongs, unless its values are gross.
        """
        in_a_group = predictors.apart if predictors and predictors.apart is not None else False
        return (self.may_be_sound | (in_a_group & ~self.gross)) & ~self.sure

    def wrong_predictors(self, predictors: Evidence | None) -> Mask:
        """The rows that have a wrong predictor.

        The predictors must look odd among themselves too. If only their relation with the response is off,
        either side may be wrong, and the residual is the better judge.
        """
        is_odd = self.sure | (predictors.flagged if predictors else False)
        return self.blames_predictor & is_odd & ~self._left_to_the_fit(predictors)

    def _scores(self, rows: Mask, cutoffs: Cutoffs) -> Floats:
        """These rows' scores without a response, rescaled so that each stays on the same side of other
        `cutoffs`.
        """
        own, scores = self.cutoffs, self.evidence.scores[self.places[rows]]
        within = np.interp(scores, [0, own.borderline, own.outlier], [0, cutoffs.borderline, cutoffs.outlier])
        return within + np.maximum(scores - own.outlier, 0)

    def added_to(self, evidence: Evidence, plan: Plan, cutoffs: Cutoffs) -> Evidence:
        """The `evidence` of the residuals, with the errors that only cells show, and verdicts for rows with
        gaps.
        """
        gappy, wrong_predictor = ~plan.is_complete, self.wrong_predictors(evidence.predictors)
        is_sound = self._left_to_the_fit(evidence.predictors) & evidence.leverage
        # These are outliers by their cells, but not by their residuals.
        unseen = self.outliers & ~evidence.outliers & ~is_sound & ~gappy
        is_high = self.evidence.scores[self.places] > CLEARLY * self.cutoffs.outlier
        # The regression has weighed a large residual against its own tail. Only a cell that is plainly wrong
        # without the response's help overrules that.
        weighed = (evidence.scores > LARGE_RESIDUAL) & ~wrong_predictor
        is_clear = self.sure | np.where(weighed, is_high & self.far_alone, is_high | evidence.flagged)
        slight = unseen & ~is_clear
        # These rows take the verdict that they have without a response.
        taken = (gappy | unseen | wrong_predictor) & ~slight & (self.places >= 0)

        verdicts, scores = evidence.verdicts.copy(), np.nan_to_num(evidence.scores)
        verdicts[taken] = self.evidence.verdicts[self.places[taken]]
        scores[taken] = np.maximum(scores[taken], self._scores(taken, cutoffs))
        # What is not clear stays in sight: as leverage if a predictor is blamed, and else as borderline.
        only_by_cells = slight & ~evidence.flagged
        leverage = (evidence.leverage | wrong_predictor | (only_by_cells & self.blames_predictor)) & ~gappy
        doubtful = only_by_cells & ~leverage
        verdicts[doubtful], scores[doubtful] = Verdict.BORDERLINE, cutoffs.outlier * (1 - JUST_ABOVE)
        by_cells = ByCells(
            self.evidence, self.places, taken | only_by_cells | wrong_predictor, leverage, evidence.flagged
        )
        return replace(evidence, verdicts=verdicts, scores=scores, by_cells=by_cells)


class _Faults(NamedTuple):
    """What is wrong with the cells of some outliers. The first three fields are as in `CellErrors`."""

    blames_predictor: Mask
    far_alone: Mask
    gross: Mask
    # Far, wrong predictors make up most of the regression's columns.
    mostly_far: Mask
    far_response: Mask


def _faults(evidence: Evidence, rows: Indices, plan: Plan) -> _Faults:
    cells, blame = evidence.examine(rows)
    names = np.array([column.name for column in cells.columns], dtype=object)
    predictors = [column.name for column in plan.measured]
    is_predictor = np.isin(names, predictors)
    is_response = np.isin(names, [column.name for column in plan.responses])
    flagged, sizes = cells.assessed(blame).flagged & ~evidence.broken[rows], np.abs(cells.alone)
    far = sizes > EXTREME
    return _Faults(
        blames_predictor=flagged[is_predictor].any(axis=0) | np.isin(evidence.columns[rows], predictors),
        far_alone=(flagged & (sizes > PLAINLY_FAR)).sum(axis=0) > 0,
        gross=(flagged & (sizes > GROSS))[is_predictor].sum(axis=0) > 0,
        mostly_far=2 * (flagged & far)[is_predictor].sum(axis=0) > len(plan.measured) + 1,
        far_response=far[is_response].sum(axis=0) > 0,
    )


def find_cell_errors(
    evidence: Evidence, cutoffs: Cutoffs, places: Indices, sure: Mask, plan: Plan, vouches: Vouches | None
) -> CellErrors:
    """Sort the outliers of `evidence`, which was found without a response, by what they mean for a
    regression.

    `places` has the index in that evidence of each of the plan's rows, or −1. `sure` marks the rows in which
    a plain check is sure of a cell. For a batch, `vouches` is that of the trusted table.
    """
    outliers, complete = (places >= 0) & evidence.outliers[places], plan.is_complete
    vouches = vouches or partial(responses_follow, plan.complete, ~outliers[complete])
    lines = np.zeros((len(_Faults._fields), len(places)), dtype=bool)
    for rows in in_chunks(np.flatnonzero(outliers)):
        lines[:, rows] = _faults(evidence, places[rows], plan)
    faults = _Faults(*lines)
    # A far response vouches for far predictors if they account for it. Two cells that were swapped don't.
    may_be_sound = faults.mostly_far & ~faults.far_response
    asked = faults.far_response & complete
    if asked.any():
        chosen = asked[complete]
        may_be_sound[asked] = vouches(plan.complete.design[chosen], plan.complete.response_matrix[chosen])
    return CellErrors(
        evidence,
        cutoffs,
        vouches,
        places,
        outliers,
        sure=outliers & (sure | evidence.broken[places]),
        blames_predictor=faults.blames_predictor,
        far_alone=faults.far_alone,
        gross=faults.gross & ~faults.mostly_far,
        may_be_sound=may_be_sound,
    )
