"""Maxima found by separate code, on published readings and on the simulated step stress."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbayes as rb
from tests.cases.accelerated_degradation import HEAT, speed
from tests.public import public

pytestmark = pytest.mark.filterwarnings("ignore:The fit contradicts", "ignore:With only")

WIENER, INVERSE, GAMMA = rb.WienerModel, rb.InverseGaussianModel, rb.GammaModel
FREE = {"power": "estimate"}
LINES = {"brownian": False, "power": 0.5}
STRAIGHT = {"intercept": "zero", "slope": "fixed", "noise": False}
# Each study's readings, threshold and temperature in use.
STUDIES = {
    "resistors": (lambda: public("carbon_film_resistors"), 5, 50),
    "rising resistors": (lambda: public("carbon_film_resistors").query("unit != 26"), 5, 50),
    "luminosity": (lambda: public("luminosity"), 0.6, 20),
    "steps": (rb.datasets.step_stress_simulated, 5, 40),
}
# fmt: off
# The study, model and options; the estimates in the model's order; the log-likelihood and B10.
FITS = {
    "resistors, straight": ("resistors", WIENER, STRAIGHT,
        [1.16547e-5, 3.50726e-3, 0.428729], -94.4019, 221_561),
    "resistors, lines": ("resistors", WIENER, {"intercept": "fixed", **LINES},
        [0.109300, 1.62617e-3, 5.61636e-4, 0.238992, 0.740594], -37.8814, 4.34621e6),
    "resistors, Wiener": ("resistors", WIENER, {"intercept": "zero", "noise": False, **FREE},
        [0.149446, 0.0428807, 0.147795, 0.511123, 0.744390], -19.2417, 3.66200e6),
    "resistors, inverse Gaussian": ("rising resistors", INVERSE, FREE,
        [0.249733, 0.272805, 0.427062, 0.734384], 1.9514, 4.65207e6),
    "resistors, straight gamma": ("rising resistors", GAMMA, {},
        [4.54024e-5, 1.34413e-4, 0.267569], -71.4542, 78_085.7),
    "resistors, random gamma": ("rising resistors", GAMMA, {"heterogeneity": "gamma", **FREE},
        [0.241970, 2.17597, 0.250078, 0.463440, 0.662002], 7.8209, 2.25079e6),
    "luminosity, Wiener": ("luminosity", WIENER, {"intercept": "zero", "baseline": 1, **FREE},
        [-0.222281, 0.0358456, 0.0422014, 0.0146044, 0.424834, 0.277332], 5359.7528, 20_840.9),
    "luminosity, lines": ("luminosity", WIENER, {"log": True, **LINES},
        [0.0205258, -2.80989e-3, 0.0776514, 8.61644e-4, -0.309814, 0.0288897, 0.288545],
        5175.2538, 18_267.5),
    "steps, straight": ("steps", WIENER, STRAIGHT,
        [2.47033e-4, 3.29557e-3, 0.545004], 156.4331, 17_873.7),
    "steps, inverse Gaussian": ("steps", INVERSE, FREE,
        [0.478799, 6.66679, 0.782297, 0.618615], 201.5953, 26_203.5),
    "steps, gamma": ("steps", GAMMA, FREE,
        [0.510923, 18.2359, 0.796803, 0.592970], 210.9495, 23_250.0),
    "resistors, gamma": ("rising resistors", GAMMA, FREE, None, -2.5939, None),
}
# fmt: on


@functools.cache
def fitted(name):
    study, model, options = FITS[name][:3]
    readings, threshold, use = STUDIES[study]
    return model(readings(), threshold, stress=HEAT, use={"temp_c": use}, **options).fit_mle()


@pytest.mark.parametrize("name", FITS)
def test_paths_under_stress(name):
    fit, (estimates, log_likelihood, b10) = fitted(name), FITS[name][3:]
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    if estimates is not None:
        assert_allclose(list(fit.params.values()), estimates, rtol=1e-4)
        assert fit.life().quantile(0.1).item() == pytest.approx(b10, rel=1e-5)


def test_a_resistor_that_falls_once_is_refused_by_the_monotone_models():
    for model in INVERSE, GAMMA:
        with pytest.raises(rb.DataError, match=r"Unit 26 does not rise.*never turns back"):
            model(public("carbon_film_resistors"), 5, stress=HEAT, use={"temp_c": 50})


def with_variance_exponent(model, p, g):
    """The log-likelihood by SciPy, if the variance grows by κ^g where the mean rate grows by κ."""
    data, options = model.data, model.recipe.arguments
    time = data.time[data.codes == 0]
    y = data.value.reshape(-1, len(time)) - (options["baseline"] or 0)
    heat = data.covariates["temp_c"].to_numpy()[:: len(time)]
    rate = speed(heat, options["use"]["temp_c"], p["activation_energy"]) ** p["power"]
    clock = (time / time[-1]) ** p["power"]
    if isinstance(model, WIENER):
        total = 0.0
        for k in np.unique(rate):
            covariance = np.outer(clock, clock) * (k * p["slope_sd"]) ** 2
            covariance += np.minimum.outer(clock, clock) * k**g * p["sigma_brownian"] ** 2
            covariance += np.eye(len(time)) * p.get("sigma_noise", 0) ** 2
            root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
            normal = stats.multivariate_normal(k * p["slope"] * clock, root)
            total += normal.logpdf(y[rate == k]).sum()
        return total
    rise, step = np.diff(y, prepend=0), np.diff(clock, prepend=0)
    mean, spread = p["drift"] * np.outer(rate, step), np.outer(rate**g, step)
    if isinstance(model, GAMMA):
        variance = p["drift"] ** 2 * spread / p["shape"]
        return stats.gamma.logpdf(rise, mean**2 / variance, scale=variance / mean).sum()
    shape = mean**3 / (p["drift"] ** 3 * spread / p["precision"])
    return stats.invgauss.logpdf(rise, mean / shape, scale=shape).sum()


@pytest.mark.parametrize(
    ("name", "drift_alone", "highest", "b10"),
    [
        ("resistors, Wiener", (0, -53.6116), (1.403, -16.8738), (3.66e6, 5.30e5)),
        ("luminosity, Wiener", (0, 5338.1180), (1.628, 5362.6353), (20_841, 18_217)),
        ("resistors, inverse Gaussian", (3, -47.4131), (1.209, 2.4078), (4.65e6, 8.79e8)),
        ("resistors, gamma", (2, -2.9965), (1.505, 2.4804), (2.45e6, 1.89e7)),
    ],
)
def test_stress_on_the_clock_fits_better_than_stress_on_the_drift(name, drift_alone, highest, b10):
    fit = fitted(name)
    assert with_variance_exponent(fit.model, fit.params, 1) == pytest.approx(fit.log_likelihood)

    def params(u):
        return {key: x * np.exp(v) for (key, x), v in zip(fit.params.items(), u, strict=False)}

    def best(g):
        def cost(u):
            return -with_variance_exponent(fit.model, params(u), 1 + u[-1] if g is None else g)

        # Wider bounds would let the Wiener covariance become singular on the way.
        rates, clock = (3, 0.5) if isinstance(fit.model, WIENER) else (6, 1)
        reach = np.array([*[rates] * (len(fit.params) - 2), clock, clock, 1.0])
        bounds = optimize.Bounds(-reach, reach)
        return optimize.minimize(cost, 0 * reach, method="L-BFGS-B", bounds=bounds, tol=1e-12)

    alone, free = best(drift_alone[0]), best(None)
    assert -alone.fun == pytest.approx(drift_alone[1], abs=1e-3)
    assert (1 + free.x[-1], -free.fun) == pytest.approx(highest, abs=1e-3)
    lives = [fit.model.life(x).quantile(0.1).item() for x in (fit.params, params(alone.x))]
    assert_allclose(lives, b10, rtol=3e-3)  # they are given to three digits


@pytest.mark.parametrize(
    ("heterogeneity", "estimates", "log_likelihood", "lives", "at_4000"),
    [
        (
            None,
            [2.037167e-3, 0.0287535],
            69.6094,
            [4400.57, 4920.37, 4926.17],
            [0.0106194, 7.28209e-5],
        ),
        (
            "gamma",
            [1.964221e-3, 0.0390309, 0.186085],
            93.7389,
            [3851.75, 5040.98, 5103.89],
            [0.133645, 2.47548e-4],
        ),
    ],
)
def test_gamma_lasers(heterogeneity, estimates, log_likelihood, lives, at_4000):
    fit = GAMMA(public("gaas_laser_2dp"), 10, heterogeneity).fit_mle()
    life = fit.life()
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(list(fit.params.values()), estimates, rtol=1e-5)
    assert_allclose([*life.quantile([0.1, 0.5]), life.mean()], lives, rtol=1e-5)
    assert_allclose([life.cdf(4000), life.pdf(4000)], at_4000, rtol=1e-4)
    if heterogeneity is None:
        assert life.cdf(2000).item() == pytest.approx(4.4713e-16, rel=1e-3, abs=0)
    else:
        left = fit.remaining_life(103, 0.9, "lower", method="plug-in").iloc[0]
        assert_allclose(left[["estimate", "lower"]], [1779.96, 1472.29], rtol=1e-5)


def test_compare_ranks_the_three_processes_on_the_lasers():
    data = public("gaas_laser_2dp")
    models = {
        "Wiener": WIENER(data, 10, "zero", noise=False),
        "inverse Gaussian": INVERSE(data, 10),
        "normal-gamma": INVERSE(data, 10, heterogeneity="normal-gamma"),
        "gamma": GAMMA(data, 10),
        "random gamma": GAMMA(data, 10, "gamma"),
    }
    score = rb.compare(models, "aic", progressbar=False)["score"]
    assert list(score.index) == [
        "normal-gamma",
        "random gamma",
        "inverse Gaussian",
        "gamma",
        "Wiener",
    ]
    expected = [8 - 2 * 95.6092, 6 - 2 * 93.7389, 4 - 2 * 75.0339, 4 - 2 * 69.6094]
    assert_allclose(score.drop("Wiener"), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("model", "in_16_cells", "in_the_limit"),
    [
        (GAMMA, ([2.034177e-3, 0.0218576], -193.1375, 4336.28), (-193.1800, 4335.51)),
        (INVERSE, ([2.034186e-3, 4.25748e-5], -192.6000, 4321.10), (-192.6524, 4320.15)),
    ],
)
def test_rounded_lasers(model, in_16_cells, in_the_limit, monkeypatch):
    data = public("gaas_laser").assign(value=lambda x: (2 * x["value"]).round() / 2)
    assert (data.groupby("unit")["value"].diff() == 0).sum() == 32
    fit = model(data, 10, rounding=0.5).fit_mle()
    assert fit.log_likelihood == pytest.approx(in_the_limit[0], abs=1e-3)
    assert fit.life().quantile(0.1).item() == pytest.approx(in_the_limit[1], rel=1e-5)

    monkeypatch.setattr(f"{model.__module__}.CELLS", (16,))
    coarse, (estimates, log_likelihood, b10) = model(data, 10, rounding=0.5), in_16_cells
    params = dict(zip(fit.params, estimates, strict=True))
    assert coarse.log_likelihood(params) == pytest.approx(log_likelihood, abs=1e-4)
    assert coarse.life(params).quantile(0.1).item() == pytest.approx(b10, rel=1e-5)
