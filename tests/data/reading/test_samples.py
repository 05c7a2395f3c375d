"""Made-up tables in the layouts that engineers bring, each with its right result."""

from pathlib import Path

import pytest

import relbayes as rb
from tests.data.reading.answers import INF, offered, units

FOLDER = Path(__file__).parent / "tables"
FREEZE = {"freeze": "2024-01-31"}
NEVADA = {(0, 1): 6, (1, 2): 7, (2, 3): 6, (1, INF): 397, (2, INF): 294, (3, INF): 190}
FOOTED = {(100, 100): 1, (200, 200): 1, (600, 600): 1}
RETURNS = {(56, 56): 1, (291, 291): 1, (364, INF): 1}

# Tables that settle their own meaning, and their units by (lower, upper[, entry, limit]).
READ = {
    "truncated_left.csv": {
        **{(t, t, entry, INF): 1 for t, entry in [(520, 500), (610, 500), (700, 600), (880, 600)]},
        (900, INF, 700, INF): 1,
    },
    "truncated_right.csv": {(t, t, 0, 50): 1 for t in (3, 8, 20, 41)},
    "dates_beside_days.csv": RETURNS | {(364, INF): 2},
    "ship_return_beside_days.csv": RETURNS | {(364, INF): 2},
    "footer_total_mtbf.csv": FOOTED,
    "footer_after_blank.csv": FOOTED,
    "durations.xlsx": {(100.5, 100.5): 1, (12, 12): 1, (300, INF): 1},
    "nevada_by_age.csv": NEVADA,
    "nevada_named.csv": NEVADA,
    "nevada_numbered.csv": NEVADA,
    "status_left_none_right.csv": {(0, 5): 3, (8, 8): 1, (12, 12): 1, (17, 17): 1, (25, INF): 1},
    "last_inspected.csv": {(0, 120): 1, (120, 340): 2, (500, INF): 17},
    "failures_beside_suspensions.csv": {(100, 100): 1, (200, 200): 1, (500, INF): 2, (600, INF): 1},
    "mode_is_the_status.csv": {(30, 30): 1, (45, 45): 1, (80, 80): 1, (100, INF): 2},
    "no_header.csv": {(120, 120): 1, (340, 340): 1, (500, INF): 1, (710, INF): 1},
    "row_numbers.csv": {(100, 100): 1, (200, INF): 1},
    "pumps.csv": {(t, t): 1 for t in (410, 650, 1210, 1500, 1730)}
    | {(900, 900): 2, (2000, INF): 20},
    "billions.csv": {(100, 100): 3e8, (200, 200): 5e8, (300, 300): 9e8, (1000, INF): 1e9},
}
# Tables that are asked about, the offered keywords that answer, and the units then.
ASKED = {
    "lots_with_failure_counts.csv": ({"layout": "lots"}, {(800, 800): 1, (800, INF): 179}),
    "readouts_qty.csv": ({"layout": "readouts"}, {(168, 500): 1, (1000, 2000): 1, (2000, INF): 75}),
    "readouts_tested.csv": (
        {"layout": "readouts"},
        {(168, 500): 1, (500, 1000): 1, (1000, INF): 75},
    ),
    "readouts_sample_size.csv": (
        {"layout": "readouts"},
        {(0, 200): 2, (200, 400): 3, (400, 800): 6, (800, INF): 89},
    ),
    "side_is_not_a_status.csv": ({"covariates": ["side"]}, {(t, t): 1 for t in (10, 20, 50, 80)}),
    "start_stop_all_failed.csv": (
        {"entry": "start", "time": "stop"},
        {(12, 12): 1, (25, 25): 1} | {(t, t, e, INF): 1 for t, e in [(26, 20), (41, 30), (47, 40)]},
    ),
    "start_end_serials.csv": ({"installed": "Start", "ended": "End", **FREEZE}, RETURNS),
    "status_codes.csv": (
        {"status": {0: "right", 2: "left", 3: "interval"}},
        {(0, 40): 16, (40, 80): 15, (80, 120): 13, (120, INF): 5},
    ),
    "negative_suspensions.csv": (
        {"negative_censored": True},
        {(120, 120): 1, (340, 340): 1, (500, INF): 2},
    ),
    "ship_return.xlsx": (FREEZE, RETURNS),
    "dates_d_mmm_yy.csv": (FREEZE, RETURNS),
    "dates_serial.csv": (FREEZE, RETURNS),
}


@pytest.mark.parametrize("name", READ)
def test_a_table_that_settles_its_meaning_is_read(name):
    assert units(rb.LifeData.read(FOLDER / name)) == READ[name]


@pytest.mark.parametrize("name", ASKED)
def test_any_other_is_asked_about_and_each_answer_gives_what_it_promises(name):
    keywords, expected = ASKED[name]
    with pytest.raises(rb.DataError) as caught:
        rb.LifeData.read(FOLDER / name)
    readings = offered(str(caught.value), **FREEZE)
    assert keywords in [choice for choice, _ in readings]
    assert units(rb.LifeData.read(FOLDER / name, **keywords)) == expected
    for choice, promise in readings:
        assert rb.LifeData.read(FOLDER / name, **choice).headline() == promise


def test_a_number_of_failures_beside_a_sample_size_is_never_offered_as_the_count():
    with pytest.raises(rb.DataError) as caught:
        rb.LifeData.read(FOLDER / "readouts_sample_size.csv")
    assert "count='Failures'" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "keywords", "mean"),
    [
        ("lots_with_failure_counts.csv", {"layout": "lots"}, 144_000),
        ("truncated_left.csv", {}, 177.5),
        ("start_stop_all_failed.csv", {"entry": "start", "time": "stop"}, 12.2),
    ],
)
def test_exponential_means(name, keywords, mean):
    table = rb.LifeData.read(FOLDER / name, **keywords)
    assert (table.time - table.entry) @ table.count / table.n_failed == pytest.approx(mean)


@pytest.mark.parametrize(
    ("name", "keywords", "b10"),
    [
        ("inspected_once.csv", {"layout": "inspected-once"}, 8.38),
        ("status_left_none_right.csv", {}, 0.688),
    ],
)
def test_weibull_b10(name, keywords, b10):
    fit = rb.LifeModel(rb.LifeData.read(FOLDER / name, **keywords), "weibull").fit_mle()
    assert float(fit.life().quantile(0.1)) == pytest.approx(b10, rel=1e-3)


def test_tallies_are_exact_by_default_and_say_how_else_to_read_them():
    table = rb.LifeData.read(FOLDER / "inspected_once.csv")
    assert (table.n_units, table.n_failed, table.inexact().any()) == (160, 30, False)
    assert "layout='inspected-once'" in repr(table)


def test_a_nevada_charts_survivors_feed_a_forecast():
    fit = rb.LifeModel(FOLDER / "nevada_named.csv", "weibull").fit_mle()
    life = fit.life()
    expected = sum(
        number * (1 - float(life.reliability(age + 1) / life.reliability(age)))
        for age, number in [(1, 397), (2, 294), (3, 190)]
    )
    forecast = fit.forecast(1, method="plug-in")
    assert forecast["expected"].item() == pytest.approx(expected)


def test_modes_outlive_their_use_as_the_status():
    table = rb.LifeData.read(FOLDER / "mode_is_the_status.csv")
    assert table.covariates["mode"].dropna().tolist() == ["seal", "bearing", "seal"]
    assert (table.for_mode("seal").n_failed, table.for_mode("seal").n_units) == (2, 5)


def test_durations_keep_the_label_of_their_unit():
    assert rb.LifeData.read(FOLDER / "durations.xlsx").time_label == "Time (h)"
    table = rb.LifeData.read(FOLDER / "durations.xlsx", time_unit="days")
    assert (table.time_label, table.time[1]) == ("days", 0.5)


@pytest.mark.parametrize(
    ("name", "labels", "times", "stresses"),
    [
        ("paths_named_s1.csv", ["S1", "S2", "S3"], [0, 250, 500, 1000], []),
        ("paths_with_limit.csv", ["Unit 1", "Unit 2", "Unit 3"], [0, 250, 500], []),
        ("paths_two_temperatures.csv", ["A", "B", "C", "D"], [100, 200], ["Temp"]),
        ("paths_merged_units.xlsx", ["A", "B"], [0, 200], []),
        ("one_batch_assay.csv", ["A"], [0, 3, 6, 9, 12, 18], []),
    ],
)
def test_paths(name, labels, times, stresses):
    table = rb.DegradationData.read(FOLDER / name)
    assert (table.units.tolist(), table.time.tolist()) == (labels, times * len(labels))
    assert table.stress_columns() == stresses


def test_a_panel_with_a_column_for_each_consumer():
    consumers = ["S1", "S1", "S2", "S2", "S3", "S3"]
    expected = rb.SensoryData(consumers, [4, 8] * 3, [1, 0, 1, 1, 0, 0])
    assert rb.SensoryData.read(FOLDER / "panel_named_s1.csv") == expected
