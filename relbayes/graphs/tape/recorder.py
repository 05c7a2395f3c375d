"""Writes a tape: instructions that each fill the next cells of one array of doubles.

That memory starts with the point x and the constants. An instruction is its code, the number of
results, the number of operands of each, and then the operands' addresses, result by result.
"""

import math
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from relbayes._types import Array

LANES = 8  # the terms of a matrix product that are taken at once


class Code(IntEnum):
    """What an instruction computes. Truth is 1 or 0, and functions have their names in C."""

    END = 0
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    WHERE = auto()
    SUM = auto()
    DOT = auto()  # of operands in pairs
    MATRIX = auto()  # its rows stand in place of addresses, and it multiplies the latest cells
    LARGEST = auto()
    SMALLEST = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    EQUAL = auto()
    POW = auto()
    FABS = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    LOG1P = auto()
    EXPM1 = auto()
    SIN = auto()
    COS = auto()
    ASIN = auto()
    ATAN = auto()
    SINH = auto()
    COSH = auto()
    TANH = auto()
    ASINH = auto()
    ERF = auto()
    ERFC = auto()
    GAMMALN = auto()
    PSI = auto()
    LOG_NDTR = auto()


class UnrecordableError(Exception):
    """The graph needs an operation that a tape lacks, or is so large that compiling it pays."""


class Tape(NamedTuple):
    """`table` is what the player is given. The tape owns the arrays that it points to."""

    instructions: Array
    constants: Array
    table: Array


class Recorder:
    """Cells are numbered from 0, the point's first. Until the end, constants are from −1 down."""

    def __init__(self, size: int, most_operands: int) -> None:
        self._size, self._cells, self._room = size, size, most_operands
        self._constants: list[Array] = []
        self._constant_count = 0
        self._instructions: list[tuple[Code, Array]] = []

    def constant(self, values: Array) -> Array:
        """The addresses of these known numbers."""
        self.require_room(np.size(values))
        distinct, place = np.asarray(values, dtype=float), np.zeros((), np.intp)
        if distinct.size != 1:
            distinct, place = np.unique(distinct, return_inverse=True)
        first, self._constant_count = self._constant_count, self._constant_count + distinct.size
        self._constants.append(distinct.ravel())
        return np.reshape(-1 - first - place, np.shape(values))

    def emit(self, code: Code, operands: Array) -> Array:
        """The addresses of the results, whose operands' addresses run along the last axis."""
        shape, first = operands.shape[:-1], self._cells
        self.require_room(operands.size)
        self._room -= operands.size
        self._cells += (count := math.prod(shape))
        self._instructions.append((code, operands.reshape(count, operands.shape[-1])))
        return np.arange(first, self._cells).reshape(shape)

    def times(self, matrix: Array, vector: Array) -> Array:
        """The addresses of the product of a known matrix with the cells at these addresses."""
        padding = -len(vector) % LANES
        self.emit(
            Code.SUM, np.append(vector, np.full(padding, self.constant(np.zeros(()))))[:, None]
        )
        rows = np.ascontiguousarray(np.pad(matrix, [(0, 0), (0, padding)]), dtype=float)
        self._room += 2 * rows.size - rows.size // 4  # it is read in order, which is quick
        return self.emit(Code.MATRIX, rows.view(np.uint32))

    def require_room(self, operands: int) -> None:
        if operands > self._room:
            raise UnrecordableError("the graph is too large")

    def finished(self, outputs: Array) -> Tape:
        """The last instruction lists the cells that hold the answer."""

        def placed(address: Array) -> Array:
            if ((address < -self._constant_count) | (address >= self._cells)).any():
                raise UnrecordableError("an address outside the memory")  # it would be read
            later = address + self._constant_count * (address >= self._size)
            return np.where(address < 0, self._size - 1 - address, later).ravel()

        steps = [*self._instructions, (Code.END, outputs[:, None])]
        words = [
            part
            for code, x in steps
            for part in ([code, *x.shape], x.ravel() if code == Code.MATRIX else placed(x))
        ]
        instructions = np.concatenate(words).astype(np.uint32)
        constants = np.concatenate([np.zeros(0), *self._constants])
        places = instructions.ctypes.data, constants.ctypes.data
        table = np.array([*places, len(constants), len(constants) + self._cells], np.int64)
        return Tape(instructions, constants, table)
