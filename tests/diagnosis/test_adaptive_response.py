"""With a response, the fit is the user's, and the cutoffs allow for what its residuals are like."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from tests.support import rows_with, says


def regression(noise, n=500, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.uniform(1, 20, n), "z": rng.normal(size=n)})
    return frame.assign(y=3 * frame["x"] + frame["z"] + noise(rng, frame["x"]))


def test_normal_residuals_get_the_normal_models_fit_and_verdicts():
    frame = regression(lambda rng, x: rng.normal(size=len(x)))
    frame.loc[3, "y"] += 8
    names = ["verdict", "fitted", "standardised_residual"]
    ours, normal = (
        rd.diagnose(frame, response="y", model=model).table[names] for model in ("adaptive", "normal")
    )
    pd.testing.assert_frame_equal(ours, normal)
    assert ours["verdict"][3] == "outlier"


def test_spread_that_grows_with_the_fit_is_allowed_for():
    frame = regression(lambda rng, x: 0.3 * x * rng.normal(size=len(x)))
    small = frame["x"].idxmin()
    frame.loc[small, "y"] += 9  # less than many residuals at the other end
    result = rd.diagnose(frame, response="y")
    assert rows_with(result, "outlier") == [small + 1]
    assert says(result, "The spread changes")


@pytest.mark.slow
def test_heavy_tails_are_allowed_for_but_only_so_far():
    """benchmarks/false_alarms.py measures the rate of false alarms with such residuals."""
    frames = [regression(lambda rng, x: rng.standard_t(3, len(x)), seed=seed) for seed in range(5)]
    results = [rd.diagnose(frame, response="y") for frame in frames]
    assert np.mean([result.table["verdict"] == "outlier" for result in results]) < 0.01
    assert says(results[0], "heavy tails")
    frames[0].loc[7, "y"] += 20
    assert 8 in rows_with(rd.diagnose(frames[0], response="y"), "outlier")


def test_a_group_of_wrong_responses_does_not_pass_for_a_heavy_tail():
    frame = regression(lambda rng, x: rng.normal(size=len(x)))
    frame.loc[:99, "y"] += 10
    assert rows_with(rd.diagnose(frame, response="y"), "outlier") == list(range(1, 101))


def test_a_skewed_predictor_gives_no_leverage_but_a_wrong_one_does():
    frame = regression(lambda rng, x: rng.normal(size=len(x)))
    frame["w"] = np.random.default_rng(1).lognormal(0, 1.5, len(frame))
    frame.loc[4, "z"] = 40
    result = rd.diagnose(frame, response="y").table
    assert result["row"][result["kind"].str.contains("leverage")].tolist() == [5]


def test_a_predictor_whose_missing_values_cost_most_rows_is_left_out_unless_asked_for():
    frame = regression(lambda rng, x: rng.normal(size=len(x)), 200).assign(u=lambda each: each["x"] % 1)
    frame.loc[:89, "z"], frame.loc[170:, "u"] = np.nan, np.nan
    result = rd.diagnose(frame, response="y")
    assert len(rows_with(result, "skipped", "kind")) == 30
    assert says(result, "“z”", "most rows would be lost")
    assert len(rows_with(rd.diagnose(frame, ["x", "z", "u"], "y"), "skipped", "kind")) == 120


def test_a_category_with_too_many_levels_for_the_rows_is_left_out():
    frame = regression(lambda rng, x: rng.normal(size=len(x)), 30)
    frame = frame.assign(batch=[f"b{i % 10}" for i in range(30)], lot=[f"l{i // 4}" for i in range(30)])
    assert says(rd.diagnose(frame, response="y"), "“batch”", "too many levels")


@pytest.mark.parametrize("responses", [["y"], ["y", "z"]])
def test_groups_are_named_beside_a_response(responses):
    frame = regression(lambda rng, x: rng.normal(size=len(x)), 100).assign(site=["n", "s"] * 50)
    assert rd.diagnose(frame, response=responses, by="site").table["group"].tolist() == frame["site"].tolist()


def test_many_slips_in_proportion_to_the_fit_do_not_pass_for_a_heavy_tail():
    frame = regression(lambda rng, x: 0.3 * x * rng.normal(size=len(x))).assign(y=lambda each: each["y"] + 10)
    frame.loc[:39, "y"] *= 10
    outliers = rows_with(rd.diagnose(frame, response="y", skip=["unit"]), "outlier")
    assert outliers[:40] == list(range(1, 41)) and len(outliers) <= 41


def test_a_level_whose_response_is_in_another_unit_is_named_and_not_condemned():
    frame = regression(lambda rng, x: 100 - 3 * x + 8 * rng.normal(size=len(x))).assign(
        site=list("ABCDE") * 100
    )
    frame.loc[frame["site"] == "C", "y"] *= 1000
    result = rd.diagnose(frame, response="y")
    assert len(rows_with(result, "outlier")) <= 1
    assert "site is C" in result.findings[1]


def test_a_wild_value_in_a_skipped_row_is_pointed_out():
    frame = regression(lambda rng, x: rng.normal(size=len(x)))
    frame.loc[5, ["z", "y"]] = np.inf, 5000
    assert says(rd.diagnose(frame, response="y"), "Row 6 could not be judged", "5000")
