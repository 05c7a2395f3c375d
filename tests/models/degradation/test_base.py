"""The options and the awkward data that both models meet."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import relbayes as rb

pytestmark = pytest.mark.filterwarnings("ignore::relbayes.FitWarning")

WIENER, PROCESS = rb.WienerModel, rb.InverseGaussianModel
both = pytest.mark.parametrize("model", [WIENER, PROCESS])


def lasers(*extra):
    frame = rb.datasets.laser_simulated().to_frame()
    return pd.concat([frame, pd.DataFrame(extra, columns=frame.columns)]) if extra else frame


def median(model):
    return model.fit_mle().life().quantile(0.5).item()


@both
def test_falling_paths_mirror_rising_ones(model):
    frame = lasers()
    up, down = (
        model(frame, 10).fit_mle(),
        model(frame.assign(value=50 - frame["value"]), 40).fit_mle(),
    )
    assert "falling to 40" in repr(down)
    assert down.log_likelihood == pytest.approx(up.log_likelihood)
    assert_allclose(down.quantile([0.1, 0.5]), up.quantile([0.1, 0.5]), rtol=1e-4)
    assert_allclose(*(x.remaining_life(2, method="plug-in") for x in (up, down)), rtol=1e-4)


@both
def test_a_log_response_is_the_model_of_the_logs_with_its_jacobian(model):
    frame = lasers()
    logged = model(frame.assign(value=np.exp(frame["value"])), np.exp(10), log=True).fit_mle()
    plain = model(frame, 10).fit_mle()
    assert logged.log_likelihood == pytest.approx(plain.log_likelihood - frame["value"].sum())
    assert_allclose(logged.quantile(0.1), plain.quantile(0.1), rtol=1e-4)


@both
def test_a_power_is_a_change_of_clock(model):
    frame = lasers()
    slowed = frame.assign(time=frame["time"] ** 0.5)
    assert median(model(slowed, 10, power=2)) ** 2 == pytest.approx(median(model(frame, 10)))
    free = model(slowed, 10, power="estimate").fit_mle()
    lower, upper = free.summary().loc["power", ["lower", "upper"]]
    assert 1.7 < lower < 2 < upper < 2.3
    known = model(slowed, 10, power=free.params["power"]).fit_mle()
    assert known.log_likelihood == pytest.approx(free.log_likelihood)


@both
@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_the_unit_of_the_readings_changes_nothing(model, factor):
    scaled = lasers().assign(value=lambda frame: frame["value"] * factor)
    assert median(model(scaled, 10 * factor)) == pytest.approx(median(model(lasers(), 10)))


@both
def test_a_common_reading_at_time_0_is_the_baseline(model):
    options = {"intercept": "zero"} if model is WIENER else {}
    shifted = lasers(("idle", 0, 0)).assign(value=lambda frame: frame["value"] + 5)
    fits = [
        model(lasers().query("time > 0"), 10, **options).fit_mle(),
        model(shifted.query("time > 0"), 15, baseline=5, **options).fit_mle(),
        model(shifted, 15, **options).fit_mle(),
    ]
    assert_allclose([fit.bic for fit in fits], fits[0].bic)
    assert "1 unit with no reading but the baseline" in repr(fits[2])
    new = fits[2].remaining_life("idle", method="plug-in")["estimate"].item()
    assert new == pytest.approx(fits[0].life().quantile(0.5).item())
    assert_allclose(*(fit.model.pseudo_failure_times().time[:15] for fit in fits[::2]))


@both
def test_a_single_reading_counts_and_can_be_carried_forward(model):
    fit = model(lasers(("once", 2000, 4.0)), 10).fit_mle()
    assert fit.model.study.records.n_units == 16
    assert fit.remaining_life("once", method="plug-in")["estimate"].item() == pytest.approx(
        3000, rel=0.1
    )


def test_a_wiener_unit_that_starts_beyond_the_threshold_has_no_life_left():
    frame = rb.datasets.lacquer_simulated().to_frame()
    frame.loc[frame["unit"] == 4, "value"] += 3.5
    fit = WIENER(frame, 3.5).fit_mle()
    assert fit.cdf(0)["estimate"].item() > 1e-4
    assert "start beyond the threshold" in repr(fit)
    assert fit.remaining_life(4, method="plug-in")["upper"].item() == 0


@pytest.mark.parametrize(
    ("model", "extra", "options", "message"),
    [
        (PROCESS, [(3, 500, 1.2)], {}, "Unit 3 has two readings at time 500"),
        (WIENER, [(3, 500, 1.2)], {"noise": False}, "Unit 3 has two readings at time 500"),
        (PROCESS, [(7, 5000, 1.0)], {}, "Unit 7 does not rise at time 5000.*WienerModel"),
        (PROCESS, [("x", 1, 2), ("x", 2, 2)], {}, "Unit 'x' does not rise at time 2"),
        (PROCESS, [("x", 0, 11), ("x", 9, 12)], {}, "unit 'x' starts at or beyond the threshold"),
        (PROCESS, [("x", 0, 1), ("y", 9, 2)], {}, "Unit 'y' has no start before"),
        (WIENER, [("x", 0, 1)], {"noise": False, "intercept": "fixed"}, "Unit 1 starts at a level"),
        (WIENER, [], {"threshold": -1}, "Unit 1 starts at or beyond the threshold"),
        (PROCESS, [], {"threshold": 0}, "Unit 1 starts at or beyond the threshold"),
        (WIENER, [], {"log": True}, "Unit 1 has a reading that is not above 0 at time 0"),
        (WIENER, [], {"baseline": 1}, "Unit 1 is not at the baseline given"),
    ],
)
def test_data_that_a_model_cannot_take_are_refused_by_unit(model, extra, options, message):
    with pytest.raises(rb.DataError, match=message):
        model(lasers(*extra), **{"threshold": 10, **options})


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (WIENER, {"threshold": np.nan}, "threshold must be a finite number"),
        (WIENER, {"intercept": "none"}, "intercept must be one of"),
        (WIENER, {"brownian": "no"}, "brownian must be True or False"),
        (WIENER, {"brownian": False, "noise": False}, "keep brownian or noise"),
        (WIENER, {"intercept": "zero", "slope": "fixed", "brownian": False}, "the same life"),
        (WIENER, {"power": 0}, "power must be above 0"),
        (WIENER, {"power": "free"}, '"estimate"'),
        (PROCESS, {"components": 0}, "components must be a whole number"),
        (PROCESS, {"components": 2, "heterogeneity": "normal-gamma"}, "takes the place of"),
    ],
)
def test_bad_options(model, options, message):
    with pytest.raises(ValueError, match=message):
        model(lasers(), **{"threshold": 10, **options})


@both
def test_perfect_lines_have_no_maximum(model):
    data = rb.DegradationData([1, 1, 1, 2, 2, 2], [1, 2, 3] * 2, [0.1, 0.2, 0.3] * 2)
    with pytest.raises(rb.FitError, match=r"no finite maximum: (the readings lie|every step)"):
        model(data, 10).fit_mle()


@both
def test_a_bootstrap_band_on_ragged_paths_is_about_walds(model):
    frame = lasers().sample(frac=0.6, random_state=1)
    fit = model(frame, 10).fit_mle(random_seed=1)
    band = fit.quantile(0.5, method="bootstrap", replicates=200).iloc[0]
    wald = fit.quantile(0.5).iloc[0]
    assert band["upper"] - band["lower"] == pytest.approx(wald["upper"] - wald["lower"], rel=0.25)


@both
def test_a_forecast_is_of_the_studys_own_units_given_their_readings(model):
    fit = model(lasers().query("unit <= 4"), 10).fit_mle(random_seed=1)
    left = fit.remaining_life([1, 2, 4], method="plug-in")["estimate"]  # unit 3 has failed
    alone = model(lasers().query("unit in (1, 3)"), 10).fit_mle()
    half = alone.remaining_life(1, method="plug-in")["estimate"].item()
    assert alone.forecast(half, method="plug-in")["expected"].item() == pytest.approx(0.5)
    table = fit.forecast([1, left.median(), 20_000], replicates=100, progressbar=False)
    assert_allclose(table["expected"], [0, 1.5, 3], atol=0.5)
    assert (table["upper"].iloc[-1], table["lower"].iloc[0]) == (3, 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_destructive_test_shows_its_direction_across_the_units(sign):
    rng, time = np.random.default_rng(0), np.repeat([20, 40, 60, 80, 100.0], 8)
    wear = rng.normal(0.02, 0.003, 40) * time + rng.normal(0, 0.05, 40)
    data = rb.DegradationData(range(40), time, sign * (0.3 + wear))
    assert median(WIENER(data, sign * 1.3, "fixed", brownian=False)) == pytest.approx(50, rel=0.05)


def test_a_start_beyond_the_threshold_is_refused_or_is_a_failure_for_good():
    data = rb.datasets.lacquer_simulated()
    with pytest.raises(rb.DataError, match="level at time 0 is at or beyond"):
        WIENER(data, 3.5, baseline=5)
    back = {"intercept": 4, "slope": -0.02, "slope_sd": 0.003, "sigma_noise": 0.05}
    assert_allclose(WIENER(data, 3.5, "fixed", brownian=False).life(back).cdf([0, 25, 100]), 1)
