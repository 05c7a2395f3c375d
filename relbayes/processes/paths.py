"""Readings as the degradation models use them: in order, and grouped by length."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.conditions.clock.history import History
from relbayes.data import DegradationData
from relbayes.data.validation import listed
from relbayes.errors import DataError


def refuse(readings: Any, bad: Array, fault: str, remedy: str) -> None:
    """Raise a `DataError` that names the unit and time of the first `bad` reading, if any is."""
    if bad.any():
        units = readings.units[np.unique(readings.codes[bad])]
        others = f" (likewise {listed(units[1:])})" if len(units) > 1 else ""
        raise DataError(
            f"Unit {listed(units[:1])} {fault} at time {readings.time[bad.argmax()]:g}{others}: "
            f"{remedy}."
        )


class Group(NamedTuple):
    """Paths as the rows of a matrix: `cells` point at their readings, wherever `mask` is true."""

    rows: Array
    cells: Array
    mask: Array


class Columns(NamedTuple):
    """A block's name and paths, the columns fixed by the design, and those of the readings.

    The columns named in `shared` hold one grid for all the paths, and the others a row for each.
    """

    name: str
    rows: Array
    design: Arrays
    readings: Arrays
    shared: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Paths:
    """The readings that are measurements, in order of unit and time. No path is empty.

    Attributes
    ----------
    taken
        Which rows of the table they are.
    codes
        Each reading's position in `units`.
    start
        Each path's first reading at time 0, be it a measurement or not, or NaN.
    history
        The stresses that led up to each reading, if the model has any.
    """

    taken: Array
    units: Array
    codes: Array
    time: Array
    value: Array
    start: Array
    history: History | None = None

    @classmethod
    def of(
        cls, table: DegradationData, value: Array, taken: Array, history: History | None = None
    ) -> Self:
        used, codes = np.unique(table.codes[taken], return_inverse=True)
        first = np.searchsorted(table.codes, used)
        start = np.where(table.time[first] == 0, value[first], np.nan)
        own = None if history is None else history[taken]
        return cls(taken, table.units[used], codes, table.time[taken], value[taken], start, own)

    @cached_property
    def length(self) -> Array:
        return np.bincount(self.codes)

    @cached_property
    def first(self) -> Array:
        return np.cumsum(self.length) - self.length

    @property
    def last(self) -> Array:
        return self.first + self.length - 1

    @cached_property
    def position(self) -> Array:
        """Each reading's place in its path."""
        return np.arange(len(self.codes)) - self.first[self.codes]

    @property
    def repeated(self) -> Array:
        """The readings taken at the same time as the one before."""
        return self.time == self.before(self.time, np.nan)

    @cached_property
    def groups(self) -> list[Group]:
        """As few matrices as keep the padding in proportion to the readings."""
        waiting, groups = np.argsort(-self.length, kind="stable"), []
        while len(waiting):
            length = self.length[waiting]
            cells = length[0] * np.arange(1, len(length) + 1)
            count = int((cells <= 2 * np.cumsum(length) + 1000).sum())
            rows, waiting = np.sort(waiting[:count]), waiting[count:]
            groups.append(self.group(rows, length[0]))
        return groups

    def group(self, rows: Array, width: int, skip: Any = 0) -> Group:
        """These paths less their first `skip` readings, padded with their last."""
        index = (self.first[rows] + skip)[:, None] + np.arange(width)
        last = self.last[rows, None]
        return Group(rows, np.minimum(index, last), index <= last)

    def stresses(self, group: Group) -> dict[str, Array]:
        """The columns from which the graph reads the stresses of these paths."""
        return {} if self.history is None else self.history.block(group.cells, group.mask)

    def padded(self, x: Array) -> Array:
        """A row for each path, padded with its last reading."""
        return x[self.group(np.arange(len(self.units)), self.length.max()).cells]

    def before(self, x: Array, origin: Any) -> Array:
        """At each reading, x at the one before it; at a path's first, `origin`."""
        earlier = np.roll(x, 1, axis=-1)
        earlier[..., self.first] = origin
        return earlier

    def steps(self, x: Array, origin: Any = 0.0) -> Array:
        return x - self.before(x, origin)

    def running(self, x: Array) -> Array:
        """Cumulative sums along each path."""
        sums = np.empty(x.shape)
        for _, index, mask in self.groups:
            sums[..., index[mask]] = np.cumsum(x[..., index], axis=-1)[..., mask]
        return sums

    def total(self, x: Array) -> Array:
        return np.add.reduceat(x, self.first, axis=-1)

    def earlier_total(self, x: Array) -> Array:
        """At each reading, the sum over the earlier ones of its path."""
        return self.before(self.running(x), 0.0)
