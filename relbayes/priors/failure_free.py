"""Priors of a threshold, which the first failure bounds."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import IntervalTransform

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, Values, prefixed, within
from relbayes.priors.blocks import ConditionalBlock, SinglePrior
from relbayes.priors.in_test import InTest

_SHARE = "threshold_share"


@dataclass(frozen=True)
class BelowFirstFailure(ConditionalBlock):
    """Uniform up to the earliest of some failures, once the laws have carried each to use.

    Each of the `failures` has its time in its `log_factor`, so that it is at time 1 in its test.
    """

    failures: Sequence[InTest]

    covers = ("threshold",)

    @classmethod
    def from_config(cls, config: Values) -> Self:
        return cls([InTest(**x) for x in config["failures"]])

    @property
    def form(self) -> Hashable:
        return type(self), *self.numbers

    @property
    def numbers(self) -> Arrays:
        each = (prefixed(f"{i} ", x.numbers) for i, x in enumerate(self.failures))
        return {name: x for numbers in each for name, x in numbers.items()}

    def _bound(self, known: Any, numbers: Any, module: Any) -> Any:
        logs = (x.log_ratio(known, within(f"{i} ", numbers)) for i, x in enumerate(self.failures))
        return module.exp(-functools.reduce(module.maximum, logs))

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        return {"threshold": pm.Uniform(_SHARE, 0.0, 1.0) * self._bound(known, numbers, pt)}

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        return {"threshold": rng.random(size) * self._bound(known, self.numbers, np)}

    def start(self, values: Arrays) -> dict[str, Array]:
        return {_SHARE: np.asarray(values["threshold"] / self._bound(values, self.numbers, np))}

    def describe(self) -> list[str]:
        return ["threshold ~ Uniform(0, the first failure, once the laws carry it to use)"]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "below-first-failure", **asdict(self)}


@dataclass(frozen=True)
class SampledBelow(SinglePrior):
    """The same prior, sampled only below the `bound`, beyond which the likelihood is 0."""

    bound: float = field(kw_only=True)

    @property
    def ends(self) -> tuple[float, float]:
        return max(self.prior.parameters.get("lower", 0.0), 0.0), self.bound

    @property
    def numbers(self) -> Arrays:
        return {
            **super().numbers,
            **dict(zip(("from", "to"), map(np.asarray, self.ends), strict=True)),
        }

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        def one(values: Sequence[Tensor], **options: Any) -> Tensor:
            return self.prior.variable(
                dict(zip(self.prior.parameters, values, strict=False)), **options
            )

        def ends(*inputs: Tensor) -> Any:
            return [x for x in inputs if getattr(x.type, "dtype", None) == "float64"][:2]

        value = pm.CustomDist(
            self.name,
            *(numbers[name] for name in ("from", "to", *self.prior.parameters)),
            dist=lambda _, __, *rest: one(rest, size=rest[-1]),
            logp=lambda x, _, __, *values: pm.logp(one(values), x),
            support_point=lambda x, size, low, high, *_: pt.full_like(x, (low + high) / 2),
            default_transform=IntervalTransform(ends),
        )
        return {self.name: value}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return SinglePrior(self.prior, self.parameter).draw(size, rng)
