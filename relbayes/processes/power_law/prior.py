"""The default prior of the scale, which is a prior on the mean count at a reference age."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.priors.blocks import PriorBlock

_COUNT = "reference_count"


@dataclass(frozen=True)
class ReferenceCount(PriorBlock):
    """M(age) ~ LogNormal(log median, sigma), and so scale = age × M(age)^(−1/shape).

    The sampler moves in that count, which the data tell apart from the shape. With few events they
    do not tell the scale apart from it.
    """

    age: float
    median: float
    sigma: float

    conditional = True

    @property
    def covers(self) -> tuple[str, ...]:
        return ("scale",)

    @property
    def form(self) -> Hashable:
        return type(self)

    @property
    def numbers(self) -> Arrays:
        return {name: np.asarray(x, dtype=float) for name, x in asdict(self).items()}

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        count = pm.LogNormal(_COUNT, pt.log(numbers["median"]), numbers["sigma"])
        return {"scale": numbers["age"] * pt.exp(-pt.log(count) / known["shape"])}

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        log_count = rng.normal(np.log(self.median), self.sigma, size)
        return {"scale": self.age * np.exp(-log_count / known["shape"])}

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        raise TypeError("The prior of the scale is conditional on the shape.")

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        raise TypeError("The prior of the scale is conditional on the shape.")

    def start(self, values: Arrays) -> dict[str, Array]:
        return {_COUNT: (self.age / values["scale"]) ** values["shape"]}

    def describe(self) -> list[str]:
        count = f"LogNormal(mu=log {self.median:.3g}, sigma={self.sigma:g})"
        return [f"scale ~ such that the mean count by age {self.age:.6g} is {count}"]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "reference-count", **asdict(self)}
