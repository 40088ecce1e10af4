"""The recommended regressions, the same whatever the order of rows and columns and however they are coded.

Their random starts pick rows by position, so they run on rows that are sorted by their contents.
"""

from dataclasses import replace

import numpy as np

from robustdash.diagnosis.plan.plan import Plan
from robustdash.estimators.arrangement import arrange_standardised
from robustdash.estimators.multiresponse import MultiresponseFit, fit_multiresponse
from robustdash.estimators.regression import RegressionFit, fit_regression
from robustdash.estimators.scatter.fit import standardise_in_place


class _Arranged:
    """A regression with its rows, measured predictors and responses arranged. Indicators stay where they are."""

    def __init__(self, plan: Plan) -> None:
        p, responses = len(plan.measured), np.array([each.values for each in plan.responses])
        standard = standardise_in_place(responses.copy()).data
        if plan.standard:
            standard = np.vstack([plan.standard.data, standard])
        self.order = order = arrange_standardised(standard, plan.levels)
        terms = np.append(order.columns[order.columns < p], np.arange(p, len(plan.terms)))
        term_signs = np.append(order.signs[:p], np.ones(len(plan.terms) - p))
        targets = order.columns[order.columns >= p] - p
        self.X = replace(order, columns=terms, signs=term_signs).apply(plan.design.T).T
        self.Y = replace(order, columns=targets, signs=order.signs[p:]).apply(responses).T
        # Signed permutations, from the arranged coefficients and responses to the given ones.
        self.to_terms = np.diag(np.append(1, term_signs))[:, np.append(0, terms + 1)]
        self.to_responses = np.diag(order.signs[p:])[:, targets]


def recommended_regression(plan: Plan, seed: int) -> RegressionFit:
    arranged = _Arranged(plan)
    fit = fit_regression(arranged.X, arranged.Y[:, 0], "auto", seed)
    restore, sign = arranged.order.restore, arranged.to_responses.item()
    return replace(
        fit,
        coef=sign * arranged.to_terms @ fit.coef,
        std_errors=None if fit.std_errors is None else np.abs(arranged.to_terms) @ fit.std_errors,
        fitted=sign * restore(fit.fitted),
        residuals=sign * restore(fit.residuals),
        outliers=restore(fit.outliers),
        weights=restore(fit.weights),
    )


def recommended_multiresponse(plan: Plan, seed: int) -> MultiresponseFit:
    arranged = _Arranged(plan)
    fit = fit_multiresponse(arranged.X, arranged.Y, "auto", seed)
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
