import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb

LAB, FIELD = rb.datasets.component_a_lab(), rb.datasets.component_a_field()
RATES = rb.datasets.component_a_use_rates()


@pytest.mark.parametrize(
    ("stops", "median", "sigma", "log_likelihood", "interval"),
    [
        ((1e9, 1e9), 197.0350, 0.960973, -1848.8897, (6.758, 239.122)),
        ((1042, 257), 196.6146, 0.954546, -1766.6574, (6.808, 236.395)),
        ((474, 104), 196.9575, 0.957388, -1480.8810, (6.791, 237.787)),
        ((381, 73), 201.4390, 0.988319, -1292.6204, (6.638, 254.408)),
    ],
)
def test_component_a(stops, median, sigma, log_likelihood, interval):
    fit = rb.UseRateModel(LAB.censor(stops[0]), FIELD.censor(stops[1]), RATES).fit_mle()
    assert_allclose([np.exp(fit.params["mu"]), fit.params["sigma"]], [median, sigma], rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(fit.predict_interval(0.9, method="plug-in"), interval, atol=1e-3)


def test_weibull_cycles():
    fit = rb.UseRateModel(LAB, FIELD, RATES, "weibull").fit_mle()
    assert_allclose([fit.params["scale"], fit.params["sigma"]], [323.2409, 0.985700], rtol=1e-6)
    assert fit.log_likelihood == pytest.approx(-1876.9541, abs=1e-4)


@pytest.mark.parametrize("rates", [RATES, None])
def test_the_lab_alone(rates):
    fit = rb.UseRateModel(LAB, rates=rates).fit_mle()
    assert_allclose([np.exp(fit.params["mu"]), fit.params["sigma"]], [199.8084, 0.989205], 1e-6)
    cycles = fit.life(at=rates and {"rate": 1})
    assert cycles.quantile(0.5) == pytest.approx(199.8084, rel=1e-6)
    with pytest.raises(rb.DataError, match="no fleet"):
        rb.UseRateModel(LAB.censor(300), rates=rates).fit_mle().forecast(10)


def test_quantiles_of_the_thesis():
    model = rb.UseRateModel(LAB, FIELD, RATES)
    life = model.life({"scale": 200.3825271, "sigma": 0.6803828})
    expected = [7.8457, 10.1978, 13.8146, 120.464, 164.48, 215.917]
    assert_allclose(life.quantile([0.025, 0.05, 0.1, 0.9, 0.95, 0.975]), expected, rtol=3e-5)
    life = model.life({"scale": 200, "sigma": 1})
    assert_allclose(life.quantile([0.7, 0.8, 0.95]), [72.968, 104.136, 256.947], atol=1e-3)


def test_calibration_moves_component_as_limits_by_about_one_per_cent():
    fit = rb.UseRateModel(LAB, FIELD, RATES).fit_mle(random_seed=1)
    moved = np.divide(fit.predict_interval(0.9, replicates=600), (6.758, 239.122))
    assert 0.975 < moved[0] < 1 < moved[1] < 1.025


@pytest.mark.parametrize("own", [False, True])
def test_known_rates_turn_field_times_into_cycles(own):
    rate = 1.0 + np.arange(100) % 7 if own else np.full(100, 5.0)
    field = rb.LifeData(FIELD.time, covariates={"rate": rate} if own else None).censor(104)
    fit = rb.UseRateModel(LAB, field, None if own else 5, "weibull").fit_mle()
    cycles = rb.LifeData([*LAB.time, *field.time * rate], [*LAB.failed, *field.failed])
    pooled = rb.LifeModel(cycles, "weibull").fit_mle()
    assert fit.params == pytest.approx(pooled.params)
    jacobian = np.log(rate[field.failed]).sum()
    assert fit.log_likelihood == pytest.approx(pooled.log_likelihood + jacobian)
    assert fit.life().cdf(30) == pytest.approx(float(pooled.life().cdf(30 * rate).mean()))


def test_each_unit_is_fitted_and_forecast_at_its_own_rate_if_it_has_one():
    rates = rb.UseRates([2, 8], [0.25, 0.75])
    rate = [3, np.nan, 3, 6, np.nan]
    field = rb.LifeData(
        [20, 35, 50, 50, 60], [1, 1, 0, 0, 0], [1, 2, 30, 40, 50], None, {"rate": rate}
    )
    fit = rb.UseRateModel(LAB.censor(300), field, rates).fit_mle(random_seed=1)
    c = stats.lognorm(fit.params["sigma"], scale=fit.params["scale"])

    def mixed(t):
        return rates.probability @ c.sf(rates.rate * t)

    lab = np.where(LAB.time <= 300, c.logpdf(LAB.time), c.logsf(300)).sum()
    failed = np.log(3 * c.pdf(60)) + 2 * np.log(0.25 * 2 * c.pdf(70) + 0.75 * 8 * c.pdf(280))
    running = 30 * c.logsf(150) + 40 * c.logsf(300) + 50 * np.log(mixed(60))
    assert fit.log_likelihood == pytest.approx(lab + failed + running)

    lasting = [c.sf(180) / c.sf(150), c.sf(360) / c.sf(300), mixed(70) / mixed(60)]
    given = {"age": [50, 50, 60], "count": [30, 40, 50], "rate": [3, 6, None]}
    for fleet in None, field, given:
        table = fit.forecast(10, fleet=fleet, replicates=50)
        assert table["expected"].item() == pytest.approx(120 - np.dot([30, 40, 50], lasting))


def test_a_field_that_has_only_just_been_sold_is_a_fleet():
    lab, rates = rb.LifeData(LAB.time[:10]), rb.UseRates([2, 8], [0.5, 0.5])
    sold, unsold = (
        rb.UseRateModel(lab, field, rates).fit_mle(random_seed=1)
        for field in (rb.LifeData([0], [0], [500]), None)
    )
    expected = unsold.forecast(20, sales={"time": 0, "count": 500}, replicates=1200)
    assert_allclose(sold.forecast(20, replicates=1200), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LAB, FIELD), "give rates="),
        ((LAB, FIELD, 0), "above 0"),
        ((LAB, FIELD, 5, "normal"), "family must be one of"),
        ((LAB, rb.LifeData([3, 4], covariates={"rate": [2, -1]}), 5), "positive number in row 1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        rb.UseRateModel(*arguments)
