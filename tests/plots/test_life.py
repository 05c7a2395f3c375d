import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, label):
    (found,) = (x for x in ax.lines if x.get_label().startswith(label))
    return found.get_xydata()


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "normal", "sev"])
def test_the_fit_is_a_straight_line_on_its_own_paper(family, ax):
    assert rb.LifeModel(rb.datasets.shock_absorber(), family).fit_mle().plot(ax) is ax
    x, y = ax.transScale.transform(line(ax, "fit")).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)


def test_points_stand_at_the_middle_of_each_jump(ax):
    rb.plots.probability(rb.LifeModel(rb.LifeData([3, 5, 9, 14])).fit_mle(), ax)
    assert_allclose(line(ax, "Kaplan"), [[3, 1 / 8], [5, 3 / 8], [9, 5 / 8], [14, 7 / 8]])


def test_inspection_data_are_drawn_at_the_inspections(ax):
    data = rb.LifeData.from_intervals([0, 4, 8], [4, 8, None], [2, 3, 5])
    rb.plots.probability(rb.LifeModel(data).fit_mle(), ax)
    assert_allclose(line(ax, "Turnbull"), [[4, 0.2], [8, 0.5]], rtol=1e-6)


def test_curves_show_the_fitted_distribution(ax):
    fit = rb.LifeModel(rb.datasets.shock_absorber()).fit_mle()
    life = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    for draw, expected in [
        (rb.plots.cdf, life.cdf),
        (rb.plots.reliability, life.sf),
        (rb.plots.hazard, lambda t: life.pdf(t) / life.sf(t)),
    ]:
        ax.clear()
        t, y = line(draw(fit, ax), "fit").T
        assert_allclose(y, expected(t))
        assert ax.get_xlabel() == "distance"


def test_the_calibration_plot_shows_the_curve(ax):
    result = rb.LifeModel(rb.datasets.air_conditioning()).fit_mle().calibrate(replicates=200)
    assert_allclose(line(rb.plots.calibration(result, ax), "real")[:, 1], result.curve["coverage"])


def test_a_users_label_is_not_read_as_mathematics(ax):
    header = r"cost $\nonsense{$"
    data = rb.LifeData.read(pd.DataFrame({header: [3, 5, 9]}), time=header)
    rb.LifeModel(data).fit_mle().plot(ax).figure.savefig(io.BytesIO())
    assert ax.get_xlabel() == r"cost \$\nonsense{\$"
