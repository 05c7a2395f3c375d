"""A family of one's own, against SciPy and against the built-in family that it copies."""

import math
import pickle
import warnings

import numpy as np
import pytensor.tensor as pt
import pytest
from matplotlib.axes import Axes
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import relbayes as rb

QUIET = {"random_seed": 1, "progressbar": False}
pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")


class Lomax(rb.Family):
    parameters = {"scale": "time", "shape": "positive"}

    def log_survival(self, t, scale, shape):
        return -shape * pt.log1p(t / scale)


class OwnWeibull(rb.Family):
    parameters = {"eta": "time", "beta": "positive"}

    def cumulative_hazard(self, t, eta, beta):
        return (t / eta) ** beta


class Cured(rb.Family):
    parameters = {"scale": "time", "weak": "share"}

    def log_survival(self, t, scale, weak):
        return pt.log1p(weak * pt.expm1(-t / scale))


def lomax_lives(unit=1.0):
    life = stats.lomax(2.5, scale=300).rvs(300, random_state=3)
    return rb.LifeData(life * unit).censor(900 * unit)


def test_the_maximum_and_the_answers_are_scipys():
    data = lomax_lives()
    fit = rb.LifeModel(data, Lomax()).fit_mle()

    def cost(x):
        life = stats.lomax(np.exp(x[1]), scale=np.exp(x[0]))
        return -np.where(data.failed, life.logpdf(data.time), life.logsf(data.time)).sum()

    best = optimize.minimize(cost, [5, 1], method="Nelder-Mead", tol=1e-9)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose([*fit.params.values()], np.exp(best.x), rtol=1e-4)
    life, known = fit.life(), stats.lomax(fit.params["shape"], scale=fit.params["scale"])
    shares, times = np.array([1e-6, 0.1, 0.9, 0.9999]), np.array([1.0, 200, 5000])
    assert_allclose(life.quantile(shares), known.ppf(shares), rtol=1e-6)
    assert_allclose(life.hazard(times), known.pdf(times) / known.sf(times), rtol=1e-9)
    assert life.mean() == pytest.approx(known.mean(), rel=1e-4)


def test_a_mean_that_does_not_exist_is_infinite():
    life = rb.LifeModel(lomax_lives(), Lomax()).life({"scale": 300, "shape": 0.8})
    assert life.mean() == np.inf


@pytest.mark.parametrize("unit", [1e-6, 1e7])
def test_the_unit_of_time_changes_nothing_else(unit):
    plain, scaled = (rb.LifeModel(lomax_lives(x), Lomax()) for x in (1.0, unit))
    found, expected = scaled.fit_mle().quantile(0.1), plain.fit_mle().quantile(0.1)
    assert_allclose(found, expected * unit, rtol=1e-5)
    first, second = (model.study.priors[0].prior.parameters["mu"] for model in (plain, scaled))
    assert second - first == pytest.approx(np.log(unit), abs=1e-3)


@pytest.mark.parametrize("method", ["likelihood", "calibrated"])
def test_a_copy_of_the_weibull_gives_its_limits(method):
    data = rb.LifeData.from_intervals(
        [0, 10, 20, 25, 31, 40, 44, 50], [12, 20, 30, 25, 31, 40, 44, np.inf], [1, 2, 3] + [3] * 5
    )
    data = data if method == "likelihood" else rb.datasets.air_conditioning()
    own, built_in = (
        rb.LifeModel(data, family).fit_mle(random_seed=1).quantile(0.1, method=method)
        for family in (OwnWeibull(), "weibull")
    )
    assert_allclose(own, built_in, rtol=1e-4 if method == "likelihood" else 0.03)


def test_under_stress_it_gives_the_built_in_answers():
    rng, volts = np.random.default_rng(2), np.repeat([10.0, 15, 25], 20)
    data = rb.LifeData(4e5 * volts**-2 * rng.weibull(1.7, 60), covariates={"volts": volts})
    law = {"volts": rb.laws.Power()}, {"volts": 5}
    own, built_in = (
        rb.ALTModel(data.censor(4000), *law, family=family).fit_mle()
        for family in (OwnWeibull(), "weibull")
    )
    assert own.log_likelihood == pytest.approx(built_in.log_likelihood, abs=1e-6)
    assert_allclose(own.quantile(0.1), built_in.quantile(0.1), rtol=1e-4)
    assert isinstance(own.plot(), Axes)


def test_its_posterior_is_the_one_on_a_grid_and_can_be_checked_and_compared():
    data = lomax_lives()
    model = rb.LifeModel(data, Lomax())
    post = model.fit(draws=2000, **QUIET)
    scale, shape = np.meshgrid(np.linspace(4, 9, 150), np.linspace(-0.5, 4, 150))
    life = stats.lomax(np.exp(shape)[..., None], scale=np.exp(scale)[..., None])
    height = np.where(data.failed, life.logpdf(data.time), life.logsf(data.time)).sum(axis=-1)
    for x, block in zip((scale, shape), model.study.priors, strict=True):
        height += stats.norm.logpdf(x, *block.prior.parameters.values())
    weights = np.exp(height - height.max())
    expected = np.average(life.sf(500)[..., 0], weights=weights)
    assert post.life().reliability(500).mean() == pytest.approx(expected, rel=0.01)
    assert isinstance(rb.check(post, replicates=20, **QUIET).plot(), Axes)
    assert isinstance(post.plot(), Axes)
    ranking = rb.compare([model, rb.LifeModel(data, "exponential")], by="aic")
    assert ranking.index[0] == "LifeModel (Lomax)"


def test_a_share_that_never_fails():
    rng = np.random.default_rng(4)
    life = np.where(rng.random(400) < 0.3, rng.exponential(50, 400), 1e9)
    fit = rb.LifeModel(rb.LifeData(life).censor(1000), Cured()).fit_mle()
    failures = life[life < 1000]
    assert_allclose([*fit.params.values()], [failures.mean(), len(failures) / 400], rtol=1e-4)
    assert fit.life().quantile(0.5) == fit.life().mean() == np.inf


def test_a_file_names_the_family_and_holds_no_code(tmp_path):
    fit, path = rb.LifeModel(lomax_lives(), Lomax()).fit_mle(), tmp_path / "fit.nc"
    fit.save(path)
    assert b"log1p" not in path.read_bytes()
    assert_frame_equal(rb.load(path, families=[Lomax]).summary(), fit.summary())
    assert_frame_equal(pickle.loads(pickle.dumps(fit)).summary(), fit.summary())
    with pytest.raises(rb.DataError, match=r"families=\[Lomax\]"):
        rb.load(path)
    changed = {"log_survival": lambda self, t, scale, shape: -shape * t / scale}
    with pytest.raises(rb.DataError, match="another formula"):
        rb.load(path, families=[type("Lomax", (Lomax,), changed)])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": {}}, "needs parameters"),
        ({"parameters": {"scale": "hours", "shape": "positive"}}, "must be one of 'time'"),
        ({"parameters": {"scale": "time"}}, r"must take \(self, t, scale\)"),
        ({"log_survival": lambda s, t, scale, shape: pt.exp(-t / scale)}, "Is it the log of S"),
        ({"log_survival": lambda s, t, scale, shape: t / scale}, "S must fall from 1"),
        ({"log_survival": lambda s, t, scale, shape: -math.sqrt(t)}, "pytensor.tensor"),
        ({"log_pdf": lambda s, t, scale, shape: -t / scale}, "not the density"),
        ({"quantile": lambda s, p, scale, shape: (1 - p) ** (-1 / shape) - 1}, "not the inverse"),
        ({"mean": lambda s, scale, shape: scale / shape}, "not the area"),
        ({"parameters": {"scale": "time", "log_scale": "real"}}, "cannot be called 'log_scale'"),
    ],
)
def test_what_is_no_life_distribution_is_refused_when_it_is_made(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        type("Broken", (Lomax,), changes)()


def test_the_built_in_families_have_the_same_interface():
    family = rb.LifeModel(lomax_lives(), "lognormal").study.population.family
    assert isinstance(family, rb.Family)
    assert family.parameters == {"mu": "real", "sigma": "positive"}
    value = family.log_survival(pt.constant(3.0), mu=pt.constant(1.0), sigma=pt.constant(0.5))
    assert value.eval() == pytest.approx(stats.norm.logsf(np.log(3), 1, 0.5))


class Power(rb.Family):
    parameters = {"scale": "time"}

    def __init__(self, power):
        self.power = power

    def cumulative_hazard(self, t, scale):
        return (t / scale) ** self.power


def test_a_family_that_is_changed_spoils_no_model():
    data, family = rb.datasets.shock_absorber(), Power(1.0)
    models = [rb.LifeModel(data, family)]
    models[0].fit_mle().quantile(0.5, method="likelihood")
    family.power = 3.0
    models += [rb.LifeModel(data, family), rb.LifeModel(data, Power(3.0))]
    for model, power in zip(models, (1, 3, 3), strict=True):
        expected = (data.count @ data.time**power / data.n_failed) ** (1 / power)
        assert model.fit_mle().params["scale"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("shape", [3, 25])
def test_an_incomplete_gamma_function_is_differentiated(shape):
    class Gamma(rb.Family):
        parameters = {"scale": "time", "shape": "positive"}

        def log_survival(self, t, scale, shape):
            return pt.log(pt.gammaincc(shape, t / scale))

    lives = stats.gamma(shape, scale=120 / shape).rvs(60, random_state=1)
    seen = stats.CensoredData.right_censored(np.minimum(lives, 150), lives > 150)
    shape, _, scale = stats.gamma.fit(seen, floc=0)
    fit = rb.LifeModel(rb.LifeData(lives).censor(150), Gamma()).fit_mle()
    assert_allclose([*fit.params.values()], [scale, shape], rtol=1e-3)


def test_default_priors_are_wide_even_for_a_rate():
    class ByRate(rb.Family):
        parameters = {"rate": "positive", "shape": "positive"}

        def cumulative_hazard(self, t, rate, shape):
            return rate * t**shape

    warnings.filterwarnings("ignore", ".*diverged")  # a rate and a shape make a curved ridge
    data = rb.datasets.shock_absorber()
    own, built_in = (
        rb.LifeModel(data, family).fit(**QUIET).summary().loc["shape", ["lower", "upper"]]
        for family in (ByRate(), "weibull")
    )
    assert_allclose(own, built_in, rtol=0.15)


def test_the_start_heeds_rare_failures_and_large_counts():
    rng = np.random.default_rng(1)
    time, failed = np.r_[rng.uniform(1, 900, 1000), 500, 950], np.r_[np.ones(1000), 0, 0]
    model = rb.LifeModel(rb.LifeData(time, failed, [1] * 1000 + [200_000, 1]), OwnWeibull())
    start, best = model.study.starts[0], model.fit_mle().params
    assert_allclose([*start.values()], [*best.values()], rtol=0.03)


def test_a_real_parameter_may_make_the_survival_level_off():
    class Gompertz(rb.Family):
        parameters = {"scale": "time", "growth": "real"}

        def cumulative_hazard(self, t, scale, growth):
            return pt.expm1(growth * t / scale) / growth

    life = rb.LifeModel(lomax_lives(), Gompertz()).life({"scale": 300, "growth": -1})
    assert life.reliability(np.inf) == pytest.approx(np.exp(-1))
    assert life.quantile(0.9) == np.inf
