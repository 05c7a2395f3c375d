"""The default prior of the two spreads, when the rates are lognormal."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, forwarded
from relbayes.priors.blocks import PriorBlock


@dataclass(frozen=True)
class Spreads(PriorBlock):
    """(sigma, rate_sigma) in polar coordinates.

    The field pins their total far better than the lab splits it, so the posterior is an arc.
    A sampler follows that badly unless the total is one of its coordinates.
    """

    typical: float

    covers = "sigma", "rate_sigma"

    form = forwarded("__class__")

    @property
    def numbers(self) -> Arrays:
        return {"mu": np.asarray(np.log(self.typical))}

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        total = pm.LogNormal("total_sigma", numbers["mu"], 1.5)
        angle = pm.Uniform("rate_angle", 0.0, np.pi / 2)
        return {"sigma": total * pt.cos(angle), "rate_sigma": total * pt.sin(angle)}

    def start(self, values: Arrays) -> dict[str, Array]:
        sides = values["rate_sigma"], values["sigma"]
        return {"total_sigma": np.hypot(*sides), "rate_angle": np.arctan2(*sides)}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        total = rng.lognormal(np.log(self.typical), 1.5, size)
        angle = rng.uniform(0, np.pi / 2, size)
        return {"sigma": total * np.cos(angle), "rate_sigma": total * np.sin(angle)}

    def describe(self) -> list[str]:
        return [
            f"√(sigma² + rate_sigma²) ~ LogNormal(mu={np.log(self.typical):.6g}, sigma=1.5)",
            "atan(rate_sigma / sigma) ~ Uniform(0, π/2)",
        ]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "polar-spreads", "typical": self.typical}
