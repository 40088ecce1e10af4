import numpy as np
import pytest

from robustdash.estimators.univariate import compare_rules
from robustdash.estimators.univariate.qn import qn


def test_fences_by_hand():
    x = np.array([1.0, 2, 3, 4, 5, 6, 7, 8, 100])  # median 5, MAD 2, quartiles 3 and 7
    half_widths = {
        "cleaning": 5.2 * 13 / 9 * 2,
        "made": 3 * 1.4826 * 2,
        "robust_z": 3 * qn(x),
        "carling": 9.2,
    }
    expected = {name: (5 - half, 5 + half) for name, half in half_widths.items()}
    expected |= {"tukey": (-3, 13), "tukey_outer": (-9, 19)}
    expected["sd"] = (x.mean() - 3 * x.std(ddof=1), x.mean() + 3 * x.std(ddof=1))
    rules = {rule.name: rule for rule in compare_rules(x)}
    assert rules.keys() == expected.keys()
    for name, rule in rules.items():
        assert (rule.low, rule.high) == pytest.approx(expected[name], rel=1e-5)
        assert x[rule.outliers].tolist() == ([] if name == "sd" else [100])
    assert "none can be over 3" in rules["sd"].notes[0]


def test_shares_flagged_in_a_large_normal_sample_are_the_normal_tail_areas():
    x = np.random.default_rng(0).normal(size=200_000)
    shares = {rule.name: rule.outliers.mean() for rule in compare_rules(x, width=2)}
    for name, area in {"sd": 0.0455, "made": 0.0455, "robust_z": 0.0455, "tukey": 0.00698}.items():
        assert shares[name] == pytest.approx(area, rel=0.08)
