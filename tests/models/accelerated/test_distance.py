import pickle
import tracemalloc

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import integrate, stats

import relbayes as rb
from relbayes.laws import Arrhenius, Free, Power
from relbayes.minimum_distance.censored_sample import Sample
from relbayes.minimum_distance.dirichlet_process import proportional_survival
from relbayes.minimum_distance.factors import log_factors_between
from tests.cases.accelerated import ovens

M, BASE = 5, {"family": "lognormal", "mu": 7.5, "sigma": 0.2}
G = stats.lognorm(0.2, scale=np.exp(7.5))
O_RINGS = rb.datasets.o_rings()

# Tables B-2 to B-4 of Maté Jiménez (1994). Each step starts at a time, with so many units beyond
# it; a censoring time c brings in the factor (α(c) + units + 1)/(α(c) + units) from then on.
# The source starts that of 1784.70 one row late.
TABLES = {
    200: (
        [1683.08, 1683.16, 1683.50, 1683.71, 1784.23, 1784.32, 1784.49, 1784.70, 1784.84, 1862.32],
        {1683.50: 7, 1683.71: 6, 1784.70: 2, 1862.32: 0},
    ),
    250: (
        [292.88, 314.63, 333.07, 367.49, 367.8, 393.1, 393.55, 399.56, 422.4, 444.72],
        {422.4: 1, 444.72: 0},
    ),
    275: (
        [128.87, 147.16, 147.2, 147.23, 147.79, 147.86, 147.89, 147.9, 165.13, 165.82],
        {128.87: 9, 165.82: 0},
    ),
}


def tabled(level, theta, u):
    def alpha(t):
        return M * G.sf(t / theta)

    starts, factors = TABLES[level]
    value = (alpha(u) + 10 - np.searchsorted(starts, u, "right")) / (M + 10)
    for c, units in factors.items():
        value = value * np.where(u >= c, (alpha(c) + units + 1) / (alpha(c) + units), 1)
    return value


def o_rings(data=O_RINGS, base=BASE, concentration=M):
    return rb.DirichletALTModel(data, {"temp_f": Free()}, {"temp_f": 200}, base, concentration)


def by_volts(time, volts, failed=None, law=None, base=BASE, concentration=M, **columns):
    data = rb.LifeData(time, failed, covariates={"volts": volts}, **columns)
    return rb.DirichletALTModel(data, {"volts": law or Power()}, {"volts": 1}, base, concentration)


def pooled(fit):
    data = fit.model.data
    return rb.LifeData(data.time / fit.factors[data.covariates["temp_f"]].to_numpy(), data.failed)


def test_the_o_ring_factors():
    factors = o_rings().fit_minimum_distance().factors
    assert_allclose(factors[[200, 250, 275]], [1, np.sqrt(0.21132 * 0.21455), 0.082865], rtol=2e-5)


@pytest.mark.parametrize(("level", "theta"), [(200, 1.0), (250, 0.2147721), (275, 0.08286)])
def test_tables_b2_to_b4(level, theta):
    own = O_RINGS.select(O_RINGS.covariates["temp_f"].to_numpy() == level)
    model = by_volts(own.time, 1 / theta, own.failed, Power(exponent=-1))
    starts = np.array(TABLES[level][0])
    u = np.concatenate([starts, starts - 0.005, starts[-1:] * 1.2])
    life = model.fit_minimum_distance().life(at={"volts": 1 / theta})
    assert_allclose(life.reliability(u), tabled(level, theta, u), rtol=1e-10)


def test_levels_are_averaged_by_size():
    fit, t = o_rings().fit_minimum_distance("levels"), np.linspace(1300, 2300, 41)
    each = [tabled(level, theta, theta * t) for level, theta in fit.factors.items()]
    assert_allclose(fit.life().reliability(t), np.mean(each, axis=0))
    unequal = by_volts([1500, 1600, 1700, 950], [1, 1, 1, 2], law=Power(exponent=-1))
    expected = 0.75 * (M * G.sf(1650) + 1) / (M + 3) + 0.25 * (M * G.sf(1650) + 1) / (M + 1)
    assert_allclose(unequal.fit_minimum_distance("levels").life().reliability(1650), expected)


def test_no_concentration_gives_kaplan_meier():
    fit = o_rings(concentration=1e-10).fit_minimum_distance()
    curve = pooled(fit).kaplan_meier()
    curve = curve[np.diff(curve["time"], append=np.inf) > 1e-6]  # a factor ties two failures
    assert_allclose(fit.life().reliability(curve["time"]), curve["reliability"], atol=1e-9)


def test_complete_data_give_fergusons_estimate_and_a_beta_posterior():
    time = np.array([1500, 1700, 1900, 800, 1050])
    model = by_volts(time, [1, 1, 1, 2, 2], law=Power(exponent=-1))
    fit, t = model.fit_minimum_distance(random_seed=1), np.array([1400, 1650, 2000])
    in_use = time * [1, 1, 1, 2, 2]
    below = M * G.cdf(t) + (in_use[:, None] <= t).sum(axis=0)
    answer = fit.cdf(t, 0.8, method="process", replicates=3000)
    assert_allclose(answer["estimate"], below / (M + 5))
    limits = stats.beta(below, M + 5 - below).ppf([[0.1], [0.9]]).T
    assert_allclose(answer[["lower", "upper"]], limits, atol=0.02)
    assert_allclose(fit.life().mean(), (M * G.mean() + in_use.sum()) / (M + 5))
    jump = fit.life().cdf([1699.9999, 1700]).to_numpy()
    assert fit.life().quantile(jump.mean()) == 1700


@pytest.mark.parametrize("estimator", ["pooled", "levels"])
def test_draws_of_the_process_average_to_the_estimate(estimator):
    fit, t = o_rings().fit_minimum_distance(estimator), np.linspace(1300, 2400, 12)
    lives = fit._lives(fit._sample("process", replicates=1500, random_seed=1), None, None)
    for draws, expected in [
        (lives.reliability(t), fit.life().reliability(t)),
        (lives.mean(), fit.life().mean()),
    ]:
        assert (abs(draws.mean(axis=0) - expected.values) < 4 * draws.std(axis=0) / 1500**0.5).all()


@pytest.mark.parametrize("estimator", ["pooled", "proportional"])
def test_mean_life_beyond_an_age_is_the_area_under_the_curve(estimator):
    life = o_rings().fit_minimum_distance(estimator).life(at={"temp_f": 250}, age=350)
    t = np.linspace(350, 1300, 4001)
    assert_allclose(life.mean(), 350 + integrate.trapezoid(life.reliability(t), t), rtol=2e-4)


@pytest.mark.parametrize("sizes", [(1, 1), (4, 6), (7, 3), (300, 170), (200, 200)])
@pytest.mark.parametrize("failing", [1.0, 0.7])
def test_the_factor_minimises_the_cramer_von_mises_distance(sizes, failing):
    rng = np.random.default_rng(sum(sizes))
    flags = [1.0 * (rng.random(n) < failing) for n in sizes]
    first, second = (Sample.of(rng.weibull(2, len(x)), x, 1 - x) for x in flags)
    (x, p), (y, q) = ((np.log(s.time), s.jumps) for s in (first, second))
    (shift,) = log_factors_between(Sample.stacked([first, second]), [0], [1])
    if failing == 1:
        assert shift == pytest.approx(np.median(y[:, None] - x), abs=1e-12)
    # The Cramér distance is half the energy distance's square.
    near = [stats.energy_distance(x + shift + d, y, p, q) for d in (0, -1e-4, 1e-4, -0.1, 0.1)]
    assert near[0] <= min(near[1:]) + 1e-12


def test_a_laws_coefficient_is_least_squares_over_all_pairs():
    data = ovens().select(ovens().failed)
    fit = rb.DirichletALTModel(
        data, {"temp_c": Arrhenius("C")}, {"temp_c": 50}
    ).fit_minimum_distance()
    y = {v: np.log(data.time[data.covariates["temp_c"] == v]) for v in (80, 110, 140)}
    pairs = [(80, 110), (80, 140), (110, 140)]
    shifts = np.array([np.median(y[b][:, None] - y[a]) for a, b in pairs])
    x = np.array([11604.518 * (1 / (b + 273.15) - 1 / (a + 273.15)) for a, b in pairs])
    assert fit.params == {"activation_energy": pytest.approx(x @ shifts / (x @ x))}
    given, added = (fit.quantile(0.5, method=m, replicates=200) for m in ("process", "bootstrap"))
    assert np.ptp(np.log(added.to_numpy())) > 1.5 * np.ptp(np.log(given.to_numpy()))


@pytest.mark.parametrize(
    ("n", "u", "alpha", "beta", "expected"),
    [
        (10, 6, 2, 1 / 4, 0.6450767247),
        (30, 12, 3, 4 / 11, 0.4965585930),
        (200, 80, 3, 0.5, 0.5399999284),
    ],
)
def test_proportional_censoring_values(n, u, alpha, beta, expected):
    value = proportional_survival(n, np.array([u]), 5, np.array([5.0 - alpha]), beta)
    assert np.exp(value[0]) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("u", "prior"), [(200, 4.0), (199, 4.75), (1, 0.5), (0, 0.1), (0, 1e-9)])
def test_proportional_censoring_is_the_sources_sum_in_exact_arithmetic(u, prior):
    def total(extra):
        power = [mpmath.mpf(1.5) * (200 - j) + extra for j in range(201 - u)]
        terms = (mpmath.gamma(prior + x) / mpmath.gamma(5 + x) for x in power)
        return sum((-1) ** j * mpmath.binomial(200 - u, j) * x for j, x in enumerate(terms))

    with mpmath.workdps(150):
        expected = float(total(1) / total(0))
    value = proportional_survival(200, np.array([u]), 5, np.array([prior]), 0.5)
    assert np.exp(value[0]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("prior", "beta"), [(None, 8 / 22), ((2, 4), 12 / 24)])
def test_proportional_censoring_takes_beta_from_the_share_of_failures(prior, beta):
    fit = o_rings().fit_minimum_distance("proportional", failure_share_prior=prior)
    u, alpha = (pooled(fit).time > 1750).sum(), M * G.cdf(1750)

    def density(s):
        tails = s ** (M - alpha - 1 + (beta + 1) * u) * (1 - s) ** (alpha - 1)
        return tails * (1 - s ** (beta + 1)) ** (30 - u)

    s = np.linspace(0, 1, 2001)[1:-1]
    assert_allclose(fit.life().reliability(1750), np.average(s, weights=density(s)))


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_goodness_of_fit_decides_as_kolmogorov_smirnov_when_the_law_is_known(alternative):
    time, null = G.rvs(24, random_state=1), stats.lognorm(0.2, scale=np.exp(7.45))
    volts = np.repeat([1, 2], 12)
    fit = by_volts(time / volts, volts, law=Power(exponent=-1)).fit_minimum_distance(random_seed=1)
    table = fit.goodness_of_fit(BASE | {"mu": 7.45}, alternative, replicates=300)
    ks = stats.kstest(time, null.cdf, alternative=alternative)
    gap = 0 if alternative == "greater" else 2 * stats.norm.cdf(0.125) - 1
    statistic = (24 * ks.statistic + M * gap) / (24 + M)
    assert_allclose(table["statistic"], statistic, rtol=1e-5)
    own, variant, bootstrap = table["p_value"]
    distribution = (stats.kstwo if alternative == "two-sided" else stats.ksone)(24)
    assert_allclose([own, variant], [ks.pvalue, distribution.sf(statistic)], rtol=1e-4)
    assert bootstrap == pytest.approx(ks.pvalue, abs=0.09)
    assert (table["rejected"] == (table["statistic"] > table["critical"])).all()


def test_only_the_bootstrap_keeps_its_size_when_the_factors_are_estimated():
    volts, rng = np.repeat([2, 3], 10), np.random.default_rng(1)

    def rejected(hypothesis):
        fit = by_volts(G.rvs(20, random_state=rng) / volts**2, volts).fit_minimum_distance()
        return fit.goodness_of_fit(hypothesis, level=0.9, replicates=29, random_seed=rng)[
            "rejected"
        ]

    rates = sum(rejected(BASE) for _ in range(40)) / 40
    assert rates["bootstrap"] < 0.25 < 0.4 < rates["own critical value"]
    assert rejected(BASE | {"mu": 9})["bootstrap"]


def test_a_hundred_thousand_units_a_level_need_little_memory():
    volts = np.repeat([2, 3, 4], 100_000)
    time = G.rvs(len(volts), random_state=1) / volts**2
    tracemalloc.start()
    try:
        fit = by_volts(time, volts, base="lognormal").fit_minimum_distance(random_seed=1)
        b10 = fit.quantile(0.1, 0.999, replicates=50).iloc[0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 300e6
    assert fit.params["exponent"] == pytest.approx(-2, abs=0.005)
    assert 0.99 * G.ppf(0.1) < b10["lower"] < b10["estimate"] < b10["upper"] < 1.01 * G.ppf(0.1)


@pytest.mark.filterwarnings("ignore:Most stress levels")
def test_counts_units_of_time_saving_and_pickling_change_nothing(tmp_path):
    time, volts, count = (
        np.array([400.0, 500, 470, 190, 230]),
        np.array([2, 2, 2, 3, 3]),
        [2, 1, 3, 1, 2],
    )
    options = {"failure_share_prior": (1, 1), "random_seed": 1}
    fit = by_volts(time, volts, base="weibull", count=count).fit_minimum_distance(
        "proportional", **options
    )
    spread_out = by_volts(np.repeat(time, count) * 1e9, np.repeat(volts, count), base="weibull")
    rescaled = spread_out.fit_minimum_distance("proportional", **options)
    assert_allclose(
        rescaled.life().quantile([0.1, 0.9]) / 1e9, fit.life().quantile([0.1, 0.9]), 1e-6
    )
    fit.save(tmp_path / "fit.nc")
    for copy in rb.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit)):
        assert repr(copy) == repr(fit)
        assert_frame_equal(copy.mean_life(replicates=20), fit.mean_life(replicates=20))


def test_predictions_and_forecasts_follow_the_estimate():
    fit, options = o_rings().fit_minimum_distance(random_seed=1), {"method": "process"}
    assert_allclose(fit.predict_interval(0.9, **options), fit.life().quantile([0.05, 0.95]), 0.02)
    forecast = fit.forecast(1750, fleet={"age": [0], "count": [100]}, **options)
    assert_allclose(forecast["expected"], 100 * fit.life().cdf(1750), rtol=0.05)
    factor = fit.acceleration_factor({"temp_f": 275}).iloc[0]
    assert factor["lower"] < factor["estimate"] == pytest.approx(1 / 0.082865, rel=1e-5)
    with pytest.raises(rb.FitError, match="no density or hazard"):
        fit.hazard(1700)


def test_draws_without_a_survivor_at_the_age_are_left_out():
    fit = o_rings(base="lognormal").fit_minimum_distance(random_seed=1)
    for answer in fit.quantile(0.5, age=2500), fit.mean_life(age=2500):
        assert (answer > 2500).all(axis=None)
        assert (answer < 3200).all(axis=None)


@pytest.mark.filterwarnings("ignore:Most stress levels")
def test_a_level_without_failures_takes_the_laws_factor_but_has_no_free_one():
    rows = [900, 900, 400, 500, 190, 230], [1, 1, 2, 2, 3, 3], [0, 0, 1, 1, 1, 1]
    fit = by_volts(*rows).fit_minimum_distance()
    assert fit.params["exponent"] == pytest.approx(np.log(190 * 230 / 200_000) / 2 / np.log(1.5))
    with pytest.raises(rb.FitError, match="volts = 1 has no failures"):
        by_volts(*rows, law=Free()).fit_minimum_distance()


def test_what_minimum_distance_cannot_do_is_refused_or_warned_of():
    with pytest.raises(rb.FitError, match="too few stress levels"):
        by_volts([400, 500], 2).fit_minimum_distance()
    with pytest.raises(rb.FitError, match="late entry"):
        by_volts([400, 200], [2, 3], entry=10).fit_minimum_distance()
    with pytest.raises(rb.FitError, match="within intervals"):
        rb.DirichletALTModel(ovens(True), {"volts": Power()}, {"volts": 1}).fit_minimum_distance()
    with pytest.warns(rb.FitWarning, match="outlast the test at volts = 2"):
        by_volts([400, 450, 450, 200], [2, 2, 2, 3], [1, 0, 0, 1]).fit_minimum_distance()


def test_levels_of_one_unit_warn_and_still_carry_the_doubt_about_the_law():
    volts = np.linspace(2, 4, 12)
    time = np.exp(5 - 2 * np.log(volts) + np.random.default_rng(1).normal(size=12))
    with pytest.warns(rb.FitWarning, match="under five failures"):
        fit = by_volts(time, volts, base="lognormal").fit_minimum_distance(random_seed=1)
    least_squares = stats.linregress(np.log(volts), np.log(time)).stderr
    error = fit.summary(replicates=100, progressbar=False).loc["exponent", "std_error"]
    assert 0.5 * least_squares < error < 1.5 * least_squares
