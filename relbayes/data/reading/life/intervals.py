"""Units whose failure lies between two ages."""

import numpy as np

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Choice, Doubt, Misfit
from relbayes.data.reading.durations import time_label, times
from relbayes.data.reading.life import clocks, fates, lookalikes
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import readings
from relbayes.data.reading.sheet import Column, Sheet, choices_among
from relbayes.data.reading.statuses import FAILED, INTERVAL, LEFT, SURVIVED
from relbayes.data.validation import quoted
from relbayes.errors import DataError

# As R's counting-process form names the ages at entry and exit.
_BOUNDS = "lower., left., l., low., xl., inferior., izquierda., interval"
_STARTS = "start, tstart., time1., inicio."


def is_last_inspection(column: Column) -> bool:
    """Whether a column of starts is named as the last time that a unit was seen working."""
    return names.mentions(column.header, "last., ultima.")


def read(sheet: Sheet) -> LifeColumns:
    """The two ends of each row, and what its status makes of them."""
    stated = bool(sheet.used.keys() & {"lower", "upper"})
    first = sheet.take("lower")
    second = sheet.take("upper") or sheet.take("upper", sheet.candidates("time"))
    if first is None or second is None:
        raise _lacks_an_end(sheet, first, second)
    if not stated:
        _ask_if_serials(first, second)
    lower, upper = times(sheet, first), times(sheet, second)
    found = fates.read(sheet, needed=False)
    if not stated:
        _ask_if_late_entry(sheet, first, second, lower, upper, found)
    if found:
        lower, upper = _ends(sheet, first, second, lower, upper, found.states)
    unit = names.time_unit(time_label(sheet, first))
    label = f"time ({unit})" if unit else "time"
    return LifeColumns(lower, label, upper=upper, modes=found.modes if found else None)


def _lacks_an_end(sheet: Sheet, first: Column | None, second: Column | None) -> DataError:
    role = "upper" if first else "lower"
    error = sheet.lacks(role, ", or name one column with time=")
    known = first or second
    found = [
        column
        for column in clocks.measurements(sheet)
        if known and clocks.precedes(*((known, column) if first else (column, known)))
    ]
    if second and sheet.candidates(*statuses.STATUS_ROLES):
        choices = [c for start in found for c in lookalikes.start_choices(start, second, second)]
    else:
        choices = choices_among(found, role)
    return Doubt(str(error), choices) if found else error


def _ask_if_serials(first: Column, second: Column) -> None:
    """Ages are seldom all within the range of a spreadsheet's dates of recent years."""
    plain = names.fold(first.header) in ("lower", "left") or names.time_unit(first.header)
    values = [readings(cell)[0] or 0 for column in (first, second) for cell in column.values[:200]]
    if not plain and all(map(dates.holds_serials, (first, second))) and not min(values) < 29_000:
        start, end = first.header, second.header
        raise Doubt(
            f"Columns {quoted(start)} and {quoted(end)} may be Excel dates, shown as numbers.",
            [
                Choice({"installed": start, "ended": end}, "they date each start and failure"),
                Choice({"lower": start, "upper": end}, "they are ages that bound each failure"),
            ],
        )


def _ask_if_late_entry(
    sheet: Sheet,
    first: Column,
    second: Column,
    lower: np.ndarray,
    upper: np.ndarray,
    found: fates.Fates | None,
) -> None:
    """Two ages may bound a failure, or the time for which a unit was watched."""
    if not (np.isfinite(upper) & (upper > lower)).all():
        return  # an open or empty span is no time of watching
    if found and not np.isin(found.states, (FAILED, SURVIVED)).all():
        return
    if is_last_inspection(first):
        return
    choices = lookalikes.start_choices(first, second, second)
    if found and (survived := found.states == SURVIVED).any():
        tally = [choice for c in sheet.used.values() for choice in statuses.count_choices(sheet, c)]
        raise Doubt(sheet.finding(second, survived, "bounds a survivor"), choices[:1] + tally)
    # Inspections on one schedule give intervals that coincide or do not overlap.
    ends = np.unique([lower, upper])
    scheduled = (np.searchsorted(ends, upper) - np.searchsorted(ends, lower) == 1).all()
    # A status on which every row agrees adds nothing to an interval, but completes a span.
    signs = [names.mentions(first.header, _STARTS), found is not None, not scheduled]
    if sum(signs) > 1 and not names.mentions(first.header, _BOUNDS):
        raise Doubt(
            f"Columns {quoted(first.header)} and {quoted(second.header)} may be the ages at entry "
            "and at failure, or the ends of an interval.",
            choices,
        )


def _ends(
    sheet: Sheet,
    first: Column,
    second: Column,
    lower: np.ndarray,
    upper: np.ndarray,
    states: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of each row's interval, as its state would have them read."""
    survived, bounded = states == SURVIVED, np.isfinite(upper)
    if "time" in second.roles or is_last_inspection(first):
        # As in Weibull++, the second column is the age at which the unit was found in its state.
        unknown = (states == FAILED) & np.isnan(lower)
        remedy = "give 0 if it was never seen working, or the time itself if that is exact"
        sheet.refuse(first, unknown, "is missing for a failure", remedy)
        lower = np.where(survived & bounded & (upper > lower), upper, lower)
    start, stop = quoted(first.header), quoted(second.header)
    remedy = f"if these are ages at entry and exit, set entry={start} and time={stop}"
    sheet.refuse(second, survived & bounded & (upper > lower), "bounds a survivor", remedy, Misfit)
    # Minitab and others put a one-sided row's only time in either column.
    lower = np.where(survived & np.isnan(lower), upper, lower)
    upper = np.where(survived & ~(upper < lower), np.inf, upper)
    left = (states == LEFT) & ((lower == upper) | ~bounded)
    lower, upper = np.where(left, 0, lower), np.where(left, lower, upper)
    if (states == INTERVAL).any():  # then a plain failure is exact, and needs no second time
        upper = np.where((states == FAILED) & ~bounded, lower, upper)
        empty = (states == INTERVAL) & (lower == upper)
        sheet.refuse(second, empty, "ends an interval at its start", "check the status", Misfit)
    remedy = "give the time by which the unit had failed"
    missing = ~survived & ~np.isfinite(upper)
    sheet.refuse(second, missing, "is missing for a failure", remedy, Misfit)
    return lower, upper
