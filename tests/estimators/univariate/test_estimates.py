import numpy as np
import pytest
from scipy import stats

from robustdash.estimators.univariate import estimate


def by_name(values, **options):
    result = estimate(values, **options)
    return {each.name: each for each in result.location + result.scale}


def test_values_agree_with_scipy():
    x = np.random.default_rng(0).standard_t(3, size=57)
    found = by_name(x, trim=0.2)
    assert found["mean"].standard_error == pytest.approx(stats.sem(x))
    assert found["median"].value == np.median(x)
    assert found["trimmed"].value == pytest.approx(stats.trim_mean(x, 0.2))
    assert found["winsorized"].value == pytest.approx(stats.mstats.winsorize(x, (0.2, 0.2)).mean())
    assert found["sd"].value == pytest.approx(x.std(ddof=1))
    assert found["mad"].value == pytest.approx(stats.median_abs_deviation(x, scale="normal"))


def test_metric_trimming_by_hand():
    # Median 5 and MAD 2, so only 100 is beyond 5.2 MADs.
    found = by_name([1, 2, 3, 4, 5, 6, 7, 8, 100])
    assert found["metric"].value == 4.5
    assert found["metric_symmetric"].value == 5
    winsorized = np.array([1, 2, 3, 4, 5, 6, 7, 8, 8])
    assert found["metric"].standard_error == pytest.approx(np.sqrt(winsorized.var() / (8 / 9) ** 2 / 9))


def test_standard_errors_match_the_spread_over_repeated_samples():
    samples = [by_name(x) for x in np.random.default_rng(1).normal(size=(1000, 100))]
    for name in samples[0]:
        actual = np.std([each[name].value for each in samples])
        stated = np.mean([each[name].standard_error for each in samples])
        assert stated == pytest.approx(actual, rel=0.1), name


def test_robust_estimates_hold_when_a_fifth_is_wild():
    x = np.random.default_rng(2).normal(size=500)
    x[:100] = 1e200
    for name, each in by_name(x).items():
        assert (abs(each.value) > 2) == (name in ("mean", "sd")), name
