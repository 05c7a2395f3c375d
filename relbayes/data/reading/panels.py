"""Reading repeated observations, of units or of consumers, in long or wide layout."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import names, statuses
from relbayes.data.reading.doubts import Choice, Doubt, as_covariates
from relbayes.data.reading.durations import time_label, times
from relbayes.data.reading.labels import covariates, labels
from relbayes.data.reading.numbers import is_numeric, likely_numbers, numbers, percentages
from relbayes.data.reading.opening import open_sheet
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.reading.summaries import drop_summaries, label_shape
from relbayes.data.validation import ARRAYS, Origin, floats, listed, quoted
from relbayes.errors import DataError

_OPTIONS = {"layout": ("long", "wide")} | dict.fromkeys(
    ("covariates", "times", "time_unit", "merge_labels")
)
# A number with words around it, as in "Day 3", "t=250" and "12 h".
_TIME_HEADER = re.compile(r"(\D*?)(-?[0-9](?:[0-9.,\s]*[0-9])?(?:[eE][-+][0-9]+)?)(\D*)")
_BOUNDS = "limit, spec., threshold., umbral., usl., lsl., target., objetivo., criteri"
_FRESH = names.phrases("fresh, fresco, fresca, initial, inicial, baseline")


@dataclass
class Panel:
    """One row for each observation, not yet validated."""

    label: np.ndarray
    time: np.ndarray
    value: np.ndarray
    covariates: pd.DataFrame
    origin: Origin
    time_label: str


def open_degradation(source: object, keywords: Mapping[str, Any]) -> Sheet:
    """The table of paths in `source`."""
    return open_sheet(source, keywords, ("unit", "time", "value"), _OPTIONS)


def open_sensory(source: object, keywords: Mapping[str, Any]) -> Sheet:
    """The table of answers in `source`."""
    columns = ("consumer", "time", "accepted", "rejected")
    return open_sheet(source, keywords, columns, _OPTIONS | {"accepted_value": None})


def read_degradation(sheet: Sheet) -> Panel:
    """Units, times and readings."""
    _prepare(sheet, "unit", "time", "value")
    return _Reader(sheet, "unit", "value", lambda column: percentages(sheet, column)[0]).read()


def _prepare(sheet: Sheet, *own: str) -> None:
    """Drop the summaries, unless this is a DataFrame as `to_frame` writes it."""
    if sheet.from_file or not sheet.starts_with(*own):
        drop_summaries(sheet)
    else:
        sheet.reserved += sheet.columns[len(own) :]


def read_sensory(sheet: Sheet) -> Panel:
    """Consumers, storage times and answers."""
    _prepare(sheet, "consumer", "time", "accepted")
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
            if len(timed) > 1 and (who or _are_moments(sheet, timed)):
                return self._row_for_each(who)
        time = sheet.take("time")
        if layout == "long" or value or (who and time):
            return self._long(who, time, value)
        if time:
            return self._column_for_each(time)
        return self._row_for_each(who)

    def _panel(
        self, label: np.ndarray, time: np.ndarray, values: np.ndarray, rows: Any, time_label: str
    ) -> Panel:
        """The observations, each from one of the sheet's `rows`, with the columns left over."""
        own = (self.who, "time", "value" if self.who == "unit" else "accepted")
        kept = covariates(self.sheet, self.sheet.unused(), own, {}).iloc[rows]
        return Panel(label, time, values, kept, self.sheet.origin(rows), time_label)

    def _long(self, who: Column | None, time: Column | None, value: Column | None) -> Panel:
        sheet = self.sheet
        if time is None:
            raise sheet.lacks("time")
        if who and value is None:
            found = [column for column in sheet.free() if column.header]
            if len(found) > 1:
                found = [c for c in found if names.is_unexplained(c.header) and is_numeric(c)]
            found = [column for column in found if not _is_a_units_stress(column, who)]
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
        return self._panel(label, ages, self.parse(value), slice(None), time_label(sheet, time))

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
        if "layout" not in sheet.keywords:
            self._ask_about_odd_columns(columns)
        headers = [column.header for column in columns]
        if len(set(headers)) < len(headers):
            twice = pd.Index(headers)[pd.Index(headers).duplicated()]
            raise DataError(f"Several columns are named {listed(twice)}: give each its own name.")
        whole = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", header) for header in headers)
        label = np.array([int(h) for h in headers]) if whole else np.array(headers, object)
        if whole and "time" not in sheet.keywords and _seems_transposed(label, ages):
            raise self._either_way_round(time)
        values = np.concatenate([self.parse(column) for column in columns])
        rows = np.tile(np.arange(len(ages)), len(columns))
        sheet.note(f"Took each of {listed(headers)} as one {self.who}.")
        sheet.spent += columns
        label = label.repeat(len(ages))
        return self._panel(label, ages[rows], values, rows, time_label(sheet, time))

    def _ask_about_odd_columns(self, columns: list[Column]) -> None:
        """A column whose header breaks the pattern of the others may be a limit or a summary."""
        shapes = [label_shape(column.header) for column in columns]
        usual, number = Counter(shapes).most_common(1)[0]
        patterned = number > 1 and ("9" in usual or usual == "a")
        odd = [
            column.header
            for column, shape in zip(columns, shapes, strict=True)
            if (patterned and shape != usual and "9" not in shape and shape != "a")
            or (names.summary_kind(column.header) and shape != usual)
            or (names.is_stress(column.header) and len(column.values) == 1 and shape != usual)
        ]
        if odd:
            raise Doubt(
                f"Among the columns of each {self.who}, {listed(odd)} may be something else.",
                [
                    Choice(as_covariates(odd).keywords, f"that is no {self.who}"),
                    Choice({"layout": "wide"}, f"it is a {self.who} like the rest"),
                ],
            )

    def _either_way_round(self, first: Column) -> Doubt:
        return Doubt(
            f"Column {quoted(first.header)} may hold times, or labels with the times as headers.",
            [
                Choice({"time": first.header}, f"each other column is a {self.who}"),
                Choice({self.who: first.header}, f"each row is a {self.who}"),
            ],
        )

    def _row_for_each(self, who: Column | None) -> Panel:
        """A row for each unit or consumer, and a column for each time."""
        sheet = self.sheet
        if who is None and sheet.free() and not _time_header(sheet.free()[0]):
            first = sheet.free()[0]
            if names.fold(first.header) not in _FRESH and "time" not in first.roles:
                if _may_be_times(first, sheet.free()[1:]) and "times" not in sheet.keywords:
                    raise self._either_way_round(first)
                who = sheet.take(self.who, [first])
        columns, ages, unit = self._time_columns()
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
        sheet.spent += columns
        return self._panel(label[rows], np.tile(ages, len(label)), values, rows, unit)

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
        places = np.arange(1, len(cells) + 1)
        across = Sheet([*sheet.columns, row], places, "time", sheet.keywords, places)
        across.delimiter, across.point_by_default = sheet.delimiter, sheet.point_by_default
        ages = numbers(across, row)
        sheet.notes += across.notes
        unit = next(filter(None, map(names.time_unit, wordings)), None)
        if unit == "seconds" and not all(names.is_moment(match[0]) for match in found):
            unit = None  # S1 is a sample
        # "t1, t2, t3" number the inspections; they do not say when those were.
        if any(wordings) and unit is None and ages[0] <= 1 and (np.diff(ages) == 1).all():
            raise DataError(f"Headers {headers} may only number the columns: give their times=.")
        if (ages < 0).any():
            raise DataError(f"Headers {headers} include a negative time: give them with times=.")
        return columns, ages, unit or "time"


def _time_header(column: Column) -> re.Match[str] | None:
    header = column.header
    return None if header.startswith("Unnamed: ") else _TIME_HEADER.fullmatch(header[:80])


def _is_a_units_stress(column: Column, who: Column) -> bool:
    """Whether a column is named as a stress, and never changes over a unit's several rows."""
    if not names.is_stress(column.header):
        return False
    pairs = np.unique([who.distinct[0], column.distinct[0]], axis=1).shape[1]
    return pairs == len(who.distinct[1]) < len(who.cells)


def _are_moments(sheet: Sheet, timed: list[Column]) -> bool:
    """Whether headers are times. Under a first column of times, D1 and H2 are labels."""
    first = sheet.columns[0]
    lettered = all(re.fullmatch(r"[A-Za-z]\W?[0-9]+", column.header) for column in timed)
    if lettered and "time" in first.roles and _rises(first):
        return False
    return all(names.is_moment(column.header) for column in timed)


def _rises(column: Column) -> bool:
    values = likely_numbers(column)
    return values is not None and len(values) > 1 and bool((np.diff(values) > 0).all())


def _may_be_times(first: Column, others: list[Column]) -> bool:
    """Whether a first column of unknown name may be the times, and the other headers labels."""
    values = likely_numbers(first)
    if values is None or not _rises(first) or names.is_label(first.header):
        return False
    matches = [match for match in map(_time_header, others) if match]
    if any(names.is_moment(match[0]) or match[2] == "0" for match in matches):
        return False
    worded = any(names.fold(f"{match[1]} {match[3]}") not in ("", "t") for match in matches)
    return worded or not matches or bool(values[0] == 0 and (np.diff(values) > 1).any())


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
        or names.summary_kind(header) == "name"
        or (names.mentions(header, _BOUNDS) and len(column.values) == 1)
        or (names.is_stress(header) and not re.search(r"\d", header))
        or names.mentions(
            header, "note, nota, remark, comment, coment, observ, date, fecha, unnamed"
        )
    )
