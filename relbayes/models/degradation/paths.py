"""Readings as the degradation models use them: on the modelled scale, and grouped by length."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relbayes._arguments import number
from relbayes._types import Array, Arrays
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


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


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
    """

    taken: Array
    units: Array
    codes: Array
    time: Array
    value: Array
    start: Array

    @classmethod
    def of(cls, table: DegradationData, value: Array, taken: Array) -> "Paths":
        used, codes = np.unique(table.codes[taken], return_inverse=True)
        first = np.searchsorted(table.codes, used)
        start = np.where(table.time[first] == 0, value[first], np.nan)
        return cls(taken, table.units[used], codes, table.time[taken], value[taken], start)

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


@dataclass(frozen=True)
class Gauge:
    """How readings are modelled, and where they mean failure. Levels are on the modelled scale.

    Attributes
    ----------
    baseline
        Where paths start, for a model that does not estimate it.
    stated
        Whether the user or the data gave the baseline; otherwise it is 0.
    sign
        1 if paths rise to the threshold, and −1 if they fall.
    """

    threshold: float
    baseline: float
    stated: bool
    sign: float
    log: bool

    @classmethod
    def of(
        cls, table: DegradationData, threshold: Any, baseline: Any, rising: Any, log: bool
    ) -> "Gauge":
        def level(name: str, x: Any) -> float:
            return np.log(number(f"With log=True, {name}", x, 0, strict=True)) if log else x

        value = modelled(table, log)
        threshold = level("threshold", number("threshold", threshold))
        starts = value[table.time == 0]
        common = starts[0] if starts.size and (starts == starts[0]).all() else None
        if baseline is not None:
            baseline = level("baseline", number("baseline", baseline))
            if common is not None:
                differs = (table.time == 0) & (value != baseline)
                refuse(table, differs, "is not at the baseline given", "leave baseline= out")
        baseline = common if baseline is None else baseline
        if rising is None:
            rising = _rises(table, value, threshold, baseline)
        sign = 1.0 if flag("rising", rising) else -1.0
        return cls(float(threshold), float(baseline or 0.0), baseline is not None, sign, log)

    def readings(self, value: Any) -> Any:
        """Back from the modelled scale."""
        return np.exp(value) if self.log else value

    def distance(self, value: Any) -> Any:
        """How far there is to go."""
        return self.sign * (self.threshold - value)

    def __str__(self) -> str:
        way = "rising" if self.sign > 0 else "falling"
        return f"{way} to {self.readings(self.threshold):g}"


def modelled(table: DegradationData, log: bool) -> Array:
    if not log:
        return table.value
    refuse(table, table.value <= 0, "has a reading that is not above 0", "use log=False")
    return np.log(table.value)


def _rises(table: DegradationData, value: Array, threshold: float, baseline: float | None) -> bool:
    """Whether failure lies above the threshold. The paths and their starts must agree on it."""
    first = np.searchsorted(table.codes, np.arange(table.n_units))
    trend = (value[np.append(first[1:], 0) - 1] - value[first]).sum()
    start = np.median(value[first])
    if len(first) == len(table) and np.ptp(table.time):
        # A destructive test reads each unit once, so only the units together show a path.
        start, trend = np.polynomial.polynomial.polyfit(table.time / table.time.max(), value, 1)
    rising = bool((start if baseline is None else baseline) < threshold)
    if trend and rising != (trend > 0):
        beyond = np.zeros(len(table), dtype=bool)
        beyond[first] = np.sign(trend) * (value[first] - threshold) >= 0
        remedy = (
            f"most paths {'rise' if trend > 0 else 'fall'} away from it. Check threshold=, or say "
            "which way failure lies with rising="
        )
        refuse(table, beyond, "starts at or beyond the threshold", remedy)
        raise DataError(f"The level at time 0 is at or beyond the threshold: {remedy}.")
    return rising
