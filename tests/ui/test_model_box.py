"""The model on the Response page: suggested, stated from menus or typed, and then kept everywhere."""

import json

import pytest

from tests.support import INPUTS
from tests.ui.tab import Tab, upload

PAGES = ("data", "dd", "response", "rr", "column", "outliers", "impact", "export")


def seedlings():
    return Tab("/response?example=seedlings")


def test_the_suggested_model_is_shown_and_the_additive_one_is_a_click_away():
    tab = seedlings().sees("Suggested model:").sees("height_cm ~ light * fertiliser").sees("1 of 48 rows")
    assert "×" in json.dumps(tab.figures["coefficients"], ensure_ascii=False)
    tab.click("Show the additive model").sees("Your model:").sees("1 of 48 rows")
    assert "×" not in json.dumps(tab.figures["coefficients"], ensure_ascii=False)
    assert tab.click("Use this model").document.settings.formula == "height_cm ~ light * fertiliser"
    assert not tab.click("Back to automatic").sees("Suggested model:").document.settings.states_a_model


def test_the_menus_write_the_formula_and_a_link_keeps_it():
    tab = seedlings().set("multiselect", "Interactions", []).set("selectbox", "Its scale", "log")
    tab.set("toggle", "HC3", True)
    assert tab.widget("text_input", "Formula").value == "log(height_cm) ~ light + fertiliser"
    assert Tab(tab.link).sees("intervals are HC3").document.settings == tab.document.settings


def test_a_refused_formula_stays_in_its_field_with_the_reason_and_changes_nothing():
    tab = seedlings().set("text_input", "Formula", "height_cm ~ light * water")
    assert "There is no column “water”" in tab.alerts[0] and tab.document.settings.formula is None
    assert tab.widget("text_input", "Formula").value == "height_cm ~ light * water"
    assert not tab.set("text_input", "Formula", "height_cm ~ light").sees("Your model:").alerts


def test_a_model_that_cannot_be_fitted_can_still_be_changed():
    tab = seedlings().set("selectbox", "What is", "count")
    assert "a count is a whole number" in tab.alerts[0]
    assert not tab.set("selectbox", "What is", "gaussian").alerts


def test_a_formula_in_a_link_is_checked_like_any_other():
    tab = Tab("/response?example=vaso&formula=Y~open('x')")
    assert "can't be used" in tab.alerts[0] and "log(Volume)" in tab.document.settings.formula


def test_another_response_drops_the_model_and_says_so():
    tab = (
        Tab("/response?example=vaso")
        .set("selectbox", "Response", "Rate")
        .sees("the model is automatic again")
    )
    assert Tab(tab.link).document.settings == tab.document.settings


@pytest.mark.slow
@pytest.mark.parametrize("name", ["logistic_factors", "logistic_strong", "binomial_trials", "rt_fast"])
def test_each_kind_of_model_holds_on_every_page_in_the_saved_analysis_and_in_the_script(name):
    path = INPUTS / f"{name}.csv"
    tab = upload(path).set("multiselect", "Response", [path.read_text().splitlines()[0].split(",")[-1]])
    tab.go("response").set("text_input", "Formula", tab.widget("text_input", "Formula").value + " ")
    settings = tab.document.settings
    for view in ("checks", "leverage", "fits"):
        assert tab.set("segmented_control", "View", view).figures
    tab.select([9])
    for page in PAGES:
        assert "went wrong" not in tab.go(page).words
    assert repr(settings.formula) in tab.download("The script").decode()
    fresh = upload(path).go("export").upload(tab.download("Save the analysis"), "saved.json")
    assert settings.formula and fresh.document.settings == settings


def test_does_it_matter_takes_only_the_subjects_as_independent():
    tab = (
        upload(INPUTS / "no_group_effect.csv")
        .set("multiselect", "Response", ["rt"])
        .go("impact")
        .set("segmented_control", "View", "all")
    )
    tab.sees("only the 30 values of participant as independent")
    assert "coefficient of group" not in tab.words.partition("conclusion changes")[2]
