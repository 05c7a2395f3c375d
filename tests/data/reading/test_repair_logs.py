"""One small fleet, written as its owners' logs would have it; and what `LifeData` makes of logs."""

import datetime
import random

import pandas as pd
import pytest

from relbayes.data import LifeData, RecurrentData
from relbayes.errors import DataError
from tests.data.reading.answers import offered

pytestmark = pytest.mark.filterwarnings("error")

FLEET = RecurrentData([*"AAAABCCC"], [10, 40, 45, 60, 50, 5, 20, 30], [1, 1, 1, 0, 0, 1, 1, 0])
NEW = {"A": datetime.date(2024, 1, 1), "B": datetime.date(2024, 1, 11)}
NEW["C"] = datetime.date(2024, 1, 31)


def marked(header, event, end, form="{0},{1},{2}"):
    rows = zip(FLEET.system, FLEET.time.astype(int), FLEET.events, strict=True)
    return "|".join([header, *(form.format(x, t, event if n else end) for x, t, n in rows)])


def dated(header, form, quiet):
    """A row for each event, and the row `quiet` for the system that had none."""
    rows = [
        form.format(x, NEW[x], NEW[x] + datetime.timedelta(t)) if n else quiet
        for x, t, n in zip(FLEET.system, FLEET.time, FLEET.events, strict=True)
        if n or x == "B"
    ]
    return "|".join([header, *rows])


WITH_ENDS = "A,10,60|A,40,60|A,45,60|B,,50|C,5,30|C,20,30"
SERIALS = dated("Serial,Install date,Failure date", "{},{},{}", "B,2024-01-11,")
SETTLED = {
    "counts": marked("system,time,events", 1, 0),
    "words": marked("Engine,Days,Event", "Replacement", "End"),
    "Spanish": marked("Equipo;Horas;Evento", "Falla", "Fin", "{0};{1},0;{2}"),
    "a flag of censoring": marked("Unit,Miles,Censored", 0, 1),
    "a status of 0 and 1": marked("Machine no.,Age (h),Status", 1, 0),
    "yes and no": marked("Pump,Hours,Failed", "yes", "no"),
    "still running": marked("Pump,Hours,Status", "Failed", "Running"),
    "words and counts": marked("Bus,km,Event,Count", "Repair,1", "Censored,1"),
    "a title and a total": f"Fleet report||{marked('Truck,Days,Repairs', 1, 0)}|Total,,5",
    "start, failure, end": "System ID,Event (F/S/E),Time to Event|A,S,0|A,F,10|A,F,40|A,F,45|"
    "A,E,60|B,S,0|B,E,50|C,S,0|C,F,5|C,F,20|C,E,30",
    "a column of ends": f"Truck,Odometer (km),Current km|{WITH_ENDS}",
    "spans": "id,tstart,tstop,status|A,0,10,1|A,10,25,0|A,25,40,1|A,40,45,1|A,45,60,0|B,0,50,0|"
    "C,0,5,1|C,5,20,1|C,20,30,0",
    "dates and a freeze": dated(
        "Asset,In service,Repair date,As of", "{},{},{},2024-03-01", "B,2024-01-11,,2024-03-01"
    ),
    "a freeze as a spreadsheet's number": dated(
        "Asset,In service,Repair date,As of", "{},{},{},45352", "B,2024-01-11,,45352"
    ),
    "dates of every kind of row": "Pump,Date,Event|A,2024-01-01,Installed|A,2024-01-11,Repair|"
    "A,2024-02-10,Repair|A,2024-02-15,Repair|A,2024-03-01,End|B,2024-01-11,Installed|"
    "B,2024-03-01,End|C,2024-01-31,Installed|C,2024-02-05,Repair|C,2024-02-20,Repair|"
    "C,2024-03-01,End",
}
# Each has a second plausible reading, and the words that must be in the question.
ASKED = {
    "no end": (SERIALS, "does not say how long system 'A', 'B', 'C' was watched"),
    "the end of a warranty": (
        dated("Serial,Installed,Date,Warranty end", "{},{},{},2026-01-01", "B,2024-01-11,,"),
        "does not say how long",
    ),
    "a cost of 0 ends": (marked("System ID,Age,Cost", 120, 0), "'0' in 'Cost' is an end"),
    "a code": (marked("Unit,Miles,Censor", 0, 1), "no known kind of row"),
    "no mode ends": (marked("Pump,Hours,Failure mode", "Seal", ""), "a gap in 'Failure mode'"),
    "unknown systems": (marked("Rig,Hours,Repairs", 1, 0), "'Rig' names the systems"),
    "unknown times": (marked("Pump,Use,Repairs", 1, 0), "recognised as 'time'"),
    "unknown ends": (f"Pump,Hours,Reached|{WITH_ENDS}", "watched up to 'Reached'"),
    "planned work": (
        marked("Pump,Hours,Type", "CM", "End") + "|A,30,PM",
        "'PM' should not count",
    ),
    "times between events": (
        "Pump,Hours,Events|A,10,1|A,30,1|A,5,1|A,15,0|B,50,0|C,5,1|C,15,1|C,10,0",
        "since the system's previous row",
    ),
    "a subsystem": (
        marked("Vehicle,Miles,Events,System", "1,Brakes", "0,All"),
        "could each name the systems",
    ),
    "events that are numbered": (
        "Pump,Hours,Failure|A,10,1|A,40,2|A,45,3|A,60,0|B,50,0|C,5,1|C,20,2|C,30,0",
        "or just number them",
    ),
}


@pytest.fixture
def log(read):
    return lambda text, **keywords: read(text.replace("|", "\n"), RecurrentData, **keywords)


@pytest.mark.parametrize("layout", SETTLED)
def test_a_log_that_settles_its_meaning_is_read_and_is_no_table_of_lives(layout, log, refusal):
    assert log(SETTLED[layout]) == FLEET
    assert "rb.RecurrentData.read()" in refusal(SETTLED[layout].replace("|", "\n"))


@pytest.mark.parametrize("layout", ASKED)
def test_any_other_is_asked_about_and_one_answer_reads_it(layout, log, refusal):
    text, words = ASKED[layout]
    message = refusal(text.replace("|", "\n"), RecurrentData)
    assert words in message
    if "end='YYYY-MM-DD'" in message:
        assert log(text, end="2024-03-01") == log(text, end=datetime.date(2024, 3, 1)) == FLEET
    else:
        readings = {log(text, **keywords): promise for keywords, promise in offered(message)}
        assert readings[FLEET] == FLEET.headline()


def test_frames_in_any_order_and_with_real_dates(save):
    frame = FLEET.to_frame().sample(frac=1, random_state=1)
    assert RecurrentData.read(frame).select("A") == FLEET.select("A")
    frame = pd.read_csv(save(SERIALS.replace("|", "\n")), parse_dates=[1, 2])
    assert RecurrentData.read(frame, end=pd.Timestamp("2024-03-01")) == FLEET


def test_one_system_with_an_end_for_it(log):
    text = "Failure no.,Cumulative hours|1,2.7|2,10.3|3,12.5"
    assert log(text, end=40) == RecurrentData(1, [2.7, 10.3, 12.5, 40], [1, 1, 1, 0])
    assert log(text, end="last event") == RecurrentData(1, [2.7, 10.3, 12.5, 12.5], [1, 1, 1, 0])
    gaps = log("TBF (h)|2|8|3", end=20, cumulative=False)
    assert (gaps, gaps.time_label) == (RecurrentData(1, [2, 10, 13, 20], [1, 1, 1, 0]), "hours")
    days = log(
        "Date|2024-01-08|2024-01-29", installed="2024-01-01", end="2024-02-05", time_unit="weeks"
    )
    assert (days, days.time_label) == (RecurrentData(1, [1, 4, 5], [1, 1, 0]), "weeks")


def test_late_entry_from_a_column_a_row_a_span_or_the_start_of_the_log(log):
    late = RecurrentData([1, 1, 2], [30, 50, 9], [1, 0, 0], [20, 20, 0])
    assert log("Pump,Age at repair,Age at end,Age at entry|1,30,50,20|2,,9,0") == late
    assert log("Pump,Hours,Event|1,20,Start|1,30,Failure|1,50,End|2,9,End") == late
    assert log("id,start,stop,event|1,20,30,1|1,30,50,0|2,0,9,0") == late
    text = "Pump,Installed,Date,Retired|1,2024-01-01,2024-01-31,2024-02-20|2,2024-03-01,,"
    assert log(text, entry="2024-01-21", end="2024-03-10", system="Pump") == late


def test_the_notes_say_what_was_assumed(log):
    notes = " ".join(log("Pump,Hours,Cost|a,5,100|a,7,90|b,6,30", end=10).notes)
    for words in "each row is taken to be one", "from new", "Any that had none", "not used: 'Cost'":
        assert words in notes


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("Pump,Hours,Events|a,0,1|a,9,0", {}, "'Hours' has an event at age 0 in line 2"),
        ("Pump,Hours,Events|a,,1|a,9,0", {}, "'Hours' is missing in line 2"),
        ("Pump,Hours,Events|a,5,|a,9,0", {}, "'Events' is missing in line 2"),
        ("Pump,Hours,Events|a,5,1|,9,0", {}, "'Pump' is missing in line 3"),
        ("Pump,Hours|a,5|a,|a,7", {"end": 9}, "'Hours' is missing in line 3"),
        ("Pump,Hours|a,5|a,12", {"end": 9}, "after the end of its system's watch in line 3"),
        ("Pump,Hours|a,5|a,7", {"end": "soon"}, "is not a column, an age or a date"),
        ("Pump,Hours|a,5|a,7", {"end": "2024-01-01"}, "is a date, but 'Hours' holds ages"),
        ("Pump,Hours,Total days|a,5,9|a,7,9", {}, "in different units"),
        ("Pump,Hours,X|a,5,9|a,7,8", {"end": "X"}, "gives a system a second end in line 3"),
        ("Pump,Hours,Events,End|a,5,1,9|a,7,0,9", {}, "contradicts the row that ends"),
        ("id,start,stop,event|1,0,5,1|1,8,9,0", {}, "a watch can have no break"),
        ("Pump,Date|a,2024-01-05|a,2024-02-01", {}, "date on which each system was new"),
        ("Pump,Date|a,2024-01-05", {"installed": "2024-02-01"}, "before the installation"),
        ("Pump,Date,Hours|a,2024-01-05,2|a,2024-02-01,3", {}, "could each be 'time'"),
        ("Pump,Hours|a,9|a,2|a,5", {"end": 20}, "does not rise down each system's rows"),
        ("Pump,Time between failures|a,2|a,5", {"end": 20}, "suggests times between events"),
        ("Pump,Hours,Qty replaced|a,2,3|a,5,1", {"end": 20}, "may count events"),
        ("ID,Hours|1,10|2,35|3,80", {"end": 99}, "may name the systems, or number the events"),
        ("Pump,Days,Event,Count|a,5,Repair,1|a,9,End,4", {}, "ends several watches"),
        ("Pump,Days,Event|a,5,Repair|a,9,End", {"status": {"End": "x"}}, "the meanings are"),
    ],
)
def test_a_fault_is_named(text, keywords, message, refusal):
    assert message in refusal(text.replace("|", "\n"), RecurrentData, **keywords)


@pytest.mark.parametrize(
    "text",
    [
        SERIALS,
        "Pump,Hours at repair|a,5|a,9|a,20|b,3",
        marked("Pump,Hours,Repairs", 2, 0),
    ],
)
def test_other_logs_given_as_lives_are_pointed_here_too(text, refusal):
    assert "rb.PowerLawModel" in refusal(text.replace("|", "\n"))


def test_a_log_can_still_be_read_as_lives_by_one_who_means_it(read):
    text = SETTLED["yes and no"].replace("|", "\n")
    assert read(text, covariates=["Pump"]).n_failed == 5


@pytest.mark.parametrize(
    "text",
    [
        "Machine,Hours,Failed|1,5,1|1,9,1|1,20,0|1,20,0|2,7,1|2,20,0",
        "Machine,Hours,Failed,Count|1,5,1,1|1,9,1,1|1,20,0,8|2,7,1,1|2,20,0,9",
        "Machine,Hours|1,5|1,9|1,20|2,7|2,8|2,30",
        "Aircraft,Hours,Failed|A1,50,1|A1,9,1|A1,20,0|A2,70,1|A2,8,0",
        "Unit,Temp,Hours,Failed|1,200,5,1|2,200,7,1|1,150,9,1|2,150,12,1|1,80,20,0|2,80,20,0",
        "Lot,Hours,Failed|1,5,1|1,20,0|2,7,1|2,20,0",
        "System,Hours,Failed|pump,5,1|pump,9,1|pump,20,0",
        "Serial,Hours,Failed|a,5,1|b,9,1|c,20,0",
        "Machine,Hours,Status,Repair hours|1,5,F,1.5|1,9,F,2.5|2,7,F,0.5|2,8,F,3.5",
        "ID,entry,time,failed|1,0,5,0|1,5,9,1|2,0,5,0|2,5,8,1",
    ],
    ids=[
        "rigs",
        "counted survivors",
        "sorted by rig",
        "times between failures",
        "numbered within each stress",
        "lots",
        "one kind of system",
        "serial numbers",
        "how long repairs took",
        "spans of one life",
    ],
)
def test_a_table_of_lives_with_repeated_labels_is_not_taken_for_a_log(text, read):
    assert len(read(text.replace("|", "\n"), LifeData)) == text.count("|")


def test_whatever_the_cells_the_only_error_is_a_one_line_data_error(save):
    rng, read = random.Random(1), 0
    odd = ["", "0", "-1", "1e999", "nan", "x", "End", "S", "2024-02-30", "01/02/03", "1:30:00", "²"]
    keywords = {
        "end": [9, "last event", "2024-03-01", False, True, "Hours", -1],
        "entry": [1, "2024-01-02", False, "Date"],
        "installed": ["2024-01-01", 5, False],
        "cumulative": [False],
        "events": [False, "Hours"],
        "system": [False],
        "time": [False],
        "count": [False, "Events"],
        "status": [{"": "end", 1: "entry"}],
        "censored_value": [0, "End"],
    }
    for text in [*SETTLED.values(), *(text for text, _ in ASKED.values())] * 8:
        rows = [line.split(",") for line in text.split("|")]
        row = rng.choice(rows)
        if rng.random() < 0.6:
            row[rng.randrange(len(row))] = rng.choice(odd)
        given = {x: rng.choice(keywords[x]) for x in rng.sample(sorted(keywords), rng.randrange(3))}
        path = save("\n".join(map(",".join, rows)))
        for kind, options in (RecurrentData, given), (LifeData, {}):
            try:
                outcome = kind.read(path, **options).headline()
                read += kind is RecurrentData
            except DataError as error:
                outcome = str(error)
            assert "\n" not in outcome
    assert read > 5


def test_a_planned_end_beyond_the_stated_one_does_not_lengthen_the_watch():
    frame = pd.DataFrame({"Truck": list("aab"), "Install date": "2020-01-01"})
    frame["Failure date"] = ["2020-03-01", "2020-05-01", "2020-02-01"]
    frame["Lease end"] = ["2030-01-01", "2030-01-01", "2020-07-01"]
    log = RecurrentData.read(frame, end="2021-01-01")
    assert log.time[log.events == 0].tolist() == [366, 182]
