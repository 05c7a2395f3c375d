"""The graph of competing modes under use rates (Meeker, Escobar and Hong 2009)."""

from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

from relbayes._types import Tensors, prefixed
from relbayes.conditions.modes import ModesGraph
from relbayes.distributions.base import Distribution
from relbayes.distributions.modes import JointLognormal, MixedModes
from relbayes.graphs.parameters import CORRELATION, Parameter
from relbayes.graphs.pitfalls import Edge, Pitfalls

RATE = ("rate_mu", "rate_sigma")
RHO = Parameter("rho", CORRELATION)
_UNIDENTIFIED = Edge(
    RHO.name,
    (-1.0, 1.0),
    "These data do not identify {name}, the correlation of the modes' use rates: its 95% "
    "likelihood interval runs from -1 to 1. The product's own life hardly depends on it, but the "
    'gain from curing a mode does. Compare fixed={{"rho": 0}} with fixed={{"rho": 1}}.',
)


@dataclass(frozen=True)
class RatesByModeGraph(ModesGraph):
    """The modes' cycles are independent, and their field times are tied by the use rates.

    The `rates` are "known", from a table, and then the same for every mode; or lognormal, and
    either "shared" by two modes or "correlated" between them, by rho.
    """

    rates: str

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = super().parameters
        if self.rates != "shared":
            return (*own, RHO) if self.rates == "correlated" else own
        rates = {prefix + name for prefix in self.family.members for name in RATE}
        shared = (p for p in self.each[0].parameters if p.name in RATE)
        return (*(p for p in own if p.name not in rates), *shared)

    @property
    def pitfalls(self) -> Pitfalls:
        own = Pitfalls(irregular=True, edges=(_UNIDENTIFIED,), plateaus=True)
        return self.family.pitfalls | (own if self.rates == "correlated" else Pitfalls())

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        if "log_rate" in conditions:
            return super().life(params, conditions)
        if self.rates == "known":
            rates = {**conditions, "log_rate": pt.log(conditions["rates"])}
            return MixedModes(
                pt.log(conditions["shares"]), self.family.joined(self.each, params, rates)
            )
        if self.rates == "shared":
            for prefix in self.family.members:
                params = {**params, **prefixed(prefix, {name: params[name] for name in RATE})}
        apart = self.family.joined(self.each, params, conditions)
        if any(mode is None for mode in apart.modes):
            return apart
        both: Any = apart.modes
        first, second = (params[f"{prefix}rate_sigma"] for prefix in self.family.members)
        covariance = params.get(RHO.name, 1.0) * first * second
        return JointLognormal(both[0], both[1], covariance / (both[0].sigma * both[1].sigma))
