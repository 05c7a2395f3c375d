"""The package's own errors, and its one kind of warning."""

import functools
import inspect
import warnings
from collections.abc import Collection
from pathlib import Path

_OURS = str(Path(__file__).parent), functools.__file__  # which dispatches and caches for us


class DataError(ValueError):
    """A table, a model file or a saved fit cannot be used; the message says where and why."""


class FitError(RuntimeError):
    """An estimator has no answer for these data; the message says what to try instead."""


class FitWarning(UserWarning):
    """An answer was found but needs care; the message says what to do."""


def warn(message: str) -> None:
    """Issue a `FitWarning` that points at the caller's line, however deep we are."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`, else raise an error that lists them."""
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
