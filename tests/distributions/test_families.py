import mpmath
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.distributions.special import LogNdtr, log_ndtr
from relbayes.graphs.program import Program

MU, SIGMA = 1.3, 0.4
SCIPY = {
    "weibull": stats.weibull_min(1 / SIGMA, scale=np.exp(MU)),
    "lognormal": stats.lognorm(SIGMA, scale=np.exp(MU)),
    "loglogistic": stats.fisk(1 / SIGMA, scale=np.exp(MU)),
    "exponential": stats.expon(scale=np.exp(MU)),
    "rayleigh": stats.rayleigh(scale=np.exp(MU) / np.sqrt(2)),
    "normal": stats.norm(MU, SIGMA),
    "sev": stats.gumbel_l(MU, SIGMA),
    "logistic": stats.logistic(MU, SIGMA),
}


def life(family, threshold=0.0, age=None, **params):
    fixed = family in ("exponential", "rayleigh")
    params = params or ({"mu": MU} if fixed else {"mu": MU, "sigma": SIGMA})
    return rb.LifeModel(rb.LifeData([8, 9]), family, threshold=threshold).life(params, age=age)


@pytest.mark.parametrize("family", SCIPY)
def test_each_family_is_scipys(family):
    ours, theirs = life(family), SCIPY[family]
    p = np.array([1e-12, 0.01, 0.5, 0.99, 1 - 1e-6])
    t = theirs.ppf(p)
    assert_allclose(ours.quantile(p), t, rtol=1e-9)
    assert_allclose(ours.cdf(t), p, rtol=1e-9)
    assert_allclose(ours.reliability(t), theirs.sf(t), rtol=1e-8)
    assert_allclose(ours.pdf(t), theirs.pdf(t), rtol=1e-9)
    assert_allclose(ours.hazard(t), theirs.pdf(t) / theirs.sf(t), rtol=1e-8)
    assert float(ours.mean()) == pytest.approx(theirs.mean(), rel=1e-12)
    assert_allclose(ours.quantile([0, 1]), theirs.support())
    assert_allclose(ours.cdf([-np.inf, np.inf]), [0, 1])


@pytest.mark.parametrize("family", SCIPY)
def test_age_conditions_on_survival_and_keeps_the_clock(family):
    theirs = SCIPY[family]
    age, later = theirs.ppf([0.6, 0.9])
    ours = life(family, age=age)
    assert_allclose(ours.reliability([age / 2, age, later]), [1, 1, 0.25])
    assert float(ours.quantile(0.75)) == pytest.approx(later)
    residual = integrate.quad(theirs.sf, age, theirs.isf(1e-15), limit=200, points=[later])[0] / 0.4
    assert float(ours.mean()) == pytest.approx(age + residual, rel=1e-7)


@pytest.mark.parametrize("sigma", [1e-4, 0.1, 2.0, 6.0])
def test_mean_by_quadrature_holds_for_narrow_and_heavy_lives(sigma):
    by_quadrature = life("lognormal", age=0, mu=MU, sigma=sigma).mean()
    assert float(by_quadrature) == pytest.approx(np.exp(MU + sigma**2 / 2), rel=1e-7)


@pytest.mark.parametrize("age", [None, 2.0])
def test_a_heavy_loglogistic_has_no_finite_mean(age):
    assert life("loglogistic", age=age, mu=MU, sigma=1.2).mean() == np.inf


def test_a_threshold_delays_the_life():
    ours, theirs = life("weibull", threshold=5.0), SCIPY["weibull"]
    assert_allclose(ours.cdf([0, 5, 8]), [0, 0, theirs.cdf(3)])
    assert_allclose(ours.quantile([0, 0.5]), [5, 5 + theirs.median()])
    assert float(ours.mean()) == pytest.approx(5 + theirs.mean())


Z = np.array([-1e6, -1001, -999, -40, -30.1, -29.9, -3, 0, 0.5, 8, 37])


def test_log_ndtr_is_right_in_each_of_its_three_forms():
    z = pt.dvector()
    in_c = pytensor.function([z], log_ndtr(z), mode=pytensor.Mode("cvm", None))
    for values in in_c(Z), [LogNdtr.scalar(x) for x in Z], Program([z], [log_ndtr(z)])(Z)[0]:
        assert_allclose(values, special.log_ndtr(Z), rtol=1e-12)


def test_the_slope_of_log_ndtr_is_right_far_into_the_tail():
    z = pt.dvector()
    (slope,) = Program([z], [pt.grad(log_ndtr(z).sum(), z)])(Z)
    with mpmath.workdps(50):
        assert_allclose(slope, [float(mpmath.npdf(x) / mpmath.ncdf(x)) for x in Z], rtol=1e-9)


@pytest.mark.parametrize("age", [None, 101])
def test_the_weibull_hazard_is_right_where_nothing_survives(age):
    hazard = life("weibull", age=age, scale=100, shape=80).hazard([150, 200])
    assert_allclose(hazard, 0.8 * np.array([1.5, 2.0]) ** 79)
