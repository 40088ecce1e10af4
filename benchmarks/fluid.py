"""How a long table feels beside a short one: diamonds (53,940 × 10) and hbk (75 × 4), in one run.

python -m benchmarks.fluid
"""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.common import show
from benchmarks.real_tables import load
from robustdash.examples import FOLDER
from tests.browser.driver import Visitor, dashboard, launch

ROUND = ["DD plots", "Response plots", "RR plots"]
# Each page, with a pattern for the keys of its own figures. A preview is the least-squares fit, before any verdict.
PAGES = {
    "DD plots": "^dd-",
    "Response plots": "^response-",
    "RR plots": "^rr$|^response-preview",
    "One column": "^values",
    "Outlier table": "^case|^cells",
}
LASSOES = {"DD plots": "dd-auto", "Response plots": "response-ols", "RR plots": "rr-pair"}
VISITS = 3

# Timed in the page, from the click. A plot of the page before is told by its mark.
VISIT = """async ([title, keys]) => {
  const frame = () => new Promise((next) => requestAnimationFrame(() => setTimeout(next)));
  document.querySelectorAll('.rd-figure').forEach((figure) => (figure.earlier = true));
  const link = [...document.querySelectorAll('[data-testid=stSidebarNav] a')].find((a) => a.innerText.includes(title));
  const start = performance.now();
  link.click();
  const drawn = () => [...document.querySelectorAll('.rd-figure[data-drawn]')]
    .some((figure) => !figure.earlier && figure.dataset.key.match(keys));
  const busy = () => document.querySelector('[data-testid=stApp]').dataset.testScriptState !== 'notRunning'
    || document.querySelector('.rd-figure:not([data-drawn]), .rd-board:not([data-ready])');
  while (!drawn()) {
    await frame();
    if (performance.now() - start > 60000) throw new Error(`${title} drew nothing`);
  }
  const first = performance.now() - start;
  let last = first;
  while (performance.now() - start < last + 300) {
    await frame();
    if (busy()) last = performance.now() - start;
  }
  return [first / 1000, last / 1000];
}"""
# From the release of the button until the board has lit every figure and the browser has shown that.
WATCH_LASSO = """() => {
  window.lassoTime = new Promise((done) => addEventListener('mouseup', ({ timeStamp }) => {
    const board = document.querySelector('.rd-board:has(.rd-bar:not([hidden]))');
    const linked = [...board.querySelectorAll('.rd-plot')].filter((plot) => plot.data.some((trace) => trace.meta));
    const lit = () => linked.every((plot) =>
      plot.canvasRows?.style.selected.size || plot.querySelector('.point[style*="fill: rgb(138, 92, 246)"]'));
    const shown = () => setTimeout(() => done(performance.now() - timeStamp));
    const check = () => requestAnimationFrame(lit() ? shown : check);
    check();
    setTimeout(done, 10000, NaN);
  }, { once: true, capture: true }));
}"""


def lasso_time(visitor, key, rows):
    """Around rows from all over the table, and so around most of it."""
    visitor.page.evaluate(WATCH_LASSO)
    milliseconds = visitor.lasso(key, np.linspace(1, rows, 12).astype(int).tolist()).page.evaluate(
        "window.lassoTime"
    )
    visitor.page.locator(".rd-clear:visible").click()
    visitor.settle()
    return milliseconds


def one_visit(browser, url, path, rows):
    """Every upload is fitted afresh."""
    visitor = Visitor(browser, url, viewport={"width": 1280, "height": 1000}).open()
    visitor.upload(path)

    def visit(title):
        times = visitor.page.evaluate(VISIT, [title, PAGES[title]])
        visitor.settle()
        return times

    times = {}
    for title in PAGES:
        times[f"{title}: first plot, s"], times[f"{title}: all of it, s"] = visit(title)
    for title, key in LASSOES.items():
        visit(title)
        times[f"{title}: a lasso, ms"] = lasso_time(visitor, key, rows)
    visitor.go("Data").upload(path)
    times["RR plots, before any other: first plot, s"] = visit("RR plots")[0]
    assert not visitor.complaints, visitor.complaints
    visitor.context.close()
    return times


def main(visits=VISITS):
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        diamonds, path = load("ggplot2/diamonds"), Path(scratch, "diamonds.csv")
        diamonds.to_csv(path, index=False)
        browser, tables = launch(playwright), [(FOLDER / "hbk.csv", 75), (path, len(diamonds))]
        with dashboard(Path(scratch)) as (url, _):
            runs = [[one_visit(browser, url, *table) for table in tables] for _ in range(visits)]
    lines = []
    for step in runs[0][0]:
        short, long = (np.median([run[k][step] for run in runs]) for k in range(2))
        digits = 0 if step.endswith("ms") else 2
        lines.append([step, f"{short:.{digits}f}", f"{long:.{digits}f}", f"{long / short:.1f}×"])
    show([f"Median of {visits}", "hbk", "diamonds", "Ratio"], lines)


if __name__ == "__main__":
    main()
