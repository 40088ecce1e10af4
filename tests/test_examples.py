"""The published structure of each bundled set shows with its example's settings."""

import numpy as np
import pytest

import robustdash as rd
from robustdash.diagnosis.settings import METHOD_SETTINGS
from robustdash.examples import EXAMPLES, load
from tests.support import rows_with

OUTLIERS = {
    "hbk": list(range(1, 11)),
    "wood": [4, 6, 8, 19],
    "stars": [11, 20, 30, 34],
    "animals": [6, 16, 26],
    "telephone": list(range(15, 22)),
    "seedlings": [44],
}


def run(name):
    return rd.diagnose(load(name).frame, **EXAMPLES[name].settings)


@pytest.mark.parametrize("name", OUTLIERS)
def test_known_outliers(name):
    assert rows_with(run(name), "outlier") == OUTLIERS[name]


def test_an_example_that_names_a_method_names_the_normal_model():
    naming = [each.settings for each in EXAMPLES.values() if set(METHOD_SETTINGS) & set(each.settings)]
    assert {settings.get("model") for settings in naming} == {"normal"}


def test_animals_without_its_transforms_misleads_only_the_normal_model():
    frame = load("animals").frame
    assert rows_with(rd.diagnose(frame), "outlier") == OUTLIERS["animals"]
    assert len(rows_with(rd.diagnose(frame, model="normal"), "outlier")) == 13


def test_an_additive_model_blames_the_sound_seedlings_and_passes_the_wrong_one():
    result = rd.diagnose(load("seedlings"), response="height_cm", model="normal")
    assert rows_with(result, "outlier") == [41, 42, 43, 45, 46, 47, 48]


def test_vasos_two_rows_are_borderline_and_halve_the_slopes_of_maximum_likelihood():
    result = run("vaso")
    slopes = result.coefficients.pivot(index="term", columns="fit", values="estimate")
    assert rows_with(result, "borderline") == [4, 18]
    np.testing.assert_allclose(slopes["robust"] / slopes["maximum likelihood"], 2.2, atol=0.25)


def test_bushfire_has_both_clusters():
    assert set(range(7, 12)) | set(range(31, 39)) <= set(rows_with(run("bushfire"), "outlier"))


def test_stackloss_flags_its_four_days():
    table = run("stackloss").table
    assert table["row"][table["verdict"] != "regular"].tolist() == [1, 3, 4, 21]


@pytest.mark.parametrize("name, farthest", [("rohwer", [7, 37, 30, 1]), ("chemical_reaction", [8, 10])])
def test_tangjuangs_farthest_rows(name, farthest):
    distances = run(name).table["response_distance"].fillna(0)
    assert sorted(np.argsort(-distances.to_numpy())[: len(farthest)] + 1) == sorted(farthest)
