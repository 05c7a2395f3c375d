"""Models that their users have added to, in a `with model:` block."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

import relbayes as rb

QUIET = {"random_seed": 1, "progressbar": False}


def shock(**options):
    return rb.LifeModel(rb.datasets.shock_absorber(), **options)


@pytest.fixture(scope="module")
def extended():
    with shock() as model:
        model.add_coord("lot", ["a", "b", "c", "d"])
        pm.ZeroSumNormal("z", dims="lot")
        pm.AR("walk", [0.5], init_dist=pm.Normal.dist(0, 1), shape=3)
        # Two modes that no chain crosses, of which the start picks one.
        side = pm.Normal("side", 0, 1000, initval=-40.0)
        pm.Potential("wells", -pt.sqr(pt.abs(side) - 40) / 2)
        unregistered = pytensor.shared(np.array(10.3))
        pm.Potential("belief", -pt.sqr((model["mu"] - unregistered) / 0.01) / 2)
    return model.fit(**QUIET | {"random_seed": 2**70})


def test_added_variables_have_their_shapes_and_their_distributions(extended):
    draws = extended.idata.posterior
    assert_allclose(draws["z"].sum("lot"), 0, atol=1e-9)
    assert_allclose(draws["z"].var(("chain", "draw")), 0.75, rtol=0.15)
    assert_allclose(draws["walk"].var(("chain", "draw")), [1, 1.25, 1.3125], rtol=0.15)
    assert float(draws["side"].mean()) == pytest.approx(-40, abs=0.15)
    assert extended.params["mu"] == pytest.approx(10.3, abs=0.005)


def test_they_are_summarised_and_named_wherever_they_matter(extended):
    rows = extended.summary().loc[["z[a]", "z[d]", "walk[2]", "side"]]
    assert (rows["r_hat"] < 1.01).all()
    for shown in extended, extended.model, rb.check(extended, replicates=5, **QUIET):
        assert "belief" in repr(shown)
    with pytest.warns(rb.FitWarning, match="prior check ignores.*belief"):
        rb.check(extended.model, replicates=5, **QUIET)


def test_a_reloaded_fit_keeps_its_guards(extended, tmp_path):
    extended.save(tmp_path / "fit.nc")
    loaded = rb.load(tmp_path / "fit.nc")
    assert loaded.summary().equals(extended.summary())
    assert "belief" in repr(loaded)
    for estimator in loaded.model.fit_mle, loaded.model.evidence:
        with pytest.raises(rb.FitError, match=r"would ignore.*belief"):
            estimator()
    with pytest.warns(rb.FitWarning, match="is without.*belief"):
        loaded.model.fit(**QUIET)


def test_a_second_mode_shows_in_r_hat():
    with shock() as model:
        side = pm.Flat("side")
        pm.Potential("wells", -pt.sqr((pt.abs(side) - 0.6) / 0.02) / 2)
    with pytest.warns(rb.FitWarning, match="R-hat"):
        fit = model.fit(draws=100, tune=200, chains=8, **QUIET)
    assert fit.summary().loc["side", "r_hat"] > 1.2


@pytest.mark.parametrize(("name", "value"), [("shape", 2.0), ("sigma", 0.5)])
def test_an_intervention_acts_through_an_alias(name, value):
    model = shock()
    done = pm.do(model, {name: value, "mu": 10.0})
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        found = done.compile_logp(done["time"])(done.initial_point())
    assert found == pytest.approx(model.log_likelihood({"mu": 10, "sigma": 0.5}))


def test_a_seed_may_be_of_any_size():
    first, again, other = (
        shock().fit(random_seed=2**64 + n, progressbar=False).params["mu"] for n in (0, 0, 1)
    )
    assert first == again != other


def test_an_addition_that_is_no_evidence_stops_nothing(tmp_path):
    with shock() as model:
        pm.Deterministic("double", 2 * model["mu"])
    model.fit(chains=2, **QUIET).save(tmp_path / "fit.nc")
    again = rb.load(tmp_path / "fit.nc").model
    assert again.fit_mle().params == shock().fit_mle().params
    assert "double" not in again.fit(**QUIET).summary().index
