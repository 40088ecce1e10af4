"""What every method promises: its equivariance, its resistance, a consistent scale, and clear refusals."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from robustdash.errors import DataError
from robustdash.estimators.regression import METHODS, fit_regression
from tests.estimators.regression.cases import HIGH_BREAKDOWN, NAMED, example, in_turn, linear, with_intercept


def contaminated(seed):
    X, y = linear(41, 3, seed)
    y[:5] += 12
    return X, y


@pytest.mark.parametrize(("method", "seed"), in_turn(NAMED, [0], [1]))
@pytest.mark.slow
def test_equivariance(method, seed):
    X, y = contaminated(seed)
    rng = np.random.default_rng(seed)
    moved = X @ rng.standard_normal((3, 3)) + rng.standard_normal(3)
    # Olive and Hawkins' shrunken candidate is not regression equivariant.
    trend = 0 if method in ("clts", "lms", "lta") else with_intercept(X) @ rng.normal(0, 5, 4)
    before, after = fit_regression(X, y, method), fit_regression(moved, trend - 3 * y, method)
    np.testing.assert_allclose(after.residuals, -3 * before.residuals, atol=1e-5)
    assert after.scale == pytest.approx(3 * before.scale, rel=1e-6)
    assert np.array_equal(after.outliers, before.outliers)


@pytest.mark.parametrize("method", [*HIGH_BREAKDOWN, "pena_yohai"])
@pytest.mark.parametrize(("n", "distance"), [(60, 1e3), (60, 1e12), (2500, 1e3)])
@pytest.mark.slow
def test_resists_40_percent_of_distant_bad_leverage_rows(method, n, distance):
    X, y = linear(n, 3, noise=0.2)
    bad = np.arange(n) < 0.4 * n
    X[bad], y[bad] = [distance, 0, 0], -(distance**2)
    fit = fit_regression(X, y, method)
    np.testing.assert_allclose(fit.coef, 1, atol=0.3)
    assert fit.outliers[bad].all()


@pytest.mark.parametrize("method", NAMED)
def test_large_clean_sample_gives_the_true_model_and_a_coherent_result(method):
    X, y = linear(12_000, 2, noise=2.0)
    fit = fit_regression(X, y, method)
    np.testing.assert_allclose(fit.coef, 1, atol=0.25)
    assert fit.scale == pytest.approx(2.0, rel=0.04)
    assert fit.outliers.mean() < 0.02
    np.testing.assert_allclose(fit.fitted, with_intercept(X) @ fit.coef, atol=1e-10)
    np.testing.assert_allclose(fit.fitted + fit.residuals, y, atol=1e-10)
    assert 0 <= fit.weights.min() <= fit.weights.max() <= 1
    assert (fit.std_errors is not None) == (method in ("ols", "mm"))


def test_auto_is_mm_and_repeats_for_a_seed():
    X, y = example("hbk")
    assert next(iter(METHODS)) == "auto"
    assert np.array_equal(fit_regression(X, y, seed=3).coef, fit_regression(X, y, "mm", seed=3).coef)


def test_input_is_untouched_and_the_result_frozen():
    X, y = contaminated(0)
    fit = fit_regression(X[:, 0], y)
    assert all(np.array_equal(a, b) for a, b in zip((X, y), contaminated(0), strict=True))
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.scale = 1.0
    with pytest.raises(ValueError, match="read-only"):
        fit.coef[0] = 0


@pytest.mark.parametrize("method", NAMED)
def test_no_predictors_gives_a_location(method):
    y = np.random.default_rng(0).normal(10, 1, 40)
    assert fit_regression(np.empty((40, 0)), y, method).coef == pytest.approx([10], abs=0.8)


def test_cost_grows_with_rows_and_columns():
    for method in METHODS.values():
        assert 0 < method.seconds(1000, 10) < method.seconds(10**6, 10) < method.seconds(10**6, 50)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X: X.assign(total=X.a + X.b), "'total' is collinear"),
        (lambda X: X.assign(a=X.a + 1e9, total=X.a + 1e9 + X.b), "'total' is collinear"),
        (lambda X: X.assign(same=4.2), "'same' has the same value"),
        (lambda X: X.assign(yes=X.a > 0, no=X.a <= 0), "'no' is collinear"),
        (lambda X: X.assign(b=np.nan), "missing"),
        (lambda X: X[:10], "10 rows but y has 30"),
    ],
)
def test_unusable_predictors_are_named(change, message):
    X, y = linear(30, 2)
    with pytest.raises(DataError, match=message):
        fit_regression(change(pd.DataFrame(X, columns=["a", "b"])), y)


@pytest.mark.parametrize("method", NAMED)
def test_too_few_rows_says_how_many_would_do(method):
    needed = 9 if method in ("lats", "lata", "pena_yohai", "hadi_simonoff") else 5
    with pytest.raises(DataError, match=f"at least {needed}, and there are {needed - 1}"):
        fit_regression(*linear(needed - 1, 3), method)
    assert np.isfinite(fit_regression(*linear(needed, 3), method).coef).all()


def test_bad_options_are_refused():
    with pytest.raises(DataError, match="Choose one of: auto"):
        fit_regression(*linear(20, 1), "huber")
    with pytest.raises(DataError, match="Swapping is a step of"):
        fit_regression(*linear(20, 1), "mm", swap=True)
    with pytest.raises(DataError, match="too slow"):
        fit_regression(*linear(2001, 1), "lts", swap=True)
