"""Statuses, truncation, dates and summaries: what is asked about, and what must not be."""

import pandas as pd
import pytest

from relbayes.data import LifeData
from relbayes.errors import DataError
from tests.data.reading.answers import INF, offered, units

MIXED = {(10, 10): 1, (20, 30): 1, (30, INF): 1, (0, 5): 1}


def lines(text):
    return text.replace("|", "\n")


@pytest.mark.parametrize(
    ("text", "n_units", "n_failed"),
    [
        ("time,failed,count|100,1,12|200,1,15|300,1,9|300,0,64", 100, 36),
        ("Hours,Qty,Failed|100,12,1|200,15,1|300,9,1|300,64,0", 100, 36),
        ("Hours,Failures,Count|100,1,1|200,1,1|300,0,40", 42, 2),
        ("time,failures,suspensions|1,6,397|2,7,294|3,6,190", 900, 19),
        ("Hours,Failed,Hardness|103,1,55|217,1,60|300,0,55|300,0,60", 4, 2),
        ("time,status,age|103,1,55.5|217,1,61.2|300,0,48.1", 3, 2),
        ("Hours,Status,Repair hours|103,F,2.5|217,F,1.5|300,S,0", 3, 2),
        ("Miles,Status,Side|103,F,Left|217,F,Right|300,S,Left", 3, 2),
        ("Hours,Status,Spec limit|100,F,5000|200,F,5000", 2, 2),
        ("Hours,Status,limit|100,F,5000|200,S,5000", 2, 1),
        ("Time to failure,Cost|5.79,26.5|1579,|68,28.2", 3, 3),
        ("Start,End,Frequency|0,100,3|100,200,5|200,300,2", 10, 10),
        ("Lot,Hours|Alpha,100|Beta,200|Gamma,300", 3, 3),
        ("Unit,Hours,Status|1,100,F|2,200,S|spare,300,F", 3, 2),
        ("Unit,Hours|1,100|2,200|4A,300", 3, 3),
        ("Unit,Hours|B8,100|B9,200||B10,310", 3, 3),
        ("Hours,Status,Size|100,F,3/8|200,S,1/2", 2, 1),
        ("Hours,Failed (yes/no),Qty|103,1,2|217,0,30", 32, 2),
        ("time,event,n|10,1,20|20,0,15|30,1,12", 47, 32),
        ("Sold,Return date,Days|2023-01-05,2023-03-02,56|2023-02-01,9999-12-31,364", 2, 1),
        ("Stress hours,Status|100,F|200,S", 2, 1),
    ],
)
def test_ordinary_tables_raise_no_question(read, text, n_units, n_failed):
    table = read(lines(text))
    assert (table.n_units, table.n_failed) == (n_units, n_failed)


def test_one_error_has_every_doubtful_column(read, refusal):
    text = lines("Hours,Zustand,k,Hours at purchase|10,1,3,2.5|20,0,1,0|30,1,8,12")
    message = refusal(text)
    assert all(f"Column '{name}'" in message for name in ("Zustand", "k", "Hours at purchase"))
    table = read(text, failed="Zustand", count="k", entry="Hours at purchase")
    assert (table.n_units, table.n_failed) == (12, 11)


@pytest.mark.parametrize(
    ("text", "part"),
    [
        ("Hours,Qty,Event|168,77,0|500,77,1|1000,76,0", "layout='readouts'"),
        ("From,To,Event|0,12,1|5,25,1|20,26,1", "entry='From', time='To'"),
        ("Begin,End,Failed|0,12,1|5,25,1|20,26,1", "entry='Begin', time='End'"),
        ("Age in,Age out,Failed|1.5,12.5,1|5,25,0", "entry='Age in', time='Age out'"),
        ("Install,Removal,Why|2023-01-05,2023-03-02,failure|2023-02-01,2023-06-01,sold", "'Why'"),
        ("Days,Return date|56,2023-03-02|57,2023-03-03|364,in use", "not a date in line 4"),
        ("Week,At risk|1,48|2,45|3,40", "some units have no row"),
    ],
)
def test_a_second_reading_is_shown(refusal, text, part):
    assert part in refusal(lines(text))


def test_advice_keeps_the_covariates_already_named(refusal):
    message = refusal(lines("time,failed,k,j|5,1,1,1|7,1,9,4|9,0,4,7"), covariates=["j"])
    assert "covariates=['j', 'k']" in message


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("y,cens,y2|10,none,|20,interval,30|30,right,|5,left,", {}),
        (
            "Start,End,State|10,10,Exact|20,30,Interval|30,,Right Censored|,5,Left Censored",
            {},
        ),
        ("Last Inspected,State,Time to F or S|10,F,10|20,F,30|25,S,30|0,F,5", {}),
        (
            "xl,xr,c|10,10,0|20,30,2|30,30,1|5,5,-1",
            {"status": {"0": "observed", "1": "right", "-1": "left", "2": "interval"}},
        ),
        (
            "lower,upper,z|10,,a|20,30,b|30,,|5,,d",
            {"status": {"a": "failed", "b": "interval", "": "right", "d": "left"}},
        ),
    ],
)
def test_the_statuses_of_other_programs(read, text, keywords):
    assert units(read(lines(text), **keywords)) == MIXED


@pytest.mark.parametrize(
    ("keywords", "part"),
    [
        ({"status": {1: "failed"}}, "has a code that status= lacks in line 3"),
        ({"status": {1: "failed", 2: "gone"}}, "the meanings are"),
        ({"status": {1: "failed", "1": "right", 2: "left"}}, "two meanings"),
        ({"status": {1: "failed", 2: "interval"}}, "one time for an interval"),
        ({"status": "status"}, "failed= names its column"),
        ({"status": {1: "failed"}, "failed_value": 1}, "keep one"),
        ({"layout": "wide"}, "'readouts'"),
        ({"skip": [9]}, "skip= names 9"),
    ],
)
def test_bad_answers(refusal, keywords, part):
    assert part in refusal(lines("time,status|10,1|20,2"), **keywords)


def test_naming_the_exact_failures_leaves_the_left_censored_failed(read):
    table = read(lines("time,cens|5,left|8,none|9,right"), failed_value="none")
    assert units(table) == {(0, 5): 1, (8, 8): 1, (9, INF): 1}


@pytest.mark.parametrize("survivor", ["EOT", "", "none", "suspension"])
def test_modes_are_kept_whatever_marks_a_survivor(read, refusal, survivor):
    text = lines(f"Hours,Cause|10,leak|50,{survivor}|30,crack|50,{survivor}")
    keywords, _ = offered(refusal(text))[0]
    assert units(read(text, **keywords).for_mode("leak"))[10, 10] == 1
    assert read(text, **keywords).n_failed == 2


@pytest.mark.parametrize("header", ["limit", "tr", "Truncation time"])
def test_a_column_that_may_be_a_limit(read, refusal, header):
    text = lines(f"time,{header}|3,50|8,50")
    assert f"limit='{header}'" in refusal(text)
    assert read(text, limit=header) == LifeData([3, 8], limit=50)
    assert read(text, covariates=[header]) == LifeData([3, 8], covariates={header: [50, 50]})


def test_limits_in_other_forms(read):
    table = LifeData([3, 8], limit=50)
    assert read("time\n3\n8\n", limit=50) == read(table.to_frame().to_csv(index=False)) == table
    both = read(lines("time,trunc age,trunc side|3,50,right|8,2,left|9,,"))
    assert both == LifeData([3, 8, 9], entry=[0, 2, 0], limit=[50, None, None])


def test_a_unit_with_no_time_may_have_survived(read, refusal):
    text = lines("Unit,Failure time|1,120|2,")
    assert "freeze=<age>" in refusal(text)
    assert units(read(text, freeze=500)) == {(120, 120): 1, (500, INF): 1}


def test_a_survivor_may_have_been_removed(read, refusal):
    text = lines("Installed,Failure date,Scrapped|2023-01-01,2023-01-11,|2023-01-01,,2023-01-21")
    assert "censored='Scrapped'" in refusal(text, freeze="2024-01-31")
    assert units(read(text, censored="Scrapped")) == {(10, 10): 1, (20, INF): 1}


def test_days_that_run_past_the_failure_are_not_its_age(read, refusal):
    text = lines("Installed,Failure date,Days|2023-01-05,2023-03-02,391|2023-02-01,,364")
    keywords, _ = offered(refusal(text), freeze="2024-01-31")[1]
    assert units(read(text, **keywords)) == {(56, 56): 1, (364, INF): 1}


def test_a_named_month_between_two_short_numbers(read, refusal):
    assert read(lines("Sold,Returned|13-Feb-23,20-Mar-23")).time[0] == 35
    year_first = lines("Sold,Returned|23-Feb-13,23-Mar-20")
    assert "date_order='ymd'" in refusal(year_first)
    assert read(year_first, date_order="ymd").time[0] == 35


def test_durations_as_text(read, refusal):
    assert read(lines("Time (h)|100:30:00|4 days 04:30:00|100:30")).time.tolist() == [100.5] * 3
    assert "minutes and seconds" in refusal(lines("Time|100:30"))


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours|1,100|2,200|Promedio general,150|Desv. est.,70",
        "Hours,Unit|100,P-1|200,P-2|150,MTTF",
        "Unit,Hours|1,100|Subtotal,100|2,200|Subtotal,200",
        "Unit,Hours|A,100|B,200||Shape,1.4|Scale,3",
    ],
)
def test_summaries_are_not_units(read, save, text):
    assert read(lines(text)).time.tolist() == [100, 200]
    frame = pd.read_csv(save(lines(text)), skip_blank_lines=False)
    assert LifeData.read(frame).time.tolist() == [100, 200]


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Hours|1,100|2,200|Gesamt,300",
        "Unit,Hours|1,100|2,200|,300",
        "Unit,Hours|1,100|2,200|R2,0.98",
        "Name,Hours|Pump,100|Fan,200|Total hours,300",
    ],
)
def test_a_row_that_may_be_a_summary(read, refusal, text):
    readings = [keywords for keywords, _ in offered(refusal(lines(text)))]
    assert readings == [{"skip": [4]}, {"skip": []}]
    assert [read(lines(text), **keywords).n_units for keywords in readings] == [2, 3]


def test_what_follows_a_result_under_an_empty_row_may_be_one_too(refusal):
    assert "skip=[5, 6]" in refusal(lines("Unit,Hours|A,100|B,200||Shape,1.4|k,3"))


def test_no_header(read, refusal, save):
    assert read(lines("Pump test|A1,120,failed|A2,340,suspended")).time.tolist() == [120, 340]
    assert "failed='column 2' [2 units: 1 failed" in refusal("120,1\n340,0\n")
    assert read("120,1\n340,0\n", header=False, failed="column 2") == LifeData([120, 340], [1, 0])
    assert "missing in line 1" in refusal(",F\n340,F\n500,S\n")
    with pytest.raises(DataError, match="header=None"):
        LifeData.read(pd.read_csv(save("120,failed\n340,failed\n")))
