"""Acceleration laws: how time at a stress V maps to time at the use stress V0.

A law gives a(V, t) in F_V(t) = F_0(a(V, t)). In all but `Formula`, a = t/θ(V), where the factor
θ is life at V over life at V0.
"""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from relbayes._arguments import number
from relbayes._formula import Expression
from relbayes._types import Array, PlainData

__all__ = ["Arrhenius", "Eyring", "Formula", "Free", "Linear", "Power"]

_KELVIN_PER_EV = 11604.518
# Kelvin is (temperature − absolute zero) × the size of a degree.
_UNITS = {"C": (-273.15, 1.0), "F": (-459.67, 5 / 9), "K": (0.0, 1.0)}


class Law(PlainData):
    """A law is plain data: it prints, compares and is saved as its arguments."""

    needs = "a finite number"  # what a stress has to be

    def __init__(self, **arguments: Any) -> None:
        self._arguments = {name: x for name, x in arguments.items() if x is not None}

    def allows(self, stress: Array) -> Array:
        return np.isfinite(stress)

    def to_config(self) -> dict[str, Any]:
        return {"law": type(self).__name__, **self._arguments}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={x!r}" for name, x in self._arguments.items())
        return f"{type(self).__name__}({arguments})"


class LogLinear(Law):
    """log life = coefficient × x(V) + offset(V) + a constant."""

    coefficient: ClassVar[str]

    def __init__(self, known: float | None, **arguments: Any) -> None:
        self.known = None if known is None else number(self.coefficient, known)
        super().__init__(**arguments, **{self.coefficient: self.known})

    def transform(self, stress: Array) -> Array:
        raise NotImplementedError

    def offset(self, stress: Array) -> Array:
        return np.zeros(stress.shape)

    def design(self, stress: Array, use: Any) -> tuple[Array, Array]:
        """The x that the coefficient multiplies, and the part of log θ that is known."""
        use = np.asarray(use)
        x = self.transform(stress) - self.transform(use)
        return x, self.offset(stress) - self.offset(use) + (self.known or 0.0) * x

    def allows(self, stress: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.isfinite(stress + self.transform(stress))


class Arrhenius(LogLinear):
    """Log life is linear in 11604.518/kelvin; the slope is the `activation_energy`, in eV.

    Parameters
    ----------
    unit : {"C", "F", "K"}
        The unit of the temperatures. It is never guessed.
    activation_energy : float, optional
        Its value, if it is known and not to be estimated.
    """

    coefficient = "activation_energy"

    def __init__(self, unit: str | None = None, *, activation_energy: float | None = None) -> None:
        letter = unit.strip("°º ").upper() if isinstance(unit, str) else None
        if letter not in _UNITS:
            raise ValueError(
                f'{type(self).__name__} needs the unit of the temperatures, "C", "F" or "K", as '
                f'in {type(self).__name__}("C"); got {unit!r}.'
            )
        self._zero, self._degree = _UNITS[letter]
        self.needs = f"a temperature above absolute zero, {self._zero:g} {letter}"
        super().__init__(activation_energy, unit=letter)

    def _kelvin(self, stress: Array) -> Array:
        return (stress - self._zero) * self._degree

    def transform(self, stress: Array) -> Array:
        return _KELVIN_PER_EV / self._kelvin(stress)

    def allows(self, stress: Array) -> Array:
        return np.isfinite(stress) & (stress > self._zero)


class Eyring(Arrhenius):
    """As `Arrhenius`, with life also divided by kelvin."""

    def offset(self, stress: Array) -> Array:
        return -np.log(self._kelvin(stress))


class Power(LogLinear):
    """Life is proportional to V to the power `exponent`, which is negative if stress shortens it.

    Give the exponent if it is known and not to be estimated.
    """

    coefficient = "exponent"
    needs = "a positive number"

    def __init__(self, *, exponent: float | None = None) -> None:
        super().__init__(exponent)

    def transform(self, stress: Array) -> Array:
        return np.log(stress)


class Linear(LogLinear):
    """Log life is linear in V, or in a function of V.

    Parameters
    ----------
    of : str, optional
        That function, such as "log(V / (100 - V))" for relative humidity.
    slope : float, optional
        Its value, if it is known and not to be estimated.
    """

    coefficient = "slope"

    def __init__(self, of: str | None = None, *, slope: float | None = None) -> None:
        self._function = Expression.read("V" if of is None else of, ["V"])
        if of is not None:
            self.needs = f"a number at which {of} is finite"
        super().__init__(slope, of=of)

    def transform(self, stress: Array) -> Array:
        return self._function({"V": stress})


class Free(Law):
    """No law: each level, a number or a label, has its own `log_factor`, log θ.

    One of the levels has to be the use stress, and questions are about tested levels only.
    A level whose factor is known needs no data.

    Parameters
    ----------
    factors : dict, optional
        θ for every other level, if these are known and not to be estimated.
    """

    coefficient = "log_factor"

    def __init__(self, factors: Mapping[Any, float] | None = None) -> None:
        if factors is not None and not isinstance(factors, Mapping):
            raise ValueError(f"factors must be a dict from levels to numbers; got {factors!r}.")
        self.known = factors and {
            level_name(level): number("A factor", x, 0, strict=True) for level, x in factors.items()
        }
        super().__init__(factors=self.known)


class Formula(Law):
    """A law of your own: the time at use stress that equals time `t` at stress `V`.

    Parameters
    ----------
    time_at_use : str
        a(V, t), in `t`, `V`, the use stress `V0` and the coefficients. It has to rise from 0
        with t. It may hold + − * / ** and exp, log, sqrt, log1p, expm1 and tanh.
    coefficients : dict
        A non-zero starting value for each, which also scales its default prior.
    positive : list of str, optional
        The coefficients that can only be positive.

    Examples
    --------
    >>> law = Formula("t * (V / V0) ** n + c * t**2", {"n": 3, "c": 1e-5}, positive=["c"])
    """

    def __init__(
        self,
        time_at_use: str,
        coefficients: Mapping[str, float] | None = None,
        positive: Sequence[str] = (),
    ) -> None:
        if coefficients is not None and not isinstance(coefficients, Mapping):
            raise ValueError(
                f'coefficients must be a dict, as in {{"n": 3}}; got {coefficients!r}.'
            )
        self.initial = {name: number(name, x) for name, x in (coefficients or {}).items()}
        self.positive = [positive] if isinstance(positive, str) else list(positive)
        if taken := [name for name in self.initial if name in ("t", "V", "V0")]:
            raise ValueError(f"A coefficient cannot be called {taken[0]}.")
        if zero := [name for name, x in self.initial.items() if x == 0]:
            raise ValueError(f"The starting value of {zero[0]} sets its scale, so it cannot be 0.")
        if wrong := [name for name in self.positive if self.initial.get(name, 0) <= 0]:
            raise ValueError(f"positive names {wrong[0]!r}, which has no positive starting value.")
        self.expression = Expression.read(time_at_use, ["t", "V", *self.initial], ["V0"])
        super().__init__(
            time_at_use=time_at_use,
            coefficients=dict(self.initial) or None,
            positive=self.positive or None,
        )


def level_name(level: Any) -> str:
    """A level as text, the same for 200 and 200.0."""
    return f"{level + 0.0:.15g}" if isinstance(level, float | np.floating) else str(level)


def read_law(value: Any) -> Law:
    """A law, from itself, its name, or the table that stands for it in a model file."""
    if isinstance(value, Law):
        return value
    arguments = dict(value) if isinstance(value, Mapping) else {"law": value}
    name = arguments.pop("law", None)
    if not isinstance(name, str) or name.capitalize() not in __all__:
        raise ValueError(
            f'A law looks like rb.laws.Power(), or {{ law = "Arrhenius", unit = "C" }} in a model '
            f"file, and is one of {', '.join(__all__)}; got {value!r}."
        )
    return globals()[name.capitalize()](**arguments)
