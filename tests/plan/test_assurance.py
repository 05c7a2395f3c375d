import numpy as np
import pymc as pm
import pytest
from scipy import integrate, signal, stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of as sampled
from relbayes.plan import assurance, demonstration

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning", "error::RuntimeWarning")


def beta(a, b):
    return rb.Prior("Beta", alpha=a, beta=b)


def three(plan):
    return [plan.assurance, plan.consumer_risk, plan.producer_risk]


def assert_within_error(plan, exact):
    errors = np.array([*plan.errors.values()])
    assert (np.abs(np.subtract(three(plan), exact)) < 4 * errors).all()
    assert (errors < 0.01).all()


def by_weights(weight, passes, met):
    chance = (weight * passes).sum()
    return [
        chance,
        (weight * passes * ~met).sum() / chance,
        (weight * (1 - passes) * met).sum() / (1 - chance),
    ]


KNOWN = beta(28, 2)
WEIBULL = {
    "B10": rb.Prior("LogNormal", mu=np.log(2), sigma=0.3),
    "shape": rb.Prior("LogNormal", mu=np.log(2), sigma=0.2),
}
# Midpoints of equal slices of a standard normal.
SLICES = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)


@pytest.mark.parametrize(
    ("asked", "units", "expected"),
    [
        ({"units": 22}, 22, [0.31843, 0.03092, 0.72266]),
        ({"units": 38, "failures": 1}, 38, [0.39833, 0.01990, 0.68264]),
        ({"consumer_risk": 0.05}, 17, [0.39227, 0.04800, 0.70375]),
        ({"consumer_risk": 0.05, "failures": 2}, 36, [0.60717, 0.04699, 0.56638]),
    ],
)
def test_a_beta_prior_has_closed_forms(asked, units, expected):
    plan = assurance(KNOWN, reliability=0.9, **asked)
    assert (plan.units, np.round(three(plan), 5).tolist()) == (units, expected)
    assert round(plan.prior_probability, 5) == 0.80113
    assert set(plan.errors.values()) == {0}


def test_the_least_units_for_each_number_of_failures():
    table = assurance(pm.Beta.dist(28, 2), reliability=0.9, consumer_risk=0.05).alternatives()
    assert table["units"][[0, 2]].tolist() == [17, 36]
    classical = [demonstration(reliability=0.9, confidence=0.95, failures=c) for c in range(4)]
    assert table["classical_units"].tolist() == [plan.units for plan in classical]


@pytest.mark.parametrize(
    ("a", "b", "units"), [(1, 1, 21), (0.5, 0.5, 13), (28, 2, 9), (45, 1.5, 0)]
)
def test_units_for_a_posterior_probability_are_printed_beside_the_classical(a, b, units):
    plan = assurance(beta(a, b), reliability=0.9, consumer_risk=0.1)
    assert (plan.units, plan.classical_units) == (units, 22)
    assert "a classical plan needs 22 units for 90% confidence" in repr(plan)
    assert ("the prior alone meets the requirement" in repr(plan)) == (units == 0)


def test_assurance_is_not_the_chance_of_passing_at_the_prior_mean():
    at_mean = demonstration(reliability=0.9, units=22).pass_probability(28 / 30)
    assert round(at_mean, 5) == 0.21918
    assert assurance(KNOWN, reliability=0.9, units=22).assurance > at_mean + 0.09


def test_priors_for_b10_and_the_weibull_shape():
    test = {"reliability": 0.9, "mission_time": 1, "units": 6, "missions": 2}
    plan = assurance(WEIBULL, **test, random_seed=1)
    z, w = np.polynomial.hermite_e.hermegauss(20)
    b10, shape = 2 * np.exp(0.3 * SLICES)[:, None], 2 * np.exp(0.2 * z)
    exact = by_weights(w / w.sum() / len(b10), 0.9 ** (6 * (2 / b10) ** shape), b10 >= 1)
    assert np.round(exact[:2], 5).tolist() == [0.51465, 0.00118]
    assert_within_error(plan, exact)
    assert "Monte Carlo error" in repr(plan)
    # The classical plan takes the median shape, which is 2.
    solved = assurance(WEIBULL, **test | {"units": None}, consumer_risk=0.1, random_seed=1)
    assert (solved.units, solved.classical_units) == (0, 6)


def test_a_seed_repeats_the_answer():
    prior = rb.Prior("Uniform", lower=0.8, upper=1)
    plans = [
        assurance(prior, reliability=0.9, units=9, draws=2000, random_seed=s) for s in (1, 1, 2)
    ]
    assert three(plans[0]) == three(plans[1]) != three(plans[2])


def test_a_prior_for_the_reliability_over_a_longer_test():
    plan = assurance(
        KNOWN, reliability=0.9, units=9, failures=1, missions=2, shape=1.5, random_seed=1
    )
    r = stats.beta.ppf(stats.norm.cdf(SLICES), 28, 2)
    passes = stats.binom.cdf(1, 9, 1 - r ** (2**1.5))
    assert_within_error(plan, by_weights(1 / len(r), passes, r >= 0.9))


def test_an_elicited_prior_alone_and_as_a_models_own():
    ranges = rb.elicit(quantiles={"B10": (300, 900)}, shape=(1, 3), kind="uniform")
    test = {"reliability": 0.9, "mission_time": 450, "units": 12, "missions": 1.3, "random_seed": 1}
    b10 = 300 * 3 ** ((np.arange(3000)[:, None] + 0.5) / 3000)
    shape = 1 + 2 * (np.arange(100) + 0.5) / 100
    exact = by_weights(1 / 300_000, 0.9 ** (12 * (585 / b10) ** shape), b10 >= 450)
    assert_within_error(assurance(ranges, **test), exact)
    model = rb.LifeModel(rb.datasets.shock_absorber(), priors=ranges)
    assert_within_error(assurance(model, **test), exact)


def test_a_test_under_stress_for_a_requirement_in_use():
    prior = {"scale": rb.Prior("LogNormal", mu=np.log(1200), sigma=0.5), "exponent": -2}
    model = {"family": "exponential", "stress": {"volts": rb.laws.Power()}, "use": {"volts": 5}}
    test = {"mission_time": 100, "missions": 0.5, "at": {"volts": 10}, "consumer_risk": 0.1}
    plan = assurance(prior, reliability=0.9, **test, **model, random_seed=1)
    scale = 1200 * np.exp(0.5 * SLICES)

    def exact(n):
        return by_weights(1 / len(scale), np.exp(-n * 200 / scale), np.exp(-100 / scale) >= 0.9)

    assert exact(plan.units)[1] <= 0.1 < exact(plan.units - 1)[1]
    assert_within_error(plan, exact(plan.units))
    assert plan.classical_units == np.ceil(np.log(0.1) / np.log(0.9) / 2)


def test_a_posteriors_error_allows_for_correlated_draws(posterior_of):
    model, rng = rb.LifeModel(rb.LifeData([100, 200]), "exponential"), np.random.default_rng(1)
    found, errors = [], []
    for _ in range(60):
        z = signal.lfilter([0.6], [1, -0.8], rng.normal(size=4100))[100:]
        rate = stats.gamma.ppf(stats.norm.cdf(z), 5, scale=1 / 6000)
        post = posterior_of(model, mu=-np.log(rate))
        plan = assurance(post, reliability=0.9, mission_time=100, units=10)
        found.append(plan.assurance)
        errors.append(plan.errors["assurance"])
    assert np.mean(found) == pytest.approx((6 / 7) ** 5, abs=4 * np.std(found) / np.sqrt(60))
    # Draws taken as independent would give a third of this.
    assert np.mean(errors) == pytest.approx(np.std(found), rel=0.3)


def test_each_party_has_its_own_prior():
    plan = assurance(KNOWN, consumer_prior=beta(1, 1), reliability=0.9, consumer_risk=0.1)
    assert (plan.units, plan.consumer_risk) == (21, pytest.approx(0.9**22))
    assert plan.assurance == pytest.approx(stats.betabinom.pmf(21, 21, 28, 2))
    wrongly, _ = integrate.quad(lambda r: (1 - r**21) * stats.beta.pdf(r, 28, 2), 0.9, 1)
    assert plan.producer_risk == pytest.approx(wrongly / (1 - plan.assurance))


def test_a_risk_that_rests_on_few_draws_is_warned_of():
    prior = rb.Prior("Uniform", lower=0.5, upper=1)
    with pytest.warns(rb.FitWarning, match="Raise draws="):
        assurance(prior, reliability=0.99, units=300, draws=1000, random_seed=1)


def test_a_risk_of_zero_from_draws_is_explained():
    plan = assurance(WEIBULL, reliability=0.9, mission_time=0.1, units=5, draws=1000, random_seed=1)
    assert "all 1,000 draws meet it" in repr(plan)


def test_default_priors_and_point_estimates_are_refused():
    data, test = rb.datasets.shock_absorber(), {"reliability": 0.9, "mission_time": 9e3, "units": 9}
    with pytest.raises(ValueError, match="only default priors for mu, sigma"):
        assurance(rb.LifeModel(data), **test)
    with pytest.raises(ValueError, match="only default priors for mu\\."):
        assurance(rb.LifeModel(data, priors={"shape": WEIBULL["shape"]}), **test)
    with pytest.raises(ValueError, match="single estimate"):
        assurance(rb.LifeModel(data).fit_mle(), **test)


@pytest.mark.parametrize(
    ("prior", "keywords", "message"),
    [
        (KNOWN, {}, "either units=, to judge a test, or consumer_risk="),
        (KNOWN, {"units": 2, "failures": 2}, "failures must be fewer than units"),
        (KNOWN, {"units": 5, "missions": 2}, "needs the Weibull shape"),
        (KNOWN, {"units": 5, "at": {"temp_c": 80}}, "knows no conditions"),
        (KNOWN, {"units": 5, "threshold": 80}, "no use for threshold="),
        (beta(-1, 2), {"units": 5}, "is not valid"),
        (WEIBULL["B10"], {"units": 5}, "allows values outside 0 to 1"),
        (0.95, {"units": 5}, "Give a dict"),
        (WEIBULL, {"units": 5}, "needs mission_time="),
        (WEIBULL, {"units": 5, "mission_time": 1, "shape": 2}, "no use for shape="),
        ({"B10": WEIBULL["B10"]}, {"units": 5, "mission_time": 1}, "uses no default prior"),
        ({"B10": 2, "shape": 2}, {"units": 5, "mission_time": 1}, "these values have none"),
        (WEIBULL, {"consumer_risk": 0.1, "mission_time": 50}, "next to none of the prior meets"),
        (
            {"B50": 4, "shape": rb.Prior("Uniform", lower=1, upper=3)},
            {"consumer_risk": 0.01, "mission_time": 1, "missions": 8},
            "consumer_risk=0.01 with 0 failures allowed: a test of this length cannot tell",
        ),
    ],
)
def test_errors_name_their_cause(prior, keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        assurance(prior, reliability=0.9, draws=1000, random_seed=1, **keywords)


def test_the_plot_is_of_the_chance_of_passing_against_units():
    curve, mark, *_ = assurance(KNOWN, reliability=0.9, consumer_risk=0.05).plot().lines
    units = curve.get_xdata()
    assert curve.get_ydata() == pytest.approx(28 * 29 / ((28 + units) * (29 + units)))
    assert mark.get_xdata() == [17]


def test_a_plan_from_part_of_a_fit_is_of_that_part_or_is_refused():
    modes = rb.families.Competing({"seal": "weibull", "bearing": "weibull"}, masked=["unknown"])
    fit = sampled(rb.LifeModel(rb.datasets.gearboxes_simulated(), modes), 1, False)
    cured = fit.without("seal")
    plan = assurance(cured, reliability=0.9, mission_time=4000, units=10)
    assert plan.assurance == pytest.approx((cured.life().reliability(4000) ** 10).mean().item())
    for source, words in (cured, "one part of a fit"), (fit, "competing modes cannot be planned"):
        with pytest.raises(ValueError, match=words):
            rb.plan.precision(source, units=50, duration=8000)


def test_assurance_refuses_units_that_are_not_independent_lives():
    lots = rb.LifeModel(rb.datasets.belts_simulated(), formula="(1 | lot)")
    for model, words in (
        (lots, "of one lot"),
        (rb.PowerLawModel(rb.datasets.compressors_simulated()), "fails again"),
    ):
        with pytest.raises(ValueError, match=words):
            assurance(model, reliability=0.9, mission_time=300, units=20)
