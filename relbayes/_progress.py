"""What is shown on screen while work is under way."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress

T = TypeVar("T")

_PATIENCE = 1.0  # seconds of work before a bar is worth showing


def say(message: str) -> None:
    print(f"relbayes: {message}", file=sys.stderr, flush=True)


def tracked(items: Iterable[T], total: int, description: str, show: bool) -> Iterator[T]:
    """Yield `items`, under a bar once they have taken a while."""
    # In a notebook the bar is drawn as text, which needs no widget extension.
    in_notebook = "ipykernel" in sys.modules
    console = Console(stderr=True, force_jupyter=False, force_terminal=in_notebook or None)
    bar = Progress(console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task = bar.add_task(description, total=total)
    started, shown = time.monotonic(), False
    try:
        for item in items:
            yield item
            bar.advance(task)
            if (
                show
                and not shown
                and console.is_terminal
                and time.monotonic() - started > _PATIENCE
            ):
                bar.start()
                shown = True
    finally:
        if shown:
            bar.stop()
