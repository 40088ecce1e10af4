"""The teaching pages on a projector: the playground's editor, the timer that plays, and pictures in sight."""

import numpy as np
from playwright.sync_api import expect

from robustdash.figures.core import assets
from tests.browser.tourist import LAPTOP

TRACES = (
    """(key) => document.querySelector(`[data-key="${key}"] .rd-plot`).data.map(({ x, y }) => ({ x, y }))"""
)
# Where a point of the playground is in the window.
PLACE = """([x, y]) => {
  const plot = document.querySelector('[data-key="canvas"] .rd-plot'), box = plot.getBoundingClientRect();
  const { xaxis, yaxis } = plot._fullLayout;
  return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
}"""

# Starts two timers and calls the function that cleans up after each, though only one has left the page.
# Returns the names of those that then fire.
CLEAN_UP_TIMERS = """async (script) => {
  const timer = await import(URL.createObjectURL(new Blob([script], { type: "text/javascript" })));
  const fired = [];
  for (const name of ["stays", "leaves"]) {
    const parentElement = document.body.appendChild(document.createElement("div"));
    const cleanUp = timer.default({ data: { seconds: 0 }, parentElement, setStateValue: () => fired.push(name) });
    if (name === "leaves") parentElement.remove();
    cleanUp();
  }
  // Timers with the same delay fire in the order in which they were set.
  await new Promise((resolve) => setTimeout(resolve, 0));
  return fired;
}"""


def _traces(tourist, key):
    return tourist.settle().page.evaluate(TRACES, key)


def _slopes(tourist):
    """The slopes of the least-squares line and of the robust one."""
    return np.array([np.polyfit(line["x"], line["y"], 1)[0] for line in _traces(tourist, "canvas")[:2]])


def _points(tourist):
    """The playground's points, from left to right."""
    cloud = _traces(tourist, "canvas")[-1]
    return np.array(sorted(zip(cloud["x"], cloud["y"], strict=True)))


def _place(tourist, x, y):
    return tourist.page.evaluate(PLACE, [float(x), float(y)])


def _assert_picture_in_sight(tourist, view):
    box = tourist.page.locator(".rd-figure[data-drawn] .rd-plot").first.bounding_box()
    assert box["y"] + box["height"] <= LAPTOP["height"], view


def an_empty_playground_is_filled_by_clicks(tourist):
    tourist.open("/playground?points=").sees("Add 6 more").click("Add")
    for spot in [(2, 2), (3, 5), (5, 3), (6, 7), (4, 6), (7, 4)]:
        tourist.page.mouse.click(*_place(tourist, *spot))
    tourist.sees("of 6 by the robust fit").settle().click("Add")


def a_component_is_cleaned_up_only_when_it_has_left_the_page(tourist):
    """Streamlit also asks for that when answers follow each other quickly, as those to the clicks above can."""
    assert tourist.page.evaluate(CLEAN_UP_TIMERS, assets.script("ui/static/lab/timer.js")) == ["stays"]


def a_cluster_is_lassoed_moved_and_deleted(tourist):
    cluster = range(41, 51)
    before = _points(tourist.click("Reset").sees("Outliers: 10 of 50"))
    tourist.lasso("canvas", cluster, margin=22).sees_lit("dd", cluster)
    tourist.drag([_place(tourist, *before[-1]), _place(tourist, *(before[-1] + [1, -1]))])
    np.testing.assert_allclose(_points(tourist) - before, [[0, 0]] * 40 + [[1, -1]] * 10, atol=0.04)
    tourist.click("Delete").sees("Outliers: 0 of 40")


def a_point_is_added_nudged_and_one_nudge_undone(tourist):
    tourist.page.mouse.dblclick(*_place(tourist, 9, 1))
    tourist.sees("Outliers: 1 of 41")
    for key in ("Shift+ArrowUp", "ArrowLeft", "ArrowLeft", "Control+z"):
        tourist.page.keyboard.press(key)
    tourist.click("Move down")
    np.testing.assert_allclose(_points(tourist)[-1], [8.75, 1.75], atol=0.05)


def a_dragged_point_moves_least_squares_but_not_the_robust_line(tourist):
    tourist.choose("Preset", "Clean").sees("Outliers: 0 of 25")
    before, mouse = _slopes(tourist), tourist.page.mouse
    mouse.move(*_place(tourist, *_points(tourist)[12]))
    mouse.down()
    mouse.move(*_place(tourist, 9.5, 0.5), steps=4)
    least_squares, robust = before - _slopes(tourist)
    assert least_squares > 0.4 and abs(robust) < 0.03
    assert "points=" not in tourist.page.url  # The link waits for the end of the drag.
    mouse.up()
    np.testing.assert_allclose(_points(tourist)[-1], [9.5, 0.5], atol=0.05)
    assert min(_traces(tourist, "residuals")[-1]["y"]) < -7
    assert "points=" in tourist.sees("Outliers: 1 of 25").page.url


def each_view_opens_with_its_picture_in_sight(tourist):
    tourist.page.set_viewport_size(LAPTOP)
    _assert_picture_in_sight(tourist.choose("Preset", "Curv"), "Playground")
    for title in ("Breakdown", "Concentration"):
        for view in tourist.go(title).views():
            _assert_picture_in_sight(tourist, view)


def playing_goes_on_by_itself_to_the_last_step(tourist):
    tourist.page.get_by_role("button", name="Play").click()
    tourist.sees("The attractor").settle()
    expect(tourist.page.get_by_role("button", name="Pause")).to_have_count(0)


def a_simulation_goes_on_by_itself_until_it_is_stopped(tourist):
    page = tourist.load("/simulations?runs=2000").page
    progress = page.get_by_text("of 2,000 runs")
    expect(progress).not_to_have_text(progress.inner_text())
    page.get_by_role("button", name="Stop here").click()
    _assert_picture_in_sight(tourist.sees("Run 100 more").settle(), "Simulations")
