"""The browser's copy of a review outlasts the server's. At the end, the server comes back under a base path."""

import sys

from playwright.sync_api import expect

from tests.browser.tables import CLUSTER, clustered
from tests.support import DATA, ROOT

OFFER = "This browser has your earlier"
NOTE = "a <b>typo</b>"
BASE = "/lab/tools"
CONNECTION_ERRORS = "ERR_CONN|ERR_EMPTY|WebSocket|Client Error|server is not responding"
# The number of decisions in each review that the browser keeps. These names are the same in every release.
KEPT_DECISIONS = """async () => {
  const result = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
  const database = await result(indexedDB.open("robustdash"));
  const entries = await result(database.transaction("reviews").objectStore("reviews").getAll());
  database.close();
  return entries.map((entry) => entry.decisions).sort();
}"""


def _assert_kept(tourist, decisions):
    tourist.eventually(lambda: tourist.page.evaluate(KEPT_DECISIONS), decisions)


def _saved_analysis(tourist):
    return tourist.go("Report and downloads").save("Save the analysis").read_text()


def _streamlit_under_base_path(port):
    return [
        *(sys.executable, "-m", "streamlit", "run", ROOT / "app.py", "--server.headless=true"),
        *("--server.address=127.0.0.1", f"--server.port={port}", f"--server.baseUrlPath={BASE.strip('/')}"),
        "--browser.gatherUsageStats=false",
    ]


def a_restart_is_announced_and_the_review_is_recovered(tourist):
    tourist.open().upload(DATA / "animals.csv").go("Outlier table").click("Next")
    tourist.page.get_by_placeholder("A note").fill(NOTE)
    _assert_kept(tourist.click("Exclude the row").click("Keep the row"), [2])
    before = _saved_analysis(tourist)

    tourist.start_server()
    tourist.sees("The server was restarted")
    tourist.reload().sees("The server was restarted").sees("No table is open").excuse(CONNECTION_ERRORS)
    tourist.open_table(DATA / "animals.csv").sees(f"{OFFER} review of this file, with 2 decisions")
    tourist.open_table(DATA / "stars.csv").sees_no(OFFER)
    tourist.choose("Open table", "animals.csv").click("Restore").sees("Your review is back").sees_no(OFFER)
    assert NOTE in before and _saved_analysis(tourist) == before


def a_restored_review_goes_on_in_the_same_copy(tourist):
    _assert_kept(tourist.go("Outlier table").click("Keep "), [3])


def another_visitor_gets_no_upload_from_a_link(tourist):
    tourist.context.clear_cookies()  # To the server, this is now somebody else.
    tourist.reload().sees("Uploads are not part of a link").sees_no("animals.csv")


def a_review_that_is_not_restored_is_not_overwritten(tourist):
    tourist.open_table(DATA / "animals.csv").sees("with 3 decisions,").go("Outlier table")
    _assert_kept(tourist.click("Keep them"), [1, 3])
    _assert_kept(tourist.click("Undo"), [3])


def deleting_a_copy_takes_two_clicks(tourist):
    _assert_kept(tourist.click("Delete").sees("Delete for good"), [3])
    _assert_kept(tourist.click("Delete for good"), [])


def erasing_reaches_the_browsers_copies(tourist):
    _assert_kept(tourist.click("Keep them"), [1])
    _assert_kept(tourist.click("Forget my data").click("Erase everything"), [])


def a_browser_that_can_keep_nothing_says_so_when_there_is_something_to_keep(tourist):
    tourist.page.evaluate("() => { indexedDB.open = () => { throw new Error('refused') } }")
    tourist.press("Escape").open_table(DATA / "animals.csv").go("Outlier table").sees_no("can't keep a copy")
    tourist.click("Keep ").sees("can't keep a copy")


def under_a_base_path_a_stray_address_leads_to_a_page(tourist):
    tourist.leave_the_dashboard().start_server(_streamlit_under_base_path, BASE)
    tourist.open(f"{BASE}/no/such/page").sees("Page not found").excuse("does not seem to exist")
    tourist.page.get_by_role("dialog").get_by_role("button", name="Close").click()
    tourist.sees_no("Page not found")


def under_a_base_path_an_upload_outlasts_a_reload_and_its_canvas_is_fetched(tourist):
    tourist.open_table(clustered()).reload().lasso("scores", CLUSTER).sees_lit("scores", CLUSTER)
    expect(tourist.figure("scores").locator("canvas")).to_be_visible()
