"""The report and the notebook's view work from a file, with no server and no network."""

from playwright.sync_api import expect

from robustdash import diagnose
from robustdash.cli import main
from tests.support import INPUTS, dataset

OUTLIER = 20  # in markup_labels.csv


def users_text_stays_text_in_the_report(tourist):
    report = tourist.folder / "report.html"
    assert main(["report", str(INPUTS / "markup_labels.csv"), "-o", str(report)]) == 0
    tourist.page.goto("about:blank")  # The last leg's page would go on asking the server for news.
    tourist.context.set_offline(True)
    tourist.requests.clear()
    page = tourist.open(report.as_uri()).page
    for text in ("</script>", "[link](notes.txt)", "<i>tilted</i>"):
        expect(page.get_by_role("cell", name=text, exact=True)).to_have_count(1)


def a_lasso_in_the_report_lights_its_plots_and_its_sorted_table(tourist):
    tourist.lasso("dd-auto", [OUTLIER]).sees("1 selected").sees_lit("qq", [OUTLIER])
    tourist.click("height").sees("height ↓").sees_lit_in_table([OUTLIER])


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
