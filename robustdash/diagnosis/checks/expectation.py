"""What the rest of a row says of its value in one column.

The checks run before any fit, and need only a rough answer. It comes from least squares on a few *terms*: other
columns, their logarithms, and the levels of categories. They are chosen by forward selection, in the table's sample.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ROWS, MOST_COLUMNS_PAIRED
from robustdash.diagnosis.plan.roles import MAX_LEVELS
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import SAME, TINY, centre_and_spread, ordered

# Each term needs this many rows, and so does a level to be a term.
ROWS_PER_TERM = 6
MOST_TERMS = 12
# A value that lies more spreads than this from its column's centre predicts nothing, and is not fitted.
WILD = 8.0

Rows = Indices | slice


def on_scale(values: Floats, logged: bool) -> Floats:
    """The values or their logarithms. One that has no logarithm becomes missing."""
    return np.log(np.where(values > 0, values, np.nan)) if logged else values


@dataclass(frozen=True)
class Term:
    """A column in standard units, or the indicator of one of its levels."""

    column: str
    logged: bool = False
    centre: float = 0.0
    spread: float = 1.0
    level: str | None = None

    def of(self, table: CheckedTable, rows: Rows) -> Floats:
        """Its values in these rows. They are missing where they are wild, and in a batch that lacks the column."""
        if self.level is not None and self.column in table.frame:
            return table.has_level(self.column, self.level, rows).astype(float)
        if not table.has_columns((self.column,), ()):
            return np.full(len(table.rows[rows]), np.nan)
        values = (on_scale(table[self.column][rows], self.logged) - self.centre) / self.spread
        return np.where(np.abs(values) < WILD, values, np.nan)


class Prediction(NamedTuple):
    """Some rows' values in one column, and what the rest of each row says of them."""

    values: Floats  # as they are in the table
    expected: Floats  # on the expectation's scale
    widths: Floats  # how many times as wide each row's error is, for want of some terms

    def take(self, rows: Mask) -> "Prediction":
        return Prediction(*(each[rows] for each in self))


@dataclass(frozen=True, eq=False)
class Expectation:
    """A linear prediction of one column, or of its logarithm. It serves the rows of any table."""

    name: str
    logged: bool
    terms: tuple[Term, ...]
    # These two are of the terms and then the column, so a row can be predicted from whichever terms it has.
    means: Floats
    covariance: Floats

    def _given(self, present: Mask) -> tuple[Floats, Floats]:
        """For each set of terms that are present: their slopes, and the share of the variance that they leave."""
        identity, with_column = np.eye(len(self.terms)), self.covariance[:-1, -1] * present
        among = np.where(present[:, None] & present[..., None], self.covariance[:-1, :-1], identity)
        slopes = np.linalg.solve(among + TINY * identity, with_column[..., None])[..., 0]
        return slopes.astype(float), np.maximum(
            1 - (slopes * with_column).sum(axis=1) / self.covariance[-1, -1], TINY
        )

    @property
    def spread(self) -> float:
        """The column's standard deviation."""
        return float(np.sqrt(self.covariance[-1, -1]))

    @cached_property
    def unexplained(self) -> float:
        """The share of that which the terms leave."""
        return float(np.sqrt(self._given(np.ones((1, len(self.terms)), dtype=bool))[1][0]))

    @property
    def is_close(self) -> bool:
        """Whether the other columns say most of what there is to say about this one."""
        return self.unexplained < 1 / 2

    def predict(self, values: Floats, terms: Floats) -> Prediction:
        """The prediction for some rows, given the column's values and those of the terms."""
        is_present, bits = ~np.isnan(terms), 2 ** np.arange(len(terms))
        pattern_of_row, patterns = pd.factorize(bits @ is_present)
        slopes, left = self._given((patterns[:, None] & bits) > 0)
        offsets = np.where(is_present, terms - self.means[:-1, None], 0)
        expected = self.means[-1] + np.einsum("ij,ji->i", slopes[pattern_of_row], offsets)
        return Prediction(values, expected, np.fmax(np.sqrt(left) / self.unexplained, 1)[pattern_of_row])

    def in_table(self, table: CheckedTable) -> Prediction:
        terms = [each.of(table, slice(None)) for each in self.terms]
        return self.predict(table[self.name], np.reshape(terms, (len(terms), len(table.rows))))


class Fit(NamedTuple):
    expectation: Expectation
    in_sample: Prediction

    @property
    def errors(self) -> Floats:
        """Those in the sample. They are missing in the rows that lack a term which matters."""
        values, expected, widths = self.in_sample
        return np.where(widths < np.sqrt(2), on_scale(values, self.expectation.logged) - expected, np.nan)


def _terms_of(table: CheckedTable) -> list[Term]:
    if len(table.numeric) > MOST_COLUMNS_PAIRED:
        return []
    terms = []
    for name in sorted(table.numeric):
        values = ordered(table[name][table.sample])
        if len(values) >= FEWEST_ROWS and values[0] < values[-1]:
            terms.append(Term(name, False, *centre_and_spread(values)))
            terms += [Term(name, True, *centre_and_spread(np.log(values)))] if values[0] > 0 else []
    for each in (each for each in table.categories if len(each.levels) <= MAX_LEVELS):
        sizes = np.bincount(each.codes[table.sample])
        levels = sorted(each.levels[k] for k in np.flatnonzero(sizes >= ROWS_PER_TERM))
        terms += [Term(each.name, level=level) for level in levels]
    return terms


class Predictors:
    """The terms that a table offers, as its cells stand now. Every mask here is over the table's sample."""

    def __init__(self, table: CheckedTable) -> None:
        self.table, self.terms = table, _terms_of(table)
        self.values = np.reshape(
            [each.of(table, table.sample) for each in self.terms], (-1, len(table.sample))
        )
        self.present = ~np.isnan(self.values)
        # For choosing terms it is enough to impute each one's centre.
        self.imputed = np.where(self.present, self.values, 0)
        self.products = self.imputed @ self.imputed.T

    def _chosen(self, y: Floats, fitted: Mask, allowed: Mask) -> list[int]:
        """Choose terms for as long as the next one lowers the BIC by more than the best of so many would by chance."""
        count, chosen, complete = int(fitted.sum()), list[int](), fitted
        y, others = np.where(fitted, y - y[fitted].mean(), 0), self.imputed[:, ~fitted]
        sums = self.imputed @ fitted
        # These are the sums of products in the fitted rows, of what the chosen terms leave unexplained.
        products = self.products - others @ others.T - np.outer(sums, sums) / count
        with_y, squares = self.imputed @ y, y @ y
        while allowed.any() and len(chosen) < min(MOST_TERMS, count // ROWS_PER_TERM):
            sizes = products.diagonal()
            gains = np.where(allowed & (sizes > SAME * count), with_y**2 / sizes, 0)
            best = int(gains.argmax())
            if not count * gains[best] > np.log(count * len(self.terms)) * max(
                squares - gains[best], TINY * (y @ y)
            ):
                break
            allowed[best] = False
            if 2 * np.count_nonzero(still_complete := complete & self.present[best]) >= count:
                slopes = products[best] / sizes[best]
                with_y, squares = with_y - slopes * with_y[best], squares - gains[best]
                products = products - np.outer(slopes, products[best])
                chosen, complete = [*chosen, best], still_complete
        return chosen

    def fit(self, name: str, logged: bool, usual: Mask, without: Container[str] = ()) -> Fit | None:
        """Fit a column's `usual` cells, using none of the columns in `without`. Too few cells give None."""
        values = self.table[name][self.table.sample]
        y = on_scale(values, logged)
        if len(known := ordered(y[usual])) < FEWEST_ROWS:
            return None
        centre, spread = centre_and_spread(known)
        fitted = usual & (np.abs(y - centre) < WILD * spread)
        if not (fitted.any() and 0 < np.var(y[fitted]) < np.inf):
            return None
        allowed = np.array([each.column != name and each.column not in without for each in self.terms], bool)
        chosen = self._chosen(y, fitted, allowed)
        data = np.vstack([self.values[chosen], y])[:, fitted & self.present[chosen].all(axis=0)]
        if data.shape[1] < 2 or not data[-1].var():
            return None
        terms = tuple(self.terms[k] for k in chosen)
        expectation = Expectation(name, logged, terms, data.mean(axis=1), np.atleast_2d(np.cov(data)))
        return Fit(expectation, expectation.predict(values, self.values[chosen]))
