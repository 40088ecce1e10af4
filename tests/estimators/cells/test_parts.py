"""The parts of the cell model, against brute force and known distributions."""

import numpy as np
import pytest
from scipy import stats

from robustdash.estimators.cells.jumps import before_jumps
from robustdash.estimators.cells.linear import fit_cloud
from robustdash.estimators.cells.ridge import fit_ridge
from robustdash.estimators.cells.scales import choose_scale
from robustdash.estimators.cells.signs import find_grid, learn_signs
from robustdash.estimators.cells.tails import ANCHOR_SHARE, anchored_spread, heaviness, surprise
from robustdash.estimators.cells.values import quantiles


def test_quantiles_are_numpys():
    values, levels = np.sort(np.random.default_rng(0).normal(size=37)), [0, 0.02, 0.5, 0.777, 1]
    np.testing.assert_allclose(quantiles(values, levels), np.quantile(values, levels))


@pytest.mark.parametrize("freedom", [2, 3, 8, 1000])
def test_heaviness_and_surprise_are_students(freedom):
    values = stats.t.ppf((np.arange(20_000) + 0.5) / 20_000, freedom)
    assert heaviness(values) == pytest.approx(1 / freedom, abs=0.01)
    spread, far = (
        stats.t.isf(ANCHOR_SHARE / 2, freedom) / stats.norm.isf(ANCHOR_SHARE / 2),
        stats.t.isf(1e-5, freedom),
    )
    assert anchored_spread(np.abs(values)) == pytest.approx(spread, rel=0.02)
    assert np.sqrt(surprise(np.array(far / spread), 1 / freedom)) == pytest.approx(
        stats.norm.isf(1e-5), rel=0.1
    )


def test_a_gap_ends_a_tail_and_a_long_tail_has_none():
    rng = np.random.default_rng(0)
    bulk = np.sort(rng.normal(size=200))
    np.testing.assert_array_equal(before_jumps(np.concatenate([[-999] * 30, bulk, [50, 60]])), bulk)
    zeros = np.sort(rng.lognormal(size=200) * (rng.random(200) < 0.2))
    assert len(before_jumps(zeros)) >= 198


@pytest.mark.parametrize("sign", [1, -1])
def test_the_scale_finds_a_lognormals_origin_and_leaves_errors_far_out(sign):
    values = 100 + sign * np.append(np.random.default_rng(0).lognormal(0, 1, 2000), [1e5, -30])
    scale = choose_scale(values)
    working = scale.forward(values)
    assert scale.origin == pytest.approx(100, abs=0.15)
    assert abs(stats.skew(working[:2000])) < 0.35
    assert np.abs(stats.zmap(working[2000:], working[:2000])).min() > 10
    np.testing.assert_allclose(scale.inverse(working), values, rtol=1e-9)


def test_symmetric_columns_and_separate_populations_keep_their_scale():
    rng = np.random.default_rng(0)
    assert sum(choose_scale(rng.normal(size=100)) is not None for _ in range(200)) <= 6
    groups = np.arange(300) // 200
    assert choose_scale(rng.normal(size=300) + 9 * groups, groups) is None


@pytest.mark.parametrize("origin, step", [(0, 1), (3.05, 0.1), (-7, 2.54), (0, 1e-4)])
def test_a_grid_is_found_exactly_even_in_single_precision(origin, step):
    values = (
        (origin + step * np.random.default_rng(0).integers(0, 3000, 300)).astype(np.float32).astype(float)
    )
    grid = find_grid(np.sort(np.append(values, origin + 17.3 * step)))
    assert grid.step == pytest.approx(step, rel=1e-6)
    assert not grid.misses(values).any()
    assert grid.misses(origin + step * np.array([17.3, 17.5])).tolist() == [True, False]


def test_continuous_values_have_no_grid():
    rng = np.random.default_rng(0)
    assert [find_grid(np.sort(rng.lognormal(size=n))) for n in (24, 30, 100, 3000) * 20] == [None] * 80


def test_codes_and_bounds():
    amounts = np.sort(np.append(np.zeros(30), np.random.default_rng(0).uniform(1, 5000, 100)))
    signs, values = learn_signs(amounts), np.array([-1, 0, 999, 9000, 99999, np.nan])
    assert values[signs.out_of_bounds(values)].tolist() == [-1]
    assert values[signs.are_codes(values)].tolist() == [99999]
    assert values[signs.are_plain(values)].tolist() == [0, 999, 9000]


def ridge_by_hand(X, y, penalties):
    return np.linalg.solve(X @ X.T + np.diag(penalties), X @ y)


def test_a_ridge_drops_noise_and_leaves_rows_out_exactly():
    rng = np.random.default_rng(0)
    X, rows = np.vstack([np.ones(80), rng.normal(size=(8, 80))]), np.arange(80) > 4
    y, everything = 2 * X[1] + 0.1 * rng.normal(size=80), np.arange(9)
    ridge = fit_ridge(X[:, rows] @ X[:, rows].T, X, y, rows, everything, np.ones(9), everything)
    assert ridge.coef[1] == pytest.approx(2, abs=0.03) and len(ridge.used) < 7
    X_used = X[ridge.used]
    penalties = np.diag(np.linalg.inv(ridge.inverse) - X_used[:, rows] @ X_used[:, rows].T)
    for i in (0, 5, 40):
        others = rows & (np.arange(80) != i)
        by_hand = ridge_by_hand(X_used[:, others], y[others], penalties) @ X_used[:, i]
        assert ridge.left_out(X, y, rows)[0][i] == pytest.approx(by_hand)


def test_the_cloud_gives_the_normal_conditional_whatever_is_hidden():
    rng = np.random.default_rng(0)
    X = (np.eye(4) + 0.7) @ rng.normal(size=(4, 500))
    none = np.zeros(X.shape, dtype=bool)
    cloud, row, hidden = (
        fit_cloud(X, X[:0], none, penalty=1e-12),
        X[:, :1],
        np.array([[0], [1], [1], [0]], dtype=bool),
    )
    completed, mean, cov = cloud.complete(row, row[:0], hidden), X.mean(axis=1), np.cov(X, ddof=0)

    def conditional(j, given):
        slopes = np.linalg.solve(cov[np.ix_(given, given)], cov[given, j])
        return mean[j] + slopes @ (row[given, 0] - mean[given]), cov[j, j] - slopes @ cov[given, j]

    expected = cloud.predict(completed.filled, row[:0], own=False)[0] + completed.shift
    for j, given in ((0, [3]), (1, [0, 3]), (3, [0])):
        variance = conditional(j, [k for k in range(4) if k != j])[1] + completed.variance[j, 0]
        assert (expected[j, 0], variance) == pytest.approx(conditional(j, given))


def test_a_wide_cloud_takes_rows_that_swamp_its_ridge():
    X = np.random.default_rng(0).normal(size=(40, 12))
    X[:, :4] *= 1e90
    cloud = fit_cloud(X, X[:0], np.zeros(X.shape, dtype=bool))
    assert (np.diag(cloud.precision) > 0).all()
    assert np.isfinite(cloud.predict(X, X[:0], own=True)).all()
