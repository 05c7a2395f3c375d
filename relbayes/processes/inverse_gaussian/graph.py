"""The graphs of inverse Gaussian processes, with each path's label or effects integrated out."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.distributions.base import Distribution, Mixture
from relbayes.distributions.first_passage import InverseGaussianPassage, normal_gamma_passage
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_sum_exp
from relbayes.distributions.steps import InverseGaussianStep, log_gamma_ratio
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.parameters import POSITIVE, SIMPLEX, SPREAD, Alias, Parameter
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.processes.monotone.graph import MonotoneGraph


class Totals(NamedTuple):
    """A path's sufficient statistics, as arrays or tensors.

    They are its number of steps, Σ Δy, Σ ΔΛ, and the least value of Σ (δ Δy − ΔΛ)²/Δy over δ.
    """

    steps: Tensor
    rise: Tensor
    exposure: Tensor
    scatter: Tensor

    def misfit(self, inverse_drift: Tensor) -> Tensor:
        """Σ (δ Δy − ΔΛ)²/Δy."""
        return self.scatter + (inverse_drift * self.rise - self.exposure) ** 2 / self.rise

    def by_component(self) -> "Totals":
        return Totals(*(x[..., None] for x in self))


@dataclass(frozen=True)
class InverseGaussianGraph(MonotoneGraph):
    """Steps IG(μ ΔΛ, λ ΔΛ²), where a path's (μ, λ) is one of `components` pairs."""

    components: int = 1
    shared_precision: bool = False

    orders = MappingProxyType(
        {"drift": 1.0, "precision": 2.0, "inverse_drift": -1.0, "precision_rate": -2.0}
    )

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        if self.components == 1:
            own = [Parameter("drift", POSITIVE), Parameter("precision", POSITIVE)]
        else:
            each = self.components, "component"
            own = [
                Parameter("drift", POSITIVE, *each),
                Parameter(
                    "precision", POSITIVE, *((None, None) if self.shared_precision else each)
                ),
                Parameter("weight", SIMPLEX, *each),
            ]
        return (*own, *self.clock_parameters)

    @property
    def aliases(self) -> tuple[Alias, ...]:
        # A mixture's drifts are sorted, which a prior on their logs would not know.
        return tuple(a for a in super().aliases if a.name != "log_drift" or self.components == 1)

    @property
    def fixed(self) -> Mapping[str, float]:
        weight = {"weight": 1.0} if self.components == 1 else {}
        return weight if self.power is None else {**weight, "power": self.power}

    @property
    def ridges(self) -> bool:
        return self.components > 1

    @property
    def pitfalls(self) -> Pitfalls:
        return Pitfalls(plateaus=self.components > 1)

    def steps(self, params: Tensors, exposure: Tensor) -> list[InverseGaussianStep]:
        def own(name: str, k: int) -> Tensor:
            return params[name][k] if self.shapes[name] else params[name]

        return [
            InverseGaussianStep(own("drift", k) * exposure, own("precision", k) * pt.sqr(exposure))
            for k in range(self.components)
        ]

    def exact_terms(self, params: Tensors, rise: Tensor, exposure: Tensor, mask: Tensor) -> Tensor:
        total_rise, total_exposure = (rise * mask).sum(axis=-1), exposure.sum(axis=-1)
        scatter = pt.sqr((total_exposure / total_rise)[:, None] * rise * mask - exposure) / rise
        totals = Totals(mask.sum(axis=-1), total_rise, total_exposure, scatter.sum(axis=-1))
        base = pt.log(exposure + (1 - mask)) - mask * (1.5 * pt.log(rise) + LOG_ROOT_TWO_PI)
        return base.sum(axis=-1) + self.given(params, totals)[0]

    def given(self, params: Tensors, totals: Totals) -> tuple[Tensor, dict[str, Tensor]]:
        """What the parameters add to each path's log density, and what that path makes of them.

        The family is conjugate: a unit's future steps follow it with these parameters changed.
        """

        def own(name: str) -> Tensor:  # components run down: NumPy is slow along a short last axis
            return params[name][:, None] if self.shapes[name] else params[name]

        precision, misfit = own("precision"), totals.misfit(1 / own("drift"))
        terms = (totals.steps * pt.log(precision) - precision * misfit) / 2
        if self.components == 1:
            return terms, {}
        terms += pt.log(own("weight"))
        total = log_sum_exp(terms, axis=0)
        return total, {"weight": pt.exp(terms - total).T}

    def over(self, params: Tensors, distance: Tensor) -> Distribution:
        process = 1 / params["drift"], params["precision"]
        if self.components == 1:
            return InverseGaussianPassage(distance, *process)
        each = InverseGaussianPassage(distance[..., None], *process)
        return Mixture(pt.log(params["weight"]), each)

    def draw_effects(self, params: Arrays, shape: tuple[int, int], rng: Rng) -> tuple[Array, Array]:
        """Each unit's 1/μ and λ, as (batch, unit)."""
        label = np.zeros(shape, dtype=int)
        if self.components > 1:
            edges = np.cumsum(params["weight"], axis=1)[:, None, :-1]
            label = (rng.random((*shape, 1)) > edges).sum(axis=-1)

        def own(x: Array) -> Array:
            each = np.broadcast_to(x.reshape(len(x), -1), (shape[0], self.components))
            return np.take_along_axis(each, label, axis=1)

        return 1 / own(params["drift"]), own(params["precision"])


@dataclass(frozen=True)
class NormalGammaGraph(InverseGaussianGraph):
    """λ ~ Gamma(shape b, rate r), and 1/μ | λ ~ N(δ₀, σ_δ²/λ) (Peng 2015)."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("inverse_drift", POSITIVE),
            Parameter("inverse_drift_spread", SPREAD),
            Parameter("precision_shape", POSITIVE),
            Parameter("precision_rate", POSITIVE),
            *self.clock_parameters,
        )

    @property
    def fixed(self) -> Mapping[str, float]:
        return {} if self.power is None else {"power": self.power}

    ridges = True  # units of one precision send b and r to infinity together

    def given(self, params: Tensors, totals: Totals) -> tuple[Tensor, dict[str, Tensor]]:
        centre, spread, shape, rate = (params[p.name] for p in self.parameters[:4])
        widening = 1 + pt.sqr(spread) * totals.rise
        offset = pt.sqr(centre * totals.rise - totals.exposure) / totals.rise
        half_misfit, half_steps = (totals.scatter + offset / widening) / 2, totals.steps / 2
        terms = (
            log_gamma_ratio(shape, half_steps)
            - half_steps * pt.log(rate)
            - (shape + half_steps) * pt.log1p(half_misfit / rate)
            - pt.log(widening) / 2
        )
        return terms, {
            "inverse_drift": (centre + pt.sqr(spread) * totals.exposure) / widening,
            "inverse_drift_spread": spread / pt.sqrt(widening),
            "precision_shape": shape + half_steps,
            "precision_rate": rate + half_misfit,
        }

    def over(self, params: Tensors, distance: Tensor) -> Distribution:
        return normal_gamma_passage(distance, *(params[p.name] for p in self.parameters[:4]))

    def draw_effects(self, params: Arrays, shape: tuple[int, int], rng: Rng) -> tuple[Array, Array]:
        centre, spread, b, r = (params[p.name][:, None] for p in self.parameters[:4])
        precision = rng.gamma(b, 1 / r, shape)
        return rng.normal(centre, spread / np.sqrt(precision)), precision


def updated(
    graph: InverseGaussianGraph, params: Arrays, totals: Totals
) -> tuple[Array, dict[str, Array]]:
    """`graph.given` for a batch, with totals and results as (batch, path)."""
    graph = graph.plain
    changed = [name for name in graph.shapes if name not in ("drift", "precision")]

    def build(variables: Tensors, _: Tensors) -> list[Tensor]:
        terms, own = graph.given(variables, Totals(*(variables[n] for n in Totals._fields)))
        return [terms, *(own[name] for name in changed)]

    shapes = {**graph.shapes, **dict.fromkeys(Totals._fields, (None,))}
    function = Batched(("given", graph), build, shapes, Inputs())
    columns = dict(zip(Totals._fields, np.broadcast_arrays(*totals), strict=True))
    terms, *own = function({**params, **columns})
    return terms, dict(zip(changed, own, strict=True))
