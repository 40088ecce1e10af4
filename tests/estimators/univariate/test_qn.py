import math

import numpy as np
import pytest

from robustdash.estimators.univariate.qn import qn

# robustbase 0.95: i <- 1:n; Qn(sin(i) * sqrt(i)). It compares differences in single precision, hence 1e-6.
ROBUSTBASE = {
    3: 0.980077378859515,
    4: 1.18616419635362,
    5: 1.18112674360601,
    6: 1.41495629665768,
    7: 1.7089682823667,
    8: 2.17023047323672,
    9: 1.80038134553676,
    10: 1.66443421671849,
    11: 2.05485306289852,
    12: 1.97384395799562,
    13: 2.07426484115048,
    14: 2.23706040176397,
    75: 4.67333314099185,
    1000: 16.660989965441,
    1_000_001: 525.678207441463,
}


@pytest.mark.parametrize("n", ROBUSTBASE)
@pytest.mark.slow
def test_agrees_with_robustbase(n):
    i = np.arange(1, n + 1)
    assert qn(np.sin(i) * np.sqrt(i)) == pytest.approx(ROBUSTBASE[n], rel=1e-6)


def ranked_difference_by_brute_force(x):
    differences = np.abs(x[:, None] - x)[np.triu_indices(len(x), 1)]
    return np.sort(differences)[math.comb(len(x) // 2 + 1, 2) - 1]


@pytest.mark.parametrize(
    "distort",
    [
        lambda x: x,
        lambda x: np.round(x, 1),
        lambda x: np.round(3 * x),
        lambda x: np.round(x / 3),
        lambda x: x * 1e-300,
        lambda x: x + 1e9,
        lambda x: np.where(x > 1, 1e300, x),
    ],
)
def test_is_proportional_to_the_difference_found_by_brute_force(distort):
    rng = np.random.default_rng(0)
    for n in (5, 40, 301):
        ramp = np.arange(float(n))
        factor = qn(ramp) / ranked_difference_by_brute_force(ramp)
        for _ in range(10):
            x = distort(rng.normal(size=n))
            assert qn(x) == pytest.approx(factor * ranked_difference_by_brute_force(x), rel=1e-9, abs=0)
