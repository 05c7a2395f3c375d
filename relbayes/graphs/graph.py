"""The symbolic half of a model: everything that does not depend on the data's values."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from relbayes._types import Array, Arrays, Tensor, Tensors, Values
from relbayes.distributions.base import Distribution
from relbayes.distributions.location_scale import LOCATION_SCALE, LocationScaleFamily
from relbayes.graphs.parameters import Alias, Parameter, log_aliases
from relbayes.graphs.pitfalls import Pitfalls


class Traits:
    """What a graph, or a family, says of itself besides its formulas."""

    @property
    def fixed(self) -> Mapping[str, float]:
        """Parameters of the general model that these options hold at a value."""
        return {}

    @property
    def location_scale(self) -> LocationScaleFamily | None:
        """The family that `mu` and `sigma` belong to, if they are those of the whole life."""
        return None

    @property
    def paper(self) -> LocationScaleFamily:
        """The probability paper to draw it on."""
        return self.location_scale or LOCATION_SCALE["weibull"]

    @property
    def positive_life(self) -> bool:
        """Whether life is never negative."""
        return True

    @property
    def proper_life(self) -> bool:
        """Whether no unit fails at time 0 and every unit fails in the end."""
        return True

    @property
    def fails_at_once(self) -> bool:
        """Whether some units may fail at time 0."""
        return not self.proper_life

    @property
    def longest(self) -> float:
        """How many typical lives stand for eternity, where some units may never fail."""
        return 1e15

    @property
    def pitfalls(self) -> Pitfalls:
        return Pitfalls()

    @property
    def ridges(self) -> bool:
        """Whether a maximum may be flat in some direction, as a mixture's may, and still count."""
        return False


class Graph(Traits, ABC):
    """A model's parameters, log-likelihood graph and life-distribution graph.

    Subclasses are frozen dataclasses of the model's options. Equal graphs share their
    functions, so a graph holds no data: numbers reach it as inputs.
    """

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The free parameters."""

    @abstractmethod
    def log_likelihood(self, params: Tensors, data: Tensors) -> dict[str, Tensor]:
        """For each block of the `Observations`, the vector of its terms, before weighting."""

    @abstractmethod
    def life(self, params: Tensors, conditions: Tensors) -> Distribution:
        """The life distribution of one unit."""

    @property
    def aliases(self) -> tuple[Alias, ...]:
        """Other names under which a parameter can be given, shown, or take its prior."""
        return log_aliases(self.parameters)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        return {p.name: p.shape for p in self.parameters}

    def values(self, u: Tensors, known: Tensors) -> dict[str, Tensor]:
        """The `known` parameters, and the rest at these coordinates of the optimiser."""
        return {
            p.name: known[p.name] if p.name in known else p.support.value(u[p.name])
            for p in self.parameters
        }

    def total_log_likelihood(self, params: Tensors, data: Tensors) -> Tensor:
        """ℓ = Σ weight × term, over every block."""
        terms = self.log_likelihood(params, data)
        return sum((data[f"{block}.weight"] * term).sum() for block, term in terms.items())

    def with_aliases(self, params: Arrays) -> dict[str, Array]:
        """The parameters, followed by the aliases that summaries show."""
        shown = (alias for alias in self.aliases if alias.shown)
        with np.errstate(all="ignore"):
            return {**params, **{a.name: a.of(params[a.parameter.name]) for a in shown}}

    def checked(self, given: Values, known: Values | None = None) -> dict[str, Array]:
        """A user's values, and any `known` ones, as a batch of one; or an error that says why."""
        names = ", ".join(name for name in self.shapes if name not in (known or {}))
        if not hasattr(given, "items"):
            raise ValueError(f"params must be a dict with a value for each of {names}.")
        values = self.read(given, known)
        if missing := [name for name in self.shapes if name not in values]:
            raise ValueError(f"params has no value for {missing[0]}; this model needs {names}.")
        return {name: x[None] for name, x in values.items()}

    def labelled(self, given: Values, known: Values) -> dict[str, xr.DataArray]:
        """Every parameter, from arrays with dimensions of their own. Other names are ignored."""

        def as_array(name: str, x: Any) -> xr.DataArray:
            own = isinstance(x, xr.DataArray)
            return x if own else xr.DataArray(x, dims=[f"{name}_dim_0"][: np.ndim(x)])

        values = {name: as_array(name, x) for name, x in {**self.fixed, **known}.items()}
        sources: dict[str, Any] = {p.name: p for p in self.parameters}
        sources |= {alias.name: alias for alias in self.aliases}
        for key in (key for key in (*self.fixed, *sources) if key in given):
            source, name, x = sources.get(key), key, as_array(key, given[key]).astype(float)
            if source and not source.support.contains(x.to_numpy()):
                raise ValueError(f"Some values of {key} are not {source.support.words}.")
            if isinstance(source, Alias):
                name, x = source.parameter.name, source.back(x)
            before = values.setdefault(name, x)
            before, x = (before, x) if name in known else xr.broadcast(before, x)
            if not np.allclose(before, x, rtol=1e-4):
                raise ValueError(
                    f"The values of {key} contradict {name}, which is fixed or given already. "
                    "Leave one out."
                )
        if missing := [name for name in self.shapes if name not in values]:
            names = ", ".join(name for name in self.shapes if name not in known)
            raise ValueError(f"There are no values of {missing[0]}; this model needs {names}.")
        return values

    def read(self, given: Values, known: Values | None = None) -> dict[str, Array]:
        """Some of the parameters, given under their own names or their aliases."""
        values = {name: np.asarray(value, dtype=float) for name, value in given.items()}
        implied = [(n, n, np.asarray(x)) for n, x in {**self.fixed, **(known or {})}.items()]
        for alias in self.aliases:
            if (value := values.pop(alias.name, None)) is not None:
                if not alias.support.contains(value):
                    raise ValueError(f"{alias.name} must be {alias.support.words}; got {value}.")
                implied.append((alias.name, alias.parameter.name, alias.back(value)))
        for source, name, value in implied:
            if not np.allclose(values.setdefault(name, value), value, rtol=1e-4, equal_nan=True):
                cause = "this model fixes" if source == name else f"{source} implies"
                raise ValueError(f"{name} is {values[name]}, but {cause} {name} = {value}.")

        if unknown := [name for name in values if name not in {**self.shapes, **self.fixed}]:
            names = ", ".join(self.shapes)
            raise ValueError(f"This model has no parameter {unknown[0]!r}; it has {names}.")
        named = [p for p in self.parameters if p.name in values]
        for p in named:
            if values[p.name].size != (p.size or 1):
                raise ValueError(f"{p.name} must be {p.size or 'one'} number(s).")
            if not p.support.contains(values[p.name].reshape(p.shape)):
                raise ValueError(f"{p.name} must be {p.support.words}; got {values[p.name]}.")
        return {p.name: values[p.name].reshape(p.shape) for p in named}
