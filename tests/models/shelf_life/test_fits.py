import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import relbayes as rb
from tests.models.shelf_life.panels import DAYS, draw, joint, panel

bread = rb.datasets.bread_panel_simulated


@functools.cache
def mle(inconsistency="random", **options):
    return rb.ShelfLifeModel(bread(), "weibull", inconsistency, **options).fit_mle(random_seed=1)


@pytest.mark.parametrize("inconsistency", ["random", "constant"])
def test_the_acceptance_curve(inconsistency):
    fit, times = mle(inconsistency), [0.2, 3, 17, 90]
    curve = fit.acceptance([0, *times, np.inf])
    expected = [joint([t], [True], fit.params)[2].sum() for t in times]
    assert_allclose(curve["estimate"], [1, *expected, 0], atol=1e-5)
    assert ((curve["lower"] <= curve["estimate"]) & (curve["estimate"] <= curve["upper"])).all()
    assert_allclose(fit.acceptance(17, method="likelihood"), curve.loc[[17]], atol=0.01)


def test_the_acceptance_check():
    check = mle().check_acceptance()
    assert check.equals(mle().check_acceptance())
    assert check["observed"].tolist() == [0.88, 0.78, 0.64, 0.36, 0.26, 0.3]
    assert check["inside"].all()
    # At the estimate, the count at one time is binomial.
    share = mle().acceptance(DAYS)["estimate"]
    assert_allclose(check["expected"], share, atol=0.005)
    assert_allclose(
        50 * check[["lower", "upper"]].T, stats.binom.interval(0.95, 50, share), atol=1.01
    )


@pytest.mark.slow
def test_the_acceptance_check_finds_a_bad_batch():
    data = bread()
    spoiled = rb.SensoryData(data.consumer, data.time, data.accepted & (data.time != 13))
    with pytest.warns(rb.FitWarning, match="boundary"):
        fit = rb.ShelfLifeModel(spoiled).fit_mle(random_seed=1)
    assert not fit.check_acceptance().loc[13, "inside"]


def test_times_of_ones_own_are_pooled_for_the_check():
    fit = rb.ShelfLifeModel(panel(20, [4.0, 9, 15, 25], jitter=0.2), inconsistency="constant")
    check = fit.fit_mle(random_seed=1).check_acceptance(replicates=200)
    assert check["answers"].tolist() == [8] * 10


@pytest.mark.parametrize("consumer", [1, 2, 5])
def test_a_consumers_mode_and_limits(consumer):
    fit, data = mle(acceptance=0.7), bread()
    own, params = data.consumer == consumer, fit.params
    found = fit.consumers(0.8).loc[consumer]

    mu, sigma, mass = joint(DAYS, data.accepted[own], params)
    time = np.exp(mu[:, None] + sigma * special.logit(0.3))
    below = [mass[time < found[f"rejection_time_{end}"]].sum() for end in ("lower", "upper")]
    assert_allclose(below / mass.sum(), [0.1, 0.9], atol=0.01)

    mu, sigma = np.linspace(1.5, 4, 501)[:, None], np.geomspace(0.02, 3, 501)
    z = (np.log(DAYS)[:, None, None] - mu) / sigma
    density = special.expit(np.where(data.accepted[own, None, None], -z, z)).prod(axis=0)
    density *= stats.gumbel_l.pdf(mu, params["mu"], params["sigma"]) * sigma
    density *= stats.gamma.pdf(sigma * params["inconsistency_rate"], params["inconsistency_shape"])
    i, j = np.unravel_index(density.argmax(), density.shape)
    expected = np.exp(mu[i, 0] + sigma[j] * special.logit(0.3)), sigma[j]
    assert_allclose(found[["rejection_time", "inconsistency"]], expected, rtol=0.02)


def test_constant_inconsistency_is_everyones():
    fit = mle("constant")
    assert_allclose(fit.consumers().filter(like="inconsistency"), fit.params["inconsistency"])


@pytest.mark.slow
def test_a_posteriors_intervals_cover_the_consumers():
    data, mu, sigma = draw(1000)
    fit = rb.ShelfLifeModel(data).fit(
        draws=400, tune=200, chains=2, random_seed=1, progressbar=False
    )
    table = fit.consumers(0.8)
    for name, truth in [("rejection_time", np.exp(mu)), ("inconsistency", sigma)]:
        inside = (table[f"{name}_lower"] < truth) & (truth < table[f"{name}_upper"])
        assert inside.mean() == pytest.approx(0.8, abs=0.05)
        assert (table[name] < truth).mean() == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
def test_the_bread_panel_varies_in_inconsistency():
    result = mle().inconsistency_test(49)
    assert result.statistic == pytest.approx(2 * (158.03157 - 154.65278), abs=2e-4)
    assert result.p_value <= 0.05
    assert mle("constant").inconsistency_test(49) == result


def test_a_panel_on_the_boundary_gives_no_evidence():
    data = panel(50, seed=1, inconsistency_shape=1e6, inconsistency_rate=2e6)
    fit = rb.ShelfLifeModel(data, inconsistency="constant").fit_mle(random_seed=1)
    assert fit.inconsistency_test(19) == (0, 1, 19)


@pytest.mark.slow
def test_bootstrap_and_calibrated_intervals():
    fit = mle()
    wald = fit.quantile(0.5)
    for method in "bootstrap", "weighted-bootstrap":
        assert_allclose(fit.quantile(0.5, method=method, replicates=400), wald, rtol=0.06)
    plug_in = fit.predict_interval(0.9, method="plug-in")
    calibrated = fit.predict_interval(0.9, replicates=400)
    assert calibrated.lower < plug_in.lower < plug_in.upper < calibrated.upper
