"""What the graphs of both degradation models share: the time scale, and blocks of paths."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from relbayes._types import Arrays, Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.distributions.clock import Clock, OnClock
from relbayes.graphs.parameters import POSITIVE, Parameter
from relbayes.graphs.structure import Structure


@dataclass(frozen=True)
class PathStructure(Structure):
    """Paths on the clock Λ(t) = (t / reference)^power. A `power` of None is estimated."""

    power: float | None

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
        clock = self.clock(params, conditions)
        return OnClock(self.passage(params, conditions), clock, conditions["age"])


class Outlook(NamedTuple):
    """What lies ahead of a unit: a path of this structure, from the age in its conditions."""

    structure: PathStructure
    params: Arrays
    conditions: Arrays


def blocks_of(data: Tensors) -> dict[str, dict[str, Tensor]]:
    """The columns of each block of paths."""
    names = sorted(key.removesuffix(".jacobian") for key in data if key.endswith(".jacobian"))
    return {
        name: {k.removeprefix(f"{name}."): x for k, x in data.items() if k.startswith(f"{name}.")}
        for name in names
    }
