"""The graph of accelerated lives: any family, moved by the laws."""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from relbayes._formula import Expression
from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.distributions.base import Distribution, Retimed
from relbayes.distributions.exposure import Channel, Exposures, named
from relbayes.distributions.special import log_sum_exp
from relbayes.families.graph import LifeGraph
from relbayes.graphs.parameters import Alias, Parameter, log_aliases

# The inputs that give a unit a history of stresses, where otherwise it has constant ones.
HISTORY, STEPS, FACTS = "history", "steps", "stress facts"


def column_of(name: str) -> str:
    """The column that a coefficient multiplies, or that a formula reads."""
    return f"x {name}"


@dataclass(frozen=True)
class FormulaClock:
    """A user's formula, with the columns of its V and V0, and its symbols' parameters."""

    expression: Expression
    columns: tuple[str, str]
    coefficients: tuple[tuple[str, Parameter], ...]

    def __call__(self, params: Tensors, columns: Tensors, t: Tensor, module: object = pt) -> Tensor:
        values = {symbol: params[p.name] for symbol, p in self.coefficients}
        stress, use = (columns[name] for name in self.columns)
        return self.expression({**values, "t": t, "V": stress, "V0": use}, module)

    def log_rate(self, params: Tensors, columns: Tensors, t: Tensor) -> Tensor:
        x = t.type()
        return pt.log(
            graph_replace(pt.grad(self(params, columns, x).sum(), x), {x: t}, strict=False)
        )

    def tried(self, params: Tensors, columns: Arrays, t: Array) -> tuple[Array, Array]:
        """The formula's values, and whether it is positive and rising at each."""
        with np.errstate(all="ignore"):
            now, later = (self(params, columns, x, np) for x in (t, 1.01 * t))
        return now, (now > 0) & (later > now) & np.isfinite(later)


class Acceleration(NamedTuple):
    """log θ = offset + Σ slope × x, and log(sigma_V/sigma) = Σ sigma_slope × x; then the clocks.

    Every x, and the offset, is 0 at the use stress. The sums suit tensors and arrays alike.
    """

    slopes: tuple[Parameter, ...]
    sigma_slopes: tuple[Parameter, ...]
    clocks: tuple[FormulaClock, ...]
    channels: tuple[Channel, ...] = ()

    @property
    def coefficients(self) -> tuple[Parameter, ...]:
        """Those of the users' formulas."""
        return tuple(p for clock in self.clocks for _, p in clock.coefficients)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.slopes, *self.coefficients, *self.sigma_slopes)

    def log_factor(self, params: Tensors, columns: Tensors) -> Tensor:
        return columns["offset"] + weighted(self.slopes, params, columns)

    def log_stretch(self, params: Tensors, columns: Tensors) -> Tensor:
        return weighted(self.sigma_slopes, params, columns)

    def on_history(self, params: Tensors, table: Any, module: Any = pt) -> Tensor:
        """By level, the log of the time in use that the time spent there equals."""
        columns = named(self.channels, table)
        logs = columns["log time"] - self.log_factor(params, columns)
        for clock in self.clocks:  # each is proportional to time
            logs = logs + module.log(clock(params, columns, np.float64(1), module))
        return logs

    def exposure(self, params: Tensors, inputs: Tensors) -> tuple[Any, Any]:
        """Nelson's cumulative exposure w(t) = ∫ ds/θ(V(s)), summed in logs; and log w′(t)."""

        def table(t: Tensor) -> Tensor:
            return Exposures(self.channels)(t, *(inputs[x] for x in (HISTORY, STEPS, FACTS)))

        def exposure(t: Tensor) -> Tensor:
            logs = self.on_history(params, table(t)[..., :-1, :])
            return pt.exp(pt.clip(log_sum_exp(logs), -600.0, 700.0))

        return exposure, lambda t: self.on_history(params, table(t)[..., -1, :])


def changes_with_time(columns: Tensors) -> bool:
    """Whether these conditions hold a history of stresses, for the whole life or for a mode."""
    return any(name.endswith(HISTORY) for name in columns)


def weighted(slopes: tuple[Parameter, ...], params: Tensors, columns: Tensors) -> Tensor:
    products = ((p, params[p.name] * columns[column_of(p.name)]) for p in slopes)
    return sum(x.sum(axis=-1) if p.size else x for p, x in products)


@dataclass(frozen=True)
class AcceleratedGraph(LifeGraph):
    """F_V(t) = F_0(a(V, t)), where F_0 is the family's member that describes life in use."""

    acceleration: Acceleration

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """A family's long vectors come last, so that a summary opens with what matters."""
        own = self.family.free_parameters
        scalars = tuple(p for p in own if not p.size)
        return (*scalars, *self.acceleration.parameters, *(p for p in own if p.size))

    @property
    def aliases(self) -> tuple[Alias, ...]:
        return (*self.family.aliases, *log_aliases(self.acceleration.parameters))

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        laws, inputs = self.acceleration, conditions
        if HISTORY in inputs:
            return Retimed(self.family.life(params, inputs), *laws.exposure(params, inputs))
        if laws.sigma_slopes:  # sigma is a parameter, or else one of the family's constants
            sigma = {**inputs, **params}["sigma"] * pt.exp(laws.log_stretch(params, inputs))
            params, inputs = ({**x, "sigma": sigma} for x in (params, inputs))
        life = self.family.life(params, inputs).scaled(laws.log_factor(params, inputs))
        for clock in laws.clocks:
            life = Retimed(life, *(partial(f, params, inputs) for f in (clock, clock.log_rate)))
        return life
