"""The standard deviation of normal errors. It may differ between groups of rows, and follow a trend.

A row's variance is the product of its group's variance and a factor from the trend.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from robustdash.estimators.arrays import SD_PER_MAD, Floats, Indices, Mask

# A trend is a polynomial in the normal scores of a covariate, which are read off these quantiles. So it needs no
# particular scale, and it levels off beyond the outermost.
SHARES = np.linspace(0.02, 0.98, 25)
NORMAL_SCORES = special.ndtri(SHARES)
# The trend changes a variance by at most this factor, either way.
WIDEST_TREND = 1000.0
TREND_STEPS = 4
# When a row is left out of the trend, its own variance keeps at least this share of its size.
LEAST_KEPT = 0.3
# The groups' common variance counts for at least and at most so many degrees of freedom in each group's.
PRIOR_FREEDOM = (1.0, 30.0)
# A rough spread is read off the sizes of the residuals at no higher a quantile than this.
HIGHEST_QUANTILE = 0.85
# A group's rough spread is pulled towards the common one, as if by this many rows.
ROUGH_PRIOR_ROWS = 3.0
# Variances stay above this, so that each has a logarithm. Responses come standardised.
LEAST_VARIANCE = 1e-12


class Covariates(NamedTuple):
    """What the spread may depend on, in each row."""

    groups: Indices  # from 0
    group_count: int
    trend: Floats | None
    degree: int  # of the polynomial


@dataclass(frozen=True, eq=False)
class Trend:
    knots: Floats  # distinct quantiles of the covariate
    scores: Floats  # the normal score of each
    coef: Floats  # of the logarithm of the factor, on the powers of the score from the first up
    centres: Floats  # the means of those powers
    root: Floats  # R, where R·R′ is the inverse of their sums of products

    def _terms(self, covariate: Floats) -> Floats:
        return _powers(np.interp(covariate, self.knots, self.scores), len(self.coef)) - self.centres

    def factors(self, covariate: Floats) -> Floats:
        return _factors(self._terms(covariate) @ self.coef)

    def leverages(self, covariate: Floats) -> Floats:
        return np.square(self._terms(covariate) @ self.root).sum(axis=1)


def _powers(scores: Floats, degree: int) -> Floats:
    return np.vander(scores, degree + 1, increasing=True)[:, 1:]


def _factors(logs: Floats) -> Floats:
    return np.exp(np.clip(logs, -np.log(WIDEST_TREND), np.log(WIDEST_TREND)))


def score_table(covariate: Floats) -> tuple[Floats, Floats]:
    """Distinct quantiles of the covariate, and their normal scores. Tied quantiles share their mean score."""
    quantiles = np.sort(covariate)[np.round(SHARES * (len(covariate) - 1)).astype(np.intp)]
    knots, places = np.unique(quantiles, return_inverse=True)
    return knots, np.bincount(places, NORMAL_SCORES) / np.bincount(places)


def _fit_trend(covariate: Floats, degree: int, squares: Floats, room: Floats, steps: int) -> Trend:
    """A gamma regression of the squared residuals, each of which has the degrees of freedom in `room`.

    It starts from least squares on their logarithms, which outliers move little, and then takes so many `steps`.
    """
    knots, scores = score_table(covariate)
    terms = _powers(np.interp(covariate, knots, scores), degree)
    centres = room @ terms / room.sum()
    terms -= centres
    # The small addition keeps a covariate with too few values from making this singular.
    root = np.linalg.inv(np.linalg.cholesky((terms.T * room) @ terms + 1e-6 * np.eye(degree))).T
    projection = root @ root.T @ (terms.T * room)
    variances = squares / room
    # A residual of nearly 0 would have a huge logarithm.
    coef = projection @ np.log(
        np.maximum(variances, max(np.sort(variances)[len(variances) // 10], LEAST_VARIANCE))
    )
    for _ in range(steps):
        ratios = variances / _factors(terms @ coef) + LEAST_VARIANCE
        coef += np.clip(projection @ (ratios / (ratios @ room / room.sum())), -1, 1)
    return Trend(knots, scores, coef, centres, root)


def _log_bias(freedom: Floats) -> Floats:
    """The mean of the logarithm of an estimated variance with these degrees of freedom, if the true one is 1."""
    half = np.maximum(freedom, 1) / 2
    return special.digamma(half) - np.log(half)


@dataclass(frozen=True, eq=False)
class Spread:
    """The groups' variances are moderated: each is pulled towards their common one, as in Smyth (2004)."""

    squares: Floats  # each group's sum of squares
    freedom: Floats  # and its degrees of freedom
    common: float = 0.0  # the mean logarithm of the groups' variances
    prior_freedom: float = 0.0
    trend: Trend | None = None

    def _moderated(self, squares: Floats, freedom: Floats) -> tuple[Floats, Floats]:
        freedom = np.maximum(freedom, 1e-9)
        variances = np.maximum(squares / freedom, LEAST_VARIANCE)
        if not self.prior_freedom:
            return variances, freedom
        total = freedom + self.prior_freedom
        logs = freedom * (np.log(variances) - _log_bias(freedom)) + self.prior_freedom * self.common
        return np.exp(logs / total + _log_bias(total)), total

    def _factors(self, rows: Covariates) -> Floats | float:
        return 1.0 if self.trend is None or rows.trend is None else self.trend.factors(rows.trend)

    def variances(self, rows: Covariates) -> Floats:
        return self._moderated(self.squares, self.freedom)[0][rows.groups] * self._factors(rows)

    def without_each(self, rows: Covariates, own_squares: Floats, is_fitted: Mask) -> tuple[Floats, Floats]:
        """Each row's variance as the other rows estimate it, and the degrees of freedom of that estimate.

        `own_squares` is what each row that `is_fitted` adds to the residual sum of squares.
        """
        factors = self._factors(rows)
        squares = self.squares[rows.groups] - np.where(is_fitted, own_squares / factors, 0)
        variances, freedom = self._moderated(squares, self.freedom[rows.groups] - is_fitted)
        variances = variances * factors
        if self.trend is None or rows.trend is None:
            return variances, freedom
        leverages = np.minimum(self.trend.leverages(rows.trend), 0.5)
        excess = np.where(is_fitted, own_squares / self.variances(rows) - 1, 0)
        kept = np.maximum(1 - leverages / (1 - leverages) * excess, LEAST_KEPT)
        return variances * kept, 1 / (1 / freedom + leverages)


def _chosen(rows: Covariates, kept: Mask) -> Covariates:
    return rows._replace(groups=rows.groups[kept], trend=None if rows.trend is None else rows.trend[kept])


def _prior(squares: Floats, freedom: Floats) -> tuple[float, float]:
    """The groups' mean log variance, and the degrees of freedom that it is worth, given how much they differ."""
    known = freedom >= 1
    if known.sum() < 2:
        return float(np.log(max(squares.sum() / freedom.sum(), LEAST_VARIANCE))), PRIOR_FREEDOM[1]
    squares, freedom = squares[known], freedom[known]
    logs = np.log(np.maximum(squares / freedom, LEAST_VARIANCE)) - _log_bias(freedom)
    beyond_chance = logs.var(ddof=1) - special.polygamma(1, freedom / 2).mean()
    # The logarithm of a variance with ν degrees of freedom has a variance of about 2/ν.
    return float(logs.mean()), float(np.clip(2 / max(beyond_chance, 1e-9), *PRIOR_FREEDOM))


def fit_spread(rows: Covariates, squares: Floats, room: Floats, kept: Mask) -> Spread:
    """The spread of the `kept` rows. `squares` are their squared residuals, and `room` is 1 less their leverage."""
    rows, squares, room, trend = _chosen(rows, kept), squares[kept], room[kept], None

    def by_group(values: Floats) -> np.ndarray:
        return np.bincount(rows.groups, values, rows.group_count)

    if rows.trend is not None:
        of_group = by_group(squares)[rows.groups] / by_group(room)[rows.groups] + LEAST_VARIANCE
        trend = _fit_trend(rows.trend, rows.degree, squares / of_group, room, TREND_STEPS)
        squares = squares / trend.factors(rows.trend)
    sums = by_group(squares), by_group(room)
    return Spread(*sums, *_prior(*sums), trend) if rows.group_count > 1 else Spread(*sums, trend=trend)


def _group_quantiles(values: Floats, groups: Indices, sizes: Indices, share: float) -> Floats:
    if len(sizes) == 1:
        place = int(share * (len(values) - 1) + 0.5)
        return np.partition(values, place)[[place]]
    places = np.cumsum(sizes) - sizes + np.round(share * np.maximum(sizes - 1, 0)).astype(np.intp)
    return values[np.lexsort((values, groups))][np.minimum(places, len(values) - 1)]


def rough_variances(rows: Covariates, residuals: Floats, kept: Mask, coefficients: int) -> Floats:
    """Every row's variance, from the median size of the `kept` residuals. Outliers among those do little harm.

    A resistant fit passes through about as many rows as it has `coefficients`, so that many of the least are ignored.
    """
    own, squares, factors = _chosen(rows, kept), np.square(residuals[kept]), np.ones(len(kept))
    if own.trend is not None and rows.trend is not None:
        factors = _fit_trend(own.trend, rows.degree, squares, np.ones(len(squares)), 0).factors(rows.trend)
    share = min((1 + coefficients / len(squares)) / 2, HIGHEST_QUANTILE)
    sizes = np.bincount(own.groups, minlength=rows.group_count)
    variances = SD_PER_MAD**2 * _group_quantiles(squares / factors[kept], own.groups, sizes, share)
    logs = np.log(np.maximum(variances, LEAST_VARIANCE))
    logs += (np.median(logs[sizes > 0]) - logs) * ROUGH_PRIOR_ROWS / (sizes + ROUGH_PRIOR_ROWS)
    return np.exp(logs)[rows.groups] * factors
