"""The teaching pages: their links, their buttons, and the data of their figures."""

import re
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support import ROOT
from tests.ui.tab import Tab

pytestmark = pytest.mark.slow
LESSON_PLAN = (ROOT / "docs" / "teaching.md").read_text("utf-8")
LESSON_LINKS = re.findall(r"\(http://localhost:8501(\S+?)\)", LESSON_PLAN)


def parameters(link):
    return set(parse_qsl(urlsplit(link).query))


def traces(tab, key):
    return tab.figures[key]["data"]


def edit_points(tab, points):
    """Do as the playground's editor does at the end of a gesture."""
    (editor,) = tab.drawn("editor")
    return tab.send(editor, "edit", {"points": points, "final": True, "stamp": "an edit"})


def run_to_the_end(tab):
    """Ask for one run after another, as the page's timer does, until the page wants no more."""
    for _ in range(500):
        if not tab.drawn("timer"):
            return tab
        (timer,) = tab.drawn("timer")
        tab.send(timer, "tick", timer.data["tick"])
    raise AssertionError("The page never stops asking for another run.")


def test_every_link_of_the_lesson_plan_opens_as_it_is_written():
    assert len(LESSON_LINKS) > 10
    left_out_as_default = {("preset", "masking")}
    for link in LESSON_LINKS:
        tab = Tab(link)
        assert not tab.alerts and parameters(link) - left_out_as_default <= parameters(tab.link), link


def test_the_playgrounds_link_holds_its_points_until_they_are_reset():
    tab = Tab("/playground?preset=clean")
    before, (editor,) = traces(tab, "canvas"), tab.drawn("editor")
    edit_points(tab, [*editor.data["points"][1:], [9.5, 0.5]])
    assert "Outliers: 1 of 25" in tab.figures["canvas"]["caption"]

    other = Tab(tab.link)
    assert traces(other, "canvas") == traces(tab, "canvas") != before
    assert traces(other.click("Reset"), "canvas") == before


def test_bad_links_fall_back_and_an_empty_playground_asks_for_points():
    tab = Tab(f"/playground?preset=nothing&points={'0' * 604}")
    assert tab.words.count("can't be used, so the default is shown") == 2
    assert "Outliers: 10 of 50" in tab.figures["canvas"]["caption"]
    assert "Add 6 more" in Tab("/playground?points=").figures["canvas"]["caption"]


def test_each_step_lowers_the_criterion_and_is_kept_in_the_link():
    tab = Tab("/concentration").click("Next").click("Next")
    assert tab.figures["step"]["title"].startswith("Step 2 of")
    first, second, third = traces(tab, "criterion")[-1]["y"]
    assert first > second > third
    assert traces(Tab(tab.link), "step") == traces(tab, "step")


def test_playing_goes_from_a_new_start_to_the_attractor_and_stops():
    tab = Tab("/concentration?step=2").set("segmented_control", "View", "lines")
    assert tab.click("Draw again").figures["step"]["title"].startswith("Step 0 of")
    run_to_the_end(tab.click("Play")).sees("The attractor")
    assert "Pause" not in [each.label for each in tab.app.button]


def test_a_stopped_simulation_keeps_its_runs_and_its_link_repeats_them():
    tab = Tab("/simulations?view=pena_yohai&slope=1&methods=pena_yohai,lms&runs=2000&seed=5")
    runs = tab.click("Stop here").widget("number_input", "Runs").value
    assert 0 < runs < 2000 and tab.widget("button", "Run 100 more")
    table = tab.sees(f"{runs} of {runs} runs").app.table[0].value
    assert "Published" in table.to_csv()
    assert tab.widget("number_input", "Rows (n)").value == 40
    assert tab.widget("number_input", "Random seed").value == 5

    other = run_to_the_end(Tab(tab.link))
    assert other.sees(f"{runs} of {runs} runs").app.table[0].value.equals(table)


def test_a_sample_of_a_published_case_opens_in_the_main_pages():
    tab = Tab("/simulations?view=pena_yohai&methods=pena_yohai&runs=1&seed=5")
    tab.set("selectbox", "Published case", "n = 40, p = 3, 10% at x = 10, slope 4")
    tab.click("Open it in the main pages").sees("Planted outliers: rows 37–40")
    assert tab.route == "response"


def test_tangjuangs_study_admits_its_stand_in():
    tab = Tab("/simulations?view=tangjuang&methods=tangjuang&n=99999")
    tab.sees("so it confirms nothing").sees("can't be used")
    assert traces(run_to_the_end(tab), "result-0")[0]["x"][0] < 50
    tab.set("selectbox", "Shift", "large")
    assert traces(run_to_the_end(tab), "result-0")[0]["x"][0] > 90
