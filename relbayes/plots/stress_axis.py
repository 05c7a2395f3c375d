"""The axis on which a law of stress is a straight line, marked in the user's own units."""

from typing import Any

import numpy as np

from relbayes._types import Array
from relbayes.laws import Arrhenius, Law, Linear, LogLinear, Power


def rule(ax: Any, law: Law, low: float, high: float) -> tuple[Array, str]:
    """Scale the horizontal axis for the law, from `low` to `high` with a margin.

    Returns stresses evenly spaced on it, and the scale's name if it is not linear. A `Formula` has
    no such axis, nor has a function of stress that turns round within the range.
    """
    name = ""
    if low == high:
        low, high = sorted((0.9 * low, 1.1 * high)) if low else (-1.0, 1.0)
    if isinstance(law, Power):
        ax.set_xscale("log")
        name = "log scale"
    elif isinstance(law, LogLinear) and (scale := _Scale.of(law, low, high)):
        ax.set_xscale("function", functions=(scale.forward, scale.back))
        name = "Arrhenius scale" if isinstance(law, Arrhenius) else f"scale of {_function(law)}"
    transform = ax.xaxis.get_transform()
    first, last = transform.transform(np.array([low, high]))
    margin, back = 0.06 * (last - first), transform.inverted().transform
    ax.set_xlim(*back(np.array([first - margin, last + margin])))
    return np.array([low, *back(np.linspace(first, last, 15)[1:-1]), high]), name


def _function(law: Law) -> str:
    return law.to_config().get("of", "V").strip()


class _Scale:
    """A law's transform, made to rise with stress. Beyond its table it goes on in a line."""

    def __init__(self, stress: Array, x: Array) -> None:
        self._stress, self._x = stress, x

    @classmethod
    def of(cls, law: LogLinear, low: float, high: float) -> "_Scale | None":
        if isinstance(law, Linear) and _function(law) == "V":
            return None
        for reach in 0.5, 0.1, 0.0:  # as far beyond the data as the law allows
            stress = low + (high - low) * np.linspace(-reach, 1 + reach, 20_001)
            if law.allows(stress).all():
                x = law.transform(stress)
                x = x * np.sign(x[-1] - x[0])
                if (np.diff(x) > 0).all():
                    return cls(stress, x)
        return None

    def forward(self, stress: Array) -> Array:
        return _extended(stress, self._stress, self._x)

    def back(self, x: Array) -> Array:
        return _extended(x, self._x, self._stress)


def _extended(at: Array, x: Array, y: Array) -> Array:
    beyond = at - np.clip(at, x[0], x[-1])
    return np.interp(at, x, y) + beyond * (y[-1] - y[0]) / (x[-1] - x[0])
