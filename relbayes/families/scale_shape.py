"""The gamma, Birnbaum–Saunders and inverse Gaussian families: a time scale, and one shape."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from relbayes._types import Array, Tensors, Values
from relbayes.distributions.base import Distribution
from relbayes.distributions.fatigue import BirnbaumSaunders, InverseGaussianLife
from relbayes.distributions.gamma import Gamma
from relbayes.distributions.location_scale import LOCATION_SCALE, LocationScaleFamily
from relbayes.families.base import Extended, Extrapolation, FamilyStart, Spans
from relbayes.families.family import Family
from relbayes.families.mu_sigma import MuSigmaStart
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.time_scale import Powers, ScaleAndSpread, from_powers


class ScaleShapeFamily(Family):
    """Its parameters are `powers` of a time scale and of a spread, which is about that of log T.

    So it borrows starting values and default priors from the log family that it is `like`.
    """

    powers: ClassVar[Powers]
    like: ClassVar[str]
    distribution: ClassVar[Any]

    proper_life = True

    @property
    def parameters(self) -> Mapping[str, str]:  # type: ignore[override]
        return {name: "time" if a else "positive" for name, (a, _) in self.powers.items()}

    @property
    def paper(self) -> LocationScaleFamily:
        return LOCATION_SCALE[self.like]

    def member(self, log_scale: Array, spread: Array) -> dict[str, Array]:
        return from_powers(self.powers, log_scale, spread)

    def life(self, params: Tensors, inputs: Tensors) -> Distribution:
        return self.distribution(*(params[name] for name in self.powers))

    def start(self, spans: Spans) -> FamilyStart:
        return _Start(MuSigmaStart(self.paper, spans), self.powers)


class GammaFamily(ScaleShapeFamily):
    name, like, distribution = "gamma", "weibull", Gamma
    powers: ClassVar[Powers] = {"shape": (0, -2), "scale": (1, 2)}
    special_cases: ClassVar[Mapping[str, bool]] = {"exponential": True}


class BirnbaumSaundersFamily(ScaleShapeFamily):
    name, like, distribution = "birnbaum-saunders", "lognormal", BirnbaumSaunders
    powers: ClassVar[Powers] = {"scale": (1, 0), "shape": (0, 1)}
    pitfalls = Pitfalls(runaway=("scale",))


class InverseGaussianFamily(ScaleShapeFamily):
    name, like, distribution = "inverse-gaussian", "lognormal", InverseGaussianLife
    powers: ClassVar[Powers] = {"mean": (1, 0), "shape": (1, -2)}
    pitfalls = Pitfalls(runaway=("mean",))


@dataclass(frozen=True, eq=False)
class _Start(Extended, FamilyStart):
    inner: Any
    powers: Powers

    @property
    def values(self) -> list[Values]:
        return [{**x, **from_powers(self.powers, x["mu"], x["sigma"])} for x in self.inner.values]

    @property
    def priors(self) -> dict[str, Prior]:
        mu, sigma = (self.inner.priors[name].parameters for name in ("mu", "sigma"))
        return {
            name: Prior(
                "LogNormal",
                mu=a * mu["mu"] + b * sigma["mu"],
                sigma=np.hypot(a * mu["sigma"], b * sigma["sigma"]),
            )
            for name, (a, b) in self.powers.items()
        }

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        spread, *levels = self.inner.preferred_priors
        numbers = spread.prior.parameters["mu"], spread.prior.parameters["sigma"]
        return [
            ScaleAndSpread(self.powers, *numbers, replace(x, name="log_life", sigma="spread"))
            for x in levels
        ]

    def extrapolated(self, way: Extrapolation) -> FamilyStart:
        return replace(self, inner=self.inner.extrapolated(way))
