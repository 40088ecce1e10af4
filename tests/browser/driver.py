"""A real server and a real browser, driven as a person would. The benchmarks use it too."""

import copy
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from playwright.sync_api import expect

TIMEOUT = 60_000
WINDOW = {"width": 1366, "height": 1000}
expect.set_options(timeout=TIMEOUT / 2)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
# The first is the quickest.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")


def launch(playwright, *flags):
    """Chromium from PATH, else the one that Playwright installed. With neither, this fails."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    return playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-gpu", *flags])


@contextmanager
def running(command_for_port, folder, base="", port=0, **environment):
    """Start a server on a free loopback port. Yields its address and its process."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = port or probe.getsockname()[1]
    url, log = f"http://127.0.0.1:{port}", folder / f"server-{port}.log"
    with log.open("w") as output:
        env = os.environ | environment
        process = subprocess.Popen(command_for_port(port), cwd=folder, stdout=output, stderr=output, env=env)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(600):
            try:
                direct.open(f"{url}{base}/_stcore/health", timeout=1).close()
                break
            except OSError:
                assert process.poll() is None, log.read_text()
                time.sleep(0.1)
        yield url, process
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()


def dashboard(folder, **environment):
    command = [sys.executable, "-m", "robustdash", "--no-browser", "--port"]
    return running(lambda port: [*command, str(port)], folder, **environment)


IDLE = """() => {
  const app = document.querySelector('[data-testid=stApp]');
  const idle = (!app || app.dataset.testScriptState === 'notRunning') && document.querySelector('h1')
    && !document.querySelector('.rd-figure:not([data-drawn]), .rd-board:not([data-ready]), [data-testid=stSkeleton]')
    && !document.querySelector('.rd-stand-in');
  window.idleSince = idle ? window.idleSince ?? performance.now() : null;
  return idle && performance.now() - window.idleSince > 350;
}"""
PIXELS = """([key, rows]) => {
  const plot = document.querySelector(`[data-key="${key}"] .rd-plot`), box = plot.getBoundingClientRect();
  const trace = plot.data.find((each) => each.meta);
  const panel = plot.mass?.panelOn(trace.xaxis);
  if (panel) return rows.map((row) => panel.bulk.ids.indexOf(row - 1)).map((i) =>
    [box.x + panel.left + panel.x[i], box.y + panel.top + panel.y[i]]);
  const [xaxis, yaxis] = [trace.xaxis, trace.yaxis].map((id) => plot._fullLayout[`${id[0]}axis${id.slice(1)}`]);
  return rows.map((row) => trace.customdata.indexOf(row - 1)).map((i) =>
    [box.x + xaxis._offset + xaxis.d2p(trace.x[i]), box.y + yaxis._offset + yaxis.d2p(trace.y[i])]);
}"""
LIT = """(key) => {
  const plot = document.querySelector(`[data-key="${key}"] .rd-plot`);
  return plot.data.filter((trace) => trace.meta).map((trace) => {
    const panel = plot.mass?.panelOn(trace.xaxis);
    const groups = panel?.sorted(plot.mass.style.selected);
    const ids = panel ? [...groups.chosen, ...groups.chosenMarks].map((i) => panel.bulk.ids[i])
      : (trace.selectedpoints ?? []).map((i) => trace.customdata[i]);
    return [...new Set(ids)].map((id) => id + 1).sort((a, b) => a - b);
  });
}"""

PAINTED = """([key, [x, y]]) => {
  const canvas = document.querySelector(`[data-key="${key}"] .rd-mass`), box = canvas.getBoundingClientRect();
  return [...canvas.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data];
}"""


CLEAR_STORAGE = """() => new Promise((done) => {
  localStorage.clear(), sessionStorage.clear();
  indexedDB.deleteDatabase("robustdash").onsuccess = () => done();
})"""
KEPT_DECISIONS = """async () => {
  await window.robustdashKeeper.steps;
  const result = (request) => new Promise((done) => (request.onsuccess = () => done(request.result)));
  const database = await result(indexedDB.open("robustdash"));
  const entries = await result(database.transaction("reviews").objectStore("reviews").getAll());
  database.close();
  return entries.map((entry) => entry.decisions).sort();
}"""


class Visitor:
    """One browser profile. Rows are counted from 1, as on screen."""

    def __init__(self, browser, url="", **options):
        self.url = url
        self.context = browser.new_context(**{"viewport": WINDOW, **options})
        self.context.set_default_timeout(TIMEOUT)
        self.complaints, self.requests = [], []
        self._open_tab()

    def _open_tab(self):
        self.page = self.context.new_page()
        self.page.on("console", lambda m: m.type == "error" and self.complaints.append(m.text))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def new_tab(self):
        other = copy.copy(self)
        other._open_tab()
        return other

    def forget(self):
        """Becomes a stranger to the server. The tab stays on its site, and so keeps the scripts that it compiled."""
        self.page.unroute_all()
        self.page.goto(f"{self.url}/_stcore/health")
        self.page.evaluate(CLEAR_STORAGE)
        self.page.mouse.move(0, 0)
        self.context.clear_cookies()
        self.complaints.clear()
        self.requests.clear()

    def excuse(self, pattern):
        """Console errors that a test brought about on purpose."""
        self.complaints[:] = [text for text in self.complaints if not re.search(pattern, text)]
        return self

    def reload(self):
        self.page.reload()
        return self.settle()

    def settle(self):
        self.page.evaluate("window.idleSince = null")
        self.page.wait_for_function(IDLE, polling=50)
        expect(self.page.get_by_text("Something went wrong")).to_have_count(0)
        return self

    def open(self, path="/"):
        self.page.goto(path if "://" in path else self.url + path)
        return self.settle()

    def go(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
        expect(self.page).to_have_title(f"{title} · robustdash")
        return self.settle()

    def click(self, name):
        self.page.get_by_role("button", name=re.compile(re.escape(name))).or_(
            self.page.get_by_role("radio", name=name)
        ).first.click()
        return self.settle()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label).first.click()
        self.page.keyboard.type(option)
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def pick(self, label, value):
        """From one of the plain menus in a board's bar or in the list of columns."""
        self.page.get_by_role("combobox", name=label).select_option(value)
        return self.settle()

    def choose_model(self, label):
        self.click("Method").page.get_by_text(label, exact=True).click()
        self.settle().page.keyboard.press("Escape")
        return self.settle()

    def upload(self, file):
        another = self.page.get_by_role("button", name="Open another table")
        if another.count() and not self.page.locator("input[type=file]").count():
            another.click()
        field = self.page.locator("input[type=file]").element_handle()
        field.set_input_files(file)
        self.page.wait_for_function(
            "(field) => !field.isConnected", arg=field
        )  # it is replaced once it is read
        return self.settle()

    def paste(self, cells):
        self.page.get_by_text("Or paste cells").click()
        self.page.get_by_role("textbox", name="Cells").fill(cells)
        # While the box unfolds, its button moves from under the mouse.
        self.settle().page.wait_for_function("!document.querySelector('details').getAnimations().length")
        return self.click("Open these cells")

    def type_value(self, text):
        self.page.get_by_role("textbox", name="New value").fill(text)
        self.page.keyboard.press("Enter")
        return self.settle()

    def download(self, name, folder, nth=0):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).nth(nth).click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def has_kept(self, decisions):
        """The number of decisions in each review that the browser keeps."""
        assert self.page.evaluate(KEPT_DECISIONS) == decisions
        return self

    def pixels(self, key, rows):
        self.page.locator(f'[data-key="{key}"]').scroll_into_view_if_needed()
        return self.page.evaluate(PIXELS, [key, list(rows)])

    def painted(self, key, row):
        """Red, green, blue and opacity where a crowded figure has this row."""
        return self.page.evaluate(PAINTED, [key, self.pixels(key, [row])[0]])

    def drag(self, points):
        self.page.mouse.move(*points[0])
        self.page.mouse.down()
        for point in points[1:]:
            self.page.mouse.move(*point, steps=4)
        self.page.wait_for_timeout(120)  # Plotly samples a drag every 100 ms
        self.page.mouse.up()
        return self.settle()

    def lasso(self, key, rows, margin=8):
        xs, ys = zip(*self.pixels(key, rows), strict=True)
        left, right, top, bottom = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin
        return self.drag([(left, top), (right, top), (right, bottom), (left, bottom), (left, top + 2)])

    def lit(self, key):
        """The selected rows in each panel of a figure."""
        return self.page.evaluate(LIT, key)

    def lit_in_table(self):
        return sorted(int(line.get_attribute("data-row")) for line in self.page.locator("tr.rd-on").all())
