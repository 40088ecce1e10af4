"""Any method's fit to one design, made when it is first needed.

A resistant fit is adjusted where it has too little to go on: with a tied or coarse response, or a tiny category.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from robustdash.diagnosis.cutoffs import Task
from robustdash.diagnosis.memo import Memo
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.plan.discrete import NEARLY_HALF_TIED, commonest, more_than_a_few, step_between
from robustdash.diagnosis.plan.scatter import PATH_STEPS
from robustdash.diagnosis.regression.held_out import carried, jointly_carried
from robustdash.diagnosis.settings import SEARCH_SEED, Settings
from robustdash.errors import DataError
from robustdash.estimators import regression
from robustdash.estimators.arrangement import arrange_standardised
from robustdash.estimators.arrays import Floats, Indices, Mask, median
from robustdash.estimators.models.gaussian import (
    gaussian_influence,
    least_squares_fit,
    robust_with_subjects,
    weighted_fit,
)
from robustdash.estimators.models.glm import glm_influence, maximum_likelihood, robust_glm
from robustdash.estimators.models.study import Influence, Study, StudyFit
from robustdash.estimators.multiresponse.methods import fit_multiresponse
from robustdash.estimators.multiresponse.result import MultiresponseFit
from robustdash.estimators.regression.methods import fit_regression
from robustdash.estimators.regression.result import RegressionFit
from robustdash.estimators.scatter.fit import standardise_in_place
from robustdash.estimators.threads import threads_suited_to
from robustdash.wording import number

# A fit sits on the commonest value if it is nearer to it than this share of the way to the other values.
HUGGING = 0.75
# The textbook rule flags a residual beyond this many scales. The same number of steps counts as near the fit.
FAR = 2.5

SOUND_OLS = "sound_ols"  # least squares without the rows that have a wrong cell
# A response's variance must lie between these, to leave floating point room to work in.
LEAST_VARIANCE, MOST_VARIANCE = 1e-290, 1e290
# The confidence of the intervals.
CONFIDENCE = 0.95


def too_tied(y: Floats, fit: RegressionFit) -> bool:
    """Has a resistant fit merely found the response's commonest value?"""
    value, share = commonest(y)
    if share < NEARLY_HALF_TIED or not more_than_a_few(y != value):
        return False
    from_fit = median(np.abs(fit.residuals[y == value])) + fit.scale
    from_others = median(np.abs(y[y != value] - value))
    return bool(from_fit < HUGGING * from_others)


def _allow_for_steps(y: Floats, fit: RegressionFit) -> RegressionFit:
    """The fit, with its scale raised if that is too small for the steps that the response moves in.

    Such a response can match a fit exactly in most rows, and a row that is one step off is then no outlier.
    """
    if not (step := step_between(y)):
        return fit
    sizes = np.abs(fit.residuals)
    near = sizes <= FAR * step
    flagged_though_near = near & (sizes > max(FAR * fit.scale, step / 4))
    if fit.scale >= step / 2 or not more_than_a_few(flagged_though_near):
        return fit
    scale = step * max(0.5, float(np.sqrt(np.mean((sizes[near] / step) ** 2))))
    note = f"The response moves in steps of {number(step)}, so the residuals' scale was raised to {number(scale)}."
    outliers = sizes > FAR * scale
    return replace(fit, scale=scale, exact=False, outliers=outliers, std_errors=None, notes=(note,))


def _settle_pairs(design: Design, fit: RegressionFit) -> RegressionFit:
    """The fit, with a definite choice for each level that has only two rows, which disagree.

    A fit through either row is equally good, so take the one that is nearer the base level.
    """
    for j in np.flatnonzero(design.is_level):
        pair = np.flatnonzero(design.matrix[:, j])
        if len(pair) != 2 or fit.outliers[pair].sum() != 1:
            continue
        shift = fit.residuals[pair[fit.outliers[pair]][0]]
        if abs(fit.coef[j + 1] + shift) < abs(fit.coef[j + 1]):
            coef, weights, outliers = fit.coef.copy(), fit.weights.copy(), fit.outliers.copy()
            coef[j + 1] += shift
            weights[pair], outliers[pair] = weights[pair[::-1]], outliers[pair[::-1]]
            moved = shift * design.matrix[:, j]
            fit = replace(fit, coef=coef, fitted=fit.fitted + moved, residuals=fit.residuals - moved)
            fit = replace(fit, weights=weights, outliers=outliers)
    return fit


def t_interval(estimate: Floats, error: Floats, freedom: Floats | float) -> Floats:
    """Three rows: the estimates, and the lower and upper ends of their confidence intervals."""
    width = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * error
    return np.array([estimate, estimate - width, estimate + width])


def least_squares(X: Floats, y: Floats) -> Floats:
    """The coefficients, intercept first, with their intervals as in `t_interval`.

    A constant column, such as the indicator of a level with no rows left, gets NaN.
    """
    present = np.ptp(X, axis=0) > 0
    if not present.any():
        raise DataError("No predictor varies among the remaining rows.")
    fit = fit_regression(X if present.all() else X[:, present], y, "ols")
    result = np.full((3, X.shape[1] + 1), np.nan)
    errors = np.zeros(len(fit.coef)) if fit.std_errors is None else fit.std_errors
    result[:, np.append(True, present)] = t_interval(fit.coef, errors, len(y) - len(fit.coef))
    return result


def classical_fit(study: Study, hc3: bool = False) -> StudyFit:
    return (least_squares_fit if study.family == "gaussian" else maximum_likelihood)(study, hc3)


def influence_on_classical_fit(study: Study) -> Influence:
    return (gaussian_influence if study.family == "gaussian" else glm_influence)(study)


class _Arranged:
    """A design with its rows, measured predictors and responses sorted by their contents.

    Random starts pick rows by position. So the recommended fits run on this, and are then the same whatever the
    order of rows and columns, and however they are coded. Indicators stay last.
    """

    def __init__(self, design: Design) -> None:
        measured, levels = np.flatnonzero(~design.is_level), np.flatnonzero(design.is_level)
        p, responses = len(measured), design.response_matrix.T
        standard = standardise_in_place(responses.copy()).data
        if design.standard is not None:
            standard = np.vstack([design.standard, standard])
        self.order = order = arrange_standardised(standard, tuple(design.levels.values()))
        terms = np.append(measured[order.columns[order.columns < p]], levels)
        term_signs = np.ones(len(terms))
        term_signs[measured] = order.signs[:p]
        targets = order.columns[order.columns >= p] - p
        self.X = replace(order, columns=terms, signs=term_signs).apply(design.matrix.T).T
        self.Y = replace(order, columns=targets, signs=order.signs[p:]).apply(responses).T
        # These are signed permutations, from the arranged coefficients and responses to the given ones.
        self.to_terms = np.diag(np.append(1, term_signs))[:, np.append(0, terms + 1)]
        self.to_responses = np.diag(order.signs[p:])[:, targets]


def _recommended(design: Design) -> RegressionFit:
    arranged = _Arranged(design)
    fit = fit_regression(arranged.X, arranged.Y[:, 0], "auto", SEARCH_SEED)
    restore, sign, to_terms = arranged.order.restore, arranged.to_responses.item(), arranged.to_terms
    return replace(
        fit,
        coef=sign * to_terms @ fit.coef,
        std_errors=None if fit.std_errors is None else np.abs(to_terms) @ fit.std_errors,
        correlations=None if fit.correlations is None else to_terms @ fit.correlations @ to_terms.T,
        fitted=sign * restore(fit.fitted),
        residuals=sign * restore(fit.residuals),
        outliers=restore(fit.outliers),
        weights=restore(fit.weights),
    )


def _recommended_jointly(design: Design) -> MultiresponseFit:
    arranged = _Arranged(design)
    fit = fit_multiresponse(arranged.X, arranged.Y, "auto", SEARCH_SEED)
    restore, back = arranged.order.restore, arranged.to_responses
    return replace(
        fit,
        coef=arranged.to_terms @ fit.coef @ back.T,
        fitted=restore(fit.fitted) @ back.T,
        residuals=restore(fit.residuals) @ back.T,
        distances=restore(fit.distances),
        outliers=restore(fit.outliers),
        weights=restore(fit.weights),
        location=back @ fit.location,
        scatter=back @ fit.scatter @ back.T,
    )


@dataclass(frozen=True, eq=False)
class RegressionFits:
    """The arrays of every fit follow the design's rows."""

    design: Design
    settings: Settings
    # By method, the rows that it does without for a wrong cell, if there are any. It is extended to them afterwards.
    held_out: Mapping[str, Mask | None] = field(default_factory=dict)
    memo: Memo = field(default_factory=Memo, init=False)

    def regression(self, method: str) -> RegressionFit:
        """A method's fit to the first response."""
        return self.memo.get(Task("regression", method), lambda: self._regression(method))

    def _regression(self, method: str) -> RegressionFit:
        design, settings, y = self.design, self.settings, self.design.response
        if not design.specification.is_plain:
            return self._of_study(method)
        if (held_out := self.held_out.get(method)) is not None:
            of_the_rest = RegressionFits(design.take(~held_out), settings)
            fit = of_the_rest.regression("ols" if method == SOUND_OLS else method)
            return replace(carried(fit, design, ~held_out), method=method)
        if method == "auto":
            fit = _recommended(design)
        else:
            swap = settings.swap and method == "lts"
            fit = fit_regression(design.matrix, y, method, settings.seed, swap=swap)
        if method == "ols" and design.specification.hc3:
            sandwich = least_squares_fit(design.study, hc3=True)
            fit = replace(fit, std_errors=sandwich.std_errors, correlations=sandwich.correlations)
        return fit if method == "ols" or too_tied(y, fit) else _settle_pairs(design, _allow_for_steps(y, fit))

    def _of_study(self, method: str) -> StudyFit:
        """A fit with weights, an offset, subjects or another family. There, "ols" stands for the classical fit."""
        study, held_out = self.design.study, self.held_out.get(method)
        with threads_suited_to(study.X):
            if method == "ols":
                return classical_fit(study, self.design.specification.hc3)
            if study.family == "gaussian" and study.subjects is None:
                return weighted_fit(
                    study, method, SEARCH_SEED if method == "auto" else self.settings.seed, held_out
                )
            if method != "auto":
                raise DataError("It fits neither subjects' levels, nor yes or no, shares or counts.")
            return (robust_with_subjects if study.family == "gaussian" else robust_glm)(study, held_out)

    def joint(self, method: str) -> MultiresponseFit:
        """A method's fit to all the responses together."""
        return self.memo.get(Task("multiresponse", method), lambda: self._joint(method))

    def _joint(self, method: str) -> MultiresponseFit:
        design, settings = self.design, self.settings
        if (held_out := self.held_out.get(method)) is not None:
            fit = jointly_carried(_recommended_jointly(design.take(~held_out)), design, ~held_out)
        elif method == "auto":
            fit = _recommended_jointly(design)
        else:
            X, Y = design.matrix, design.response_matrix
            c, keep = settings.tangjuang_c, settings.tangjuang_keep
            fit = fit_multiresponse(X, Y, method, settings.seed, c=c, keep=keep)  # type: ignore[arg-type]
        variances = np.diag(fit.scatter)
        if not LEAST_VARIANCE < variances.min() <= variances.max() < MOST_VARIANCE:
            raise DataError("A response's variance is beyond the range of floating point. Change its units.")
        return fit

    def least_squares_coef(self) -> Floats:
        """The least-squares coefficients, with a column for each response."""
        X, responses = self.design.matrix, [each.values for each in self.design.responses]
        return self.memo.get("joint ols", lambda: np.array([least_squares(X, y)[0] for y in responses]).T)

    def influence(self, measure: Callable[[Floats, Floats], Floats]) -> Floats:
        """A measure of each row's influence on least squares, such as `cooks_distance`."""
        return self.memo.get(measure, lambda: measure(self.design.matrix, self.design.response))

    def residual_paths(self, followed: Indices) -> tuple[Floats, Floats]:
        """Growing shares of the rows, and the followed rows' scaled residuals from a fit that covers each."""

        def compute() -> tuple[Floats, Floats]:
            X, y = self.design.matrix, self.design.response
            sizes, values = regression.coverage_path(X, y, self.settings.seed, PATH_STEPS)
            return sizes / len(y), values[:, followed]

        return self.memo.get(("paths", followed.tobytes()), compute)
