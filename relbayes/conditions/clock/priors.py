"""The priors of a rate, or of a spread of rates, in a test under stress."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import Transform

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, forwarded, prefixed, within
from relbayes.conditions.clock.middle import Middle
from relbayes.priors.blocks import ConditionalBlock, SinglePrior
from relbayes.priors.near_zero import NearZeroPrior

AT_MIDDLE = "_at_middle"  # ends the name of the sampler's own variable
# The distributions on the whole line, which PyMC samples without a transform.
UNBOUNDED = ("Normal", "StudentT", "Cauchy", "Laplace", "Logistic", "Gumbel", "SkewNormal")


@dataclass(frozen=True, eq=False)
class _RatePrior(ConditionalBlock):
    """An `inner` prior, for a parameter that grows as the power `order` of the rate."""

    inner: SinglePrior
    middle: Middle
    order: float

    proper = forwarded("inner.proper")

    @property
    def form(self) -> Hashable:
        return type(self), self.inner.form, self.middle.laws, self.middle.power, self.order

    @property
    def numbers(self) -> Arrays:
        return {**prefixed("own ", self.inner.numbers), **prefixed("middle ", self.middle.numbers)}

    def _symbols(self, known: Tensors, numbers: Tensors) -> tuple[dict[str, Tensor], Tensor]:
        """The inner prior's numbers, and the factor from the middle to use."""
        factor = self.middle.to_use(self.order, known, within("middle ", numbers), pt)
        return within("own ", numbers), factor


class AtMiddle(_RatePrior):
    """A default: `inner` is the prior of the parameter's value at the middle of the test."""

    @property
    def name(self) -> str:
        return self.inner.name.removesuffix(AT_MIDDLE)

    @property
    def covers(self) -> tuple[str, ...]:
        return (self.name,)

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        own, factor = self._symbols(known, numbers)
        return {self.name: self.inner.declare(own)[self.inner.name] * factor}

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        return {self.name: self.inner.draw(size, rng)[self.inner.name] * self._to_use(known)}

    def start(self, values: Arrays) -> dict[str, Array]:
        return self.inner.start({self.inner.name: values[self.name] / self._to_use(values)})

    def describe(self) -> list[str]:
        lines = (x.replace(AT_MIDDLE, "", 1) for x in self.inner.describe())
        return [f"{line}, in the middle of the test" for line in lines]

    def to_config(self) -> dict[str, Any]:
        middle = {name: x.tolist() for name, x in self.middle.numbers.items()}
        return {**self.inner.to_config(), "kind": "at-middle", "name": self.name, "middle": middle}

    def _to_use(self, known: Arrays) -> Array:
        factor = np.asarray(self.middle.to_use(self.order, known))
        return factor[..., None] if self.inner.parameter.size else factor


@dataclass(frozen=True, eq=False)
class InUse(_RatePrior):
    """A user's: `inner` is the prior in use, and only the sampler's scale is that of the middle.

    A positive parameter needs none of this, since on the log scale its ridge is straight.
    """

    unit: float = 1.0  # a sizeable change at the middle

    covers = forwarded("inner.covers")
    describe = forwarded("inner.describe")
    to_config = forwarded("inner.to_config")
    start = forwarded("inner.start")

    @property
    def numbers(self) -> Arrays:
        return {**super().numbers, "unit": np.asarray(self.unit)}

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        own, factor = self._symbols(known, numbers)
        if isinstance(self.inner, NearZeroPrior):
            return self.inner.declare({**own, "knee": own["knee"] * factor})
        prior, name = self.inner.prior, self.inner.name

        def one(*values: Tensor, **options: Any) -> Tensor:
            return prior.variable(dict(zip(own, values, strict=True)), **options)

        value = pm.CustomDist(
            name,
            factor * numbers["unit"],
            *own.values(),
            dist=lambda unit, *rest: one(*rest[:-1], size=rest[-1]),
            logp=lambda x, unit, *values: pm.logp(one(*values), x),
            support_point=lambda x, size, unit, *values: support_point(one(*values)),
            default_transform=Rescaled(),
        )
        return {name: value}

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        return self.inner.draw(size, rng)


class Rescaled(Transform):
    """x = unit × u, where the unit is the variable's first number."""

    name = "rescaled"

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value / _unit(inputs)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value * _unit(inputs)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(_unit(inputs)) + pt.zeros_like(value)


def _unit(inputs: tuple[Tensor, ...]) -> Tensor:
    return next(x for x in inputs if getattr(x, "dtype", None) == "float64")
