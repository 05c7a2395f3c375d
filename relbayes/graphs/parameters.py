"""Parameters, the sets they live in, and the coordinates in which they are optimised."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from scipy import linalg, special

from relbayes._types import Array, Tensor, Values


class Link(NamedTuple):
    """An increasing map to the real line, on which a quantity's estimate is nearer normal."""

    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]


def _exp(y: Array) -> Array:
    """A search that ends at the edge of floating point has found 0, or infinity."""
    return np.exp(np.where(np.abs(y) > 690, np.copysign(np.inf, y), y))


IDENTITY = Link(np.positive, np.positive)
LOG = Link(np.log, _exp)
LOGIT = Link(special.logit, special.expit)


def above(floor: float) -> Link:
    """The link for a quantity that exceeds `floor`, which may be −∞."""
    if floor == -np.inf:
        return IDENTITY
    return Link(lambda x: np.log(x - floor), lambda y: floor + _exp(y))


@dataclass(frozen=True)
class Support:
    """The real line, and the base of every other set of values.

    Where a maximum can lie on the edge of the set, the coordinates fold back at that edge. The
    edge is then an ordinary stationary point, which Newton's method reaches in a few steps.
    """

    words = "finite"
    bounds = (-np.inf, np.inf)
    link = IDENTITY
    constraints = 0  # how many fewer coordinates there are than values

    @property
    def open_link(self) -> Link:
        """A link that sends every bound to infinity."""
        return self.link

    def value(self, u: Tensor) -> Tensor:
        return u

    def coordinate(self, value: Array) -> Array:
        return value

    def step(self, value: Array, scale: Any) -> Any:
        """A sizeable move of the coordinate near `value`, given a sizeable move of the value."""
        return scale

    def contains(self, value: Array) -> bool:
        return bool(((value > self.bounds[0]) & (value < self.bounds[1])).all())

    def on_edge(self, value: Array, scale: Any) -> Array:
        return np.zeros(value.shape, dtype=bool)


class Positive(Support):
    words, bounds, link = "positive", (0.0, np.inf), LOG

    def value(self, u: Tensor) -> Tensor:
        return pt.exp(u)

    def coordinate(self, value: Array) -> Array:
        return np.log(value)

    def step(self, value: Array, scale: Any) -> Any:
        return 1.0


class _Closed(Support):
    """A set that includes its finite bounds."""

    def contains(self, value: Array) -> bool:
        inside = (value >= self.bounds[0]) & (value <= self.bounds[1])
        return bool((inside & np.isfinite(value)).all())

    def step(self, value: Array, scale: Any) -> Any:
        return 0.5


def sign_of(u: Tensor) -> Tensor:
    return pt.switch(u < 0, np.float64(-1), np.float64(1))


class Spread(_Closed):
    """A standard deviation that matters through its square, so that |u| is a smooth coordinate."""

    words, bounds, link = "zero or more", (0.0, np.inf), LOG

    def value(self, u: Tensor) -> Tensor:
        return sign_of(u) * u

    def step(self, value: Array, scale: float) -> float:
        return 0.5 * scale

    def on_edge(self, value: Array, scale: Any) -> Array:
        return value < 1e-3 * scale


class NonNegative(_Closed):
    """A time that may be 0, such as a threshold: the square of its coordinate."""

    words, bounds, open_link = "zero or more", (0.0, np.inf), LOG
    link = Link(np.positive, lambda y: np.maximum(y, 0.0))

    def value(self, u: Tensor) -> Tensor:
        return pt.sqr(u)

    def coordinate(self, value: Array) -> Array:
        return np.sqrt(value)

    def step(self, value: Array, scale: float) -> Array:
        return np.sqrt(value + scale) - np.sqrt(value)

    def on_edge(self, value: Array, scale: Any) -> Array:
        return value < 1e-6 * scale


class Correlation(_Closed):
    words, bounds, link = "between -1 and 1", (-1.0, 1.0), Link(np.arctanh, np.tanh)

    def value(self, u: Tensor) -> Tensor:
        return pt.sin(u)

    def coordinate(self, value: Array) -> Array:
        return np.arcsin(value)

    def on_edge(self, value: Array, scale: Any) -> Array:
        return np.abs(value) > 1 - 1e-6


class Share(Support):
    words, bounds, link = "between 0 and 1", (0.0, 1.0), LOGIT

    def value(self, u: Tensor) -> Tensor:
        return pt.sigmoid(u)

    def coordinate(self, value: Array) -> Array:
        return special.logit(value)

    def step(self, value: Array, scale: Any) -> Any:
        return 1.0


class ShareUpToAll(_Closed):
    """A share that may be 1. Its coordinate is its log where it is small, and folds back at 1."""

    words, bounds, open_link = "above 0, and 1 at most", (0.0, 1.0), LOGIT
    link = Link(np.log, lambda y: _exp(np.minimum(y, 0.0)))

    def value(self, u: Tensor) -> Tensor:
        return 1 / pt.cosh(u)

    def coordinate(self, value: Array) -> Array:
        return np.arccosh(1 / value)

    def contains(self, value: Array) -> bool:
        return super().contains(value) and bool((value > 0).all())

    def on_edge(self, value: Array, scale: Any) -> Array:
        return value > 1 - 1e-6


class Simplex(_Closed):
    """Shares that sum to one: the squares of a point on a plane, normalised.

    The plane touches the unit sphere at equal shares. Unlike angles, it has no singular point.
    """

    words, bounds, link, constraints = "shares that sum to 1", (0.0, 1.0), LOGIT, 1

    def value(self, u: Tensor) -> Tensor:
        size = u.type.shape[-1] + 1
        # The floor keeps the log of a share, and its gradient, finite on the edge.
        squares = pt.sqr(size**-0.5 + (u[:, None] * linalg.helmert(size)).sum(axis=0)) + 1e-100
        return squares / squares.sum()

    def coordinate(self, value: Array) -> Array:
        root, size = np.sqrt(value), value.shape[-1]
        return root @ linalg.helmert(size).T * size**0.5 / root.sum(axis=-1, keepdims=True)

    def contains(self, value: Array) -> bool:
        return super().contains(value) and bool(np.allclose(value.sum(axis=-1), 1, atol=1e-4))

    def on_edge(self, value: Array, scale: Any) -> Array:
        return value < 1e-8


REAL, POSITIVE, SHARE = Support(), Positive(), Share()
SPREAD, CORRELATION, SIMPLEX = Spread(), Correlation(), Simplex()
NON_NEGATIVE, SHARE_UP_TO_ALL = NonNegative(), ShareUpToAll()


@dataclass(frozen=True)
class Parameter:
    """A scalar, or a vector of `size` values along the dimension `dim`."""

    name: str
    support: Support = REAL
    size: int | None = None
    dim: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return () if self.size is None else (self.size,)

    @property
    def coordinate_shape(self) -> tuple[int, ...]:
        return tuple(size - self.support.constraints for size in self.shape)

    def prefixed(self, prefix: str) -> Self:
        """The same, as one part of a larger model."""
        return replace(self, name=prefix + self.name, dim=self.dim and prefix + self.dim)


@dataclass(frozen=True)
class Alias:
    """Another way to state a parameter, such as the Weibull shape, 1/sigma."""

    name: str
    parameter: Parameter
    relation: str  # the alias is the "exp", "log" or "reciprocal" of the parameter
    shown: bool = True  # in summaries; a hidden alias can still take a prior

    @property
    def support(self) -> Support:
        return REAL if self.relation == "log" else POSITIVE

    def prefixed(self, prefix: str) -> Self:
        return replace(self, name=prefix + self.name, parameter=self.parameter.prefixed(prefix))

    def of(self, value: Any, module: Any = np) -> Any:
        """The alias, given the parameter. `module` is NumPy or `pytensor.tensor`."""
        return getattr(module, self.relation)(value)

    def back(self, value: Any, module: Any = np) -> Any:
        """The parameter, given the alias."""
        inverse = {"exp": "log", "log": "exp", "reciprocal": "reciprocal"}[self.relation]
        return getattr(module, inverse)(value)


def log_aliases(parameters: tuple[Parameter, ...]) -> tuple[Alias, ...]:
    positive = (p for p in parameters if p.support == POSITIVE)
    return tuple(Alias(f"log_{p.name}", p, "log", shown=False) for p in positive)


class Layout:
    """Where each named array sits in one flat vector."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.shapes = dict(shapes)
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, shape in shapes.items():
            self.slices[name] = slice(self.size, self.size + math.prod(shape))
            self.size += math.prod(shape)

    def split(self, flat: Array) -> dict[str, Array]:
        """From (batch, size) to a batch of each array."""
        return {
            name: flat[:, cut].reshape(len(flat), *self.shapes[name])
            for name, cut in self.slices.items()
        }

    def join(self, values: Values) -> Array:
        """One flat vector, from one value for each name."""
        flat = np.empty(self.size)
        for name, cut in self.slices.items():
            flat[cut] = np.broadcast_to(values[name], self.shapes[name]).ravel()
        return flat


def side_by_side(batches: list[Array]) -> Array:
    """Batches of arrays as the columns of one matrix."""
    return np.concatenate([x.reshape(len(x), -1) for x in batches], axis=1)
