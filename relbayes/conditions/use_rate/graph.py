"""The graph of lives under use rates."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.location_scale import LocationScale
from relbayes.distributions.use_rate import over_lognormal_rate
from relbayes.families.graph import LifeGraph
from relbayes.graphs.parameters import SIMPLEX, SPREAD, Alias, Parameter
from relbayes.graphs.pitfalls import Pitfalls

REDESIGN = "redesign_"  # what the names of the new design's parameters start with


@dataclass(frozen=True)
class UseRateGraph(LifeGraph):
    """T = C/R. A lab unit is one whose rate is known to be 1.

    The rates are lognormal, or a table whose shares are `surveyed` at that many rates, or known.
    A unit's conditions may hold its `log_rate`, and a `redesigned` column if it is of the redesign.
    """

    lognormal: bool = False
    surveyed: int = 0
    redesign: bool = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = list(cycles := super().parameters)
        if self.lognormal:
            own += [Parameter("rate_mu"), Parameter("rate_sigma", SPREAD)]
        if self.surveyed:
            own.append(Parameter("rate_share", SIMPLEX, self.surveyed, "rate"))
        return (*own, *(p.prefixed(REDESIGN) for p in cycles if self.redesign))

    @property
    def aliases(self) -> tuple[Alias, ...]:
        cycles = self.family.aliases
        return (*cycles, *(a.prefixed(REDESIGN) for a in cycles if self.redesign))

    @property
    def pitfalls(self) -> Pitfalls:  # type: ignore[override]
        """The field's spread can be all the rates', or all the cycles'."""
        return self.family.pitfalls | Pitfalls(plateaus=self.lognormal)

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        if "redesigned" in conditions:
            params = {**params, **{n.removeprefix(REDESIGN): params[n] for n in self._new_names}}
        cycles = self.family.life(params, conditions)
        if "log_rate" in conditions:
            return cycles.scaled(-conditions["log_rate"])
        if self.lognormal:
            assert isinstance(cycles, LocationScale)
            return over_lognormal_rate(cycles, params["rate_mu"], params["rate_sigma"])
        log_shares = _log_shares(params) if self.surveyed else pt.log(conditions["shares"])
        return Mixture(log_shares, cycles.scaled(-pt.log(conditions["rates"])))

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        terms = super().log_likelihood(params, data)
        if self.surveyed:
            terms["survey"] = _log_shares(params) + data["survey.constant"]
        return terms

    @property
    def _new_names(self) -> list[str]:
        return [name for name in self.shapes if name.startswith(REDESIGN)]


def _log_shares(params: Tensors) -> Tensor:
    # A share of zero must add nothing where its count is zero too.
    return pt.log(params["rate_share"] + np.float64(1e-300))
