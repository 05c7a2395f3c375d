"""What a fit of repairable systems answers, and what it refuses."""

import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import integrate, stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from tests.cases.repairable import second_hand
from tests.models.repairable.logs import simulated

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

DATA = rb.datasets.compressors_simulated()
AGES = np.array([500.0, 9000, 40_000])


@functools.cache
def fit(kind="mle", heterogeneity="gamma"):
    model = rb.PowerLawModel(DATA, heterogeneity)
    return model.fit_mle(random_seed=1) if kind == "mle" else posterior_of(model, 1, False)


def test_the_mean_count_and_its_slope():
    shape, scale = fit().params["shape"], fit().params["scale"]
    assert_allclose(fit().mean_count(AGES)["estimate"], (AGES / scale) ** shape)
    slope = np.subtract(*(fit().mean_count(AGES + h)["estimate"].to_numpy() for h in (1, -1))) / 2
    assert_allclose(fit().rate(AGES)["estimate"], slope, rtol=1e-5)
    assert (fit().mean_count(0) == 0).all(axis=None)
    draws = fit("posterior").draws
    each = (9000 / draws["scale"]) ** draws["shape"]
    found = fit("posterior").mean_count(9000, 0.9, side="upper").iloc[0]
    assert_allclose(found, [np.median(each), 0, np.quantile(each, 0.9)])


@pytest.mark.parametrize("method", ["likelihood", "calibrated", "bootstrap", "weighted-bootstrap"])
def test_every_kind_of_confidence_interval_is_near_walds(method):
    found = fit().rate(15_000, 0.9, method=method, replicates=300)
    assert_allclose(found, fit().rate(15_000, 0.9), rtol=0.12)


@pytest.mark.parametrize("frailty_sd", [0.0, 1e-5, 0.6, 1.1])
def test_the_first_event(frailty_sd):
    life = fit().model.life({"shape": 1.5, "scale": 100, "frailty_sd": frailty_sd})
    expected, v = stats.weibull_min(1.5, scale=100), frailty_sd**2
    if frailty_sd > 0.1:
        expected = stats.burr12(1.5, 1 / v, scale=100 * v ** (-1 / 1.5))
    t = np.array([1e-3, 20, 100, 400])
    assert_allclose(life.cdf(t), expected.cdf(t), rtol=1e-8)
    assert_allclose(life.pdf(t), expected.pdf(t), rtol=1e-8)
    assert_allclose(life.quantile([0.1, 0.99]), expected.ppf([0.1, 0.99]), rtol=1e-8)
    assert life.mean().item() == pytest.approx(expected.mean(), rel=1e-7)


def test_with_great_frailty_the_first_event_has_no_mean():
    assert fit().model.life({"shape": 1.5, "scale": 100, "frailty_sd": 1.3}).mean() == np.inf


@pytest.mark.parametrize("kind", ["mle", "posterior"])
def test_questions_about_a_life_say_that_they_are_of_the_first_event(kind):
    found, options = fit(kind), {"method": "plug-in"} if kind == "mle" else {}
    for answer in found.quantile(0.1), found.cdf(100), found.reliability(100):
        assert "first event" in repr(answer)
        assert "first event" in answer.to_html()
    assert "first event" in repr(found.life())
    assert "first event" in repr(found.model.life(found.params))
    assert "FirstEvent" in repr(found.predict_interval(**options))


@pytest.mark.parametrize("kind", ["mle", "posterior"])
def test_questions_with_no_meaning_are_refused_by_name(kind):
    with pytest.raises(TypeError, match=r"hazard\(\).*rate\(t\)"):
        fit(kind).hazard(100)
    with pytest.raises(TypeError, match=r"mean_life\(\).*no single mean time between failures"):
        fit(kind).mean_life()
    with pytest.raises(TypeError, match=r"average\(\).*repairable"):
        rb.average([fit(kind), fit(kind, None)], "aic")
    with pytest.raises(ValueError, match=r"frailties\(\) needs heterogeneity"):
        fit(kind, None).frailties()
    with pytest.raises(ValueError, match="no stress or use rate"):
        fit(kind).rate(100, at={"temp_c": 40})
    with pytest.raises(ValueError, match="t is an age"):
        fit(kind).mean_count(-1)


def test_few_systems_cannot_be_reweighted_and_few_events_are_warned_of():
    few = rb.PowerLawModel(simulated([100], 1, 12)).fit_mle()
    with pytest.raises(rb.FitError, match="1 system cannot show"):
        few.rate(100, method="weighted-bootstrap")
    with pytest.warns(rb.FitWarning, match=f"only {few.model.data.n_events} events"):
        few.rate(100)
    rb.PowerLawModel(simulated([100], 1, 2)).fit_mle().rate(100)


def test_a_systems_frailty_is_its_prior_times_its_likelihood():
    shape, scale, spread = fit().params.values()
    row, end = fit().frailties(0.9).loc["C11"], DATA.select("C11").time[-1]
    assert row["events"] == DATA.select("C11").n_events
    assert row["expected"] == pytest.approx((end / scale) ** shape)
    u = np.linspace(0, 15, 30_001)
    density = stats.gamma(spread**-2, scale=spread**2).pdf(u)
    density *= stats.poisson.pmf(row["events"], u * row["expected"])
    cdf = integrate.cumulative_trapezoid(density, u, initial=0)
    expected = [np.average(u, weights=density), *np.interp([0.05, 0.95], cdf / cdf[-1], u)]
    assert_allclose(row[["estimate", "lower", "upper"]], expected, rtol=1e-5)


def test_a_posteriors_frailties_mix_over_its_draws():
    post, record = fit("posterior"), DATA.select("C11")
    shape, scale, spread = post.draws.values()
    rate = spread**-2 + (record.time[-1] / scale) ** shape
    each = stats.gamma(spread**-2 + record.n_events, scale=1 / rate)
    row = post.frailties(0.9).loc["C11"]
    assert row["estimate"] == pytest.approx(each.mean().mean())
    assert_allclose([each.cdf(row[x]).mean() for x in ("lower", "upper")], [0.05, 0.95], atol=1e-3)


def test_the_test_of_frailty_from_either_fit_and_on_any_executor():
    test = fit().frailty_test(99)
    gain = fit().log_likelihood - fit("mle", None).log_likelihood
    assert test == (pytest.approx(2 * gain), 0.01, 99)
    with ThreadPoolExecutor(2) as pool:
        assert fit("mle", None).frailty_test(99, executor=pool) == test
    with pytest.raises(ValueError, match="needs frailty_sd free"):
        rb.PowerLawModel(DATA, "gamma", fixed={"frailty_sd": 1}).fit_mle().frailty_test()


def test_in_a_large_fleet_the_test_of_frailty_is_half_a_chi_squared():
    test = (
        rb.PowerLawModel(simulated(np.full(300, 10), 1, 2, 0.13))
        .fit_mle()
        .frailty_test(1000, random_seed=1)
    )
    assert test.statistic > 0
    assert test.p_value == pytest.approx(stats.chi2(1).sf(test.statistic) / 2, abs=0.05)


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def test_the_fit_is_drawn_over_the_mean_cumulative_function():
    drawn = lines(fit().plot(Figure().subplots(), until=30_000))
    assert_allclose(drawn["fit"][-1], [30_000, fit().mean_count(30_000)["estimate"].item()])
    table = DATA.mean_cumulative()
    assert_allclose(drawn["Nelson's estimate"][1:-1], table[["time", "estimate"]])
    alone = rb.plots.mean_cumulative(DATA.with_time_label("$ per hour"), Figure().subplots())
    assert_allclose(lines(alone)["its 95% limits"][1:-1, 1], table["lower"])
    assert alone.get_xlabel() == r"\$ per hour"
    with pytest.raises(TypeError, match="takes a RecurrentData"):
        rb.plots.mean_cumulative(rb.datasets.shock_absorber())


def test_where_no_system_was_watched_the_plot_rises_as_the_fit_does():
    late = rb.PowerLawModel(second_hand().select([2, 3]), fixed={"shape": 1}).fit_mle()
    drawn = lines(late.plot(Figure().subplots(), method="likelihood"))
    steps = drawn["Nelson's estimate, with the fit for unwatched ages"]
    assert_allclose(steps[0], [30, 30 / late.params["scale"]])
