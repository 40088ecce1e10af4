import numpy as np
import pytest

from robustdash import fit_scatter
from robustdash.estimators.scatter.groups import separated_group
from tests.support import dataset


def mixed(X, rng):
    """Rotated, correlated and rescaled."""
    p = X.shape[1]
    turn = [np.linalg.qr(rng.normal(size=(p, p)))[0] for _ in range(2)]
    return X @ turn[0] * np.geomspace(1, 20, p) @ turn[1] * 10 ** rng.uniform(-3, 3, p)


@pytest.mark.parametrize("columns", [5, 6])
def test_ranks_woods_planted_rows_first(columns):
    distances = fit_scatter(dataset("wood").iloc[:, :columns]).distances
    assert sorted(np.argsort(-distances)[:4] + 1) == [4, 6, 8, 19]


@pytest.mark.parametrize(
    "n, p, share, spread, centres",
    [
        (200, 20, 0.2, 0.0, [[10]]),
        (200, 10, 0.4, 0.01, [[9]]),
        (200, 30, 0.4, 1.0, [[25]]),
        (200, 10, 0.3, 0.1, [[9], [-9]]),
        (200, 10, 0.3, 0.3, [[9], [18]]),
        (200, 10, 0.3, 0.1, [[9], [0, 9], [0, 0, 9]]),
        (5000, 8, 0.3, 0.1, [[9]]),
    ],
)
def test_separates_clusters_and_point_masses(n, p, share, spread, centres):
    rng, count, successes = np.random.default_rng(n + p), int(share * n), 0
    places = np.array([np.pad(centre, (0, p - len(centre))) for centre in centres])
    for _ in range(5):
        X = rng.normal(size=(n, p))
        X[:count] = spread * X[:count] + places[np.arange(count) % len(places)]
        distances = fit_scatter(mixed(X, rng)).distances
        successes += distances[:count].min() > distances[count:].max()
    assert successes >= 4


def test_keeps_almost_every_clean_row_even_with_many_columns():
    rng = np.random.default_rng(0)
    assert np.mean([fit_scatter(rng.normal(size=(100, 25))).weights.mean() for _ in range(20)]) > 0.99


def test_the_group_search_holds_its_rate_of_false_alarms():
    rng = np.random.default_rng(0)
    found = sum(separated_group(rng.normal(size=(3, 30)), 13, rng) is not None for _ in range(300))
    assert found <= 0.02 * 300 + 4


def test_a_long_tail_is_not_a_group():
    rng = np.random.default_rng(0)
    assert separated_group(rng.exponential(size=(3, 1000)), 490, rng) is None


@pytest.mark.parametrize("zeros", [0.4, 0.6, 0.9])
def test_a_zero_inflated_column_does_not_condemn_the_other_rows(zeros):
    rng = np.random.default_rng(1)
    X = np.column_stack([rng.normal(size=400), rng.exponential(size=400) * (rng.random(400) > zeros)])
    X[0, 1] = 60
    fit = fit_scatter(X)
    assert fit.distances.argmax() == 0
    assert np.mean(fit.distances > 4.2) < 0.03


def test_rows_on_a_plane_do_not_make_the_fit_singular():
    rng = np.random.default_rng(2)
    X = rng.normal(size=(200, 3))
    X[60:, 2] = X[60:, 0] - X[60:, 1]
    X[0, 2] = 40
    fit = fit_scatter(X)
    centred = X - fit.location
    np.testing.assert_allclose(
        fit.distances**2, np.sum(centred * np.linalg.solve(fit.scatter, centred.T).T, axis=1)
    )
    assert np.flatnonzero(fit.distances > 5).tolist() == [0]
    assert "exact linear relation" in fit.notes[0]
