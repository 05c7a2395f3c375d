"""Starting values and default priors of inverse Gaussian paths, and what they can bear."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relbayes._types import Array, Arrays, Values, pick
from relbayes.data.validation import counted
from relbayes.graphs.parameters import Parameter
from relbayes.priors.blocks import PriorBlock, SinglePrior
from relbayes.priors.ordered import OrderedPrior
from relbayes.priors.prior import Prior
from relbayes.processes.inverse_gaussian.em import em, least_misfit, pooled
from relbayes.processes.inverse_gaussian.graph import (
    InverseGaussianGraph,
    NormalGammaGraph,
    Totals,
    updated,
)
from relbayes.processes.priors import POWER_PRIOR
from relbayes.study import StartingValues


@dataclass(frozen=True, eq=False)
class InverseGaussianStart(StartingValues):
    """From each path's `totals` at the starting `power`, and the readings' `times`.

    `why_no_scatter` is what the rounding of the readings hides, if anything.
    """

    graph: InverseGaussianGraph
    totals: Totals
    power: float
    times: Array
    why_no_scatter: str | None = None

    @cached_property
    def _em(self) -> tuple[Array, dict[str, Array]]:
        return em(self.graph, self.totals)

    def _sorted(self, heights: Array, ends: Arrays) -> list[Values]:
        ends = self.canonical(pick(ends, 0))
        order = np.argsort(-heights[0])
        repeated = np.isclose(heights[0, order[1:]], heights[0, order[:-1]], rtol=0, atol=1e-5)
        repeated &= np.isfinite(heights[0, order[1:]])  # most starts end at one of a few maxima
        return [pick(ends, i) | {"power": self.power} for i in (order[0], *order[1:][~repeated])]

    @property
    def without_em(self) -> list[Values]:
        if self.graph.components > 1:
            return self._sorted(*em(self.graph, self.totals, iterations=1))
        (drift,), (precision,) = pooled(self.totals)
        shared = {"drift": drift, "precision": precision, "power": self.power}
        shared |= {"inverse_drift": 1 / drift, **self.scales}
        return [{**shared, "precision_shape": b, "precision_rate": b / precision} for b in (3, 30)]

    @property
    def values(self) -> list[Values]:
        # One process is its own M step.
        return self.without_em if self.graph.components == 1 else self._sorted(*self._em)

    @property
    def scales(self) -> Values:
        # At this spread, units differ about as much as one unit's rate is uncertain.
        return {"inverse_drift_spread": 1 / np.sqrt(self.totals.rise.mean())}

    def canonical(self, params: Arrays) -> Arrays:
        if self.graph.components == 1:
            return params
        order = np.argsort(params["drift"], axis=1)
        each = (p.name for p in self.graph.parameters if p.dim == "component")
        return {**params, **{name: np.take_along_axis(params[name], order, 1) for name in each}}

    @property
    def priors(self) -> Mapping[str, Prior]:
        (drift,), (precision,) = np.log(pooled(self.totals))
        spread = np.log(self.scales["inverse_drift_spread"])
        return {
            "drift": Prior("LogNormal", mu=drift, sigma=1),
            "precision": Prior("LogNormal", mu=precision, sigma=2),
            "weight": Prior("Dirichlet", a=[2] * self.graph.components),
            "inverse_drift": Prior("LogNormal", mu=-drift, sigma=1),
            "inverse_drift_spread": Prior("LogNormal", mu=spread, sigma=2),
            "precision_shape": Prior("LogNormal", mu=np.log(10), sigma=1.5),
            "precision_rate": Prior("LogNormal", mu=np.log(10) - precision, sigma=3),
            "power": POWER_PRIOR,
        }

    def sampled_as(self, prior: Prior, parameter: Parameter) -> PriorBlock:
        ordered = parameter.name == "drift" and parameter.size
        return (OrderedPrior if ordered else SinglePrior)(prior, parameter)

    @property
    def why_no_maximum(self) -> str | None:
        totals, kinds = self.totals, self.graph.components
        if self.why_no_scatter:
            return self.why_no_scatter
        if totals.misfit(1 / pooled(totals)[0]).sum() <= 100 * least_misfit(totals).sum():
            return "every step is in the same proportion to its time"
        if (paths := totals.rise.size) < max(kinds, 1 + isinstance(self.graph, NormalGammaGraph)):
            return f"{counted(paths, 'path')} cannot show so many kinds of unit"
        if self.graph.power is None and len(np.unique(self.times)) < 2:
            return "readings at one time cannot give the power"
        return None

    @property
    def surplus(self) -> str | None:
        """A warning, if one component fewer would have the better BIC."""
        count, totals = self.graph.components, self.totals
        if count == 1 or self.why_no_maximum:
            return None
        fewer = em(replace(self.graph, components=count - 1), totals) if count > 2 else None
        if fewer is None:
            one = dict(zip(("drift", "precision"), pooled(totals), strict=True))
            fewer = updated(InverseGaussianGraph(1.0), one, totals)[0].sum(axis=1), {}
        cost = (2 if self.graph.shared_precision else 3) * np.log(totals.rise.size) / 2
        if self._em[0].max() - fewer[0].max() > cost:
            return None
        return (
            f"These data do not need {count} components: with {count - 1} the BIC is better, so "
            f"their parameters are poorly determined. Use components={count - 1}."
        )
