"""The default prior of the two spreads, when the rates are lognormal."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, prefixed
from relbayes.priors.blocks import PriorBlock


@dataclass(frozen=True)
class Spreads(PriorBlock):
    """(sigma, rate_sigma) in polar coordinates.

    The field pins their total far better than the lab splits it, so the posterior is an arc.
    A sampler follows that badly unless the total is one of its coordinates.
    """

    typical: float
    prefix: str = ""

    @property
    def covers(self) -> tuple[str, ...]:
        return f"{self.prefix}sigma", f"{self.prefix}rate_sigma"

    @property
    def form(self) -> Hashable:
        return type(self), self.prefix

    def prefixed(self, prefix: str) -> Self:
        return replace(self, prefix=prefix + self.prefix)

    @property
    def numbers(self) -> Arrays:
        return {"mu": np.asarray(np.log(self.typical))}

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        total = pm.LogNormal(f"{self.prefix}total_sigma", numbers["mu"], 1.5)
        angle = pm.Uniform(f"{self.prefix}rate_angle", 0.0, np.pi / 2)
        return dict(zip(self.covers, (total * pt.cos(angle), total * pt.sin(angle)), strict=True))

    def start(self, values: Arrays) -> dict[str, Array]:
        sides = [values[name] for name in reversed(self.covers)]
        return prefixed(
            self.prefix, {"total_sigma": np.hypot(*sides), "rate_angle": np.arctan2(*sides)}
        )

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        total = rng.lognormal(np.log(self.typical), 1.5, size)
        angle = rng.uniform(0, np.pi / 2, size)
        return dict(zip(self.covers, (total * np.cos(angle), total * np.sin(angle)), strict=True))

    def describe(self) -> list[str]:
        sigma, rate_sigma = self.covers
        return [
            f"√({sigma}² + {rate_sigma}²) ~ LogNormal(mu={np.log(self.typical):.6g}, sigma=1.5)",
            f"atan({rate_sigma} / {sigma}) ~ Uniform(0, π/2)",
        ]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "polar-spreads", **asdict(self)}
