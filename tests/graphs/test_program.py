"""The NumPy programs against PyTensor's own evaluation, and batches against loops."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.builders import OpFromGraph

from relbayes.graphs import batched
from relbayes.graphs.batched import Batched, Inputs
from relbayes.graphs.program import Program

X, Y = pt.dvector("x"), pt.dmatrix("y")
GRAPHS = {
    "arithmetic": lambda x, y: (x + y + 2) * x * y / (1 + x**2),
    "tails": lambda x, y: pt.softplus(100 * x * y) + pt.log1mexp(-pt.exp(x)) + pt.sigmoid(x),
    "branches": lambda x, y: pt.switch(x > y, pt.clip(x, -0.3, 0.3), pt.maximum(x, y)) * (y > 0),
    "reductions": lambda x, y: (x * y).max(axis=0) + (x * y).T.prod(axis=1) + pt.cumsum(x),
    "products": lambda x, y: (y @ x)[:, None] * (x[:2] @ y[:2]),
    "indexing": lambda x, y: pt.concatenate([x[[2, 0, 0]], pt.inc_subtensor(y[0, 1:], x[:2])[0]]),
    "special": lambda x, y: pt.gammaln(pt.exp(x)) + pt.special.softmax(x * y, axis=-1),
    "subgraph": lambda x, y: OpFromGraph([X, Y], [pt.sin(X) * Y])(x, y),
    "linear algebra": lambda x, y: pt.linalg.cholesky(y.T @ y + pt.diag(pt.exp(x))),
}
RNG = np.random.default_rng(0)
XS, YS = RNG.normal(size=(7, 3)), RNG.normal(size=(7, 4, 3))


@pytest.mark.parametrize("name", GRAPHS)
def test_values_and_gradients_are_pytensors(name, monkeypatch):
    total = pt.sqr(GRAPHS[name](X, Y)).sum()
    outputs = [total, pt.grad(total, X)]
    with pytensor.config.change_flags(cxx=""):
        reference = pytensor.function([X, Y], outputs, mode="FAST_COMPILE")
        expected = [np.array(x) for x in zip(*map(reference, XS, YS), strict=True)]
    for ours, theirs in zip(Program([X, Y], outputs)(XS[0], YS[0]), expected, strict=True):
        assert_allclose(ours, theirs[0], rtol=1e-9)

    monkeypatch.setattr(batched, "_SLICE", 40)  # so that the batch is cut
    function = Batched(
        None,
        lambda variables, data: [pt.sqr(GRAPHS[name](variables["x"], data["y"])).sum()],
        {"x": (3,)},
        Inputs(stacked={"y": YS}),
        differentiate=True,
    )
    members = np.array([6, 2, 2, 0, 5])
    for ours, theirs in zip(function({"x": XS[members]}, members), expected, strict=True):
        assert_allclose(ours, theirs[members], rtol=1e-9)
