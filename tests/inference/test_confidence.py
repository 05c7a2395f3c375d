"""Confidence intervals, against closed forms and SciPy's optimisers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbayes as rb
from relbayes.graphs.batched import Inputs
from relbayes.inference.bootstrap import refit

TIMES = np.array([3.0, 9, 14, 22, 31, 47, 58, 90])
N, MEAN = len(TIMES), TIMES.mean()


@pytest.fixture(scope="module")
def exponential():
    return rb.LifeModel(rb.LifeData(TIMES), "exponential").fit_mle(random_seed=1)


@pytest.fixture(scope="module")
def shock():
    return rb.LifeModel(rb.datasets.shock_absorber()).fit_mle(random_seed=1)


def limits(answer):
    return answer[["lower", "upper"]].to_numpy()[0]


def test_wald_and_likelihood_limits_of_an_exponential_mean(exponential):
    z = stats.norm.ppf(0.95)
    assert_allclose(limits(exponential.mean_life(0.9)), MEAN * np.exp([-z / N**0.5, z / N**0.5]))

    def excess(mean):
        return 2 * N * (np.log(mean / MEAN) + MEAN / mean - 1) - z**2

    expected = [optimize.brentq(excess, 1, MEAN), optimize.brentq(excess, MEAN, 1e3)]
    assert_allclose(limits(exponential.mean_life(0.9, method="likelihood")), expected, rtol=1e-6)
    hazard = exponential.hazard(5, 0.9, method="likelihood")
    assert_allclose(1 / limits(hazard), expected[::-1], rtol=1e-6)


def test_the_bootstrap_of_an_exponential_mean_is_a_bias_corrected_gamma(exponential):
    refits = stats.gamma(N, scale=MEAN / N)
    levels = stats.norm.cdf(2 * stats.norm.ppf(refits.cdf(MEAN)) + stats.norm.ppf([0.05, 0.95]))
    answer = exponential.mean_life(0.9, method="bootstrap", replicates=40_000)
    assert_allclose(refits.cdf(limits(answer)), levels, atol=0.006)


def test_the_weighted_bootstrap_has_the_variance_of_a_dirichlet_mean(exponential):
    error = exponential.summary(method="weighted-bootstrap", replicates=40_000)["std_error"]
    assert error["scale"] == pytest.approx(TIMES.std() / np.sqrt(N + 1), rel=0.02)


@pytest.mark.parametrize("method", ["wald", "likelihood", "bootstrap", "weighted-bootstrap"])
def test_the_questions_agree_with_one_another(shock, method):
    cdf, reliability = (ask([0, 15000], method=method) for ask in (shock.cdf, shock.reliability))
    assert_allclose(
        cdf[["estimate", "lower", "upper"]],
        1 - reliability[["estimate", "upper", "lower"]],
        atol=1e-9,
    )
    assert_allclose(cdf.loc[0], 0)
    one_sided = shock.reliability(15000, 0.975, side="lower", method=method)
    assert_allclose(limits(one_sided), [reliability["lower"].iloc[1], 1])
    table = shock.summary(method=method)
    assert_allclose(
        1 / table.loc["sigma", ["upper", "lower"]],
        table.loc["shape", ["lower", "upper"]],
        rtol=1e-3,
    )
    assert (table["lower"] < table["estimate"]).all()
    assert (table["estimate"] < table["upper"]).all()


def test_likelihood_limits_for_a_quantile_and_for_the_cdf_are_one_curve(shock):
    lower, upper = limits(shock.quantile(0.1, method="likelihood"))
    band = shock.cdf([lower, upper], method="likelihood")
    assert_allclose([band["upper"].iloc[0], band["lower"].iloc[1]], 0.1, rtol=1e-5)


def test_a_likelihood_limit_that_does_not_exist_is_infinite():
    """Two inspections that barely differ allow an infinite spread, and so an infinite median."""
    data = rb.LifeData.from_intervals([0, 5, 0, 9], [5, None, 9, None], [2, 18, 3, 17])
    answer = rb.LifeModel(data).fit_mle().quantile(0.5, method="likelihood")
    assert 9 < limits(answer)[0] < limits(answer)[1] == np.inf


def test_batched_refits_equal_fits_made_one_at_a_time(shock):
    model = shock.model
    tables = [model.simulate(shock.params, random_seed=i) for i in range(20)]
    for i, table in enumerate(tables):
        rng = np.random.default_rng(i)
        inputs = model.study.replicates(shock.estimate, 1, rng)
        tripled = Inputs(
            inputs.common, {k: np.repeat(x, 3, axis=0) for k, x in inputs.stacked.items()}
        )
        params, found = refit(shock.maximum, tripled, 3)
        censored = stats.CensoredData.right_censored(
            np.repeat(table.time, table.count), np.repeat(~table.failed, table.count)
        )
        shape, _, scale = stats.weibull_min.fit(censored, 3, floc=0, scale=27000)
        assert found.all()
        assert_allclose(np.exp(params["mu"]), scale, rtol=1e-4)
        assert_allclose(1 / params["sigma"], shape, rtol=1e-4)


def test_replicates_without_a_maximum_are_counted_and_reported():
    fit = rb.LifeModel(rb.LifeData([20, 45, 60], [1, 1, 0], [1, 1, 48])).fit_mle(random_seed=1)
    with pytest.warns(rb.FitWarning, match=r"of 4,000 replicates .* no finite maximum"):
        calibration = fit.calibrate(replicates=4000)
    no_failures = float(fit.life().reliability(60)) ** 50
    assert calibration.failed / 4000 == pytest.approx(no_failures, abs=0.02)
    assert f"{calibration.failed} without a finite maximum" in repr(calibration)
    assert fit._refits(True, fit._run()).failed == 0


@pytest.mark.parametrize("count", [[1, 2, 17], [8, 1, 1]])
@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
def test_an_inspection_repeat_with_an_empty_cell_is_not_taken_for_a_maximum(count):
    data = rb.LifeData.from_intervals([0, 10, 20], [10, 20, None], count)
    fit = rb.LifeModel(data).fit_mle(random_seed=1)
    shares, n = np.array(count) / sum(count), sum(count)
    some_cell_empty = ((1 - shares) ** n).sum() - (shares**n).sum()
    assert fit.calibrate(replicates=4000).failed / 4000 == pytest.approx(some_cell_empty, abs=0.025)


def test_an_infinite_mean_can_have_a_finite_lower_limit():
    times = np.array([1, 3, 8, 20, 50, 150, 400, 12])
    fit = rb.LifeModel(rb.LifeData(times), "loglogistic").fit_mle()
    mu, sigma = np.meshgrid(np.linspace(1, 4, 600), np.linspace(0.6, 0.999, 600))
    deviance = 2 * (
        fit.log_likelihood
        - stats.fisk.logpdf(times[:, None, None], 1 / sigma, scale=np.exp(mu)).sum(axis=0)
    )
    means = np.exp(mu) / np.sinc(sigma)
    least = means[deviance < stats.chi2.ppf(0.95, 1)].min()
    assert_allclose(fit.mean_life(method="likelihood").iloc[0], [np.inf, least, np.inf], rtol=0.003)
    assert_allclose(fit.mean_life(method="wald").iloc[0], [np.inf, 0, np.inf])


def test_a_limit_that_runs_off_along_a_ridge_is_infinite():
    data = rb.LifeData.from_intervals([57, 0, 0, 142, 0], [None, 170, 127, None, 125])
    answer = rb.LifeModel(data, "logistic").fit_mle().quantile(0.1, method="likelihood")
    assert limits(answer)[0] == -np.inf


@pytest.mark.parametrize("family", ["normal", "weibull"])
def test_a_bootstrap_of_inspections_follows_the_unit_and_takes_any_count(family):
    def answer(unit, copies=1):
        edges = unit * np.array([0, 100, 200, 300, 400, np.inf])
        data = rb.LifeData.from_intervals(
            edges[:-1], edges[1:], copies * np.array([2, 8, 14, 9, 4])
        )
        fit = rb.LifeModel(data, family).fit_mle(random_seed=1)
        return limits(fit.quantile(0.5, method="bootstrap")) / unit, limits(fit.quantile(0.5))

    assert_allclose(answer(1e9)[0], answer(1)[0], rtol=1e-4)
    bootstrap, wald = answer(1, 10**7)
    assert np.ptp(bootstrap) == pytest.approx(np.ptp(wald), rel=0.1)
