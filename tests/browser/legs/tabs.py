"""A page learns of what another tab has done, and long work can be stopped and ends when nobody wants it."""

import time

from tests.browser.server import STOPS_FILE

ENDLESS_FIT = "/response?example=stars&regression=lms&cutoffs=chi2"
DAY = 24 * 3600  # seconds


def _assert_times_stopped(tourist, count):
    log = tourist.folder / STOPS_FILE
    tourist.eventually(lambda: len(log.read_text()) if log.exists() else 0, count)


def long_work_shows_its_progress_and_can_be_stopped(tourist):
    tourist.load(ENDLESS_FIT).sees("trying starts")
    tourist.page.get_by_test_id("stMain").get_by_role("button", name="Stop").click()
    tourist.sees("You stopped this").settle()
    _assert_times_stopped(tourist, 1)


def long_work_ends_when_no_page_waits_for_it(tourist):
    tourist.page.get_by_role("button", name="Start again").click()
    tourist.sees("trying starts")
    tourist.open("/outliers?example=stars").sees("4 of 47 rows")
    _assert_times_stopped(tourist, 2)


def the_cookie_outlasts_the_browser(tourist):
    (cookie,) = [each for each in tourist.context.cookies() if "robustdash" in each["name"]]
    assert cookie["expires"] > time.time() + DAY


def a_decision_in_one_tab_shows_in_the_other_and_erasing_there_ends_long_work(tourist):
    other = tourist.new_tab().open("/export").sees("excluded rows (0 rows)")
    tourist.click("Select the outliers").click("Exclude selected")
    other.sees("excluded rows (4 rows)").settle()

    other.go("Several responses")  # With one response it fits nothing, so it won't join the endless fit.
    tourist.load(ENDLESS_FIT).sees("trying starts")
    other.click("Forget my data").click("Erase everything").sees("have been erased")
    _assert_times_stopped(tourist, 3)
    tourist.sees("No table is open")
