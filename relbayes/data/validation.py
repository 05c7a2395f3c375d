"""Turning what a caller gave into arrays, with errors that point back at the caller's own rows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from relbayes.errors import DataError

_MOST_SHOWN = 5
_LARGEST_COUNT = 10**12


def quoted(value: object) -> str:
    """A user's cell or header, short and on one line, for a message."""
    if isinstance(value, float | np.floating):
        return f"{value:.10g}"
    if not isinstance(value, str):
        return " ".join(str(value).split())[:40]
    return repr(str(value) if len(value) <= 60 else value[:57] + "...")


def listed(values: Iterable[object], most: int = _MOST_SHOWN) -> str:
    """The first few of `values`, and how many more there are."""
    values = list(values)
    shown = ", ".join(map(quoted, values[:most]))
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def counted(number: int, noun: str) -> str:
    """A number with its noun: "1 unit", "1,703 units"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass(frozen=True)
class Origin:
    """Where a table's values came from, so that a message speaks of the user's file.

    Attributes
    ----------
    headers
        The user's header for each of our column names.
    rows
        The user's number for each row; positions from 0 if None.
    noun
        "line" for a text file, else "row".
    """

    headers: Mapping[str, str] = field(default_factory=dict)
    rows: np.ndarray | None = None
    noun: str = "row"

    def where(self, mask: np.ndarray) -> str:
        """The rows under `mask`, as in "lines 4, 9"."""
        rows = np.flatnonzero(mask) if self.rows is None else pd.unique(self.rows[mask])
        return f"{self.noun}{'' if len(rows) == 1 else 's'} {listed(rows)}"

    def refuse(
        self, bad: np.ndarray, column: str, fault: str, remedy: str, values: Any = None
    ) -> None:
        """Raise a `DataError` if any row is `bad`, quoting the first such of `values`."""
        if bad.any():
            example = "" if values is None else f" ({quoted(values[bad.argmax()])})"
            header = quoted(self.headers.get(column, column))
            raise DataError(f"Column {header} {fault} in {self.where(bad)}{example}: {remedy}.")


ARRAYS = Origin()


def vector(values: Any, column: str, length: int | None = None) -> np.ndarray:
    """`values` as a one-dimensional array. A single value is repeated to fill `length`."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(f"Column {column!r} must be a flat sequence of values.") from None
    if np.ma.is_masked(values):
        array = np.array(values.tolist(), object)  # None where masked
    if array.ndim == 0:
        return np.repeat(array, 1 if length is None else length)
    if array.ndim > 1:
        raise DataError(f"Column {column!r} must be one-dimensional; its shape is {array.shape}.")
    if length is not None and len(array) != length:
        raise DataError(
            f"Column {column!r} has {counted(len(array), 'value')} for "
            f"{counted(length, 'row')}: give one value for each row."
        )
    return array


def floats(values: Any, column: str, origin: Origin, length: int | None = None) -> np.ndarray:
    """A fresh float64 vector, with NaN for what is missing."""
    array = vector(values, column, length)
    if array.dtype.kind in "biuf":
        return array.astype(np.float64)
    if array.dtype.kind in "mMc":
        raise DataError(
            f"Column {column!r} holds {array.dtype} values: give plain numbers, or use read()."
        )
    cells = array.astype(object)
    numbers = np.full(len(cells), np.nan)
    bad = np.zeros(len(cells), bool)
    for row in np.flatnonzero(~pd.isna(cells)):
        try:
            numbers[row] = float(cells[row])
        except (TypeError, ValueError, OverflowError):
            bad[row] = True
    origin.refuse(bad, column, "is not a number", "give numbers, or use read()", cells)
    return numbers


def require_finite(values: np.ndarray, column: str, origin: Origin) -> None:
    """Refuse missing and infinite values."""
    origin.refuse(np.isnan(values), column, "is missing", "fill it in or remove the row")
    origin.refuse(np.isinf(values), column, "is infinite", "give a finite value or remove the row")


def require_ages(values: np.ndarray, column: str, origin: Origin) -> None:
    """Refuse times that are missing, infinite or negative."""
    require_finite(values, column, origin)
    origin.refuse(values < 0, column, "is negative", "measure time from each unit's start", values)


def flags(values: Any, column: str, origin: Origin, length: int) -> np.ndarray:
    """A fresh boolean vector from true/false or 1/0."""
    if (array := vector(values, column, length)).dtype == bool:
        return array.copy()
    numbers = floats(values, column, origin, length)
    require_finite(numbers, column, origin)
    bad = (numbers != 0) & (numbers != 1)
    origin.refuse(bad, column, "is neither 1 nor 0", "use 1 for yes and 0 for no", numbers)
    return numbers == 1


def counts(values: Any, origin: Origin, length: int) -> np.ndarray:
    """A fresh int64 vector of numbers of units."""
    numbers = floats(values, "count", origin, length)
    require_finite(numbers, "count", origin)
    bad = (numbers < 0) | (numbers != np.floor(numbers))
    origin.refuse(bad, "count", "is not a number of units", "give whole numbers from 0", numbers)
    bad = numbers > _LARGEST_COUNT
    origin.refuse(bad, "count", "is too large", f"the limit is {_LARGEST_COUNT:,}", numbers)
    return numbers.astype(np.int64)


def labels(values: Any, column: str, origin: Origin, length: int) -> np.ndarray:
    """Labels of their own type: numbers stay numbers, and all else is held as objects."""
    if isinstance(values, list | tuple) and any(isinstance(value, str) for value in values):
        values = np.fromiter(values, object)  # NumPy would turn 7 and NaN beside text into text
    array = vector(values, column, length)
    if array.dtype.kind not in "biuf":
        array = pd.Series(array).to_numpy(object)
        if pd.api.types.infer_dtype(array) != "string":
            nested = ~np.fromiter(map(pd.api.types.is_scalar, array), bool)
            origin.refuse(nested, column, "is not a label", "use text or a number")
    origin.refuse(pd.isna(array), column, "is missing", f"name the {column} on every row")
    return array


def grouped(label: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sort by label, as first seen, then time: the order, the sorted codes and the labels."""
    codes, names = pd.factorize(label)
    order = np.lexsort((time, codes))
    return order, codes[order].astype(np.int64), names
