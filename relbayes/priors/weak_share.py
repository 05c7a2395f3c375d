"""The prior of the share of units that can fail, in coordinates that the data fix."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, within
from relbayes.graphs.graph import Graph
from relbayes.priors.blocks import SinglePrior
from relbayes.priors.in_test import InTest


class ShiftedLogit(Transform):
    """logit p, plus a shift that is the first of the variable's three numbers."""

    name = "shifted_logit"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(value) - pt.log1p(-value) + inputs[-3]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.sigmoid(value - inputs[-3])

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return -pt.softplus(value - inputs[-3]) - pt.softplus(inputs[-3] - value)


@dataclass(frozen=True, eq=False)
class WeakShare(SinglePrior):
    """A beta prior on p, sampled as logit p + log G(`end`), where G is the `weak` units' cdf.

    While p is small that is log F(end), which the data fix even where they cannot fix p.
    """

    weak: Graph = field(kw_only=True)
    end: float = field(kw_only=True)
    test: InTest = field(kw_only=True)
    prefix: str = field(default="", kw_only=True)

    conditional = True

    @property
    def form(self) -> Hashable:
        return super().form, self.weak

    @property
    def numbers(self) -> Arrays:
        return {**super().numbers, **self.test.numbers, "end": np.asarray(self.end)}

    def prefixed(self, prefix: str) -> Self:
        own = super().prefixed(prefix)
        return replace(own, test=self.test.prefixed(prefix), prefix=prefix + self.prefix)

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        end = numbers["end"] * pt.exp(-self.test.log_ratio(known, numbers))
        value = pm.CustomDist(
            self.name,
            self.weak.life(within(self.prefix, known), {}).log_cdf(end),
            numbers["alpha"],
            numbers["beta"],
            logp=lambda x, _, alpha, beta: pm.logp(pm.Beta.dist(alpha, beta), x),
            random=_draws,
            support_point=lambda x, size, _, alpha, beta: pt.full_like(x, alpha / (alpha + beta)),
            default_transform=ShiftedLogit(),
        )
        return {self.name: value}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return {self.name: rng.beta(self.numbers["alpha"], self.numbers["beta"], size)}


def _draws(_: Array, alpha: Array, beta: Array, rng: Rng, size: tuple[int, ...]) -> Array:
    return rng.beta(alpha, beta, size)
