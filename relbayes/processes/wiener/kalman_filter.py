"""What a unit's readings say of its own path: the Kalman filter, for a batch of parameters."""

from typing import NamedTuple

import numpy as np

from relbayes._types import Array, Arrays
from relbayes.processes.paths import Paths

INTERCEPT, SLOPE, LEVEL = range(3)


class Filtered(NamedTuple):
    """The normal law of (β₀, β₁, true level at the last reading), by batch and unit.

    `residuals` are each reading's standardised error of prediction from the ones before it.
    """

    mean: Array
    covariance: Array
    residuals: Array


def filtered(m: Arrays, paths: Paths, exposure: Array) -> Filtered:
    """`m` holds every moment as (batch,), and `exposure` is Λ as (batch, reading)."""
    p00, p01, p11 = m["psi00"], m["psi01"], m["psi11"]
    prior_mean = np.array([m["intercept"], m["slope"], m["intercept"]]).T
    prior = np.array([[p00, p01, p00], [p01, p11, p01], [p00, p01, p00]]).T
    # With the longest paths first, those still being read are always a leading slice.
    order = np.argsort(-paths.length, kind="stable")
    mean, covariance = (np.repeat(x[:, None], len(order), axis=1) for x in (prior_mean, prior))
    steps, residuals = paths.steps(exposure), np.empty(exposure.shape)
    for position, count in enumerate(np.bincount(paths.position)):
        at = paths.first[order[:count]] + position
        x, p, step = mean[:, :count], covariance[:, :count], steps[:, at]
        x[..., LEVEL] += step * x[..., SLOPE]
        p[..., LEVEL, :] += step[..., None] * p[..., SLOPE, :]
        p[..., LEVEL] += step[..., None] * p[..., SLOPE]
        p[..., LEVEL, LEVEL] += step * m["brownian"][:, None]
        sd = np.sqrt(p[..., LEVEL, LEVEL] + m["noise"][:, None])
        residuals[:, at] = (paths.value[at] - x[..., LEVEL]) / sd
        gain = p[..., LEVEL] / sd[..., None]
        x += gain * residuals[:, at, None]
        p -= gain[..., None] * gain[..., None, :]
    back = np.argsort(order)
    return Filtered(mean[:, back], covariance[:, back], residuals)
