"""The chance of passing a test that counts failures, and the least size of such a test."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from relbayes._types import Array
from relbayes.plan.arguments import MOST_UNITS

_MOST_TERMS = 30


def pass_probability(log_survival: Any, units: int, failures: int) -> Array:
    """P(X ≤ c) for X ~ Binomial(n, q), where a unit survives the test with log(1 − q)."""
    log_s = np.asarray(log_survival, dtype=float)
    q = -np.expm1(log_s)
    if failures >= units:
        return np.ones(q.shape)
    if failures > _MOST_TERMS:
        return special.betaincc(failures + 1, units - failures, q)
    # Over many draws, a few terms are far quicker than the incomplete beta function.
    with np.errstate(divide="ignore"):
        total, log_q, log_ways = np.exp(units * log_s), np.log(q), 0.0
    for j in range(1, failures + 1):
        log_ways += np.log((units - j + 1) / j)
        total = total + np.exp(log_ways + j * log_q + (units - j) * log_s)
    return np.minimum(total, 1.0)


def least(enough: Callable[[int], bool], too_few: int) -> int | None:
    """The first count above `too_few` that is `enough`, by doubling and then bisection."""
    low, step = too_few, 1
    while not enough(low + step):
        low, step = low + step, 2 * step
        if low > MOST_UNITS:
            return None
    high = low + step
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def within(risk: float, limit: float, units: int) -> bool:
    """Whether risk ≤ limit. A tie counts whichever way it was rounded, so that it adds no unit."""
    return bool(risk <= limit * (1 + min(1e-12, 1e-3 / max(units, 1))))


def classical_units(log_survival: float, failures: int, confidence: float) -> int | None:
    """The least n with P(X ≤ c) ≤ 1 − C, or None if no test is large enough."""

    def enough(units: int) -> bool:
        return within(float(pass_probability(log_survival, units, failures)), 1 - confidence, units)

    return least(enough, failures)


def log_survival_shown(units: int, failures: int, confidence: float) -> float:
    """log(1 − q) for the q at which P(X ≤ c) = 1 − C."""
    return float(np.log1p(-special.betaincinv(failures + 1, units - failures, confidence)))
