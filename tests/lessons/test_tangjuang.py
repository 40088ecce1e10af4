import numpy as np
import pytest
from scipy import stats

from robustdash.errors import DataError
from robustdash.lessons import tangjuang


def test_samples_follow_her_design():
    X, Y, planted = tangjuang.sample(np.random.default_rng(0), 200_000, 3, 0.2, "high", 0.9, shift=4)
    errors = Y - X @ tangjuang.true_coef(3)[1:]
    assert planted.sum() == 40_000
    assert errors[planted].mean(axis=0) == pytest.approx([4, 4, 4], abs=0.05)
    assert errors[~planted].var(axis=0) == pytest.approx([9, 10, 10], rel=0.02)
    assert np.corrcoef(errors[~planted].T)[0, 1:] == pytest.approx([0.9, 0.9], abs=0.005)


def test_published_figures_are_those_of_her_tables():
    table = tangjuang.published().set_index(["table", "n", "share", "method"])
    assert len(table) == 5 * 2 * 3 * 4
    assert table.loc[("4.1", 20, 0.1, "tangjuang"), ["detected", "false_alarms"]].tolist() == [98.15, 2.16]
    assert table.loc[("4.12", 60, 0.3, "mve"), ["detected", "false_alarms"]].tolist() == [99.01, 0.60]


def test_no_method_could_reach_her_figures_with_the_printed_shift():
    # Neyman and Pearson: the best test, which knows the model and the shift, at her rate of false alarms.
    for cell in tangjuang.published().query("method == 'tangjuang' and share == 0.1").itertuples():
        q = cell.responses
        shift = tangjuang.printed_shift(q) / np.sqrt(tangjuang.VARIANCES[cell.variances][q])
        distance = np.sqrt(
            shift @ np.linalg.solve(cell.correlation + (1 - cell.correlation) * np.eye(q), shift)
        )
        assert 100 * stats.norm.sf(stats.norm.isf(cell.false_alarms / 100) - distance) < cell.detected - 15


def test_with_the_large_shift_her_method_finds_what_classical_distances_mask():
    rng = np.random.default_rng(0)
    samples = [tangjuang.sample(rng, 60, share=0.2) for _ in range(60)]
    hers = tangjuang.published().query("table == '4.8' and n == 60 and share == 0.2").set_index("method")
    for method in ("tangjuang", "md"):
        scores = [tangjuang.score(*each, method) for each in samples]
        assert np.mean([s.detected for s in scores]) == pytest.approx(hers.detected[method], abs=3)
        assert np.mean([s.false_alarms for s in scores]) == pytest.approx(hers.false_alarms[method], abs=1.5)


def test_squared_error_shows_the_bias_of_a_masked_fit():
    sample = tangjuang.sample(np.random.default_rng(1), 5000, share=0.3, shift=20)
    # Least squares raises both intercepts by 0.3 × 20.
    assert tangjuang.score(*sample, "md").squared_error == pytest.approx(2 * 6**2, rel=0.3)
    assert tangjuang.score(*sample, "auto").squared_error < 0.3


@pytest.mark.parametrize(
    "options", [{"responses": 1}, {"variances": "huge"}, {"share": 0.6}, {"correlation": 1}]
)
def test_settings_outside_the_study_are_refused(options):
    with pytest.raises(DataError):
        tangjuang.sample(np.random.default_rng(0), 20, **options)
