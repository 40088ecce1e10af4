import numpy as np
import pytest

from robustdash.estimators.arrays import median


@pytest.mark.parametrize("n", [1, 2, 101, 25_000, 50_001])
def test_median_is_numpys(n):
    rng = np.random.default_rng(n)
    normal = rng.normal(size=n)
    in_step_with_the_sampling = np.where(np.arange(n) % 10 == 0, 100, normal)
    for values in (normal, np.sort(normal), normal.round(), np.arange(n) % 2.0, in_step_with_the_sampling):
        assert median(values) == pytest.approx(np.median(values), rel=1e-15)
    np.testing.assert_allclose(
        median(np.array([normal, 2 * normal])), np.median([normal, 2 * normal], axis=1)
    )
