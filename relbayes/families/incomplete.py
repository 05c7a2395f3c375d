"""Sound gradients for the incomplete gamma and beta functions, in their shape arguments.

PyTensor sums series for them, which are slow. The gamma's is rough, and has the wrong sign at a
shape of 20. Central differences of the function itself keep their relative accuracy in the tails.
"""

import pytensor.scalar as ps
from pytensor.gradient import disconnected_grad
from pytensor.graph import graph_replace
from pytensor.graph.traversal import ancestors

from relbayes._types import Tensor

_FUNCTIONS = (ps.GammaInc, ps.GammaIncC, ps.BetaInc)
_STEP = 1e-5


def with_sound_gradients(graph: Tensor) -> Tensor:
    """The same values."""
    ops = ((x, getattr(x.owner.op, "scalar_op", None)) for x in ancestors([graph]) if x.owner)
    found = {x: _differenced(x) for x, op in ops if isinstance(op, _FUNCTIONS)}
    return graph_replace(graph, found, strict=False) if found else graph


def _differenced(value: Tensor) -> Tensor:
    function, (*shapes, x) = value.owner.op, value.owner.inputs
    held = [disconnected_grad(shape) for shape in shapes]
    total = function(*held, x)
    for i, shape in enumerate(shapes):
        up, down = (
            function(*held[:i], held[i] * (1 + step), *held[i + 1 :], x) for step in (_STEP, -_STEP)
        )
        total += (shape - held[i]) * disconnected_grad((up - down) / (2 * _STEP * held[i]))
    return total
