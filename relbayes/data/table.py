"""What the four tables share: they are validated once, never change, and compare by content."""

import html
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self, TypeAlias

import numpy as np
import pandas as pd

from relbayes.data.validation import listed
from relbayes.errors import DataError


class _ArrowTable(Protocol):
    """A table of Polars, Arrow or any other library that offers Arrow's interface."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | _ArrowTable


def is_frame(source: object) -> bool:
    """Whether `source` is a table in memory: of pandas, Polars or Arrow."""
    return isinstance(source, pd.DataFrame) or (
        hasattr(source, "__arrow_c_stream__") and not isinstance(source, pd.Series)
    )


class Table(ABC):
    """A validated, immutable table.

    Attributes
    ----------
    time_label : str
        The header of the time column as it was read, for axes. Not part of equality.
    notes : tuple of str
        What was read: the columns used and the rows skipped. Not part of equality.
    """

    time_label: str = "time"
    notes: tuple[str, ...] = ()

    # The arrays that make up the content; the first is numeric, with one value for each row.
    _content: ClassVar[tuple[str, ...]]
    _fill: Callable[..., Self]  # validates the columns, and stores them

    @classmethod
    @abstractmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read a file or a DataFrame; keywords name columns or settle ambiguities."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """A copy as a DataFrame with the standard column names, which `read` takes back."""

    @classmethod
    @abstractmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        """The exact inverse of `to_frame`: it validates, and detects nothing."""

    @abstractmethod
    def headline(self) -> str:
        """The table in one line."""

    @classmethod
    def coerce(cls, data: Any, **keywords: Any) -> Self:
        """`data` itself if it is such a table, else what `read` makes of it with `keywords`."""
        if isinstance(data, cls):
            return data
        if isinstance(data, str | os.PathLike) or is_frame(data):
            return cls.read(data, **keywords)
        raise DataError(
            f"Expected a {cls.__name__}, a DataFrame or the path of a file, "
            f"not {type(data).__name__}: build one with {cls.__name__}(...)."
        )

    def with_time_label(self, time_label: str) -> Self:
        """The same table, with this heading for its time axis."""
        return self._changed(time_label=time_label)

    @classmethod
    def _columns(cls, frame: pd.DataFrame, *names: str) -> list[np.ndarray]:
        """The named columns of a frame that `to_frame` is said to have written."""
        if missing := [name for name in names if list(frame.columns).count(name) != 1]:
            raise DataError(f"A saved {cls.__name__} needs one column each of {listed(missing)}.")
        return [frame[name].to_numpy() for name in names]

    @classmethod
    def _filled(
        cls, *columns: Any, time_label: str = "time", notes: tuple[str, ...] = (), **options: Any
    ) -> Self:
        """A table from `_fill`'s arguments. A reader's `notes` precede those of validation."""
        table: Self = object.__new__(cls)
        table._fill(*columns, **options)
        return table._set(notes=notes + table.notes, time_label=time_label)

    def _changed(self, **attributes: Any) -> Self:
        table: Self = object.__new__(type(self))
        return table._set(**vars(self) | attributes)

    def _set(self, **attributes: Any) -> Self:
        """Store attributes while building. Arrays must be the table's own: they are frozen."""
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        vars(self).update(attributes)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed: build a new one.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __len__(self) -> int:
        return len(getattr(self, self._content[0]))

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(_same(getattr(self, name), getattr(other, name)) for name in self._content)

    def __hash__(self) -> int:
        # Adding zero turns -0.0, which equals 0.0 but has other bytes, into 0.0.
        return hash((type(self).__name__, (getattr(self, self._content[0]) + 0.0).tobytes()))

    def __repr__(self) -> str:
        return "\n  ".join([f"{type(self).__name__}: {self.headline()}", *self.notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>{self.to_frame().to_html(max_rows=10)}"


def _cells(column: pd.Series) -> list[Any]:
    """A column's values, with None for every kind of gap."""
    return [None if gap else cell for cell, gap in zip(column, column.isna(), strict=True)]


def _same(first: Any, second: Any) -> bool:
    """Whether two arrays or frames hold the same values, whatever their storage types."""
    if first is None or second is None:
        return first is second
    if isinstance(first, pd.DataFrame):
        return set(first) == set(second) and all(
            _cells(first[name]) == _cells(second[name]) for name in first
        )
    return np.array_equal(first, second)
