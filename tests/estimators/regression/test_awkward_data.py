"""Exact fits, ties, rare levels and extreme numbers, in every method. The truth is known by construction."""

import numpy as np
import pandas as pd
import pytest

from robustdash.errors import DataError
from robustdash.estimators.regression import fit_regression
from tests.estimators.regression.cases import (
    HIGH_BREAKDOWN,
    NAMED,
    RESISTANT,
    in_turn,
    linear,
    rows,
    with_intercept,
)
from tests.support import INPUTS

pytestmark = pytest.mark.slow


def assert_finite(fit):
    for values in (
        fit.coef,
        fit.fitted,
        fit.residuals,
        fit.weights,
        fit.scale,
        fit.objective,
        fit.std_errors,
    ):
        assert values is None or np.isfinite(values).all()


@pytest.mark.parametrize("method", RESISTANT)
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e150, 0), (1, 1e9)])
def test_exact_line(method, unit, offset):
    frame = pd.read_csv(INPUTS / "exact_line.csv")
    fit = fit_regression(frame.x + offset, frame.y * unit, method)
    assert fit.exact and fit.scale == 0 and "exact fit" in fit.notes[0]
    np.testing.assert_allclose(fit.coef / unit, [1 - 2 * offset, 2], rtol=1e-7 if offset else 1e-12)
    assert rows(fit.outliers) == [7]
    assert_finite(fit)


@pytest.mark.parametrize("method", HIGH_BREAKDOWN)
@pytest.mark.parametrize(("n", "on_plane"), [(30, 17), (31, 18), (3000, 1900)])
def test_plane_through_a_bare_majority(method, n, on_plane):
    X, y = linear(n, 3, noise=0)
    y[on_plane:] += np.random.default_rng(1).normal(0, 3, n - on_plane)
    fit = fit_regression(X, y, method)
    assert fit.exact
    assert np.array_equal(fit.outliers, np.arange(n) >= on_plane)


@pytest.mark.parametrize("method", NAMED)
def test_only_rounding_error_counts_as_exact(method):
    assert not fit_regression(*linear(25, 2, noise=1e-9), method).exact
    for X, y in (linear(25, 2, noise=0), (linear(25, 2)[0], np.full(25, 0.1))):
        fit = fit_regression(X, y, method)
        assert fit.exact and not fit.outliers.any()
        assert_finite(fit)


@pytest.mark.parametrize("method", HIGH_BREAKDOWN)
def test_mostly_tied_response_is_an_exact_flat_fit(method):
    frame = pd.read_csv(INPUTS / "rating_response.csv")
    fit = fit_regression(frame.age, frame.rating, method)
    assert fit.exact and "same value" in fit.notes[0]
    assert fit.coef.tolist() == [1, 0]
    assert np.array_equal(fit.outliers, frame.rating != 1)


@pytest.mark.parametrize("method", RESISTANT)
def test_rare_level(method):
    frame = pd.read_csv(INPUTS / "rare_level.csv")
    fit = fit_regression(pd.get_dummies(frame[["x", "site"]], drop_first=True), frame.y, method)
    assert np.abs(fit.residuals).argmax() + 1 == 10 and fit.outliers[9]
    assert not fit.outliers[frame.site == "island"].all()


# With 90 rows a level the searches move to subsamples. MM has one such search, and the trimmed fits share another.
@pytest.mark.parametrize(
    ("method", "size"), [(method, 8) for method in RESISTANT] + [("mm", 90), ("lms", 90)]
)
def test_thirty_levels_some_with_one_or_two_rows(method, size):
    rng = np.random.default_rng(0)
    level = np.repeat(np.arange(30), [2, 1, 1, 2, 7] + [size] * 25)
    x, effects = rng.standard_normal(len(level)), rng.normal(0, 20, 30)
    truth = effects[level] + 2 * x
    bad = np.arange(len(level)) % 8 == 7
    y = truth + 0.5 * rng.standard_normal(len(level)) + 30 * bad
    fit = fit_regression(np.column_stack([x, np.eye(30)[level, 1:]]), y, method)
    assert fit.outliers[bad].all()
    assert np.abs(fit.fitted - truth).max() < 3


@pytest.mark.parametrize(("method", "unit"), in_turn(NAMED, [1e-150], [1e150]))
def test_units_and_offsets_change_nothing(method, unit):
    X, y = linear(30, 3)
    y[:3] += 10
    plain = fit_regression(X, y, method)
    fit = fit_regression(X * [1e-9, 1e150, 1] + [0, 0, 1e9], y * unit, method)
    np.testing.assert_allclose(fit.residuals / unit, plain.residuals, atol=1e-4)
    assert not fit.exact and np.array_equal(fit.outliers, plain.outliers)
    assert_finite(fit)


# Every method meets every set of columns, and both sizes.
@pytest.mark.parametrize(
    ("method", "columns", "value"),
    in_turn(NAMED, ([3], 1e12), ([3], -1e300))
    + in_turn(NAMED, ([0], -1e300), ([0], 1e12))
    + in_turn(NAMED, ([0, 1, 2], 1e12), ([0, 1, 2], -1e300))
    + in_turn(NAMED, ([0, 3], -1e300), ([0, 3], 1e12)),
)
def test_one_huge_row(method, columns, value):
    table = np.column_stack(linear(30, 3, noise=0.1)) * [1, 1, 1, -1]
    table[4, columns] = value
    fit = fit_regression(table[:, :3], table[:, 3], method)
    assert_finite(fit)
    assert not fit.exact
    if method in HIGH_BREAKDOWN or (columns == [3] and method != "ols"):
        np.testing.assert_allclose(fit.coef, -1, atol=0.2)
        assert fit.outliers[4]


def test_least_squares_follows_a_huge_value():
    X, y = linear(30, 2)
    spike = np.eye(30)[4]
    expected = np.linalg.lstsq(with_intercept(X), spike)[0]
    np.testing.assert_allclose(fit_regression(X, y + 1e300 * spike, "ols").coef, 1e300 * expected)
    # A predictor that is huge in one row serves only to fit that row.
    alone = fit_regression(np.column_stack([spike, X[:, 1]]), y, "ols")
    X[4, 0] = 1e300
    np.testing.assert_allclose(fit_regression(X, y, "ols").residuals, alone.residuals, atol=1e-9)


@pytest.mark.parametrize("method", ["mm", "lts", "ols", "l1"])
def test_nearly_collinear_powers_keep_their_digits(method):
    year = np.arange(1980.0, 2021)
    t = (year - 2000) / 20
    y = t**3 - t + 0.05 * np.random.default_rng(0).standard_normal(len(t))
    raw, centred = (fit_regression(x[:, None] ** [1, 2, 3], y, method) for x in (year, t))
    np.testing.assert_allclose(raw.fitted, centred.fitted, atol=1e-6)


@pytest.mark.parametrize("method", NAMED)
def test_messy_tables_give_finite_results_or_a_refusal(method):
    fitted = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        n = rng.integers(4, 25)
        table = rng.integers(0, rng.integers(2, 5), (n, rng.integers(2, 5))).astype(float)
        table *= 10.0 ** rng.choice([-100, 0, 0, 100], table.shape[1])
        table[rng.random(table.shape) < 0.04] = rng.choice([1e-300, -1e20, 1e300])
        try:
            fit = fit_regression(table[:, 1:], table[:, 0], method)
        except DataError:
            continue
        assert_finite(fit)
        assert fit.exact == (fit.scale == 0)
        fitted += 1
    assert fitted >= 8


@pytest.mark.parametrize("method", HIGH_BREAKDOWN)
def test_many_huge_predictor_values_do_not_pass_for_a_perfect_half(method):
    X, y = linear(40, 1, noise=0.1)
    X[:16] = 1e300
    fit = fit_regression(X, y, method)
    np.testing.assert_allclose(fit.coef, 1, atol=0.1)
    assert fit.outliers[:16].all() and "too extreme" in fit.notes[0]


@pytest.mark.parametrize("method", HIGH_BREAKDOWN)
def test_exact_fit_across_many_orders_of_magnitude(method):
    X, _ = linear(57, 2)
    X[:, 1] = np.exp(8 * X[:, 1])
    off = np.arange(57) % 5 == 0
    fit = fit_regression(X, X @ [2.3, 0.9] + off, method)
    assert fit.exact and np.array_equal(fit.outliers, off)
