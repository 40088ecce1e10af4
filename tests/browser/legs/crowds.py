"""Crowded plots have their rows on a canvas, where they answer every gesture as other points do."""

import re

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.tables import CLUSTER, CROWD, clustered

# The red, green, blue and opacity of a figure's canvas, at a place in the window.
PAINT = """([key, [x, y]]) => {
  const canvas = document.querySelector(`[data-key="${key}"] canvas`), box = canvas.getBoundingClientRect();
  return [...canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data];
}"""
DRAWN_POSITIONS = "[...document.querySelector('[data-key=dd-auto] .rd-plot').canvasRows.packedRows.ids]"


def _drawn_of_cluster(tourist):
    return [position + 1 for position in tourist.page.evaluate(DRAWN_POSITIONS) if position + 1 in CLUSTER]


def _paint_at(tourist, key, row):
    return tourist.page.evaluate(PAINT, [key, tourist.pixels(key, [row])[0]])


def a_lasso_on_a_sampled_plot_selects_rows_that_are_not_drawn(tourist):
    tourist.open().open_table(clustered()).go("DD plots").sees(f"of {CROWD:,} rows, favouring")
    drawn = _drawn_of_cluster(tourist)
    assert len(drawn) < len(CLUSTER)
    tourist.lasso("dd-auto", drawn, margin=15).sees(f"{len(CLUSTER)} selected").sees_lit("qq", drawn)


def a_saved_figure_has_the_canvas_as_an_image_and_flagged_rows_as_shapes(tourist):
    image = tourist.save_figure("dd-auto", "SVG").decode()
    assert image.count("<image") == 1 and image.count('class="point"') >= len(_drawn_of_cluster(tourist))


def a_row_on_a_canvas_is_zoomed_to_hovered_and_clicked(tourist):
    frame, figure = clustered(), tourist.click("Two columns").figure("two-columns")
    # This row stands alone, but it isn't one of the few extremes that Plotly draws itself.
    row = int(frame["a"].nsmallest(5).index[-1]) + 1
    before = x, y = tourist.pixels("two-columns", [row])[0]
    assert figure.locator(".point").count() < 100
    figure.hover()
    figure.get_by_role("button", name="Zoom").click()
    tourist.settle().drag([(x - 15, y - 40), (x + 40, y + 15)])
    tourist.eventually(lambda: tourist.pixels("two-columns", [row])[0] != before, True)
    tourist.eventually(lambda: _paint_at(tourist, "two-columns", row)[3] > 0, True)
    expect(tourist.hover("two-columns", row)).to_contain_text(f"b: {frame['b'][row - 1]}")
    tourist.click_row("two-columns", row).sees(f"Row {row}: ")


def a_lasso_on_dates_is_not_shifted_by_the_time_zone(tourist):
    frame = pd.DataFrame({"a": np.random.default_rng(0).normal(size=CROWD)})
    frame["when"] = pd.to_datetime([f"2021-01-01 {hour:02}:00" for hour in (6, 9, 9, 12)] * (CROWD // 4))
    at_nine = frame["a"][frame["when"].dt.hour == 9]
    tourist.open_table(frame).go("DD plots")  # The page is still on its view of two columns.
    tourist.lasso("two-columns", [int(at_nine.idxmin()) + 1, int(at_nine.idxmax()) + 1])
    tourist.sees(f"{len(at_nine):,} selected")


def a_canvas_takes_the_colours_of_the_legend(tourist):
    at_six = range(1, CROWD + 1, 4)
    entry = tourist.pick("Colour by", "when").page.get_by_role("group", name="Colours of when")
    entry = entry.get_by_role("button").first
    entry.click()
    tourist.settle().sees_lit("two-columns", at_six)
    swatch = entry.locator("span").evaluate("(swatch) => swatch.style.background")
    wanted = [int(channel) for channel in re.findall(r"\d+", swatch)]
    typical = int(pd.read_csv(tourist.folder / "table.csv")["a"][::4].abs().idxmin()) + 1
    # A canvas rounds its blends, so the colour may be slightly off.
    tourist.eventually(
        lambda: np.allclose(_paint_at(tourist, "two-columns", typical)[:3], wanted, atol=2), True
    )
