"""Nothing lost, nothing leaked."""

import json

import pandas as pd
from playwright.sync_api import expect

from tests.support import DATA, INPUTS


def named(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def test_a_reload_keeps_the_upload_and_the_work_until_it_is_forgotten(visitor):
    page = (
        visitor.open()
        .upload(DATA / "hbk.csv")
        .click("as the response")
        .choose("Row labels", "X1")
        .go("Outlier table")
        .page
    )
    visitor.click("Select the outliers")
    page.get_by_placeholder("A note").fill("wrong batch")
    visitor.click("Exclude selected").sees("10 rows excluded")
    assert "hbk" not in page.url and "X1" not in page.url

    page.reload()
    visitor.settle().sees("excluded: wrong batch")
    expect(page.get_by_role("button", name="Label")).to_be_visible()
    visitor.sees("None of the 65 rows")
    page.get_by_text("Refit without them").click()
    visitor.sees("10 of 75 rows")
    page.get_by_text("Refit without them").click()
    visitor.sees("None of the 65 rows")
    visitor.click("Undo").sees("10 of 75 rows")

    visitor.click("Forget my data").click("Erase everything").sees("have been erased")
    page.reload()
    visitor.settle().sees("No table is open yet")


def test_visitors_with_files_of_the_same_name_stay_apart(new_visitor):
    first = new_visitor().open().upload(named("data.csv", (DATA / "hbk.csv").read_bytes()))
    second = new_visitor().open().upload(named("data.csv", (DATA / "stars.csv").read_bytes()))
    second.sees("47 rows, 2 columns")
    first.open(first.page.url).sees("75 rows, 4 columns")
    stranger = new_visitor().open(first.page.url)
    stranger.sees("Uploads are not part of a link")
    expect(stranger.page.get_by_text("data.csv")).to_have_count(0)


def test_a_bad_upload_leaves_the_good_one_open(visitor):
    visitor.open().upload(DATA / "hbk.csv")
    for content, words in [
        (b"", "empty"),
        (b"a\n1\n1\n1\n1\n", "no numeric"),
        (b"a\n1.5\n3.5\n2.5\n", "Too few"),
    ]:
        expect(visitor.upload(named("bad.csv", content)).page.get_by_role("alert")).to_contain_text(words)
        visitor.sees("75 rows, 4 columns")


def test_pasted_cells_and_overriding_a_guess(visitor):
    rows = [f"{170 + i % 7}\t{60 + i % 5}" for i in range(20)] + ["171\t-999"]
    visitor.open().paste("\n".join(["height\tmass", *rows])).sees("1 of 21 rows is an outlier")
    visitor.click("as missing").sees("1 row with a gap in “mass” was judged on its other cells")


def test_markup_stays_text(visitor):
    markup = "<b>mass</b> $x$ *kg*"
    page = (
        visitor.open()
        .upload(named("*a* :red[b] www.c.org.csv", (INPUTS / "markup_labels.csv").read_bytes()))
        .page
    )
    assert page.locator("h1").inner_text().replace("\u2060", "").strip() == "*a* :red[b] www.c.org.csv"
    visitor.go("Outlier table").click("Select the outliers")
    expect(page.locator(".rd-table tbody tr").first).to_contain_text("<i>tilted</i>")
    expect(page.locator("[data-key=dd-auto] .annotation-text").last).to_have_text("<i>tilted</i>")
    expect(page.get_by_test_id("stMarkdown").filter(has_text="Row 20")).to_contain_text(["row 20", markup])
    page.mouse.move(*visitor.pixels("dd-auto", [20])[0])
    expect(page.locator(".hovertext")).to_contain_text(f"{markup}: 118.4")
    expect(page.get_by_test_id("stMain").locator("a[href], em, i, .katex")).to_have_count(0)
    visitor.go("DD plots").click("Columns")
    expect(page.locator("[data-key=columns] .ytitle")).to_have_text(markup)


def test_downloads_and_reopening_a_saved_analysis(new_visitor, tmp_path):
    first = new_visitor().open().upload(DATA / "hbk.csv").click("as the response").go("Outlier table")
    first.click("Select the outliers").click("Exclude selected")
    assert first.download("PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    assert "Classical distance" in first.download("SVG", tmp_path, nth=2).read_text(encoding="utf-8")
    first.go("Report and downloads")
    assert pd.read_csv(first.download("CSV", tmp_path, nth=1))["decision"].count() == 10
    assert len(pd.read_excel(first.download("Excel", tmp_path), engine="openpyxl")) == 65
    saved = first.download("Save the analysis", tmp_path)
    assert json.loads(saved.read_text())["version"] == 3

    edited = (DATA / "hbk.csv").read_bytes().replace(b"10.1", b"10.2")
    second = new_visitor().open().upload(named("hbk.csv", edited)).go("Report and downloads")
    second.page.locator("input[type=file]").set_input_files(saved)
    second.sees("The data differs")
    second.sees("excluded rows (10 rows)")
