"""Encodings, delimiters, number formats, what surrounds a table, workbooks and limits."""

import datetime
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from relbayes.data import DegradationData, LifeData, SensoryData, UseRates
from relbayes.data.reading import files
from relbayes.errors import DataError
from tests.public import FOLDER, public

CLEAN = LifeData([1683.5, 950, 12000.25], [1, 0, 1])
TEXT = "time,failed\n1683.5,1\n950,0\n12000.25,1\n"
FORMS = {
    "tabs": TEXT.replace(",", "\t"),
    "semicolons": TEXT.replace(",", ";"),
    "bars": TEXT.replace(",", "|"),
    "aligned with spaces": "time   failed\n 1683.5  1\n  950    0\n12000.25 1\n",
    "decimal commas": "time;failed\n1683,5;1\n950;0\n12000,25;1\n",
    "quoted decimal commas": 'time,failed\n"1683,5",1\n950,0\n"12000,25",1\n',
    "thousands commas": 'time,failed\n"1,683.5",1\n950,0\n"12,000.25",1\n',
    "thousands points": "time;failed\n1.683,5;1\n950;0\n12.000,25;1\n",
    "thousands spaces": "time;failed\n1\xa0683,5;1\n950;0\n12\u202f000,25;1\n",
    "thousands apostrophes": "time;failed\n1'683.5;1\n950;0\n12’000.25;1\n",
    "exponents": "time,failed\n1.6835E+03,1.0\n9.5e2,0.0\n1.200025e4,1.0\n",
    "full-width digits": TEXT.replace("950", "９５０"),
    "Windows line ends": TEXT.replace("\n", "\r\n"),
    "Mac line ends": TEXT.replace("\n", "\r"),
    "mixed line ends": "time,failed\r\n1683.5,1\r950,0\n12000.25,1",
    "title": "Life test, pump 7\n\n" + TEXT,
    "titles with commas": "Ensayo, 4\nLima, 2020\n" + TEXT.replace(",", ";").replace(".", ","),
    "details above": "Operator,Ann\nUnits,3\nTime,14:05\nStatus,final\n" + TEXT,
    "group names above": "Results,\n" + TEXT,
    "comments": "# exported\n" + TEXT.replace("950", "# second batch\n950"),
    "code fence": f"```csv\n{TEXT}```\n",
    "declared delimiter": "sep=;\n" + TEXT.replace(",", ";"),
    "row of units": TEXT.replace("failed\n", "failed\nh,-\n"),
    "total and footnote": TEXT + "Total,2\nNote: preliminary\n",
    "empty rows, columns": ",,,,\n,time,,failed,\n,1683.5,,1,\n\n  \n,950,,0,\n,12000.25,,1,\n,,",
    "spaces": ' TIME , Failed \n 1683.5 , 1\n"950" , "0" \n12000.25\xa0,1\n',
    "row numbers": ",time,failed\n0,1683.5,1\n1,950,0\n2,12000.25,1\n",
    "columns swapped": "failed,time\n1,1683.5\n0,950\n1,12000.25\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_table(read, form):
    assert read(FORMS[form]) == CLEAN


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(save, encoding):
    table = LifeData.read(save("Duración;Falló;modo\n5;sí;corrosión\n7;no;\n", encoding))
    assert table == LifeData([5, 7], [1, 0], covariates={"modo": ["corrosión", None]})
    assert table.time_label == "Duración"


def test_another_code_page_is_asked_for(read, refusal):
    raw = "time,mode\n5,усталость\n".encode("cp1251")
    assert "Line 2" in refusal(raw)
    assert "encoding=" in refusal(raw)
    assert read(raw, encoding="cp1251").covariates["mode"][0] == "усталость"
    assert "encoding=" in refusal(raw, encoding="no-such")
    assert "mixes" in refusal("time,mode\n5,é\n".encode() + "6,é\n".encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("time,failed\n1.234,1\n5.678,0\n", [1.234, 5.678]),
        ("time\n1.234\n5.678\n", [1.234, 5.678]),
        ('time,failed\n"1,234",1\n678,0\n', [1234, 678]),
        ("time;failed\n1.234;1\n0.678;0\n", [1.234, 0.678]),
        ("time;failed;temp\n1.234;1;40,5\n678;0;60\n", [1234, 678]),
        ("time\n12,5\n13,25\n", [12.5, 13.25]),
    ],
)
def test_the_decimal_mark_is_deduced(read, text, time):
    assert read(text).time.tolist() == time


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ("time;failed\n678;0\n1.234;1\n", 1.234, 1234),
        ("time\tfailed\n678\t0\n1,234\t1\n", 1234, 1.234),
        ("time\n678\n1,234\n", 1234, 1.234),
        ("time;lot\n678;1.2\n1.234;1.3\n", 1.234, 1234),
    ],
)
def test_a_doubtful_decimal_mark_is_asked_for(read, refusal, text, point, comma):
    assert all(part in refusal(text) for part in ("'time'", "line 3", "decimal="))
    assert read(text, decimal=".").time[1] == point
    assert read(text, decimal=",").time[1] == comma


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("time;failed\n1,5;1\n2,5;1\n3.5;0\n", ["line 4", "decimal mark"]),
        ("Title\n\ntime,failed\n5,1\n\nabout 7,0\n", ["line 6", "'about 7'", "not a number"]),
        ('time,note\n5,"two\nlines"\n#DIV/0!,x\n', ["line 4", "not a number"]),
        ("time,failed\n10³,1\n", ["line 2", "not a number"]),
        ("time,failed\n950,1\n1,001,0\n", ["line 3", "more cells"]),
        ("lower,upper\n5,9\n1,200,\n", ["line 3", "more cells"]),
        ("time,failed\n1,001,0\n2,001,1\n", ["Column 3", "no header"]),
        ('time,note\n5,"open\n6,b\n7,c\n', ["Line 2", "quotation mark"]),
        ('time,note\n5,"\n6,b\n7,"\n8,c\n', ["Line 2", "quotation mark"]),
        ("5,1\n7,0\n9,1\n", ["no header"]),
        ("5,1\n7,0\n9,1\ntime,failed\n4,1\n", ["no header"]),
        ("time,failed\n", ["no rows"]),
        ("", ["empty"]),
        (b"\x89PNG\r\n\x1a\n\x01\x02\x03", ["not a text file"]),
        (b"PK\x03\x04cut off", ["damaged"]),
        (b"\xd0\xcf\x11\xe0old Excel", [".xlsx"]),
    ],
)
def test_a_broken_file_is_refused_with_its_line(refusal, text, parts):
    message = refusal(text)
    assert all(part in message for part in parts), message


def test_it_says_what_it_read(read):
    table = read("Pumps\nAge (h),Status,Plant\n5,F,north\n7,S,south\nTotal,,\n")
    assert table.time_label == "Age (h)"
    assert repr(table).splitlines() == [
        "LifeData: 2 units: 1 failed, 1 censored",
        "  Read 'Age (h)' as time, 'Status' as failed.",
        "  Skipped line 1: above the header.",
        "  Skipped line 5: totals or notes under the table.",
        "  Covariates: 'Plant'.",
    ]


def test_keywords_lay_out_what_cannot_be_told(read):
    text = "time:failed\n1:1\nA:B\n5:1\n7:0\n"
    assert read(text, delimiter=":", header=3, time="A", failed="B") == LifeData([5, 7], [1, 0])


@pytest.mark.parametrize(
    ("keywords", "part"),
    [
        ({"tiem": "time"}, "no keyword 'tiem'"),
        ({"time": "hours"}, "the columns are 'time', 'failed'"),
        ({"time": "time", "count": "time"}, "Two keywords"),
        ({"time": ["time"]}, "name of a column"),
        ({"delimiter": ";;"}, "one character"),
        ({"decimal": "comma"}, "decimal= takes"),
        ({"header": 99}, "header=99"),
    ],
)
def test_bad_keywords(refusal, keywords, part):
    assert part in refusal(TEXT, **keywords)


def test_sources_that_are_no_file(tmp_path):
    for source in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(DataError, match="Cannot open"):
            LifeData.read(source)
    with pytest.raises(DataError, match="path or a DataFrame"):
        LifeData.read([1, 2])


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path / "data.xlsx")
    return path / "data.xlsx"


ROWS = [["Pumps"], [], [None, "Hours", "Failed"], [None, 1683.5, True], [None, 950, False]]


def test_excel(tmp_path):
    path = workbook(tmp_path, About=[["Made in the lab"]], Data=[*ROWS, [None, "12000.25", 1]])
    assert LifeData.read(path) == CLEAN


def test_excel_with_two_sheets_of_data(tmp_path):
    path = workbook(tmp_path, Lab=ROWS, Field=[["time"], [1], [2], [3]])
    with pytest.raises(DataError, match=r"'Lab', 'Field'.*sheet="):
        LifeData.read(path)
    assert LifeData.read(path, sheet="Field") == LifeData.read(path, sheet=2) == LifeData([1, 2, 3])


def test_excel_dates(tmp_path):
    day = datetime.datetime
    rows = [["Installed", "Failed"], [day(2020, 1, 2), day(2020, 2, 1)], [day(2020, 3, 1), None]]
    table = LifeData.read(workbook(tmp_path, Data=rows), freeze="2020-03-11")
    assert table == LifeData([30, 10], [1, 0])


def test_an_uncalculated_formula_is_not_a_survivor(tmp_path):
    path = workbook(tmp_path, Data=[["lower", "upper"], [1, 2], [3, "=A3+1"]])
    with pytest.raises(DataError, match=r"row 3.*not calculated"):
        LifeData.read(path)


def test_excel_labels_keep_the_zeros_that_it_shows(tmp_path):
    path = workbook(tmp_path, Data=[["unit", "time", "value"], [7, 1, 0.5], [8, 1, 0.6]])
    book = openpyxl.load_workbook(path)
    for cell in book.active["A"]:
        cell.number_format = "000"
    book.save(path)
    assert DegradationData.read(path).units.tolist() == ["007", "008"]


def test_excel_without_its_library(tmp_path, monkeypatch):
    path = workbook(tmp_path, Data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(DataError, match=r"relbayes\[excel\]"):
        LifeData.read(path)


def test_limits(tmp_path, refusal):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(files.MOST_BYTES + 1)
    with pytest.raises(DataError, match="more than 200 MB"):
        LifeData.read(path)
    assert "more than 2,000,000 rows" in refusal("time\n" + "1\n" * 2_100_000)
    assert "20,000,000 cells" in refusal("time," * 9_000 + "\n" + "1,1\n" * 9_000)


def test_a_count_of_a_billion_costs_one_row(read):
    table = read('time,failed,count\n5,1,3\n9,0,"1,000,000,000"\n')
    assert (len(table), table.n_units) == (2, 1_000_000_003)
    assert table.turnbull().cdf[0] == pytest.approx(3 / 1_000_000_003, rel=1e-6)


@pytest.mark.parametrize(
    "name",
    """alloy_a_crack_growth appliance_b_lab_and_field bearing_cage device_a gaas_laser
    heat_exchanger_tubes ic_device_interval insulating_fluid luminosity tantalum_capacitor
    power_transformers_left_truncated yogurt_shelf_life_intervals""".split(),  # noqa: SIM905
)
def test_published_files_need_no_keyword(name):
    frame = public(name)
    kind = DegradationData if "unit" in frame else LifeData
    table = kind.read(FOLDER / f"{name}.csv")
    assert table == kind.read(frame) == kind.from_frame(frame.fillna({"upper": np.inf}))


@pytest.mark.parametrize("kind", [LifeData, UseRates, DegradationData, SensoryData])
def test_an_empty_frame(kind):
    with pytest.raises(DataError, match="no rows"):
        kind.read(pd.DataFrame())
