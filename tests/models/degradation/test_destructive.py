"""Destructive tests, against maxima found by separate code and against closed forms."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import relbayes as rb
from tests.cases.accelerated_degradation import CASES, HEAT, speed
from tests.public import public

pytestmark = pytest.mark.filterwarnings("error::relbayes.FitWarning", "ignore:With only")

ASSAY = Path(__file__).parents[2] / "data" / "reading" / "tables" / "one_batch_assay.csv"
BOND = CASES["destructive-censored"].params


def bonds(frame, **options):
    options = {"log": True, "power": 0.5, "stress": HEAT, "use": {"temp_c": 25}, **options}
    return rb.DestructiveModel(frame, 40, **options)


def limited(frame):
    """With a rig that reads only from 30 to 80."""
    exact = frame["censored"] == "none"
    low, high = exact & (frame["value"] < 30), exact & (frame["value"] > 80)
    assert (low.sum(), high.sum()) == (10, 12)
    sides = np.select([low, high], ["left", "right"], frame["censored"])
    return frame.assign(value=np.select([low, high], [30, 80], frame["value"]), censored=sides)


@functools.cache
def published():
    return bonds(public("adhesive_bond_b")).fit_mle()


@pytest.mark.parametrize(
    ("change", "options", "estimates", "log_likelihood", "lives"),
    [
        (None, {}, [4.471284, -0.0150773, 0.157955, 1.272899], -288.8439, [1479.71, 2692.88]),
        (
            None,
            {"power": "estimate"},
            [4.502366, -0.0705656, 0.156636, 0.436134, 1.382950],
            -288.1559,
            [2272.05, 4351.07],
        ),
        (
            None,
            {"family": "sev"},
            [4.481414, -8.65091e-3, 0.155135, 1.457241],
            -295.5510,
            [2627.32, 7231.84],
        ),
        (
            None,
            {"log": False},
            [84.14323, -1.273985, 9.263928, 1.064125],
            -299.1374,
            [641.649, 1200.60],
        ),
        (limited, {}, [4.524462, -0.0182040, 0.179026, 1.227565], -231.0800, [1108.74, 2106.90]),
    ],
)
def test_adhesive_bonds(change, options, estimates, log_likelihood, lives):
    fit = bonds(public("adhesive_bond_b").pipe(change or pd.DataFrame), **options).fit_mle()
    assert_allclose(list(fit.params.values()), estimates, rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert_allclose(fit.life().quantile([0.1, 0.5]), lives, rtol=1e-5)


def test_the_bonds_early_failures_censoring_and_thermal_index():
    fit, frame = published(), public("adhesive_bond_b")
    assert_allclose(fit.life().cdf([0, 260]), [3.647e-7, 3.198e-4], rtol=3e-4)
    assert fit.life().quantile(1e-7).item() == 0
    assert "a share of 3.65e-07 starts beyond" in repr(fit)
    on_the_rate = fit.params["activation_energy"] / 2
    assert on_the_rate * 11604.518 / 11605 == pytest.approx(0.63642, abs=1e-5)
    slope = fit.params["slope"] * np.exp(on_the_rate * 11604.518 / 298.15)
    assert slope == pytest.approx(-8.64064e8, rel=1e-4)
    dropped = bonds(frame.query("censored == 'none'")).fit_mle()
    assert dropped.log_likelihood == pytest.approx(-288.8428, abs=1e-4)
    as_exact = bonds(frame.assign(censored="none")).fit_mle()
    assert as_exact.life().quantile(0.1).item() == pytest.approx(452.7, abs=0.05)

    estimate, _, upper = fit.thermal_index(100_000 / 168).iloc[0]
    assert (estimate, (upper - estimate) / 1.96) == pytest.approx((32.826, 3.05), abs=2e-3)
    assert fit.thermal_index(100_000 / 168, 0.7)["estimate"].item() == pytest.approx(
        24.629, abs=1e-3
    )


@pytest.mark.parametrize(
    ("log", "estimates", "log_likelihood", "lives"),
    [
        (False, [9.505126, -9.01323e-3, 0.129544, 1.06273], 39.3623, [37.624, 56.043, 45.829]),
        (True, [2.252835, -1.01952e-3, 0.0146345, 1.06041], 37.1428, [36.150, 54.546, 44.642]),
    ],
)
def test_potency(log, estimates, log_likelihood, lives):
    options = {"log": log, "stress": HEAT, "use": {"temp_c": 5}}
    fit = rb.DestructiveModel(public("potency_stability"), 9, **options).fit_mle()
    assert_allclose(list(fit.params.values()), estimates, rtol=1e-4)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert fit.bic == pytest.approx(4 * np.log(63) - 2 * fit.log_likelihood)
    lower = fit.quantile(0.5, side="lower", method="likelihood")["lower"].item()
    assert_allclose([*fit.life().quantile([0.1, 0.5]), lower], lives, atol=1e-3)


def test_the_default_posterior_of_the_bonds_mixes():
    fit = bonds(public("adhesive_bond_b")).fit(random_seed=1, progressbar=False)
    assert fit.summary()["r_hat"].max() < 1.01
    assert not fit.idata.sample_stats["diverging"].any()
    assert_allclose(*(x.thermal_index(595) for x in (fit, published())), atol=1.0)


def test_the_shelf_life_of_one_batch_is_students():
    fit, frame = rb.DestructiveModel(ASSAY, 95).fit_mle(random_seed=1), pd.read_csv(ASSAY)
    line, months = stats.linregress(frame["time"], frame["value"]), np.linspace(10, 40, 3001)
    error = line.stderr * np.hypot(frame["time"].std(ddof=0), months - frame["time"].mean())
    bound = line.intercept + line.slope * months - stats.t.ppf(0.95, 4) * error
    student = months[np.argmax(bound < 95)]
    assert student == pytest.approx(23.0, abs=0.05)
    run = {"replicates": 10_000, "progressbar": False}
    answer = fit.quantile(0.5, side="lower", method="calibrated", **run).iloc[0]
    assert answer["estimate"] == pytest.approx((95 - line.intercept) / line.slope)
    # The 5% point of 10,000 replicates has a standard error of 0.1 months.
    assert answer["lower"] == pytest.approx(student, abs=0.3)


def test_one_paths_single_reading_at_time_0_is_no_baseline_for_a_noisy_model():
    model = rb.WienerModel(ASSAY, 95)
    with pytest.warns(rb.FitWarning, match="on the boundary"):  # one path shows no spreads
        fit = model.fit_mle()
    assert fit.life().quantile(0.5).item() == pytest.approx(29.035, abs=1e-3)
    assert "baseline" not in repr(model)
    for options in {"intercept": "zero"}, {"noise": False}, {"baseline": 101.2}:
        assert "baseline 101.2" in repr(rb.WienerModel(ASSAY, 95, **options))
    with pytest.raises(ValueError, match="use DestructiveModel"):
        rb.WienerModel(ASSAY, 95, "fixed", "fixed", brownian=False)


@pytest.mark.parametrize(("family", "law"), [("sev", stats.gumbel_l), ("logistic", stats.logistic)])
def test_an_impurity_rises_and_its_error_is_not_mirrored(family, law):
    time, value = np.arange(6.0), np.array([0.1, 0.25, 0.28, 0.45, 0.5, 0.6])
    sides = ["left", None, "None", "none", "none", " Right"]
    frame = pd.DataFrame({"months": time, "value": value, "Censored": sides})
    model, p = (
        rb.DestructiveModel(frame, 1, family),
        {"intercept": 0.1, "slope": 0.1, "sigma": 0.05},
    )
    each = law(0.1 + 0.1 * time, 0.05)
    expected = each.logcdf(value)[0] + each.logpdf(value)[1:5].sum() + each.logsf(value)[5]
    assert model.log_likelihood(p) == pytest.approx(expected)
    shares = np.array([0.1, 0.5])
    assert_allclose(model.life(p).quantile(shares), (0.9 - 0.05 * law.isf(shares)) / 0.1)
    away = model.life({**p, "intercept": 0.95, "slope": -0.1})
    assert_allclose(away.cdf([0, 50, np.inf]), law.sf(1))


def test_a_specimen_under_step_stress_and_one_that_was_never_aged():
    frame = rb.datasets.adhesive_simulated().to_frame()
    assert frame.query("time == 0")["temp_c"].isna().all()
    moved = pd.DataFrame({"unit": 99, "time": [3, 5], "value": [None, 55], "temp_c": [70, 50]})
    gain = bonds(pd.concat([frame, moved])).log_likelihood(BOND) - bonds(frame).log_likelihood(BOND)
    age = speed([70, 50], 25, 1.2) @ [3, 2]
    assert gain == pytest.approx(stats.lognorm.logpdf(55, 0.15, 0, np.exp(4.5 - 0.018 * age**0.5)))


def test_a_common_limit_is_repeated_and_a_units_own_stays_with_it():
    frame = rb.datasets.adhesive_simulated().to_frame()
    frame.loc[15, ["value", "censored"]] = 50.0, "right"
    model = bonds(frame)
    tables = [model.simulate(BOND, random_seed=i).to_frame() for i in range(20)]
    drawn = pd.concat(tables)
    limits = drawn.query("censored == 'right'").groupby("value")["unit"].unique()
    assert (list(limits.index), list(limits[50]), drawn["value"].max()) == ([50, 85], [16], 85)
    assert len(limits[85]) > (frame["value"] == 85).sum()


def test_the_thermal_index_under_another_law_and_with_no_log():
    law = {"stress": {"temp_c": rb.laws.Linear()}, "log": False}
    fit = bonds(rb.datasets.adhesive_simulated(), **law).fit_mle()
    p = fit.params
    in_use = (-0.4 * p["intercept"] / p["slope"]) ** 2
    expected = 25 + np.log(np.array([100, 1000]) / in_use) / p["slope_temp_c"]
    assert_allclose(fit.thermal_index([100, 1000], 0.6)["estimate"], expected)
    with pytest.raises(ValueError, match="retained must be below 1"):
        fit.thermal_index(100, 50)


def test_readings_that_are_not_independent_specimens_are_warned_of():
    frame = rb.datasets.adhesive_simulated().to_frame().assign(censored="none")
    batch = np.arange(len(frame)) % 3
    bonds(frame.assign(unit=batch)).fit_mle()
    with pytest.warns(rb.FitWarning, match="share a label are much alike"):
        bonds(frame.assign(unit=batch, value=frame["value"] * 1.3**batch)).fit_mle()
    fresh = frame.query("time == 0")
    copies = [fresh.assign(temp_c=x, unit=fresh["unit"] + 10 * x) for x in (50, 60, 70)]
    with pytest.warns(rb.FitWarning, match="listed under every stress"):
        bonds(pd.concat([*copies, frame.query("time > 0")])).fit_mle()
    stepped = frame.query("(temp_c == 50 and time < 9) or (temp_c == 70 and time > 9)")
    with pytest.warns(rb.FitWarning, match="stress of 'A' changes with time"):
        bonds(stepped.assign(unit="A")).fit_mle()


def test_what_the_readings_cannot_give():
    frame = rb.datasets.adhesive_simulated().to_frame()
    for kept, options, message in [
        ("time == 0 or temp_c == 60", {}, "a single stress level"),
        ("time in (0, 12)", {"power": "estimate"}, "too few different times"),
    ]:
        with pytest.raises(rb.FitError, match=message):
            bonds(frame.query(kept), **options).fit_mle()
    with pytest.raises(rb.DataError, match="Unit 1 has censored = '1' at time 0"):
        bonds(frame.assign(censored=1))
    with pytest.raises(rb.DataError, match="'flag' seems to say which readings are censored"):
        bonds(frame.rename(columns={"censored": "flag"}))


def test_the_direction_of_wear_is_found_when_hot_specimens_are_read_first():
    value = [100.2, 99.8, 98.8, 98, 98.1, 93.7, 95.9, 91.9, 83.6]
    table = {"time": [0, 0, 26, 52, 4, 13, 1, 2, 4], "temp_c": [40] * 4 + [60] * 2 + [80] * 3}
    frame, law = (
        pd.DataFrame(table | {"value": value}),
        {"stress": {"temp_c": rb.laws.Arrhenius("C")}},
    )

    def median(frame, **options):
        model = rb.DestructiveModel(frame, 95, **law, use={"temp_c": 40}, **options)
        return model.fit_mle().life().quantile(0.5).item()

    assert median(frame) == median(frame, rising=False) > 100
    assert median(frame[2:]) == median(frame[2:], rising=False) > 100
    with pytest.warns(rb.FitWarning, match="beyond the threshold when new"):
        assert median(frame, rising=True) == 0


@pytest.mark.parametrize("words", [["left", ""], ["censored", "exact"]])
def test_censoring_under_another_heading_is_not_ignored(words):
    frame = pd.DataFrame({"time": [1, 2, 3, 4], "value": [9, 8, 6, 6], "flag": words[::-1] * 2})
    with pytest.raises(rb.DataError, match="seems to say which readings are censored"):
        rb.DestructiveModel(frame, 5)
