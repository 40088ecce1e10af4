import subprocess
import sys

import pandas as pd
from playwright.sync_api import expect

from robustdash import diagnose
from robustdash.cli import main
from tests.browser.driver import dashboard, running
from tests.support import DATA, INPUTS, ROOT, dataset

PAGES = [
    "DD plots",
    "Response plots",
    "RR plots",
    "Several responses",
    "One column",
    "Outlier table",
    "Does it matter?",
    "Report and downloads",
]


def every_view(visitor):
    """Shows each in turn, and yields its page's title."""
    for title in PAGES:
        visitor.go(title)
        views = visitor.page.get_by_role("radiogroup", name="View").get_by_role("radio")
        for place in range(max(views.count(), 1)):
            if place:
                views.nth(place).click()
                visitor.settle()
            yield title


def test_a_deep_link_on_a_fresh_server_installed_outside_the_checkout(new_visitor, tmp_path):
    source = f"git+{ROOT.as_uri()}"  # what is committed, so a file that git ignores is missed
    pip, site = [sys.executable, "-m", "pip", "-q"], tmp_path / "site"
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, source], check=True)
    subprocess.run([*pip, "install", "--no-deps", "--target", site, *tmp_path.glob("*.whl")], check=True)
    page = site / "robustdash_app" / "pages" / "dd.py"
    page.write_text(page.read_text(encoding="utf-8") + "\nst.write('installed copy')\n", encoding="utf-8")
    with dashboard(tmp_path, PYTHONPATH=str(site)) as (url, _):
        visitor = new_visitor(url).open("/dd?example=hbk")
        visitor.sees("10 of 75 rows are outliers")
        visitor.sees("installed copy")
        expect(visitor.page.locator("[data-key=dd-auto] .point")).to_have_count(75)
        visitor.go("Outlier table").page.close()


def gaps_and_categories(folder):
    frame = pd.read_csv(INPUTS / "groups.csv").assign(shift=["early", "late", None, "late"] * 30)
    frame.loc[::9, "mass"] = frame.loc[4::11, "length"] = None
    frame.to_csv(folder / "gaps.csv", index=False)
    return folder / "gaps.csv"


def test_every_view_of_every_page_works(visitor, tmp_path):
    page = visitor.open().upload(gaps_and_categories(tmp_path)).go("Outlier table").page
    page.locator(".rd-table tbody tr").first.click()
    visitor.settle().sees("Which estimators agree?")
    for title in every_view(visitor):
        expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
        if title != "Several responses":  # which waits for them to be chosen
            expect(
                page.locator(".rd-figure, [data-testid=stCode], [data-testid=stDataFrame]").first
            ).to_be_visible()


def test_several_responses(visitor):
    visitor.open("/responses?example=rohwer").sees("rows 7, 30 and 37")
    assert visitor.lasso("dd-responses", [7]).lit("components") == [[7]]
    assert visitor.click("Each response").lit("residual-2") == [[7]]


def test_one_column_shares_its_selection(visitor):
    visitor.open("/column?example=telephone").sees("flags 6 of 24 values: rows 15–20")
    visitor.choose("Rule", "Standard deviation").sees("flags none of the 24 values")
    assert visitor.lasso("values", range(15, 21)).go("Response plots").lit("lines") == [list(range(15, 21))]


def test_lassoing_inside_the_report_opened_from_disk(new_visitor, tmp_path):
    for name, source in (("hbk", DATA / "hbk.csv"), ("markup", INPUTS / "markup_labels.csv")):
        assert main(["report", str(source), "-o", str(tmp_path / f"{name}.html")]) == 0
    visitor, far = new_visitor("file:", offline=True), list(range(1, 15))
    visitor.open((tmp_path / "hbk.html").as_uri()).lasso("dd-auto", far).sees("14 selected")
    assert visitor.lit("qq") == [far]
    assert visitor.click("X1").lit_in_table() == far
    visitor.open((tmp_path / "markup.html").as_uri())
    for text in ("</script>", "[link](notes.txt)", "<i>tilted</i>"):
        expect(visitor.page.get_by_role("cell", name=text, exact=True)).to_have_count(1)


def test_open_starts_with_the_file_and_its_options_until_it_is_erased(new_visitor, tmp_path):
    command = [sys.executable, "-m", "robustdash", "open", DATA / "hbk.csv", "--response=Y", "--no-browser"]
    with running(lambda port: [*command, f"--port={port}"], tmp_path) as (url, _):
        visitor = new_visitor(url).open()
        visitor.sees("10 of 75 rows are outliers in Y")
        visitor.click("Forget my data").click("Erase everything").open().sees("Which rows of your table")
        visitor.page.close()


def test_two_notebook_results_on_one_page_select_apart(visitor, tmp_path):
    views = [diagnose(dataset(name))._repr_html_() for name in ("hbk", "stars")]
    (tmp_path / "notebook.html").write_text("<meta charset=utf-8>" + "".join(views), encoding="utf-8")
    visitor.page.goto((tmp_path / "notebook.html").as_uri())
    first, second = (visitor.page.frame_locator(f"iframe >> nth={k}") for k in range(2))
    for frame, rows in ((first, 75), (second, 47)):
        frame.owner.scroll_into_view_if_needed()
        expect(frame.locator(".rd-board[data-ready] [data-key=scores] .point")).to_have_count(rows)
    second.locator("[data-key=scores] .point").last.click(force=True)
    expect(second.locator(".rd-count")).to_have_text("1 selected")
    expect(first.locator(".rd-count")).to_have_text("0 selected")
