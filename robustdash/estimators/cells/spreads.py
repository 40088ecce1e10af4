"""How the size of a prediction's error changes from row to row."""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.ridge import Ridge, fit_ridge
from robustdash.estimators.cells.terms import OTHER_PENALTY, SLOPE_PENALTY, Bends, find_bends
from robustdash.estimators.cells.values import quantiles

FEWEST_ROWS = 30
CAP_LEVEL = 0.98  # larger sizes count as this one, since they may be the errors
SOFTENER = 0.7  # added to sizes of mean 1 before the logarithm, so that exact hits don't dominate
KNOT_LEVELS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
POWERS = np.array([1.0, 1.5, 2.0, 2.5])  # undo the softening
FLOORS = np.array([0.6, 0.3, 0.15])  # the share of the mean size that every row keeps
EVIDENCE = 1.5  # the gain in log likelihood, on rows left out, that a changing spread must bring
LEAST_GAIN = 0.003  # and besides so much for each row, to be worth the work
LIMIT_LEVELS = (0.01, 1.0)  # of the fitted sizes; beyond them the spread stays level
LEAST_VARIATION = 1e-9  # a sum of squares, to divide by


@dataclass(frozen=True)
class Spread:
    """A regression of the errors' sizes on the terms and on the expected value itself."""

    ridge: Ridge
    bends: Bends  # in the expected value
    limits: tuple[float, float]  # of the regression's values
    power: float
    floor: float
    mean: float

    def factors(self, terms: Floats, expected: Floats) -> Floats:
        used, coef = self.ridge.used, self.ridge.coef
        count = np.searchsorted(used, len(terms))
        own_terms = _with_expected(terms[:0], expected, self.bends)[used[count:] - len(terms)]
        return self.from_fitted(coef[:count] @ terms[used[:count]] + coef[count:] @ own_terms)

    def from_fitted(self, fitted: Floats) -> Floats:
        return self.floor + (1 - self.floor) * np.exp(self.power * np.clip(fitted, *self.limits)) / self.mean


def _with_expected(terms: Floats, expected: Floats, bends: Bends) -> Floats:
    return np.vstack([terms, np.clip(expected, bends.low, bends.high), bends.of(expected)])


def _strongest_link(terms: Floats, sizes: Floats) -> float:
    """The greatest squared correlation of the sizes with one term: a quick sign of whether a fit is worth making."""
    sizes = sizes - sizes.mean()
    variation = np.einsum("ij,ij->i", terms, terms) - terms.sum(axis=1) ** 2 / len(sizes)
    explained = (terms @ sizes) ** 2 / np.maximum(variation, LEAST_VARIATION)
    return float(explained.max() / max(float(sizes @ sizes), LEAST_VARIATION))


def fit_spread(
    sizes: Floats,
    expected: Floats,
    rows: Mask,
    products: Floats,
    terms: Floats,
    blocks: Indices,
    penalties: Floats,
    used: Indices,
    evidence: float = EVIDENCE,
) -> tuple[Spread | None, Floats]:
    """The spread, if it changes, and its factor for each row as if that were left out.

    The arguments from `rows` to `used` are those of `fit_ridge`.
    """
    n, constant = int(rows.sum()), (None, np.ones(len(sizes)))
    if n < FEWEST_ROWS or not (cap := float(quantiles(np.sort(sizes[rows]), CAP_LEVEL))) > 0:
        return constant
    sizes = np.minimum(sizes, cap)
    sizes = sizes / sizes[rows].mean()
    bends, known = find_bends(expected[rows], KNOT_LEVELS), len(terms)
    terms = _with_expected(terms, expected, bends)
    added = len(terms) - known
    candidates = np.append(used, known + np.arange(added))
    if _strongest_link(terms[candidates].compress(rows, axis=1), sizes[rows]) < 2 * LEAST_GAIN:
        return constant
    cross = (terms[known:] * rows) @ terms.T
    products = np.block([[products, cross[:, :known].T], [cross]])
    blocks = np.append(blocks, blocks.max() + 1 + np.minimum(np.arange(added), 1))
    penalties = np.append(penalties, [SLOPE_PENALTY] + [OTHER_PENALTY] * (added - 1))
    logs = np.log(sizes + SOFTENER)
    ridge = fit_ridge(products, terms, logs, rows, blocks, penalties, candidates)
    fitted = ridge.left_out(terms, logs, rows)[0]

    low, high = quantiles(np.sort(fitted[rows]), LIMIT_LEVELS).tolist()
    shapes = np.exp(POWERS[:, None] * np.clip(fitted[rows], low, high))
    means = shapes.mean(axis=1)
    factors = FLOORS[:, None, None] + (1 - FLOORS[:, None, None]) * (shapes / means[:, None])
    # The Laplace likelihood, at its best overall scale, against that of a constant spread.
    gains = -n * (np.log(factors).mean(axis=2) + np.log((sizes[rows] / factors).mean(axis=2)))
    if gains.max() < evidence + LEAST_GAIN * n:
        return constant
    floor, power = np.unravel_index(gains.argmax(), gains.shape)
    spread = Spread(ridge, bends, (low, high), POWERS[power], FLOORS[floor], means[power])
    return spread, spread.from_fitted(fitted)
