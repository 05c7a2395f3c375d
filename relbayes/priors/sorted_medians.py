"""The default prior of two like components, which are told apart by their medians."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.graphs.parameters import SPREAD, Parameter
from relbayes.priors.blocks import ConditionalBlock
from relbayes.priors.near_zero import NearZeroPrior
from relbayes.priors.prior import Prior


@dataclass(frozen=True)
class SortedMedians(ConditionalBlock):
    """Two medians, mu + z sigma, are independent Normal(`centre`, `width`) draws, sorted.

    Their midpoint and their gap are then independent. `doubt` is what a law of stress adds to the
    midpoint's sd, and `knee` is about the least gap that the data can detect. `sigma` is the value
    at which the family fixes that, if it does.
    """

    parts: Sequence[str]
    z: float
    sigma: float | None
    centre: float
    width: float
    doubt: float
    knee: float
    prefix: str = ""

    @property
    def covers(self) -> tuple[str, ...]:
        return tuple(f"{self.prefix}{part}mu" for part in self.parts)

    @property
    def orders(self) -> tuple[str, ...]:
        return (f"{self.prefix}w", *(f"{self.prefix}{part}sigma" for part in self.parts))

    @property
    def form(self) -> Hashable:
        return type(self), self.covers, self.z, self.sigma

    @property
    def _gap(self) -> NearZeroPrior:
        prior = Prior("HalfNormal", sigma=np.sqrt(2) * self.width)
        return NearZeroPrior(prior, Parameter(f"{self.prefix}median_gap", SPREAD), knee=self.knee)

    @property
    def _middle(self) -> str:
        return f"{self.prefix}median_midpoint"

    @property
    def numbers(self) -> Arrays:
        sd = np.hypot(self.width / np.sqrt(2), self.doubt)
        return {**self._gap.numbers, "centre": np.asarray(self.centre), "sd": np.asarray(sd)}

    def prefixed(self, prefix: str) -> Self:
        return replace(self, prefix=prefix + self.prefix)

    def _offsets(self, known: Any) -> list[Any]:
        return [self.z * (self.sigma or known[f"{self.prefix}{x}sigma"]) for x in self.parts]

    def _mus(self, known: Any, middle: Any, gap: Any) -> dict[str, Any]:
        first, second = self._offsets(known)
        both = middle - gap / 2 - first, middle + gap / 2 - second
        return dict(zip(self.covers, both, strict=True))

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        middle = pm.Normal(self._middle, numbers["centre"], numbers["sd"])
        return self._mus(known, middle, *self._gap.declare(numbers).values())

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        gap = np.abs(rng.normal(0, np.sqrt(2) * self.width, size))
        return self._mus(known, rng.normal(self.centre, self.numbers["sd"], size), gap)

    def start(self, values: Arrays) -> dict[str, Array]:
        first, second = (
            values[n] + x for n, x in zip(self.covers, self._offsets(values), strict=True)
        )
        return {
            self._middle: np.asarray((first + second) / 2),
            self._gap.name: np.asarray(np.abs(second - first)),
        }

    def describe(self) -> list[str]:
        return [
            f"{', '.join(self.covers)} ~ such that the medians, on their scale, are "
            f"Normal(mu={self.centre:.6g}, sigma={np.hypot(self.width, self.doubt):.6g}), sorted"
        ]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "sorted-medians", **asdict(self)}
