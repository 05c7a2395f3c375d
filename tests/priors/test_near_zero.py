import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

from relbayes.graphs.parameters import SPREAD, Parameter
from relbayes.priors.near_zero import NearZeroPrior
from relbayes.priors.prior import Prior


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (Prior("HalfNormal", sigma=2), stats.halfnorm(scale=2)),
        (Prior("Exponential", lam=3), stats.expon(scale=1 / 3)),
    ],
)
def test_the_scale_of_sampling_leaves_the_prior_as_it_is(prior, law):
    block = NearZeroPrior(prior, Parameter("sd", SPREAD), knee=0.3)
    with pm.Model() as model, pytensor.config.change_flags(mode="FAST_COMPILE"):
        block.declare({name: pt.constant(x) for name, x in block.numbers.items()})
        log_density, draws = model.compile_logp(), pm.draw(model["sd"], 300, random_seed=1)
    u = np.linspace(-25, 2, 400)
    density = np.exp([log_density({"sd_softplus__": x}) for x in u])
    assert np.trapezoid(density, u) == pytest.approx(law.cdf(0.3 * np.log1p(np.exp(2))), rel=1e-3)
    assert stats.kstest(draws, law.cdf).pvalue > 0.01
