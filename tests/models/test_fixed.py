"""`fixed=`, in every model and every estimator."""

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from relbayes.cli.model_file import read_model_file
from relbayes.graphs import cache
from tests.cases import all_cases

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

CASES = {name: case for name, case in all_cases().items() if case.sampled}
SHOCK = rb.datasets.shock_absorber()


@pytest.mark.parametrize("name", CASES)
def test_every_model_maximises_over_the_rest(name, tmp_path):
    case = CASES[name]
    held = next(key for key in case.params if key not in ("mu", "drift"))
    free = case.model()
    model = free.recipe.build(fixed={held: case.params[held]})
    fit = model.fit_mle()
    assert held not in fit.params
    assert_allclose(fit.params[held], case.params[held])
    assert fit.aic == pytest.approx(-2 * fit.log_likelihood + 2 * len(fit.maximum.point))
    assert f"fixed: {held} = " in repr(fit)
    assert not any(
        row.startswith(f"{held}[") or row == held for row in fit.summary(method="wald").index
    )

    # The likelihood is the free model's, and no scalar that was estimated can raise it.
    values = {**fit.params, held: case.params[held]}
    assert free.log_likelihood(values) == pytest.approx(fit.log_likelihood, abs=1e-4)
    for key in [k for k in fit.params if np.ndim(values[k]) == 0 and "dirichlet" not in name]:
        for factor in 0.99, 0.9999, 1.0001:
            moved = {
                **values,
                key: np.clip(factor * values[key], -1, None if key != "correlation" else 1),
            }
            assert free.log_likelihood(moved) < fit.log_likelihood + 1e-4

    fit.save(tmp_path / "fit.nc")
    assert repr(rb.load(tmp_path / "fit.nc")) == repr(fit)
    assert_allclose(
        model.study.draw_prior(3, np.random.default_rng(1))[held], [case.params[held]] * 3
    )


def test_a_known_shape_has_the_closed_form_and_is_the_rayleigh():
    fit = rb.LifeModel(SHOCK, fixed={"shape": 2}).fit_mle(random_seed=1)
    assert fit.params["scale"] == pytest.approx(np.sqrt(SHOCK.count @ SHOCK.time**2 / 11))
    rayleigh = rb.LifeModel(SHOCK, "rayleigh").fit_mle(random_seed=1)
    assert fit.bic == pytest.approx(rayleigh.bic)
    for method in "wald", "likelihood", "calibrated", "bootstrap", "weighted-bootstrap":
        answers = (x.quantile(0.1, method=method, replicates=99) for x in (fit, rayleigh))
        assert_allclose(*answers, rtol=1e-4)
    assert_allclose(*(x.predict_interval(replicates=99) for x in (fit, rayleigh)), rtol=1e-4)
    assert_allclose(*(x.forecast(5000, replicates=99) for x in (fit, rayleigh)), rtol=1e-4)


def test_a_known_scale_gives_the_profile():
    def cost(shape):
        life = stats.weibull_min(shape, scale=25_000)
        return (
            -np.where(SHOCK.failed, life.logpdf(SHOCK.time), life.logsf(SHOCK.time)) @ SHOCK.count
        )

    best = optimize.minimize_scalar(cost, bounds=(1, 9), options={"xatol": 1e-9})
    fit = rb.LifeModel(SHOCK, fixed={"scale": 25_000}).fit_mle()
    assert (fit.params["shape"], fit.log_likelihood) == pytest.approx((best.x, -best.fun))


def test_the_posterior_and_the_evidence_have_their_closed_forms():
    """With the shape known, a gamma prior on scale^−shape is conjugate."""
    data, priors = (
        rb.LifeData([3, 5, 8, 10], [1, 1, 1, 0]),
        {"scale": rb.Prior("InverseGamma", alpha=2, beta=9)},
    )
    model = rb.LifeModel(data, priors=priors, fixed={"shape": 1})
    exact = stats.invgamma(5, scale=35).ppf([0.5, 0.05, 0.95])
    for fit in model.fit(random_seed=1, progressbar=False), posterior_of(model, 1, False):
        assert_allclose(fit.mean_life(0.9).iloc[0], exact, rtol=0.06)
        assert list(fit.summary().index) == ["mu", "scale"]
    assert model.evidence().log == pytest.approx(np.log(9**2 * 24 / 35**5), abs=1e-6)
    assert [x.name for x in model.free_RVs] == ["scale"]
    assert pm.draw(model["sigma"], mode="FAST_COMPILE") == 1


def test_another_value_builds_nothing():
    rb.LifeModel(SHOCK, fixed={"shape": 2}).fit_mle()
    built = cache.count()
    assert rb.LifeModel(SHOCK, fixed={"shape": 3}).fit_mle().params["sigma"] == 1 / 3
    assert cache.count() == built


def test_it_settles_what_the_data_alone_cannot():
    tied = rb.LifeModel(rb.LifeData([50, 50, 50]), fixed={"shape": 3}).fit_mle()
    assert tied.params["scale"] == pytest.approx(50)

    hot = rb.LifeData([90, 100, 105, 120], covariates={"temp_c": [150] * 4})
    law, use = rb.laws.Arrhenius, {"temp_c": 40}
    fixed = rb.ALTModel(hot, {"temp_c": law("C")}, use, fixed={"activation_energy": 0.7})
    known = rb.ALTModel(hot, {"temp_c": law("C", activation_energy=0.7)}, use)
    assert_allclose(*(x.fit_mle().quantile(0.1) for x in (fixed, known)), rtol=1e-5)
    assert_allclose(*(posterior_of(x, 1, False).quantile(0.5) for x in (fixed, known)), rtol=0.03)

    with pytest.raises(rb.FitError, match="single stress level"):
        rb.ALTModel(hot, {"temp_c": law("C")}, use, fixed={"sigma": 0.1}).fit_mle()
    with pytest.raises(rb.FitError, match=r"no failures.*rb\.weibayes"):
        rb.LifeModel(rb.LifeData([10], [0], [20]), fixed={"shape": 2}).fit_mle()


def test_minimum_distance_takes_a_fixed_coefficient_as_a_known_law():
    data, use, law = rb.datasets.o_rings(), {"temp_f": 200}, rb.laws.Power
    fixed = rb.DirichletALTModel(data, {"temp_f": law()}, use, fixed={"exponent": -7})
    known = rb.DirichletALTModel(data, {"temp_f": law(exponent=-7)}, use)
    fits = [x.fit_minimum_distance(random_seed=1) for x in (fixed, known)]
    assert_allclose(*(x.quantile(0.3, replicates=20) for x in fits))


def test_a_mixtures_fixed_weights_stay_with_their_components():
    data = rb.datasets.laser_simulated()
    fit = rb.InverseGaussianModel(data, 10, 2, fixed={"weight": [0.7, 0.3]}).fit_mle()
    assert_allclose(fit.params["weight"], [0.7, 0.3])
    assert fit.params["drift"][0] < fit.params["drift"][1]


def test_a_model_file_holds_it(tmp_path):
    text = '[model]\ntype = "LifeModel"\ndata = { example = "shock_absorber" }\nfixed.shape = 2\n'
    (tmp_path / "model.toml").write_text(text)
    assert "fixed: sigma = 0.5, shape = 2" in repr(read_model_file(tmp_path / "model.toml").model)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed": {"beta": 2}}, "no parameter 'beta'; it has mu, sigma"),
        ({"fixed": {"shape": -1}}, "shape must be positive"),
        ({"fixed": {"shape": "two"}}, "shape must be a number"),
        ({"fixed": {"shape": 2, "sigma": 1}}, "shape implies"),
        ({"fixed": {"shape": 2, "scale": 1}}, "nothing to estimate"),
        ({"fixed": 2}, "must be a dict"),
        ({"fixed": {"sigma": 2}, "family": "exponential"}, "this model fixes sigma = 1"),
        (
            {"fixed": {"shape": 2}, "priors": {"sigma": rb.Prior("HalfNormal", sigma=1)}},
            "sigma is fixed",
        ),
    ],
)
def test_a_wrong_value_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        rb.LifeModel(SHOCK, **options)


def test_params_that_contradict_it_are_refused():
    with pytest.raises(ValueError, match="this model fixes sigma"):
        rb.LifeModel(SHOCK, fixed={"shape": 2}).log_likelihood({"mu": 10, "sigma": 1})
