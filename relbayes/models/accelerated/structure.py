"""The graphs of accelerated lives: a family, or its Bernstein reshaping, moved by the laws."""

import functools
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._formula import Expression
from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.distributions.base import Distribution
from relbayes.distributions.families import LocationScale
from relbayes.distributions.transformed import Bernstein, Clocked
from relbayes.graphs.parameters import SIMPLEX, Parameter
from relbayes.models.life_terms import LifeDataStructure
from relbayes.models.location_scale import FamilyStructure


def column_of(name: str) -> str:
    """The column that a coefficient multiplies, or that a formula reads."""
    return f"x {name}"


@dataclass(frozen=True)
class Clock:
    """A user's formula, with the columns of its V and V0, and its symbols' parameters."""

    expression: Expression
    columns: tuple[str, str]
    coefficients: tuple[tuple[str, Parameter], ...]

    def __call__(self, params: Tensors, columns: Tensors, t: Tensor, module: object = pt) -> Tensor:
        values = {symbol: params[p.name] for symbol, p in self.coefficients}
        stress, use = (columns[name] for name in self.columns)
        return self.expression({**values, "t": t, "V": stress, "V0": use}, module)

    def tried(self, params: Tensors, columns: Arrays, t: Array) -> tuple[Array, Array]:
        """The formula's values, and whether it is positive and rising at each."""
        with np.errstate(all="ignore"):
            now, later = (self(params, columns, x, np) for x in (t, 1.01 * t))
        return now, (now > 0) & (later > now) & np.isfinite(later)


@dataclass(frozen=True)
class Acceleration:
    """log θ = offset + Σ slope × x, and log(sigma_V/sigma) = Σ sigma_slope × x; then the clocks.

    Every x, and the offset, is 0 at the use stress. The sums suit tensors and arrays alike.
    """

    slopes: tuple[Parameter, ...]
    sigma_slopes: tuple[Parameter, ...]
    clocks: tuple[Clock, ...]

    @property
    def coefficients(self) -> tuple[Parameter, ...]:
        """Those of the users' formulas."""
        return tuple(p for clock in self.clocks for _, p in clock.coefficients)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.slopes, *self.coefficients, *self.sigma_slopes)

    def log_factor(self, params: Tensors, columns: Tensors) -> Tensor:
        return columns["offset"] + _weighted(self.slopes, params, columns)

    def log_stretch(self, params: Tensors, columns: Tensors) -> Tensor:
        return _weighted(self.sigma_slopes, params, columns)


def _weighted(slopes: tuple[Parameter, ...], params: Tensors, columns: Tensors) -> Tensor:
    products = ((p, params[p.name] * columns[column_of(p.name)]) for p in slopes)
    return sum(x.sum(axis=-1) if p.size else x for p, x in products)


@dataclass(frozen=True)
class AcceleratedStructure(FamilyStructure):
    """F_V(t) = F_0(a(V, t)), where F_0 is the family's member with `mu` and `sigma`."""

    acceleration: Acceleration

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*super().parameters, *self.acceleration.parameters)

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        mu, sigma = params["mu"], self.sigma(params)
        log_factor = self.acceleration.log_factor(params, conditions)
        if self.family.log:
            mu = mu + log_factor
        else:
            mu, sigma = mu * pt.exp(log_factor), sigma * pt.exp(log_factor)
        if self.acceleration.sigma_slopes:
            sigma = sigma * pt.exp(self.acceleration.log_stretch(params, conditions))
        life: Distribution = LocationScale(self.family, mu, sigma)
        for clock in self.acceleration.clocks:
            life = Clocked(life, functools.partial(clock, params, conditions))
        return life


def weights_of(resolution: int) -> Parameter:
    return Parameter("weights", SIMPLEX, resolution, "component")


@dataclass(frozen=True)
class DirichletStructure(AcceleratedStructure):
    """F_0 is a Bernstein polynomial in the family's cdf."""

    resolution: int

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*super().parameters, weights_of(self.resolution))

    @property
    def ridges(self) -> bool:
        return True

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        return Bernstein(super().life(params, conditions), params["weights"], self.resolution)


@dataclass(frozen=True)
class StatedBaseStructure(LifeDataStructure):
    """The same, with the base's mu and sigma among the data and not the parameters."""

    general: DirichletStructure

    @property
    def family(self) -> object:
        return self.general.family

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.general.acceleration.parameters, weights_of(self.general.resolution))

    @property
    def ridges(self) -> bool:
        return True

    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        base = {name: conditions[f"base {name}"] for name in ("mu", "sigma")}
        return self.general.life({**params, **base}, conditions)
