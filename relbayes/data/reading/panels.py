"""Reading repeated observations, of units or of consumers, in long or wide layout."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import lookalikes, names, statuses
from relbayes.data.reading.labels import labels
from relbayes.data.reading.layout import open_sheet
from relbayes.data.reading.numbers import is_numeric, numbers, percentages, times
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import ARRAYS, Origin, floats, listed, quoted
from relbayes.errors import DataError

_OPTIONS = ("layout", "times", "time_unit", "merge_labels")
# A number with words around it, as in "Day 3", "t=250" and "12 h".
_TIME_HEADER = re.compile(r"(\D*?)(-?[0-9](?:[0-9.,\s]*[0-9])?(?:[eE][-+][0-9]+)?)(\D*)")
_FRESH = names.phrases("fresh, fresco, fresca, initial, inicial, baseline")


@dataclass
class Panel:
    """One row for each observation, not yet validated."""

    label: np.ndarray
    time: np.ndarray
    value: np.ndarray
    origin: Origin
    time_label: str
    notes: tuple[str, ...]


def read_degradation(source: object, keywords: Mapping[str, Any]) -> Panel:
    """Units, times and readings."""
    sheet = open_sheet(source, keywords, ("unit", "time", "value"), _OPTIONS)
    return _Reader(sheet, "unit", "value", lambda column: percentages(sheet, column)[0]).read()


def read_sensory(source: object, keywords: Mapping[str, Any]) -> Panel:
    """Consumers, storage times and answers."""
    columns = ("consumer", "time", "accepted", "rejected")
    sheet = open_sheet(source, keywords, columns, (*_OPTIONS, "accepted_value"))
    if "accepted" in sheet.used or (sheet.candidates("accepted") and "rejected" not in sheet.used):
        rejections = False
    else:
        rejections = sheet.take("rejected") is not None
    stated = sheet.keywords.get("accepted_value")

    def answers(column: Column) -> np.ndarray:
        return statuses.answers(sheet, column, rejections)

    panel = _Reader(sheet, "consumer", "rejected" if rejections else "accepted", answers).read()
    if stated is not None and not (panel.value == 1).any():
        raise DataError(f"accepted_value={listed(stated)} is not among the answers.")
    return panel


@dataclass
class _Reader:
    sheet: Sheet
    who: str
    what: str
    parse: Callable[[Column], np.ndarray]

    def read(self) -> Panel:
        sheet, layout = self.sheet, self.sheet.keywords.get("layout")
        who = sheet.take(self.who)
        value = None if layout == "wide" else sheet.take(self.what)
        if not value and layout != "long" and "time" not in sheet.used:
            # Beside columns headed by times, "Age" is the consumer's and not the sample's.
            timed = [column for column in sheet.free() if _time_header(column)]
            if len(timed) > 1 and (who or all(names.is_moment(c.header) for c in timed)):
                return self._row_for_each(who)
        time = sheet.take("time")
        if layout == "long" or value or (who and time):
            return self._long(who, time, value)
        if time:
            return self._column_for_each(time)
        return self._row_for_each(who)

    def _long(self, who: Column | None, time: Column | None, value: Column | None) -> Panel:
        sheet = self.sheet
        if time is None:
            raise sheet.lacks("time")
        if who and value is None:
            found = [column for column in sheet.free() if column.header]
            if len(found) > 1:
                found = [c for c in found if lookalikes.is_unexplained(c) and is_numeric(c)]
            value = sheet.take(self.what, found if len(found) == 1 else [])
        if value is None:
            raise sheet.lacks(self.what)
        if who is None and (sheet.free() or self.who == "consumer"):
            raise sheet.lacks(self.who, f", or set layout='wide' if each column is one {self.who}")
        ages = times(sheet, time)
        if who is None:
            remedy = "add a column that names the unit"
            sheet.refuse(time, pd.Series(ages).duplicated().to_numpy(), "repeats", remedy)
            sheet.note("There is no unit column: the readings are one path, of unit 1.")
        label = labels(sheet, who) if who else np.ones(len(ages), np.int64)
        values = self.parse(value)
        sheet.note_unused(sheet.free())
        return Panel(label, ages, values, sheet.origin(), time.header, sheet.report())

    def _column_for_each(self, time: Column) -> Panel:
        """A row for each time, and a column for each unit or consumer."""
        sheet = self.sheet
        ages = times(sheet, time)
        if "layout" not in sheet.keywords:
            remedy = (
                f"name the other columns with {self.who}= and {self.what}=, or set layout='wide'"
            )
            sheet.refuse(time, pd.Series(ages).duplicated().to_numpy(), "repeats", remedy)
        columns = [column for column in sheet.free() if not _is_aside(column)]
        if not columns:
            raise sheet.lacks(self.what)
        headers = [column.header for column in columns]
        if len(set(headers)) < len(headers):
            twice = pd.Index(headers)[pd.Index(headers).duplicated()]
            raise DataError(f"Several columns are named {listed(twice)}: give each its own name.")
        whole = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", header) for header in headers)
        label = np.array([int(h) for h in headers]) if whole else np.array(headers, object)
        if whole and "time" not in sheet.keywords and _seems_transposed(label, ages):
            raise DataError(
                f"Column {quoted(time.header)} may hold times, or labels with the times as "
                f"headers: set time={quoted(time.header)} or {self.who}={quoted(time.header)}."
            )
        values = np.concatenate([self.parse(column) for column in columns])
        rows = np.tile(np.arange(len(ages)), len(columns))
        sheet.note(f"Took each of {listed(headers)} as one {self.who}.")
        sheet.note_unused([column for column in sheet.free() if column not in columns])
        return Panel(
            label.repeat(len(ages)),
            ages[rows],
            values,
            sheet.origin(rows),
            time.header,
            sheet.report(),
        )

    def _row_for_each(self, who: Column | None) -> Panel:
        """A row for each unit or consumer, and a column for each time."""
        sheet = self.sheet
        if who is None and sheet.free() and not _time_header(sheet.free()[0]):
            first = sheet.free()[0]
            if names.fold(first.header) not in _FRESH and "time" not in names.roles(first.header):
                who = sheet.take(self.who, [first])
        columns, ages, time_label = self._time_columns()
        if who:
            label = labels(sheet, who)
            if "layout" not in sheet.keywords:
                remedy = f"name the labels with {self.who}=, or set layout='wide' for replicates"
                repeats = pd.Series(label).duplicated().to_numpy() & ~pd.isna(label)
                sheet.refuse(who, repeats, "repeats a label", remedy)
        else:
            label = np.arange(1, len(sheet.rows) + 1)
            sheet.note(f"There is no {self.who} column: the rows are numbered from 1.")
        values = np.column_stack([self.parse(column) for column in columns]).ravel()
        rows = np.arange(len(label)).repeat(len(columns))
        sheet.note(f"Took each row as one {self.who}, at times {listed(ages, 8)}.")
        sheet.note_unused([column for column in sheet.free() if column not in columns])
        return Panel(
            label[rows],
            np.tile(ages, len(label)),
            values,
            sheet.origin(rows),
            time_label,
            sheet.report(),
        )

    def _time_columns(self) -> tuple[list[Column], np.ndarray, str]:
        sheet = self.sheet
        matches = {column: _time_header(column) for column in sheet.free()}
        columns = [c for c, match in matches.items() if match or names.fold(c.header) in _FRESH]
        if (stated := sheet.keywords.get("times")) is not None:
            columns = columns if len(columns) == len(stated) else sheet.free()
            if not 0 < len(columns) == len(stated):
                raise DataError(f"times= needs one number for each of {len(columns)} columns.")
            return columns, floats(stated, "times", ARRAYS), "time"
        found = [match for match in matches.values() if match]
        if not found:
            raise sheet.lacks("time", ", or give the times of a wide table's columns with times=")
        headers = listed(column.header for column in columns)
        wordings = {names.fold(f"{match[1]} {match[3]}") for match in found if match[0] != "0"}
        units = {names.time_unit(wording) or wording for wording in wordings}
        if len(units) > 1:
            raise DataError(f"Headers {headers} are not times in one unit: give them with times=.")
        cells = [match[2] if (match := matches[column]) else "0" for column in columns]
        row = Column("header", pd.Series(cells, dtype=object))
        across = Sheet([*sheet.columns, row], np.arange(1, len(cells) + 1), "time", sheet.keywords)
        across.delimiter, across.point_by_default = sheet.delimiter, sheet.point_by_default
        ages = numbers(across, row)
        sheet.notes += across.notes
        unit = next(filter(None, map(names.time_unit, wordings)), None)
        # "t1, t2, t3" number the inspections; they do not say when those were.
        if any(wordings) and unit is None and ages[0] <= 1 and (np.diff(ages) == 1).all():
            raise DataError(f"Headers {headers} may only number the columns: give their times=.")
        if (ages < 0).any():
            raise DataError(f"Headers {headers} include a negative time: give them with times=.")
        return columns, ages, unit or "time"


def _time_header(column: Column) -> re.Match[str] | None:
    header = column.header
    return None if header.startswith("Unnamed: ") else _TIME_HEADER.fullmatch(header[:80])


def _seems_transposed(labels: np.ndarray, ages: np.ndarray) -> bool:
    """Whether supposed times run 1, 2, 3 like labels, while supposed labels run like times."""
    steps = np.diff(labels)
    timelike = len(steps) > 0 and (steps > 0).all() and (labels[0] == 0 or (steps > 1).all())
    return bool(timelike and ages[0] > 0 and (np.diff(ages) == 1).all())


def _is_aside(column: Column) -> bool:
    """Whether a column of a table with a row for each time is something other than a path."""
    header = column.header
    return (
        not header
        or names.fold(header) in names.SUMMARIES
        or (names.is_stress(header) and not re.search(r"\d", header))
        or names.mentions(
            header, "note, nota, remark, comment, coment, observ, date, fecha, unnamed"
        )
    )
