"""The report and the notebook's view work from a file, with no server and no network."""

from playwright.sync_api import expect

from robustdash import diagnose
from robustdash.cli import main
from tests.browser.tables import CLUSTER, clustered
from tests.support import INPUTS, dataset

OUTLIER = 20  # in markup_labels.csv


def _open_report(tourist, table):
    report = tourist.folder / f"{table.stem}.html"
    assert main(["report", str(table), "-o", str(report)]) == 0
    return tourist.open(report.as_uri())


def users_text_stays_text_in_the_report(tourist):
    tourist.leave_the_dashboard().context.set_offline(True)
    tourist.requests.clear()
    page = _open_report(tourist, INPUTS / "markup_labels.csv").page
    for text in ("</script>", "[link](notes.txt)", "<i>tilted</i>"):
        expect(page.get_by_role("cell", name=text, exact=True)).to_have_count(1)


def a_lasso_in_the_report_lights_its_plots_and_its_sorted_table(tourist):
    tourist.lasso("dd-auto", [OUTLIER]).sees("1 selected").sees_lit("qq", [OUTLIER])
    tourist.click("height").sees("height ↓").sees_lit_in_table([OUTLIER])


def a_click_on_a_treatment_in_the_report_lights_its_rows(tourist):
    tourist.figure("treatments").get_by_text("As it came").click(force=True)
    tourist.sees("0 selected").figure("treatments").get_by_text("Without the outliers").click(force=True)
    tourist.sees_lit("qq", [OUTLIER])


def a_crowded_report_has_its_rows_on_a_canvas(tourist):
    clustered().to_csv(tourist.folder / "crowded.csv", index=False)
    _open_report(tourist, tourist.folder / "crowded.csv").lasso("dd-auto", CLUSTER)
    tourist.sees(f"{len(CLUSTER)} selected").sees_lit("qq", CLUSTER)


def two_results_in_one_notebook_select_apart(tourist):
    views = [diagnose(dataset(name))._repr_html_() for name in ("hbk", "stars")]
    notebook = tourist.folder / "notebook.html"
    notebook.write_text("<meta charset=utf-8>" + "".join(views), encoding="utf-8")
    page = tourist.load(notebook.as_uri()).page
    first, second = (page.frame_locator(f"iframe >> nth={place}") for place in range(2))
    for frame, rows in ((first, 75), (second, 47)):
        frame.owner.scroll_into_view_if_needed()
        expect(frame.locator(".rd-board[data-ready] [data-key=scores] .point")).to_have_count(rows)
    second.locator("[data-key=scores] .point").last.click(force=True)
    expect(second.locator(".rd-count")).to_have_text("1 selected")
    expect(first.locator(".rd-count")).to_have_text("0 selected")


def nothing_was_asked_of_any_server(tourist):
    assert [url for url in tourist.requests if url.startswith("http")] == []
