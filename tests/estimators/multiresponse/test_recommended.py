import numpy as np
import pytest
from scipy import stats

from robustdash.estimators.multiresponse import fit_multiresponse
from tests.support import dataset


def linear(rng, X, q=2):
    """Responses with independent standard normal errors, and their true coefficients."""
    coef = rng.normal(scale=3, size=(X.shape[1] + 1, q))
    return coef[0] + X @ coef[1:] + rng.normal(size=(len(X), q)), coef


def clean_distances(runs, n, p, q):
    """The share of clean rows that are flagged, and the Kolmogorov–Smirnov distance of their law from χ²."""
    rng = np.random.default_rng(n)
    fits = [fit_multiresponse(X, linear(rng, X, q)[0]) for X in rng.normal(size=(runs, n, p))]
    squares = np.concatenate([fit.distances for fit in fits]) ** 2
    return np.mean([fit.outliers for fit in fits]), stats.kstest(squares, stats.chi2(q).cdf).statistic


@pytest.mark.parametrize(("runs", "n", "p", "q"), [(60, 19, 3, 3), (1, 30_000, 4, 2)])
@pytest.mark.slow
def test_clean_distances_are_close_to_chi_square(runs, n, p, q):
    """benchmarks/estimator_rates.py does this with more sizes and more runs."""
    flagged, from_chi_square = clean_distances(runs, n, p, q)
    assert 0.008 < flagged < 0.035
    assert from_chi_square < (0.06 if n < 100 else 0.01)


def test_bad_leverage_is_left_out_and_good_leverage_is_used():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    X[-3:] += 12
    Y, coef = linear(rng, X)
    X[:60] += 8
    fit = fit_multiresponse(X, Y)
    assert fit.outliers[:60].all()
    assert fit.weights[-3:].all()
    assert fit.coef == pytest.approx(coef, abs=0.3)


def test_hbk_with_one_response_flags_the_ten_bad_leverage_rows():
    table = dataset("hbk").to_numpy(float)
    assert np.flatnonzero(fit_multiresponse(table[:, :3], table[:, 3]).outliers).tolist() == list(range(10))


@pytest.mark.parametrize("continuous", [0, 2])
@pytest.mark.parametrize("sizes", [(60, 38, 20, 2), (1, 3, 56, 60), (9000, 3000, 2, 2)])
def test_categories_and_rare_levels(sizes, continuous):
    rng = np.random.default_rng(1)
    level = np.repeat(np.arange(4), sizes)
    n = len(level)
    dummies = level[:, None] == np.arange(1, 4)
    X = np.column_stack([rng.normal(size=(n, continuous)) + 5 * level[:, None], dummies])
    Y = linear(rng, X)[0] + 100 * level[:, None]
    rare = np.array(sizes)[level] < 5
    planted = ~rare & (np.arange(n) % 5 == 0)
    Y[planted] += [9, -9]
    fit = fit_multiresponse(X, Y)
    assert fit.outliers[planted].all()
    assert fit.outliers[~planted].mean() < 0.07
    assert not fit.outliers[rare].any()
    assert any("rests on one regular row" in note for note in fit.notes) == (1 in sizes)


def test_an_outlier_in_a_level_of_two_rows_is_reported_as_undecidable():
    rng = np.random.default_rng(2)
    X = np.column_stack([rng.normal(size=50), np.arange(50) < 2])
    Y = linear(rng, X)[0]
    Y[0] += 30
    fit = fit_multiresponse(X, Y)
    assert fit.outliers[:2].any()
    assert "can't tell which is wrong" in fit.notes[-1]


@pytest.mark.parametrize("tied", [lambda X: X[:, 0], lambda X: 0, lambda X: np.sign(X[:, 1])])
def test_predictors_on_a_plane_or_heavily_tied_get_another_start(tied):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(100, 2))
    X[:80, 1] = tied(X[:80])
    Y, coef = linear(rng, X)
    Y[:10] += 10
    fit = fit_multiresponse(X, Y)
    assert "each response on its own" in fit.notes[0]
    assert fit.outliers[:10].all()
    assert fit.coef == pytest.approx(coef, abs=0.6)


@pytest.mark.parametrize("in_predictors", [False, True])
@pytest.mark.parametrize("size", [1e12, 1e300])
def test_one_huge_row_changes_nothing_else(size, in_predictors):
    rng = np.random.default_rng(4)
    X = np.column_stack([rng.normal(size=(60, 2)), np.arange(60) % 2])
    Y = linear(rng, X)[0]
    without = fit_multiresponse(X[1:], Y[1:])
    (X if in_predictors else Y)[0, :2] = size
    fit = fit_multiresponse(X, Y)
    assert fit.outliers[0]
    assert np.isfinite(fit.distances).all()
    assert fit.coef == pytest.approx(without.coef)
