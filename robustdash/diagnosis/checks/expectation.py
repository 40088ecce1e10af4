"""What the rest of a row says of its value in one column.

The checks run before any fit, and need only a rough answer. It comes from least squares on a few *terms*: other
columns, their logarithms, and the levels of categories. They are chosen by forward selection, in the table's sample.
"""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from robustdash.diagnosis.checks.table import CheckedTable
from robustdash.diagnosis.checks.thresholds import FEWEST_ROWS, MOST_COLUMNS_PAIRED
from robustdash.diagnosis.plan.roles import MAX_LEVELS
from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import SAME, centre_and_spread, ordered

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


@dataclass(frozen=True, eq=False)
class Expectation:
    """A linear prediction of one column, or of its logarithm. It serves the rows of any table."""

    logged: bool
    terms: tuple[Term, ...]
    # These two are of the terms and then the column, so a row can be predicted from whichever terms it has.
    means: Floats
    covariance: Floats

    def _given(self, present: Mask) -> tuple[Floats, float]:
        """The slopes of the terms that are present, and the variance that they leave."""
        own = np.flatnonzero(present)
        with_column = self.covariance[own, -1]
        slopes = (
            np.linalg.lstsq(self.covariance[np.ix_(own, own)], with_column)[0] if len(own) else with_column
        )
        return slopes, float(self.covariance[-1, -1] - slopes @ with_column)

    @property
    def spread(self) -> float:
        """The column's standard deviation."""
        return float(np.sqrt(self.covariance[-1, -1]))

    @property
    def unexplained(self) -> float:
        """The share of the column's standard deviation that the terms leave."""
        left = self._given(np.ones(len(self.terms), dtype=bool))[1]
        return float(np.sqrt(max(left / self.covariance[-1, -1], SAME)))

    @property
    def is_close(self) -> bool:
        """Whether the other columns say most of what there is to say about this one."""
        return self.unexplained < 1 / 2

    def predict(self, table: CheckedTable, rows: Rows) -> tuple[Floats, Floats]:
        """Each row's expected value, and how many times as wide its error is for want of some terms."""
        count = len(table.rows[rows])
        offsets = (
            np.reshape([each.of(table, rows) for each in self.terms], (-1, count)) - self.means[:-1, None]
        )
        bits = 2 ** np.arange(len(self.terms))
        patterns = bits @ ~np.isnan(offsets)
        expected, variances = np.full(count, self.means[-1]), np.empty(count)
        for pattern in np.flatnonzero(np.bincount(patterns)):
            alike, present = patterns == pattern, (pattern & bits) > 0
            slopes, variances[alike] = self._given(present)
            expected[alike] += slopes @ offsets[present][:, alike]
        least = self.unexplained**2 * self.covariance[-1, -1]
        return expected, np.sqrt(np.fmax(variances / least, 1))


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
        self.squares = self.imputed**2

    def _chosen(self, y: Floats, fitted: Mask, allowed: Mask) -> list[int]:
        """Choose terms for as long as the next one lowers the BIC by more than the best of so many would by chance."""
        count, chosen, complete = int(fitted.sum()), list[int](), fitted
        directions = [fitted / np.sqrt(count)]  # orthonormal, and they span the chosen terms
        errors = np.where(fitted, y - y[fitted].mean(), 0)
        sizes = self.squares @ fitted - (self.imputed @ directions[0]) ** 2
        while allowed.any() and len(chosen) < min(MOST_TERMS, count // ROWS_PER_TERM):
            gains = np.where(allowed & (sizes > SAME * count), (self.imputed @ errors) ** 2 / sizes, 0)
            best = int(gains.argmax())
            if not count * gains[best] > np.log(count * len(self.terms)) * (errors @ errors - gains[best]):
                break
            allowed[best] = False
            if 2 * (complete & self.present[best]).sum() < count:  # Most rows must have every term.
                continue
            direction = self.imputed[best] * fitted
            direction -= np.dot(directions, direction) @ directions
            directions.append(direction / np.linalg.norm(direction))
            errors -= (errors @ directions[-1]) * directions[-1]
            sizes -= (self.imputed @ directions[-1]) ** 2
            chosen, complete = [*chosen, best], complete & self.present[best]
        return chosen

    def fit(self, name: str, logged: bool, usual: Mask, without: Container[str] = ()) -> Expectation | None:
        """Fit a column's `usual` cells, using none of the columns in `without`. Too few cells give None."""
        y = on_scale(self.table[name][self.table.sample], logged)
        if len(known := ordered(y[usual])) < FEWEST_ROWS:
            return None
        centre, spread = centre_and_spread(known)
        fitted = usual & (np.abs(y - centre) < WILD * spread)
        if not (fitted.any() and 0 < np.var(y[fitted]) < np.inf):
            return None
        allowed = np.array([each.column != name and each.column not in without for each in self.terms], bool)
        chosen = self._chosen(y, fitted, allowed)
        data = np.vstack([self.values[chosen], y])[:, fitted & self.present[chosen].all(axis=0)]
        terms = tuple(self.terms[k] for k in chosen)
        return Expectation(logged, terms, data.mean(axis=1), np.atleast_2d(np.cov(data)))
