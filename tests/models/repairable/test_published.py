"""The valve seats and the cylinders of Nelson and Doganaksoy (1989), against separate code."""

import functools
import warnings

import pytest
from numpy.testing import assert_allclose

import relbayes as rb
from tests.models.repairable.logs import published

VALVES, CYLINDERS = "valve_seats", "engine_cylinders"
# shape, scale, frailty_sd, log-likelihood, B10 of the first event, and a year's plug-in forecast
REFERENCE = {
    (VALVES, None): (1.399579, 553.643, 0, -346.4903, 110.900, (43.729, 33, 55)),
    (VALVES, "gamma"): (1.412472, 549.880, 0.659929, -345.1942, 113.612, (44.644, 33, 58)),
    (CYLINDERS, None): (4.059137, 1419.233, 0, -1481.5381, 815.235, (262.876, 236, 290)),
    (CYLINDERS, "gamma"): (3.945249, 1424.712, 0.882771, -1460.4702, 813.871, (249.765, 217, 284)),
}


@functools.cache
def fitted(name, heterogeneity):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = rb.PowerLawModel(published(name), heterogeneity).fit_mle(random_seed=1)
    return fit, [str(x.message) for x in caught if x.category is rb.FitWarning]


@pytest.mark.parametrize(("name", "heterogeneity"), REFERENCE)
def test_estimates_and_forecasts(name, heterogeneity):
    shape, scale, frailty_sd, log_likelihood, b10, forecast = REFERENCE[name, heterogeneity]
    fit, _ = fitted(name, heterogeneity)
    assert fit.params["shape"] == pytest.approx(shape, abs=1e-6)
    assert fit.params["scale"] == pytest.approx(scale, abs=1e-3)
    assert fit.params["frailty_sd"] == pytest.approx(frailty_sd, abs=1e-6)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert fit.quantile(0.1)["estimate"].item() == pytest.approx(b10, abs=1e-3)
    assert_allclose(fit.forecast(365, 0.9, method="plug-in").iloc[0], forecast, rtol=0, atol=1e-3)


def test_the_logs_are_read_whole():
    assert published(VALVES).headline().startswith("41 systems: 48 events")
    assert published(CYLINDERS).headline().startswith("120 systems: 206 events")


def test_the_worst_engine():
    frailty = fitted(VALVES, "gamma")[0].frailties()["estimate"]
    assert (frailty.idxmax(), frailty.max()) == ("E409", pytest.approx(1.8203, abs=1e-4))


def test_the_mean_cumulative_function():
    table = published(VALVES).mean_cumulative([200, 400, 600, 653])
    assert_allclose(table["estimate"], [0.26829, 0.65854, 1.01426, 1.54269], atol=1e-5)
    assert_allclose(table["std_error"], [0.07732, 0.13184, 0.17384, 0.31166], atol=1e-5)


def test_cylinders_replaced_together_are_warned_of_and_do_inflate_the_frailty():
    (fit, (warning,)), data = fitted(CYLINDERS, "gamma"), published(CYLINDERS)
    assert "92 of the 206 events share their system and age" in warning
    assert fitted(VALVES, "gamma")[1] == []
    visits = rb.RecurrentData(data.system, data.time, data.events > 0, data.entry)
    with warnings.catch_warnings(action="error", category=rb.FitWarning):
        spread = rb.PowerLawModel(visits, "gamma").fit_mle().params["frailty_sd"]
    assert spread < 0.8 * fit.params["frailty_sd"]
