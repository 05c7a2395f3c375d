"""Large-sample answers, against published values and calculations that use none of the graphs."""

from contextlib import nullcontext

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, optimize, stats

import relbayes as rb
from relbayes.plan import precision

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning", "error::RuntimeWarning")

LIFE = {"B12": 500, "B20": 1000}
HOT = {0.001: 183, "sigma": 0.6, "activation_energy": 0.726}
OVEN = {"family": "weibull", "stress": {"temp_c": rb.laws.Arrhenius("C")}, "use": {"temp_c": 50}}
Z = stats.norm.ppf(0.975)


class Weak(rb.Family):
    parameters = {"scale": "time", "weak": "share"}

    def log_survival(self, t, scale, weak):
        return pt.log1p(weak * pt.expm1(-t / scale))


def slopes(function, point):
    """By central differences, with the parameters on the last axis."""
    moves = 1e-5 * np.diag(np.abs(point))
    return np.stack(
        [(function(point + h) - function(point - h)) / (2 * h.sum()) for h in moves], -1
    )


def standard_error(information, log_target, point):
    gradient = slopes(log_target, point)
    return np.sqrt(gradient @ np.linalg.solve(information, gradient))


def stopped_at(stop, cdf, pdf, point, first=0):
    """One unit's information, from SciPy's quadrature."""

    def failing(t):
        score = slopes(lambda x: np.log(pdf(t, x)), point)
        return np.outer(score, score) * pdf(t, point)

    score = slopes(lambda x: np.log1p(-cdf(stop, x)), point)
    surviving = np.outer(score, score) * (1 - cdf(stop, point))
    return integrate.quad_vec(failing, first, stop, epsrel=1e-6)[0] + surviving


@pytest.mark.parametrize(
    ("family", "standard", "factors"),
    [
        ("weibull", stats.gumbel_l, [31.0710, 10.0068, 7.2823, 6.9896, 5.3441, 1.3787]),
        ("lognormal", stats.norm, [5.4322, 2.9151, 2.0624, 2.0048, 1.8212, 1]),
    ],
)
def test_variance_factors_of_one_sample(family, standard, factors):
    found = []
    for p, failing in (0.02, 0.2), (0.1, 0.1), (0.1, 0.2), (0.1, 0.5), (0.1, 1), (0.5, 1):
        design = {"units": 1000, "duration": np.exp(3 + 0.8 * standard.ppf(failing))}
        plan = precision({"mu": 3, "sigma": 0.8}, family=family, target=p, **design)
        found.append(round(1000 * plan.standard_error**2 / 0.8**2, 4))
    assert found == factors


def test_a_life_test_from_two_quantiles():
    plan = precision(LIFE, units=50, duration=1000)
    assert (round(plan.params["mu"], 5), round(plan.params["sigma"], 5)) == (8.77403, 1.24423)
    assert round(plan.value, 3) == 393.094
    assert (round(plan.standard_error, 6), round(plan.factor, 4)) == (0.474844, 2.5362)
    assert plan.levels["expected_failures"].tolist() == pytest.approx([10])
    assert plan.three_level is None
    narrower = precision(LIFE, units=50, duration=1000, level=0.8)
    assert narrower.factor == pytest.approx(np.exp(stats.norm.ppf(0.9) * 0.474844))


def test_units_or_duration_are_solved_for():
    assert [precision(LIFE, factor=1.5, duration=t).units for t in (1000, 500)] == [264, 310]
    assert "about half the time" in repr(precision(LIFE, factor=1.5, duration=1000))
    goal = precision(LIFE, units=300, duration=700).factor
    assert precision(LIFE, units=300, factor=goal).duration == pytest.approx(700, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_time_changes_nothing(unit):
    plan = precision({"B10": 393.094 * unit, "shape": 1 / 1.24423}, units=50, duration=1000 * unit)
    assert plan.standard_error == pytest.approx(0.474844, rel=1e-5)


@pytest.mark.parametrize(
    ("levels", "units", "failures", "error", "factor"),
    [
        ([95, 120], [212, 88], [38.90, 79.10], 0.380066, 2.1063),
        ([78, 98, 120], [155, 60, 85], [4.88, 14.47, 76.41], 0.438131, 2.3601),
        ([80, 100, 120], 300, [3.93, 28.67, 89.89], 0.417353, 2.2660),
    ],
)
def test_accelerated_tests(levels, units, failures, error, factor):
    with pytest.warns(rb.FitWarning, match="lowest stress") if failures[0] < 5 else nullcontext():
        plan = precision(HOT, levels={"temp_c": levels}, units=units, duration=183, **OVEN)
    assert (round(plan.params["mu"], 5), round(plan.value, 2)) == (9.35384, 2991.77)
    assert plan.levels["expected_failures"].round(2).tolist() == failures
    assert (round(plan.standard_error, 6), round(plan.factor, 4)) == (error, factor)


def test_the_best_two_levels_and_three_beside_them():
    plan = precision(HOT, highest=120, units=1000, duration=183, **OVEN)
    assert plan.levels["temp_c"].round(2).tolist() == [94.65, 120]
    assert plan.levels["units"].tolist() == [706, 294]
    assert round(plan.standard_error * np.sqrt(1000 / 300), 5) == 0.38000
    assert "cannot check the law" in repr(plan)

    def three_levels(low, share):
        middle = stats.hmean([low + 273.15, 393.15]) - 273.15
        design = {"levels": [low, middle, 120], "shares": [share, 0.2, 0.8 - share]}
        return precision(HOT, units=1000, duration=183, **design, **OVEN)

    offered = plan.three_level
    low, share = offered.levels["temp_c"][0], offered.levels["units"][0] / 1000
    assert offered.levels.to_numpy() == pytest.approx(three_levels(low, share).levels.to_numpy())
    nearby = [(low + 1, share), (low - 1, share), (low, share + 0.02), (low, share - 0.02)]
    assert plan.factor < offered.factor < min(three_levels(*x).factor for x in nearby)
    assert len(plan.plot().get_legend().get_texts()) == 2


def test_the_best_levels_are_found_with_the_units():
    plan = precision(HOT, highest={"temp_c": 120}, factor=2, duration=183, **OVEN)
    assert plan.units == np.ceil(300 * (Z * 0.38 / np.log(2)) ** 2)
    assert plan.three_level.units > plan.units
    assert 1.99 < plan.three_level.factor <= 2


@pytest.mark.parametrize(
    ("values", "design", "message"),
    [
        (LIFE, {"units": 45, "duration": 1000}, "it expects only 9 failures"),
        (HOT, {"units": 300, "duration": 183, "levels": [120, 80, 100], **OVEN}, "only 3.93 fail"),
    ],
)
def test_few_failures_are_warned_of_once(values, design, message):
    with pytest.warns(rb.FitWarning, match=message) as caught:
        assert "see simulate()" in repr(precision(values, **design))
    assert len(caught) == 1


def test_a_known_parameter_and_a_stop_at_a_number_of_failures():
    plan = precision({"B10": 50}, fixed={"shape": 2}, units=40, failures=16)
    assert plan.standard_error == pytest.approx(0.5 / np.sqrt(16))
    design = {"units": [60, 30], "failures": [10, 25], "levels": [2, 4], "target": "exponent"}
    model = {"family": "exponential", "stress": {"v": rb.laws.Power()}, "use": {"v": 1}}
    plan = precision({"scale": 100, "exponent": -3}, **design, **model)
    assert plan.standard_error == pytest.approx(np.sqrt(1 / 10 + 1 / 25) / np.log(2) / 3)


def test_other_targets():
    complete = {"units": 100, "duration": np.inf}
    shape = precision({"scale": 5, "shape": 3}, target="shape", **complete)
    assert shape.standard_error == pytest.approx(np.sqrt(6 / 100) / np.pi)
    mean = precision({"mu": 1, "sigma": 0.7}, family="lognormal", target="mean_life", **complete)
    assert mean.standard_error == pytest.approx(np.sqrt((0.7**2 + 0.7**4 / 2) / 100))
    design = {"levels": [90, 120], "units": [40, 60], "duration": np.inf, "at": {"temp_c": 90}}
    median = precision(HOT, target="B50", **design, **OVEN | {"family": "lognormal"})
    assert median.standard_error == pytest.approx(0.6 / np.sqrt(40))


def test_inspections_against_the_multinomial():
    point, visits = np.array([800.0, 2.0]), [200, 500, 1000]

    def cells(x):
        return np.diff(stats.weibull_min.cdf([0, *visits, np.inf], x[1], scale=x[0]))

    information = 80 * (slopes(cells, point).T / cells(point)) @ slopes(cells, point)
    exact = standard_error(
        information, lambda x: np.log(x[0] * (-np.log(0.9)) ** (1 / x[1])), point
    )
    plan = precision({"scale": 800, "shape": 2}, units=80, inspections=visits)
    assert plan.standard_error == pytest.approx(exact)


def test_with_few_inspections_a_longer_test_can_be_worse():
    def factor(duration):
        return precision(
            {"scale": 1, "shape": 2}, units=200, inspections=2, duration=duration
        ).factor

    best = optimize.minimize_scalar(factor, bounds=(0.3, 2), options={"xatol": 1e-3})
    design = {"units": 200, "inspections": 2}
    plan = precision({"scale": 1, "shape": 2}, factor=best.fun + 1e-4, **design)
    assert 0.9 * best.x < plan.duration < best.x
    with pytest.raises(ValueError, match=f"The best factor is {best.fun:.4g}"):
        precision({"scale": 1, "shape": 2}, factor=best.fun - 1e-3, **design)


def test_a_family_on_the_whole_line():
    point = np.array([100.0, 50.0])
    own = (lambda t, x: stats.norm.cdf(t, *x)), (lambda t, x: stats.norm.pdf(t, *x))
    information = 90 * stopped_at(120, *own, point, first=-400)
    exact = standard_error(information, lambda x: np.log(stats.norm.ppf(0.1, *x)), point)
    plan = precision({"B50": 100, "sigma": 50}, family="normal", units=90, duration=120)
    assert plan.standard_error == pytest.approx(exact, rel=1e-5)


def test_a_threshold_only_delays_the_test():
    plan = precision({"B12": 2500, "B20": 3000}, threshold=2000, units=50, duration=3000)
    assert plan.standard_error == pytest.approx(0.474844 * 393.094 / 2393.094, rel=1e-5)


def test_a_family_of_ones_own_in_which_most_units_never_fail():
    point = np.array([100.0, 0.3])
    own = (lambda t, x: -x[1] * np.expm1(-t / x[0])), (lambda t, x: x[1] * np.exp(-t / x[0]) / x[0])
    information = 400 * stopped_at(250, *own, point)
    exact = standard_error(information, lambda x: np.log(-x[0] * np.log1p(-0.1 / x[1])), point)
    values, design = {"B10": 100 * np.log(1.5), "weak": 0.3}, {"family": Weak, "units": 400}
    plan = precision(values, duration=250, **design)
    assert (plan.params["scale"], plan.standard_error) == pytest.approx((100, exact), rel=1e-5)
    for stop in {"duration": np.inf}, {"failures": 50}:
        with pytest.raises(ValueError, match=r"\(Weak\) never fail"):
            precision(values, **stop, **design)
    with pytest.raises(ValueError, match="B50 is inf"):
        precision(values, target="B50", duration=250, **design)


class TwoHumps(rb.Family):
    parameters = {"early": "time", "late": "time", "weak": "share"}

    def log_survival(self, t, early, late, weak):
        return pt.log(weak * pt.exp(-((t / early) ** 6)) + (1 - weak) * pt.exp(-((t / late) ** 6)))


def test_the_quadrature_resolves_a_life_with_two_humps():
    def mixed(curve):
        return lambda t, x: x[2] * curve(t, 6, scale=x[0]) + (1 - x[2]) * curve(t, 6, scale=x[1])

    point, weibull = np.array([100, 300, 0.3]), stats.weibull_min
    information = 200 * stopped_at(330, mixed(weibull.cdf), mixed(weibull.pdf), point, first=1)
    values = dict(zip(TwoHumps.parameters, point, strict=True))
    plan = precision(values, family=TwoHumps, target="early", units=200, duration=330)
    exact = standard_error(information, lambda x: np.log(x[0]), point)
    assert plan.standard_error == pytest.approx(exact, rel=1e-4)


def test_a_fit_brings_its_values_and_its_model():
    fit = rb.LifeModel(rb.datasets.shock_absorber(), "lognormal").fit_mle()
    plan = precision(fit, target="B50", units=64, duration=np.inf)
    assert plan.standard_error == pytest.approx(fit.params["sigma"] / 8)
    assert plan.model(rb.LifeData([1, 2])).study.title == "LifeModel (lognormal)"
    with pytest.raises(ValueError, match="Leave family= out"):
        precision(fit, family="weibull", units=64, duration=np.inf)


def test_fits_that_cannot_stand_for_the_planned_test_are_refused():
    times = np.outer([1, 0.5, 0.2], np.linspace(50, 150, 8)).ravel()
    data = rb.LifeData(times, covariates={"load": np.repeat([1, 2, 3], 8)})
    test = {"units": 100, "duration": 100}
    free = rb.ALTModel(data, {"load": rb.laws.Free()}, {"load": 1}).fit_mle()
    assert precision(free, levels=[3, 2, 1], **test).value == free.life().quantile(0.1)
    with pytest.raises(ValueError, match="levels must be the ones that the fit was made at"):
        precision(free, levels=[1, 2, 4], **test)
    smooth = rb.DirichletALTModel(data, {"load": rb.laws.Power()}, {"load": 1})
    with pytest.raises(ValueError, match="does not estimate the parameters"):
        precision(smooth.fit_minimum_distance(), levels=[1, 3], **test)


def test_an_engineers_ranges_plan_the_test_and_then_analyse_it():
    ranges = rb.elicit(quantiles={"B10": (200, 800)}, shape=(1, 3), kind="uniform")
    plan = precision(ranges, units=60, duration=1000)
    middle = precision({"B10": 400, "shape": 2}, units=60, duration=1000)
    assert (plan.value, plan.factor) == pytest.approx((400, middle.factor))
    data = rb.LifeData([100, 200])
    assert repr(plan.model(data)) == repr(rb.LifeModel(data, priors=ranges))
    prior = {"B10": rb.Prior("LogNormal", mu=np.log(400), sigma=0.3), "shape": 2}
    with pytest.raises(ValueError, match="A model takes no prior for B10"):
        precision(prior, units=60, duration=1000).model(data)


def test_wiener_paths_against_the_multivariate_normal():
    times, point = np.array([0, 250, 500, 1000.0]), np.array([100, -0.01, 0.002, 0.5])

    def mean(x):
        return x[0] + x[1] * times

    def covariance(x):
        return x[2] ** 2 * np.outer(times, times) + x[3] ** 2 * np.eye(4)

    inverse, by_mean = np.linalg.inv(covariance(point)), slopes(mean, point)
    by_spread = np.einsum("ij,jkp->ikp", inverse, slopes(covariance, point))
    information = by_mean.T @ inverse @ by_mean + np.einsum("ijp,jiq", by_spread, by_spread) / 2

    def log_b10(x):
        return np.log((70 - x[0]) / (x[1] + x[2] * stats.norm.ppf(0.1)))

    values = dict(zip(["intercept", "slope", "slope_sd", "sigma_noise"], point, strict=True))
    model = {"model": rb.WienerModel, "threshold": 70, "intercept": "fixed", "brownian": False}
    plan = precision(values, units=25, readings=times, **model)
    assert plan.value == pytest.approx(np.exp(log_b10(point)))
    # The information is a mean over simulated paths, which leaves a Monte Carlo error.
    exact = standard_error(25 * information, log_b10, point)
    assert plan.standard_error == pytest.approx(exact, rel=0.015)


def test_the_duration_of_an_inverse_gaussian_test():
    # The mean rise in time t has the variance drift³ t / precision.
    model = {"model": rb.InverseGaussianModel, "threshold": 100, "target": "drift"}
    plan = precision({"drift": 2, "precision": 5}, units=10, readings=2, factor=1.1, **model)
    assert plan.duration == pytest.approx(2 / 5 / 10 * (Z / np.log(1.1)) ** 2, rel=0.03)


def test_paths_that_fall_from_a_baseline_are_planned_as_those_that_rise():
    rising = rb.datasets.laser_simulated()
    falling = rb.DegradationData(rising.unit, rising.time, 50 - rising.value)
    fits = rb.InverseGaussianModel(rising, 20), rb.InverseGaussianModel(falling, 30)
    up, down = (precision(x.fit_mle(), units=20, readings=[0, 500, 1000]) for x in fits)
    assert (down.value, down.factor) == pytest.approx((up.value, up.factor), rel=1e-5)


TEST = {"units": 50, "duration": 1000}
PATHS = {"model": rb.InverseGaussianModel, "threshold": 10, "units": 9}
WEAR = {"drift": 1, "precision": 1}
HOT_TEST = {"units": 300, "duration": 183, **OVEN}


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        (LIFE, {"units": 31, "factor": 1.5}, "factor=1.5 cannot be reached with units=31.* 194 "),
        (LIFE, {"duration": 1000, "factor": 1 + 1e-9}, "would take over"),
        (LIFE, {**TEST, "factor": 0.9}, "factor must be above 1"),
        (LIFE, {"factor": 2}, "Give units= and duration="),
        (LIFE, {"units": 50}, "Give duration="),
        (LIFE, {**TEST, "failures": 5}, "Leave duration= out"),
        (LIFE, {"units": 5, "failures": 6}, "5 units cannot reach failure 6"),
        (LIFE, {"factor": 2, "failures": 6}, "needs units="),
        (LIFE, {"units": 50, "duration": -1}, "duration must be above 0"),
        (LIFE, {"units": 50, "inspections": [1000]}, "cannot determine all of mu, sigma"),
        (LIFE, {**TEST, "levels": [80, 100]}, "LifeModel has no stress="),
        (LIFE, {**TEST, "readings": 4}, "Leave readings= out"),
        (LIFE, {**TEST, "target": "MTBF"}, "target must be a B-life"),
        (LIFE, {**TEST, "target": 10}, "between 0 and 1"),
        (LIFE, {**TEST, "unit": 4}, "Neither the plan nor its LifeModel takes unit="),
        (LIFE, {**TEST, "priors": {}}, "Leave priors= out"),
        (LIFE, {**TEST, "threshold": "estimate"}, "Give the threshold as a number"),
        (LIFE, {**TEST, "model": rb.ShelfLifeModel}, "ShelfLifeModel cannot be planned"),
        (LIFE, {**TEST, "model": "wiener"}, "model must be a class"),
        ({"B10": 2000, "shape": 2}, {**TEST, "threshold": 1500}, "next to no unit fails"),
        ({"B10": 400}, TEST, "no value or prior for mu, sigma"),
        ({**LIFE, "shape": 2}, TEST, "more planning values than"),
        ({"B10": 400, 0.1: 400}, TEST, "given twice"),
        ({"B10": 400, "B50": 300}, TEST, "A later B-life must be longer"),
        ({"B10": (300, 500), "shape": 2}, TEST, "rb.elicit"),
        ({"eta": 400, "beta": 2}, TEST, "no parameter 'eta'. It takes mu, sigma, scale, shape"),
        ({"B10": 400, "shape": 2}, {**TEST, "fixed": {"shape": 3}}, "implies"),
        (HOT, HOT_TEST, "either levels=.* or highest="),
        (HOT, {**HOT_TEST, "levels": [100]}, "too few levels"),
        (HOT, {**HOT_TEST, "levels": [100, 100]}, "one level twice"),
        (HOT, {**HOT_TEST, "levels": {"volts": [1, 2]}}, "levels must give each stress"),
        (HOT, {**HOT_TEST, "levels": [90, 99], "units": [1, 2, 3]}, "one for each of 2 level"),
        (HOT, {**HOT_TEST, "highest": 40}, "highest=40 is no shorter than in use"),
        (HOT, {**HOT_TEST, "highest": 120, "units": [9, 9]}, "give no list"),
        (HOT, {**HOT_TEST, "highest": 120, "fixed": {"activation_energy": 0.726}}, "is known"),
        (WEAR, PATHS, "needs readings="),
        (WEAR, {"model": rb.WienerModel, "units": 9, "readings": [1]}, "needs threshold="),
        (WEAR, {**PATHS, "readings": [1, 2], "power": "estimate"}, "give reference_time="),
    ],
)
def test_errors_name_their_cause(values, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        precision(values, **keywords)


def test_the_plot_is_of_precision_against_units():
    curve, mark, goal = precision(LIFE, duration=1000, factor=1.5).plot().lines
    expected = np.exp(Z * 0.474844 * np.sqrt(50 / curve.get_xdata()))
    assert curve.get_ydata() == pytest.approx(expected, rel=1e-5)
    assert (mark.get_xdata(), goal.get_ydata()[0]) == ([264], 1.5)
