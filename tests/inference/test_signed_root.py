"""Calibrated confidence limits, against exact ones; and limits at the edges of a quantity."""

import contextlib
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbayes as rb
from tests.cases import all_cases

pytestmark = pytest.mark.filterwarnings("ignore:With only:relbayes.FitWarning")

FIVE = rb.LifeData([31.0, 58, 74, 102, 160])
CALIBRATED = {"level": 0.9, "method": "calibrated", "replicates": 20_000, "random_seed": 1}
LIMITS = ["lower", "upper"]


def test_a_lognormal_sample_has_the_exact_tolerance_limits():
    y, fit = np.log(FIVE.time), rb.LifeModel(FIVE, "lognormal").fit_mle()
    factor = stats.nct.ppf([0.05, 0.95], 4, stats.norm.ppf(0.1) * np.sqrt(5)) / np.sqrt(5)
    exact = y.mean() + factor * y.std(ddof=1)
    assert_allclose(np.log(fit.quantile(0.1, **CALIBRATED)[LIMITS].iloc[0]), exact, atol=0.04)
    assert np.log(fit.quantile(0.1, 0.9, method="likelihood")["lower"].item()) > exact[0] + 0.3

    # The limit on the share failed is the same statement, read the other way.
    assert fit.cdf(np.exp(exact[0]), **CALIBRATED)["upper"].item() == pytest.approx(0.1, abs=0.01)

    table = fit.summary(**CALIBRATED)[LIMITS]
    assert_allclose(table.loc["mu"], stats.t.interval(0.9, 4, y.mean(), stats.sem(y)), atol=0.02)
    assert_allclose(
        table.loc["sigma"], y.std() * np.sqrt(5 / stats.chi2.ppf([0.95, 0.05], 4)), 0.03
    )


def test_a_test_stopped_at_a_failure_has_the_chi_square_limits():
    data = rb.LifeData([12, 40, 55, 55], [1, 1, 1, 0], [1, 1, 1, 7])
    answer = (
        rb.LifeModel(data, "exponential")
        .fit_mle()
        .mean_life(**{**CALIBRATED, "replicates": 200_000})[LIMITS]
    )
    assert_allclose(answer.iloc[0], 2 * 492 / stats.chi2.ppf([0.95, 0.05], 6), rtol=0.02)


def test_a_weibull_sample_has_the_limits_of_its_pivot():
    def estimate(y):
        def score(shape):
            return 1 / shape + y.mean() - np.average(y, weights=np.exp(shape * (y - y.max())))

        shape = optimize.brentq(score, 1e-3, 1e4)
        return y.max() + np.log(np.exp(shape * (y - y.max())).mean()) / shape, 1 / shape

    z, samples = np.log(-np.log(0.9)), -np.random.default_rng(1).gumbel(size=(8000, 5))
    pivots = [(z - mu) / sigma for mu, sigma in map(estimate, samples)]
    mu, sigma = estimate(np.log(FIVE.time))
    answer = rb.LifeModel(FIVE).fit_mle().quantile(0.1, **CALIBRATED)[LIMITS].iloc[0]
    assert_allclose(np.log(answer), mu + sigma * np.quantile(pivots, [0.05, 0.95]), atol=0.1)


def test_a_curve_agrees_with_its_points_in_any_order():
    fit, options = rb.LifeModel(FIVE).fit_mle(), {**CALIBRATED, "replicates": 2000}
    t = np.random.default_rng(1).permutation(np.linspace(20, 130, 12))
    curve = fit.cdf(t, **options)
    for point in np.sort(t)[[0, 3]]:  # one that is calibrated, and one between two that are
        assert_allclose(curve.loc[point], fit.cdf(point, **options).iloc[0], atol=0.005)


@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
@pytest.mark.parametrize("name", [name for name, case in all_cases().items() if case.sampled])
@pytest.mark.slow
def test_every_model_has_calibrated_limits_near_its_bootstraps(name):
    case = all_cases()[name]
    fit, options = case.model().fit_mle(random_seed=1), {"at": case.at, "replicates": 59}
    answers = [
        fit.quantile(0.3, 0.8, method=x, **options).iloc[0] for x in ("calibrated", "bootstrap")
    ]
    assert answers[0]["lower"] < answers[0]["estimate"] < answers[0]["upper"]
    widths = [np.log(x["upper"] / x["lower"]) for x in answers]
    assert 0.6 < widths[0] / widths[1] < 2


def test_wald_warns_once_a_fit_with_few_failures_and_never_with_many():
    fit = rb.LifeModel(rb.datasets.shock_absorber()).fit_mle()
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert "too narrow with 11 failures" in repr(fit)
        fit.quantile(0.1, method="likelihood")
        rb.LifeModel(rb.datasets.air_conditioning()).fit_mle().quantile(0.1)
        assert not caught
        fit.quantile(0.1), fit.cdf(1e4), fit.summary()
    (warning,) = caught
    assert str(warning.message).startswith("With only 11 failures")
    assert 'method="calibrated"' in str(warning.message)


@pytest.mark.parametrize("method", ["wald", "likelihood", "calibrated"])
def test_the_mean_has_no_upper_limit_where_sigma_may_exceed_one(method):
    fit = rb.LifeModel(rb.datasets.air_conditioning(), "loglogistic").fit_mle(random_seed=1)
    options = {"method": method, "replicates": 199}
    assert fit.summary(**options).loc["sigma", "upper"] > 1 > fit.params["sigma"]
    assert fit.mean_life(**options)["upper"].item() == np.inf
    assert fit.mean_life(0.5, **options)["upper"].item() < np.inf


def test_the_mean_warns_where_the_interval_allows_units_that_never_fail():
    slopes, time = np.array([0.6, 0.8, 1.0, 1.2, 1.45]), np.arange(1.0, 7)
    value = slopes[:, None] * time + 0.05 * np.random.default_rng(1).normal(size=(5, 6)).cumsum(1)
    data = rb.DegradationData(np.repeat(range(5), 6), np.tile(time, 5), value.ravel())
    fit = rb.WienerModel(data, 20, "zero", noise=False).fit_mle()
    assert fit.life().reliability(np.inf) < 1e-3
    with pytest.warns(rb.FitWarning, match=r"\(up to .*the mean life is infinite"):
        fit.mean_life()


@pytest.mark.parametrize(("shape", "expected"), [(1.04, 0), (1, 0.5), (0.96, np.inf)])
def test_the_hazard_and_density_at_zero_are_their_limits(shape, expected):
    life = rb.LifeModel(FIVE, threshold=3).life({"scale": 2, "shape": shape})
    assert [life.hazard(3).item(), life.pdf(3).item()] == pytest.approx([expected] * 2, 1e-9, 0)


@pytest.mark.parametrize("method", ["wald", "likelihood", "calibrated", "bootstrap"])
def test_the_hazard_at_zero_is_zero_and_unbounded_only_if_the_shape_may_be_under_one(method):
    ranks = (np.arange(30) + 0.5) / 30
    for shape, upper in (1.04, np.inf), (3, 0):
        fit = rb.LifeModel(rb.LifeData(stats.weibull_min.ppf(ranks, shape))).fit_mle(random_seed=1)
        assert fit.hazard(0, method=method, replicates=99).iloc[0].tolist() == [0, 0, upper]


def test_a_likelihood_limit_that_runs_to_zero_is_zero():
    lower = []
    for seed in range(8):
        life = 100 * np.sqrt(1 + np.random.default_rng(seed).exponential(size=200))
        with contextlib.suppress(rb.FitError):
            fit = rb.LifeModel(rb.LifeData(life, entry=100).censor(105)).fit_mle()
            lower.append(fit.quantile(0.1, method="likelihood")["lower"].item())
    assert 0 in lower
    assert not any(0 < x < 1e-100 for x in lower)
