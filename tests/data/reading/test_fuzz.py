"""Whatever the cells, headers, bytes and keywords, the only error is a one-line DataError."""

import datetime
import random

import numpy as np
import pandas as pd
import pytest

from relbayes.data import DegradationData, LifeData, SensoryData, UseRates
from relbayes.errors import DataError

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = [
    (LifeData, "time,failed,count,entry,mode|5,1,2,0,wear|7.5,0,1,1,|9,1,4,2,crack"),
    (LifeData, "time,failed,censored|5,1,2|7,0,1|9,1,0"),
    (LifeData, "hours,x|5,40|7+,40|9,60"),
    (LifeData, "lower,upper,status|0,4,left|4,8,interval|8,,right"),
    (LifeData, "installed,failed,freeze|2020-01-13,13/02/2020,2021-01-01|2020-02-01,,2021-01-01"),
    (LifeData, "hours,qty,failures|168,77,0|500,77,1|1000,76,2"),
    (LifeData, "month,shipped,Feb-24,Mar-24|Jan-24,200,1,3|Feb-24,300,,2"),
    (LifeData, "month,shipped,1,2|1,200,1,3|2,300,2,"),
    (LifeData, "failure times,suspension times|100,500|,600"),
    (LifeData, "unit,ship date,return date,days|1,44931,44987,56|2,44958,,364|Total,,,420"),
    (LifeData, "hours,truntime,truntype|3,50,Right|80,50,Left"),
    (UseRates, "rate,probability|1,0.25|4,0.75"),
    (UseRates, "rate,count|1,0|4,30"),
    (DegradationData, "unit,time,value|a,0,0|a,1,0.5|b,1,0.7"),
    (DegradationData, "unit,0,250|a,0,1|b,0,2"),
    (DegradationData, "time,a,b|0,0,0|1,1,2"),
    (SensoryData, "consumer,time,accepted|1,0,1|1,3,0|2,3,yes"),
    (SensoryData, "consumer,Day 0,Day 3|1,1,0|2,1,1"),
]
TEXTS = [
    *"time failed status censored c count n entry lower upper unit value rate mode start".split(),  # noqa: SIM905
    *"consumer accepted rejected installed removed Total % fresh t1 F S yes left NA".split(),  # noqa: SIM905
    *"0 1 2 -1 -0 .5 1,5 1.234 1,234 1e999 1e-999 1e308 inf -inf nan 5+ + * < >3 5% ² ٣ ①".split(),  # noqa: SIM905
    *"2020-01-01 01/02/03 31/02/2020 0001-01-01T00:00+23:00 9999-12-31 #N/A =A1 ( ) (0=1)".split(),  # noqa: SIM905
    *["", " ", '"', "\n", "\r", "\0", "\t", ";", "é", "\u2028", "9" * 400, "1 1 1 99:99", "# x"],
]
OBJECTS = [
    *[None, np.nan, pd.NA, pd.NaT, True, 10**400, 1j, b"1", [1], (1, 2), {}, np.inf, -1, 0, 2.5],
    *[pd.Timestamp("2020-01-01", tz="UTC"), datetime.time(1), datetime.timedelta(1)],
]
KEYWORDS = """time failed censored count entry lower upper installed ended freeze covariates rate
    failed_value accepted_value date_order time_unit merge_labels unit value consumer rejected
    status censored_value negative_censored cumulative periods limit skip layout times probability
    sheet header delimiter encoding decimal""".split()  # noqa: SIM905
VALUES = [
    True,
    False,
    0,
    2,
    1.5,
    [],
    [1, 2],
    ["x"],
    {},
    ",",
    "wide",
    "readouts",
    "lots",
    "nevada",
    "side-by-side",
    {0: "right", 1: "failed"},
    "long",
    "dmy",
    "hex",
    "utf-16",
]


def mutated(rng, sample, pool):
    rows = [row.split(",") for row in sample.split("|")]
    for _ in range(rng.randint(1, 3)):
        row, place, cell = rng.choice(rows), rng.randrange(len(rows[0])), rng.choice(pool)
        match rng.randrange(5):
            case 0:
                for other in rows:
                    other.append(rng.choice(pool))
            case 1:
                for other in rows[1:]:
                    other[place] = cell
            case 2:
                row[place] = rng.choice(TEXTS) + rng.choice(TEXTS)
            case _:
                row[place] = cell
    return rows


def attempt(rng, kind, source):
    """Whether the source was read. If so, the table must survive a round trip."""
    keywords = {}
    if rng.random() < 0.3:
        keywords[rng.choice(KEYWORDS)] = rng.choice(rng.choice([VALUES, TEXTS]))
    try:
        table = kind.read(source, **keywords)
    except DataError as error:
        message = str(error)
    else:
        assert kind.from_frame(table.to_frame()) == table == kind.read(table.to_frame())
        return bool(repr(table))
    assert len(message.splitlines()) == 1
    return False


@pytest.mark.parametrize("seed", range(3))
def test_cells_and_headers_of_files(save, seed):
    rng, outcomes = random.Random(seed), set()
    for kind, sample in SAMPLES * 15:
        delimiter = rng.choice(",;\t")
        content = "\n".join(map(delimiter.join, mutated(rng, sample, TEXTS)))
        outcomes.add(attempt(rng, kind, save(content)))
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(2))
def test_cells_and_headers_of_frames(seed):
    rng, outcomes = random.Random(seed), set()
    for kind, sample in SAMPLES * 10:
        header, *rows = mutated(rng, sample, rng.choice([TEXTS, OBJECTS]))
        frame = pd.DataFrame(rows, columns=list(map(str, header)), dtype=object)
        huge = any(cell is OBJECTS[5] for row in rows for cell in row)
        outcomes.add(attempt(rng, kind, frame if huge else frame.infer_objects()))
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(2))
def test_damaged_bytes(save, seed):
    rng, outcomes = random.Random(seed), set()
    for kind, sample in SAMPLES * 10:
        raw = bytearray(sample.replace("|", "\n").encode(rng.choice(["utf-8", "utf-16"])))
        place = rng.randrange(len(raw))
        raw[place : place + rng.randrange(3)] = rng.randbytes(rng.randrange(3))
        outcomes.add(attempt(rng, kind, save(bytes(raw))))
    assert outcomes == {True, False}
