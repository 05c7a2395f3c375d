import functools
import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import relbayes as rb
from relbayes.graphs.likelihood import Likelihood, unit_log_likelihood
from relbayes.inference.bootstrap import refit
from relbayes.inference.optimiser import maximise
from relbayes.processes.wiener.em import em_steps
from relbayes.results.degradation import draw_weights
from tests.cases.degradation import LACQUER
from tests.public import public

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

OPTIONS = ["intercept", "slope", "brownian", "noise"]
VALUES = {
    "intercept": 0.4,
    "slope": 0.9,
    "intercept_sd": 0.5,
    "slope_sd": 0.3,
    "correlation": -0.6,
    "sigma_brownian": 0.4,
    "sigma_noise": 0.2,
    "power": 1.3,
}


def lasers(hours=1000):
    frame = public("gaas_laser")
    return frame.assign(time=frame["time"] / hours)


def ragged(opening, repeats):
    """Made-up paths: of one reading to nine, some on one grid, some read at time 0."""
    rng, rows = np.random.default_rng(2), []
    for unit, count in enumerate([1, 9, 4, 4, 2, 1, 6]):
        t = np.arange(1.0, 5) if count == 4 else np.sort(rng.uniform(0.1, 5, count))
        t[0] *= not (opening and unit in (1, 4, 5))
        if repeats and count > 4:
            t[[1, -1]] = t[[0, -2]]
        rows += [(unit, x, 1 + x + rng.normal(0, 0.3)) for x in t]
    return rb.DegradationData(*zip(*rows, strict=True))


def dense(model, params, table=None):
    """For each path: y, X, Ψ, the Brownian covariance, the noise's, and η."""
    p = {"intercept": 0.0, **model.study.graph.fixed, **params}
    off = p["correlation"] * p["intercept_sd"] * p["slope_sd"]
    psi = np.array([[p["intercept_sd"] ** 2, off], [off, p["slope_sd"] ** 2]])
    for _, path in (table or model.data).to_frame().groupby("unit", sort=False):
        x = (path["time"].to_numpy() / model.study.population.gauge.reference) ** p["power"]
        wander = p["sigma_brownian"] ** 2 * np.minimum.outer(x, x)
        noise = p["sigma_noise"] ** 2 * np.eye(len(x))
        design, eta = np.column_stack([np.ones(len(x)), x]), np.array([p["intercept"], p["slope"]])
        yield path["value"].to_numpy(), design, psi, wander, noise, eta


def assert_dense(model, **changes):
    params = {name: {**VALUES, **changes}[name] for name in model.study.graph.shapes}
    expected = [
        stats.multivariate_normal.logpdf(y, x @ eta, x @ psi @ x.T + wander + noise)
        for y, x, psi, wander, noise, eta in dense(model, params)
    ]
    batch = model.study.graph.checked(params)
    assert_allclose(
        unit_log_likelihood(model.study.graph, model.study.observations, batch)[0], expected
    )


@pytest.mark.parametrize("power", [0.7, "estimate"])
@pytest.mark.parametrize(
    OPTIONS,
    [
        ("random", "random", True, True),
        ("random", "random", True, False),
        ("random", "fixed", False, True),
        ("fixed", "random", False, True),
        ("zero", "random", True, True),
        ("zero", "fixed", True, False),
    ],
)
def test_a_path_is_a_dense_multivariate_normal(intercept, slope, brownian, noise, power):
    data = ragged(opening=noise or intercept == "random", repeats=noise)
    assert_dense(rb.WienerModel(data, 20, intercept, slope, brownian, noise, power=power))


@pytest.mark.parametrize("power", [0.7, "estimate"])
@pytest.mark.parametrize(
    "edge",
    [{"correlation": 1}, {"slope_sd": 0}, {"sigma_noise": 0}, {"sigma_brownian": 0}],
    ids=str,
)
def test_it_stays_so_on_the_boundary(edge, power):
    assert_dense(rb.WienerModel(ragged(True, False), 20, power=power), **edge)


def test_one_long_path_among_many_short_ones_costs_only_its_readings():
    rng, unit = np.random.default_rng(1), np.append(np.zeros(1100), np.arange(2, 600) // 2)
    time = rng.uniform(0.1, 5, len(unit))
    model = rb.WienerModel(rb.DegradationData(unit, time, time + rng.random(len(unit))), 20)
    assert max(x.size for x in model.study.observations.inputs.arrays()) < 2 * len(unit) + 1000
    assert_dense(model)


def test_the_memory_of_a_gradient_is_linear_in_the_readings():
    def peak(units, readings):
        time = np.tile(np.arange(1.0, readings + 1), units)
        value = time + np.random.default_rng(1).normal(size=len(time))
        model = rb.WienerModel(
            rb.DegradationData(np.arange(len(time)) // readings, time, value), 99
        )
        likelihood = Likelihood(model.study.graph, model.study.observations.inputs)
        tracemalloc.start()
        likelihood(likelihood.coordinates.point(VALUES)[None])
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size / len(time)

    assert peak(10_000, 50) < 1.2 * min(peak(1000, 50), peak(10_000, 10))


@pytest.mark.parametrize("hours", [1, 1000])
@pytest.mark.parametrize("method", ["newton", "em"])
def test_the_full_model_of_the_lasers_ends_on_the_boundary(hours, method):
    with pytest.warns(rb.FitWarning, match=r"boundary \(correlation = -1\)"):
        fit = rb.WienerModel(lasers(hours), 10).fit_mle(method=method)
    p, per = fit.params, 1000 / hours
    assert fit.log_likelihood == pytest.approx(73.9101, abs=5e-5)
    found = [p["intercept"], p["slope"] * per, p["sigma_brownian"] * per**0.5, p["sigma_noise"]]
    assert_allclose(found, [-0.06636, 2.05407, 0.31693, 0.03656], atol=1e-5, rtol=0)


def test_the_submodels_of_the_lasers_are_ranked_at_their_reference_values():
    model = rb.WienerModel(lasers(), 10, intercept="zero")
    table = model.rank_submodels()
    found = table.set_index(OPTIONS)["log_likelihood"]
    for form, expected in {
        ("random", "random", True, True): 73.9101,
        ("random", "random", False, True): 10.7658,
        ("random", "fixed", False, True): -240.4839,
        ("fixed", "random", False, True): -6.3126,
        ("fixed", "random", True, False): 70.1506,
        ("fixed", "fixed", True, False): 46.3035,
        ("zero", "random", True, True): 69.1979,
        ("zero", "random", True, False): 69.0718,
        ("zero", "fixed", True, False): 45.5195,
    }.items():
        assert found[form] == pytest.approx(expected, abs=6e-5)
    assert len(table) == 13 + 1  # the model's own form is not in the source's table
    assert table["aic"].is_monotonic_increasing
    assert_allclose(table["aic"], 2 * (table["parameters"] - table["log_likelihood"]))
    assert table["weight"].sum() == pytest.approx(1)
    p = model.fit_mle().params
    found = [p["slope"], p["slope_sd"] ** 2, p["sigma_brownian"], p["sigma_noise"]]
    assert_allclose(found, [2.03752, 0.176529, 0.32778, 0.03345], atol=1e-5, rtol=0)
    plain = rb.WienerModel(lasers(), 10, brownian=False).fit_mle()
    assert plain.params["sigma_noise"] == pytest.approx(0.18011, abs=1e-5)


def test_a_submodel_that_cannot_take_the_data_is_listed_with_the_reason():
    frame = rb.datasets.lacquer_simulated().to_frame()
    frame.loc[1, "time"] = frame.loc[0, "time"]
    table = rb.WienerModel(frame, 3.5).rank_submodels("bic")
    assert len(table) == 13
    assert (table["bic"].isna() == ~table["noise"]).all()
    assert table["note"].iloc[-1].startswith("Unit 1 has two readings at time 10")


def test_an_em_step_is_the_sources():
    model = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5)
    steps = em_steps(
        model.study.graph, model.study.observations.inputs, model.study.records.paths, LACQUER
    )
    (_, before), (_, after) = itertools.islice(steps, 2)
    psi_sum, brownian, errors = 0.0, 0.0, 0.0
    for y, x, psi, wander, noise, eta in dense(model, before):
        variance = before["sigma_brownian"] ** 2
        z = np.hstack([x, linalg.cholesky(wander / variance, lower=True)])
        prior = linalg.block_diag(psi, variance * np.eye(len(y)))
        f = np.linalg.inv(z.T @ z / noise[0, 0] + np.linalg.inv(prior))
        b = f @ z.T @ (y - x @ eta) / noise[0, 0]
        second = np.outer(b, b) + f
        psi_sum, brownian = psi_sum + second[:2, :2], brownian + np.trace(second[2:, 2:])
        errors += np.square(y - x @ eta - z @ b).sum() + np.trace(z.T @ z @ f)
    assert_allclose(next(dense(model, after))[2], psi_sum / 15)
    assert_allclose(after["sigma_brownian"] ** 2, brownian / 150)
    assert_allclose(after["sigma_noise"] ** 2, errors / 150)


def test_em_alone_climbs_to_an_interior_maximum():
    model = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5, slope="fixed")
    start = model.study.starts[0]
    heights = [
        x
        for x, _ in em_steps(
            model.study.graph, model.study.observations.inputs, model.study.records.paths, start
        )
    ]
    assert (np.diff(heights) > -1e-9).all()
    assert heights[-1] == pytest.approx(model.fit_mle().log_likelihood, abs=1e-4)


def test_refits_leave_the_boundary_that_they_start_on():
    model, size = rb.WienerModel(lasers(), 10), 60
    maximum = model.fit_mle().maximum
    other = {**VALUES, "slope": 2.0, "intercept_sd": 0.1, "correlation": 0.7, "sigma_noise": 0.08}
    del other["power"]
    inputs = model.study.replicates(
        model.study.graph.checked(other), size, np.random.default_rng(1)
    )
    params, found = refit(maximum, inputs, size)
    likelihood = Likelihood(model.study.graph, inputs)
    points = [
        likelihood.coordinates.point({n: x[i] for n, x in params.items()}) for i in range(size)
    ]
    truth = np.tile(likelihood.coordinates.point(other), (size, 1))
    best = maximise(likelihood, truth, maximum._steps).value
    assert found.all()
    assert (likelihood(np.array(points))[0] > best - 1e-2).all()
    assert np.median(params["correlation"]) > 0


@pytest.mark.parametrize("hours", [1, 1000])
def test_the_lasers_sample_cleanly_with_default_settings(hours):
    fit = rb.WienerModel(lasers(hours), 10).fit(random_seed=1, progressbar=False)
    assert fit.summary()["r_hat"].max() < 1.01
    assert fit._divergences == 0
    assert fit.params["slope"] * 1000 / hours == pytest.approx(2.054, abs=0.02)


@functools.cache
def lacquer():
    return rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5).fit_mle(random_seed=1)


def test_unit_effects_and_residuals_are_those_of_the_dense_normal():
    fit = rb.WienerModel(ragged(True, True), 20).fit_mle()
    effects, residuals = [], []
    for y, x, psi, wander, noise, eta in dense(fit.model, fit.params):
        total = x @ psi @ x.T + wander + noise
        gain = psi @ x.T @ np.linalg.inv(total)
        spread = np.sqrt(np.abs(np.diag(psi - gain @ x @ psi)))
        effects.append(np.column_stack([eta + gain @ (y - x @ eta), spread]).ravel())
        residuals += [*np.linalg.solve(np.linalg.cholesky(total), y - x @ eta)]
    assert_allclose(fit.unit_effects(), effects, atol=1e-7)
    assert_allclose(fit.residuals()["residual"], residuals, atol=1e-7)


@pytest.mark.parametrize("options", [{}, {"noise": False}, {"power": 1.2}], ids=str)
def test_remaining_life_is_that_of_simulated_continuations(options):
    fit = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5, **options).fit_mle()
    p, rng, size = fit.params, np.random.default_rng(1), 100_000
    ((y, x, psi, wander, noise, eta),) = dense(fit.model, p, fit.model.data.select(3))
    pick = np.array([x[-1], [0, 1]])  # the true level at the last reading, and the slope
    joint = pick @ psi @ x.T + np.outer([1, 0], wander[-1])
    gain = joint @ np.linalg.inv(x @ psi @ x.T + wander + noise)
    spread = pick @ psi @ pick.T + np.diag([wander[-1, -1], 0]) - gain @ joint.T
    level, slope = rng.multivariate_normal(pick @ eta + gain @ (y - x @ eta), spread, size).T
    passage = rng.wald((3.5 - level) / slope, ((3.5 - level) / p["sigma_brownian"]) ** 2)
    left = (x[-1, 1] + passage) ** (1 / p["power"]) - 100
    answer = fit.remaining_life(3, 0.9, method="plug-in").loc[3]
    assert answer["age"] == 100
    assert_allclose(answer.iloc[1:], np.quantile(left, [0.5, 0.05, 0.95]), rtol=0.006)


def test_calibrated_remaining_life_is_that_of_a_bootstrap_in_closed_form():
    """With one slope and no noise, estimates are a mean and an sd, and life is inverse Gaussian."""
    steps = np.array([[1.3, 0.6, 1.1], [0.8, 1.5, 0.7]])
    data = rb.DegradationData(np.repeat([0, 1], 3), np.tile([1, 2, 3], 2), steps.cumsum(1).ravel())
    fit = rb.WienerModel(data, 7, "zero", "fixed", noise=False).fit_mle(random_seed=1)

    def left(slope, sd, distance=4.0):
        return stats.invgauss(sd**2 / (slope * distance), scale=(distance / sd) ** 2)

    truth = left(steps.mean(), steps.std())
    again = np.random.default_rng(1).normal(steps.mean(), steps.std(), (3000, 6))
    refits = left(again.mean(axis=1), again.std(axis=1))
    scores = refits.cdf(truth.rvs((40, 3000), random_state=2))
    expected = truth.ppf(np.quantile(scores, [0.05, 0.95]))
    answer = fit.remaining_life(0, 0.9, replicates=4000).iloc[0]
    assert_allclose(answer[["lower", "upper"]], expected, rtol=0.02)
    assert np.ptp(expected) > 1.5 * np.ptp(truth.ppf([0.05, 0.95]))


def test_a_new_path_reweights_the_posterior_as_a_refit_would():
    data = rb.datasets.lacquer_simulated()
    new, options = data.select(15), {"draws": 2000, "random_seed": 1, "progressbar": False}
    with_it = rb.WienerModel(data, 3.5).fit(**options)
    priors = with_it.model.study.start.priors
    priors = {name: priors[name] for name in with_it.params}
    without = rb.WienerModel(data.select(range(1, 15)), 3.5, priors=priors).fit(**options)
    assert_allclose(without.remaining_life(new), with_it.remaining_life(15), rtol=0.012)
    assert with_it.remaining_life(new).equals(with_it.remaining_life(15))
    slope = np.average(without.draws["slope"], weights=draw_weights(without, new))
    assert slope == pytest.approx(with_it.draws["slope"].mean(), abs=1e-4)
    wild = rb.DegradationData(["w"] * 3, [10, 20, 30], [0.2, 2.5, 0.3])
    with pytest.warns(rb.FitWarning, match="Unit 'w' is so unlike"):
        without.remaining_life(wild)


def test_the_share_that_never_fails_is_reported():
    model = rb.WienerModel(rb.datasets.lacquer_simulated(), 3.5, rising=True)
    fit = model.recipe.with_data(model.simulate({**LACQUER, "slope_sd": 0.015}, 1)).fit_mle()
    never = fit.reliability(np.inf)["estimate"].item()
    assert never == pytest.approx(
        stats.norm.cdf(0, fit.params["slope"], fit.params["slope_sd"]), rel=0.1
    )
    assert f"{100 * never:.3g}% of units never fail" in repr(fit)
    with pytest.warns(rb.FitWarning, match="never fail, so the mean life is infinite"):
        fit.mean_life()


def test_alloy_a_cracks_are_predicted_to_fail_as_they_did():
    cracks = public("alloy_a_crack_growth")
    fit = rb.WienerModel(cracks, 1.6, log=True, power="estimate").fit_mle()
    observed = (cracks.groupby("unit")["value"].max() >= 1.6).mean()
    assert observed == 12 / 21
    assert fit.cdf(0.12)["estimate"].item() == pytest.approx(observed, abs=0.1)
    assert fit.aic < rb.WienerModel(cracks, 1.6).fit_mle().aic - 100


def test_falling_luminosity_fails_about_when_its_paths_cross():
    lamps = public("luminosity").query("temp_c == 65").drop(columns="temp_c")
    fit = rb.WienerModel(lamps, 0.6, power="estimate").fit_mle()
    crossed = (lamps[lamps["time"] == lamps["time"].max()]["value"] <= 0.6).mean()
    assert fit.params["slope"] < 0
    assert fit.cdf(lamps["time"].max())["estimate"].item() == pytest.approx(crossed, abs=0.1)
