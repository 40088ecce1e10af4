"""The usual checks of a regression with one response: influence, variance inflation, R² and added variables."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.analysis import Analysis, once_per_analysis
from robustdash.diagnosis.comparisons import chosen_fit
from robustdash.diagnosis.guards import capped
from robustdash.diagnosis.plan.design import Design
from robustdash.diagnosis.regression.fits import influence_on_classical_fit
from robustdash.diagnosis.regression.held_out import ROUNDING
from robustdash.diagnosis.regression.result import SingleResult
from robustdash.diagnosis.settings import SEARCH_SEED
from robustdash.estimators.arrays import Floats
from robustdash.estimators.models.gaussian import subject_means
from robustdash.estimators.models.glm import working_values
from robustdash.estimators.models.laws import law_of
from robustdash.estimators.models.study import Influence, StudyFit, varies_within
from robustdash.estimators.regression import RegressionFit
from robustdash.estimators.regression.inputs import standardise
from robustdash.estimators.regression.least_squares import Decomposition

# The columns of `result.influence` before those for DFBETAS.
COLUMNS = ["row", "hat", "cook", "weight"]
# A robust weight is this many times the square of a residual's ψ, on average, for the bisquare of `mm`. It makes
# the robust R² consistent (Renaud and Victoria-Feser 2010).
MM_CONSISTENCY = 1.207617


@once_per_analysis
def classical_influence(analysis: Analysis) -> Influence:
    return influence_on_classical_fit(analysis.design.study)


def influence_table(analysis: Analysis) -> pd.DataFrame:
    """The table of `result.influence`. A row that isn't in the regression has no figures."""
    if not isinstance(analysis.regression, SingleResult):
        return pd.DataFrame(columns=COLUMNS, dtype=float).astype({"row": int})
    design, found, frame = analysis.design, classical_influence(analysis), analysis.frame
    figures = np.full((len(frame), len(COLUMNS) + len(design.terms)), np.nan)
    figures[design.rows] = np.column_stack(
        [found.hat, found.cook, analysis.regression.fit.weights, found.dfbetas]
    )
    names = [*COLUMNS[1:], *(f"dfbetas_{name}" for name in ["Intercept", *design.names])]
    table = pd.DataFrame(figures, frame.index, names)
    table.insert(0, "row", np.arange(1, len(frame) + 1))
    return table


def _working(design: Design, fit: RegressionFit) -> tuple[Floats, Floats]:
    """A fit's residuals on the scale of its linear predictor, and the least-squares weights that give that fit."""
    if isinstance(fit, StudyFit) and design.study.family != "gaussian":
        residuals, information = working_values(design.study, fit)
        return residuals, information * fit.weights
    return fit.residuals, design.study.weights * fit.weights


@np.errstate(all="ignore")
def quantile_residuals(analysis: Analysis, fit: StudyFit, margin: float = 0.0) -> Floats:
    """A fit's residuals for counts or shares, which are standard normal if the model is right (Dunn and Smyth 1996).

    Every fit gets the robust one's dispersion, and the same random numbers, so that their plots can be compared.
    Those keep a `margin` from 0 and 1.
    """
    study, robust = analysis.design.study, analysis.linear_fits.regression("auto")
    law, k = law_of(
        study.family,
        fit.fitted,
        study.y,
        study.weights,
        robust.dispersion if isinstance(robust, StudyFit) else 0,
    )
    return capped(law.deviates(k, np.random.default_rng(SEARCH_SEED).uniform(margin, 1 - margin, len(k))))


def variance_inflation(analysis: Analysis) -> Floats:
    """For each term, the factor by which the others inflate its variance in the classical fit."""
    design = analysis.design
    weights = _working(design, analysis.linear_fits.regression("ols"))[1]
    data = standardise(design.matrix, np.zeros(len(weights))).uncapped()
    variances = np.square(data.mixing @ Decomposition(data, weights).root).sum(axis=1)[1:]
    scaled = design.matrix / data.spreads[:-1]
    return variances * (weights @ np.square(scaled - np.average(scaled, axis=0, weights=weights)))


@np.errstate(all="ignore")
def explained_share(design: Design, fit: RegressionFit) -> float:
    """R², or for counts and shares the part of the deviance that is explained. Rows count as they do in the fit."""
    study = design.study
    weights = fit.weights * (1 if study.family == "binomial" else study.weights)
    if study.family == "gaussian":
        unit = design.responses[0].spread
        fitted, residuals = (fit.fitted - study.offset) / unit, fit.residuals / unit
        explained = weights @ np.square(
            np.where(weights > 0, fitted - np.average(fitted, weights=weights), 0)
        )
        left = weights @ np.square(np.where(weights > 0, residuals, 0))
        is_bisquare = fit.method in ("auto", "mm") and study.subjects is None
        return float(explained / (explained + (MM_CONSISTENCY if is_bisquare else 1) * left))
    exposure = np.exp(study.offset) if study.family == "count" else np.ones(len(weights))
    sizes = weights * (study.weights if study.family == "binomial" else 1)
    deviances = []
    for mean in (fit.fitted, exposure * (sizes @ study.y) / (sizes @ exposure)):
        law, k = law_of(study.family, mean, study.y, study.weights)
        deviances.append(weights @ law.deviance(k))
    return float(1 - deviances[0] / deviances[1])


class AddedVariable(NamedTuple):
    """What is left of one term, and of the response, once the other terms are allowed for."""

    x: Floats
    y: Floats


def added_variable(analysis: Analysis, term: int) -> AddedVariable:
    """The other terms are allowed for as the robust fit weights the rows, so that outliers don't bend the picture."""
    design, fit = analysis.design, chosen_fit(analysis)
    (residuals, weights), X, subjects = _working(design, fit), design.matrix, design.study.subjects
    if subjects is not None and design.study.family == "gaussian":
        if varies_within(X, subjects)[term]:
            X = X - subject_means(X, subjects, weights)
        else:  # The term is judged by the subjects' levels, so those stay in the picture.
            residuals = design.response - design.study.offset - fit.coef[0] - X @ fit.coef[1:]
    others = np.delete(X - np.median(X, axis=0), term, axis=1)
    others = np.column_stack([np.ones(len(X)), others / np.maximum(np.abs(others).max(axis=0), 1e-300)])
    roots = np.sqrt(weights)
    x = X[:, term] - others @ np.linalg.lstsq(others * roots[:, None], X[:, term] * roots)[0]
    x[np.abs(x) < ROUNDING * np.ptp(X[:, term])] = 0
    return AddedVariable(x, fit.coef[term + 1] * x + residuals)
