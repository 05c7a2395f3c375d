"""Named columns of raw cells, and the record of which were used for what."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relbayes.data.reading import names
from relbayes.data.validation import Origin, listed, quoted
from relbayes.errors import DataError


@dataclass(eq=False)
class Column:
    """A header, which may be empty, and the cells under it."""

    header: str
    cells: pd.Series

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

    @property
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
    point_by_default
        Whether 1.234 is a decimal unless something shows otherwise, as where commas separate.
    used
        The column taken for each role so far.
    """

    columns: list[Column]
    rows: np.ndarray
    noun: str
    keywords: dict[str, Any]
    from_file: bool = False
    delimiter: str | None = None
    point_by_default: bool = True
    notes: list[str] = field(default_factory=list)
    used: dict[str, Column] = field(default_factory=dict)
    reserved: list[Column] = field(default_factory=list)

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
        return [column for column in self.free() if names.roles(column.header) & set(roles)]

    def free(self) -> list[Column]:
        """The columns that neither a keyword nor a role has claimed."""
        return [column for column in self.unused() if column not in self.reserved]

    def unused(self) -> list[Column]:
        """The columns that have no role."""
        return [column for column in self.columns if column not in self.used.values()]

    def take(self, role: str, found: list[Column] | None = None) -> Column | None:
        """The column for a role: the one its keyword named, else the only one that suits it."""
        if role in self.used or self.keywords.get(role) is False:
            return self.used.get(role)
        found = self.candidates(role) if found is None else found
        found = [column for column in found if column.header.casefold() == role] or found
        if len(found) > 1:
            headers = listed(column.header for column in found)
            raise DataError(f"Columns {headers} could each be {role!r}: name one with {role}=.")
        if found:
            self.used[role] = found[0]
        return self.used.get(role)

    def lacks(self, role: str, alternative: str = "") -> DataError:
        """The error for a role that no column fills."""
        return DataError(
            f"No column is recognised as {role!r} ({self.listing()}): "
            f"name it with {role}={alternative}."
        )

    def refuse(self, column: Column, bad: np.ndarray, fault: str, remedy: str) -> None:
        """Raise a `DataError` if any row is `bad`, quoting the first such cell."""
        if bad.any():
            cells = column.spread(column.distinct[1])
            shown = None if is_empty(cells[bad.argmax()]) else cells
            self.origin().refuse(bad, column.header, fault, remedy, shown)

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


def same_name(header: str, name: str) -> bool:
    """Whether a header is the given name, apart from case, punctuation and a bracketed unit."""
    wanted = names.fold(name)
    return header == name or (
        bool(wanted) and wanted in (names.fold(header), names.fold(header.partition("(")[0]))
    )
