import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from tests.cases import all_cases

CASES = all_cases()


def shock(**priors):
    return rb.LifeModel(rb.datasets.shock_absorber(), priors=priors)


@pytest.mark.parametrize("name", CASES)
def test_every_models_prior_can_be_drawn_from(name):
    model = CASES[name].model()
    draws = model.study.draw_prior(50, np.random.default_rng(1))
    assert {n: x.shape[1:] for n, x in draws.items()} == model.study.graph.shapes
    for parameter in model.study.graph.parameters:
        assert len(np.unique(draws[parameter.name], axis=0)) == 50
        assert parameter.support.contains(draws[parameter.name])


def test_a_prior_on_an_alias_is_carried_to_its_parameter():
    model = shock(
        shape=rb.Prior("Gamma", alpha=6, beta=2),
        scale=rb.Prior("TruncatedNormal", mu=1, sigma=2, lower=0.5),
    )
    draws = model.study.draw_prior(5000, np.random.default_rng(1))
    assert stats.kstest(1 / draws["sigma"], stats.gamma(6, scale=0.5).cdf).pvalue > 0.01
    assert stats.kstest(np.exp(draws["mu"]), stats.truncnorm(-0.25, np.inf, 1, 2).cdf).pvalue > 0.01
    np.testing.assert_equal(draws, model.study.draw_prior(5000, np.random.default_rng(1)))


def test_an_improper_prior_cannot_be_drawn_from():
    with pytest.raises(rb.FitError, match=r"mu ~ Flat\(\) is improper"):
        shock(mu=rb.Prior("Flat")).study.draw_prior(5, np.random.default_rng(1))
