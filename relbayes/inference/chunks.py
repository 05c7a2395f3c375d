"""Simulation in chunks of bounded memory, here or on an executor, with the same result."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from relbayes._progress import tracked
from relbayes._threads import on_every_core
from relbayes._types import Rng

T = TypeVar("T")


class Executor(Protocol):
    """A `concurrent.futures` executor, or a Dask client."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> Any: ...


class Run(NamedTuple):
    """How a simulation is run: its size and seed, whether it shows progress, and where."""

    replicates: int = 1
    seed: int = 0
    progressbar: bool = False
    executor: Executor | None = None
    threads: bool = True  # whether, without an executor, its jobs share the cores

    def in_chunks(
        self, task: Callable[[int, Rng], T], width: int, description: str = "Refitting replicates"
    ) -> list[T]:
        """Call `task(size, rng)` until all the replicates, of about `width` numbers each, are done.

        The sizes and seeds depend on neither the executor nor the order in which chunks finish.
        """
        most = int(np.clip(1_000_000 // max(width, 1), 1, 1000))
        sizes = [min(most, self.replicates - done) for done in range(0, self.replicates, most)]
        generators = np.random.default_rng(self.seed).spawn(len(sizes))
        return self.jobs(task, list(zip(sizes, generators, strict=True)), description)

    def jobs(self, task: Callable[..., T], jobs: Sequence[Any], description: str) -> list[T]:
        """`task(*job)` for each job, in order."""
        futures = (
            [] if self.executor is None else [self.executor.submit(task, *job) for job in jobs]
        )
        here = (on_every_core if self.threads else map)(lambda job: task(*job), jobs)
        results = (f.result() for f in futures) if futures else here
        try:
            return list(tracked(results, len(jobs), description, self.progressbar))
        except BaseException:
            for future in futures:
                future.cancel()
            raise
