import numpy as np
import pytest
from scipy import special

import relbayes as rb

# In the order normal, lognormal, sev, Weibull, exponential.
EVIDENCE = {
    "normal-gamma": (
        [-125.1867, -127.4933, -126.4052, -125.2104, -133.8024],
        [0.4216, 0.0420, 0.1246, 0.4117, 0.0001],
    ),
    "uniform": (
        [-126.2954, -128.1303, -126.5019, -125.7916, -134.7314],
        [0.2756, 0.0440, 0.2242, 0.4561, 0.0001],
    ),
}


@pytest.mark.parametrize("kind", EVIDENCE)
def test_the_shock_absorbers_evidences_and_probabilities(shock_absorbers, kind, monkeypatch):
    monkeypatch.delattr("relbayes.inference.density.Density.compiled")
    models = shock_absorbers(kind=kind)
    table = rb.compare(models)
    assert table["score"].is_monotonic_decreasing
    np.testing.assert_allclose(
        table.loc[list(models), ["score", "weight"]].T, EVIDENCE[kind], 0, 1e-4
    )


def test_pairwise_probabilities_are_the_published_ones(shock_absorbers):
    table = rb.compare(shock_absorbers(), pairwise=True)
    others = ["over lognormal", "over sev", "over weibull", "over exponential"]
    assert list(table.loc["normal", others]) == pytest.approx([0.91, 0.77, 0.50, 1], abs=0.01)


def test_prior_probabilities_multiply_the_odds(shock_absorbers):
    models = shock_absorbers(["normal", "weibull"])
    even = rb.compare(models)["weight"]
    tilted = rb.compare(models, prior_probabilities={"weibull": 3, "normal": 1})["weight"]
    assert tilted.index[0] == "weibull"
    assert tilted.weibull / tilted.normal == pytest.approx(3 * even.weibull / even.normal)
    with pytest.raises(ValueError, match="name exactly the candidates"):
        rb.compare(models, prior_probabilities={"weibull": 1})


@pytest.mark.parametrize("by", ["aic", "aicc", "bic", "bic_m"])
def test_criteria_take_models_or_fits(shock_absorbers, by):
    models = shock_absorbers(["exponential", "weibull"])
    fits = {name: model.fit_mle() for name, model in models.items()}
    table = rb.compare({**models, "weibull": fits["weibull"]}, by)
    scores = np.array([getattr(fits[name], by) for name in ("weibull", "exponential")])
    np.testing.assert_allclose(table[["score", "weight"]].T, [scores, special.softmax(-scores / 2)])


def test_loo_leaves_out_one_unit_whether_or_not_rows_have_counts():
    time, failed = np.array([9.0, 14, 22, 31, 40, 40]), np.array([1, 1, 1, 1, 1, 0])
    count = np.array([1, 3, 2, 1, 2, 12])
    prior = rb.elicit(mean=(30, 70), sd=(15, 40))

    def model(family, count):
        kept = count > 0
        return rb.LifeModel(
            rb.LifeData(time[kept], failed[kept], count[kept]), family, priors=prior
        )

    families = ["weibull", "exponential"]
    table = rb.compare({x: model(x, count) for x in families}, "loo", random_seed=1)
    exact = {
        x: [
            model(x, count).evidence().log - model(x, count - one).evidence().log
            for one in np.eye(6, dtype=int)
        ]
        for x in families
    }
    for x in families:
        assert table["score"][x] == pytest.approx(count @ exact[x], abs=0.05)
    gaps = np.repeat(np.subtract(*exact.values()), count)
    assert list(table["error"]) == pytest.approx([0, np.sqrt(21) * gaps.std(ddof=1)], abs=0.03)

    rows = rb.LifeData(np.repeat(time, count), np.repeat(failed, count))
    repeated = {x: rb.LifeModel(rows, x, priors=prior) for x in families}
    numbers = ["score", "weight", "error"]
    np.testing.assert_allclose(
        rb.compare(repeated, "loo", random_seed=1)[numbers], table[numbers], 1e-6
    )


def test_an_influential_unit_is_noted():
    model = rb.LifeModel(
        rb.LifeData([10, 10.2, 10.4, 10.5, 10.7, 11, 10.1, 10.3, 500]), "lognormal"
    )
    with pytest.warns(rb.FitWarning, match="unreliable for 1 influential"):
        assert "Pareto" in rb.compare([model], "loo", random_seed=1)["note"].item()


def test_a_candidate_that_cannot_be_fitted_is_reported_in_its_row():
    data = rb.LifeData([700, 810, 1200, 1340, 1375], [0, 0, 0, 0, 1])
    models = {x: rb.LifeModel(data, x) for x in ("weibull", "exponential")}
    with pytest.warns(rb.FitWarning, match="weibull: .*no finite maximum"):
        table = rb.compare(models, "aic", pairwise=True)
    assert table["weight"].to_dict() == {"exponential": 1, "weibull": 0}
    assert np.isnan(table["score"]["weibull"])
    assert "no finite maximum" in table["note"]["weibull"]
    with pytest.raises(rb.FitError, match="No candidate"):
        rb.compare({"weibull": models["weibull"]}, "aic")


def test_bad_candidates_are_refused(shock_absorbers):
    models = shock_absorbers(["weibull"])
    shorter = rb.LifeModel(rb.datasets.shock_absorber().censor(20_000))
    with pytest.raises(ValueError, match="'weibull' and 'shorter' are models of different data"):
        rb.compare({**models, "shorter": shorter}, "aic")
    with pytest.raises(TypeError, match="a model or a fit"):
        rb.compare({"weibull": "weibull"})
    with pytest.raises(ValueError, match="by must be one of"):
        rb.compare(models, "waic")
