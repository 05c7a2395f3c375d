"""An estimated threshold, against reference fits and a search by SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbayes as rb
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")


def table_named(name):
    return rb.datasets.air_conditioning() if name == "air" else rb.LifeData.read(public(name))


@pytest.mark.parametrize(
    ("data", "family", "resolution", "log_likelihood", "values"),
    [
        ("alloy_t7987", "weibull", 1, -363.9540, [4.53656, 0.755982, 92.9251, 109.961]),
        ("alloy_t7987", "lognormal", 1, -364.2124, [4.50220, 0.612772, 72.0315, 113.168]),
        (
            "ball_bearings_lieblein_zelen",
            "weibull",
            0.01,
            -112.8502,
            [4.15689, 0.627353, 14.8783, 30.4447],
        ),
        ("air", "weibull", 1, -151.3466, [3.96844, 1.21735, 0.53377, 3.95142]),
    ],
)
def test_reference_fits(data, family, resolution, log_likelihood, values):
    model = rb.LifeModel(table_named(data), family, threshold="estimate")
    assert f"resolution {resolution}:" in repr(model)
    fit = model.fit_mle()
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose([*fit.params.values(), fit.life().quantile(0.1)], values, rtol=1e-4)


def test_the_threshold_has_a_likelihood_interval_and_a_test():
    fit = rb.LifeModel(table_named("alloy_t7987"), threshold="estimate").fit_mle(random_seed=1)
    assert_allclose(fit.summary().loc["threshold", ["lower", "upper"]], [82.906, 94.309], atol=1e-3)
    assert fit.cdf(80, method="likelihood").to_numpy().tolist() == [[0, 0, 0]]
    test = fit.likelihood_ratio_test(replicates=39)
    assert test.p_value == 1 / 40
    plain = rb.LifeModel(table_named("alloy_t7987")).fit_mle().log_likelihood
    assert test.statistic == pytest.approx(2 * (fit.log_likelihood - plain), abs=0.01)


def test_a_fine_resolution_gives_the_local_maximum_of_the_densities():
    fit = rb.LifeModel(table_named("alloy_t7987"), threshold="estimate", resolution=1e-3).fit_mle()
    assert fit.log_likelihood == pytest.approx(-363.9429, abs=1e-4)
    found = [*fit.params.values(), fit.life().quantile(0.1)]
    assert_allclose(found, [4.53544, 0.757489, 92.9928, 109.952], rtol=1e-4)


@pytest.mark.parametrize(("gap", "profile"), [(1e-2, -150.17), (1e-8, -145.88), (1e-100, 10.40)])
def test_with_densities_the_likelihood_is_unbounded(gap, profile):
    time = rb.datasets.air_conditioning().time
    fit = rb.LifeModel(rb.LifeData(time - time.min() + gap)).fit_mle()
    assert fit.log_likelihood == pytest.approx(profile, abs=0.005)


def profile_by_scipy(time, resolution, threshold):
    def cost(x):
        life = stats.weibull_min(np.exp(x[0]), threshold, np.exp(x[1]))
        return -np.log(
            (life.cdf(time + resolution / 2) - life.cdf(time - resolution / 2)) / resolution
        ).sum()

    start = [0, np.log(time.mean() - threshold)]
    return -optimize.minimize(
        cost, start, method="Nelder-Mead", options={"fatol": 1e-9, "xatol": 1e-6}
    ).fun


def test_a_maximum_at_the_first_failures_kink_is_found_and_its_lower_limit_too():
    time = np.round(50 + stats.weibull_min.ppf((np.arange(20) + 0.8) / 21, 0.7, scale=400), 2)
    with pytest.warns(rb.FitWarning, match="as late as the first failure allows"):
        fit = rb.LifeModel(rb.LifeData(time), threshold="estimate").fit_mle(random_seed=1)
    assert fit.params["threshold"] == pytest.approx(time[0] - 0.005, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(
        profile_by_scipy(time, 0.01, time[0] - 0.005), abs=1e-5
    )
    limits = fit.summary().loc["threshold", ["lower", "upper"]]
    assert_allclose(
        [profile_by_scipy(time, 0.01, x) for x in limits], fit.log_likelihood - 1.92073, atol=2e-3
    )
    with pytest.warns(rb.FitWarning, match="far from normal"):
        refitted = fit.quantile(0.1, method="bootstrap", replicates=40).iloc[0]
    assert refitted["lower"] < refitted["estimate"] < refitted["upper"]


def test_a_maximum_at_zero_is_the_plain_familys():
    table = rb.LifeData(
        stats.norm.ppf(np.linspace(0.02, 0.98, 25), 100, 30).round() ** 0.5 * 10 // 1
    )
    with pytest.warns(rb.FitWarning, match="on the boundary"):
        fit = rb.LifeModel(table, "lognormal", threshold="estimate").fit_mle()
    plain = rb.LifeModel(table, "lognormal").fit_mle()
    assert fit.params["threshold"] < 1e-6
    assert fit.log_likelihood == pytest.approx(plain.log_likelihood, abs=0.01)
    assert fit.summary().loc["threshold", "lower"] < 1e-6


def test_the_default_posterior_has_no_doubts_and_stays_below_the_first_failure():
    fit = rb.LifeModel(table_named("alloy_t7987"), threshold="estimate").fit(
        random_seed=1, progressbar=False
    )
    assert 70 < fit.summary().loc["threshold", "lower"] < 92.9 < fit.draws["threshold"].max() < 94.5


@pytest.mark.parametrize(
    ("times", "resolution"),
    [([1200, 3400, 900], 100), ([0.5, 12.25, 7], 0.01), ([np.pi, 4, np.e], 1e-6)],
)
def test_the_resolution_is_read_from_the_digits(times, resolution):
    model = rb.LifeModel(rb.LifeData(times), threshold="estimate")
    assert model.recipe.arguments["resolution"] == resolution
    drawn = model.simulate({"mu": np.log(times[0]), "sigma": 0.3, "threshold": times[0]}, 1).time
    assert_allclose(drawn / resolution, np.round(drawn / resolution), rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": "guess"}, "'estimate'"),
        ({"resolution": 1}, 'is for threshold="estimate"'),
        ({"threshold": "estimate", "resolution": 0}, "resolution must be"),
        ({"threshold": "estimate", "family": "normal"}, "normal family has no start"),
    ],
)
def test_what_has_no_meaning_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        rb.LifeModel(rb.datasets.air_conditioning(), **options)
