"""Sums of products as inner products, which NumPy takes in one pass and with no new array.

A log-likelihood and its gradient are mostly such sums over the rows. Σ w (a − b c)/s becomes
(w·a − (w b)·c)/s, if s is the same for all rows and nothing else needs the bracket.
"""

import functools
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph import Apply, FunctionGraph, Op
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.math import Sum

from relbayes._threads import inner
from relbayes._types import Tensor
from relbayes.graphs.program import Call, numpy_call


class _Inner(Op):
    """Over the last axis. The others broadcast."""

    __props__ = ()

    def make_node(self, a: Tensor, b: Tensor) -> Apply:
        shape = [
            1 if m == n == 1 else None for m, n in zip(a.type.shape, b.type.shape, strict=True)
        ]
        return Apply(self, [a, b], [pt.tensor(dtype="float64", shape=shape[:-1])])

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        outputs[0][0] = np.asarray(inner(*inputs))


@numpy_call.register(_Inner)
def _inner(op: Any, node: Apply) -> Call:
    return inner


class _Term(NamedTuple):
    """± the product of the factors `by_row` and the `common` ones, over common `divisors`."""

    sign: int = 1
    by_row: tuple[Tensor, ...] = ()
    common: tuple[Tensor, ...] = ()
    divisors: tuple[Tensor, ...] = ()

    def times(self, other: "_Term") -> "_Term":
        return _Term(self.sign * other.sign, *map(operator.add, self[1:], other[1:]))

    @property
    def passes(self) -> int:
        return max(len(self.by_row) - 1, 1)


def _is_common(x: Tensor) -> bool:
    return bool(x.type.shape[-1] == 1)


def _expanded(x: Tensor, graph: FunctionGraph) -> tuple[list[_Term], int]:
    """x as a sum of terms, and how many passes over the rows were part of it."""
    whole = [_Term(common=(x,)) if _is_common(x) else _Term(by_row=(x,))], 0
    if _is_common(x) or not x.owner or not isinstance(x.owner.op, Elemwise):
        return whole
    kind, inputs = type(x.owner.op.scalar_op), x.owner.inputs
    if len(graph.clients[x]) > 1 or any(y.dtype != "float64" for y in inputs):
        return whole
    if kind is ps.TrueDiv and _is_common(inputs[1]):
        terms, passes = _expanded(inputs[0], graph)
        return [term.times(_Term(divisors=(inputs[1],))) for term in terms], passes + 1
    if kind not in (ps.Add, ps.Sub, ps.Neg, ps.Mul):
        return whole
    parts, counts = zip(*(_expanded(y, graph) for y in inputs), strict=True)
    passes = sum(counts) + max(len(inputs) - 1, 1)
    if kind is ps.Mul:
        if sum(len(part) > 1 for part in parts) > 1:
            return whole
        return functools.reduce(lambda a, b: [s.times(t) for s in a for t in b], parts), passes
    *kept, last = parts
    sign = _Term(1 if kind is ps.Add else -1)
    return [*(term for part in kept for term in part), *(t.times(sign) for t in last)], passes


def _summed(terms: Sequence[_Term], order: dict[Tensor, int]) -> Tensor:
    total: Any = None
    for sign, by_row, common, divisors in sorted(terms, key=lambda term: -term.sign):
        *rest, last = sorted(by_row, key=order.__getitem__)  # so that like products are merged
        x = _Inner()(functools.reduce(pt.mul, rest), last) if rest else last.sum(axis=-1)
        x = functools.reduce(pt.mul, (pt.squeeze(y, -1) for y in common), x)
        x = functools.reduce(pt.true_div, (pt.squeeze(y, -1) for y in divisors), x)
        total = (x if sign > 0 else -x) if total is None else total + x if sign > 0 else total - x
    return total


def contracted(outputs: Sequence[Tensor]) -> list[Tensor]:
    """The graph with each sum over a last axis so rewritten, wherever that saves passes.

    No array may broadcast unless its type says so, which a gradient requires anyway.
    """
    graph = FunctionGraph(outputs=list(outputs), clone=True, copy_inputs=False)
    order: dict[Tensor, int] = {}
    for node in graph.toposort():
        if not isinstance(node.op, Sum) or (x := node.inputs[0]).dtype != "float64" or not x.ndim:
            continue
        if (node.op.axis or tuple(range(x.ndim))) != (x.ndim - 1,):
            continue
        terms, passes = _expanded(x, graph)
        if all(term.by_row for term in terms) and sum(t.passes for t in terms) <= passes:
            for term in terms:
                for factor in term.by_row:
                    order.setdefault(factor, len(order) if factor.owner else -len(order))
            total = _summed(terms, order)
            if total.broadcastable == node.outputs[0].broadcastable:
                graph.replace(node.outputs[0], total)
    return list(graph.outputs)
