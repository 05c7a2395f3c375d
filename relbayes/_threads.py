"""Array work on every core. NumPy lets go of Python's lock, so threads are enough."""

import contextlib
import contextvars
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_MOST_THREADS = 4  # beyond this they mostly wait for that lock
_HELPERS: list[None] = []  # an entry for each helper at work; appending and popping are atomic
_WAITERS: list[None] = []  # and for each thread that only waits for one


def cores() -> int:
    """As many as this process may use, unless OMP_NUM_THREADS, which pools set, says fewer."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(own or 1, int(limit) if limit.isdigit() else _MOST_THREADS, _MOST_THREADS)


def inner(a: Any, b: Any) -> Any:
    """Over the last axis. For long rows BLAS would start threads, which then spin beside ours."""
    return np.vecdot(a, b) if a.shape[-1] < 10_000 else np.einsum("...i,...i->...", a, b)


def on_every_core(task: Callable[[Any], T], jobs: Sequence[Any]) -> Iterator[T]:
    """`task(job)` for each job, in order.

    The caller works too, and takes on a helper only when a core is idle. So calls can be nested:
    an inner one gets the cores that the outer one has no more work for.
    """
    if len(jobs) < 2 or (spare := cores() - 1) < 1:
        yield from map(task, jobs)
        return
    futures: deque[Future[T]] = deque(Future() for _ in jobs)
    waiting = deque(zip(jobs, futures, strict=True))

    def work() -> None:
        with contextlib.suppress(IndexError):  # another thread has taken the last job
            job, future = waiting.popleft()
            try:
                future.set_result(task(job))
            except Exception as error:
                future.set_exception(error)

    def assist() -> None:
        try:
            while waiting:
                work()
        finally:
            _HELPERS.pop()

    try:
        while futures:
            future = futures.popleft()
            while waiting and not future.done():
                for _ in range(min(spare + len(_WAITERS) - len(_HELPERS), len(waiting) - 1)):
                    _start(assist)
                work()
            yield _awaited(future)
    finally:
        waiting.clear()


def _start(assist: Callable[[], None]) -> None:
    """The helper has the caller's context, and so its `np.errstate`."""
    _HELPERS.append(None)
    try:
        threading.Thread(target=contextvars.copy_context().run, args=[assist], daemon=True).start()
    except RuntimeError:  # no more threads are allowed, so the caller does it all
        _HELPERS.pop()


def _awaited(future: Future[T]) -> T:
    _WAITERS.append(None)
    try:
        return future.result()
    finally:
        _WAITERS.pop()
