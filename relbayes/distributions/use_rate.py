"""The life T = C/R of a unit whose use rate R is lognormal."""

from dataclasses import dataclass
from functools import partialmethod
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Tensor
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.location_scale import LOCATION_SCALE, LocationScale

_LOGNORMAL = LOCATION_SCALE["lognormal"]

# Trapezoidal rules: their error falls exponentially with the number of nodes on smooth integrands.
_NORMAL_NODES = 0.4 * np.arange(-19.0, 20.0)
_SEV_NODES = 0.32 * np.arange(-34.0, 12.0)
_LOGISTIC_NODES = 0.5 * np.arange(-22.0, 23.0)
# The rate is integrated over while its spread is less than this many times that of the cycles.
_CROSSOVER = 1.25


def _stretched(x: Array) -> tuple[Array, Array]:
    """Nodes that thin out into an exponential tail, and their spacing."""
    return 5 * np.sinh(x / 5), np.cosh(x / 5)


def _rule(standard: str) -> tuple[Array, Array]:
    """Nodes that stand for a standard distribution, and their log weights."""
    if standard == "normal":
        z, weights = _NORMAL_NODES, np.exp(-(_NORMAL_NODES**2) / 2)
    elif standard in ("sev", "lev"):
        z, spacing = _stretched(_SEV_NODES)
        z, weights = z if standard == "sev" else -z, spacing * np.exp(z - np.exp(z))
    else:
        z, spacing = _stretched(_LOGISTIC_NODES)
        weights = spacing / np.cosh(z / 2) ** 2
    return z, np.log(weights / weights.sum())


def over_lognormal_rate(cycles: LocationScale, rate_mu: Tensor, rate_sigma: Tensor) -> Distribution:
    """log T = mu + sigma Z − rate_mu − rate_sigma W, with W standard normal."""
    at_median_rate = LocationScale(cycles.family, cycles.mu - rate_mu, cycles.sigma)
    if cycles.family != _LOGNORMAL:
        return _Convolution(at_median_rate, rate_sigma)
    sigma = pt.sqrt(pt.sqr(cycles.sigma) + pt.sqr(rate_sigma))
    return LocationScale(_LOGNORMAL, at_median_rate.mu, sigma)


@dataclass(frozen=True)
class _Convolution(Distribution):
    """`life`, with normal noise of sd `spread` added to its logarithm.

    The quadrature is over whichever of the two is the narrower. The integrand is then smooth on
    the scale of the nodes, however unequal they are.
    """

    life: LocationScale
    spread: Tensor

    def mean(self) -> Tensor:
        return self.life.mean() * pt.exp(pt.sqr(self.spread) / 2)

    def _either(self, method: str, t: Tensor) -> Tensor:
        family, mu, sigma, spread = self.life.family, self.life.mu, self.life.sigma, self.spread
        narrow = spread < _CROSSOVER * sigma
        # The form that is not chosen gets a harmless width, so that its gradient stays finite.
        w, log_weights = _rule("normal")
        own = LocationScale(family, mu + spread * w, pt.switch(narrow, sigma, spread))
        over_rates = Mixture(pt.constant(log_weights), own)
        z, log_weights = _rule(family.standard_name)
        normal = LocationScale(_LOGNORMAL, mu + sigma * z, pt.switch(narrow, sigma, spread))
        over_cycles = Mixture(pt.constant(log_weights), normal)
        return pt.switch(narrow, getattr(over_rates, method)(t), getattr(over_cycles, method)(t))

    log_pdf: ClassVar[Any] = partialmethod(_either, "log_pdf")
    log_survival: ClassVar[Any] = partialmethod(_either, "log_survival")
    log_cdf: ClassVar[Any] = partialmethod(_either, "log_cdf")
