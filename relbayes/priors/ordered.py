"""The prior of a mixture's components, which are told apart by their order."""

import math
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.transforms import Ordered

from relbayes._types import Array, Rng, Tensor, Tensors
from relbayes.priors.blocks import SinglePrior


@dataclass(frozen=True)
class OrderedPrior(SinglePrior):
    """K independent draws from one positive prior, sorted: the density is K! Π p(x_k)."""

    def __post_init__(self) -> None:
        if self.prior.truncated:
            raise ValueError(
                f"The prior of {self.name}, whose draws are sorted, cannot be truncated."
            )
        if any(x.ndim for x in self.numbers.values()):
            raise ValueError(
                f"The prior of {self.name} takes single numbers, not lists: every component is "
                "drawn from it, and the draws are then sorted."
            )

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        (count,) = self.parameter.shape

        def one(*values: Tensor, shape: tuple[int, ...] = ()) -> Tensor:
            arguments = dict(zip(numbers, values, strict=True))
            return getattr(pm, self.prior.distribution).dist(**arguments, shape=shape)

        def draw(*values_and_size: Tensor) -> Tensor:
            return pt.sort(one(*values_and_size[:-1], shape=(count,)))

        def log_density(x: Tensor, *values: Tensor) -> Tensor:
            total = pm.logp(one(*values), x).sum(axis=-1) + np.float64(math.lgamma(count + 1))
            return pt.switch(pt.all(x[..., 1:] >= x[..., :-1], axis=-1), total, -np.inf)

        def middle(variable: Tensor, size: Tensor, *values: Tensor) -> Tensor:
            return support_point(one(*values)) * np.linspace(0.99, 1.01, count)

        value = pm.CustomDist(
            self.name,
            *numbers.values(),
            dist=draw,
            logp=log_density,
            support_point=middle,
            signature=",".join(["()"] * len(numbers)) + "->(k)",
            default_transform=Ordered(positive=True),
            dims=self.parameter.dim,
        )
        return {self.name: value}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return {name: np.sort(x) for name, x in super().draw(size, rng).items()}

    def describe(self) -> list[str]:
        return [f"{self.name} ~ {self.prior}, sorted"]
