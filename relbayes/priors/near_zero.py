"""The prior of a spread that the data may not tell from zero."""

from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import Transform

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.priors.blocks import SinglePrior

# The distributions on the positive numbers whose density is highest at zero.
PEAKED_AT_ZERO = ("HalfNormal", "HalfStudentT", "HalfCauchy", "Exponential")


class Softplus(Transform):
    """x = knee × log(1 + exp(u)): a log scale below the knee, and a linear one above."""

    name = "softplus"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / _knee(inputs) + pt.log1mexp(-value / _knee(inputs))

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return _knee(inputs) * pt.softplus(value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(_knee(inputs)) - pt.softplus(-value)


def _knee(inputs: tuple[Tensor, ...]) -> Tensor:
    """A transform sees only its variable's inputs, so the knee goes in as the first number."""
    return next(x for x in inputs if getattr(x.type, "dtype", None) == "float64")


@dataclass(frozen=True)
class NearZeroPrior(SinglePrior):
    """The same prior, sampled on the softplus scale.

    On the log scale such a posterior is a long tail that ends in a wall, where NUTS mixes slowly.
    The knee, which is about the least spread that the data can detect, changes only that.
    """

    knee: float = 1.0

    @property
    def numbers(self) -> Arrays:
        return {**self._plain.numbers, "knee": np.asarray(self.knee)}

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        value = pm.CustomDist(
            self.name,
            numbers["knee"],
            *(numbers[name] for name in self.prior.parameters),
            dist=lambda knee, *rest: self._one(*rest[:-1], size=rest[-1]),
            logp=lambda x, knee, *values: pm.logp(self._one(*values), x),
            support_point=lambda x, size, knee, *values: support_point(self._one(*values)),
            default_transform=Softplus(),
        )
        return {self.name: value}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return self._plain.draw(size, rng)

    @property
    def _plain(self) -> SinglePrior:
        return SinglePrior(self.prior, self.parameter)

    def _one(self, *values: Tensor, size: Tensor = None) -> Tensor:
        arguments = dict(zip(self.prior.parameters, values, strict=True))
        return getattr(pm, self.prior.distribution).dist(**arguments, size=size)
