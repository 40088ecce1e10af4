"""Ridge regression in which each block of terms finds its own penalty, and useless blocks drop out.

The penalties follow MacKay's (1992) updates, which maximise the marginal likelihood.
"""

from dataclasses import dataclass

import numpy as np

from robustdash.estimators.arrays import Floats, Indices, Mask
from robustdash.estimators.cells.values import TINY

PENALTY_ROUNDS = 5
PENALTY_RANGE = (1e-4, 1e6)
# A block is dropped if the data gives it fewer effective degrees of freedom than this.
LEAST_FREEDOM = 0.2
# A block of several terms is also dropped if it explains less than this share of the errors' variance.
LEAST_BLOCK_GAIN = 0.004
# Leaving a row out divides its residual by 1 − leverage, so the leverage is capped.
MOST_RIDGE_LEVERAGE = 0.98
# The diagonal is raised by this share, so that collinear terms can be inverted.
JITTER = 1e-11
# Where a category fixes a column exactly, a smaller variance would let rounding error choose among the terms.
LEAST_VARIANCE = 1e-5
# Added to a block's degrees of freedom in the update, so that an unused block gets a large penalty, not 0 /
# 0.
FREEDOM_GUARD = 1e-3


@dataclass(frozen=True)
class Ridge:
    used: Indices  # the terms that remain
    coef: Floats
    inverse: Floats  # the inverse of their penalised sums of products

    def without_terms(self, unused: Indices) -> "Ridge":
        """The same regression, with its terms renumbered for a list that lacks the sorted, `unused` ones."""
        return Ridge(self.used - np.searchsorted(unused, self.used), self.coef, self.inverse)

    def predict(self, terms: Floats) -> Floats:
        return self.coef @ terms[self.used]

    def leverage(self, terms: Floats) -> Floats:
        terms = terms[self.used]
        return np.maximum(np.einsum("ij,ij->j", self.inverse @ terms, terms), 0)

    def left_out(self, terms: Floats, y: Floats, fitted: Mask) -> tuple[Floats, Floats]:
        """Predictions and leverages as if each of the `fitted` rows had been left out in turn."""
        expected, leverage = self.predict(terms), self.leverage(terms)
        rest = np.where(fitted, 1 - np.minimum(leverage, MOST_RIDGE_LEVERAGE), 1)
        return expected - np.where(fitted, y - expected, 0) * (1 / rest - 1), leverage / rest


def _inverse(products: Floats, penalties: Floats) -> Floats:
    """The inverse of `products` + diag(`penalties`), which is scaled to a unit diagonal for accuracy."""
    lengths = np.sqrt(products.diagonal() * (1 + JITTER) + penalties)
    sizes = lengths * lengths[:, None]
    scaled = products / sizes
    scaled.flat[:: len(scaled) + 1] = 1
    return np.linalg.inv(scaled) / sizes


def _gains(coef: Floats, inverse: Floats, blocks: Indices) -> Floats:
    """For each term, how much its block lowers the sum of squares; infinite for a term that is alone."""
    gains = np.full(len(coef), np.inf)
    for block in np.flatnonzero(np.bincount(blocks) > 1):
        members = np.flatnonzero(blocks == block)
        own = coef[members]
        gains[members] = own @ _inverse(inverse[members][:, members], np.zeros(len(own))) @ own
    return gains


def fit_ridge(
    products: Floats, terms: Floats, y: Floats, rows: Mask, blocks: Indices, penalties: Floats, used: Indices
) -> Ridge:
    """Regress `y` on the `used` terms, in the given rows.

    `products` are the terms' sums of products in those rows. Block 0 is the intercept, and `penalties`
    has a first guess for each term.
    """
    y, n = np.where(rows, y, 0), int(rows.sum())
    with_y, total, penalties = terms @ y, float(y @ y), penalties[used]
    for _ in range(PENALTY_ROUNDS):
        gram, block = products[used][:, used], blocks[used]
        inverse = _inverse(gram, penalties)
        coef, freedom = inverse @ with_y[used], 1 - penalties * inverse.diagonal()
        unexplained = max(float(total - 2 * coef @ with_y[used] + coef @ gram @ coef), LEAST_VARIANCE * n)
        variance = unexplained / max(n - freedom.sum(), 2)
        block_freedom, block_size = np.bincount(block, freedom)[block], np.bincount(block, coef**2)[block]
        # MacKay's update: the errors' variance × the block's degrees of freedom / its squared coefficients.
        updated = np.clip(variance * (block_freedom + FREEDOM_GUARD) / (block_size + TINY), *PENALTY_RANGE)
        kept = (block_freedom >= LEAST_FREEDOM) | (block == 0)
        used, penalties = used[kept], np.where(block == 0, penalties, updated)[kept]
    inverse = _inverse(products[used][:, used], penalties)
    kept = _gains(inverse @ with_y[used], inverse, blocks[used]) >= LEAST_BLOCK_GAIN * n * variance
    if not kept.all():
        used = used[kept]
        inverse = _inverse(products[used][:, used], penalties[kept])
    return Ridge(used, inverse @ with_y[used], inverse)
