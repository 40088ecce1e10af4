"""One selection, made by any gesture, lights the same rows in every plot and table."""

from playwright.sync_api import expect

FAR = range(1, 15)  # the rows of hbk.csv whose predictors lie far out
QQ_RANGE = "document.querySelector('[data-key=qq] .rd-plot').layout.xaxis.range"


def a_deep_link_draws_every_row(tourist):
    tourist.open("/dd?example=animals")
    expect(tourist.figure("dd-auto").locator(".point")).to_have_count(28)


def hover_click_and_box_select_without_losing_the_zoom(tourist):
    page = tourist.page
    tourist.figure("qq").hover()
    tourist.figure("qq").get_by_role("button", name="Zoom").click()
    (right, top), (left, bottom) = tourist.settle().pixels("qq", [26, 14])
    whole = page.evaluate(QQ_RANGE)
    tourist.drag([(right + 10, top - 10), (left - 10, bottom + 10)])
    tourist.eventually(lambda: page.evaluate(QQ_RANGE)[0] > whole[0] + 1, True)
    zoomed = page.evaluate(QQ_RANGE)

    label = tourist.hover("dd-auto", 16)
    expect(label).to_contain_text("Triceratops, row 16")
    expect(label).to_contain_text("body: 9400")
    tourist.click_row("dd-auto", 16).sees_lit("qq", [16]).sees("Row 16 (Triceratops)")

    tourist.figure("dd-auto").get_by_role("button", name="Box Select").click()
    xs, ys = zip(*tourist.settle().pixels("dd-auto", [6, 26]), strict=True)
    page.keyboard.down("Shift")
    tourist.drag([(min(xs) - 8, min(ys) - 8), (max(xs) + 8, max(ys) + 8)])
    page.keyboard.up("Shift")
    tourist.sees_lit("qq", [6, 16, 26])
    assert page.evaluate(QQ_RANGE) == zoomed


def the_table_sorts_and_its_rows_light_the_plots(tourist):
    first = (
        tourist.go("Outlier table").sees_lit_in_table([6, 16, 26]).page.locator(".rd-table tbody tr").first
    )
    expect(first).to_contain_text("Brachiosaurus")
    tourist.click("brain")
    expect(first).to_contain_text("African elephant")
    first.click()
    tourist.settle().page.get_by_role("checkbox", name="Select row 14", exact=True).press("Space")
    tourist.settle().sees_lit("dd-auto", [14, 15])


def clearing_reaches_the_table_and_the_plots(tourist):
    tourist.click("Clear").sees("0 selected").sees_lit_in_table([]).sees_lit("dd-auto", [])


def a_lasso_in_one_panel_of_a_matrix_lights_the_others(tourist):
    tourist.open("/dd?example=hbk&view=columns").lasso("columns", FAR, margin=4).sees("14 selected")
    tourist.sees_lit("columns", FAR, panels=3).sees_lit("dd-auto", FAR)


def the_list_of_columns_sets_transforms_and_roles_and_its_bars_select(tourist):
    tourist.go("Data").pick("Transform of X1", "Log").sees("which has no log")
    tourist.pick("Role of X1", "Set aside").sees("It is not among the chosen columns")
    tourist.sees_no("which has no log").sees_lit("dd-auto", FAR)
    tourist.page.locator('[data-column="Y"] .rd-slot').last.click()
    tourist.settle().eventually(lambda: set() < set(tourist.lit("dd-auto")[0]) <= set(range(1, 11)), True)


def the_plots_of_several_responses_are_linked(tourist):
    tourist.go("Several responses").click("Open the example").sees("rows 7, 30 and 37")
    tourist.lasso("dd-responses", [7]).sees_lit("components", [7])
    tourist.click("Each response").sees_lit("residual-2", [7])


def a_click_on_a_treatments_name_selects_its_rows(tourist):
    giants = [11, 20, 30, 34]
    name = (
        tourist.open("/impact?example=stars").figure("treatments").get_by_text("Without the outliers (4 out)")
    )
    name.click(force=True)
    tourist.settle().sees("4 selected").sees_lit("claim-data", giants).sees_lit("one-row-out", giants)
    assert "Without the outliers (4 out)" in tourist.save_figure("treatments", "SVG").decode()
