"""The search finds what the bulk of the rows demands, and never what a few wrong rows would buy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import robustdash as rd
from robustdash.diagnosis.settings import Settings
from robustdash.figures.plots.regression import outlier_map
from tests.support import analyse_frame, dataset, rows_with, says


def table(response, n=200, seed=0):
    """`response` gives y from the frame, a standard normal error, and the generator."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"x": rng.uniform(1, 9, n).round(2), "g": rng.choice(["a", "b", "c"], n)})
    frame["idle"] = rng.normal(size=n).round(2)
    return frame.assign(y=np.round(response(frame, rng.normal(size=n), rng), 3))


def spoiled(frame, rows, by):
    return frame.assign(y=frame["y"] + by * frame.index.isin(rows))


def line(frame, noise, rng):
    return 100 + 2 * frame["x"] + noise


@pytest.mark.parametrize(
    ("response", "formula", "family"),
    [
        (line, "y ~ x + g + idle", "gaussian"),
        (lambda f, e, rng: 100 + f.x * np.where(f.g == "b", -2, 1) + e, "y ~ x * g + idle", "gaussian"),
        (lambda f, e, rng: 100 + (f.x - 4) ** 2 + e, "y ~ poly(x, 2) + g + idle", "gaussian"),
        (lambda f, e, rng: 100 + 2 * f.x * f.idle + e, "y ~ x * idle + g", "gaussian"),
        (lambda f, e, rng: 3 * f.x**1.6 * np.exp(e / 8), "log(y) ~ log(x) + g + idle", "gaussian"),
        (
            lambda f, e, rng: special.expit(f.x - 5 + e / 2) * 0.998 + 0.001,
            "logit(y) ~ x + g + idle",
            "gaussian",
        ),
        (
            lambda f, e, rng: rng.negative_binomial(4, 4 / (4 + np.exp(0.35 * f.x - 1))),
            "y ~ x + g + idle",
            "count",
        ),
        (lambda f, e, rng: 1 + (f.x + 2 * e > 6), "I(y - 1) ~ x + g + idle", "binomial"),
    ],
)
def test_the_model_that_made_the_data_is_suggested(response, formula, family):
    result = rd.diagnose(table(response), response="y")
    assert (
        result.suggested == {"formula": formula, "family": family} and len(rows_with(result, "outlier")) <= 1
    )


def test_the_coefficients_stay_those_of_the_additive_fit():
    frame = table(lambda f, e, rng: 3 * f.x**1.6 * np.exp(e / 8))
    result, fit = rd.diagnose(frame, ["x", "idle"], "y"), rd.fit_regression(frame[["x", "idle"]], frame["y"])
    assert result.suggested["formula"].startswith("log(y)")
    assert_allclose(result.coefficients.query("fit == 'robust'")["estimate"], fit.coef, rtol=1e-4)
    assert_allclose(result.table[["fitted", "residual"]].T, [fit.fitted, fit.residuals], atol=1e-3)


@pytest.mark.parametrize(("unit", "left"), [(None, "I(y / tried)"), (1, "y"), (100, "I(y / 100)")])
def test_the_trials_behind_successes_shares_and_percentages_are_found(unit, left):
    rng = np.random.default_rng(2)
    frame = table(line).assign(tried=rng.integers(3, 40, 200))
    successes = rng.binomial(frame["tried"], special.expit(frame["x"] / 2 - 2))
    frame["y"] = successes if unit is None else (successes / frame["tried"]).round(3) * unit
    expected = {"formula": f"{left} ~ x + g + idle", "family": "binomial", "weights": "tried"}
    assert rd.diagnose(frame, response="y").suggested == expected


def test_a_value_ten_times_too_small_in_skewed_data_is_an_outlier():
    frame = table(lambda f, e, rng: np.exp(8 + f.x / 3 + rng.standard_t(4, len(f)) / 6), 500)
    frame.loc[11, "y"] /= 10
    result = rd.diagnose(frame, response="y")
    assert 12 in rows_with(result, "outlier") and len(rows_with(result, "outlier")) <= 5


def test_a_value_with_no_logarithm_is_an_outlier_and_is_excluded_from_the_suggested_model():
    frame = table(lambda f, e, rng: np.exp(3 + f.x / 2 + e / 8))
    frame.loc[frame["x"].idxmax(), "y"] = 0
    result, row = rd.diagnose(frame, response="y"), frame["x"].idxmax() + 1
    assert rows_with(result, "outlier") == result.suggested["exclude"] == [row]
    assert (
        rows_with(rd.diagnose(frame, **result.suggested), "skipped") == [row] and "log(y)" in result.to_html()
    )


def test_zeros_that_many_rows_share_are_no_outliers_unless_the_rest_of_the_row_rules_them_out():
    frame = table(
        lambda f, e, rng: np.exp(3 + e / 3) * (rng.random(len(f)) < special.expit(3 * (f.x - 4))), 400
    )
    frame.loc[row := frame["x"].idxmax(), "y"] = 0
    result = rd.diagnose(frame, response="y")
    assert says(result, "“y” is exactly 0 in") and rows_with(result, "outlier") == [row + 1]


@pytest.mark.parametrize("label", [lambda k: k, lambda k: 3000 + 17 * k, lambda k: f"R{k}"])
def test_subjects_are_found_by_their_own_levels_whatever_their_column_is_called(label):
    rng = np.random.default_rng(0)
    rat, week = np.divmod(np.arange(2400), 8)
    y = rng.normal(300, 20, 300)[rat] + rng.normal(5, 1.5, 300)[rat] * week + rng.normal(size=2400)
    frame = spoiled(pd.DataFrame({"tier": list(map(label, rat)), "week": week, "y": y.round(1)}), [100], 9)
    result = rd.diagnose(frame, response="y")
    assert result.suggested == {"formula": "y ~ week", "family": "gaussian", "subject": "tier"}
    assert rows_with(result, "outlier") == [101] and says(
        result, "its own level and its own effect of “week”"
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("by", [9, -40])
@pytest.mark.parametrize(
    "chosen",
    [
        lambda f: f["x"].nlargest(24).index,
        lambda f: f.index[f["x"].between(4, 5.2)],
        lambda f: f.query("g == 'b'")["x"].nsmallest(14).index,
        lambda f: f.query("g == 'c'").index[:15],
        lambda f: f.index[::10],
    ],
    ids=["a stretch at the end", "one in the middle", "one in a group", "a quarter of a group", "a tenth"],
)
def test_wrong_rows_buy_no_term(chosen, by, seed):
    frame = table(line, seed=seed)
    rows = chosen(frame)
    result = rd.diagnose(spoiled(frame, rows, by), response="y")
    assert (result.table["verdict"][rows] == "outlier").all()
    assert result.suggested == {"formula": "y ~ x + g + idle", "family": "gaussian"}


@pytest.mark.parametrize("place", [12, 25])
def test_a_group_with_leverage_buys_no_curve(place):
    frame = table(line)
    frame.loc[:19, ["x", "y"]] = np.random.default_rng(1).normal([place, 105], 0.5, (20, 2)).round(2)
    assert (rd.diagnose(frame, response="y").table["verdict"][:20] == "outlier").all()


def test_a_curve_that_leaves_a_line_by_degrees_is_no_stretch_of_errors():
    result = rd.diagnose(table(lambda f, e, rng: 100 + 6 * np.maximum(f.x - 6.5, 0) + e), response="y")
    assert says(result, "effect of “x” is curved") and not rows_with(result, "outlier")


def test_borderline_rows_that_stand_apart_together_lead_the_headline():
    frame = table(lambda f, e, rng: 100 + 2 * f.x + np.clip(e, -1.8, 1.8))
    frame.loc[:7, "y"] = 103.3 + 2 * frame["x"][:8]
    headline = rd.diagnose(frame, response="y").findings[0]
    assert headline == "8 of 200 rows stand apart in y (rows 1–8), though each alone is only borderline."


def test_a_predictor_that_is_only_a_little_off_leaves_its_row_in_the_fit():
    frame = table(line).assign(twin=lambda each: (each["x"] + each["idle"] ** 2 / 200).round(3))
    frame.loc[[0, 1], "twin"] += [0.5, 40]
    result = rd.diagnose(frame, ["x", "twin"], "y")
    assert says(result, "ow 2 has a suspect value in a predictor") and result.influence["weight"][0] > 0


def test_a_long_table_gets_the_same_model_and_scores_in_any_order():
    frame = spoiled(table(lambda f, e, rng: 100 + f.x * np.where(f.g == "b", -2, 1) + e, 4000), [7], 9)
    first, other = (rd.diagnose(each, response="y") for each in (frame, frame.sample(frac=1, random_state=0)))
    assert first.suggested == other.suggested and 8 in rows_with(first, "outlier")
    assert_allclose(other.table["score"].sort_index(), first.table["score"], atol=1e-4)


@pytest.mark.parametrize("model", ["adaptive", "normal"])
@pytest.mark.parametrize("name", ["hbk", "stars", "animals", "wood", "penguins"])
def test_a_rows_kind_is_its_corner_of_the_outlier_map(name, model):
    frame = dataset(name)
    analysis = analyse_frame(frame, Settings(response=frame.select_dtypes("number").columns[-1], model=model))
    chart, limits = outlier_map(analysis), analysis.flags.cutoffs
    points, (upright,) = (
        chart.panels[0].cloud,
        [each["x0"] for each in chart.layout["shapes"] if each["xref"] == "x"],
    )
    is_right, heights = points.x > upright, np.abs(points.y)
    corners = np.select(
        [is_right & (heights > limits.borderline), is_right, heights > limits.outlier], [3, 2, 1]
    )
    assert corners.tolist() == analysis.kinds[analysis.plan.is_complete].tolist()


@pytest.mark.parametrize("seed", range(4))
def test_a_tenth_of_a_short_table_does_not_pass_for_a_heavy_tail(seed):
    frame = table(lambda f, e, rng: 100 + (f.x - 4) ** 2 + e, 50, seed)
    result = rd.diagnose(spoiled(frame, range(5), -8), response="y")
    assert rows_with(result, "outlier") == [1, 2, 3, 4, 5] and not says(result, "heavy tails")


def test_the_lowest_dose_of_a_steep_curve_is_no_group_of_outliers():
    dose = np.repeat(np.arange(9) * 5, 6)
    noise = np.random.default_rng(0).normal(size=54)
    frame = pd.DataFrame({"dose": dose, "y": (50 + 45 * dose / (dose + 6) + noise).round(2)})
    assert not rows_with(rd.diagnose(frame, response="y"), "outlier")


def test_a_list_price_that_most_rows_have_does_not_make_outliers_of_all_the_others():
    listed = {"a": 20, "b": 35, "c": 28}
    frame = table(lambda f, e, rng: f.g.map(listed) + 2 * e * (rng.random(len(f)) < 0.4), 400)
    found = rows_with(rd.diagnose(spoiled(frame, [5], 40), response="y"), "outlier")
    assert 6 in found and len(found) <= 3


def test_the_few_rows_that_are_not_zero_are_not_all_outliers():
    frame = table(lambda f, e, rng: np.ceil(np.exp(2 + e)) * (rng.random(len(f)) < 0.08), 600)
    assert len(rows_with(rd.diagnose(frame, response="y"), "outlier")) <= 3


def test_a_response_between_its_columns_steps_stays_an_outlier_whatever_the_model():
    frame = table(lambda f, e, rng: np.round(100 + 3 * f.x + 5 * e), 400)
    frame.loc[9, "y"] = 113.37 + np.round(3 * frame["x"][9])
    assert 10 in rows_with(rd.diagnose(frame), "outlier")
    assert 10 in rows_with(rd.diagnose(frame, response="y"), "outlier")
