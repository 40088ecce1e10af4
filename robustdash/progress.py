"""Checkpoints, at which long work reports how far it is and can be stopped.

Where nobody watches the work, as in a script, they cost next to nothing.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


class Stopped(BaseException):
    """Raised at a checkpoint when nobody wants the result any more.

    It does not derive from Exception, so that no handler takes it for a failed fit.
    """


@dataclass
class Watch:
    """The state that a working thread shares with the threads that wait for it."""

    stop: bool = False  # Set this to end the work at its next checkpoint.
    step: str = ""  # what the work is doing, in words for the user
    share: float | None = None  # how much of that step is done, or None if that is unknown


_WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watched(watch: Watch) -> Iterator[None]:
    """Within this block, checkpoints obey `watch` and report to it."""
    token = _WATCH.set(watch)
    try:
        yield
    finally:
        _WATCH.reset(token)


def checkpoint() -> None:
    """Raise Stopped if the work was asked to stop. Any loop that can run for a second needs this call."""
    if (watch := _WATCH.get()) and watch.stop:
        raise Stopped


def steps(items: Sequence[T], step: str) -> Iterator[T]:
    """Yield the items, with a checkpoint before each, and report the progress under the name `step`.

    Where such loops are nested, only the outermost reports.
    """
    watch = _WATCH.get()
    # A watch that has a share already is being reported to by an outer loop.
    report_to = watch if watch and watch.share is None else None
    try:
        for done, item in enumerate(items):
            checkpoint()
            if report_to:
                report_to.step, report_to.share = step, done / len(items)
            yield item
    finally:
        if report_to:
            report_to.step, report_to.share = "", None
