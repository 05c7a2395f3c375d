import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes import laws

DATA = rb.LifeData([90, 120, 30, 45, 8, 14], covariates={"v": [40, 40, 60, 60, 80, 80]})


def model(law, use=20, data=DATA, **options):
    return rb.ALTModel(data, {"v": law}, {"v": use}, **options)


def arrhenius(kelvin, use):
    return np.exp(0.7 * 11604.518 * (1 / kelvin - 1 / use))


@pytest.mark.parametrize(
    ("law", "params", "factor"),
    [
        (laws.Arrhenius("C"), {"activation_energy": 0.7}, arrhenius(333.15, 293.15)),
        (laws.Arrhenius("K"), {"activation_energy": 0.7}, arrhenius(60, 20)),
        (laws.Arrhenius("°F"), {"activation_energy": 0.7}, arrhenius(519.67 / 1.8, 479.67 / 1.8)),
        (laws.Eyring("C"), {"activation_energy": 0.7}, arrhenius(333.15, 293.15) * 293.15 / 333.15),
        (laws.Arrhenius("C", activation_energy=0.7), {}, arrhenius(333.15, 293.15)),
        (laws.Power(), {"exponent": -2}, 1 / 9),
        (laws.Power(exponent=-2), {}, 1 / 9),
        (laws.Linear(), {"slope": -0.1}, np.exp(-4)),
        (laws.Linear("log(V / (100 - V))"), {"slope": -1}, 1 / 6),
        (laws.Formula("t * (V / V0) ** n", {"n": 1}), {"n": 2}, 1 / 9),
    ],
    ids=repr,
)
def test_each_law_multiplies_life_by_its_factor(law, params, factor):
    life = model(law).life({"mu": 5, "sigma": 0.5, **params}, at={"v": 60})
    assert_allclose(life.quantile(0.5), np.exp(5) * factor)
    assert laws.read_law(law.to_config()) == pickle.loads(pickle.dumps(law)) == law


def test_free_factors_are_estimated_or_known_and_levels_may_be_labels():
    data = rb.LifeData(DATA.time, covariates={"v": ["007", "007", "hot", "hot", "damp", "damp"]})
    fit = model(laws.Free(), "007", data).fit_mle()
    expected = np.sqrt(np.array([8 * 14, 30 * 45]) / (90 * 120))
    assert_allclose(
        np.exp(fit.summary()["estimate"][["log_factor[damp]", "log_factor[hot]"]]), expected
    )
    known = model(laws.Free({60: 0.5, 80.0: 0.1}), 40).life({"mu": 0, "sigma": 1}, at={"v": 80})
    assert_allclose(known.quantile(0.5), 0.1)


@pytest.mark.parametrize(
    ("text", "clock", "rate"),
    [
        (
            "exp(b * (V - V0)) * (t + c * t**2)",
            lambda t, v: np.exp(0.05 * (v - 20)) * (t + 0.01 * t**2),
            lambda t, v: np.exp(0.05 * (v - 20)) * (1 + 0.02 * t),
        ),
        (
            "exp(b * (V - V0)) * t + c * t**2",
            lambda t, v: np.exp(0.05 * (v - 20)) * t + 0.01 * t**2,
            lambda t, v: np.exp(0.05 * (v - 20)) + 0.02 * t,
        ),
    ],
    ids=["factorised", "additive"],
)
def test_a_formula_changes_the_clock_with_its_jacobian(text, clock, rate):
    own = model(laws.Formula(text, {"b": 0.1, "c": 0.1}, positive=["c"]))
    params, in_use = {"mu": 6, "sigma": 0.5, "b": 0.05, "c": 0.01}, stats.lognorm(0.5, 0, np.exp(6))
    t, v = DATA.time, DATA.covariates["v"].to_numpy()
    expected = (in_use.logpdf(clock(t, v)) + np.log(rate(t, v))).sum()
    assert own.log_likelihood(params) == pytest.approx(expected)
    b10 = float(own.life(params, at={"v": 50}).quantile(0.1))
    assert clock(b10, 50) == pytest.approx(in_use.ppf(0.1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (laws.Arrhenius, "needs the unit"),
        (lambda: laws.Eyring("R"), "needs the unit"),
        (lambda: model("Arrhenius"), "needs the unit"),
        (lambda: model(laws.Power), r"looks like rb.laws.Power\(\)"),
        (lambda: model(lambda v: v), "Formula"),
        (lambda: model(laws.Arrhenius("C"), -300), "above absolute zero, -273.15 C"),
        (lambda: model(laws.Power(), 0), "v must be a positive number"),
        (lambda: model(laws.Linear("log(70 - V)")), r"'v' is not a number at which.*rows 4, 5"),
        (lambda: model(laws.Free()), "only the tested levels, 40, 60, 80"),
        (lambda: model(laws.Free({60: 0.5}), 40), "nothing for the level v = 80"),
        (lambda: laws.Linear("V ^ 2"), "cannot be read"),
        (lambda: laws.Linear("V +"), "cannot be read"),
        (lambda: laws.Linear("print(V)"), "'print\\(V\\)' is not allowed"),
        (lambda: laws.Linear("V.real"), "not allowed"),
        (lambda: laws.Formula("t * V ** n"), "'n' is not allowed"),
        (lambda: laws.Formula("t * V", {"n": 1}), "does not use n"),
        (lambda: laws.Formula("t * V ** n", {"n": 0}), "cannot be 0"),
        (lambda: model(laws.Formula("V / t")), "must be positive and rise with t"),
        (lambda: model(laws.Formula("t * V ** mu", {"mu": 1})), "'mu' is taken"),
        (
            lambda: model(laws.Formula("t * (1 + b * (V - V0))", {"b": 0.1})).life(
                {"mu": 6, "sigma": 1, "b": 0.1}, at={"v": 5}
            ),
            "at v = 5 it does not",
        ),
        (
            lambda: model(laws.Formula("t * V"), priors=rb.elicit(mean=(9, 20), sd=(2, 5))),
            "changes time in use too",
        ),
        (lambda: model(laws.Formula("t * V"), family="normal"), "needs positive times"),
    ],
)
def test_a_bad_law_is_refused_with_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_temperature_below_absolute_zero_is_refused_by_row():
    data = rb.LifeData([1, 2, 3], covariates={"v": [20, -460, np.nan]})
    with pytest.raises(rb.DataError, match=r"above absolute zero, -459.67 F, in rows 1, 2"):
        model(laws.Arrhenius("F"), data=data)


@pytest.mark.parametrize("levels", [(2, 1, 3), (2.5, 1, 3), ("hot", "cool", "hotter")])
def test_a_known_factor_needs_no_data_at_its_level(levels):
    tested, use, other = levels
    data = rb.LifeData([10, 20, 30, 45], covariates={"v": [tested] * 4})
    fit = model(laws.Free({tested: 0.2, other: 0.1}), use, data).fit_mle()
    alone = rb.LifeModel(data, "lognormal").fit_mle().quantile(0.1)
    assert_allclose(fit.quantile(0.1), 5 * alone, rtol=1e-5)
    assert_allclose(fit.quantile(0.1, at={"v": other}), alone / 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("law", "varies", "reason"),
    [
        (laws.Formula("t * (V / V0) ** n", {"n": 2}), False, "says nothing of the formula"),
        (laws.Power(exponent=-2), True, "how sigma varies"),
    ],
)
def test_a_single_level_is_named_as_the_reason_for_no_maximum(law, varies, reason):
    data = rb.LifeData([10, 20, 30, 45], covariates={"v": [2.0] * 4})
    with pytest.raises(rb.FitError, match=reason):
        model(law, 1, data, sigma_varies=varies).fit_mle()
