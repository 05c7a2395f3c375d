"""The Gompertz family."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from relbayes._types import Array, Tensors, Values
from relbayes.distributions.gompertz import Gompertz
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.families.base import NO_WAY, Extended, Extrapolation, FamilyStart, Spans
from relbayes.families.family import Family
from relbayes.families.mu_sigma import MuSigmaStart
from relbayes.priors.blocks import PriorBlock
from relbayes.priors.prior import Prior
from relbayes.priors.time_scale import Ageing


class GompertzFamily(Family):
    name, proper_life = "gompertz", False
    parameters: ClassVar[Mapping[str, str]] = {"rate": "positive", "growth": "real"}
    special_cases: ClassVar[Mapping[str, bool]] = {"exponential": True}

    def member(self, log_scale: Array, spread: Array) -> dict[str, Array]:
        """With a rising hazard, whose integral reaches 1 at the time scale."""
        growth = np.exp(-log_scale) / spread
        return {"rate": growth / np.expm1(1 / spread), "growth": growth}

    def life(self, params: Tensors, inputs: Tensors) -> Gompertz:
        return Gompertz(params["rate"], params["growth"])

    def start(self, spans: Spans) -> FamilyStart:
        return _Start(MuSigmaStart(LOCATION_SCALE["weibull"], spans))


@dataclass(frozen=True, eq=False)
class _Start(Extended, FamilyStart):
    """From the exponential, since the likelihood is concave in log rate and growth."""

    inner: MuSigmaStart
    way: Extrapolation = NO_WAY

    @cached_property
    def _age(self) -> float:
        """A typical age in use."""
        return float(np.exp(self.inner.share_failed.reference - self.way.log_factor))

    @property
    def _width(self) -> float:
        """Of growth × age, which is about 1/sigma where that is large."""
        return max(10.0, 5 / self.inner.typical_sigma)

    @property
    def values(self) -> list[Values]:
        spans = self.inner.spans
        exposure = spans.count @ np.maximum(spans.age - spans.entry, 0) or 1.0
        rate = max(float(spans.count @ spans.failed), 0.5) / exposure
        return [{"rate": rate * np.exp(self.way.log_factor), "growth": 0.0}]

    @property
    def scales(self) -> Values:
        return {"growth": self._width / 10 / self._age}

    @property
    def priors(self) -> dict[str, Prior]:
        rate, sd = self.values[0]["rate"], np.hypot(self._width, self.way.sd)
        return {
            "rate": Prior("LogNormal", mu=np.log(rate), sigma=sd),
            "growth": Prior("Normal", mu=0, sigma=self.way.lever * self._width / self._age),
        }

    @property
    def preferred_priors(self) -> list[PriorBlock]:
        if self.way.laws is None and self.way != NO_WAY:
            return []
        test = self.way.to_rows(self.inner.weights)
        level = replace(self.inner.share_failed, name="log_life", sigma=1.0, typical=1.0)
        return [Ageing("", self._width, replace(level, **vars(test)))]

    def extrapolated(self, way: Extrapolation) -> FamilyStart:
        return replace(self, way=way)
