"""Limits on a quantile, from the limits on the cumulative hazard.

Under a duty cycle a quantile is a staircase in the parameters, so its slope at the estimate says
little. The cumulative hazard at a fixed time is smooth. A quantile's upper limit is the time at
which that hazard's lower limit reaches the quantile's own, and likewise for its lower limit.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from relbayes._types import Array, Arrays
from relbayes.errors import FitError
from relbayes.graphs.lives import Lives
from relbayes.inference.chunks import Run
from relbayes.inference.confidence import Quantity, likelihood_limit, wald_limits
from relbayes.inference.maximum import Maximum
from relbayes.inference.signed_root import critical_value

_MOST_STEPS, _STRIDE, _CLOSE = 25, 4.0, 1e-4


def inverted_limits(
    maximum: Maximum, lives: Callable[[Arrays], Lives], p: Array, method: str, run: Run, end: float
) -> Array:
    """The limits of the p quantiles that have the probability `end` below them."""
    own, z = lives(maximum.params), special.ndtri(1 - end)

    def log_hazard(t: Array) -> Quantity:
        return lambda params: np.log(0.0 - lives(params).log_survival(t))

    def by_likelihood(p: Array, z: float) -> Array:
        def limit(times: Array) -> Array:
            each = (likelihood_limit(maximum, log_hazard(t), z) for t in times[:, None])
            return np.array([x.value for x in each])

        return _crossing(own, p, limit)

    def calibrated(p: Array) -> Array:
        if not own.floor < (t := by_likelihood(p, z)).item() < np.inf:
            return t
        return by_likelihood(p, critical_value(maximum, log_hazard(t), None, 1 - end, run)[0])

    if method == "wald":
        return _crossing(own, p, lambda t: wald_limits(maximum, log_hazard(t), [1 - end])[0])
    if method == "likelihood":
        return by_likelihood(p, z)
    return np.concatenate([calibrated(x) for x in p[:, None]])


def _crossing(lives: Lives, p: Array, limit: Callable[[Array], Array]) -> Array:
    """The times at which a `limit` on the log cumulative hazard equals log(−log(1 − p)).

    The secant method works in the log cumulative hazard of the estimate's `lives`, in which the
    limit is nearly straight. A crossing that it never reaches is an open end.
    """
    goal = np.log(-np.log1p(-p))
    highest = np.log(-lives.log_survival(np.array([np.inf]))).item() - 1e-9
    y, slope = np.minimum(goal, highest), np.ones(len(p))
    found, last = lives.quantile(p)[0].copy(), np.full((2, len(p)), np.nan)
    left = np.flatnonzero(np.isfinite(goal))
    for _ in range(_MOST_STEPS):
        if not left.size:
            break
        time = lives.time_at(-np.exp(y[left]))[0]
        miss = limit(time) - goal[left]
        secant = (miss - last[1, left]) / (y[left] - last[0, left])
        slope[left] = np.where(np.isfinite(secant), np.maximum(secant, 1e-3), slope[left])
        last[:, left] = y[left], miss
        close = np.abs(miss) < _CLOSE
        found[left] = np.where(close, time, np.where(miss < 0, np.inf, lives.floor))
        going = ~close & ~((miss < 0) & (y[left] >= highest))
        y[left] = np.minimum(y[left] - np.clip(miss / slope[left], -_STRIDE, _STRIDE), highest)
        left = left[going]
    if (np.abs(last[1, left]) < 0.05).any():
        raise FitError(
            'A limit under this profile was not found. Use method="bootstrap", or fit().'
        )
    return found
