"""What a process of degradation paths supplies, and the lives that follow from it."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from relbayes._types import Array, Arrays, At, Rng, pick, prefixed, size_of
from relbayes.conditions.base import Conditions
from relbayes.conditions.clock.conditions import ClockStresses
from relbayes.conditions.clock.graph import batch_in_use
from relbayes.conditions.stress.graph import changes_with_time
from relbayes.data import DegradationData
from relbayes.data.validation import listed
from relbayes.errors import DataError
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import Parameter
from relbayes.processes.gauge import Gauge, modelled
from relbayes.processes.graph import InService, PathGraph
from relbayes.processes.paths import Columns, Paths
from relbayes.processes.stressed import StressedStart
from relbayes.study import Population, StartingValues


class Past(NamedTuple):
    """Units' readings: `every` one, and those that are `measured`. All or none have such."""

    every: Paths
    measured: Paths

    @property
    def now(self) -> Array:
        """The time of each unit's last reading."""
        return self.every.time[self.every.last]

    @property
    def level(self) -> Array:
        """That reading, on the modelled scale."""
        return self.every.value[self.every.last]


class Outlook(NamedTuple):
    """What lies ahead of units: new paths of this graph, with these changes by (batch, unit).

    The batch axis of a change may have length 1.
    """

    graph: PathGraph
    params: Arrays
    conditions: Arrays


@dataclass(frozen=True, eq=False)
class PathProcess(Population):
    """Paths that wear towards the `gauge`'s threshold. The independent unit is the path."""

    name: ClassVar[str]
    gauge: Gauge
    conditions: Conditions
    graph: PathGraph

    def __post_init__(self) -> None:
        self.conditions.require_meaning(self)
        if (stresses := self.stresses) is not None:
            graph = replace(self.graph, acceleration=stresses.acceleration)
            object.__setattr__(self, "graph", graph)

    @property
    @abstractmethod
    def fixed_start(self) -> float | None:
        """The level at which every path starts, if the process takes that as known."""

    @property
    def exact(self) -> bool:
        """Whether readings are of the true path, without error."""
        return True

    @abstractmethod
    def measured(self, table: DegradationData) -> Paths:
        """The readings that enter the likelihood, or an error that names a unit it cannot take."""

    @abstractmethod
    def columns(self, paths: Paths, value: Array) -> Iterator[Columns]:
        """The graph's blocks for these paths, if their readings were `value`."""

    @abstractmethod
    def draw(self, params: Arrays, paths: Paths, exposure: Array, rng: Rng) -> Array:
        """Readings on the modelled scale for each row of `exposure`, which is Λ at each."""

    @abstractmethod
    def outlook(self, params: Arrays, past: Past) -> Outlook:
        """What lies ahead of units with these readings."""

    @abstractmethod
    def residuals(self, params: Arrays, paths: Paths) -> Array:
        """Each reading given the ones before it, as a standard normal score."""

    @abstractmethod
    def start_at_one_stress(self, paths: Paths) -> StartingValues: ...

    def start(self, paths: Paths) -> StartingValues:
        if self.stresses is None:
            return self.start_at_one_stress(paths)
        return StressedStart(self, paths)

    def recorded(self, paths: Paths, value: Array, rng: Rng) -> Array:
        """What the study would have written down of these simulated readings."""
        return value

    def origins(self, paths: Paths) -> Array | None:
        """Where each path starts, if the process takes that as known."""
        return None if self.fixed_start is None else np.full(len(paths.units), self.fixed_start)

    def margin(self, estimate: Arrays) -> float:
        """How far from the threshold a reading can be, with the true level on its other side."""
        return self.gauge.rounding / 2

    def doubt(self, estimate: Arrays, paths: Paths) -> str:
        """A warning of what the process knows to be amiss at this estimate, if anything."""
        return ""

    @property
    def stresses(self) -> ClockStresses | None:
        return self.conditions if isinstance(self.conditions, ClockStresses) else None

    def at_one_stress(self, power: float) -> Self:
        """The same process without its laws, and with this starting value of the power."""
        gauge, graph = replace(self.gauge, power=power), replace(self.graph, acceleration=None)
        return replace(self, gauge=gauge, conditions=Conditions(), graph=graph)

    @property
    def constants(self) -> dict[str, Array]:
        return {name: np.asarray(getattr(self.gauge, name)) for name in ("reference", "baseline")}

    @property
    def new_unit(self) -> dict[str, Array]:
        """What the graph's life reads of a new unit, besides its stresses."""
        own = {"threshold": self.gauge.threshold, "sign": self.gauge.sign, "age": 0.0}
        return {**self.constants, **{name: np.asarray(x) for name, x in own.items()}}

    def paths_of(self, table: DegradationData, taken: Array) -> Paths:
        """These rows of the table on the modelled scale, with their stresses."""
        history = None if self.stresses is None else self.stresses.history(table)
        return Paths.of(table, modelled(table, self.gauge.log), taken, history)

    def past(self, table: DegradationData) -> Past:
        return Past(self.paths_of(table, np.ones(len(table), dtype=bool)), self.measured(table))

    def ages(self, params: Arrays, paths: Paths) -> Array:
        """The time in use at each reading, as (batch, reading). The batch axis may be 1 long."""
        laws, history = self.graph.acceleration, paths.history
        if laws is None or history is None:
            return paths.time[None]
        if history.steady:
            return batch_in_use(laws, params, history.latest, paths.time)
        return paths.running(batch_in_use(laws, params, history.columns, history.duration).sum(-1))

    def exposure(self, params: Arrays, paths: Paths) -> Array:
        """Λ as (batch, reading)."""
        return self.gauge.exposure(params, self.ages(params, paths))

    def lives(self, params: Arrays, at: At = None) -> Lives:
        conditions = {**self.new_unit, **self.conditions.life_columns(at)}
        self.conditions.require_rising_clock(params, at, self.gauge.horizon)
        kinked = changes_with_time(conditions)
        return GraphLives(self.graph, params, conditions, self.gauge.horizon, kinked=kinked)

    def log_survival_in_use(self, params: Arrays, age: Array) -> Array:
        """log S of a new unit at these `ages`, which a formula has already acted on."""
        graph = replace(self.graph, acceleration=None)
        return GraphLives(graph, params, self.new_unit, self.gauge.horizon).log_survival(age)

    def lives_ahead(self, params: Arrays, past: Past, columns: Arrays) -> Lives:
        """The time left to each unit under the stresses in `columns`, which are by unit.

        Its members are each unit under the batch's first values, then under the second, and so on.
        """
        graph, values = self._ahead(params, past, columns)
        return GraphLives(graph, values, self.new_unit, self.gauge.horizon)

    def future(self, past: Past, at: At) -> Arrays:
        """The `columns` of one unit that runs on under `at`."""
        columns, history = self.conditions.columns(at), past.every.history
        laws = self.graph.acceleration
        if laws and laws.clocks and history and past.now.any():
            own = pick(history.latest, -1)
            if not all(np.array_equal(own[name], x) for name, x in columns.items()):
                raise ValueError(
                    f"Under a Formula, unit {listed(past.every.units)} cannot change its stress: "
                    "give its own in at=, or use a law that multiplies time."
                )
        return {name: x[None] for name, x in columns.items()}

    def readings_ahead(
        self, params: Arrays, past: Past | None, time: Array, rng: Rng, at: At = None
    ) -> Array:
        """Simulated readings at these times, as (path, time), of new units or of this one."""
        gauge, laws, now = self.gauge, self.graph.acceleration, 0.0 if past is None else past.now[0]
        since = np.append(now, time)[None]
        if laws is not None:
            since = batch_in_use(laws, params, self.conditions.columns(at), since[0])
        if past is None:
            start, age = rng.choice(gauge.origins, 8), np.zeros((1, 1))
        else:
            start, age = np.repeat(past.level, 8), self.ages(params, past.every)[:, -1:]
            graph, values = self._ahead(params, past, self.future(past, at))
            params = {name: values[name] for name in graph.inner.shapes}
        exposure = gauge.exposure(params, age + since - since[:, :1])
        codes, times = np.repeat(np.arange(len(start)), len(time)), np.tile(time, len(start))
        paths = Paths(codes >= 0, np.arange(len(start)), codes, times, 0 * times, start)
        value = self.draw(params, paths, np.tile(exposure[:, 1:] - exposure[:, :1], 8), rng)
        return gauge.readings(value).reshape(-1, len(time))

    def has_failed(self, unit: DegradationData) -> bool:
        return self.exact and bool(self.gauge.reached(unit).size)

    def _ahead(self, params: Arrays, past: Past, columns: Arrays) -> tuple[InService, Arrays]:
        graph, changed, conditions = self.outlook(params, past)
        own = {"age": self.ages(params, past.every)[:, past.every.last], "now": past.now[None]}
        own = prefixed("own ", {**own, **conditions, **{n: x[None] for n, x in columns.items()}})
        values = {
            **{n: x[:, None] for n, x in params.items() if n in graph.shapes},
            **changed,
            **own,
        }
        shape = size_of(params), len(past.now)
        flat = {
            name: np.broadcast_to(x, (*shape, *x.shape[2:])).reshape(-1, *x.shape[2:])
            for name, x in values.items()
        }
        extra = (Parameter(n, size=x.shape[2] if x.ndim > 2 else None) for n, x in own.items())
        return InService(graph, tuple(extra)), flat

    def _refuse_start_beyond(self, paths: Paths, start: Any) -> None:
        """For a process whose paths start at a known level."""
        beyond = np.broadcast_to(self.gauge.distance(start) <= 0, len(paths.units))
        if beyond.any():
            raise DataError(
                f"The path of unit {listed(paths.units[beyond])} starts at or beyond the "
                "threshold: check threshold=, and give baseline= if the level at time 0 is not "
                "in the data."
            )
