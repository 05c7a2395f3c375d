"""The test of whether a table may count failures among each row's units.

A column of 0 and 1 beside a count is the hard case: 1 may be one failure in a lot of 60, or the
failure of all 60. The names of the columns, their order and their numbers are weighed in turn.
"""

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Choice, Doubt
from relbayes.data.reading.durations import holds_durations
from relbayes.data.reading.life import clocks, dated, fates, lookalikes, lots, readouts, tallies
from relbayes.data.reading.life.tallies import Tally, is_plural, kind
from relbayes.data.reading.numbers import likely_numbers, whole_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted

# Fewer units than this on a row are a group that shared a fate, and hardly a lot.
_SMALLEST_LOT = 5
# A lot may lose up to this share of its units between readouts and still be known as the same.
_MOST_WITHDRAWN = 0.2
_MOST_INSPECTIONS = 15
_MOST_READOUTS = 1000


def ask(sheet: Sheet) -> None:
    """Before a row is taken as units with one fate, ask whether it counts failures among them."""
    if fates.CODE_KEYWORDS & sheet.keywords.keys() or sheet.keywords.get("failed") is False:
        return
    status = fates.has_status(sheet)
    clock = _clock(sheet, status)
    time = None if clock is None else likely_numbers(clock)
    if clock and holds_durations(clock):
        time = np.unique(clock.distinct[0], return_inverse=True)[1] + 1.0
    if clock is None or time is None:  # marked times tell the fates
        return
    found = tallies.possible(sheet)
    alone = len(found) == 1
    # Where two columns are in doubt, every way to read them is shown.
    doubted = [{*t.columns().values()} for t in found if _is_plausible(sheet, t, time, status)]
    found = [tally for tally in found if {*tally.columns().values()} in doubted]
    if not found:
        if not status:
            _ask_if_unpaired(sheet)
        return
    spans = "time" not in clock.roles and _has_starts(sheet)
    choices = [
        Choice(
            {"layout": layout, **roles.keywords}, " and ".join(filter(None, (row, roles.condition)))
        )
        for roles in (tally.choice(sheet, alone) for tally in found)
        for layout, row in lots.LAYOUTS.items()
        if layout == "readouts" or not spans
    ]
    headers = dict.fromkeys(c.header for tally in found for c in tally.columns().values())
    raise Doubt(
        f"Columns {listed(headers)} may count units and the failures among them: choose a layout, "
        "or list the survivors on rows of their own.",
        choices + _usual_layout(sheet, found[0], status),
    )


def _clock(sheet: Sheet, status: bool) -> Column | None:
    """The column of times: that of an interval's end will do."""
    found = [sheet.used[role] for role in ("time", "upper") if role in sheet.used]
    if found := found or sheet.candidates("time") or sheet.candidates("upper"):
        # Two that could be the time are asked about later, and then this test is made again.
        found = [column for column in found if column.header.casefold() == "time"] or found
        return found[0] if len(found) == 1 else None
    if (
        status
        or _has_starts(sheet)
        or dated.fits(sheet)
        or sheet.used.keys() & {"installed", "ended"}
    ):
        return None
    return clocks.time_column(sheet)


def _has_starts(sheet: Sheet) -> bool:
    return "lower" in sheet.used or bool(sheet.candidates("lower"))


def _usual_layout(sheet: Sheet, tally: Tally, status: bool) -> list[Choice]:
    """The choice of the usual layout, unless the columns could only be misread in it."""
    keywords: dict[str, object] = {"layout": "units"}
    failed, censored, count = tally.failed, tally.censored, tally.count
    if failed and censored and (kind(failed), kind(censored)) == ("failed", "censored"):
        keywords |= {"failed": failed.header, "censored": censored.header}
        keywords |= {"covariates": [count.header]} if count else {}
        condition = "the failures are exact and the others left the study at each time"
        return [] if _has_starts(sheet) else [Choice(keywords, condition)]
    role = "failed" if failed else "censored"
    column, most = tally.columns()[role], tally.likely(role).max()
    if not status and kind(column) == role:
        if most > (1 if is_plural(column) else 3) or readouts.is_cumulative(column):
            return []
        if most <= 1 and count and kind(count):
            keywords |= {"count": count.header, role: column.header}
    return [Choice(keywords, "the units on a row all share one fate")]


def _is_plausible(sheet: Sheet, tally: Tally, time: np.ndarray, status: bool) -> bool:
    values = {role: tally.likely(role) for role in tally.columns()}
    named = all(kind(column) == role for role, column in tally.columns().items())
    if min(map(np.min, values.values())) < 0:
        return False
    size = values["count"] if tally.count else values["failed"] + values["censored"]
    if status and not (named and tally.failed and size.min() >= _SMALLEST_LOT):
        return False  # but "Pass" and "Fail" beside a tally are only its verdict
    if tally.failed is None:
        return values["censored"].max() > 1 and (named or size.min() > 1)
    failures = values["failed"]
    if kind(tally.failed) != "failed":
        hinted = any(map(kind, tally.columns().values())) or (failures == 1).any()
        return size.min() > 1 and (hinted or _is_scheduled(time))
    if size.max() <= 1:
        return False
    if tally.censored is None:
        return failures.max() > 1 or _may_be_lots(sheet, tally, time, size, failures == 1)
    if tally.count or readouts.is_cumulative(tally.failed) or _has_starts(sheet):
        return True
    loosely = named and not readouts.are_leavers(tally.censored)
    chained = _is_chained(time, size, size - failures, loosely)
    if named:  # beside each other, these are exact failures and suspensions unless they chain
        usual = all(role in c.roles or role in sheet.used for role, c in tally.columns().items())
        # A total that never changes may be one lot's, unless the rows are of units of unlike ages.
        running = len(size) > 2 and np.ptp(size) == 0 and (np.diff(failures) >= 0).all()
        aged = all(names.mentions(c.header, "age., edad.") for c in sheet.candidates("time"))
        return chained or not usual or bool(running and size[0] >= _SMALLEST_LOT and not aged)
    if failures.max() > 1 or is_plural(tally.failed) or lookalikes.looks_like_count(tally.censored):
        return failures.max() > 1 or size.min() >= _SMALLEST_LOT
    return chained and np.ptp(values["censored"]) > 0 and _is_scheduled(time)


def _may_be_lots(
    sheet: Sheet, tally: Tally, time: np.ndarray, size: np.ndarray, failed: np.ndarray
) -> bool:
    """Whether 1 may be one failure among a row's units, and not the failure of them all."""
    count, column = tally.columns()["count"], tally.columns()["failed"]
    plain = "count" in count.roles or "count" in sheet.used
    steady, large = np.ptp(size) == 0, size.min() >= _SMALLEST_LOT
    standard = sheet.starts_with("time", "failed", "count")
    eventful = names.fate(column.header) is None and not is_plural(column)
    settled = standard or eventful or sheet.used.keys() >= {"failed", "count"}
    if _is_chained(time, size, size - failed, loosely=not (settled or kind(count) is None)):
        if not steady and (kind(count) or _is_scheduled(time) or is_plural(column)):
            return True
        if kind(count) and not settled and (is_plural(column) or not failed.all()):
            return True
    if settled or (plain and not (size[failed] > 1).any()):
        return False  # or both readings give the same units
    if is_plural(column):
        return bool(kind(count) or plain or large)
    leads = sheet.columns.index(count) < sheet.columns.index(column)  # as in "of 60, 1 failed"
    if failed.all():
        return bool(
            large and (leads if kind(count) else steady and not plain and _is_scheduled(time))
        )
    if not plain:
        tied = failed.any() and np.isin(time[failed], time[~failed]).all()
        odd = lookalikes.looks_like_count(count) or ((tied or steady) and _is_scheduled(time))
        return bool(kind(count) or (large and odd))
    # In grouped data the failures are few beside the survivors, and those are often all at the end.
    dwarfed = 2 * size[failed].max() < size[~failed].min()
    at_the_end = failed.sum() > 1 and (time[~failed] == time.max()).all() and not steady
    if leads:
        return bool((large or steady) and not (dwarfed and at_the_end))
    return bool((large or steady) and not (dwarfed or at_the_end))


def _is_scheduled(time: np.ndarray) -> bool:
    """Whether times are few and round, as those of inspections are and those of failures seldom."""
    with np.errstate(invalid="ignore"):
        round_ = (time % 50 == 0) | (time % 12 == 0) | ((time % 1 == 0) & (time < 50))
    return bool(round_.all() and len(np.unique(time)) <= _MOST_INSPECTIONS)


def _is_chained(time: np.ndarray, before: np.ndarray, after: np.ndarray, loosely: bool) -> bool:
    """Whether most rows start with the units left at the time before, or `loosely` a few less."""
    steps, step = np.unique(time, return_inverse=True)
    if len(steps) < 2 or before.max() < _SMALLEST_LOT:
        return False
    follows = np.isin(step - 1 + 1j * before, step + 1j * after)
    if loosely and len(time) <= _MOST_READOUTS:
        now = before[:, None]
        near = (now <= after) & (now >= (1 - _MOST_WITHDRAWN) * after)
        follows |= (near & (step[:, None] == step + 1)).any(axis=1)
    return bool((follows & (before >= _SMALLEST_LOT)).any() and follows[step > 0].mean() >= 0.5)


def _ask_if_unpaired(sheet: Sheet) -> None:
    """A lone number of failures, or of survivors, is no status."""
    found = [c for c in sheet.free()[:50] if kind(c) and tallies.may_count(sheet, c)]
    if len(found) != 1 or sheet.used.keys() & tallies.ROLES.keys():
        return
    (column,) = found
    values, header = whole_numbers(column), column.header
    if values is None or np.isnan(values).any():
        return
    if kind(column) == "censored" and np.nanmax(values) > 1:
        raise Doubt(
            f"Column {quoted(header)} counts survivors, but none counts failures: add one.",
            [Choice({"layout": "readouts"}, "the units that are gone by each time failed")],
        )
    counts = np.nanmax(values) > 1 or (tallies.is_a_number(column) and not values.all())
    if kind(column) == "failed" and is_plural(column) and counts:
        choices = [Choice({"count": header}, "no other unit was on test")]
        if np.nanmax(values) <= 1:
            choices.append(Choice({"failed": header}, "a row is one unit, and 0 is a survivor"))
        raise Doubt(
            f"Column {quoted(header)} counts failures, but none counts the units on test or the "
            "survivors: add one, or give their number as in layout='readouts', count=100. If these "
            "are codes, name the column with failed=.",
            choices,
        )
