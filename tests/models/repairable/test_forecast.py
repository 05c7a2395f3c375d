"""Forecasts of repairs, against SciPy's distributions and their convolution."""

import functools
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import signal, stats

import relbayes as rb
from relbayes.results.repairs.counts import RepairCounts
from tests.models.repairable.logs import simulated
from tests.models.repairable.test_questions import DATA, fit

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

ENDS = [0.05, 0.95]


def convolved(means, odds, most):
    """P(K ≤ k) for each k below `most`."""
    k = np.arange(most)
    each = [stats.nbinom.pmf(k, m / x, 1 / (1 + x)) for m, x in zip(means, odds, strict=True)]
    return functools.reduce(lambda a, b: signal.fftconvolve(a, b)[:most], each).cumsum()


def outlook(params, data, horizon):
    """Each system's mean count and θ, from its frailty's Gamma(1/v + n, rate 1/v + m)."""
    shape, scale, spread = (np.asarray(x)[..., None] for x in params.values())
    entry, end, later = (
        (x / scale) ** shape for x in (*data.spells[:2], data.spells.end + horizon)
    )
    odds = (later - end) / (spread**-2 + end - entry)
    return (spread**-2 + data.spells.total()) * odds, odds


def fleets():
    rng = np.random.default_rng(1)
    yield [100.0, 20.0], [1e-6, 40.0]  # one system of great frailty among well-known ones
    yield [50.0, 150.0], [100.0, 300.0]
    yield [0.01, 0.3], [0.002, 1.5]
    for _ in range(40):
        odds = rng.lognormal(rng.normal(0, 1.5), rng.uniform(0, 2), rng.integers(1, 30)).clip(
            0, 200
        )
        yield odds * (rng.uniform(0.3, 4) + rng.poisson(2, len(odds))), odds


def test_the_count_of_any_fleet_is_the_convolution_of_its_systems():
    for means, odds in fleets():
        most = int(3 * sum(means) + 20 * max(odds) + 20)
        k = np.unique(np.linspace(0, most - 1, 60).astype(int))
        counts = RepairCounts.of(*(np.tile(x, (len(k), 1)) for x in (means, odds)))
        assert_allclose(counts.cdf(k), convolved(means, odds, most)[k], atol=1e-3, rtol=0)


def test_without_frailty_the_plug_in_count_is_poisson():
    plain, end = fit("mle", None), DATA.spells.end
    shape, scale = plain.params.values()
    for horizon in 10, 3000, 1e7:
        mean = (((end + horizon) / scale) ** shape - (end / scale) ** shape).sum()
        found = plain.forecast(horizon, 0.9, method="plug-in").iloc[0]
        assert_allclose(found, [mean, *stats.poisson(mean).ppf(ENDS)], rtol=1e-9)


def test_each_system_is_forecast_from_its_own_record():
    table = fit().forecast([1000, 8000], 0.9, by_system=True, method="plug-in")
    assert table.index.names == ["system", "horizon"]
    means, odds = outlook(fit().params, DATA, 8000)
    each = stats.nbinom(means / odds, 1 / (1 + odds))
    found = table.xs(8000, level="horizon")
    assert list(found.index) == list(DATA.systems)
    assert_allclose(found.T, [means, *(each.ppf(p) for p in ENDS)])
    total = [means.sum(), *convolved(means, odds, 400).searchsorted(ENDS)]
    assert_allclose(fit().forecast(8000, 0.9, method="plug-in").iloc[0], total)


def test_a_posterior_mixes_the_counts_of_its_draws():
    post, rng = fit("posterior"), np.random.default_rng(1)
    means, odds = outlook(post.draws, DATA, 5000)
    drawn = rng.negative_binomial(means / odds, 1 / (1 + odds), (25, *means.shape)).sum(axis=2)
    expected, lower, upper = post.forecast(5000, 0.9).iloc[0]
    assert expected == pytest.approx(means.sum(axis=1).mean())
    for limit, p in (lower, 0.05), (upper, 0.95):
        assert (drawn < limit).mean() - 0.002 < p < (drawn <= limit).mean() + 0.002


def test_a_given_fleet_with_sales_and_a_warranty():
    shape, scale, spread = fit().params.values()
    # Ten from age 2,000 and five sold after 1,000; the three at 7,000 are out of warranty.
    each = np.array([6000**shape - 2000**shape, 4000**shape]) / scale**shape
    means = each * [10, 5]
    found = fit().forecast(
        5000,
        0.9,
        fleet={"age": [2000, 7000], "count": [10, 3]},
        sales={"time": [1000, 9000], "count": [5, 50]},
        warranty=6000,
        method="plug-in",
    )
    limits = convolved(means, each * spread**2, 100).searchsorted(ENDS)
    assert_allclose(found.iloc[0], [means.sum(), *limits])


def test_a_fleet_with_records_of_its_own():
    others = simulated([9000, 15_000], 1.6, 3000, entry=[0, 6000])
    found = fit().forecast(2000, by_system=True, fleet=others, method="plug-in")
    assert_allclose(found["expected"], outlook(fit().params, others, 2000)[0])
    ask = functools.partial(fit().forecast, 5000, replicates=200)
    alone = ask(fleet=DATA.select("C11"))
    assert_array_equal(alone.iloc[0], ask(by_system=True).loc["C11"].iloc[0])


@pytest.mark.parametrize("horizon", [50, 2000])
def test_at_a_constant_rate_calibrated_limits_are_near_the_exact_ones(horizon):
    """Given both counts' total, the future one is binomial; its mid-p limits lie between these."""
    data = simulated([100], 1, 8)
    known = rb.PowerLawModel(data, fixed={"shape": 1}).fit_mle(random_seed=1)
    with warnings.catch_warnings(action="ignore"):  # of the rare replicate with no event
        _, *limits = known.forecast(horizon, 0.9, replicates=4000).iloc[0]
    least, most = (stats.nbinom(data.n_events + i, 100 / (100 + horizon)).ppf(ENDS) for i in (0, 1))
    assert ((least <= limits) & (limits <= most)).all()


def test_calibrated_limits_are_outside_the_plug_in_and_near_the_posteriors():
    horizons = [0, 300, 5000, 20_000]
    calibrated = fit().forecast(horizons, 0.9, replicates=500)
    plug_in = fit().forecast(horizons, 0.9, method="plug-in")
    assert (calibrated.loc[0] == 0).all()
    assert (calibrated["lower"] <= plug_in["lower"]).all()
    assert (calibrated["upper"] >= plug_in["upper"]).all()
    assert calibrated["upper"].iloc[-1] > 1.2 * plug_in["upper"].iloc[-1]
    assert_allclose(calibrated, fit("posterior").forecast(horizons, 0.9), rtol=0.1, atol=1)


def test_one_answer_whatever_the_executor_or_the_slices(monkeypatch):
    ask = functools.partial(fit().forecast, [500, 1000, 4000], replicates=100)
    expected, mixed = ask(), fit("posterior").forecast(4000)
    assert not expected.equals(ask(random_seed=2, replicates=30))
    monkeypatch.setattr("relbayes.results.repairs.forecast._ROWS", {False: 2})
    monkeypatch.setattr("relbayes.results.repairs.forecast._PAIRS", 20_000)
    with ThreadPoolExecutor(2) as pool:
        assert_frame_equal(ask(executor=pool), expected)
        assert_frame_equal(fit("posterior").forecast(4000, executor=pool), mixed)


def test_one_sided_limits_are_open_at_zero_or_infinity():
    ask = functools.partial(fit("posterior").forecast, 5000)
    expected, lower, upper = ask(0.9).iloc[0]
    assert list(ask(0.95, "lower").iloc[0]) == [expected, lower, np.inf]
    assert list(ask(0.95, "upper").iloc[0]) == [expected, 0, upper]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"horizon": np.inf}, ValueError, "horizon must be finite"),
        ({"horizon": 1e40}, rb.FitError, "too large to count"),
        ({"horizon": 1e300}, rb.FitError, "too large to hold"),
        ({"by_system": True, "fleet": {"age": 0}}, ValueError, "systems that have records"),
        ({"by_system": "yes"}, ValueError, "True or False"),
        ({"fleet": rb.datasets.shock_absorber()}, rb.DataError, "is a RecurrentData"),
        ({"fleet": {"age": []}}, rb.DataError, "fleet is empty"),
        ({"fleet": {"age": 0}, "at": {"rate": 2}}, ValueError, "no stress or use rate"),
        ({"method": "wald"}, ValueError, "method must be one of"),
    ],
)
def test_what_cannot_be_forecast(options, error, message):
    with pytest.raises(error, match=message):
        fit().forecast(**{"horizon": 100, "method": "plug-in", **options})
