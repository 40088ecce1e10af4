"""What the flagged rows do to fits: masking, steering, and estimators that disagree."""

from collections.abc import Iterator

import numpy as np

from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.evidence.evidence import Mark, Verdict
from robustdash.diagnosis.model.least_squares import least_squares
from robustdash.diagnosis.model.scores import Residuals
from robustdash.diagnosis.phrases import number, verb
from robustdash.diagnosis.words.findings.base import Finding, about, sampled_rows
from robustdash.estimators.arrays import Floats
from robustdash.estimators.scatter.arranged import Arranged
from robustdash.estimators.scatter.fit import Standardised, estimate


def masking(analysis: Analysis) -> Iterator[Finding]:
    if analysis.model.scores.method in ("classical", "ols") or len(analysis.settings.response) > 1:
        return
    if isinstance(analysis.model.residuals, Residuals):
        fit = analysis.fits.regression("ols")
        quiet, tool = np.abs(fit.residuals) <= 2.24 * fit.scale, "least squares"
    elif analysis.model.distances:
        adaptation = analysis.plan.adaptation  # there, only a hidden group is a matter of distances
        far = adaptation.apart if adaptation else analysis.model.distances.grades == Verdict.OUTLIER
        quiet = far & (analysis.model.working.distances("classical").grades == Verdict.REGULAR)
        tool = "classical distances"
    else:
        return
    masked = quiet & (analysis.model.scores.grades == Verdict.OUTLIER)
    if count := int(masked.sum()):
        text = f"{{rows}} {verb(count, 'is', 'are')} masked: {tool} would miss {verb(count, 'it', 'them')}"
        yield about(analysis, masked, text + ", because outliers distort the ordinary fit.")


def _most_changed(coef: Floats, trusted: Floats) -> int | None:
    """The slope in `coef` that is farthest outside its trusted interval, if any is well outside."""
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.nan_to_num(np.abs(coef - trusted[0]) / (trusted[2] - trusted[0]))[1:]
    return int(widths.argmax()) + 1 if widths.max() > 1 else None


def steering(analysis: Analysis) -> Iterator[Finding]:
    far = analysis.evidence.leverage
    if (
        not isinstance(analysis.model.residuals, Residuals)
        or not far.any()
        or analysis.model.residuals.fit.exact
    ):
        return
    X, y, sample = analysis.plan.design, analysis.plan.response, sampled_rows(analysis)
    ordinary = sample[analysis.evidence.marks[sample] < Mark.OUTLIER]
    trusted, terms = least_squares(X[ordinary], y[ordinary]), ["the intercept", *analysis.plan.terms]
    followed, bad = analysis.evidence.marks == Mark.LEVERAGE, far & analysis.evidence.flagged
    if count := int(followed.sum()):
        rows = np.union1d(ordinary, sample[followed[sample]])
        with_them = least_squares(X[rows], y[rows])
        # Where they shrink an interval severalfold, they alone decide that coefficient.
        grip = np.nan_to_num((trusted[2] - trusted[0]) / np.maximum(with_them[2] - with_them[0], 1e-300))[1:]
        decided = int(grip.argmax()) + 1 if grip.max() > 10 else None
        if j := _most_changed(with_them[0], trusted) or decided:
            lie, they = verb(count, "lies", "lie"), verb(count, "it steers", "they steer")
            text = (
                f"{{rows}} {lie} near the fit, but that proves nothing, because {they} it: the coefficient of "
                f"{terms[j]} is {number(with_them[0, j])}, against {number(trusted[0, j])} from the ordinary rows "
                "alone. Check the values."
            )
            yield about(analysis, followed, text)
    if bad.any():
        with_them, without = (least_squares(X[rows], y[rows]) for rows in (sample, sample[~bad[sample]]))
        if j := _most_changed(with_them[0], without):
            text = (
                f"{{rows}} {verb(int(bad.sum()), 'steers', 'steer')} least squares (bad leverage), taking the "
                f"coefficient of {terms[j]} from {number(without[0, j])} to {number(with_them[0, j])}."
            )
            yield about(analysis, bad, text)


def disagreement(analysis: Analysis) -> Iterator[Finding]:
    """Ask a second estimator, and report only gross differences: those need no calibration."""
    standard, chosen, sample = analysis.plan.standard, analysis.model.distances, sampled_rows(analysis)
    if (
        standard is None
        or chosen is None
        or chosen.method == "classical"
        or len(sample) < 10 * len(standard.data)
    ):
        return
    name = "rmvn" if chosen.method == "auto" else "auto"
    table = Standardised(standard.data[:, sample], standard.centre, standard.spread)
    fit = Arranged(table).recommended(seed=0) if name == "auto" else estimate(table, name, common_scale=True)
    other = np.sqrt(fit.shape.squared_distances(table.data))
    ours, limits = chosen.values[sample], chosen.cutoffs
    far = max(1.5 * limits.outlier, 2 * limits.borderline)
    who = "RMVN" if name == "rmvn" else "the recommended estimator"
    for differs, claim in (
        ((ours > far) & (other < limits.borderline), "finds {rows} ordinary"),
        ((ours < limits.borderline) & (other > 1.5 * far), "puts {rows} far out"),
    ):
        if differs.any():
            text = f"Estimators disagree: {who} {claim}. Compare them on the DD plots page."
            yield about(analysis, sample[differs], text)
