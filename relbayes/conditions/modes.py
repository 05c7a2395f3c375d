"""The graph of competing modes on which conditions act one by one."""

from dataclasses import dataclass

from relbayes._types import Tensors
from relbayes.distributions.base import Distribution
from relbayes.families.competing import Competing
from relbayes.families.graph import LifeGraph
from relbayes.graphs.parameters import Alias, Parameter


@dataclass(frozen=True)
class ModesGraph(LifeGraph):
    """`each` mode has a graph of its own, whose parameters and columns take the mode's prefix."""

    family: Competing
    each: tuple[LifeGraph, ...]

    @property
    def by_prefix(self) -> dict[str, LifeGraph]:
        return dict(zip(self.family.members, self.each, strict=True))

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(p.prefixed(x) for x, own in self.by_prefix.items() for p in own.parameters)

    @property
    def aliases(self) -> tuple[Alias, ...]:
        return tuple(a.prefixed(x) for x, own in self.by_prefix.items() for a in own.aliases)

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        return self.family.joined(self.each, params, conditions)
