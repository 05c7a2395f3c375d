"""The gamma and generalised gamma distributions, in elementary functions of fixed length.

PyTensor's incomplete gamma function underflows, and its gradient in the shape is a slow loop that
is wrong for large shapes. A quadrature of the smaller tail has neither fault, on any backend.
"""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy import special

from relbayes._types import Tensor
from relbayes.distributions.base import Distribution
from relbayes.distributions.special import LOG_ROOT_TWO_PI, log_ndtr

_NODES, _WEIGHTS = special.roots_sh_legendre(24)
_DROP = 30.0  # in the log of the integrand, from the first node to the last
_SHIFT = 12  # Stirling's series is summed at the shape plus this
_NEAR_LOGNORMAL = np.float64(1e-3)  # the |q| under which an expansion in q takes over
_HUGE = 300.0  # a log whose exponential can still be squared


def stirling_error(r: Tensor) -> Tensor:
    """log Γ(k) − (k − ½) log k + k − ½ log 2π, at k = 1/r."""
    y = r / (1 + _SHIFT * r)
    square = pt.sqr(y)
    series = y / 12 * (1 - square / 30 * (1 - square / 3.5 * (1 - 0.75 * square)))
    steps = pt.log1p(r[..., None] * np.arange(1.0, _SHIFT)).sum(axis=-1)
    return series + (1 / r + _SHIFT - 0.5) * pt.log1p(_SHIFT * r) - _SHIFT - steps


def log_gamma_density(shape: Tensor, u: Tensor) -> Tensor:
    """Of u = log(X/shape), where X is gamma with scale 1."""
    constant = pt.log(shape) / 2 - LOG_ROOT_TWO_PI - stirling_error(1 / shape)
    return constant - shape * (pt.expm1(u) - u)


def log_gamma_tail(shape: Tensor, u: Tensor, upper: Tensor) -> Tensor:
    """log Q(k, x) where `upper`, and otherwise log P(k, x), for k = shape and x = k exp(u).

    With d the density of u, and J(m) = |∫ exp(m v − x (exp(v) − 1)) dv| from 0 outwards,
    Q = d J(k) if x > k + 1, and P = d (1 + x J(k + 1))/k if not. Either integrand then falls
    steadily, and Gauss–Legendre nodes span it until it is negligible.
    """
    u = pt.minimum(u, _HUGE)
    x = shape * pt.exp(u)
    beyond = x > shape + 1
    m = pt.switch(beyond, shape, shape + 1)
    gap = pt.abs(x - m)
    right = pt.log1p(_DROP * (1 + 2 * m / (gap + pt.sqrt(pt.sqr(gap) + 2 * _DROP * x))) / x)
    left = 4 * _DROP / (2 * gap - _DROP + pt.sqrt(pt.sqr(2 * gap - _DROP) + 8 * _DROP * m))
    end = disconnected_grad(pt.switch(beyond, right, -left))
    v = end[..., None] * _NODES
    area = pt.abs(end) * (pt.exp(m[..., None] * v - x[..., None] * pt.expm1(v)) * _WEIGHTS).sum(-1)
    found = log_gamma_density(shape, u) + pt.log(pt.switch(beyond, area, (1 + x * area) / shape))
    return pt.switch(
        pt.eq(beyond, upper), found, pt.log1mexp(pt.minimum(found, np.float64(-1e-30)))
    )


def _inverse(shape: Tensor, log_tail: Tensor, upper: Tensor) -> Tensor:
    """Where the upper or the lower tail has this log; NaN, for a search, if anything underflows."""
    small = log_tail < -np.log(2)
    share, of_upper = pt.switch(small, pt.exp(log_tail), -pt.expm1(log_tail)), pt.eq(small, upper)
    x = pt.switch(
        of_upper,
        pt.gammainccinv(shape, pt.switch(of_upper, share, 1.0)),
        pt.gammaincinv(shape, pt.switch(of_upper, 0.0, share)),
    )
    return pt.switch(pt.minimum(x, share) > 1e-290, x, np.nan)


def _half_square(w: Tensor, q: Tensor) -> Tensor:
    """(exp(qw) − 1 − qw)/(qw)², which is ½ at 0."""
    u = pt.minimum(q * w, _HUGE)
    near = pt.abs(u) < 1e-2
    small, large = pt.switch(near, u, 0.0), pt.switch(near, 1.0, u)
    series = (1 + small / 3 * (1 + small / 4 * (1 + small / 5 * (1 + small / 6)))) / 2
    return pt.switch(near, series, (pt.expm1(large) - large) / pt.sqr(large))


@dataclass(frozen=True)
class Gamma(Distribution):
    """S(t) = Q(shape, t/scale)."""

    shape: Tensor
    scale: Tensor

    def _u(self, t: Tensor) -> Tensor:
        return pt.log(t) - pt.log(self.mean())

    def log_pdf(self, t: Tensor) -> Tensor:
        return log_gamma_density(self.shape, self._u(t)) - pt.log(t)

    def log_survival(self, t: Tensor) -> Tensor:
        return log_gamma_tail(self.shape, self._u(t), np.array(True))

    def log_cdf(self, t: Tensor) -> Tensor:
        return log_gamma_tail(self.shape, self._u(t), np.array(False))

    def time_at(self, log_survival: Tensor) -> Tensor:
        return self.scale * _inverse(self.shape, log_survival, np.array(True))

    def mean(self) -> Tensor:
        return self.shape * self.scale


@dataclass(frozen=True)
class GeneralizedGamma(Distribution):
    """Prentice's form: with w = (log t − mu)/sigma, exp(qw)/q² is gamma with shape 1/q²."""

    mu: Tensor
    sigma: Tensor
    q: Tensor

    def _w(self, t: Tensor) -> Tensor:
        return (pt.log(t) - self.mu) / self.sigma

    def log_pdf(self, t: Tensor) -> Tensor:
        w = self._w(t)
        log_density = -pt.sqr(w) * _half_square(w, self.q) - _stirling_near_zero(pt.sqr(self.q))
        return log_density - LOG_ROOT_TWO_PI - pt.log(self.sigma) - pt.log(t)

    def log_survival(self, t: Tensor) -> Tensor:
        return _log_side(self._w(t), self.q, 1)

    def log_cdf(self, t: Tensor) -> Tensor:
        return _log_side(self._w(t), self.q, -1)

    def time_at(self, log_survival: Tensor) -> Tensor:
        q = pt.switch(pt.abs(self.q) < _NEAR_LOGNORMAL, np.nan, self.q)
        w = pt.log(pt.sqr(q) * _inverse(1 / pt.sqr(q), log_survival, q > 0)) / q
        return pt.exp(self.mu + self.sigma * w)

    def mean(self) -> Tensor:
        """exp(mu) k^(−sigma/q) Γ(k + sigma/q)/Γ(k), arranged to hold at q = 0."""
        r, y = pt.sqr(self.q), self.q * self.sigma
        growth = pt.log1p(y)
        ratio = pt.switch(pt.abs(y) < 1e-5, 0.5 - y / 6, ((1 + y) * growth - y) / pt.sqr(y))
        errors = _stirling_near_zero(r / (1 + y)) - _stirling_near_zero(r)
        log_mean = self.mu + pt.sqr(self.sigma) * ratio - growth / 2 + errors
        return pt.switch(y > -1, pt.exp(log_mean), np.inf)


def _stirling_near_zero(r: Tensor) -> Tensor:
    near = r < _NEAR_LOGNORMAL**2
    return pt.switch(near, r / 12, stirling_error(pt.switch(near, 1.0, r)))


def _log_side(w: Tensor, q: Tensor, side: int) -> Tensor:
    """log S if `side` is 1, and log F if it is −1.

    Near q = 0 they come from Barndorff-Nielsen's adjusted root, whose error is of order q³.
    """
    near = pt.abs(q) < _NEAR_LOGNORMAL
    small, large = pt.switch(near, q, 0.0), pt.switch(near, 1.0, q)
    root = w * pt.sqrt(2 * _half_square(w, small))
    expansion = log_ndtr(-side * (root + small * (1 - small * root / 12) / 3))
    return pt.switch(
        near, expansion, log_gamma_tail(1 / pt.sqr(large), large * w, side * large > 0)
    )
