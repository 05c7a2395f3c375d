import mpmath
import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from relbayes.distributions.bernstein import Bernstein
from relbayes.distributions.location_scale import LOCATION_SCALE, LocationScale
from relbayes.graphs.program import evaluate

WEIGHTS = np.array([0.1, 0.0, 0.45, 0.05, 0.4])


def bernstein(mu=0.0):
    base = LocationScale(LOCATION_SCALE["weibull"], pt.as_tensor(np.float64(mu)), np.float64(0.5))
    return Bernstein(base, pt.constant(WEIGHTS), 5)


def test_bernstein_is_a_mixture_of_betas_of_the_base():
    t, k, life = np.array([1e-9, 0.1, 0.7, 1.5, 3.0]), np.arange(1, 6)[:, None], bernstein()
    base, betas = stats.weibull_min(2), stats.beta(k, 6 - k)
    graphs = (f(pt.constant(t)) for f in (life.log_cdf, life.log_survival, life.log_pdf))
    log_cdf, log_survival, log_pdf = evaluate(*graphs)
    assert_allclose(np.exp(log_cdf), WEIGHTS @ betas.cdf(base.cdf(t)))
    assert_allclose(-np.expm1(log_survival), WEIGHTS @ betas.cdf(base.cdf(t)))
    assert_allclose(np.exp(log_pdf), base.pdf(t) * (WEIGHTS @ betas.pdf(base.cdf(t))))


def test_bernstein_keeps_its_far_tail():
    with mpmath.workdps(50):
        left = mpmath.exp(-900)
        tails = (mpmath.betainc(6 - k, k, 0, left, regularized=True) for k in range(1, 6))
        expected = float(mpmath.log(mpmath.fdot(WEIGHTS.tolist(), tails)))
    (value,) = evaluate(bernstein().log_survival(pt.constant(np.array([30.0]))))
    assert value[0] == pytest.approx(expected)
