"""Named columns of raw cells, and the record of which were used for what."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.validation import Origin, listed, quoted
from relbayes.errors import DataError


@dataclass(eq=False)
class Column:
    """A header, which may be empty, and the cells under it.

    It is `merged` if a workbook's merged cells were copied down it. `parsed` keeps what has been
    made of the cells, since a question reads the table once for each choice.
    """

    header: str
    cells: pd.Series
    merged: bool = False
    parsed: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def distinct(self) -> tuple[np.ndarray, list[Any]]:
        """Each row's position in a list of the distinct cells, so that each is parsed once.

        An empty cell is "" in the list.
        """
        try:
            codes, values = pd.factorize(self.cells)
        except TypeError:  # lists and the like
            codes, values = pd.factorize(self.cells.map(str))
        found = [value.strip() if isinstance(value, str) else value for value in values.tolist()]
        if (codes < 0).any():
            return np.where(codes < 0, len(found), codes), [*found, ""]
        return codes, found

    @cached_property
    def roles(self) -> frozenset[str]:
        """What a column of this name may hold."""
        return names.roles(self.header)

    @cached_property
    def values(self) -> list[Any]:
        """The distinct cells that are not empty."""
        return [value for value in self.distinct[1] if not is_empty(value)]

    def spread(self, values: Any, dtype: Any = object) -> np.ndarray:
        """From a result for each distinct cell to a result for each row."""
        return np.fromiter(values, dtype)[self.distinct[0]]


def is_empty(cell: Any) -> bool:
    """Whether a cell holds nothing."""
    return isinstance(cell, str) and not cell


@dataclass(eq=False)
class Sheet:
    """A table as the user laid it out.

    Attributes
    ----------
    rows, noun
        The user's number for each row, and what it counts.
    places
        Each row's place in the source, which jumps at an empty row.
    headed
        Whether the headers are the user's own.
    file
        The path that it was read from, if any.
    roles
        The keywords that name a column.
    point_by_default
        Whether 1.234 is a decimal unless something shows otherwise, as where commas separate.
    used
        The column taken for each role so far.
    reserved, spent
        The columns that are covariates whatever they look like, and those read without a role.
    """

    columns: list[Column]
    rows: np.ndarray
    noun: str
    keywords: dict[str, Any]
    places: np.ndarray
    from_file: bool = False
    headed: bool = True
    file: str | None = None
    roles: tuple[str, ...] = ()
    delimiter: str | None = None
    point_by_default: bool = True
    notes: list[str] = field(default_factory=list)
    used: dict[str, Column] = field(default_factory=dict)
    reserved: list[Column] = field(default_factory=list)
    spent: list[Column] = field(default_factory=list)

    def under(self, keywords: dict[str, Any]) -> Self:
        """A fresh start on the same cells, with the columns that these keywords name claimed."""
        sheet = replace(self, keywords=keywords, notes=self.notes.copy(), used={}, spent=[])
        for role in self.roles:
            name = keywords.get(role, False)
            if name is not False and not (role == "limit" and self._is_plain_number(name)):
                column = sheet.named(name, role)
                if column in sheet.used.values():
                    header = quoted(column.header)
                    raise DataError(f"Two keywords name column {header}: give it one role.")
                sheet.used[role] = column
        sheet.reserved = [sheet.named(n, "covariates") for n in keywords.get("covariates", ())]
        return sheet

    def _is_plain_number(self, value: Any) -> bool:
        return not isinstance(value, str) and all(c.header != str(value) for c in self.columns)

    def keep_rows(self, kept: np.ndarray) -> None:
        """Drop the rows that are not `kept`, before any is read."""
        twins = {
            column: Column(column.header, column.cells[kept].reset_index(drop=True), column.merged)
            for column in self.columns
        }
        self.columns = list(twins.values())
        self.rows, self.places = self.rows[kept], self.places[kept]
        self.used = {role: twins[column] for role, column in self.used.items()}
        self.reserved = [twins[column] for column in self.reserved]

    def starts_with(self, *headers: str) -> bool:
        """Whether the first columns have just these headers, as `to_frame` writes them."""
        return tuple(column.header for column in self.columns[: len(headers)]) == headers

    def named(self, name: object, keyword: str) -> Column:
        """The column that a keyword names: exactly, or else apart from case and punctuation."""
        name = str(name)
        found = [column for column in self.columns if column.header == name] or [
            column for column in self.columns if same_name(column.header, name)
        ]
        if len(found) > 1:
            raise DataError(
                f"{keyword}={quoted(name)} fits {len(found)} columns: rename all but 1."
            )
        if not found:
            raise DataError(f"{keyword}={quoted(name)} is not a column; {self.listing()}.")
        return found[0]

    def listing(self) -> str:
        """The headers, for a message."""
        return f"the columns are {listed((column.header for column in self.columns), 12)}"

    def candidates(self, *roles: str) -> list[Column]:
        """The columns, not yet spoken for, whose names suit one of `roles`."""
        return [column for column in self.free() if not column.roles.isdisjoint(roles)]

    def free(self) -> list[Column]:
        """The columns that neither a keyword nor a role has claimed."""
        reserved = set(self.reserved)
        return [column for column in self.unused() if column not in reserved]

    def unused(self) -> list[Column]:
        """The columns that have no role."""
        used = {*self.used.values(), *self.spent}
        return [column for column in self.columns if column not in used]

    def take(self, role: str, found: list[Column] | None = None) -> Column | None:
        """The column for a role: the one its keyword named, else the only one that suits it."""
        if role in self.used or self.keywords.get(role) is False:
            return self.used.get(role)
        found = self.candidates(role) if found is None else found
        found = [column for column in found if column.header.casefold() == role] or found
        if len(found) > 1:
            headers = listed(column.header for column in found)
            if len({column.header for column in found}) < len(found):
                raise DataError(f"Columns {headers} share a name: rename them, and set {role}=.")
            raise Doubt(f"Columns {headers} could each be {role!r}.", choices_among(found, role))
        if found:
            self.used[role] = found[0]
        return self.used.get(role)

    def lacks(self, role: str, alternative: str = "") -> DataError:
        """The error for a role that no column fills."""
        return DataError(
            f"No column is recognised as {role!r} ({self.listing()}): "
            f"name it with {role}={alternative}."
        )

    def finding(self, column: Column, bad: np.ndarray, fault: str, remedy: str = "") -> str:
        """A sentence on what is wrong with the `bad` rows, quoting the first such cell."""
        cell = column.distinct[1][column.distinct[0][bad.argmax()]]
        example = "" if is_empty(cell) else f" ({quoted(cell)})"
        where = self.origin().where(bad)
        return (
            f"Column {quoted(column.header)} {fault} in {where}{example}{remedy and ': '}{remedy}."
        )

    def refuse(
        self,
        column: Column,
        bad: np.ndarray,
        fault: str,
        remedy: str,
        error: type[DataError] = DataError,
    ) -> None:
        """Raise an `error` if any row is `bad`."""
        if bad.any():
            raise error(self.finding(column, bad, fault, remedy))

    def origin(self, rows: np.ndarray | slice = slice(None), **headers: str) -> Origin:
        """Where the `rows` of a table made from this sheet came from."""
        taken = {role: column.header for role, column in self.used.items()}
        return Origin(taken | headers, self.rows[rows], self.noun)

    def note(self, sentence: str) -> None:
        """Record something that the user should know about the reading."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def note_unused(self, columns: list[Column]) -> None:
        """Record the columns for which the table has no place."""
        if columns:
            self.note(f"Columns not used: {listed((column.header for column in columns), 20)}.")

    def report(self) -> tuple[str, ...]:
        """The notes, led by the columns that were used."""
        used = ", ".join(f"{quoted(column.header)} as {role}" for role, column in self.used.items())
        return (*([f"Read {used}."] if used else []), *self.notes)


def choices_among(columns: list[Column], role: str) -> list[Choice]:
    """A choice for each column that could fill the role."""
    noun = role if role in ("time", "count", "unit", "consumer", "value", "rate") else "one"
    return [Choice({role: c.header}, f"{quoted(c.header)} is the {noun}") for c in columns]


def same_name(header: str, name: str) -> bool:
    """Whether a header is the given name, apart from case, punctuation and a bracketed unit."""
    wanted = names.fold(name)
    return header == name or (
        bool(wanted) and wanted in (names.fold(header), names.fold(header.partition("(")[0]))
    )
