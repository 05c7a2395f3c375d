"""The graphs of a Poisson process with mean count u M(t), where M(t) = (t/scale)^shape.

The frailty u is 1, or gamma with mean 1 and variance v, and is integrated out. A system with n
events at the ages t_j, in a watch over which M rises by m, has the log-likelihood

    Σ_j log M′(t_j) + Σ_{i<n} log(1 + iv) − (n + 1/v) log(1 + vm).

The block "systems" has all of it but the middle sum, whose terms are the block "ranks".
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.graphs.graph import Graph
from relbayes.graphs.parameters import POSITIVE, SPREAD, Parameter

_SMALL = np.float64(1e-3)


def _log1p_ratio(x: Tensor) -> Tensor:
    """log(1 + x)/x. Near 0 it is a series, and neither branch sees the other's argument."""
    small = x < _SMALL
    near, far = pt.switch(small, x, _SMALL), pt.switch(small, _SMALL, x)
    series = 1 - near * (30 - near * (20 - near * (15 - near * 12))) / 60
    return pt.switch(small, series, pt.log1p(far) / far)


@dataclass(frozen=True)
class FirstEvent(Distribution):
    """The age of a new system at its first event: S(t) = (1 + vM(t))^(−1/v), or exp(−M(t))."""

    shape: Tensor
    scale: Tensor
    variance: Tensor

    def _mean_count(self, t: Tensor) -> Tensor:
        return pt.exp(pt.minimum(self.shape * (pt.log(t) - pt.log(self.scale)), np.float64(680)))

    def log_survival(self, t: Tensor) -> Tensor:
        count = self._mean_count(t)
        return -count * _log1p_ratio(self.variance * count)

    def log_hazard(self, t: Tensor) -> Tensor:
        log_rate = pt.log(self.shape / self.scale) + (self.shape - 1) * pt.log(t / self.scale)
        return log_rate - pt.log1p(self.variance * self._mean_count(t))

    def log_pdf(self, t: Tensor) -> Tensor:
        return self.log_hazard(t) + self.log_survival(t)

    def time_at(self, log_survival: Tensor) -> Tensor:
        v = self.variance
        count = pt.switch(v > 1e-100, pt.expm1(-v * log_survival) / v, -log_survival)
        return self.scale * count ** (1 / self.shape)

    def mean(self) -> Tensor:
        """scale Γ(1 + a) E[u^(−a)], with a = 1/shape. It is infinite unless v < shape."""
        a, k = 1 / self.shape, 1 / self.variance
        log_moment = pt.switch(k > 1e7, 0, pt.gammaln(k - a) - pt.gammaln(k) + a * pt.log(k))
        return pt.switch(k > a, self.scale * pt.exp(pt.gammaln(1 + a) + log_moment), np.inf)


@dataclass(frozen=True)
class PowerLawGraph(Graph):
    frailty: bool = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = Parameter("shape", POSITIVE), Parameter("scale", POSITIVE)
        return (*own, Parameter("frailty_sd", SPREAD)) if self.frailty else own

    @property
    def fixed(self) -> Mapping[str, float]:
        return {} if self.frailty else {"frailty_sd": 0.0}

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        shape, log_scale = params["shape"], pt.log(params["scale"])
        events, log_ages = data["systems.events"], data["systems.log_ages"]
        log_rates = events * pt.log(shape) + shape * (log_ages - events * log_scale) - log_ages
        # The share of M(T) that falls in the watch: 1 from new, and else 1 − (S/T)^shape.
        share = data["systems.from_new"] - pt.expm1(shape * data["systems.log_entry_share"])
        count = share * pt.exp(shape * (data["systems.log_end"] - log_scale))
        if not self.frailty:
            return {"systems": log_rates - count}
        v = pt.sqr(params["frailty_sd"])
        return {
            "systems": log_rates - events * pt.log1p(v * count) - count * _log1p_ratio(v * count),
            "ranks": pt.log1p(data["ranks.rank"] * v),
        }

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        variance = pt.sqr(params["frailty_sd"]) if self.frailty else pt.zeros((), "float64")
        return FirstEvent(params["shape"], params["scale"], variance)
