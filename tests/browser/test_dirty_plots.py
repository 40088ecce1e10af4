"""The main plots of a dirty table, as they are drawn on a laptop."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import people

LAPTOP = {"width": 1280, "height": 720}
PLOTS = {
    "DD plots": ["dd-auto", "qq"],
    "Response plots": ["response-ols", "response-auto", "residual-ols", "residual-auto", "map"],
    "RR plots": ["rr-pair", "rr"],
}
# For each panel: its size, where its marks are on screen, and which of them are flagged.
DRAWN = """(key) => {
  const plot = document.querySelector(`[data-key="${key}"] .rd-plot`);
  return [...plot.querySelectorAll(".scatterlayer .trace")].flatMap((group) => {
    const trace = plot.data[group.__data__[0].trace.index];
    if (!trace.meta) return [];
    const panel = plot.querySelector(`.nsewdrag[data-subplot="${trace.xaxis}${trace.yaxis}"]`).getBoundingClientRect();
    const boxes = [...group.querySelectorAll(".point")].map((point) => point.getBoundingClientRect());
    return {
      shares: boxes.map(({ x, y, width, height }) =>
        [(x + width / 2 - panel.x) / panel.width, (y + height / 2 - panel.y) / panel.height]),
      rows: trace.customdata.map((id) => id + 1),
      flagged: trace.customdata.filter((_, i) => trace.marker.symbol[i] !== "circle").map((id) => id + 1),
    };
  });
}"""
TICKS = """([key, axis]) => [...document.querySelectorAll(`[data-key="${key}"] .${axis}tick text`)].map((tick) => {
  const box = tick.getBoundingClientRect();
  return [Number(tick.textContent.replace("−", "-").replaceAll(",", "")), box.y + box.height / 2];
})"""


def with_gross_errors(path):
    frame = people(300)
    frame.loc[[3, 4], "height"], frame.loc[9, "weight"], frame.loc[20, "waist"] = -999, 7200, 0.8
    frame.loc[30, "temp"] = 3680
    frame.to_csv(path, index=False)
    return path


def spans(panel):
    return np.ptp(np.quantile(panel["shares"], [0.05, 0.95], axis=0), axis=0)


def assert_first_plots_in_sight(visitor):
    first, *others = (each.bounding_box() for each in visitor.page.locator(".rd-figure").all())
    for box in (first, *(each for each in others if each["y"] == first["y"])):
        assert box["y"] + box["height"] <= LAPTOP["height"]


@pytest.mark.parametrize("table", ["penguins", "uploaded"])
def test_the_bulk_and_every_flagged_row_are_in_sight(new_visitor, tmp_path, table):
    visitor = new_visitor(viewport=LAPTOP).open("/?example=penguins" if table == "penguins" else "/")
    if table == "uploaded":
        visitor.upload(with_gross_errors(tmp_path / "dirty.csv"))
    expect(visitor.page.get_by_text("robustdash").first).to_be_in_viewport()
    assert_first_plots_in_sight(visitor)
    for title, keys in PLOTS.items():
        assert_first_plots_in_sight(visitor.go(title))
        for key in keys:
            panels = visitor.page.evaluate(DRAWN, key)
            assert panels, key
            for panel in panels:
                assert len(panel["shares"]) == len(panel["rows"]) and len(panel["flagged"]) >= 5, key
                assert spans(panel).min() >= 0.3, key
                assert np.min(panel["shares"]) > 0.01 and np.max(panel["shares"]) < 0.99, key
        flagged = visitor.page.evaluate(DRAWN, keys[0])[0]["flagged"]
        assert set(visitor.lasso(keys[0], flagged, margin=4).lit(keys[1])[0]) >= set(flagged)
        visitor.click("Clear")


def test_ticks_are_in_true_units_and_plain_axes_are_one_click_away(visitor, tmp_path):
    page = visitor.open().upload(with_gross_errors(tmp_path / "dirty.csv")).go("Response plots").page
    ((_, wrong), (_, sound)) = visitor.pixels("response-auto", [10, 1])
    values, heights = np.array(page.evaluate(TICKS, ["response-auto", "y"])).T
    assert (np.diff(values) > 0).all() and (np.diff(heights) < -20).all() and values[-1] > 500
    assert np.interp(-sound, -heights, values) == pytest.approx(people(300)["weight"][0], abs=1)
    assert ((heights < wrong) == (values > 7200)).all()
    assert "Axis compressed" in visitor.download("SVG", tmp_path).read_text(encoding="utf-8")

    visitor.click("Plain axes")
    assert spans(page.evaluate(DRAWN, "residual-auto")[0])[1] < 0.02
    page.mouse.click(*visitor.pixels("response-auto", [10])[0])
    assert visitor.settle().click("Compress far rows").lit("residual-auto") == [[10]]


def test_a_click_in_the_matrix_chooses_the_pair_that_is_drawn_large(visitor):
    page = visitor.open("/rr?example=hbk").page
    visitor.sees("Rows 1–10 pull least squares away")
    page.locator("[data-key=rr] .nsewdrag[data-subplot=x3y3]").click(position={"x": 8, "y": 8}, force=True)
    expect(page.locator("[data-key=rr-pair] .ytitle")).to_contain_text("LTS")
    expect(visitor.settle().reload().page.locator("[data-key=rr-pair] .xtitle")).to_contain_text("MM")
