"""What the pages say of a regression: its residuals' shape, whether fits agree, and which response to guess."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis.plan.guessed_response import guess_response, named_response
from robustdash.diagnosis.plan.roles import roles
from robustdash.diagnosis.residual_shape import chosen_shape
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.agreement import agreement
from robustdash.estimators.regression.smooth import robust_smooth
from robustdash.wording import number
from tests.support import analyse_frame, dataset, people, says

METHODS = ["ols", "auto", "lts", "pena_yohai"]


def table(response, n=400, seed=0):
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(0, 4, n), rng.normal(size=n)
    return pd.DataFrame({"x": x, "z": z, "y": response(x + z / 4, rng.normal(size=n))})


def by_a_named_method(frame, **options):
    """No model is searched for then, so the findings point out what the residuals show."""
    return rd.diagnose(frame, response="y", regression="mm", model="adaptive", **options)


def analyse(frame, response="y"):
    return analyse_frame(frame, Settings(response=(response,)))


def test_the_smooth_finds_a_known_curve_and_spread_among_gross_errors():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 4000)
    y = x**2 + (0.2 + 0.1 * x) * rng.normal(size=len(x))
    y[:200] = 1e6
    smooth = robust_smooth(x, y)
    np.testing.assert_allclose(smooth.height, smooth.x**2, atol=0.06)
    np.testing.assert_allclose(smooth.spread[5:-5], 0.2 + 0.1 * smooth.x[5:-5], rtol=0.2)


def test_rows_with_the_same_x_are_smoothed_together():
    smooth = robust_smooth(np.repeat([0.0, 1.0], 500), np.tile(np.linspace(-1, 1, 500), 2))
    np.testing.assert_allclose(smooth.height, 0, atol=1e-6)


@pytest.mark.parametrize("n", [40, 400])
def test_a_sound_model_is_rarely_said_to_bend_or_fan_out(n):
    shapes = [chosen_shape(analyse(table(lambda mean, noise: mean + noise, n, seed))) for seed in range(10)]
    assert sum(bool(shape.words) for shape in shapes) <= 1


@pytest.mark.parametrize(
    "response, kind",
    [
        (lambda mean, noise: np.exp(mean + noise / 4), "log"),
        (lambda mean, noise: (1.5 + mean + noise / 9) ** 2, "sqrt"),
    ],
)
def test_the_transform_that_made_the_data_is_offered(response, kind):
    frame = table(response)
    offer = {"log": "They even out with log(y).", "sqrt": "They even out with √y."}[kind]
    assert says(by_a_named_method(frame), "The residuals bend", offer)
    assert rd.diagnose(frame, response="y").suggested["formula"] == f"{kind}(y) ~ x + z"
    assert not says(by_a_named_method(frame, transforms={"y": kind}), "The residuals bend")


def test_a_transform_that_only_helps_is_not_said_to_even_the_residuals_out():
    frame = table(lambda mean, noise: np.exp(mean + 0.15 * np.sin(3 * mean) + noise / 12))
    assert says(by_a_named_method(frame, transforms={"y": "log"}), "The residuals bend")
    assert says(by_a_named_method(frame), "They improve with log(y), but still bend.")


def test_a_transform_is_offered_in_a_long_table_with_excluded_rows():
    frame = table(lambda mean, noise: np.exp(mean + noise / 4), 12_000)
    assert says(by_a_named_method(frame, exclude=[12_000]), "They even out with log(y).")


def test_a_transform_is_offered_in_a_wide_table():
    frame = table(lambda mean, noise: np.exp(mean + noise / 4)).assign(
        site=[f"s{k % 52}" for k in range(400)]
    )
    result = rd.diagnose(frame, ["x", "z", "site"], "y", model="adaptive", regression="ols")
    assert result.coefficients["term"].nunique() > 52 and says(result, "They even out with log(y).")


def test_skew_is_not_blamed_for_flags_that_a_transform_would_not_clear():
    rng = np.random.default_rng(0)
    x = rng.lognormal(0, 0.6, 400)
    frame = pd.DataFrame({"x": x, "y": 100 + 10 * x + rng.normal(0, 0.3, 400)})
    result = rd.diagnose(frame, response="y", model="normal")
    assert says(result, "unusual predictors") and not says(result, "skewed")


def test_a_long_tables_steered_coefficient_is_that_of_all_its_rows():
    frame = table(lambda mean, noise: mean + noise, 30_000)[["x", "y"]]
    frame.iloc[5:8] = [[90, -60], [150, -50], [60, -170]]
    slope = np.polyfit(frame["x"], frame["y"], 1)[0]
    result = rd.diagnose(frame, response="y", model="normal")
    assert says(result, "Rows 6–8 steer least squares", f"to {number(slope)}.")


def test_a_row_that_least_squares_misses_even_without_outliers_is_not_called_masked():
    frame = table(lambda mean, noise: 3 * mean + noise * np.exp(mean / 2), 2000)
    row = (frame["x"] + frame["z"] / 4 - 0.3).abs().idxmin()
    frame.loc[row, "y"] = 9
    result = rd.diagnose(frame, response="y")
    assert result.table["verdict"][row] == "outlier" and not says(result, "masked")


def test_no_transform_is_offered_for_a_bend_that_none_mends():
    result = by_a_named_method(table(lambda mean, noise: 20 + mean + np.sin(3 * mean) + noise / 9))
    assert says(result, "The residuals bend", "A term may be missing")


@pytest.mark.parametrize("seed", range(3))
def test_fits_to_clean_data_agree(seed):
    found = agreement(analyse(table(lambda mean, noise: mean + noise, 150, seed)), METHODS)
    assert [each.text[:16] for each in found.statements] == ["These fits agree"]


@pytest.mark.parametrize("name, response, rows", [("hbk", "Y", "1–10"), ("wood", "y", "4, 6, 8 and 19")])
def test_the_known_rows_are_said_to_pull_least_squares_away(name, response, rows):
    found = agreement(analyse(dataset(name), response), METHODS)
    assert f"Rows {rows} pull least squares away" in found.statements[0].text
    assert found.telling_pair == ["ols", "auto"]


def test_a_curve_is_not_put_down_to_a_few_rows():
    frame = table(lambda mean, noise: np.exp(1.5 * mean + noise / 4), 2000)
    (statement,) = agreement(analyse(frame), ["ols", "auto"]).statements
    assert statement.text.startswith("Least squares and MM differ")


def guess(frame):
    return guess_response(frame, list(frame.columns), roles(frame))


def test_the_guessed_response_is_well_explained_but_no_copy():
    rng = np.random.default_rng(0)
    a, b, c, noise = rng.normal(size=(4, 300))
    frame = pd.DataFrame({"a": a, "result": b + c + noise / 2, "b": b, "c": c, "a again": a + noise / 20})
    frame.loc[0, "result"] = 1e6
    assert guess(frame) == "result"


def test_names_and_missing_values_guide_the_guess():
    assert guess(people()) == "weight"
    assert guess(people().rename(columns={"temp": "SalePrice"})) == "SalePrice"
    assert guess(people().assign(weight=lambda each: each["weight"][:90])) != "weight"


def test_y_is_no_response_beside_x_and_z():
    assert named_response(dict.fromkeys("xy", "number")) == ("y",)
    assert named_response(dict.fromkeys("xyz", "number")) == ()
