"""Whose row each row of a repair log is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.labels import labels
from relbayes.data.reading.numbers import gaps, is_numeric, whole_numbers
from relbayes.data.reading.recurrent import headers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted

_MOST_CHOICES = 4


@dataclass
class Systems:
    """By row: the system's label, and its position in order of first appearance."""

    sheet: Sheet
    labels: np.ndarray
    codes: np.ndarray

    @cached_property
    def first(self) -> np.ndarray:
        """Each system's first row."""
        return np.unique(self.codes, return_index=True)[1]

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """By system, the greatest of its rows' values; NaN if it has none."""
        found = np.full(len(self.first), np.nan)
        np.fmax.at(found, self.codes, values)
        return found

    def one_each(self, column: Column, values: np.ndarray, what: str) -> np.ndarray:
        """By system, the value that it has on any of its rows; NaN if it has none."""
        found = self.greatest(values)
        remedy = "give each system one" + ", and name it" * ("system" not in self.sheet.used)
        self.sheet.refuse(column, values < found[self.codes], f"gives a system {what}", remedy)
        return found

    def is_constant(self, column: Column) -> bool:
        """Whether no system has two different cells in a column, gaps aside."""
        given = np.where(gaps(column), np.nan, column.distinct[0])
        return not (given < self.greatest(given)[self.codes]).any()

    def before(self, values: np.ndarray) -> np.ndarray:
        """By row, the value on its system's previous row; NaN on the first."""
        return pd.Series(values).groupby(self.codes).shift().to_numpy()

    def once_each(self, rows: np.ndarray) -> bool:
        """Whether every system has exactly one of these rows."""
        return bool((np.bincount(self.codes[rows], minlength=len(self.first)) == 1).all())


def read(sheet: Sheet) -> Systems:
    """The column of systems, or a single system if no column could be that."""
    column = sheet.take("system", [] if "system" in sheet.keywords else _named(sheet))
    if column is None:
        if "system" not in sheet.keywords and (possible := _possible(sheet)):
            raise _which(f"No column is recognised as 'system' ({sheet.listing()}).", possible)
        sheet.note("There is no system column: all rows are of one system, 1.")
        return Systems(sheet, *np.array([[1], [0]]).repeat(len(sheet.rows), axis=1))
    label = labels(sheet, column)
    sheet.refuse(column, pd.isna(label), "is missing", "name the system on every row")
    return Systems(sheet, label, pd.factorize(label.astype(str) if _nested(label) else label)[0])


def _nested(label: np.ndarray) -> bool:
    """Whether a cell is a list or the like, which the table itself will refuse."""
    return label.dtype.kind == "O" and not all(map(pd.api.types.is_scalar, label))


def repeats(column: Column) -> bool:
    return len(column.distinct[1]) < len(column.cells)


def _named(sheet: Sheet) -> list[Column]:
    """An "ID" that is new on every row may be that of the work order."""
    if sheet.starts_with("system", "time", "events"):
        return [column for column in sheet.columns[:1] if column in sheet.free()]
    found = [c for c in sheet.free() if headers.is_system(c.header)]
    vague = [c for c in sheet.free() if headers.is_unit(c.header) and c not in found]
    if not found and vague and not any(map(repeats, vague)) and len(sheet.rows) > 1:
        finding = f"Column {quoted(vague[0].header)} may name the systems, or number the events."
        raise _which(finding, list(dict.fromkeys([*vague, *_possible(sheet)])))
    found += [c for c in vague if repeats(c) or not any(map(repeats, found))]
    found = [c for c in found if repeats(c)] or found
    if len({column.distinct[0].tobytes() for column in found}) > 1:
        finding = f"Columns {listed(c.header for c in found)} could each name the systems."
        raise Doubt(finding, _which(finding, found).choices[:-1])
    return found[:1]


def _possible(sheet: Sheet) -> list[Column]:
    """The columns of no evident purpose that group the rows."""
    known = {"time", "count", *statuses.STATUS_ROLES}
    tests = headers.is_age, headers.is_events, headers.is_kind, headers.is_end, headers.is_entry
    return [
        column
        for column in sheet.free()[:100]
        if column.header
        and (repeats(column) or names.is_label(column.header))
        and len(column.values) > 1
        and not column.roles & known
        and not any(test(column.header) for test in tests)
        and not dates.is_dated(column)
        and (not is_numeric(column) or whole_numbers(column) is not None)
    ]


def _which(finding: str, columns: list[Column]) -> Doubt:
    choices = [
        Choice({"system": c.header}, f"{quoted(c.header)} names the systems")
        for c in columns[:_MOST_CHOICES]
    ]
    return Doubt(finding, [*choices, Choice({"system": False}, "all rows are of one system")])
