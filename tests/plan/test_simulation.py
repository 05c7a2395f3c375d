"""Simulated plans, against independent simulations, exact distributions and single fits."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.inference import chunks
from relbayes.plan import precision

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning", "error::RuntimeWarning")

LIFE = {"B12": 500, "B20": 1000}
HOT = {0.001: 183, "sigma": 0.6, "activation_energy": 0.726}
OVEN = {"family": "weibull", "stress": {"temp_c": rb.laws.Arrhenius("C")}, "use": {"temp_c": 50}}
VAGUE = {
    "B10": rb.Prior("LogNormal", mu=6, sigma=1.5),
    "shape": rb.Prior("LogNormal", mu=0.7, sigma=0.6),
}


def assert_share(found, expected, count):
    assert abs(found - expected) <= 4 * np.sqrt(expected * (1 - expected) / count) + 1 / count


@pytest.mark.parametrize(
    ("values", "design", "replicates", "expected"),
    [
        (
            LIFE,
            {"units": 50, "duration": 1000},
            40_000,
            (0.8**50, 0.496, [0.46, 1.07, 2.25], [1.80, 2.49, 3.90], 0.921),
        ),
        (
            LIFE,
            {"units": 10, "duration": 1000},
            40_000,
            (0.8**10, 0.92, [0.17, 1.23, 2.54], [1.7, 5.8, 60], 0.857),
        ),
        (
            HOT,
            {"units": [155, 60, 85], "levels": [78, 98, 120], "duration": 183, **OVEN},
            10_000,
            (0, 0.456, [0.53, 1.00, 2.31], [2.02, 2.36, 2.90], 0.950),
        ),
    ],
)
def test_against_independent_simulations(values, design, replicates, expected):
    no_maximum, spread, ratios, factors, coverage = expected
    plan = precision(values, **design)
    result = plan.simulate(replicates, random_seed=1)
    points, tolerance = result.summary(), [0.06, 0.03, 0.06]
    assert_share(result.no_maximum, no_maximum, replicates)
    assert result.standard_error == pytest.approx(spread, rel=0.03)
    assert (abs(points.loc["ratio", ["5%", "50%", "95%"]] / ratios - 1) < tolerance).all()
    assert (abs(points.loc["factor", ["10%", "50%", "90%"]] / factors - 1) < tolerance).all()
    assert result.coverage == pytest.approx(coverage, abs=0.01)
    failures = plan.levels["expected_failures"]
    gap = result.levels["expected_failures"] - failures
    assert (abs(gap) < 4 * np.sqrt(failures / replicates)).all()


@pytest.mark.parametrize("units", [10, 500])
def test_an_exponential_test_stopped_at_its_tenth_failure_is_chi_squared(units):
    plan = precision({"scale": 70}, family="exponential", units=units, failures=10)
    result = plan.simulate(10_000, random_seed=1)
    assert stats.kstest(20 * result.table["ratio"], stats.chi2(20).cdf).pvalue > 1e-3
    assert result.standard_error == pytest.approx(0.324294, rel=0.03)
    ends = result.summary().loc["ratio", ["5%", "95%"]].tolist()
    assert ends == pytest.approx([0.54254, 1.57052], rel=0.03)
    assert result.table["factor"].to_numpy() == pytest.approx(np.exp(1.959964 / 10**0.5), rel=1e-3)


def test_replicates_with_no_maximum_miss_the_precision():
    result = precision(LIFE, units=10, duration=1000, factor=1e300).simulate(random_seed=1)
    assert_share(result.chance(), 1 - 0.8**10, 2000)
    assert result.table["covered"].isna().mean() == result.no_maximum
    assert "no maximum in" in repr(result)
    hopeless = precision(LIFE, units=3, duration=1e-6).simulate(20, random_seed=1)
    assert (hopeless.no_maximum, hopeless.chance(100)) == (1, 0)
    assert "no maximum in 100%" in repr(hopeless)
    with pytest.raises(ValueError, match="no precision to draw"):
        hopeless.plot()


def test_the_large_sample_units_reach_their_goal_about_half_the_time():
    result = precision(LIFE, factor=1.5, duration=1000).simulate(random_seed=1)
    assert 0.4 < result.chance() < 0.6
    median = result.plot().lines[2]
    assert median.get_xydata()[0] == pytest.approx([264, result.table["factor"].median()], rel=1e-3)


@pytest.mark.parametrize("source", ["prior", "posterior"])
def test_every_replicate_has_parameters_of_its_own(source, posterior_of):
    # An exponential test's factor is exp(z/√failures), so a factor of 1.5 takes 24 failures.
    mu = 7 + 0.5 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    exact = stats.binom.sf(23, 40, -np.expm1(-1200 / np.exp(mu))).mean()
    values, options = {"mu": rb.Prior("Normal", mu=7, sigma=0.5)}, {"family": "exponential"}
    if source == "posterior":
        values, options = posterior_of(rb.LifeModel(rb.LifeData([1, 2]), "exponential"), mu=mu), {}
    plan = precision(values, units=40, duration=1200, target="scale", **options)
    result = plan.simulate(4000, random_seed=1)
    assert_share(result.chance(1.5), exact, 4000)
    assert stats.kstest(np.log(result.table["truth"]), stats.norm(7, 0.5).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("values", "design"),
    [
        (VAGUE, {"units": 20, "duration": 600}),
        (VAGUE, {"units": 20, "inspections": [300, 600, 1200]}),
        (HOT, {"units": [30, 10], "levels": [80, 120], "duration": [183, 90], **OVEN}),
    ],
)
def test_a_replicate_gives_what_the_model_gives_for_its_data(values, design):
    plan, fitted = precision(values, **design), 0
    for seed in range(20):
        row = plan.simulate(1, random_seed=seed).table.iloc[0]
        (rng,) = np.random.default_rng(seed).spawn(1)
        data = plan.test.study.simulate(plan.test.beliefs.draw(1, rng), rng)
        try:
            estimate, _, upper = plan.model(data, priors=None).fit_mle().quantile(0.1).iloc[0]
        except rb.FitError:
            assert np.isnan(row["estimate"])
            continue
        fitted += 1
        assert row["estimate"] == pytest.approx(estimate, rel=5e-3)
        assert np.log(row["factor"]) == pytest.approx(np.log(upper / estimate), rel=5e-3)
    assert 5 < fitted < 20


def test_a_degradation_test_from_a_fit_on_its_boundary():
    model = rb.WienerModel(rb.datasets.laser_simulated(), 10, intercept="zero")
    fit = model.fit_mle()
    plan = precision(fit, target="slope", units=60, readings=4, duration=2000)
    assert "inside the boundary of sigma_noise" in repr(plan)
    # Without noise, a path's last reading holds all that it says of the slope.
    p = fit.params
    exact = np.sqrt((p["slope_sd"] ** 2 + p["sigma_brownian"] ** 2 / 2000) / 60) / p["slope"]
    assert plan.standard_error == pytest.approx(exact, rel=0.015)
    result = plan.simulate(400, random_seed=1)
    assert result.standard_error == pytest.approx(exact, rel=4 / np.sqrt(800))
    assert result.table["factor"].median() == pytest.approx(np.exp(1.96 * exact), rel=2e-3)
    assert_share(result.coverage, 0.95, 400)


class Elsewhere(ThreadPoolExecutor):
    """Takes its work by way of a pickle, as another process would."""

    jobs = 0

    def submit(self, function, /, *arguments):
        self.jobs += 1
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        return super().submit(function, *arguments)


def test_an_executor_changes_nothing_and_progress_is_tracked(monkeypatch):
    ranges = rb.elicit(quantiles={"B10": (2000, 4000)}, shape=(1.2, 2.2))
    values = {"life": ranges, "activation_energy": rb.Prior("Normal", mu=0.7, sigma=0.05)}
    plan = precision(values, units=60, levels=[95, 120], duration=183, **OVEN)
    shown = []
    monkeypatch.setattr(chunks, "tracked", lambda items, *bar: shown.append(bar) or items)
    here = plan.simulate(1100, random_seed=3)
    with Elsewhere(2) as executor:
        there = plan.simulate(1100, random_seed=3, executor=executor, progressbar=False)
    assert executor.jobs == 2
    assert here.table.equals(there.table)
    assert shown == [(2, "Simulating the test", True), (2, "Simulating the test", False)]
    assert not here.table.head(5).equals(plan.simulate(5, random_seed=4).table)
