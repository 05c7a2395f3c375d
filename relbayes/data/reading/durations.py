"""Times, which may be numbers or durations such as 100:30:00."""

import datetime as dt
import re
from typing import Any

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.keywords import DAYS_IN
from relbayes.data.reading.numbers import is_missing, numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

_SECONDS = r"([0-5][0-9](?:[.,][0-9]+)?)"
# As a clock shows it, with the days that pandas puts before it; and as OpenDocument stores it.
_CLOCK = re.compile(rf"(?:([0-9]{{1,6}}) days?,? )?([0-9]{{1,9}}):([0-5][0-9])(?::{_SECONDS})?")
_ISO = re.compile(r"P(?:([0-9]{1,6})D)?T([0-9]{1,9})H([0-9]{1,2})M([0-9]{1,2}(?:\.[0-9]+)?)S")


def times(sheet: Sheet, column: Column, cells: list[Any] | None = None) -> np.ndarray:
    """As `numbers`, but durations are taken too: in `time_unit`, else in their header's unit."""
    if not holds_durations(column, cells):
        return numbers(sheet, column, cells)
    cells = column.distinct[1] if cells is None else cells
    titled = names.time_unit(column.header)
    short = column.spread((isinstance(c, str) and c.count(":") == 1 for c in cells), bool)
    if titled != "hours":
        remedy = "write it as 1:30:00, or put (h) in the header if it is hours and minutes"
        sheet.refuse(column, short, "may be hours and minutes, or minutes and seconds,", remedy)
    unit = _unit(sheet, column)
    sheet.note(f"Durations are in {unit}; time_unit= changes that.")
    step = dt.timedelta(days=DAYS_IN[unit])
    spans = map(_duration, cells)
    return column.spread((np.nan if span is None else span / step for span in spans), np.float64)


def time_label(sheet: Sheet, column: Column) -> str:
    """The header, unless durations were converted to another unit than the one it names."""
    if holds_durations(column) and names.time_unit(column.header) not in (
        None,
        _unit(sheet, column),
    ):
        return _unit(sheet, column)
    return column.header


def holds_durations(column: Column, cells: list[Any] | None = None) -> bool:
    """Whether a column holds some duration, and nothing but durations and gaps."""
    if column.cells.dtype.kind in "biuf":
        return False
    cells = column.distinct[1] if cells is None else cells
    return not all(map(is_missing, cells)) and all(
        is_missing(cell) or _duration(cell) is not None for cell in cells
    )


def refuse_mixed_units(sheet: Sheet) -> None:
    """Refuse times in several units, whether the headers say so or a column of units does."""
    timed = [
        sheet.used[role].header
        for role in ("time", "lower", "upper", "entry", "limit", "end")
        if role in sheet.used
    ]
    if len(set(map(names.time_unit, timed)) - {None}) > 1:
        raise DataError(f"Columns {listed(timed)} are in different units: convert them to one.")
    for column in sheet.free():
        if column.cells.dtype.kind == "O" and len(column.values) < 10:
            texts = [str(cell) for cell in column.values]
            units = {names.time_unit(text) if names.is_unit(text) else None for text in texts}
            if len(units) > 1 and None not in units and max(map(len, texts)) > 2:
                header = quoted(column.header)
                escape = f"set covariates=[{header}]" if "failed" in sheet.roles else "remove it"
                raise DataError(
                    f"Column {header} gives the times in several units ({listed(texts)}): "
                    f"convert them to one, or {escape} if it does not."
                )


def _unit(sheet: Sheet, column: Column) -> str:
    """One unit for all durations: that of the first header among the times to name one."""
    timed = [sheet.used.get(role) for role in ("time", "lower", "upper", "entry", "limit")]
    units = (names.time_unit(other.header) for other in (*timed, column) if other)
    titled = next((unit for unit in units if unit in DAYS_IN), "days")
    return str(sheet.keywords.get("time_unit", titled))


def _duration(cell: Any) -> dt.timedelta | None:
    if isinstance(cell, dt.timedelta):
        return cell
    if isinstance(cell, dt.time):  # a spreadsheet's duration of less than a day
        return dt.datetime.combine(dt.date.min, cell, None) - dt.datetime.min
    if isinstance(cell, str) and (match := _CLOCK.fullmatch(cell) or _ISO.fullmatch(cell)):
        days, hours, minutes, seconds = (float(n.replace(",", ".")) for n in match.groups("0"))
        return dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return None
