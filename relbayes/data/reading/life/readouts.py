"""Readouts: the same lot is inspected again and again, so its units appear on many rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Choice, Doubt, Misfit
from relbayes.data.reading.durations import times
from relbayes.data.reading.life.columns import LifeColumns
from relbayes.data.reading.numbers import is_numeric
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import counted, quoted

RUNNING_TOTAL_OR_NOT = (
    Choice({"cumulative": False}, "only new failures are counted"),
    Choice({"cumulative": True}, "the failures are a running total"),
)
_LEAVERS = "susp, cens, withdr, remov, retir, lost., pulled."


def is_cumulative(column: Column) -> bool:
    """Whether a header says that its numbers are running totals."""
    return names.mentions(column.header, "cum., cumul, accum, acum, far.") or (
        "to date" in names.fold(column.header)
    )


def are_leavers(column: Column) -> bool:
    """Whether a header says that its units left the study, and not just that they survived."""
    return names.mentions(column.header, _LEAVERS)


@dataclass
class _Lots:
    """The sheet's rows lot by lot, each lot in the order of time."""

    order: np.ndarray
    first: np.ndarray

    @property
    def last(self) -> np.ndarray:
        return np.append(self.first[1:], True)

    def previous(self, values: np.ndarray, start: np.ndarray | float = 0) -> np.ndarray:
        """The value on the lot's row before, and `start` on its first."""
        return np.where(self.first, start, np.roll(values, 1))

    def following(self, values: np.ndarray) -> np.ndarray:
        """The value on the lot's next row, and 0 on its last."""
        return np.where(self.last, 0, np.roll(values, -1))

    def initial(self, values: np.ndarray) -> np.ndarray:
        """The value on the lot's first row."""
        return values[self.first][np.cumsum(self.first) - 1]

    def so_far(self, values: np.ndarray) -> np.ndarray:
        """The running total within each lot."""
        total = np.cumsum(values)
        return total - self.initial(total - values)

    def in_the_sheet(self, mask: np.ndarray) -> np.ndarray:
        return mask[np.argsort(self.order)]


def read(
    sheet: Sheet, clock: Column, label: str, time: np.ndarray, counts: dict[str, np.ndarray]
) -> LifeColumns:
    """Failures since the readout before, and survivors where they leave or the lot ends."""
    lots = _lots(sheet, clock, time, counts)
    time = time[lots.order]
    since = lots.previous(time)
    if start := sheet.take("lower", [c for c in sheet.candidates("lower") if is_numeric(c)]):
        gap = lots.in_the_sheet(np.nan_to_num(times(sheet, start))[lots.order] != since)
        remedy = "start each interval where the one before ends, and the first at 0"
        sheet.refuse(start, gap, "is not the time of the readout before", remedy, Misfit)
    if counts.keys() == {"censored"}:
        late = lots.in_the_sheet(lots.first & (time > 0))
        sheet.refuse(clock, late, "does not start at 0", "add the units at time 0", Misfit)
    failures, leaving = _flows(sheet, lots, {k: v[lots.order] for k, v in counts.items()})
    sheet.note(
        f"Took the rows as readouts of {counted(int(lots.first.sum()), 'lot')}: a failure came "
        "after the readout before, and a unit that is gone without failing left at its last."
    )
    return LifeColumns.from_tallies(label, time, failures, leaving, since, lots.order)


def _lots(sheet: Sheet, clock: Column, time: np.ndarray, counts: dict[str, np.ndarray]) -> _Lots:
    """Lots are told apart by the other columns, and failing that by the clock starting again."""
    rows = len(time)
    repeating = [c for c in sheet.unused() if len(c.values) < rows and "mode" not in c.roles]
    named = [column for column in repeating if not names.is_unexplained(column.header)]
    worded = [column for column in repeating if not is_numeric(column) and column not in named]
    size = counts.get("count", counts.get("censored", np.zeros(rows)))
    # One lot may go through several stresses, but it never grows and never changes its name.
    grows = (np.diff(size[np.argsort(time)]) > 0).any()
    several = any(grows or names.is_label(column.header) for column in named)
    runs = _Lots(np.arange(rows), np.append(True, np.diff(time) <= 0))
    alone = runs.first & runs.last
    for lots in (
        None if several else _grouped([], time),
        _grouped(named, time),
        None if alone.any() else runs,
        _grouped(named + worded, time),
        _grouped(repeating, time),
    ):
        if lots:
            return lots
    remedy = "give a lot one row for each time, and add a column that names the lot"
    raise Misfit(sheet.finding(clock, alone, "repeats", remedy))


def _grouped(keys: list[Column], time: np.ndarray) -> _Lots | None:
    """The lots that these columns name, if no lot then has a time twice."""
    lot = _codes(keys, len(time))
    order = np.lexsort((time, lot))
    first = np.append(True, np.diff(lot[order]) != 0)
    distinct = (first[1:] | (np.diff(time[order]) > 0)).all()
    return _Lots(order, first) if distinct and not (keys and first.all()) else None


def _codes(keys: list[Column], rows: int) -> np.ndarray:
    """A number for each combination of the keys. A label may be written on its first row only."""
    lot = np.zeros(rows, np.int64)
    for column in keys:
        cells = pd.Series(column.spread(column.distinct[1])).astype(str)
        codes = pd.factorize(cells.mask(cells == "").ffill())[0] + 1
        lot = pd.factorize(lot * (codes.max() + 1) + codes)[0]
    return lot


def _flows(
    sheet: Sheet, lots: _Lots, counts: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The units that failed by each readout since the one before, and those that left at it."""
    size, others = counts.get("count"), counts.get("censored")
    others = None if others is None else np.nan_to_num(others)
    if size is not None:
        # A lot's size may be written on its first row only.
        given_once = np.array_equal(np.isnan(size), ~lots.first)
        size = lots.initial(size) if given_once else size
        empty = lots.in_the_sheet(np.isnan(size))
        sheet.refuse(sheet.used["count"], empty, "is missing", "give the units at every readout")
    if "failed" in counts:
        found = np.nan_to_num(counts["failed"])
    elif size is None:
        found = lots.previous(counts["censored"], counts["censored"]) - counts["censored"]
        remedy = "correct it, or fill it in"
        sheet.refuse(
            sheet.used["censored"], lots.in_the_sheet(~(found >= 0)), "rises", remedy, Misfit
        )
        return found, np.where(lots.last, counts["censored"], 0)
    else:
        found = size - counts["censored"]
    failures = _new_failures(sheet, lots, found, size, others)
    leavers = others is not None and _leave(sheet, lots, failures, size, others)
    left = others if leavers and others is not None else np.zeros(len(failures))
    if size is None and leavers:
        return failures, left
    if size is None or (others is not None and not leavers and "failed" not in counts):
        assert others is not None
        size = others + failures
    elif (size == lots.initial(size)).all():  # the lot's size, and not the units still on test
        size = size - lots.so_far(failures + left) + failures + left
    elif "count" not in sheet.keywords and _remain(lots, failures, size, left):
        size = size + failures + left
    leaving = size - failures - lots.following(size)
    column = sheet.used.get("count") or sheet.used["censored"]
    fault = "leaves fewer units than the next readout has"
    remedy = "correct it, or add a column that names the lot"
    sheet.refuse(column, lots.in_the_sheet(leaving < left), fault, remedy, Misfit)
    return failures, leaving


def _remain(lots: _Lots, failures: np.ndarray, size: np.ndarray, left: np.ndarray) -> bool:
    """Whether `size` fits exactly as the units after each readout, and not as those before."""
    gone = failures + left
    after = (lots.previous(size, size + gone) == size + gone).all()
    return bool(after and not (lots.following(size) == size - gone)[~lots.last].all())


def _leave(
    sheet: Sheet, lots: _Lots, failures: np.ndarray, size: np.ndarray | None, others: np.ndarray
) -> bool:
    """Whether the units that did not fail at a readout left then, rather than went on."""
    if size is not None:
        return not (
            (size == failures + others).all() or (size == lots.so_far(failures) + others).all()
        )
    going_on = (lots.previous(others, np.inf) >= others + failures).all()
    return not going_on or are_leavers(sheet.used["censored"])


def _new_failures(
    sheet: Sheet,
    lots: _Lots,
    found: np.ndarray,
    size: np.ndarray | None,
    others: np.ndarray | None,
) -> np.ndarray:
    """The failures of each readout alone, though the table may give running totals."""
    column = sheet.used.get("failed") or sheet.used["censored"]
    steps = found - lots.previous(found)
    cumulative = sheet.keywords.get("cumulative", is_cumulative(column) or None)
    if cumulative is None and (steps >= 0).all() and (steps != found).any():
        total = size if size is not None else found + (0 if others is None else others)
        steady = (total == lots.initial(total)).all()
        # Survivors that make up the lot's whole size show it; a steady size alone only allows it.
        cumulative = bool(steady and others is not None and (total == found + others).all())
        if steady and others is None:
            finding = f"Column {quoted(column.header)} never falls, nor does the lot's size."
            raise Doubt(finding, RUNNING_TOTAL_OR_NOT)
    if not cumulative:
        return found
    fault, remedy = "falls, as no running total can,", "correct it, or set cumulative=False"
    sheet.refuse(column, lots.in_the_sheet(steps < 0), fault, remedy, Misfit)
    sheet.note(f"Took {quoted(column.header)} as a running total.")
    return steps
