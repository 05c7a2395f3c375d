"""Which columns count a row's units, its failures and its survivors."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from relbayes.data.reading import dates, names
from relbayes.data.reading.doubts import Choice
from relbayes.data.reading.life import clocks, fates
from relbayes.data.reading.numbers import is_missing, whole_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import quoted

ROLES = {"count": "units", "failed": "failures", "censored": "survivors"}

_SIZES = names.phrases("total, on test, in test, en prueba, en ensayo, sample n, ss")
_PLURALS = "failures., fails., fallas., fallos., fallados., rejects., rechazos., events., returns."
_NUMBERS = "number., no., num., n., qty., count., total., cum, acum, numero., cantidad."
_YES = "yes., y., si., s."
_RATIO = re.compile(r"([0-9]{1,9}) ?(?:/|of|de|out of) ?([0-9]{1,9})")
_MOST_UNNAMED = 3


@dataclass(frozen=True)
class Tally:
    """The columns of a row's units, of its failures and of its survivors: any two, or all three."""

    count: Column | None
    failed: Column | None
    censored: Column | None

    def columns(self) -> dict[str, Column]:
        """The columns that it has, by role."""
        return {role: column for role in ROLES if (column := getattr(self, role))}

    def likely(self, role: str) -> np.ndarray:
        """The numbers in a role's column, for judging the tally; -1 if they are not counts."""
        column = self.columns()[role]
        values = whole_numbers(column) if column.values else np.zeros(len(column.cells))
        return np.full(len(column.cells), -1) if values is None else np.nan_to_num(values)

    def is_possible(self) -> bool:
        """Whether no row has more failures or survivors than units."""
        if self.count is None:
            return True
        size = self.likely("count")
        return all(((self.likely(role) <= size) | (size <= 0)).all() for role in self.columns())

    def choice(self, sheet: Sheet, alone: bool) -> Choice:
        """The keywords that choose it. `alone`, a column whose name tells its role needs none."""
        unclear = {
            role: column.header
            for role, column in self.columns().items()
            if sheet.used.get(role) is not column and (kind(column) != role or not alone)
        }
        conditions = (f"{quoted(header)} counts {ROLES[role]}" for role, header in unclear.items())
        return Choice(unclear, " and ".join(conditions))


def kind(column: Column) -> str | None:
    """The role that a column's name suggests."""
    header = column.header
    if names.mentions(header, "event., evento."):
        values = whole_numbers(column)  # under "Event", more than 1 is a code
        if is_a_number(column) or (values is not None and not (values > 1).any()):
            return "failed"
    sized = "count" in names.roles(header) or names.mentions(header, names.SIZE_STEMS)
    return names.fate(header) or ("count" if sized or names.fold(header) in _SIZES else None)


def is_a_number(column: Column) -> bool:
    """Whether a header says "No. failed" or the like."""
    header = column.header
    return (names.mentions(header, _NUMBERS) or "#" in header) and not names.mentions(header, _YES)


def is_plural(column: Column) -> bool:
    """Whether a header speaks of several failures: "Failures" or "No. failed", and not "Failed"."""
    return names.mentions(column.header, _PLURALS) or is_a_number(column)


def add_lot_size(sheet: Sheet) -> None:
    """Make a column of ``count=77``, the units in every lot, unless one is so named."""
    size = sheet.keywords.get("count")
    if type(size) is int and all(column.header != str(size) for column in sheet.columns):
        sheet.columns.append(Column(str(size), pd.Series(np.full(len(sheet.rows), float(size)))))


def split_ratios(sheet: Sheet) -> None:
    """Make two columns of one whose cells are like 1/77: one failure in 77 units."""
    named = {str(v) for v in (*sheet.keywords.values(), *sheet.keywords.get("covariates", ()))}
    for column in sheet.columns[:50]:
        if (
            column.cells.dtype.kind != "O"
            or column.header in named
            or names.is_label(column.header)
        ):
            continue
        if not column.values or not all(
            _RATIO.fullmatch(str(cell)) or is_missing(cell) for cell in column.values
        ):
            continue
        pairs = column.cells.astype(str).str.extract(_RATIO).astype(float)
        fate = names.fate(column.header)
        # A size of 3/8 and a month of 3/24 never start with 0.
        titled = fate or column.roles & {"status", "censoring"}
        if (titled or (pairs[0] == 0).any()) and not fates.has_status(sheet):
            most = fate is None and (2 * pairs[0] > pairs[1]).all()
            part = "survivors" if fate == "censored" or most else "failures"
            place = sheet.columns.index(column)
            halves = [
                Column("units tested", pd.Series(pairs[1])),
                Column(part, pd.Series(pairs[0])),
            ]
            sheet.columns = [*sheet.columns[:place], *halves, *sheet.columns[place + 1 :]]
            sheet.note(f"Split {quoted(column.header)} into {part!r} and 'units tested'.")
            return


def may_count(sheet: Sheet, column: Column) -> bool:
    """Whether a column could be a number of units, by its name and its cells."""
    header = column.header
    if names.roles(header) & {"time", "lower", "upper", "entry", "limit", "rate"}:
        return False
    if names.mentions(header, "percent, pct., porcent") or "%" in header or fates.is_flag(header):
        return False
    if dates.is_dated(column) or "censoring" in names.roles(header):
        return False
    if not column.values:
        return kind(column) == "failed"  # left empty, as nothing failed
    if (values := whole_numbers(column)) is None or clocks.is_numbering(column):
        return False
    if kind(column):
        return "count" in names.roles(header) or not names.is_stress(header)
    numbering = column is sheet.columns[0] and (np.diff(values) == 1).all()
    return names.is_unexplained(header) and not names.roles(header) - {"value"} and not numbering


def possible(sheet: Sheet) -> list[Tally]:
    """Every way to give roles to the columns of whole numbers that their names and sizes allow."""
    pool = [column for column in sheet.free()[:100] if may_count(sheet, column)]
    named = {
        role: [sheet.used[role]]
        if role in sheet.used
        else [c for c in pool if kind(c) == role and sheet.keywords.get(role) is not False]
        for role in ROLES
    }
    unnamed = [column for column in pool if kind(column) is None][:_MOST_UNNAMED]
    sizes, failures, survivors = named.values()
    if failures and (sizes or survivors):
        combinations = product(sizes or (None,), failures, survivors or (None,))
        found = [Tally(*columns) for columns in combinations]
    elif failures:
        found = [
            tally
            for failed in failures
            for other in unnamed
            for tally in (Tally(other, failed, None), Tally(None, failed, other))
        ]
    elif sizes and survivors:
        found = [Tally(size, None, censored) for size in sizes for censored in survivors]
    elif survivors:
        found = [Tally(None, other, survivors[0]) for other in unnamed]
        found += [Tally(other, None, survivors[0]) for other in unnamed]
    else:
        pairs = [(a, b) for a in sizes or unnamed for b in sizes + unnamed if a is not b]
        pairs += [(a, b) for a in unnamed for b in sizes if "count" not in sheet.used]
        pairs = [pair for pair in pairs if Tally(*pair, None).is_possible()]
        found = [Tally(a, b, None) for a, b in pairs]
        found += [Tally(None, b, a) if kind(a) is None else Tally(a, None, b) for a, b in pairs]
    return [tally for tally in found if tally.is_possible()]
