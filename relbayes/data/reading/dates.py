"""Dates. Which part is the day is deduced from the dates themselves or stated, never guessed."""

import contextlib
import datetime as dt
import re
from typing import Any

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.numbers import is_missing, tidy
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import quoted
from relbayes.errors import DataError

_MONTHS = {
    spelling: number
    for number, spellings in enumerate(
        (
            "jan january ene enero",
            "feb february febrero",
            "mar march marzo",
            "apr april abr abril",
            "may mayo",
            "jun june junio",
            "jul july julio",
            "aug august ago agosto",
            "sep sept september set septiembre",
            "oct october octubre",
            "nov november noviembre",
            "dec december dic diciembre",
        ),
        1,
    )
    for spelling in spellings.split()
}
_CLOCK = re.compile(r"[ t,]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:\.[0-9]+)?))? ?([ap]m)?$")
_ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = dt.datetime(1970, 1, 1)


def _seconds(moment: dt.date) -> float:
    if not isinstance(moment, dt.datetime):
        moment = dt.datetime.combine(moment, dt.time())
    offset = moment.utcoffset() or dt.timedelta()
    return (moment.replace(tzinfo=None) - _EPOCH - offset).total_seconds()


def _readings(cell: Any) -> dict[str, float]:
    """Seconds since 1970 under each order of day, month and year that makes a date of the cell."""
    if isinstance(cell, dt.date):
        return dict.fromkeys(_ORDERS, _seconds(cell))
    if is_missing(cell):
        return dict.fromkeys(_ORDERS, np.nan)
    text = tidy(str(cell))[:60]
    with contextlib.suppress(ValueError):
        return dict.fromkeys(_ORDERS, _seconds(dt.datetime.fromisoformat(text.upper())))
    clock = 0.0
    if match := _CLOCK.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        clock = 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)
        text = text[: match.start()]
    parts = [part for part in names.fold(text).split() if part != "de"]
    if len(parts) != 3 or clock > 86_400 or not text[:1].isalnum():
        return {}
    found = {}
    for order in _ORDERS:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        if len(year) in (2, 4) and len(day) <= 2:
            with contextlib.suppress(ValueError, OverflowError):
                century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
                date = dt.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
                found[order] = _seconds(date) + clock
    # A leading year of four digits, or a month in words, leaves no doubt under any order.
    if len(found) == 1 and (len(parts[0]) == 4 or any(part in _MONTHS for part in parts)):
        return dict.fromkeys(_ORDERS, *found.values())
    return found


def holds_dates(column: Column) -> bool:
    """Whether most of a column's first cells are dates."""
    cells = [cell for cell in column.values[:20] if not is_missing(cell)]
    dated = [cell for cell in cells if _readings(cell) and not str(cell).isdigit()]
    return 2 * len(dated) > len(cells)


def seconds(sheet: Sheet, columns: list[Column]) -> list[np.ndarray]:
    """Columns of dates, all in one order, as seconds since 1970; NaN for gaps."""
    stated = sheet.keywords.get("date_order")
    orders = [stated] if stated else list(_ORDERS)
    parsed = [[_readings(cell) for cell in column.distinct[1]] for column in columns]
    for column, cells in zip(columns, parsed, strict=True):
        bad = column.spread((not cell for cell in cells), bool)
        sheet.refuse(column, bad, "is not a date", "write it as 2024-01-31")
        misfits = {o: column.spread((o not in cell for cell in cells), bool) for o in orders}
        likeliest = min(orders, key=lambda order: misfits[order].sum())
        remedy = "write all dates in the same way, and check date_order="
        sheet.refuse(column, misfits[likeliest], f"is not in the order {likeliest}", remedy)
        orders = [order for order in orders if not misfits[order].any()]
    remedy = "set " + " or ".join(f"date_order={order!r}" for order in orders)
    for column, cells in zip(columns, parsed, strict=True):
        doubtful = (any(abs(cell[o] - cell[orders[0]]) > 0 for o in orders) for cell in cells)
        fault = "does not show which part is the day"
        sheet.refuse(column, column.spread(doubtful, bool), fault, remedy)
    if len(orders) == 1 and not stated:
        sheet.note(f"Dates are in the order {orders[0]}, the only one that fits them all.")
    return [
        column.spread((cell[orders[0]] for cell in cells), np.float64)
        for column, cells in zip(columns, parsed, strict=True)
    ]


def is_date(value: Any) -> bool:
    """Whether a keyword's value is a date."""
    return bool(_readings(value)) and not is_missing(value)


def freeze_seconds(value: Any, order: str | None) -> float:
    """The date given as `freeze`, as seconds since 1970."""
    found = _readings(value)
    moments = {found[order]} if order in found and order else set(found.values())
    if len(moments) != 1:
        raise DataError(f"freeze={quoted(value)} could be several dates: write it as 2024-01-31.")
    return moments.pop()
