"""A tape gives what NumPy gives, or is refused. NumPy and SciPy are the reference."""

import ctypes
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from relbayes.distributions.recurrences import carried, pivots
from relbayes.distributions.segments import group_sums, of_groups
from relbayes.graphs.program import Program
from relbayes.graphs.tape import cells
from relbayes.graphs.tape.player import c_functions, value_and_gradient
from relbayes.graphs.tape.recorder import UnrecordableError

AWKWARD = np.array([-np.inf, -800, -3.5, -1, -1e-9, 0, 1e-300, 0.3, 1, 2.5, 40, np.inf, np.nan])
MATRIX = np.random.default_rng(0).normal(size=(6, 6))
GROUP = np.array([2, 0, 0, 3, 2, 2])


def tape_of(function, size):
    """The player hands over one value and `size` more, so the result is padded to that."""

    def padded(x):
        result = function(x).reshape(-1)
        return [np.zeros(1 + size - result.size), result]

    return cells.record(padded, size, 10**6)


def played(function, x):
    tape = tape_of(function, len(x))
    return np.array(value_and_gradient(c_functions()[0], tape.table, x))


def same(function, x):
    with np.errstate(all="ignore"):
        expected = np.ravel(function(x))
    assert_allclose(played(function, x)[-len(expected) :], expected, rtol=1e-13, atol=1e-300)


FUNCTIONS = [
    x
    for x in (*cells._CODES, *cells._FORMULAS)
    if isinstance(x, np.ufunc) and "d" in "".join(x.types)
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda x: x.__name__)
def test_every_function_at_awkward_numbers(function):
    for shift in range(len(AWKWARD) if function.nin == 2 else 1):
        order = np.roll(np.arange(len(AWKWARD)), shift)
        same(lambda x, order=order: 1.0 * function(*(x, x[order])[: function.nin]), AWKWARD)


GRAPHS = {
    "switch and logic": lambda x: pt.switch((x > 0) & ~(x > 1) | (x < -1), x, pt.sqr(x)),
    "softplus": lambda x: pt.softplus(30 * x) + pt.log1mexp(-pt.abs(x)) + pt.clip(x, -0.5, 0.2),
    "reductions": lambda x: x.reshape((2, 3)).max(axis=0) - x.reshape((3, 2)).sum(axis=1),
    "an empty sum": lambda x: x + x[:0].sum(),
    "known matrix": lambda x: pt.dot(MATRIX, x) + pt.dot(x[:5], MATRIX[:5]),
    "unknown matrices": lambda x: pt.dot(x.reshape((2, 3)), pt.exp(x).reshape((3, 2))),
    "known by unknown": lambda x: pt.dot(MATRIX[:2, :3], x.reshape((3, 2))),
    "cumulative sum": lambda x: pt.cumsum(x.reshape((2, 3))[:, ::-1], axis=1),
    "increment": lambda x: pt.inc_subtensor(pt.sqr(x)[1:5:2], x[:2]),
    "set to a number": lambda x: pt.set_subtensor(x[2:4], 7),
    "join": lambda x: pt.concatenate([x[3:], np.array([0.5, 2.0]), x[:1]]),
    "join to integers": lambda x: pt.concatenate([[1], x[:4], [100_000_000]]),
    "stack with integers": lambda x: pt.stack([x[0], 3, x[1]]),
    "softmax": lambda x: pt.special.softmax(x, axis=0) + pt.special.log_softmax(x, axis=0),
    "recurrences": lambda x: carried(pt.as_tensor(MATRIX[0]), x[1:]) + pivots(x + 9, x[1:]),
    "groups": lambda x: of_groups(group_sums(x, GROUP, np.zeros(5)), GROUP[::-1], np.zeros(5)),
}


def program_of(build):
    program = Program([x := pt.dvector()], [build(x)])
    return lambda x: program(x)[0]


@pytest.mark.parametrize("name", GRAPHS)
def test_graphs(name):
    for x in np.random.default_rng(1).normal(size=(3, 6)):
        same(program_of(GRAPHS[name]), x)


@pytest.mark.parametrize(
    "build",
    [
        lambda x: x[pt.argmax(x)],
        lambda x: x[x > 0],
        lambda x: pt.sort(x),
        lambda x: x.astype("int64") * 0.5,
        lambda x: pt.linalg.cholesky(pt.outer(x, x) + np.eye(6))[0],
        lambda x: pt.inc_subtensor(x[GROUP], x),
    ],
)
def test_what_needs_the_numbers_themselves_is_refused(build):
    with pytest.raises(UnrecordableError):
        tape_of(program_of(build), 6)


def test_a_large_graph_is_refused():
    with pytest.raises(UnrecordableError, match="too large"):
        cells.record(lambda x: [np.exp(x[0] * np.arange(1e6))], 1, 1000)


def test_the_sampler_is_told_to_reject_a_point_with_no_density():
    tape, out = tape_of(np.log, 1), np.zeros(2)
    kind = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)
    for x, rejected in (np.ones(1), False), (np.zeros(1), True), (-np.ones(1), True):
        places = (a.ctypes.data for a in (x, out[:1], out[1:], tape.table))
        assert (kind(c_functions()[0].address)(1, *places) > 0) == rejected


def test_threads_share_a_tape():
    points = np.random.default_rng(2).normal(size=(200, 2000))
    tape, player = tape_of(np.negative, 2000), c_functions()[0]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda x: value_and_gradient(player, tape.table, x)[1:], points))
    assert_array_equal(found, -points)
