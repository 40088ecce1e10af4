"""The visitor who takes the tour. Beyond any visitor's actions, it owns the server and checks what is drawn."""

import copy
import re
import sys
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import pandas as pd
from playwright.sync_api import expect

from tests.browser import server
from tests.browser.driver import PATIENCE, WINDOW, Visitor, running

LAPTOP = {"width": 1280, "height": 720}  # A projector has the same size.
# Without a graphics card, painting Streamlit's fades and spinners costs more than drawing the plots.
NO_ANIMATIONS = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync("*, ::before, ::after { transition-duration: 0s !important; animation-duration: 0s !important }");
  document.adoptedStyleSheets.push(sheet);
}"""
# The rows that are lit in each panel of a figure.
LIT = """(key) => {
  const plot = document.querySelector(`[data-key="${key}"] .rd-plot`);
  return (plot?.data ?? []).filter((trace) => trace.meta).map((trace) => {
    const panel = plot.canvasRows?.panelOn(trace.xaxis);
    const groups = panel?.groupsToPaint(plot.canvasRows.style.selected);
    const ids = panel ? [...groups.chosen, ...groups.chosenMarks].map((i) => panel.packedRows.ids[i])
      : (trace.selectedpoints ?? []).map((i) => trace.customdata[i]);
    return [...new Set(ids)].map((id) => id + 1).sort((a, b) => a - b);
  });
}"""
LIT_IN_TABLE = """() => [...document.querySelectorAll("tr.rd-on")]
  .map((line) => Number(line.dataset.row)).sort((a, b) => a - b)"""


def tour_server(port):
    return [sys.executable, server.__file__, str(port)]


class Tourist(Visitor):
    def __init__(self, browser, folder):
        # In a time zone far from UTC, a plot that shifted its dates would select the wrong rows.
        super().__init__(browser, timezone_id="Asia/Tokyo")
        self.context.add_init_script(NO_ANIMATIONS)
        self.folder = folder  # for tables, downloads and the server's log
        self.requests = []
        self.context.on("request", lambda request: self.requests.append(request.url))
        self._server = ExitStack()

    def start_server(self, command_for_port=tour_server, base=""):
        """Start the server. If one was running, the new one replaces it at the same address."""
        self.stop_server()
        port = urlsplit(self.url).port or 0
        self.url, _ = self._server.enter_context(running(command_for_port, self.folder, base, port))

    def stop_server(self):
        self._server.close()

    def start_afresh(self):
        """Become a stranger to the server. The tab stays, since it loads a page in half the time of a new one."""
        for page in self.context.pages[1:]:
            page.close()
        storage = {"origin": self.url, "storageTypes": "indexeddb"}
        self.context.new_cdp_session(self.page).send("Storage.clearDataForOrigin", storage)
        self.context.clear_cookies()
        self.context.set_offline(False)
        self.page.set_viewport_size(WINDOW)
        self.page.mouse.move(0, 0)
        self.complaints.clear()
        self.requests.clear()

    def leave_the_dashboard(self):
        """An open page goes on asking the server for news, and would complain of losing it."""
        self.page.goto("about:blank")
        return self

    def new_tab(self):
        """The same visitor, in a further tab."""
        other = copy.copy(self)
        other.open_tab()
        return other

    def reload(self):
        self.page.reload()
        return self.settle()

    def open_table(self, table):
        """Go to the Data page, and upload a DataFrame or a file."""
        if isinstance(table, pd.DataFrame):
            table.to_csv(self.folder / "table.csv", index=False)
            table = self.folder / "table.csv"
        if not self.page.title().startswith("Data"):
            self.go("Data")
        return self.upload(table)

    def save(self, name):
        """Click a button that saves a file, and return the file's path."""
        return self.download(name, self.folder / "downloads")

    def save_figure(self, key, kind):
        """Save a figure as "PNG" or "SVG", and return the file's bytes."""
        button = self.figure(key).get_by_role("button", name=kind)
        return self.download_from(button, self.folder / "downloads").read_bytes()

    def pick(self, label, value):
        """Choose from one of our own plain menus, in a board's bar or in the list of columns."""
        self.page.get_by_role("combobox", name=label).select_option(value)
        return self.settle()

    def press(self, key):
        self.page.keyboard.press(key)
        return self.settle()

    def hover(self, key, row):
        """Point at a row in a figure. Returns the label that then describes it."""
        label = self.page.locator(".hovertext, .rd-tip:visible").filter(has_text=re.compile(f"[Rr]ow {row}"))

        def is_labelled():
            self.page.mouse.move(*self.pixels(key, [row])[0])
            return label.count() > 0

        self.eventually(is_labelled, True)
        return label

    def click_row(self, key, row):
        """Plotly takes a click to be on the row that it has labelled, so the label must come first."""
        self.hover(key, row)
        self.page.mouse.down()
        self.page.mouse.up()
        return self.settle()

    def views(self):
        """Show each view of the page in turn, and yield its name."""
        choices = self.page.get_by_role("radiogroup", name="View").get_by_role("radio")
        first, *others = choices.all_inner_texts() or ["the only view"]
        yield first
        for place, name in enumerate(others, start=1):
            choices.nth(place).click()
            self.settle()
            yield name

    # Checks. Each waits for what it expects, since the browser draws in its own time.

    def eventually(self, read, expected):
        """Wait until `read()` returns what is expected."""
        deadline = time.monotonic() + PATIENCE
        while (found := read()) != expected and time.monotonic() < deadline:
            self.page.wait_for_timeout(50)
        assert found == expected
        return self

    def lit(self, key):
        return self.page.evaluate(LIT, key)

    def sees_lit(self, key, rows, panels=1):
        """Exactly these rows are lit, in each of the figure's panels."""
        return self.eventually(lambda: self.lit(key), [list(rows)] * panels)

    def sees_lit_in_table(self, rows):
        return self.eventually(lambda: self.page.evaluate(LIT_IN_TABLE), list(rows))

    def sees_no(self, text):
        expect(self.page.get_by_text(text)).to_have_count(0)
        return self

    def excuse(self, pattern):
        """Drop the console errors that a stop brought about on purpose."""
        self.complaints[:] = [text for text in self.complaints if not re.search(pattern, text)]
        return self

    def assert_no_errors_and_no_other_servers(self):
        ours = (self.url, "data:", "blob:", "file:")
        assert self.complaints == []
        assert [url for url in self.requests if not url.startswith(ours)] == []
