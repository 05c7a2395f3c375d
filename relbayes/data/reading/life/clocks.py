"""Which column holds the times, and the marks that people write into them."""

import re

import numpy as np

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.durations import times
from relbayes.data.reading.numbers import gaps, is_numeric, tidy
from relbayes.data.reading.sheet import Column, Sheet, choices_among
from relbayes.data.reading.statuses import LEFT, SURVIVED, UNKNOWN
from relbayes.data.validation import quoted
from relbayes.errors import DataError

_MOST_CANDIDATES = 4


def time_column(sheet: Sheet) -> Column:
    """The column named as the time, or else the only one that could be."""
    if column := sheet.take("time"):
        return column
    found = _measurements(sheet)
    lacking = sheet.lacks("time", ", or lower= and upper=, or installed= and ended=")
    if not found or sheet.keywords.get("time") is False:
        raise _dates_or(sheet, lacking)
    if len(found) > 1:
        if len(found) > _MOST_CANDIDATES:
            raise lacking
        choices = choices_among(found, "time")
        first, second = (column.header for column in found[:2])
        if all(map(dates.holds_serials, found[:2])):
            choices.append(Choice({"installed": first, "ended": second}, "they are dates"))
        if len(found) == 2 and "layout" not in sheet.keywords:
            choices.append(Choice({"lower": first, "upper": second}, "they bound each failure"))
        raise Doubt(f"{lacking} {_headless(sheet)}".strip(), choices)
    if not sheet.from_file and re.fullmatch(r"[0-9]{2,}|[0-9]+\.[0-9]+", found[0].header):
        raise DataError(
            f"The header {quoted(found[0].header)} looks like a unit's time: load the DataFrame "
            f"with header=None, or set time={quoted(found[0].header)} if it is a name."
        )
    sheet.used["time"] = found[0]
    return found[0]


def _headless(sheet: Sheet) -> str:
    return "" if sheet.headed else "The table has no header."


def _measurements(sheet: Sheet) -> list[Column]:
    """The columns that could be the time, though their names do not say so."""
    found = [
        column
        for column in sheet.free()
        if names.is_unexplained(column.header)
        and not names.roles(column.header) - {"value"}
        and not names.mentions(column.header, "date., fecha.")
        and not is_numbering(column)
        and any(re.match(r"[-<>]?\d", str(cell)) for cell in column.values)
        and not dates.holds_dates(column)
    ]
    if len(found) > 1:
        found = [c for c in found if not all(map(statuses.is_truth, c.values[:5]))] or found
    return found


def is_numbering(column: Column) -> bool:
    """Whether a column under a header such as "#" only numbers the rows."""
    if names.fold(column.header) not in ("", "no", "nr", "nro", "num", "number", "numero"):
        return False
    return list(map(statuses.word, column.values[:50])) == [
        str(row + 1) for row in range(min(len(column.cells), 50))
    ]


def _dates_or(sheet: Sheet, error: DataError) -> DataError:
    """The question of which dates to use, if there are two columns of them; else the `error`."""
    dated = [column for column in sheet.free() if dates.holds_dates(column)][:_MOST_CANDIDATES]
    choices = [
        Choice(
            {"installed": first.header, "ended": last.header},
            f"units start on {quoted(first.header)} and fail on {quoted(last.header)}",
        )
        for first in dated
        for last in dated
        if last is not first and not gaps(first).any()
    ]
    return Doubt(str(error), choices) if choices and "layout" not in sheet.keywords else error


def marked_times(sheet: Sheet, column: Column) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the states written into them: 150+, 150* and >150 survived; <150 failed."""
    if column.cells.dtype.kind != "O" or is_numeric(column):
        return _signed(sheet, column, times(sheet, column), np.full(len(sheet.rows), UNKNOWN))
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
    return _signed(sheet, column, times(sheet, column, cells), column.spread(marks, np.int8))


def _signed(
    sheet: Sheet, column: Column, time: np.ndarray, marks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Some programs mark a suspension with a minus sign."""
    negative = (time < 0) & (marks == UNKNOWN) & np.isfinite(time)
    if sheet.keywords.get("negative_censored"):
        sheet.note("Negative times are survivors.")
        return np.where(negative, -time, time), np.where(negative, SURVIVED, marks)
    if negative.any() and "negative_censored" not in sheet.keywords:
        raise Doubt(
            sheet.finding(column, negative, "is negative", "measure time from each unit's start"),
            [Choice({"negative_censored": True}, "a minus sign marks a suspension")],
        )
    return time, marks
