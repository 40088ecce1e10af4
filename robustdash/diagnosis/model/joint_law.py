"""How far clean normal rows get under the recommended fit to several responses, without simulating it.

On clean data that fit is least squares without the few rows that fail Wilks' test. A row's statistic B and
its leverage h are independent Beta variables. Its squared distance is n·B·(1 − h) if it stays in the fit,
and n·B/(1 − B)/(1 − h) if it is left out.
"""

import numpy as np
from scipy import special

from robustdash.estimators.arrays import Floats
from robustdash.estimators.multiresponse.recommended import TAIL

# Gauss–Hermite quadrature, which averages over the leverages.
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
# A distance is found by bisection of its logarithm, from within ±LOG_RANGE.
LOG_RANGE, HALVINGS = 10.0, 40


def joint_distance(tail: Floats | float, n: int, p: int, q: int) -> Floats:
    """The distance that this share of the rows exceed, with p predictors and q responses."""
    shape = q / 2, (n - p - 1 - q) / 2
    leverages = special.betaincinv(max(p, 1) / 2, (n - p - 1) / 2, special.ndtr(NODES))
    room = (1 - 1 / n) * (1 - leverages)
    limit = special.betaincinv(*shape, 1 - TAIL)

    def share_beyond(distance: float) -> float:
        inside, odds = distance**2 / n / room, distance**2 / n * room
        # The B at which a row gets this far: in the fit if it can, else by being left out.
        least = np.where(inside < limit, inside, np.maximum(odds / (1 + odds), limit))
        return float(special.betainc(*shape[::-1], 1 - least) @ WEIGHTS / WEIGHTS.sum())

    low, high = -LOG_RANGE, LOG_RANGE
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        if share_beyond(np.exp(middle)) > tail:
            low = middle
        else:
            high = middle
    return np.exp(high)
