import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import relbayes as rb
from tests.cases.accelerated import ovens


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


def test_a_model_without_stress_is_refused():
    with pytest.raises(TypeError, match="no stress"):
        lines(rb.LifeModel(rb.datasets.shock_absorber()).fit_mle())
