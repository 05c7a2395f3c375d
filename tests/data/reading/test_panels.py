"""Degradation and sensory files, long and wide, and use rates."""

import pandas as pd
import pytest

from relbayes.data import DegradationData, SensoryData, UseRates

PATHS = DegradationData(["007"] * 3 + ["B"] * 2, [0, 250, 500, 0, 500], [0, 0.5, 1.25, 0, 2])
PANEL = SensoryData([1, 1, 1, 2, 2, 3, 3], [0, 3, 8, 0, 8, 0, 3], [1, 1, 0, 1, 1, 0, 1])


@pytest.mark.parametrize(
    "content",
    [
        "unit,time,value\n007,500,1.25\nB,0,0\n007,0,0\nB,250,NA\nB,500,2\n007,250,0.5\n",
        "Unidad;Horas;Corriente\n007;0;0\n007;250;0,5\n007;500;1,25\nB;0;0\nB;500;2\n",
        "unit,0,250,500\n007,0,0.5,1.25\nB,0,,2\n",
        "Laser test\nLaser,0 h,250 h,500 h\n007,0%,0.5%,1.25%\nB,0%,-,2%\nMean,0,0.5,1.6\n",
        "Time (h),,,\nLaser,0,250,500\n007,0,0.5,1.25\nB,0,,2\n",
        ",0,250,500\n007,0,0.5,1.25\nB,0,,2\n",
        "id,t0,t250,t500\n007,0,0.5,1.25\nB,0,,2\n",
        "Hours,007,B\n0,0,0\n250,0.5,\n500,1.25,2\n",
    ],
)
def test_degradation_layouts(read, content):
    assert read(content, DegradationData) == PATHS


@pytest.mark.parametrize(
    ("content", "kept"),
    [
        ("unit,temp,time,value\nA,80,9,2\nB,40,5,3\nA,60,5,1\n", [60, 80, 40]),
        ("id,t5,t9,temp\nA,1,2,80\nB,3,,40\n", [80, 80, 40]),
        ("Hours,A,B,temp\n5,1,3,60\n9,2,,80\n", [60, 80, 60]),
    ],
)
def test_other_columns_are_kept_with_their_readings(read, content, kept):
    expected = DegradationData(["A", "A", "B"], [5, 9, 5], [1, 2, 3], {"temp": kept})
    assert read(content, DegradationData) == expected


def test_a_consumers_age_is_a_covariate(read):
    table = read("Juez,Fresco,Día 3,Día 8,Edad\n1,N,S,,30\n2,S,N,,41\n", SensoryData)
    assert table == SensoryData([1, 2], [0, 3], [0, 0], {"Edad": [30, 41]})


@pytest.mark.parametrize(
    ("header", "part", "keywords"),
    [
        ("Hours,H1,H2,Límite", None, {}),
        ("Hours,H1,H2,Mean", None, {}),
        ("Hours,H1,H2,Reference", "covariates=['Reference']", {"covariates": ["Reference"]}),
        ("Aging,H1,H2,Mean", None, {"time": "Aging"}),
        ("Aging,S1,S2,Mean", "time='Aging'", {"time": "Aging"}),
    ],
)
def test_a_column_for_each_unit_beside_one_that_is_none(read, refusal, header, part, keywords):
    content = f"{header}\n0,0,0,9\n250,1,2,9\n"
    assert part is None or part in refusal(content, DegradationData)
    table = read(content, DegradationData, **keywords)
    assert (table.time.tolist(), table.value.tolist()) == ([0, 250, 0, 250], [0, 1, 0, 2])


def test_a_stress_is_not_taken_for_the_missing_readings(refusal):
    assert "value=" in refusal("Unit,Temp,Hours\nA,40,1\nA,40,2\n", DegradationData)


def test_a_limit_is_no_row_of_a_wide_table(read):
    table = read("Unit,0,250\n1,0,1\n2,0,2\nSpec limit,10,10\n", DegradationData)
    assert table.units.tolist() == [1, 2]


def test_pivoted_frames():
    frame = PATHS.to_frame()
    for index, columns in (("unit", "time"), ("time", "unit")):
        assert DegradationData.read(frame.pivot(index=index, columns=columns)["value"]) == PATHS


def test_labels_are_numbers_only_if_they_print_back_the_same(read):
    def units(first, second):
        return read(f"unit,time,value\n{first},1,1\n{second},1,1\n", DegradationData).units.tolist()

    assert units("101", "7") == units("101.0", "7.0") == [101, 7]
    for pair in (["007", "7"], ["1.1", "1.10"], ["1E5", "NA"], ["#1", "#2"]):
        assert units(*pair) == pair


@pytest.mark.parametrize("label", ["", "NaN", "n/a", "#REF!"])
def test_a_lost_label_is_no_new_unit(refusal, label):
    content = f"unit,time,value\n1,1,1\n{label},2,2\n2,1,1\n"
    assert "'unit' has no label in line 3" in refusal(content, DegradationData)


def test_labels_stay_text_in_html_and_exports(read):
    table = read("unit,time,value\n007,1,1\n<b>x</b>,1,1\n", DegradationData)
    assert "<td>007</td>" in table._repr_html_()
    assert "<b>" not in table._repr_html_()
    assert read(table.to_frame().to_csv(index=False), DegradationData) == table


def test_labels_that_differ_in_case_are_asked_about(read, refusal):
    content = "unit,time,value\nA1,1,1\nA1,2,2\na1,3,3\n"
    assert all(part in refusal(content, DegradationData) for part in ("line 4", "merge_labels"))
    assert read(content, DegradationData, merge_labels=True).n_units == 1
    assert read(content, DegradationData, merge_labels=False).n_units == 2


def test_what_is_left_out_is_reported(read):
    table = read("unit,time,value,temp_c\n1,1,1,25\n1,2,,25\n", DegradationData)
    assert table.notes[1:] == (
        "Covariates: 'temp_c'.",
        "Skipped 1 missing reading, in line 3.",
    )


@pytest.mark.parametrize(
    ("content", "part", "keywords"),
    [
        ("unit,t1,t2\n1,4,6\n", "times=", {"times": [10, 48]}),
        ("unit,10 h,2 days\n1,4,6\n", "one unit", {"times": [10, 48]}),
        ("unit,early,late\n1,4,6\n", "times=", {"times": [10, 48]}),
        ("unit,time,a,b\n1,10,4,0\n1,48,6,1\n", "value=", {"value": "a"}),
        ("Hours,10,48\n1,4,6\n", "unit='Hours'", {"unit": "Hours"}),
        ("laser,time,value\n1,10,4\n1,48,6\n", "unit=", {"unit": "laser"}),
    ],
)
def test_doubtful_layouts_are_asked_about(read, refusal, content, part, keywords):
    assert part in refusal(content, DegradationData)
    table = read(content, DegradationData, **keywords)
    assert table == DegradationData([1, 1], [10, 48], [4, 6], table.covariates)


def test_a_long_table_with_unknown_names_is_not_taken_for_wide(refusal):
    assert "unit= and value=" in refusal("laser,time,mA\n1,5,2\n2,5,3\n", DegradationData)


def test_a_bad_cell_of_a_wide_table_is_named(refusal):
    message = refusal("unit,0,250\nA,0,1\nB,0,broke\n", DegradationData)
    assert "Column '250' is not a number in line 3" in message


@pytest.mark.parametrize(
    "content",
    [
        "consumer,time,accepted\n1,0,1\n1,3,1\n1,8,0\n2,8,1\n3,0,0\n3,3,1\n",
        "Consumidor;Días;Acepta\n1;3;Sí\n1;8;no\n2;3;\n2;8;SI\n3;0;No\n",
        "panelist,day,rejected\n1,3,no\n1,8,yes\n2,8,no\n3,0,yes\n",
        "consumer,0,3,8\n1,yes,yes,no\n2,yes,,yes\n3,no,yes,\n",
        "Juez,Fresco,Día 3,Día 8\n1,S,S,N\n2,S,,S\n3,N,S,\n",
        "Day 0,Day 3,Day 8\naccept,accept,reject\naccept,,accept\nreject,accept,\n",
        "days,1,2,3\n0,1,1,0\n3,1,,1\n8,0,1,\n",
    ],
)
def test_sensory_layouts(read, content):
    assert read(content, SensoryData) == PANEL


def test_data_are_not_taken_for_units_or_totals(read):
    assert read("juez,3,8\nA,S,N\nB,S,S\n", SensoryData).n_consumers == 2
    assert read("unit,time,value\nND,1,1\nSD,1,1\nSD,2,2\n", DegradationData).n_units == 2


def test_coded_answers_are_asked_about(read, refusal):
    content = "consumer,0,3,8\n1,1,1,2\n2,1,,1\n3,2,1,\n"
    assert all(part in refusal(content, SensoryData) for part in ("line 4", "accepted_value="))
    assert read(content, SensoryData, accepted_value=1) == PANEL


@pytest.mark.parametrize(
    "content",
    [
        "rate,probability\n1,0.25\n4,0.75\n",
        "Tasa de uso;Proporción\n1;0,25\n4;0,75\n",
        "Cycles per week,Share\n1,25%\n4,75%\n",
        "rate,Share (%)\n1,25\n4,75\nTotal,100\n",
    ],
)
def test_use_rates(read, content):
    assert read(content, UseRates) == UseRates([1, 4], [0.25, 0.75])


def test_surveyed_use_rates(read, refusal):
    survey = UseRates([1, 4], count=[0, 30])
    assert UseRates.read(pd.DataFrame({"rate": [1, 4], "n": [0, 30]})) == survey
    both = "rate,count,share\n1,0,0\n4,30,1\n"
    assert "count='count'" in refusal(both, UseRates)
    assert read(both, UseRates, count="count") == survey
    assert "line 3" in refusal("rate,probability\n1,0.5\n0,0.5\n", UseRates)
