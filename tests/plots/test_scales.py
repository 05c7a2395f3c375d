"""Plots span their data, and say what they show."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from tests.plots.legibility import caption, faults, filled, tick_labels
from tests.public import public

pytestmark = pytest.mark.filterwarnings("ignore:With only:relbayes.FitWarning")


def drawn(plot, fit, **options):
    ax = plot(fit, Figure((6.4, 4.2), layout="constrained").subplots(), **options)
    assert faults(ax) == []
    return ax, {line.get_label(): line for line in ax.lines}


def few_fail():
    """Made up: 20 of 5,000 fail over four decades, so the fitted median is beyond 10¹²."""
    time = [*np.geomspace(0.1, 1000, 20), 1500]
    return rb.LifeModel(rb.LifeData(time, [1] * 20 + [0], [1] * 20 + [4980])).fit_mle()


@pytest.mark.parametrize(
    "name", ["integrated_circuits_lfp", "bearing_cage", "heat_exchanger_tubes", None]
)
def test_the_points_fill_the_paper_and_have_ticks_among_them(name):
    fit = rb.LifeModel(public(name)).fit_mle() if name else few_fail()
    ax, _ = drawn(rb.plots.probability, fit)
    points = ax.lines[0].get_xydata()
    assert (filled(ax, points) > 0.5).all()
    assert all(ax.bbox.contains(*xy) for xy in ax.transData.transform(points))
    for ticks, values in zip((ax.get_xticks(), ax.get_yticks()), points.T, strict=True):
        assert ((ticks >= values.min()) & (ticks <= values.max())).sum() >= 3
    shares = [float(x.get_text().removesuffix("%")) / 100 for x in tick_labels(ax.yaxis)]
    assert_allclose(shares, ax.get_yticks())


@pytest.mark.parametrize("plot", [rb.plots.cdf, rb.plots.reliability])
def test_a_curve_of_few_failures_is_not_a_flat_line(plot):
    ax, lines = drawn(plot, few_fail())
    assert (filled(ax, lines["Kaplan–Meier"].get_xydata()[1:]) > 0.4).all()


def test_censored_units_are_marked_and_the_estimates_and_counts_are_given():
    data = rb.LifeData([3, 5, 9, 14, 6, 20], [1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 2, 3])
    ax, _ = drawn(rb.plots.probability, rb.LifeModel(data).fit_mle())
    (marks,) = (x for x in ax.lines if x.get_marker() == ">" and len(x.get_xdata()))
    assert list(marks.get_xdata()) == [6, 20]
    lives = stats.CensoredData([3, 5, 9, 14], right=[6, 6, 20, 20, 20])
    shape, _, scale = stats.weibull_min.fit(lives, floc=0)
    assert ax.get_title("left") == "Weibull probability plot"
    assert caption(ax) == (
        f"Maximum likelihood: scale {scale:.1f}, shape {shape:.2f}. "
        "9 units: 4 failed, 5 censored. 95% pointwise band."
    )


def test_with_no_failure_the_upper_limit_is_on_the_paper():
    model = rb.LifeModel(rb.LifeData([1000], [0], [30]), fixed={"shape": 2})
    ax, _ = drawn(rb.plots.probability, fit := posterior_of(model, 1, False))
    assert 1 < ax.get_ylim()[1] / fit.cdf(1000)["upper"].item() < 3
    assert "shape 2 (fixed). 30 units: 0 failed" in caption(ax)


def test_each_group_has_one_line_with_its_estimate_along_it():
    time = np.outer([100, 30, 9], 1.15 ** np.arange(9)).ravel()
    data = rb.LifeData(time, covariates={"maker": np.repeat(list("abc"), 9)})
    ax, _ = drawn(rb.plots.probability, rb.LifeModel(data, "lognormal", formula="maker").fit_mle())
    solid = [x for x in ax.lines if x.get_linestyle() == "-"]
    assert len(solid) == 3  # the reference is a group, and is not drawn again
    assert [x.get_text() for x in ax.texts] == ["median 175", "median 52.5", "median 15.7"]
    for note, points in zip(ax.texts, (x for x in ax.lines if x not in solid), strict=True):
        assert note.get_color() == points.get_color()
        assert points.get_xdata().min() < note.xy[0] < points.get_xdata().max()
    assert ax.get_legend().texts[0].get_text() == "a (9/9)"


def test_the_fit_lies_over_the_lines_of_its_modes():
    family = rb.families.Competing({"shock": "weibull", "wear": "weibull"})
    time = [*np.geomspace(1, 90, 12), *np.linspace(60, 100, 12)]
    data = rb.LifeData(time, covariates={"mode": np.repeat(["shock", "wear"], 12)})
    fit = rb.LifeModel(data, family).fit_mle()
    _, lines = drawn(rb.plots.probability, fit)
    assert lines["fit"].get_zorder() > lines["shock alone"].get_zorder()
    ax, _ = drawn(rb.plots.probability, fit.only("wear"))
    assert ax.get_title("left").endswith("probability plot, wear alone")
    assert "shock" not in caption(ax)


def test_a_second_fit_on_the_same_axes_does_not_claim_the_first_ones_caption():
    short, long = (rb.LifeModel(rb.LifeData(x * np.arange(1, 9))).fit_mle() for x in (1, 100))
    ax = long.plot(short.plot(Figure().subplots()))
    assert caption(ax) == ""
    assert ax.get_xlim()[0] < 1 < 800 < ax.get_xlim()[1]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e4, 1e12])
def test_an_axis_has_one_notation(unit):
    data = rb.LifeData(unit * np.geomspace(1, 1e5, 12))
    ax, _ = drawn(rb.plots.probability, rb.LifeModel(data).fit_mle())
    assert len({"^" in x.get_text() for x in tick_labels(ax.xaxis)}) == 1
    assert len(ax.get_xticks()) >= 3
