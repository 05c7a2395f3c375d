"""Reading life data: times with a status, intervals, or dates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import dates, lookalikes, names, statuses
from relbayes.data.reading.keywords import DAYS_IN
from relbayes.data.reading.labels import covariate
from relbayes.data.reading.layout import open_sheet
from relbayes.data.reading.numbers import is_numeric, numbers, tidy, times
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.reading.statuses import FAILED, INTERVAL, LEFT, SURVIVED, UNKNOWN
from relbayes.data.validation import Origin, listed, quoted
from relbayes.errors import DataError

_FORMS = {"times": ("time",), "intervals": ("lower", "upper"), "dates": ("installed", "ended")}
_COLUMNS = ("time", "lower", "upper", "installed", "ended", "failed", "censored", "count", "entry")
_OPTIONS = ("covariates", "failed_value", "freeze", "date_order", "time_unit", "merge_labels")
_STANDARD = (["time", "failed", "count", "entry"], ["lower", "upper", "count", "entry"])
_STATUS_ROLES = ("failed", "status", "censored", "censoring")


@dataclass
class LifeColumns:
    """What was read, not yet validated. Either `failed` or `upper` goes with `time`."""

    time: np.ndarray
    label: str
    failed: np.ndarray | None = None
    upper: np.ndarray | None = None
    left: np.ndarray | None = None  # failed at some time before `time`
    count: np.ndarray | None = None
    entry: np.ndarray | None = None
    covariates: pd.DataFrame | None = None
    rows: np.ndarray | None = None  # the sheet's row for each of ours, if they differ


def read_life(
    source: object, keywords: Mapping[str, Any]
) -> tuple[LifeColumns, Origin, tuple[str, ...]]:
    """The columns of a life table, where they came from, and notes on the reading."""
    sheet = open_sheet(source, keywords, (*_COLUMNS, "rate"), _OPTIONS)
    if not sheet.from_file and [column.header for column in sheet.columns[:4]] in _STANDARD:
        sheet.reserved += sheet.columns[4:]  # as to_frame() writes: the rest are covariates
    count, entry = _count_column(sheet), sheet.take("entry")
    read = {"times": _times, "intervals": _intervals, "dates": _dates}[_form(sheet)](sheet)
    rows = slice(None) if read.rows is None else read.rows
    if count:
        read.count = numbers(sheet, count)
    elif read.count is None and sheet.keywords.get("count") is not False:
        lookalikes.refuse_counts(sheet)
    if entry:
        ages = times(sheet, entry)
        read.entry = np.where(np.isnan(ages), 0, ages)[rows]
    lookalikes.refuse_entries(sheet)
    lookalikes.refuse_mixed_units(sheet)
    read.covariates = _covariates(sheet).iloc[rows]
    ends = {}
    if read.upper is None:
        time = sheet.used.get("time") or sheet.used["ended"]
        ends = dict.fromkeys(("time", "lower", "upper"), time.header)
    return read, sheet.origin(rows, **ends), sheet.report()


def _count_column(sheet: Sheet) -> Column | None:
    """The column of counts. "N" and "Units" may also number the rows, or hold "hours"."""
    found = [
        column
        for column in sheet.candidates("count")
        if names.fold(column.header) not in ("n", "units", "unidades")
        or any(re.search(r"^\d", str(cell)) for cell in column.values)
    ]
    for column in found:
        if names.fold(column.header) in ("n", "units", "unidades") and "count" not in sheet.used:
            lookalikes.refuse_numbering(sheet, column)
    return sheet.take("count", found)


def _form(sheet: Sheet) -> str:
    """Whether the table gives times, intervals or dates: keywords decide, and then headers."""
    stated = [form for form, roles in _FORMS.items() if sheet.used.keys() & set(roles)]
    if "freeze" in sheet.keywords and "dates" not in stated:
        stated.append("dates")
    if len(stated) > 1:
        raise DataError(f"The keywords ask for both {stated[0]} and {stated[1]}: keep one kind.")
    if stated:
        return stated[0]
    if sheet.candidates("time"):
        starts = [column for column in sheet.candidates("lower") if is_numeric(column)]
        exact = {"lower", "upper"} <= {names.fold(column.header) for column in sheet.free()}
        if exact and "time" not in {names.fold(column.header) for column in sheet.free()}:
            return "intervals"
        if starts:
            header = quoted(starts[0].header)
            raise DataError(
                f"Column {header} may be an age at entry or the start of an interval: set "
                f"entry={header}, or lower={header} with upper=, or covariates=[{header}]."
            )
        return "times"
    if sheet.candidates("installed") or any(map(dates.holds_dates, sheet.candidates("lower"))):
        return "dates"
    return "intervals" if sheet.candidates("lower", "upper") else "times"


def _times(sheet: Sheet) -> LifeColumns:
    column = sheet.take("time") or sheet.take("time", _only_measurement(sheet))
    if column is None:
        raise sheet.lacks("time", ", or lower= and upper=, or installed= and ended=")
    time, marks = _marked_times(sheet, column)
    if (marks == UNKNOWN).all() and (tallies := _tallies(sheet)) is not None:
        rows = np.repeat(np.arange(len(time)), 2)
        failed, kept = np.tile([True, False], len(time)), tallies != 0
        return LifeColumns(
            time[rows][kept], column.header, failed[kept], count=tallies[kept], rows=rows[kept]
        )
    states = _states(sheet, needed=bool((marks == UNKNOWN).all()))
    if states is None:
        states = np.full(len(time), FAILED)
        if (marks == UNKNOWN).all():
            sheet.note("There is no status column: every unit is taken to have failed.")
    else:
        clash = (marks != UNKNOWN) & (marks != states) & ((marks != LEFT) | (states != FAILED))
        sheet.refuse(column, clash, "has a mark that contradicts the status", "correct one of them")
    states = np.where(marks == UNKNOWN, states, marks)
    remedy = "name the columns of its ends with lower= and upper="
    sheet.refuse(column, states == INTERVAL, "has one time for an interval", remedy)
    return LifeColumns(time, column.header, states != SURVIVED, left=states == LEFT)


def _only_measurement(sheet: Sheet) -> list[Column]:
    """The one column that could be the time though its name says nothing, if there is just one."""
    found = [column for column in sheet.free() if lookalikes.is_unexplained(column)]
    found = [column for column in found if not names.roles(column.header) - {"value"}]
    found = [column for column in found if any(re.match(r"\d", str(c)) for c in column.values)]
    return found if len(found) == 1 else []


def _marked_times(sheet: Sheet, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the states written into them: 150+, 150* and >150 survived; <150 failed."""
    if column.cells.dtype.kind != "O":
        return times(sheet, column), np.full(len(sheet.rows), UNKNOWN)
    cells, marks = list(column.distinct[1]), []
    for position, cell in enumerate(cells):
        text = tidy(cell) if isinstance(cell, str) else ""
        mark = UNKNOWN
        if len(text) > 1 and text[-1] in "+*":
            cells[position], mark = text[:-1], SURVIVED
        elif len(text) > 1 and text[0] in "<>" and text != "<na>":
            cells[position], mark = text[1:], SURVIVED if text[0] == ">" else LEFT
        marks.append(mark)
    if SURVIVED in marks:
        sheet.note("Times marked with +, * or > are survivors.")
    return times(sheet, column, cells), column.spread(marks, np.int8)


def _tallies(sheet: Sheet) -> np.ndarray | None:
    """Failures and survivors at each time, interleaved, if each has a column of numbers."""
    pair = [
        [sheet.used[role]] if role in sheet.used else sheet.candidates(role)
        for role in ("failed", "censored")
    ]
    stated = len(sheet.used.keys() & {"failed", "censored"})
    if "count" in sheet.used or stated == 1 or "failed_value" in sheet.keywords:
        return None
    if not all(len(found) == 1 and is_numeric(found[0]) for found in pair):
        return None
    sheet.used.update(failed=pair[0][0], censored=pair[1][0])
    tallies = np.column_stack([numbers(sheet, found[0]) for found in pair])
    for (column,), tally in zip(pair, tallies.T, strict=True):
        bad = (tally < 0) | (tally > np.floor(tally))
        sheet.refuse(column, bad, "is not a number of units", "give whole numbers from 0")
    tallies = np.where(np.isnan(tallies), 0, tallies)
    if (tallies.sum(axis=1) != 1).any():
        sheet.note("These columns count the failures and the survivors at each time.")
    if (empty := tallies.sum(axis=1) == 0).any():
        sheet.note(f"Skipped {sheet.origin().where(empty)}: no unit failed or was censored.")
    return tallies.ravel()


def _states(sheet: Sheet, needed: bool) -> np.ndarray | None:
    """Each row's state from the status columns, which must agree; None if there is none.

    If a status is `needed`, as nothing else tells survivors apart, a lookalike is refused.
    """
    found = [(sheet.used[role], role) for role in _STATUS_ROLES if role in sheet.used]
    if sheet.keywords.get("failed") is False and not found:
        return None
    if not found:
        found = [(column, role) for role in _STATUS_ROLES for column in sheet.candidates(role)]
        # Beside a clear status, a "State" full of Ohio and Texas is just a covariate.
        clear = [(c, r) for c, r in found if r != "censoring" and _reads_as_status(c)]
        found = clear or [(column, role) for column, role in found if needed or role != "status"]
    if not found and needed:
        worded = [c for c in sheet.free() if c.values and all(map(statuses.is_state, c.values))]
        found = [(column, "status") for column in worded]
    if not found:
        if "failed_value" in sheet.keywords:
            raise sheet.lacks("failed")
        if needed:
            lookalikes.refuse_statuses(sheet)
        return None
    states = [statuses.states(sheet, column, role) for column, role in found]
    for (column, _), other in zip(found[1:], states[1:], strict=True):
        fault = f"contradicts {quoted(found[0][0].header)}"
        sheet.refuse(column, other != states[0], fault, "choose one with failed= or censored=")
    for column, role in found:
        sheet.used.setdefault("censored" if role == "censored" else "failed", column)
    return states[0]


def _reads_as_status(column: Column) -> bool:
    return 2 * sum(map(statuses.is_truth, column.values)) > len(column.values)


def _intervals(sheet: Sheet) -> LifeColumns:
    first, second = sheet.take("lower"), sheet.take("upper")
    if first is None or second is None:
        raise sheet.lacks("upper" if first else "lower", ", or name one column with time=")
    lower, upper = times(sheet, first), times(sheet, second)
    states = _states(sheet, needed=False)
    if states is not None:
        start, stop = quoted(first.header), quoted(second.header)
        remedy = f"if these are ages at entry and exit, set entry={start} and time={stop}"
        survived, bounded = states == SURVIVED, np.isfinite(upper)
        sheet.refuse(second, survived & bounded & (upper > lower), "bounds a survivor", remedy)
        # Minitab and others put a one-sided row's only time in either column.
        lower = np.where(survived & np.isnan(lower), upper, lower)
        upper = np.where(survived & ~(upper < lower), np.inf, upper)
        left = (states == LEFT) & ((lower == upper) | ~bounded)
        lower, upper = np.where(left, 0, lower), np.where(left, lower, upper)
        remedy = "give the time by which the unit had failed"
        sheet.refuse(second, ~survived & ~np.isfinite(upper), "is missing for a failure", remedy)
    unit = names.time_unit(first.header)
    return LifeColumns(lower, f"time ({unit})" if unit else "time", upper=upper)


def _dates(sheet: Sheet) -> LifeColumns:
    def dated(*roles: str) -> list[Column]:
        return [column for column in sheet.candidates(*roles) if dates.holds_dates(column)]

    first = sheet.take("installed", sheet.candidates("installed") or dated("lower"))
    failures = sheet.candidates("failure date") + dated("failed")
    last = sheet.take("ended", failures + sheet.candidates("end date") + dated("upper"))
    if first is None or last is None:
        raise sheet.lacks("ended" if first else "installed")
    freeze = sheet.keywords.get("freeze")
    if freeze is not None and not dates.is_date(freeze):
        sheet.used["freeze"] = sheet.named(freeze, "freeze")
    frozen = sheet.take("freeze") if freeze is None else sheet.used.get("freeze")
    start, end, *rest = dates.seconds(sheet, [first, last, *([frozen] if frozen else [])])
    if frozen or freeze is None:
        stop = rest[0] if frozen else np.nan
    else:
        stop = dates.freeze_seconds(freeze, sheet.keywords.get("date_order"))

    states = _states(sheet, needed=last not in failures)
    if states is None and last not in failures and "ended" not in sheet.keywords:
        raise DataError(
            f"Column {quoted(last.header)} may date failures or removals: add a status column, "
            f"or set ended={quoted(last.header)} if every date in it is a failure."
        )
    open_ended = np.isnan(end)
    failed = ~open_ended if states is None else states != SURVIVED
    sheet.refuse(first, np.isnan(start), "is missing", "fill it in or remove the row")
    sheet.refuse(last, failed & open_ended, "is missing for a failure", "give its date")
    remedy = "give the date up to which survivors were watched, as in freeze='2024-01-31'"
    sheet.refuse(last, open_ended & np.isnan(stop), "is empty", remedy)
    for column, moment in ((first, start), (last, end)):
        sheet.refuse(column, moment > stop, "is after the data freeze", "correct it, or freeze=")
    sheet.refuse(last, end < start, "is before the installation", "correct one of the dates")
    unit = sheet.keywords.get("time_unit", "days")
    sheet.note(f"Ages are in {unit} since installation; time_unit= changes that.")
    age = (np.where(open_ended, stop, end) - start) / round(86_400 * DAYS_IN[unit])
    left = None if states is None else states == LEFT
    return LifeColumns(age, unit, failed, left=left)


def _covariates(sheet: Sheet) -> pd.DataFrame:
    """The remaining columns under their own names, except that a use rate is always `rate`."""
    rates = [column for column in sheet.candidates("rate") if is_numeric(column)]
    if any(column.header == "rate" for column in sheet.reserved):
        rates = []
    rate = sheet.take("rate", rates)
    kept = {"rate": pd.Series(numbers(sheet, rate))} if rate else {}
    nameless = [column for column in sheet.unused() if not column.header]
    if nameless:
        sheet.note("The first column has no header and was not used.")
    for column in sheet.unused():
        if column not in nameless:
            name = column.header
            while name in kept or name in (*_STANDARD[0], *_STANDARD[1]):
                name += "_"
            kept[name] = covariate(sheet, column)
    if kept:
        sheet.note(f"Covariates: {listed(kept, 20)}.")
    return pd.DataFrame(kept, index=pd.RangeIndex(len(sheet.rows)))
