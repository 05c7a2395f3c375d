"""Limited failure, mixtures and right truncation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.families import LimitedFailure, Mixture
from relbayes.inference.optimiser import maximise
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")


def circuits(stop=None):
    table = rb.LifeData.read(public("integrated_circuits_lfp"))
    return table if stop is None else table.censor(stop)


def truncated():
    early = circuits().select(circuits().time <= 100)
    return rb.LifeData(early.time, count=early.count, limit=100)


def limited(family="weibull", stop=None):
    model = rb.LifeModel(circuits(stop), LimitedFailure(family))
    if stop is None:
        return model.fit_mle(random_seed=1)
    with pytest.warns(rb.FitWarning, match="interval of p reaches 1"):
        return model.fit_mle(random_seed=1)


@pytest.mark.parametrize(
    ("family", "stop", "heights", "params", "interval", "lives"),
    [
        (
            "weibull",
            None,
            [-293.0329, -303.0316],
            [3.34523, 2.01623, 0.0067445],
            [0.004550, 0.009547],
            [0.30361, 0.70925],
        ),
        (
            "lognormal",
            None,
            [-292.8225, -301.9511],
            [2.36801, 2.48990, 0.0069143],
            None,
            [0.43915, 0.76287],
        ),
        (
            "weibull",
            100,
            [-247.9123, -248.5141],
            [4.03739, 2.11516, 0.0082446],
            [0.004629, 1],
            [0.48554, 0.74871],
        ),
    ],
)
def test_limited_failure_reference_fits(family, stop, heights, params, interval, lives):
    fit = limited(family, stop)
    everyone = rb.LifeModel(circuits(stop), LimitedFailure(family), fixed={"p": 1}).fit_mle()
    assert_allclose([fit.log_likelihood, everyone.log_likelihood], heights, atol=1e-4, rtol=0)
    assert_allclose(list(fit.params.values()), params, rtol=1e-4)
    found = fit.only("weak").life().quantile(0.1), fit.life().quantile(0.001)
    assert_allclose(found, lives, rtol=1e-4)
    if interval:
        assert_allclose(fit.summary().loc["p", ["lower", "upper"]], interval, atol=1e-6)
        assert "likelihood intervals" in repr(fit)


def test_most_circuits_never_fail_and_a_burn_in_leaves_few_weak_ones():
    fit = limited()
    assert (fit.quantile([fit.params["p"], 0.1])["estimate"] == np.inf).all()
    assert (fit.quantile(0.1).to_numpy() == np.inf).all()
    assert (fit.mean_life().to_numpy() == np.inf).all()
    left = fit.burn_in([0, 100])
    assert_allclose(left["estimate"], [0.0067445, 0.0010475], rtol=1e-4)
    assert_allclose(left.loc[0, ["lower", "upper"]], [0.004550, 0.009547], atol=1e-6)
    assert_allclose(fit.cdf(np.inf, age=100), left.loc[[100]], rtol=1e-4)
    weak = fit.memberships()["weak"]
    assert_allclose(weak[:-1], 1)
    assert weak.iloc[-1] == pytest.approx(fit.burn_in(1370)["estimate"].item())


def test_a_limited_failure_is_tested_against_all_units_failing():
    test = limited().likelihood_ratio_test(replicates=99)
    assert test.statistic == pytest.approx(2 * (303.0316 - 293.0329), abs=1e-3)
    assert test.p_value == 0.01
    assert np.isnan(test.chi_square_p_value)


@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
@pytest.mark.parametrize(
    ("stop", "beta", "median", "error"),
    [
        (None, 0.5, 0.0068, 1e-4),
        (None, 1, 0.0070, 1e-4),
        (100, 0.5, 0.022, 2e-3),
        (100, 1, 0.060, 6e-3),
    ],
)
def test_the_posterior_of_p_is_that_of_a_grid(stop, beta, median, error):
    priors = {
        "mu": rb.Prior("Normal", mu=3, sigma=5),
        "sigma": rb.Prior("LogNormal", mu=0.7, sigma=1.5),
        "p": rb.Prior("Beta", alpha=beta, beta=beta),
    }
    model = rb.LifeModel(circuits(stop), LimitedFailure(), priors=priors)
    fit = model.fit(draws=6000, random_seed=1, progressbar=False)
    assert fit.params["p"] == pytest.approx(median, abs=error)


def test_the_default_posterior_warns_only_if_failures_have_not_levelled_off():
    fit = rb.LifeModel(circuits(), LimitedFailure()).fit(random_seed=1, progressbar=False)
    assert fit.params["p"] == pytest.approx(0.0068, abs=2e-4)
    assert fit.only("weak").quantile(0.1)["lower"].item() < 0.30361
    assert fit.forecast(np.inf)["upper"].item() < 10
    with pytest.warns(rb.FitWarning, match="not levelled off"):
        rb.LifeModel(circuits(100), LimitedFailure()).fit(random_seed=1, progressbar=False)


@pytest.mark.parametrize(
    ("family", "log_likelihood", "params", "b10"),
    [
        ("weibull", -95.1518, [4.03739, 2.11516], 0.48554),
        ("lognormal", -94.4793, [4.44196, 3.44254], 1.03062),
    ],
)
def test_right_truncation_reference_fits(family, log_likelihood, params, b10):
    fit = rb.LifeModel(truncated(), family).fit_mle()
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose([*fit.params.values(), fit.life().quantile(0.1)], [*params, b10], rtol=1e-4)


def test_limits_in_the_early_tail_set_no_upper_bound_on_life():
    model = rb.LifeModel(truncated())
    power_law = rb.LifeModel(truncated(), fixed={"mu": 80}).fit_mle()
    assert power_law.log_likelihood == pytest.approx(-95.7586, abs=1e-4)
    assert model.fit_mle().summary().loc["mu", "upper"] == np.inf
    with pytest.warns(rb.FitWarning, match="no upper bound on the median"):
        model.fit(random_seed=1, progressbar=False)
    rising = rb.LifeData(100 * np.array([0.2, 0.5, 0.8, 0.9, 0.95, 0.97, 0.99]), limit=100)
    with pytest.raises(rb.FitError, match="early tail"):
        rb.LifeModel(rising).fit_mle()
    with pytest.raises(ValueError, match="no survivors"):
        rb.LifeModel(rising, LimitedFailure())


def windows():
    """Made-up rows, of which three are not truncated."""
    lower, upper = [12, 30, 0, 20, 41, 60, 55], [12, 30, 25, 45, 41, np.inf, 55]
    entry, limit = [0, 10, 0, 5, 0, 0, 20], [40, 50, 30, 70, np.inf, np.inf, np.inf]
    return rb.LifeData.from_intervals(lower, upper, 300, entry, limit=limit)


def test_each_truncated_term_is_divided_by_its_own_window():
    life, table = stats.weibull_min(1.5, scale=50), windows()
    terms = np.where(
        table.lower == table.upper,
        life.pdf(table.lower),
        life.sf(table.lower) - life.sf(table.upper),
    )
    expected = 300 * np.log(terms / (life.cdf(table.limit) - life.cdf(table.entry))).sum()
    assert rb.LifeModel(table).log_likelihood({"scale": 50, "shape": 1.5}) == pytest.approx(
        expected
    )


def test_replicates_fail_within_the_same_windows():
    table = rb.LifeData([12, 30, 60], [1, 1, 0], 3000, [0, 10, 0], limit=[40, 50, np.inf])
    drawn = rb.LifeModel(table).simulate({"scale": 50, "shape": 1.5}, random_seed=1)
    life = stats.weibull_min(1.5, scale=50)
    for entry, limit in (0, 40), (10, 50):
        own = drawn.select(drawn.limit == limit)
        assert own.n_failed == own.n_units == 3000
        share = (life.cdf(own.time) - life.cdf(entry)) / (life.cdf(limit) - life.cdf(entry))
        assert stats.kstest(share, "uniform").pvalue > 0.001
    assert drawn.n_units - drawn.n_failed == pytest.approx(3000 * life.sf(60), rel=0.1)


def bars():
    return rb.LifeData.read(public("armature_bars")[["time", "failed"]])


@pytest.mark.parametrize(
    ("family", "log_likelihood", "params", "b10"),
    [
        ("weibull", -274.7710, [0.257395, 4.24363, 1.21445, 5.80012, 0.208108], 29.4232),
        ("lognormal", -277.9288, [0.289667, 3.74709, 1.56586, 5.70219, 0.240062], 22.7255),
    ],
)
def test_mixture_reference_fits(family, log_likelihood, params, b10):
    fit = rb.LifeModel(bars(), Mixture(family)).fit_mle()
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose([*fit.params.values(), fit.life().quantile(0.1)], [*params, b10], rtol=1e-4)


def test_the_false_maximum_exists_and_is_passed_over():
    study = rb.LifeModel(bars(), Mixture()).study
    likelihood, rng = study.likelihood(), np.random.default_rng(1)
    starts = rng.normal([0, 4, -0.5, 5.5, -0.5], [1.5, 1, 0.7, 0.3, 0.7], (60, 5))
    found = maximise(likelihood, starts, np.eye(5), 80)
    assert np.isclose(found.value[found.peaked], -281.4687, atol=1e-4, rtol=0).any()


def test_a_mixture_answers_for_each_population_and_row():
    fit = rb.LifeModel(bars(), Mixture()).fit_mle(random_seed=1)
    w, table = fit.params["w"], bars()
    each = [
        stats.weibull_min(fit.params[f"{x}_shape"], scale=fit.params[f"{x}_scale"])
        for x in ("first", "second")
    ]
    first, second = (np.where(table.failed, x.pdf(table.time), x.sf(table.time)) for x in each)
    assert_allclose(
        fit.memberships()["first"], w * first / (w * first + (1 - w) * second), rtol=1e-9
    )
    assert float(fit.only("second").life().mean()) == pytest.approx(each[1].mean())
    left = w * each[0].sf(50) / (w * each[0].sf(50) + (1 - w) * each[1].sf(50))
    assert fit.burn_in(50)["estimate"].item() == pytest.approx(left)
    test = fit.likelihood_ratio_test("weibull", 39)
    assert test.statistic == pytest.approx(2 * (292.5282 - 274.7710), abs=1e-3)
    assert (test.df, test.p_value) == (3, 1 / 40)


def test_a_spike_is_no_estimate():
    with pytest.raises(rb.FitError, match="at least four failures"):
        rb.LifeModel(rb.LifeData([3, 9, 20]), Mixture()).fit_mle()
    outlier = rb.LifeData([0.01, *stats.norm.ppf(np.linspace(0.1, 0.9, 5), 100, 5)])
    with pytest.raises(rb.FitError, match="shrinks onto a failure or two"):
        rb.LifeModel(outlier, Mixture("lognormal")).fit_mle()


def three_humps():
    """Made up, so that either outer hump can be the one that stands alone."""
    hump = stats.norm.ppf(np.linspace(0.02, 0.98, 40), 0, 0.2)
    return rb.LifeData(np.exp(np.concatenate([hump + 2, hump + 4, 1.02 * hump + 6])))


@pytest.mark.slow
def test_a_rival_mode_is_reported_by_every_estimator():
    model = rb.LifeModel(three_humps(), Mixture("lognormal"))
    with pytest.warns(rb.FitWarning, match=r"rival maximum, only 0\.\d+ lower, at w = 0\.6"):
        model.fit_mle()
    with pytest.warns(rb.FitWarning, match="rival mode, with roughly [34]"):
        model.fit(random_seed=1, progressbar=False)
    with pytest.warns(rb.FitWarning) as caught:
        model.evidence(random_seed=1, draws=2000)
    assert any("rival mode" in str(x.message) for x in caught)


def test_the_default_posterior_of_a_mixture_is_ordered_and_has_no_doubts():
    fit = rb.LifeModel(bars(), Mixture("lognormal")).fit(random_seed=1, progressbar=False)
    assert (fit.draws["first_mu"] < fit.draws["second_mu"]).all()
    band = fit.summary().loc["w"]
    assert band["lower"] < 0.289667 < band["upper"] < 0.6


def unlevelled(seed):
    rng = np.random.default_rng(seed)
    life = np.where(rng.random(500) < 0.3, 200 * rng.weibull(1.5, 500), np.inf)
    return rb.LifeData(np.minimum(life, 150), life < 150)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_mean_lifes_lower_limit_is_where_all_units_fail(seed):
    with pytest.warns(rb.FitWarning, match="not levelled off"):
        fit = rb.LifeModel(unlevelled(seed), LimitedFailure()).fit_mle()
    plain = rb.LifeModel(unlevelled(seed)).fit_mle()
    root = np.sqrt(stats.chi2.ppf(0.95, 1) - 2 * max(fit.log_likelihood - plain.log_likelihood, 0))
    expected = plain.mean_life(stats.norm.cdf(root), side="lower", method="likelihood")
    assert_allclose(fit.mean_life().iloc[0, 1:], expected.iloc[0, 1:], rtol=1e-5)
    assert np.isfinite(fit.mean_life()["estimate"].item()) == (fit.params["p"] == 1) == (seed == 2)


def test_a_fixed_parameter_says_which_population_is_which():
    free = rb.LifeModel(bars(), Mixture()).fit_mle()
    named = rb.LifeModel(
        bars(), Mixture(), fixed={"second_sigma": free.params["first_sigma"]}
    ).fit_mle()
    assert named.log_likelihood == pytest.approx(free.log_likelihood, abs=1e-7)
    assert_allclose(named.burn_in(50)["estimate"], free.burn_in(50)["estimate"], rtol=1e-5)
    with pytest.raises(ValueError, match="not all of this population"):
        free.only("first").forecast(50)


def test_stress_speeds_the_weak_few_by_one_factor():
    table = unlevelled(3).censor(150)
    twice = rb.LifeData(
        [*table.time, *table.time / 4],
        [*table.failed] * 2,
        covariates={"volts": np.repeat([1, 2], 500)},
    )
    fit = rb.ALTModel(
        twice, {"volts": rb.laws.Power()}, {"volts": 1}, LimitedFailure(), fixed={"p": 0.3}
    ).fit_mle()
    assert fit.acceleration_factor({"volts": 2})["estimate"].item() == pytest.approx(4)
    with pytest.raises(ValueError, match="ask for a smaller p"):
        fit.quantile_ratio(0.5, {"volts": 2})


def test_weibayes_refuses_right_truncation():
    with pytest.raises(rb.DataError, match="truncates the data"):
        rb.weibayes(truncated(), shape=2)
