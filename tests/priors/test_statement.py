import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import relbayes as rb
from relbayes.cli.model_file import read_model_file
from relbayes.distributions.location_scale import LOCATION_SCALE
from relbayes.inference.density import Density
from relbayes.priors.matching import with_moments

KINDS = ["normal-gamma", "uniform"]
TWO_PARAMETERS = [name for name, family in LOCATION_SCALE.items() if not family.sigma]
RANGES = {"mean": (20_000, 35_000), "sd": (5_000, 15_000)}
SCIPY = {
    "weibull": lambda mu, sigma: stats.weibull_min(1 / sigma, scale=np.exp(mu)),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "loglogistic": lambda mu, sigma: stats.fisk(1 / sigma, scale=np.exp(mu)),
    "normal": stats.norm,
    "sev": stats.gumbel_l,
    "logistic": stats.logistic,
    "lev": stats.gumbel_r,
    "frechet": lambda mu, sigma: stats.invweibull(1 / sigma, scale=np.exp(mu)),
}
FIRST_SIX = list(SCIPY)[:6]


def shock(family="weibull", **options):
    return rb.LifeModel(rb.datasets.shock_absorber(), family, **options)


@pytest.mark.parametrize("family", TWO_PARAMETERS)
@pytest.mark.parametrize("sd", [0.5, 30, 400])
def test_matched_parameters_have_the_moments_asked_for(family, sd):
    life = SCIPY[family](*with_moments(LOCATION_SCALE[family], 100, sd))
    assert (life.mean(), life.std()) == pytest.approx((100, sd), rel=1e-6)


def test_the_shock_absorbers_hyperparameters_are_the_published_ones():
    expected = {
        "normal": (27500, 16.5682, 29.16, 2.916e9),
        "lognormal": (10.1598, 8.51555, 32.8807, 4.08347),
        "sev": (32000.5, 0.00126311, 81, 631554),
        "weibull": (30796.6, 5.20457e-8, 6.87568, 2.29323),
        "exponential": (np.nan, np.nan, 25.9174, 712727),
    }
    table = rb.elicit(**RANGES).hyperparameters(list(expected))[["m", "k", "alpha", "beta"]]
    np.testing.assert_allclose(table, list(expected.values()), rtol=1e-5)


def test_the_uniform_priors_predictive_moments():
    table = rb.elicit(**RANGES, kind="uniform").predictive(
        ["normal", "lognormal", "sev", "weibull"]
    )
    expected = [(27_500, 8_975), (25_938, 9_033), (28_292, 9_757), (27_793, 9_675)]
    np.testing.assert_allclose(table[["mean", "sd"]], expected, atol=1)


def test_normal_gamma_predictives_are_students_t_and_lomax():
    prior, p = rb.elicit(**RANGES), [0.1, 0.5, 0.9]
    h = prior.hyperparameters()
    m, k, alpha, beta = h.loc["normal", ["m", "k", "alpha", "beta"]]
    exact = {
        "normal": stats.t(2 * alpha, m, np.sqrt(beta * (1 + 1 / k) / alpha)),
        "exponential": stats.lomax(h.alpha["exponential"], scale=h.beta["exponential"]),
    }
    table = prior.predictive()
    for name, life in exact.items():
        np.testing.assert_allclose(table.loc[name], [*life.ppf(p), life.mean(), life.std()], 1e-6)
    assert np.isinf(table.loc["weibull", ["mean", "sd"]]).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("quantiles", "families"),
    [
        ({0.1: (10e3, 16e3), 0.5: (22e3, 30e3), 0.9: (34e3, 46e3)}, FIRST_SIX),
        ({0.05: (8, 14), 0.8: (25, 40)}, FIRST_SIX),
        ({0.1: (50, 150), 0.5: (400, 900), 0.9: (2e3, 6e3)}, TWO_PARAMETERS[:3]),
    ],
)
def test_predictive_percentiles_fall_inside_the_stated_ranges(quantiles, families, kind):
    prior, rng = rb.elicit(quantiles=quantiles, kind=kind), np.random.default_rng(1)
    table = prior.predictive(families, list(quantiles))
    lower, upper = np.transpose(list(quantiles.values()))
    assert ((lower < table.iloc[:, :-2]) & (table.iloc[:, :-2] < upper)).all(axis=None)
    for family in families:
        lives = SCIPY[family](*shock(family, priors=prior).study.draw_prior(20_000, rng).values())
        reached = lives.cdf(table.loc[family].to_numpy()[:-2, None]).mean(axis=1)
        assert reached == pytest.approx(list(quantiles), abs=0.005)


def test_ranges_that_a_frechets_long_tail_cannot_meet_are_warned_of():
    prior = rb.elicit(quantiles={0.1: (10e3, 16e3), 0.5: (22e3, 30e3), 0.9: (34e3, 46e3)})
    with pytest.warns(rb.FitWarning, match="frechet"):
        shock("frechet", priors=prior)


@pytest.mark.parametrize("family", LOCATION_SCALE)
def test_a_b_life_and_a_shape_are_taken_as_stated(family):
    prior = rb.elicit(quantiles={"B10": (10e3, 16e3)}, shape=(2, 4), kind="uniform")
    model = shock(family, priors=prior)
    draws = model.study.draw_prior(5000, np.random.default_rng(1))
    b10 = model.study.lives(draws).quantile(np.array([0.1]))
    assert (b10.min(), b10.max()) == pytest.approx((10e3, 16e3), rel=2e-3)
    if family == "weibull":
        assert stats.kstest(1 / draws["sigma"], stats.uniform(2, 2).cdf).pvalue > 0.01


def test_a_family_that_cannot_follow_the_percentiles_says_so():
    prior = rb.elicit(quantiles={0.1: (90, 110), 0.5: (190, 210), 0.9: (1900, 2100)})
    with pytest.warns(rb.FitWarning, match="normal prior puts B.* outside"):
        shock("normal", priors=prior)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mean": (35, 20), "sd": (5, 15)}, "mean, 35 to 20, is reversed"),
        ({"mean": (20, 35), "sd": (15, 5)}, "sd, 15 to 5, is reversed"),
        ({"mean": (20, 35), "sd": (5, 5)}, "sd.*no width"),
        ({"mean": (20, 35), "sd": (0, 5)}, "sd must be above 0"),
        ({"mean": 27, "sd": (5, 15)}, "mean must be a range"),
        ({"mean": (20, 35)}, "State mean= and sd="),
        ({"quantiles": {0.1: (1, 2)}}, "with shape="),
        ({"quantiles": {10: (1, 2)}, "shape": (1, 2)}, "between 0 and 1"),
        ({"quantiles": {0.1: (1, 2), "B10": (3, 4)}}, "twice"),
        ({"quantiles": {0.1: (2, 1), 0.9: (3, 4)}}, "B10, 2 to 1, is reversed"),
        ({"quantiles": {0.1: (1, 2), 0.5: (7, 9), 0.9: (3, 4)}}, "B50.*B90.*contradict"),
        ({"mean": (20, 35), "sd": (5, 15), "kind": "flat"}, "kind must be"),
    ],
)
def test_bad_ranges_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        rb.elicit(**arguments)


def test_a_range_too_wide_for_one_family_is_refused_for_that_family():
    prior = rb.elicit(mean=(2_000, 50_000), sd=(500, 15_000))
    with pytest.raises(ValueError, match="sd, 500 to 15,000, is too wide for the weibull"):
        shock("weibull", priors=prior)
    with pytest.raises(ValueError, match="mean, 2,000 to 50,000, is too wide for the exponential"):
        prior.hyperparameters("exponential")
    assert "lognormal" in prior.predictive().index
    assert "too wide for the weibull" in repr(prior)


def test_a_threshold_comes_off_the_ranges():
    shifted = shock("exponential", threshold=5000, priors=rb.elicit(**RANGES))
    beta = 9 / (22_500 * (1 / 15_000 - 1 / 30_000) ** 2)
    assert f"beta={beta:.6g}" in repr(shifted)
    assert rb.elicit(**RANGES).predictive("normal", threshold=5000)["mean"].item() == pytest.approx(
        27_500
    )
    with pytest.raises(ValueError, match="contradicts the failure-free threshold"):
        shock(threshold=6000, priors=rb.elicit(mean=(5000, 9000), sd=(1, 2)))


@pytest.mark.parametrize("factor", [1e-6, 1e9])
@pytest.mark.parametrize("family", LOCATION_SCALE)
def test_a_change_of_unit_changes_only_the_unit(family, factor):
    data = rb.datasets.shock_absorber()
    prior = rb.elicit(**{name: np.multiply(ends, factor) for name, ends in RANGES.items()})
    scaled = rb.LifeModel(rb.LifeData(data.time * factor, data.failed), family, priors=prior)
    expected = shock(family, priors=rb.elicit(**RANGES)).evidence().log - 11 * np.log(factor)
    assert scaled.evidence().log == pytest.approx(expected, abs=1e-5)


def test_the_weibulls_scale_is_a_normalised_positive_normal():
    prior = rb.elicit(mean=(100, 50_000), sd=(9_000, 40_000))
    m, k, alpha, beta = prior.hyperparameters("weibull").iloc[0, 2:]
    model, shape, scale = shock(priors=prior), 0.2, 9000.0
    sd = 1 / np.sqrt(k * shape)
    assert special.ndtr(-m / sd) > 0.01
    density = Density(model.study)
    point = density.layout.join({"shape": np.log(shape), "scale": np.log(scale)})
    expected = (
        stats.gamma.logpdf(shape, alpha, scale=1 / beta)
        + stats.truncnorm.logpdf(scale, -m / sd, np.inf, m, sd)
        + np.log(shape * scale)
        + model.log_likelihood({"shape": shape, "scale": scale})
    )
    assert density(point[None])[0][0] == pytest.approx(expected, rel=1e-10)


def test_an_elicited_prior_is_sampled_saved_and_usable_in_plain_pymc(tmp_path):
    model = shock(priors=rb.elicit(**RANGES))
    fit = model.fit(random_seed=1, progressbar=False)
    uncompiled = rb.average([model], random_seed=1)
    np.testing.assert_allclose(fit.quantile(0.1), uncompiled.quantile(0.1), rtol=0.04)
    fit.save(tmp_path / "fit.nc")
    again = rb.load(tmp_path / "fit.nc")
    assert repr(again.model) == repr(model)
    assert again.model.evidence() == model.evidence()
    scale = pm.draw(model["scale"], 500, random_seed=1)
    assert np.median(scale) == pytest.approx(30_797, rel=0.02)


def test_percentiles_survive_saving_and_can_be_written_in_a_model_file(tmp_path):
    model = shock(priors=rb.elicit(quantiles={0.001: (1e3, 4e3), 0.5: (22e3, 30e3)}))
    model.fit_mle().save(tmp_path / "fit.nc")
    assert repr(rb.load(tmp_path / "fit.nc").model) == repr(model)
    (tmp_path / "model.toml").write_text(
        '[model]\ntype = "LifeModel"\ndata = { example = "shock_absorber" }\n'
        '[model.priors.life]\nquantiles = { "B0.1" = [1e3, 4e3], B50 = [22e3, 30e3] }\n'
    )
    assert repr(read_model_file(tmp_path / "model.toml").model) == repr(model)


def test_it_stands_beside_priors_for_other_parameters_but_not_for_its_own():
    life, other = rb.elicit(mean=(10, 20), sd=(3, 8)), rb.Prior("LogNormal", mu=0, sigma=0.2)
    panel = rb.datasets.bread_panel_simulated()
    text = repr(rb.ShelfLifeModel(panel, priors={"life": life, "inconsistency_shape": other}))
    assert (text.count("(elicited)"), text.count("(default)")) == (2, 1)
    with pytest.raises(ValueError, match="Two of the priors are for sigma"):
        shock(priors={"life": life, "shape": other})
