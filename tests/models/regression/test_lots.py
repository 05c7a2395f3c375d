"""Lots, against reference fits, closed forms and SciPy's integrals."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import relbayes as rb
from relbayes.conditions.regression.population import normal_scores
from relbayes.graphs.likelihood import unit_log_likelihood
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning", "ignore:With only")

AIRCRAFT, TRANSFORMERS = (
    ("air_conditioning_fleet", "aircraft"),
    ("power_transformers_left_truncated", "group"),
)


def by_lot(source, family="weibull", count=None, **options):
    frame = public(source[0]) if count is None else public(source[0]).assign(count=count)
    return rb.LifeModel(frame, family, formula=f"(1 | {source[1]})", **options)


@pytest.mark.parametrize(
    ("source", "family", "heights", "values"),
    [
        (
            AIRCRAFT,
            "weibull",
            [-1176.8204, -1177.5848],
            [4.53740, 1.05592, 0.20622, 8.6815, 8.5268],
        ),
        (
            AIRCRAFT,
            "lognormal",
            [-1178.5852, -1178.8788],
            [3.91855, 1.22815, 0.15909, 10.4292, 10.2930],
        ),
        (
            TRANSFORMERS,
            "weibull",
            [-354.1613, -361.0927],
            [4.68731, 0.56574, 0.52642, 30.392, 24.709],
        ),
        (
            ("heat_exchanger_tubes", "plant"),
            "weibull",
            [-54.4147] * 2,
            [3.16209, 0.74321, 0, 4.4353, 4.4353],
        ),
    ],
)
def test_reference_fits(source, family, heights, values):
    model = by_lot(source, family)
    if values[2]:
        fit = model.fit_mle()
    else:
        with pytest.warns(rb.FitWarning, match="on the boundary"):
            fit = model.fit_mle()
    pooled = rb.LifeModel(model.data, family).fit_mle()
    assert_allclose([fit.log_likelihood, pooled.log_likelihood], heights, atol=1e-4, rtol=0)
    lives = [fit.life(at=at).quantile(0.1) for at in ({source[1]: "typical"}, None)]
    assert_allclose([*fit.params.values(), *lives], values, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(
    ("source", "lot", "mean", "sd", "b10"),
    [
        (AIRCRAFT, 7912, -0.2382, 0.1490, 6.7775),
        (AIRCRAFT, 7917, 0.1413, 0.1875, 9.8514),
        (TRANSFORMERS, "MA_New", -0.9333, 0.2538, 11.385),
        (TRANSFORMERS, "ME_Old", 0.5508, 0.1798, 51.427),
    ],
)
def test_a_known_lot(source, lot, mean, sd, b10):
    fit = by_lot(source).fit_mle()
    assert_allclose(
        fit.group_effects().loc[str(lot), ["estimate", "std_error"]], [mean, sd], atol=1e-4
    )
    answer = fit.quantile(0.1, at={source[1]: lot}).iloc[0]
    assert answer["estimate"] == pytest.approx(b10, rel=1e-4)
    assert np.log(answer["upper"] / answer["lower"]) > 2 * 1.96 * sd


def test_the_spread_between_aircraft_is_tested_on_its_boundary():
    fit = by_lot(AIRCRAFT).fit_mle()
    assert fit.term_test("(1|aircraft)")["p_value"].item() == pytest.approx(0.108, abs=5e-4)
    assert_allclose(
        fit.summary(method="likelihood").loc["tau", ["lower", "upper"]], [0, 0.4730], atol=1e-4
    )


def test_the_posterior_is_that_of_a_grid_and_carries_the_doubt_about_a_lot():
    priors = {
        "mu": rb.Prior("Normal", mu=4.5, sigma=5),
        "sigma": rb.Prior("LogNormal", mu=0, sigma=1.5),
    }
    model = by_lot(AIRCRAFT, priors=priors | {"tau": rb.Prior("HalfNormal", sigma=1)})
    fit = model.fit(draws=4000, random_seed=1, progressbar=False)
    assert_allclose(
        fit.summary().loc["tau", ["estimate", "lower", "upper"]], [0.24, 0.02, 0.56], atol=0.015
    )
    own, typical = (np.log(fit.life(at={"aircraft": x}).quantile(0.1)) for x in (7917, "typical"))
    effect = fit.group_effects().loc["7917"]
    assert_allclose(
        [(own - typical).mean(), (own - typical).std()],
        effect[["estimate", "std_error"]],
        atol=0.015,
    )
    assert effect["std_error"] > 0.2

    ranks = rb.compare({"lots": fit, "pooled": rb.LifeModel(model.data)}, "loo", random_seed=1)
    assert (np.abs(ranks["score"] + 1181) < 3).all()


@pytest.mark.parametrize(
    ("count", "lognormal", "weibull"),
    [
        (1, -1179.3409, -1177.2827),
        (100, -117146.2017, -116717.6523),
        (10_000, -11709991.6437, -11667323.3355),
    ],
)
def test_the_quadrature_follows_large_lots(count, lognormal, weibull):
    normal = by_lot(AIRCRAFT, "lognormal", count).log_likelihood(
        {"mu": 3.9, "sigma": 1.25, "tau": 0.3}
    )
    params = {"mu": 4.5, "sigma": 1.05, "tau": 0.3}
    # A limited failure at p = 1 is the Weibull, without the shortcut of its three sums.
    found = [normal, by_lot(AIRCRAFT, count=count).log_likelihood(params)]
    found.append(
        by_lot(AIRCRAFT, rb.families.LimitedFailure(), count).log_likelihood(params | {"p": 1})
    )
    assert_allclose(found, [lognormal, weibull, weibull], atol=1e-4, rtol=0)


def test_the_maximum_with_large_lots():
    fit = by_lot(AIRCRAFT, count=100).fit_mle()
    assert fit.log_likelihood == pytest.approx(-116688.6164, abs=1e-4)
    assert_allclose(list(fit.params.values()), [4.64432, 1.01013, 0.43520], rtol=1e-4)


def test_lots_of_ten_thousand_are_as_good_as_known():
    fit = by_lot(AIRCRAFT, count=10_000).fit_mle()
    apart = rb.LifeModel(public(AIRCRAFT[0]), formula="C(aircraft)").fit_mle()
    mu = np.log(
        [apart.life(at={"aircraft": x}).quantile(1 - 1 / np.e) for x in fit.group_effects().index]
    )
    assert_allclose(
        list(fit.params.values()), [mu.mean(), apart.params["sigma"], mu.std()], rtol=5e-4
    )


def each_lot(table, family, params):
    study = rb.LifeModel(table, family, formula="(1 | lot)").study
    return unit_log_likelihood(study.graph, study.observations, study.checked(params))[0]


@pytest.mark.parametrize("shortcut", [True, False])
@pytest.mark.parametrize(
    ("ratio", "expected", "error"),
    [(1, -0.962972, 1e-6), (3, -0.836047, 1e-6), (10, -0.739561, 1e-2)],
)
def test_a_lot_of_one_survivor(ratio, expected, error, shortcut):
    table = rb.LifeData([1, 2, 3], [0, 1, 1], covariates={"lot": list("abb")})
    family, more = ("weibull", {}) if shortcut else (rb.families.LimitedFailure(), {"p": 1})
    assert each_lot(table, family, {"mu": 0, "sigma": 0.5, "tau": ratio / 2, **more})[
        0
    ] == pytest.approx(expected, abs=error)


@pytest.mark.parametrize(
    ("family", "params", "life", "error"),
    [
        ("loglogistic", {"mu": 3.5, "sigma": 0.3}, stats.fisk(1 / 0.3, scale=np.exp(3.5)), 1e-6),
        # Its wall is far steeper than a Weibull's, and lot c has one early failure.
        ("gompertz", {"rate": 0.004, "growth": 0.08}, stats.gompertz(0.05, scale=12.5), 5e-5),
    ],
)
def test_every_kind_of_row_is_inside_the_integral(family, params, life, error):
    lower, upper = (
        np.array([12, 0, 20, 40, 150, 170, 5, 60]),
        np.array([12, 25, 45, np.inf, 150, 260, 5, np.inf]),
    )
    count, entry, lot = (
        np.array([1, 2, 3, 4, 40, 50, 1, 9]),
        np.array([0, 0, 10, 30, 0, 90, 0, 0]),
        np.array(list("aaaabbcd")),
    )

    def integrand(u, rows):
        a, b, e = (x[rows] / np.exp(u) for x in (lower, upper, entry))
        terms = np.where(a == b, life.pdf(a) / np.exp(u), life.sf(a) - life.sf(b)) / life.sf(e)
        return np.nan_to_num(np.prod(terms ** count[rows])) * stats.norm.pdf(u, 0, 0.6)

    grid = np.linspace(-4, 5, 901)
    with np.errstate(all="ignore"):
        expected = [
            np.log(integrate.trapezoid([integrand(u, lot == x) for u in grid], grid))
            for x in "abcd"
        ]
    table = rb.LifeData.from_intervals(lower, upper, count, entry, {"lot": lot})
    assert_allclose(each_lot(table, family, params | {"tau": 0.6}), expected, atol=error, rtol=0)


def tight_lots(width):
    lot = np.repeat(np.arange(24), 3)
    time = np.exp(np.where(lot < 12, -lot / 2 + np.tile([-width, 0, width], 24), 0.0))
    return rb.LifeData(time, lot < 12, covariates={"lot": lot})


def test_lots_that_differ_forty_times_more_than_their_units_get_a_finer_quadrature():
    table = tight_lots(0.1)
    fit = rb.LifeModel(table, formula="(1 | lot)").fit_mle()
    mu, sigma, tau = fit.params.values()
    u = np.linspace(-30, 30, 12001)
    life = stats.weibull_min(1 / sigma, scale=np.exp(mu + u)[:, None])
    with np.errstate(all="ignore"):
        terms = np.where(table.failed, life.logpdf(table.time), life.logsf(table.time))
    lots = np.exp(terms.reshape(-1, 24, 3).sum(axis=-1)).T * stats.norm.pdf(u, 0, tau)
    assert tau / sigma > 35
    assert fit.log_likelihood == pytest.approx(np.log(integrate.trapezoid(lots, u)).sum(), abs=1e-3)


def test_a_quadrature_that_a_finer_one_contradicts_is_warned_of():
    model = rb.LifeModel(tight_lots(1), formula="(1 | lot)")
    params = model.study.checked({"mu": 1, "sigma": 0.05, "tau": 4})
    estimate = SimpleNamespace(params=params, bayesian=False)
    assert "integral over the lots' effects is off" in model.study.population.doubts(estimate)[-1]


def test_a_lots_survivors_share_its_effect_in_a_forecast():
    fit = by_lot(TRANSFORMERS).fit_mle(random_seed=1)
    mu, sigma, tau = fit.params.values()

    def forecast(lots):
        fleet = {"age": 0, "count": [10**6 // len(lots)] * len(lots), "group": lots}
        return fit.forecast(30, 0.9, fleet=fleet, method="plug-in").iloc[0] / 1e6

    def share(u):
        return stats.weibull_min.cdf(30, 1 / sigma, scale=np.exp(mu + u))

    one, many = forecast(["new"]), forecast([f"new {i}" for i in range(100)])
    assert_allclose(one[["lower", "upper"]], share(tau * stats.norm.ppf([0.95, 0.05])), rtol=0.08)
    assert many["expected"] == pytest.approx(float(fit.life().cdf(30)), rel=0.01)
    assert many["upper"] - many["lower"] < (one["upper"] - one["lower"]) / 7
    effect = fit.group_effects(0.9).loc["MA_New"]
    assert_allclose(
        forecast(["MA_New"] * 4)[["lower", "upper"]],
        share(effect[["upper", "lower"]].astype(float)),
        rtol=0.05,
    )
    own, plug_in = (
        fit.forecast(10, method=x, replicates=300).iloc[0] for x in ("bootstrap", "plug-in")
    )
    assert own["lower"] <= plug_in["lower"] < plug_in["expected"] < plug_in["upper"] <= own["upper"]


def test_a_known_lots_limits_are_those_of_the_normal_closed_form():
    fit, frame = by_lot(AIRCRAFT, "lognormal").fit_mle(), public(AIRCRAFT[0])
    mu, sigma, tau = fit.params.values()
    y = np.log(frame["time"]).groupby(frame["aircraft"].astype(str))
    variance = 1 / (y.size() / sigma**2 + 1 / tau**2)
    mean = variance * y.size() * (y.mean() - mu) / sigma**2
    found = fit.group_effects().sort_index()
    assert_allclose(found["estimate"], mean, atol=1e-8)
    assert_allclose(
        found["upper"], mean + 1.959964 * np.sqrt(variance), atol=0.01 * np.sqrt(variance.min())
    )


def test_the_scores_of_lots_are_independent_normals():
    scores = normal_scores(np.arange(4000), np.array([-2, -1, 0, 1, 2]))
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(np.hstack([scores[1:], scores[:-1]]).T) - np.eye(10)).max() < 0.06


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("(1 | site)", "a single lot"),
        ("(1 | serial)", "has one unit"),
        ("C(lot) + (1 | lot)", "only as many observations as there are lots"),
    ],
)
def test_lots_that_cannot_show_their_spread_are_refused(formula, words):
    table = rb.LifeData(
        [3, 5, 9, 14], covariates={"lot": list("aabb"), "site": "x", "serial": list("pqrs")}
    )
    with pytest.raises(rb.DataError, match=words):
        rb.LifeModel(table, formula=formula)


def test_few_lots_and_unknown_ones_are_not_passed_over():
    few = public(AIRCRAFT[0]).query("aircraft < 7910")
    model = rb.LifeModel(
        few,
        formula="(1 | aircraft)",
        priors={
            "mu": rb.Prior("Normal", mu=4.5, sigma=5),
            "sigma": rb.Prior("LogNormal", mu=0, sigma=1.5),
        },
    )
    with pytest.warns(
        rb.FitWarning, match="only 3 lots, it is the prior that sets the upper limit"
    ):
        fit = model.fit(random_seed=1, progressbar=False)
    with pytest.raises(rb.DataError, match="no aircraft 7912"):
        fit.quantile(0.1, at={"aircraft": 7912})


def test_a_known_lot_brings_its_own_supplier():
    fit = rb.LifeModel(
        rb.datasets.belts_simulated(), formula="supplier + load + (1 | lot)"
    ).fit_mle()
    own, as_a, as_b = (
        fit.life(at={"lot": "B2", **x}).quantile(0.1).item()
        for x in ({}, {"supplier": "A"}, {"supplier": "B"})
    )
    assert own == as_b == pytest.approx(as_a * fit.life_ratios().loc["supplier[B]", "estimate"])


def test_each_lot_of_a_replicate_is_watched_to_its_own_age():
    lot, rng = np.repeat(np.arange(8), 20), np.random.default_rng(1)
    life, age = 900 * rng.weibull(2, 160), 100.0 * (lot + 3)
    table = rb.LifeData(np.minimum(life, age), life < age, covariates={"lot": lot})
    model = rb.LifeModel(table, formula="(1 | lot)")
    again = model.simulate({"scale": 900, "shape": 2, "tau": 0.1}, random_seed=2)
    planned = 100.0 * (again.covariates["lot"].to_numpy() + 3)
    assert np.where(again.failed, again.time < planned, again.time == planned).all()


def test_a_new_lots_hazard_is_smooth_when_lots_differ_far_more_than_units():
    model, t = by_lot(AIRCRAFT, "lognormal"), np.geomspace(20, 120, 50)
    total = stats.lognorm(np.hypot(0.02, 0.8), scale=np.exp(4))
    life = model.life({"mu": 4, "sigma": 0.02, "tau": 0.8})
    assert_allclose(life.hazard(t), total.pdf(t) / total.sf(t), rtol=1e-6)


def test_a_forecast_says_that_it_learns_nothing_from_a_new_lots_age():
    fit, fleet = by_lot(AIRCRAFT).fit_mle(), {"age": 200, "count": 10}
    with pytest.warns(rb.FitWarning, match="new aircraft are already 200 old"):
        fit.forecast(50, fleet=fleet, method="plug-in")
    assert fit.forecast(50, fleet=fleet | {"aircraft": 7912}, method="plug-in")["upper"].item() > 0
