"""The textbook misfits are caught, and sound fits are left alone."""

import numpy as np
import pytest
from scipy import stats

import relbayes as rb
from relbayes.choice.posteriors import posterior_of
from tests.cases.accelerated import ovens
from tests.public import public

LAW = "lack of fit of the law of stress"
HEAT, USE = {"temp_c": rb.laws.Arrhenius("C")}, {"temp_c": 80}


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_failures_that_level_off_are_flagged(family):
    model = rb.LifeModel(rb.LifeData.read(public("integrated_circuits_lfp")), family)
    verdict = rb.check(posterior_of(model, 1, False), 200, random_seed=1)
    assert "time watched after the failures" in verdict.flagged


@pytest.mark.parametrize(("bend", "flagged"), [(1, False), (2.2, True)])
def test_a_law_is_tested_against_a_free_factor_for_each_level(bend, flagged):
    table = ovens()
    time = table.time * np.where(table.covariates["temp_c"] == 110, bend, 1)
    data = rb.LifeData(time, table.failed, covariates=table.covariates)
    law, free = (rb.ALTModel(data, x, USE).fit_mle() for x in (HEAT, {"temp_c": rb.laws.Free()}))
    row = rb.check(law, 20, random_seed=1).table.loc[LAW]
    statistic = 2 * (free.log_likelihood - law.log_likelihood)
    assert (row["observed"], row["p_value"]) == pytest.approx(
        (statistic, stats.chi2.sf(statistic, 1))
    )
    assert row["flagged"] == flagged
    assert LAW not in rb.check(free, 20, random_seed=1).table.index


def test_a_level_with_no_failures_can_contradict_the_law():
    time = np.concatenate([np.full(30, 900.0), np.linspace(200, 400, 8), np.linspace(100, 200, 8)])
    heat = np.repeat([80, 100, 120], [30, 8, 8])
    data = rb.LifeData(time, heat > 80, covariates={"temp_c": heat})
    assert LAW in rb.check(rb.ALTModel(data, HEAT, USE).fit_mle(), 20, random_seed=1).flagged


def rising_as(power, stop_at_crossing=False):
    """Simulated paths that reach 10 at about time 10, read until 12."""
    time, rng = np.arange(1.0, 13), np.random.default_rng(1)
    steps = np.diff(10 * (time / 10) ** power, prepend=0) * rng.gamma(60, 1 / 60, (25, 12))
    value = steps.cumsum(axis=1)
    kept = (value - steps < 10) | (not stop_at_crossing)
    return rb.DegradationData(np.nonzero(kept)[0], np.tile(time, (25, 1))[kept], value[kept])


@pytest.mark.parametrize("stop_at_crossing", [False, True])
@pytest.mark.filterwarnings("error::relbayes.FitWarning")
def test_a_fit_that_contradicts_the_crossings_warns(stop_at_crossing):
    rb.InverseGaussianModel(rising_as(1, stop_at_crossing), 10).fit_mle()
    curved = rising_as(0.3, stop_at_crossing)
    with pytest.warns(rb.FitWarning, match="contradicts its own data.*lives are too"):
        rb.InverseGaussianModel(curved, 7).fit_mle()
    rb.InverseGaussianModel(curved, 7, power="estimate").fit_mle()


def test_models_that_explain_different_readings_are_not_compared():
    frame = rb.datasets.laser_simulated().to_frame()
    offsets = frame.groupby("unit").ngroup() / 100
    data = rb.DegradationData(frame["unit"], frame["time"], frame["value"] + offsets)
    with pytest.raises(ValueError, match="different data: one explains readings"):
        rb.compare([rb.WienerModel(data, 10), rb.InverseGaussianModel(data, 10)], "aic")
    with pytest.raises(ValueError, match="different thresholds"):
        rb.average({x: rb.InverseGaussianModel(data, x) for x in (8, 10)}, weights=[1, 1])
