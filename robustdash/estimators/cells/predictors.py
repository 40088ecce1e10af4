"""Each column predicted from the rest of its row, with the standard deviation of that prediction.

A column's *curve* is its own ridge regression, which may have splines. Where a table is too wide or too short
for curves, the normal fit predicts every column.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask, median
from robustdash.estimators.cells.margins import shrunk_log_spreads
from robustdash.estimators.cells.normal_fit import Imputed, NormalFit
from robustdash.estimators.cells.ridge import (
    NO_COLUMN,
    Ridge,
    RidgeProblem,
    Spread,
    Terms,
    fit_ridge,
    fit_spread,
)
from robustdash.estimators.cells.tails import anchored_spread
from robustdash.estimators.cells.values import TINY
from robustdash.progress import steps

# Each column gets a curve only in a table with at most MOST_CURVED columns, and at least
# CURVE_ROWS_PER_COLUMN rows for each. Other tables are predicted by the normal fit alone.
MOST_CURVED, CURVE_ROWS_PER_COLUMN = 40, 3
# In one curve, at most this many of the other columns may have splines or slopes by population.
MOST_SPLINES = 8
# A column predicts another only if it has a value in this share of the other's rows.
LEAST_TOGETHER = 0.1
# When populations' spreads are compared, errors are capped at GROUP_CAP times this quantile of their sizes.
GROUP_CAP, GROUP_CAP_QUANTILE = 4, 0.7
# The spread of a column's errors is at least this share of the column's own spread.
LEAST_ERROR_SPREAD = 1e-7


@dataclass(frozen=True)
class StandardisedRows:
    """Standardised rows, and which of their cells may be used."""

    values: Floats
    indicators: Floats  # 0 or 1, for each level that predicts
    groups: Indices
    group_count: int
    absent: Mask  # missing cells, cells known to be wrong, and cells that are far out on their own
    hidden: Mask  # the absent cells, and those that are far from their predictions

    def __getitem__(self, rows: Indices) -> "StandardisedRows":
        by_row = ("values", "indicators", "groups", "absent", "hidden")
        return replace(self, **{name: getattr(self, name).take(rows, axis=-1) for name in by_row})


@dataclass(frozen=True)
class Curve:
    """One column's regression on the terms."""

    ridge: Ridge
    spread: Spread | None
    reliance: Floats  # for each other column, the variance of its part in the prediction over its own

    def without_terms(self, unused: Indices) -> "Curve":
        spread = self.spread and replace(self.spread, ridge=self.spread.ridge.without_terms(unused))
        return Curve(self.ridge.without_terms(unused), spread, self.reliance)


@dataclass(frozen=True)
class Predictors:
    """Predicts every column of new rows, in standardised units."""

    normal_fit: NormalFit
    terms: Terms
    curves: list[Curve]  # one for each column, or none if the normal fit predicts
    error_spreads: Floats  # the anchored spread of the errors, columns by populations

    @cached_property
    def _splined(self) -> Mask:
        """The columns whose splines some curve uses. For new rows, the other splines are never worked out."""
        ridges = [curve.ridge for curve in self.curves]
        ridges += [curve.spread.ridge for curve in self.curves if curve.spread]
        used = np.concatenate([ridge.used for ridge in ridges])
        used = used[used < len(self.terms.blocks)]
        return np.isin(np.arange(len(self.curves)), self.terms.sources[used[self.terms.is_spline[used]]])

    @cached_property
    def _short_curves(self) -> list[Curve]:
        """The curves, renumbered for a list of terms that has splines only in the `_splined` columns."""
        left_out = np.flatnonzero(~self.terms.kept_with(self._splined))
        return [curve.without_terms(left_out) for curve in self.curves]

    @cached_property
    def _coef(self) -> Floats:
        """All curves' coefficients as one matrix, so that one product predicts every column."""
        coef = np.zeros((len(self.curves), np.count_nonzero(self.terms.kept_with(self._splined))))
        for row, curve in zip(coef, self._short_curves, strict=True):
            row[curve.ridge.used] = curve.ridge.coef
        return coef

    def _from_curves(self, terms: Floats, groups: Indices) -> tuple[Floats, Floats]:
        expected = self._coef @ terms
        spreads = self.error_spreads
        sd = spreads[:, groups] if spreads.shape[1] > 1 else spreads.repeat(len(groups), axis=1)
        for j, curve in enumerate(self._short_curves):
            if curve.spread:
                sd[j] *= curve.spread.factors(terms, expected[j])
        return expected, sd

    def roughly(self, values: Floats, indicators: Floats, groups: Indices) -> tuple[Floats, Floats]:
        """A quick `predict` for rows with no hidden cell. Its sds leave out the fit's own error."""
        if not self.curves:
            return self.normal_fit.predict(values, indicators, own=False)[0], self.error_spreads[:, groups]
        return self._from_curves(self.terms.of(values, indicators, self._splined), groups)

    def predict(self, rows: StandardisedRows) -> tuple[Floats, Floats]:
        """Expected values and their standard deviations, for new rows."""
        imputed = self.normal_fit.impute(rows.values, rows.indicators, rows.hidden)
        if self.curves:
            terms = self.terms.of(imputed.values, rows.indicators, self._splined)
            expected, sd = self._from_curves(terms, rows.groups)
            leverage = np.array([curve.ridge.leverage(terms) for curve in self._short_curves])
        else:
            expected, leverage = self.normal_fit.predict(imputed.values, rows.indicators, own=False)
            sd = self.error_spreads[:, rows.groups]
        extra = _variance_from_hidden_cells(self.curves, imputed)
        expected += imputed.shift
        variance = sd**2
        variance *= 1 + leverage
        variance += extra
        return expected, np.sqrt(variance, out=variance)


def _variance_from_hidden_cells(curves: list[Curve], imputed: Imputed) -> Floats:
    """The variance that a prediction gains where it rests on imputed cells."""
    if not curves:
        return imputed.variance
    return np.maximum(imputed.variance, np.array([curve.reliance for curve in curves]) @ imputed.unknown)


def _error_spreads(sizes: Floats, groups: Indices, count: int, varying_share: float = 1.0) -> Floats:
    """The anchored spread of one column's errors, in each of `count` populations."""
    factors = np.ones(count)
    if count > 1:
        rows, logs = np.bincount(groups, minlength=count), np.zeros(count)
        for group in np.flatnonzero(rows):
            own = sizes[groups == group]
            capped = np.minimum(own, GROUP_CAP * np.quantile(own, GROUP_CAP_QUANTILE))
            logs[group] = np.log(capped.mean() + LEAST_ERROR_SPREAD)
        factors = np.exp(shrunk_log_spreads(logs - np.median(logs[groups]), rows))
    return np.maximum(factors * anchored_spread(sizes / factors[groups], varying_share), LEAST_ERROR_SPREAD)


def _candidates(terms: Terms, column: int, promise: Floats) -> Indices:
    """The terms that may predict `column`: the levels, and the terms of the other columns.

    Splines and slopes by population are offered only for the MOST_SPLINES columns with the most `promise`.
    """
    is_optional = (terms.sources != NO_COLUMN) & (terms.blocks > len(terms.splines))
    best = np.zeros(len(terms.splines))
    np.maximum.at(best, terms.sources[is_optional], promise[is_optional])
    best[column] = -1
    splined = np.isin(terms.sources, np.argsort(-best)[:MOST_SPLINES])
    return np.flatnonzero((terms.sources != column) & (splined | ~is_optional))


def _in_rows(rows: Mask, problem: RidgeProblem) -> RidgeProblem:
    """A problem of all rows, restricted to these. It is quickest to take the few others out of the products."""
    others = problem.terms[:, ~rows]
    return problem._replace(rows=rows, products=problem.products - others @ others.T)


def _reliance(ridge: Ridge, terms: Terms, products: Floats, n: int) -> Floats:
    """For each column, the variance of its part in the prediction, over its own variance."""
    p = len(terms.splines)
    covariance = products / n - np.outer(products[0], products[0]) / n**2
    parts = (terms.sources[ridge.used] == np.arange(p)[:, None]) * ridge.coef
    variances = np.einsum("ij,ij->i", parts @ covariance[ridge.used][:, ridge.used], parts)
    return np.maximum(variances, 0) / np.maximum(covariance.diagonal()[1 : 1 + p], TINY)


def _fit_curve(
    j: int, sample: StandardisedRows, terms: Terms, problem: RidgeProblem
) -> tuple[Curve, Floats, Floats]:
    """Column j's curve, and each row's expected value and relative standard deviation, as if left out."""
    y, trusted, present = sample.values[j], ~sample.hidden[j], ~sample.absent[j]
    ridge = fit_ridge(_in_rows(trusted, problem), y)
    expected, leverage = ridge.left_out(problem.terms, y, trusted)
    sizes = np.where(present, np.abs(y - expected), 0) / np.sqrt(1 + leverage)
    if sample.group_count > 1:
        sizes /= _error_spreads(sizes[present], sample.groups[present], sample.group_count)[sample.groups]
    spread, factors = fit_spread(sizes, expected, _in_rows(present, problem))
    reliance = _reliance(ridge, terms, problem.products, len(y))
    return Curve(ridge, spread, reliance), expected, factors * np.sqrt(1 + leverage)


def _promise(design: Floats, products: Floats, residuals: Floats) -> Floats:
    """How much of each column's residuals from the normal fit each term explains, less its straight part."""
    p = len(residuals)
    # The columns may be collinear, so tiny singular values count as 0.
    straight = np.linalg.lstsq(products[: p + 1, : p + 1], products[: p + 1], rcond=1e-10)[0]
    lengths = products.diagonal() - np.einsum("ij,ij->j", products[: p + 1], straight)
    along = residuals @ design.T
    # A term that is nearly straight has next to no length left, so the divisor gets a floor.
    return (along - along[:, : p + 1] @ straight) ** 2 / np.maximum(lengths, 1e-6 * products[0, 0])


def fit_predictors(
    sample: StandardisedRows, normal_fit: NormalFit, terms: Terms, varying_shares: Floats, curved: bool
) -> tuple[Predictors, Floats, Floats]:
    """The predictors, and the expected values and standard deviations of the sample's rows, each left out.

    `varying_shares` is each column's share of values that are not on a point mass.
    Unless `curved`, only the normal fit predicts.
    """
    (p, n), group_count = sample.values.shape, sample.group_count
    imputed = normal_fit.impute(sample.values, sample.indicators, sample.hidden)
    expected, leverage = normal_fit.predict(imputed.values, sample.indicators, own=True)
    relative, curves = np.sqrt(1 + leverage), []
    if curved and p <= min(MOST_CURVED, n / CURVE_ROWS_PER_COLUMN):
        design = terms.of(imputed.values, sample.indicators)
        products = design @ design.T
        promise = _promise(design, products, imputed.values - expected)
        together = ~sample.absent @ (~sample.absent).T.astype(float)
        for j in steps(range(p), "Predicting each column"):
            offered = _candidates(terms, j, promise[j])
            # A column that is hardly ever seen beside this one is imputed from it, and would seem to predict it.
            strangers = np.flatnonzero(together[j] < LEAST_TOGETHER * together[j, j])
            offered = offered[~np.isin(terms.sources[offered], strangers)]
            problem = RidgeProblem(design, np.ones(n, bool), products, terms.blocks, terms.penalties, offered)
            curve, expected[j], relative[j] = _fit_curve(j, sample, terms, problem)
            curves.append(curve)
    expected += imputed.shift
    extra, error_spreads = _variance_from_hidden_cells(curves, imputed), np.empty((p, group_count))
    for j, present in enumerate(~sample.absent):
        sizes = np.abs(sample.values[j] - expected[j]) / relative[j]
        # The variance from imputed cells is added below. So that it isn't counted twice, the spread is taken
        # from the rows that have little of it, if they are at least half.
        usual = median(sizes[present]) ** 2
        clear = present & (extra[j] <= usual * relative[j] ** 2)
        clear = clear if 2 * clear.sum() >= present.sum() else present
        error_spreads[j] = _error_spreads(sizes[clear], sample.groups[clear], group_count, varying_shares[j])
    sd = np.sqrt((error_spreads[:, sample.groups] * relative) ** 2 + extra)
    return Predictors(normal_fit, terms, curves, error_spreads), expected, sd
