"""Random studies, written out in each layout under usual, Spanish and unknown headers."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field

from tests.data.reading.answers import INF

HEADERS = {
    "time": "Hours|time|Time (h)|Cycles|Age|Horas|Tiempo|Stress hours|Stunden|Laufzeit|Zeitpunkt",
    "size": "Qty|Quantity|N|Sample size|Tested|Units on test|At risk|Lot size|Cantidad|Muestras"
    "|Piezas ensayadas|DUTs|Stück|Prüflinge",
    "failures": "Failures|Failed|Fails|No. failed|# fail|Rejects|Defective|Fallas|Fallados"
    "|Rechazos|Ausfälle|Kaputt",
    "survivors": "Survivors|Survived|Passed|Good|Remaining|Sobrevivientes|Buenas|Heil",
    "status": "Status|failed|Event|Estado|State|Result|Censor|Zustand|Flag",
    "count": "count|Qty|Freq|N|Cantidad|Anzahl|Wt",
    "entry": "entry|Entry age|truntime|Age at purchase|Age at start|Edad inicial|Eintritt",
    "lower": "lower|From|Start|Last inspected|Last good|Desde|Von",
    "upper": "upper|To|End|Found|Hasta|Bis",
    "shipped": "Shipped|Quantity|Units sold|Volume|Vendidos|Geliefert",
    "month": "Month|Ship month|Mes|Lot|Monat",
    "start": "Ship date|Installed|Sold on|In service date|Fecha de venta|Auslieferung",
    "end": "Return date|Failure date|Claim date|Fecha de falla|Fecha de devolución|Reklamiert",
    "failure times": "Failure times|Failures|Hours to failure|Fallas|Ausfallzeit",
    "suspension times": "Suspension times|Suspensions|Still running|Censurados|Restzeit",
    "mode": "Mode|Failure mode|Cause|Modo de falla",
    "label": "Unit|Serial|ID|Muestra|Prüfling",
}
STATUSES = [
    *[("F", "S"), ("Failed", "Suspended"), ("falla", "censurado"), ("1", "0"), ("yes", "no")],
    *[("failed", "running"), ("kaputt", "heil"), ("2", "1")],
]
SUMMARIES = ["Total", "Mean", "MTBF", "Promedio", "Std. dev.", "B10 life", "Mittelwert"]
SCHEDULES = [(168, 500, 1000, 2000), (24, 48, 96, 168, 336), (100, 200, 300), (1, 2, 5, 10, 20)]
FREEZE = dt.date(2024, 6, 30)


@dataclass
class Study:
    """Columns of cells by header, the units that they stand for, and keywords that say it all."""

    columns: dict
    truth: Counter
    keywords: dict
    blanks: dict = field(default_factory=dict)

    def text(self, rng):
        rows = [list(self.columns), *zip(*self.columns.values(), strict=True)]
        title = ["Life test, series 7", ""] if rng.random() < 0.2 else []
        delimiter = rng.choice(",;\t")
        return "\n".join(title + [delimiter.join(map(str, row)) for row in rows]) + "\n"


def headers(rng, *roles):
    while True:
        found = [rng.choice(HEADERS[role].split("|")) for role in roles]
        if len(set(found)) == len(found):
            return found


def shuffled(rng, columns):
    return dict(rng.sample(list(columns.items()), len(columns))) if rng.random() < 0.4 else columns


def lives(rng):
    """Distinct times, and whether each is a failure's. Both kinds occur."""
    times = rng.sample(range(37, 2000), rng.randint(5, 12))
    failed = [True, False, *(rng.random() < 0.6 for _ in times[2:])]
    return times, rng.sample(failed, len(failed))


def ends(time, failed):
    return (time, time if failed else INF)


def binomial(rng, size, share):
    return sum(rng.random() < share for _ in range(size))


def status_column(rng, header, failed):
    yes, no = rng.choice(STATUSES)
    return [yes if fate else no for fate in failed], {"failed": header, "failed_value": yes}


def single_units(rng):
    time, status, count = headers(rng, "time", "status", "count")
    times, failed = lives(rng)
    cells, keywords = status_column(rng, status, failed)
    columns, counts = {time: times, status: cells}, [1] * len(times)
    if rng.random() < 0.5:
        counts = [rng.randint(1, 3) if fate else rng.randint(2, 40) for fate in failed]
        counts[failed.index(True)] = 1
        columns[count], keywords["count"] = counts, count
    if rng.random() < 0.3:
        columns["Temp"] = [rng.choice((85, 125)) for _ in times]
    truth = Counter(dict(zip(map(ends, times, failed), counts, strict=True)))
    return Study(shuffled(rng, columns), truth, {"time": time, **keywords})


def late_entry(rng):
    time, status, entry = headers(rng, "time", "status", "entry")
    times, failed = lives(rng)
    entries = [0, *(round(t * rng.uniform(0.2, 0.9)) for t in times[1:])]
    cells, keywords = status_column(rng, status, failed)
    truth = Counter(
        (*ends(t, fate), *((age, INF) if age else ()))
        for t, fate, age in zip(times, failed, entries, strict=True)
    )
    columns = shuffled(rng, {entry: entries, time: times, status: cells})
    return Study(columns, truth, {"time": time, "entry": entry, **keywords})


def intervals(rng):
    lower, upper, count = headers(rng, "lower", "upper", "count")
    visits = rng.choice(SCHEDULES)
    counts = [1, *(rng.randint(1, 9) for _ in visits[1:]), rng.randint(10, 90)]
    truth = Counter(dict(zip(zip((0, *visits), (*visits, INF), strict=True), counts, strict=True)))
    columns = {lower: [0, *visits], upper: [*visits, ""], count: counts}
    return Study(columns, truth, {"lower": lower, "upper": upper, "count": count})


def tally(rng, layout, times, sizes, failures, truth, **more):
    time, size, failed, survivors = headers(rng, "time", "size", "failures", "survivors")
    keywords = {"layout": layout, "time": time, "failed": failed}
    if rng.random() < 0.7:
        columns, keywords["count"] = {size: sizes, failed: failures}, size
    else:
        left = [n - r for n, r in zip(sizes, failures, strict=True)]
        columns, keywords["censored"] = {failed: failures, survivors: left}, survivors
    return Study({**more, time: times, **columns}, +truth, keywords)


def lots(rng, layout="lots"):
    rows, share = rng.randint(3, 7), rng.choice((0.01, 0.05, 0.3))
    times = [rng.choice(rng.choice(SCHEDULES)) for _ in range(rows)]
    sizes = rng.choice(([rng.randint(20, 90)] * rows, [rng.randint(20, 90) for _ in times]))
    failures = [1, *(binomial(rng, size, share) for size in sizes[1:])]
    truth = Counter()
    for time, size, failed in zip(times, sizes, failures, strict=True):
        truth[time if layout == "lots" else 0, time] += failed
        truth[time, INF] += size - failed
    return tally(rng, layout, times, sizes, failures, truth)


def inspected_once(rng):
    return lots(rng, "inspected-once")


def readouts(rng):
    visits, share, truth, rows = rng.choice(SCHEDULES), rng.choice((0.01, 0.08)), Counter(), []
    names, withdrawing = "ABC"[: rng.choice((1, 1, 2, 3))], rng.random() < 0.3
    for name in names:
        size = rng.randint(40, 99)
        for since, time in zip((0, *visits), visits, strict=False):
            failed = max(binomial(rng, size, share), int(time == visits[0]))
            leaving = size - failed if time == visits[-1] else rng.randint(0, 2) * withdrawing
            rows.append((name, time, size, failed))
            truth.update({(since, time): failed, (time, INF): leaving})
            size -= failed + leaving
    if rng.random() < 0.3:
        rows.sort(key=lambda row: row[1])
    lot, times, sizes, failures = map(list, zip(*rows, strict=True))
    more = {"Lot": lot} if len(names) > 1 else {}
    return tally(rng, "readouts", times, sizes, failures, truth, **more)


def nevada(rng):
    month, shipped = headers(rng, "month", "shipped")
    count, first, by_age = rng.randint(3, 6), rng.randrange(24), rng.random() < 0.3
    style = rng.choice(("%b-%y", "%Y-%m", "%B %Y", "%Y-%m-%d", "%m/%d/%Y", None))

    def name(n):
        year, within = divmod(first + n, 12)
        return n + 1 if style is None else dt.date(2022 + year, within + 1, 1).strftime(style)

    delay, truth, rows = rng.randint(0, 1), Counter(), []
    sizes = [rng.randint(100, 900) for _ in range(count)]
    for lot, size in enumerate(sizes):
        returns = [rng.randint(0, 7) for _ in range(count - lot)]
        truth.update({(age, age + 1): number for age, number in enumerate(returns)})
        truth[len(returns), INF] += size - sum(returns)
        rows.append(returns + [""] * lot if by_age else [""] * lot + returns)
    periods = [n + 1 if by_age else name(n + delay) for n in range(count)]
    columns = {month: list(map(name, range(count))), shipped: sizes}
    columns |= dict(zip(periods, zip(*rows, strict=True), strict=True))
    return Study(columns, +truth, {"layout": "nevada", "count": shipped})


def dated(rng):
    label, start, end = headers(rng, "label", "start", "end")
    ages, failed = lives(rng)
    style = rng.choice(("%Y-%m-%d", "%d-%b-%y", "%d/%m/%Y", None))

    def written(days_ago):
        date = FREEZE - dt.timedelta(days_ago)
        return date.strftime(style) if style else (date - dt.date(1899, 12, 30)).days

    since = [rng.randint(1, 300) * fate for fate in failed]
    columns = {
        label: [f"A{n}" for n in range(len(ages))],
        start: [written(age + days) for age, days in zip(ages, since, strict=True)],
        end: [written(days) if days else "" for days in since],
    }
    keywords = {"installed": start, "ended": end, "freeze": FREEZE, "date_order": "dmy"}
    if rng.random() < 0.3:
        columns["Days"], keywords = ages, {"time": "Days", "ended": end}
    return Study(columns, Counter(map(ends, ages, failed)), keywords, {"freeze": FREEZE})


def side_by_side(rng):
    first, second = headers(rng, "failure times", "suspension times")
    times, failed = lives(rng)
    lists = [[t for t, f in zip(times, failed, strict=True) if f == fate] for fate in (True, False)]
    cells = [column + [""] * (max(map(len, lists)) - len(column)) for column in lists]
    keywords = {"layout": "side-by-side", "failed": first, "censored": second}
    columns = shuffled(rng, dict(zip((first, second), cells, strict=True)))
    return Study(columns, Counter(map(ends, times, failed)), keywords)


def modes(rng):
    time, mode = headers(rng, "time", "mode")
    times, failed = lives(rng)
    survivor = rng.choice(("suspended", "none", "", "OK", "removed", "sin falla", "end of test"))
    cells = [rng.choice(("seal", "wear", "fuga")) if fate else survivor for fate in failed]
    keywords = {"time": time, "failed": mode, "censored_value": survivor}
    return Study({time: times, mode: cells}, Counter(map(ends, times, failed)), keywords)


def negative_times(rng):
    (time,) = headers(rng, "time")
    times, failed = lives(rng)
    cells = [t if fate else -t for t, fate in zip(times, failed, strict=True)]
    return Study({time: cells}, Counter(map(ends, times, failed)), {"negative_censored": True})


def summarised(rng):
    label, time = headers(rng, "label", "time")
    times, _ = lives(rng)
    prefix, results = rng.choice(("", "P-", "Unit ")), rng.sample(SUMMARIES, rng.randint(1, 3))
    labels = [f"{prefix}{n + 1}" for n in range(len(times))] + results
    columns = {label: labels, time: times + [rng.randint(1, 9000) for _ in results]}
    truth = Counter(ends(t, True) for t in times)
    return Study(columns, truth, {"time": time})


LAYOUTS = [
    *(single_units, late_entry, intervals, lots, inspected_once, readouts, nevada, dated),
    *(side_by_side, modes, negative_times, summarised),
]
