"""Competing modes: reference fits, and integrals done by SciPy."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import relbayes as rb
from relbayes.families import Competing
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning", "ignore:With only")

MASKED = [2, 30, 88, 143, 147, 173, 245]
WEIBULLS = {"surge": "weibull", "wear": "weibull"}


def device_g(change=None):
    frame = public("device_g")
    if change == "masked":
        frame.loc[frame["time"].isin(MASKED), "mode"] = "unknown"
    if change != "inspected":
        return rb.LifeData.read(frame)
    upper = np.where(frame["failed"], 50 * np.ceil(frame["time"] / 50), np.inf)
    lower = np.where(frame["failed"], upper - 50, frame["time"])
    return rb.LifeData.from_intervals(lower, upper, covariates=frame[["mode"]])


def fitted(change=None, wear="weibull"):
    family = Competing({"surge": "weibull", "wear": wear}, masked=["unknown"])
    return rb.LifeModel(device_g(change), family).fit_mle(random_seed=1)


def estimate(table):
    return table["estimate"].to_numpy().squeeze()


@pytest.mark.parametrize(
    ("change", "wear", "log_likelihood", "params", "answers"),
    [
        (
            None,
            "weibull",
            -148.5264,
            [6.10807, 1.49033, 5.83007, 0.230559],
            [15.7093, 196.008, 0.43602, 0.05758],
        ),
        (
            None,
            "lognormal",
            -148.4697,
            [6.10807, 1.49033, 5.77063, 0.376012],
            [15.7097, 208.040, 0.43665, 0.06239],
        ),
        (
            "masked",
            "weibull",
            -145.9760,
            [6.04028, 1.45204, 5.83915, 0.221171],
            [16.0008, 195.321, 0.44717, 0.04955],
        ),
        (
            "inspected",
            "weibull",
            -62.8944,
            [6.22403, 1.75199, 5.84626, 0.254120],
            [9.7904, 193.805, 0.44045, 0.06560],
        ),
    ],
)
def test_reference_fits(change, wear, log_likelihood, params, answers):
    fit = fitted(change, wear)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(list(fit.params.values()), params, rtol=1e-4)
    found = [estimate(fit.quantile(0.1)), estimate(fit.mean_life()), *estimate(fit.incidence(200))]
    assert_allclose(found, answers, rtol=1e-4)


def test_one_mode_alone_or_eliminated():
    fit = fitted()
    assert estimate(fit.incidence(np.inf))[0] == pytest.approx(0.53375, abs=1e-5)
    for mode, expected in {"surge": [202.600, 309.963], "wear": [15.7097, 593.462]}.items():
        cured = fit.without(mode)
        assert_allclose(
            [estimate(cured.quantile(0.1)), estimate(cured.mean_life())], expected, rtol=1e-4
        )
    assert_allclose(
        [estimate(fit.only(x).cdf(200)) for x in WEIBULLS], [0.44055, 0.09482], atol=1e-5
    )
    assert "modes are independent" in str(fit.without("surge").quantile(0.1))
    assert "independent" not in str(fit.quantile(0.1))


@pytest.mark.parametrize("method", ["wald", "likelihood"])
def test_a_labelled_mode_has_the_intervals_of_its_own_table(method):
    apart = rb.LifeModel(device_g().for_mode("wear")).fit_mle()
    both = (x.quantile([0.1, 0.5], method=method) for x in (fitted().only("wear"), apart))
    assert_allclose(*both, rtol=1e-5)


def test_a_masked_failure_has_a_probable_cause_and_is_not_dropped():
    fit, table = fitted("masked"), device_g("masked")
    causes = fit.causes()
    assert causes.loc[table.time[causes.index] == 173, "wear"].item() == pytest.approx(
        0.3524, abs=1e-4
    )
    assert causes.loc[0].tolist() == [0, 1]
    assert_allclose(causes.sum(axis=1), 1)
    dropped = rb.LifeModel(table.select(~np.isin(table.time, MASKED)), Competing(WEIBULLS))
    assert float(dropped.fit_mle().life().quantile(0.1)) == pytest.approx(20.54, abs=0.005)
    assert "surge 10, wear 5; 7 masked" in repr(fit)


def test_an_empty_mode_is_masked_and_an_undeclared_word_is_refused():
    frame = device_g("masked").to_frame()
    with pytest.raises(rb.DataError, match=r"no known mode in rows 2, 5.*'unknown'.*masked="):
        rb.LifeModel(frame, Competing(WEIBULLS))
    empty = rb.LifeData(
        frame["time"], frame["failed"], covariates=frame[["mode"]].replace("unknown", None)
    )
    assert rb.LifeModel(empty, Competing(WEIBULLS)).fit_mle().log_likelihood == pytest.approx(
        -145.9760, abs=1e-4
    )
    labelled = rb.LifeData(
        frame["time"], frame["failed"], covariates=public("device_g")[["mode"]].fillna("wear")
    )
    with pytest.raises(rb.DataError, match="gives a survivor a mode"):
        rb.LifeModel(labelled, Competing(WEIBULLS))


def test_every_cause_masked():
    fit = rb.LifeModel(
        public("armature_bars"), Competing({"a": "weibull", "b": "weibull"}, None)
    ).fit_mle()
    assert fit.log_likelihood == pytest.approx(-274.5716, abs=1e-4)
    assert_allclose(list(fit.params.values()), [7.09791, 1.58966, 5.84018, 0.178813], rtol=1e-4)
    assert float(fit.life().quantile(0.1)) == pytest.approx(33.8028, rel=1e-4)


def motorettes(frame, **options):
    family = Competing({"turn": "lognormal", "ground": "lognormal"}, masked=["unknown"])
    stress = options.pop("stress", {"temp_c": rb.laws.Arrhenius("C")})
    return rb.ALTModel(frame, stress, {"temp_c": 180}, family, **options)


def test_each_mode_has_its_own_law_of_stress():
    frame = public("motorette_class_h_modes")
    fit = motorettes(frame).fit_mle()
    assert fit.log_likelihood == pytest.approx(-323.3228, abs=1e-4)
    expected = [9.26366, 0.233567, 0.581411, 11.4484, 0.525738, 1.14568]
    assert_allclose(list(fit.params.values()), expected, rtol=1e-4)
    hot = {"temp_c": 260}
    assert_allclose(
        [fit.life(at=x).quantile(0.1) for x in (None, hot)], [7819.17, 581.755], rtol=1e-4
    )
    assert estimate(fit.incidence(np.inf, at=hot))[1] == pytest.approx(0.49, abs=0.005)
    assert estimate(fit.incidence(np.inf))[1] == pytest.approx(7e-5, abs=5e-6)
    as_turn = motorettes(frame.replace("unknown", "turn")).fit_mle()
    assert as_turn.log_likelihood == pytest.approx(-324.5111, abs=1e-4)
    assert float(as_turn.life().quantile(0.1)) == pytest.approx(7868.46, rel=1e-4)


def test_modes_may_follow_different_laws():
    table = rb.LifeData.read(public("motorette_class_h_modes").replace("unknown", "turn"))
    laws = {"turn": rb.laws.Arrhenius("C"), "ground": rb.laws.Power()}
    fit = motorettes(table, stress={"temp_c": laws}).fit_mle()
    apart = [
        rb.ALTModel(table.for_mode(x), {"temp_c": law}, {"temp_c": 180}).fit_mle()
        for x, law in laws.items()
    ]
    assert fit.log_likelihood == pytest.approx(sum(x.log_likelihood for x in apart), abs=1e-7)
    factors = (x.acceleration_factor({"temp_c": 240}) for x in (fit.only("ground"), apart[1]))
    assert_allclose(*factors, rtol=1e-4)


def test_a_mode_that_the_data_cannot_settle_is_named():
    with pytest.raises(rb.FitError, match="mode 'rust', there are no failures"):
        rb.LifeModel(device_g(), Competing({**WEIBULLS, "rust": "weibull"})).fit_mle()
    frame = public("motorette_class_h_modes").replace("unknown", "turn")
    frame.loc[frame["temp_c"] == 240, "mode"] = "turn"
    with pytest.raises(rb.FitError, match="mode 'ground', too few stress levels"):
        motorettes(frame).fit_mle()


THREE = Competing({1: "gamma", 2: "weibull", 3: "lognormal"}, "cause", {"early": [1, 2]})
TRUTH = {"mode_1_shape": 0.4, "mode_1_scale": 900, "mode_2_scale": 300, "mode_2_shape": 1.5}
TRUTH |= {"mode_3_mu": 5.0, "mode_3_sigma": 0.08}
EACH = [
    stats.gamma(0.4, scale=900),
    stats.weibull_min(1.5, scale=300),
    stats.lognorm(0.08, scale=np.e**5),
]


def survival(t):
    return np.prod([x.sf(t) for x in EACH])


def density(t, modes):
    return survival(t) * sum(EACH[k].pdf(t) / EACH[k].sf(t) for k in modes)


def chance(lower, upper, modes):
    return integrate.quad(density, lower, upper, (modes,), points=[140, 150, 160], epsrel=1e-10)[0]


def made_up():
    """Exact, masked in part or in full, inspected, surviving, and entering late."""
    rows = [
        (20, 20, 0, 1.0),
        (90, 90, 30, "early"),
        (150, 150, 0, None),
        (0, 40, 0, 2),
        (0, 25, 0, 1),
    ]
    rows += [(100, 200, 50, 3), (100, 200, 0, "early"), (160, np.inf, 10, None)]
    lower, upper, entry, cause = zip(*rows, strict=True)
    covariates = {"cause": pd.Series(cause, dtype=object)}
    return rb.LifeData.from_intervals(lower, upper, entry=entry, covariates=covariates)


def test_every_kind_of_row_has_the_term_that_scipy_gives():
    terms = [density(20, [0]), density(90, [0, 1]), density(150, [0, 1, 2]), chance(0, 40, [1])]
    terms += [chance(0, 25, [0]), chance(100, 200, [2]), chance(100, 200, [0, 1]), survival(160)]
    expected = np.log(terms).sum() - sum(np.log(survival(x)) for x in (30, 50, 10))
    assert rb.LifeModel(made_up(), THREE).log_likelihood(TRUTH) == pytest.approx(expected, abs=1e-5)


def test_incidence_and_forecasts_by_mode_are_the_integrals():
    held = {name: x for name, x in TRUTH.items() if name != "mode_2_scale"}
    fit = rb.LifeModel(made_up(), THREE, fixed=held).fit_mle()
    lives = fit.study.lives(fit.study.checked(TRUTH))
    for age, end in (0, 1), (0, 145), (0, np.inf), (120, 121), (170, 400):
        expected = [chance(age, min(end, 400), [k]) / survival(age) for k in range(3)]
        found = lives.incidence(np.array([age * 1.0]), np.array([end * 1.0])).ravel()
        assert_allclose(found, expected, rtol=1e-4, atol=1e-9)

    fit, fleet = fitted(), {"age": [0, 150], "count": [1000, 500]}
    each = [
        fit.forecast(100, fleet=fleet, mode=x, method="plug-in")["expected"].item()
        for x in WEIBULLS
    ]
    by_age = estimate(fit.incidence(100)), estimate(fit.incidence(250, age=150))
    assert_allclose(each, 1000 * by_age[0] + 500 * by_age[1], rtol=1e-6)
    assert sum(each) == pytest.approx(
        fit.forecast(100, fleet=fleet, method="plug-in")["expected"].item()
    )
    own = fit.forecast(50, mode="wear", replicates=1000).iloc[0]
    assert own["expected"] == pytest.approx(8 * estimate(fit.incidence(350, age=300))[1])
    assert own["lower"] < own["expected"] < own["upper"] <= 8


def test_replicates_have_the_modes_incidences_and_are_masked_as_often():
    frame = device_g("masked").to_frame()
    many = rb.LifeData(frame["time"], frame["failed"], 2000, covariates=frame[["mode"]])
    fit = rb.LifeModel(many, Competing(WEIBULLS, masked=["unknown"])).fit_mle()
    shares = (
        fit.model.simulate(fit.params, random_seed=1).to_frame()["mode"].value_counts() / 60_000
    )
    incidence = estimate(fit.incidence(300))
    expected = [*(incidence * 15 / 22), incidence.sum() * 7 / 22]
    assert_allclose(shares[["surge", "wear", "unknown"]], expected, atol=0.007)


def test_models_that_explain_different_things_are_not_compared():
    table = device_g()
    models = {"modes": rb.LifeModel(table, Competing(WEIBULLS)), "plain": rb.LifeModel(table)}
    with pytest.raises(ValueError, match="same causes"):
        rb.compare(models, "aic")
    other = Competing({"wear": "lognormal", "surge": "weibull"})
    ranks = rb.compare(table, {"weibull": Competing(WEIBULLS), "lognormal": other})
    assert list(ranks.index) == ["lognormal", "weibull"]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Competing({"wear": "weibull"}), ValueError, "two or more"),
        (lambda: Competing({"a": "weibull", "b": "normal"}), ValueError, "normal family lacks"),
        (lambda: Competing({"a b": "weibull", "a-b": "weibull"}), ValueError, "told apart"),
        (lambda: Competing(WEIBULLS, masked=["wear"]), ValueError, "is a mode"),
        (lambda: Competing(WEIBULLS, masked={"x": ["rust"]}), ValueError, "some of the modes"),
        (lambda: rb.LifeModel(rb.LifeData([1, 2]), Competing(WEIBULLS)), rb.DataError, "no column"),
        (lambda: fitted().only("rust"), ValueError, "'surge', 'wear'"),
        (lambda: fitted().without("surge", "wear"), ValueError, "no unit would ever fail"),
        (lambda: fitted().burn_in(10), TypeError, "a mixture or a limited failure"),
        (lambda: fitted().only("wear").save("part.nc"), TypeError, "Save the whole"),
        (lambda: rb.average([fitted().only("wear")]), TypeError, "whole fit"),
        (lambda: rb.LifeModel(device_g()).fit_mle().incidence(1), TypeError, "competing modes"),
    ],
)
def test_what_has_no_meaning_is_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()
