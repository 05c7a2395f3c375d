"""Stress that changes with time: reference fits, SciPy's integrals, and the traps."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import relbayes as rb
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning", "ignore:With only")

KELVIN, POWER = {"temp": rb.laws.Arrhenius("K")}, {"volts": rb.laws.Power()}
OVEN = {"start": [0, 500], "temp": [293, 353]}
STAIRS = {"start": [0, 250, 350, 370, 380, 390], "volts": [2, 3, 4, 5, 6, 7]}


def solar(family="weibull", **options):
    return rb.ALTModel(
        public("solar_lighting_step_stress"),
        KELVIN,
        {"temp": 293},
        family,
        profiles=OVEN,
        **options,
    )


def on_one_profile(model, words="All units had one profile"):
    with pytest.warns(rb.FitWarning, match=words):
        return model.fit_mle(random_seed=1)


@pytest.mark.parametrize(
    ("family", "log_likelihood", "values"),
    [
        ("exponential", -198.8743, [6.74143, 0.407117, 89.216]),
        ("weibull", -198.6387, [6.63232, 0.846587, 0.361849, 112.978]),
        ("lognormal", -198.6105, [6.38710, 1.28067, 0.465216, 115.107]),
    ],
)
def test_the_solar_lights(family, log_likelihood, values):
    fit = solar(family).fit_mle() if family == "exponential" else on_one_profile(solar(family))
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose([*fit.params.values(), fit.life().quantile(0.1)], values, rtol=1e-4)
    if family == "exponential":
        means = [fit.life(at={"temp": x}).mean() for x in OVEN["temp"]]
        assert_allclose(means, [13548.3 / 16, 819.6 / 15], rtol=1e-7)
        assert_allclose(fit.by_step()[["observed", "expected"]], [[16, 16], [15, 15]], rtol=1e-7)


def test_questions_under_tested_and_untested_profiles():
    fit = on_one_profile(
        solar(), "sigma from activation_energy, whose estimates have correlation 0.79"
    )
    assert "likelihood intervals" in repr(fit)
    assert fit.acceleration_factor({"temp": 353})["estimate"].item() == pytest.approx(
        11.4263, rel=1e-4
    )
    for at in OVEN, pd.DataFrame(OVEN), {"profile": OVEN}, {"profile": "tested"}:
        assert float(fit.life(at=at).cdf(600)) == pytest.approx(0.91695, abs=1e-5)
    with pytest.warns(rb.FitWarning, match="far from normal"):
        assert_allclose(fit.quantile(0.1, method="wald").iloc[0, 1:], [54.09, 235.99], rtol=1e-4)
    daily = {"start": [0, 20], "temp": [293, 353], "period": 24}
    assert float(fit.life(at=daily).quantile(0.1)) == pytest.approx(46.387, rel=1e-4)
    assert float(fit.life(at={"temp": 303}).quantile(0.1)) == pytest.approx(70.401, rel=1e-4)
    assert 112.978 * 24 / (
        20 + 4 * fit.acceleration_factor({"temp": 353})["estimate"].item()
    ) == pytest.approx(41.267, rel=1e-4)

    life = stats.weibull_min(1 / 0.846587, scale=np.exp(6.63232))
    story, used = {"start": [0, 30], "temp": [353, 293]}, 30 * 11.4263
    assert fit.life_used(30, at=story)["estimate"].item() == pytest.approx(
        used / life.median(), rel=1e-4
    )
    left = life.isf(life.sf(used) / 2) - used
    assert fit.remaining_life(30, 0.5, at=story)["estimate"].item() == pytest.approx(left, rel=1e-4)


def test_it_is_not_the_model_that_multiplies_the_hazard():
    frame = public("solar_lighting_step_stress")
    late = frame[frame["time"] > 500]
    rows = rb.LifeData(
        [*frame["time"].clip(upper=500), *late["time"]],
        [*(frame["failed"] * (frame["time"] <= 500)), *late["failed"]],
        [*frame["count"], *late["count"]],
        [0] * len(frame) + [500] * len(late),
        {"temp": [293] * len(frame) + [353] * len(late)},
    )
    with pytest.raises(rb.DataError, match="give one row for each unit"):
        rb.ALTModel(rows, KELVIN, {"temp": 293}, "weibull")
    hazards = rb.LifeModel(rows, formula="temp").fit_mle()
    assert hazards.log_likelihood == pytest.approx(-198.4227, abs=1e-4)
    memoryless = rb.ALTModel(rows, KELVIN, {"temp": 293}, "exponential").fit_mle()
    assert memoryless.log_likelihood == pytest.approx(-198.8743, abs=1e-4)


def test_each_mode_has_its_own_exposure():
    fit = on_one_profile(solar(rb.families.Competing({"mode1": "weibull", "mode2": "weibull"})))
    assert fit.log_likelihood == pytest.approx(-214.6339, abs=1e-4)
    expected = [9.11150, 1.29999, 0.700102, 6.64616, 0.652744, 0.182374, 131.591]
    assert_allclose([*fit.params.values(), fit.life().quantile(0.1)], expected, rtol=1e-4)


def stairs(family):
    return on_one_profile(
        rb.ALTModel(public("voltage_steps_example"), POWER, {"volts": 2}, family, profiles=STAIRS)
    )


def test_six_steps():
    weibull, lognormal = stairs("weibull"), stairs("lognormal")
    assert_allclose(
        [weibull.log_likelihood, lognormal.log_likelihood], [-48.8888, -48.8147], atol=1e-4, rtol=0
    )
    assert_allclose(
        [*weibull.params.values(), weibull.life().quantile(0.1)],
        [7.07060, 0.373373, -3.99847, 507.944],
        rtol=1e-4,
    )
    assert_allclose(
        [*lognormal.params.values(), lognormal.life().quantile(0.1)],
        [7.61627, 0.727077, -5.71063, 799.894],
        rtol=1e-4,
    )
    assert_allclose(
        weibull.summary().loc["exponent", ["lower", "upper"]], [-11.290, -0.738], atol=1e-3
    )


def ramps(rates=None):
    frame = public("../examples/voltage_ramps_simulated")
    frame = frame if rates is None else frame[frame["ramp_kv_per_s"].isin(rates)]
    ramp = {"start": [0, 5000], "volts": [0, 5000], "ramp": True}
    return rb.ALTModel(
        frame,
        POWER,
        {"volts": 10},
        "weibull",
        profiles=ramp,
        multipliers={"volts": "ramp_kv_per_s"},
    )


def test_ramps_from_zero():
    fit = ramps().fit_mle()
    assert fit.log_likelihood == pytest.approx(-252.2055, abs=1e-4)
    assert_allclose(
        [*fit.params.values(), fit.life().quantile(0.1)],
        [8.76615, 0.577515, -5.82204, 1748.52],
        rtol=1e-4,
    )
    regression, n = (
        rb.LifeModel(fit.model.data, formula="log(ramp_kv_per_s)").fit_mle(),
        -fit.params["exponent"],
    )
    assert_allclose(
        list(regression.params.values())[1:],
        [fit.params["sigma"] / (n + 1), -n / (n + 1)],
        rtol=1e-6,
    )
    with pytest.raises(rb.FitError, match="single ramp from zero"):
        ramps([0.01]).fit_mle()


def test_constant_histories_give_the_plain_fit():
    table, laws, use = rb.datasets.o_rings(), {"temp_f": rb.laws.Eyring("F")}, {"temp_f": 200}
    plain, heat = rb.ALTModel(table, laws, use).fit_mle(), table.covariates["temp_f"]
    hottest = heat == heat.max()
    named = rb.LifeData(
        table.time,
        table.failed,
        covariates={"profile": heat.where(~hottest), "temp_f": heat.where(hottest)},
    )
    levels = heat[~hottest].unique()
    fit = rb.ALTModel(
        named, laws, use, profiles={"profile": levels, "start": 0, "temp_f": levels}
    ).fit_mle()
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-9)
    assert_allclose(fit.summary(), plain.summary(), rtol=1e-5)
    cycle = {"start": [0, 8], "temp_f": [250, np.nan], "rest": [False, True], "period": 24}
    steady = plain.life(at={"temp_f": 250}).quantile(0.1).item()
    assert plain.life(at=cycle).quantile(0.1).item() == pytest.approx(steady + 16 * (steady // 8))
    stored = plain.life(at={"start": [0, steady], "temp_f": 250, "rest": [False, True]})
    assert_allclose(
        [stored.cdf(np.inf), stored.quantile(0.2), stored.mean()], [0.1, np.inf, np.inf]
    )


STEPS = pd.DataFrame(
    [
        ("cycle", 0, 300, 10, True, False, 50),
        ("cycle", 10, 360, 30, False, False, 50),
        ("cycle", 25, np.nan, np.nan, False, True, 50),
        ("cycle", 40, 330, 20, True, False, 50),
        ("heat", 0, 320, np.nan, False, False, np.nan),
        ("heat", 60, 350, np.nan, False, False, np.nan),
    ],
    columns=["profile", "start", "temp", "volts", "ramp", "rest", "period"],
)


def ageing(s, profile, thickness):
    """The rate at which a unit ages at time s, from the definition."""
    if profile == "heat":
        temp, volts = 320 if s <= 60 else 350, 25
    else:
        s %= 50
        if 25 < s <= 40:
            return 0.0
        temp, volts = (
            np.interp(s, [0, 10, 25, 40, 50], x)
            for x in ([300, 360, 360, 330, 300], [10, 30, 30, 20, 10])
        )
        volts *= thickness
    return np.exp(-0.2 * 11604.518 * (1 / temp - 1 / 300)) * (volts / 10) ** 1.5


@pytest.mark.parametrize(
    ("law", "slope"),
    [
        (rb.laws.Power(), {"exponent": -1.5}),
        (rb.laws.Formula("t * (V / V0) ** n", {"n": 1}), {"n": 1.5}),
    ],
)
def test_every_kind_of_step_and_row_has_scipys_term(law, slope):
    rows = [
        (7, 7, 0, "cycle", 1.0),
        (143, 143, 20, "cycle", 0.5),
        (0, 33, 0, "cycle", 1.2),
        (45, 120, 0, "cycle", 1.0),
    ]
    rows += [
        (60, 60, 0, "heat", np.nan),
        (61, 61, 10, "heat", np.nan),
        (90, np.inf, 0, "heat", np.nan),
    ]
    life, expected = stats.weibull_min(1.7, scale=900), 0.0
    for lower, upper, entry, *unit in rows:

        def w(t, unit=tuple(unit)):
            edges = np.unique(np.minimum(np.arange(0, 150, 5), t))
            return sum(integrate.quad(ageing, a, b, unit)[0] for a, b in itertools.pairwise(edges))

        found = life.sf(w(lower)) - (life.sf(w(upper)) if upper < np.inf else 0)
        expected += np.log(
            (life.pdf(w(lower)) * ageing(lower, *unit) if lower == upper else found)
            / life.sf(w(entry))
        )
    lower, upper, entry, profile, factor = zip(*rows, strict=True)
    covariates = {"profile": profile, "factor": factor, "volts": [np.nan] * 4 + [25] * 3}
    table = rb.LifeData.from_intervals(lower, upper, entry=entry, covariates=covariates)
    options = {"profiles": STEPS, "multipliers": {"volts": "factor"}}
    model = rb.ALTModel(
        table, KELVIN | {"volts": law}, {"temp": 300, "volts": 10}, "weibull", **options
    )
    params = {"scale": 900, "shape": 1.7, "activation_energy": 0.2, **slope}
    assert model.log_likelihood(params) == pytest.approx(expected, abs=1e-8)
    median = optimize.brentq(lambda t: w(t, ("cycle", 1.0)) - life.median(), 1, 145)
    assert model.life(params, at={"profile": "cycle", "factor": 1}).quantile(
        0.5
    ).item() == pytest.approx(median)


def test_free_levels_are_a_laws_factors():
    frame = public("solar_lighting_step_stress")
    steps = {"start": [0, 500], "oven": ["off", "on"]}
    fit = on_one_profile(
        rb.ALTModel(frame, {"oven": rb.laws.Free()}, {"oven": "off"}, "weibull", profiles=steps)
    )
    assert fit.params["log_factor"].item() == pytest.approx(-np.log(11.4263), rel=1e-4)


def test_cost_goes_with_levels_and_a_steep_law_leaves_the_gradient_finite():
    log = {"start": np.arange(5000) * 0.1, "volts": np.tile([1.0, 100.0, 0.0, 10.0], 1250)}
    model = rb.ALTModel(
        rb.LifeData([0.1, 40.15, 300.35]), POWER, {"volts": 100}, "weibull", profiles=log
    )
    assert model.study.population.conditions.exposures(model.data.time).shape[1] == 4 + 2
    likelihood = model.study.likelihood()
    value, slope = likelihood(
        likelihood.coordinates.point({"mu": 4, "sigma": 1, "exponent": -20})[None]
    )
    w = np.array([0.1 * 1e-40, 10.05, 75.1])
    assert value[0] == pytest.approx(-20 * np.log(100 * 10) - 3 * 4 - w.sum() / np.e**4)
    assert np.isfinite(slope).all()


@pytest.mark.parametrize("times", [[510, 530, 545, 560, 590], [40, 130, 220, 380, 470]])
def test_failures_in_one_step_alone_settle_nothing(times):
    table = rb.LifeData([*times, 600], [1] * 5 + [0], [1] * 5 + [6])
    model = rb.ALTModel(table, KELVIN, {"temp": 293}, "weibull", profiles=OVEN)
    with pytest.raises(rb.FitError, match="failures in one step alone"):
        model.fit_mle()
    with pytest.warns(rb.FitWarning, match="prior dominates"):
        model.fit(random_seed=1, progressbar=False, target_accept=0.9, draws=300)


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"profiles": {"start": [5, 20], "volts": [1, 2]}}, rb.DataError, "begins after 0"),
        (
            {"profiles": {"start": [0, 20, 20], "volts": [1, 2, 3]}},
            rb.DataError,
            "does not rise in row 2",
        ),
        (
            {"profiles": {"start": [0, 20], "volts": [0, 2]}},
            rb.DataError,
            "under no exposure in row 0",
        ),
        ({"profiles": {"start": [0, 20], "volts": [1, -2]}}, rb.DataError, "not a positive number"),
        (
            {"profiles": {"start": [0, 20], "volts": [1, None]}},
            rb.DataError,
            "of the profiles is missing",
        ),
        ({"profiles": {"start": [0, 20], "volt": [1, 2]}}, rb.DataError, "the column 'volt'"),
        (
            {"profiles": {"start": [0, 20], "volts": [1, 2], "period": 20}},
            rb.DataError,
            "too short",
        ),
        (
            {"profiles": {"start": 0, "volts": [1, 2], "profile": ["a", "b"]}},
            rb.DataError,
            "need a column 'profile'",
        ),
        (
            {
                "covariates": {"profile": ["a", "c"]},
                "profiles": {"start": 0, "volts": [1, 2], "profile": ["a", "b"]},
            },
            rb.DataError,
            "unknown profile in row 1",
        ),
        ({"covariates": {"volts": [1, 2]}}, rb.DataError, "set by the profile too"),
        ({"sigma_varies": True}, ValueError, "needs one clock"),
        (
            {"stress": {"volts": rb.laws.Formula("t * V / V0 + t**2")}},
            ValueError,
            "not proportional to t",
        ),
        ({"family": "normal"}, ValueError, "normal family lacks"),
    ],
)
def test_what_cannot_be_used_says_why(changes, error, words):
    arguments = {
        "stress": POWER,
        "use": {"volts": 1},
        "profiles": {"start": [0, 20], "volts": [1, 2]},
    } | changes
    table = rb.LifeData([10, 30], covariates=arguments.pop("covariates", None))
    with pytest.raises(error, match=words):
        rb.ALTModel(table, **arguments)


def two_staircases(**options):
    steps = {"profile": list("aabb"), "start": [0, 600, 0, 200], "temp": [363, 393] * 2}
    time = [420, 615, 640, 665, 690, 720, 760, 830, 235, 270, 295, 320, 345, 375, 410, 480]
    table = rb.LifeData(time, count=2, covariates={"profile": list("a" * 8 + "b" * 8), "k": 1.01})
    given = {"profiles": steps} | options
    return rb.ALTModel(table, KELVIN, {"temp": 333}, "weibull", **given)


@pytest.mark.parametrize("method", ["wald", "likelihood"])
def test_a_quantiles_limits_under_a_duty_cycle_are_where_those_of_the_cdf_cross(method):
    fit, daily = two_staircases().fit_mle(), {"start": [0, 20], "temp": [333, 358], "period": 24}
    options = {"at": daily, "method": method}
    _, lower, upper = fit.quantile(0.1, **options).iloc[0]
    crossed = [fit.cdf(lower, **options)["upper"].item(), fit.cdf(upper, **options)["lower"].item()]
    assert_allclose(crossed, 0.1, rtol=2e-4)


def test_a_profile_of_one_step_has_the_likelihood_limits_of_that_stress():
    fit, p = two_staircases().fit_mle(random_seed=1), [0, 0.1]
    both = {"start": [0], "temp": [350]}, {"temp": 350}
    assert_allclose(*(fit.quantile(p, at=at, method="likelihood") for at in both), rtol=1e-4)
    options = {"method": "calibrated", "side": "lower", "replicates": 99}
    assert_allclose(*(fit.quantile(0.1, at=at, **options) for at in both), rtol=0.1)
    resting = {"start": [0, 300], "temp": [380, None], "rest": [False, True]}
    share = fit.cdf(300, at=resting).iloc[0]
    answer = fit.quantile([share["estimate"], 1.1 * share["upper"]], at=resting)
    assert np.isinf(answer[["lower", "upper"]]).to_numpy().tolist() == [[0, 1], [1, 1]]


@pytest.mark.parametrize("mu", [8.8, 9.5])
def test_the_mean_life_under_a_long_cycle_is_the_integral(mu):
    season = {"start": [0, 1000], "temp": [373, None], "rest": [0, 1], "period": 8760}
    life = two_staircases().life({"mu": mu, "sigma": 0.6, "activation_energy": 0.75}, at=season)
    t, rate = np.arange(0.0, 1e5, 2), np.exp(0.75 * 11604.518 * (1 / 333 - 1 / 373))
    used = rate * (t // 8760 * 1000 + np.minimum(t % 8760, 1000))
    expected = integrate.trapezoid(stats.weibull_min.sf(used, 1 / 0.6, scale=np.exp(mu)), t)
    assert life.mean().item() == pytest.approx(expected, rel=1e-3)


def test_what_a_question_or_a_table_leaves_unclear_is_not_passed_over():
    with pytest.raises(ValueError, match="multiplied by its k"):
        two_staircases(multipliers={"temp": "k"}).fit_mle().cdf(100, at={"profile": "a"})
    same = {"profile": list("aabb"), "start": [0, 300] * 2, "temp": [363, 393] * 2}
    on_one_profile(two_staircases(profiles=same))
    columns = {"unit": [1, 1, 2, 3, 3], "temp": [363, 393, 363, 363, 393]}
    rows = rb.LifeData([600, 40, 420, 600, 90], [0, 1, 1, 0, 1], covariates=columns)
    with pytest.warns(rb.FitWarning, match="same 'unit' has rows at several stresses"):
        rb.ALTModel(rows, KELVIN, {"temp": 333})
