"""Checks of the arguments that many public functions share."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from relbayes._types import Array, Seed
from relbayes.errors import one_of


def whole_number(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def number(name: str, value: Any, least: float = -np.inf, *, strict: bool = False) -> float:
    """A finite number that is at least `least`, or above it when `strict`."""
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise ValueError(f"{name} must be a finite number; got {value!r}.")
    if float(value) < least or (strict and value == least):
        raise ValueError(
            f"{name} must be {'above' if strict else 'at least'} {least:g}; got {value!r}."
        )
    return float(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def numbers(name: str, values: Any) -> Array:
    """One number or a list of them, as a vector."""
    try:
        vector = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError, OverflowError):
        vector = np.array([np.nan])
    if vector.ndim != 1 or not vector.size or np.isnan(vector).any():
        raise ValueError(f"{name} must be a number or a list of numbers; got {values!r}.")
    return vector


def probabilities(name: str, values: Any) -> Array:
    vector = numbers(name, values)
    if ((vector < 0) | (vector > 1)).any():
        raise ValueError(f"{name} must lie between 0 and 1 (B10 is 0.1); got {values!r}.")
    return vector


def tails(level: float, side: str = "both") -> tuple[float, float]:
    """The probabilities below the two ends of an interval; 0 or 1 marks an open end."""
    if not 0 < number("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1 (90% is 0.9); got {level!r}.")
    ends = {
        "both": ((1 - level) / 2, (1 + level) / 2),
        "lower": (1 - level, 1.0),
        "upper": (0.0, level),
    }
    lower, upper = ends[one_of("side", side, ends)]
    return round(lower, 15), round(upper, 15)  # so that 1 - 0.95 is (1 - 0.9) / 2


def integer_seed(random_seed: Seed) -> int:
    """A seed that can be stored, and split among chunks of work."""
    if random_seed is None or isinstance(random_seed, np.random.Generator):
        return int(np.random.default_rng(random_seed).integers(2**31))
    return whole_number("random_seed", random_seed, least=0)
