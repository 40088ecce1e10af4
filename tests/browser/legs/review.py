"""Reviewing by keyboard and by mouse."""

from playwright.sync_api import expect

from tests.support import people

# Both happen in one turn of the browser, so no answer from the server can come between them.
DECIDE_AND_READ_NEXT_CARD = """(button) => {
  button.click();
  return document.querySelector(".rd-stand-in p").innerText;
}"""
MARKUP = "<b>007</b> *x*"


def _with_a_code_and_two_slips():
    frame = people(40)[["height", "weight", "waist"]].assign(site=["north", "south"] * 20)
    frame.loc[[3, 4], "height"] = -999
    frame.loc[10, "waist"] = 756
    frame.loc[22, "weight"] = 733
    return frame


def _card(tourist):
    return tourist.page.locator(".st-key-case-words")


def _line(tourist, row):
    return tourist.page.locator(f"tr[data-row='{row}']")


def keys_step_forwards_and_back(tourist):
    page = tourist.open().open_table(_with_a_code_and_two_slips()).go("Outlier table").page
    worst = int(page.locator("tbody tr").first.get_attribute("data-row"))
    expect(_card(tourist.press("n"))).to_contain_text(f"Row {worst}:")
    tourist.sees_lit("case", [worst])
    expect(_card(tourist.press("p"))).to_contain_text("is −999 in 2 rows")


def the_next_card_is_in_sight_before_the_server_has_answered(tourist):
    button = tourist.page.get_by_role("button", name="Accept: blank both")
    shown_at_once = button.evaluate(DECIDE_AND_READ_NEXT_CARD)
    assert shown_at_once and "is −999 in 2 rows" not in shown_at_once
    tourist.settle().sees("1 of 3 reviewed")
    expect(_card(tourist)).to_contain_text(shown_at_once)


def a_tinted_cell_says_what_was_expected_and_opens_its_card(tourist):
    cell = _line(tourist, 11).locator("td.rd-high")
    expect(cell).to_have_attribute("data-column", "waist")
    assert cell.get_attribute("title").startswith("Expected about")
    _line(tourist, 11).locator(".rd-chips .rd-high").click()
    expect(_card(tourist.settle())).to_contain_text("Row 11:")


def a_lasso_on_the_map_of_cells_selects_their_rows(tourist):
    tourist.lasso("cells", [23], margin=6).sees_lit("scores", [23]).sees_lit_in_table([23])
    tourist.sees("looks like a decimal slip for 73.3")


def a_click_chooses_the_cell_to_mend_and_what_is_typed_stays_text(tourist):
    _line(tourist, 23).locator("td[data-column=site]").click()
    tourist.settle().page.get_by_role("textbox", name="New value").fill(MARKUP)
    tourist.press("Enter").sees(f"to {MARKUP} in row 23")
    expect(_line(tourist, 23).locator("td.rd-mended")).to_have_text(MARKUP)
