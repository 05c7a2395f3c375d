"""A prior for one parameter."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions import Continuous
from pymc.distributions.continuous import PositiveContinuous, UnitContinuous

from relbayes._arguments import numbers
from relbayes._types import PlainData, Tensor, Values, forwarded


def _is_continuous(name: object) -> bool:
    found = getattr(pm.distributions, name, None) if isinstance(name, str) else None
    return isinstance(found, type) and issubclass(found, Continuous) and found is not Continuous


def _frozen(name: str, value: Any) -> float | tuple[float, ...]:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.ndim > 1 or not np.isfinite(array).all():
        raise ValueError(f"A prior's {name} must be a finite number or a list; got {value!r}.")
    return tuple(map(float, array)) if array.ndim else float(array)


def _range(given: Any) -> tuple[float, float]:
    ends = numbers("truncated", given)
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise ValueError(f"truncated must be (lower, upper), in that order; got {given!r}.")
    return float(ends[0]), float(ends[1])


class Prior(PlainData):
    """A continuous PyMC distribution, by name, with numbers for its arguments.

    A prior is plain data, so it can be printed, saved with a fit and written in a model file.
    `truncated=(lower, upper)` confines it to that range, either end of which may be infinite.

    Examples
    --------
    >>> Prior("LogNormal", mu=-1, sigma=0.3)
    LogNormal(mu=-1, sigma=0.3)
    """

    def __init__(self, distribution: str, *, truncated: Any = None, **parameters: Any) -> None:
        if not _is_continuous(distribution):
            raise ValueError(
                f"{distribution!r} is not the name of a continuous PyMC distribution, such as "
                "'Normal', 'LogNormal', 'Gamma' or 'Uniform'."
            )
        signature = inspect.signature(getattr(pm, distribution).dist)
        named = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        known = [p.name for p in signature.parameters.values() if p.kind in named]
        if unknown := [name for name in parameters if name not in known]:
            takes = ", ".join(known) or "no arguments"
            raise ValueError(f"{distribution} has no argument {unknown[0]!r}; it takes {takes}.")
        self._distribution = distribution
        self._parameters = {name: _frozen(name, value) for name, value in parameters.items()}
        self.truncated = None if truncated is None else _range(truncated)

    distribution = forwarded("_distribution", "The name of the PyMC distribution.")

    @property
    def parameters(self) -> Values:
        """Its arguments."""
        return MappingProxyType(self._parameters)

    def __repr__(self) -> str:
        def text(x: Any) -> str:
            return f"[{', '.join(map(text, x))}]" if isinstance(x, tuple) else f"{x:.6g}"

        arguments = ", ".join(f"{name}={text(x)}" for name, x in self._parameters.items())
        within = " from {:g} to {:g}".format(*self.truncated) if self.truncated else ""
        return f"{self._distribution}({arguments}){within}"

    def variable(self, values: Values, name: str | None = None, **options: Any) -> Tensor:
        """As a PyMC variable, with `values` for its arguments; without a name, as a `.dist()`."""
        kind, arguments = getattr(pm, self._distribution), dict(values)
        if self.truncated:
            lower, upper = self.truncated
            lower = (
                max(lower, 0.0) if issubclass(kind, PositiveContinuous | UnitContinuous) else lower
            )
            upper = min(upper, 1.0) if issubclass(kind, UnitContinuous) else upper
            ends = (x if np.isfinite(x) else None for x in (lower, upper))
            arguments = dict(
                zip(("dist", "lower", "upper"), (kind.dist(**values), *ends), strict=True)
            )
            kind = pm.Truncated
        return (
            kind.dist(**arguments, **options)
            if name is None
            else kind(name, **arguments, **options)
        )

    def to_config(self) -> dict[str, Any]:
        within = {"truncated": self.truncated} if self.truncated else {}
        return {"distribution": self._distribution, **self._parameters, **within}

    @classmethod
    def coerce(cls, value: Any) -> "Prior":
        """A prior, from itself or from the table that stands for it in a model file."""
        if isinstance(value, Mapping) and "distribution" in value:
            return cls(**value)
        if not isinstance(value, cls):
            raise ValueError(
                f'A prior looks like rb.Prior("Normal", mu=0, sigma=1); got {value!r}.'
            )
        return value
