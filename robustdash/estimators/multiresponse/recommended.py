"""The recommended fit: a resistant start, then least squares on the rows that agree with it."""

import numpy as np
from scipy.special import betaincinv, chdtr, chdtri

from robustdash.estimators.arrays import Floats, Mask, median, smallest
from robustdash.estimators.multiresponse.inputs import (
    TEXTBOOK_TAIL,
    MultiresponseInput,
    distances_under,
    textbook_cutoff,
)
from robustdash.estimators.multiresponse.result import Solution
from robustdash.estimators.multiresponse.start import resistant_start

# A clean row is left out of the final least squares with this chance.
TAIL = 0.005
_MOST_STEPS = 20
# The steps end when the rows that still enter or leave have at most this total leverage, which is too little
# to move the fit.
_SETTLED = 1e-3
# A row with more leverage than this is fitted by a coefficient of its own.
_ALONE = 1 - 1e-8


def recommended(given: MultiresponseInput, seed: int) -> Solution:
    n, p, q = given.sizes
    coef, scatter, notes = resistant_start(given, seed)
    half = (n + p + q + 1) // 2
    squares = distances_under(given.residuals(coef), scatter, "the residuals") ** 2
    # Errors in the category effects can inflate the start's scatter. The median then corrects it.
    limit = chdtri(q, TEXTBOOK_TAIL) * min(1.0, float(median(squares)) / chdtri(q, 0.5))
    chosen = (squares <= limit) | smallest(squares, half)
    # Cutting the tail shrinks a normal covariance by a known factor.
    consistency = (1 - TAIL) / chdtr(q + 2, chdtri(q, TAIL))

    kept = chosen
    for _ in range(_MOST_STEPS):
        before, kept = kept, chosen
        coef, qr = given.least_squares(kept.astype(float), start=coef)
        residuals, leverages = given.residuals(coef), qr.leverages()
        freedom = int(kept.sum()) - (p + 1 - len(qr.undetermined))
        products = residuals[kept].T @ residuals[kept] * consistency
        distances = distances_under(residuals, products, "the residuals")
        misfits = _misfits(distances**2, leverages, kept)
        kept_limit = betaincinv(q / 2, max(freedom - q, 1) / 2, 1 - TAIL)
        left_out_limit = betaincinv(q / 2, max(freedom + 1 - q, 1) / 2, 1 - TAIL)
        chosen = (misfits <= np.where(kept, kept_limit, left_out_limit)) | smallest(misfits, half)
        # Two rows of a rare level can leave and return together for ever. They then stay in.
        cycling = np.array_equal(chosen, before) and chosen.sum() <= kept.sum()
        if cycling or leverages[chosen != kept].sum() <= _SETTLED:
            break

    if len(qr.undetermined) or (leverages[kept] > _ALONE).any():
        notes += (
            "Some category or predictor rests on one regular row, or on none. "
            "Its coefficients can't be checked, and among its rows the fit can't tell which is wrong.",
        )
    count = int(kept.sum())
    return Solution(
        coef=coef,
        weights=kept.astype(float),
        distances=distances * count**0.5,
        cutoff=textbook_cutoff(q),
        location=np.zeros(q),
        scatter=products / count * given.units * given.units[:, None],
        measures="residuals",
        notes=notes,
    )


def _misfits(squares: Floats, leverages: Floats, kept: Mask) -> Floats:
    """One minus Wilks' Λ for giving each row a mean of its own: a beta variable for a clean row.

    `squares` are squared distances under the sums of products. Allowing for leverage lets a row back in
    when it is far from the fit only because the fit is uncertain there.
    """
    inside = squares / np.maximum(1 - leverages, 1 - _ALONE)
    outside = squares / (1 + np.where(np.isfinite(leverages), leverages, 1.0))
    return np.where(kept, inside, 1 - 1 / (1 + outside))
