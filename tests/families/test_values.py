"""The seven families against SciPy, 60-digit arithmetic and published fits."""

import mpmath
import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.distributions.gamma import Gamma, GeneralizedGamma
from relbayes.families.named import NAMED
from relbayes.graphs.program import Program, evaluate
from tests.public import public

ANY = rb.LifeData([1.0, 2.0, 4.0])
SCIPY = [
    ("gamma", {"shape": 0.4, "scale": 30}, stats.gamma(0.4, scale=30)),
    ("gamma", {"shape": 90, "scale": 0.2}, stats.gamma(90, scale=0.2)),
    ("generalized-gamma", {"mu": 2, "sigma": 0.4, "q": 1}, stats.weibull_min(2.5, scale=np.e**2)),
    ("generalized-gamma", {"mu": 2, "sigma": 0.4, "q": 0}, stats.lognorm(0.4, scale=np.e**2)),
    ("generalized-gamma", {"mu": 2, "sigma": 0.4, "q": -1}, stats.invweibull(2.5, scale=np.e**2)),
    ("generalized-gamma", {"mu": 2, "sigma": 0.5, "q": 0.5}, stats.gamma(4, scale=np.e**2 / 4)),
    (
        "generalized-gamma",
        {"mu": 0, "sigma": 0.25, "q": -2},
        stats.gengamma(0.25, -8, scale=0.25**0.125),
    ),
    ("frechet", {"mu": 2, "sigma": 0.4}, stats.invweibull(2.5, scale=np.e**2)),
    ("lev", {"mu": 50, "sigma": 7}, stats.gumbel_r(50, 7)),
    ("birnbaum-saunders", {"scale": 60, "shape": 0.8}, stats.fatiguelife(0.8, scale=60)),
    ("inverse-gaussian", {"mean": 70, "shape": 20}, stats.invgauss(3.5, scale=20)),
    ("gompertz", {"rate": 0.004, "growth": 0.02}, stats.gompertz(0.2, scale=50)),
    ("gompertz", {"rate": 0.004, "growth": 0}, stats.expon(scale=250)),
]


@pytest.mark.parametrize(
    ("family", "params", "truth"), SCIPY, ids=lambda x: x if isinstance(x, str) else ""
)
def test_every_question_agrees_with_scipy(family, params, truth):
    life, p = rb.LifeModel(ANY, family).life(params), np.array([1e-9, 1e-3, 0.1, 0.5, 0.9, 0.99999])
    t = truth.ppf(p)
    assert_allclose(life.quantile(p), t, rtol=1e-7)
    assert_allclose(life.cdf(t), truth.cdf(t), rtol=1e-7)
    assert_allclose(life.reliability(t), truth.sf(t), rtol=1e-7)
    assert_allclose(life.pdf(t), truth.pdf(t), rtol=1e-7)
    assert_allclose(life.hazard(t), truth.pdf(t) / truth.sf(t), rtol=1e-7)
    assert float(life.mean()) == pytest.approx(truth.mean(), rel=1e-7)
    assert life.cdf([-np.inf, np.inf]).to_numpy().tolist() == [0, 1]


def generalized(q):
    return "generalized-gamma", {"mu": 0, "sigma": 1, "q": q}


@pytest.mark.parametrize(
    ("family", "params", "method", "t", "expected"),
    [
        ("gamma", {"shape": 2, "scale": 1}, "log_survival", 1000, -993.091245),
        ("gamma", {"shape": 200, "scale": 1}, "log_cdf", 1, -864.227000),
        (*generalized(0.1), "log_survival", np.e**2, -4.029168),
        (*generalized(0.001), "log_survival", np.e**2, -3.785558),
        (*generalized(0), "log_survival", np.e**2, -3.783184),
        (*generalized(-0.001), "log_survival", np.e**2, -3.780812),
        (*generalized(0.1), "log_pdf", np.e**2, -5.060048),
        (*generalized(0.001), "log_pdf", np.e**2, -4.920273),
        (*generalized(0), "log_pdf", np.e**2, -4.918939),
        (*generalized(-0.001), "log_pdf", np.e**2, -4.917606),
        (*generalized(30), "log_cdf", np.exp(-30), np.log(0.365343)),
        ("inverse-gaussian", {"mean": 1, "shape": 1000}, "log_survival", 1, -0.705840),
        ("inverse-gaussian", {"mean": 1, "shape": 1}, "log_survival", 2000, -1010.628892),
        ("birnbaum-saunders", {"scale": 1, "shape": 0.5}, "log_survival", 400, -800.610942),
        ("lev", {"mu": 0, "sigma": 1}, "log_survival", 800, -800),
        ("lev", {"mu": 0, "sigma": 1}, "log_cdf", -7, -1096.633158),
    ],
)
def test_far_tails_have_their_values_and_a_finite_gradient(family, params, method, t, expected):
    symbols = {name: pt.dscalar() for name in params}
    value = getattr(NAMED[family].life(symbols, {}), method)(pt.constant(t, dtype="float64"))
    program = Program(list(symbols.values()), [value, *pt.grad(value, list(symbols.values()))])
    found, *slopes = program(*(np.asarray(x, float) for x in params.values()))
    assert found == pytest.approx(expected, abs=2e-6)
    assert np.isfinite(slopes).all()


def test_the_incomplete_gamma_and_its_slope_in_the_shape_are_those_of_long_arithmetic():
    shape, t = pt.dvector(), pt.dvector()
    life = Gamma(shape, pt.constant(1.0, dtype="float64"))
    tails = life.log_survival(t), life.log_cdf(t)
    program = Program([shape, t], [y for x in tails for y in (x, pt.grad(x.sum(), shape))])
    points = [(k, k * x) for k in (0.01, 0.3, 1, 4, 20, 300) for x in (1e-9, 0.2, 0.75, 1, 1.3, 9)]
    points += [(0.3, 1.29), (0.3, 1.31), (1e5, 9.9e4), (1e5, 1.01e5)]
    with mpmath.workdps(40):

        def exact(k, x):
            for ends in (x, mpmath.inf), (0, x):
                tail = lambda a, ends=ends: mpmath.log(mpmath.gammainc(a, *ends, regularized=True))  # noqa: E731
                k, h = mpmath.mpf(k), mpmath.mpf(10) ** -12
                yield from (float(tail(k)), float((tail(k + h) - tail(k - h)) / (2 * h)))

        expected = np.array([list(exact(*x)) for x in points]).T
    assert_allclose(program(*np.array(points, float).T), expected, rtol=1e-7, atol=1e-20)


@pytest.mark.parametrize("method", ["log_pdf", "log_survival", "log_cdf"])
def test_the_generalized_gamma_and_its_gradient_are_smooth_through_q_of_zero(method):
    q, one = pt.dvector(), pt.constant(1.0, dtype="float64")
    value = getattr(GeneralizedGamma(0 * one, one, q), method)(np.e**2 * one)
    grid = np.unique(np.outer([-1, 0, 1], [1e-9, 1e-7, 1e-6, 1e-4, 9.99e-4, 1.001e-3, 3e-3, 5e-3]))
    values, slopes = Program([q], [value, pt.grad(value.sum(), q)])(grid)
    curve = np.polynomial.Polynomial.fit(grid, values, 3)
    assert_allclose(values, curve(grid), atol=1e-9, rtol=0)
    assert_allclose(slopes, curve.deriv()(grid), atol=1e-6, rtol=0)


def test_the_inverse_gaussians_tail_holds_where_its_two_terms_cancel():
    t = np.array([9e3, 1.1e4, 1e6, 1e12])
    one = pt.constant(1.0, dtype="float64")
    (found,) = evaluate(
        NAMED["inverse-gaussian"].life({"mean": one, "shape": one}, {}).log_survival(t)
    )
    with mpmath.workdps(60):
        roots = [mpmath.sqrt(x) for x in t]
        both = (mpmath.ncdf(1 / r - r) - mpmath.e**2 * mpmath.ncdf(-1 / r - r) for r in roots)
        assert_allclose(found, [float(mpmath.log(x)) for x in both], rtol=1e-10)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("frechet", {"mu": 0, "sigma": 1}),
        ("generalized-gamma", {"mu": 0, "sigma": 2, "q": -0.5}),
        ("gompertz", {"rate": 1, "growth": -1e-4}),
    ],
)
def test_a_mean_that_does_not_exist_is_infinite(family, params):
    assert rb.LifeModel(ANY, family).life(params).mean() == np.inf


BEARINGS, ALLOY = "ball_bearings_lieblein_zelen", "alloy_t7987"
TURBINES, TRANSFORMERS = "turbine_part_cracks", "power_transformers_left_truncated"
FITS = [
    (BEARINGS, "gamma", -113.0298, [4.02471, 17.9444], 31.6053),
    (BEARINGS, "generalized-gamma", -112.9692, [4.23007, 0.509982, 0.307643], 32.0765),
    (BEARINGS, "frechet", -115.7805, [3.88311, 0.545125], 30.8292),
    (BEARINGS, "lev", -113.1706, [55.6575, 27.7738], 32.4932),
    (BEARINGS, "birnbaum-saunders", -113.1266, [63.0204, 0.539140], 31.9949),
    (BEARINGS, "inverse-gaussian", -113.2046, [72.2209, 231.630], 32.1293),
    (BEARINGS, "gompertz", -115.9818, [0.00539920, 0.0163224], 16.9404),
    (ALLOY, "gamma", -369.4105, [9.35027, 19.0087], 108.491),
    (ALLOY, "generalized-gamma", -364.3098, [5.00048, 0.295835, -0.828981], 113.958),
    (ALLOY, "frechet", -364.4247, [4.97552, 0.287991], 113.901),
    (ALLOY, "lev", -366.5477, [150.695, 45.0206], 113.146),
    (ALLOY, "birnbaum-saunders", -367.0053, [169.087, 0.330759], 111.012),
    (ALLOY, "inverse-gaussian", -366.9029, [178.371, 1583.19], 111.035),
    (ALLOY, "gompertz", -386.5673, [0.00100103, 0.0128681], 66.5433),
    (TURBINES, "gamma", -309.6815, [1.74407, 1193.95], 482.402),
    (TURBINES, "generalized-gamma", -309.6132, [7.67182, 0.701394, 0.914274], 481.772),
    (TURBINES, "frechet", -318.1674, [7.06568, 1.18714], 435.095),
    (TURBINES, "lev", -310.4470, [1328.22, 974.727], 515.268),
    (TURBINES, "birnbaum-saunders", -315.8993, [1657.38, 1.10818], 441.933),
    (TURBINES, "inverse-gaussian", -317.4034, [3340.83, 1538.61], 450.270),
    (TURBINES, "gompertz", -311.0710, [0.000221253, 0.000632499], 416.259),
    (TRANSFORMERS, "gamma", -360.6993, [1.63463, 96.4785], 34.0129),
    (TRANSFORMERS, "gompertz", -363.2370, [0.00251073, 0.0148097], 32.6365),
    ("bearing_cage", "gamma", -76.4700, [2.06991, 7520.56], 4273.92),
]


@pytest.mark.filterwarnings("error::relbayes.FitWarning")
@pytest.mark.parametrize(("data", "family", "log_likelihood", "params", "b10"), FITS)
def test_reference_fits(data, family, log_likelihood, params, b10):
    fit = rb.LifeModel(public(data), family).fit_mle()
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(list(fit.params.values()), params, rtol=1e-4)
    assert float(fit.life().quantile(0.1)) == pytest.approx(b10, rel=1e-4)


@pytest.mark.parametrize(
    ("family", "runaway", "far", "supremum"),
    [
        ("birnbaum-saunders", "scale", 1e14, -83.4756),
        ("inverse-gaussian", "mean", 1e14, -86.7540),
        ("generalized-gamma", "q", 3, -76.430),
    ],
)
def test_a_limit_that_is_no_member_is_an_error(family, runaway, far, supremum):
    cage = public("bearing_cage")
    with pytest.raises(rb.FitError, match=f"{runaway} runs away"):
        rb.LifeModel(cage, family).fit_mle()
    profile = rb.LifeModel(cage, family, fixed={runaway: far}).fit_mle().log_likelihood
    assert profile == pytest.approx(supremum, abs=5e-4 if runaway == "q" else 1e-4)


def test_six_failures_cannot_choose_a_family():
    cage = public("bearing_cage")
    fits = [
        rb.LifeModel(cage, "generalized-gamma", fixed={"q": q}).fit_mle() for q in (-3, -1, 1, 3)
    ]
    assert_allclose([x.log_likelihood for x in fits[:3]], [-76.8228, -76.6918, -76.4369], atol=1e-4)
    assert_allclose([fits[i].life().quantile(0.1) for i in (0, 3)], [26_808, 3814], rtol=3e-4)


def test_a_falling_gompertz_hazard_leaves_units_that_never_fail():
    fit = rb.LifeModel(rb.datasets.air_conditioning(), "gompertz").fit_mle(random_seed=1)
    assert fit.log_likelihood == pytest.approx(-152.0904, abs=1e-4)
    assert_allclose(list(fit.params.values()), [0.0205369, -0.00308973], rtol=1e-4)
    life = fit.life()
    assert_allclose(life.quantile([0.1, 0.999]), [5.1714, np.inf], rtol=1e-4)
    assert float(life.reliability(np.inf)) == pytest.approx(0.00130, abs=5e-6)
    assert life.mean() == np.inf
    assert "never fail" in repr(fit)
    # A replicate of this complete sample may hold a unit that never fails.
    assert rb.check(fit, 100, random_seed=1).table["replicates"].min() == 100


def test_a_likelihood_limit_stops_short_of_where_the_mean_is_infinite():
    fit = rb.LifeModel(
        rb.LifeData(100 * np.random.default_rng(1).exponential(size=40)), "gompertz"
    ).fit_mle()
    answer = fit.mean_life(method="likelihood").iloc[0]
    steady = (
        rb.LifeModel(fit.model.data, "exponential").fit_mle().mean_life(method="likelihood").iloc[0]
    )
    assert 0.8 * steady["lower"] < answer["lower"] < steady["estimate"]
    assert answer["upper"] == np.inf
