"""Lots, readouts, Nevada charts and lists side by side, beyond the samples."""

import pytest

from tests.data.reading.answers import INF, offered, units

READOUTS = {(168, 500): 1, (500, 1000): 2, (1000, INF): 74}
NEVADA = {(0, 1): 6, (1, 2): 7, (2, 3): 6, (1, INF): 397, (2, INF): 294, (3, INF): 190}


def lines(text):
    return text.replace("|", "\n")


@pytest.mark.parametrize(
    "text",
    [
        "Horas;Unidades en prueba;Fallas|168;77;0|500;77;1|1000;76;2",
        "Hours,Failed,Survived|168,0,77|500,1,76|1000,2,74",
        "Day,Alive,Dead|168,77,0|500,76,1|1000,74,3",
        "Hours,Tested,Passed|168,77,77|500,77,76|1000,76,74",
        "Hours,Tested,Failed,Passed|168,77,0,77|500,77,1,76|1000,76,2,74",
        "Hours,Qty,Cumulative failures|168,77,0|500,77,1|1000,77,3",
        "Hours,Qty,Failures|1000,76,2|500,77,1|168,77,",
        "Hours,Qty,Failures,Result|168,77,0,Pass|500,77,1,Fail|1000,76,2,Fail",
        "Hours,Fails/SS|168,0/77|500,1/77|1000,2/76",
        "Hours,Surviving|0,77|168,77|500,76|1000,74",
        "From,To,At risk,Failures|0,168,77,0|168,500,77,1|500,1000,76,2",
        "From,To,Failures,Suspensions|0,168,0,0|168,500,1,0|500,1000,2,74",
    ],
)
def test_readouts_in_other_wordings(read, refusal, text):
    assert "layout='readouts' [77 units: 3 failed" in refusal(lines(text))
    assert units(read(lines(text), layout="readouts")) == READOUTS


def test_readouts_with_no_failure_are_still_one_lot(read, refusal):
    text = lines("Hours,Qty,Failures|168,77,0|500,77,0")
    assert "[77 units: 0 failed" in refusal(text)
    assert units(read(text, layout="readouts")) == {(500, INF): 77}


def test_a_lots_size_may_be_a_keyword(read, refusal):
    text = lines("Hours,Failures|168,0|500,1|1000,2")
    assert "count=100" in refusal(text)
    assert units(read(text, layout="readouts", count=77, cumulative=False)) == READOUTS


def test_lots_are_told_apart_by_name_and_not_by_mode(read):
    text = "Lot,Hours,Qty,Failures,Mode|A,1,77,0,|A,2,77,1,leak|B,3,50,1,leak|B,4,49,1,crack"
    assert read(lines(text), layout="readouts").n_units == 127


def test_failures_in_two_columns_are_not_half_counted(refusal):
    text = lines("Hours,Qty,Wear failures,Crack failures|168,77,0,1|500,76,1,2")
    assert "'Crack failures'" in refusal(text, layout="lots", failed="Wear failures")


@pytest.mark.parametrize(
    "text", ["Age,Status|4,S|9,F", "Age,Failed|4,0|9,1", "Age,Failed|4,no|9,yes"]
)
def test_single_units_inspected_once(read, text):
    assert units(read(lines(text), layout="inspected-once")) == {(4, INF): 1, (0, 9): 1}


def test_a_steady_lot_size_leaves_running_totals_in_doubt(read, refusal):
    text = lines("Hours,Qty,Failures|168,77,0|500,77,1|1000,77,3")
    assert "cumulative=True [77 units: 3 failed" in refusal(text, layout="readouts")
    assert units(read(text, layout="readouts", cumulative=True)) == READOUTS
    assert read(text, layout="readouts", cumulative=False).n_failed == 4


def test_readouts_of_two_lots_with_withdrawals(read):
    text = "Temp,Hours,Qty,Failures|125,100,20,1|150,100,30,2|125,200,15,0|150,200,28,5"
    table = read(lines(text), layout="readouts", covariates=["Temp"])
    hot = table.select(table.covariates["Temp"] == 150)
    assert units(hot) == {(0, 100): 2, (100, 200): 5, (200, INF): 23}
    assert units(table) - units(hot) == {(0, 100): 1, (100, INF): 4, (200, INF): 15}


@pytest.mark.parametrize(
    ("text", "layout", "part"),
    [
        ("Hours,Qty,Failures|100,20,1|200,25,0", "readouts", "fewer units than the next"),
        ("Hours,Qty,Failures|800,60,0|800,60,1", "readouts", "'Hours' repeats"),
        ("Hours,Qty,Failures|100,2,3", "lots", "'Qty' is less than"),
        ("Hours,Qty,Failures|100,20,1.5", "lots", "not a number of units in line 2"),
        ("Hours,Failures|100,2", "lots", "count=, failed= or censored="),
        ("Hours,Qty|100,2", "nevada", "headed by periods"),
        ("Month,Qty,Feb-24,Mar-24|Jan-24,2,1,3|Feb-24,9,,2", "nevada", "less than the returns"),
        ("Month,Qty,Feb-24,Mar-24|Jan-24,9,1,3|Apr-24,9,1,2", "nevada", "before the shipment"),
        ("Month,Qty,Feb-24,Mar-24|Nov-23,9,1,3|Feb-24,9,,2", "nevada", "earlier periods"),
        ("Month,Qty,Feb-24,Mar-24,May-24|Jan-24,9,1,3,1", "nevada", "evenly spaced"),
        ("Month,Qty,1,2,3|1,90,1,3,1|2,90,2,,|3,90,1,,", "nevada", "write 0 for no returns"),
        (
            "Month,Qty,one,2,3|1,90,1,3,6|2,90,,2,4|3,90,,,3",
            None,
            "'one' there may be more returns",
        ),
        ("Failures,Suspensions|,500|200,500|,600", None, "may both hold times"),
        ("Month,Feb-24,Mar-24|Jan-24,1,3|Feb-24,,2", None, "needs the units shipped"),
        ("Hours,% failed|100,2.5|500,10", None, "numbers of units"),
    ],
)
def test_a_table_that_does_not_fit_its_layout(refusal, text, layout, part):
    assert part in refusal(lines(text), layout=layout)


@pytest.mark.parametrize(
    "text",
    [
        "Mes;Vendidos;ene-24;feb-24;mar-24;Total|ene-24;200;1;3;6;10|feb-24;300;;2;4;6"
        "|mar-24;400;;;3;3|Total;900;1;5;13;19",
        "Ship,Units,Dec,Jan,Feb|Nov,200,1,3,6|Dec,300,0,2,4|Jan,400,0,0,3",
        "Build,Volume,1 MIS,2 MIS,3 MIS|2024-01,200,1,3,6|2024-02,300,2,4,|2024-03,400,3,,",
        "Year,Sold,2021,2022,2023|2021,200,1,3,6|2022,300,-,2,4|2023,400,-,-,3",
        "Apr-24,Mar-24,Feb-24,Shipped,Month|6,3,1,200,Jan-24|4,2,,300,Feb-24|3,,,400,Mar-24",
        "Lot,Sold,Feb-24,Mar-24,Apr-24|A,200,1,3,6|B,300,,2,4|C,400,,,3",
        "Sold,Date,Feb-24,Mar-24,Apr-24|400,2024-03-20,,,3|200,2024-01-05,1,3,6|300,2024-02-11,,2,4",
    ],
)
def test_nevada_charts_in_other_wordings(read, text):
    assert units(read(lines(text))) == NEVADA


@pytest.mark.parametrize(
    ("first", "second", "third", "unit", "step"),
    [
        ("Q3 2023", "Q4 2023", "Q1 2024", "months", 3),
        ("2024-01-01", "2024-01-08", "2024-01-15", "days", 7),
    ],
)
def test_a_charts_ages_are_in_calendar_units(read, first, second, third, unit, step):
    table = read(lines(f"Period,Sold,{second},{third}|{first},20,1,3|{second},30,,2"))
    expected = {(0, step): 3, (step, 2 * step): 3, (step, INF): 28, (2 * step, INF): 16}
    assert (units(table), table.time_label) == (expected, unit)


def test_zeros_do_not_show_which_periods_a_lot_has_reached(read, refusal):
    text = lines("Month,Quantity,1,2,3|1,200,1,3,6|2,300,0,2,4|3,400,0,0,3")
    readings = [keywords for keywords, _ in offered(refusal(text, layout="nevada"))]
    assert readings == [{"periods": "calendar"}, {"periods": "age"}]
    assert units(read(text, layout="nevada", periods="calendar")) == NEVADA
    padded = lines("Month,Quantity,1,2,3|1,200,1,3,6|2,300,2,4,0|3,400,3,0,0")
    assert "leave empty" in refusal(padded, layout="nevada")


def test_a_chart_of_running_totals(read):
    text = lines("Month,Quantity,1,2,3|1,200,1,4,10|2,300,2,6,|3,400,3,,")
    assert units(read(text, cumulative=True)) == NEVADA


def test_two_times_on_a_labelled_row_may_be_one_unit(read, refusal):
    text = lines("Unit,Failure time,End of test|1,120,500|2,,500|3,400,500")
    assert all(part in refusal(text) for part in ("[5 units: 2 failed", "[3 units: 2 failed"))
    table = read(text, time="Failure time", freeze="End of test")
    assert units(table) == {(120, 120): 1, (400, 400): 1, (500, INF): 1}
