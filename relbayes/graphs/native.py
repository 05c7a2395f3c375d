"""A log density and its gradient as a C function, for a graph that does not suit a tape.

PyTensor's Numba backend compiles the graph. nutpie could wrap the result itself, but its wrapper
cannot be kept on disk and takes seconds to compile in every process; this one is cached.
"""

import hashlib
import inspect
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor
from numba.core import cgutils, types
from numba.extending import intrinsic
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS, compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from relbayes._types import Array, Tensor
from relbayes.distributions.recurrences import Recurrence
from relbayes.distributions.segments import ByGroup
from relbayes.distributions.special import LogNdtr
from relbayes.graphs.parameters import Layout

_DOUBLES = types.CPointer(types.double)

# `table` holds, for each array, its address and then its lengths. The sampler moves in x, and
# the graph is evaluated at origin + root @ x. A positive return tells nutpie to reject the point.
# The `try` holds one call only: on Python 3.11 Numba takes minutes over a longer one.
_LOG_DENSITY = """
def log_density(size, x, gradient, value, table_address):
    table = carray(table_address, {table_size}, np.int64)
    origin = carray(pointer(table[0]), {size}, np.float64)
    root = carray(pointer(table[2]), ({size}, {size}), np.float64)
    u = np.empty({size})
    for i in range({size}):
        u[i] = origin[i]
        for j in range({size}):
            u[i] += root[i, j] * x[j]
    arguments = ({arguments},)
    try:
        results = graph(*arguments)
    except Exception:
        return 1
    value[0] = results[0].item()
{gather}
    total = value[0]
    for j in range({size}):
        gradient[j] = 0.0
        for i in range({size}):
            gradient[j] += root[i, j] * slope[i]
        total += gradient[j]
    return 0 if np.isfinite(total) else 3
"""


@intrinsic
def _pointer(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], cgutils.voidptr_t)

    return types.voidptr(address), generate


@register_funcify_and_cache_key(LogNdtr)
@register_funcify_and_cache_key(Recurrence)
@register_funcify_and_cache_key(ByGroup)
def _own_operation(op: LogNdtr | Recurrence | ByGroup, **_: Any) -> tuple[Any, str]:
    """Our own operations carry their definition as plain Python, for Numba to compile."""
    plain = op.scalar if isinstance(op, LogNdtr) else op.loop
    # The whole module's source covers the names that it calls, and the constants that it reads.
    source = inspect.getsource(sys.modules[plain.__module__])
    return numba_njit(plain), _digest(type(op).__name__, source)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _c_function(name: str, source: str, signature: Any, key: str | None, **scope: Any) -> Any:
    scope |= {"np": np, "carray": numba.carray, "pointer": _pointer, "__name__": __name__}
    digest = None if key is None or not pytensor.config.numba__cache else _digest(source, key)
    function = compile_numba_function_src(source, name, global_env=scope, cache_key=digest)
    with warnings.catch_warnings(action="ignore", category=numba.NumbaPerformanceWarning):
        return numba.cfunc(signature, cache=digest is not None, error_model="numpy")(function)


def _view(address: str, lengths: Sequence[object], dtype: str) -> str:
    shape = "".join(f"{length}, " for length in lengths)
    return f"carray(pointer({address}), ({shape}), np.dtype({dtype!r}))"


def compile_log_density(
    layout: Layout, variables: Sequence[Tensor], data: Sequence[Tensor], outputs: Sequence[Tensor]
) -> Any:
    """Compile `outputs`: a log density, then its gradient in each of the variables."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")  # it then makes two loops
        function = pytensor.function(
            [*variables, *data], list(outputs), mode="NUMBA", on_unused_input="ignore"
        )
    arguments = [
        _view(f"u.ctypes.data + {8 * layout.slices[name].start}", shape, "float64")
        for name, shape in layout.shapes.items()
    ]
    cursor = 5  # past the origin and the root
    for x in data:
        lengths = [f"table[{cursor + 1 + axis}]" for axis in range(x.ndim)]
        arguments.append(_view(f"table[{cursor}]", lengths, x.dtype))
        cursor += 1 + x.ndim
    # Writing the gradient into u also keeps u alive while the graph reads it by address.
    gather = ["    slope = u"]
    for i, (name, shape) in enumerate(layout.shapes.items()):
        start = layout.slices[name].start
        if shape:
            gather.append(f"    for k, g in enumerate(results[{i + 1}].flat): u[{start} + k] = g")
        else:
            gather.append(f"    u[{start}] = results[{i + 1}].item()")
    source = _LOG_DENSITY.format(
        size=layout.size,
        table_size=cursor,
        arguments=", ".join(arguments),
        gather="\n".join(gather),
    )
    graph = function.vm.jit_fn
    signature = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
    key = CACHED_SRC_FUNCTIONS.get(graph.py_func)  # None if some operation cannot be cached
    return _c_function("log_density", source, signature, key, graph=graph)


class ArrayTable:
    """One run's data in the form the C function reads. It owns the arrays it points to."""

    def __init__(self, origin: Array, root: Array, data: Sequence[Array]) -> None:
        self.arrays = [np.array(x, order="C") for x in (origin, root, *data)]
        self.table = np.array([n for x in self.arrays for n in (x.ctypes.data, *x.shape)], np.int64)
