"""The default priors with few failures or none, and the warning that they dominate."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of

NONE_FAILED = rb.LifeData([1000], [0], [20])
QUIET = {"random_seed": 1, "progressbar": False}
SHOCK = rb.datasets.shock_absorber()


def posterior(model):
    with warnings.catch_warnings(action="ignore", category=rb.FitWarning):
        return posterior_of(model, 1, False)


def three_failed(survivors, stop):
    return rb.LifeModel(rb.LifeData([420, 700, 900, stop], [1, 1, 1, 0], [1, 1, 1, survivors]))


def seen_late(seed, watched=5):
    life = 100 * np.sqrt(1 + np.random.default_rng(seed).exponential(size=200))
    return rb.LifeData(life, entry=100).censor(100 + watched)


HOT = rb.LifeData([1000], [0], [20], covariates={"temp_c": [125]})
HEAT = {"temp_c": rb.laws.Arrhenius("C")}, {"temp_c": 55}
SUCCESS_RUNS = {
    "weibull": (lambda: rb.LifeModel(NONE_FAILED), None),
    "lognormal": (lambda: rb.LifeModel(NONE_FAILED, "lognormal"), None),
    "logistic": (lambda: rb.LifeModel(NONE_FAILED, "logistic"), None),
    "known shape": (lambda: rb.LifeModel(NONE_FAILED, fixed={"shape": 2}), None),
    "in the lab": (lambda: rb.UseRateModel(NONE_FAILED, rates=5), {"rate": 1}),
    "in an oven": (lambda: rb.ALTModel(HOT, *HEAT, "weibull"), {"temp_c": 125}),
}


@pytest.mark.parametrize("name", SUCCESS_RUNS)
def test_with_no_failures_the_bound_is_the_classical_one_and_short_of_jeffreys(name):
    model, at = SUCCESS_RUNS[name]
    lower = posterior(model()).reliability(1000, 0.9, side="lower", at=at)["lower"].item()
    assert lower == pytest.approx(0.891, abs=0.015)
    assert lower < stats.beta.ppf(0.1, 20.5, 0.5)


def test_a_panel_that_accepts_everything_is_no_more_hopeful_than_jeffreys():
    panel = rb.SensoryData(np.repeat(range(20), 2), np.tile([5, 10], 20), np.ones(40))
    fit = posterior(rb.ShelfLifeModel(panel, inconsistency="constant"))
    assert 0.85 < fit.reliability(10, 0.9, side="lower")["lower"].item() < 0.935


def test_a_hundredth_of_an_hour_changes_nothing():
    forecasts = [posterior(three_failed(997, stop)).forecast(500, 0.9) for stop in (900, 900.01)]
    assert_allclose(*forecasts, rtol=0.01)


def test_one_more_survivor_is_a_small_step():
    many = {"sampler": "importance", "draws": 25_000, "random_seed": 1}  # the tail is long
    fits = (three_failed(n, 1000).fit(**many) for n in (12, 13))
    lower = [fit.quantile(0.1)["lower"].item() for fit in fits]
    assert lower[1] / lower[0] == pytest.approx(1.05, abs=0.12)


@pytest.mark.parametrize(
    "tables",
    [
        [rb.LifeData([50, 50 + gap, 80], [1, 1, 0]) for gap in (0, 1e-6)],
        [rb.LifeData([50, 50 + gap, 50]) for gap in (0, 1e-6)],
        [rb.LifeData([20, 50, 90], entry=[0, age, 0]) for age in (0, 1e-6)],
        [rb.LifeData([20, 50, 90, age], [1, 1, 1, 0], [1, 1, 1, 999]) for age in (0, 1e-9)],
    ],
    ids=["a tie", "all tied", "entry", "young survivors"],
)
def test_the_priors_numbers_are_continuous_in_the_data(tables):
    numbers = [
        [x for block in rb.LifeModel(table).study.priors for x in block.numbers.values()]
        for table in tables
    ]
    assert_allclose(*numbers, atol=1e-4)


@pytest.mark.parametrize(("units", "stop"), [(50, 1e9), (100, 85), (5000, 10.5)])
def test_fifty_failures_give_the_answers_of_a_flat_prior(units, stop):
    data = rb.LifeData(100 * np.random.default_rng(1).weibull(2, units)).censor(stop)
    flat = {"mu": rb.Prior("Flat"), "log_sigma": rb.Prior("Flat")}
    default, other = (posterior(rb.LifeModel(data, priors=x)).quantile(0.1) for x in (None, flat))
    assert data.n_failed >= 45
    width = np.log(other["upper"] / other["lower"]).item()
    assert np.abs(np.log(default / other)).max(axis=None) < 0.1 * width


@pytest.mark.parametrize("seed", range(3))
def test_units_all_first_seen_late_are_covered_and_warned_of(seed):
    fit = posterior(rb.LifeModel(seen_late(seed)))
    assert fit.quantile(0.1)["lower"].item() < 32.5
    assert "the default priors supply about" in fit.prior_doubt()


def test_the_priors_share_and_shift_are_those_of_normal_theory():
    """With sigma known, a normal prior's share of the precision is a closed form."""
    data = rb.LifeData(np.exp([0.5, 1.0, 1.5, 1.0]))
    priors = {"mu": rb.Prior("Normal", mu=0, sigma=1)}
    fit = posterior(rb.LifeModel(data, "lognormal", priors=priors, fixed={"sigma": 1}))
    for influence in fit.influences():
        assert influence.share == pytest.approx(1 / 5, abs=0.06)
        assert influence.shift == pytest.approx(-0.8 / np.sqrt(5), abs=0.03)
    assert len(fit.influences()) == 2


def test_a_stated_prior_may_count_but_not_decide():
    elicited = rb.elicit(mean=(20_000, 35_000), sd=(5_000, 15_000))
    tight = {
        "mu": rb.Prior("Normal", mu=10.2, sigma=0.01),
        "shape": rb.Prior("Uniform", lower=3, upper=3.1),
    }
    assert posterior(rb.LifeModel(SHOCK, priors=elicited)).prior_doubt() == ""
    assert "the stated priors supply" in posterior(rb.LifeModel(SHOCK, priors=tight)).prior_doubt()


@pytest.mark.parametrize("data", [NONE_FAILED, seen_late(0)], ids=["no failures", "seen late"])
@pytest.mark.parametrize(
    "route",
    [
        lambda models: models["weibull"].fit(**QUIET),
        lambda models: rb.average(models, weights=[1, 1], **QUIET),
        lambda models: rb.average(models, "loo", **QUIET),
        lambda models: rb.compare(models, **QUIET),
        lambda models: rb.prior_study(models["weibull"], {"default": None}, **QUIET),
    ],
    ids=["fit", "weighted average", "average", "compare", "prior study"],
)
def test_every_route_to_a_posterior_warns_once(route, data):
    models = {"weibull": rb.LifeModel(data), "again": rb.LifeModel(data)}
    with pytest.warns(rb.FitWarning) as caught:
        route(models)
    assert sum("prior dominates" in str(x.message) for x in caught) == 1


@pytest.mark.filterwarnings("error::relbayes.FitWarning")
def test_an_ordinary_small_study_does_not_warn():
    time, count = [410, 650, 900, 1210, 1500, 1730, 2000], [1, 1, 2, 1, 1, 1, 20]
    model = rb.LifeModel(rb.LifeData(time, [1] * 6 + [0], count))
    for seed in range(10):
        assert model.fit(random_seed=seed, progressbar=False).summary()["r_hat"].max() <= 1.01


@pytest.mark.filterwarnings("error::relbayes.FitWarning")
def test_chains_that_have_not_mixed_are_run_longer_and_thinned(monkeypatch):
    monkeypatch.setattr("relbayes.results.posterior._R_HAT", 1.0015)
    fits = [rb.LifeModel(SHOCK).fit(random_seed=seed, progressbar=False) for seed in (1, 2, 3)]
    assert max(x.idata.sample_stats.attrs["thinning"] for x in fits) > 1
    assert {x.idata.posterior["mu"].shape for x in fits} == {(4, 1000)}
