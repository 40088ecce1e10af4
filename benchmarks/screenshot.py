"""Make the README's picture."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import Visitor, dashboard, launch

if __name__ == "__main__":
    with (
        sync_playwright() as playwright,
        tempfile.TemporaryDirectory() as scratch,
        dashboard(Path(scratch)) as (url, _),
    ):
        visitor = Visitor(launch(playwright), url, viewport={"width": 1280, "height": 720})
        visitor.open("/dd?example=animals&view=columns").lasso("dd-auto", [6, 16, 26])
        visitor.page.mouse.move(0, 0)
        visitor.page.get_by_test_id("stMain").evaluate("(main) => main.scrollTo(0, 0)")
        visitor.settle().page.screenshot(path=Path(__file__).parents[1] / "docs" / "screenshot.png")
