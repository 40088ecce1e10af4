import numpy as np
import pytest

from robustdash.errors import DataError
from robustdash.lessons import olive_hawkins


def test_samples_follow_the_papers_design():
    rng = np.random.default_rng(0)
    X, planted = olive_hawkins.sample(rng, 4, 0.2, 3, 7, n=20_000)
    assert planted.sum() == 4000
    np.testing.assert_allclose(X[~planted].var(axis=0), [1, 2, 3, 4], rtol=0.05)
    np.testing.assert_allclose(X[planted].mean(axis=0), 7, atol=0.1)
    for kind, spot in ((1, [0, 0, 7]), (2, [7, 0, 0])):
        X, planted = olive_hawkins.sample(rng, 3, 0.2, kind, 7)
        assert (X[planted] == spot).all()


@pytest.mark.parametrize(("line", "method"), [(7, "mba"), (0, "fch"), (0, "cmve"), (13, "mb"), (13, "dgk")])
@pytest.mark.slow
def test_results_are_near_the_published_table(line, method):
    """benchmarks/published.py runs every method on every line."""
    cell, rng = olive_hawkins.published().iloc[line], np.random.default_rng(1)
    samples = (
        olive_hawkins.sample(rng, int(cell.p), cell.gamma, int(cell.type), cell.pm) for _ in range(100)
    )
    assert sum(olive_hawkins.separates(*each, method) for each in samples) == pytest.approx(
        cell[method], abs=12
    )


def test_a_singular_fit_is_a_failure():
    X, planted = olive_hawkins.sample(np.random.default_rng(0), 20, 0.48, 1, 50)
    assert not olive_hawkins.separates(X, planted, "dgk")


def test_an_unknown_kind_is_refused():
    with pytest.raises(DataError, match="kind 1, 2 or 3"):
        olive_hawkins.sample(np.random.default_rng(0), 3, 0.2, 4, 7)
