"""A prior for one parameter."""

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions import Continuous

from relbayes._types import PlainData, Values, forwarded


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


class Prior(PlainData):
    """A continuous PyMC distribution, by name, with numbers for its arguments.

    A prior is plain data, so it can be printed, saved with a fit and written in a model file.

    Examples
    --------
    >>> Prior("LogNormal", mu=-1, sigma=0.3)
    LogNormal(mu=-1, sigma=0.3)
    """

    def __init__(self, distribution: str, **parameters: Any) -> None:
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

    distribution = forwarded("_distribution", "The name of the PyMC distribution.")

    @property
    def parameters(self) -> Values:
        """Its arguments."""
        return MappingProxyType(self._parameters)

    def __repr__(self) -> str:
        def text(x: Any) -> str:
            return f"[{', '.join(map(text, x))}]" if isinstance(x, tuple) else f"{x:.6g}"

        arguments = ", ".join(f"{name}={text(x)}" for name, x in self._parameters.items())
        return f"{self._distribution}({arguments})"

    def to_config(self) -> dict[str, Any]:
        return {"distribution": self._distribution, **self._parameters}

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
