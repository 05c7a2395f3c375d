"""A model's data, as an observed variable of someone else's PyMC model."""

import numpy as np
import pymc as pm
import pytensor
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from tests.cases import all_cases

CASES = all_cases()
# Exact, right-censored, left-censored and interval rows; two of them alike, and one entered late.
LOWER, UPPER = np.array([30, 30, 50, 0, 20, 45.0]), np.array([30, 30, np.inf, 15, 35, 45])
COUNT, ENTRY = np.array([1, 1, 3, 1, 2, 1]), np.array([0, 0, 0, 0, 0, 10.0])
SCALE = np.array([20, 40, 60, 25, 35, 80.0])


def mixed_rows():
    return rb.LifeModel(rb.LifeData.from_intervals(LOWER, UPPER, COUNT, entry=ENTRY))


def pointwise(model, variable, point=None):
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        return model.compile_logp(variable, sum=False)(point or {})[0]


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.sampled])
def test_every_model_lends_its_likelihood(name):
    own, params = CASES[name].model(), CASES[name].params
    with pm.Model() as model:
        observed = own.likelihood("study", **params)
    assert pointwise(model, observed).sum() == pytest.approx(own.log_likelihood(params), abs=1e-7)
    assert pm.draw(observed, mode="FAST_COMPILE").shape == model.rvs_to_values[observed].data.shape


def test_each_row_has_its_own_parameters():
    with pm.Model() as model:
        scale = pm.Flat("scale", shape=6)
        observed = mixed_rows().likelihood("life", scale=scale, shape=1.5)
    life = stats.weibull_min(1.5, scale=SCALE)
    chance = np.where(LOWER == UPPER, life.pdf(LOWER), life.sf(LOWER) - life.sf(UPPER))
    expected = np.repeat(np.log(chance / life.sf(ENTRY)), COUNT)
    assert_allclose(pointwise(model, observed, {"scale": SCALE}), expected, rtol=1e-9)


def test_predictions_follow_each_rows_parameters():
    own = rb.LifeModel(rb.LifeData([1.0, 2.0], count=[2000, 3000]), "exponential")
    with pm.Model():
        drawn = pm.draw(own.likelihood("life", mu=np.log([10, 500])), random_seed=1)
    assert_allclose([drawn[:2000].mean(), drawn[2000:].mean()], [10, 500], rtol=0.07)


def test_two_studies_live_in_one_model():
    lives, paths = mixed_rows(), rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10)
    wear = {"drift": 0.002, "precision": 6e-5}
    with pm.Model() as model:
        lives.likelihood("test", mu=3.5, sigma=0.6)
        paths.likelihood("wear", **wear)
    expected = lives.log_likelihood({"mu": 3.5, "sigma": 0.6}) + paths.log_likelihood(wear)
    assert sum(pointwise(model, x).sum() for x in model.observed_RVs) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"mu": 3.0}, "needs a value for sigma"),
        ({"mu": 3.0, "sigma": 1, "eta": 2}, "no parameter 'eta'"),
        ({"mu": 3.0, "scale": 20, "sigma": 1}, "given twice"),
        ({"mu": np.ones(9), "sigma": 1}, "one for each of 6 rows"),
        ({"mu": np.ones((6, 2)), "sigma": 1}, "one for each of 6 rows"),
    ],
)
def test_parameters_that_do_not_fit_are_refused(params, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        mixed_rows().likelihood("life", **params)


def test_only_life_data_take_values_by_row_and_only_in_a_model():
    paths = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10)
    with pm.Model(), pytest.raises(ValueError, match="cannot vary by row"):
        paths.likelihood("wear", drift=np.full(15, 0.002), precision=6e-5)
    with pytest.raises(TypeError, match="PyMC model of your own"):
        mixed_rows().likelihood("life", mu=3.0, sigma=1.0)


def test_life_keeps_the_dimensions_of_labelled_draws():
    rng, lots = np.random.default_rng(1), {"lot": ["a", "b", "c"]}
    mu = xr.DataArray(rng.normal(3, 0.2, (2, 5, 3)), lots, ("chain", "draw", "lot"))
    shape = xr.DataArray(rng.uniform(1, 2, (5, 2)), dims=("draw", "chain"))
    b10 = mixed_rows().life({"mu": mu, "shape": shape}).quantile([0.1])
    assert b10.dims[:3] == ("chain", "draw", "lot")
    assert list(b10["lot"]) == lots["lot"]
    assert_allclose(b10.squeeze(), np.exp(mu) * (-np.log(0.9)) ** (1 / shape))
    with pytest.raises(ValueError, match="Some values of shape"):
        mixed_rows().life({"mu": mu, "shape": -shape})
    with pytest.raises(ValueError, match="shape contradict sigma"):
        mixed_rows().life({"mu": mu, "sigma": 0.3, "shape": shape})
    with pytest.raises(ValueError, match="shape contradict sigma"):
        mixed_rows().recipe.build(fixed={"shape": 1}).life({"mu": mu, "shape": shape})


def test_values_that_a_parameter_cannot_take_are_impossible():
    with pm.Model() as model:
        observed = mixed_rows().likelihood("life", mu=3.0, sigma=pm.Normal("sigma"))
    assert (pointwise(model, observed, {"sigma": -0.5}) == -np.inf).all()
