"""Hadi and Simonoff's forward search, their method M1."""

import numpy as np
from scipy.special import stdtrit

from robustdash.estimators.arrays import smallest
from robustdash.estimators.regression.inputs import WorkingData
from robustdash.estimators.regression.pena_yohai import subset_fit
from robustdash.estimators.regression.result import WorkingFit
from robustdash.estimators.regression.starts import spanning_rows

# The significance of the t test, which a Bonferroni bound shares among the rows.
SIGNIFICANCE = 0.05
# With more rows than this, the subset grows by several rows at each step.
ONE_AT_A_TIME = 500


def hadi_simonoff(data: WorkingData, rng: np.random.Generator) -> WorkingFit:
    """Grow a clean subset from the best-fitting rows, and stop when the next row fails a t test."""
    data.require_rows(2 * data.p + 1)
    n, p = data.n, data.p
    coef, _, t_sizes = subset_fit(data, np.ones(n, dtype=bool), np.zeros(p))
    t_sizes[spanning_rows(data, t_sizes[None])[0]] = -1.0  # the first subset must determine every coefficient
    size, half = p + 1, max((n + p - 1) // 2, p + 1)
    while True:
        kept = smallest(t_sizes, size)
        coef, scale, t_sizes = subset_fit(data, kept, coef)
        if size == n:
            break
        if size < half:
            growth = min(size // 4, half - size)
        else:
            passing = t_sizes < -stdtrit(size - p, SIGNIFICANCE / (2 * (size + 1)))
            growth = (int(np.count_nonzero(passing)) - size + 1) // 2
            if growth <= 0:
                kept = passing
                coef, scale, _ = subset_fit(data, kept, coef)
                break
        size += 1 if n <= ONE_AT_A_TIME else max(growth, 1)
    note = "With this many rows, the search added several rows at each step."
    notes = (note,) if n > ONE_AT_A_TIME else ()
    return WorkingFit(data, coef, scale, kept, outliers=~kept, notes=notes)
