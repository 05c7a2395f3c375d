"""The time at which damage that adds up reaches a limit: Birnbaum–Saunders, inverse Gaussian."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_ndtr, log_sum, ndtri_exp


@dataclass(frozen=True)
class BirnbaumSaunders(Distribution):
    """F(t) = Φ((√(t/scale) − √(scale/t))/shape)."""

    scale: Tensor
    shape: Tensor

    def _half_log(self, t: Tensor) -> Tensor:
        return (pt.log(t) - pt.log(self.scale)) / 2

    def _z(self, t: Tensor) -> Tensor:
        return 2 * pt.sinh(self._half_log(t)) / self.shape

    def log_pdf(self, t: Tensor) -> Tensor:
        log_slope = pt.log(pt.cosh(self._half_log(t)) / self.shape) - pt.log(t)
        return log_slope - pt.sqr(self._z(t)) / 2 - LOG_ROOT_TWO_PI

    def log_survival(self, t: Tensor) -> Tensor:
        return log_ndtr(-self._z(t))

    def log_cdf(self, t: Tensor) -> Tensor:
        return log_ndtr(self._z(t))

    def time_at(self, log_survival: Tensor) -> Tensor:
        return self.scale * pt.exp(-2 * pt.arcsinh(self.shape * ndtri_exp(log_survival) / 2))

    def mean(self) -> Tensor:
        return self.scale * (1 + pt.sqr(self.shape) / 2)


@dataclass(frozen=True)
class InverseGaussianLife(Distribution):
    """F(t) = Φ(z₁) + exp(2 shape/mean) Φ(−z₂), where z = √(shape/t) (t/mean ∓ 1)."""

    mean_life: Tensor
    shape: Tensor

    def _scores(self, t: Tensor) -> tuple[Tensor, Tensor]:
        """z₁, and z₂ − z₁."""
        a = pt.sqrt(self.shape) / pt.sqrt(t)
        return a * (t / self.mean_life - 1), 2 * a

    def _log_reflected(self, z: Tensor, gap: Tensor) -> Tensor:
        return 2 * self.shape / self.mean_life + log_ndtr(-z - gap)

    def log_pdf(self, t: Tensor) -> Tensor:
        z, _ = self._scores(t)
        return (pt.log(self.shape) - 3 * pt.log(t) - pt.sqr(z)) / 2 - LOG_ROOT_TWO_PI

    def log_cdf(self, t: Tensor) -> Tensor:
        z, gap = self._scores(t)
        return log_sum([log_ndtr(z), self._log_reflected(z, gap)])

    def log_survival(self, t: Tensor) -> Tensor:
        z, gap = self._scores(t)
        short, far = log_ndtr(-z), pt.maximum(z, 100.0)
        # Far out the two terms are nearly equal, and their ratio is one of Mills's ratios.
        series = -pt.log1p(gap / far) + gap * (2 + gap / far) / (far * pt.sqr(far + gap) + 5 * far)
        log_ratio = pt.switch(z > 100, series, self._log_reflected(z, gap) - short)
        return short + pt.log1mexp(pt.minimum(log_ratio, np.float64(-1e-300)))

    def mean(self) -> Tensor:
        return self.mean_life
