import numpy as np
import pytest
from scipy import stats

from robustdash.errors import DataError
from robustdash.estimators.univariate import sequential_test
from robustdash.estimators.univariate.sequential import MAX_STEPS

PUBLISHED_RUNS = 1000
# Olive (1998), Tables 7.7 and 7.8, by share of values with mean 100: the classical test's mean sample
# size and rate of false alarms, then the robust test's.
PUBLISHED = {0.0: (10.41, 0.023, 10.24, 0.036), 0.1: (5.81, 0.658, 10.92, 0.083)}


def standard_errors_from_tables_7_7_and_7_8(share, count):
    """How far our four figures, over `count` samples, lie from the published ones."""
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(count, 120)) + 100 * (rng.random((count, 120)) < share)
    runs = np.array(
        [
            [
                figure
                for path in (test.classical, test.robust)
                for figure in (len(path.evidence), path.decision == "alternative")
            ]
            for test in (sequential_test(x, 0, 1, sd=1) for x in samples)
        ]
    )
    error = runs.std(axis=0) * np.sqrt(1 / count + 1 / PUBLISHED_RUNS)
    return np.abs(runs.mean(axis=0) - PUBLISHED[share]) / error


@pytest.mark.parametrize("share", PUBLISHED)
@pytest.mark.slow
def test_tables_7_7_and_7_8_within_three_standard_errors(share):
    """benchmarks/estimator_rates.py does this with ten times the samples."""
    assert np.all(standard_errors_from_tables_7_7_and_7_8(share, count=300) < 3)


def test_paths_are_log_likelihood_ratios_and_the_robust_one_ignores_a_wild_value():
    x = np.array([10.5, 9.0, -70.0, 11.0, 10.0, 12.0, 9.5, 11.5, 10.2, 10.8, 9.9])
    test = sequential_test(x, null_mean=10, alternative_mean=8, sd=2)
    terms = stats.norm.logpdf(x, 8, 2) - stats.norm.logpdf(x, 10, 2)
    assert (test.lower, test.upper) == pytest.approx(np.log([0.01 / 0.95, 0.99 / 0.05]))
    assert test.classical.evidence == pytest.approx(terms[:3].cumsum())
    assert (test.classical.decision, test.robust.decision) == ("alternative", "null")
    steps = len(test.robust.evidence)
    assert test.robust.evidence == pytest.approx(np.where(x < 0, 0, terms).cumsum()[:steps])


def test_an_undecided_test_says_where_it_stopped_reading():
    test = sequential_test(np.random.default_rng(0).normal(size=MAX_STEPS + 1), 0, 1e-6)
    assert test.robust.decision == test.classical.decision == "undecided"
    assert len(test.robust.evidence) == MAX_STEPS
    assert "robust spread" in test.notes[0]
    assert "at most 5,000" in test.notes[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alternative_mean": 0}, "means are the same"),
        ({"alternative_mean": np.nan}, "alternative mean must be a number"),
        ({"alternative_mean": 1, "sd": 0}, "above 0"),
        ({"alternative_mean": 1, "alpha": 5}, "above 0 and below 0.5"),
    ],
)
def test_bad_settings_are_refused(options, words):
    with pytest.raises(DataError, match=words):
        sequential_test([1, 2, 4], 0, **options)
