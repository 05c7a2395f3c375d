import functools

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb
from tests.cases.accelerated_degradation import CASES, speed
from tests.plots.legibility import caption


@functools.cache
def fit():
    frame = rb.datasets.laser_simulated().to_frame()
    frame["unit"] = "$" + frame["unit"].astype(str) + "_$"
    return rb.InverseGaussianModel(frame, 10, components=2).fit_mle()


def drawn(plot, *arguments, **options):
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()  # a label taken for mathematics would fail here
    return ax, {line.get_label(): line.get_xydata() for line in ax.lines}


def test_paths_are_drawn_by_component_under_the_threshold():
    ax, lines = drawn(rb.plots.paths, fit(), until=6000)
    fast = (fit().memberships()[1] > 0.5).sum()
    counts = [np.isfinite(lines[f"component {k}"][:, 0]).sum() for k in (0, 1)]
    assert counts == [17 * (15 - fast), 17 * fast]
    assert (lines["threshold"][:, 1] == 10).all()
    assert ax.get_xlim() == (0, 6000)


def test_many_paths_are_faint_and_lie_under_the_fans_outline():
    rng, time = np.random.default_rng(1), np.arange(1.0, 5)
    value = rng.normal(rng.normal(1, 0.2, (300, 1)), 0.1, (300, 4)).cumsum(axis=1)
    data = rb.DegradationData(np.repeat(np.arange(300), 4), np.tile(time, 300), value.ravel())
    ax, _ = drawn(rb.plots.paths, rb.InverseGaussianModel(data, 6).fit_mle())
    (paths,) = (x for x in ax.lines if x.get_label() == "paths")
    outlines = [x for x in ax.collections if hasattr(x, "get_segments")]
    assert paths.get_alpha() < 0.5
    assert [x.get_zorder() > paths.get_zorder() for x in outlines] == [True, True]
    assert caption(ax) == "300 units, of which 200 are drawn."


def test_a_units_fan_meets_the_threshold_at_its_prediction_limits():
    ax, _ = drawn(rb.plots.fan, fit(), "$2_$", level=0.8)
    age, _, lower, upper = fit().remaining_life("$2_$", 0.8, method="plug-in").iloc[0]
    outline = ax.collections[0].get_paths()[0].vertices
    times = np.unique(outline[:, 0])
    edges = [[f(outline[outline[:, 0] == t, 1]) for t in times] for f in (max, min)]
    assert_allclose([np.interp(10, x, times) - age for x in edges], [lower, upper], rtol=0.02)


def test_memberships_stack_to_one():
    ax, _ = drawn(rb.plots.memberships, fit())
    heights = np.array([[bar.get_height() for bar in bars] for bars in ax.containers])
    assert_allclose(heights.sum(axis=0), 1)
    assert_allclose(heights[1], np.sort(fit().memberships()[1]), atol=1e-12)


@pytest.mark.parametrize("against", ["time", "normal"])
def test_every_residual_is_drawn(against):
    ax, _ = drawn(rb.plots.path_residuals, fit(), against=against)
    (points,) = (line for line in ax.lines if line.get_marker() == "o")
    assert_allclose(np.sort(points.get_ydata()), np.sort(fit().residuals()["residual"]))


def test_a_fit_of_lives_has_no_paths():
    with pytest.raises(TypeError, match="WienerModel"):
        rb.plots.paths(rb.LifeModel(rb.datasets.shock_absorber()).fit_mle())


def test_each_oven_has_its_own_paths_and_step_stress_is_drawn_in_use():
    ovens = CASES["wiener-ovens"].model().fit_mle()
    _, lines = drawn(rb.plots.paths, ovens)
    assert [np.isfinite(lines[f"temp_c = {x}"][:, 0]).sum() for x in (60, 80, 100)] == [30] * 3
    _, lines = drawn(rb.plots.path_residuals, ovens, against="temp_c")
    assert set(next(iter(lines.values()))[:, 0]) == {60, 80, 100}
    with pytest.warns(rb.FitWarning, match="With only 15 units"):
        _, lines = drawn(rb.plots.life_stress, ovens)
    assert_allclose(lines["failed"][:, 1], ovens.model.pseudo_failure_times().time)

    steps = CASES["inverse-gaussian-step-stress"].model().fit_mle()
    ax, lines = drawn(rb.plots.paths, steps)
    total = 500 * speed([60, 80, 100], 40, steps.params["activation_energy"]).sum()
    assert (np.nanmax(lines["paths"][:, 0]), ax.get_xlabel()) == (
        pytest.approx(total),
        "hours at temp_c = 40",
    )
    hot = {"at": {"temp_c": 70}, "level": 0.8}
    ax, _ = drawn(rb.plots.fan, steps, 2, **hot)
    age, _, lower, _ = steps.remaining_life(2, method="plug-in", **hot).iloc[0]
    outline = ax.collections[0].get_paths()[0].vertices
    times = np.unique(outline[:, 0])
    edge = [outline[outline[:, 0] == t, 1].max() for t in times]
    assert np.interp(5, edge, times) - age == pytest.approx(lower, rel=0.05)


def test_a_destructive_test_is_drawn_as_points_and_has_no_fan():
    bonds = CASES["destructive-censored"].model().fit_mle()
    ax, _ = drawn(rb.plots.paths, bonds)
    points = [line for line in ax.lines if line.get_linestyle() == "None"]
    assert sum(np.isfinite(line.get_ydata()).sum() for line in points) == 82
    assert "at least this" in ax.get_legend_handles_labels()[1]
    with pytest.raises(TypeError, match="or a GammaModel"):
        rb.plots.fan(bonds, 1)
