"""Least squares and its robust counterpart, with weights, an offset, and a level for each subject.

With subjects, a term that varies within them is estimated from that variation alone, as if each subject had an
indicator. Any other term is estimated from the subjects' levels. Both steps are one fit with instruments, as in
Hausman and Taylor (1981). In a balanced study it equals least squares without the indicators.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from robustdash.errors import DataError
from robustdash.estimators.arrays import Floats, Indices, Mask, generator
from robustdash.estimators.models.bulk import BulkFit, fit_bulk, rejected
from robustdash.estimators.models.layout import Layout, SubjectTerms
from robustdash.estimators.models.noise import Observed
from robustdash.estimators.models.study import (
    Influence,
    Study,
    StudyFit,
    clustered_root,
    hc3_root,
    jackknifed,
    room_left,
    subject_freedom,
    sums_by,
    varies_within,
)
from robustdash.estimators.regression import METHODS, fit_regression
from robustdash.estimators.regression.inputs import independent_columns, standardise
from robustdash.estimators.regression.result import CUTOFF, conclude, correlations_from

# Variation within subjects is rounding error if it is below this share of the largest such variation.
NO_VARIATION = 1e-9
# A subject can be said to stand apart only among at least this many.
FEWEST_SUBJECTS = 6
# A subject's level is known if shrinking leaves at least this share of it.
LEAST_LEFT = 1e-5


@dataclass(frozen=True)
class _Linear:
    """A fit that is linear in the responses. Its arrays are by rows, and in the user's units."""

    coef: Floats
    gains: Floats  # rows by coefficients: the change of each for a unit change of the row's response
    residuals: Floats  # from the row's own subject's level
    levels: Floats  # the level of the row's subject, or 0
    hat: Floats
    freedom: float


def subject_means(values: Floats, subjects: Indices, weights: Floats) -> Floats:
    """For each row, the weighted means of its subject's `values`, which are rows by columns."""
    totals = np.maximum(np.bincount(subjects, weights), 1e-300)
    return (sums_by(subjects, values * weights[:, None]) / totals[:, None])[subjects]


def _linear(study: Study, weights: Floats, for_levels: Floats | float = 1.0) -> _Linear:
    """Weighted least squares. Weights are multiplied by `for_levels` in terms that are fixed within subjects."""
    data = standardise(study.X, np.zeros(len(study.y))).uncapped()
    X, y, roots = data.design.T, study.y - study.offset, np.sqrt(weights)[:, None]
    if study.subjects is None:
        basis = instruments = linalg.orth(X * roots)
        own_level = np.zeros(data.n)
    else:
        varying = study.X[:, varies_within(study.X, study.subjects)]
        within = (varying - subject_means(varying, study.subjects, weights)) * roots
        within = within / np.maximum(np.abs(within).max(axis=0), 1e-300)
        basis = linalg.orth(within, NO_VARIATION) if within.size else within
        between = X @ (
            linalg.null_space(basis.T @ (X * roots), NO_VARIATION) if basis.size else np.eye(data.p)
        )
        instruments = np.hstack([basis, between * roots * np.reshape(for_levels, (-1, 1))])
        own_level = weights / np.maximum(np.bincount(study.subjects, weights), 1e-300)[study.subjects]
    gains = data.unscaled(np.linalg.pinv(instruments.T @ (X * roots)) @ (instruments * roots).T).T
    centre = np.median(y)  # Taking it off first keeps the digits of a response that is far from 0.
    coef = (y - centre) @ gains
    residuals = y - centre - coef[0] - study.X @ coef[1:]
    coef[0] += centre
    levels = np.zeros(data.n)
    if study.subjects is not None:
        levels = subject_means(residuals[:, None], study.subjects, weights)[:, 0]
    hat = np.vecdot(basis, basis) + own_level
    return _Linear(coef, gains, residuals - levels, levels, hat, float(np.count_nonzero(weights) - hat.sum()))


def _concluded(method: str, study: Study, weights: Floats, fit: _Linear, hc3: bool = False) -> StudyFit:
    n, p = fit.gains.shape
    if fit.freedom < 0.5:
        raise DataError("No row is left to check the fit by. Use fewer terms, or name no subject.")
    scale = float(linalg.norm(fit.residuals * np.sqrt(weights), check_finite=False) / np.sqrt(fit.freedom))
    pulls = fit.gains * (fit.residuals + fit.levels)[:, None]
    freedom = np.full(p, round(fit.freedom), dtype=float)
    if study.subjects is not None:
        root = clustered_root(pulls, study.subjects) * np.sqrt((n - 1) / (n - p))
        root = root if method == "ols" else jackknifed(root, study.X, study.subjects)
        freedom = subject_freedom(study.X, study.subjects)
    else:
        root = hc3_root(pulls, fit.hat) if hc3 else scale * fit.gains.T / np.sqrt(weights)
    fitted = study.y - fit.residuals
    return StudyFit(
        method=method,
        coef=fit.coef,
        fitted=fitted,
        residuals=fit.residuals,
        scale=scale,
        outliers=np.abs(fit.residuals) * np.sqrt(study.weights) > CUTOFF * scale,
        weights=weights / study.weights,
        objective=None,
        std_errors=np.where(freedom < 1, np.nan, np.hypot.reduce(root, axis=1)),
        correlations=correlations_from(root),
        exact=False,
        notes=(),
        predictor=fitted,
        freedom=freedom,
    )


@np.errstate(all="ignore")
def least_squares_fit(study: Study, hc3: bool = False) -> StudyFit:
    """The fit of R's `lm`. With subjects, its errors are those of sandwich's `vcovCL`."""
    return _concluded("ols", study, study.weights, _linear(study, study.weights), hc3)


@np.errstate(all="ignore")
def gaussian_influence(study: Study) -> Influence:
    """With subjects, DFBETAS is in the fit's clustered standard errors."""
    fit = _linear(study, study.weights)
    room, squares = room_left(fit.hat), study.weights * np.square(fit.residuals / np.abs(fit.residuals).max())
    cook = squares / room**2 * fit.hat / (fit.hat.sum() * squares.sum() / fit.freedom)
    errors = _concluded("ols", study, study.weights, fit).std_errors
    assert errors is not None
    dfbetas = fit.gains * (fit.residuals / room)[:, None] / errors
    if study.subjects is None:
        without_row = (1 - squares / room / squares.sum()) * fit.freedom / (fit.freedom - 1)
        dfbetas /= np.sqrt(without_row)[:, None]
    return Influence(fit.hat, cook, dfbetas)


@np.errstate(all="ignore")
def weighted_fit(study: Study, method: str, seed: int, held_out: Mask | None = None) -> StudyFit:
    """Any method's fit, with each row multiplied by the root of its weight, as in `lmrob`."""
    kept = np.ones(len(study.y), dtype=bool) if held_out is None else ~held_out
    data, unit = standardise(study.X[kept], (study.y - study.offset)[kept]), np.median(study.weights)
    roots, weights = np.sqrt(study.weights[kept] / unit), np.zeros(len(kept))
    weighted = replace(data, design=data.design * roots, y=data.y * roots)
    fit = conclude(method, METHODS.estimator(method, False)(weighted, generator(seed)))
    fitted, scale = fit.coef[0] + study.X @ fit.coef[1:] + study.offset, fit.scale * np.sqrt(unit)
    weights[kept], outliers = fit.weights, np.abs(study.y - fitted) * np.sqrt(study.weights) > CUTOFF * scale
    by_rows = {"fitted": fitted, "residuals": study.y - fitted, "outliers": outliers, "weights": weights}
    freedom = np.full(data.p, float(data.n - data.p))
    return StudyFit(**vars(fit) | by_rows | {"scale": scale}, predictor=fitted, freedom=freedom)


def _subject_medians(values: Floats, subjects: Indices) -> Floats:
    """For each row, the medians of its subject's `values`, which are rows by columns."""
    sizes = np.bincount(subjects)
    firsts = np.cumsum(sizes) - sizes
    ordered = np.array([column[np.lexsort((column, subjects))] for column in values.T]).T
    return (ordered[firsts + (sizes - 1) // 2] / 2 + ordered[firsts + sizes // 2] / 2)[subjects]


def near_within_subjects(study: Study, allowed: Mask) -> Mask:
    """Those of the `allowed` rows that an MM fit keeps, once each subject's medians are taken off.

    Unlike the start of `fit_bulk`, this one resists rows with leverage.
    """
    assert study.subjects is not None
    both = np.column_stack([study.X[:, varies_within(study.X, study.subjects)], study.y - study.offset])
    both -= _subject_medians(both, study.subjects)
    # A row that is its subject's median in every column would be a perfect fit, whatever the slopes.
    telling = allowed & both.any(axis=1)
    X, y, near = both[telling, :-1], both[telling, -1], allowed.copy()
    with suppress(DataError, ValueError):  # No column may vary within subjects, or too few rows may.
        fit = fit_regression(X[:, independent_columns(X)], y)
        near[telling] = fit.exact or fit.weights > 0
    return near


def subjects_apart(fit: BulkFit, subjects: SubjectTerms) -> Floats:
    """For each subject that stands apart, its level as a normal deviate among the others. The rest get 0."""
    assert fit.priors is not None and fit.solution.effects is not None
    found = np.zeros(subjects.count)
    # Shrinking takes this share off a subject's level, and so tells how precisely its rows show it.
    shrunk = fit.solution.effect_variances()[:, 0] / fit.priors[:, 0]
    known = (np.bincount(subjects.codes, fit.kept, subjects.count) > 1) & (shrunk < 1 - LEAST_LEFT)
    if known.sum() < FEWEST_SUBJECTS:
        return found
    levels, own_variances = fit.solution.effects[known, 0], fit.priors[known, 0]
    variances = fit.priors[:, 0].min() + own_variances * shrunk[known] / (1 - shrunk[known])
    levels = levels / (1 - shrunk[known]) / np.sqrt(np.median(variances))
    layout = Layout(np.ones((len(levels), 1)), np.zeros(len(levels)))
    everyone = np.ones(len(levels), dtype=bool)
    among = Observed(layout, levels, "gaussian", np.median(variances) / variances)
    deviates = fit_bulk(among, everyone, everyone).assessed.deviates
    found[known] = deviates * rejected(deviates)
    return found


@np.errstate(all="ignore")
def robust_with_subjects(study: Study, held_out: Mask | None = None) -> StudyFit:
    """Least squares on the bulk of the rows. A subject that stands apart counts only for terms that vary in it."""
    assert study.subjects is not None
    allowed = np.ones(len(study.y), dtype=bool) if held_out is None else ~held_out
    data = standardise(study.X, study.y - study.offset)
    subjects = SubjectTerms(study.subjects, study.subjects.max() + 1, np.ones((data.n, 1)))
    layout = Layout(data.design.T, np.zeros(data.n), subjects)
    rows = Observed(layout, data.y, "gaussian", study.weights)
    bulk = fit_bulk(rows, near_within_subjects(study, allowed), allowed)
    weights, is_ordinary = study.weights * bulk.kept, subjects_apart(bulk, subjects) == 0
    fit = _linear(study, weights, is_ordinary[study.subjects])
    return replace(_concluded("auto", study, weights, fit), label="Robust fit")
