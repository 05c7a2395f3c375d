"""What must hold for every model. A new model joins by adding a module to tests/cases."""

import functools
import pickle

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import relbayes as rb
from relbayes.graphs import cache
from relbayes.graphs.likelihood import Likelihood, log_likelihood, unit_log_likelihood
from relbayes.graphs.tape.player import c_functions, value_and_gradient
from relbayes.graphs.tape.recorder import UnrecordableError
from relbayes.inference.density import Density
from tests.cases import all_cases, by_cost

CASES = all_cases()
every_case = pytest.mark.parametrize("name", by_cost(CASES))
sampled_cases = pytest.mark.parametrize("name", [n for n, case in CASES.items() if case.sampled])
pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

SHARES = np.array([0.01, 0.1, 0.5, 0.9])
TIME_COLUMNS = ("time", "lower", "upper", "entry", "limit")


@functools.cache
def mle(name):
    return CASES[name].model().fit_mle(random_seed=1)


@functools.cache
def posterior(name):
    return CASES[name].model().fit(draws=250, tune=300, chains=2, random_seed=1, progressbar=False)


def through_frame(edit):
    return lambda table: type(table).from_frame(edit(table.to_frame()).reset_index(drop=True))


def test_every_public_model_has_a_sampled_case():
    public = {getattr(rb, name) for name in rb.__all__}
    models = {x for x in public if isinstance(x, type) and issubclass(x, pm.Model)}
    assert models <= {type(case.model()) for case in CASES.values() if case.sampled}


@every_case
def test_pymc_observed_log_probability_is_what_the_mle_maximises(name):
    fit = mle(name)
    model = fit.model
    (observed,) = model.observed_RVs
    for params, expected in [
        (fit.params, fit.log_likelihood),
        (CASES[name].params, model.log_likelihood(CASES[name].params)),
    ]:
        fixed = pm.do(model, {key: np.asarray(value, float) for key, value in params.items()})
        (by_row,) = fixed.logp(fixed[observed.name], sum=False)
        by_row = by_row.eval(mode="FAST_COMPILE")
        assert by_row.sum() == pytest.approx(expected, abs=1e-7)
    batch = model.study.graph.checked(params)
    own = unit_log_likelihood(model.study.graph, model.study.observations, batch)[0]
    entries = model.study.records.observed
    weights = entries.weights(model.study.observations.count)
    assert_allclose(by_row, own[entries.rows] * weights, atol=1e-7)
    assert fit.log_likelihood >= expected


@every_case
def test_the_sampled_density_is_pymcs_own(name):
    model = CASES[name].model()
    density = Density(model.study)
    u = density.approximation.centre + 0.3 * density.approximation.root.sum(axis=1)
    point = {
        model.rvs_to_values[model[n]].name: x[0] for n, x in density.layout.split(u[None]).items()
    }
    expected = model.compile_logp(mode="FAST_COMPILE")(point)
    assert density(u[None])[0][0] == pytest.approx(expected, abs=1e-7)


@every_case
def test_the_tape_is_the_density_far_and_wide(name, monkeypatch):
    monkeypatch.setattr("relbayes.inference.density._OPERANDS_TO_AN_OPERATION", 10**5)
    density = Density(CASES[name].model().study)
    if "rounded" in name:
        with pytest.raises(UnrecordableError):
            density.recorded()
        return
    tape, normal = density.recorded(), density.approximation
    x = np.random.default_rng(0).normal(size=(12, density.layout.size)) * np.arange(12)[:, None] / 2
    value, slope = density(normal.centre + x @ normal.root.T)
    expected = np.column_stack([value, slope @ normal.root])
    found = np.array([value_and_gradient(c_functions()[0], tape.table, point) for point in x])
    usable = np.isfinite(expected).all(axis=1) & (value > value[0] - 1e4)
    assert usable.sum() > 4
    assert_allclose(found[usable], expected[usable], rtol=1e-6, atol=1e-6)


@every_case
def test_gradient_matches_finite_differences(name):
    model, params = CASES[name].model(), CASES[name].params
    likelihood = Likelihood(model.study.graph, model.study.observations.inputs)
    point = likelihood.coordinates.point(params)
    steps = 1e-5 * np.diag(likelihood.coordinates.steps(params, model.study.start.scales))
    differences = (likelihood(point + steps)[0] - likelihood(point - steps)[0]) / 2e-5
    value, gradient = likelihood(point[None])
    assert value[0] == pytest.approx(model.log_likelihood(params), abs=1e-8)
    assert_allclose(steps @ gradient[0] / 1e-5, differences, rtol=1e-5, atol=1e-5)


@every_case
def test_the_likelihood_of_data_cut_into_portions_is_that_of_the_whole(name, monkeypatch):
    model = CASES[name].model()
    whole = Likelihood(model.study.graph, model.study.observations.inputs)
    monkeypatch.setattr("relbayes.graphs.observations._BATCH", 4)
    batches = model.study.observations.batches
    assert len(batches) > 1 or isinstance(model, rb.ShelfLifeModel)
    point = whole.coordinates.point(CASES[name].params)[None]
    for x, y in zip(Likelihood(model.study.graph, *batches)(point), whole(point), strict=True):
        assert_allclose(x, y, rtol=1e-9, atol=1e-9)


@every_case
def test_life_is_monotone_and_quantiles_invert_it(name):
    case = CASES[name]
    life = case.model().life(case.params, at=case.at)
    times = life.quantile(SHARES).to_numpy()
    assert_allclose(life.cdf(times), SHARES, rtol=1e-7)
    grid = np.linspace(0, 3 * times[-1], 400)
    assert (np.diff(life.cdf(grid)) >= -1e-12).all()
    assert_allclose(life.cdf(grid) + life.reliability(grid), 1)
    h = 1e-5 * times
    slope = (life.cdf(times + h).to_numpy() - life.cdf(times - h).to_numpy()) / (2 * h)
    assert_allclose(life.pdf(times), slope, rtol=1e-4)
    assert_allclose(life.hazard(times), slope / (1 - SHARES), rtol=1e-4)


@every_case
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_a_change_of_time_unit_changes_nothing_else(name, factor):
    def rescale(frame):
        return frame.assign(**{c: frame[c] * factor for c in TIME_COLUMNS if c in frame})

    case = CASES[name]
    rescaled = case.build(through_frame(rescale))
    answer = rescaled.fit_mle().quantile(SHARES, at=case.at, method="wald")["estimate"]
    expected = mle(name).quantile(SHARES, at=case.at, method="wald")["estimate"]
    assert_allclose(answer / factor, expected, rtol=case.rtol)


@every_case
def test_default_priors_follow_the_time_unit(name):
    def median_at_mode(model):
        density = Density(model.study)
        values = density.variables(density.approximation.centre[None])
        params = {key: values[key][0] for key in model.study.graph.shapes}
        return float(model.life(params, at=case.at).quantile(0.5))

    def rescale(frame):
        return frame.assign(**{c: frame[c] * 3600 for c in TIME_COLUMNS if c in frame})

    case = CASES[name]
    in_seconds = median_at_mode(case.build(through_frame(rescale)))
    assert in_seconds / 3600 == pytest.approx(median_at_mode(case.model()), rel=10 * case.rtol)


@every_case
def test_row_order_and_counts_change_nothing(name):
    def repeated_and_shuffled(frame):
        if "count" in frame:
            frame = frame.loc[frame.index.repeat(frame["count"])].assign(count=1)
        return frame.sample(frac=1, random_state=3)

    case = CASES[name]
    fit = case.build(through_frame(repeated_and_shuffled)).fit_mle()
    assert fit.model.log_likelihood(case.params) == pytest.approx(
        mle(name).model.log_likelihood(case.params), abs=1e-8
    )
    assert fit.bic_m == pytest.approx(mle(name).bic_m, abs=1e-5)
    assert fit.aicc == pytest.approx(mle(name).aicc, abs=1e-5)
    answers = [x.quantile(0.1, at=case.at, method="wald")["estimate"] for x in (fit, mle(name))]
    assert_allclose(*answers, rtol=case.rtol)


@every_case
def test_simulation_is_seeded_and_keeps_the_size_of_the_study(name):
    model, params = CASES[name].model(), CASES[name].params
    data = model.simulate(params, random_seed=5)
    assert data == model.simulate(params, random_seed=5)
    assert data != model.simulate(params, random_seed=6)
    assert model.recipe.with_data(data).study.records.n_units == model.study.records.n_units


@every_case
@pytest.mark.slow
def test_replicates_follow_the_likelihood(name):
    """At the true values the score has mean zero, if simulator and likelihood are one model."""
    model, params = CASES[name].model(), CASES[name].params
    graph, size = model.study.graph, 1000
    batch = graph.checked(params)
    inputs = model.study.replicates(batch, size, np.random.default_rng(1))
    likelihood = Likelihood(graph, inputs)
    value, score = likelihood(np.tile(likelihood.coordinates.point(params), (size, 1)))
    assert (np.abs(score.mean(axis=0)) <= 4 * score.std(axis=0) / np.sqrt(size) + 1e-9).all()

    # The tables that users get, and the batches that are refitted, are of one distribution.
    tables = [model.recipe.with_data(model.simulate(params, random_seed=i)) for i in range(40)]
    one_by_one = [log_likelihood(graph, x.study.observations.inputs, batch)[0] for x in tables]
    assert abs(np.mean(one_by_one) - value.mean()) < 4 * value.std() / np.sqrt(38)


@every_case
def test_saving_and_pickling_an_mle_change_nothing(name, tmp_path):
    fit, at = mle(name), CASES[name].at
    fit.save(tmp_path / "fit.nc")
    for copy in rb.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit)):
        assert type(copy) is type(fit)
        assert copy.model.recipe.tables == fit.model.recipe.tables
        assert copy.model.recipe.to_config() == fit.model.recipe.to_config()
        assert repr(copy) == repr(fit)
        assert repr(copy.model) == repr(fit.model)
        assert_frame_equal(*(x.cdf(1.0, at=at, method="wald") for x in (copy, fit)))


@sampled_cases
def test_saving_a_posterior_changes_nothing(name, tmp_path):
    fit, at = posterior(name), CASES[name].at
    fit.save(tmp_path / "fit.nc")
    copy = rb.load(tmp_path / "fit.nc")
    assert type(copy) is type(fit)
    assert repr(copy) == repr(fit)
    assert copy.predict_interval(at=at) == fit.predict_interval(at=at)
    assert copy.idata.posterior.equals(fit.idata.posterior)


@sampled_cases
def test_the_posterior_and_the_mle_tell_one_story(name):
    fit, at = posterior(name), CASES[name].at
    band = fit.quantile(0.5, at=at).iloc[0]
    assert band["lower"] < mle(name).life(at=at).quantile(0.5) < band["upper"]
    lower, upper = fit.predict_interval(0.9, at=at)
    assert_allclose(fit.life(at=at).cdf([lower, upper]).mean(["chain", "draw"]), [0.05, 0.95])


@sampled_cases
def test_a_second_posterior_builds_nothing_and_sees_only_its_own_data(name):
    case, first = CASES[name], posterior(name)
    other = first.model.recipe.with_data(first.model.simulate(case.params, random_seed=2))
    built = cache.count()
    second = other.fit(draws=250, tune=300, chains=2, random_seed=1, progressbar=False)
    again = case.model().fit(draws=250, tune=300, chains=2, random_seed=1, progressbar=False)
    assert cache.count() == built
    assert not second.summary().equals(first.summary())
    assert_frame_equal(again.summary(), first.summary())


@sampled_cases
def test_plain_pymc_and_arviz_work_on_a_fit(name):
    fit = posterior(name)
    model, (observed,) = fit.model, fit.model.observed_RVs
    few = fit.idata.isel(draw=slice(100))
    with model, pytensor.config.change_flags(mode="FAST_COMPILE"):
        prior = pm.sample_prior_predictive(5, random_seed=1)
        replicates = pm.sample_posterior_predictive(
            few.isel(draw=slice(5)), random_seed=1, progressbar=False
        )
        pm.compute_log_likelihood(few, progressbar=False)
    record = model.study.records.observed.values
    assert prior.prior_predictive[observed.name].shape == (1, 5, *record.shape)
    assert np.isfinite(replicates.posterior_predictive[observed.name]).all()
    assert_array_equal(fit.idata.observed_data[observed.name], record)
    first = {key: few.posterior[key].to_numpy()[0, 0] for key in fit.params}
    total = few.log_likelihood[observed.name].to_numpy()[0, 0].sum()
    assert total == pytest.approx(model.log_likelihood(first))
    assert np.isfinite(az.loo(few, pointwise=True)["pareto_k"]).any()
    assert len(az.summary(few)) >= len(fit.params)


@sampled_cases
def test_every_model_can_be_checked_and_drawn(name):
    case = CASES[name]
    for subject in case.model().recipe.build(priors=case.priors), posterior(name):
        verdict = rb.check(subject, 40, random_seed=1)
        assert verdict.table["p_value"].between(0, 1).all()
        assert len(verdict.table) >= 2
    by_age = rb.plots.mean_cumulative if case.repaired else rb.plots.hazard
    drawings = [
        lambda ax: verdict.plot(ax),
        lambda ax: posterior(name).plot(ax),
        lambda ax: mle(name).plot(ax),
        lambda ax: rb.plots.probability(posterior(name), ax, at=case.at),
        lambda ax: by_age(posterior(name), ax, at=case.at),
    ]
    for draw in drawings:
        ax = Figure().subplots()
        assert draw(ax) is ax
        assert ax.has_data()
        assert "" not in (ax.get_xlabel(), ax.get_ylabel())
