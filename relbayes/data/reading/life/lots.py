"""Lots: a row counts its units and the failures among them."""

from dataclasses import replace

import numpy as np

from relbayes.data.reading.doubts import Doubt, Misfit
from relbayes.data.reading.durations import time_label, times
from relbayes.data.reading.life import clocks, fates, readouts, tallies, units
from relbayes.data.reading.life.columns import LifeColumns, unit_counts
from relbayes.data.reading.life.tallies import Tally
from relbayes.data.reading.numbers import is_numeric
from relbayes.data.reading.sheet import Sheet
from relbayes.data.validation import listed

LAYOUTS = {
    "readouts": "the same units were inspected at each time",
    "lots": "each row is a lot of its own, which ran for that time",
    "inspected-once": "each row is a lot whose failures were found at that time",
}


def read(sheet: Sheet) -> LifeColumns:
    """Lots, single inspections or readouts, as `layout` says."""
    layout = sheet.keywords["layout"]
    if layout == "inspected-once" and _has_a_fate_on_each_row(sheet):
        columns = units.read(sheet)
        if columns.upper is not None:
            raise Misfit("layout='inspected-once' takes one time on each row, not an interval.")
        sheet.note("Each unit was inspected once: a failure came at some earlier time.")
        return replace(columns, left=columns.failed)
    ends = sheet.candidates("time") or sheet.candidates("upper")
    clock = sheet.used.get("upper") or sheet.take("time", ends) or clocks.time_column(sheet)
    time = times(sheet, clock)
    sheet.refuse(clock, ~np.isfinite(time), "is missing or infinite", "give every row its time")
    sheet.refuse(clock, time < 0, "is negative", "measure time from each unit's start")
    tally = _the_tally(sheet)
    sheet.used.update(tally.columns())
    counts = {
        role: unit_counts(sheet, column, may_repeat=role == "count" and layout == "readouts")
        for role, column in tally.columns().items()
    }
    label = time_label(sheet, clock)
    if layout == "readouts":
        return readouts.read(sheet, clock, label, time, counts)
    if (
        tally.failed
        and readouts.is_cumulative(tally.failed)
        and sheet.keywords.get("cumulative", True)
    ):
        raise Misfit(f"Cumulative failures belong to layout='readouts', not to {layout!r}.")
    failures, survivors = _split(sheet, tally, counts)
    if layout == "inspected-once":
        sheet.note("Each row is a lot inspected once: its failures came at some earlier time.")
        return LifeColumns.from_tallies(label, time, failures, survivors, np.zeros(len(time)))
    sheet.note(
        "Each row is a lot, and its failures are put at the end of its time; "
        "layout='inspected-once' takes them to have come at any time before."
    )
    return LifeColumns.from_tallies(label, time, failures, survivors)


def _has_a_fate_on_each_row(sheet: Sheet) -> bool:
    """Whether there is a status, and no tally."""
    if fates.CODE_KEYWORDS & sheet.keywords.keys():
        return True
    found = [sheet.used.get("failed"), sheet.used.get("censored"), *sheet.candidates("failed")]
    worded = any(c and fates.reads_as_status(c) and not is_numeric(c) for c in found)
    tallied = any(t.failed and tallies.kind(t.failed) for t in tallies.possible(sheet))
    if worded or fates.has_status(sheet):
        return worded or not tallied
    return not tallies.possible(sheet) and any(c and fates.reads_as_status(c) for c in found)


def _the_tally(sheet: Sheet) -> Tally:
    found = tallies.possible(sheet)
    if len(found) > 1:
        headers = dict.fromkeys(c.header for tally in found for c in tally.columns().values())
        finding = f"The names of columns {listed(headers)} do not tell which counts what."
        raise Doubt(finding, [tally.choice(sheet, alone=False) for tally in found])
    if found:
        return found[0]
    # Then a cell is at fault, and reading the columns will name it.
    named = {
        role: sheet.take(role, [c for c in sheet.free() if tallies.kind(c) == role])
        for role in tallies.ROLES
    }
    curve = sheet.keywords["layout"] == "readouts" and named["censored"]
    if sum(column is not None for column in named.values()) < 2 and not curve:
        raise Misfit(
            f"layout={sheet.keywords['layout']!r} needs two columns among the units, the failures "
            f"and the survivors ({sheet.listing()}): name them with count=, failed= or censored=."
        )
    return Tally(**named)


def _split(
    sheet: Sheet, tally: Tally, counts: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The failures and the survivors of each lot."""
    failures, survivors = (np.nan_to_num(counts.get(role, 0)) for role in ("failed", "censored"))
    if tally.count is None:
        return failures, survivors
    sheet.refuse(tally.count, np.isnan(counts["count"]), "is missing", "give every lot its size")
    rest = counts["count"] - failures - survivors
    sheet.refuse(tally.count, rest < 0, "is less than the units counted", "correct it", Misfit)
    if tally.failed is None:
        return rest, survivors
    if tally.censored:
        fault, remedy = (
            "is not the failures plus the survivors",
            "correct it, or set censored=False",
        )
        sheet.refuse(tally.count, rest > 0, fault, remedy, Misfit)
    return failures, survivors + rest
