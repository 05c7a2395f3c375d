"""Starting values and default priors of the gamma process, by moments."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relbayes._types import Array, Values
from relbayes.graphs.parameters import Parameter
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.processes.gamma.graph import GammaGraph
from relbayes.processes.paths import Paths
from relbayes.processes.priors import POWER_PRIOR, spread_prior
from relbayes.study import StartingValues

_PROPORTIONAL = 1e14  # a shape of all the steps together, beyond which they scatter by rounding


@dataclass(frozen=True, eq=False)
class GammaStart(StartingValues):
    """From each step's `rise` and `exposure` at the starting `power`.

    `why_no_scatter` is what the rounding of the readings hides, if anything.
    """

    graph: GammaGraph
    paths: Paths
    rise: Array
    exposure: Array
    power: float
    why_no_scatter: str | None

    @cached_property
    def _drift(self) -> float:
        return float(self.rise.sum() / self.exposure.sum())

    def _shape_about(self, drift: Array | float) -> float:
        """A step's variance is μ² ΔΛ/α."""
        squares, total = np.square(self.rise / drift - self.exposure).sum(), self.exposure.sum()
        return float(total / max(squares, total**2 / _PROPORTIONAL / 10))

    @cached_property
    def _own_drifts(self) -> Array:
        return self.paths.total(self.rise) / self.paths.total(self.exposure)

    @cached_property
    def _shape(self) -> float:
        """With random rates it is that within paths, if they have steps to spare."""
        spare = 1 - len(self.paths.units) / len(self.rise)
        if not self.graph.random or spare < 0.2:
            return self._shape_about(self._drift)
        return spare * self._shape_about(self._own_drifts[self.paths.codes])

    @property
    def values(self) -> list[Values]:
        shared = {"drift": self._drift, "shape": self._shape, "power": self.power}
        if not self.graph.random:
            return [shared]
        spread = np.clip(np.log(self._own_drifts).std(), 0.02, 0.7)
        return [{**shared, "rate_cv": x} for x in (spread, spread / 4)]

    @property
    def scales(self) -> Values:
        # At this spread, units differ about as much as one unit's rate is uncertain.
        by_path = self._shape * self.exposure.sum() / len(self.paths.units)
        return {"rate_cv": float(np.clip(by_path**-0.5, 0.02, 0.5))}

    @property
    def priors(self) -> Mapping[str, Prior]:
        return {
            "drift": Prior("LogNormal", mu=np.log(self._drift), sigma=1),
            "shape": Prior("LogNormal", mu=np.log(self._shape), sigma=2),
            "rate_cv": Prior("HalfNormal", sigma=0.5),
            "power": POWER_PRIOR,
        }

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        if parameter.name != "rate_cv":
            return super().sampled_as(prior, parameter)
        return spread_prior(prior, parameter, self.scales["rate_cv"], len(self.paths.units))

    @property
    def why_no_maximum(self) -> str | None:
        if self.why_no_scatter:
            return self.why_no_scatter
        if self._shape * self.exposure.sum() > _PROPORTIONAL:
            return "every step of a path is in the same proportion to its time"
        if self.graph.random and len(self.paths.units) == 1:
            return "one path cannot show how the rates of units differ"
        if self.graph.power is None and len(np.unique(self.paths.time)) < 2:
            return "readings at one time cannot give the power"
        return None
