"""Which column holds the times, and the marks that people write into them."""

import re
from itertools import combinations

import numpy as np

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.durations import times
from relbayes.data.reading.numbers import gaps, is_numeric, likely_numbers, tidy
from relbayes.data.reading.sheet import Column, Sheet, choices_among
from relbayes.data.reading.statuses import LEFT, SURVIVED, UNKNOWN
from relbayes.data.validation import quoted
from relbayes.errors import DataError

_MOST_CANDIDATES = 4


def time_column(sheet: Sheet) -> Column:
    """The column named as the time, or else the only one that could be."""
    if column := sheet.take("time"):
        return column
    found = measurements(sheet)
    lacking = sheet.lacks("time", ", or lower= and upper=, or installed= and ended=")
    if not found or sheet.keywords.get("time") is False:
        raise _dates_or(sheet, lacking)
    if len(found) > _MOST_CANDIDATES:
        raise lacking
    if len(found) > 1:
        raise Doubt(str(lacking), choices_among(found, "time") + _pair_choices(sheet, found))
    if not sheet.from_file and re.fullmatch(r"[0-9]{2,}|[0-9]+\.[0-9]+", found[0].header):
        raise DataError(
            f"The header {quoted(found[0].header)} looks like a unit's time: load the DataFrame "
            f"with header=None, or set time={quoted(found[0].header)} if it is a name."
        )
    sheet.used["time"] = found[0]
    return found[0]


def _pair_choices(sheet: Sheet, found: list[Column]) -> list[Choice]:
    """The choices in which two columns of unknown name are the ends of intervals, or dates."""
    choices = []
    for first, second in combinations(found if "layout" not in sheet.keywords else [], 2):
        if precedes(first, second):
            start, end = first.header, second.header
            if dates.holds_serials(first) and dates.holds_serials(second):
                choices.append(Choice({"installed": start, "ended": end}, "they are dates"))
            condition = f"a unit failed between {quoted(start)} and {quoted(end)}"
            choices.append(Choice({"lower": start, "upper": end}, condition))
    return choices


def precedes(first: Column, second: Column) -> bool:
    """Whether two columns hold numbers, and the first never exceeds the second."""
    early, late = likely_numbers(first), likely_numbers(second)
    return early is not None and late is not None and not (early > late).any()


def measurements(sheet: Sheet) -> list[Column]:
    """The columns that could be the time, though they have none of its usual names."""
    dated = dates.dated_columns(sheet.free()[:100])
    found = [
        column
        for column in sheet.free()
        if (names.is_unexplained(column.header) or names.is_clock(column.header))
        and not column.roles - {"value"}
        and not names.mentions(column.header, "date., fecha.")
        and not is_numbering(column)
        and any(re.match(r"[-<>]?\d", str(cell)) for cell in column.values)
        and column not in dated
    ]
    # Each step leaves out columns that are more likely something else, unless none would be left.
    for is_likely in (
        lambda c: not all(map(statuses.is_truth, c.values[:5])),
        lambda c: names.is_clock(c.header) and not names.is_stress(c.header),
        lambda c: not (names.fate(c.header) or names.mentions(c.header, names.SIZE_STEMS)),
        lambda c: c is not sheet.columns[0] or len(c.cells) < 3 or not _counts_up(c),
    ):
        found = list(filter(is_likely, found)) or found
    return found


def _counts_up(column: Column) -> bool:
    rows = min(len(column.cells), 50)
    return list(map(statuses.word, column.values[:50])) == [str(row + 1) for row in range(rows)]


def is_numbering(column: Column) -> bool:
    """Whether a column under a header such as "#" only numbers the rows."""
    titles = ("", "no", "nr", "nro", "num", "number", "numero")
    return names.fold(column.header) in titles and _counts_up(column)


def _dates_or(sheet: Sheet, error: DataError) -> DataError:
    """The question of which dates to use, if there are two columns of them; else the `error`."""
    dated = dates.dated_columns(sheet.free()[:100])[:_MOST_CANDIDATES]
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
