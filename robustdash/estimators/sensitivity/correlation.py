"""Pearson's correlation, and Spearman's as its robust counterpart.

With subjects, the rows are pooled, and the error of Fisher's z comes from leaving each subject out in turn.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats, Indices, Mask, ranks, robust_spread
from robustdash.estimators.models.study import sums_by
from robustdash.estimators.sensitivity.inference import (
    LEVEL,
    Estimate,
    Forecast,
    Refit,
    Refittable,
    clustered_variances,
    t_test,
)

# Fisher's z varies this many times as much for Spearman's correlation (Fieller, Hartley and Pearson 1957).
RANK_VARIANCE = 1.06
# A column doesn't vary if its variation is below this share of its sum of squares.
ROUNDING = 1e-12
# A refit makes about so many passes over the rows.
PASSES = 10
# A derivative is taken over this share of a sum.
NUDGE = 1e-6


def _products(x: Floats, y: Floats) -> Floats:
    """What each row adds to the six sums from which a correlation comes: sums by rows."""
    x, y = ((each - centre) / (spread or 1) for each in (x, y) for centre, spread, _ in [robust_spread(each)])
    return np.array([np.ones(len(x)), x, y, x * x, y * y, x * y])


def _from_sums(sums: Floats) -> Floats:
    n, x, y, xx, yy, xy = sums
    of_x, of_y = xx - x * x / n, yy - y * y / n
    varies = (of_x > ROUNDING * xx) & (of_y > ROUNDING * yy)
    return np.where(varies, np.clip((xy - x * y / n) / np.sqrt(of_x) / np.sqrt(of_y), -1, 1), np.nan)


def _t(r: Floats, n: Floats) -> Floats:
    return r * np.sqrt((n - 2) / (1 - r * r))


def _independent_test(sums: Floats, variance: float = 1.0) -> Estimate:
    """The t test, with Fisher's interval, as R's `cor.test` has them."""
    r, n = _from_sums(sums), sums[0]
    if n < 4 or np.isnan(r):
        return Estimate()
    if 1 - abs(r) < ROUNDING:  # One column is a function of the other.
        return Estimate(float(r))
    margin, t = -special.ndtri(LEVEL / 2) * np.sqrt(variance / (n - 3)), float(_t(r, n))
    low, high = np.tanh(np.arctanh(r) + np.array([-margin, margin])).tolist()
    return Estimate(float(r), low, high, float(2 * special.stdtr(n - 2, -abs(t))), t, float(n - 2))


def _jackknife(by_subject: Floats) -> tuple[Estimate, Floats]:
    """The test, from each subject's sums, and the deviations of z without each subject."""
    sums, present = by_subject.sum(axis=1), by_subject[0] > 0
    count, without = present.sum(), np.arctanh(_from_sums(sums[:, None] - by_subject))
    deviations = np.where(present, without - without @ present / count, 0)
    error = np.sqrt(deviations @ deviations * (count - 1) / count)
    of_z = t_test(float(np.arctanh(_from_sums(sums))), error, count - 1.0)
    low, high = np.tanh([of_z.low, of_z.high]).tolist()
    return of_z._replace(value=float(_from_sums(sums)), low=low, high=high), deviations


def _slopes(by_subject: Floats, deviations: Floats) -> Floats:
    """How fast the logarithm of the jackknife's variance grows with each sum, through all the subjects' deviations."""
    sums = by_subject.sum(axis=1)
    without, nudges = sums[:, None] - by_subject, NUDGE * (np.abs(sums) + sums[0])
    nudged = np.arctanh(_from_sums(without[:, None] + np.diag(nudges)[:, :, None]))
    return 2 * (nudged - np.arctanh(_from_sums(without))) @ deviations / nudges / (deviations @ deviations)


@np.errstate(all="ignore")
def correlation_test(x: Floats, y: Floats, subjects: Indices | None, of_ranks: bool = False) -> Estimate:
    products = _products(*ranks(np.array([x, y]))) if of_ranks else _products(x, y)
    if subjects is None:
        return _independent_test(products.sum(axis=1), RANK_VARIANCE if of_ranks else 1.0)
    return _jackknife(sums_by(subjects, products.T).T)[0]


class RefittableCorrelation(Refittable):
    def __init__(self, x: Floats, y: Floats, subjects: Indices | None, by_subject: bool) -> None:
        super().__init__(len(x), subjects, by_subject)
        self.products = _products(x, y)
        self.of_units = self.products if self.units is None else sums_by(self.units, self.products.T).T
        self.cost, self.forecasts_exactly = PASSES * len(x) * (1 if subjects is None else 2), subjects is None

    def refit(self, kept: Mask) -> Refit:
        sums = self.of_units @ kept
        if self.subjects is None:
            estimate = _independent_test(sums)
        else:
            by_subject = sums_by(self.subjects, (self.products * self.rows_of(kept)).T).T
            estimate, deviations = _jackknife(by_subject)

        def forecast() -> Forecast:
            new_sums = sums[:, None] + np.where(kept, -1, 1) * self.of_units
            r = _from_sums(new_sums)
            if self.subjects is None:
                return Forecast(r, _t(r, new_sums[0]))
            z, codes = np.arctanh(r), self.subjects if self.units is None else np.arange(self.count)
            variances = clustered_variances(deviations, codes, np.arctanh(estimate.value) - z)
            variances *= np.exp(_slopes(by_subject, deviations) @ (new_sums - sums[:, None]))
            error = np.arctanh(estimate.value) / estimate.t
            return Forecast(r, z / error / np.sqrt(variances / (deviations @ deviations)))

        return Refit(estimate, forecast)

    def suspects(self) -> Iterator[Floats]:
        """Rows hide one another at the ends of either column."""
        for means in self.of_units[1:3] / self.of_units[0]:
            yield from (means, -means)
