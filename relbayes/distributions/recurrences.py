"""Recurrences as operations, and two along the last axis that solve tridiagonal systems.

Each is one operation, with a gradient that is one more, where a scan would be slow to run in
batches and an unrolled graph takes minutes to compile.
"""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node

from relbayes._types import Array, Tensor


class Recurrence(Op):
    """An operation that takes leading batch axes, and whose `loop` Numba can compile."""

    __props__ = ()
    loop: Callable[..., Any]


class FirstOrder(Recurrence):
    """y₁ = a₁, and y_j from a_j, b_(j−1) and y_(j−1). Leading axes broadcast."""

    def partials(self, b: Tensor, earlier: Tensor) -> tuple[Tensor, Tensor]:
        """The derivatives of y_j in y_(j−1), and in b_(j−1)."""
        raise NotImplementedError

    def make_node(self, a: Tensor, b: Tensor) -> Apply:
        a, b = (x + pt.zeros_like(y.sum(axis=-1))[..., None] for x, y in ((a, b), (b, a)))
        return Apply(self, [a, b], [a.type()])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = self.loop(*inputs)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        return [arguments[-1][0]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        carry, direct = self.partials(inputs[1], outputs[0][..., :-1])
        total = carried(cotangents[0][..., ::-1], carry[..., ::-1])[..., ::-1]
        return [total, total[..., 1:] * direct]

    if not hasattr(Op, "pullback"):
        L_op = pullback


class Carried(FirstOrder):
    """y_j = a_j + b_(j−1) y_(j−1)."""

    @staticmethod
    def loop(a: Array, b: Array) -> Array:
        y = a.copy()
        for j in range(1, y.shape[-1]):
            y[..., j] += b[..., j - 1] * y[..., j - 1]
        return y

    def partials(self, b: Tensor, earlier: Tensor) -> tuple[Tensor, Tensor]:
        return b, earlier


class Pivots(FirstOrder):
    """y_j = a_j − b_(j−1)/y_(j−1): the D of LDL′, for diagonal a and squared off-diagonal b."""

    @staticmethod
    def loop(a: Array, b: Array) -> Array:
        y = a.copy()
        for j in range(1, y.shape[-1]):
            y[..., j] -= b[..., j - 1] / y[..., j - 1]
        return y

    def partials(self, b: Tensor, earlier: Tensor) -> tuple[Tensor, Tensor]:
        return b / pt.sqr(earlier), -1 / earlier


@_vectorize_node.register(Recurrence)
def _with_batch_axes(op: Recurrence, node: Apply, *inputs: Tensor) -> Apply:
    return op.make_node(*inputs)


carried, pivots = Carried(), Pivots()
