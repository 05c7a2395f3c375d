"""Priors given as PyMC's or PreliZ's own distributions."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.priors.foreign import as_data

POINTS = np.array([0.35, 0.6, 0.9])
ARGUMENTS = {
    "Beta": {"mu": 0.4, "sigma": 0.2},
    "Cauchy": {"alpha": 1, "beta": 2},
    "Exponential": {"lam": 3},
    "Gamma": {"mu": 3, "sigma": 0.5},
    "Gumbel": {"mu": 1, "beta": 2},
    "HalfCauchy": {"beta": 2},
    "HalfNormal": {"tau": 4},
    "HalfStudentT": {"nu": 3, "sigma": 2},
    "InverseGamma": {"alpha": 3, "beta": 2},
    "Laplace": {"mu": 1, "b": 2},
    "Logistic": {"mu": 1, "s": 2},
    "LogNormal": {"mu": 1, "tau": 4},
    "Normal": {"mu": 1, "tau": 4},
    "Pareto": {"alpha": 3, "m": 0.2},
    "SkewNormal": {"mu": 1, "sigma": 2, "alpha": 3},
    "StudentT": {"nu": 3, "mu": 1, "lam": 4},
    "Triangular": {"lower": 0.1, "upper": 2, "c": 0.5},
    "TruncatedNormal": {"mu": 1, "sigma": 2, "lower": 0.2},
    "Uniform": {"lower": 0.1, "upper": 2},
    "Wald": {"mu": 2, "lam": 3},
    "Weibull": {"alpha": 2, "beta": 3},
}


def from_preliz():
    pz = pytest.importorskip("preliz")
    return pz.Truncated(pz.Gamma(3, 2), 0.2, 1.5)


def log_density(distribution):
    return pm.logp(distribution, POINTS).eval(mode="FAST_COMPILE")


def kept(given):
    prior = as_data(given)
    assert rb.Prior.coerce(prior.to_config()) == prior
    return prior.variable(prior.parameters)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_distribution_is_kept_as_the_same_density(name):
    given = getattr(pm, name).dist(**ARGUMENTS[name])
    assert_allclose(log_density(kept(given)), log_density(given), rtol=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        lambda: pm.Truncated.dist(pm.Gamma.dist(3, 2), lower=0.2, upper=1.5),
        from_preliz,
        lambda: rb.Prior("Gamma", alpha=3, beta=2, truncated=(0.2, 1.5)),
    ],
    ids=["pymc", "preliz", "own"],
)
def test_truncation_is_kept(given):
    gamma = stats.gamma(3, scale=0.5)
    expected = gamma.logpdf(POINTS) - np.log(gamma.cdf(1.5) - gamma.cdf(0.2))
    assert_allclose(log_density(kept(given())), expected, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The prior dominates")
def test_a_fit_keeps_within_a_truncated_prior_and_saves_it(tmp_path):
    lives = np.array([12.0, 31, 45, 58, 77, 90, 130, 151])
    prior = pm.Truncated.dist(pm.InverseGamma.dist(3, 300), lower=90)
    model = rb.LifeModel(rb.LifeData(lives), "exponential", priors={"scale": prior})
    post = model.fit(draws=2000, random_seed=1, progressbar=False)
    known = stats.invgamma(3 + len(lives), scale=300 + lives.sum())
    expected = known.isf(known.sf(90) * np.array([0.5, 0.9, 0.1]))
    assert_allclose(post.mean_life(0.8).iloc[0], expected, rtol=0.03)
    post.save(tmp_path / "fit.nc")
    assert "InverseGamma(alpha=3, beta=300) from 90" in repr(rb.load(tmp_path / "fit.nc").model)
    (block,) = model.study.priors
    assert np.exp(block.draw(200, np.random.default_rng(1))["mu"]).min() > 90


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda: pm.Gamma.dist(pm.Exponential.dist(1), 2), "plain numbers"),
        (lambda: pm.Poisson.dist(3), "cannot be kept as data"),
        (lambda: 1 + pm.Gamma.dist(3, 2), "cannot be kept as data"),
    ],
)
def test_what_cannot_be_data_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        rb.LifeModel(rb.datasets.shock_absorber(), priors={"shape": given()})


def test_a_positive_prior_may_be_truncated_above_alone():
    prior = pm.Truncated.dist(pm.Gamma.dist(6, 2), upper=4)
    model = rb.LifeModel(rb.datasets.shock_absorber(), priors={"shape": prior})
    shapes = 1 / model.study.stated_priors[0].draw(4000, np.random.default_rng(1))["sigma"]
    gamma = stats.gamma(6, scale=0.5)
    assert stats.kstest(gamma.cdf(shapes) / gamma.cdf(4), "uniform").pvalue > 0.01
