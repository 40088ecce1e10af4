"""The teaching pages, used as a lecturer would."""

import re

import numpy as np
from playwright.sync_api import expect

from tests.support import ROOT

PROJECTOR = {"width": 1280, "height": 720}
TRACES = """(key) => document.querySelector(`[data-key="${key}"] .rd-plot`).data
  .map(({ name, x, y }) => ({ name, x, y }))"""
PLACE = """([x, y]) => {
  const plot = document.querySelector('[data-key="canvas"] .rd-plot'), box = plot.getBoundingClientRect();
  const { xaxis, yaxis } = plot._fullLayout;
  return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
}"""


def traces(visitor, key):
    expect(visitor.page.locator("[data-waiting]")).to_have_count(0)
    return visitor.settle().page.evaluate(TRACES, key)


def slopes(visitor):
    return np.array([np.polyfit(line["x"], line["y"], 1)[0] for line in traces(visitor, "canvas")[:2]])


def points(visitor):
    cloud = traces(visitor, "canvas")[-1]
    return np.array(sorted(zip(cloud["x"], cloud["y"], strict=True)))


def place(visitor, x, y):
    return visitor.page.evaluate(PLACE, [float(x), float(y)])


def test_a_dragged_point_moves_least_squares_but_not_the_robust_line(visitor, new_visitor):
    visitor.open("/playground?preset=clean")
    before, mouse = slopes(visitor), visitor.page.mouse
    mouse.move(*place(visitor, *points(visitor)[12]))
    mouse.down()
    mouse.move(*place(visitor, 9.5, 0.5), steps=10)
    plain, robust = before - slopes(visitor)  # with the button still down
    assert plain > 0.4 and abs(robust) < 0.03
    assert "points=" not in visitor.page.url
    mouse.up()
    np.testing.assert_allclose(points(visitor)[-1], [9.5, 0.5], atol=0.05)
    assert min(traces(visitor, "residuals")[-1]["y"]) < -7
    visitor.sees("Outliers: 1 of 25")

    other = new_visitor().open(visitor.page.url)
    assert traces(other, "canvas") == traces(visitor, "canvas")
    other.click("Reset")
    np.testing.assert_array_equal(slopes(other), before)


def test_a_cluster_is_moved_and_deleted_and_points_are_added(visitor):
    before = points(visitor.open("/playground?preset=masking"))
    visitor.lasso("canvas", range(41, 51), margin=22)
    assert visitor.lit("dd") == [list(range(41, 51))]
    visitor.drag([place(visitor, *before[-1]), place(visitor, *(before[-1] + [1, -1]))])
    np.testing.assert_allclose(points(visitor) - before, [[0, 0]] * 40 + [[1, -1]] * 10, atol=0.04)
    visitor.click("Delete").sees("Outliers: 0 of 40")
    visitor.page.mouse.dblclick(*place(visitor, 9, 1))
    visitor.sees("Outliers: 1 of 41")
    for key in ("Shift+ArrowUp", "ArrowLeft", "ArrowLeft", "Control+z"):
        visitor.page.keyboard.press(key)
    visitor.click("Move down")
    np.testing.assert_allclose(points(visitor)[-1], [8.75, 1.75], atol=0.05)


def test_bad_links_fall_back_and_an_empty_playground_can_be_filled(visitor):
    visitor.open(f"/playground?preset=nothing&points={'0' * 604}")
    expect(visitor.page.get_by_text("can't be used, so the default is shown")).to_have_count(2)
    visitor.sees("Outliers: 10 of 50")
    visitor.open("/playground?points=").sees("Add 6 more")
    visitor.click("Add")
    for spot in [(2, 2), (3, 5), (5, 3), (6, 7), (4, 6), (7, 4)]:
        visitor.page.mouse.click(*place(visitor, *spot))
    visitor.sees("of 6 by the robust fit")


def test_stepping_and_playing_lower_the_criterion(visitor, new_visitor):
    visitor.open("/concentration").click("Next").click("Next").sees("Step 2 of")
    criterion = traces(visitor, "criterion")[-1]["y"]
    assert len(criterion) == 3 and criterion[0] > criterion[1] > criterion[2]
    assert traces(new_visitor().open(visitor.page.url), "step") == traces(visitor, "step")
    visitor.click("Lines").click("Draw again").sees("Step 0 of")
    visitor.click("Play").sees("The attractor")
    expect(visitor.page.get_by_role("button", name="Pause")).to_have_count(0)


def test_a_stopped_simulation_keeps_its_runs_and_its_link_repeats_them(visitor, new_visitor):
    visitor.page.goto(
        f"{visitor.url}/simulations?view=pena_yohai&slope=1&methods=pena_yohai,lms&runs=2000&seed=5"
    )
    visitor.page.get_by_role("button", name="Stop here").click()
    visitor.sees("Run 100 more")
    table = visitor.settle().page.get_by_test_id("stTable").inner_text()
    runs = int(re.search(r"runs=(\d+)", visitor.page.url + "&runs=50")[1])
    assert 0 < runs < 2000 and "Published" in table
    visitor.sees(f"{runs} of {runs} runs")
    visitor.click("Design")
    expect(visitor.page.get_by_label("Rows (n)")).to_have_value("40")
    expect(visitor.page.get_by_label("Random seed")).to_have_value("5")

    other = new_visitor().open(visitor.page.url)
    other.sees(f"{runs} of {runs} runs")
    assert other.settle().page.get_by_test_id("stTable").inner_text() == table
    other.choose("Published case", "n = 40, p = 3, 10% at x = 10, slope 4")
    other.click("Open it in the main pages").sees("Planted outliers: rows 37–40")
    expect(other.page).to_have_title("Response plots · robustdash")


def test_tangjuangs_study_admits_its_stand_in(visitor):
    visitor.open("/simulations?view=tangjuang&methods=tangjuang&n=99999").sees("so it confirms nothing")
    visitor.sees("can't be used")
    assert traces(visitor, "result-0")[0]["x"][0] < 50
    visitor.choose("Shift", "our larger stand-in")
    assert traces(visitor, "result-0")[0]["x"][0] > 90


def test_each_view_of_the_lesson_plan_opens_with_its_picture_in_sight(new_visitor):
    visitor, plan = (
        new_visitor(viewport=PROJECTOR),
        (ROOT / "docs" / "teaching.md").read_text(encoding="utf-8"),
    )
    links = [link for link in re.findall(r"\(http://localhost:8501(\S+?)\)", plan) if "example=" not in link]
    by_view = {(link.partition("?")[0], *re.findall(r"view=\w+", link)): link for link in links}
    assert len(by_view) > 3
    for link in by_view.values():
        box = visitor.open(link).page.locator(".rd-plot").first.bounding_box()
        assert box["y"] + box["height"] <= PROJECTOR["height"], link
