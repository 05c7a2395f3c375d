"""What a process of degradation paths supplies, and the lives that follow from it."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from relbayes._types import Array, Arrays, At, Rng, Tensor, Tensors
from relbayes.conditions.base import Conditions
from relbayes.data import DegradationData
from relbayes.data.validation import listed
from relbayes.distributions.base import Distribution
from relbayes.distributions.clock import Clock
from relbayes.errors import DataError
from relbayes.graphs.graph import Graph
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.lives import Lives
from relbayes.graphs.parameters import POSITIVE, Parameter
from relbayes.priors.prior import Prior
from relbayes.processes.gauge import Gauge, modelled
from relbayes.processes.paths import Columns, Paths
from relbayes.study import Population, StartingValues

POWER_PRIOR = Prior("LogNormal", mu=0, sigma=0.5)


@dataclass(frozen=True)
class PathGraph(Graph):
    """Paths on the clock Λ(t) = (t / reference)^power. A `power` of None is estimated."""

    power: float | None = 1.0

    @abstractmethod
    def path_terms(self, params: Tensors, block: Tensors, data: Tensors) -> Tensor:
        """The log density of each path of a block, on the modelled scale."""

    @abstractmethod
    def passage(self, params: Tensors, conditions: Tensors) -> Distribution:
        """The life distribution as the clock measures it."""

    @property
    def clock_parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("power", POSITIVE),) if self.power is None else ()

    def clock(self, params: Tensors, data: Tensors) -> Clock:
        return Clock(params["power"] if self.power is None else self.power, data["reference"])

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        return {
            name: self.path_terms(params, block, data) + block["jacobian"]
            for name, block in blocks_of(data).items()
        }

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        return self.clock(params, conditions).timed(
            self.passage(params, conditions), conditions["age"]
        )


class Outlook(NamedTuple):
    """What lies ahead of a unit: a path of this graph, from the age in its conditions."""

    graph: PathGraph
    params: Arrays
    conditions: Arrays


def blocks_of(data: Tensors) -> dict[str, dict[str, Tensor]]:
    """The columns of each block of paths."""
    names = sorted(key.removesuffix(".jacobian") for key in data if key.endswith(".jacobian"))
    return {
        name: {k.removeprefix(f"{name}."): x for k, x in data.items() if k.startswith(f"{name}.")}
        for name in names
    }


@dataclass(frozen=True, eq=False)
class PathProcess(Population):
    """Paths that wear towards the `gauge`'s threshold. The independent unit is the path."""

    name: ClassVar[str]
    gauge: Gauge
    conditions: Conditions
    graph: PathGraph

    def __post_init__(self) -> None:
        self.conditions.require_meaning(self)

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
    def outlook(self, params: Arrays, unit: DegradationData | None) -> Outlook:
        """What lies ahead of a new unit, or of one with these readings."""

    @abstractmethod
    def residuals(self, params: Arrays, paths: Paths) -> Array:
        """Each reading given the ones before it, as a standard normal score."""

    @abstractmethod
    def start(self, paths: Paths) -> StartingValues: ...

    @property
    def constants(self) -> dict[str, Array]:
        return {name: np.asarray(getattr(self.gauge, name)) for name in ("reference", "baseline")}

    def lives(self, params: Arrays, at: At = None) -> Lives:
        self.conditions.columns(at)
        return self.lives_ahead(params, None)

    def lives_ahead(self, params: Arrays, unit: DegradationData | None, now: float = 0.0) -> Lives:
        """The time left to a new unit, or to one with these readings, counted on from `now`."""
        return GraphLives(*self.outlook(params, unit), self.gauge.horizon, threshold=now)

    def readings_ahead(
        self, params: Arrays, unit: DegradationData | None, time: Array, rng: Rng
    ) -> Array:
        """Simulated readings at these times, as (path, time), of new units or of this one."""
        gauge, age = self.gauge, 0.0 if unit is None else unit.time[-1]
        start = (
            rng.choice(gauge.origins, 8)
            if unit is None
            else np.full(8, modelled(unit, gauge.log)[-1])
        )
        codes, times = np.repeat(np.arange(len(start)), len(time)), np.tile(time, len(start))
        paths = Paths(codes >= 0, np.arange(len(start)), codes, times, 0 * times, start)
        exposure = gauge.exposure(params, times) - gauge.exposure(params, np.array([age]))
        value = self.draw(self.outlook(params, unit).params, paths, exposure, rng)
        return gauge.readings(value).reshape(-1, len(time))

    def has_failed(self, unit: DegradationData) -> bool:
        return self.exact and bool(self.gauge.reached(unit).size)

    def _refuse_start_beyond(self, paths: Paths, start: Any) -> None:
        """For a process whose paths start at a known level."""
        beyond = np.broadcast_to(self.gauge.distance(start) <= 0, len(paths.units))
        if beyond.any():
            raise DataError(
                f"The path of unit {listed(paths.units[beyond])} starts at or beyond the "
                "threshold: check threshold=, and give baseline= if the level at time 0 is not "
                "in the data."
            )
