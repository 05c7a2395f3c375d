"""The graph of the gamma process, with each unit's own rate integrated out."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors
from relbayes.distributions.gamma_passage import GammaPassage
from relbayes.distributions.steps import GammaStep, log_gamma_ratio
from relbayes.graphs.parameters import POSITIVE, SPREAD, Parameter
from relbayes.processes.monotone.graph import MonotoneGraph

# Added to rate_cv², so that its edge at 0 needs no formula of its own.
_LEAST_VARIANCE = np.float64(1e-12)


@dataclass(frozen=True)
class GammaGraph(MonotoneGraph):
    """Steps Gamma(shape a = α ΔΛ, rate β), where β = α/μ, or is `random` about that by unit.

    With A = Σ a and Y = Σ Δy, a path's log density is Σ [(a − 1) log Δy − log Γ(a)] + A log β − βY.
    For a gamma β of shape k the last two terms become
    log Γ(k + A) − log Γ(k) + A log(β/k) − (k + A) log(1 + βY/k) (Lawless and Crowder 2004).
    """

    random: bool = False

    orders = MappingProxyType({"drift": 1.0, "shape": 1.0})

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = [Parameter("drift", POSITIVE), Parameter("shape", POSITIVE)]
        return (*own, *[Parameter("rate_cv", SPREAD)] * self.random, *self.clock_parameters)

    @property
    def fixed(self) -> Mapping[str, float]:
        absent = {} if self.random else {"rate_cv": 0.0}
        return absent if self.power is None else {**absent, "power": self.power}

    def exact_terms(self, params: Tensors, rise: Tensor, exposure: Tensor, mask: Tensor) -> Tensor:
        shape, rate = params["shape"] * exposure, params["shape"] / params["drift"]
        each = (shape - mask) * pt.log(rise) - pt.gammaln(shape + (1 - mask))
        total, risen = shape.sum(axis=-1), rate * (rise * mask).sum(axis=-1)
        if not self.random:
            return each.sum(axis=-1) + total * pt.log(rate) - risen
        k = 1 / (pt.sqr(params["rate_cv"]) + _LEAST_VARIANCE)
        mixed = log_gamma_ratio(k, total) - (k + total) * pt.log1p(risen / k)
        return each.sum(axis=-1) + total * pt.log(rate / k) + mixed

    def steps(self, params: Tensors, exposure: Tensor) -> list[GammaStep]:
        return [GammaStep(params["drift"] * exposure, params["shape"] * exposure)]

    def over(self, params: Tensors, distance: Tensor) -> GammaPassage:
        shape, cv = params["shape"], params["rate_cv"] if self.random else None
        return GammaPassage(distance, shape, shape / params["drift"], cv)
