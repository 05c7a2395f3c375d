"""The C functions that nutpie's threads call: one plays a tape, and one keeps a draw.

They are the same for every model. They are written with llvmlite, on which Numba is built, because
Numba would take seconds over these few loops, and LLVM alone takes a tenth of one.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from scipy.special import cython_special

from relbayes._types import Array
from relbayes.graphs.tape.recorder import LANES, Code

_DOUBLE, _INTEGER, _WORD = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_DOUBLES, _INTEGERS, _WORDS = (x.as_pointer() for x in (_DOUBLE, _INTEGER, _WORD))
_REJECT, _STOP = 3, -1  # what nutpie is told of a point with no density, and of a lack of memory

_ARITHMETIC = {
    Code.ADD: "fadd",
    Code.SUBTRACT: "fsub",
    Code.MULTIPLY: "fmul",
    Code.DIVIDE: "fdiv",
}
_COMPARISONS = {Code.LESS: "<", Code.LESS_EQUAL: "<=", Code.EQUAL: "=="}
_OF_SCIPY = Code.GAMMALN, Code.PSI, Code.LOG_NDTR  # the other functions are the C library's


class CFunction(NamedTuple):
    address: int
    owner: Any


class _Builder(ir.IRBuilder):
    """Writes the body of one function."""

    def __init__(self, module: Any, name: str, arguments: Sequence[Any]) -> None:
        function = ir.Function(module, ir.FunctionType(_INTEGER, arguments), name)
        super().__init__(function.append_basic_block())

    def place(self, pointer: Any, index: Any) -> Any:
        return self.gep(pointer, [_INTEGER(index) if isinstance(index, int) else index])

    def entry(self, pointer: Any, index: Any) -> Any:
        value = self.load(self.place(pointer, index))
        return self.zext(value, _INTEGER) if value.type == _WORD else value

    def call_at(self, address: int, result: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(result, [x.type for x in arguments]).as_pointer()
        return self.call(self.inttoptr(_INTEGER(address), kind), arguments)

    def loop(self, count: Any, body: Callable[..., Any], *initial: Any, step: int = 1) -> Any:
        """For i below `count`, `body(i, *carried)` gives the next of the carried value, if any."""
        before, (test, inside, after) = self.block, (self.append_basic_block() for _ in range(3))
        self.branch(test)
        self.position_at_end(test)
        i, *carried = values = [self.phi(x.type) for x in (_INTEGER(0), *initial)]
        self.cbranch(self.icmp_signed("<", i, count), inside, after)
        self.position_at_end(inside)
        found = body(i, *carried)
        following = self.add(i, _INTEGER(step)), found
        for value, first, later in zip(values, (_INTEGER(0), *initial), following, strict=False):
            value.add_incoming(first, before)
            value.add_incoming(later, self.block)
        self.branch(test)
        self.position_at_end(after)
        return values[-1]

    def copy(self, count: Any, source: Any, target: Any) -> None:
        self.loop(count, lambda i: self.store(self.entry(source, i), self.place(target, i)))


def _of_c(name: str) -> int:
    if not (address := binding.address_of_symbol(name)):
        raise RuntimeError(f"the C library has no {name}")
    return int(address)


def _of_scipy(name: str) -> int:
    """SciPy exports a function that also takes complex numbers under several numbered names."""
    signature = b"double (double, int __pyx_skip_dispatch)"
    valid, pointer = (
        ctypes.PYFUNCTYPE(kind, ctypes.py_object, ctypes.c_char_p)((symbol, ctypes.pythonapi))
        for kind, symbol in [
            (ctypes.c_int, "PyCapsule_IsValid"),
            (ctypes.c_void_p, "PyCapsule_GetPointer"),
        ]
    )
    for key in name, f"__pyx_fuse_0{name}", f"__pyx_fuse_1{name}":
        if valid(capsule := cython_special.__pyx_capi__.get(key), signature):
            return int(pointer(capsule, signature))
    raise RuntimeError(f"SciPy exports no {name}")


def _result(b: _Builder, code: Code, operand: Callable[[Any], Any], width: Any) -> Any:
    """One result of an instruction, from its `width` operands."""

    def summed(j: Any, total: Any) -> Any:
        return b.fadd(total, operand(j))

    def dotted(j: Any, total: Any) -> Any:
        return b.fadd(total, b.fmul(operand(j), operand(b.add(j, _INTEGER(1)))))

    def extreme(j: Any, best: Any) -> Any:
        beats = b.fcmp_ordered(">" if code == Code.LARGEST else "<", x := operand(j), best)
        return b.select(b.or_(beats, b.fcmp_unordered("uno", x, x)), x, best)

    if code == Code.SUM:
        return b.loop(width, summed, _DOUBLE(0))
    if code == Code.DOT:
        return b.loop(width, dotted, _DOUBLE(0), step=2)
    if code in (Code.LARGEST, Code.SMALLEST):
        return b.loop(width, extreme, operand(0))
    if code == Code.WHERE:
        return b.select(b.fcmp_unordered("!=", operand(0), _DOUBLE(0)), operand(1), operand(2))
    if code in _ARITHMETIC:
        return getattr(b, _ARITHMETIC[code])(operand(0), operand(1))
    if code in _COMPARISONS:
        return b.uitofp(b.fcmp_ordered(_COMPARISONS[code], operand(0), operand(1)), _DOUBLE)
    if code in _OF_SCIPY:
        return b.call_at(_of_scipy(code.name.lower()), _DOUBLE, operand(0), _WORD(0))
    arguments = map(operand, range(2 if code == Code.POW else 1))
    return b.call_at(_of_c(code.name.lower()), _DOUBLE, *arguments)


def _row_product(b: _Builder, row: Any, length: Any, out: Any) -> Any:
    """Of a row of numbers with as many cells, which end at `out`."""
    lanes, vector = ir.VectorType(_DOUBLE, LANES), b.place(out, b.neg(length))

    def dotted(j: Any, totals: Any) -> Any:
        places = (b.bitcast(b.place(x, j), lanes.as_pointer()) for x in (row, vector))
        return b.fadd(totals, b.fmul(*(b.load(x, align=4) for x in places)))

    totals = b.loop(length, dotted, lanes([0.0] * LANES), step=LANES)
    return functools.reduce(b.fadd, (b.extract_element(totals, _WORD(i)) for i in range(LANES)))


def _carry_out(
    b: _Builder, code: Code, count: Any, width: Any, addresses: Any, memory: Any, out: Any
) -> None:
    def fill(i: Any) -> None:
        own = b.place(addresses, b.mul(i, width))
        if code == Code.MATRIX:
            value = _row_product(b, b.bitcast(own, _DOUBLES), b.ashr(width, _INTEGER(1)), out)
        else:
            value = _result(b, code, lambda j: b.entry(memory, b.entry(own, j)), width)
        b.store(value, b.place(out, i))

    b.loop(count, fill)


def _write_log_density(module: Any) -> None:
    """Each call has memory of its own, so that threads can share a tape."""
    b = _Builder(module, "log_density", [_INTEGER, _DOUBLES, _DOUBLES, _DOUBLES, _INTEGERS])
    size, x, gradient, value, table = b.function.args
    first, constants, constant_count, cells = (b.entry(table, i) for i in range(4))
    memory = b.call_at(_of_c("malloc"), _DOUBLES, b.mul(cells, _INTEGER(8)))
    with b.if_then(b.icmp_unsigned("==", memory, _DOUBLES(None))):
        b.ret(_INTEGER(_STOP))
    b.copy(size, x, memory)
    b.copy(constant_count, b.inttoptr(constants, _DOUBLES), b.place(memory, size))
    opening = b.inttoptr(first, _WORDS), b.place(memory, b.add(size, constant_count))

    before, (fetch, advance, end) = b.block, (b.append_basic_block() for _ in range(3))
    b.branch(fetch)
    b.position_at_end(fetch)
    instruction, out = b.phi(_WORDS), b.phi(_DOUBLES)
    chosen, count, width = (b.entry(instruction, i) for i in range(3))
    addresses = b.place(instruction, 3)
    switch = b.switch(chosen, end)
    for code in (code for code in Code if code != Code.END):
        switch.add_case(_INTEGER(code.value), block := b.append_basic_block())
        b.position_at_end(block)
        _carry_out(b, code, count, width, addresses, memory, out)
        b.branch(advance)
    b.position_at_end(advance)
    following = b.place(addresses, b.mul(count, width)), b.place(out, count)
    for cursor, at_first, later in zip((instruction, out), opening, following, strict=True):
        cursor.add_incoming(at_first, before)
        cursor.add_incoming(later, advance)
    b.branch(fetch)

    def hand_over(i: Any, total: Any) -> Any:
        slope = b.entry(memory, b.entry(b.place(addresses, 1), i))
        b.store(slope, b.place(gradient, i))
        return b.fadd(total, slope)

    b.position_at_end(end)
    b.store(density := b.entry(memory, b.entry(addresses, 0)), value)
    total = b.loop(size, hand_over, density)
    b.call_at(_of_c("free"), ir.VoidType(), memory)
    finite = b.fcmp_ordered("==", b.fsub(total, total), _DOUBLE(0))
    b.ret(b.select(finite, _INTEGER(0), _INTEGER(_REJECT)))


def _write_keep_point(module: Any) -> None:
    b = _Builder(module, "keep_point", [_INTEGER, _INTEGER, _DOUBLES, _DOUBLES, _INTEGERS])
    size, _, x, kept, _ = b.function.args
    b.copy(size, x, kept)
    b.ret(_INTEGER(0))


@functools.cache
def c_functions() -> tuple[CFunction, CFunction]:
    """A log density, whose data are a tape's `table`; and nutpie's "expand", which only copies."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    # Making the engine comes first, because that is what lets LLVM find the C library.
    engine = binding.create_mcjit_compiler(
        binding.parse_assembly(""), target.create_target_machine(jit=True)
    )
    module = ir.Module()
    _write_log_density(module)
    _write_keep_point(module)
    (parsed := binding.parse_assembly(str(module))).verify()
    engine.add_module(parsed)
    engine.finalize_object()
    addresses = map(engine.get_function_address, ("log_density", "keep_point"))
    log_density, keep_point = (CFunction(address, engine) for address in addresses)
    return log_density, keep_point


def value_and_gradient(log_density: Any, table: Array, x: Array) -> list[float]:
    """Of any C function of nutpie's form, as the sampler would get them."""
    x, gradient, value = np.array(x, dtype=float), np.full(len(x), np.nan), np.full(1, np.nan)
    call = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)
    call(log_density.address)(len(x), *(a.ctypes.data for a in (x, gradient, value, table)))
    return [*value, *gradient]
