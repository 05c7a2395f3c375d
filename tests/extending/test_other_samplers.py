"""`model.posterior`, on what PyMC's own samplers return."""

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import relbayes as rb

QUIET = {"random_seed": 1, "progressbar": False}
LIVES = np.array([12.0, 31, 45, 58, 77, 90, 130, 151, 203, 260, 340, 415])
# With the shape known, the scale is inverse gamma before the data and after them.
KNOWN = stats.invgamma(3 + len(LIVES), scale=300 + LIVES.sum())
SAMPLERS = {
    "nuts": lambda: pm.sample(1500, tune=300, chains=2, cores=1, nuts_sampler="pymc", **QUIET),
    "numpyro": lambda: pm.sample(1500, tune=300, chains=2, nuts_sampler="numpyro", **QUIET),
    "smc": lambda: pm.sample_smc(1500, chains=2, cores=1, **QUIET),
    "advi": lambda: pm.fit(8000, obj_optimizer=pm.adam(learning_rate=0.002), **QUIET).sample(
        3000, random_seed=1
    ),
}


def conjugate(lives=LIVES):
    prior = {"scale": pm.InverseGamma.dist(3, 300)}
    return rb.LifeModel(rb.LifeData(lives), "exponential", priors=prior)


def as_draws(**values):
    return xr.Dataset({name: (("chain", "draw"), x) for name, x in values.items()})


@pytest.mark.filterwarnings("error::relbayes.FitWarning")
@pytest.mark.parametrize("sampler", SAMPLERS)
def test_any_samplers_draws_give_the_closed_form(sampler, tmp_path):
    with conjugate() as model:
        idata = SAMPLERS[sampler]()
    post = model.posterior(idata)
    assert_allclose(post.mean_life(0.8).iloc[0], KNOWN.ppf([0.5, 0.1, 0.9]), rtol=0.06)
    post.save(tmp_path / "fit.nc")
    assert_frame_equal(rb.load(tmp_path / "fit.nc").summary(), post.summary())
    with pytest.raises(rb.DataError, match="of other data"):
        conjugate(2 * LIVES).posterior(idata)


@pytest.mark.parametrize(
    ("shift", "stretch", "message"), [(0, 0.5, "too narrow"), (0.4, 1, "to one side")]
)
def test_draws_that_miss_the_posterior_are_caught(shift, stretch, message):
    mu = np.log(KNOWN.rvs((4, 1000), random_state=1))
    mu = mu.mean() + shift + stretch * (mu - mu.mean())
    with pytest.warns(rb.FitWarning, match=message):
        conjugate().posterior(as_draws(mu=mu, scale=np.exp(mu)))


def test_draws_from_another_model_are_taken_and_said_to_be():
    scale = KNOWN.rvs((4, 500), random_state=1)
    post = conjugate().posterior(as_draws(scale=scale, other=scale**2))
    assert post.mean_life()["estimate"].item() == pytest.approx(np.median(scale))
    assert "drawn in another PyMC model" in repr(post)


def test_draws_that_cannot_be_the_models_are_refused():
    scale = KNOWN.rvs((2, 50), random_state=1)
    with pytest.raises(ValueError, match="no values of mu"):
        conjugate().posterior(as_draws(rate=1 / scale))
    with pytest.raises(ValueError, match="Some values of scale"):
        conjugate().posterior(as_draws(scale=-scale))
    with pytest.raises(ValueError, match=r"Select one with \.sel"):
        conjugate().posterior(as_draws(scale=scale).expand_dims(lot=2, axis=2))
    with pytest.raises(TypeError, match="what a PyMC sampler returned"):
        conjugate().posterior({"scale": scale})


def test_other_data_are_refused_even_by_jax():
    with (
        pytest.raises(ValueError, match="its own table"),
        pm.observe(conjugate(), {"time": 2 * LIVES}),
    ):
        SAMPLERS["numpyro"]()


def test_draws_of_another_family_are_refused_or_doubted():
    data = rb.datasets.shock_absorber()
    lognormal = rb.LifeModel(data, "lognormal").fit(**QUIET)
    with pytest.raises(rb.DataError, match=r"of LifeModel \(lognormal\)"):
        rb.LifeModel(data).posterior(lognormal.idata)
    bare = as_draws(**{name: x.reshape(4, -1) for name, x in lognormal.draws.items()})
    with pytest.raises(ValueError, match="sigma contradict sigma"):
        rb.LifeModel(data, "exponential").posterior(bare)
    with pytest.warns(rb.FitWarning, match="may be of another family"):
        rb.LifeModel(data).posterior(bare.assign(mu=bare["mu"] - 0.5))
