"""What ArviZ is told of counts and censoring."""

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import relbayes as rb

QUIET = {"random_seed": 1, "progressbar": False}
TIME, FAILED = np.array([8.0, 15, 21, 26, 33, 38, 40]), np.array([1, 1, 1, 1, 1, 1, 0])
COUNT = np.array([1, 3, 2, 4, 2, 3, 25])


@pytest.fixture(scope="module")
def post():
    return rb.LifeModel(rb.LifeData(TIME, FAILED, COUNT)).fit(log_likelihood=True, **QUIET)


def test_leave_one_out_leaves_out_one_unit(post):
    mu, sigma = (post.draws[name][:, None] for name in ("mu", "sigma"))
    life = stats.weibull_min(1 / sigma, scale=np.exp(mu))
    by_unit = np.repeat(np.where(FAILED, life.logpdf(TIME), life.logsf(TIME)), COUNT, axis=1)
    assert_allclose(post.idata.log_likelihood["time"].to_numpy().reshape(-1, 40), by_unit, 1e-7)
    loo = az.loo(post.idata)
    found = loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo
    assert found == pytest.approx(-np.log(np.exp(-by_unit).mean(axis=0)).sum(), abs=0.1)


def test_beyond_the_stated_size_it_warns():
    model = rb.LifeModel(rb.LifeData(TIME, FAILED, COUNT * 1000))
    with pytest.warns(rb.FitWarning, match="25,000 units is one observation"):
        assert model.fit(log_likelihood=True, **QUIET).idata.log_likelihood["time"].shape[-1] == 7


def test_the_status_of_every_unit_is_there_observed_and_predicted(post):
    idata = post.predictive(400, random_seed=1)
    assert_array_equal(idata.observed_data["time"], np.repeat(TIME, COUNT))
    assert_array_equal(idata.constant_data["time"], np.repeat(FAILED, COUNT))
    drawn = idata.posterior_predictive
    assert_array_equal(drawn["recorded"], np.minimum(drawn["time"], 40))
    assert_array_equal(drawn["failed"], drawn["time"] <= 40)
    assert float(drawn["failed"].mean()) == pytest.approx(post.life().cdf(40).data.mean(), abs=0.02)


def test_arvizs_censored_plot_draws_the_kaplan_meier_curve(post):
    if not hasattr(az, "plot_ppc_censored"):
        pytest.skip("ArviZ has had this plot since version 1")
    plot = az.plot_ppc_censored(
        post.predictive(20, random_seed=1),
        var_names="time",
        num_samples=20,
        extrapolation_factor=None,
    )
    heights = plot.viz["observed_km"]["time"].item().get_ydata()
    assert np.nanmin(heights) == pytest.approx(25 / 40)
