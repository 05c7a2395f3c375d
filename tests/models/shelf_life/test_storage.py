"""Storage temperature, on the simulated panel, against maxima found by separate code."""

import functools
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb
from relbayes.cli.model_file import read_model_file
from tests.cases.accelerated_degradation import HEAT, speed

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning")

FRAME = rb.datasets.storage_panel_simulated().to_frame()
IN_USE = {"stress": HEAT, "use": {"temp_c": 20}}
TRUTH = {"mu": np.log(120), "sigma": 1 / 2.2, "inconsistency_shape": 1.5, "inconsistency_rate": 5}


@functools.cache
def fitted(inconsistency):
    return rb.ShelfLifeModel(FRAME, inconsistency=inconsistency, **IN_USE).fit_mle(random_seed=1)


def converted(energy, frame=FRAME, **options):
    """The model without laws, of the times converted by hand."""
    time = frame["time"] * speed(frame["temp_c"], 20, energy)
    return rb.ShelfLifeModel(frame.assign(time=time).drop(columns="temp_c"), **options)


@pytest.mark.parametrize(
    ("inconsistency", "estimates", "log_likelihood", "lives"),
    [
        (
            "random",
            [4.780896, 0.392314, 3.214, 11.16, 0.589229],
            -439.1780,
            [49.306, 73.121, 103.245],
        ),
        (
            "constant",
            [4.779972, 0.384913, 0.283409, 0.592768],
            -443.8450,
            [50.088, 73.730, 103.430],
        ),
    ],
)
def test_the_maximum(inconsistency, estimates, log_likelihood, lives):
    fit = fitted(inconsistency)
    assert_allclose(list(fit.params.values()), estimates, rtol=5e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)
    assert_allclose(fit.life().quantile([0.1, 0.25, 0.5]), lives, rtol=1e-4)
    assert len(fit.study.records.patterns[0]) == 57


def test_q10_changes_with_temperature():
    fit = fitted("random")
    assert_allclose(fit.q10([20, 35])["estimate"], [2.1585, 2.0086], atol=1e-4)
    assert "Q10 is 2.16 from temp_c = 20 to 30" in repr(fit)


def test_the_rule_in_the_graph_is_that_of_the_table_and_is_refined_where_it_must_be():
    model = fitted("random").model
    at_truth = model.log_likelihood({**TRUTH, "activation_energy": 0.6})
    assert at_truth == pytest.approx(-441.5998, abs=1e-3)
    known = {"stress": {"temp_c": rb.laws.Arrhenius("C", activation_energy=0.6)}}
    table = model.recipe.build(**known)
    assert "table" in table.study.observations.constants
    assert table.log_likelihood(TRUTH) == pytest.approx(-441.5998, abs=2e-4)
    steep = {**TRUTH, "inconsistency_shape": 0.6, "inconsistency_rate": 2}
    sliding = model.log_likelihood({**steep, "activation_energy": 0.6})
    assert sliding == pytest.approx(converted(0.6).log_likelihood(steep), abs=1e-3)


def test_another_link_and_consumers_who_skip_samples():
    frame, options = FRAME.sample(frac=0.7, random_state=1), {"link": "sev", "family": "lognormal"}
    options["inconsistency"], p = "constant", {"mu": 4.7, "sigma": 0.4, "inconsistency": 0.35}
    own = rb.ShelfLifeModel(frame, **options, **IN_USE).log_likelihood(
        p | {"activation_energy": 0.5}
    )
    assert own == pytest.approx(converted(0.5, frame, **options).log_likelihood(p), abs=1e-3)


def test_acceptance_and_consumers_are_those_of_the_converted_times():
    fit = fitted("constant")
    energy = fit.params["activation_energy"]
    plain = converted(energy, inconsistency="constant").fit_mle()
    t = np.array([0, 10.0, 40])
    hot = fit.acceptance(t, at={"temp_c": 35})["estimate"]
    assert_allclose(hot, plain.acceptance(t * speed(35, 20, energy))["estimate"], atol=1e-4)
    own, expected = fit.consumers(), plain.consumers()
    assert_allclose(own["rejection_time"], expected["rejection_time"], rtol=1e-3)

    # A reversal is counted within a temperature only.
    pairs = FRAME.merge(FRAME, on=["consumer", "temp_c"])
    pairs = pairs.query("time_x < time_y and accepted_x < accepted_y")
    assert own["reversals"].sum() == len(pairs) < expected["reversals"].sum()


def test_checks_and_plots_go_by_temperature_and_time():
    fit = fitted("constant")
    check = fit.check_acceptance(replicates=200, random_seed=1)
    assert_allclose(check["observed"], FRAME.groupby(["temp_c", "time"])["accepted"].mean())
    assert list(check.index.names) == ["temp_c", "time"]
    assert_allclose(check["expected"], check["observed"], atol=0.1)
    assert "share accepted at temp_c = 45" in rb.check(fit, 20, random_seed=1).table.index
    labels = fit.plot(Figure().subplots(), t=[10, 50]).get_legend_handles_labels()[1]
    assert labels == [*(f"temp_c = {x}" for x in (25, 35, 45)), "temp_c = 20 (use)"]
    for plot in rb.plots.life_stress, rb.plots.rejection_times:
        assert plot(fit, Figure().subplots()).has_data()


def test_two_samples_of_one_age_at_two_temperatures_keep_their_own_answers():
    model = fitted("constant").model
    p = {"mu": 4.78, "sigma": 1e-3, "inconsistency": 1e-3, "activation_energy": 0.6}
    drawn = model.simulate(p, random_seed=1).to_frame()
    assert drawn.query("time == 60")["temp_c"].nunique() == 2
    fresh = drawn["time"] * speed(drawn["temp_c"], 20, 0.6) < np.exp(4.78)
    assert (drawn["accepted"] == fresh).all()


def test_the_model_file():
    file = Path(__file__).parents[3] / "models" / "under_stress" / "storage_shelf_life.toml"
    fit = fitted("constant")
    assert read_model_file(file).model.log_likelihood(fit.params) == pytest.approx(
        -443.845, abs=1e-3
    )


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.query("temp_c == 35"), "a single stress level"),
        (FRAME.assign(accepted=FRAME["accepted"] | (FRAME["temp_c"] < 45)), "have rejections"),
        (
            FRAME.assign(accepted=1 * (FRAME["time"] * speed(FRAME["temp_c"], 20, 0.6) < 100)),
            "Once the law is allowed for, no consumer",
        ),
    ],
)
def test_what_a_panel_cannot_tell(frame, message):
    with pytest.raises(rb.FitError, match=message):
        rb.ShelfLifeModel(frame, inconsistency="constant", **IN_USE).fit_mle()


def test_too_many_samples_are_refused_unless_the_law_is_known():
    frame = FRAME.assign(time=FRAME["time"] + FRAME["consumer"] / 100)
    with pytest.raises(rb.DataError, match="960 different pairs"):
        rb.ShelfLifeModel(frame, **IN_USE).fit_mle()
