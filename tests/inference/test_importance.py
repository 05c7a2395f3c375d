"""fit(sampler="importance"), against closed forms, NUTS, and its own repetition."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import relbayes as rb
from relbayes.inference.importance import UnsoundError, Weights
from relbayes.inference.ranks import effective_size, normal_scores
from relbayes.inference.samplers import by_importance

LIVES = [12.0, 31, 45]


def fit(model, seed=1, **options):
    return model.fit(sampler="importance", random_seed=seed, progressbar=False, **options)


@pytest.fixture(scope="module")
def conjugate():
    prior = {"scale": rb.Prior("InverseGamma", alpha=1, beta=30)}
    return rb.LifeModel(rb.LifeData(LIVES), "exponential", priors=prior)


def test_the_draws_follow_the_closed_form(conjugate):
    draws = np.exp(fit(conjugate, draws=5000).draws["mu"])
    exact = stats.invgamma(1 + len(LIVES), scale=30 + sum(LIVES))
    assert len(draws) == 20_000
    assert stats.kstest(draws, exact.cdf).pvalue > 0.001


def test_it_reports_pareto_k_and_no_r_hat(conjugate, tmp_path):
    posterior = fit(conjugate)
    posterior.save(tmp_path / "fit.nc")
    for each in posterior, rb.load(tmp_path / "fit.nc"):
        statistics = each.idata.sample_stats
        assert each.summary()["r_hat"].isna().all()
        assert dict(each.idata.posterior.sizes) == {"chain": 1, "draw": 4000}
        assert "diverging" not in statistics
        assert f"Pareto k {statistics.attrs['pareto_k']:.2f}" in str(each)
        assert "r_hat" not in str(each)
        assert_frame_equal(each.summary(), posterior.summary())


def test_the_effective_size_is_that_seen_over_repetitions():
    """A narrow target under a wide proposal, so that most draws are repeats."""
    rng, means, sizes = np.random.default_rng(0), [], []
    for _ in range(400):
        x = rng.normal(0, 5, 1000)
        shares = Weights(x**2 / 50 - x**2 / 2).shares
        chosen = rng.choice(1000, 2000, p=shares)
        means.append(x[chosen].mean())
        sizes.append(effective_size(x[chosen], chosen))
    assert np.mean(sizes) == pytest.approx(1 / np.var(means), rel=0.2)
    assert np.mean(sizes) < 600


def test_normal_scores_share_ties():
    x = np.array([3, 1, 3, np.inf, 2])
    assert_allclose(normal_scores(x), stats.zscore(stats.norm.ppf((stats.rankdata(x) - 0.5) / 5)))


def test_it_agrees_with_nuts_on_seven_parameters():
    model = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5)
    ours, nuts = fit(model), model.fit(random_seed=1, progressbar=False)
    assert "importance sampling from" in str(ours)
    for name, x in ours.draws.items():
        below = nuts.draws[name][:, None] < np.quantile(x, [0.05, 0.5, 0.95])
        assert_allclose(below.mean(axis=0), [0.05, 0.5, 0.95], atol=0.05, err_msg=name)


def test_a_heavy_tail_of_weights_is_a_fault():
    x = np.random.default_rng(0).normal(size=20_000)
    assert Weights(-0.2 * x**2).sound
    heavy = np.log(stats.pareto(1 / 0.8).ppf((np.arange(2000) + 0.5) / 2000) + 20)
    assert "Pareto k is 0." in Weights(heavy).fault


@pytest.mark.filterwarnings("ignore::relbayes.FitWarning")
def test_it_hands_over_where_the_posterior_has_a_plateau(capsys):
    """These lives may be all of the units', or those of a weak few."""
    life = 1000 * np.random.default_rng(3).weibull(1, 30)
    model = rb.LifeModel(rb.LifeData(life).censor(800), rb.families.Mixture("weibull"))
    posterior = model.fit(sampler="importance", draws=100, tune=200, random_seed=1)
    assert "importance sampling is not sound here, because" in capsys.readouterr().err
    assert "by NUTS: importance sampling was not sound" in str(posterior)
    assert posterior.summary()["r_hat"].notna().all()


@pytest.mark.filterwarnings("ignore:The chains are too short")
def test_a_model_that_was_added_to_goes_to_nuts(conjugate):
    with conjugate.copy() as model:
        pm.Normal("other")
    assert "what you added to the model" in str(fit(model, draws=100, tune=100))


def test_it_doubts_what_nuts_would_doubt():
    with pytest.warns(rb.FitWarning, match="prior dominates"):
        fit(rb.LifeModel(rb.LifeData([100.0], [0], [20])))
    with pytest.warns(rb.FitWarning, match="too few draws"):
        fit(rb.LifeModel(rb.datasets.shock_absorber()), draws=50)


def test_an_unknown_sampler_is_refused(conjugate):
    with pytest.raises(ValueError, match="sampler must be one of 'nuts', 'importance'"):
        conjugate.fit(sampler="smc")


class WeakFew(rb.Family):
    parameters = {"scale": "time", "shape": "positive", "p": "share"}

    def log_survival(self, t, scale, shape, p):
        return pt.log1p(p * pt.expm1(-((t / scale) ** shape)))


def test_a_plateau_in_a_users_family_is_not_passed_over():
    """By quadrature p's 97.5% point is 0.77, and the proposals near the peak stop at about 0.4."""
    rng = np.random.default_rng(0)
    life = np.where(rng.random(300) < 0.3, 100 * rng.weibull(1.5, 300), 1e9)
    study = rb.LifeModel(rb.LifeData(life).censor(170), WeakFew()).study
    for seed in range(1, 6):
        with pytest.raises(UnsoundError):
            by_importance(study, None, 4000, seed)


def test_its_draws_are_known_again_in_arviz_form(conjugate):
    first = fit(conjugate)
    assert_frame_equal(conjugate.posterior(first.idata).summary(), first.summary())
