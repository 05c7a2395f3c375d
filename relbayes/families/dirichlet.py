"""The Dirichlet process's Bernstein smoothing: a base family, reshaped by weights."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from relbayes._types import Array, Arrays, Tensors, Values, forwarded
from relbayes.distributions.base import Distribution
from relbayes.distributions.bernstein import Bernstein
from relbayes.families.base import BaseFamily, Extrapolation, FamilyStart, Spans
from relbayes.families.graph import LifeGraph
from relbayes.families.mu_sigma import MuSigmaFamily, family_named
from relbayes.graphs.graph_lives import GraphLives
from relbayes.graphs.parameters import SIMPLEX, Parameter
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.sparse_dirichlet import SparseDirichlet
from relbayes.study import Lazy, StartingValues


@dataclass(frozen=True)
class Stated(Lazy):
    """One member of a log family."""

    family: MuSigmaFamily
    mu: float
    sigma: float

    @classmethod
    def read(cls, name: str, given: Any) -> Self:
        if not isinstance(given, Mapping) or "family" not in given:
            raise ValueError(
                f'A stated {name} looks like {{"family": "lognormal", "mu": 7.5, "sigma": 0.1}} or '
                f'{{"family": "weibull", "scale": 1800, "shape": 20}}; got {given!r}.'
            )
        family = family_named(given["family"], log_only=True)
        try:
            values = LifeGraph(family).checked(
                {key: x for key, x in given.items() if key != "family"}
            )
        except ValueError as error:
            raise ValueError(f"The {name} is not fully stated: {error}") from None
        return cls(family, float(values["mu"][0]), family.form.sigma or float(values["sigma"][0]))

    @property
    def params(self) -> dict[str, Array]:
        values = {"mu": self.mu, "sigma": self.sigma}
        return {name: np.array([values[name]]) for name in LifeGraph(self.family).shapes}

    @cached_property
    def lives(self) -> GraphLives:
        return GraphLives(LifeGraph(self.family), self.params, {}, 1.0)

    def log_survival(self, t: Array) -> Array:
        return self.lives.log_survival(t.reshape(1, -1)).reshape(t.shape)

    def time_at(self, log_survival: Array) -> Array:
        return self.lives.time_at(log_survival.reshape(1, -1)).reshape(log_survival.shape)

    def __str__(self) -> str:
        return f"{self.family.name}(mu={self.mu:.6g}, sigma={self.sigma:.6g})"


@dataclass(frozen=True)
class DirichletFamily(BaseFamily):
    """F(t) = Σ w_k BetaCDF(G(t); k, K − k + 1), where G is the `base` and K the `resolution`."""

    base: MuSigmaFamily
    resolution: int = 20
    concentration: float = field(default=5.0, compare=False)

    name = "Dirichlet"

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return (
            *self.base.free_parameters,
            Parameter("weights", SIMPLEX, self.resolution, "component"),
        )

    aliases = forwarded("base.aliases")
    fixed = forwarded("base.fixed")
    location_scale = forwarded("base.form")
    ridges, pitfalls = True, Pitfalls(trade_offs=True)

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        return Bernstein(self.base.life(params, inputs), params["weights"], self.resolution)

    def start(self, spans: Spans) -> FamilyStart:
        return _EqualWeights(self, self.base.start(spans))


@dataclass(frozen=True)
class StatedBaseFamily(DirichletFamily):
    """The same, with the base's mu and sigma known."""

    stated: Stated = field(compare=False, kw_only=True)

    @property
    def free_parameters(self) -> tuple[Parameter, ...]:
        return super().free_parameters[-1:]

    aliases = ()

    @property
    def fixed(self) -> Mapping[str, float]:
        return {}

    @property
    def constants(self) -> Arrays:
        return {"mu": np.asarray(self.stated.mu), "sigma": np.asarray(self.stated.sigma)}

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        return super().life({**params, "mu": inputs["mu"], "sigma": inputs["sigma"]}, inputs)


@dataclass(frozen=True)
class _EqualWeights(FamilyStart):
    family: DirichletFamily
    base: Any

    scatter = forwarded("base.scatter")

    @property
    def values(self) -> list[Values]:
        size = self.family.resolution
        return [{**x, "weights": np.full(size, 1 / size)} for x in self.base.values]

    scales = forwarded("base.scales")
    preferred_priors = forwarded("base.preferred_priors")

    @property
    def priors(self) -> Mapping[str, Prior | PriorBlock]:
        prior = Prior("Dirichlet", a=self.family.concentration / self.family.resolution)
        return {
            **self.base.priors,
            "weights": SparseDirichlet(prior, self.family.free_parameters[-1]),
        }

    @property
    def why_no_maximum(self) -> str | None:
        return None if self.family.constants else self.base.why_no_maximum

    def extrapolated(self, way: Extrapolation) -> StartingValues:
        return replace(self, base=self.base.extrapolated(way))
