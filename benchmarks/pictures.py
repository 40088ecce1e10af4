"""Make the pictures in docs/walkthrough.md and the README, by doing the job that they show.

python -m benchmarks.pictures
"""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import robustdash as rd
from robustdash.examples import FOLDER
from tests.browser.driver import Visitor, dashboard, launch

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
WINDOW = {"width": 1280, "height": 800}
DECIMAL_SLIP = 23  # its row
FAR_PREDICTORS = (61, 291, 305)  # rows
MARGIN = 10  # pixels


def take(visitor, name):
    visitor.page.mouse.move(0, 0)
    visitor.page.get_by_test_id("stMain").evaluate("(main) => main.scrollTo(0, 0)")
    visitor.settle().page.screenshot(path=PICTURES / f"{name}.png")


def walk(visitor):
    take(visitor.open().upload(FOLDER / "penguin_records.csv"), "upload")
    take(visitor.go("Outlier table"), "problem")
    visitor.click("Accept: ").click("Accept: ").click("Drop the copy")
    visitor.page.locator(f"tr[data-row='{DECIMAL_SLIP}'] td").nth(1).click()
    take(visitor.settle(), "review")
    visitor.click("Accept: ").click("Accept all")
    visitor.page.get_by_placeholder("A note").fill("Checked against the source")
    take(visitor, "mend")
    take(visitor.click("Keep the row").go("Does it matter?").choose("Claim", "A correlation"), "impact")
    take(visitor.go("Report and downloads"), "downloads")


def linked_plots(visitor, folder):
    """The report has both plots on one board."""
    report, keys = folder / "report.html", ("dd-auto", "response-auto")
    rd.diagnose(rd.read_table(FOLDER / "penguins.csv").frame, response="body_mass_g").to_html(report)
    page = visitor.open(report.as_uri()).lasso(keys[0], FAR_PREDICTORS).page
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)  # the toolbar fades
    left, right = (page.locator(f"[data-key={key}]").bounding_box() for key in keys)
    size = {
        "width": right["x"] + right["width"] - left["x"] + 2 * MARGIN,
        "height": left["height"] + 2 * MARGIN,
    }
    page.screenshot(
        path=PICTURES / "linked.png", clip={"x": left["x"] - MARGIN, "y": left["y"] - MARGIN, **size}
    )


if __name__ == "__main__":
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as scratch,
        dashboard(Path(scratch)) as (url, _),
    ):
        browser = launch(playwright)
        walk(Visitor(browser, url, viewport=WINDOW))
        linked_plots(Visitor(browser, viewport=WINDOW, device_scale_factor=1.5), Path(scratch))
