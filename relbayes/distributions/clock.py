"""The time scale on which a path degrades."""

from typing import NamedTuple

import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution, Retimed


class Clock(NamedTuple):
    """Λ(t) = (t / reference)^power, where `power` is a number or a parameter."""

    power: float | Tensor
    reference: Tensor

    @property
    def linear(self) -> bool:
        return isinstance(self.power, float) and self.power == 1

    def at(self, t: Tensor) -> Tensor:
        if self.linear:
            return t / self.reference
        # Masking, where 0^power would do, keeps the gradient in the power finite at time 0.
        return (t > 0) * pt.exp(self.power * pt.log(pt.switch(t > 0, t / self.reference, 1.0)))

    def since(self, age: Tensor, t: Tensor) -> Tensor:
        """Λ(age + t) − Λ(age), accurate however small t is."""
        if self.linear:
            return self.at(t)
        return self.at(age + t) * -pt.expm1(-self.power * pt.log1p(t / age))

    def log_rate(self, t: Tensor) -> Tensor:
        """log Λ′(t)."""
        return pt.log(self.power / self.reference) + (self.power - 1) * pt.log(t / self.reference)

    def timed(self, life: Distribution, age: Tensor) -> Distribution:
        """The time from `age` to failure, where `life` is that time as the clock measures it."""
        mean = life.mean() if self.linear else None
        mean = None if mean is None else mean * self.reference
        return Retimed(life, lambda t: self.since(age, t), lambda t: self.log_rate(age + t), mean)
