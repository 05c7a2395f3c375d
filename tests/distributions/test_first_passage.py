"""The life distributions, against published values, adaptive quadrature and simulated paths."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from tests.cases.degradation import LACQUER, LASER

NAMES = ("intercept", "slope", "intercept_sd", "slope_sd", "correlation", "sigma_brownian")
# The threshold is 3.5.
AWKWARD = {
    "many start beyond or never fail": (2.5, 0.5, 1.0, 0.6, 0.4, 0.7),
    "correlation -1": (0.0, 1.0, 1.0, 0.5, -1.0, 0.3),
    "correlation 1": (0.0, 1.0, 1.0, 0.5, 1.0, 0.3),
    "hardly any Brownian motion": (0.0, 1.0, 0.8, 0.0, 0.0, 1e-3),
    "no Brownian motion": (1.0, 1.0, 1.0, 0.4, -0.5, 0.0),
    "drifting away": (2.0, -0.3, 0.5, 0.0, 0.0, 0.8),
    "mostly beyond": (4.0, 1.0, 0.5, 0.2, 0.3, 0.5),
    "starting at the threshold": (3.5, 1.0, 0.5, 0.2, 0.3, 0.5),
    "one start": (0.0, 1.0, 0.0, 0.5, 0.0, 0.6),
}


def wiener(values, **options):
    model = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5, **options)
    params = {"sigma_noise": 0.1, **dict(zip(NAMES, values, strict=True))}
    return model.life({name: params[name] for name in model.study.graph.shapes})


def density(t, eta0, eta1, sd0, sd1, rho, sigma):
    c = sd0**2 + 2 * rho * sd0 * sd1 * t + sd1**2 * t**2 + sigma**2 * t
    g = sd0**2 + rho * sd0 * sd1 * t
    u, s = 3.5 - eta0 - g * (3.5 - eta0 - eta1 * t) / c, np.sqrt(max(sd0**2 - g * g / c, 1e-30))
    ahead = u * special.ndtr(u / s) + s * np.exp(-((u / s) ** 2) / 2) / np.sqrt(2 * np.pi)
    return np.exp(-((3.5 - eta0 - eta1 * t) ** 2) / (2 * c)) / np.sqrt(2 * np.pi * c) * ahead / t


def test_the_lacquer_estimates_give_the_reference_life():
    life = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5).life(LACQUER)
    expected = [0.00798794, 0.12423202, 0.51299246, 0.88503658, 0.99219323]
    assert_allclose(life.cdf([100, 120, 144, 175, 220]), expected, atol=6e-9, rtol=0)
    assert life.pdf(144) == pytest.approx(0.017376642, abs=1e-9)
    assert life.mean() == pytest.approx(145.98445, abs=1e-5)


@pytest.mark.parametrize("name", AWKWARD)
def test_the_wiener_cdf_is_the_integral_of_its_density(name):
    values, t = AWKWARD[name], [0, 1e-4, 0.01, 0.3, 1, 2, 3, 3.5, 4, 6, 12, 100, 1e3, 1e4, 1e5]
    life = wiener(values)
    pieces = [integrate.quad(density, *ends, args=values)[0] for ends in itertools.pairwise(t)]
    at_once = special.ndtr((values[0] - 3.5) / (values[2] or 1e-9))
    assert_allclose(life.cdf(t), np.cumsum([at_once, *pieces]), atol=2e-6, rtol=0)
    assert_allclose(life.pdf(t[1:]), [density(x, *values) for x in t[1:]], rtol=1e-5, atol=1e-12)
    assert life.cdf(np.inf) == pytest.approx(life.cdf(1e9).item(), abs=1e-4)


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"intercept": "fixed"}, (0.5, 1.0, 0.0, 0.5, 0.0, 0.6)),
        ({"intercept": "fixed", "slope": "fixed"}, (2.5, -0.2, 0.0, 0.0, 0.0, 0.6)),
        ({"intercept": "fixed", "brownian": False}, (0.5, 1.0, 0.0, 0.5, 0.0, 0.0)),
        ({"slope": "fixed", "brownian": False}, (2.5, 1.0, 0.7, 0.0, 0.0, 0.0)),
    ],
)
def test_a_submodel_lives_as_the_full_model_does_at_its_values(options, values):
    own, full, t = wiener(values, **options), wiener(values), [0, 0.5, 2, 3, 5, 50, np.inf]
    assert_allclose(own.cdf(t), full.cdf(t), atol=1e-8)
    assert_allclose(own.pdf(t[1:]), full.pdf(t[1:]), atol=1e-9)


def test_plain_brownian_passage_is_inverse_gaussian_far_into_both_tails():
    life = wiener((0.5, 2.0, 0, 0, 0, 0.4), intercept="fixed", slope="fixed")
    shape, t = (3 / 0.4) ** 2, np.array([0.1, 1, 1.5, 5, 200])
    exact = stats.invgauss(1.5 / shape, scale=shape)
    assert_allclose(life.cdf(t), exact.cdf(t), rtol=1e-9)
    assert_allclose(life.hazard(t), np.exp(exact.logpdf(t) - exact.logsf(t)), rtol=1e-6)
    assert life.mean() == pytest.approx(1.5)


@pytest.mark.parametrize("name", ["many start beyond or never fail", "correlation -1"])
@pytest.mark.parametrize("power", [1.0, 1.5])
def test_wiener_life_is_that_of_simulated_paths(name, power):
    eta0, eta1, sd0, sd1, rho, sigma = values = AWKWARD[name]
    rng, size, t = np.random.default_rng(1), 100_000, np.array([0, 0.5, 1, 2, 3, 5, 10, 40])
    z0, z1 = rng.normal(size=(2, size))
    gap, slope = 3.5 - eta0 - sd0 * z0, eta1 + sd1 * (rho * z0 + np.sqrt(1 - rho**2) * z1)
    failed, shares = gap <= 0, [np.mean(gap <= 0)]
    for step in np.diff(t**power):
        before, gap = gap, gap - rng.normal(slope * step, sigma * np.sqrt(step))
        # A Brownian bridge between two points short of the level crosses it with this chance.
        failed |= rng.exponential(size=size) > 2 * before * gap / (sigma**2 * step)
        shares.append(failed.mean())
    assert_allclose(wiener(values, power=power).cdf(t), shares, atol=4 * 0.5 / np.sqrt(size))


def test_quantiles_beyond_the_shares_at_the_ends_are_zero_and_infinite():
    life = wiener(AWKWARD["many start beyond or never fail"])
    first, last = life.cdf([0, np.inf]).to_numpy()
    assert 0.1 < first < last < 0.9
    times = life.quantile([first / 2, 0.5, (1 + last) / 2]).to_numpy()
    assert (times[0], times[2]) == (0, np.inf)
    assert life.cdf(times[1]) == pytest.approx(0.5)


def test_the_wiener_mean_is_a_principal_value():
    def given_slope(b):
        return (3.5 - 0.2 + 0.6 * 0.3 * (b - 1) / 0.5) * stats.norm.pdf(b, 1, 0.5)

    expected = integrate.quad(given_slope, -4, 6, weight="cauchy", wvar=0)[0]
    assert wiener((0.2, 1.0, 0.3, 0.5, -0.6, 0.3)).mean() == pytest.approx(expected)
    assert wiener((0.2, 1.0, 0.3, 0.0, 0.0, 0.3)).mean() == pytest.approx(3.3)


def inverse_gaussian(params, **options):
    return rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10, **options).life(params)


@pytest.mark.parametrize("power", [1.0, 0.9])
def test_an_inverse_gaussian_unit_has_failed_when_its_wear_exceeds_the_threshold(power):
    life, t = inverse_gaussian(LASER, components=2, power=power), np.geomspace(300, 30_000, 12)
    drift, precision, weight = map(np.array, LASER.values())
    exposure = t[:, None] ** power
    wear = stats.invgauss(drift / (precision * exposure), scale=precision * exposure**2)
    assert_allclose(life.cdf(t), wear.sf(10) @ weight, rtol=1e-7)
    assert_allclose(life.reliability(t), wear.cdf(10) @ weight, rtol=1e-7)
    grid = np.linspace(0, 40_000, 4001)
    assert life.mean() == pytest.approx(np.trapezoid(life.reliability(grid), grid), rel=1e-6)


@pytest.mark.parametrize(("shape", "spread"), [(23.5, 0.785), (0.8, 0.3), (3.0, 4.0)])
def test_normal_gamma_life_is_the_tail_of_the_marginal_wear(shape, spread):
    rate = shape / 7.5e-5
    params = {"inverse_drift": 500, "inverse_drift_spread": spread}
    params |= {"precision_shape": shape, "precision_rate": rate}
    life, t = inverse_gaussian(params, heterogeneity="normal-gamma"), [1000, 4000, 5000, 9000]

    def wear(y, t):  # Peng (2015): a Student density, of t given y
        scale = np.sqrt(y * (1 + spread**2 * y) * rate / shape)
        return t / y * stats.t.pdf(t, 2 * shape, 500 * y, scale)

    expected = [integrate.quad(wear, 0, 10, args=(x,), points=[1, 2, 4, 8])[0] for x in t]
    assert_allclose(life.reliability(t), expected, atol=1e-6)


def test_inverse_gaussian_life_is_that_of_simulated_paths():
    rng, size = np.random.default_rng(1), 40_000
    kind = rng.choice(2, size, p=LASER["weight"])
    drift, precision = (np.take(LASER[name], kind) for name in ("drift", "precision"))
    wear = rng.wald(drift * 500, precision * 500**2, (14, size)).cumsum(axis=0)
    life = inverse_gaussian(LASER, components=2)
    assert_allclose(life.cdf(500 * np.arange(1, 15)), (wear >= 10).mean(axis=1), atol=0.01)
