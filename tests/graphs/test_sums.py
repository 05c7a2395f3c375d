"""Sums rewritten as inner products keep their values."""

import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

from relbayes.graphs.program import Program
from relbayes.graphs.sums import contracted

SHAPES = (None, None), (None, None), (1, None), (None, 1)  # by both, by row, and by member


def expression(rng, leaves, depth):
    if not depth or rng.random() < 0.15:
        return leaves[rng.integers(len(leaves))]
    a, b = (expression(rng, leaves, depth - 1) for _ in range(2))
    return [a + b, a - b, a * b, a * b, -a, a / leaves[3], a / leaves[0], pt.tanh(a)][
        rng.integers(8)
    ]


@pytest.mark.parametrize("rows", [0, 1, 7, 12_000])
def test_random_expressions(rows):
    rng, rewritten = np.random.default_rng(rows), 0
    leaves = [pt.tensor(shape=shape) for shape in SHAPES]
    values = [rng.uniform(0.5, 2, (m or 3, n or rows)) for m, n in SHAPES]
    for _ in range(40):
        total = (leaves[2] * expression(rng, leaves, 3)).sum(axis=-1)
        (other,) = contracted([total])
        rewritten += type(other.owner.op) is not type(total.owner.op)
        first, second = (Program(leaves, [x])(*values)[0] for x in (total, other))
        assert_allclose(second, first, rtol=1e-11, atol=1e-12 * rows, strict=True)
    assert rewritten > 20
