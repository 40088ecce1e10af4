"""From a flagged row to a mended table."""

import runpy

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.support import people

DECIDE_AND_READ = """() => {
  document.querySelector('[class*=st-key-decide] button').click();
  return document.querySelector('.rd-stand-in').innerText;
}"""


def test_a_swap_and_a_slip_are_mended_and_nothing_else_changes(visitor, tmp_path, monkeypatch):
    true = people().assign(name=[f"p{i:03}" for i in range(200)])
    frame, file = true.copy(), tmp_path / "people.csv"
    frame.loc[11, ["height", "weight"]] = [true.at[11, "weight"], true.at[11, "height"]]
    frame.loc[40, "waist"] *= 10
    frame.to_csv(file, index=False, float_format="%g")
    page = visitor.open().upload(file).go("Outlier table").page
    visitor.sees("2 of 200 rows are outliers")
    visitor.sees("0 of 2 reviewed")
    expect(page.locator("tr[data-row='41'] td.rd-high")).to_have_attribute("data-column", "waist")
    assert page.locator("tr[data-row='12'] td.rd-low").get_attribute("title").startswith("Expected about 1")

    page.get_by_placeholder("A note").fill("from the form")
    visitor.click("Accept: ").sees("1 of 2 reviewed")
    visitor.click("Accept: ").sees("None of the 200 rows is an outlier")
    page.reload()
    visitor.settle().sees("2 of 2 reviewed")
    expect(page.locator(".rd-high, .rd-low")).to_have_count(0)

    visitor.go("Report and downloads")
    came, mended = (pd.read_csv(path, dtype=str) for path in (file, visitor.download("Mended CSV", tmp_path)))
    differing = [(row, came.columns[j]) for row, j in np.argwhere((came != mended).to_numpy())]
    assert differing == [(11, "height"), (11, "weight"), (40, "waist")]
    log = pd.read_csv(visitor.download("Log of changes", tmp_path))
    assert sorted(log["row"]) == [12, 12, 41] and "from the form" in log["note"].tolist()
    monkeypatch.chdir(tmp_path)
    scripted = runpy.run_path(str(visitor.download("The script", tmp_path)))["cleaned"]
    for table in (scripted, pd.read_csv(tmp_path / "people-mended.csv")):
        pd.testing.assert_frame_equal(table, true, check_dtype=False)


def test_five_columns_of_zeros_are_blanked_in_a_few_clicks_and_true_zeros_stay(
    visitor, tmp_path, monkeypatch
):
    rng, file = np.random.default_rng(0), tmp_path / "clinic.csv"
    true = people(300)[["weight", "age"]].assign(
        births=rng.poisson(2, 300),
        glucose=rng.normal(120, 20, 300).round(),
        pressure=rng.normal(72, 9, 300).round(),
        skinfold=rng.uniform(7, 60, 300).round(),
        insulin=rng.uniform(15, 220, 300).round(),
    )
    for name, share in {
        "weight": 0.02,
        "glucose": 0.02,
        "pressure": 0.06,
        "skinfold": 0.3,
        "insulin": 0.45,
    }.items():
        true.loc[rng.random(300) < share, name] = np.nan
    true.fillna(0).to_csv(file, index=False, float_format="%g")
    page = visitor.open().upload(file).go("Outlier table").page
    # The following card must be in sight before the server has answered.
    assert "is 0 in" in page.evaluate(DECIDE_AND_READ)
    visitor.settle().click("Accept: blank").click("Accept: blank").click("Blank all").click("Blank all")
    visitor.go("Report and downloads")
    monkeypatch.chdir(tmp_path)
    mended = pd.read_csv(visitor.download("Mended CSV", tmp_path))
    for table in (mended, runpy.run_path(str(visitor.download("The script", tmp_path)))["cleaned"]):
        pd.testing.assert_frame_equal(table, true, check_dtype=False)
    assert (mended["births"] == 0).any()


def test_stepping_typing_blanking_and_undoing(visitor):
    page = visitor.open("/outliers?example=penguins").page
    card = page.locator(".st-key-case-words")
    first = page.locator("tbody tr").first.get_attribute("data-row")
    page.keyboard.press("n")
    expect(card).to_contain_text(f"Row {first}:")
    assert visitor.settle().lit("case") == [[int(first)]]
    page.keyboard.press("p")
    expect(card).to_contain_text("is −999 in 2 rows")
    visitor.settle().click("Accept: blank both").sees("1 of 6 reviewed")

    page.locator("tr[data-row='294'] .rd-chips .rd-high").click()
    expect(card).to_contain_text("Row 294:")
    visitor.settle().type_value("long").sees("isn't a number")
    visitor.type_value("48").sees("changed bill_length_mm from 58 to 48 in row 294. It is no outlier now.")
    visitor.click("Undo").sees("1 of 6 reviewed")

    page.locator("tr[data-row='23'] td[data-column=island]").click()
    visitor.settle().type_value("<b>007</b> *x*")
    expect(page.locator("tr[data-row='23'] td.rd-mended")).to_have_text("<b>007</b> *x*")
    visitor.sees("to <b>007</b> *x* in row 23")

    visitor.click("Replace…")
    page.get_by_role("textbox", name="Every cell that is").fill("Gentoo")
    page.get_by_role("textbox", name="Becomes").fill("gentoo")
    visitor.click("Replace them").sees("mended 124 cells")


def test_the_cell_map_is_linked(visitor):
    visitor.open("/outliers?example=penguins").lasso("cells", [23], margin=6)
    assert visitor.lit("scores") == [[23]] and visitor.lit_in_table() == [23]
    visitor.sees("looks like a decimal slip for 3800")
