"""The periods that head a warranty chart and name its shipments: Feb-24, 2024-Q1, Week 3 or 3."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes.data.reading import dates, names
from relbayes.data.reading.numbers import is_missing, readings

_NUMBERED = re.compile(r"(\D*?)([0-9]{1,4}(?:\.[0-9]+)?)(\D*)")
_AGE_WORDS = "mis., service., servicio., age., edad., after., uso."
_PERIOD_WORDS = "m., w., q., p., t., period, quarter, trimestre., return, devol, claim, fail, fall"


@dataclass
class Periods:
    """Positions on one scale.

    Attributes
    ----------
    scale
        "months" or "days" of the calendar, "names" of months with no year, or plain "numbers".
    unit
        The unit of the positions, if it is known.
    aged
        Whether the wording says that they are ages.
    """

    at: np.ndarray
    scale: str
    unit: str | None
    aged: bool = False


def is_period(header: str) -> bool:
    """Whether a header could be one period of a chart."""
    return _month(header) is not None or dates.is_date(header) or _number(header) is not None


def read(cells: list[Any]) -> Periods | None:
    """The cells as periods, if they all are, and of one kind."""
    if any(map(is_missing, cells)):
        return None
    months = [_month(str(cell)) for cell in cells]
    if None not in months:
        at = np.array(months)
        if (at < 12).all():  # each name is the next month so called
            return Periods(at[0] + np.append(0, np.cumsum(np.diff(at) % 12)), "names", "months")
        return Periods(at, "months", "months") if (at >= 12).all() else None
    if all(dates.is_date(cell) or (len(str(cell)) == 5 and dates.moments(cell)) for cell in cells):
        return _dates(cells)
    numbers = [_number(str(cell)) for cell in cells]
    if None in numbers:
        return None
    wording = " ".join(dict.fromkeys(re.sub(r"[\d.]", " ", str(cell)) for cell in cells))
    unit = "months" if names.mentions(wording, "mis.") else names.time_unit(wording)
    return Periods(np.array(numbers), "numbers", unit, names.mentions(wording, _AGE_WORDS))


def on_scale(periods: Periods, scale: str) -> np.ndarray:
    """Days as the months that they fall in, or months as their first days."""
    if scale == "months":
        return periods.at.astype("M8[D]").astype("M8[M]").astype(float) + 12 * 1970
    return (periods.at - 12 * 1970).astype("M8[M]").astype("M8[D]").astype(float)


def _number(text: str) -> float | None:
    if (value := readings(text)[0]) is not None:
        return value if 0 <= value < 10_000 else None
    match = _NUMBERED.fullmatch(text[:60])
    if match is None:
        return None
    wording = f"{match[1]} {match[3]}"
    known = names.time_unit(wording) or names.mentions(wording, f"{_AGE_WORDS}, {_PERIOD_WORDS}")
    return float(match[2]) if known or not names.fold(wording) else None


def _month(text: str) -> int | None:
    """Months since the year 0: for a quarter its first, and below 12 if there is no year."""
    parts = [p for p in re.findall("[a-z]+|[0-9]+", names.fold(text[:40])) if p != "de"]
    if len(parts) == 3 and (letter := next((p for p in parts if p in ("q", "t")), None)):
        place = parts.index(letter)
        if place < 2 and parts[place + 1] in ("1", "2", "3", "4"):
            quarter, year = int(parts[place + 1]), parts[2 if place == 0 else 0]
            parts = [str(3 * quarter - 2), year if len(year) == 4 else f"20{year}"]
    if len(parts) == 1 and re.fullmatch("(19|20)[0-9]{2}(0[1-9]|1[0-2])", parts[0]):
        parts = [parts[0][:4], parts[0][4:]]
    if len(parts) == 1:
        return dates.MONTHS[parts[0]] - 1 if parts[0] in dates.MONTHS else None
    for month, year in (parts, parts[::-1]) if len(parts) == 2 else ():
        if month in dates.MONTHS and re.fullmatch("[0-9]{2}|[0-9]{4}", year):
            return 12 * int(year if len(year) == 4 else f"20{year}") + dates.MONTHS[month] - 1
        if re.fullmatch("0?[1-9]|1[0-2]", month) and re.fullmatch("(19|20)[0-9]{2}", year):
            return 12 * int(year) + int(month) - 1
    return None


def _dates(cells: list[Any]) -> Periods | None:
    """Whole dates: as months if they fall on one day of the month, or on its last, else as days."""
    moments = list(map(dates.moments, cells))
    found = []
    for order in ("dmy", "mdy", "ymd"):
        if all(np.isfinite(moment.get(order, np.nan)) for moment in moments):
            days = np.array([moment[order] // 86_400 for moment in moments]).clip(-7e5, 2e6)
            when = [dt.date(1970, 1, 1) + dt.timedelta(day) for day in days]
            last = all((date + dt.timedelta(1)).day == 1 for date in when)
            if last or len({date.day for date in when}) == 1:
                months = np.array([12 * date.year + date.month - 1 for date in when])
                found.append(Periods(months, "months", "months"))
            else:
                found.append(Periods(days, "days", "days"))
    # Under the wrong order of day and month, periods are uneven or a day or a year apart.
    return min(found, key=_oddity, default=None)


def _oddity(periods: Periods) -> tuple[bool, bool, float]:
    steps = np.diff(periods.at)
    return len(set(steps)) > 1, periods.scale == "days", float(np.abs(steps).sum())
