"""Limits on a quantile, from the limits on the cumulative hazard.

Under a duty cycle a quantile is a staircase in the parameters, so its slope at the estimate says
little. The cumulative hazard at a fixed time is smooth. A quantile's upper limit is the time at
which that hazard's lower limit reaches the quantile's own, and likewise for its lower limit.
"""

from collections.abc import Callable

import numpy as np

from relbayes._types import Array
from relbayes.errors import FitError
from relbayes.graphs.lives import Lives

_MOST_STEPS, _STRIDE, _CLOSE = 25, 4.0, 1e-4


def inverted_limit(lives: Lives, p: Array, hazard_limit: Callable[[Array], Array]) -> Array:
    """The times at which `hazard_limit` equals −log(1 − p), with `lives` those of the estimate.

    The secant method works in the estimate's log cumulative hazard, in which the limit's log is
    nearly straight. A limit that it never reaches is open.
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
        miss = np.log(hazard_limit(time)) - goal[left]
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
