"""How responses scatter about a fit, in each family, and how surprising each one is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import LARGEST, Floats, Indices, Mask
from robustdash.estimators.models.glm import bianco_yohai_weights
from robustdash.estimators.models.laws import Family, effective_trials, expected, law_of, mean_slope
from robustdash.estimators.models.layout import Layout
from robustdash.estimators.models.spread import Covariates, Spread, fit_spread

# However far out a row is, its loss exceeds that of a row on the fit by no more than this. A normal error reaches
# it at 3.3 standard deviations.
MOST_LOSS = 5.5
# No standard deviation is taken to be below this, in a standardised response.
LEAST_SD = 1e-5
# The greatest shape of the negative binomial, and the greatest correlation between trials.
MOST_DISPERSION = {"count": 50.0, "binomial": 0.9}
# The search for the dispersion takes at most so many steps, and ends when it is off by less than this share.
DISPERSION_STEPS, SETTLED = 12, 0.002
# A predictor's variance counts for no more than this in a count or a share. It is huge for a row that is alone.
MOST_PREDICTOR_VARIANCE = 4.0


@dataclass(frozen=True, eq=False)
class Observed:
    """Some rows of a study, as a model sees them."""

    layout: Layout
    y: Floats  # A normal response comes standardised, and a binomial one as a share.
    family: Family
    weights: Floats  # each row's precision or, for the binomial family, its trials
    # The others are for normal errors. The first gives the standard deviation that rounding alone leaves near a value.
    rounding: Callable[[Floats], Floats | float] = lambda predictor: 0.0
    groups: Indices | None = None  # the groups, from 0, that have spreads of their own
    group_count: int = 1
    # The spread follows `trend`, or the fitted value if that is None, by a polynomial of this degree.
    degree: int = 0
    trend: Floats | None = None

    @cached_property
    def is_yes_or_no(self) -> bool:
        return self.family == "binomial" and bool((self.weights == 1).all())

    def floored(self, variances: Floats, predictor: Floats) -> Floats:
        """Each row's variance, given those of rows with a weight of 1."""
        return np.maximum(variances / self.weights, np.square(np.maximum(self.rounding(predictor), LEAST_SD)))

    def covariates(self, predictor: Floats) -> Covariates:
        groups = np.zeros(len(self.y), dtype=np.intp) if self.groups is None else self.groups
        trend = predictor if self.trend is None else self.trend
        return Covariates(groups, self.group_count, trend if self.degree else None, self.degree)


class Prediction(NamedTuple):
    """Each row's linear predictor as the other rows give it."""

    predictor: Floats
    variance: Floats
    precisions: Floats  # of the rows' errors, on the scale of that variance
    is_fitted: Mask  # whether the row is among those that the noise was estimated from
    with_own_row: Floats  # the predictor of the fit itself


class Assessment(NamedTuple):
    """Each row's response against its prediction."""

    deviates: Floats  # how far out it is, on the scale of the normal distribution
    freedom: Floats  # the degrees of freedom of the t statistic that the deviate came from, or infinity
    losses: Floats  # its negative log density, up to a cap
    expected: Floats
    sd: Floats  # of a response about that


def t_to_normal(t: Floats, freedom: Floats) -> Floats:
    """Wallace's (1959) approximation. Unlike the exact conversion, it neither underflows nor takes long."""
    return np.sign(t) * (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t * t / freedom))


def normal_to_t(z: Floats, freedom: float) -> Floats:
    """The inverse of `t_to_normal`."""
    exponents = np.square(z * (8 * freedom + 3) / (8 * freedom + 1)) / freedom
    return np.sign(z) * np.sqrt(freedom * np.expm1(np.minimum(exponents, 2 * np.log(LARGEST))))


class Noise(ABC):
    @abstractmethod
    def working(self, rows: Observed, predictor: Floats) -> tuple[Floats, Floats]:
        """The targets and the precisions of the next least-squares step from this linear predictor."""

    @abstractmethod
    def assess(self, rows: Observed, prediction: Prediction) -> Assessment: ...


@dataclass(frozen=True, eq=False)
class Normal(Noise):
    spread: Spread

    def working(self, rows: Observed, predictor: Floats) -> tuple[Floats, Floats]:
        return rows.y, 1 / rows.floored(self.spread.variances(rows.covariates(predictor)), predictor)

    def assess(self, rows: Observed, prediction: Prediction) -> Assessment:
        centre, inflation = prediction.predictor, 1 + prediction.variance * prediction.precisions
        own_squares = np.square(rows.y - centre) * rows.weights / inflation
        covariates = rows.covariates(prediction.with_own_row)
        variances, freedom = self.spread.without_each(covariates, own_squares, prediction.is_fitted)
        variances = rows.floored(variances, prediction.with_own_row)
        sd, freedom = np.sqrt(variances * inflation), np.maximum(freedom, 1)
        t = np.clip((rows.y - centre) / sd, -LARGEST, LARGEST)
        on_the_fit = np.log(variances * freedom) / 2 + special.betaln(freedom / 2, 0.5)
        beyond = np.log(inflation) / 2 + (freedom + 1) / 2 * np.log1p(t * t / freedom)
        losses = on_the_fit + np.minimum(beyond, MOST_LOSS)
        return Assessment(t_to_normal(t, freedom), freedom, losses, centre, sd)


@dataclass(frozen=True, eq=False)
class Counted(Noise):
    """Counts, or successes in several trials."""

    dispersion: float  # the shape of the negative binomial, or the correlation between trials
    freedom: float  # of that estimate

    def working(self, rows: Observed, predictor: Floats) -> tuple[Floats, Floats]:
        law, k = law_of(rows.family, expected(rows.family, predictor), rows.y, rows.weights, self.dispersion)
        slope = mean_slope(rows.family, law)
        step = np.clip((k - law.mean) / slope, -LARGEST, LARGEST)
        return predictor + step, slope * slope / law.variance

    def assess(self, rows: Observed, prediction: Prediction) -> Assessment:
        # Doubt about the predictor acts as further dispersion.
        doubt = np.expm1(np.clip(prediction.variance, 1e-7, MOST_PREDICTOR_VARIANCE))
        mean = expected(rows.family, prediction.predictor)
        if rows.family == "count":
            dispersion, units = (1 + self.dispersion) * (1 + doubt) - 1, np.ones(len(mean))
            law, k = law_of("count", mean * np.sqrt(1 + doubt), rows.y, units, dispersion)
        else:
            dispersion = 1 - (1 - self.dispersion) / (1 + mean * (1 - mean) * doubt)
            law, k = law_of("binomial", mean, rows.y, rows.weights, dispersion)
            units = effective_trials(rows.weights, dispersion)
        on_the_fit = (
            np.log(np.maximum(2 * np.pi / prediction.precisions * self._slopes(rows, mean) ** 2, 1)) / 2
        )
        # One success is this share of a step of the law.
        step = units / rows.weights if rows.family == "binomial" else units
        losses = np.minimum(-law.log_chance(k) - np.log(step), on_the_fit + MOST_LOSS)
        sd, freedom = np.sqrt(law.variance) / units, np.full(len(mean), self.freedom)
        return Assessment(t_to_normal(law.deviates(k), freedom), freedom, losses, mean, sd)

    @staticmethod
    def _slopes(rows: Observed, mean: Floats) -> Floats:
        """How fast the expected count, or number of successes, grows with the predictor."""
        return mean if rows.family == "count" else rows.weights * mean * (1 - mean)


def fit_dispersion(
    rows: Observed, predictor: Floats, kept: Mask, freedom: float, cap: float = np.inf
) -> Counted:
    """The dispersion at which the `kept` rows' squared Pearson residuals, each up to `cap`, sum to their `freedom`."""
    mean, y, trials = expected(rows.family, predictor[kept]), rows.y[kept], rows.weights[kept]
    law, k = law_of(rows.family, mean, y, trials)
    squares, growth = np.square(law.pearson_residuals(k)), mean if rows.family == "count" else trials - 1
    # Each variance is 1 + dispersion·growth times the family's own. Newton's method is applied to the reciprocal of
    # the sum, which is nearly linear in the dispersion.
    dispersion = 0.0
    for _ in range(DISPERSION_STEPS):
        ratios = 1 + dispersion * growth
        terms = np.minimum(squares / ratios, cap)
        total, slope = terms.sum(), terms @ (growth / ratios)
        if total <= freedom * (1 + SETTLED) or slope <= 0:
            break
        dispersion = min(dispersion + (total / freedom - 1) * total / slope, MOST_DISPERSION[rows.family])
    return Counted(dispersion, freedom)


class YesOrNo(Noise):
    """A surprising answer can't be left out, since the fit would then grow steeper without end. It is down-weighted."""

    def working(self, rows: Observed, predictor: Floats) -> tuple[Floats, Floats]:
        chance = expected("binomial", predictor)
        variance = chance * (1 - chance)
        return predictor + (rows.y - chance) / variance, variance * bianco_yohai_weights(chance)

    def assess(self, rows: Observed, prediction: Prediction) -> Assessment:
        signs, chance = 2 * rows.y - 1, expected("binomial", prediction.with_own_row)
        deviates = -signs * special.ndtri(expected("binomial", signs * prediction.with_own_row) / 2)
        losses = np.minimum(np.logaddexp(0, -signs * prediction.predictor), MOST_LOSS)
        return Assessment(deviates, np.full(len(signs), np.inf), losses, chance, np.zeros(len(signs)))


def fit_noise(rows: Observed, predictor: Floats, hat: Floats, kept: Mask) -> Noise:
    """The noise that the `kept` rows show about a fit, in which they have the leverages `hat`."""
    if rows.is_yes_or_no:
        return YesOrNo()
    if rows.family != "gaussian":
        return fit_dispersion(rows, predictor, kept, max(float((1 - hat[kept]).sum()), 1))
    squares = np.square(rows.y - predictor) * rows.weights
    return Normal(fit_spread(rows.covariates(predictor), squares, 1 - hat, kept))
