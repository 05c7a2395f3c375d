"""LifeModel against R's survreg, other packages' published fits, and SciPy."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbayes as rb
from relbayes.graphs.likelihood import Likelihood
from tests.cases.life import every_kind_of_row
from tests.distributions.test_families import SCIPY
from tests.public import public

SURVREG = pd.read_csv(Path(__file__).with_name("life_mle.csv"))


def data_named(name):
    return getattr(rb.datasets, name)() if name in rb.datasets.__all__ else public(name)


@pytest.mark.parametrize(
    "row", list(SURVREG.itertuples()), ids=lambda row: f"{row.data}-{row.family}"
)
def test_estimates_are_survregs(row):
    fit = rb.LifeModel(data_named(row.data), row.family).fit_mle()
    assert fit.params["mu"] == pytest.approx(row.mu, rel=1e-5)
    assert fit.params["sigma"] == pytest.approx(row.sigma, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(row.log_likelihood, abs=1e-4)
    assert fit.summary().loc["mu", "std_error"] == pytest.approx(row.mu_std_error, rel=1e-4)


def test_late_entry_of_the_transformers():
    fit = rb.LifeModel(public("power_transformers_left_truncated")).fit_mle()
    assert fit.params == pytest.approx({"mu": 5.05384, "sigma": 0.67906}, abs=1e-5)
    assert fit.log_likelihood == pytest.approx(-361.0927, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "method", "expected"),
    [
        ("shock_absorber", "wald", [13599.7, 10221.7, 18094.1]),
        ("shock_absorber", "likelihood", [13599.7, 9371.2, 17290.7]),
        ("bearing_cage", "wald", [3903.13, 1488.5, 10234.4]),
        ("bearing_cage", "likelihood", [3903.13, 2094.3, 22144.4]),
    ],
)
def test_b10_and_its_intervals(name, method, expected):
    answer = rb.LifeModel(data_named(name)).fit_mle().quantile(0.1, method=method)
    assert_allclose(answer.iloc[0], expected, atol=0.051)


def by_scipy(data, life):
    exact = data.lower == data.upper
    start = np.where(data.lower > 0, life.sf(data.lower), 1.0)
    chance = np.where(exact, life.pdf(data.lower), start - life.sf(data.upper))
    return data.count @ np.log(chance / np.where(data.entry > 0, life.sf(data.entry), 1.0))


@pytest.mark.parametrize("family", SCIPY)
def test_every_kind_of_row_has_scipys_likelihood(family):
    rows = every_kind_of_row()
    data = rb.LifeData.from_intervals(rows.lower / 40, rows.upper / 40, rows.count, rows.entry / 40)
    params = {"mu": 1.3} if family in ("exponential", "rayleigh") else {"mu": 1.3, "sigma": 0.4}
    value = rb.LifeModel(data, family).log_likelihood(params)
    assert value == pytest.approx(by_scipy(data, SCIPY[family]), rel=1e-10)


def test_a_threshold_is_a_shift_of_the_data():
    data = every_kind_of_row()
    value = rb.LifeModel(data, threshold=11).log_likelihood({"scale": 40, "shape": 1.7})
    assert value == pytest.approx(by_scipy(data, stats.weibull_min(1.7, 11, 40)), rel=1e-10)
    with pytest.raises(rb.DataError, match="threshold 12"):
        rb.LifeModel(data, threshold=12)


def test_criteria_count_units_and_failures_not_rows():
    fit = rb.LifeModel(rb.LifeData([10, 20, 30, 60], [1, 1, 1, 0], [1, 2, 2, 100])).fit_mle()
    deviance = -2 * fit.log_likelihood
    assert fit.aic == pytest.approx(deviance + 4)
    assert fit.aicc == pytest.approx(deviance + 4 + 12 / 102)
    assert fit.bic == pytest.approx(deviance + 2 * np.log(105))
    assert fit.bic_m == pytest.approx(deviance + 2 * np.log(5))


@pytest.mark.parametrize(
    ("family", "data", "expected"),
    [
        ("weibull", rb.LifeData([30], [0]), -900),
        ("weibull", rb.LifeData([31], entry=[30]), -56.873),
        ("normal", rb.LifeData([40], [0]), -804.608),
        ("normal", rb.LifeData.from_intervals([40], [41]), -804.608),
        ("lognormal", rb.LifeData.from_intervals([0], [np.exp(-40)]), -804.608),
        ("lognormal", rb.LifeData.from_intervals([np.exp(-41)], [np.exp(-40)]), -804.608),
        ("weibull", rb.LifeData.from_intervals([30], [31]), -900),
        ("weibull", rb.LifeData.from_intervals([0], [1e-200]), 2 * np.log(1e-200)),
    ],
)
def test_far_tails(family, data, expected):
    model, params = (
        rb.LifeModel(data, family),
        {"mu": 0, "sigma": 0.5 if family == "weibull" else 1},
    )
    assert model.log_likelihood(params) == pytest.approx(expected, abs=5e-4)
    likelihood = Likelihood(model.study.graph, model.study.observations.inputs)
    point, steps = likelihood.coordinates.point(params), 1e-6 * np.eye(2)
    differences = (likelihood(point + steps)[0] - likelihood(point - steps)[0]) / 2e-6
    assert_allclose(likelihood(point[None])[1][0], differences, rtol=1e-6)


def test_heavy_censoring():
    data = rb.LifeData([10, 20, 30, 40, 50, 60], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 100])
    params = rb.LifeModel(data).fit_mle().params
    assert params["scale"] == pytest.approx(718.3, abs=0.05)
    assert params["shape"] == pytest.approx(1.2155, abs=5e-5)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_wide_intervals_reach_the_true_maximum(family):
    data = rb.LifeData.from_intervals([2, 20, 200], [20, 200, 2000])
    life = {
        "weibull": lambda x: stats.weibull_min(np.exp(-x[1]), scale=np.exp(x[0])),
        "lognormal": lambda x: stats.lognorm(np.exp(x[1]), scale=np.exp(x[0])),
    }[family]
    best = optimize.minimize(lambda x: -by_scipy(data, life(x)), [4, 0.5], tol=1e-10)
    fit = rb.LifeModel(data, family).fit_mle()
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-9)
    assert fit.params["mu"] == pytest.approx(best.x[0], abs=1e-5)


@pytest.mark.parametrize("sigma", [1e-4, 1e-2, 6])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_any_spread_in_any_unit(sigma, unit):
    y = np.log(unit) + sigma * np.random.default_rng(0).normal(size=40)
    table = rb.LifeModel(rb.LifeData(np.exp(y)), "lognormal").fit_mle().summary()
    assert_allclose((table["estimate"] - [y.mean(), y.std()]) / sigma, 0, atol=1e-7)
    assert_allclose(table["std_error"], y.std() / np.sqrt([40, 80]), rtol=1e-4)


def test_a_count_of_a_billion_costs_one_row():
    data = rb.LifeData([10, 20, 30, 40, 50, 60], [1, 1, 1, 1, 1, 0], [1, 1, 1, 1, 1, 10**9])
    fit = rb.LifeModel(data, "exponential").fit_mle(random_seed=1)
    assert fit.params["scale"] == pytest.approx((150 + 60e9) / 5)
    assert len(fit.model.simulate(fit.params, random_seed=1)) < 30
    with pytest.warns(rb.FitWarning, match="no finite maximum"):
        answer = fit.mean_life(method="bootstrap").iloc[0]
    assert answer["lower"] < answer["estimate"] < answer["upper"]


NO_MAXIMUM = {
    "no survivor outlasts": rb.LifeData([700, 810, 1200, 1340, 1375], [0, 0, 0, 0, 1]),
    "no failures": rb.LifeData([700, 810, 1200], [0, 0, 0]),
    "every failure is at one time": rb.LifeData([50, 50, 50]),
    "could have come at one time": rb.LifeData.from_intervals([0, 5], [5, np.inf], [3, 9]),
    "had already failed": rb.LifeData.from_intervals([0, 0], [5, 8]),
}


@pytest.mark.parametrize("reason", NO_MAXIMUM)
def test_no_maximum_is_an_error_that_gives_the_reason(reason):
    with pytest.raises(rb.FitError, match=rf"{reason}.*Use fit\(\)"):
        rb.LifeModel(NO_MAXIMUM[reason]).fit_mle()


def test_a_maximum_at_infinite_spread_is_an_error_too():
    fewer_failed_later = rb.LifeData.from_intervals([0, 5, 0, 9], [5, None, 9, None], [6, 4, 3, 7])
    with pytest.raises(rb.FitError, match="no finite maximum"):
        rb.LifeModel(fewer_failed_later).fit_mle()


@pytest.mark.parametrize("reason", list(NO_MAXIMUM)[:2])
def test_the_prior_answers_where_the_data_cannot_and_says_so(reason):
    with pytest.warns(rb.FitWarning, match="prior dominates") as caught:
        fit = rb.LifeModel(NO_MAXIMUM[reason]).fit(random_seed=1, progressbar=False)
    assert len(caught) == 1

    # The posterior on a grid, from the prior's formula and SciPy's Weibull.
    data, (sigma_prior, mu_prior) = NO_MAXIMUM[reason], fit.study.priors
    z, log_sigma = np.meshgrid(np.linspace(-20, 6, 700), np.linspace(-13, 8, 500))
    sigma = np.exp(log_sigma)
    mu = mu_prior.reference - z * sigma ** (1 - mu_prior.failed) * mu_prior.typical**mu_prior.failed
    density = stats.norm.logpdf(log_sigma, *sigma_prior.prior.parameters.values())
    density += mu_prior.a * z
    density -= (mu_prior.a + mu_prior.b) * np.logaddexp(0, z)
    with np.errstate(over="ignore"):
        for time, failed in zip(data.time, data.failed, strict=True):
            w = (np.log(time) - mu) / sigma
            density += stats.gumbel_l.logpdf(w) - log_sigma if failed else stats.gumbel_l.logsf(w)
    weights, median = np.exp(density - density.max()), mu + sigma * np.log(np.log(2))
    answer = fit.quantile(0.5, 0.8).iloc[0]
    below = [weights[median < np.log(x)].sum() / weights.sum() for x in answer]
    assert_allclose(below, [0.5, 0.1, 0.9], atol=0.04)


def test_tied_failures_have_a_posterior_once_the_shape_has_a_prior():
    priors = {"sigma": rb.Prior("LogNormal", mu=-1, sigma=0.2)}
    with pytest.warns(rb.FitWarning, match="prior dominates"):
        fit = rb.LifeModel(rb.LifeData([50, 50, 50]), priors=priors).fit(random_seed=1)
    assert fit.params["scale"] == pytest.approx(52, rel=0.1)


def test_a_left_censored_row_starts_at_its_entry():
    late = rb.LifeData.from_intervals([0, 10, 25], [20, 10, np.inf], entry=[15, 0, 0])
    life = stats.weibull_min(2, scale=18)
    expected = np.log((1 - life.sf(20) / life.sf(15)) * life.pdf(10) * life.sf(25))
    assert rb.LifeModel(late).log_likelihood({"scale": 18, "shape": 2}) == pytest.approx(expected)


@pytest.mark.parametrize("family", ["weibull", "normal"])
def test_a_survivor_at_zero_is_harmless(family):
    fits = [
        rb.LifeModel(rb.LifeData([5, 8, 9, 12, *extra], [1, 1, 1, 0, *extra]), family).fit_mle()
        for extra in ([], [0])
    ]
    assert fits[0].params == fits[1].params
    assert fits[0].model.censoring == fits[1].model.censoring


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"mu": 1}, "no value for sigma"),
        ({"mu": 1, "sigma": -1}, "sigma must be positive"),
        ({"mu": 1, "sigma": 1, "eta": 2}, "no parameter 'eta'"),
        ({"mu": 1, "sigma": 1, "shape": 2}, "shape implies"),
        ({"mu": [1, 2], "sigma": 1}, "one number"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        rb.LifeModel(rb.datasets.shock_absorber()).log_likelihood(params)


def test_an_unknown_family_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"'weibull'.*'gompertz'.*; got 'pareto'"):
        rb.LifeModel(rb.datasets.shock_absorber(), "pareto")


def test_printing_echoes_the_data_the_design_and_the_priors():
    model = rb.LifeModel(
        rb.datasets.shock_absorber(), priors={"shape": rb.Prior("Gamma", alpha=9, beta=3)}
    )
    for text in repr(model), model._repr_html_():
        assert "38 units: 11 failed, 27 censored; censoring: random" in text
        assert "shape ~ Gamma(alpha=9, beta=3)" in text
        assert "mu ~ such that expit((log 20329.9 − mu) /" in text
    assert "11 failed, 27 censored" in repr(model.fit_mle())


def test_a_family_on_the_whole_line_keeps_late_entry_before_a_threshold():
    data = rb.LifeData([6, 7, 9, 12], entry=[4] * 4)
    value = rb.LifeModel(data, "normal", threshold=5).log_likelihood({"mu": 0, "sigma": 3})
    assert value == pytest.approx(by_scipy(data, stats.norm(5, 3)))


def test_copies_keep_their_class():
    fit = rb.LifeModel(rb.datasets.shock_absorber()).fit_mle()
    assert copy.deepcopy(fit).quantile(0.1).equals(fit.quantile(0.1))
    for model in copy.copy(fit.model), copy.deepcopy(fit.model), fit.model.copy():
        assert model is not fit.model
        assert model.fit_mle().params == fit.params


def test_where_few_fail_in_time_the_default_prior_is_nearly_jeffreys():
    """For a Poisson count r that gives the rate a Gamma(r + ½) posterior; flat gives Gamma(r)."""
    data = rb.LifeData([20, 50, 90, 100], [1, 1, 1, 0], [1, 1, 1, 20_000])
    fit = rb.LifeModel(data, "exponential").fit(draws=5000, random_seed=1, progressbar=False)
    expected = stats.gamma(3.5, scale=1 / (data.time @ data.count)).ppf([0.5, 0.05, 0.95])
    assert_allclose(fit.hazard(10, 0.9).iloc[0], expected, rtol=0.05)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_draws_from_that_prior_follow_its_density(family):
    data = rb.LifeData([20, 50, 90, 100], [1, 1, 1, 0], [1, 1, 1, 30])
    with pytest.warns(rb.FitWarning, match="default priors"):
        exact, drawn = (
            rb.LifeModel(data, family).evidence(x, random_seed=1) for x in ("quadrature", "prior")
        )
    assert drawn.log == pytest.approx(exact.log, abs=4 * drawn.error)
    assert drawn.error < 0.05
