import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of

ENGINEER = rb.elicit(mean=(20_000, 35_000), sd=(5_000, 15_000))


@pytest.fixture
def ax():
    figure, ax = pyplot.subplots()
    yield ax
    figure.canvas.draw()
    pyplot.close(figure)


def shock(family="weibull", priors=ENGINEER):
    return rb.LifeModel(rb.datasets.shock_absorber(), family, priors=priors)


def test_an_elicited_priors_curves_pass_through_its_predictive_percentiles(ax):
    prior = rb.elicit(quantiles={0.1: (10, 16), 0.9: (34, 46)})
    assert prior.plot(ax, families=["weibull", "normal"]) is ax
    for line in ax.lines[:2]:
        times = prior.predictive(line.get_label()).iloc[0, :3]
        assert np.interp(times, *line.get_data()) == pytest.approx([0.1, 0.5, 0.9], abs=1e-3)
    assert [list(line.get_xdata()) for line in ax.lines[2:]] == [[10, 16], [34, 46]]


def test_the_densities_of_every_family_are_drawn(ax):
    rb.plots.elicited_prior(ENGINEER, ax)
    areas = [np.trapezoid(line.get_ydata(), line.get_xdata()) for line in ax.lines]
    assert areas == pytest.approx([1] * 8, abs=0.12)


def test_the_prior_is_drawn_beside_the_posterior(ax):
    fit = posterior_of(shock(priors={"mu": rb.Prior("Normal", mu=10, sigma=0.5)}), 1, False)
    prior, posterior = rb.plots.prior_posterior(fit, ax, parameters="mu").lines
    x, y = (values[10:-10] for values in prior.get_data())
    np.testing.assert_allclose(y, stats.norm.pdf(x, 10, 0.5), atol=0.03)
    assert np.average(posterior.get_xdata(), weights=posterior.get_ydata()) == pytest.approx(
        fit.draws["mu"].mean(), abs=0.01
    )
    assert [x.get_xlabel() for x in rb.plots.prior_posterior(fit, ax).child_axes] == ["mu", "sigma"]


def test_a_prior_study_and_a_comparison_keep_labels_as_text(ax):
    study = rb.prior_study(shock(), {r"$\bad$": ENGINEER, "default": None}, random_seed=1)
    assert list(study.plot(ax).lines[1].get_xdata()) == list(study.table["estimate"])
    ax.figure.canvas.draw()
    ax.clear()
    table = rb.compare({r"$\bad$": shock(), "normal": shock("normal")})
    bars = rb.plots.model_weights(table, ax).patches
    assert [bar.get_width() for bar in bars] == list(table["weight"])
