"""The graph of lives in lots, each of which adds a normal effect to the log life of its units.

The effect is integrated out by a quadrature that follows each lot: it is centred on the mode of the
lot's integrand, and scaled by the curvature there. The work is in z = effect/tau, so that tau may
be 0.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relbayes._types import Array, Tensor, Tensors, forwarded
from relbayes.conditions.regression.graph import LOT_EFFECT
from relbayes.conditions.regression.lot_modes import lot_modes
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.modes import MixedModes, Modes
from relbayes.distributions.segments import group_sums, of_groups
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_sum_exp
from relbayes.families.competing import Competing
from relbayes.families.graph import LifeGraph, life_blocks_in
from relbayes.graphs.parameters import SPREAD, Parameter

TAU = Parameter("tau", SPREAD)
LOT, LOTS, LOT_WEIGHTS = "lot", "lots", "lot log weights"
NODES, LOG_SPACING, SCATTER = "lot nodes", "lot log spacing", "lot scatter"


def quadrature(refinement: int = 1) -> dict[str, Array]:
    """Trapezoid nodes, in standard deviations, that thin out to reach a skewed lot's long tail."""
    step, half = 0.35 / refinement, 22 * refinement + 8 * (refinement - 1)
    x = step * np.arange(-half, half + 1)
    return {NODES: 4 * np.sinh(x / 4), LOG_SPACING: np.log(step * np.cosh(x / 4))}


@dataclass(frozen=True)
class LotGraph(LifeGraph):
    """L_j = ∫ Π L_i(u)^count φ(u/tau)/tau du. Late entry divides inside the integral.

    It is `proportional` if an effect multiplies the hazard by exp(−u/sigma), as in a Weibull.
    """

    inner: LifeGraph
    proportional: bool

    aliases = forwarded("inner.aliases")
    pitfalls = forwarded("inner.pitfalls")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.inner.parameters, TAU)

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        """Of the typical lot, unless `params` hold its own effect, or weighted ones to mix over."""
        effect = {name: params[name] for name in (LOT_EFFECT,) if name in params}
        life = self.inner.life(params, {**conditions, **effect})
        if LOT_WEIGHTS not in params:
            return life
        return (
            MixedModes(params[LOT_WEIGHTS], life)
            if isinstance(life, Modes)
            else Mixture(params[LOT_WEIGHTS], life)
        )

    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        return {LOTS: log_sum_exp(self.integrand(params, data)[1].T)}

    def integrand(self, params: Tensors, data: Tensors) -> tuple[Tensor, Tensor]:
        """By (node, lot): the effect, and the log of its part of the lot's likelihood."""
        tau, kinds = params[TAU.name], {kind for _, kind, _ in life_blocks_in(data)}
        if self.proportional and kinds <= {"exact", "right", "entry"}:
            given, mode, bend = self._by_three_sums(params, data)
        else:
            given = self._given_effects(params, data)
            mode, bend = lot_modes(given, tau, data[SCATTER], data[f"{LOTS}.place"])
        mode, scale = disconnected_grad(mode), disconnected_grad(1 / pt.sqrt(bend))
        z = mode + scale * data[NODES][:, None]
        log_weights = data[LOG_SPACING][:, None] + pt.log(scale) - pt.sqr(z) / 2 - LOG_ROOT_TWO_PI
        return tau * z, log_weights + given(tau * z)

    def _given_effects(self, params: Tensors, data: Tensors) -> Callable[[Tensor], Tensor]:
        """From (node, lot) effects to each lot's log-likelihood, given its effect."""
        lots, blocks = data[f"{LOTS}.place"], {block: x for block, _, x in life_blocks_in(data)}
        # Competing modes cut an inspection's span into cells, which need an axis of their own.
        axes = np.s_[:, None] if isinstance(self.family, Competing) else np.s_[:]

        def given(u: Tensor) -> Tensor:
            effects = {
                f"{name}.{LOT_EFFECT}": of_groups(u, x[LOT], lots)[axes]
                for name, x in blocks.items()
            }
            terms = self.inner.log_likelihood(params, {**data, **effects})
            terms = {name: x[:, 0] if x.ndim == 3 else x for name, x in terms.items()}
            return sum(
                group_sums(x["weight"] * terms[name], x[LOT], lots) for name, x in blocks.items()
            )

        return given

    def _by_three_sums(
        self, params: Tensors, data: Tensors
    ) -> tuple[Callable[[Tensor], Tensor], Tensor, Tensor]:
        """The log-likelihood is A − r u/sigma − B exp(−u/sigma), and its mode is Lambert's W."""
        lots, sigma = data[f"{LOTS}.place"], {**self.fixed, **params}["sigma"]
        level = failures = hazard = 0 * lots
        for _, kind, x in life_blocks_in(data):
            life, weight = self.inner.life(params, x), x["weight"]
            sign = 1 if kind == "entry" else -1
            hazard += sign * group_sums(weight * life.log_survival(x["time"]), x[LOT], lots)
            if kind == "exact":
                level += group_sums(weight * life.log_hazard(x["time"]), x[LOT], lots)
                failures += group_sums(weight, x[LOT], lots)

        def given(u: Tensor) -> Tensor:
            return level - failures * (u / sigma) - hazard * pt.exp(pt.minimum(-u / sigma, 300.0))

        ratio = pt.maximum(params[TAU.name] / sigma, np.float64(1e-8))
        a = pt.log(pt.maximum(hazard, np.float64(1e-200)) * pt.sqr(ratio)) + failures * pt.sqr(
            ratio
        )
        y = pt.softplus(a) * (1 - pt.log1p(pt.softplus(a)) / (2 + pt.softplus(a)))
        for _ in range(2):
            y = y / (1 + y) * (1 + a - pt.log(y))
        return given, y / ratio - failures * ratio, 1 + y
