"""How long the next card of a review takes to appear after Accept, here and in another checkout.

python -m benchmarks.review [FOLDER]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.common import show
from benchmarks.real_tables import load
from robustdash.examples import FOLDER
from tests.browser.driver import Visitor, dashboard, launch

VISITS, CARDS = 3, 4

# Timed in the page, from the click until another card stands there: first its words, and then its picture too.
ACCEPT = """async () => {
  const frame = () => new Promise((next) => requestAnimationFrame(() => setTimeout(next)));
  const card = () => document.querySelector('.st-key-review');
  const words = () => card()?.querySelector('p')?.innerText;
  const button = [...(card()?.querySelectorAll('button') ?? [])].find((each) => each.innerText.startsWith('Accept:'));
  if (!button) return null;
  const picture = () => card().querySelector('.rd-figure[data-drawn] .rd-plot')?.data;
  const [before, drawn, start] = [words(), picture(), performance.now()];
  const until = async (done) => {
    while (!done()) {
      await frame();
      if (performance.now() - start > 60000) throw new Error('no card came');
    }
    return (performance.now() - start) / 1000;
  };
  button.click();
  const first = await until(() => words() && words() !== before);
  return [first, await until(() => (picture() && picture() !== drawn) || card().querySelector('canvas[data-testid]'))];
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


def main(other=None):
    checkouts = {"This": Path(__file__).parents[1]} | ({"The other": Path(other).resolve()} if other else {})
    lines = []
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as scratch:
        diamonds, browser = Path(scratch, "diamonds.csv"), launch(playwright)
        load("ggplot2/diamonds").to_csv(diamonds, index=False)
        for name, checkout in checkouts.items():
            with dashboard(Path(scratch), PYTHONPATH=str(checkout)) as (url, _):
                for path in (FOLDER / "penguins.csv", diamonds):
                    times = [each for _ in range(VISITS) for each in one_visit(browser, url, path)]
                    lines.append(
                        [name, path.stem, len(times), *(f"{each:.2f}" for each in np.median(times, axis=0))]
                    )
    show(["Checkout", "Table", "Cards", "Words, s", "With the picture, s"], lines)


if __name__ == "__main__":
    main(*sys.argv[1:])
