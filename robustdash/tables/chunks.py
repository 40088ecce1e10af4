"""Long work in batches: a few at a time, on several cores, with a place to stop between them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from robustdash.progress import checkpoint

Batch = TypeVar("Batch")
Result = TypeVar("Result")
THREADS = min(4, os.cpu_count() or 1)  # Arrow, NumPy and zlib release the interpreter lock


def map_batches(work: Callable[[Batch], Result], batches: Iterable[Batch]) -> Iterator[Result]:
    """In order. Unlike a pool's own `map`, it never runs far ahead, so results don't pile up in memory."""
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for batch in batches:
            checkpoint()
            running.append(pool.submit(copy_context().run, work, batch))
            if len(running) > THREADS:
                yield running.popleft().result()
        while running:
            checkpoint()
            yield running.popleft().result()
