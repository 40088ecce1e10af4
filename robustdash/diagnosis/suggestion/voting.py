"""Whether the bulk of the rows has earned a larger model.

Two fits are compared by how well each predicts every row from the others. Three rules keep errors from buying a term,
and so from hiding behind it:

- The few rows that gain most count no more than the next.
- Rows with leverage have no vote.
- Outliers vote only for a term that the design of the study could call for, such as one for a whole cell of a
  factorial, and never if they are a stretch that jumps away from the rest.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from robustdash.diagnosis.suggestion.candidate import Candidate
from robustdash.diagnosis.suggestion.observer import Observer
from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.models.bulk import BulkFit, fit_bulk
from robustdash.estimators.models.noise import MOST_LOSS, Observed

# So many rows can't buy a term by themselves.
FEW = 2
# A row is a gross outlier beyond this normal deviate. One that a fit only just leaves out still counts against it.
GROSS = 4.5
# Up to this share of the rows may well be errors. A fit pays in full for any more that it leaves out.
PLAUSIBLE_SHARE = 0.15
# A fit pays this much more for each row that it only just leaves out, if the other fit keeps it.
NEW_OUTLIER = 2.5
# Any fit looks better for choosing its rows. So a new one pays this for each per cent of the old one's rows that it
# leaves out, after the first row.
PER_CENT_PRICE = 1.5
# A fit must have at least so many rows more than it has coefficients.
FEWEST_SPARE = 3
# A stretch is a run of more than FEW rows, each over so many standard deviations from the fit on the same side.
STRETCH_SD = 3.0
# It jumps if the step onto it is over this share of its usual distance from the fit.
JUMP = 0.6


@dataclass(frozen=True, eq=False)
class Fitted:
    candidate: Candidate
    rows: Observed
    fit: BulkFit
    in_model: Mask  # the rows that the formula is meant to describe, whether or not it does
    at_point_mass: Mask
    explained: Mask  # all rows but the gross outliers
    # Each row's negative log likelihood given the other rows, on the candidate's own scale and in the table's units.
    own_losses: Floats
    losses: Floats

    def residuals(self) -> tuple[Floats, Floats]:
        """The residuals on the scale of the linear predictor, over their standard deviations, and their precisions."""
        target, precisions = self.fit.noise.working(self.rows, self.fit.predictor)
        return (target - self.fit.predictor) * np.sqrt(precisions), precisions


@np.errstate(all="ignore")
def fit_candidate(observer: Observer, candidate: Candidate, start: Mask, allowed: Mask) -> Fitted:
    """Fit the bulk of the `allowed` rows, from those in `start`. It raises DataError if they are too few."""
    rows, response = observer.observed(candidate), observer.response(candidate)
    in_model = allowed & response.has_place & ~response.at_point_mass
    chosen = (
        start & in_model if 2 * np.count_nonzero(start & in_model) > np.count_nonzero(in_model) else in_model
    )
    if chosen.sum() <= FEWEST_SPARE:
        raise DataError("Too few rows can be fitted. Add rows, or use fewer terms.")
    try:
        fit = fit_bulk(rows, chosen, in_model)
    except np.linalg.LinAlgError:
        raise DataError("The terms are too nearly alike to fit. Use fewer of them.") from None
    if fit.kept.sum() < fit.solution.determined + FEWEST_SPARE - 0.5:
        raise DataError("Too few rows are left to check the fit by. Add rows, or use fewer terms.")
    at_point_mass = allowed & response.at_point_mass
    own_losses = fit.assessed.losses - np.log(in_model.sum() / allowed.sum())
    own_losses[at_point_mass] = -np.log(at_point_mass.sum() / allowed.sum())
    slopes = response.slopes * (rows.weights if candidate.family == "binomial" else 1)
    losses = own_losses - np.nan_to_num(np.log(slopes), posinf=0, neginf=0)
    explained = fit.kept | at_point_mass | (in_model & (np.abs(fit.assessed.deviates) < GROSS))
    return Fitted(candidate, rows, fit, in_model, at_point_mass, explained, own_losses, losses)


def _beyond_belief(fitted: Fitted, other: Fitted) -> float:
    """What a fit pays for leaving out some of the other's rows, once it leaves out more than could well be errors."""
    unexplained = fitted.in_model & ~fitted.explained
    too_many = np.count_nonzero(unexplained) - PLAUSIBLE_SHARE * (fitted.in_model & other.in_model).sum()
    return MOST_LOSS * float(np.clip(too_many, 0, np.count_nonzero(unexplained & other.fit.kept)))


def gain(new: Fitted, old: Fitted, ordinary: Mask, outliers_vote: bool) -> float:
    """How much greater the log likelihood of the `ordinary` rows is under the new fit."""
    # At a point mass, chances are compared, and not densities.
    is_chance = new.at_point_mass | old.at_point_mass
    gains = np.where(is_chance, old.own_losses - new.own_losses, old.losses - new.losses)
    gains -= NEW_OUTLIER * (old.fit.kept & new.in_model & new.explained & ~new.fit.kept)
    # A loss is capped relative to the fit's own spread. If that is tiny, even a gross outlier would seem to suit it.
    gains = np.clip(gains, np.where(old.explained, -np.inf, 0), np.where(new.explained, np.inf, 0))
    voters = (new.explained | old.explained) if outliers_vote else (new.explained & old.explained)
    gains = np.sort(gains[ordinary & voters])
    if len(gains) <= FEW:
        return -np.inf
    total = float(np.minimum(gains, gains[-FEW - 1]).sum())
    if outliers_vote:
        return total - _beyond_belief(new, old)
    dropped = max(int((ordinary & old.fit.kept & new.in_model & ~new.fit.kept).sum()) - 1, 0)
    of_choosing = PER_CENT_PRICE * 100 * dropped / int(ordinary.sum())
    return total + _beyond_belief(old, new) - _beyond_belief(new, old) - of_choosing


def has_jumping_stretch(residuals: Floats, x: Floats, levels: Indices) -> bool:
    """Whether the longest stretch along `x`, within any of the `levels`, jumps away from the rows beside it.

    Wrong values do that, where a curve leaves a line by degrees.
    """
    by_place = pd.Series(residuals).groupby([levels, x])
    medians, sizes = by_place.median(), by_place.size().to_numpy()
    heights, is_same_level = medians.to_numpy(), np.diff(medians.index.get_level_values(0)) == 0
    sides = np.sign(heights) * (np.abs(heights) > STRETCH_SD)
    runs = np.cumsum(np.append(0, (np.diff(sides) != 0) | ~is_same_level))
    lengths = np.bincount(runs, sizes * np.abs(sides))
    if lengths.max() <= FEW:
        return False
    inside = runs == lengths.argmax()
    steps = np.abs(np.diff(heights))[np.diff(inside) & is_same_level]
    return bool(steps.max(initial=0) > JUMP * np.median(np.abs(heights[inside])))
