import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import relbayes as rb


def mixture(prior):
    data = rb.datasets.laser_simulated()
    return rb.InverseGaussianModel(data, 10, components=3, priors={"drift": prior})


def test_the_density_and_the_draws_are_of_sorted_independent_values():
    model, law = mixture(rb.Prior("Gamma", alpha=3, beta=2)), stats.gamma(3, scale=0.5)
    x = np.array([0.5, 1.0, 2.5])
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        assert pm.logp(model["drift"], x).eval() == pytest.approx(np.log(6 * law.pdf(x).prod()))
        assert pm.logp(model["drift"], x[::-1]).eval() == -np.inf
        pymcs = pm.draw(model["drift"], 300, random_seed=1)
    for draws in pymcs, model.study.draw_prior(300, np.random.default_rng(1))["drift"]:
        assert (np.diff(draws) > 0).all()
        assert stats.kstest(law.cdf(draws[:, 2]) ** 3, "uniform").pvalue > 0.01


def test_a_prior_for_each_component_is_refused():
    with pytest.raises(ValueError, match="single numbers"):
        mixture(rb.Prior("LogNormal", mu=[-7, -6, -5], sigma=1))
