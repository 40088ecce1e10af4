"""What is downloaded is what was uploaded, and Excel is offered only where it can work."""

import numpy as np
import openpyxl
import pandas as pd
from playwright.sync_api import expect

from tests.support import people

CODES = ["1.10", "1.1", "170.0", "+5", "1e3", "0.12345678901234567890123", "NA"]


def test_cells_come_back_as_written(visitor, tmp_path):
    file = tmp_path / "codes.csv"
    people().assign(code=CODES + [f"{at % 9}.{at % 7}0" for at in range(200 - len(CODES))]).to_csv(
        file, index=False
    )
    page = visitor.open().upload(file).go("Report and downloads").page

    mended = visitor.download("Mended CSV", tmp_path)
    assert mended.read_text("utf-8-sig") == file.read_text()
    verdicts = pd.read_csv(visitor.download("CSV", tmp_path, nth=1), dtype=str, keep_default_na=False)
    assert verdicts["code"][: len(CODES)].tolist() == CODES and "verdict" in verdicts

    sheet = openpyxl.load_workbook(visitor.download("Excel, tinted", tmp_path))["Data"]
    cells = next(column for column in sheet.columns if column[0].value == "code")[1 : len(CODES) + 1]
    assert [cell.value for cell in cells] == [1.1, 1.1, 170, 5, 1000, *CODES[-2:]]
    assert [cell.number_format.partition('"')[0] for cell in cells[:3]] == ["0.00", "0.0", "0.0"]

    # Packing a large table for the way takes longer than all the rest.
    with page.expect_response("**/robustdash/download/**") as answer:
        page.get_by_role("button", name="Mended CSV").click()
    assert answer.value.headers["content-encoding"] == "identity"


def test_a_cell_too_long_for_excel_is_named_in_place_of_the_button(visitor, tmp_path):
    remarks = ["a" * 40_000 if at == 6 else f"remark {at}" for at in range(200)]
    people().assign(**{"*remark*": remarks}).to_csv(tmp_path / "long.csv", index=False)
    page = visitor.open().upload(tmp_path / "long.csv").go("Report and downloads").page
    expect(page.get_by_text("row 7 of column “*remark*” has 40,000. Use CSV")).to_have_count(2)
    expect(page.get_by_role("button", name="Excel, tinted")).to_have_count(0)
    assert pd.read_csv(visitor.download("Mended CSV", tmp_path))["*remark*"].tolist() == remarks


def test_large_files_that_differ_in_one_cell_each_go_to_their_own_visitor(new_visitor, tmp_path):
    """Streamlit's own downloads tell files over 1 MiB apart by three samples, none of which has this row."""
    values = np.random.default_rng(0).normal(500, 30, 26_000).round(1)
    values[20_000] = 999.9
    file = tmp_path / "large.csv"
    pd.DataFrame({"value": values, "site": "x" * 44}).to_csv(file, index=False)
    assert file.stat().st_size > 1.3e6

    def mended(visitor, folder):
        return visitor.download("Mended CSV", tmp_path / folder).read_text("utf-8-sig")

    first, second = (new_visitor().open().upload(file) for _ in range(2))
    other_tab = first.new_tab().open("/export")
    assert mended(other_tab, "before") == file.read_text()
    for visitor, value in ((first, "499.9"), (second, "501.1")):
        visitor.go("Outlier table").type_value(value).go("Report and downloads")
        assert mended(visitor, value) == file.read_text().replace("999.9", value)
    other_tab.sees("corrections (1 cell)")
    assert mended(other_tab.settle(), "after") == file.read_text().replace("999.9", "499.9")
