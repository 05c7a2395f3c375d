"""A list of failure times beside a list of suspension times."""

import numpy as np

from relbayes.data.reading import dates, names
from relbayes.data.reading.doubts import Choice, Doubt, as_covariates
from relbayes.data.reading.durations import holds_durations, time_label, times
from relbayes.data.reading.life import clocks, dated, fates
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import gaps, is_numeric, likely_numbers
from relbayes.data.reading.sheet import Column, Sheet, choices_among
from relbayes.data.validation import quoted
from relbayes.errors import DataError


def _lists(sheet: Sheet) -> list[Column]:
    """The columns that could be a list of times."""
    return [
        column
        for column in sheet.free()[:100]
        if names.is_unexplained(column.header)
        and not clocks.is_numbering(column)
        and not names.mentions(column.header, names.SIZE_STEMS)
        and not column.roles & {"count", "entry", "limit", "lower", "upper"}
        and (
            holds_durations(column)
            or ((values := likely_numbers(column)) is not None and np.nanmin(values) > 0)
        )
        and not fates.reads_as_status(column)
    ]


def _named(columns: list[Column], fate: str) -> list[Column]:
    return [column for column in columns if names.fate(column.header) == fate]


def fits(sheet: Sheet) -> bool:
    """Whether the table is plainly two lists. If it may be, that is asked."""
    if sheet.used.keys() - {"rate"} or "freeze" in sheet.keywords or fates.has_status(sheet):
        return False
    lists, free = _lists(sheet), sheet.free()[:100]
    if dated.fits(sheet) or any(map(dates.is_dated, lists)):
        return False
    if any(names.is_clock(c.header) and is_numeric(c) and c not in lists for c in free):
        return False
    failures, survivors = _named(lists, "failed"), _named(lists, "censored")
    if len(failures) > 1 or len(survivors) > 1:
        return False
    named = failures + survivors
    if len(named) == 2 and all(c in named for c in sheet.candidates("time", "lower", "upper")):
        if any(not gaps(column).any() for column in lists if column not in named):
            return False  # tallies, beside a time under an unknown name
        return _is_plain(sheet, *named)
    others = [c for c in free if c not in lists and names.is_unexplained(c.header)]
    if len(lists) != 2 or any(is_numeric(c) and not clocks.is_numbering(c) for c in others):
        return False
    timeless = bool(named) and not sheet.candidates("time") and _are_of_a_size(lists)
    if not (timeless or _could_be_two_lists(*map(gaps, lists))):
        return False
    if named and any(column not in named for column in sheet.candidates("time")):
        return False  # a tally with gaps for its zeros
    first, second = lists if lists[0] in failures or lists[1] in survivors else lists[::-1]
    orders = [(first, second)] if named else [tuple(lists), tuple(lists[::-1])]
    if not named and sheet.candidates("time", "lower", "upper"):
        return False
    choices = [choice for pair in orders for choice in _choices(*pair)]
    if not named:
        ends = {"lower": lists[0].header, "upper": lists[1].header}
        choices.append(Choice(ends, "they bound each failure"))
        if all(map(dates.holds_serials, lists)):
            dating = {"installed": lists[0].header, "ended": lists[1].header}
            choices.insert(0, Choice(dating, "they are dates"))
    choices += choices_among([column for column in lists if not gaps(column).any()], "time")
    raise Doubt(_finding(*lists), choices)


def _are_of_a_size(lists: list[Column]) -> bool:
    middles = [np.nanmedian(v) for v in map(likely_numbers, lists) if v is not None]
    return len(middles) < 2 or bool(max(middles) < 20 * min(middles))


def _could_be_two_lists(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two columns' gaps may be those of lists of unlike lengths."""
    return bool(first.any() or (second.any() and _is_packed(second)))


def _is_packed(empty: np.ndarray) -> bool:
    """Whether a column's gaps are all at its foot."""
    return bool((np.diff(empty.astype(int)) >= 0).all())


def _is_plain(sheet: Sheet, failures: Column, survivors: Column) -> bool:
    """Two lists, unless a row that has both times may be one unit."""
    both = ~gaps(failures) & ~gaps(survivors)
    packed = _is_packed(gaps(failures)) and _is_packed(gaps(survivors))
    ragged = packed and not both.all() and len(sheet.columns) == 2
    if ragged or not both.any():
        return True
    choices = _choices(failures, survivors)
    if not gaps(failures).any():
        unrelated = as_covariates([survivors.header])
        choices.append(Choice({"time": failures.header, **unrelated.keywords}, "every unit failed"))
    raise Doubt(_finding(failures, survivors), choices)


def _finding(first: Column, second: Column) -> str:
    return f"Columns {quoted(first.header)} and {quoted(second.header)} may both hold times."


def _choices(failures: Column, survivors: Column) -> list[Choice]:
    first, second = failures.header, survivors.header
    return [
        Choice(
            {"layout": "side-by-side", "failed": first, "censored": second},
            f"{quoted(first)} lists the failures and {quoted(second)} other units that survived",
        ),
        *[
            Choice(
                {"time": first, "freeze": second},
                f"a row is one unit, which survived to {quoted(second)} unless it failed",
            )
        ]
        * bool(gaps(failures).any() and not gaps(survivors).any()),
    ]


def read(sheet: Sheet) -> LifeColumns:
    """The failures and then the survivors."""
    if "time" in sheet.used and "failed" not in sheet.used:
        sheet.used["failed"] = sheet.used.pop("time")
    pair = []
    for role in ("failed", "censored"):
        if (column := sheet.take(role, _named(_lists(sheet), role))) is None:
            raise sheet.lacks(role)
        pair.append(column)
    ages = [times(sheet, column) for column in pair]
    if len({names.time_unit(column.header) for column in pair} - {None}) > 1:
        raise DataError(f"{_finding(*pair)} They are in different units: convert them to one.")
    for column, values in zip(pair, ages, strict=True):
        sheet.refuse(column, values < 0, "is negative", "measure time from each unit's start")
    rows = [np.flatnonzero(~np.isnan(values)) for values in ages]
    sheet.note("These columns list the times of the failures, and of the survivors.")
    read = LifeColumns(
        np.concatenate([values[kept] for values, kept in zip(ages, rows, strict=True)]),
        time_label(sheet, pair[0]),
        np.repeat([True, False], list(map(len, rows))),
        rows=np.concatenate(rows),
    )
    if count := sheet.take("count"):
        shared = ~np.isnan(ages[0]) & ~np.isnan(ages[1])
        sheet.refuse(count, shared, "counts two times at once", "give each time its own row")
        read.count = times(sheet, count)[read.rows]
    return read
