"""Hadi and Simonoff's forward search, their method M1."""

import numpy as np
from scipy.special import stdtrit

from robustdash.estimators.arrays import smallest
from robustdash.estimators.regression.pena_yohai import subset_fit
from robustdash.estimators.regression.result import WorkingFit
from robustdash.estimators.regression.starts import spanning_rows
from robustdash.estimators.regression.working import Data

LEVEL = 0.05
ONE_AT_A_TIME = 500  # with more rows than this, the subset grows by several rows a step


def hadi_simonoff(data: Data, rng: np.random.Generator) -> WorkingFit:
    """Grow a clean subset from the best-fitting rows, and stop when the next row fails a t test."""
    data.require_rows(2 * data.p + 1)
    n, p = data.n, data.p
    coef, _, t = subset_fit(data, np.ones(n, dtype=bool), np.zeros(p))
    t[spanning_rows(data, t[None])[0]] = -1.0  # the first subset must determine every coefficient
    size, half = p + 1, max((n + p - 1) // 2, p + 1)
    while True:
        kept = smallest(t, size)
        coef, scale, t = subset_fit(data, kept, coef)
        if size == n:
            break
        if size < half:
            room = min(size // 4, half - size)
        else:
            passing = t < -stdtrit(size - p, LEVEL / (2 * (size + 1)))
            room = (int(np.count_nonzero(passing)) - size + 1) // 2
            if room <= 0:
                kept = passing
                coef, scale, _ = subset_fit(data, kept, coef)
                break
        size += 1 if n <= ONE_AT_A_TIME else max(room, 1)
    note = "With this many rows, the search added several rows at each step."
    notes = (note,) if n > ONE_AT_A_TIME else ()
    return WorkingFit(data, coef, scale, kept, outliers=~kept, notes=notes)
