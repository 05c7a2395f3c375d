"""The gamma process, and rounded readings of both monotone processes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from relbayes.distributions.binned import Visits
from tests.cases.accelerated_degradation import HEAT, STEPS, rounded

pytestmark = pytest.mark.filterwarnings("ignore:The fit contradicts", "ignore:With only")

LASERS = rb.datasets.laser_simulated()
ONE_RATE = {"drift": 2e-3, "shape": 0.03}


def rises(table):
    return np.diff(table.value.reshape(table.n_units, -1))


@pytest.mark.parametrize("cv", [0.3, 1e-3, 1e-7, 0])
def test_a_random_rate_is_integrated_out_down_to_its_edge(cv):
    model, steps = rb.GammaModel(LASERS, 10, "gamma"), rises(LASERS)
    nodes = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, 1 / cv**2) * cv**2 if cv else np.ones(1)
    if cv == 0.3:  # the outer paths need the tails, so an even grid is weighted instead
        nodes = np.linspace(0.05, 4, 2000)
    weights = special.softmax(stats.gamma.logpdf(nodes, 1 / 0.09, scale=0.09) * (cv == 0.3))
    each = stats.gamma.logpdf(steps[..., None], 7.5, scale=1 / (15 * nodes)).sum(axis=1)
    params = {**ONE_RATE, "rate_cv": cv}
    assert model.log_likelihood(params) == pytest.approx(
        special.logsumexp(each, axis=1, b=weights).sum(), abs=1e-5
    )
    t = np.array([4000.0, 5000, 6000])
    expected = special.gammaincc(0.03 * t[:, None], 150 * nodes) @ weights
    assert_allclose(model.life(params).cdf(t), expected, rtol=1e-4)


@pytest.mark.parametrize("shape", [2e-6, 0.03, 20.0])
def test_the_density_of_life_integrates_to_its_cdf_at_any_shape(shape):
    life = rb.GammaModel(LASERS, 10).life({"drift": 2e-3, "shape": shape})
    t = np.linspace(*life.quantile([0.01, 0.99]).to_numpy(), 401)
    assert_allclose(life.cdf(t), special.gammaincc(shape * t, 5000 * shape), rtol=1e-7)
    assert integrate.simpson(life.pdf(t), x=t) == pytest.approx(0.98, rel=1e-6)


def test_residuals_are_independent_normal_scores():
    model = rb.GammaModel(LASERS, 10, "gamma")
    params = {**ONE_RATE, "rate_cv": 0.4}
    fits = [model.recipe.with_data(model.simulate(params, i)).fit_mle() for i in range(5)]
    residuals = np.concatenate([x.residuals()["residual"] for x in fits])
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert abs(np.corrcoef(residuals[1:], residuals[:-1])[0, 1]) < 0.1


def test_units_that_differ_are_told_from_units_that_do_not():
    model, run = rb.GammaModel(LASERS, 10, "gamma"), {"replicates": 49, "progressbar": False}
    test = model.fit_mle(random_seed=1).likelihood_ratio_test(**run)
    assert (test.p_value, test.df, np.isnan(test.chi_square_p_value)) == (0.02, 1, True)

    # Every path has the same steps in another order, so the rates differ less than by chance.
    steps = np.random.default_rng(0).permuted(np.tile(rises(LASERS)[0], (15, 1)), axis=1)
    alike = LASERS.with_values(np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0)]).ravel())
    with pytest.warns(rb.FitWarning, match=r"boundary \(rate_cv"):
        fit = model.recipe.with_data(alike).fit_mle(random_seed=1)
    assert fit.likelihood_ratio_test(**run).p_value == 1


def test_steps_too_small_for_floating_point_still_simulate():
    model = rb.GammaModel(LASERS, 10)
    assert (rises(model.simulate({"drift": 2e-3, "shape": 1e-4}, random_seed=1)) > 0).all()


@pytest.mark.parametrize("options", [{}, {"heterogeneity": "gamma"}, {"rounding": 0.1}])
def test_straight_lines_have_no_maximum(options):
    data = rb.DegradationData([1, 1, 1, 2, 2, 2], [1, 2, 3] * 2, [0.1, 0.2, 0.3] * 2)
    with pytest.raises(rb.FitError, match=r"same proportion|within a bin of one straight line"):
        rb.GammaModel(data, 10, **options).fit_mle()


def visits(steps, readings, start):
    """The share of simulated paths that round to these readings, and its standard error."""
    share = np.mean((np.rint(start[:, None] + steps.cumsum(axis=1)) == readings).all(axis=1))
    return share, np.sqrt(share / len(start))


@pytest.mark.parametrize("read_start", [False, True])
def test_rounded_paths_have_the_probability_that_simulation_gives(read_start):
    rng, size, time = np.random.default_rng(1), 400_000, np.array([1.0, 2, 4])
    start, span = rng.uniform(-0.5, 0.5, size) * read_start, np.diff(time, prepend=0)
    first = rb.DegradationData([1] * 4, [0, *time], [3, 3, 4, 4])
    options = {"rounding": 1, "baseline": None if read_start else 3}
    gamma = rb.GammaModel(first, 9, **options).log_likelihood({"drift": 0.4, "shape": 0.8})
    share, error = visits(rng.gamma(0.8 * span, 0.5, (size, 3)), [0, 1, 1], start)
    assert np.exp(gamma) == pytest.approx(share, abs=4 * error)

    params = {"drift": [0.2, 0.6], "precision": [0.3, 1.0], "weight": [0.3, 0.7]}
    mixture = rb.InverseGaussianModel(first, 9, 2, **options).log_likelihood(params)
    fast = rng.random((size, 1)) < 0.7
    steps = rng.wald(np.where(fast, 0.6, 0.2) * span, np.where(fast, 1, 0.3) * span**2)
    share, error = visits(steps, [0, 1, 1], start)
    assert np.exp(mixture) == pytest.approx(share, abs=4 * error)


@pytest.mark.parametrize(("step", "tolerance"), [(1e-2, 0.05), (1e-5, 1e-5)])
def test_fine_rounding_tends_to_the_density_on_ragged_paths_under_stress(step, tolerance):
    frame = rounded(rb.datasets.step_stress_simulated(), step).to_frame().iloc[:40]
    options = {"power": "estimate", "stress": HEAT, "use": {"temp_c": 40}}
    exact, binned = (rb.GammaModel(frame, 5, rounding=x, **options) for x in (None, step))
    expected = exact.log_likelihood(STEPS) + len(frame) * np.log(step)
    assert binned.log_likelihood(STEPS) == pytest.approx(expected, abs=tolerance)


def test_steps_share_a_kernel_only_if_their_stresses_are_alike(monkeypatch):
    data = rounded(rb.datasets.step_stress_simulated(), 0.5)
    options = {"power": "estimate", "rounding": 0.5, "stress": HEAT, "use": {"temp_c": 40}}
    shared = rb.GammaModel(data, 5, **options)
    assert "paths 0.example" in shared.study.observations.inputs.common
    expected = shared.log_likelihood(STEPS)
    monkeypatch.setattr("relbayes.processes.monotone.rounding._MOST_KINDS", 0)
    assert rb.GammaModel(data, 5, **options).log_likelihood(STEPS) == pytest.approx(expected)


def test_the_loops_that_the_sampler_compiles_are_the_same_recursion():
    rng = np.random.default_rng(1)
    kernels, kind = rng.random((4, 5)), rng.integers(4, size=(3, 6))
    inputs, outputs = (
        (kernels, kind, rng.dirichlet(np.ones(3), 3), np.array([1.0, 0, -2])),
        [[0], [0]],
    )
    Visits().perform(None, inputs, outputs)
    for own, (expected,) in zip(Visits.loop(*inputs), outputs, strict=True):
        assert_allclose(own, expected)


def test_what_is_left_depends_on_where_in_its_bin_a_unit_is():
    data = rounded(LASERS, 1, 9)
    fit = rb.GammaModel(data, 10, rounding=1).fit_mle()
    rng, (drift, shape) = np.random.default_rng(1), fit.params.values()
    time, readings = np.array([4000.0, 4100, 4200]), [8, 8, 9]
    levels = rng.gamma(shape * np.diff(time, prepend=0), drift / shape, (400_000, 3)).cumsum(axis=1)
    level = levels[(np.rint(levels) == readings).all(axis=1), -1]
    unit = rb.DegradationData(["new"] * 3, time, readings)
    median = fit.remaining_life(unit, method="plug-in")["estimate"].item()
    failed = special.gammaincc(shape * median, shape / drift * (10 - level))
    assert failed.mean() == pytest.approx(0.5, abs=0.01)
    assert level.mean() < 8.7  # so the reading itself would not do
    assert abs(fit.residuals()["residual"].mean()) < 0.15


def test_probabilities_are_not_set_against_densities():
    data = rounded(LASERS, 0.01)
    models = [rb.GammaModel(data, 10, rounding=0.01), rb.InverseGaussianModel(data, 10)]
    with pytest.raises(ValueError, match=r"rounded to 0\.01.*probability cannot be set against"):
        rb.compare(models, "aic")


def test_steps_far_smaller_than_the_cells_are_warned_of():
    levels = np.random.default_rng(0).gamma(3, 0.015, (6, 50)).cumsum(axis=1)
    data = rb.DegradationData(np.repeat(range(6), 50), np.tile(range(1, 51), 6), levels.ravel())
    model = rb.GammaModel(rounded(data, 1), 10, rounding=1)
    with pytest.warns(rb.FitWarning, match="tiny beside rounding="):
        model.fit_mle()


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 1, 2], {}, "does not rise at time 2: if readings are rounded, give .* rounding="),
        ([1, 0, 2], {"rounding": 1}, "does not rise at time 2: .* never turns back"),
        ([1, 1.5, 2], {"rounding": 1}, "moves by no multiple of 1 at time 2"),
        ([-1, 0, 2], {"rounding": 1}, "does not rise from the baseline"),
        ([1, 1, 2], {"rounding": 0}, "rounding must be above 0"),
        ([1, 1, 2], {"rounding": 1, "log": True}, "cannot be combined with log=True"),
        ([1, 1, 2], {"rounding": 1, "heterogeneity": "gamma"}, "combined with heterogeneity="),
        ([1, 2, 3], {"heterogeneity": "normal"}, 'must be None or "gamma"'),
    ],
)
def test_what_is_refused(values, options, message):
    with pytest.raises(ValueError, match=message):
        rb.GammaModel(rb.DegradationData([1] * 3, [1, 2, 3], values), 10, **options)
