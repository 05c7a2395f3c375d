import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb
from tests.cases.accelerated import ovens
from tests.plots.legibility import caption, tick_labels


def lines(fit, **options):
    ax = rb.plots.life_stress(fit, Figure().subplots(), **options)
    return ax, {line.get_label(): line.get_xydata().T for line in ax.lines}


@pytest.mark.parametrize("sigma_varies", [False, True])
def test_curves_reach_use_and_data_are_carried_along_the_other_stress(sigma_varies):
    data, stress = ovens(), {"temp_c": rb.laws.Arrhenius("C"), "volts": rb.laws.Power()}
    model = rb.ALTModel(data, stress, {"temp_c": 50, "volts": 5}, sigma_varies=sigma_varies)
    fit, held = model.fit_mle(), {"temp_c": 110}
    ax, drawn = lines(fit, stress="volts", at=held)
    assert_allclose(drawn["B10"][:, 0], [5, fit.life(at=held).quantile(0.1)])
    last = data.covariates[data.failed].iloc[-1].to_dict()
    share = fit.life(at=last).cdf(data.time[data.failed][-1])
    assert_allclose(drawn["failed"][:, -1], [20, fit.life(at=last | held).quantile(float(share))])
    assert drawn["still running"].shape[1] == (~data.failed).sum()
    assert "at temp_c = 110" in ax.get_title("left")


def test_free_levels_are_drawn_apart_under_their_own_names():
    data = rb.LifeData([9, 12, 3, 5], covariates={"bath": ["$dry$", "$dry$", "wet", "wet"]})
    fit = rb.ALTModel(data, {"bath": rb.laws.Free()}, {"bath": "$dry$"}).fit_mle()
    ax, drawn = lines(fit, p=0.5)
    assert [x.get_text() for x in ax.get_xticklabels()] == [r"\$dry\$", "wet"]
    assert_allclose(drawn["median"][1], np.sqrt([108, 15]))


def fit_of(law, stresses, use, units=9):
    """Made-up lives, in geometric progression at each level."""
    level = np.repeat(np.arange(len(stresses)), units)
    time = 1000 * 0.4**level * 1.2 ** np.resize(np.arange(units), len(level))
    data = rb.LifeData(time, covariates={"v": np.take(stresses, level)})
    return rb.ALTModel(data, {"v": law}, {"v": use}).fit_mle()


@pytest.mark.parametrize(
    ("law", "stresses", "use", "label", "pixels"),
    [
        (rb.laws.Arrhenius("C"), [80, 150, 250], -20, "v (Arrhenius scale)", 0.01),
        (rb.laws.Arrhenius("F"), [200, 300, 450], 0, "v (Arrhenius scale)", 0.01),
        (rb.laws.Eyring("K"), [350, 400, 450], 300, "v (Arrhenius scale)", 2),
        (rb.laws.Power(), [10, 30, 90], 2, "v (log scale)", 0.01),
        (rb.laws.Linear(), [10, 30, 90], -5, "v", 0.01),
        (rb.laws.Linear("log(V/(100-V))"), [60, 85, 99], 20, "v (scale of log(V/(100-V)))", 0.01),
    ],
    ids=str,
)
def test_a_law_is_straight_on_its_axis_which_is_marked_in_stress(law, stresses, use, label, pixels):
    ax, drawn = lines(fit_of(law, stresses, use))
    ax.figure.draw_without_rendering()
    x, y = ax.transData.transform(drawn["median"].T).T
    assert (np.diff(x) > 0).all()
    assert np.abs(y - np.polyval(np.polyfit(x, y, 1), x)).max() < pixels
    assert_allclose(drawn["median"][0, [0, -1]], [use, stresses[-1]])
    shown = [float(x.get_text().replace("−", "-")) for x in tick_labels(ax.xaxis)]
    assert len(shown) >= 4
    assert_allclose(shown, ax.get_xticks())
    assert ax.get_xlabel() == label


def test_a_function_of_stress_that_turns_round_gets_a_linear_axis():
    ax, _ = lines(fit_of(rb.laws.Linear("(V - 20)**2"), [10, 40, 60], 15))
    assert ax.get_xscale() == "linear"


def test_each_levels_own_median_sits_by_its_points():
    ax, _ = lines(fit_of(rb.laws.Power(), [10, 30, 90], 2), p=0.5)
    (own,) = (x for x in ax.lines if x.get_marker() == ">" and len(x.get_xdata()))
    assert_allclose(own.get_ydata(), 1000 * 0.4 ** np.arange(3) * 1.2**4)
    apart = own.get_transform().transform(own.get_xydata()) - ax.transData.transform(
        own.get_xydata()
    )
    assert np.abs(apart).max() < 10


def test_survivors_under_one_mark_are_counted():
    data = ovens()
    fit = rb.ALTModel(data, {"temp_c": rb.laws.Arrhenius("C")}, {"temp_c": 50}).fit_mle()
    ax, _ = lines(fit)
    assert [(x.get_text(), *np.round(x.xy)) for x in ax.texts] == [("4 units", 80, 3000)]
    assert "36 units: 32 failed, 4 censored" in caption(ax)


def test_levels_too_many_to_draw_apart_are_carried_to_use_on_paper():
    fit = fit_of(rb.laws.Power(), np.arange(10.0, 22), 5, units=3)
    ax, data = rb.plots.probability(fit, Figure().subplots()), fit.model.data
    carried = data.time * (5 / data.covariates["v"]) ** fit.params["exponent"]
    assert ax.lines[0].get_label() == "carried to use"
    assert_allclose(ax.lines[0].get_xdata(), np.sort(carried))


def test_a_model_without_stress_is_refused():
    with pytest.raises(TypeError, match="no stress"):
        lines(rb.LifeModel(rb.datasets.shock_absorber()).fit_mle())
