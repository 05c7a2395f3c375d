"""The mode of each lot's integrand, by a search of fixed length that can be part of a graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor

_GRID = np.sinh(np.linspace(-3.5, 3.5, 15))
_STEPS = 5
# Four points about a value, and what takes that value and three derivatives from them.
_STENCIL = np.array([-1.5, -0.5, 0.5, 1.5])
_DERIVATIVES = (
    np.array([[-1.5, 13.5, 13.5, -1.5], [1, -27, 27, -1], [12, -12, -12, 12], [-24, 72, -72, 24]])
    / 24
)


class _Tangent(NamedTuple):
    z: Tensor
    height: Tensor
    slope: Tensor

    def where(self, condition: Tensor, otherwise: "_Tangent") -> "_Tangent":
        return _Tangent(*(pt.switch(condition, *x) for x in zip(self, otherwise, strict=True)))

    def meets(self, other: "_Tangent") -> Tensor:
        gap = other.height + other.slope * (self.z - other.z) - self.height
        return self.z + gap / (self.slope - other.slope)


def lot_modes(
    given: Callable[[Tensor], Tensor], tau: Tensor, scatter: Tensor, lots: Tensor
) -> tuple[Tensor, Tensor]:
    """The mode in z = effect/tau of each lot's integrand, and minus its second derivative there.

    `given` takes (node, lot) effects to log-likelihoods. The search starts at the best point of a
    coarse grid. Each step then takes the slope for a constant plus an exponential. That is exact
    for a normal or a Weibull lot, and so crosses in one step the steep wall that Newton's method
    creeps down. A logistic lot's integrand is like a roof instead, whose ridge such a step flies
    over. So a step that would cross most of the bracket goes to where its ends' tangents meet.
    """
    unit = (1 + scatter / pt.maximum(tau, np.float64(1e-8) * scatter)) / 2
    grid = unit * _GRID[:, None] + pt.zeros_like(lots)
    heights = given(tau * grid) - pt.sqr(grid) / 2
    heights = pt.switch(pt.isnan(heights), -np.inf, heights)
    z = pt.switch(heights >= heights.max(axis=0), grid, -np.inf).max(axis=0)

    h, most = 0.005 * scatter, 0.4 * pt.sqrt(pt.sqr(unit) + pt.sqr(z))
    below, above = _Tangent(z - np.inf, z, z), _Tangent(z + np.inf, z, z)
    for _ in range(_STEPS):
        values = given(tau * z + h * _STENCIL[:, None])
        level, first, second, third = (
            (weights[:, None] * values).sum(axis=0) * (tau / h) ** order
            for order, weights in enumerate(_DERIVATIVES)
        )
        here = _Tangent(z, level - pt.sqr(z) / 2, first - z)
        below, above = here.where(here.slope > 0, below), here.where(here.slope < 0, above)
        bend = pt.maximum(1 - second, 0.25)
        newton = here.slope / bend
        skew = pt.clip(-third / bend * newton, -0.9999, 1e12)
        step = newton * pt.switch(pt.abs(skew) < 1e-6, 1.0, pt.log1p(skew) / skew)
        step = pt.switch(pt.isnan(step), 0.0, pt.clip(step, -most, most))
        ridge = below.meets(above)
        too_far = pt.abs(step) > 0.7 * (above.z - below.z)
        z = pt.switch(too_far & (below.z < ridge) & (ridge < above.z), ridge, z + step)
    return z, pt.switch(pt.isnan(bend), 1.0, bend)
