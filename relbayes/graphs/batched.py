"""Functions of a batch of parameter values, given data."""

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import FunctionGraph, clone_replace, vectorize_graph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.blockwise import Blockwise

from relbayes._threads import on_every_core
from relbayes._types import Array, Arrays, Tensor, Tensors
from relbayes.graphs.cache import cached
from relbayes.graphs.program import Program, simplified
from relbayes.graphs.sums import contracted

Shapes = Mapping[str, tuple[int | None, ...]]
Builder = Callable[[Tensors, Tensors], Sequence[Tensor]]

# A batch is cut so that its largest intermediate array has about this many elements: enough to
# hide NumPy's overhead and the threads' waits for each other, few enough to stay in cache.
_SLICE = 150_000


@dataclass(frozen=True)
class Inputs:
    """A graph's data. `stacked` arrays have a leading axis, with one entry for each data set."""

    common: Arrays = field(default_factory=dict)
    stacked: Arrays = field(default_factory=dict)

    def signature(self) -> tuple[tuple[str, str, int, bool], ...]:
        """All that a graph may know of the data: names, types and ranks, but no lengths."""
        return (
            *((name, x.dtype.name, x.ndim, False) for name, x in self.common.items()),
            *((name, x.dtype.name, x.ndim - 1, True) for name, x in self.stacked.items()),
        )

    def symbols(self) -> dict[str, Tensor]:
        return {
            name: pt.tensor(name=name, dtype=dtype, shape=(None,) * ndim)
            for name, dtype, ndim, _ in self.signature()
        }

    def arrays(self) -> list[Array]:
        return [*self.common.values(), *self.stacked.values()]


def split_off_data(
    outputs: Sequence[Tensor], variables: Sequence[Tensor], data: Sequence[Tensor]
) -> tuple[list[Tensor], list[Tensor], list[Tensor]]:
    """Cut out the work that depends on the data alone, so that it is done once for a data set.

    Returns those expressions, the new inputs that stand for them, and the outputs on these.
    """
    varying, from_data = set(variables), set(data)
    uses = list(outputs)
    for node in toposort(outputs):
        if varying.intersection(node.inputs):
            varying.update(node.outputs)
            uses.extend(node.inputs)
        elif from_data.intersection(node.inputs):
            from_data.update(node.outputs)
    prepared = list(dict.fromkeys(x for x in uses if x in from_data))
    stand_ins = [x.type() for x in prepared]
    return prepared, stand_ins, clone_replace(outputs, dict(zip(prepared, stand_ins, strict=True)))


def merged(outputs: Sequence[Tensor]) -> list[Tensor]:
    """The graph with repeated subexpressions shared."""
    graph = FunctionGraph(outputs=list(outputs), clone=True, copy_inputs=False)
    MergeOptimizer().rewrite(graph)
    return list(graph.outputs)


def gradient(total: Tensor, variables: Sequence[Tensor]) -> list[Tensor]:
    return pt.grad(total, list(variables), disconnected_inputs="ignore")


def _with_batch_axis(x: Tensor) -> Tensor:
    return pt.tensor(name=x.name, dtype=x.dtype, shape=(None, *x.type.shape))


def _vectorized(outputs: Sequence[Tensor], batched: Mapping[Tensor, Tensor]) -> list[Tensor]:
    result = vectorize_graph(list(outputs), dict(batched)) if batched and outputs else outputs
    # A Blockwise node is a Python loop over the batch; the rewrites know how to avoid most.
    looped = any(x.owner and isinstance(x.owner.op, Blockwise) for x in ancestors(result))
    return simplified(result) if looped else list(result)


class _Programs:
    """A graph as two programs: one for each data set, and one for each batch of values."""

    def __init__(self, build: Builder, shapes: Shapes, inputs: Inputs, differentiate: bool) -> None:
        variables = {name: pt.tensor(name=name, shape=shape) for name, shape in shapes.items()}
        data = inputs.symbols()
        outputs = merged([pt.as_tensor(output) for output in build(variables, data)])
        prepared, stand_ins, core = split_off_data(outputs, [*variables.values()], [*data.values()])

        stacked = {data[name]: _with_batch_axis(data[name]) for name in inputs.stacked}
        batch_prepared = _vectorized(prepared, stacked)
        self.prepare = Program([stacked.get(x, x) for x in data.values()], batch_prepared)
        self.is_stacked = [a.ndim > b.ndim for a, b in zip(batch_prepared, prepared, strict=True)]

        batched = {x: _with_batch_axis(x) for x in variables.values()}
        leading = list(batched.values())
        batched |= {
            x: _with_batch_axis(x) for x, yes in zip(stand_ins, self.is_stacked, strict=True) if yes
        }
        results = _vectorized(core, batched)
        results = [x if x.ndim > y.ndim else x[None] for x, y in zip(results, core, strict=True)]
        if differentiate:
            # The members of a batch are independent, so the gradient of the sum holds each one's.
            results = simplified([*results, *gradient(results[0].sum(), leading)])
            results = merged(contracted(results))
        self.n_outputs = len(results)
        arguments = [*leading, *(batched.get(x, x) for x in stand_ins)]
        self.run = Program(arguments, results)
        self.first = Program(arguments, results[:1]) if differentiate else self.run


class Batched:
    """`build(variables, data)`, evaluated for a batch of variables at once.

    Parameters
    ----------
    key
        Names the graph: `build` is called only if the key is new for these shapes and inputs,
        or None.
    shapes
        The shape of each variable, less the batch axis.
    differentiate
        Follow the outputs by the gradient of the first, a scalar, in each variable.
    """

    def __init__(
        self,
        key: Hashable | None,
        build: Builder,
        shapes: Shapes,
        inputs: Inputs,
        *,
        differentiate: bool = False,
    ) -> None:
        self._names = list(shapes)
        self._programs = cached(
            key and (key, tuple(shapes.items()), inputs.signature(), differentiate),
            lambda: _Programs(build, shapes, inputs, differentiate),
        )
        self.n_outputs = self._programs.n_outputs
        self._prepared = self._programs.prepare(*inputs.arrays())
        self._slice: dict[Hashable, int] = {}

    @property
    def operations(self) -> int:
        return len(self._programs.run)

    def at_once(self, variables: Arrays) -> list[Array]:
        """The outputs in one pass, with no stacked data. The variables may be stand-ins."""
        return self._programs.run(*(variables[name] for name in self._names), *self._prepared)

    def __call__(
        self, variables: Arrays, members: Array | None = None, *, gradient: bool = True
    ) -> list[Array]:
        """The outputs, each with the batch axis first.

        `members` says which stacked data set goes with each entry; by default they pair up.
        Without the `gradient`, a function that is differentiated gives its first output alone.
        """
        program = self._programs.run if gradient else self._programs.first
        values = [variables[name] for name in self._names]
        total, shapes = len(values[0]), (gradient, *(x.shape[1:] for x in values))

        def run(cut: slice, sizes: list[int] | None = None) -> list[Array]:
            rows = cut if members is None else _as_slice(members[cut])
            data = zip(self._prepared, self._programs.is_stacked, strict=True)
            return program(
                *(x[cut] for x in values), *(x[rows] if yes else x for x, yes in data), sizes=sizes
            )

        if not total:
            return []
        first = []
        if shapes not in self._slice:  # one entry is run alone, to learn how much memory it takes
            first = [run(slice(0, 1), sizes := [1])]
            self._slice[shapes] = max(_SLICE // max(sizes), 1)
        step = self._slice[shapes]
        cuts = [slice(start, start + step) for start in range(len(first), total, step)]
        results: list[Array] = []
        everything = itertools.chain(first, on_every_core(run, cuts))
        for cut, parts in zip([slice(0, 1)] * len(first) + cuts, everything, strict=True):
            results = results or [np.empty((total, *x.shape[1:]), x.dtype) for x in parts]
            for result, part in zip(results, parts, strict=True):
                result[cut] = part
        return results


def _as_slice(rows: Array) -> Array | slice:
    """Consecutive rows need not be copied."""
    consecutive = len(rows) > 8 and (np.diff(rows) == 1).all()
    return slice(rows[0], rows[-1] + 1) if consecutive else rows
