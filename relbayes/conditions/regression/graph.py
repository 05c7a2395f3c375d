"""The graph of a regression: a family that covariates move, under any other conditions."""

from dataclasses import dataclass

import pytensor.tensor as pt

from relbayes._types import Tensors, forwarded
from relbayes.conditions.stress.graph import weighted
from relbayes.distributions.base import Distribution
from relbayes.distributions.location_scale import LocationScale
from relbayes.families.base import BaseFamily, FamilyStart, Spans
from relbayes.families.graph import LifeGraph
from relbayes.graphs.parameters import Parameter
from relbayes.graphs.pitfalls import Pitfalls

LOT_EFFECT = "lot effect"


@dataclass(frozen=True)
class Moved(BaseFamily):
    """Log life moves by Σ slope × x and by any lot's effect, and log sigma by Σ sigma_slope × w.

    If the effects are `additive` it is mu that moves, on the whole line. They act before any
    clock does, so they stretch the life in use and not a profile's steps.
    """

    inner: BaseFamily
    slopes: tuple[Parameter, ...]
    sigma_slopes: tuple[Parameter, ...]
    additive: bool

    name = forwarded("inner.name")
    aliases = forwarded("inner.aliases")

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return (*self.inner.free_parameters, *self.slopes, *self.sigma_slopes)

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        if self.sigma_slopes:
            stretch = pt.exp(weighted(self.sigma_slopes, params, inputs))
            params = {**params, "sigma": params["sigma"] * stretch}
        life = self.inner.life(params, inputs)
        shift = pt.as_tensor(weighted(self.slopes, params, inputs) + inputs.get(LOT_EFFECT, 0.0))
        if self.additive and isinstance(life, LocationScale):
            return LocationScale(life.family, life.mu + shift, life.sigma)
        return life.scaled(shift.astype("float64"))

    def start(self, spans: Spans) -> FamilyStart:
        return self.inner.start(spans)


@dataclass(frozen=True)
class RegressionGraph(LifeGraph):
    """Its traits are the plain family's, and its formulas those of the `inner` graph."""

    inner: LifeGraph
    sigma_slopes: tuple[str, ...]

    parameters = forwarded("inner.parameters")
    aliases = forwarded("inner.aliases")

    @property
    def pitfalls(self) -> Pitfalls:
        """A level's own sigma can shrink onto a single failure."""
        return self.family.pitfalls | Pitfalls(runaway=self.sigma_slopes)

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        return self.inner.life(params, conditions)
