import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import relbayes as rb
from relbayes.graphs import cache

QUIET = {"random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def shock():
    return rb.LifeModel(rb.datasets.shock_absorber()).fit(draws=5000, log_likelihood=True, **QUIET)


def test_the_posterior_is_the_one_found_on_a_grid(shock):
    data, (spread, place) = shock.model.data, shock.model.study.priors
    mu, log_sigma = np.meshgrid(np.linspace(9.7, 11.8, 300), np.linspace(-2.3, 0.3, 300))
    life = stats.weibull_min(np.exp(-log_sigma)[..., None], scale=np.exp(mu)[..., None])
    log_density = np.where(data.failed, life.logpdf(data.time), life.logsf(data.time)).sum(axis=-1)
    log_density += stats.norm.logpdf(log_sigma, *spread.prior.parameters.values())
    width = np.exp(log_sigma) ** (1 - place.failed) * place.typical**place.failed
    z = (place.reference - mu) / width
    log_density += stats.beta.logpdf(stats.logistic.cdf(z), place.a, place.b)
    log_density += stats.logistic.logpdf(z) - np.log(width)
    weight = np.exp(log_density - log_density.max())
    weight /= weight.sum()
    draws = shock.idata.posterior
    assert float(draws["mu"].mean()) == pytest.approx((weight * mu).sum(), abs=0.005)
    assert float(draws["sigma"].mean()) == pytest.approx(
        (weight * np.exp(log_sigma)).sum(), abs=0.004
    )
    covered = [(weight * life.cdf(t)[..., 0]).sum() for t in shock.predict_interval(0.9)]
    assert_allclose(covered, [0.05, 0.95], atol=0.003)


def test_the_summary_is_arvizs(shock):
    table = shock.summary()
    assert list(table.index) == ["mu", "sigma", "scale", "shape"]
    assert table.loc["mu", "r_hat"] == pytest.approx(float(az.rhat(shock.idata)["mu"]))
    assert table.loc["mu", "ess"] == pytest.approx(float(az.ess(shock.idata)["mu"]))
    assert shock.life().quantile([0.1, 0.5]).dims == ("chain", "draw", "probability")


def test_every_unit_counts_in_the_pointwise_log_likelihood(shock):
    pointwise = shock.idata.log_likelihood["time"]
    draw = {name: float(shock.idata.posterior[name][0, 0]) for name in shock.params}
    assert pointwise.shape == (4, 5000, 38)
    assert float(pointwise[0, 0].sum()) == pytest.approx(shock.model.log_likelihood(draw))
    assert (az.loo(shock.idata, pointwise=True)["pareto_k"] < 0.7).all()


def test_other_data_and_other_hyperparameters_compile_nothing(shock):
    stated = {"mu": rb.Prior("Normal", mu=10, sigma=1)}
    rb.LifeModel(shock.model.data, priors=stated).fit(**QUIET)
    built = cache.count()
    rb.LifeModel(rb.datasets.air_conditioning()).fit(**QUIET)
    priors = {"mu": rb.Prior("Normal", mu=9, sigma=0.01)}
    fit = rb.LifeModel(rb.datasets.air_conditioning(), priors=priors).fit(**QUIET)
    assert cache.count() == built
    assert fit.params["mu"] == pytest.approx(9, abs=0.01)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_change_of_unit_changes_the_posterior_only_by_that_unit(shock, unit):
    data = shock.model.data
    fit = rb.LifeModel(rb.LifeData(data.time * unit, data.failed)).fit(draws=5000, **QUIET)
    assert_allclose(fit.quantile(0.1) / unit, shock.quantile(0.1), rtol=0.02)


def test_two_threads_get_their_own_answers(shock):
    def answers(data):
        model = rb.LifeModel(data)
        mle = model.fit_mle(random_seed=1)
        return model.fit(**QUIET).summary(), mle.quantile(0.1, method="bootstrap")

    tables = [rb.datasets.shock_absorber(), rb.datasets.air_conditioning()] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(answers, tables))
    for table, results in zip(tables, together, strict=True):
        for result, alone in zip(results, answers(table), strict=True):
            assert_frame_equal(result, alone)


@pytest.mark.parametrize(
    "endless",
    [
        lambda model: model.fit(tune=10**7, chains=2, **QUIET),
        lambda model: model.fit_mle().calibrate(replicates=10**7),
    ],
    ids=["sampling", "calibration"],
)
def test_an_interrupt_ends_the_work_and_leaves_the_model_usable(shock, endless, request):
    before = shock.model.fit(**QUIET).summary()
    # A process started in the background inherits SIGINT as ignored.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, handler))
    threading.Timer(1.0, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        endless(shock.model)
    assert_frame_equal(shock.model.fit(**QUIET).summary(), before)


def test_short_chains_give_one_plain_warning(shock):
    with pytest.warns(rb.FitWarning, match="effective sample size.*Raise draws") as caught:
        shock.model.fit(draws=30, **QUIET)
    assert [warning.filename for warning in caught] == [__file__]


def test_divergences_are_reported(shock):
    with pytest.warns(rb.FitWarning, match="draws diverged.*target_accept"):
        shock.model.fit(target_accept=0.1, **QUIET)


def test_fit_honours_what_was_added_in_plain_pymc():
    model = rb.LifeModel(rb.datasets.shock_absorber())
    with model:
        pm.Normal("bench_test", model["mu"], pm.Data("noise", 0.001), observed=10.5)
        pm.Deterministic("double", 2 * model["mu"])
    fit = model.fit(**QUIET)
    assert fit.params["mu"] == pytest.approx(10.5, abs=0.001)
    assert_allclose(fit.idata.posterior["double"], 2 * fit.idata.posterior["mu"])
    with pytest.raises(rb.FitError, match="would ignore bench_test"):
        model.fit_mle()


@pytest.mark.filterwarnings("ignore:.*rhat", "ignore:.*effective sample")
@pytest.mark.parametrize("source", ["life", "use rate"])
def test_pymcs_own_workflow_runs_with_its_default_settings(source):
    if source == "life":
        model, stop = rb.LifeModel(rb.datasets.air_conditioning().censor(100)), 100
    else:
        lab, field = rb.datasets.component_a_lab(), rb.datasets.component_a_field()
        model, stop = rb.UseRateModel(lab.censor(474), field.censor(104), 5.0), 474
    with model:
        prior = pm.sample_prior_predictive(20, random_seed=1)
        idata = pm.sample(300, tune=300, chains=2, cores=2, **QUIET)
        replicates = pm.sample_posterior_predictive(idata, **QUIET).posterior_predictive["time"]
        pm.compute_log_likelihood(idata, progressbar=False)
    mle = model.fit_mle().summary().loc["mu"]
    assert abs(float(az.summary(idata).loc["mu", "mean"]) - mle["estimate"]) < mle["std_error"]
    assert (az.loo(idata, pointwise=True)["pareto_k"] < 0.7).all()
    assert float(prior.prior_predictive["time"].max()) == float(replicates.max()) == stop
    assert len(np.unique(replicates[:, :, 0])) > 300
