import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb
from relbayes.data.nonparametric import aalen_johansen
from tests.cases import all_cases

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")


def drawn(plot, fit, **options):
    ax = plot(fit, Figure().subplots(), **options)
    return ax, {line.get_label(): line.get_xydata().T for line in ax.lines}


def test_aalen_johansen_by_hand():
    """Five units: mode 0 at 1, a survivor at 2, mode 1 at 3, mode 0 at 4, and a survivor."""
    causes = np.array([[1, 0], [0, 0], [0, 1], [1, 0], [0, 0]])
    time, shares = aalen_johansen(np.arange(1.0, 6), causes, np.ones(5), np.zeros(5))
    at = [np.flatnonzero(time == t)[0] for t in (1, 3, 4)]
    assert_allclose(shares[at], [[1 / 5, 0], [1 / 5, 4 / 15], [1 / 5 + 4 / 15, 4 / 15]])


def test_incidence_ends_at_the_shares_seen_when_all_are_watched_alike():
    table = rb.datasets.gearboxes_simulated()
    table = table.select(table.covariates["mode"].ne("unknown").fillna(True).to_numpy(bool))
    family = rb.families.Competing({"seal": "weibull", "bearing": "weibull"})
    fit = rb.LifeModel(table, family).fit_mle()
    ax, lines = drawn(rb.plots.incidence, fit, t=[0, 4000, 8000])
    steps = [x.get_ydata()[-1] for x in ax.lines if x.get_drawstyle() == "steps-post"]
    assert_allclose(steps, np.array([31, 26]) / 110)
    assert_allclose([lines[mode][1, -1] for mode in family.parts], steps, atol=0.02)


def test_lots_are_ranked_as_ratios_of_life_under_their_own_names():
    table = rb.datasets.belts_simulated()
    frame = table.to_frame().assign(lot=lambda x: "$" + x["lot"] + "$")
    fit = rb.LifeModel(frame, formula="log(load) + (1 | lot)").fit_mle()
    ax, effects = rb.plots.group_effects(fit, Figure().subplots()), fit.group_effects()
    assert_allclose(ax.lines[0].get_xdata(), np.exp(effects["estimate"]))
    assert ax.get_yticklabels()[0].get_text().startswith(effects.index[0].replace("$", r"\$"))


def test_residuals_show_survivors_apart_and_follow_the_line():
    table = rb.datasets.belts_simulated()
    fit = rb.LifeModel(table, formula="supplier + log(load) + (1 | lot)").fit_mle()
    _, lines = drawn(rb.plots.residuals, fit, against="load")
    assert_allclose(lines["still running"][0], table.covariates["load"][~table.failed])
    _, lines = drawn(rb.plots.residuals, fit)
    residual, share = lines["Kaplan–Meier"]
    assert np.median(np.abs(residual - np.log(-np.log1p(-share)))) < 0.15


def test_steps_set_the_failures_seen_beside_those_expected():
    fit = all_cases()["profiles"].model().fit_mle()
    ax, lines = drawn(rb.plots.steps, fit)
    failures = fit.model.data.n_failed
    assert lines["observed"][1].sum() == failures
    assert sum(bar.get_height() for bar in ax.patches) == pytest.approx(failures)
