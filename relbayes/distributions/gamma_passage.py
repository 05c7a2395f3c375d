"""When a gamma process first reaches a threshold."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.gamma import log_gamma_tail

_STEP = 1e-4  # of a central difference, as a share of the scale on which the tail changes
_LEAST_SHAPE = np.float64(1e-100)
_LEAST_CV = np.float64(1e-4)  # under this the incomplete beta function loses more than it gains


@dataclass(frozen=True)
class GammaPassage(Distribution):
    """The first t at which a process with steps Gamma(shape Δt, rate β) has risen by `distance`.

    F(t) = Q(shape t, βD). If β is gamma with mean `rate` and this `cv`, F(t) = I_x(k, shape t),
    with k = 1/cv² and x = k/(k + rate D).

    The density is a derivative in the gamma's shape, and is taken by differences. So this graph
    is for values only, and is never differentiated.
    """

    distance: Tensor
    shape: Tensor
    rate: Tensor
    cv: Tensor | None = None

    def log_survival(self, t: Tensor) -> Tensor:
        a = self._shape_by(t)
        early = self._early(a)
        tail = self._log_tail(a, early)
        return pt.switch(early, pt.log1mexp(tail), tail)

    def log_pdf(self, t: Tensor) -> Tensor:
        a = self._shape_by(t)
        early, step = self._early(a), _STEP * pt.minimum(a, pt.sqrt(a))
        before, after = (self._log_tail(a + h, early) for h in (-step, step))
        slope = pt.abs(after - before) / (2 * step)
        middle = (before + after) / 2
        return pt.switch(pt.isinf(middle), -np.inf, middle + pt.log(slope * self.shape))

    def _shape_by(self, t: Tensor) -> Tensor:
        return pt.maximum(self.shape * t, _LEAST_SHAPE)

    def _early(self, a: Tensor) -> Tensor:
        """Whether it is F, and not S, that is the smaller tail, about."""
        return a < self.rate * self.distance

    def _log_tail(self, a: Tensor, early: Tensor) -> Tensor:
        """log F where `early`, and otherwise log S."""
        x = self.rate * self.distance
        if self.cv is None:
            return log_gamma_tail(a, pt.log(x / a), early)
        k = 1 / pt.sqr(pt.maximum(self.cv, _LEAST_CV))
        first, second = pt.switch(early, k, a), pt.switch(early, a, k)
        return pt.log(pt.betainc(first, second, pt.switch(early, k, x) / (k + x)))
