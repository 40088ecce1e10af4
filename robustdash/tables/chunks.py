"""Do long work in chunks: a few at a time, on several cores, with a place to stop between them."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from robustdash.progress import checkpoint

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
# Threads do run side by side here, because Arrow, NumPy and zlib release the interpreter lock.
THREADS = min(4, os.cpu_count() or 1)


def map_chunks(work: Callable[[Chunk], Result], chunks: Iterable[Chunk]) -> Iterator[Result]:
    """Yield the result of `work` for each chunk, in order.

    Unlike a pool's own `map`, this never runs far ahead, so results don't pile up in memory.
    """
    running: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for chunk in chunks:
            checkpoint()
            running.append(pool.submit(copy_context().run, work, chunk))
            if len(running) > THREADS:
                yield running.popleft().result()
        while running:
            checkpoint()
            yield running.popleft().result()
