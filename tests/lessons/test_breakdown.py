import numpy as np
import pytest

from robustdash.errors import DataError
from robustdash.estimators.scatter.engine import elemental_sets
from robustdash.lessons import breakdown, gallery
from robustdash.lessons.breakdown import SHARES, Experiment, OutlierPattern


def test_the_mean_moves_by_share_times_distance_while_rmvn_holds():
    experiment = Experiment("scatter", 200, 3, 5, 0, OutlierPattern.SHIFT, 50)
    np.testing.assert_allclose(
        breakdown.error_curve(experiment, "classical")[:, 0], 50 * np.array(SHARES), atol=0.25
    )
    assert breakdown.error_curve(experiment, "rmvn")[:-2, 0].max() < 0.4


def test_l1_resists_wrong_responses_but_not_leverage():
    def error(pattern, method):
        return breakdown.errors(Experiment("regression", 200, 2, 5, 0, pattern, 50), method, 0.1)[:, 0].mean()

    assert error(OutlierPattern.VERTICAL, "ols") > 4.5  # the intercept alone rises by 0.1 × 50
    assert error(OutlierPattern.VERTICAL, "l1") < 0.4 < 1 < error(OutlierPattern.LEVERAGE, "l1")
    assert error(OutlierPattern.LEVERAGE, "mm") < 0.4


@pytest.mark.slow
def test_the_efficiency_of_l1_matches_asymptotic_theory():
    """benchmarks/estimator_rates.py measures that of MM too."""
    ratio, error = breakdown.efficiency(Experiment("regression", 200, 3, 200), "l1")
    assert abs(ratio[0] - 2 / np.pi) < 3 * error[0] < 0.12


def test_the_chance_of_a_clean_start_matches_real_draws():
    sets = elemental_sets(np.random.default_rng(0), 100_000, 8, 40_000).reshape(4000, 10, 8)
    observed = (sets >= 30_000).all(axis=2).any(axis=1).mean()
    assert breakdown.clean_start_chance(8, 0.3, 10) == pytest.approx(observed, abs=0.025)


def test_largest_sizes_are_those_of_the_thesis():
    # Olive (1998), Table 10.1, the column for 3,000 starts.
    assert [breakdown.largest_clean_size(share, 3000) for share in (0.1, 0.2, 0.3, 0.4, 0.5)] == [
        65,
        30,
        19,
        13,
        9,
    ]


def test_a_fixed_number_of_starts_stops_improving():
    assert breakdown.error_at_size(3000, "ols", 0) < 0.5 * breakdown.error_at_size(300, "ols", 0)
    few_rows, many_rows = (breakdown.elemental_error_at_size(n, starts=100, seed=0) for n in (300, 3000))
    assert many_rows > 0.7 * few_rows


def test_too_few_rows_are_refused():
    with pytest.raises(DataError, match="at least 84 rows"):
        Experiment("scatter", 50, 20, 5)


def test_the_gallery_shows_what_its_notes_say():
    normal, heavy, skewed, mixed = gallery.distances(1000, 3, "rmvn", 0).values()
    np.testing.assert_allclose(*normal, rtol=0.1, atol=0.1)
    assert np.corrcoef(heavy)[0, 1] > 0.98 and np.median(heavy[1] / heavy[0]) > 1.3
    assert np.std(np.log(skewed[1] / skewed[0])) > 2 * np.std(np.log(heavy[1] / heavy[0]))
    assert mixed[1][:200].min() > mixed[1][200:].max()
