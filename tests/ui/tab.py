"""The whole dashboard without a browser, for what the server alone decides: links, settings, notices and words."""

import json
import runpy
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlencode, urlsplit

from streamlit.testing.v1 import AppTest

from robustdash.ui.browser import board
from robustdash.ui.server import hosting
from robustdash.ui.session import state
from robustdash.ui.session.document import Document
from robustdash.ui.session.store import STORE

COMPONENTS = (
    "browser.downloads._BUTTON",
    "browser.kept_reviews._KEEPER",
    "browser.stale_pages._WATCHER",
    "data_page.column_list._LIST",
    "lab.common._TIMER",
    "lab.editor._EDITOR",
    "review.cards._FOLLOWING",
)
TEXTS = ("markdown", "caption", "info", "warning", "error", "success")


def unescaped(markdown):
    return markdown.replace("\\", "").replace("\u2060", "")


class Tab:
    """One visitor's tab, opened at a link."""

    def __init__(self, monkeypatch, link):
        self._patch, parts = monkeypatch, urlsplit(link)
        self.route, self.figures = parts.path.strip("/") or "data", {}
        self.app = AppTest.from_file(hosting.SHELL, default_timeout=120)
        self.app.query_params.update(parse_qsl(parts.query, keep_blank_values=True))
        self._run(self.app)

    def _page(self, path, title, url_path, **_):
        return SimpleNamespace(title=title, url_path=url_path, run=lambda: runpy.run_path(str(path)))

    def _navigation(self, menu, **_):
        return next(page for pages in menu.values() for page in pages if page.url_path == self.route)

    def _board(self, data, **_):
        self.figures |= {each["key"]: each for each in json.loads(data["board"])["figures"]}

    def _run(self, element):
        for name in COMPONENTS:
            self._patch.setattr(f"robustdash.ui.{name}", lambda **_: None)
        self._patch.setattr(board, "_BOARD", self._board)
        self._patch.setattr("streamlit.Page", self._page)
        self._patch.setattr("streamlit.navigation", self._navigation)
        self._patch.setattr("streamlit.page_link", lambda *_, **__: None)
        self.figures.clear()
        element.run()
        assert not self.app.exception
        return self

    @property
    def link(self):
        return f"/{self.route}?{urlencode(self.app.query_params, doseq=True)}"

    @property
    def document(self):
        return self._workspace.documents[self.app.session_state["document"]]

    @property
    def _workspace(self):
        return STORE.workspace(self.app.session_state["token"])

    @property
    def words(self):
        return unescaped(" ".join(each.value for kind in TEXTS for each in getattr(self.app, kind)))

    @property
    def alerts(self):
        """But for the one on cookies, which only a browser has."""
        texts = (unescaped(each.value) for each in [*self.app.warning, *self.app.error])
        return [text for text in texts if text != state.NO_COOKIES]

    def sees(self, text):
        assert text in self.words
        return self

    def go(self, route):
        self.route = route
        return self._run(self.app)

    def upload(self, name, content):
        self._workspace.open(name, Document.from_bytes(name, content))
        self.app.session_state["document"] = name
        return self._run(self.app)

    def widget(self, kind, label):
        return next(each for each in getattr(self.app, kind) if label in unescaped(each.label))

    def click(self, label):
        return self._run(self.widget("button", label).click())

    def set(self, kind, label, value):
        return self._run(self.widget(kind, label).set_value(value))
