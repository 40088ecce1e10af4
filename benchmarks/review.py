"""How long the next card of a review takes to appear after Accept.

python -m benchmarks.review
"""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.common import show
from benchmarks.real_tables import load
from robustdash.examples import FOLDER
from tests.browser.driver import Visitor, dashboard, launch

VISITS, CARDS = 2, 4

# Timed in the page, from the click until another card is in sight with its picture, and until it can be decided.
ACCEPT = """async () => {
  const frame = () => new Promise((next) => requestAnimationFrame(() => setTimeout(next)));
  const inSight = (selector) => [...document.querySelectorAll(`.st-key-review ${selector}`)]
    .filter((each) => each.checkVisibility({ visibilityProperty: true }));
  const button = inSight('button').find((each) => each.innerText.startsWith('Accept:'));
  if (!button) return null;
  const words = () => inSight('p')[0]?.innerText;
  const picture = () => inSight('.rd-figure[data-drawn] .main-svg').map((each) => each.innerHTML).join();
  const [before, drawn, start] = [words(), picture(), performance.now()];
  const until = async (done) => {
    do {
      await frame();
      if (performance.now() - start > 60000) throw new Error('no card came');
    } while (!done());
    return (performance.now() - start) / 1000;
  };
  button.click();
  const shown = await until(() => words() !== before && picture() && picture() !== drawn);
  return [shown, inSight('input').length ? shown : await until(() => inSight('input').length)];
}"""


def one_visit(browser, url, path):
    """Rows without a suggestion are stepped past."""
    visitor = Visitor(browser, url).open().upload(path).go("Outlier table")
    times = []
    for _ in range(10 * CARDS):
        if seconds := visitor.page.evaluate(ACCEPT):
            times.append(seconds)
            visitor.settle()
        else:
            visitor.click("Next")
        if len(times) == CARDS:
            break
    visitor.context.close()
    return times


def main():
    lines = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        diamonds, browser = Path(scratch, "diamonds.csv"), launch(playwright)
        load("ggplot2/diamonds").to_csv(diamonds, index=False)
        with dashboard(Path(scratch)) as (url, _):
            for path in (FOLDER / "penguins.csv", diamonds):
                times = [each for _ in range(VISITS) for each in one_visit(browser, url, path)]
                lines.append([path.stem, len(times), *(f"{each:.2f}" for each in np.median(times, axis=0))])
    show(["Table", "Cards", "In sight, s", "With its buttons, s"], lines)


if __name__ == "__main__":
    main()
