"""Columns that would change the answer if they were passed over as covariates."""

import numpy as np

from relbayes.data.reading import names, statuses
from relbayes.data.reading.numbers import is_missing, is_numeric, readings
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted
from relbayes.errors import DataError

_COUNT_STEMS = """count, qty, quantit, size, units, devices, parts, items, samples, specimens,
    cantidad, unidades, piezas, muestras"""


def is_unexplained(column: Column) -> bool:
    """Whether a column has a name, and it is not that of a usual stress or label."""
    header = column.header
    return bool(header) and not names.is_stress(header) and not names.is_label(header)


def refuse_statuses(sheet: Sheet) -> None:
    """Before every unit is taken to have failed, refuse any column that may say otherwise."""
    for column in sheet.free():
        if _looks_like_status(column):
            header = quoted(column.header)
            raise DataError(
                f"Column {header} looks like a status ({listed(column.values, 3)}): set "
                f"failed={header} or censored={header}, with failed_value= for a code of your "
                f"own, or covariates=[{header}] if every unit failed."
            )


def _looks_like_status(column: Column) -> bool:
    words = {statuses.word(cell) for cell in column.distinct[1][:100]}
    if any(map(statuses.is_state, words)) or names.mentions(column.header, "cens, susp, status"):
        return True
    if "mode" in names.roles(column.header):
        return bool(words & {"", "0"})  # a unit with no failure mode has probably not failed
    if words in ({"f", "s"}, {"f", "c"}):
        return True
    if words <= {"", "1"} or not is_unexplained(column):
        return words == {"", "1"}
    if words <= {"", "0", "1", "2", "-1"} or all(map(statuses.is_truth, words)):
        return True
    return len(words) == 2 and len(column.cells) > 2 and not is_numeric(column)


def refuse_counts(sheet: Sheet) -> None:
    """Before every row is taken to be one unit, refuse any column that may say otherwise."""
    for column in sheet.free():
        if _looks_like_count(column):
            header = quoted(column.header)
            raise DataError(
                f"Column {header} looks like a number of units on each row "
                f"({listed(column.values, 3)}): set count={header}, or covariates=[{header}] "
                "if it is not."
            )


def _whole_numbers(column: Column) -> np.ndarray | None:
    """The distinct values in order of appearance, if they are all whole numbers from 0."""
    values = []
    for cell in column.values:
        if not is_missing(cell):
            whole = [v for v in readings(cell) if v is not None and v >= 0 and v.is_integer()]
            if not whole or isinstance(cell, bool):
                return None
            values.append(whole[0])
    return np.array(values) if values else None


def _numbers_the_rows(column: Column, values: np.ndarray) -> bool:
    return len(values) == len(column.cells) > 2 and np.ptp(values) == len(values) - 1


def _looks_like_count(column: Column) -> bool:
    hinted = names.mentions(column.header, _COUNT_STEMS)
    if not (hinted or is_unexplained(column)):
        return False
    values = _whole_numbers(column)
    if values is None or values.max() <= 1 or _numbers_the_rows(column, values):
        return False
    # A stress has a few levels, none of them 1; counts are ragged, and often include 1.
    ragged = len(values) > 2 and 2 * len(values) > len(column.cells)
    return hinted or ragged or 1 in values or names.mentions(column.header, "num, weight, peso")


def refuse_numbering(sheet: Sheet, column: Column) -> None:
    """Refuse a supposed count that runs 1, 2, 3 down the rows."""
    values = _whole_numbers(column)
    if values is not None and _numbers_the_rows(column, values) and (np.diff(values) > 0).all():
        header = quoted(column.header)
        raise DataError(
            f"Column {header} may count units or just number the rows: set count={header} "
            f"or covariates=[{header}]."
        )


def refuse_entries(sheet: Sheet) -> None:
    """Refuse a column that suggests the rows do not list every unit from its start."""
    for column in sheet.free():
        header = quoted(column.header)
        if names.mentions(column.header, "risk, riesgo") and _whole_numbers(column) is not None:
            raise DataError(
                f"Column {header} suggests that some units have no row: list the survivors on "
                f"rows of their own, with a count, and then set covariates=[{header}]."
            )
        aged = names.mentions(column.header, "age, edad, hours, horas")
        stems = "entry, entrada, trunc" + (", start, initial, inici, install" if aged else "")
        undecided = "entry" not in sheet.used and "entry" not in sheet.keywords
        if undecided and names.mentions(column.header, stems) and is_numeric(column):
            raise DataError(
                f"Column {header} may be the age at which observation began: set "
                f"entry={header}, or covariates=[{header}] if it is not."
            )


def refuse_mixed_units(sheet: Sheet) -> None:
    """Refuse times in several units, whether the headers say so or a column of units does."""
    timed = [
        sheet.used[role].header
        for role in ("time", "lower", "upper", "entry")
        if role in sheet.used
    ]
    if len(set(map(names.time_unit, timed)) - {None}) > 1:
        raise DataError(f"Columns {listed(timed)} are in different units: convert them to one.")
    for column in sheet.free():
        if column.cells.dtype.kind == "O" and len(column.values) < 10:
            texts = [str(cell) for cell in column.values]
            units = {names.time_unit(text) if names.is_unit(text) else None for text in texts}
            if len(units) > 1 and None not in units and max(map(len, texts)) > 2:
                header = quoted(column.header)
                raise DataError(
                    f"Column {header} gives the times in several units ({listed(texts)}): "
                    f"convert them to one, or set covariates=[{header}] if it does not."
                )
