"""Choosing a model, and seeing what it chose."""

from playwright.sync_api import expect

from tests.support import DATA, INPUTS

DINOSAURS = "3 of 28 rows are outliers: rows 6, 16 and 26"
HEIGHTS = "document.querySelector('[data-key=dd-auto] .rd-plot').data.find((trace) => trace.meta).y"


def test_the_chosen_scales_show_and_can_be_overridden(visitor):
    page = visitor.open().upload(DATA / "animals.csv").page
    body = page.get_by_role("combobox", name="Transform of body")
    expect(body.locator("option:checked")).to_contain_text("Automatic: log(body")
    visitor.pick("Transform of body", "No transform").pick("Transform of brain", "No transform")
    expect(page.get_by_text("judged on a log scale")).to_have_count(0)
    visitor.go("DD plots")
    expect(page.get_by_text("Columns as given", exact=True)).to_have_count(0)
    visitor.go("Data").pick("Transform of body", "automatic").pick("Transform of brain", "automatic")
    visitor.sees(DINOSAURS)


def test_the_dd_plot_is_one_switch_from_the_columns_as_given(visitor):
    page = visitor.open().upload(DATA / "animals.csv").go("DD plots").page
    plot, working = page.locator("[data-key=dd-auto]"), page.evaluate(HEIGHTS)
    expect(page.locator("[data-key=qq]")).to_contain_text("Working scale: log(body")
    expect(plot).to_contain_text("Outlier, if normal")
    page.get_by_text("Columns as given", exact=True).click()
    visitor.settle()
    expect(plot).to_contain_text("tails are longer than normal")
    expect(plot).not_to_contain_text("Outlier, if normal")
    visitor.click("Plain axes")
    assert max(page.evaluate(HEIGHTS)) > 10 * max(working)
    visitor.sees(DINOSAURS)


def test_comparing_within_groups_adds_a_column_that_sorts(visitor):
    page = visitor.open().upload(INPUTS / "one_way.csv").choose("Compare within", "group").page
    page.keyboard.press("Escape")
    visitor.go("Outlier table")
    first = page.locator(".rd-table tbody tr").first
    for expected in ("control", "low"):
        page.locator("th[data-title=Group] button").click()
        visitor.settle()
        expect(first).to_contain_text(expected)


def test_leading_findings_leave_the_plot_above_the_fold(new_visitor):
    visitor = (
        new_visitor(viewport={"width": 1280, "height": 720}).open().upload(INPUTS / "site_in_inches.csv")
    )
    for title, key in (("Data", "scores"), ("DD plots", "dd-auto")):
        page = visitor.go(title).page
        expect(page.get_by_text("as if in inches")).to_have_count(1)
        expect(page.get_by_text("as if in inches")).to_be_in_viewport()
        expect(page.locator(f"[data-key={key}] .nsewdrag")).to_be_in_viewport(ratio=1)


def test_a_table_too_wide_for_distances_has_a_linked_plot(visitor):
    visitor.open().upload(INPUTS / "wide.csv").lasso("scores", [3], margin=5)
    assert visitor.go("DD plots").lit("component-scores") == visitor.lit("component-distances") == [[3]]
    visitor.click("Overview").sees("There is no DD plot")
    assert visitor.lit("scores") == [[3]]
    assert visitor.click("Two columns").lit("two-columns") == [[3]]
    assert visitor.go("Outlier table").lit_in_table() == [3]
