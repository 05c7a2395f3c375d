import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import relbayes as rb
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.laws import Arrhenius, Formula, Linear, Power
from tests.cases.accelerated import ovens
from tests.public import public

HEAT = {"temp_c": Arrhenius("C")}
SAMPLING = {"draws": 1000, "chains": 2, "random_seed": 1, "progressbar": False}

# R's survreg: slopes, sigma, log-likelihood, then B10 and the median in use.
SURVREG = {
    "device_a": (
        (HEAT, {"temp_c": 10}, "lognormal"),
        ([0.627879], 0.977823, -321.70278, [60535.7, 211953]),
    ),
    "motorette_class_b": (
        (HEAT, {"temp_c": 130}, "weibull"),
        ([0.837939], 0.325444, -146.25430, [22797.0, 42086.1]),
    ),
    "insulating_fluid": (
        ({"voltage_kv": Power()}, {"voltage_kv": 20}, "weibull"),
        ([-17.72960], 1.287741, -300.81764, [6879.07, 77820.1]),
    ),
    "ic_device_interval": (
        (HEAT, {"temp_c": 100}, "lognormal"),
        ([0.826531], 0.516508, -88.35780, [2871506, 5566513]),
    ),
    "tantalum_capacitor": (
        (HEAT | {"voltage_v": Power()}, {"temp_c": 45, "voltage_v": 35}, "weibull"),
        ([0.326102, -20.09414], 2.332632, -539.62804, [3.431627e8, 2.779311e10]),
    ),
}


def heated(data, use=50, **options):
    return rb.ALTModel(data, HEAT, {"temp_c": use}, **options)


@pytest.mark.parametrize("name", SURVREG)
def test_fits_agree_with_survreg(name):
    arguments, (slopes, sigma, log_likelihood, quantiles) = SURVREG[name]
    fit = rb.ALTModel(public(name), *arguments).fit_mle()
    assert_allclose(list(fit.params.values())[1:], [sigma, *slopes], rtol=3e-6)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)
    assert_allclose(fit.quantile([0.1, 0.5])["estimate"], quantiles, rtol=3e-6)


@pytest.mark.parametrize("family", LOCATION_SCALE)
def test_every_family_is_a_life_model_of_the_rescaled_times(family):
    data = ovens()
    fit = heated(data, family=family).fit_mle()
    kelvin = data.covariates["temp_c"].to_numpy() + 273.15
    factor = np.exp(fit.params["activation_energy"] * 11604.518 * (1 / kelvin - 1 / 323.15))
    pooled = rb.LifeModel(rb.LifeData(data.time / factor, data.failed), family).fit_mle()
    assert fit.params["mu"] == pytest.approx(pooled.params["mu"], rel=1e-6)
    jacobian = np.log(factor[data.failed]).sum()
    assert fit.log_likelihood == pytest.approx(pooled.log_likelihood - jacobian)
    assert_allclose(fit.acceleration_factor({"temp_c": 80})["estimate"], 1 / factor[0])


def test_late_entry_and_a_varying_sigma_match_scipy():
    volts, time, entry = np.array([1.0, 2, 2, 4]), np.array([90.0, 30, 50, 9]), [0, 10, 20, 3]
    data = rb.LifeData(time, [1, 1, 0, 1], entry=entry, covariates={"volts": volts})
    model = rb.ALTModel(data, {"volts": Power()}, {"volts": 1}, "weibull", sigma_varies=True)
    life = stats.weibull_min(1 / (0.5 * volts**0.3), scale=100 * volts**-1.5)
    terms = np.where(data.failed, life.logpdf(time), life.logsf(time)) - life.logsf(entry)
    params = {"scale": 100, "sigma": 0.5, "exponent": -1.5, "sigma_slope": 0.3}
    assert model.log_likelihood(params) == pytest.approx(terms.sum())


@pytest.mark.parametrize("method", ["wald", "likelihood"])
def test_the_acceleration_factors_interval_is_that_of_the_slope(method):
    fit = heated(ovens()).fit_mle()
    energy = fit.summary(method=method).loc["activation_energy", ["estimate", "lower", "upper"]]
    expected = np.exp(energy * 11604.518 * (1 / 323.15 - 1 / 373.15))
    factor = fit.acceleration_factor(at={"temp_c": 100}, method=method)
    assert_allclose(factor.iloc[0], expected, rtol=1e-4)


@pytest.mark.parametrize("sigma", [1e-4, 0.5, 6])
@pytest.mark.parametrize("use", [19_950, 15_000])
def test_a_narrow_range_of_large_stresses_gives_least_squares(sigma, use):
    rng = np.random.default_rng(1)
    load = rng.uniform(19_990, 20_010, 60)  # a level for every unit
    y = 3 - 0.05 * (load - 20_000) + sigma * rng.normal(size=60)
    data = rb.LifeData(np.exp(y), covariates={"load": load})
    fit = rb.ALTModel(data, {"load": Linear()}, {"load": use}).fit_mle()
    assert_allclose([fit.params["slope"], fit.params["mu"]], np.polyfit(load - use, y, 1), 1e-6)


def test_a_continuous_stress_is_repeated_under_one_censoring_scheme():
    temp_c = np.linspace(80, 140, 50)
    data = rb.LifeData(np.geomspace(9000, 100, 50), covariates={"temp_c": temp_c}).censor(3000)
    model = heated(data)
    assert model.censoring == rb.Censoring("type-I", 3000)
    repeat = model.simulate({"mu": 11, "sigma": 0.5, "activation_energy": 0.6}, random_seed=1)
    assert_allclose(np.sort(repeat.covariates["temp_c"]), temp_c)
    assert set(repeat.time[~repeat.failed]) == {3000}


def test_each_level_keeps_its_own_censoring():
    schemes = heated(ovens(), censoring={"temp_c = 140": "type-I"}).censoring
    assert schemes["temp_c = 80"] == rb.Censoring("type-I", 3000)
    assert (schemes["temp_c = 110"].kind, schemes["temp_c = 140"].kind) == ("none", "type-I")


@pytest.mark.parametrize(
    ("time", "failed", "temp_c", "reason"),
    [
        ([5, 7, 9], 1, [80, 80, 80], "a single stress level"),
        ([5, 7, 9, 9], [1, 1, 0, 0], [80, 80, 60, 60], "too few stress levels have failures"),
        ([5, 7], 0, [80, 60], "no failures"),
        ([5, 70], 1, [80, 60], "once the law is allowed for, every failure is at one time"),
    ],
)
def test_data_that_cannot_fix_the_law_say_why(time, failed, temp_c, reason):
    with pytest.raises(rb.FitError, match=reason):
        heated(rb.LifeData(time, failed, covariates={"temp_c": temp_c})).fit_mle()


def test_survivors_on_both_sides_of_the_one_failing_level_bound_the_law():
    data = rb.LifeData([5, 7, 9, 6, 4], [1, 1, 1, 0, 0], covariates={"x": [2, 2, 2, 1, 3]})
    assert abs(rb.ALTModel(data, {"x": Linear()}, {"x": 0}).fit_mle().params["slope"]) < 1


def test_a_single_level_is_answered_by_a_known_law_or_by_the_prior():
    data = ovens().select(ovens().covariates["temp_c"].to_numpy() == 140)
    law = {"temp_c": Arrhenius("C", activation_energy=0.5)}
    mu = np.log(data.time).mean() + 0.5 * 11604.518 * (1 / 323.15 - 1 / 413.15)
    assert rb.ALTModel(data, law, {"temp_c": 50}).fit_mle().params["mu"] == pytest.approx(mu)
    prior = {"activation_energy": rb.Prior("Normal", mu=0.5, sigma=0.05)}
    with pytest.warns(rb.FitWarning, match="prior dominates.*single stress level"):
        posterior = heated(data, priors=prior).fit(**SAMPLING)
    assert posterior.params["mu"] == pytest.approx(mu, abs=0.1)


@pytest.mark.parametrize("use", [50, -150])
def test_default_priors_stay_weak_however_far_the_extrapolation(use):
    model = heated(ovens(), use)
    mle, posterior = (fit.summary().loc["mu"] for fit in (model.fit_mle(), model.fit(**SAMPLING)))
    assert abs(posterior["estimate"] - mle["estimate"]) < 0.2 * mle["std_error"]
    assert 0.95 < posterior["std_error"] / mle["std_error"] < 1.25


def test_an_elicited_prior_is_about_life_in_use():
    belief = rb.elicit(mean=(10_000, 20_000), sd=(4_000, 9_000), kind="uniform")
    data = ovens().select(ovens().covariates["temp_c"].to_numpy() == 140)
    with pytest.warns(rb.FitWarning, match="single stress level"):
        mean_life = heated(data, priors=belief).fit(**SAMPLING).mean_life(0.5).iloc[0]
    assert 9_000 < mean_life["lower"] < mean_life["upper"] < 21_000


def test_a_fit_under_a_users_law_reopens_and_answers_at_any_stress(tmp_path):
    law = Formula("t * exp(b * (V - V0)) + c * t**2", {"b": 0.04, "c": 1e-4}, positive=["c"])
    model = rb.ALTModel(ovens(), {"temp_c": law}, {"temp_c": 50})
    truth = {"mu": 10, "sigma": 0.2, "b": 0.04, "c": 3e-3}
    fit = model.recipe.with_data(model.simulate(truth, random_seed=1)).fit_mle()
    fit.save(tmp_path / "fit.nc")
    answers = (x.quantile(0.1, at={"temp_c": 71}) for x in (fit, rb.load(tmp_path / "fit.nc")))
    assert_frame_equal(*answers)


def test_two_stresses_under_one_law_are_told_apart_or_refused():
    both = {"temp_c": Power(), "volts": Power()}, {"temp_c": 50, "volts": 10}
    assert list(rb.ALTModel(ovens(), *both).fit_mle().params)[2:] == [
        "exponent_temp_c",
        "exponent_volts",
    ]
    temp_c = ovens().covariates["temp_c"]
    confounded = rb.LifeData(ovens().time, covariates={"temp_c": temp_c, "volts": temp_c / 5})
    with pytest.raises(rb.FitError, match="move together"):
        rb.ALTModel(confounded, *both).fit_mle()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: rb.ALTModel(ovens(), {"temp": Power()}, {"temp": 1}), "no column 'temp'"),
        (lambda: rb.ALTModel(ovens(), HEAT, 50), "use must give each stress"),
        (lambda: rb.ALTModel(ovens(), "temp_c", {"temp_c": 50}), "stress must be a dict"),
        (lambda: heated(ovens(), family="exponential", sigma_varies=True), "fixes sigma"),
        (lambda: heated(ovens()).fit_mle().cdf(1, at={"volts": 3}), "sets any of 'temp_c'"),
        (lambda: heated(ovens()).fit_mle().cdf(1, at={"temp_c": "hot"}), "In at, temp_c must"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(ask, message):
    with pytest.raises(ValueError, match=message):
        ask()
