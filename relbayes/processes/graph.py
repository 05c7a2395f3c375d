"""The graph of any process of paths: its clock, and the life of a new unit or of one in service."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors, forwarded, within
from relbayes.conditions.clock.graph import time_in_use, under_stress
from relbayes.conditions.stress.graph import Acceleration
from relbayes.distributions.base import Distribution
from relbayes.distributions.clock import Clock
from relbayes.graphs.graph import Graph
from relbayes.graphs.parameters import POSITIVE, Parameter


@dataclass(frozen=True)
class PathGraph(Graph):
    """Paths on the clock Λ = (a/reference)^power. A `power` of None is estimated.

    The age a is time in use: t itself, or under laws of stress Σ Δt/θ(V).

    Attributes
    ----------
    orders
        A clock that runs κ times as fast does as much as multiplying each of these parameters by
        that power of κ.
    """

    power: float | None = 1.0
    acceleration: Acceleration | None = field(default=None, kw_only=True)
    orders: ClassVar[Mapping[str, float]]

    @abstractmethod
    def path_terms(self, params: Tensors, block: Tensors, data: Tensors) -> Tensor:
        """The log density of each path of a block, on the modelled scale."""

    @abstractmethod
    def passage(self, params: Tensors, conditions: Tensors) -> Distribution:
        """The life distribution as the clock measures it."""

    @property
    def clock_parameters(self) -> tuple[Parameter, ...]:
        power = (Parameter("power", POSITIVE),) if self.power is None else ()
        return (*power, *(() if self.acceleration is None else self.acceleration.parameters))

    def clock(self, params: Tensors, data: Tensors) -> Clock:
        return Clock(params["power"] if self.power is None else self.power, data["reference"])

    def exposure(self, params: Tensors, block: Tensors, data: Tensors) -> Tensor:
        """The growth of Λ from each of a block's `earlier` times to its `time`."""
        clock, laws = self.clock(params, data), self.acceleration
        now, earlier, columns = block["time"], block["earlier"], within("law ", block)
        if laws is None or not (laws.clocks or "spells" in block):
            return self.hastened(clock.at(now) - clock.at(earlier), params, block)
        if laws.clocks:
            columns = {name: x[:, None] for name, x in columns.items()}
            now, earlier = (time_in_use(laws, params, columns, t) for t in (now, earlier))
        else:
            step = time_in_use(laws, params, columns, block["spells"]).sum(axis=-1)
            age = pt.cumsum(step, axis=-1)
            now, earlier = age * (now > 0), (age - step) * (earlier > 0)
        return clock.at(now) - clock.at(earlier)

    def hastened(self, exposure: Tensor, params: Tensors, block: Tensors) -> Tensor:
        """Times each path's κ = θ^−power, where stresses are constant and only multiply time."""
        if self.acceleration is None:
            return exposure
        log_factor = self.acceleration.log_factor(params, within("law ", block))
        power = params["power"] if self.power is None else self.power
        return exposure * pt.exp(-power * log_factor)[:, None]

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        return {
            name: self.path_terms(params, block, data) + block["jacobian"]
            for name, block in blocks_of(data).items()
        }

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        """The time left from the `age` in use, which is the time `now` under the stresses."""
        passage, laws = self.passage(params, conditions), self.acceleration
        life = self.clock(params, conditions).timed(passage, conditions["age"])
        if laws is None:
            return life
        return under_stress(life, laws, params, conditions, conditions.get("now"))


@dataclass(frozen=True)
class InService(Graph):
    """The life left to units whose `own` conditions vary along the batch, as parameters do."""

    inner: PathGraph
    own: tuple[Parameter, ...]

    proper_life = forwarded("inner.proper_life")
    log_likelihood = forwarded("inner.log_likelihood")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.inner.parameters, *self.own)

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        return self.inner.life(params, {**conditions, **within("own ", params)})


def blocks_of(data: Tensors) -> dict[str, dict[str, Tensor]]:
    """The columns of each block of paths."""
    names = sorted(key.removesuffix(".jacobian") for key in data if key.endswith(".jacobian"))
    return {name: within(f"{name}.", data) for name in names}
