"""The usual layout: a row is one or more units with the same fate, at a time or in an interval."""

import re

import numpy as np

from relbayes.data.reading import dates, names
from relbayes.data.reading.doubts import Blank, Choice, Doubt, Misfit, as_covariates
from relbayes.data.reading.durations import time_label, times
from relbayes.data.reading.life import clocks, dated, fates, intervals, lookalikes
from relbayes.data.reading.life.columns import LifeColumns, unit_counts
from relbayes.data.reading.numbers import is_numeric, likely_numbers, numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.reading.statuses import FAILED, INTERVAL, LEFT, SURVIVED, UNKNOWN
from relbayes.data.validation import quoted
from relbayes.errors import DataError

_FORMS = {"times": ("time",), "intervals": ("lower", "upper"), "dates": ("installed", "ended")}
# These may also number the rows, or hold the word "hours".
_LOOSE_COUNTS = ("n", "units", "unidades")


def read(sheet: Sheet) -> LifeColumns:
    """Times, intervals or dates, with their statuses and counts."""
    count = _count_column(sheet)
    sheet.take("entry")
    columns = {"times": _times, "intervals": intervals.read, "dates": dated.read}[_form(sheet)](
        sheet
    )
    if count:
        columns.count = unit_counts(sheet, count) if count.merged else numbers(sheet, count)
    return columns


def _count_column(sheet: Sheet) -> Column | None:
    found = [
        column
        for column in sheet.candidates("count")
        if names.fold(column.header) not in _LOOSE_COUNTS
        or any(re.search(r"^\d", str(cell)) for cell in column.values)
    ]
    for column in found:
        if names.fold(column.header) in _LOOSE_COUNTS and "count" not in sheet.keywords:
            lookalikes.ask_if_numbering(column)
    return sheet.take("count", found)


def _form(sheet: Sheet) -> str:
    """Whether the table gives times, intervals or dates: keywords decide, and then headers."""
    stated = [form for form, roles in _FORMS.items() if sheet.used.keys() & set(roles)]
    if stated == ["times", "dates"] and "installed" not in sheet.used:
        return "times"  # the date only says which units failed
    if len(stated) > 1:
        raise DataError(f"The keywords ask for both {stated[0]} and {stated[1]}: keep one kind.")
    if "freeze" in sheet.keywords and not _freezes_ages(sheet, stated):
        if stated and stated != ["dates"]:
            raise DataError(f"The keywords ask for both {stated[0]} and dates: keep one kind.")
        return "dates"
    if stated:
        return stated[0]
    if sheet.candidates("time"):
        return _form_beside_a_time(sheet)
    if dated.fits(sheet):
        return "dates"
    bounded = sheet.candidates("lower") or (
        sheet.candidates("upper") and not (fates.has_status(sheet) and clocks.measurements(sheet))
    )
    return "intervals" if bounded else "times"


def _freezes_ages(sheet: Sheet, stated: list[str]) -> bool:
    """Whether `freeze` is the age at which the study stopped, and not its date."""
    freeze = sheet.keywords["freeze"]
    if stated not in ([], ["times"]) or dates.is_date(freeze) or (not stated and dated.fits(sheet)):
        return False
    return not isinstance(freeze, str) or not dates.holds_dates(sheet.named(freeze, "freeze"))


def _form_beside_a_time(sheet: Sheet) -> str:
    """A column of starts beside the time begins an interval, or the observation."""
    plain = {names.fold(column.header) for column in sheet.free()}
    if {"lower", "upper"} <= plain and "time" not in plain:
        return "intervals"
    starts = [column for column in sheet.candidates("lower") if is_numeric(column)]
    if not starts:
        return "times"
    start, time = starts[0], clocks.time_column(sheet)
    if intervals.is_last_inspection(start):
        sheet.used["lower"], sheet.used["upper"] = start, sheet.used.pop("time")
        return "intervals"
    end = next(iter(sheet.candidates("upper")), time)
    raise Doubt(
        f"Column {quoted(start.header)} may be an age at entry or the start of an interval.",
        [*lookalikes.start_choices(start, time, end), as_covariates([start.header])],
    )


def _times(sheet: Sheet) -> LifeColumns:
    column = clocks.time_column(sheet)
    time, marks = clocks.marked_times(sheet, column)
    label = time_label(sheet, column)
    if "freeze" in sheet.keywords:
        time, marks = _frozen(sheet, column, time, marks)
    unmarked = bool((marks == UNKNOWN).all()) and "freeze" not in sheet.keywords
    if unmarked and (tallies := _tallies(sheet)) is not None:
        return LifeColumns.from_tallies(label, time, *tallies)
    found = dated.fates_beside(sheet, column, time) if unmarked else None
    found = found or fates.read(sheet, unmarked, time)
    if unmarked and np.isnan(time).any() and not np.isnan(time).all():
        _ask_about_gaps(sheet, column, time, found)
    if found is None:
        states = np.full(len(time), FAILED)
        if unmarked:
            sheet.note("There is no status column: every unit is taken to have failed.")
    else:
        states = found.states
        clash = (marks != UNKNOWN) & (marks != states) & ((marks != LEFT) | (states != FAILED))
        fault = "has a mark that contradicts the status"
        sheet.refuse(column, clash, fault, "correct one of them", Misfit)
    states = np.where(marks == UNKNOWN, states, marks)
    if (states == INTERVAL).any() and len(sheet.candidates("upper")) == 1:
        sheet.used["lower"] = sheet.used.pop("time")  # as brms writes intervals
        return intervals.read(sheet)
    remedy = "name the columns of its ends with lower= and upper="
    sheet.refuse(column, states == INTERVAL, "has one time for an interval", remedy, Misfit)
    given, modes = found is not None or not unmarked, found.modes if found else None
    return LifeColumns(
        time, label, states != SURVIVED, left=states == LEFT, fates_given=given, modes=modes
    )


def _frozen(
    sheet: Sheet, column: Column, time: np.ndarray, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A unit with no time of failure survives to the age in `freeze`."""
    stop = sheet.keywords["freeze"]
    if isinstance(stop, str):
        sheet.used["freeze"] = sheet.named(stop, "freeze")
        stop = times(sheet, sheet.used["freeze"])
    sheet.refuse(column, time > stop, "is after the data freeze", "correct it, or freeze=", Misfit)
    sheet.note(f"Units with nothing in {quoted(column.header)} survive to the data freeze.")
    return np.where(np.isnan(time), stop, time), np.where(np.isnan(time), SURVIVED, marks)


def _ask_about_gaps(
    sheet: Sheet, column: Column, time: np.ndarray, found: fates.Fates | None
) -> None:
    """A unit with no time may be a survivor, and to remove its row would bias every answer."""
    empty = np.isnan(time)
    if found and (found.states[empty] != SURVIVED).any():
        return
    choices = [
        Choice(
            {"time": column.header, "freeze": other.header}, f"{quoted(other.header)} is its age"
        )
        for other in sheet.free()[:50]
        if (ages := likely_numbers(other)) is not None
        and not np.isnan(ages[empty]).any()
        and names.is_unexplained(other.header)
    ]
    stop = Blank("<age>", float(np.nanmax(time)))
    choices.append(Choice({"freeze": stop}, "it was still working when the study stopped"))
    raise Doubt(sheet.finding(column, empty, "is missing", "fill it in"), choices)


def _tallies(sheet: Sheet) -> tuple[np.ndarray, np.ndarray] | None:
    """The failures and the survivors at each time, if each has a column of numbers."""
    pair = [
        [sheet.used[role]] if role in sheet.used else sheet.candidates(role)
        for role in ("failed", "censored")
    ]
    stated = len(sheet.used.keys() & {"failed", "censored"})
    if "count" in sheet.used or stated == 1 or fates.CODE_KEYWORDS & sheet.keywords.keys():
        return None
    if not all(len(found) == 1 and is_numeric(found[0]) for found in pair):
        return None
    sheet.used.update(failed=pair[0][0], censored=pair[1][0])
    failures, survivors = (np.nan_to_num(unit_counts(sheet, found[0])) for found in pair)
    if (failures + survivors != 1).any():
        sheet.note(
            "These columns count the units that failed, or left the study, at each time. If the "
            "failures were only found then, set layout='inspected-once' or layout='readouts'."
        )
    if (empty := failures + survivors == 0).any():
        sheet.note(f"Skipped {sheet.origin().where(empty)}: no unit failed or was censored.")
    return failures, survivors
