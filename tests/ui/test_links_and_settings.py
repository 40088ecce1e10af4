"""Links, the choice of model, the list of columns, and the buttons on findings."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.support import DATA, INPUTS, people
from tests.ui.tab import Tab, upload

pytestmark = pytest.mark.slow
DINOSAURS = "3 of 28 rows are outliers: rows 6, 16 and 26"


@pytest.mark.parametrize(
    "parameters, headline",
    [
        ("", DINOSAURS),
        ("&model=normal", "13 of 28 rows"),
        ("&scatter=auto", "13 of 28 rows"),
        ("&scatter=rmvn&model=adaptive", DINOSAURS),
    ],
)
def test_a_link_names_its_model_or_implies_it(parameters, headline):
    first = Tab(f"/dd?example=animals&transforms={parameters}").sees(headline)
    Tab(first.link).sees(headline)


def test_a_link_restores_page_example_and_settings():
    first = Tab("/dd?example=wood").set("segmented_control", "View", "bulk").set("radio", "Model", "normal")
    second = Tab(first.set("selectbox", "Distances", "classical").link).sees("None of the 20 rows")
    assert "Weighted DD plot" in str(second.figures)


def test_a_link_carries_limits_and_time():
    first = Tab("/?example=telephone&limits=Calls=0.5:,Year=:72&time=")
    first.sees("outside your limits: at least 0.5")
    assert Tab(first.link).document.settings == first.document.settings
    assert dict(first.document.settings.limits) == {"Calls": (0.5, None), "Year": (None, 72)}


def test_a_link_keeps_the_colours_and_axes_of_an_example():
    tab = Tab("/dd?example=hbk&view=two&x=X2&y=X1&logy=1&colour=X3")
    assert "where “X1” is 0 or less" in tab.figures["two-columns"]["caption"]
    assert json.loads(tab.board.data["board"])["colouring"]["column"] == "X3"
    assert "colour=X3" in tab.go("data").link


def test_the_colours_of_an_upload_outlast_a_reload_but_stay_out_of_the_link():
    tab = upload(INPUTS / "groups.csv")
    tab.post(tab.board, colour="species")
    assert "species" not in tab.link
    other = tab.reload()
    before, after = (json.loads(each.board.data["board"])["colouring"] for each in (tab, other))
    assert before["column"] == "species" and after == before


def test_a_link_keeps_the_pair_of_fits_that_is_drawn_large():
    tab = Tab("/rr?example=hbk").sees("Rows 1–10 pull least squares away")
    axes = (
        tab.post(tab.board, choice=tab.figures["rr"]["choices"]["x3"]).reload().figures["rr-pair"]["layout"]
    )
    assert "MM" in axes["xaxis"]["title"]["text"] and "LTS" in axes["yaxis"]["title"]["text"]


def test_bad_values_in_a_link_fall_back_with_a_message():
    tab = Tab(f"/dd?example=wood&scatter=best&exclude=99&view=x&limits=x1&columns={'x' * 3000}")
    assert tab.sees("rows 4, 6, 8 and 19").words.count("can't be used, so the default is shown") == 5
    Tab("/dd?example=nothing").sees("There is no example")


def test_the_controls_never_combine_what_a_model_refuses():
    tab = Tab("/?example=rohwer&response=&exclude=&columns=None&model=adaptive&by=SES")
    tab.sees("others of the same SES")
    tab.set("radio", "Model", "normal").sees("no longer compared within groups")
    assert tab.widget("multiselect", "Compare within").disabled

    tab = Tab("/dd?example=stackloss").sees("The textbook cutoff").set("radio", "Model", "adaptive")
    assert "Cutoffs" not in [each.label for each in tab.app.radio] and not tab.alerts
    assert "model=adaptive" in tab.link and "cutoffs=calibrated" in tab.link


def test_choosing_an_estimator_keeps_the_model():
    tab = Tab("/dd?example=animals&transforms=").set("selectbox", "Distances", "rmvn").sees(DINOSAURS)
    assert "working scale" in str(tab.figures["dd-rmvn"])


def test_the_method_menu_says_what_the_chosen_method_guarantees():
    tab = Tab("/?example=hbk").sees("Breakdown is tested, not proven")
    tab.set("selectbox", "Distances", "dgk").sees("Not high breakdown")
    assert "Breakdown is tested" not in tab.words


def test_a_column_named_y_is_offered_as_the_response_and_not_taken():
    tab = upload(DATA / "hbk.csv").sees("14 of 75 rows are outliers")
    tab.click("as the response").sees("10 of 75 rows are outliers in Y")


def test_a_suggested_transform_takes_one_click_under_either_model():
    tab = upload(DATA / "animals.csv").set("radio", "Model", "normal").sees("13 of 28")
    tab.click("Transform").sees(DINOSAURS)

    rng = np.random.default_rng(0)
    x = rng.lognormal(size=1000)
    tab = upload(pd.DataFrame({"x": x, "y": x * rng.lognormal(0, 0.2, 1000)})).click("as the response")
    assert tab.click("Use this model").document.settings.formula == "log(y) ~ log(x)"


def test_the_chosen_scales_show_and_can_be_overridden():
    tab = upload(DATA / "animals.csv")
    menu = tab.columns["body"]["transform"]
    assert menu["options"][menu["value"]].startswith("Automatic: log(body")

    tab.set_column("body", transform="none").set_column("brain", transform="none")
    assert "judged on a log scale" not in tab.words
    assert "Columns as given" not in [each.label for each in tab.go("dd").app.toggle]

    tab.go("data").set_column("body", transform="automatic").set_column("brain", transform="automatic")
    tab.sees(DINOSAURS)


def test_the_list_of_columns_mends_a_failed_analysis():
    tab = Tab("/?example=hbk").set_column("X1", transform="log").sees("which has no log")
    tab.set_column("X1", role="aside")
    assert "It is not among the chosen columns" in tab.columns["X1"]["note"]
    assert "which has no log" not in tab.words


def test_limits_and_subjects_are_set_on_the_data_page():
    tab = upload(INPUTS / "many_subjects.csv")
    tab.app.selectbox("limit:column").set_value("height")
    tab.type("Greatest", "180,5").click("Set the limits").sees("outside your limits: at most 180.5")
    settings = tab.set("multiselect", "Time (a guess)", []).document.settings
    assert (settings.time, settings.subject) == ((), None) and "in order of" not in tab.words


def test_summary_lines_are_not_called_missing_and_can_be_judged_after_all():
    tab = upload(INPUTS / "summary_rows.csv").sees("None of the 30 rows is an outlier")
    assert "missing or excluded" not in tab.go("column").sees("2 summary rows left out.").words
    tab.go("data").set("toggle", "Judge summaries", True).sees("1 of 32 rows is an outlier")


def test_excluding_a_code_and_then_taking_logs():
    frame = people()
    frame.loc[6, "weight"] = -999
    tab = upload(frame).go("outliers").click("Select the row").click("Exclude the row")
    document = tab.set("toggle", "Refit without them", False).document
    document.settings = replace(document.settings, transforms={"weight": "log"})
    tab.go("data").sees("now stay out of the fits")
    assert not tab.go("impact").set("segmented_control", "View", "all").sees("the mean of weight").alerts
