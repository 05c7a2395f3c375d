"""Default priors for families with no mu: a prior on their time scale, and one on their shape."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors, Values, prefixed
from relbayes.distributions.special import exprel
from relbayes.priors.blocks import ConditionalBlock
from relbayes.priors.share_failed import ShareFailed

# By parameter, the powers of the time scale and of the unit-free spread whose product it is.
Powers = Mapping[str, Sequence[float]]


def from_powers(powers: Powers, log_scale: Any, spread: Any, module: Any = np) -> dict[str, Any]:
    return {n: module.exp(a * log_scale + b * module.log(spread)) for n, (a, b) in powers.items()}


@dataclass(frozen=True)
class ScaleAndSpread(ConditionalBlock):
    """The priors that mu and sigma would have, on a log time scale and a spread.

    The spread is LogNormal(`log_spread`, `width`), and the time scale follows `level`.
    """

    powers: Powers
    log_spread: float
    width: float
    level: ShareFailed

    @classmethod
    def from_config(cls, config: Values) -> Self:
        return cls(**{**config, "level": ShareFailed(**config["level"])})

    @property
    def covers(self) -> tuple[str, ...]:
        return tuple(self.powers)

    @property
    def form(self) -> Hashable:
        return type(self), *((n, *x) for n, x in self.powers.items()), self.level.form

    @property
    def numbers(self) -> Arrays:
        own = {"log_spread": np.asarray(self.log_spread), "width": np.asarray(self.width)}
        return {**self.level.numbers, **own}

    @property
    def _spread(self) -> str:
        return str(self.level.sigma)

    def prefixed(self, prefix: str) -> Self:
        return replace(
            self, powers=prefixed(prefix, self.powers), level=self.level.prefixed(prefix)
        )

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        spread = pm.LogNormal(self._spread, numbers["log_spread"], numbers["width"])
        (level,) = self.level.declare_given({**known, self._spread: spread}, numbers).values()
        return from_powers(self.powers, level, spread, pt)

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        spread = rng.lognormal(self.log_spread, self.width, size)
        (level,) = self.level.draw_given({**known, self._spread: spread}, size, rng).values()
        return from_powers(self.powers, level, spread)

    def start(self, values: Arrays) -> dict[str, Array]:
        logs = np.log([values[name] for name in self.powers])
        level, log_spread = np.linalg.solve(np.array(list(self.powers.values())), logs)
        return {self._spread: np.asarray(np.exp(log_spread)), self.level.name: np.asarray(level)}

    def describe(self) -> list[str]:
        def product(a: float, b: float) -> str:
            spread = self._spread + f"^{b:g}" * (b != 1)
            return " × ".join([f"exp({self.level.name})"] * bool(a) + [spread] * bool(b))

        return [
            ", ".join(f"{name} = {product(*x)}" for name, x in self.powers.items()),
            f"{self._spread} ~ LogNormal(mu={self.log_spread:.6g}, sigma={self.width:.6g})",
            *self.level.describe(),
        ]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "scale-and-spread", **asdict(self)}


@dataclass(frozen=True)
class Ageing(ConditionalBlock):
    """The Gompertz prior: growth × t₀ ~ Normal(0, `width`), at the reference age t₀ of `level`.

    `level` is the prior of the log mean of the exponential that has the same S(t₀).
    """

    prefix: str
    width: float
    level: ShareFailed

    @classmethod
    def from_config(cls, config: Values) -> Self:
        return cls(**{**config, "level": ShareFailed(**config["level"])})

    @property
    def covers(self) -> tuple[str, ...]:
        return f"{self.prefix}rate", f"{self.prefix}growth"

    @property
    def form(self) -> Hashable:
        return type(self), self.prefix, self.level.form

    @property
    def numbers(self) -> Arrays:
        return {**self.level.numbers, "width": np.asarray(self.width)}

    def prefixed(self, prefix: str) -> Self:
        return replace(self, prefix=prefix + self.prefix, level=self.level.prefixed(prefix))

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        ageing = pm.Normal(f"{self.prefix}ageing", 0.0, numbers["width"])
        (level,) = self.level.declare_given(known, numbers).values()
        growth = ageing * pt.exp(-self.level.place(known, numbers, pt)[0])
        return dict(zip(self.covers, (pt.exp(-level) / exprel(ageing), growth), strict=True))

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        ageing = rng.normal(0.0, self.width, size)
        (level,) = self.level.draw_given(known, size, rng).values()
        both = np.exp(-level) / special.exprel(ageing), ageing / self._age(known)
        return dict(zip(self.covers, both, strict=True))

    def _age(self, known: Arrays) -> Array:
        return np.exp(self.level.place(known, self.level.numbers, np)[0])

    def start(self, values: Arrays) -> dict[str, Array]:
        rate, growth = (values[name] for name in self.covers)
        ageing = np.asarray(growth * self._age(values))
        level = np.asarray(-np.log(rate * special.exprel(ageing)))
        return {f"{self.prefix}ageing": ageing, self.level.name: level}

    def describe(self) -> list[str]:
        age = f"{np.exp(self.level.reference):.6g}"
        return [
            f"{self.covers[1]} × {age} ~ Normal(mu=0, sigma={self.width:.6g})",
            f"{self.covers[0]} makes the hazard up to {age} average exp(−{self.level.name})",
            *self.level.describe(),
        ]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "ageing", **asdict(self)}
