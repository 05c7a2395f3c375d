"""The signs that a table given as life data is a repair log.

Life tables repeat labels too, for lots, rigs and positions. So a repeated label is not enough: the
rows must also follow one another as only the events of one system would.
"""

import numpy as np

from relbayes.data.reading import dates, names, statuses
from relbayes.data.reading.numbers import is_numeric, likely_numbers
from relbayes.data.reading.recurrent import headers, kinds
from relbayes.data.reading.recurrent.systems import Systems, repeats
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import quoted
from relbayes.errors import DataError

_FEWEST = 2  # systems that carry on after an event


class RepairLog(DataError):
    """A table that was given as life data is a repair log."""


def ask_if_log(sheet: Sheet) -> None:
    """Refuse a repair log, unless a keyword has said what the table or its labels are."""
    if sheet.keywords.get("layout"):
        return
    for column in sheet.free()[:50]:
        named = headers.is_system(column.header) or headers.is_unit(column.header)
        if named and repeats(column) and (sign := _sign(sheet, column)):
            header = quoted(column.header)
            raise RepairLog(
                f"This looks like a repair log, and not a table of lives: the systems in column "
                f"{header} {sign}. Read it with rb.RecurrentData.read(), and fit rb.PowerLawModel. "
                f"If each row really is the life of a separate unit, add {header} to covariates=."
            )


def _sign(sheet: Sheet, label: Column) -> str:
    owners = Systems(sheet, label.distinct[0], label.distinct[0])
    others = [c for c in sheet.columns[:50] if c is not label and c.values]
    if any(_tells_apart(owners, column) for column in others):
        return ""
    clocks = [
        (column, values)
        for column in others
        if (headers.is_age(column.header) or "upper" in column.roles or _is_dated(column))
        and (values := _values(column)) is not None
    ]
    for column, time in clocks:
        if owners.is_constant(column) or headers.is_gap(column.header):
            continue
        if any(_ends_each(owners, time, c, others) for c in others if c is not column):
            return "carry on after an event, to a row that ends their watch"
        if _follow_on(owners, time, others):
            return "start again from the age of their last event"
        if _are_repaired(owners, label, column, time, others):
            return "have one event after another"
    return ""


def _is_dated(column: Column) -> bool:
    return not is_numeric(column) and dates.holds_dates(column)


def _values(column: Column) -> np.ndarray | None:
    """Numbers, or dates in the order that suits most of them: enough to tell which comes first."""
    if not _is_dated(column):
        return likely_numbers(column)
    found = [dates.moments(cell) for cell in column.distinct[1]]
    order = max(("ymd", "dmy", "mdy"), key=lambda order: sum(order in x for x in found))
    return column.spread((x.get(order, np.nan) for x in found), np.float64)


def _tells_apart(owners: Systems, column: Column) -> bool:
    """Whether the labels are only unique within a group, as unit 1 at each of three stresses."""
    codes, cells = column.distinct
    if not (names.is_stress(column.header) or names.is_label(column.header)):
        return False
    rows, groups = len(codes), len(cells)
    crossed = groups == np.bincount(owners.codes).max() and groups * len(owners.first) < 1.5 * rows
    return bool(crossed and len(np.unique(owners.codes * groups + codes)) == rows)


def _ends_each(owners: Systems, time: np.ndarray, column: Column, others: list[Column]) -> bool:
    """Whether a status marks one row of each system, its latest, as no event."""
    header, cells = column.header, column.distinct[1]
    titled = column.roles & statuses.STATUS_ROLES or headers.is_events(header)
    if len(cells) > 200 or (is_numeric(column) and not titled):
        return False
    words = [*map(statuses.word, cells)]
    zero = ("1", "yes") if "censored" in column.roles else ("0", "no")
    final = {word for word in words if kinds.WORDS.get(word) == kinds.END or kinds.says_sound(word)}
    final = (final - {"s"} if "e" in words else final) | {*(zero if titled else ())}
    ends = column.spread((word in final for word in words), bool)
    if not owners.once_each(ends) or (time != owners.greatest(time)[owners.codes])[ends].any():
        return False
    # A lot on test also ends in one row, which counts its survivors.
    counts = (likely_numbers(c) for c in others if "count" in c.roles or "censored" in c.roles)
    if any(x is not None and (x[ends] > 1).any() for x in counts):
        return False
    plain = names.fold(header) in ("events", "repairs", "replacements") or final & {"end", "fin"}
    return bool(plain or (np.bincount(owners.codes) > 1).sum() >= _FEWEST)


def _follow_on(owners: Systems, time: np.ndarray, others: list[Column]) -> bool:
    """Whether every span starts where its system's last one stopped, and after an event."""
    before = owners.before(time)
    later = ~np.isnan(before)
    starts = (likely_numbers(c) for c in others if c.roles & {"lower", "entry"})
    if not any(x is not None and (x[later] == before[later]).all() for x in starts):
        return False
    # A unit whose stress changes has such spans too, but only its last can end in a failure.
    flags = (likely_numbers(c) for c in others if c.roles & {"failed", "status"})
    counted = any("count" in c.roles for c in others)
    earlier = (owners.before(x)[later] for x in flags if x is not None and not (x > 1).any())
    return not counted and any((x == 1).sum() >= _FEWEST for x in earlier)


def _are_repaired(
    owners: Systems, label: Column, column: Column, time: np.ndarray, others: list[Column]
) -> bool:
    """Whether times only rise down each system's rows, in a table that speaks of its systems."""
    change = time - owners.before(time)
    if (change < 0).any() or (change > 0).sum() < _FEWEST:
        return False
    if names.mentions(column.header, "repair, reparac"):
        return True
    if any(_says_repair(c) or _is_watched_to(owners, time, c) for c in others):
        return True
    # One serial number, with one installation, cannot reach the end of its life twice.
    unique = names.mentions(label.header, "serial., sn., vin., serie., asset.")
    born = any(headers.is_installation(c.header) and owners.is_constant(c) for c in others)
    return unique and born and names.fate(column.header) == "failed"


def _is_watched_to(owners: Systems, time: np.ndarray, column: Column) -> bool:
    """Whether a column gives each system an age of its own now, which is past all its events."""
    named = headers.is_end(column.header) and headers.is_age(column.header)
    values = likely_numbers(column) if named and len(column.values) > 1 else None
    return values is not None and owners.is_constant(column) and not (values < time).any()


def _says_repair(column: Column) -> bool:
    if names.fold(column.header) in ("repairs", "reparaciones"):
        return True
    status = column.roles & statuses.STATUS_ROLES or headers.is_kind(column.header)
    return bool(status) and not {"repair", "repaired", "reparacion"}.isdisjoint(
        map(statuses.word, column.values[:50])
    )
