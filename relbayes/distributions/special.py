"""Functions that keep their accuracy, and a finite gradient, far into the tails."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from relbayes._compat import FloatOp
from relbayes._types import Tensor

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class LogNdtr(FloatOp):
    """log Φ(z) as one operation, where PyTensor would need a dozen and a branch."""

    nfunc_spec = ("scipy.special.log_ndtr", 1, 1)

    def impl(self, z: float) -> float:
        return special.log_ndtr(z)

    def slope(self, z: Tensor, value: Tensor) -> Tensor:
        # φ/Φ. Far to the left its two logs cancel, and the asymptote -z - 1/z takes over.
        far = ps.lt(z, -1e3)
        log_ratio = -0.5 * z * z - ps.constant(LOG_ROOT_TWO_PI, dtype="float64") - value
        return ps.switch(far, -z - 1 / z, ps.exp(log_ratio))

    @staticmethod
    def scalar(z: float) -> float:
        """The same function in plain arithmetic, which Numba can keep in its disk cache."""
        if z > 0:
            return math.log1p(-0.5 * math.erfc(z / math.sqrt(2.0)))
        if z > -30:
            return math.log(0.5 * math.erfc(-z / math.sqrt(2.0)))
        r = 1 / (z * z)
        series = r * (-1 + r * (3 + r * (-15 + r * (105 - r * 945))))
        return -0.5 * z * z - math.log(-z) - LOG_ROOT_TWO_PI + math.log1p(series)

    def c_code(self, node: Any, name: str, inputs: Any, outputs: Any, sub: Any) -> str:
        (z,), (out,) = inputs, outputs
        return f"""{{
            double v = {z}, r = 1 / (v * v);
            {out} = v > 0 ? log1p(-0.5 * erfc(v / sqrt(2.0)))
                : v > -30 ? log(0.5 * erfc(-v / sqrt(2.0)))
                : -0.5 * v * v - log(-v) - {LOG_ROOT_TWO_PI!r}
                  + log1p(r * (-1 + r * (3 + r * (-15 + r * (105 - r * 945)))));
        }}"""

    def c_code_cache_version(self) -> tuple[int]:
        return (1,)


class NdtriExp(FloatOp):
    """The inverse of log Φ."""

    nfunc_spec = ("scipy.special.ndtri_exp", 1, 1)

    def impl(self, log_p: float) -> float:
        return special.ndtri_exp(log_p)

    def slope(self, log_p: Tensor, z: Tensor) -> Tensor:
        return ps.exp(log_p + 0.5 * z * z + ps.constant(LOG_ROOT_TWO_PI, dtype="float64"))


log_ndtr = Elemwise(LogNdtr())
ndtri_exp = Elemwise(NdtriExp())


def log_sum_exp(x: Tensor, axis: int = -1) -> Tensor:
    """log Σ exp(x) over an axis, stable without the help of a graph rewrite."""
    peak = disconnected_grad(pt.maximum(x.max(axis=axis), np.float64(-1e300)))
    return peak + pt.log(pt.exp(x - pt.expand_dims(peak, axis)).sum(axis=axis))


def log_sum(terms: Sequence[Tensor]) -> Tensor:
    """log Σ exp(term), elementwise over a few terms."""
    peak = disconnected_grad(functools.reduce(pt.maximum, terms, np.float64(-1e300)))
    return peak + pt.log(sum(pt.exp(term - peak) for term in terms))


def exprel(x: Tensor) -> Tensor:
    """(exp(x) − 1)/x, which is 1 at 0."""
    near = pt.abs(x) < 1e-4
    small, large = pt.switch(near, x, 0.0), pt.switch(near, 1.0, x)
    return pt.switch(
        near, 1 + small * (1 + small / 3 * (1 + small / 4)) / 2, pt.expm1(large) / large
    )
