"""Prediction intervals, against the cases where the exact one is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb

Y = np.random.default_rng(7).normal(3, 0.6, size=8)
N = len(Y)
PREDICTIVE = stats.t(N - 1, Y.mean(), Y.std(ddof=1) * np.sqrt(1 + 1 / N))


@pytest.fixture(scope="module")
def mle():
    return rb.LifeModel(rb.LifeData(np.exp(Y)), "lognormal").fit_mle(random_seed=1)


def test_plug_in_limits_are_quantiles_at_the_estimate(mle):
    expected = np.exp(stats.norm(Y.mean(), Y.std()).ppf([0.05, 0.95, 0.1, 0.9]))
    assert_allclose(mle.predict_interval(0.9, method="plug-in"), expected[:2])
    assert_allclose(mle.predict_interval(0.9, "lower", method="plug-in"), [expected[2], np.inf])
    assert_allclose(mle.predict_interval(0.9, "upper", method="plug-in"), [0, expected[3]])


# Tolerances are four Monte Carlo errors of each method at 40,000 replicates.
@pytest.mark.parametrize(
    ("method", "tolerance"), [("conditional", 0.0013), ("simulation", 0.0044), ("pit", 0.0044)]
)
def test_calibration_tends_to_the_exact_t_interval(mle, method, tolerance):
    calibration = mle.calibrate(method, replicates=40_000)
    covered = PREDICTIVE.cdf(np.log(calibration.interval(0.9)))
    assert_allclose(covered, [0.05, 0.95], atol=tolerance)
    one_sided = calibration.interval(0.95, side="lower")
    assert one_sided == pytest.approx((calibration.interval(0.9).lower, np.inf))

    curve = calibration.curve
    exact = PREDICTIVE.cdf(stats.norm(Y.mean(), Y.std()).ppf(curve.index))
    assert (np.abs(curve["coverage"] - exact) < 4 * curve["std_error"]).all()
    nominal = calibration.nominal(0.9)
    assert_allclose(mle.life().quantile(nominal), calibration.interval(0.9))


def test_the_flat_prior_gives_the_exact_t_interval():
    flat = {"mu": rb.Prior("Flat"), "log_sigma": rb.Prior("Flat")}
    model = rb.LifeModel(rb.LifeData(np.exp(Y)), "lognormal", priors=flat)
    posterior = model.fit(draws=20_000, random_seed=1, progressbar=False)
    covered = PREDICTIVE.cdf(np.log(posterior.predict_interval(0.9)))
    assert_allclose(covered, [0.05, 0.95], atol=0.0013)
    mu = posterior.summary().loc["mu", ["lower", "upper"]].to_numpy()
    assert_allclose(stats.t(N - 1, Y.mean(), stats.sem(Y)).cdf(mu), [0.025, 0.975], atol=0.004)


@pytest.mark.parametrize("age", [None, 4.0])
def test_calibration_under_type_two_censoring_is_the_exact_f_interval(age):
    """For exponential lives, r T / (total time) is F(2, 2r), whatever the unit's age."""
    data = rb.LifeData([2, 5, 6, 11, 11], [1, 1, 1, 1, 0], [1, 1, 1, 1, 16])
    fit = rb.LifeModel(data, "exponential").fit_mle(random_seed=1)
    interval = np.array(fit.predict_interval(0.9, age=age, replicates=40_000)) - (age or 0)
    assert_allclose(stats.f(2, 8).cdf(interval * 4 / 200), [0.05, 0.95], atol=0.0015)


def test_the_default_is_calibrated_and_asking_twice_gives_one_answer(mle):
    assert mle.predict_interval(0.9) == mle.calibrate("conditional").interval(0.9)
    assert mle.predict_interval(0.9) != mle.predict_interval(0.9, random_seed=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": 90}, r"90% is 0\.9"),
        ({"side": "left"}, "side must be one of"),
        ({"method": "wald"}, "'plug-in'"),
        ({"age": -1}, "age must be at least 0"),
        ({"at": {"temp": 4}}, "no stress"),
        ({"replicates": 0}, "replicates must be"),
    ],
)
def test_bad_arguments_are_named(mle, arguments, message):
    with pytest.raises(ValueError, match=message):
        mle.predict_interval(**arguments)


@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
def test_two_failures_still_give_a_finite_calibrated_limit():
    """For a complete Weibull sample, (log T − mu)/sigma at the estimate is a pivot."""
    fit = rb.LifeModel(rb.LifeData([10, 20])).fit_mle(random_seed=1)
    upper = fit.predict_interval(0.95, replicates=20_000).upper
    first, second, new = np.log(np.random.default_rng(0).exponential(size=(3, 400_000)))
    pivot = (new - (first + second) / 2) / np.abs(first - second)
    assert np.mean(pivot < np.log(upper / 200**0.5) / np.log(2)) == pytest.approx(0.975, abs=0.003)
