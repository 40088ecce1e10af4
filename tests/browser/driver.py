"""A real server and a real browser, driven as a person would. The tour and the benchmarks both use it."""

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
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

# The longest wait for anything, in seconds. Only a failure waits this long, so it allows for a very busy machine.
PATIENCE = 60
expect.set_options(timeout=PATIENCE * 1000)
WINDOW = {"width": 1366, "height": 1000}
# These keep Chromium from contacting its maker's servers.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
# The programs to look for, in order. The headless shell is the quickest.
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")

# Whether the page has had no work under way for the last few frames. Each selector is a sign of such work.
IS_CALM = """(calm) => {
  const signs = [
    "[data-testid=stApp]:not([data-test-script-state=notRunning])",
    "[data-testid=stSkeleton]",
    ".rd-board:not([data-ready])",
    ".rd-figure:not([data-drawn])",
    ".select-outline", // a lasso that Plotly has yet to report
    ".rd-stand-in", // a copy of a review's next card, until the real one comes
    "[data-waiting]", // an edit in the playground that the server has yet to answer
  ];
  const isIdle = document.querySelector("h1") && !document.querySelector(signs.join());
  calm.frames = isIdle ? calm.frames + 1 : 0;
  return calm.frames > 3;
}"""
HAS_APOLOGISED = """() => [...document.querySelectorAll("[data-testid=stAlert]")]
  .some((alert) => alert.textContent.includes("Something went wrong"))"""
# Where some rows are in the window, in the first panel of a figure. A crowded panel has them on a canvas.
PIXELS = """([key, rows]) => {
  const plot = document.querySelector(`[data-key="${key}"] .rd-plot`), box = plot.getBoundingClientRect();
  const trace = plot.data.find((each) => each.meta);
  const panel = plot.canvasRows?.panelOn(trace.xaxis);
  if (panel) return rows.map((row) => panel.packedRows.ids.indexOf(row - 1)).map((i) =>
    [box.x + panel.left + panel.x[i], box.y + panel.top + panel.y[i]]);
  const [xaxis, yaxis] = [trace.xaxis, trace.yaxis].map((id) => plot._fullLayout[`${id[0]}axis${id.slice(1)}`]);
  return rows.map((row) => trace.customdata.indexOf(row - 1)).map((i) =>
    [box.x + xaxis._offset + xaxis.d2p(trace.x[i]), box.y + yaxis._offset + yaxis.d2p(trace.y[i])]);
}"""


def launch(playwright, *flags):
    """Start Chromium from PATH, or else the one that Playwright installed."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    return playwright.chromium.launch(executable_path=path, args=[*QUIET, "--disable-gpu", *flags])


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _wait_until_healthy(address, process, log):
    without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + 2 * PATIENCE
    while True:
        try:
            without_proxy.open(f"{address}/_stcore/health", timeout=1).close()
            return
        except OSError:
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)


@contextmanager
def running(command_for_port, folder, base="", port=0, **environment):
    """Run a server on a loopback port, which is a free one unless it is given. Yields its address and process.

    `base` is the path that it serves under. It fails at the end if the server has logged a traceback.
    """
    port = port or _free_port()
    url, log = f"http://127.0.0.1:{port}", folder / f"server-{port}.log"
    with log.open("w") as output:
        env = os.environ | environment
        process = subprocess.Popen(command_for_port(port), cwd=folder, stdout=output, stderr=output, env=env)
    try:
        _wait_until_healthy(url + base, process, log)
        yield url, process
    finally:
        process.kill()
        process.wait()
    assert "Traceback" not in log.read_text(), log.read_text()


def dashboard(folder, **environment):
    """Run the dashboard as its command does."""
    command = [sys.executable, "-m", "robustdash", "--no-browser", "--port"]
    return running(lambda port: [*command, str(port)], folder, **environment)


class Runs:
    """Follows a tab's connection to Streamlit, to know whether the server still owes it a run of the page.

    The page itself can't tell: it looks idle between asking for a run and hearing that the run has begun.
    """

    def __init__(self, page):
        self.asked = 0
        self._begun = self._finished = 0
        page.on("domcontentloaded", self._abandon)
        page.on("websocket", self._connect)

    @property
    def are_finished(self):
        return self._finished == self.asked

    def _abandon(self, _):
        """What an earlier page or connection asked for gets no answer."""
        self._begun = self._finished = self.asked

    def _connect(self, connection):
        self._abandon(connection)
        connection.on("framesent", self._sent)
        connection.on("framereceived", self._received)

    def _sent(self, frame):
        if BackMsg.FromString(frame).HasField("rerun_script"):
            self.asked += 1

    def _received(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.HasField("new_session"):  # Despite its name, every run begins with this message.
            self._begun = self.asked
        is_cut_short = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
        if message.HasField("script_finished") and not is_cut_short:
            self._finished = self._begun


class Visitor:
    """One browser profile, with one tab. Rows are counted from 1, as on screen.

    Each action waits until the page has settled and returns the visitor, so actions can be chained.
    """

    def __init__(self, browser, url="", **options):
        self.url = url
        self.context = browser.new_context(**{"viewport": WINDOW, **options})
        self.context.set_default_timeout(PATIENCE * 1000)
        self.complaints = []  # errors in the console, and uncaught ones
        self.open_tab()

    def open_tab(self):
        self.page = self.context.new_page()
        self.runs = Runs(self.page)
        self.page.on("console", self._note_error)
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))

    def _note_error(self, message):
        if message.type == "error":
            self.complaints.append(message.text)

    def settle(self):
        """Wait until the server has finished every run that was asked for, and the page has drawn the result."""
        for _ in range(20 * PATIENCE):  # A round takes at least a twentieth of a second.
            asked, were_finished = self.runs.asked, self.runs.are_finished
            self.page.wait_for_function(IS_CALM, arg={"frames": 0})
            if were_finished and self.runs.asked == asked:
                assert not self.page.evaluate(HAS_APOLOGISED)
                return self
        raise AssertionError("The page never settled.")

    def load(self, path):
        """Start to load a path on the server, or a whole address, without waiting for the page to settle."""
        self.page.goto(path if "://" in path else self.url + path)
        return self

    def open(self, path="/"):
        return self.load(path).settle()

    def follow(self, title):
        """Click a page in the navigation, without waiting for it to settle."""
        self.page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
        self.page.wait_for_function("(title) => document.title === title", arg=f"{title} · robustdash")
        return self

    def go(self, title):
        return self.follow(title).settle()

    def click(self, name):
        """Click the first button, or choice of view, whose name contains `name`."""
        button = self.page.get_by_role("button", name=re.compile(re.escape(name)))
        button.or_(self.page.get_by_role("radio", name=name)).first.click()
        return self.settle()

    def choose(self, label, option):
        """Choose from one of Streamlit's menus."""
        self.page.get_by_role("combobox", name=label).first.click()
        self.page.keyboard.type(option)
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def upload(self, file):
        """Upload a table on the Data page."""
        uploader = self.page.locator("input[type=file]")
        if not uploader.count():
            self.page.get_by_role("button", name="Open another table").click()
        field = uploader.element_handle()
        field.set_input_files(file)
        # The server replaces the field when it has read the file.
        self.page.wait_for_function("(field) => !field.isConnected", arg=field)
        return self.settle()

    def download(self, name, folder, nth=0):
        """Click a button that saves a file. Returns the file's path, in `folder`."""
        return self.download_from(self.page.get_by_role("button", name=name).nth(nth), folder)

    def download_from(self, button, folder):
        with self.page.expect_download() as started:
            button.click()
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()
        return self

    def figure(self, key):
        return self.page.locator(f'[data-key="{key}"]')

    def pixels(self, key, rows):
        """Scroll a figure into sight, and return where these rows are in the window."""
        self.page.locator(
            f'.rd-board[data-ready] [data-key="{key}"][data-drawn]'
        ).scroll_into_view_if_needed()
        return self.page.evaluate(PIXELS, [key, list(rows)])

    def drag(self, points):
        self.page.mouse.move(*points[0])
        self.page.mouse.down()
        for point in points[1:]:
            self.page.mouse.move(*point, steps=2)
        self.page.mouse.up()
        return self.settle()

    def lasso(self, key, rows, margin=8):
        """Draw a rectangular loop around these rows, `margin` pixels away from them."""
        xs, ys = zip(*self.pixels(key, rows), strict=True)
        left, right, top, bottom = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin
        return self.drag([(left, top), (right, top), (right, bottom), (left, bottom), (left, top + 2)])
