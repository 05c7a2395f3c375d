"""Run a PyTensor graph as a list of whole-array NumPy calls.

Nothing is compiled, so the first answer is immediate, and a program holds no state, so threads
can share it. PyTensor's own Python mode loops over elements once operations are fused, and
spends more time on checks than on arithmetic when they are not.
"""

import functools
import importlib
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph import FunctionGraph, rewrite_graph, vectorize_graph
from pytensor.graph.basic import Apply, Constant
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce, DimShuffle, Elemwise
from pytensor.tensor.math import Dot
from pytensor.tensor.shape import SpecifyShape

from relbayes._types import Array, Tensor

Call = Callable[..., Any]


class StandIn:
    """Something that a program can be run on in place of an array, to record what it does."""

    def perform(self, op: Any, node: Apply, inputs: Any) -> list[Any]:
        """The outputs of an operation that has no NumPy function here."""
        raise NotImplementedError


def _array(x: Any, dtype: str | None = None) -> Any:
    return x if isinstance(x, StandIn) else np.asarray(x, dtype)


def performed(op: Any, node: Apply, inputs: Any) -> list[Any]:
    """The outputs, by the operation's own Python code."""
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    op.perform(node, [np.asarray(x) if np.isscalar(x) else x for x in inputs], storage)
    return [x for (x,) in storage]


def _log1mexp(x: Array) -> Array:
    return np.where(x < -np.log(2), np.log1p(-np.exp(x)), np.log(-np.expm1(x)))


def _second(first: Array, second: Array) -> Array:
    return np.broadcast_to(second, np.broadcast_shapes(np.shape(first), np.shape(second)))


def _folding(function: Call) -> Call:
    # Smallest first, so that factors which vary only by batch meet before the large array.
    return lambda *terms: functools.reduce(function, sorted(terms, key=np.size))


_ELEMENTWISE: dict[type, Call] = {
    ps.Clip: np.clip,
    ps.Identity: lambda x: x,
    ps.Log1mexp: _log1mexp,
    ps.Reciprocal: lambda x: 1.0 / x,
    ps.Second: _second,
    ps.Softplus: lambda x: np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x))),
    ps.Switch: np.where,
}


def _ufunc(scalar_op: Any) -> Call | None:
    """The NumPy or SciPy function that a scalar operation names as its equal."""
    if getattr(scalar_op, "nfunc_spec", None) is None:
        return None
    module, _, name = scalar_op.nfunc_spec[0].rpartition(".")
    return getattr(importlib.import_module(module or "numpy"), name, None)


@functools.singledispatch
def numpy_call(op: Any, node: Apply) -> Call:
    """A function from the node's input arrays to its output, or to a list of several."""

    def perform(*inputs: Any) -> Any:
        stand_in = next((x for x in inputs if isinstance(x, StandIn)), None)
        outputs = (performed if stand_in is None else stand_in.perform)(op, node, inputs)
        return outputs[0] if len(outputs) == 1 else outputs

    return perform


@numpy_call.register(Elemwise)
def _elemwise(op: Any, node: Apply) -> Call:
    dtype, function = node.outputs[0].dtype, _ELEMENTWISE.get(type(op.scalar_op))
    if isinstance(op.scalar_op, ps.Composite):
        return _unfused(op.scalar_op, node)
    if isinstance(op.scalar_op, ps.Cast):
        return lambda x: _array(x).astype(dtype)
    if function is None:
        function = _ufunc(op.scalar_op)
        if function is None:
            return numpy_call.dispatch(object)(op, node)
        if len(node.inputs) != op.scalar_op.nfunc_spec[1]:
            function = _folding(function)
    if dtype == "float64" and any(x.dtype == dtype for x in node.inputs[1:] or node.inputs):
        return function
    return lambda *inputs: _array(function(*inputs), dtype)


def _unfused(composite: Any, node: Apply) -> Call:
    """A few rewrites fuse scalar operations, which PyTensor would then run element by element."""
    inner, inputs = _inner_graph(composite), [x.type() for x in node.inputs]
    tensors = dict(zip(inner.inputs, inputs, strict=True))
    for step in inner.toposort():
        operands = (tensors[x] if x in tensors else pt.constant(x.data) for x in step.inputs)
        tensors |= zip(step.outputs, Elemwise(step.op)(*operands, return_list=True), strict=True)
    program = Program(inputs, [tensors[x] for x in inner.outputs])
    return program if len(node.outputs) > 1 else lambda *inputs: program(*inputs)[0]


@numpy_call.register(CAReduce)
def _reduction(op: Any, node: Apply) -> Call:
    function = _ufunc(op.scalar_op)
    if not isinstance(function, np.ufunc):
        return numpy_call.dispatch(object)(op, node)
    return functools.partial(function.reduce, axis=op.axis, dtype=node.outputs[0].dtype)


@numpy_call.register(DimShuffle)
def _dimshuffle(op: Any, node: Apply) -> Call:
    index = (*(None if axis == "x" else slice(None) for axis in op.new_order), *[0] * len(op.drop))
    order = (*op.shuffle, *op.drop)
    if list(order) == sorted(order):
        return operator.itemgetter(index)
    return lambda x: x.transpose(order)[index]


@numpy_call.register(Dot)
def _dot(op: Any, node: Apply) -> Call:
    return np.matmul


@numpy_call.register(TypeCastingOp)
@numpy_call.register(SpecifyShape)
def _identity(op: Any, node: Apply) -> Call:
    return lambda x, *_: x


@numpy_call.register(OpFromGraph)
def _subgraph(op: Any, node: Apply) -> Call:
    inner = _inner_graph(op)
    program = Program(inner.inputs, inner.outputs)
    return program if len(node.outputs) > 1 else lambda *inputs: program(*inputs)[0]


def _inner_graph(op: Any) -> FunctionGraph:
    return op.fgraph.unfreeze() if hasattr(op.fgraph, "unfreeze") else op.fgraph  # PyTensor 3


def _batched_subgraph(op: Any, node: Apply) -> Call:
    """Of one input, whose batch the outputs then have."""
    inner, x = _inner_graph(op.core_op), node.inputs[0].type()
    program = Program([x], vectorize_graph(inner.outputs, {inner.inputs[0]: x}))
    return program if len(node.outputs) > 1 else lambda x: program(x)[0]


@numpy_call.register(Blockwise)
def _blockwise(op: Any, node: Apply) -> Call:
    """PyTensor's own loop would compile the operation in C, and keep state that threads share."""
    if isinstance(op.core_op, Dot):
        return np.matmul
    if isinstance(op.core_op, OpFromGraph) and len(node.inputs) == 1:
        return _batched_subgraph(op, node)
    ranks = [len(signature) for signature in op.inputs_sig]
    core = op.core_op.make_node(
        *(
            x.type.clone(shape=x.type.shape[x.ndim - rank :])()
            for x, rank in zip(node.inputs, ranks, strict=True)
        )
    )
    if isinstance(op.core_op, TypeCastingOp | SpecifyShape):
        return _identity(op.core_op, core)
    call, depth, single = numpy_call(op.core_op, core), op.batch_ndim(node), len(node.outputs) == 1

    def loop(*inputs: Array) -> Any:
        batch = np.broadcast_shapes(*(x.shape[:depth] for x in inputs))
        spread = [np.broadcast_to(x, batch + x.shape[depth:]) for x in inputs]
        each = [call(*(x[i] for x in spread)) for i in np.ndindex(batch)]
        stacks = [np.stack(x) for x in ([each] if single else zip(*each, strict=True))]
        outputs = [x.reshape(batch + x.shape[1:]) for x in stacks]
        return outputs[0] if single else outputs

    return loop


def simplified(outputs: Sequence[Tensor]) -> list[Tensor]:
    """The graph after PyTensor's algebraic rewrites, short of those that only suit a compiler."""
    graph = FunctionGraph(outputs=list(outputs), clone=True, copy_inputs=False)
    unwanted = ["fusion", "inplace", "BlasOpt", "cxx_only", "add_destroy_handler"]
    unwanted.append("useless_symmetric_transpose")  # it searches the whole graph at each transpose
    return list(rewrite_graph(graph, include=["fast_run"], exclude=unwanted).outputs)


class Program:
    """A function of arrays. Outputs may be views of the inputs, and must not be written to."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        graph = FunctionGraph(list(inputs), list(outputs), clone=True)
        nodes = graph.toposort()
        slot = {variable: i for i, variable in enumerate(graph.inputs)}
        for variable in graph.variables:
            slot.setdefault(variable, len(slot))
        self._blank = [v.data if isinstance(v, Constant) else None for v in slot][len(inputs) :]
        self._outputs = [slot[variable] for variable in graph.outputs]
        last_use = {slot[variable]: node for node in nodes for variable in node.inputs}
        self._steps = [
            (
                numpy_call(node.op, node),
                [slot[variable] for variable in node.inputs],
                [slot[variable] for variable in node.outputs],
                {slot[v] for v in node.inputs if last_use[slot[v]] is node} - {*self._outputs},
            )
            for node in nodes
        ]

    def __len__(self) -> int:
        return len(self._steps)

    def __call__(self, *inputs: Array, sizes: list[int] | None = None) -> list[Array]:
        """Run it. The size of every array that it allocates is appended to `sizes`, if given."""
        values: list[Any] = [*inputs, *self._blank]
        with np.errstate(all="ignore"):
            for call, reads, writes, finished in self._steps:
                result = call(*[values[i] for i in reads])
                if len(writes) == 1:
                    values[writes[0]] = result
                else:
                    for i, part in zip(writes, result, strict=True):
                        values[i] = part
                if sizes is not None and getattr(values[writes[0]], "base", None) is None:
                    sizes.append(np.size(values[writes[0]]))
                for i in finished:
                    values[i] = None
        return [_array(values[i]) for i in self._outputs]


def evaluate(*outputs: Tensor) -> list[Array]:
    """The values of graphs that have no inputs."""
    return Program([], outputs)()
