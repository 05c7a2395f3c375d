"""Simulation in chunks of bounded memory, here or on an executor, with the same result."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from relbayes._progress import tracked

T = TypeVar("T")


class Executor(Protocol):
    """A `concurrent.futures` executor, or a Dask client."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


def in_chunks(
    task: Callable[[int, np.random.SeedSequence], T],
    total: int,
    width: int,
    seed: int,
    *,
    description: str,
    progressbar: bool,
    executor: Executor | None,
) -> list[T]:
    """Call `task(size, seed)` until `total` replicates of about `width` numbers each are done.

    The sizes and seeds depend on neither the executor nor the order in which chunks finish.
    """
    most = int(np.clip(1_000_000 // max(width, 1), 1, 1000))
    sizes = [min(most, total - start) for start in range(0, total, most)]
    jobs = list(zip(sizes, np.random.SeedSequence(seed).spawn(len(sizes)), strict=True))
    return run_jobs(task, jobs, description=description, progressbar=progressbar, executor=executor)


def run_jobs(
    task: Callable[..., T],
    jobs: Sequence[tuple[Any, ...]],
    *,
    description: str,
    progressbar: bool,
    executor: Executor | None,
) -> list[T]:
    """`task(*job)` for each job, in order."""
    futures = [] if executor is None else [executor.submit(task, *job) for job in jobs]
    results = (f.result() for f in futures) if futures else (task(*job) for job in jobs)
    try:
        return list(tracked(results, len(jobs), description, progressbar))
    except BaseException:
        for future in futures:
            future.cancel()
        raise
