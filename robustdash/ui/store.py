"""Every visitor's open tables, in memory only, bounded and expiring."""

import gc
import os
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import RLock

from robustdash.ui import streamlit_internals
from robustdash.ui.document import Document


def _memory() -> int:
    text = os.environ.get("ROBUSTDASH_MEMORY_MB", "").strip() or "4096"
    if not (text.isascii() and text.isdecimal() and int(text) > 0):
        raise SystemExit(
            f"robustdash: ROBUSTDASH_MEMORY_MB must be a whole number of megabytes, such as 4096, not {text!r}."
        )
    return int(text) * 2**20


MEMORY = _memory()
BOOT = secrets.token_hex(3)  # tells this run of the server from earlier ones
IDLE_SECONDS = 4 * 3600
ORPHAN_SECONDS = 300  # for work that no browser can come back to
MAX_VISITORS = 500
MAX_FILES = 4  # of one visitor's own, beside the examples
WORTH_COLLECTING = 50 * 2**20  # bytes freed


@dataclass
class Workspace:
    documents: dict[str, Document] = field(default_factory=dict)  # the latest last
    last_seen: float = 0.0
    presenting: bool = False
    has_cookie: bool = True  # without one, only its own session can reach it
    tabs: set[str] = field(default_factory=set)  # the browser tabs that have shown it
    # For scripts, which must not see the cookie.
    name: str = field(default_factory=lambda: secrets.token_hex(12))

    def open(self, key: str, document: Document) -> list[Document]:
        """Make a table the latest. Returns any that had to be closed to make room."""
        if (old := self.documents.pop(key, None)) and old is not document:
            old.jobs.stop_all()
        self.documents[key] = document
        own = [name for name, each in self.documents.items() if name != each.example]
        closed = [self.documents.pop(each) for each in own[:-MAX_FILES]]
        for each in closed:
            each.close()
        return closed

    def close(self) -> None:
        while self.documents:
            self.documents.popitem()[1].close()

    def is_orphan(self, idle: float) -> bool:
        return not self.has_cookie and idle > ORPHAN_SECONDS and not streamlit_internals.connected(self.tabs)

    def size(self) -> int:
        return sum(document.size() for document in list(self.documents.values()))


class Store:
    def __init__(self, memory: int = MEMORY, clock: Callable[[], float] = time.monotonic) -> None:
        self.memory, self.clock, self.lock = memory, clock, RLock()
        self.workspaces: OrderedDict[str, Workspace] = OrderedDict()  # the longest idle first
        self.offered: Document | None = None  # from `robustdash open`, for each visitor who has no table yet

    def workspace(self, token: str) -> Workspace:
        with self.lock:
            workspace = self.workspaces.setdefault(token, Workspace())
            workspace.last_seen = self.clock()
            self.workspaces.move_to_end(token)
            return workspace

    def forget(self, token: str) -> None:
        with self.lock:
            self.offered = None  # or a reload would bring it back
            if workspace := self.workspaces.pop(token, None):
                workspace.close()
        gc.collect()

    def stamp(self, name: str, key: str) -> str:
        """Of one table in the workspace of that name. It is empty if either is gone."""
        with self.lock:
            workspace = next((each for each in self.workspaces.values() if each.name == name), None)
        document = workspace.documents.get(key) if workspace else None
        return document.stamp if document else ""

    def document_for(self, token: str, name: str, key: str) -> Document | None:
        """A table in the workspace of that name, but only for its owner, whose cookie is `token`."""
        with self.lock:
            for owner, workspace in self.workspaces.items():
                if workspace.name == name and (owner == token or not workspace.has_cookie):
                    return workspace.documents.get(key)
        return None

    def _drop_expired(self) -> None:
        for token, workspace in list(self.workspaces.items()):
            surplus = len(self.workspaces) > MAX_VISITORS and not workspace.documents
            unused = self.clock() - workspace.last_seen
            if surplus or unused > IDLE_SECONDS or workspace.is_orphan(unused):
                self.workspaces.pop(token).close()

    def _make_room(self) -> None:
        """Fits, which can be redone, go before anyone's work. The latest visitor loses nothing."""
        idle = list(self.workspaces)[:-1]
        for token in idle:
            if self.size() <= self.memory:
                break
            for document in list(self.workspaces[token].documents.values()):
                document.drop_fits()
        for token in idle:
            if self.size() <= self.memory and len(self.workspaces) <= MAX_VISITORS:
                break
            self.workspaces.pop(token).close()

    def tidy(self) -> None:
        with self.lock:
            before = self.size()
            self._drop_expired()
            self._make_room()
            freed = before - self.size()
        if freed > WORTH_COLLECTING:
            gc.collect()

    def size(self) -> int:
        return sum(workspace.size() for workspace in self.workspaces.values())


STORE = Store()
