"""The default prior that fits saved in format 1 had, where few units had failed."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.distributions.location_scale import LocationScaleFamily
from relbayes.priors.blocks import PriorBlock


@dataclass(frozen=True)
class HeavyCensoring(PriorBlock):
    """Independent priors on sigma, and on z = (g(reference) − mu)/sigma."""

    family: LocationScaleFamily
    reference: float  # on the scale of mu
    typical_sigma: float

    @property
    def covers(self) -> tuple[str, ...]:
        return ("mu",) if self.family.sigma else ("mu", "sigma")

    @property
    def form(self) -> Hashable:
        return type(self), self.family

    @property
    def numbers(self) -> Arrays:
        return {"at": np.asarray(self.reference), "mu": np.asarray(np.log(self.typical_sigma))}

    @property
    def _normal(self) -> bool:
        return self.family.standard_name == "normal"

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        name = "z_reference"
        z = pm.Normal(name, 0.0, np.sqrt(2)) if self._normal else pm.Logistic(name, 0.0, 2.0)
        sigma = self.family.sigma or pm.LogNormal("sigma", numbers["mu"], 1.5)
        return self._covered(numbers["at"] - sigma * z, sigma)

    def start(self, values: Arrays) -> dict[str, Array]:
        z = (self.reference - values["mu"]) / (self.family.sigma or values["sigma"])
        return {"z_reference": z, **{name: values[name] for name in self.covers[1:]}}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        z = rng.normal(0, np.sqrt(2), size) if self._normal else rng.logistic(0, 2, size)
        sigma = self.family.sigma or rng.lognormal(np.log(self.typical_sigma), 1.5, size)
        return self._covered(self.reference - sigma * z, sigma)

    def describe(self) -> list[str]:
        at = f"log {np.exp(self.reference):.6g}" if self.family.log else f"{self.reference:.6g}"
        z = "Normal(mu=0, sigma=√2)" if self._normal else "Logistic(mu=0, s=2)"
        sigma = f"sigma ~ LogNormal(mu={np.log(self.typical_sigma):.6g}, sigma=1.5)"
        return [f"({at} − mu) / sigma ~ {z}", sigma][: len(self.covers)]

    def _covered(self, mu: Tensor, sigma: Tensor) -> dict[str, Tensor]:
        return dict(zip(self.covers, (mu, sigma), strict=False))

    def to_config(self) -> dict[str, Any]:
        return {"kind": "heavy-censoring", "reference": self.reference, "sigma": self.typical_sigma}
