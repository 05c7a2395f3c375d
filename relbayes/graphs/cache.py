"""The process-wide store of functions, keyed by graph and never by data."""

import contextlib
import gc
import threading
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import pytensor

T = TypeVar("T")

# PyTensor's configuration and rewriters are global, so one thread at a time builds a graph.
BUILDING = threading.RLock()
_STORE: dict[Hashable, Any] = {}


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """A graph's many small objects would set off collections that walk every loaded module."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def cached(key: Hashable | None, build: Callable[[], T]) -> T:
    """What `build` returned the first time this key was seen. Without a key nothing is kept."""
    if key in _STORE:
        return _STORE[key]
    # With no C compiler in sight, folding a constant cannot start a compilation.
    with BUILDING, pytensor.config.change_flags(cxx=""), _without_collection():
        if key is None:
            return build()
        if key not in _STORE:
            _STORE[key] = build()
        return _STORE[key]


def count() -> int:
    """How many functions have been built so far."""
    return len(_STORE)
