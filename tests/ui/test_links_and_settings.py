"""Links, the choice of model, and the buttons on findings, through the shell."""

import re
from dataclasses import replace
from functools import partial
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

from tests.support import DATA, INPUTS, ROOT, people
from tests.ui.tab import Tab

pytestmark = pytest.mark.slow
DINOSAURS = "3 of 28 rows are outliers: rows 6, 16 and 26"
LESSON_LINKS = re.findall(
    r"\(http://localhost:8501(\S+?)\)", (ROOT / "docs" / "teaching.md").read_text("utf-8")
)


@pytest.fixture
def visit(monkeypatch):
    return partial(Tab, monkeypatch)


@pytest.fixture
def upload(visit):
    def of(table):
        if isinstance(table, pd.DataFrame):
            return visit("/").upload("t.csv", table.to_csv(index=False).encode())
        return visit("/").upload(table.name, table.read_bytes())

    return of


@pytest.mark.parametrize(
    "parameters, headline",
    [
        ("", DINOSAURS),
        ("&model=normal", "13 of 28 rows"),
        ("&scatter=auto", "13 of 28 rows"),
        ("&scatter=rmvn&model=adaptive", DINOSAURS),
    ],
)
def test_a_link_names_its_model_or_implies_it(visit, parameters, headline):
    visit(visit(f"/dd?example=animals&transforms={parameters}").sees(headline).link).sees(headline)


def test_a_link_restores_page_example_and_settings(visit):
    first = visit("/dd?example=wood").set("segmented_control", "View", "bulk").set("radio", "Model", "normal")
    second = visit(first.set("selectbox", "Distances", "classical").link).sees("None of the 20 rows")
    assert "Weighted DD plot" in str(second.figures)


def test_a_link_carries_limits_and_time(visit):
    first = visit("/?example=telephone&limits=Calls=0.5:,Year=:72&time=").sees(
        "outside your limits: at least 0.5"
    )
    assert visit(first.link).document.settings == first.document.settings
    assert dict(first.document.settings.limits) == {"Calls": (0.5, None), "Year": (None, 72)}


def test_bad_values_in_a_link_fall_back_with_a_message(visit):
    tab = visit(f"/dd?example=wood&scatter=best&exclude=99&view=x&limits=x1&columns={'x' * 3000}")
    assert tab.sees("rows 4, 6, 8 and 19").words.count("can't be used, so the default is shown") == 5
    visit("/dd?example=nothing").sees("There is no example")


def test_every_link_of_the_lesson_plan_opens_as_it_is_written(visit):
    assert len(LESSON_LINKS) > 10
    for link in LESSON_LINKS:
        tab = visit(link)
        asked, kept = (set(parse_qsl(urlsplit(each).query)) for each in (link, tab.link))
        assert not tab.alerts and asked - {("preset", "masking")} <= kept, link


def test_the_controls_never_combine_what_a_model_refuses(visit):
    tab = visit("/?example=rohwer&response=&exclude=&columns=None&model=adaptive&by=SES")
    tab.sees("others of the same SES").set("radio", "Model", "normal").sees(
        "no longer compared within groups"
    )
    assert tab.widget("multiselect", "Compare within").disabled

    tab = visit("/dd?example=stackloss").sees("The textbook cutoff").set("radio", "Model", "adaptive")
    assert "Cutoffs" not in [each.label for each in tab.app.radio] and not tab.alerts
    assert "model=adaptive" in tab.link and "cutoffs=calibrated" in tab.link


def test_choosing_an_estimator_keeps_the_model(visit):
    tab = visit("/dd?example=animals&transforms=").set("selectbox", "Distances", "rmvn").sees(DINOSAURS)
    assert "working scale" in str(tab.figures["dd-rmvn"])


def test_a_failing_estimator_leaves_the_others_drawn(upload):
    tab = upload(INPUTS / "mostly_tied.csv").go("dd").set("segmented_control", "View", "compare")
    assert "dd-auto" in tab.sees("Median ball (MB) can't fit this data").figures


def test_a_column_named_y_is_offered_as_the_response_and_not_taken(upload):
    tab = upload(DATA / "hbk.csv").sees("14 of 75 rows are outliers")
    tab.click("as the response").sees("10 of 75 rows are outliers in Y")


def test_a_suggested_transform_takes_one_click_under_either_model(upload):
    upload(DATA / "animals.csv").set("radio", "Model", "normal").sees("13 of 28").click("Transform").sees(
        DINOSAURS
    )
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=1000)
    tab = upload(pd.DataFrame({"x": x, "y": x * rng.lognormal(0, 0.2, 1000)})).click("as the response")
    assert dict(tab.click("Transform").document.settings.transforms)["y"] == "log"


def test_does_it_matter(visit):
    visit("/impact?example=stars").sees("the conclusion changes for the coefficient of log.Te")


def test_summary_lines_can_be_judged_after_all(upload):
    tab = upload(INPUTS / "summary_rows.csv").sees("None of the 30 rows is an outlier")
    tab.set("toggle", "Judge summaries", True).sees("1 of 32 rows is an outlier")


def test_a_time_is_mended_as_one(upload):
    tab = upload(INPUTS / "race_times.xlsx").go("outliers").sees("finish is 21:36:00")
    tab.widget("text_input", "New value").set_value("3:36:00")
    tab.click("Set").sees("from 21:36:00 to 3:36:00 in row 17").sees("None of the 40 rows is an outlier")


def test_a_problem_is_overruled_checked_again_and_blanked(upload):
    tab = upload(INPUTS / "dk_codes.csv").sees("“q2” is 8 in 12 rows")
    tab.click("This is fine").sees("Not checked, at your request: code in “q2”")
    tab.click("Check again").sees("“q2” is 8 in 12 rows")
    tab.click("Blank").sees("You mended 12 cells").sees("“q4” seems to use 9 for missing (12 cells).")


def test_excluding_a_code_and_then_taking_logs(upload):
    frame = people()
    frame.loc[6, "weight"] = -999
    tab = upload(frame).go("outliers").click("Select the row").click("Exclude the row")
    document = tab.set("toggle", "Refit without them", False).document
    document.settings = replace(document.settings, transforms={"weight": "log"})
    assert not tab.go("data").sees("now stay out of the fits").go("impact").sees("the mean of weight").alerts
