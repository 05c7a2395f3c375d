import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.graphs.likelihood import log_likelihood
from relbayes.graphs.program import evaluate
from relbayes.laws import Arrhenius, Free, Power
from relbayes.priors import sparse_dirichlet as weights
from tests.cases.accelerated import CASES, ovens
from tests.public import public

HEAT, USE = {"temp_c": Arrhenius("C")}, {"temp_c": 50}
QUIET = {"random_seed": 1, "progressbar": False}
STUDIES = {
    "o_rings": lambda: (rb.datasets.o_rings(), {"temp_f": Free()}, {"temp_f": 200}),
    "fluid": lambda: (public("insulating_fluid"), {"voltage_kv": Power()}, {"voltage_kv": 20}),
    "motorettes": lambda: (public("motorette_class_b"), HEAT, {"temp_c": 130}),
}


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.filterwarnings("error:The smoothing is too coarse")
@pytest.mark.slow
def test_the_published_studies_sample_cleanly(name):
    # Rescaled, 18 of the O-rings' 30 lives lie within 3% of one value, which no smoothing follows.
    clustered = pytest.warns(rb.FitWarning, match="The smoothing is too coarse")
    with clustered if name == "o_rings" else contextlib.nullcontext():
        posterior = rb.DirichletALTModel(*STUDIES[name]()).fit(**QUIET)
    assert posterior.summary()["r_hat"].max() < 1.01
    assert not posterior.idata.sample_stats["diverging"].any()


@pytest.mark.parametrize("shape", [0.01, 0.25, 30.0])
def test_the_scores_are_those_of_a_gamma_variable(shape):
    score = np.linspace(-9, 6, 30_001)
    (density,) = np.exp(evaluate(weights._log_density(score, np.float64(shape))))
    cdf = integrate.cumulative_trapezoid(density, score, initial=0)
    y = score - np.exp(-score)
    assert_allclose(cdf[y > -700], stats.loggamma.cdf(y[y > -700], shape), atol=1e-5)
    draws = weights._draw(shape, np.random.default_rng(1), (4000,))
    assert stats.kstest(draws, lambda x: np.interp(x, score, cdf)).pvalue > 0.01


def test_a_finer_resolution_approaches_susarla_van_ryzin():
    """The posterior mean comes from weighting exact prior draws by the model's likelihood."""
    data = rb.LifeData([0.5, 1.1, 0.4, 1.0], [1, 0, 1, 1], covariates={"volts": [1, 1, 2, 2]})
    base = {"family": "lognormal", "mu": 0.5, "sigma": 0.8}
    t, gaps = np.array([0.3, 0.65, 1.3, 3.0]), []
    for resolution in 4, 16, 64, 256:
        model = rb.DirichletALTModel(
            data, {"volts": Power(exponent=-1)}, {"volts": 1}, base, 5, resolution=resolution
        )
        (prior,) = model.study.priors
        draws = prior.draw(20_000, np.random.default_rng(1))
        weight = special.softmax(
            log_likelihood(model.study.graph, model.study.observations.inputs, draws)
        )
        mean = model.life({"weights": weight @ draws["weights"]}).reliability(t)
        gaps.append(np.abs(mean - model.fit_minimum_distance().life().reliability(t)).max())
    assert (np.diff(gaps) < 0).all()
    assert gaps[-1] < 0.01 < 0.03 < gaps[0]


@pytest.mark.slow
def test_thirty_clustered_lives_need_a_fine_resolution_and_the_fit_says_so():
    time = np.repeat([0.6, 1.0, 2.4], 10) * np.exp(0.01 * np.random.default_rng(1).normal(size=30))
    data = rb.LifeData(time, covariates={"volts": np.ones(30)})
    law, base = {"volts": Power(exponent=-1)}, {"family": "lognormal", "mu": 0.1, "sigma": 0.6}
    t = np.array([0.5, 0.7, 0.88, 1.14, 2.0, 2.9])
    prior_mean = stats.lognorm.cdf(t, 0.6, scale=np.exp(0.1))
    ferguson = (prior_mean + (time[:, None] <= t).sum(axis=0)) / 31

    def gap(resolution):
        model = rb.DirichletALTModel(data, law, {"volts": 1}, base, 1, resolution=resolution)
        fit = model.fit(draws=300, tune=300, chains=2, target_accept=0.9, **QUIET)
        return np.abs(fit.life().cdf(t).mean(["chain", "draw"]) - ferguson).max()

    with pytest.warns(rb.FitWarning, match="too coarse.*Raise resolution from 8"):
        coarse = gap(8)
    # Between the clusters, that is. Inside one, even this resolution is near the warning's limit.
    assert gap(150) < 0.03 < 0.09 < coarse


@pytest.mark.slow
def test_nuts_finds_the_posterior_that_weighted_prior_draws_give():
    case = CASES["accelerated-dirichlet"]
    model = case.model().recipe.build(priors=case.priors)
    rng = np.random.default_rng(1)
    draws = {k: x for block in model.study.priors for k, x in block.draw(60_000, rng).items()}
    weight = special.softmax(
        log_likelihood(model.study.graph, model.study.observations.inputs, draws)
    )
    posterior = model.fit(draws=2000, chains=2, **QUIET).idata.posterior
    for name, x in draws.items():
        gap = posterior[name].mean(["chain", "draw"]) - weight @ x
        assert (abs(gap) < 0.15 * posterior[name].std(["chain", "draw"])).all()


def test_a_huge_concentration_gives_the_parametric_model():
    models = (
        rb.DirichletALTModel(ovens(), HEAT, USE, concentration=1e6),
        rb.ALTModel(ovens(), HEAT, USE),
    )
    fits = (model.fit(draws=3000, chains=2, **QUIET) for model in models)
    assert_allclose(*(fit.quantile([0.1, 0.5], 0.8) for fit in fits), rtol=0.04)


def test_the_mle_holds_the_base_and_no_weight_can_gain():
    model = rb.DirichletALTModel(ovens(), HEAT, USE, resolution=8)
    fit, parametric = model.fit_mle(), rb.ALTModel(ovens(), HEAT, USE).fit_mle()
    for name in "mu", "sigma":
        assert fit.params[name] == pytest.approx(parametric.params[name])
    assert fit.log_likelihood > parametric.log_likelihood
    moves = [{"weights": 0.999 * fit.params["weights"] + 0.001 * pure} for pure in np.eye(8)]
    moves += [{"activation_energy": fit.params["activation_energy"] + d} for d in (-1e-3, 1e-3)]
    assert max(model.log_likelihood(fit.params | x) for x in moves) < fit.log_likelihood + 1e-7


def test_the_bootstrap_estimates_the_base_again_so_life_in_use_stays_uncertain():
    fit = CASES["accelerated-dirichlet"].model().fit_mle(random_seed=1)
    own = fit.quantile(0.5, 0.8, replicates=150, progressbar=False).iloc[0]
    wald = rb.ALTModel(ovens(), HEAT, USE).fit_mle().quantile(0.5, 0.8).iloc[0]
    assert 0.7 < np.log(own["upper"] / own["lower"]) / np.log(wald["upper"] / wald["lower"]) < 1.6
    with pytest.warns(rb.FitWarning, match="limits are left empty"):
        assert fit.quantile(0.5, method="wald")["lower"].isna().all()


def test_a_stated_base_has_no_parameters_and_is_saved(tmp_path):
    base = {"family": "weibull", "scale": 15_000, "shape": 2}
    model = rb.DirichletALTModel(ovens(), HEAT, USE, base, resolution=4)
    flat = model.life({"activation_energy": 0.5, "weights": [0.25] * 4})
    assert_allclose(flat.cdf([5e3, 2e4]), stats.weibull_min(2, scale=15_000).cdf([5e3, 2e4]))
    assert_allclose(flat.mean(), 15_000 * special.gamma(1.5))
    fit = model.fit_mle(random_seed=1)
    assert list(fit.params) == ["activation_energy", "weights"]
    assert fit.params["activation_energy"] == pytest.approx(0.5, abs=0.05)
    fit.save(tmp_path / "fit.nc")
    summaries = (x.summary(replicates=20) for x in (fit, rb.load(tmp_path / "fit.nc")))
    assert_allclose(*summaries, atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"base": "normal"}, "family must be one of 'weibull'"),
        ({"base": {"family": "weibull", "scale": 3}}, "not fully stated.*sigma"),
        ({"base": stats.norm()}, "A stated base looks like"),
        ({"concentration": 0}, "concentration must be above 0"),
        ({"resolution": 1}, "resolution must be a whole number, at least 2"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(options, message):
    with pytest.raises(ValueError, match=message):
        rb.DirichletALTModel(ovens(), HEAT, USE, **options)


def test_a_stated_base_that_cannot_reach_the_data_is_reported(recwarn):
    def fit(median):
        base = {"family": "lognormal", "mu": np.log(median), "sigma": 0.1}
        stress, use = {"temp_f": Arrhenius("F")}, {"temp_f": 200}
        rb.DirichletALTModel(rb.datasets.o_rings(), stress, use, base).fit_mle()

    fit(1800)
    assert not [x for x in recwarn if x.category is rb.FitWarning]
    with pytest.warns(rb.FitWarning, match="base overrules the data"):
        fit(1000)
