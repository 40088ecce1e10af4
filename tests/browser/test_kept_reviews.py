"""The browser's copy of a review outlasts the server's."""

from playwright.sync_api import expect

from tests.browser.driver import dashboard
from tests.support import DATA

OFFER = "This browser has your earlier"


def test_a_restart_is_announced_and_the_review_is_recovered(new_visitor, tmp_path):
    with dashboard(tmp_path) as (url, _):
        visitor = new_visitor(url).open().upload(DATA / "hbk.csv").go("Outlier table").click("Next")
        visitor.page.get_by_placeholder("A note").fill("a <b>typo</b>")
        visitor.click("Exclude the row").click("Keep the row").go("Report and downloads")
        before = visitor.download("Save the analysis", tmp_path).read_text()
        visitor.has_kept([2])
    with dashboard(tmp_path, port=int(url.rpartition(":")[2])):
        visitor.sees("The server was restarted")
        visitor.reload().sees("The server was restarted")
        visitor.sees("No table is open")
        visitor.go("Data").upload(DATA / "stars.csv")
        expect(visitor.page.get_by_text(OFFER)).to_have_count(0)
        visitor.upload(DATA / "hbk.csv").sees(f"{OFFER} review of this file, with 2 decisions")
        visitor.click("Restore").sees("Your review is back")
        expect(visitor.page.get_by_text(OFFER)).to_have_count(0)
        after = visitor.go("Report and downloads").download("Save the analysis", tmp_path).read_text()
        assert "a <b>typo</b>" in before and after == before

        visitor.go("Outlier table").click("Keep them").has_kept([3])
        visitor.click("Forget my data").click("Erase everything").has_kept([])
        visitor.page.close()
    visitor.excuse("ERR_CONN|WebSocket|Client Error|server is not responding")


def test_a_review_that_is_not_restored_is_not_overwritten(visitor):
    visitor.open("/outliers?example=animals").click("Keep them").has_kept([1])
    visitor.context.clear_cookies()  # To the server, this is now somebody else.
    visitor.reload().sees("with 1 decision,")
    visitor.click("Next").click("Keep the row").click("Keep the row").has_kept([1, 2])
    visitor.click("Undo").click("Undo").has_kept([1])
    visitor.click("Delete").has_kept([1])
    visitor.click("Delete for good").has_kept([])


def test_a_browser_that_can_keep_nothing_says_so(new_visitor):
    visitor = new_visitor(java_script_enabled=True)  # With an option, it is not used again by other tests.
    visitor.page.add_init_script("indexedDB.open = () => { throw new Error('refused') }")
    visitor.open("/outliers?example=animals")
    expect(visitor.page.get_by_text("can't keep a copy")).to_have_count(0)
    visitor.click("Keep them").sees("can't keep a copy")
