"""The classical fits of `estimators.models`, repeated on any of their rows or subjects with less work.

For one contrast of least squares with the usual errors, the forecasts are the exact updates for one row (Belsley, Kuh
and Welsch 1980). Otherwise they hold to first order.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from robustdash.errors import DataError
from robustdash.estimators.arrays import NEAR_ZERO, Floats, Mask, median
from robustdash.estimators.models.gaussian import NO_VARIATION, subject_means
from robustdash.estimators.models.glm import OVERDISPERSION_LEVEL, maximum_likelihood
from robustdash.estimators.models.laws import expected
from robustdash.estimators.models.study import Study, subject_freedom, varies_within
from robustdash.estimators.regression.influence import principal_influence_directions
from robustdash.estimators.regression.inputs import standardise
from robustdash.estimators.sensitivity.hypothesis import Hypothesis, errors_and_correlations
from robustdash.estimators.sensitivity.inference import (
    Estimate,
    Forecast,
    Refit,
    Refittable,
    clustered_variances,
    totals_by,
)

# This is added to the unit diagonal of the normal equations, so that a level may lose all its rows.
RIDGE = 1e-12
# Scoring ends when a step would lower the deviance by less than this, and fails after so many steps.
SETTLED, MOST_STEPS = 1e-9, 40
# A contrast is taken to be separated once its variance is this many times what it was with all the rows.
SEPARATED = 1e4
# A row with less than this share of its variance left alone determines a coefficient.
LEAST_ROOM = 1e-8
# Besides one for each term, a refit makes about so many passes over the rows. It is so many times slower if it needs
# scoring, or has subjects.
PASSES, SLOWER = 8, 2
# So many of Peña and Yohai's directions are searched for rows that hide one another.
DIRECTIONS = 3
UNDEFINED = Refit(Estimate(), lambda: Forecast(np.empty(0), np.empty(0)))


@dataclass(frozen=True, eq=False)
class _Solution:
    """A fit in working units. Its arrays hold for every row, whether or not it is among the kept `rows`."""

    rows: Mask
    design: Floats  # terms by rows
    instruments: Floats  # the same, unless some terms are estimated within subjects
    inverse: Floats  # of the normal equations
    coef: Floats
    residuals: Floats  # on the scale of the linear predictor
    weights: Floats
    weight_slopes: Floats | float = 0.0  # how fast those grow with the linear predictor

    def gains(self, contrasts: Floats) -> Floats:
        """How far the contrasts move for a unit of each row's weighted residual."""
        return contrasts @ self.inverse @ self.instruments

    @cached_property
    def squares(self) -> float:
        return float((self.weights * self.rows) @ np.square(self.residuals))

    @cached_property
    def hat(self) -> Floats:
        return self.weights * np.einsum("ji,ji->i", self.inverse @ self.design, self.design)

    @cached_property
    def signs(self) -> Floats:
        """−1 for a row that could be left out, and 1 for one that could be put back."""
        return 1.0 - 2 * self.rows

    @cached_property
    def shares(self) -> Floats:
        """What each row's terms are multiplied by in an exact update, or NaN if the fit can't do without it."""
        room = 1 + self.signs * self.hat
        return self.signs * self.weights / np.where(room > LEAST_ROOM, room, np.nan)


class RefittableRegression(Refittable):
    @np.errstate(all="ignore")
    def __init__(self, study: Study, hypothesis: Hypothesis, hc3: bool, by_subject: bool) -> None:
        super().__init__(len(study.y), study.subjects, by_subject)
        data = standardise(study.X, np.zeros(len(study.y))).uncapped()
        self.study, self.hypothesis, self.design = study, hypothesis, data.design
        self.hc3, self.is_linear = hc3 and study.subjects is None, study.family == "gaussian"
        self.contrasts = hypothesis.contrasts @ data.unscaled(np.eye(data.p))
        centre = median(study.y - study.offset) if self.is_linear else 0.0
        self.y, self.origins = study.y - study.offset - centre, hypothesis.contrasts[:, 0] * centre
        self.coef: Floats = np.zeros(data.p)
        self.within = np.empty((0, data.n))  # the columns that are estimated within subjects
        if study.subjects is not None:
            used = hypothesis.contrasts.any(axis=0)
            self.spent = study.subjects.max() + 1 - subject_freedom(study.X, study.subjects)[used].min()
            if self.is_linear:
                self._split_terms()
        if not self.is_linear:
            start = maximum_likelihood(study).predictor - study.offset
            self.coef = np.linalg.lstsq(self.design.T, start)[0].astype(float)
        self.forecasts_exactly = (
            self.is_linear and not hc3 and study.subjects is None and hypothesis.tested == 1
        )
        steps = 1 if self.is_linear and study.subjects is None else SLOWER
        self.cost = data.n * (PASSES + data.p + data.p**2 // 50) * steps
        self.most_variance = math.inf
        if not self.is_linear and (whole := self._solve(np.ones(data.n, dtype=bool))):
            self.most_variance = SEPARATED * self.contrasts[0] @ whole.inverse @ self.contrasts[0]

    def _split_terms(self) -> None:
        """Find the combinations of terms that vary within subjects, and those that don't."""
        study = self.study
        assert study.subjects is not None
        varying = study.X[:, varies_within(study.X, study.subjects)]
        if varying.size:
            centred = varying - subject_means(varying, study.subjects, study.weights)
            basis = linalg.orth(centred / np.abs(centred).max(axis=0), NO_VARIATION)
            between = linalg.null_space((basis.T * study.weights) @ self.design.T, NO_VARIATION)
            self.within, self.between = basis.T.copy(), between.T @ self.design

    def _subject_means(self, values: Floats, rows: Mask) -> Floats:
        """For each row, its subject's means in the kept rows or, if the subject has none of those, in all."""
        assert self.subjects is not None
        weights = self.study.weights * (rows + RIDGE)
        totals = np.bincount(self.subjects, weights)
        return np.array(
            [(np.bincount(self.subjects, weights * each) / totals)[self.subjects] for each in values]
        )

    def _inverse(self, weighted: Floats) -> Floats:
        gram = weighted @ self.design.T
        if len(self.within):
            return np.linalg.pinv(gram, RIDGE).astype(float)
        lengths = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1))
        sizes = lengths * lengths[:, None]
        return (np.linalg.inv(gram / sizes + RIDGE * np.eye(len(gram))) / sizes).astype(float)

    def _solve(self, rows: Mask) -> _Solution | None:
        study, design = self.study, self.design
        if self.is_linear:
            instruments = design
            if len(self.within):
                instruments = np.vstack([self.between, self.within - self._subject_means(self.within, rows)])
            weighted = instruments * (study.weights * rows)
            inverse = self._inverse(weighted)
            coef = inverse @ (weighted @ self.y)
            return _Solution(rows, design, instruments, inverse, coef, self.y - coef @ design, study.weights)
        coef = self.coef
        for _ in range(MOST_STEPS):
            means = expected(study.family, coef @ design + study.offset)
            variances = np.maximum(means * (1 - means) if study.family == "binomial" else means, NEAR_ZERO)
            weights, residuals = study.weights * variances, (study.y - means) / variances
            weighted = design * (weights * rows)
            inverse, scores = self._inverse(weighted), weighted @ residuals
            step = inverse @ scores
            if step @ scores < SETTLED:
                slopes = weights * (1 - 2 * means) if study.family == "binomial" else weights
                return _Solution(rows, design, design, inverse, coef + step, residuals, weights, slopes)
            # A full step can overshoot by far if an influential row has just gone.
            coef = coef + step / max(1, math.sqrt(abs(step @ scores) / (weights @ rows)))
        return None

    def _dispersion(self, squares: float, spare: int) -> tuple[float, float]:
        """What the variances are multiplied by, and the degrees of freedom of that."""
        is_estimated = self.is_linear or (
            not self.study.is_yes_or_no and special.chdtrc(spare, squares) < OVERDISPERSION_LEVEL
        )
        return (squares / spare, spare) if is_estimated else (1.0, math.inf)

    def refit(self, kept: Mask) -> Refit:
        rows = self.rows_of(kept)
        spare = int(np.count_nonzero(rows)) - len(self.design)
        if spare < 1 or (fit := self._solve(rows)) is None:
            return UNDEFINED
        gains = fit.gains(self.contrasts)
        weighted = gains * fit.weights * rows
        unscaled, shown = weighted @ gains.T, self.contrasts[0]
        # The gains give a contrast back exactly, unless the kept rows leave it open.
        lost = weighted[0] @ self.design.T - shown
        if not (lost @ lost < LEAST_ROOM * shown @ shown and unscaled[0, 0] < self.most_variance):
            return UNDEFINED
        dispersion, freedom = self._dispersion(fit.squares, spare)
        subjects, covariance = 0, dispersion * unscaled
        if self.subjects is not None:
            subjects = int(np.count_nonzero(np.bincount(self.subjects, rows)))
            widening = subjects / max(subjects - 1, 1) * (1 + self.is_linear * (len(self.design) - 1) / spare)
            totals = np.array([np.bincount(self.subjects, each * fit.residuals) for each in weighted])
            covariance, freedom = widening * totals @ totals.T, subjects - self.spent
        elif self.hc3:
            totals = weighted * fit.residuals / np.maximum(1 - fit.hat, LEAST_ROOM)
            covariance = totals @ totals.T
        values = self.contrasts @ fit.coef + self.origins
        estimate = self.hypothesis.test(values, *errors_and_correlations(covariance), freedom, subjects)

        def forecast() -> Forecast:
            value, contrast = values[0], shown
            shown_moves = moves = self._moves(fit, shown)
            # To first order, F changes as the t of the most significant contrast does.
            if estimate.tested > 1:
                mixture = np.linalg.solve(covariance[1:, 1:], values[1:])
                value, contrast = mixture @ values[1:], mixture @ self.contrasts[1:]
                moves = self._moves(fit, contrast)
            is_sandwich = self.subjects is not None or self.hc3
            growth = (
                self._sandwich_growth(fit, contrast, moves) if is_sandwich else self._growth(fit, contrast)
            )
            if not is_sandwich and math.isfinite(freedom):
                growth *= (
                    (1 + fit.shares * np.square(fit.residuals) / fit.squares) * spare / (spare + fit.signs)
                )
            error = (value / estimate.t) if value else math.sqrt(covariance[0, 0])
            return Forecast(values[0] + shown_moves, (value + moves) / (error * np.sqrt(growth)))

        return Refit(estimate, forecast)

    def _by_unit(self, values: Floats) -> Floats:
        return values if self.units is None else totals_by(self.units, values)

    def _growth(self, fit: _Solution, contrast: Floats) -> Floats:
        """For each row, the factor by which it changes the contrast's variance, at a given dispersion."""
        gains = fit.gains(contrast)
        squares = gains * gains
        changes = fit.shares * squares
        if not self.is_linear:  # The other rows' weights change with the coefficients.
            changes += self._moves(fit, self.design @ (fit.weight_slopes * fit.rows * squares))
        return 1 - changes / (squares @ (fit.weights * fit.rows))

    def _sandwich_growth(self, fit: _Solution, contrast: Floats, moves: Floats) -> Floats:
        """Like `_growth`, for a sandwich. A unit changes its cluster's total, and to first order every other too."""
        gains, weights = fit.gains(contrast), fit.weights * fit.rows
        clusters = np.arange(len(gains)) if self.subjects is None else self.subjects
        totals = totals_by(clusters, gains * weights * fit.residuals)
        own = totals[clusters]
        if self.units is None:
            variances = clustered_variances(totals, clusters, moves)
        else:
            variances = totals @ totals + np.where(totals, -totals * totals, moves * moves)
        through_gains = 2 * (fit.inverse @ (fit.instruments @ (own * weights * fit.residuals))) @ self.design
        through_coef = 2 * own * weights + fit.weight_slopes * fit.rows * through_gains
        changes = self._by_unit(fit.signs * fit.weights * gains * through_gains)
        changes += self._moves(fit, self.design @ (gains * through_coef))
        return variances / (totals @ totals) * np.exp(-changes / (totals @ totals))

    def _moves(self, fit: _Solution, contrast: Floats) -> Floats:
        """How far a contrast moves if each unit is left out, or put back."""
        gains, residuals = fit.gains(contrast), fit.residuals
        if self.subjects is None:
            return fit.shares * residuals * gains
        pulls = gains * residuals
        if len(self.within) and self.units is None:
            # For a term that varies within subjects, a row is compared with its subject's other rows.
            count, level = len(self.within), self._subject_means(residuals[None], fit.rows)[0]
            within = (contrast @ fit.inverse)[-count:] @ fit.instruments[-count:]
            totals = np.bincount(self.subjects, fit.weights * fit.rows)[self.subjects]
            room = 1 + fit.signs * fit.weights / totals
            pulls += within * (np.where(room > LEAST_ROOM, (residuals - level) / room, 0) - residuals)
        leverages = fit.weights * gains * gains
        room = 1 + self._by_unit(fit.signs * leverages) / (leverages @ fit.rows or 1)
        return self._by_unit(fit.signs * fit.weights * pulls) / np.where(room > LEAST_ROOM, room, np.nan)

    def first_order(self) -> Floats:
        if (fit := self._solve(np.ones(len(self.y), dtype=bool))) is None:
            return np.zeros(self.count)
        return self._by_unit(-fit.gains(self.contrasts[0]) * fit.weights * fit.residuals)

    def suspects(self) -> Iterator[Floats]:
        """Misfit, leverage, and either end of what the contrast measures and of Peña and Yohai's directions."""
        if self.units is not None or (fit := self._solve(np.ones(self.count, dtype=bool))) is None:
            return
        gains = fit.gains(self.contrasts[0])
        yield from (fit.weights * np.square(fit.residuals), gains, -gains)
        if not len(self.within):
            yield fit.hat
        with suppress(DataError):
            for direction in principal_influence_directions(self.study.X, fit.residuals).T[:DIRECTIONS]:
                yield from (direction, -direction)
