"""Work is never lost, mixed up or left running in silence."""

import sys
import time

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.driver import running
from tests.support import DATA, ROOT

# A server whose regression method "lms" never ends, and which writes down each time that it is stopped.
ENDLESS = """
import dataclasses, pathlib, sys, time
from robustdash import cli, progress
from robustdash.diagnosis.model import scores

def regression(plan, settings, method, real=scores.regression):
    try:
        for _ in progress.steps(range(10**5 * (method == "lms")), "trying starts"):
            time.sleep(0.02)
    except progress.Stopped:
        with open("stops", "a") as log:
            log.write("x")
        raise
    return real(plan, settings, method)

scores.regression = regression
cli.main(["--no-browser", "--port", sys.argv[1]])
"""


def test_each_tab_reloads_its_own_file(visitor):
    first = visitor.open().upload(DATA / "hbk.csv")
    second = visitor.new_tab().open().upload(DATA / "stars.csv")
    first.go("Playground").reload().go("Data").sees("75 rows, 4 columns")
    first.reload().sees("75 rows, 4 columns")
    second.reload().sees("47 rows, 2 columns")
    second.open("/?yours=1").sees("47 rows, 2 columns")


def test_a_saved_analysis_opened_on_an_example_survives_a_reload(new_visitor, tmp_path):
    first = new_visitor().open("/outliers?example=animals")
    first.page.get_by_placeholder("A note").fill("a dinosaur")
    saved = first.click("Keep them").go("Report and downloads").download("Save the analysis", tmp_path)
    second = new_visitor().open("/export?example=animals")
    second.page.locator("input[type=file]").set_input_files(saved)
    second.sees("The saved analysis is open")
    second.go("Outlier table").reload().sees("kept: a dinosaur")


def test_forgetting_in_one_tab_ends_the_downloads_of_another(visitor):
    first = visitor.open().upload(DATA / "hbk.csv").go("Report and downloads")
    with first.page.expect_response("**/robustdash/download/**") as answer:
        first.page.get_by_role("button", name="Mended CSV").click()
    assert first.page.request.post(answer.value.url).status == 200
    visitor.new_tab().open().click("Forget my data").click("Erase everything")
    assert first.page.request.post(answer.value.url).status == 404
    first.sees("has been erased or closed in another tab")
    expect(first.page.get_by_role("button", name="Mended CSV")).to_have_count(0)


def test_a_decision_in_one_tab_shows_in_the_other(visitor):
    first = visitor.open().upload(DATA / "hbk.csv").go("Report and downloads")
    visitor.new_tab().open("/outliers").click("Exclude the 14 rows")
    first.sees("excluded rows (14 rows)")


def test_work_can_be_reached_and_erased_after_the_browser_was_closed(new_visitor):
    first = new_visitor().open().upload(DATA / "hbk.csv")
    lasting = [cookie for cookie in first.context.cookies() if cookie["expires"] > time.time() + 24 * 3600]
    later = new_visitor(storage_state={"cookies": lasting, "origins": []}).open()
    later.sees("75 rows, 4 columns")
    later.click("Forget my data").click("Erase everything").sees("have been erased")


def test_under_a_base_path_plots_draw_and_stray_addresses_lead_to_a_page(new_visitor, tmp_path):
    run = [sys.executable, "-m", "streamlit", "run", ROOT / "app.py", "--server.headless=true"]
    flags = [
        "--server.baseUrlPath=lab/tools",
        "--browser.gatherUsageStats=false",
        "--server.address=127.0.0.1",
    ]
    pd.DataFrame(np.random.default_rng(0).normal(size=(4000, 2))).add_prefix("c").to_csv(
        tmp_path / "t.csv", index=False
    )
    with running(lambda port: [*run, *flags, f"--server.port={port}"], tmp_path, "/lab/tools") as (url, _):
        visitor = new_visitor(url).open("/lab/tools/dd?example=hbk")
        expect(visitor.page.locator("[data-key=dd-auto] .point")).to_have_count(75)
        visitor.go("Data").upload(tmp_path / "t.csv").reload()
        assert 1 in visitor.lasso("scores", [1]).lit("scores")[0]
        visitor.open("/lab/tools/no/such/page").sees("Page not found")
        visitor.excuse("does not seem to exist").page.close()


def test_an_unknown_nested_address_leads_to_a_page(visitor):
    visitor.open("/dd/more/yet").sees("Page not found")
    visitor.excuse("does not seem to exist").sees("Which rows of your table")
    visitor.open("/dd/?example=hbk").sees("10 of 75 rows")


def test_cookies_that_dont_get_through_are_named_as_the_cause(visitor):
    def lose_the_cookie(route):
        visitor.context.clear_cookies()
        route.continue_()

    visitor.page.route(
        "**/static/js/index*.js", lose_the_cookie
    )  # after the page sets it, and before it is used
    visitor.open().sees("Cookies don't get through")
    visitor.paste((DATA / "hbk.csv").read_text())
    visitor.reload().sees("could not be found again. Cookies don't get through")
    expect(visitor.page.get_by_text("expired")).to_have_count(0)


def test_long_work_shows_progress_can_be_stopped_and_ends_when_unwanted(new_visitor, tmp_path):
    def stops_reach(count):
        for _ in range(300):
            if (tmp_path / "stops").exists() and len((tmp_path / "stops").read_text()) >= count:
                break
            page.wait_for_timeout(100)
        assert (tmp_path / "stops").read_text() == "x" * count

    def start(button):
        page.get_by_role("button", name=button).click()
        visitor.sees("trying starts")

    with running(lambda port: [sys.executable, "-c", ENDLESS, str(port)], tmp_path) as (url, _):
        visitor = new_visitor(url).open().upload(DATA / "stars.csv")
        page, stop = visitor.page, visitor.page.get_by_test_id("stMain").get_by_role("button", name="Stop")
        page.goto(f"{url}/response?example=stars&regression=lms&cutoffs=chi2")
        visitor.sees("trying starts")
        stop.click()
        visitor.settle().sees("You stopped this")
        stops_reach(1)

        start("Start again")
        visitor.open("/response?example=stars").sees(
            "4 of 47 rows"
        )  # the choice is undone, and nothing waits for it
        stops_reach(2)

        page.goto(f"{url}/response?example=stars&regression=lms&cutoffs=chi2")
        visitor.sees("trying starts")
        start_erasing = visitor.new_tab().open("/?yours=1")
        start_erasing.click("Forget my data").click("Erase everything")
        stops_reach(3)
        visitor.sees("No table is open")
        visitor.context.close()


def test_a_notice_outlasts_a_rerun_that_the_user_did_not_ask_for(visitor):
    """The watcher of stale pages may learn of an erasure just before the page does, and then asks for a second run."""
    page = visitor.open().upload(DATA / "hbk.csv").click("Forget my data").click("Erase everything").page

    def answer_as_if_stale(route):
        route.fulfill(json=route.fetch().json() | {"stamp": "another"})

    with page.expect_response("**/robustdash/state/**"):
        page.route("**/robustdash/state/**", answer_as_if_stale, times=1)
    with page.expect_response("**/robustdash/state/**"):  # It asks again only when the second run is over.
        pass
    expect(page.get_by_text("have been erased")).to_be_visible(timeout=1000)
    visitor.go("Playground")
    expect(page.get_by_text("have been erased")).to_have_count(0)
