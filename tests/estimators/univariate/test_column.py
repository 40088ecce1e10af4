"""Awkward columns, through every function that takes one."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

from robustdash.errors import DataError
from robustdash.estimators import univariate as one
from tests.support import INPUTS


def floats_in(value):
    if isinstance(value, tuple):
        return [number for part in value for number in floats_in(part)]
    return np.ravel(value).tolist() if np.asarray(value).dtype == float else []


def every_number(x):
    families = [found for found in one.compare_families(x).values() if not isinstance(found, str)]
    results = [one.estimate(x), one.normal_intervals(x), *one.compare_rules(x), *families]
    results.append(one.sequential_test(x, 0, 1, sd=1))
    return floats_in(tuple(map(astuple, results)))


def test_mostly_tied_values_use_the_fallback_and_say_so():
    x = pd.read_csv(INPUTS / "mostly_tied.csv")["dose"]
    assert np.isfinite(every_number(x)).all()
    for result in (one.estimate(x), one.normal_intervals(x), one.clean(x), one.sequential_test(x, 2, 3)):
        assert "MAD is 0" in result.notes[0]
    for rule in one.compare_rules(x):
        assert np.flatnonzero(rule.outliers).tolist() == [8], rule.name
        assert rule.notes or rule.name == "sd"


@pytest.mark.parametrize("unit", [1e-300, 1e-9, 1e300])
def test_results_follow_the_units(unit):
    def figures(x):
        found, interval = one.estimate(x), one.normal_intervals(x).cleaned_prediction
        pairs = [(each.value, each.standard_error) for each in found.location + found.scale]
        return np.array([*pairs, *((each.low, each.high) for each in (interval, *one.compare_rules(x)))])

    x = np.append(np.random.default_rng(0).normal(5, size=30), 40)
    assert figures(x * unit) / unit == pytest.approx(figures(x))


def test_any_mix_of_extreme_values_gives_finite_results():
    rng = np.random.default_rng(0)
    largest = np.finfo(float).max
    pool = np.array([largest, 1e308, 1e200, 1e16, 1e16 + 2, 800, 3, 1, 0.5, 1e-200, 1e-310, 0])
    for run in range(100):
        x = rng.choice(rng.choice(pool, 4, replace=False), size=rng.integers(3, 12))
        x *= rng.choice([-1, 1], size=len(x)) if run % 2 else 1
        if x.min() < x.max():
            assert np.isfinite(every_number(x)).all(), x


@pytest.mark.parametrize(
    ("values", "words"), [([1, 2], "At least 3"), ([4, 4, 4], "Every value is 4"), ([1, np.nan, 3], "row 2")]
)
def test_unusable_columns_are_refused(values, words):
    for function in (one.estimate, one.compare_rules, one.clean, one.compare_families, one.normal_intervals):
        with pytest.raises(DataError, match=words):
            function(values)
