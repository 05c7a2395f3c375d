"""Column names, statuses, counts, intervals, dates and covariates."""

import datetime
import tomllib

import numpy as np
import pandas as pd
import pytest

from relbayes.data import LifeData
from relbayes.errors import DataError

CLEAN = LifeData([10, 20, 30], [1, 0, 1])


def text(header, failed="1", survived="0"):
    return f"{header}\n10,{failed}\n20,{survived}\n30,{failed}\n"


@pytest.mark.parametrize(
    "header",
    [
        "Time (h),Status",
        "TIME [days],EVENT",
        "time_hours,is_failed",
        "TimeToFailure,Failed?",
        "Cycles to failure,Failure",
        "Miles,State",
        "Tiempo en horas,Estado",
        "Tiempo de falla (días),Falló",
        "Widget endurance,failed",
        "t,Status (1 = failed; 0 = running)",
    ],
)
def test_usual_headers(read, header):
    assert read(text(header)) == CLEAN


@pytest.mark.parametrize(
    ("header", "failed", "survived"),
    [
        ("failed", "TRUE", "false"),
        ("failed", "T", "F"),
        ("status", "yes", "No"),
        ("fallo", "Sí", "no"),
        ("fallo", "S", "N"),
        ("fallo", "VERDADERO", "FALSO"),
        ("status", "F", "S"),
        ("failed", "f", "s"),
        ("status", "Failed", "Suspended"),
        ("status", "failed.", "censored"),
        ("status", "failure", "running"),
        ("estado", "falla", "censurado"),
        ("censored", "0", "1"),
        ("Censored", "no", "yes"),
        ("censored", "F", "T"),
        ("censored", "failed", "censored"),
        ("c", "F", "S"),
        ("whatever", "failed", "suspended"),
    ],
)
def test_statuses(read, header, failed, survived):
    assert read(text(f"time,{header}", failed, survived)) == CLEAN


@pytest.mark.parametrize("survivor", ["20+", "20*", "20 +", ">20"])
def test_marked_survivors(read, survivor):
    assert read(f"time\n10\n{survivor}\n30\n") == CLEAN
    assert read(f"time,failed\n10,1\n{survivor},0\n30,1\n") == CLEAN
    assert LifeData.read(pd.DataFrame({"time": [10, survivor, 30]})) == CLEAN


def test_marks_with_decimals_and_left_censoring(read):
    assert read("time;lot\n1683,5+;a\n<7;b\n") == LifeData.from_intervals(
        [1683.5, 0], [None, 7], covariates={"lot": ["a", "b"]}
    )
    assert read("time,status\n7,left censored\n").lower[0] == 0


@pytest.mark.parametrize(
    ("content", "parts", "keywords"),
    [
        (text("time,c"), ["failed='c'", "censored='c'"], {"failed": "c"}),
        (text("time,c", 0, 1), ["'c'"], {"censored": "c"}),
        (text("time,Censoring"), ["failed='Censoring'"], {"failed": "censoring"}),
        (text("time,status", 2, 1), ["lines 2, 4", "failed_value="], {"failed_value": 2}),
        (text("time,status", 1, 2), ["line 3", "failed_value="], {"failed_value": 1}),
        (text("time,status", "x", ""), ["line 3", "missing"], {"failed_value": ["x"]}),
        (text("time,Status (0=failed)", 0, 1), ["code of its own"], {"failed_value": 0}),
        (text("time,part failed"), ["looks like a status"], {"failed": "part failed"}),
        (text("time,result", 0, 1), ["censored='result'"], {"censored": "result"}),
        (text("time,flag"), ["looks like a status"], {"failed": "flag"}),
        (text("time,z", "kaputt", "läuft"), ["'z'"], {"failed": "z", "failed_value": "kaputt"}),
        (text("time,mode", "wear", ""), ["'mode'"], {"failed": "mode", "failed_value": "wear"}),
    ],
)
def test_an_ambiguous_status_is_asked_about(read, refusal, content, parts, keywords):
    assert all(part in refusal(content) for part in parts)
    assert read(content, **keywords) == CLEAN


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        ("time,failed\n10,1\n20+,1\n", ["line 3", "contradicts"]),
        ("time,status,censored\n10,F,no\n20,F,yes\n", ["line 3", "contradicts"]),
        ("time,status\n10,F\n20,pending\n", ["line 3", "'pending'"]),
        ("time,failed\n10,F\n20,F\n", ["failed_value="]),
        ("hours,cycles,failed\n1,2,1\n", ["'hours', 'cycles'", "time="]),
        ("time,time\n1,2\n", ["time="]),
        ("time,failed,age at start\n5,1,1.5\n", ["entry='age at start'"]),
        ("days,at risk,failures\n5,90,1\n9,89,0\n", ["'at risk'", "list the survivors"]),
        ("start,time,failed\n1,2,1\n", ["entry='start'"]),
        ("start,stop,event\n1,2,1\n3,5,0\n", ["line 3", "entry='start'", "time='stop'"]),
        ("lower,upper,status\n1,,F\n", ["line 2", "missing for a failure"]),
        ("lower (h),upper (days)\n1,2\n", ["different units"]),
        ("time,failed,units\n5,1,days\n9,1,hours\n", ["several units"]),
        ("colour,size\nred,big\n", ["time=", "'colour', 'size'"]),
        ("lower,count\n1,2\n", ["upper="]),
    ],
)
def test_what_could_be_misread_is_refused(refusal, content, parts):
    message = refusal(content)
    assert all(part in message for part in parts), message


@pytest.mark.parametrize(
    ("content", "parts"),
    [
        ("Hours,failed\n5,1\n0,1\n0,1\n", ["'Hours'", "at 0", "lines 3, 4", "interval from 0"]),
        ("Hours,failed\n5,1\n-2,0\n", ["'Hours'", "negative", "line 3", "measure time"]),
        ("Hours,failed\n5,1\n,0\n", ["'Hours'", "missing", "line 3", "fill it in"]),
        ("Hours,failed\n5,1\nn/a,0\n", ["'Hours'", "missing", "line 3"]),
        ("Hours,failed\n5,1\ninf,0\n", ["'Hours'", "infinite", "line 3", "last seen"]),
        ("From,To\n1,2\n5,3\n", ["'To'", "below the lower", "line 3", "swap"]),
        ("time,failed,Qty\n5,1,2.5\n", ["'Qty'", "line 2", "whole numbers"]),
        ("time,Entry age\n5,6\n", ["'Entry age'", "line 2", "after"]),
    ],
)
def test_zeros_and_negatives(refusal, content, parts):
    message = refusal(content)
    assert all(part in message for part in parts), message


def test_a_survivor_at_zero_is_harmless(read):
    assert read("time,failed\n0,0\n5,1\n").kaplan_meier().cdf.tolist() == [1]


def test_a_frame_is_blamed_by_its_index():
    with pytest.raises(DataError, match=r"'Age' is negative in row 'b' \(-1\)"):
        LifeData.read(pd.DataFrame({"Age": [1, -1]}, index=["a", "b"]))


@pytest.mark.parametrize("header", ["count", "N", "Qty", "Number of units", "Frecuencia"])
def test_counts(read, header):
    assert read(f"time,failed,{header}\n5,1,1\n9,0,40\n").n_units == 41


@pytest.mark.parametrize(
    ("header", "cells"),
    [("k", (1, 1, 40)), ("wt", (5, 16, 12)), ("Group size", (9, 9, 9)), ("N", (1, 2, 3))],
)
def test_a_column_like_a_count_is_asked_about(read, refusal, header, cells):
    content = f"time,failed,{header}\n" + "".join(f"5,1,{cell}\n" for cell in cells)
    assert f"count='{header}'" in refusal(content)
    assert read(content, count=header).n_units == sum(cells)
    assert read(content, covariates=[header]).covariates[header].tolist() == list(cells)


def test_stresses_and_labels_are_not_asked_about(read):
    table = read(
        "No,time,plant,Frequency (Hz),T (°C),State\n1,5+,1,1,1,Ohio\n2,6,2,7,9,Iowa\n3,7,1,9,9,Utah"
    )
    assert table.n_units == 3
    assert list(table.covariates) == ["No", "plant", "Frequency (Hz)", "T (°C)", "State"]


def test_columns_that_count_failures_and_survivors(read):
    table = read("time,failures,suspensions,temp\n5,2,0,40\n9,1,30,60\n")
    assert table == LifeData([5, 9, 9], [1, 1, 0], [2, 1, 30], covariates={"temp": [40, 60, 60]})
    assert read("time,failed,censored\n10,1,0\n20,0,1\n30,1,0\n") == CLEAN


@pytest.mark.parametrize(
    "content",
    [
        "lower,upper\n0,4\n4,8\n8,\n6,6\n",
        "Left (h),Right (h)\nNA,4\n4,8\n8,Inf\n6,6\n",
        "Start,End\n*,4\n4,8\n8,*\n6,6\n",
        "Límite inferior;Límite superior\n;4\n4;8\n8\n6;6\n",
        "lower,upper,status\n4,4,Left\n4,8,Interval\n8,8,Right\n6,6,Failed\n",
    ],
)
def test_intervals(read, content):
    assert read(content) == LifeData.from_intervals([0, 4, 8, 6], [4, 8, np.inf, 6])


def test_late_entry_and_rows_of_no_units(read):
    table = read("lower,upper,n,entry\n0,9,2,4\n3,5,0,\n5,,7,\n")
    assert table == LifeData.from_intervals([4, 5], [9, None], [2, 7], [4, 0])
    assert "Skipped line 3: the count is 0." in table.notes


AGES = LifeData([31, 60], [1, 0])


@pytest.mark.parametrize(
    "rows",
    [
        "2020-01-13,2020-02-13\n2020-02-01,",
        "2020/1/13,2020/2/13\n2020/2/1,NA",
        "13/01/2020,13/02/2020\n01/02/2020,",
        "1/13/2020 12:00 AM,2/13/2020 0:00\n2/1/2020,",
        "13.1.2020,13.2.2020\n1.2.2020,",
        '13-Jan-2020,"Feb 13, 2020"\n1 de febrero de 2020,',
        "2020-01-13T02:00+02:00,2020-02-13T00:00Z\n2020-02-01,",
    ],
)
def test_dates(read, rows):
    assert read(f"Install date,Failure date\n{rows}\n", freeze="2020-04-01") == AGES


def test_day_and_month_are_never_guessed(read, refusal):
    content = "Fecha de instalación,Fecha de falla\n01/02/2020,01/03/2020\n"
    assert "date_order='dmy' or date_order='mdy'" in refusal(content)
    assert read(content, date_order="dmy").time[0] == 29
    assert read(content, date_order="mdy").time[0] == 1


def test_dates_with_a_status_and_a_freeze_column(read):
    content = (
        "installed,end date,status,freeze date\n"
        "2020-01-01,2020-01-15,F,2020-01-29\n2020-01-01,2020-01-08,S,2020-01-29\n"
        "2020-01-01,,S,2020-01-29\n"
    )
    table = read(content, time_unit="weeks")
    assert (table, table.time_label) == (LifeData([2, 1, 4], [1, 0, 0]), "weeks")


@pytest.mark.parametrize(
    ("rows", "freeze", "parts"),
    [
        ("2020-01-01,", None, ["line 2", "freeze="]),
        ("2020-01-01,", "04/05/2020", ["several dates"]),
        ("2020-01-01,2020-06-01", "2020-03-01", ["line 2", "after the data freeze"]),
        ("2020-02-01,2020-01-01", None, ["line 2", "before the installation"]),
        ("2020-02-01,2020-02-30", None, ["line 2", "not a date"]),
        ("431,439", None, ["line 2", "not a date"]),
        ("13/01/2020,02/14/2020", None, ["line 2", "same way"]),
        ("13/01/20,14/02/20", None, ["date_order='dmy' or date_order='ymd'"]),
    ],
)
def test_bad_dates(refusal, rows, freeze, parts):
    message = refusal(f"installed,failure date\n{rows}\n", freeze=freeze)
    assert all(part in message for part in parts), message


def test_a_removal_is_not_taken_for_a_failure(read, refusal):
    content = "installed,removed\n2020-01-01,2020-01-05\n"
    assert "ended='removed'" in refusal(content)
    assert read(content, ended="removed") == LifeData([4])


def test_dates_and_durations_in_a_frame():
    start = pd.to_datetime(["2020-01-13", "2020-02-01"])
    frame = pd.DataFrame({"installed": start, "failed": pd.to_datetime(["2020-02-13", None])})
    assert LifeData.read(frame, freeze=datetime.date(2020, 4, 1)) == AGES
    frame = pd.DataFrame({"age": pd.to_timedelta([31, 60], "h"), "failed": [True, False]})
    assert LifeData.read(frame, time_unit="hours") == AGES


def test_keywords_come_from_toml(read):
    keywords = tomllib.loads('installed = "A"\nended = "B"\nfreeze = 2020-04-01\ncount = false')
    assert read("A,B\n2020-01-13,2020-02-13\n2020-02-01,\n", **keywords) == AGES


def test_covariates_keep_their_form(read):
    table = read(
        "time;failed;Serial;lot;Temp_C;Use rate;mode\n5;1;007;1.10;40,5;2;NA\n6;0;12;1.1;60;;\n"
    )
    covariates = {
        "Serial": ["007", "12"],
        "lot": ["1.10", "1.1"],
        "Temp_C": [40.5, 60],
        "rate": [2, np.nan],
        "mode": ["NA", None],
    }
    assert table == LifeData([5, 6], [1, 0], covariates=covariates)


def test_a_stray_word_in_a_stress_is_reported(read):
    assert "not a plain number in line 4" in repr(read("time,temp\n5,40\n6,60\n7,hot\n"))


def test_spellings_of_one_mode_are_merged(read):
    content = "time,failed,Failure Mode\n5,1,wear\n6,1,Wear.\n7,1,wear\n8,1,crack\n"
    assert read(content).for_mode("wear").n_failed == 3
    assert "Merged spellings" in repr(read(content))
    assert read(content, merge_labels=False).for_mode("wear").n_failed == 2
