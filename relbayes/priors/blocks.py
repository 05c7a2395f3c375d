"""Priors attached to a model's parameters, ready to become PyMC variables."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.random.type import RandomGeneratorType

from relbayes._types import Array, Arrays, Rng, Tensor, Tensors
from relbayes.graphs.cache import BUILDING
from relbayes.graphs.graph import Graph
from relbayes.graphs.parameters import SIMPLEX, Alias, Parameter
from relbayes.graphs.program import Program, evaluate
from relbayes.priors.prior import Prior


class PriorBlock(ABC):
    """A joint prior for one or more of a model's parameters."""

    @property
    @abstractmethod
    def covers(self) -> tuple[str, ...]:
        """The names of those parameters."""

    @property
    @abstractmethod
    def form(self) -> Hashable:
        """All that `declare` depends on. Blocks of one form share a compiled sampler."""

    @property
    @abstractmethod
    def numbers(self) -> Arrays:
        """The hyperparameters, which are inputs of the graph."""

    @abstractmethod
    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        """Add normalised variables to the PyMC model in context, and return the parameters."""

    @abstractmethod
    def start(self, values: Arrays) -> dict[str, Array]:
        """The values of its free variables that give these values of the parameters."""

    @abstractmethod
    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        """A batch of values of the parameters."""

    @abstractmethod
    def describe(self) -> list[str]:
        """Lines for the printed model."""

    @abstractmethod
    def to_config(self) -> dict[str, Any]:
        """The block as a saved file holds it; `models/saved_priors.py` reads it back."""

    @property
    def proper(self) -> bool:
        """Whether the density integrates to 1."""
        return True

    @property
    def orders(self) -> tuple[str, ...]:
        """The parameters of the like parts that it puts in order, which fixing one would upset."""
        return ()

    # A conditional block comes after the others, and reads their parameters as `known`.
    conditional: ClassVar[bool] = False
    # A structural one says what the model is, so that it is meant to weigh on the answer.
    structural: ClassVar[bool] = False

    def prefixed(self, prefix: str) -> Self:
        """The same prior for one part of a larger model, whose names start with `prefix`."""
        raise NotImplementedError

    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]:
        return self.declare(numbers)

    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]:
        return self.draw(size, rng)


class ConditionalBlock(PriorBlock):
    """A prior given other parameters."""

    conditional = True

    @abstractmethod
    def declare_given(self, known: Tensors, numbers: Tensors) -> dict[str, Tensor]: ...

    @abstractmethod
    def draw_given(self, known: Arrays, size: int, rng: Rng) -> dict[str, Array]: ...

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        return self.declare_given({}, numbers)

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return self.draw_given({}, size, rng)


@dataclass(frozen=True, eq=False)
class Fixed(PriorBlock):
    """A parameter whose value is known."""

    name: str
    value: Array
    structural = True

    @property
    def covers(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def form(self) -> Hashable:
        return type(self), self.name

    @property
    def numbers(self) -> Arrays:
        return {"value": self.value}

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        return {self.name: numbers["value"]}

    def start(self, values: Arrays) -> dict[str, Array]:
        return {}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        return {self.name: np.repeat(self.value[None], size, axis=0)}

    def describe(self) -> list[str]:
        return []

    def to_config(self) -> dict[str, Any]:
        return {"kind": "fixed", "name": self.name, "value": self.value.tolist()}


@dataclass(frozen=True)
class SinglePrior(PriorBlock):
    """A `Prior` on one parameter, or on an alias of it."""

    prior: Prior
    parameter: Parameter
    alias: Alias | None = None

    @property
    def name(self) -> str:
        return (self.alias or self.parameter).name

    @property
    def covers(self) -> tuple[str, ...]:
        return (self.parameter.name,)

    @property
    def form(self) -> Hashable:
        shapes = tuple((name, x.shape) for name, x in self.numbers.items())
        return (
            type(self),
            self.parameter,
            self.alias,
            self.prior.distribution,
            shapes,
            self.prior.truncated,
        )

    @property
    def numbers(self) -> Arrays:
        return {name: np.asarray(x) for name, x in self.prior.parameters.items()}

    def prefixed(self, prefix: str) -> Self:
        alias = self.alias and self.alias.prefixed(prefix)
        return replace(self, parameter=self.parameter.prefixed(prefix), alias=alias)

    def declare(self, numbers: Tensors) -> dict[str, Tensor]:
        value = self.prior.variable(
            numbers, self.name, shape=self.parameter.shape, dims=self.parameter.dim
        )
        return {self.parameter.name: self.alias.back(value, pt) if self.alias else value}

    def start(self, values: Arrays) -> dict[str, Array]:
        value = values[self.parameter.name]
        return {self.name: self.alias.of(value) if self.alias else value}

    def draw(self, size: int, rng: Rng) -> dict[str, Array]:
        numbers = {name: pt.constant(x) for name, x in self.numbers.items()}
        method = self._by_inversion if self.prior.truncated else self._by_pymc
        values = method(numbers, size, rng)
        return {self.parameter.name: self.alias.back(values) if self.alias else values}

    def _by_pymc(self, numbers: Tensors, size: int, rng: Rng) -> Array:
        with BUILDING:
            variable = self.prior.variable(numbers, shape=(size, *self.parameter.shape))
            seeds = [x for x in graph_inputs([variable]) if isinstance(x.type, RandomGeneratorType)]
            program = Program(seeds, [variable])
        (values,) = program(*rng.spawn(len(seeds)))  # type: ignore[arg-type]
        return values

    def _by_inversion(self, numbers: Tensors, size: int, rng: Rng) -> Array:
        """Bisection on the cdf serves however little of the distribution the range holds."""
        with BUILDING:
            x = pt.tensor(shape=(None,) * (1 + len(self.parameter.shape)))
            program = Program([x], [pm.logcdf(self.prior.variable(numbers), x)])
        wanted = np.log(rng.random((size, *self.parameter.shape)))
        low, high = (
            np.full(wanted.shape, np.arcsinh(np.clip(x, -1e200, 1e200) * 1e100))
            for x in self.prior.truncated or ()
        )
        for _ in range(50):
            middle = (low + high) / 2
            below = program(np.sinh(middle) / 1e100)[0] < wanted
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return np.sinh(middle) / 1e100

    def describe(self) -> list[str]:
        return [f"{self.name} ~ {self.prior}"]

    def to_config(self) -> dict[str, Any]:
        return {"kind": "single", "name": self.name, "prior": self.prior.to_config()}

    @property
    def proper(self) -> bool:
        return self.prior.distribution not in ("Flat", "HalfFlat")


@functools.lru_cache(maxsize=256)
def check(block: SinglePrior) -> None:
    """Refuse a prior that is no distribution, or that allows what the parameter cannot be."""
    subject = f"The prior {block.name} ~ {block.prior}"
    parameter = block.parameter
    coords = {parameter.dim: range(parameter.size)} if parameter.size else {}
    try:
        with BUILDING, pm.Model(coords=coords, model=None) as model:
            block.declare({name: pt.constant(x) for name, x in block.numbers.items()})
            variable = model[block.name]
            (log_density,) = evaluate(pm.logp(variable, support_point(variable)))
            ends = [pt.full(parameter.coordinate_shape, end, "float64") for end in (-30.0, 30.0)]
            if (transform := model.rvs_to_transforms[variable]) is not None:
                ends = [transform.backward(end, *variable.owner.inputs) for end in ends]
            extremes = evaluate(*ends)
    except (
        ParameterValueError,
        ValueError,
        TypeError,
        AssertionError,
        NotImplementedError,
    ) as error:
        raise ValueError(f"{subject} is not valid: {str(error).splitlines()[0]}") from None
    if not np.isfinite(log_density).all():
        raise ValueError(f"{subject} is not valid: check the order and signs of its arguments.")
    support = (block.alias or parameter).support
    on_simplex = support == SIMPLEX and block.prior.distribution == "Dirichlet"
    if not on_simplex and not all(support.contains(x) for x in extremes):
        raise ValueError(f"{subject} allows values that are not {support.words}.")


def prior_numbers(blocks: Sequence[PriorBlock]) -> dict[str, Array]:
    """Every block's hyperparameters, under names that cannot clash."""
    return {
        f"prior {i}.{name}": np.asarray(x, dtype=float)
        for i, block in enumerate(blocks)
        for name, x in block.numbers.items()
    }


def declare_priors(
    graph: Graph, blocks: Sequence[PriorBlock], numbers: Tensors, through_aliases: bool = False
) -> dict[str, Tensor]:
    """Add the parameters, and the aliases that are shown, to the PyMC model in context.

    `through_aliases` makes all that follows read a parameter by way of its alias, so that `pm.do`
    acts under either name.
    """
    model = pm.modelcontext(None)
    values: dict[str, Tensor] = {}
    for i, block in enumerate(blocks):
        values |= block.declare_given(
            values,
            {
                name: pt.specify_shape(numbers[f"prior {i}.{name}"], np.shape(x))
                if np.ndim(x)
                else numbers[f"prior {i}.{name}"]
                for name, x in block.numbers.items()
            },
        )
        for p in (p for p in graph.parameters if p.name in block.covers):
            if p.name not in model.named_vars:
                pm.Deterministic(p.name, values[p.name], dims=p.dim)
            values[p.name] = model[p.name]
            for alias in graph.aliases:
                if alias.parameter == p and alias.shown and alias.name not in model.named_vars:
                    shown = pm.Deterministic(alias.name, alias.of(model[p.name], pt), dims=p.dim)
                    values[p.name] = alias.back(shown, pt) if through_aliases else model[p.name]
    return {name: values[name] for name in graph.shapes}
