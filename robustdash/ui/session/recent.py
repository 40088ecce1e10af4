"""A small cache that several threads can share."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

T = TypeVar("T")


class Recent:
    """A cache of the `size` results that were used last.

    No lock is held while a result is computed, so slow work holds up nothing else.
    """

    def __init__(self, size: int) -> None:
        self.size, self.lock = size, Lock()
        self.results: OrderedDict[Hashable, Any] = OrderedDict()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self.lock:
            if key in self.results:
                self.results.move_to_end(key)
                return self.results[key]
        result = compute()
        with self.lock:
            result = self.results.setdefault(key, result)
            while len(self.results) > self.size:
                self.results.popitem(last=False)
        return result
