from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.cli.model_file import read_model_file
from relbayes.inference.density import Density
from tests.models.shelf_life.panels import BREAD, DAYS, LINKS, panel
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")
QUICK = {"draws": 300, "tune": 300, "chains": 2, "random_seed": 1, "progressbar": False}
bread = rb.datasets.bread_panel_simulated


@pytest.mark.parametrize(
    ("inconsistency", "estimates", "log_likelihood"),
    [
        ("random", [19.3685, 1.96478, 0.84402, 1.76151], -154.65278),
        ("constant", [19.4829, 1.85651, 0.438729], -158.03157),
    ],
)
def test_the_bread_maxima(inconsistency, estimates, log_likelihood):
    fit = rb.ShelfLifeModel(bread(), inconsistency=inconsistency).fit_mle()
    names = ["scale", "shape", *list(fit.params)[2:]]
    assert_allclose([fit.params[name] for name in names], estimates, atol=1e-3, rtol=0)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "expected"),
    [("lognormal", [2.98780, 0.92928, -66.7457]), ("weibull", [3.38990, 0.79030, -68.2237])],
)
def test_the_interval_method_on_the_yogurt_adults(family, expected):
    """From answers that give each published interval."""
    rows = public("yogurt_shelf_life_intervals").query("group == 'adult'")
    rows = rows.loc[rows.index.repeat(rows["count"])].fillna({"upper": np.inf})
    answers = [
        (i, time, accepted)
        for i, (lower, upper) in enumerate(zip(rows["lower"], rows["upper"], strict=True))
        for time, accepted in [(lower, 1), (upper, 0)]
        if time < np.inf
    ]
    data = rb.SensoryData(*zip(*answers, strict=True))
    fit = rb.LifeModel(data.to_intervals(), family).fit_mle()
    assert_allclose([*fit.params.values(), fit.log_likelihood], expected, atol=1e-4)


def test_a_wide_table_with_the_fresh_sample():
    wide = bread().to_frame().pivot(index="consumer", columns="time", values="accepted")
    wide.insert(0, 0.0, 1)
    wide.loc[99] = 0
    model = rb.ShelfLifeModel(wide.replace({1: "sí", 0: "no"}).reset_index())
    assert "1 consumer set aside" in repr(model)
    assert model.log_likelihood(BREAD) == pytest.approx(-155.10103, abs=1e-5)


@pytest.mark.parametrize(
    ("link", "acceptance", "shape", "rate"),
    [
        ("logistic", 0.5, 0.745, 1.192),
        ("logistic", 0.8, 0.745, 1.192),
        ("normal", 0.3, 0.1, 0.9),
        ("sev", 0.5, 300.0, 600.0),
    ],
)
def test_the_rejection_time_at_any_acceptance(link, acceptance, shape, rate):
    params = {**BREAD, "inconsistency_shape": shape, "inconsistency_rate": rate}
    life = rb.ShelfLifeModel(bread(), link=link, acceptance=acceptance).life(params)
    shift, gamma = LINKS[link].isf(acceptance), stats.gamma(shape, scale=1 / rate)
    weibull, t = stats.weibull_min(1.844, scale=18.675), np.array([0.5, 5, 15, 40])
    expected = integrate.quad_vec(lambda u: weibull.cdf(t / np.exp(shift * gamma.ppf(u))), 0, 1)[0]
    assert_allclose(life.cdf(t), expected, rtol=1e-6)
    assert life.mean() == pytest.approx(weibull.mean() * (1 - shift / rate) ** -shape)


def test_a_low_acceptance_can_make_the_mean_infinite():
    life = rb.ShelfLifeModel(bread(), acceptance=0.1).life(BREAD)
    assert np.isinf(life.mean())
    assert np.isfinite(life.quantile(0.99))


def test_constant_inconsistency_only_rescales_the_rejection_time():
    model = rb.ShelfLifeModel(bread(), "lognormal", "constant", acceptance=0.75)
    life = model.life({"mu": 3, "sigma": 0.5, "inconsistency": 0.4})
    assert life.quantile(0.5) == pytest.approx(np.exp(3 + 0.4 * special.logit(0.25)))


def test_the_bread_posterior_and_its_loo():
    fit = rb.ShelfLifeModel(bread()).fit(log_likelihood=True, random_seed=1, progressbar=False)
    assert fit.summary()["r_hat"].max() < 1.01
    assert not fit.idata.sample_stats["diverging"].any()
    pointwise = fit.idata.log_likelihood["accepted"]
    assert pointwise["consumer"].to_numpy().tolist() == bread().consumers.tolist()
    assert not rb.check(fit, 200, random_seed=1).flagged


@pytest.mark.slow
def test_a_check_flags_constant_inconsistency_when_it_varies():
    data = panel(400, inconsistency_shape=0.3, inconsistency_rate=0.4)
    constant, random = (
        rb.check(rb.ShelfLifeModel(data, inconsistency=kind).fit_mle(), 200, random_seed=1)
        for kind in ("constant", "random")
    )
    assert "sd of reversals" in constant.flagged
    assert not random.flagged


def test_a_perfectly_consistent_panel():
    data = panel(60, inconsistency_rate=1e9)
    with pytest.raises(rb.FitError, match="interval method is then exact"):
        rb.ShelfLifeModel(data).fit_mle()
    fit = rb.ShelfLifeModel(data).fit(random_seed=1, progressbar=False)
    exact = rb.LifeModel(data.to_intervals()).fit_mle()
    assert_allclose(fit.quantile([0.1, 0.5]), exact.quantile([0.1, 0.5]), rtol=0.1)
    assert fit.consumers()["inconsistency"].max() < 0.02


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (panel(20, mu=20), "every sample was accepted"),
        (panel(20, mu=-30), "every stored sample was rejected"),
        (panel(20, [13.0, 13]), "one storage time"),
        (panel(60, [8.0, 21]), "not how it varies"),
        (rb.SensoryData(range(6), DAYS, [1, 1, 0, 1, 0, 0]), "single answer"),
        (rb.SensoryData(bread().consumer, bread().time, ~bread().accepted), "does not fall"),
    ],
)
def test_what_cannot_be_estimated_is_named(data, reason):
    with pytest.raises(rb.FitError, match=reason):
        rb.ShelfLifeModel(data).fit_mle()


@pytest.mark.slow
def test_a_panel_that_accepts_everything_has_a_long_shelf_life_from_its_prior():
    with pytest.warns(rb.FitWarning, match="prior dominates.*every sample was accepted"):
        fit = rb.ShelfLifeModel(panel(30, mu=20)).fit(**QUICK, target_accept=0.9)
    assert fit.quantile(0.5)["lower"].item() > 25


def test_single_answers_still_give_the_acceptance_curve():
    whole = panel(600)
    one = np.arange(len(whole)) % 6 == whole.codes % 6
    data = rb.SensoryData(whole.consumer[one], whole.time[one], whole.accepted[one])
    with pytest.warns(rb.FitWarning, match="single answer"):
        fit = rb.ShelfLifeModel(data).fit(**QUICK)
    truth = pd.Series(whole.accepted).groupby(whole.time).mean()
    assert_allclose(fit.acceptance(DAYS)["estimate"], truth, atol=0.06)


def test_equally_inconsistent_consumers_are_a_boundary_that_refits_can_leave():
    data = panel(50, seed=1, inconsistency_shape=1e6, inconsistency_rate=2e6)
    with pytest.warns(rb.FitWarning, match='boundary.*inconsistency="constant"'):
        fit = rb.ShelfLifeModel(data).fit_mle()
    constant = rb.ShelfLifeModel(data, inconsistency="constant").fit_mle()
    assert fit.log_likelihood == pytest.approx(constant.log_likelihood, abs=1e-4)
    assert_allclose(fit.quantile(0.1), constant.quantile(0.1), rtol=1e-3)
    shapes = fit._refits(False, fit._run(100, 1)).params["inconsistency_shape"]
    assert 0.25 < np.mean(shapes < 1e3) < 0.65


@pytest.mark.slow
def test_consumers_with_one_rejection_time_are_a_boundary():
    data = panel(50, seed=2, mu=2.6, sigma=1e-4, inconsistency_shape=5, inconsistency_rate=20)
    with pytest.warns(rb.FitWarning, match="sigma is near 0"):
        fit = rb.ShelfLifeModel(data, inconsistency="constant").fit_mle()
    assert_allclose(fit.life().quantile([0.1, 0.9]), np.exp(2.6), rtol=0.1)


@pytest.mark.parametrize("kind", ["normal-gamma", "uniform"])
def test_an_elicited_prior_applies(kind):
    prior = rb.elicit(mean=(22, 26), sd=(6, 9), kind=kind)
    model = rb.ShelfLifeModel(bread(), priors=prior)
    density = Density(model.study)
    mode = density.variables(density.approximation.centre[None])
    life = model.life({name: mode[name][0] for name in BREAD})
    assert 19.5 < life.mean() < 26  # the data alone say 17.2


def test_the_model_file():
    study = read_model_file(Path(__file__).parents[3] / "models" / "bread_shelf_life.toml")
    assert study.model.log_likelihood(BREAD) == pytest.approx(-155.10103, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "normal"},
        {"inconsistency": "fixed"},
        {"link": "probit"},
        {"acceptance": 50},
        {"resolution": 0},
        {"resolution": 100},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must"):
        rb.ShelfLifeModel(bread(), **options)
