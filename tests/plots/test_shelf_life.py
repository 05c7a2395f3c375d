import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb


@pytest.fixture(scope="module")
def fit():
    data = rb.datasets.bread_panel_simulated()
    labels = [rf"$\bad{{{label}$" for label in data.consumer]
    return rb.ShelfLifeModel(rb.SensoryData(labels, data.time, data.accepted)).fit_mle()


def lines(ax):
    return {line.get_label(): line.get_data() for line in ax.lines}


def test_a_fit_draws_its_acceptance_curve(fit):
    ax = Figure().subplots()
    assert fit.plot(ax, t=[1, 10, 30]) is ax
    assert_allclose(lines(ax)["accept the sample"][1], fit.acceptance([1, 10, 30])["estimate"])
    assert_allclose(lines(ax)["observed"][1], [0.88, 0.78, 0.64, 0.36, 0.26, 0.3])


def test_the_least_consistent_are_named_in_plain_text(fit):
    ax = rb.plots.consumers(fit, Figure().subplots())
    ax.figure.draw_without_rendering()
    worst = fit.consumers()["inconsistency"].idxmax()
    assert ax.texts[0].get_text() == worst.replace("$", r"\$")


def test_the_classical_estimates_stand_beside_the_fit(fit):
    drawn = lines(rb.plots.rejection_times(fit, Figure().subplots()))
    t, reliability = drawn["interval method"]
    classical = rb.LifeModel(fit.model.data.to_intervals()).fit_mle().params
    assert_allclose(reliability, np.exp(-((t / classical["scale"]) ** classical["shape"])))
    assert {"fit", "Turnbull"} <= set(drawn)


def test_other_fits_are_refused():
    with pytest.raises(TypeError, match="ShelfLifeModel"):
        rb.plots.acceptance(rb.LifeModel(rb.datasets.shock_absorber()).fit_mle())
