"""Dates. Which part is the day is deduced from the dates themselves or stated, never guessed."""

import contextlib
import datetime as dt
import re
from typing import Any

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.numbers import is_missing, likely_numbers, readings, tidy
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import quoted
from relbayes.errors import DataError

MONTHS = {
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
_NEVER = re.compile(r"^(2099|2999|9999)\W?12\W?31|^(31\W12|12\W31)\W(2099|2999|9999)")
_ORDERS = ("dmy", "mdy", "ymd")
# A spreadsheet counts days from the end of 1899. These are 1954 to 2119, and 1970.
_SERIALS = (20_000, 80_000)
_SERIAL_EPOCH = 25_569
_FIRST = {"d": "day", "m": "month", "y": "year"}
_EPOCH = dt.datetime(1970, 1, 1)


def _seconds(moment: dt.date) -> float:
    if not isinstance(moment, dt.datetime):
        moment = dt.datetime.combine(moment, dt.time())
    offset = moment.utcoffset() or dt.timedelta()
    return (moment.replace(tzinfo=None) - _EPOCH - offset).total_seconds()


def moments(cell: Any) -> dict[str, float]:
    """Seconds since 1970 under each order of day, month and year that makes a date of the cell.

    A gap is NaN, and so is a database's "never": the last day of 2099, 2999 or 9999.
    """
    if _NEVER.search(str(cell)[:30]):
        return dict.fromkeys(_ORDERS, np.nan)
    if isinstance(cell, dt.date):
        return dict.fromkeys(_ORDERS, _seconds(cell))
    if is_missing(cell):
        return dict.fromkeys(_ORDERS, np.nan)
    for days in readings(cell):
        if days is not None and _SERIALS[0] <= days <= _SERIALS[1]:
            return dict.fromkeys(_ORDERS, round((days - _SERIAL_EPOCH) * 86_400))
    text = tidy(str(cell))[:60]
    with contextlib.suppress(ValueError):
        return dict.fromkeys(_ORDERS, _seconds(dt.datetime.fromisoformat(text.upper())))
    clock = 0.0
    if match := _CLOCK.search(text):
        hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
        clock = 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)
        text = text[: match.start()]
    # SAS writes 13FEB2023.
    spaced = re.sub(r"^([0-9]{1,2})([a-z]{3})([0-9]{2,4})$", r"\1 \2 \3", text)
    parts = [part for part in names.fold(spaced).split() if part != "de"]
    if len(parts) != 3 or clock > 86_400 or not text[:1].isalnum():
        return {}
    found = {}
    for order in _ORDERS:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        if len(year) in (2, 4) and len(day) <= 2:
            with contextlib.suppress(ValueError, OverflowError):
                century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
                date = dt.date(century + int(year), MONTHS.get(month) or int(month), int(day))
                found[order] = _seconds(date) + clock
    # A leading year of four digits, or a month in words, leaves no doubt under any order.
    if len(found) == 1 and (len(parts[0]) == 4 or any(part in MONTHS for part in parts)):
        return dict.fromkeys(_ORDERS, *found.values())
    return found


def undated(column: Column) -> np.ndarray:
    """A mask of the rows that have no date: a gap, a placeholder or a remark."""
    found = map(moments, column.distinct[1])
    return column.spread((np.isnan(next(iter(each.values()), np.nan)) for each in found), bool)


def is_date(cell: Any) -> bool:
    """Whether a cell is a date, and not just a number that could stand for one."""
    return readings(cell) == (None, None) and bool(moments(cell))


def holds_dates(column: Column) -> bool:
    """Whether most of a column's first cells are dates."""
    cells = [cell for cell in column.values[:20] if not is_missing(cell)]
    return 2 * sum(map(is_date, cells)) > len(cells)


def holds_serials(column: Column) -> bool:
    """Whether a column's numbers could all be dates: a spreadsheet's serials, or as 20230105."""
    return likely_numbers(column) is not None and all(map(moments, column.values[:200]))


def is_dated(column: Column) -> bool:
    """Whether a column holds dates, or numbers that its header shows to be dates."""
    titled = names.mentions(column.header, "date., fecha., on.") or (
        column.roles & {"installed", "failure date"}
    )
    return holds_dates(column) or bool(titled and holds_serials(column))


def dated_columns(columns: list[Column]) -> list[Column]:
    """The columns of dates. Beside one, a column of unknown name may show its dates as numbers."""
    if not any(map(is_dated, columns)):
        return []
    return [
        column
        for column in columns
        if is_dated(column)
        or (holds_serials(column) and names.is_unexplained(column.header) and not column.roles)
    ]


def seconds(sheet: Sheet, columns: list[Column]) -> list[np.ndarray]:
    """Columns of dates, all in one order, as seconds since 1970; NaN for gaps."""
    stated = sheet.keywords.get("date_order")
    orders = [stated] if stated else list(_ORDERS)
    parsed = {column: [moments(cell) for cell in column.distinct[1]] for column in columns}
    for column, cells in parsed.items():
        bad = column.spread((not cell for cell in cells), bool)
        sheet.refuse(column, bad, "is not a date", "write it as 2024-01-31")
        misfits = {o: column.spread((o not in cell for cell in cells), bool) for o in orders}
        likeliest = min(orders, key=lambda order: misfits[order].sum())
        remedy = "write all dates in the same way, and check date_order="
        sheet.refuse(column, misfits[likeliest], f"is not in the order {likeliest}", remedy)
        orders = [order for order in orders if not misfits[order].any()]
        if any(cell and cell < _SERIALS[1] for cell, _ in map(readings, column.values[:20])):
            sheet.note("Numbers among the dates are a spreadsheet's: days since the end of 1899.")
    if len(orders) == 1 and not stated:
        sheet.note(f"Dates are in the order {orders[0]}, the only one that fits them all.")
    if _day_comes_first(parsed, orders):
        orders = ["dmy"]
        sheet.note("Dates such as 13-Feb-23 have the day first; date_order='ymd' changes that.")
    for column, cells in parsed.items():
        differ = (any(abs(cell[o] - cell[orders[0]]) > 0 for o in orders) for cell in cells)
        if (doubtful := column.spread(differ, bool)).any():
            remedy = "it takes " + " or ".join(f"date_order={order!r}" for order in orders)
            raise Doubt(
                sheet.finding(column, doubtful, "does not show which part is the day", remedy),
                [Choice({"date_order": o}, f"the {_FIRST[o[0]]} comes first") for o in orders],
            )
    return [
        column.spread((cell[orders[0]] for cell in parsed[column]), np.float64)
        for column in columns
    ]


def _names_its_month(cell: Any) -> bool:
    return any(word in MONTHS for word in re.findall("[a-z]+", names.fold(cell)))


def _day_comes_first(parsed: dict[Column, list[dict[str, float]]], orders: list[str]) -> bool:
    """Whether dates are like 13-Feb-23, and would be more scattered if the days were years."""
    if not {"dmy", "ymd"} <= set(orders):
        return False
    pairs = [
        (cell, found)
        for column, cells in parsed.items()
        for cell, found in zip(column.distinct[1], cells, strict=True)
        if not np.isnan(found["dmy"])
    ]
    doubtful = [cell for cell, found in pairs if found["dmy"] != found["ymd"]]
    if not doubtful or not all(map(_names_its_month, doubtful)):
        return False
    dmy, ymd = (np.ptp([found[order] for _, found in pairs]) for order in ("dmy", "ymd"))
    return bool(dmy <= ymd)


def freeze_seconds(value: Any, order: str | None) -> float:
    """The date given as `freeze`, as seconds since 1970."""
    found = moments(value)
    order = order or ("dmy" if _names_its_month(value) else None)
    distinct = {found[order]} if order in found and order else set(found.values())
    if len(distinct) != 1:
        raise DataError(f"freeze={quoted(value)} could be several dates: write it as 2024-01-31.")
    return distinct.pop()
