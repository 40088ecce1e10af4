"""What the pages say of a regression: its residuals' shape, whether fits agree, and which response to guess."""

import numpy as np
import pandas as pd
import pytest

import robustdash as rd
from robustdash.diagnosis.analysis import Analysis
from robustdash.diagnosis.plan.guessed_response import guess_response, named_response
from robustdash.diagnosis.plan.roles import roles
from robustdash.diagnosis.residual_shape import chosen_shape, remedy
from robustdash.diagnosis.settings import Settings
from robustdash.diagnosis.words.agreement import agreement, telling_pair
from robustdash.estimators.regression.smooth import robust_smooth
from tests.support import dataset, people, says

METHODS = ["ols", "auto", "lts", "pena_yohai"]


def table(response, n=400, seed=0):
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(0, 4, n), rng.normal(size=n)
    return pd.DataFrame({"x": x, "z": z, "y": response(x + z / 4, rng.normal(size=n))})


def analyse(frame, response="y"):
    return Analysis(frame, Settings(response=(response,)))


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
    assert remedy(analyse(frame)) == (("y", kind),)
    assert says(rd.diagnose(frame, response="y"), "The residuals bend", "even out")
    assert not says(rd.diagnose(frame, response="y", transforms={"y": kind}), "The residuals bend")


def test_no_transform_is_offered_for_a_bend_that_none_mends():
    result = rd.diagnose(table(lambda mean, noise: 20 + mean + np.sin(3 * mean) + noise / 9), response="y")
    assert says(result, "The residuals bend", "A term may be missing")


@pytest.mark.parametrize("seed", range(3))
def test_fits_to_clean_data_agree(seed):
    found = agreement(analyse(table(lambda mean, noise: mean + noise, 150, seed)), METHODS)
    assert found[0].startswith("These fits agree") and len(found) == 1


@pytest.mark.parametrize("name, response, rows", [("hbk", "Y", "1–10"), ("wood", "y", "4, 6, 8 and 19")])
def test_the_known_rows_are_said_to_pull_least_squares_away(name, response, rows):
    analysis = analyse(dataset(name), response)
    assert f"Rows {rows} pull least squares away" in agreement(analysis, METHODS)[0]
    assert telling_pair(analysis, METHODS) == ["ols", "auto"]


def test_a_curve_is_not_put_down_to_a_few_rows():
    frame = table(lambda mean, noise: np.exp(1.5 * mean + noise / 4), 2000)
    assert "differ throughout" in agreement(analyse(frame), ["ols", "auto"])[0]


def guess(frame):
    return guess_response(frame, list(frame.columns), roles(frame))


def test_the_guessed_response_is_well_explained_but_no_copy():
    rng = np.random.default_rng(0)
    a, b, c, noise = rng.normal(size=(4, 300))
    frame = pd.DataFrame({"a": a, "result": b + c + noise / 2, "b": b, "c": c, "a again": a + noise / 20})
    frame.loc[0, "result"] = 1e6
    assert guess(frame) == "result"


def test_names_and_gaps_guide_the_guess():
    assert guess(people()) == "weight"
    assert guess(people().rename(columns={"temp": "SalePrice"})) == "SalePrice"
    assert guess(people().assign(weight=lambda each: each["weight"][:90])) != "weight"


def test_y_is_no_response_beside_x_and_z():
    assert named_response(dict.fromkeys("xy", "number")) == ("y",)
    assert named_response(dict.fromkeys("xyz", "number")) == ()
