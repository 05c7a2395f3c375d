"""No word of a plot is cut off or collides with another, and no legend hides data."""

import functools

import numpy as np
import pytest
from matplotlib.figure import Figure

import relbayes as rb
from relbayes.plots import text
from tests.cases import all_cases
from tests.plots.legibility import faults

# Any warning but that of Wald intervals from few failures would be the plot's own fault.
pytestmark = pytest.mark.filterwarnings("error", "ignore:With only:relbayes.FitWarning")

FIGURES = {
    "report": lambda: Figure((6.4, 4.2), layout="constrained"),
    "no layout": Figure,
    "small": lambda: Figure((3.4, 2.7), layout="constrained"),
}


@functools.cache
def fit(name):
    return all_cases()[name].model().fit_mle()


@functools.cache
def wordy():
    makers = [rf"_{'The Very Long Name of a Maker, ' * 3}$\bad{{$ {x}" for x in "abcde"]
    time = 1e6 * np.random.default_rng(1).weibull(2, 40)
    data = rb.LifeData(time, covariates={"maker": makers * 8}).with_time_label("long hours " * 20)
    return rb.LifeModel(data, formula="maker").fit_mle()


PLOTS = {
    "probability": lambda ax: fit("life-weibull").plot(ax),
    "eight groups": lambda ax: fit("covariates").plot(ax),
    "long labels": lambda ax: wordy().plot(ax),
    "long title": lambda ax: rb.plots.hazard(
        wordy(), ax, at=dict(wordy().model.data.covariates.iloc[0])
    ),
    "long ticks": lambda ax: rb.plots.residuals(wordy(), ax, against="maker"),
    "two stresses": lambda ax: fit("accelerated-weibull-inspected-free").plot(ax),
    "paths": lambda ax: fit("destructive-censored").plot(ax),
    "plan": lambda ax: rb.plan.demonstration(mean_life=1e4, total_time=3e4).plot(ax),
}


@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.parametrize("plot", PLOTS)
def test_every_word_can_be_read(plot, figure):
    ax = PLOTS[plot](FIGURES[figure]().subplots())
    assert faults(ax) == []
    assert ax.get_title("left")
    assert "Model" not in ax.get_title("left")


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_subplots_keep_out_of_each_others_way(layout):
    figure = Figure((9, 6.5), layout=layout)
    names = "eight groups", "two stresses", "probability", "paths"
    axes = [PLOTS[x](ax) for x, ax in zip(names, figure.subplots(2, 2).flat, strict=True)]
    assert faults(*axes) == []
    if layout is None:
        figure.tight_layout()
        assert faults(*axes) == []


def test_a_figure_with_room_keeps_the_margins_that_it_was_given():
    ax = Figure((8, 6)).subplots()
    ax.figure.subplots_adjust(left=0.3, top=0.7)
    before = ax.get_position().bounds
    assert PLOTS["probability"](ax).get_position().bounds == before


def test_a_users_own_title_and_limits_still_fit():
    ax = PLOTS["probability"](FIGURES["report"]().subplots())
    ax.set_title("Shock absorbers", loc="left")
    ax.set(xlim=(1e-3, 1e7), ylim=(1e-7, 0.9999))
    assert faults(ax) == []
    assert ax.get_yticks().min() < 1e-5


def test_the_faults_are_seen_in_a_bad_plot():
    ax = Figure().subplots()
    ax.plot([0, 1], [1, 0], label="a line")
    ax.legend(loc="center")
    ax.set_title("far too long " * 12, loc="left")
    ax.set_xticks([0.5, 0.51], ["one", "another"])
    assert faults(ax) == [
        "the legend hides 'a line'",
        f"{'far too long ' * 12!r} is cut off",
        "'one' collides with 'another'",
    ]


def test_a_long_label_keeps_both_ends_and_a_long_caption_whole_numbers():
    label = text.wrapped(f"maker {'x' * 200} $7", 100, 10)
    assert (label[:5], label[-3:], label.count("\n")) == ("maker", r"\$7", 1)
    first = " ".join(["12,345"] * 50)
    assert set(text.trimmed(f"{first}\ncounts", 200, 10, 3).split()) == {"12,345", "…", "counts"}
