"""The dashboard in a real browser, against a server on this machine.

python -m benchmarks.dashboard [upload] [cached] [million] [class]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks import fluid
from benchmarks.common import show
from benchmarks.real_tables import load
from benchmarks.speed import data
from robustdash.examples import EXAMPLES
from robustdash.tables import to_csv
from tests.browser.driver import Visitor, dashboard, launch, running

DRAWN = """() => [...document.querySelectorAll('.js-plotly-plot')].some((plot) =>
  plot._fullData && plot.querySelector('.xtick') && plot.querySelector('.point, canvas'))"""
PAGES = [
    "DD plots",
    "Response plots",
    "RR plots",
    "One column",
    "Outlier table",
    "Does it matter?",
    "Report and downloads",
]


def csv_file(folder, n):
    path = folder / f"{n}.csv"
    path.write_bytes(to_csv(pd.DataFrame(data(n)[0].round(6), columns=list("abcdefghij"))))
    return path


def timed(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def upload_to_plot(browser, url, path):
    visitor = Visitor(browser, url).open()
    visitor.page.wait_for_timeout(1500)  # a person takes at least this long to pick a file
    start = time.perf_counter()
    visitor.page.locator("input[type=file]").set_input_files(path)
    visitor.page.wait_for_function(DRAWN)
    visitor.page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")
    seconds = time.perf_counter() - start
    visitor.settle().context.close()
    return seconds


def upload(browser, folder):
    """From an upload to the first plot, beside a bare Streamlit page.

    Each file has a number of rows that the server has not seen, so that no cutoff is cached for it.
    """
    bare = [sys.executable, "-m", "streamlit", "run", Path(__file__).with_name("bare_page.py").resolve()]
    flags = ["--server.headless=true", "--server.address=127.0.0.1", "--browser.gatherUsageStats=false"]
    lines = []
    with (
        dashboard(folder) as (ours, _),
        running(lambda port: [*bare, *flags, f"--server.port={port}"], folder) as (theirs, _),
    ):
        for n in (1_000, 100_000):
            paths = [csv_file(folder, n - k) for k in range(5)]
            us, them = np.median(
                [[upload_to_plot(browser, url, path) for url in (ours, theirs)] for path in paths], axis=0
            )
            lines.append([f"{n:,}", f"{us:.2f}", f"{them:.2f}", f"{us / them:.2f}×"])
    show(["Rows", "robustdash", "Bare page", "Ratio"], lines)


def cached_round(visitor):
    """The seconds from the click on each plot page until all its figures are drawn."""
    return [visitor.page.evaluate(fluid.VISIT, [title, fluid.PAGES[title]])[1] for title in fluid.ROUND]


def cached(browser, folder, rounds=11):
    """Going round the plot pages with every fit cached, on a long table and on a short one.

    The two tables take turns, and the ratio is the median over those pairs of rounds. So a spell in which the
    machine is slow costs both tables alike.
    """
    diamonds = folder / "diamonds.csv"
    load("ggplot2/diamonds").to_csv(diamonds, index=False)
    with dashboard(folder) as (url, _):
        visitors = [Visitor(browser, url, viewport={"width": 1280, "height": 1000}) for _ in range(2)]
        visitors[0].open("/?example=hbk")
        visitors[1].open().upload(diamonds)
        for visitor in visitors:
            for _ in range(2):  # The first round makes the fits, and the second warms up the browser.
                for title in fluid.ROUND:
                    visitor.go(title)
        seconds = np.array([[cached_round(visitor) for visitor in visitors] for _ in range(rounds)])
        assert not any(visitor.complaints for visitor in visitors)
    steps = {title: seconds[:, :, place] for place, title in enumerate(fluid.ROUND)}
    steps["The whole round"] = seconds.sum(axis=2)
    lines = []
    for step, pairs in steps.items():
        short, long = np.median(pairs, axis=0)
        low, ratio, high = np.percentile(pairs[:, 1] / pairs[:, 0], [25, 50, 75])
        lines.append([step, f"{short:.2f}", f"{long:.2f}", f"{ratio:.2f}×", f"{low:.2f}–{high:.2f}"])
    show([f"Seconds, median of {rounds}", "hbk", "diamonds", "Ratio", "Its quartiles"], lines)


def million(browser, folder):
    with dashboard(folder) as (url, process):
        visitor = Visitor(browser, url).open()
        visitor.context.set_default_timeout(300_000)
        lines = [
            ["Upload, to the DD plot and the findings", timed(visitor.upload, csv_file(folder, 1_000_000))]
        ]
        for title in PAGES:
            lines.append([title, timed(visitor.go, title)])
            views = visitor.page.get_by_role("radiogroup", name="View").get_by_role("radio").all_inner_texts()
            lines += [[f"{title}: {view}", timed(visitor.click, view)] for view in views[1:]]
        lines.append(["The report", timed(visitor.download, "Download the report", folder)])
        visitor.go("DD plots").click("DD plot")
        ids = "[...document.querySelector('[data-key=dd-auto] .rd-plot').canvasRows.packedRows.ids]"
        drawn = visitor.page.evaluate(ids)[::20]
        lines.append(
            [
                "A lasso around the shifted rows",
                timed(visitor.lasso, "dd-auto", [row + 1 for row in drawn if row < 100_000], 3),
            ]
        )
        selected = visitor.page.locator(".rd-count").first.inner_text()
        visitor.go("Several responses").choose("Response", "a").page.keyboard.press("Escape")
        lines.append(["Several responses", timed(visitor.choose, "Response", "b")])
        visitor.sees("DD plot of the residuals")
        memory = psutil.Process(process.pid).memory_info().rss / 2**30
    show(["Step", "Seconds"], [[step, f"{seconds:.1f}"] for step, seconds in lines])
    print(f"\nLasso: {selected}. Server memory: {memory:.1f} GB. Console errors: {len(visitor.complaints)}.")


def classroom(browser, folder, size=30):
    """All visitors stay connected, and each step is started for all before any is awaited."""
    with dashboard(folder) as (url, process):
        before = psutil.Process(process.pid).memory_info().rss
        visitors, names = [Visitor(browser, url) for _ in range(size)], list(EXAMPLES)
        for k, visitor in enumerate(visitors):
            visitor.context.set_default_timeout(600_000)
            visitor.page.goto(f"{url}/?example={names[k % len(names)]}", wait_until="commit")
        for title in ("DD plots", "Response plots", "Outlier table"):
            for visitor in visitors:
                visitor.settle()
            for visitor in visitors:
                visitor.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).dispatch_event(
                    "click"
                )
        drawn = sum(visitor.settle().page.locator(".rd-table tbody tr").count() > 0 for visitor in visitors)
        errors = sum(
            len(v.complaints) + v.page.get_by_test_id("stAlertContentError").count() for v in visitors
        )
        after = psutil.Process(process.pid).memory_info().rss
    show(
        ["Visitors", "Reached the table", "Errors", "Server memory before", "After"],
        [[size, drawn, errors, f"{before / 2**20:.0f} MB", f"{after / 2**20:.0f} MB"]],
    )


if __name__ == "__main__":
    parts = {"upload": upload, "cached": cached, "million": million, "class": classroom}
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](launch(playwright), Path(scratch))
