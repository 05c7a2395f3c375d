import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb
from relbayes.plots import failures


@pytest.fixture(scope="module")
def mle():
    return rb.LifeModel(rb.datasets.shock_absorber()).fit_mle()


@pytest.mark.parametrize("horizons", [3000, [6000, 1000, 3000]])
def test_the_lines_are_the_table(mle, horizons):
    table = mle.forecast(horizons, 0.9, method="plug-in")
    ax = failures(table, Figure().subplots())
    drawn = [line.get_ydata() for line in ax.lines]
    assert_allclose(drawn, table.sort_index()[["lower", "upper", "expected"]].T)
    assert (ax.get_xlabel(), ax.get_title("left")) == (
        "distance from now",
        "Forecast, with 90% limits",
    )


def test_an_open_end_is_not_drawn_and_labels_stay_text(mle):
    table = mle.forecast([500, 1000], side="lower", method="plug-in")
    ax = failures({"$5 to $9": table, "_old": table}, Figure().subplots())
    assert ax.get_ylim()[1] < table["upper"].min()
    assert [x.get_text() for x in ax.get_legend().texts] == [r"\$5 to \$9", " _old"]


def test_a_fit_is_not_a_forecast(mle):
    with pytest.raises(ValueError, match=r"fit\.forecast"):
        failures(mle)
