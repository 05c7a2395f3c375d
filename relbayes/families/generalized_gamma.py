"""The generalised gamma family, which includes the Weibull, lognormal, Fréchet and gamma."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from relbayes._types import Tensors, Values
from relbayes.distributions.gamma import GeneralizedGamma
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.families.base import Extended, Extrapolation, FamilyStart, Spans
from relbayes.families.family import Family
from relbayes.families.mu_sigma import MuSigmaStart
from relbayes.graphs.pitfalls import Pitfalls
from relbayes.priors.prior import Prior


class GeneralizedGammaFamily(Family):
    name, proper_life, pitfalls = "generalized-gamma", True, Pitfalls(runaway=("q",))
    parameters: ClassVar[Mapping[str, str]] = {"mu": "real", "sigma": "positive", "q": "real"}
    special_cases: ClassVar[Mapping[str, bool]] = dict.fromkeys(
        ("weibull", "lognormal", "frechet", "gamma", "exponential", "rayleigh"), True
    )

    def life(self, params: Tensors, inputs: Tensors) -> GeneralizedGamma:
        return GeneralizedGamma(params["mu"], params["sigma"], params["q"])

    def start(self, spans: Spans) -> FamilyStart:
        return _Start(MuSigmaStart(LOCATION_SCALE["weibull"], spans))


@dataclass(frozen=True, eq=False)
class _Start(Extended, FamilyStart):
    inner: Any

    @property
    def values(self) -> list[Values]:
        return [{**x, "q": 0.3} for x in self.inner.values]

    @property
    def scales(self) -> Values:
        return {**self.inner.scales, "q": 1.0}

    @property
    def priors(self) -> dict[str, Prior]:
        return {**self.inner.priors, "q": Prior("Normal", mu=0, sigma=1.5)}

    def extrapolated(self, way: Extrapolation) -> FamilyStart:
        return _Start(self.inner.extrapolated(way))
