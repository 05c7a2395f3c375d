"""When the rows of a repair log were: from ages, from dates, or from times between events."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from relbayes.data.reading import dates, names
from relbayes.data.reading.doubts import Blank, Choice, Doubt, Misfit
from relbayes.data.reading.durations import holds_durations, refuse_mixed_units, time_label, times
from relbayes.data.reading.keywords import DAYS_IN
from relbayes.data.reading.numbers import is_numeric, likely_numbers, readings
from relbayes.data.reading.recurrent import headers
from relbayes.data.reading.recurrent.kinds import END, ENTRY
from relbayes.data.reading.recurrent.systems import Systems
from relbayes.data.reading.sheet import Column, Sheet, choices_among, same_name
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

# These keywords take a column, or one age or date for all systems.
MARKS = ("entry", "end", "installed")
LAST_EVENT = "last event"
_NOT_ENDS = frozenset(("censored", "censoring", "failed", "freeze"))


class Ages(NamedTuple):
    """`time` is by row, and the rest by system. NaN is what the log does not say."""

    time: np.ndarray
    entry: np.ndarray
    end: np.ndarray
    default_end: np.ndarray
    label: str
    dated: bool


def claim_named(sheet: Sheet) -> None:
    """Claim the columns that `MARKS` name, or refuse what is neither a column nor a value."""
    for role in MARKS:
        given = sheet.keywords.get(role, False)
        if given is False or (role == "end" and given == LAST_EVENT):
            continue
        if any(same_name(column.header, str(given)) for column in sheet.columns):
            if (column := sheet.named(given, role)) in sheet.used.values():
                raise DataError(f"Two keywords name column {quoted(column.header)}: keep one.")
            sheet.used[role] = column
        elif not (dates.is_date(given) or 0 <= _number(given) < np.inf):
            last = f", nor {LAST_EVENT!r}" * (role == "end")
            raise DataError(
                f"{role}={quoted(given)} is not a column, an age or a date{last}; "
                f"{sheet.listing()}."
            )


def _number(given: object) -> float:
    """A keyword's age, in which a comma would be ambiguous; NaN if it is none."""
    value = None if "," in str(given) else readings(str(given))[0]
    return np.nan if value is None else value


def _holds_ages(column: Column) -> bool:
    return (is_numeric(column) or holds_durations(column)) and not dates.is_dated(column)


def find(sheet: Sheet, owners: Systems) -> "Clock":
    """The column of times, and any that give a system's installation, entry and end."""
    column = sheet.take("time", []) or _time_column(sheet, owners)
    installed = sheet.keywords.get("installed", False) is not False
    dated = dates.is_dated(column) or (installed and dates.holds_serials(column))

    def is_date(column: Column) -> bool:
        titled = "freeze" in column.roles or headers.is_installation(column.header)
        return dates.is_dated(column) or (titled and dates.holds_serials(column))

    def alike() -> list[Column]:
        return list(filter(is_date if dated else _holds_ages, sheet.free()[:100]))

    def timed(column: Column) -> bool:
        return dated or headers.is_age(column.header) or bool(column.roles - {"count", "value"})

    if dated and "installed" not in sheet.keywords:
        sheet.take("installed", [c for c in alike() if headers.is_installation(c.header)])
    if "entry" not in sheet.keywords:
        sheet.take("entry", [c for c in alike() if headers.is_entry(c.header) and timed(c)])
    if "end" not in sheet.used and sheet.keywords.get("end") is not False:
        ends = [c for c in alike() if headers.is_end(c.header) and not c.roles & _NOT_ENDS]
        ends = [c for c in ends if timed(c) and owners.is_constant(c)]
        sheet.take("end", ends)
    if dated and "end" not in sheet.keywords:
        sheet.take("freeze", [c for c in alike() if "freeze" in c.roles])
    if not dated:
        refuse_mixed_units(sheet)
    start = sheet.used.get("entry")
    return Clock(sheet, owners, column, dated, bool(start and not owners.is_constant(start)))


def _time_column(sheet: Sheet, owners: Systems) -> Column:
    free = [c for c in sheet.free()[:100] if not c.roles & {"censored", "censoring"}]
    several = len(owners.first) < len(sheet.rows)

    def own(columns: list[Column]) -> list[Column]:
        """Less those that are of the system, and not of the row."""
        rest = [
            c
            for c in columns
            if not (headers.is_entry(c.header) or headers.is_installation(c.header))
            and "freeze" not in c.roles
        ]
        rest = [c for c in rest if not names.mentions(c.header, "warrant, garant, due.")] or rest
        plain = [c for c in rest if not headers.is_end(c.header)]
        return plain or [c for c in rest if not (several and owners.is_constant(c))] or rest

    def aged(column: Column) -> bool:
        named = headers.is_age(column.header) or "upper" in column.roles
        figures = any(not isinstance(x, str) or x[:1].isdigit() for x in column.values[:50])
        return named and figures and not dates.is_dated(column)

    ages, days = own(list(filter(aged, free))), own(list(filter(dates.is_dated, free)))
    # Beside a date, plain "Hours" may be how long the repair took.
    found = ages if not days or any(headers.is_meter(c.header) for c in ages) else ages + days
    if len(ages) > 1:
        found = [c for c in found if not headers.is_gap(c.header)] or found
    if len(found) > 1:
        finding = f"Columns {listed(c.header for c in found)} could each be 'time'."
        raise Doubt(finding, choices_among(found, "time"))
    if not found or sheet.keywords.get("time") is False:
        others = [c for c in free if _holds_ages(c) and not headers.is_events(c.header)]
        if others and "time" not in sheet.keywords:
            raise Doubt(str(sheet.lacks("time")), choices_among(others[:4], "time"))
        raise sheet.lacks("time")
    sheet.used["time"] = found[0]
    return found[0]


def possible_ends(sheet: Sheet, owners: Systems, found: Ages) -> list[Column]:
    """The columns with one value for each system, which comes after all its events."""

    def is_later(column: Column) -> bool:
        if found.dated:
            return dates.is_dated(column)
        values = likely_numbers(column)
        return values is not None and not (values < found.time).any()

    return [c for c in sheet.free()[:100] if is_later(c) and owners.is_constant(c)][:3]


@dataclass
class Clock:
    """The column of times. With `spans`, each row also has a start, where the last ended."""

    sheet: Sheet
    owners: Systems
    column: Column
    dated: bool
    spans: bool

    def read(self, kind: np.ndarray) -> Ages:
        sheet, owners = self.sheet, self.owners
        by_row, origin, step = self._moments(kind) if self.dated else self._numbers()
        time, unsaid = by_row["time"], np.full(len(owners.first), np.nan)

        def each(role: str, what: str) -> np.ndarray:
            if role not in by_row:
                return unsaid
            return owners.one_each(sheet.used[role], by_row[role], what)

        def stated(role: str) -> np.ndarray:
            given = sheet.keywords.get(role, False)
            named = role in sheet.used and same_name(sheet.used[role].header, str(given))
            if given is False or named or given == LAST_EVENT:
                return unsaid
            if not dates.is_date(given):
                return np.full(len(unsaid), _number(given))
            if not self.dated:
                raise DataError(f"{role}= is a date, but {quoted(self.column.header)} holds ages.")
            return np.asarray((self._seconds(role) - origin) / step)

        if self.spans:
            entry, end = self._joined(by_row["entry"], time), owners.greatest(time)
        else:
            entry, end = each("entry", "a second entry"), each("end", "a second end")
            entry = np.where(np.isnan(entry), stated("entry"), entry)
        if self.dated:
            entry = np.maximum(entry, 0)  # one installed after the log began was watched from new
        if not self.dated and not self.spans and not self._is_cumulative(time, kind):
            sheet.note("The times are those since the system's previous row, and were added up.")
            time = pd.Series(time).groupby(owners.codes).cumsum().to_numpy()
            time = time + np.nan_to_num(entry)[owners.codes]
        last = each("freeze", "a second end") if "freeze" in by_row else stated("end")
        label = self._unit if self.dated else time_label(sheet, self.column)
        if time is not by_row["time"]:
            label = names.time_unit(label) or "time"
        return Ages(time, entry, end, last, label, self.dated)

    @property
    def _unit(self) -> str:
        return str(self.sheet.keywords.get("time_unit", "days"))

    def _seconds(self, role: str) -> float:
        given, order = self.sheet.keywords[role], self.sheet.keywords.get("date_order")
        try:
            return dates.freeze_seconds(given, order)
        except DataError:
            raise DataError(
                f"{role}={quoted(given)} is not one date: write it as 2024-01-31."
            ) from None

    def _numbers(self) -> tuple[dict[str, np.ndarray], float, float]:
        sheet = self.sheet
        if sheet.keywords.get("installed", False) is not False:
            raise Misfit(f"installed= is for dates, but {quoted(self.column.header)} holds ages.")
        roles = [role for role in ("time", "entry", "end") if role in sheet.used]
        return {role: times(sheet, sheet.used[role]) for role in roles}, 0.0, 1.0

    def _moments(self, kind: np.ndarray) -> tuple[dict[str, np.ndarray], np.ndarray, float]:
        """Each column of dates as ages, each system's installation, and the seconds in a unit."""
        sheet, owners = self.sheet, self.owners
        roles = [role for role in ("time", *MARKS, "freeze") if role in sheet.used]
        moments = dict(
            zip(roles, dates.seconds(sheet, [sheet.used[r] for r in roles]), strict=True)
        )
        if column := sheet.used.get("installed"):
            origin = owners.one_each(column, moments.pop("installed"), "a second date")
        elif sheet.keywords.get("installed", False) is not False:
            origin = np.full(len(owners.first), self._seconds("installed"))
        elif ENTRY in kind:
            starts = np.where(kind == ENTRY, moments["time"], np.nan)
            origin = owners.one_each(self.column, starts, "a second start")
        else:
            raise self._no_installation()
        unknown, remedy = np.isnan(origin)[owners.codes], "give the date on which it was new"
        sheet.refuse(column or self.column, unknown, "gives a system no start", remedy)
        early = moments["time"] < origin[owners.codes]
        sheet.refuse(self.column, early, "is before the installation", "correct a date", Misfit)
        sheet.note(f"Ages are in {self._unit} since installation; time_unit= changes that.")
        step = float(round(86_400 * DAYS_IN[self._unit]))
        return (
            {role: (x - origin[owners.codes]) / step for role, x in moments.items()},
            origin,
            step,
        )

    def _no_installation(self) -> Doubt:
        sheet, date = self.sheet, Blank("'YYYY-MM-DD'", "1900-01-01", decisive=True)
        choices = [
            Choice({"installed": c.header}, f"the systems were new on {quoted(c.header)}")
            for c in sheet.free()[:100]
            if dates.is_dated(c) and self.owners.is_constant(c)
        ]
        return Doubt(
            f"Column {quoted(self.column.header)} holds dates, and ages need the date on which "
            "each system was new: give a column of those.",
            [*choices[:3], Choice({"installed": date}, "all were new on one date")],
        )

    def _joined(self, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Spans must follow on from each other. The first gives its system's entry."""
        owners, order = self.owners, np.lexsort((stop, start, self.owners.codes))
        apart, follows = np.isnan(start + stop), np.diff(owners.codes[order]) == 0
        apart[order[1:]] |= follows & (start[order][1:] != stop[order][:-1])
        self.sheet.refuse(
            self.sheet.used["entry"],
            apart,
            "is neither one entry for each system, nor the time on the system's previous row,",
            "a watch can have no break; set entry=False if the column is something else",
        )
        return -owners.greatest(-start)

    def _is_cumulative(self, time: np.ndarray, kind: np.ndarray) -> bool:
        """Times between events, taken for ages, would give a wrong answer with no sign of it."""
        if (stated := self.sheet.keywords.get("cumulative")) is not None:
            return bool(stated)
        owners, header = self.owners, quoted(self.column.header)
        change = (time - owners.before(time))[kind != END]
        ordered = not (change < 0).any() or (not (change > 0).any() and (change < 0).sum() > 3)
        ends = np.where(kind == END, time, np.nan)
        closed = (owners.greatest(ends) == owners.greatest(time)).all()
        outlived = (time > owners.greatest(ends)[owners.codes]) & (kind != END)
        if headers.is_gap(self.column.header):
            finding = f"The name of column {header} suggests times between events."
        elif outlived.any():
            fault = "has an event after the end of its system's watch"
            finding = self.sheet.finding(self.column, outlived, fault)
        elif not ordered and not closed:
            finding = f"Column {header} does not rise down each system's rows, as ages would."
        else:
            return True
        choices = [
            Choice({"cumulative": False}, "each is the time since the system's previous row"),
            Choice({"cumulative": True}, "they are ages"),
        ]
        raise Doubt(finding, choices)
