"""The one thread that speaks to the sound system, which may hang in any call. Windows also wants it to be one."""

import functools
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

from livesynth.audio import chatter
from livesynth.errors import LivesynthError

Result = TypeVar("Result")
_Jobs = SimpleQueue[tuple[Callable[[], Any], Future[Any]]]
PATIENCE_SECONDS = 15.0


def _work(jobs: _Jobs) -> None:
    while True:
        job, future = jobs.get()
        if future.set_running_or_notify_cancel():
            try:
                with chatter.muted():
                    result = job()
            except Exception as error:
                future.set_exception(error)
            else:
                future.set_result(result)
        # They may hold a closed server's memory.
        job = future = result = None  # type: ignore[assignment]


@functools.cache
def _jobs() -> _Jobs:
    """Not an executor, whose thread would be waited for at exit."""
    jobs = _Jobs()
    threading.Thread(target=_work, args=(jobs,), daemon=True).start()
    return jobs


def submit(job: Callable[[], Result]) -> Future[Result]:
    future = Future[Result]()
    _jobs().put((job, future))
    return future


def wait(future: Future[Result], seconds: float | None = None) -> Result:
    try:
        return future.result(seconds or PATIENCE_SECONDS)
    except TimeoutError:
        raise LivesynthError("the sound system does not answer") from None
