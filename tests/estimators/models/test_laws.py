"""The laws of counts and successes, against SciPy's and against plain sums."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from robustdash.estimators.models.laws import Binomial, NegativeBinomial, Poisson
from robustdash.estimators.models.noise import normal_to_t, t_to_normal

K = np.arange(600.0)
LAWS = [
    *((Poisson(np.array(mean)), stats.poisson(mean)) for mean in (0.05, 3.7, 80)),
    *(
        (NegativeBinomial(np.array(m), 1 / size), stats.nbinom(size, size / (size + m)))
        for m, size in ((0.3, 0.8), (12, 3))
    ),
    *((Binomial(np.array(p), np.array(n)), stats.binom(n, p)) for n, p in ((1, 0.2), (7, 0.93), (200, 0.4))),
]


@pytest.mark.parametrize(("law", "theirs"), LAWS)
def test_chances_and_tails_are_scipys(law, theirs):
    k = K[theirs.pmf(K) > 1e-200]
    assert_allclose([law.mean, law.variance], theirs.stats())
    assert_allclose(law.log_chance(k), theirs.logpmf(k), atol=1e-9)
    assert_allclose([law.at_most(k), law.at_least(k)], [theirs.cdf(k), theirs.sf(k - 1)], rtol=1e-8)
    high = k[k > law.mean + 1]
    assert_allclose(law.deviates(high), stats.norm.isf(theirs.sf(high) + theirs.pmf(high) / 2), rtol=1e-7)


@pytest.mark.parametrize(("law", "theirs"), LAWS)
def test_hubers_moments_are_the_sums_that_define_them(law, theirs):
    residuals = (K - theirs.mean()) / theirs.std()
    psi = np.clip(residuals, -1.345, 1.345)
    assert_allclose(
        law.huber_moments(1.345), np.array([psi, psi * residuals, psi**2]) @ theirs.pmf(K), atol=1e-10
    )


def test_a_count_too_far_out_for_its_tail_still_ranks_above_nearer_ones():
    assert np.diff(Poisson(np.array(2.0)).deviates(np.array([50, 150, 400, 1e6]))).min() > 0


@pytest.mark.parametrize("freedom", [6, 20, 500])
def test_t_statistics_become_normal_deviates_and_back(freedom):
    t = stats.t.isf(stats.norm.sf(z := np.array([-4, -1, 0.5, 2.2, 3.5])), freedom)
    assert_allclose(t_to_normal(t, np.full(5, freedom)), z, rtol=0.02)
    assert_allclose(normal_to_t(t_to_normal(t, np.full(5, freedom)), freedom), t)
