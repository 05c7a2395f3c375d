"""From time under stress to time in use, for tensors and arrays alike."""

from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.conditions.stress.graph import HISTORY, Acceleration
from relbayes.distributions.base import Distribution, Retimed


def time_in_use(laws: Acceleration, params: Any, columns: Any, t: Any, module: Any = pt) -> Any:
    """a(V, t) under the constant stresses in `columns`. `module` is NumPy or `pytensor.tensor`."""
    if laws.clocks:  # masking keeps a formula's gradient finite at time 0
        started, t = t > 0, module.where(t > 0, t, 1.0)
        for clock in reversed(laws.clocks):
            t = clock(params, columns, t, module)
        t = started * t
    return t * module.exp(-laws.log_factor(params, columns))


def batch_in_use(laws: Acceleration, params: Arrays, columns: Arrays, t: Array) -> Array:
    """The same as (batch, *t.shape), for a batch of parameter values."""
    axes = tuple(range(1, t.ndim + 1))
    each = {p.name: np.expand_dims(params[p.name], axes) for p in laws.parameters}
    size = len(next(iter(params.values()), [0]))
    with np.errstate(all="ignore"):
        return np.broadcast_to(time_in_use(laws, each, columns, t, np), (size, *t.shape))


def under_stress(
    life: Distribution, laws: Acceleration, params: Tensors, columns: Tensors, now: Tensor = None
) -> Distribution:
    """The time to failure under `columns`, where `life` is that time in use.

    Both are counted on from the age `now`, if one is given. Only a formula depends on it.
    """
    if HISTORY in columns:
        return Retimed(life, *laws.exposure(params, columns))
    if not laws.clocks:
        return life.scaled(laws.log_factor(params, columns))
    if now is not None:
        age = time_in_use(laws, params, columns, now)
        life = Retimed(life, lambda a: pt.maximum(a - age, np.float64(1e-300)), pt.zeros_like)
    life = life.scaled(laws.log_factor(params, columns))
    for clock in laws.clocks:
        life = Retimed(life, *(partial(f, params, columns) for f in (clock, clock.log_rate)))
    return life if now is None else Retimed(life, lambda t: now + t, pt.zeros_like)
