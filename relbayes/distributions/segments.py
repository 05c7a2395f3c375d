"""Sums by group along the last axis, and their adjoint. Leading axes broadcast.

PyTensor's own indexed increments are slow in batches.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node

from relbayes._types import Array, Tensor


class ByGroup(Op):
    """Of values, each term's `group`, and any vector that is as long as there are groups."""

    __props__ = ()

    @staticmethod
    def whole(x: Array, group: Array, groups: Array) -> Array:
        raise NotImplementedError

    @staticmethod
    def loop(x: Array, group: Array, groups: Array) -> Array:
        """The same, in terms that Numba compiles."""
        raise NotImplementedError

    def make_node(self, x: Tensor, group: Tensor, groups: Tensor) -> Apply:
        inputs = [pt.as_tensor(v) for v in (x, group, groups)]
        shape = *inputs[0].type.shape[:-1], None
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=shape)])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = self.whole(*inputs)

    def infer_shape(self, *arguments: Any) -> list[Any]:
        x, group, groups = arguments[-1]
        return [(*x[:-1], (groups if isinstance(self, GroupSums) else group)[-1])]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [False]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        adjoint = of_groups if isinstance(self, GroupSums) else group_sums
        return [adjoint(cotangents[0], *inputs[1:]), DisconnectedType()(), DisconnectedType()()]

    if not hasattr(Op, "pullback"):
        L_op = pullback


class GroupSums(ByGroup):
    @staticmethod
    def whole(x: Array, group: Array, groups: Array) -> Array:
        sums = np.zeros((*x.shape[:-1], groups.shape[-1]))
        if (starts := np.flatnonzero(np.diff(group, prepend=-1))).size:
            runs, own = np.add.reduceat(x, starts, axis=-1), group[starts]
            if (np.diff(own) > 0).all():
                sums[..., own] = runs
            else:
                np.add.at(sums.T, own, runs.T)
        return sums

    @staticmethod
    def loop(x: Array, group: Array, groups: Array) -> Array:
        sums = np.zeros(x.shape[:-1] + groups.shape[-1:])
        for i in np.ndindex(x.shape[:-1]):
            row, total = x[i], sums[i]
            for k in range(len(group)):
                total[group[k]] += row[k]
        return sums


class OfGroups(ByGroup):
    @staticmethod
    def whole(x: Array, group: Array, groups: Array) -> Array:
        return np.take(x, group, axis=-1)

    @staticmethod
    def loop(x: Array, group: Array, groups: Array) -> Array:
        values = np.empty(x.shape[:-1] + group.shape)
        for i in np.ndindex(x.shape[:-1]):
            row, taken = x[i], values[i]
            for k in range(len(group)):
                taken[k] = row[group[k]]
        return values


@_vectorize_node.register(ByGroup)
def _with_batch_axes(op: ByGroup, node: Apply, *inputs: Tensor) -> Apply:
    return op.make_node(*inputs)


group_sums, of_groups = GroupSums(), OfGroups()
