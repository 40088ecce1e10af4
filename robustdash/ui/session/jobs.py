"""Long work runs in a thread of its own, so that it outlasts a rerun, and ends when nobody waits for it."""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from threading import Event, Lock, Thread, Timer
from typing import Any, Generic, TypeVar

from robustdash.progress import Stopped, Watch, watched

T = TypeVar("T")
# A job runs on for this long after its last waiter has left, so that a reload or the next page can take it
# over.
GRACE_SECONDS = 3.0


class Job(Generic[T]):
    def __init__(self, compute: Callable[[], T]) -> None:
        self.watch, self.finished, self.started = Watch(), Event(), time.monotonic()
        self.waiters = 0
        # Each waiter that leaves starts a timer. This count lets `_drop` ignore all timers but the latest.
        self.departures = 0
        self._result: T
        self._error: BaseException | None = None
        Thread(target=self._run, args=(compute,), daemon=True, name="robustdash job").start()

    def _run(self, compute: Callable[[], T]) -> None:
        try:
            with watched(self.watch):
                self._result = compute()
        except (Exception, Stopped) as error:
            self._error = error
        finally:
            self.finished.set()

    def result(self) -> T:
        """What the work returned. If it raised an error, so does this. The job must have finished."""
        if self._error is not None:
            raise self._error
        return self._result


class Jobs:
    """The running jobs of one open table.

    A finished job is forgotten, so `compute` must cache its own result.
    """

    def __init__(self, grace: float = GRACE_SECONDS) -> None:
        self.grace, self._lock = grace, Lock()
        self.running: dict[Hashable, Job[Any]] = {}

    @contextmanager
    def attend(self, key: Hashable, compute: Callable[[], T]) -> Iterator[Job[T]]:
        """The job for this key, started if need be. It goes on for as long as someone attends it."""
        with self._lock:
            if (job := self.running.get(key)) is None:
                job = self.running[key] = Job(compute)
            job.waiters += 1
        try:
            yield job
        finally:
            with self._lock:
                job.waiters -= 1
                job.departures += 1
                departure = job.departures
            if job.finished.is_set():
                self._drop(key, job, departure)
            else:
                timer = Timer(self.grace, self._drop, (key, job, departure))
                timer.daemon = True
                timer.start()

    def _drop(self, key: Hashable, job: Job, departure: int) -> None:
        """Stop and forget the job, unless someone has attended it since this departure."""
        with self._lock:
            if not job.waiters and job.departures == departure and self.running.get(key) is job:
                self.running.pop(key).watch.stop = True

    def stop(self, key: Hashable) -> None:
        with self._lock:
            if job := self.running.pop(key, None):
                job.watch.stop = True

    def stop_all(self) -> None:
        for key in list(self.running):
            self.stop(key)
