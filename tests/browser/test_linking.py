import numpy as np
import pandas as pd
from playwright.sync_api import expect

import robustdash as rd
from robustdash.cli import main
from tests.support import DATA

FAR = list(range(1, 15))
RANGE = "document.querySelector('[data-key=qq] .rd-plot').layout.xaxis.range"


def test_a_lasso_carries_to_sibling_plots_other_pages_and_the_table(visitor):
    visitor.open().upload(DATA / "hbk.csv").click("as the response").sees("75 rows, 4 columns")
    visitor.go("DD plots").lasso("dd-auto", FAR).sees("14 selected")
    assert visitor.lit("qq") == [FAR]
    assert visitor.click("Columns").lit("columns") == [FAR] * 3
    assert visitor.go("Response plots").lit("response-ols") == [FAR]
    assert visitor.go("RR plots").lit("rr") == [FAR] * 6
    assert visitor.go("One column").lit("values") == [FAR]
    assert visitor.go("Outlier table").lit_in_table() == FAR
    visitor.click("Clear").sees("0 selected")
    assert visitor.go("DD plots").lit("dd-auto") == [[]]


def test_click_box_and_hover_without_losing_zoom(visitor):
    page = visitor.open("/dd?example=animals").page
    qq = page.locator("[data-key=qq]")
    qq.hover()
    qq.get_by_role("button", name="Zoom").click()
    (x, y), (x2, y2) = visitor.pixels("qq", [26, 14])
    before = page.evaluate(RANGE)
    zoomed = visitor.drag([(x + 10, y - 10), (x2 - 10, y2 + 10)]).page.evaluate(RANGE)
    assert zoomed[0] > before[0] + 1

    ((x, y),) = visitor.pixels("dd-auto", [16])
    page.mouse.move(x, y)
    expect(page.locator(".hovertext")).to_contain_text("Triceratops, row 16")
    expect(page.locator(".hovertext")).to_contain_text("body: 9400")
    page.mouse.click(x, y)
    assert visitor.settle().lit("qq") == [[16]]
    visitor.sees("Row 16 (Triceratops)")
    visitor.sees("Which estimators agree?")

    page.locator("[data-key=dd-auto]").get_by_role("button", name="Box Select").click()
    xs, ys = zip(*visitor.pixels("dd-auto", [6, 26]), strict=True)
    page.keyboard.down("Shift")
    visitor.drag([(min(xs) - 8, min(ys) - 8), (max(xs) + 8, max(ys) + 8)])
    page.keyboard.up("Shift")
    assert visitor.lit("qq") == [[6, 16, 26]]
    assert page.evaluate(RANGE) == zoomed


def test_a_lasso_in_one_matrix_panel_lights_the_others(visitor):
    visitor.open("/dd?example=hbk&view=columns").lasso("columns", FAR, margin=4)
    assert visitor.lit("columns") == [FAR] * 3
    assert visitor.lit("dd-auto") == [FAR]


def test_the_table_sorts_filters_and_lights_the_plots(visitor):
    page = visitor.open("/outliers?example=animals").page
    lines = page.locator(".rd-table tbody tr")
    expect(lines.first).to_contain_text("Brachiosaurus")
    visitor.click("brain")
    expect(lines.first).to_contain_text("African elephant")
    lines.first.click()
    page.get_by_role("checkbox", name="Select row 14", exact=True).press("Space")
    assert visitor.settle().lit("dd-auto") == [[14, 15]]
    visitor.click("Selected")
    expect(lines).to_have_count(2)
    page.get_by_placeholder("Find a label").fill("hum")
    page.keyboard.press("Enter")
    expect(lines).to_have_count(1)
    assert visitor.go("DD plots").lit("qq") == [[14, 15]]


def clustered(path, rows):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 2)).round(4), columns=["a", "b"])
    frame.iloc[: rows // 5] = (0.2 * frame.iloc[: rows // 5] + 30).round(4)
    frame.to_csv(path, index=False)
    return frame


def test_rows_on_a_canvas_can_be_hovered_clicked_lassoed_zoomed_and_saved(visitor, tmp_path):
    frame = clustered(tmp_path / "big.csv", 10_000)
    page = visitor.open().upload(tmp_path / "big.csv").go("DD plots").click("Two columns").page
    assert page.locator("[data-key=two-columns] .point").count() < 100
    row = int(frame["a"].nsmallest(5).index[-1]) + 1  # alone, but not among those that Plotly holds
    before = visitor.pixels("two-columns", [row])[0]
    page.locator("[data-key=two-columns]").hover()
    page.get_by_role("button", name="Zoom").click()
    visitor.drag([(before[0] - 15, before[1] - 40), (before[0] + 40, before[1] + 15)])
    after = visitor.pixels("two-columns", [row])[0]
    assert after != before and visitor.painted("two-columns", row)[3] > 0
    page.mouse.move(*after)
    expect(page.locator(".rd-tip")).to_contain_text(f"row {row}")
    expect(page.locator(".rd-tip")).to_contain_text(f"b: {frame['b'][row - 1]}")
    page.mouse.click(*after)
    visitor.settle().sees(f"Row {row}: ")

    visitor.click("DD plot").lasso("dd-auto", range(1, 2001)).sees("2,000 selected")
    assert visitor.lit("qq") == [list(range(1, 2001))]
    image = visitor.download("SVG", tmp_path).read_text(encoding="utf-8")
    assert image.count("<image") == 1 and image.count('class="point"') >= 2000
    assert main(["report", str(tmp_path / "big.csv"), "-o", str(tmp_path / "big.html")]) == 0
    visitor.open((tmp_path / "big.html").as_uri()).lasso("dd-auto", range(1, 2001)).sees("2,000 selected")


def test_a_lasso_on_a_sampled_plot_selects_rows_that_are_not_drawn(visitor, tmp_path):
    frame = clustered(tmp_path / "big.csv", 160_000)
    assert (rd.diagnose(frame).table["robust_distance"] > 20).sum() == 32_000
    visitor.open().upload(tmp_path / "big.csv").go("DD plots").sees("of 160,000 rows, favouring")
    drawn = visitor.page.evaluate(
        "[...document.querySelector('[data-key=dd-auto] .rd-plot').mass.bulk.ids.slice(0, 30000)]"
    )
    visitor.lasso("dd-auto", [row + 1 for row in drawn if row < 32_000][::20], 15).sees("32,000 selected")
    visitor.go("Outlier table").sees("100 of 160,000 rows")
