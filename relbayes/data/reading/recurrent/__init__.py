"""Reading repair logs.

`headers` says what a column's name suggests. `systems` finds whose row each is, `kinds` whether it
is an event or an end, and `ages` when it was. `signs` tells a repair log from a table of lives.
"""

import datetime
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from relbayes.data.reading.doubts import Blank, Choice, Doubt
from relbayes.data.reading.opening import open_sheet
from relbayes.data.reading.recurrent import ages, kinds, systems
from relbayes.data.reading.recurrent.ages import LAST_EVENT, Ages
from relbayes.data.reading.recurrent.headers import is_known
from relbayes.data.reading.recurrent.kinds import END, ENTRY, EVENT, IGNORED
from relbayes.data.reading.recurrent.systems import Systems
from relbayes.data.reading.sheet import Sheet
from relbayes.data.reading.summaries import drop_summaries
from relbayes.data.validation import Origin, listed, quoted

_COLUMNS = ("system", "time", "events", "count")
_OPTIONS = dict.fromkeys(
    (
        *ages.MARKS,
        *("status", "censored_value", "cumulative", "date_order", "time_unit", "merge_labels"),
    )
)


class Log(NamedTuple):
    """The columns of a `RecurrentData`, not yet validated."""

    system: np.ndarray
    time: np.ndarray
    events: np.ndarray
    entry: np.ndarray
    origin: Origin
    time_label: str


def open_log(source: object, keywords: Mapping[str, Any]) -> Sheet:
    """The repair log in `source`. An age or a date, given in place of a column, is kept as text."""
    written = {
        name: str(x)
        for name, x in keywords.items()
        if name in ages.MARKS and isinstance(x, Real | datetime.date) and not isinstance(x, bool)
    }
    return open_sheet(source, {**keywords, **written}, _COLUMNS, _OPTIONS, is_known)


def read_log(sheet: Sheet) -> Log:
    """A row for each event, and one that ends each system's watch."""
    if sheet.from_file or not sheet.starts_with("system", "time", "events", "entry"):
        drop_summaries(sheet)
    ages.claim_named(sheet)
    owners = systems.read(sheet)
    clock = ages.find(sheet, owners)
    kind, count = kinds.read(sheet, owners, clock.column, spans=clock.spans)
    if clock.spans:  # one with no event only carries its watch on
        kind = np.where(kind == END, IGNORED, kind)
    found = clock.read(kind)
    time, column = found.time, clock.column

    undated = np.isnan(time)
    remedy = "fill it in, or remove the row"
    sheet.refuse(column, undated & np.isin(kind, (EVENT, ENTRY)), "is missing", remedy)
    entry = owners.one_each(column, np.where(kind == ENTRY, time, np.nan), "a second entry")
    entry = np.nan_to_num(np.where(np.isnan(entry), found.entry, entry))
    stated = (kind == END) & ~undated
    end = _ends(sheet, owners, found, kind, stated)

    if (ignored := (kind == IGNORED) & ~undated).any() and not clock.spans:
        sheet.note(f"Skipped {sheet.origin().where(ignored)}: not events.")
    if not entry.any():
        sheet.note("Every system is taken to have been watched from new; entry= changes that.")
    if len(owners.first) > 1 and np.unique(owners.codes[kind == EVENT]).size == len(owners.first):
        sheet.note("Every system has an event. Any that had none must be listed too.")
    sheet.note_unused([c for c in sheet.unused() if c.header])

    kept, added = np.flatnonzero(stated | (kind == EVENT)), ~np.isnan(end)
    rows = np.append(kept, owners.first[added])
    events = np.append(np.where(kind == EVENT, count, 0)[kept], np.zeros(added.sum()))
    order = np.argsort(owners.codes[rows], kind="stable")
    rows, time = rows[order], np.append(time[kept], end[added])[order]
    headers = {"events": sheet.used["count"].header} if "count" in sheet.used else {}
    columns = owners.labels[rows], time, events[order], entry[owners.codes[rows]]
    return Log(*columns, sheet.origin(rows, **headers), found.label)


def _ends(
    sheet: Sheet, owners: Systems, found: Ages, kind: np.ndarray, stated: np.ndarray
) -> np.ndarray:
    """By system, the end of a watch that no row of its own gives; else NaN."""
    has_row = np.bincount(owners.codes[stated], minlength=len(owners.first)) > 0
    if column := sheet.used.get("end"):
        own = found.end[owners.codes]
        clash = stated & ~np.isnan(own) & (own != found.time)
        sheet.refuse(column, clash, "contradicts the row that ends the watch", "correct one")
    end = np.fmin(found.end, found.default_end)  # a lease's end may lie beyond that of the log
    if sheet.keywords.get("end") == LAST_EVENT:
        last = owners.greatest(np.where(kind == EVENT, found.time, np.nan))
        end = np.where(np.isnan(end), last, end)
    if (endless := np.isnan(end) & ~has_row).any():
        raise _no_end(sheet, owners, found, endless)
    return np.where(has_row, np.nan, end)


def _no_end(sheet: Sheet, owners: Systems, found: Ages, endless: np.ndarray) -> Doubt:
    """The last event is no answer: to stop there would overstate the rate, and the trend."""
    choices = kinds.end_choices(sheet, owners, found.time) if endless.all() else []
    if "end" not in sheet.keywords:
        choices += [
            Choice({"end": column.header}, f"they were watched up to {quoted(column.header)}")
            for column in ages.possible_ends(sheet, owners, found)
        ]
        shown, stand_in = ("<age>", str(np.nanmax(found.time, initial=1)))
        if found.dated:
            shown, stand_in = "'YYYY-MM-DD'", "2098-01-01"
        blank = Blank(shown, stand_in, decisive=True)
        choices.append(Choice({"end": blank}, "all were watched up to one age or date"))
        if not np.isnan(owners.greatest(found.time)[endless]).any():
            stopped = "each watch was stopped because of its last event"
            choices.append(Choice({"end": LAST_EVENT}, stopped))
    return Doubt(
        f"The log does not say how long system {listed(owners.labels[owners.first[endless]])} was "
        f"watched ({sheet.origin().where(endless[owners.codes])}): give each system a last row "
        "with 0 events, or a column of ends.",
        choices,
    )
