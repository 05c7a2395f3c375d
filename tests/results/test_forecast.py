import functools
import pickle
from concurrent.futures import Future

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats

import relbayes as rb
from tests.public import public

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

FLEET = {"age": [0, 5000, 18_000], "count": [300, 150, 40]}


@pytest.fixture(scope="module")
def mle():
    return rb.LifeModel(rb.datasets.shock_absorber()).fit_mle(random_seed=1)


def weibull(params):
    return stats.weibull_min(1 / params["sigma"], scale=np.exp(params["mu"]))


def count_cdf(count, chance):
    each = [stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(count, chance, strict=True)]
    return np.cumsum(functools.reduce(np.convolve, each))


def assert_forecast(row, count, chance, ends=(0.05, 0.95)):
    assert row["expected"] == pytest.approx(np.dot(count, chance))
    assert_array_equal(row[["lower", "upper"]], np.searchsorted(count_cdf(count, chance), ends))


def made_up_posterior(model, **draws):
    dataset = xr.Dataset({name: (("chain", "draw"), x[None]) for name, x in draws.items()})
    return rb.Posterior(model, dataset, xr.Dataset())


class Elsewhere:
    """An executor that, like a pool of processes, sees only what can be pickled."""

    jobs = 0

    def submit(self, *job):
        self.jobs += 1
        task, *arguments = pickle.loads(pickle.dumps(job))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(task(*arguments))))
        return future


def test_bearing_cage():
    model = rb.LifeModel(public("bearing_cage"))
    mle = model.fit_mle(random_seed=1)
    plug_in = mle.forecast(300, 0.9, method="plug-in").iloc[0]
    assert_allclose(plug_in, [5.0582, 2, 9], atol=5e-5)
    for k, p in {1: 0.0383, 2: 0.1193, 8: 0.9284, 9: 0.9663}.items():
        around = [mle.forecast(300, p + x, "upper", method="plug-in") for x in (-5e-5, 5e-5)]
        assert [x["upper"].item() for x in around] == [k, k + 1]
    for fit in mle, model.fit(random_seed=1, progressbar=False):
        row = fit.forecast(300, 0.9, random_seed=1).iloc[0]
        assert row["lower"] < 2 < 9 < row["upper"] < 15


def test_the_default_fleet_is_the_survivors(mle):
    data, life = mle.model.data, weibull(mle.params)
    age = data.time[~data.failed]
    table = mle.forecast([5000, 0, 1000], 0.9, method="plug-in")
    assert (table.index.name, *table) == ("horizon", "expected", "lower", "upper")
    for horizon, row in table.iterrows():
        assert_forecast(row, np.ones(len(age), int), 1 - life.sf(age + horizon) / life.sf(age))
    for fleet in data, {"age": age}, pd.DataFrame({"age": age, "count": 1}, index=age):
        assert_frame_equal(mle.forecast([5000, 0, 1000], 0.9, fleet=fleet, method="plug-in"), table)


def test_sales_and_a_warranty(mle):
    sales = {"time": [0, 4000, 9000], "count": [100, 200, 5000]}
    table = mle.forecast(
        [8000, np.inf], 0.9, fleet=FLEET, sales=sales, warranty=12_000, method="plug-in"
    )
    life = weibull(mle.params)
    capped = 1 - life.sf(12_000) / life.sf(5000)
    assert_forecast(table.iloc[0], [400, 150, 200], [life.cdf(8000), capped, life.cdf(4000)])
    assert_forecast(table.iloc[1], [5600, 150], [life.cdf(12_000), capped])


def test_one_sided_limits_leave_the_other_end_open(mle):
    for method in "plug-in", "calibrated":
        ask = functools.partial(mle.forecast, 4000, fleet=FLEET, method=method)
        both = ask(0.9).iloc[0]
        assert_array_equal(ask(0.95, "upper").iloc[0, 1:], [0, both["upper"]])
        assert_array_equal(ask(0.95, "lower").iloc[0, 1:], [both["lower"], 490])


def test_a_posterior_mixes_the_counts_of_its_draws(mle):
    rng = np.random.default_rng(1)
    draws = {"mu": rng.normal(10.2, 0.1, 50), "sigma": rng.lognormal(-1.1, 0.2, 50)}
    age, count = np.array(FLEET["age"]), FLEET["count"]
    life = weibull({name: x[:, None] for name, x in draws.items()})
    chances = 1 - life.sf(age + 6000) / life.sf(age)
    mixed = np.mean([count_cdf(count, chance) for chance in chances], axis=0)
    row = made_up_posterior(mle.model, **draws).forecast(6000, 0.9, fleet=FLEET).iloc[0]
    assert_allclose(row, [(chances @ count).mean(), *np.searchsorted(mixed, [0.05, 0.95])])


def test_a_vast_fleet_leaves_only_the_doubt_about_the_parameters(mle):
    rng = np.random.default_rng(1)
    draws = {"mu": rng.normal(10.2, 0.1, 1001), "sigma": rng.lognormal(-1.1, 0.2, 1001)}
    post = made_up_posterior(mle.model, **draws)
    fleet = {"age": 0, "count": 10**11}
    row, share = post.forecast(15_000, fleet=fleet).iloc[0], post.cdf(15_000).iloc[0]
    assert_allclose(row.iloc[1:] / 1e11, share.iloc[1:], rtol=1e-3)


def test_calibration_finds_the_exact_interval_of_an_exponential_test():
    """With r failures, 2r θ̂/θ is χ²(2r). Plug-in levels here differ from 1 by less than 1e-300."""
    life = np.sort(np.random.default_rng(1).exponential(100, 40))
    fit = rb.LifeModel(rb.LifeData(life).censor(life[29]), "exponential").fit_mle(random_seed=1)
    row = fit.forecast(0.1, 0.9, fleet={"age": 0, "count": 10**9}, replicates=8000).iloc[0]
    rate = stats.chi2.ppf([0.05, 0.95], 60) / 60 / fit.params["scale"]
    assert_allclose(row.iloc[1:], -1e9 * np.expm1(-0.1 * rate), rtol=0.025)


def test_calibration_allows_for_a_random_number_of_failures():
    """Ten failures of a million are Poisson, so each limit lies between two exact ones."""
    data = rb.LifeData([*np.linspace(0.1, 0.9, 10), 1], [1] * 10 + [0], [1] * 10 + [10**6])
    fit = rb.LifeModel(data, "exponential").fit_mle(random_seed=1)
    row = fit.forecast(1, 0.9, fleet={"age": 0, "count": 10**10}, replicates=4000).iloc[0]
    exact = stats.gamma.ppf([[0.05], [0.95]], [10, 11])  # leaving out, and counting, r = 10 itself
    assert (exact[:, 0] <= row.iloc[1:] / 1e4 * 1.01).all()
    assert (exact[:, 1] >= row.iloc[1:] / 1e4 * 0.99).all()


def test_calibration_resimulates_the_survivors_with_their_data():
    """Against a plain simulation, in which most units fail, so that the survivors vary much."""
    rng, n, stop, horizon = np.random.default_rng(2), 400, 2.0, 1.0
    fit = rb.LifeModel(rb.LifeData(rng.exponential(1, n)).censor(stop), "exponential").fit_mle()
    scale, left = fit.params["scale"], n - fit.model.data.n_failed
    life = rng.exponential(scale, (4000, n))
    alive = (life > stop).sum(axis=1)
    refit = np.minimum(life, stop).sum(axis=1) / (n - alive)
    true, fitted = -np.expm1(-horizon / scale), -np.expm1(-horizon / refit)
    nominal = stats.binom.cdf(np.arange(left), left, true)[:, None]
    coverage = stats.binom.cdf(stats.binom.ppf(nominal, alive, fitted), alive, true).mean(axis=1)
    upper = max(np.argmax(coverage >= 0.99), stats.binom.ppf(0.99, left, true))
    assert fit.forecast(horizon, 0.99, "upper", random_seed=1)["upper"].item() == upper

    _, (cohorts,) = fit.model.study.replicates_and_survivors(fit.estimate, 2000, rng)
    assert_allclose([cohorts.count.mean(), cohorts.count.std()], [alive.mean(), alive.std()], 0.07)


def test_survivors_at_age_zero_are_in_the_fleet(mle):
    data = mle.model.data
    more = rb.LifeData([*data.time, 0], [*data.failed, 0], [*data.count, 1000])
    expected = mle.forecast(9000, sales={"time": 0, "count": 1000}, replicates=300)
    fit = rb.LifeModel(more).fit_mle(random_seed=1)
    assert_frame_equal(fit.forecast(9000, replicates=300), expected)


def test_horizons_do_not_affect_one_another(mle):
    horizons = np.linspace(100, 9000, 70)
    table = mle.forecast(horizons, replicates=100)
    assert_frame_equal(table.iloc[[3, 68]], mle.forecast(horizons[[3, 68]], replicates=100))
    assert table["expected"].is_monotonic_increasing


def test_an_executor_changes_nothing(mle):
    post = made_up_posterior(mle.model, mu=np.linspace(10, 10.4, 9), sigma=np.full(9, 0.3))
    for fit, options in (post, {}), (mle, {"replicates": 1100}), (mle, {"fleet": FLEET}):
        executor = Elsewhere()
        away = fit.forecast([2000, 5000], executor=executor, random_seed=3, **options)
        assert_frame_equal(away, fit.forecast([2000, 5000], random_seed=3, **options))
        assert executor.jobs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": -1}, "cannot be -1"),
        ({"warranty": 0}, "warranty must be above 0"),
        ({"method": "wald"}, "'calibrated', 'plug-in'"),
        ({"fleet": [1, 2]}, "a dict or a DataFrame"),
        ({"fleet": {"count": [1]}}, "needs a column 'age'"),
        ({"fleet": {"age": [1], "units": [5]}}, "not 'units'"),
        ({"fleet": {"age": [1, -2]}}, "'age' is negative in row 1"),
        ({"fleet": {"age": [1, 2], "count": [3]}}, "one value for each row"),
        ({"fleet": {"age": []}}, "fleet is empty"),
        ({"sales": {"time": [1], "count": [2.5]}}, "not a number of units"),
        ({"at": {"rate": 2}}, "survivors keep their own"),
    ],
)
def test_bad_questions_are_refused(mle, options, message):
    with pytest.raises(ValueError, match=message):
        mle.forecast(**{"horizon": 100, **options})


def test_data_without_survivors_need_a_fleet():
    fit = rb.LifeModel(rb.datasets.air_conditioning()).fit_mle()
    with pytest.raises(rb.DataError, match="no fleet to forecast"):
        fit.forecast(10)
    row = fit.forecast(10, sales={"time": 0, "count": 50}, replicates=50).iloc[0]
    assert row["expected"] == pytest.approx(50 * weibull(fit.params).cdf(10))
