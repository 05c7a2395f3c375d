import numpy as np
import pytensor.tensor as pt
from numpy.testing import assert_allclose

from relbayes.distributions.recurrences import carried, pivots
from relbayes.graphs.batched import Batched, Inputs


def test_they_factor_a_tridiagonal_matrix_with_the_right_gradient():
    def build(x, _):
        d = pivots(x["a"], pt.sqr(x["b"]))
        z = carried(x["y"], -x["b"] / d[:-1])
        return [pt.log(d).sum() + (z * z / d).sum()]

    rng = np.random.default_rng(1)
    x = {"a": rng.uniform(3, 4, (3, 6)), "b": rng.normal(size=(3, 5)), "y": rng.random((3, 2, 6))}
    shapes = {"a": (None,), "b": (None,), "y": (None, None)}
    value, in_a, in_b, in_y = Batched(None, build, shapes, Inputs(), differentiate=True)(x)
    for i, (a, b, y) in enumerate(zip(*x.values(), strict=True)):
        inverse = np.linalg.inv(np.diag(a) + np.diag(b, 1) + np.diag(b, -1))
        solved = y @ inverse
        slope = inverse - solved.T @ solved
        assert_allclose(value[i], (solved * y).sum() - np.linalg.slogdet(inverse)[1])
        assert_allclose(in_a[i], np.diag(slope))
        assert_allclose(in_b[i], 2 * np.diag(slope, 1))
        assert_allclose(in_y[i], 2 * solved)
