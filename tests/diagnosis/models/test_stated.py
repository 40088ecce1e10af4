"""Families, weights and subjects, as a user states them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import robustdash as rd
from tests.support import dataset, rows_with, says


def study(n=240, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {"x": rng.normal(size=n).round(2), "n": rng.integers(10, 80, n), "who": np.arange(n) // 8 + 101}
    )
    frame["arm"] = np.where(frame["who"] % 2, "drug", "placebo")
    return frame.assign(
        size=np.exp(2 + 0.5 * frame["x"] + rng.normal(0, 0.2, n)).round(2),
        score=(
            50 + 2 * frame["x"] + rng.normal(0, 4, n // 8 + 1)[frame["who"] - 101] + rng.normal(size=n)
        ).round(1),
        cured=np.where(rng.random(n) < special.expit(1.5 * frame["x"]), "yes", "no"),
        dead=rng.binomial(frame["n"], special.expit(-1 + 0.6 * frame["x"])),
        events=rng.poisson(frame["n"] * np.exp(-2 + 0.4 * frame["x"])),
    )


MODELS = {
    "size": {"formula": "log(size) ~ x * arm"},
    "score": {"formula": "score ~ x + arm", "subject": "who"},
    "cured": {"formula": "cured ~ x + arm"},
    "dead": {"formula": "I(dead / n) ~ x", "family": "binomial", "weights": "n"},
    "events": {"formula": "events ~ x + offset(log(n))", "family": "count"},
}


def estimate(result, term, fit="robust"):
    return result.coefficients.set_index(["fit", "term"]).loc[fit, term]


@pytest.mark.parametrize("model", ["adaptive", "normal"])
@pytest.mark.parametrize(("name", "wrong"), [("size", 0.5), ("score", 30.0), ("dead", 0), ("events", 90)])
def test_a_wrong_response_is_found_in_a_table_and_in_a_batch_and_told_in_its_own_units(name, wrong, model):
    clean = study()
    row = clean.query("n > 60 and x < 1.5")["x"].idxmax()
    frame = clean.assign(**{name: clean[name].mask(clean.index == row, wrong)})
    trusted = rd.diagnose(clean, model=model, **MODELS[name])
    for result in (rd.diagnose(frame, model=model, **MODELS[name]), trusted.check(frame)):
        assert result.table["verdict"][row] == "outlier"
        cell = result.cells.query("row == @row + 1").iloc[0]
        assert (cell["column"], cell["value"]) == (name, wrong)
        assert cell["expected"] == pytest.approx(clean[name][row], rel=0.5)
    assert_allclose(trusted.check(clean).table["fitted"], trusted.table["fitted"])


@pytest.mark.parametrize("name", MODELS)
def test_the_model_holds_in_a_pickle_and_in_the_report(name):
    result = rd.diagnose(study().assign(x=lambda each: each["x"].mask(each.index == 3)), **MODELS[name])
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).coefficients, result.coefficients)
    assert f"We fitted the model {MODELS[name]['formula']}" in result.to_html()
    assert result.influence["hat"].isna().tolist() == [row == 3 for row in range(240)]


def test_two_answers_are_the_same_response_however_they_are_written():
    frame = study()
    yes = frame["cured"] == "yes"
    shouted = frame["cured"].mask(frame.index % 7 == 0, frame["cured"].str.upper())
    expected = rd.diagnose(frame, formula="cured ~ x").coefficients["estimate"]
    for answers in (yes, 1 * yes, 1 + yes, shouted):
        result = rd.diagnose(frame.assign(cured=answers), formula="cured ~ x", family="binomial")
        assert_allclose(result.coefficients["estimate"], expected)


def test_an_unlikely_answer_is_told_by_its_chance_in_its_own_words():
    trusted = rd.diagnose(study(), formula="cured ~ x")
    why = trusted.check({"x": [-2.6, -2.6], "cured": ["yes", "no"]}).table["why"].tolist()
    assert why[0].startswith("cured is yes, as it is in only about 1 in ") and why[1] == ""
    with pytest.raises(rd.DataError, match="holds “maybe”, where its answers are “no” and “yes”"):
        trusted.check({"x": [0], "cured": ["maybe"]})


@pytest.mark.parametrize(("family", "words"), [("binomial", "without fail"), ("count", "is always 0")])
def test_separation_is_said_and_only_the_coefficients_that_it_affects_are_blank(family, words):
    frame = study().assign(site=["a", "b", "c", "d"] * 60)
    frame["y"] = np.where(
        frame["site"] == "c", 0, frame["events"] if family == "count" else frame["cured"] == "yes"
    )
    result = rd.diagnose(frame, formula="y ~ x + site", family=family)
    assert says(result, "There is separation: at some values of “site”", words) and not rows_with(
        result, "outlier"
    )
    blank = result.coefficients[result.coefficients[["estimate", "std_error", "p"]].isna().all(axis=1)]
    assert blank["term"].tolist() == ["site = c"] * 2


def test_complete_separation_leaves_no_estimate_and_no_outlier():
    result = rd.diagnose(study().assign(y=lambda each: each["x"] > 0.3), formula="y ~ x")
    assert says(result, "There is separation", "“x”") and result.coefficients["estimate"].isna().all()
    assert set(result.table["verdict"]) == {"regular"} and np.abs(result.table["residual"]).max() < 1e-6


def test_overdispersion_is_said():
    frame = study().assign(events=lambda each: each["events"] * np.resize([0, 1, 3, 1], 240))
    assert says(rd.diagnose(frame, **MODELS["events"]), "times as much as Poisson counts would")
    assert not says(rd.diagnose(study(), **MODELS["events"]), "times as much")
    one_wrong = study().assign(events=lambda each: each["events"].mask(each.index == 0, 90))
    assert says(rd.diagnose(one_wrong, **MODELS["events"]), "The robust fit finds no overdispersion")


@pytest.mark.parametrize(
    "options", [{"response": "score", "columns": ["x", "who"]}, {"formula": "score ~ x + who"}]
)
def test_a_subjects_number_gets_no_slope_and_its_level_is_no_effect_of_x(options):
    frame = study()
    frame["x"] += 10 * (frame["who"] - 101)  # Between subjects, x now seems to have no effect.
    result = rd.diagnose(frame, subject="who", **options)
    assert set(result.coefficients["term"]) == {"Intercept", "x"}
    assert_allclose(result.coefficients.query("term == 'x'")["estimate"], 2, atol=0.15)
    assert result.table["residual"].std() < 1.1 and says(result, "allow for clustering", "30 values of who")


def test_a_subject_that_stands_apart_is_named_and_does_not_make_an_effect_of_its_arm():
    frame = study()
    clean = rd.diagnose(frame, **MODELS["score"])
    frame.loc[frame["who"] == 107, "score"] += 90
    result = rd.diagnose(frame, **MODELS["score"])
    assert says(result, "who 107 stands apart as a whole") and not says(clean, "stands apart")
    moves = [
        estimate(result, "arm = placebo", fit)["estimate"] - estimate(clean, "arm = placebo", fit)["estimate"]
        for fit in ("robust", "least squares")
    ]
    assert abs(moves[0]) < 0.7 and abs(moves[1]) > 5


def test_a_new_subject_is_judged_among_all_and_a_known_one_by_its_own_level():
    frame = study()
    highest = frame.groupby("who")["score"].mean().idxmax()
    arm = frame.set_index("who")["arm"][highest].iloc[0]
    new = pd.DataFrame({"who": [highest, 999], "x": 0.0, "arm": arm, "score": 48.0})
    assert rd.diagnose(frame, **MODELS["score"]).check(new).table["verdict"].tolist() == [
        "outlier",
        "regular",
    ]


def test_weights_say_how_far_each_row_may_miss():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": rng.normal(size=100), "n": np.resize([1, 400], 100)})
    frame["y"] = frame["x"] + 10 * rng.normal(size=100) / np.sqrt(frame["n"])
    frame.loc[[0, 1], "y"] = frame["x"][:2] + 5
    assert rows_with(rd.diagnose(frame, response="y", weights="n"), "outlier") == [2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "dead ~ x", "family": "binomial", "weights": "n"}, r"as in I\(successes / trials\)"),
        ({"formula": "I(dead / n) ~ x", "family": "binomial"}, "Name the column of its trials"),
        ({"formula": "size ~ x", "family": "count"}, "a count is a whole number from 0 up"),
        ({"formula": "size ~ x", "weights": "x"}, "weights must be above 0"),
        ({"formula": "size ~ x", "weights": "arm"}, "“arm” doesn't hold numbers"),
        ({"formula": "size ~ x", "response": "score"}, "The formula's response is “size”"),
        ({"formula": "size ~ x", "family": "poisson"}, "must be 'gaussian' or 'binomial' or 'count'"),
        ({"response": ["size", "score"], "family": "count"}, "exactly one response"),
        ({"formula": "events ~ x", "family": "count", "regression": "lts"}, "Use the recommended method"),
        ({"response": "cured", "family": "count"}, "is a yes or a no"),
    ],
)
def test_a_model_that_the_table_does_not_suit_is_refused(options, words):
    with pytest.raises(rd.DataError, match=words):
        rd.diagnose(study(), **options)


def test_a_named_method_fits_a_formula_and_ignores_a_subject_without_one_as_released():
    frame = study()[["score", "x", "who"]]
    found = rd.diagnose(frame, formula="score ~ x + I(x^2)", regression="lts").coefficients.query(
        "fit == 'robust'"
    )
    assert_allclose(
        found["estimate"], rd.fit_regression(np.c_[frame["x"], frame["x"] ** 2], frame["score"], "lts").coef
    )
    tables = (
        rd.diagnose(frame, response="score", regression="mm", subject=each).table for each in ("who", "")
    )
    pd.testing.assert_frame_equal(*tables)


def test_without_one_response_there_is_no_suggestion_and_no_influence():
    for result in (rd.diagnose(dataset("hbk")), rd.diagnose(dataset("hbk"), response=["Y", "X1"])):
        assert result.suggested == {} and result.influence.empty


@pytest.mark.parametrize("subject", [None, "who"])
def test_a_tenth_of_wrong_counts_does_not_pass_for_overdispersion(subject):
    frame = study()
    frame.loc[::10, "events"] = 2 * frame["events"] + 25
    result = rd.diagnose(frame, subject=subject, **MODELS["events"])
    assert (result.table["verdict"][::10] == "outlier").mean() > 0.9


@pytest.mark.parametrize(("name", "family"), [("events", "count"), ("cured", "binomial")])
def test_separation_in_the_reference_level_blanks_every_level_in_both_fits(name, family):
    frame = study().assign(site=["a", "b", "c"] * 80, cured=lambda each: 1 * (each["cured"] == "yes"))
    frame.loc[frame["site"] == "a", name] = 0
    found = rd.diagnose(frame, formula=f"{name} ~ x + site", family=family).coefficients
    assert found["estimate"].notna().tolist() == [False, True, False, False] * 2


def test_a_finding_names_the_answer_that_is_predicted():
    frame = study().replace({"yes": "case", "no": "control"})
    assert says(rd.diagnose(frame, ["x"], "cured"), "log odds that cured is control")


def test_a_subject_without_any_events_is_said_to_have_none():
    frame = study().assign(events=lambda each: (each["n"] % 5 + 9) * (each["who"] != 110))
    result = rd.diagnose(frame, formula="events ~ x", family="count", subject="who")
    assert says(result, "who 110 stands apart as a whole: its “events” is always 0.")


def test_a_subject_is_called_higher_by_the_tables_own_numbers_on_a_falling_scale():
    frame = study()
    frame.loc[frame["who"] == 107, "score"] += 90
    result = rd.diagnose(frame, formula="I(500 - score) ~ arm", subject="who")
    assert says(result, "who 107 stands apart as a whole", "far higher")
