"""Every visitor's open tables, in memory only, bounded and expiring."""

import gc
import os
import time
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import RLock

from robustdash.ui.document import Document

MEMORY = int(os.environ.get("ROBUSTDASH_MEMORY_MB", "4096")) * 2**20
IDLE_SECONDS = 4 * 3600
MAX_VISITORS = 500
MAX_FILES = 4  # of one visitor's own, beside the examples


@dataclass
class Workspace:
    documents: dict[str, Document] = field(default_factory=dict)  # the latest last
    last_seen: float = 0.0
    presenting: bool = False

    def open(self, key: str, document: Document) -> list[Document]:
        """Make a table the latest. Returns any that had to be closed to make room."""
        self.documents.pop(key, None)
        self.documents[key] = document
        own = [each for each in self.documents if each != self.documents[each].example]
        return [self.documents.pop(each) for each in own[:-MAX_FILES]]

    def size(self) -> int:
        return sum(document.size() for document in list(self.documents.values()))


class Store:
    def __init__(self, memory: int = MEMORY, clock: Callable[[], float] = time.monotonic) -> None:
        self.memory, self.clock, self.lock = memory, clock, RLock()
        self.workspaces: OrderedDict[str, Workspace] = OrderedDict()  # the longest idle first

    def workspace(self, token: str) -> Workspace:
        with self.lock:
            workspace = self.workspaces.setdefault(token, Workspace())
            workspace.last_seen = self.clock()
            self.workspaces.move_to_end(token)
            return workspace

    def forget(self, token: str) -> None:
        with self.lock:
            self.workspaces.pop(token, None)
        gc.collect()

    def tidy(self) -> None:
        """Drop what has expired. If memory is short, drop fits, which can be redone, before anyone's work."""
        with self.lock:
            before = self.size()
            for token, workspace in list(self.workspaces.items()):
                surplus = len(self.workspaces) > MAX_VISITORS and not workspace.documents
                if surplus or self.clock() - workspace.last_seen > IDLE_SECONDS:
                    del self.workspaces[token]
            idle = list(self.workspaces)[:-1]
            for token in idle if self.size() > self.memory else ():
                for document in list(self.workspaces[token].documents.values()):
                    document.drop_fits()
                if self.size() <= self.memory:
                    break
            for token in idle:
                if self.size() <= self.memory and len(self.workspaces) <= MAX_VISITORS:
                    break
                del self.workspaces[token]
            freed = before - self.size()
        if freed > 50 * 2**20:
            gc.collect()

    def size(self) -> int:
        return sum(workspace.size() for workspace in self.workspaces.values())


STORE = Store()
