"""Arrays of numbers that are not yet known. Arithmetic on them is recorded, not done.

They hold only addresses, so indexing, reshaping and broadcasting leave nothing on the tape, and
whatever does not depend on the point is worked out by NumPy there and then. They refuse to become
plain arrays, so an operation that is not handled here fails, and cannot be recorded wrongly.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from numpy.lib.mixins import NDArrayOperatorsMixin
from pytensor.graph.basic import Apply
from pytensor.tensor import basic, subtensor
from pytensor.tensor.shape import Reshape
from scipy import special

from relbayes._types import Array
from relbayes.distributions.recurrences import FirstOrder
from relbayes.distributions.segments import GroupSums, OfGroups
from relbayes.graphs.program import StandIn, performed
from relbayes.graphs.tape.recorder import Code, Recorder, Tape, UnrecordableError

_CODES: dict[Any, Code] = {
    np.add: Code.ADD,
    np.subtract: Code.SUBTRACT,
    np.multiply: Code.MULTIPLY,
    np.divide: Code.DIVIDE,
    np.where: Code.WHERE,
    np.exp: Code.EXP,
    np.maximum: Code.LARGEST,
    np.minimum: Code.SMALLEST,
    np.bitwise_or: Code.LARGEST,
    np.bitwise_and: Code.SMALLEST,
    np.less: Code.LESS,
    np.less_equal: Code.LESS_EQUAL,
    np.equal: Code.EQUAL,
    np.power: Code.POW,
    np.absolute: Code.FABS,
    np.sqrt: Code.SQRT,
    np.log: Code.LOG,
    np.log1p: Code.LOG1P,
    np.expm1: Code.EXPM1,
    np.sin: Code.SIN,
    np.cos: Code.COS,
    np.arcsin: Code.ASIN,
    np.arctan: Code.ATAN,
    np.sinh: Code.SINH,
    np.cosh: Code.COSH,
    np.tanh: Code.TANH,
    np.arcsinh: Code.ASINH,
    special.erf: Code.ERF,
    special.erfc: Code.ERFC,
    special.gammaln: Code.GAMMALN,
    special.psi: Code.PSI,
    special.log_ndtr: Code.LOG_NDTR,
}
# By ufunc, the code that reduces with it, and the result where there is nothing to reduce.
_REDUCTIONS = {
    np.add: (Code.SUM, 0.0),
    np.maximum: (Code.LARGEST, -np.inf),
    np.minimum: (Code.SMALLEST, np.inf),
    np.bitwise_or: (Code.LARGEST, 0.0),
    np.bitwise_and: (Code.SMALLEST, 1.0),
}
# Operations, and NumPy functions, that only put numbers in other places.
_MOVING_OPS = (
    basic.Alloc,
    basic.Join,
    basic.MakeVector,
    basic.ScalarFromTensor,
    basic.Split,
    basic.TensorFromScalar,
    Reshape,
    subtensor.AdvancedSubtensor,
    subtensor.Subtensor,
    OfGroups,
)
_MOVING_FUNCTIONS = np.broadcast_to, np.moveaxis, np.reshape


class Cells(NDArrayOperatorsMixin, StandIn):
    def __init__(self, recorder: Recorder, address: Array) -> None:
        self.recorder, self.address = recorder, np.asarray(address)
        self.shape, self.size, self.ndim = self.address.shape, self.address.size, self.address.ndim

    def _at(self, address: Array) -> "Cells":
        return Cells(self.recorder, address)

    def _address_of(self, x: Any) -> Array:
        return x.address if isinstance(x, Cells) else self.recorder.constant(x)

    def _emit(self, code: Code, operands: Array) -> "Cells":
        return self._at(self.recorder.emit(code, operands))

    def _side_by_side(self, *operands: Any) -> Array:
        together = np.broadcast(*(addresses := [*map(self._address_of, operands)]))
        self.recorder.require_room(together.size * len(operands) // 4)
        table = np.empty((*together.shape, len(operands)), np.int64)
        for i, address in enumerate(addresses):
            table[..., i] = address
        return table

    def __len__(self) -> int:
        return len(self.address)

    def __getitem__(self, index: Any) -> "Cells":
        return self._at(self.address[index])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.address[index] = self._address_of(value)

    def copy(self) -> "Cells":
        return self._at(self.address.copy())

    def reshape(self, *lengths: Any) -> "Cells":
        return self._at(self.address.reshape(*lengths))

    def transpose(self, order: Any) -> "Cells":
        return self._at(self.address.transpose(order))

    def astype(self, dtype: Any) -> "Cells":
        if np.dtype(dtype).kind != "f":
            raise UnrecordableError(f"a cast to {dtype}")
        return self

    def __array__(self, *_: Any, **__: Any) -> Array:
        raise UnrecordableError("an operation that needs the numbers themselves")

    __bool__ = __index__ = __float__ = __array__  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        options.pop("out", None)  # `x += y` rebinds x, since no cell is written twice
        if method == "reduce" and ufunc in _REDUCTIONS:
            return self._reduced(*_REDUCTIONS[ufunc], options["axis"])
        if method != "__call__":
            raise UnrecordableError(f"{ufunc.__name__}.{method}")
        return self.__array_function__(ufunc, (), inputs, options)

    def __array_function__(self, function: Any, _: Any, inputs: Any, options: Any) -> Any:
        if function is np.where and not isinstance(inputs[0], Cells):
            return self._at(np.where(inputs[0], *map(self._address_of, inputs[1:])))
        if function in _CODES:
            return self._emit(_CODES[function], self._side_by_side(*inputs))
        if function in _FORMULAS:
            return _FORMULAS[function](*inputs, **options)
        if function in (np.shape, np.size, np.ndim):
            return function(self.address)
        if function in _MOVING_FUNCTIONS:
            return self._at(function(self.address, *inputs[1:], **options))
        if function is np.stack:
            return self._at(np.stack([*map(self._address_of, inputs[0])], **options))
        if function is np.vecdot or (function is np.einsum and inputs[0] == "...i,...i->..."):
            return self._inner(*inputs[-2:])
        if function is np.matmul or (function is np.dot and max(x.ndim for x in inputs) < 3):
            return self._product(*inputs)
        raise UnrecordableError(function.__name__)

    def _reduced(self, code: Code, if_empty: float, axis: Any) -> Any:
        axes = range(self.ndim) if axis is None else normalize_axis_tuple(axis, self.ndim)
        kept = [i for i in range(self.ndim) if i not in axes]
        lengths = [self.shape[i] for i in kept]
        if not self.size:
            return np.full(lengths, if_empty)
        operands = self.address.transpose(*kept, *axes).reshape(*lengths, -1)
        return self._emit(code, operands) if operands.shape[-1] > 1 else self._at(operands[..., 0])

    def _product(self, left: Any, right: Any) -> "Cells":
        if right.ndim > 1:
            right = np.moveaxis(right, -2, -1)
            if left.ndim > 1:
                left, right = left[..., None, :], right[..., None, :, :]
        for vector, known in (left, right), (right, left):
            if vector.size == vector.shape[-1] > 0 and not isinstance(known, Cells):
                lengths = np.broadcast_shapes(left.shape, right.shape)[:-1]
                matrix = known.reshape(-1, vector.size)
                return self._at(self.recorder.times(matrix, vector.address.ravel())).reshape(
                    lengths
                )
        return self._inner(left, right)

    def _inner(self, left: Any, right: Any) -> "Cells":
        pairs = self._side_by_side(left, right)
        return self._emit(Code.DOT, pairs.reshape(*pairs.shape[:-2], 2 * pairs.shape[-2]))

    def _scattered(self, place: Array, length: int) -> "Cells":
        """Along the last axis: `length` sums, each of the entries whose `place` it is."""
        order, counts = np.argsort(place, kind="stable"), np.bincount(place, minlength=length)
        rank = np.arange(len(place)) - (np.cumsum(counts) - counts)[place[order]]
        lengths = *self.shape[:-1], length, max(counts.max(initial=0), 1)
        self.recorder.require_room(int(np.prod(lengths)))
        terms = self._at(np.full(lengths, self._address_of(0.0)))
        terms[..., place[order], rank] = self[..., order]
        return np.add.reduce(terms, axis=-1)

    def perform(self, op: Any, node: Apply, inputs: Any) -> list[Any]:
        if isinstance(op, GroupSums):
            return [self._scattered(inputs[1], inputs[2].shape[-1])]
        if isinstance(op, subtensor.IncSubtensor) and not op.set_instead_of_inc:
            setting = subtensor.IncSubtensor(op.idx_list, set_instead_of_inc=True)
            blank = np.zeros(inputs[0].shape)
            return [inputs[0] + self._moved(setting, node, [blank, *inputs[1:]])[0]]
        if isinstance(op, (*_MOVING_OPS, subtensor.IncSubtensor)):
            return self._moved(op, node, inputs)
        if type(op).__name__ in ("Softmax", "LogSoftmax"):  # PyTensor 3 has them as subgraphs
            logs = _log_softmax(self, op.axis)
            return [logs if type(op).__name__ == "LogSoftmax" else np.exp(logs)]
        if isinstance(op, FirstOrder):  # it writes to a copy of its first input
            inputs = [self._at(self._address_of(x)) for x in inputs]
        try:
            return performed(op, node, inputs)
        except (AttributeError, TypeError, ValueError) as error:
            raise UnrecordableError(str(op)) from error

    def _moved(self, op: Any, node: Apply, inputs: Any) -> list[Any]:
        """The operation itself, on addresses in place of its numbers. Its indices must be known."""
        selects = isinstance(op, subtensor.Subtensor | subtensor.AdvancedSubtensor | Reshape)
        if not selects and node.outputs[0].dtype != "float64":
            raise UnrecordableError(f"{op} of {node.outputs[0].dtype}")
        if isinstance(op, basic.Join):  # in PyTensor 2 its first input is the axis
            holds_numbers = [x.ndim > 0 for x in node.inputs]
        else:
            count = {basic.MakeVector: len(inputs), subtensor.IncSubtensor: 2}.get(type(op), 1)
            holds_numbers = [i < count for i in range(len(inputs))]
        given = [
            self._address_of(x).astype(float) if yes else x
            for x, yes in zip(inputs, holds_numbers, strict=True)
        ]
        return [self._at(np.asarray(x).astype(np.int64)) for x in performed(op, node, given)]


def _reduce(ufunc: Any, x: Any, axis: Any = None, keepdims: bool = False) -> Any:
    reduced = ufunc.reduce(x, axis=axis)
    return reduced.reshape(np.zeros(x.shape).sum(axis, keepdims=keepdims).shape)


def _log_softmax(x: Any, axis: Any) -> Any:
    x = x - np.max(x, axis, keepdims=True)
    return x - np.log(np.sum(np.exp(x), axis, keepdims=True))


def _cumsum(x: Any, axis: int | None = None) -> Any:
    sums = np.moveaxis(x.reshape(-1) if axis is None else x, axis or 0, 0).copy()
    for j in range(1, len(sums)):
        sums[j] = sums[j - 1] + sums[j]
    return np.moveaxis(sums, 0, axis or 0)


_FORMULAS: dict[Any, Callable[..., Any]] = {
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
    np.cumsum: _cumsum,
    np.greater: lambda x, y: np.less(y, x),
    np.greater_equal: lambda x, y: np.less_equal(y, x),
    np.invert: functools.partial(np.equal, 0.0),
    np.isinf: lambda x: np.equal(np.abs(x), np.inf),
    np.isnan: lambda x: np.not_equal(x, x),
    np.max: functools.partial(_reduce, np.maximum),
    np.negative: functools.partial(np.multiply, -1.0),
    np.not_equal: lambda x, y: np.equal(np.equal(x, y), 0.0),
    np.sign: lambda x: np.where(np.isnan(x), x, (x > 0.0) - (x < 0.0)),
    np.square: lambda x: x * x,
    np.sum: functools.partial(_reduce, np.add),
    special.expit: lambda x: 1.0 / (1.0 + np.exp(-x)),
}


def record(function: Callable[[Any], list[Any]], size: int, most_operands: int) -> Tape:
    """The tape of a NumPy function of `size` numbers. Its outputs are put end to end."""
    recorder = Recorder(size, most_operands)
    outputs = function(Cells(recorder, np.arange(size)))
    addresses = (x.address if isinstance(x, Cells) else recorder.constant(x) for x in outputs)
    return recorder.finished(np.concatenate([x.ravel() for x in addresses]))
