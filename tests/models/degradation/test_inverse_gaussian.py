import contextlib
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import relbayes as rb
from tests.cases.degradation import CASES, LASER, fading
from tests.public import public


def lasers(*arguments, **options):
    return rb.InverseGaussianModel(public("gaas_laser_2dp"), 10, *arguments, **options)


@functools.cache
def mixture():
    return lasers(2).fit_mle(random_seed=1)


@pytest.mark.parametrize(
    ("options", "log_likelihood", "estimates"),
    [
        ({}, 75.0339, [2.037167e-3, 5.44915e-5]),
        (
            {"components": 2},
            102.1293,
            [1.791181e-3, 2.715956e-3, 6.17322e-5, 1.182595e-4, 0.734, 0.266],
        ),
        ({"components": 2, "shared_precision": True}, 97.7378, []),
        ({"heterogeneity": "normal-gamma"}, 95.6092, [503.57, 0.78532, 23.510, 3.1245e5]),
    ],
    ids=["one", "two", "shared", "normal-gamma"],
)
@pytest.mark.parametrize("method", [None, "newton"])
@pytest.mark.filterwarnings("error::relbayes.FitWarning")
def test_the_lasers_give_the_reference_fits(options, log_likelihood, estimates, method):
    # One process for all the lasers cannot explain the three that reached the threshold.
    crossings = pytest.warns(rb.FitWarning, match="3 paths reached the threshold")
    with contextlib.nullcontext() if options else crossings:
        fit = lasers(**options).fit_mle(method=method)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=5e-5)
    assert_allclose(np.hstack([*fit.params.values()])[: len(estimates)], estimates, rtol=5e-5)


def test_em_alone_reaches_the_maximum():
    model = lasers(2)
    assert model.log_likelihood(model.study.starts[0]) == pytest.approx(102.1293, abs=1e-4)


def test_the_mixture_finds_the_fast_lasers_and_their_life():
    fit = mixture()
    fast = fit.memberships()[1]
    assert list(fast.index[fast > 0.5]) == [101, 102, 106, 110]
    life = fit.life()
    assert_allclose(
        [*life.quantile([0.1, 0.5]), life.mean()], [3601.67, 5408.16, 5090.96], atol=6e-3
    )
    assert life.cdf(4000) == pytest.approx(0.227366, abs=1e-6)


def test_the_likelihood_ratio_tests_of_the_lasers():
    shared = mixture().likelihood_ratio_test(lasers(2, shared_precision=True), 200)
    assert (shared.df, round(shared.chi_square_p_value, 4)) == (1, 0.0030)
    assert shared.p_value < 0.03
    single = mixture().likelihood_ratio_test(lasers().fit_mle(), 99)
    assert single.statistic == pytest.approx(2 * (102.1293 - 75.0339), abs=1e-3)
    assert (single.p_value, single.replicates) == (0.01, 99)
    assert np.isnan(single.chi_square_p_value)


def test_under_a_regular_null_the_bootstrap_agrees_with_chi_square():
    null = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10)
    null = null.recipe.with_data(null.simulate({"drift": 2e-3, "precision": 6e-5}, random_seed=1))
    full = rb.InverseGaussianModel(null.data, 10, power="estimate").fit_mle()
    test = full.likelihood_ratio_test(null, random_seed=1)
    assert test.p_value == pytest.approx(test.chi_square_p_value, abs=0.05)


def test_a_null_must_be_a_special_case_on_the_same_data():
    for null in lasers(2), lasers(3), lasers(heterogeneity="normal-gamma"), lasers(power=2):
        with pytest.raises(ValueError, match="not a special case"):
            mixture().likelihood_ratio_test(null)
    with pytest.raises(ValueError, match="same data"):
        mixture().likelihood_ratio_test(rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10))


def steps(table, power):
    for _, path in table.to_frame().groupby("unit", sort=False):
        yield -np.diff(np.log(path["value"])), np.diff(path["time"] ** power)


def step_law(exposure, drift, precision):
    return stats.invgauss(drift / (precision * exposure), scale=precision * exposure**2)


def test_likelihood_memberships_and_residuals_are_scipys_on_ragged_falling_paths():
    data = fading()
    with pytest.warns(rb.FitWarning, match="do not need 3 components"):
        fit = rb.InverseGaussianModel(data, 3, 3, log=True, power=0.7).fit_mle()
    drift, precision, weight = fit.params.values()
    total, memberships, residuals = -np.log(data.value[data.time > 0]).sum(), [], []
    for rise, exposure in steps(data, 0.7):
        law = step_law(exposure[:, None], drift, precision)
        running = np.cumsum([np.log(weight), *law.logpdf(rise[:, None])], axis=0)
        total += special.logsumexp(running[-1])
        belief = special.softmax(running, axis=1)
        memberships.append(belief[-1])
        residuals += [*special.ndtri((belief[:-1] * law.cdf(rise[:, None])).sum(axis=1))]
    assert fit.log_likelihood == pytest.approx(total)
    assert_allclose(fit.memberships(), memberships, atol=1e-9)
    assert_allclose(fit.residuals()["residual"], residuals, atol=1e-7)


def test_the_normal_gamma_likelihood_is_the_integral_over_a_units_effects():
    data = fading().select("u0")
    model = rb.InverseGaussianModel(data, 3, heterogeneity="normal-gamma", log=True, power=0.7)
    ((rise, exposure),) = steps(data, 0.7)
    precision, z = np.linspace(1e-4, 1.5, 1500)[:, None], np.linspace(-5, 5, 101)
    density = stats.gamma.pdf(precision, 8, scale=1 / 40) * stats.norm.pdf(z)
    drift = 1 / (30 + 0.05 * z / np.sqrt(precision))
    density *= step_law(exposure[:, None, None], drift, precision).pdf(rise[:, None, None]).prod(0)
    expected = integrate.trapezoid(integrate.trapezoid(density, z), precision[:, 0])
    params = dict(zip(model.study.graph.shapes, [30, 0.05, 8, 40], strict=True))
    jacobian = np.log(data.value[1:]).sum()
    assert model.log_likelihood(params) + jacobian == pytest.approx(np.log(expected), abs=1e-5)


def test_new_units_start_where_the_studys_did():
    data = fading()
    model = rb.InverseGaussianModel(data, 3, log=True, power=0.7)
    distance = np.log(data.value[data.time == 0] / 3)
    expected = step_law(100**0.7, 0.03, 0.1).sf(distance).mean()
    assert model.life({"drift": 0.03, "precision": 0.1}).cdf(100) == pytest.approx(expected)


def test_remaining_life_follows_the_units_own_component():
    fit, (drift, precision, _) = mixture(), mixture().params.values()
    table = fit.remaining_life([101, 102, 103], 0.9, method="plug-in")
    assert (table.loc[101].iloc[1:] == 0).all()
    for unit in 102, 103:
        left = table.loc[unit].iloc[1:].to_numpy()[:, None]
        failed = step_law(left, drift, precision).sf(10 - fit.model.data.select(unit).value[-1])
        assert_allclose(failed @ fit.memberships().loc[unit], [0.5, 0.05, 0.95], rtol=1e-6)


def test_normal_gamma_predictions_for_simulated_units_are_calibrated():
    case = CASES["inverse-gaussian-fading-power"]
    frame = rb.datasets.laser_simulated().to_frame()
    many = rb.DegradationData(
        np.repeat(range(600), 17), *(np.tile(frame[c], 40) for c in ("time", "value"))
    )
    model = rb.InverseGaussianModel(many, 10, heterogeneity="normal-gamma", power="estimate")
    model = model.recipe.with_data(model.simulate(case.params, random_seed=1))
    residuals = model.study.population.residuals(
        model.study.graph.checked(case.params), model.study.records.paths
    ).reshape(600, 16)
    assert stats.kstest(residuals.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(residuals[:, 0], residuals[:, 1:].mean(axis=1))[0, 1]) < 0.12


@pytest.mark.parametrize("hours", [1, 1000])
def test_the_lasers_sample_cleanly_with_default_settings(hours):
    frame = public("gaas_laser_2dp")
    model = rb.InverseGaussianModel(frame.assign(time=frame["time"] / hours), 10, components=2)
    fit = model.fit(random_seed=1, progressbar=False)
    assert fit.summary()["r_hat"].max() < 1.01
    assert fit._divergences == 0
    assert_allclose(fit.params["drift"] / hours, [1.79e-3, 2.72e-3], rtol=0.01)
    assert_allclose(fit.memberships(), mixture().memberships(), atol=0.05)
    assert not rb.check(fit, 300, random_seed=1).flagged


def test_a_check_flags_one_process_on_the_lasers():
    assert "sd of rates" in rb.check(lasers().fit_mle(), 200, random_seed=1).flagged


@pytest.mark.parametrize("components", [2, 4])
def test_surplus_components_give_one_warning_and_the_same_life(components):
    one = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10)
    one = one.recipe.with_data(one.simulate({"drift": 2e-3, "precision": 6e-5}, random_seed=1))
    with pytest.warns(rb.FitWarning, match=f"do not need {components} components") as caught:
        fit = one.recipe.build(components=components).fit_mle()
    assert len(caught) == 1
    assert (np.diff(fit.params["drift"]) >= 0).all()
    assert_allclose(fit.life().quantile(0.5), one.fit_mle().life().quantile(0.5), rtol=0.02)


def test_identical_paths_are_one_kind_of_unit():
    data = rb.DegradationData(np.repeat(range(6), 3), [1, 2, 3] * 6, [1.0, 2.5, 3.1] * 6)
    with pytest.warns(rb.FitWarning, match="do not need 2 components"):
        fit = rb.InverseGaussianModel(data, 10, 2).fit_mle()
    single = rb.InverseGaussianModel(data, 10).fit_mle()
    assert fit.log_likelihood == pytest.approx(single.log_likelihood)


def test_the_order_of_the_components_changes_no_answer():
    model = rb.InverseGaussianModel(rb.datasets.laser_simulated(), 10, 2)
    swapped = {name: x[::-1] for name, x in LASER.items()}
    assert model.log_likelihood(swapped) == pytest.approx(model.log_likelihood(LASER))
    assert model.life(swapped).cdf(4000) == pytest.approx(model.life(LASER).cdf(4000).item())
