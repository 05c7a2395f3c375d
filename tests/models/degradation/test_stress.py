"""Laws of stress on the clock of a path model."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.cli.model_file import read_model_file
from relbayes.inference.density import Density
from tests.cases.accelerated_degradation import CASES, HEAT, STEPS, ovens, speed

pytestmark = pytest.mark.filterwarnings("ignore:With only")

ROOT = Path(__file__).parents[3]
IN_USE = {"stress": HEAT, "use": {"temp_c": 40}}
OVENS = CASES["wiener-ovens"].params


def steps():
    return rb.datasets.step_stress_simulated().to_frame()


def gamma(frame, heterogeneity=None, **options):
    options = {"power": "estimate", "reference_time": 1500, **IN_USE, **options}
    return rb.GammaModel(frame, 5, heterogeneity, **options)


def in_use(frame, energy):
    """The same readings, with their times converted by hand."""
    spells = frame.groupby("unit")["time"].diff().fillna(frame["time"])
    age = (spells * speed(frame["temp_c"], 40, energy)).groupby(frame["unit"]).cumsum()
    return frame.assign(time=age).drop(columns="temp_c").dropna()


def with_changes():
    """The readings at which the stress is about to change are lost, and their rows are kept."""
    frame = steps()
    return frame.assign(value=frame["value"].where(~frame["time"].isin([500, 700, 1000])))


@functools.cache
def oven_fit():
    return rb.WienerModel(ovens(), 5, "zero", **IN_USE).fit_mle(random_seed=1)


def test_paths_at_two_temperatures_each_get_their_own_life():
    table = ROOT / "tests" / "data" / "reading" / "tables" / "paths_two_temperatures.csv"
    law = {"stress": {"Temp": rb.laws.Arrhenius("C")}, "use": {"Temp": 40}}
    fit = rb.GammaModel(table, 10, **law).fit_mle()
    medians = [fit.life(at=at).quantile(0.5).item() for at in (None, {"Temp": 80})]
    assert_allclose(medians, [1000, 250], rtol=0.02)


def test_noisy_paths_under_step_stress_are_multivariate_normal():
    frame = with_changes().query("unit in (1, 2, 9)").iloc[:-4]
    start = pd.DataFrame({"unit": [1, 2], "time": 0.0, "value": [0.05, -0.02], "temp_c": np.nan})
    p = {"intercept": 0.01, "slope": 0.5, "slope_sd": 0.04, "sigma_brownian": 0.1}
    p |= {"sigma_noise": 0.03, "activation_energy": 0.55}
    options = {"power": 0.8, "reference_time": 1500, **IN_USE}
    model = rb.WienerModel(pd.concat([frame, start]), 5, "fixed", **options)
    expected = 0.0
    for _, path in pd.concat([start.iloc[:, :3], in_use(frame, 0.55)]).groupby("unit"):
        x = (path["time"].to_numpy() / 1500) ** 0.8
        covariance = (
            0.04**2 * np.outer(x, x) + 0.01 * np.minimum.outer(x, x) + 9e-4 * np.eye(len(x))
        )
        expected += stats.multivariate_normal.logpdf(path["value"], 0.01 + 0.5 * x, covariance)
    assert model.log_likelihood(p) == pytest.approx(expected)


def test_a_change_between_readings_reaches_the_clock_and_is_saved(tmp_path):
    frame = with_changes()
    model, plain = gamma(frame), gamma(in_use(frame, 0.6), stress=None, use=None)
    known = {name: x for name, x in STEPS.items() if name != "activation_energy"}
    assert model.log_likelihood(STEPS) == pytest.approx(plain.log_likelihood(known))
    assert model.log_likelihood(STEPS) > gamma(frame.dropna()).log_likelihood(STEPS) + 10
    assert (len(model.data), len(model.data.to_frame())) == (12 * 12, 12 * 14)
    assert model.data.select([2, 3]) == rb.DegradationData.read(frame.query("unit in (2, 3)"))
    fit = model.fit_mle()
    fit.save(tmp_path / "fit.nc")
    assert rb.load(tmp_path / "fit.nc").log_likelihood == pytest.approx(fit.log_likelihood)


def test_a_unit_runs_on_from_its_own_wear_under_the_stress_asked_for():
    fit = gamma(steps(), "gamma", fixed={"rate_cv": 0.1}).fit_mle()
    energy, values = fit.params["activation_energy"], {**fit.params, "rate_cv": 0.1}
    past = in_use(steps().query("unit == 2"), energy)
    k, shape = 100, values["shape"]
    clock, level = (past["time"].iloc[-1] / 1500) ** values["power"], past["value"].iloc[-1]
    rate = k * values["drift"] / shape + level

    def failed(hours, heat):
        later = ((past["time"].iloc[-1] + hours * speed(heat, 40, energy)) / 1500) ** values[
            "power"
        ]
        return stats.betaprime.sf((5 - level) / rate, shape * (later - clock), k + shape * clock)

    for at, heat in (None, 40), ({"temp_c": 70}, 70):
        answer = fit.remaining_life(2, 0.8, at=at, method="plug-in").iloc[0]
        assert answer["age"] == 1500
        assert_allclose(failed(answer[["lower", "estimate", "upper"]], heat), [0.1, 0.5, 0.9])
    with pytest.raises(rb.DataError, match="no column 'temp_c'"):
        fit.remaining_life(rb.DegradationData([1], [100], [0.2]))

    # In a forecast each unit stays at its latest stress, so two that are 60 °C apart differ.
    last = steps().groupby("unit").last().query("value < 5")
    horizon = fit.remaining_life(2, at={"temp_c": 100}, method="plug-in")["estimate"].item()
    shares = [
        fit.study.population.lives_ahead(fit.estimate, own, columns).cdf(np.array([horizon])).item()
        for unit, heat in last["temp_c"].items()
        for own in [fit.study.population.past(fit.model.data.select(unit))]
        for columns in [fit.study.population.future(own, {"temp_c": heat})]
    ]
    assert fit.forecast(horizon, method="plug-in")["expected"].item() == pytest.approx(sum(shares))


def test_factors_q10_and_what_is_printed():
    fit = oven_fit()
    energy = fit.params["activation_energy"]
    factor = fit.acceleration_factor({"temp_c": 85}).iloc[0]
    ends = fit.summary().loc["activation_energy", ["estimate", "lower", "upper"]]
    assert_allclose(factor, speed(85, 40, ends.to_numpy()), rtol=1e-6)
    lives = [fit.life(at=at).quantile(0.1).item() for at in (None, {"temp_c": 85})]
    assert lives[0] / lives[1] == pytest.approx(factor["estimate"])
    q10 = fit.q10([40, 70])["estimate"]
    assert q10.to_dict() == pytest.approx(
        {"40 to 50": speed(50, 40, energy), "70 to 80": speed(80, 70, energy)}
    )
    curved = gamma(steps()).fit_mle()
    assert "power × activation_energy = 0.4725" in repr(curved)
    with pytest.raises(TypeError, match="needs a model with stress="):
        rb.GammaModel(in_use(steps(), 0.6), 5, power=0.8).fit_mle().q10()


def test_fahrenheit_and_the_reference_time_change_nothing():
    frame = steps().assign(temp_c=lambda x: 1.8 * x["temp_c"] + 32)
    law = {"stress": {"temp_c": rb.laws.Arrhenius("F")}, "use": {"temp_c": 104}}
    fits = gamma(steps()).fit_mle(), gamma(frame, reference_time=7, **law).fit_mle()
    assert_allclose(*(x.quantile(0.1) for x in fits), rtol=1e-4)
    assert_allclose(*(x.q10() for x in fits), rtol=1e-4)


def test_a_formula_a_linear_law_and_free_factors_agree_where_they_should():
    frame, ask = ovens().to_frame().query("temp_c < 100"), {"at": {"temp_c": 80}}
    laws = rb.laws.Linear(), rb.laws.Formula("t * exp(b * (V - V0))", {"b": 0.1}), rb.laws.Free()
    options = {"use": {"temp_c": 60}, "noise": False}
    linear, formula, free = fits = [
        rb.WienerModel(frame, 5, "zero", "fixed", stress={"temp_c": x}, **options).fit_mle()
        for x in laws
    ]
    slopes = -formula.params["b"], free.params["log_factor"].item() / 20
    assert_allclose(slopes, linear.params["slope_temp_c"], rtol=1e-5)
    left = [x.remaining_life(7, method="plug-in", **ask) for x in fits]
    assert_allclose(left[1:], left[:1] * 2, rtol=1e-5)
    with pytest.raises(ValueError, match="unit 7 cannot change its stress"):
        formula.remaining_life(7)
    with pytest.raises(rb.DataError, match="knows only the tested levels"):
        free.remaining_life(ovens().select(14))
    with pytest.raises(rb.DataError, match=r"stress of unit 1, 2.* changes, and a Formula"):
        gamma(steps(), stress={"temp_c": laws[1]})


def test_pseudo_failure_times_are_on_test_and_carry_their_stress():
    lives = oven_fit().model.pseudo_failure_times()
    assert lives.covariates["temp_c"].tolist() == [60] * 5 + [80] * 5 + [100] * 5
    assert_allclose(lives.time, ovens().pseudo_failure_times(5, intercept=0).time)
    with pytest.raises(rb.DataError, match="Under step stress"):
        gamma(steps()).pseudo_failure_times()


def test_one_level_needs_a_known_coefficient():
    hot = ovens().to_frame().query("temp_c == 100")
    fresh = pd.DataFrame({"unit": [10, 11], "time": 0.0, "value": 0.0, "temp_c": 20.0})
    build = functools.partial(rb.WienerModel, pd.concat([hot, fresh]), 5, "zero", **IN_USE)
    for fixed in None, {"sigma_noise": 0.03}:
        with pytest.raises(rb.FitError, match="a single stress level"):
            build(fixed=fixed).fit_mle()
    known = {"activation_energy": 0.6, "sigma_noise": 0.03}
    plain = rb.WienerModel(in_use(hot, 0.6), 5, "zero", fixed={"sigma_noise": 0.03})
    assert_allclose(*(x.fit_mle().quantile(0.1) for x in (build(fixed=known), plain)), rtol=1e-4)


def test_readings_with_no_trend_give_no_coefficient():
    frame = ovens().to_frame().assign(value=np.random.default_rng(0).normal(size=90))
    with pytest.raises(rb.FitError, match="no trend"):
        rb.WienerModel(frame, 50, "zero", rising=True, **IN_USE).fit_mle()


@pytest.mark.filterwarnings("error::relbayes.FitWarning")
def test_one_staircase_warns_only_if_the_power_is_estimated():
    rising = steps().groupby("unit").filter(lambda x: x["temp_c"].iloc[0] == 60)
    with pytest.warns(rb.FitWarning, match="one staircase"):
        gamma(rising).fit_mle()
    gamma(rising, fixed={"power": 0.8}).fit_mle()
    gamma(steps()).fit_mle()


@pytest.mark.filterwarnings("ignore:The estimate lies on the boundary")
def test_a_check_notices_a_spread_or_a_rate_that_the_clock_does_not_explain():
    def flagged(frame):
        fit = oven_fit().model.recipe.build(data=frame, fixed={"sigma_noise": 0.03}).fit_mle()
        return rb.check(fit, 200, random_seed=1, progressbar=False).flagged

    frame = ovens().to_frame()
    jitter = np.random.default_rng(0).normal(0, 0.5, 90) * (frame["temp_c"] == 100)
    assert flagged(frame) == []
    assert "spread of steps, harsh over mild" in flagged(
        frame.assign(value=frame["value"] + jitter)
    )
    bent = frame.assign(temp_c=frame["temp_c"].replace(80, 95))
    assert "lack of fit of the law of stress" in flagged(bent)


def test_default_priors_are_stated_at_the_middle_and_a_users_in_use():
    model, rng = oven_fit().model, np.random.default_rng(0)
    draws = model.study.draw_prior(4000, rng)
    middle = 1 / np.mean(1 / (np.array([60, 80, 100]) + 273.15)) - 273.15
    there = draws["slope"] * speed(middle, 40, draws["activation_energy"])
    (prior,) = (x.inner.prior.parameters for x in model.study.priors if x.covers == ("slope",))
    assert stats.kstest((there - prior["mu"]) / prior["sigma"], "norm").pvalue > 0.01

    # The sampler moves at the middle all the same, so its density has a Jacobian.
    stated = model.recipe.build(priors=CASES["wiener-ovens"].priors)
    density = Density(stated.study)
    u = density.approximation.centre + 0.5 * density.approximation.root[:, -1]
    moved = density.variables(u + 1e-6 * np.vstack([np.zeros(5), np.eye(5), -np.eye(5)]))
    p = np.column_stack([moved[name] for name in OVENS])
    expected = stats.norm.logpdf(p[0, [0, 4]], [3e-4, 0.6], [5e-5, 0.05]).sum()
    expected += stats.halfnorm.logpdf(p[0, 1:4], scale=[5e-5, 2e-3, 0.04]).sum()
    expected += np.linalg.slogdet((p[1:6] - p[6:]) / 2e-6)[1]
    expected += model.log_likelihood(dict(zip(OVENS, p[0], strict=True)))
    assert density(u[None])[0][0] == pytest.approx(expected, abs=1e-5)


def test_em_reaches_the_same_maximum_under_stress():
    fit = oven_fit()
    assert fit.model.fit_mle(method="em").log_likelihood == pytest.approx(fit.log_likelihood)


def test_the_model_file():
    model = read_model_file(ROOT / "models" / "under_stress" / "step_stress_gamma.toml").model
    assert model.log_likelihood(STEPS) == pytest.approx(gamma(steps()).log_likelihood(STEPS))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"use": None}, "use must give each stress"),
        ({}, {"stress": None}, "use= goes with stress="),
        (
            {"temp_c": lambda x: x["temp_c"].where(x.index != 4)},
            {},
            "Unit 1 has no temp_c at time 500",
        ),
        ({"censored": lambda x: np.where(x.index == 3, "right", "none")}, {}, "DestructiveModel"),
    ],
)
def test_bad_stresses(change, options, message):
    with pytest.raises(ValueError, match=message):
        gamma(steps().assign(**change), **options)


def test_a_stress_that_has_no_law_is_still_warned_of():
    frame = steps().assign(voltage=lambda x: 5 + 10 * (x["unit"] % 2))
    with pytest.warns(rb.FitWarning, match="ignores 'voltage'"):
        gamma(frame)


def test_a_path_model_answers_under_a_duty_cycle_by_cumulative_exposure():
    law, daily = (
        {"temp_c": rb.laws.Arrhenius("C")},
        {"start": [0, 20], "temp_c": [40, 80], "period": 24},
    )
    model = rb.GammaModel(rb.datasets.step_stress_simulated(), 5, stress=law, use={"temp_c": 40})
    fit = model.fit_mle()
    hot = np.exp(fit.params["activation_energy"] * 11604.518 * (1 / 313.15 - 1 / 353.15))
    p = np.array([0.1, 0.5])
    time = fit.life(at=daily).quantile(p).to_numpy()
    days, hours = np.divmod(time, 24)
    in_use = days * (20 + 4 * hot) + np.minimum(hours, 20) + hot * np.maximum(hours - 20, 0)
    np.testing.assert_allclose(fit.life().cdf(in_use), p, rtol=1e-6)
    with pytest.raises(ValueError, match="takes constant stresses"):
        fit.remaining_life({"unit": "x", "time": [100], "value": [0.2], "temp_c": 60}, at=daily)


def ovens_read_late(temperatures=(60.0, 80.0, 100.0)):
    rng, heat = np.random.default_rng(0), np.repeat(temperatures, 18 // len(temperatures))
    speed = np.exp(0.6 * 11604.518 * (1 / 313.15 - 1 / (heat + 273.15)))
    value = rng.gamma(0.01 * speed[:, None] * [400, 300, 300], 0.04).cumsum(axis=1)
    columns = {"unit": np.arange(54) // 3, "time": [400, 700, 1000] * 18, "value": value.ravel()}
    return pd.DataFrame(columns | {"temp_c": heat.repeat(3)})


def test_what_the_columns_of_stress_hide_is_said():
    frame, law = (
        ovens_read_late(),
        {"stress": {"temp_c": rb.laws.Arrhenius("C")}, "use": {"temp_c": 40}},
    )
    assert rb.GammaModel(frame, 1.5, **law).study.population.gauge.sign == 1
    with pytest.warns(rb.FitWarning, match="ignores 'T'"):
        rb.GammaModel(frame.rename(columns={"temp_c": "T"}), 100)
    with pytest.raises(rb.DataError, match="Unit 6 has no temp_c at time 1000"):
        rb.GammaModel(frame.assign(temp_c=frame["temp_c"].drop(20))[::-1], 100, **law)
    with pytest.warns(rb.FitWarning, match="times the tested range away"):
        rb.GammaModel(ovens_read_late([79.7, 80.3]), 100, **law).fit_mle()
