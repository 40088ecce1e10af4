"""What the flagged rows do to fits: masking, steering, and estimators that disagree."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.cells import ORDINARY
from robustdash.diagnosis.evidence.evidence import Mark, Verdict
from robustdash.diagnosis.model.least_squares import least_squares
from robustdash.diagnosis.model.scores import Residuals
from robustdash.diagnosis.phrases import number, verb
from robustdash.diagnosis.plan.guards import TINY
from robustdash.diagnosis.settings import SEARCH_SEED
from robustdash.diagnosis.words.findings.base import Finding, about, sampled_rows
from robustdash.estimators.arrays import Floats, Indices
from robustdash.estimators.scatter.arranged import Arranged
from robustdash.estimators.scatter.fit import Standardised, estimate

# Rows that make a coefficient's interval this many times narrower are taken to decide it by themselves.
DECISIVE_NARROWING = 10
# With fewer rows than this for each column, estimators disagree by chance.
ROWS_PER_COLUMN = 10
# A distance is clearly far if it is this many times the outlier cutoff, and this many times the borderline one.
CLEARLY_OUTLYING = 1.5
CLEARLY_FLAGGED = 2


def masking(analysis: Analysis) -> Iterator[Finding]:
    """Report the outliers that least squares or classical distances would miss."""
    if analysis.model.scores.method in ("classical", "ols") or len(analysis.settings.response) > 1:
        return
    if isinstance(analysis.model.residuals, Residuals):
        fit = analysis.regressions.regression("ols")
        missed = np.abs(analysis.plan.widened(fit.residuals)) <= ORDINARY * fit.scale
        tool = "least squares"
    elif analysis.model.distances:
        # Under the adaptive model, only the rows of a hidden group are outliers for their distances.
        adaptation = analysis.plan.adaptation
        far = adaptation.apart if adaptation else analysis.model.distances.grades == Verdict.OUTLIER
        missed = far & (analysis.model.working.distances("classical").grades == Verdict.REGULAR)
        tool = "classical distances"
    else:
        return
    masked = missed & (analysis.model.scores.grades == Verdict.OUTLIER)
    if count := int(masked.sum()):
        text = f"{{rows}} {verb(count, 'is', 'are')} masked: {tool} would miss {verb(count, 'it', 'them')}"
        yield about(analysis, masked, text + ", because outliers distort the ordinary fit.")


def held_out(analysis: Analysis) -> Iterator[Finding]:
    """Report the rows that the robust regression did without, for a suspect value in a predictor."""
    if (rows := analysis.left_out) is not None and not analysis.model.response_too_tied:
        has, it = verb(len(rows), "has", "have"), verb(len(rows), "it", "them")
        text = f"{{rows}} {has} a suspect value in a predictor, so the robust fit does without {it}."
        yield about(analysis, analysis.plan.places[rows], text)


def _margins(fit: Floats) -> Floats:
    """How far each interval from `least_squares` reaches on either side of its coefficient."""
    coef, _, high = fit
    return high - coef


def _strongest_slope(sizes: Floats, least: float) -> int | None:
    """The coefficient with the largest size, other than the intercept, if that is above `least`."""
    slopes = np.nan_to_num(sizes)[1:]
    return int(slopes.argmax()) + 1 if slopes.max() > least else None


def _most_changed(fit: Floats, trusted: Floats) -> int | None:
    """The index of the coefficient that some added rows change most, or None if they change none much.

    `fit` is with those rows, and `trusted` is without them. The slope that moves farthest outside its trusted
    interval is chosen, or failing that, one that the added rows decide by themselves.
    """
    narrowing = _margins(trusted) / np.maximum(_margins(fit), TINY)
    with np.errstate(divide="ignore", invalid="ignore"):
        moves = np.abs(fit[0] - trusted[0]) / _margins(trusted)
    # The intercept is never chosen, so an index is never 0.
    return _strongest_slope(moves, 1) or _strongest_slope(narrowing, DECISIVE_NARROWING)


def _least_squares(analysis: Analysis, rows: Indices) -> Floats:
    """The coefficients with their intervals, from those of these analysed rows that are complete."""
    plan = analysis.plan.complete
    places = plan.places[analysis.rows[rows]]
    complete = places[places >= 0]
    return least_squares(plan.design[complete], plan.response[complete])


def _followed(analysis: Analysis, sample: Indices) -> Iterator[Finding]:
    """Report rows with unusual predictors that lie near the fit only because it follows them."""
    marks = analysis.evidence.marks
    followed = marks == Mark.LEVERAGE
    if analysis.left_out is not None:
        followed[analysis.plan.places[analysis.left_out]] = False
    if not (count := int(followed.sum())):
        return
    ordinary = sample[marks[sample] < Mark.OUTLIER]
    trusted = _least_squares(analysis, ordinary)
    with_them = _least_squares(analysis, np.union1d(ordinary, sample[followed[sample]]))
    if j := _most_changed(with_them, trusted):
        lie, they = verb(count, "lies", "lie"), verb(count, "it steers", "they steer")
        text = (
            f"{{rows}} {lie} near the fit, but that proves nothing, because {they} it: the coefficient of "
            f"{analysis.plan.terms[j - 1]} is {number(with_them[0, j])}, against {number(trusted[0, j])} from the "
            "ordinary rows alone. Check the values."
        )
        yield about(analysis, followed, text)


def _bad_leverage(analysis: Analysis, sample: Indices) -> Iterator[Finding]:
    """Report flagged rows with unusual predictors, if they change a coefficient of least squares."""
    bad = analysis.evidence.leverage & analysis.evidence.flagged
    if not (count := int(bad.sum())):
        return
    with_them, without = _least_squares(analysis, sample), _least_squares(analysis, sample[~bad[sample]])
    if j := _most_changed(with_them, without):
        text = (
            f"{{rows}} {verb(count, 'steers', 'steer')} least squares (bad leverage), taking the coefficient of "
            f"{analysis.plan.terms[j - 1]} from {number(without[0, j])} to {number(with_them[0, j])}."
        )
        yield about(analysis, bad, text)


def steering(analysis: Analysis) -> Iterator[Finding]:
    """Report rows whose unusual predictors let them steer a regression."""
    residuals = analysis.model.residuals
    if isinstance(residuals, Residuals) and not residuals.fit.exact and analysis.evidence.leverage.any():
        sample = sampled_rows(analysis)
        yield from _followed(analysis, sample)
        yield from _bad_leverage(analysis, sample)


def disagreement(analysis: Analysis) -> Iterator[Finding]:
    """Ask a second estimator for its distances, and report the rows on which the two differ grossly.

    The first estimator's cutoffs serve for both, since a gross difference needs no calibration.
    """
    standard, chosen, sample = analysis.plan.standard, analysis.model.distances, sampled_rows(analysis)
    if standard is None or chosen is None or chosen.method == "classical":
        return
    if len(sample) < ROWS_PER_COLUMN * len(standard.data):
        return
    table = Standardised(standard.data[:, sample], standard.centre, standard.spread)
    if chosen.method == "auto":
        name, fit = "RMVN", estimate(table, "rmvn", common_scale=True)
    else:
        name, fit = "the recommended estimator", Arranged(table).recommended(SEARCH_SEED)
    other = np.sqrt(fit.shape.squared_distances(table.data))
    ours, cutoffs = chosen.values[sample], chosen.cutoffs
    far = max(CLEARLY_OUTLYING * cutoffs.outlier, CLEARLY_FLAGGED * cutoffs.borderline)
    for differs, claim in (
        ((ours > far) & (other < cutoffs.borderline), "finds {rows} ordinary"),
        ((ours < cutoffs.borderline) & (other > CLEARLY_OUTLYING * far), "puts {rows} far out"),
    ):
        if differs.any():
            text = f"Estimators disagree: {name} {claim}. Compare them on the DD plots page."
            yield about(analysis, sample[differs], text)
