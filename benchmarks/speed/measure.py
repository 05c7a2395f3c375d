"""Timing, and the rows of the printed table."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

HEADER = "| work | relbayes | peer | ratio | target | met |\n|---|---|---|---|---|---|"
SAMPLING = {"draws": 1000, "tune": 600, "chains": 4}


@dataclass(frozen=True)
class Row:
    """A comparison. The ratio is how many times better we are, unless it is `at_most`."""

    work: str
    ours: str
    peer: str
    ratio: float
    target: float | None
    at_most: bool = False

    def __str__(self) -> str:
        cells = [self.work, self.ours, self.peer, f"{self.ratio:.3g}×", "", ""]
        if self.target is not None:
            met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
            cells[4:] = (
                f"{'≤' if self.at_most else '≥'} {self.target:g}×",
                "yes" if met else "**no**",
            )
        return f"| {' | '.join(cells)} |"


def seconds(x: float) -> str:
    return f"{1e3 * x:.3g} ms" if x < 0.1 else f"{x:.3g} s"


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def median_time(work: Callable[[int], Any], repeats: int) -> float:
    """The median over `work(1)` to `work(repeats)`, after `work(0)` has warmed things up."""
    work(0)
    return statistics.median(timed(lambda i=i: work(i))[0] for i in range(1, repeats + 1))


def agree(what: str, ours: Any, theirs: Any, tolerance: Any) -> None:
    """A race counts only if both run to the same place."""
    if not (np.abs(np.subtract(ours, theirs)) <= tolerance).all():
        raise SystemExit(f"The answers differ for {what}: {ours} against {theirs}.")
