import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import relbayes as rb
from relbayes.graphs.likelihood import log_likelihood
from relbayes.processes.sensory import quadrature
from relbayes.processes.sensory.answers import Answers
from tests.models.shelf_life.panels import BREAD, DAYS, LINKS, LOCATION_SCALE, brute_force, panel

CONSTANT = {"mu": 2.9, "sigma": 0.5, "inconsistency": 0.45}


def test_the_bread_panel_at_given_values():
    model = rb.ShelfLifeModel(rb.datasets.bread_panel_simulated())
    given = {"scale": 18.675, "shape": 1.844, "inconsistency_shape": 0.745}
    value = model.log_likelihood({**given, "inconsistency_rate": 1.192})
    assert value == pytest.approx(-155.10103, abs=1e-5)


@pytest.mark.parametrize("family", LOCATION_SCALE)
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("inconsistency", "params"), [("random", BREAD), ("constant", CONSTANT)])
def test_every_option_matches_brute_force(family, link, inconsistency, params):
    data = panel(6, seed=4)
    model = rb.ShelfLifeModel(data, family, inconsistency, link=link)
    expected = brute_force(data, params, family, link)
    assert model.log_likelihood(params) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "changes",
    [
        {"inconsistency_shape": 0.1, "inconsistency_rate": 0.1},
        {"inconsistency_shape": 1e5, "inconsistency_rate": 2e5},
        {"inconsistency_rate": 30},
        {"sigma": 0.2},
        {"sigma": 0.03},
        {"sigma": 3.0},
        {"mu": 3.8},
    ],
)
def test_far_from_the_estimate(changes):
    data, params = panel(8, seed=4), {**BREAD, **changes}
    expected = brute_force(data, params)
    assert rb.ShelfLifeModel(data).log_likelihood(params) == pytest.approx(expected, abs=1e-4)


def test_gaps_repeated_tastings_and_times_of_ones_own():
    own = panel(4, jitter=0.2).to_frame().drop([1, 7, 8])
    repeats = [9, 9, 9, 9], [5.0, 5, 12, 12], [0, 1, 0, 0]
    data = rb.SensoryData(*map(np.append, own.to_numpy().T, repeats))
    assert rb.ShelfLifeModel(data).log_likelihood(BREAD) == pytest.approx(
        brute_force(data, BREAD), abs=1e-5
    )


def test_an_answer_that_a_steady_consumer_would_almost_never_give():
    data = rb.SensoryData([1] * 6 + [2] * 6, DAYS * 2, [0, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0, 0])
    params = {**CONSTANT, "inconsistency": 0.04}
    expected = brute_force(data, params)
    assert expected < -50
    model = rb.ShelfLifeModel(data, inconsistency="constant")
    assert model.log_likelihood(params) == pytest.approx(expected, abs=1e-4)


def test_steady_consumers_give_the_interval_methods_likelihood():
    data = panel(40, inconsistency_rate=1e9)
    life = {"mu": 2.9, "sigma": 0.5}
    expected = rb.LifeModel(data.to_intervals()).log_likelihood(life)
    steady = {**life, "inconsistency_shape": 1, "inconsistency_rate": 1e9}
    assert rb.ShelfLifeModel(data).log_likelihood(steady) == pytest.approx(expected, abs=1e-4)


def test_the_table_does_not_grow_with_the_number_of_consumers():
    small, large = (rb.ShelfLifeModel(panel(n)).fit_mle().model for n in (500, 5000))
    sizes = [sum(x.size for x in m.study.observations.inputs.arrays()) for m in (small, large)]
    assert sizes[1] < 1.4 * sizes[0]


def test_memory_is_small_when_no_two_consumers_share_a_time():
    model = rb.ShelfLifeModel(panel(60, [5.0, 12, 25], jitter=0.2))
    tracemalloc.start()
    _ = model.study.observations
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6


def test_a_table_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(quadrature, "_LARGEST_TABLE", 1000)
    with pytest.raises(rb.DataError, match="Round the times"):
        rb.ShelfLifeModel(panel(10)).log_likelihood(BREAD)


@pytest.mark.parametrize("samples", [6, 13])
def test_a_batch_of_panels_has_each_panels_own_likelihood(samples):
    model = rb.ShelfLifeModel(panel(12, np.linspace(3, 30, samples)))
    assert model.study.records.share_patterns == (samples == 6)
    panels = [model.simulate(BREAD, seed) for seed in range(3)]
    answers = np.array([Answers.of(x).answer for x in panels])
    inputs = model.study.records.stacked(*model.study.records.answers.repeated(answers))
    batch = {name: np.full(3, x) for name, x in BREAD.items()}
    expected = [rb.ShelfLifeModel(x).log_likelihood(BREAD) for x in panels]
    assert_allclose(log_likelihood(model.study.graph, inputs, batch), expected, atol=1e-4)


def test_a_fit_refines_the_rule_and_warns_when_it_may_not(monkeypatch):
    data = panel(200, sigma=0.07, mu=3.1, inconsistency_shape=0.3, inconsistency_rate=0.3)
    fit = rb.ShelfLifeModel(data).fit_mle()
    assert fit.model.recipe.to_config()["resolution"] > 1
    assert fit.log_likelihood == pytest.approx(brute_force(data, fit.params), abs=1e-4)
    monkeypatch.setattr(rb.ShelfLifeModel, "_refined", lambda *_: None)
    with pytest.warns(rb.FitWarning, match="resolution=2"):
        rb.ShelfLifeModel(data).fit_mle()
