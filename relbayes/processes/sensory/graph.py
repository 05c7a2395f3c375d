"""The graphs of the binary mixed model: its log-likelihood, and the rejection time."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relbayes._types import Tensor, Tensors, forwarded
from relbayes.conditions.clock.graph import under_stress
from relbayes.conditions.stress.graph import Acceleration
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.location_scale import LocationScale, LocationScaleFamily
from relbayes.distributions.special import log_sum_exp
from relbayes.families.mu_sigma import MU, SIGMA, MuSigmaFamily
from relbayes.graphs.graph import Graph
from relbayes.graphs.parameters import POSITIVE, Alias, Parameter
from relbayes.processes.sensory.expansions import Kernels, Lookup

SHAPE, RATE, CONSTANT = "inconsistency_shape", "inconsistency_rate", "inconsistency"

_STEPS = np.arange(-7, 7, 1 / 16)


def gamma_rule(shape: Tensor, rate: Tensor, steps: Tensor) -> tuple[Tensor, Tensor]:
    """Nodes and log weights for a gamma variable: a double-exponential rule in its log.

    The even `steps` are in units of that log's spread.
    """
    x = (steps - pt.expm1(-steps)) / pt.sqrt(1 + shape)
    log_weights = shape * x - (1 + shape) * pt.expm1(x) + pt.softplus(-steps)
    return (1 + shape) / rate * pt.exp(x), log_weights - log_sum_exp(log_weights)


@dataclass(frozen=True)
class ShelfLifeGraph(Graph):
    """Consumers with μ from a family, and σ gamma or constant.

    The link is no part of it: that is in the table which `Quadrature` prepares from the data.

    Attributes
    ----------
    shifted
        Whether a consumer's rejection time depends on σ as well as μ.
    acceleration
        Any laws of stress. The table needs them known.
    """

    family: LocationScaleFamily
    random: bool
    shifted: bool
    acceleration: Acceleration | None = None

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        names = (SHAPE, RATE) if self.random else (CONSTANT,)
        laws = () if self.acceleration is None else self.acceleration.parameters
        return (MU, SIGMA, *(Parameter(name, POSITIVE) for name in names), *laws)

    @property
    def aliases(self) -> tuple[Alias, ...]:
        return tuple(dict.fromkeys((*MuSigmaFamily(self.family).aliases, *super().aliases)))

    location_scale = forwarded("family")
    ridges = True  # equal consumers, or equally inconsistent ones, are still estimates

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        shape = data["log peak"].shape[0], data["table"].shape[1] // data["log peak"].shape[0]
        given_sigma = pt.dot(self._mu_weights(params, data), data["table"]).reshape(shape)
        # Where a probability is lost in the rule's error it may come out negative. Its size is
        # taken instead, which keeps a search that strays there on finite ground.
        if self.random:
            means = Kernels.means(params[SHAPE], params[RATE], data)
            terms = 0.5 * pt.log(pt.sqr((given_sigma * means).sum(axis=1)) + 1e-28)
        else:
            weights = Lookup.weights(params[CONSTANT], data)
            terms = (pt.log(pt.abs(given_sigma) + 1e-200) * weights).sum(axis=1)
        return {"patterns": terms + data["log peak"]}

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        life, laws = self._life_in_use(params, conditions), self.acceleration
        return life if laws is None else under_stress(life, laws, params, conditions)

    def _life_in_use(self, params: Tensors, conditions: Tensors) -> Distribution:
        """log T = μ + σ × shift, where the shift is F⁻¹(1 − acceptance)."""
        mu, sigma, shift = params["mu"], params["sigma"], conditions["shift"]
        if not self.random:
            return LocationScale(self.family, mu + shift * params[CONSTANT], sigma)
        unshifted = LocationScale(self.family, mu, sigma)
        if not self.shifted:
            return unshifted
        shape, rate = params[SHAPE], params[RATE]
        nodes, log_weights = gamma_rule(shape, rate, _STEPS)
        parts = LocationScale(self.family, mu + shift * nodes, sigma)
        growth = pt.switch(shift < rate, pt.exp(-shape * pt.log1p(-shift / rate)), np.inf)
        return Mixture(log_weights, parts, unshifted.mean() * growth)

    def _mu_weights(self, params: Tensors, data: Tensors) -> Tensor:
        """The share of consumers at each node."""
        # A density narrower than the nodes are apart would make the surface ripple, so it is held
        # at that width. The check against a finer rule notices when this matters.
        centre, least, growth = (data["mu spacing"][i] for i in range(3))
        log_spacing = 0.5 * pt.log(pt.sqr(least) + pt.sqr(growth * (params["mu"] - centre)))
        log_sigma = log_spacing + pt.softplus(8 * (pt.log(params["sigma"]) - log_spacing)) / 8
        z = (data["mu nodes"] - params["mu"]) / pt.exp(log_sigma)
        log_weights = self.family.standard.log_pdf(pt.minimum(z, 300.0)) + data["mu log weights"]
        # Weights that underflow slowly, through the denormal numbers, would slow the product.
        weights = pt.exp(pt.maximum(log_weights - disconnected_grad(log_weights.max()), -150.0))
        return weights / weights.sum()
