"""One step of a path that only ever rises: its tails, and the partial means of them.

With `side` 1 these are P(Δy < x) and E max(x − Δy, 0), and with −1 they are P(Δy > x) and
E max(Δy − x, 0). Both partial means have the density for their second derivative.
"""

from typing import NamedTuple, Protocol

import pytensor.tensor as pt

from relbayes._types import Tensor
from relbayes.distributions.gamma import log_gamma_density, log_gamma_tail
from relbayes.distributions.special import log_ndtr


class Step(Protocol):
    @property
    def mean(self) -> Tensor: ...

    @property
    def sd(self) -> Tensor: ...

    def tail(self, x: Tensor, side: Tensor) -> tuple[Tensor, Tensor]:
        """The probability and the partial mean, for x above 0."""


class GammaStep(NamedTuple):
    """E max(x − Δy, 0) = (x − mean) P(shape, rate x) + x f(x)/rate, where rate = shape/mean."""

    mean: Tensor
    shape: Tensor

    @property
    def sd(self) -> Tensor:
        return self.mean / pt.sqrt(self.shape)

    def tail(self, x: Tensor, side: Tensor) -> tuple[Tensor, Tensor]:
        u = pt.log(x) - pt.log(self.mean)
        share = pt.exp(log_gamma_tail(self.shape, u, side < 0))
        edge = pt.exp(log_gamma_density(self.shape, u)) * self.mean / self.shape
        return share, side * (x - self.mean) * share + edge


class InverseGaussianStep(NamedTuple):
    """E max(x − Δy, 0) = (x − m) Φ(s(x/m − 1)) + (x + m) exp(2l/m) Φ(−s(x/m + 1)).

    Here m is the mean, l the shape, and s = √(l/x).
    """

    mean: Tensor
    shape: Tensor

    @property
    def sd(self) -> Tensor:
        return self.mean * pt.sqrt(self.mean / self.shape)

    def tail(self, x: Tensor, side: Tensor) -> tuple[Tensor, Tensor]:
        root, ratio = pt.sqrt(self.shape / x), x / self.mean
        direct = pt.exp(log_ndtr(side * root * (ratio - 1)))
        mirror = pt.exp(2 * self.shape / self.mean + log_ndtr(-root * (ratio + 1)))
        return direct + side * mirror, side * (x - self.mean) * direct + (x + self.mean) * mirror


def log_gamma_ratio(b: Tensor, a: Tensor) -> Tensor:
    """log Γ(b + a) − log Γ(b); by Stirling's series where the two would cancel."""
    series = (b - 0.5) * pt.log1p(a / b) + a * (pt.log(b + a) - 1 - 1 / (12 * b * (b + a)))
    return pt.switch(b > 1e3, series, pt.gammaln(b + a) - pt.gammaln(b))
