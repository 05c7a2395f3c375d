"""Comparing, testing and eliciting the families beyond location and scale."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

MATCHED = {
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "birnbaum-saunders": lambda scale, shape: stats.fatiguelife(shape, scale=scale),
    "inverse-gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
    "gompertz": lambda rate, growth: stats.gompertz(rate / growth, scale=1 / growth),
}


def test_a_table_is_ranked_under_every_family_or_under_those_listed():
    bearings = public("ball_bearings_lieblein_zelen")
    every, listed = rb.compare(bearings), rb.compare(bearings, ["gompertz", "gamma"])
    assert (len(every), every.attrs["by"], list(listed.index)) == (
        15,
        "aicc",
        ["gamma", "gompertz"],
    )
    assert_allclose(listed["score"], 2 * np.array([113.0298, 115.9818]) + 4.6, atol=2e-4)
    assert_allclose(every.loc[listed.index, "score"], listed["score"])


def test_a_family_with_no_maximum_is_noted_and_warned_of_only_if_it_was_asked_for():
    cage = public("bearing_cage")
    ranks = rb.compare(cage, "aic")
    assert set(ranks.index[ranks["note"].str.contains("no finite maximum")]) == {
        "birnbaum-saunders",
        "inverse-gaussian",
        "generalized-gamma",
    }
    with pytest.warns(rb.FitWarning, match="inverse-gaussian: The likelihood has no finite"):
        assert rb.compare(cage, ["inverse-gaussian", "gamma"]).loc["gamma", "weight"] == 1


def test_the_generalized_gamma_tests_the_families_within_it():
    fit = rb.LifeModel(public("alloy_t7987"), "generalized-gamma").fit_mle()
    frechet, gamma = (fit.likelihood_ratio_test(x, 99, random_seed=1) for x in ("frechet", "gamma"))
    statistics = 2 * (np.array([364.4247, 369.4105]) - 364.3098)
    assert_allclose([frechet.statistic, gamma.statistic], statistics, atol=4e-4)
    assert frechet.p_value == pytest.approx(stats.chi2.sf(statistics[0], 1), abs=0.15)
    assert gamma.p_value <= 0.03
    lower, upper = fit.summary(method="likelihood").loc["q", ["lower", "upper"]]
    assert lower < -1 < upper < 0


@pytest.mark.parametrize("family", MATCHED)
def test_an_elicited_prior_keeps_the_stated_quantiles(family):
    ranges = {0.1: (900, 1300), 0.9: (2600, 3400)}
    model = rb.LifeModel(rb.datasets.shock_absorber(), family, priors=rb.elicit(quantiles=ranges))
    drawn = model.study.draw_prior(2000, np.random.default_rng(1))
    lives = MATCHED[family](**{name: drawn[name] for name in model.study.graph.shapes})
    for p, (low, high) in ranges.items():
        early, middle, late = np.quantile(lives.ppf(p), [0.1, 0.5, 0.9])
        assert low < middle < high
        assert 0.2 < (late - early) / (high - low) < 2


@pytest.mark.parametrize("family", ["gamma", "frechet", "lev"])
def test_an_elicited_prior_is_saved(family, tmp_path):
    prior = rb.elicit(mean=(20_000, 35_000), sd=(5_000, 12_000))
    model = rb.LifeModel(rb.datasets.shock_absorber(), family, priors=prior)
    model.fit_mle().save(tmp_path / "fit.nc")
    again = rb.load(tmp_path / "fit.nc").model
    assert again.evidence().log == pytest.approx(model.evidence().log, abs=1e-8)


@pytest.mark.parametrize(
    ("family", "kind", "words"),
    [
        ("generalized-gamma", "normal-gamma", "Give priors for mu, sigma, q"),
        (rb.families.Mixture(), "normal-gamma", "mixture"),
        (rb.families.LimitedFailure(), "normal-gamma", "limited-failure"),
        ("gamma", "uniform", "no elicited prior with hard limits"),
    ],
    ids=str,
)
def test_ranges_that_cannot_describe_a_family_are_refused_by_name(family, kind, words):
    prior = rb.elicit(mean=(20_000, 35_000), sd=(5_000, 12_000), kind=kind)
    with pytest.raises(ValueError, match=words):
        rb.LifeModel(rb.datasets.shock_absorber(), family, priors=prior)
