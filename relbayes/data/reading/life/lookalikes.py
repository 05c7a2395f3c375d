"""Columns that would change the answer if they were passed over as covariates."""

from collections.abc import Iterator

import numpy as np

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Choice, Doubt, as_covariates
from relbayes.data.reading.life import clocks, fates
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import gaps, is_numeric, likely_numbers, whole_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted

_FATE_STEMS = "disposition., fate., outcome., situacion., desenlace."
_LIMIT_WORDS = names.phrases("limit, limite, cutoff, window, ventana, tr")
_AGE_STEMS = "age., edad., mileage., odomet, kilometraje."
_START_STEMS = """start, initial, inici, install, begin, first., prior., previous, last., before.,
    already., since., purchas, enrol, ultim, primer, previ, anterior, compra."""
# Spans of time that are not ages.
_NOT_AGES = """repair, down, per., por., dwell, ramp, lead., labor, labour, wait, cure., curing.,
    soak., warrant, garant, repar, parada., period, interval., cycle., ciclo., year., ano., month.,
    mes."""

# What makes a column doubtful, and the choices other than keeping it as a covariate.
_Suspicion = tuple[str, list[Choice]]


def ask(sheet: Sheet, read: LifeColumns) -> None:
    """Ask about all the free columns that could bear on who failed, and when."""
    findings, choices, headers = [], [], []
    for column in sheet.free():
        if suspicions := list(_suspicions(sheet, column, read)):
            why = ", or ".join(reason for reason, _ in suspicions)
            findings.append(f"Column {quoted(column.header)} ({listed(column.values, 3)}) {why}.")
            choices += [choice for _, offered in suspicions for choice in offered]
            headers.append(column.header)
    if headers:
        raise Doubt(findings, [*choices, as_covariates(list(dict.fromkeys(headers)))])


def _suspicions(sheet: Sheet, column: Column, read: LifeColumns) -> Iterator[_Suspicion]:
    header = column.header
    if not column.values or clocks.is_numbering(column):
        return
    if not read.fates_given and sheet.keywords.get("failed") is not False:
        yield from _as_status(sheet, column, read)
    elif read.upper is not None and not sheet.used.keys() & {"failed", "censored"}:
        yield from _as_status_of_intervals(sheet, column, read)
    counted = read.count is None and "count" not in sheet.keywords and looks_like_count(column)
    tallied = not isinstance(read.rows, slice) and names.fate(header)
    if names.mentions(header, "risk, riesgo") and whole_numbers(column) is not None:
        yield "suggests that some units have no row: list the survivors, or set layout=", []
    elif tallied and whole_numbers(column) is not None:
        yield "may count more failures or survivors: if so, add it to their column", []
    elif counted:
        choice = Choice({"count": header}, f"{quoted(header)} counts the units on each row")
        yield "looks like a number of units on each row", [choice]
    if (values := likely_numbers(column)) is not None and not names.is_stress(header):
        yield from _as_start(sheet, column, values[read.rows], read, counted)
        yield from _as_end(sheet, column, values[read.rows], read)


def _as_status(sheet: Sheet, column: Column, read: LifeColumns) -> Iterator[_Suspicion]:
    """Before every unit is taken to have failed, any column that may say otherwise."""
    header, empty = column.header, gaps(column)
    if dates.holds_dates(column) or (names.is_unexplained(header) and dates.holds_serials(column)):
        if dates.undated(column).any():
            keywords = {"time": sheet.used["time"].header, "ended": header}
            choice = Choice(keywords, f"the units with a date in {quoted(header)} failed")
            yield "has dates for only some units", [choice]
    elif looks_like_status(column):
        yield "looks like a status", statuses.code_choices(sheet, column)
    elif empty.any() and names.fate(header) and not names.is_stress(header):
        keyword = "censored_value" if names.fate(header) == "failed" else "failed_value"
        fate = "survived" if keyword == "censored_value" else "failed"
        choice = Choice({"failed": header, keyword: ""}, f"the units with a gap there {fate}")
        yield "is filled in for only some units", [choice]
    elif not is_numeric(column) and (names.is_unexplained(header) or "mode" in names.roles(header)):
        last = fates.value_at_the_end(column, read.time)
        if last is not None:
            choice = Choice({"failed": header, "censored_value": last}, f"{quoted(last)} survived")
            yield "sets apart the units with the last time, as survivors would be", [choice]


def _as_status_of_intervals(
    sheet: Sheet, column: Column, read: LifeColumns
) -> Iterator[_Suspicion]:
    """Where no interval is open, a row with equal ends may be a survivor's."""
    exact = isinstance(read.rows, slice) and (read.time == read.upper).any()
    if exact and read.failures().all() and looks_like_status(column):
        yield "looks like a status", statuses.code_choices(sheet, column)


def looks_like_status(column: Column) -> bool:
    """Whether a column with no role may tell failures from survivors."""
    header, cells = column.header, column.distinct[1][:100]
    words = set(map(statuses.word, cells))
    if names.mentions(header, "cens, susp, status"):
        return True
    # Left and Right under "Wheel" or "Position" are asked about too: no list has all such names.
    if any(map(statuses.is_state, words)):
        return True
    if "mode" in names.roles(header):
        # A unit with no failure mode has probably not failed.
        return bool(words & {"", "0", "s"}) or any(map(statuses.hints_at_survival, cells))
    if words in ({"f", "s"}, {"f", "c"}):
        return True
    if words <= {"", "1"} or not names.is_unexplained(header):
        return words == {"", "1"}
    if words <= {"", "0", "1", "2", "-1"} or all(map(statuses.is_truth, words)):
        return True
    if is_numeric(column):
        return (
            names.fate(header) is not None
            and "time" not in names.roles(header)
            and ("0" in words or "%" in header or whole_numbers(column) is not None)
        )
    if len(words) > 1 and (
        any(map(statuses.hints_at_survival, cells)) or names.mentions(header, _FATE_STEMS)
    ):
        return True
    return len(words) == 2 and len(column.cells) > 2


def _numbers_the_rows(column: Column, values: np.ndarray) -> bool:
    return len(column.values) == len(values) > 2 and np.ptp(values) == len(values) - 1


def looks_like_count(column: Column) -> bool:
    """Whether a column with no role may be a number of units."""
    hinted = names.mentions(column.header, names.SIZE_STEMS)
    if dates.is_dated(column) or (not hinted and "time" in column.roles):
        return False
    if not (hinted or names.is_unexplained(column.header)):
        return False
    values = whole_numbers(column)
    if values is None or np.nanmax(values) <= 1:
        return False
    if _numbers_the_rows(column, values) and (not hinted or (np.diff(values) > 0).all()):
        return False
    # A stress has a few levels, none of them 1; counts are ragged, and often include 1.
    levels = len(np.unique(values[~np.isnan(values)]))
    ragged = levels > 2 and 2 * levels > len(values)
    return hinted or ragged or 1 in values or names.mentions(column.header, "num, weight, peso")


def ask_if_numbering(column: Column) -> None:
    """Ask about a supposed count that runs 1, 2, 3 down the rows."""
    values, header = whole_numbers(column), column.header
    if values is not None and _numbers_the_rows(column, values) and (np.diff(values) > 0).all():
        raise Doubt(
            f"Column {quoted(header)} may count units or just number the rows.",
            [Choice({"count": header}, "it counts them"), as_covariates([header])],
        )


def start_choices(start: Column, time: Column, end: Column) -> list[Choice]:
    """The two things that an earlier age can be: an entry, or the start of an interval."""
    header = quoted(start.header)
    return [
        Choice(
            {"entry": start.header, "time": time.header},
            f"{header} is the age at which observation began",
        ),
        Choice(
            {"lower": start.header, "upper": end.header},
            f"a unit failed between {header} and {quoted(end.header)}",
        ),
    ]


def _is_an_age(sheet: Sheet, header: str) -> bool:
    """Whether a header names an age on the clock of the table's times."""
    timed = [sheet.used[role].header for role in ("time", "lower") if role in sheet.used]
    unit = names.time_unit(header)
    same = unit is not None and unit in map(names.time_unit, timed)
    # Beside a time, plain "Age" is that of a patient or a customer.
    return same or (names.mentions(header, _AGE_STEMS) and " " in names.fold(header))


def _as_start(
    sheet: Sheet, column: Column, values: np.ndarray, read: LifeColumns, doubted: bool
) -> Iterator[_Suspicion]:
    """An age that comes before every unit's own may be its entry, or its last inspection.

    If the column is `doubted` already, less is needed for that reading to be offered too.
    """
    header = column.header
    if read.entry is not None or "entry" in sheet.keywords or not (values > 0).any():
        return
    named = names.mentions(header, "entry, entrada, trunc, truntime, tl.") or (
        names.mentions(header, "age, edad, hours, horas")
        and names.mentions(header, "start, initial, inici, install")
    )
    earlier = not (values > read.last_seen()).any()
    if not named:
        starting = names.mentions(header, _START_STEMS)
        if not earlier or names.is_label(header) or (names.fate(header) and not starting):
            return
        aged = _is_an_age(sheet, header) and (starting or not names.mentions(header, _NOT_AGES))
        # Many units are watched from new, and the rest from ages of the size of a life.
        ages = values[values > 0]
        early, life = (np.sort(x)[len(x) // 2] for x in (ages, read.last_seen()))
        sizeable = early > 0.05 * life and ages.max() > 3
        from_new = (values == 0).any() and 2 * len(np.unique(ages)) > max(len(ages), 4)
        if not (aged or (sizeable and (starting or from_new or doubted))):
            return
    choices = [Choice({"entry": header}, f"{quoted(header)} is the age at which observation began")]
    if "time" in sheet.used and isinstance(read.rows, slice) and not named:
        time = sheet.used["time"]
        strictly = not (values == read.time)[read.failures()].any()
        choices = start_choices(column, time, time)[0 if strictly else 1 :]
    if earlier or not names.mentions(header, "trun"):
        yield "may be an age at which the unit was already known to work", choices * earlier


def _as_end(
    sheet: Sheet, column: Column, values: np.ndarray, read: LifeColumns
) -> Iterator[_Suspicion]:
    """An age that comes after every failure may limit which were recorded, or end an interval."""
    header = column.header
    if read.limit is not None or "limit" in sheet.keywords or (values < read.last_seen()).any():
        if names.mentions(header, "trun") and read.limit is None and (values > read.time).any():
            yield "may be a truncation, but is neither before nor after every time", []
        return
    choices = []
    bounded = np.isfinite(values)
    words = set(names.fold(header).split())
    timed = len(words) == 1 or _is_an_age(sheet, header) or words & {"time", "tiempo"}
    limiting = names.mentions(header, "trun") or (words & _LIMIT_WORDS and timed)
    if limiting and not (bounded & ~read.failures()).any():
        condition = f"a unit is on record only because it failed by {quoted(header)}"
        choices.append(Choice({"limit": header}, condition))
    if "time" in sheet.used and "upper" in names.roles(header) and isinstance(read.rows, slice):
        choices.append(start_choices(sheet.used["time"], column, column)[1])
    if (time := sheet.used.get("time")) and read.entry is None and "time" not in sheet.keywords:
        # "Age in" beside "Age out": the column taken as the time may be the entry.
        opening = names.mentions(time.header, f"{_START_STEMS}, in.")
        if opening and _is_an_age(sheet, header) and (values > read.time).all():
            yield "may be the age at the end of observation", start_choices(time, column, column)
    if choices and bounded.any():
        yield "may be an age by which the unit had failed", choices
