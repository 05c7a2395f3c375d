"""The likelihood, its maximum, the priors and the posterior of a power-law process."""

import functools
import warnings

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from relbayes.inference.bootstrap import refit
from relbayes.inference.density import Density
from tests.cases.repairable import second_hand
from tests.models.repairable.logs import log_likelihood, simulated

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

COMPRESSORS = rb.datasets.compressors_simulated()
TRUTH = {"shape": 1.6, "scale": 6000.0, "frailty_sd": 0.6}


def one_system(ages, end):
    return rb.RecurrentData("rig", [*ages, end], [1] * len(ages) + [0])


@pytest.mark.parametrize("frailty_sd", [0.0, 0.004, 0.05, 0.7, 2.0])
def test_the_likelihood_is_the_poisson_processes_over_the_frailty(frailty_sd):
    data, params = second_hand(), {"shape": 0.8, "scale": 9.0}
    expected = log_likelihood(data, **params, frailty_sd=frailty_sd)
    found = rb.PowerLawModel(data, "gamma").log_likelihood({**params, "frailty_sd": frailty_sd})
    assert found == pytest.approx(expected, abs=1e-7)
    if not frailty_sd:
        assert rb.PowerLawModel(data).log_likelihood(params) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("frailty_sd", [1e-200, 1e-6, 1e-4])
def test_near_no_frailty_the_slope_is_that_of_the_score_for_overdispersion(frailty_sd):
    """∂ℓ/∂v = Σ ((n − m)² − n)/2 at v = 0, and the coordinate is √v."""
    likelihood = rb.PowerLawModel(COMPRESSORS, "gamma").study.likelihood()
    point = likelihood.coordinates.point({**TRUTH, "frailty_sd": frailty_sd})
    n, m = COMPRESSORS.spells.total(), (COMPRESSORS.spells.end / 6000) ** 1.6
    slope = likelihood(point[None])[1][0, 2]
    assert slope / frailty_sd == pytest.approx(((n - m) ** 2 - n).sum(), rel=1e-6)


@pytest.mark.parametrize(
    ("ages", "end"),
    [
        ([37.0], 100),
        ([3, 3, 80], 100),
        ([12, 40, 41, 100], 100),
        ([99.0, 99.5, 99.9], 100),
        (1e-3 * np.linspace(0.01, 1, 500) ** 5, 1e-3),
    ],
    ids=["one event", "a tie", "stopped at a failure", "steep", "improving"],
)
def test_one_system_has_the_closed_form_of_crow_amsaa(ages, end):
    shape = len(ages) / np.log(end / np.array(ages)).sum()
    fit = rb.PowerLawModel(one_system(ages, end)).fit_mle()
    assert fit.params == pytest.approx(
        {"shape": shape, "scale": end / len(ages) ** (1 / shape)}, rel=1e-6
    )
    assert fit.bic == pytest.approx(-2 * fit.log_likelihood + 2 * np.log(len(ages)))


def test_calibrated_limits_of_one_systems_shape_are_near_the_exact_ones():
    """Given n events, 2n shape/estimate is chi-squared with 2n degrees of freedom."""
    data = simulated([100], 0.7, 2.5)
    fit, n = rb.PowerLawModel(data).fit_mle(random_seed=1), data.n_events
    exact = fit.params["shape"] * stats.chi2(2 * n).ppf([0.05, 0.95]) / (2 * n)
    found = fit.summary(0.9, method="calibrated").loc["shape", ["lower", "upper"]]
    assert_allclose(found, exact, rtol=0.04)


def test_every_refit_of_a_few_events_in_a_large_fleet_reaches_the_closed_form():
    """There the scale is tied to the shape, and the search runs along a curved ridge."""
    data = rb.RecurrentData(
        [*range(500), 0, 1, 2, 3], [1.0] * 500 + [0.3, 0.6, 0.8, 0.9], [0] * 500 + [1] * 4
    )
    fit = rb.PowerLawModel(data).fit_mle()
    study = fit.study
    drawn = study.design.replicate(study.population, fit.estimate, 300, np.random.default_rng(1))
    params, found = refit(fit.maximum, study.records.inputs_of(drawn), 300)
    n, log_ages = drawn.events.sum(axis=1), drawn.log_ages.sum(axis=1)
    assert_array_equal(found, n > 0)
    assert_allclose(params["shape"][found], -n[found] / log_ages[found], rtol=2e-3)


def test_late_entry_and_frailty_reach_scipys_maximum():
    data = simulated(np.linspace(50, 90, 6), 1.4, 12, 0.7, entry=[0, 0, 20, 30, 40, 60], seed=3)
    model = rb.PowerLawModel(data, "gamma")

    def cost(x):
        return -model.log_likelihood(dict(zip(TRUTH, np.exp(x), strict=True)))

    best = optimize.minimize(cost, np.log([1.4, 12, 0.7]))
    assert_allclose(list(model.fit_mle().params.values()), np.exp(best.x), rtol=1e-3)


def test_a_constant_rate_is_events_over_exposure():
    data = second_hand()
    fit = rb.PowerLawModel(data, fixed={"shape": 1}).fit_mle()
    assert_allclose(fit.rate([1, 500])["estimate"], data.n_events / (90 + 40 + 90 + 15 + 25))


def test_systems_that_are_alike_put_the_frailty_on_its_boundary():
    data = rb.RecurrentData(np.repeat(range(12), 3), np.tile([30, 70, 100], 12), [1, 1, 0] * 12)
    with pytest.warns(rb.FitWarning, match="on the boundary"):
        fit = rb.PowerLawModel(data, "gamma").fit_mle(random_seed=1)
    plain = rb.PowerLawModel(data).fit_mle()
    assert fit.params == pytest.approx({**plain.params, "frailty_sd": 0}, abs=1e-4)
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-8)
    assert fit.frailty_test(50)[:2] == (0, 1)
    with pytest.warns(rb.FitWarning, match="limits have no width"):
        assert_allclose(fit.frailties()[["estimate", "lower", "upper"]], 1, atol=1e-3)
    assert fit.summary(method="likelihood").loc["frailty_sd", "upper"] > 0.1


@pytest.mark.parametrize("fixed", [None, {"shape": 1}])
def test_one_system_says_nothing_of_frailty(fixed):
    data = one_system([10, 30, 35, 80], 100)
    model = rb.PowerLawModel(data, "gamma", fixed=fixed)
    with pytest.raises(rb.FitError, match="one system says nothing of frailty_sd"):
        model.fit_mle()
    assert "one system says nothing" in posterior_of(model, 1, False).doubts()
    with pytest.raises(rb.FitError, match="only one"):
        rb.PowerLawModel(data).fit_mle().frailty_test()
    assert rb.PowerLawModel(data, "gamma", fixed={"frailty_sd": 0.5}).fit_mle().params


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (rb.RecurrentData([1, 2], [50, 80], 0), "no events"),
        (rb.RecurrentData([1, 2, 2], [50, 80, 80], [0, 2, 0]), "at the very end"),
        (rb.RecurrentData(1, [51, 52, 53, 100], [1, 1, 1, 0], entry=50), "keeps rising"),
    ],
    ids=["no events", "all at the end", "falling faster than any power"],
)
def test_data_with_no_maximum(data, reason):
    with pytest.raises(rb.FitError, match=reason):
        rb.PowerLawModel(data).fit_mle()


def test_an_event_at_the_end_of_a_shorter_watch_has_a_maximum():
    fit = rb.PowerLawModel(rb.RecurrentData([1, 1, 2], [50, 50, 80], [1, 0, 0])).fit_mle()
    assert fit.log_likelihood == pytest.approx(log_likelihood(fit.model.data, **fit.params))


def test_replicates_keep_each_watch_and_draw_the_count_afresh():
    model, params = rb.PowerLawModel(second_hand(), "gamma"), {**TRUTH, "scale": 20.0}
    entry, end = model.data.spells[:2]
    table = model.simulate(params, random_seed=1)
    assert_array_equal(table.spells[:2], [entry, end])
    study, rng = model.study, np.random.default_rng(1)
    events = study.design.replicate(study.population, study.checked(params), 20_000, rng).events
    mean = (end / 20) ** 1.6 - (entry / 20) ** 1.6
    assert_allclose(events.mean(axis=0), mean, rtol=0.03)
    assert_allclose(events.var(axis=0), mean + 0.36 * mean**2, rtol=0.06)
    many = model.simulate({"shape": 1.6, "scale": 1.0, "frailty_sd": 0}, random_seed=1).select(2)
    share = (many.spells.age**1.6 - 30**1.6) / (120**1.6 - 30**1.6)
    assert stats.kstest(share, "uniform").pvalue > 0.01


def test_a_replicate_too_large_to_hold_is_refused():
    with pytest.raises(rb.FitError, match="over 10,000,000 events"):
        rb.PowerLawModel(COMPRESSORS).simulate({"shape": 8, "scale": 100})


def test_the_default_priors():
    draws = rb.PowerLawModel(COMPRESSORS, "gamma").study.draw_prior(4000, np.random.default_rng(1))
    count = (np.median(COMPRESSORS.spells.end) / draws["scale"]) ** draws["shape"]
    for values, prior in (
        (draws["shape"], stats.lognorm(0.75)),
        (count, stats.lognorm(1.5, scale=COMPRESSORS.n_events / 30)),
        (draws["frailty_sd"], stats.halfnorm()),
    ):
        assert stats.kstest(values, prior.cdf).pvalue > 0.01


def test_the_sampler_moves_in_a_count_that_is_not_tied_to_the_shape():
    model = rb.PowerLawModel(one_system(100 * np.linspace(0.02, 1, 40) ** 2, 101))
    for root, tied in (
        (model.fit_mle().maximum.root, 1),
        (Density(model.study).approximation.root, 0),
    ):
        (a, b), (_, c) = root @ root.T
        assert abs(b) / np.sqrt(a * c) == pytest.approx(tied, abs=0.1)


def test_the_posterior_of_one_system_is_that_of_quadrature():
    """In the shape and the count by the end of the watch, prior and likelihood both factorise."""
    ages = np.array([4.0, 9, 30, 33, 61, 90])
    post = rb.PowerLawModel(one_system(ages, 100)).fit(random_seed=1, progressbar=False)
    x, ends = np.geomspace(0.02, 100, 20_001), [0.5, 0.05, 0.95]

    def quantiles(log_density):
        return np.interp(ends, special.softmax(log_density + np.log(x)).cumsum(), x)

    shape = stats.lognorm(0.75).logpdf(x) + 6 * np.log(x) + x * np.log(ages / 100).sum()
    count = stats.lognorm(1.5, scale=6).logpdf(x) + 6 * np.log(x) - x
    found = post.summary(0.9).loc["shape", ["estimate", "lower", "upper"]]
    assert_allclose(found, quantiles(shape), rtol=0.06)
    assert_allclose(post.mean_count(100, 0.9).iloc[0], quantiles(count), rtol=0.06)


def test_a_prior_that_decides_the_rate_is_warned_of():
    priors = {"shape": pm.LogNormal.dist(0, 0.01), "scale": rb.Prior("LogNormal", mu=3, sigma=0.01)}
    post = posterior_of(rb.PowerLawModel(one_system([10, 35, 80], 100), priors=priors), 1, False)
    assert post.params == pytest.approx({"shape": 1, "scale": np.exp(3)}, rel=0.01)
    assert "at age 100" in post.doubts() or "by age 100" in post.doubts()


@functools.cache
def rivals():
    return {
        "frailty": rb.PowerLawModel(COMPRESSORS, "gamma"),
        "alike": rb.PowerLawModel(COMPRESSORS),
        "constant": rb.PowerLawModel(COMPRESSORS, fixed={"shape": 1}),
    }


@pytest.mark.parametrize("by", ["loo", "aic", "evidence"])
def test_comparison_finds_the_model_that_made_the_data(by):
    with warnings.catch_warnings(action="ignore"):  # that the evidence depends on the priors
        ranking = rb.compare(rivals(), by, random_seed=1)
    assert list(ranking.index) == list(rivals())


def test_checks_notice_frailty_a_trend_and_a_bathtub():
    def flagged(model):
        return rb.check(model.fit_mle(), 300, random_seed=1).flagged

    assert flagged(rivals()["frailty"]) == []
    assert "dispersion of counts" in flagged(rivals()["alike"])
    assert "mean place in the watch" in flagged(rivals()["constant"])
    ages = [*simulated([100], 0.4, 0.01).spells.age, *simulated([100], 6, 55).spells.age]
    assert "spread of places in the watch" in flagged(rb.PowerLawModel(one_system(ages, 100)))


def test_a_check_notices_repairs_that_make_a_system_new():
    ages = np.random.default_rng(1).weibull(4, 60).cumsum()
    fit = rb.PowerLawModel(one_system(ages, ages[-1] + 0.5)).fit_mle()
    assert rb.check(fit, 300, random_seed=1).flagged == ["share of short gaps"]


def test_a_log_without_its_unrepaired_systems_is_warned_of():
    data = simulated(np.full(80, 100), 1.2, 110)
    rb.PowerLawModel(data).fit_mle()
    with pytest.warns(rb.FitWarning, match="leaves out systems that were never repaired"):
        rb.PowerLawModel(data.select(data.system[data.events > 0])).fit_mle()


def test_ties_are_warned_of_only_beyond_what_rounding_explains():
    data = simulated(np.full(20, 24), 1.5, 3)
    monthly = rb.RecurrentData(data.system, np.ceil(data.time), data.events)
    assert (monthly.events > 1).sum() > 100
    rb.PowerLawModel(monthly).fit_mle()
    with pytest.warns(rb.FitWarning, match="several parts are replaced at one visit"):
        rb.PowerLawModel(rb.RecurrentData(data.system, data.time, 2 * data.events)).fit_mle()


def test_bad_arguments():
    with pytest.raises(ValueError, match='None or "gamma"'):
        rb.PowerLawModel(COMPRESSORS, "lognormal")
    with pytest.raises(rb.DataError, match="Expected a RecurrentData"):
        rb.PowerLawModel(rb.datasets.shock_absorber())
    with pytest.raises(ValueError, match="elicited prior is for"):
        rb.PowerLawModel(COMPRESSORS, priors=rb.elicit(mean=(10, 20), sd=(2, 5)))
