"""The bivariate normal's joint survival function, with a gradient and an accurate tail."""

import numpy as np
import pytensor.tensor as pt
from scipy import special

from relbayes._types import Tensor
from relbayes.distributions.special import log_ndtr, log_sum_exp

_NODES, _WEIGHTS = special.roots_sh_legendre(24)


def _log_heights(x: Tensor, y: Tensor, start: float, end: Tensor) -> Tensor:
    """The log of Plackett's integrand, the slope of the probability in asin r, at the nodes."""
    angle = start + (end[..., None] - start) * _NODES
    spread = 1 / pt.sqr(pt.cos(angle))
    squares, product = (pt.sqr(x) + pt.sqr(y))[..., None], (x * y)[..., None]
    return product * (pt.sin(angle) * spread) - squares * (spread / 2)


def log_both_above(x: Tensor, y: Tensor, r: Tensor) -> Tensor:
    """log P(X > x, Y > y), for standard normals with correlation r.

    The probability is integrated over asin r, from the independent case. Where a negative r leaves
    little of that, it is integrated from r = −1 instead, so that nothing cancels.
    """
    angle, independent = pt.arcsin(r), log_ndtr(-x) + log_ndtr(-y)
    log_weights = np.log(_WEIGHTS / (2 * np.pi))
    log_gain = log_sum_exp(_log_heights(x, y, 0.0, angle) + log_weights) - independent
    # A gain too large to exponentiate is added in logs.
    gain = angle * pt.exp(pt.minimum(log_gain, 600.0))
    usual = independent + pt.log1p(pt.maximum(gain, -0.99995)) + pt.maximum(log_gain - 600, 0.0)
    tail = log_sum_exp(_log_heights(x, y, -np.pi / 2, angle) + log_weights)
    return pt.switch((gain < -0.9999) & (x + y > 0), tail + pt.log(angle + np.pi / 2), usual)
