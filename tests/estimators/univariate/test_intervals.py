import numpy as np
import pytest
from scipy import stats

from robustdash.estimators.univariate import normal_intervals

PUBLISHED_RUNS = 1000
# Olive (1998), Table 7.3. (share, SD) of the contamination and n: classical length and coverage, then cleaned.
TABLE_7_3 = {
    (0.0, 1, 10): (1.399, 0.956, 1.384, 0.949),
    (0.0, 1, 40): (0.636, 0.948, 0.633, 0.949),
    (0.0, 1, 100): (0.396, 0.956, 0.394, 0.956),
    (0.1, 5, 10): (2.350, 0.971, 1.759, 0.954),
    (0.1, 5, 40): (1.114, 0.965, 0.734, 0.932),
    (0.1, 5, 100): (0.711, 0.947, 0.451, 0.942),
    (0.2, 10, 10): (5.577, 0.985, 2.410, 0.959),
    (0.2, 10, 40): (2.765, 0.961, 0.870, 0.927),
    (0.2, 10, 100): (1.762, 0.947, 0.521, 0.944),
}


def standard_errors_from_table_7_3(share, sd, n, count):
    """How far our four figures, over `count` samples, lie from the published ones."""
    rng = np.random.default_rng(n + sd)
    samples = rng.normal(size=(count, n)) * np.where(rng.random((count, n)) < share, sd, 1)
    runs = np.array(
        [
            [
                figure
                for interval in (found.confidence, found.cleaned_confidence)
                for figure in (interval.high - interval.low, interval.low <= 0 <= interval.high)
            ]
            for found in map(normal_intervals, samples)
        ]
    )
    error = runs.std(axis=0) * np.sqrt(1 / count + 1 / PUBLISHED_RUNS)
    return np.abs(runs.mean(axis=0) - TABLE_7_3[share, sd, n]) / error


@pytest.mark.parametrize(("share", "sd", "n"), [(0.0, 1, 40), (0.1, 5, 100), (0.2, 10, 10)])
@pytest.mark.slow
def test_table_7_3_within_three_standard_errors(share, sd, n):
    """benchmarks/estimator_rates.py runs all nine cells, with more samples."""
    assert np.all(standard_errors_from_table_7_3(share, sd, n, count=500) < 3)


def test_intervals_are_the_textbook_ones_with_and_without_the_outlier():
    x = np.append(np.random.default_rng(0).normal(size=20), 50)
    found = normal_intervals(x, confidence=0.9)
    for values, confidence, prediction in (
        (x, found.confidence, found.prediction),
        (x[:20], found.cleaned_confidence, found.cleaned_prediction),
    ):
        n = len(values)
        assert (confidence.low, confidence.high) == pytest.approx(
            stats.ttest_1samp(values, 0).confidence_interval(0.9)
        )
        assert (prediction.low, prediction.high) == pytest.approx(
            stats.t.interval(0.9, n - 1, values.mean(), values.std(ddof=1) * np.sqrt(1 + 1 / n))
        )
        assert confidence.count == prediction.count == n
