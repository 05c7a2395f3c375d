"""Tables that count the failures among a row's units: lots, single inspections and readouts."""

from dataclasses import dataclass

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Choice, Doubt, Misfit
from relbayes.data.reading.durations import holds_durations, time_label, times
from relbayes.data.reading.life import clocks, dated, fates, lookalikes, readouts
from relbayes.data.reading.life.columns import LifeColumns, unit_counts
from relbayes.data.reading.numbers import likely_numbers, whole_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted

LAYOUTS = {
    "readouts": "the same units were inspected at each time",
    "lots": "each row is a lot of its own, which ran for that time",
    "inspected-once": "each row is a lot whose failures were found at that time",
}
_ROLES = {"count": "units", "failed": "failures", "censored": "survivors"}
_PLURALS = "failures., fails., fallas., fallos., fallados., events."
_NUMBERS = "number., no., num., n., qty., count., total., cum, acum, numero., cantidad."
# Fewer units than this on a row are a group that shared a fate, and hardly a lot.
_SMALLEST_LOT = 5
_MOST_UNNAMED = 3


@dataclass(frozen=True)
class _Tally:
    """The columns of a row's units, of its failures and of its survivors: any two, or all three."""

    count: Column | None
    failed: Column | None
    censored: Column | None

    def columns(self) -> dict[str, Column]:
        return {role: column for role in _ROLES if (column := getattr(self, role))}

    def likely(self, role: str) -> np.ndarray:
        values = whole_numbers(self.columns()[role])
        assert values is not None
        return np.nan_to_num(values)

    def is_possible(self) -> bool:
        parts = [role for role in self.columns() if role != "count"]
        if self.count is None or any(whole_numbers(c) is None for c in self.columns().values()):
            return True
        size = self.likely("count")
        return all(((self.likely(role) <= size) | (size == 0)).all() for role in parts)

    def choice(self, sheet: Sheet, layout: str | None = None) -> Choice:
        """The keywords for this reading. A column whose name tells its role needs none."""
        unclear = {
            role: column.header
            for role, column in self.columns().items()
            if sheet.used.get(role) is not column
            and (_kind(column) != role or len(_tallies(sheet)) > 1)
        }
        conditions = [f"{quoted(header)} counts {_ROLES[role]}" for role, header in unclear.items()]
        if layout is None:
            return Choice(unclear, " and ".join(conditions))
        return Choice({"layout": layout, **unclear}, " and ".join([LAYOUTS[layout], *conditions]))


def _kind(column: Column) -> str | None:
    """The role that a column's name suggests."""
    sized = "count" in names.roles(column.header) or (
        names.mentions(column.header, names.SIZE_STEMS) or names.fold(column.header) in _SIZES
    )
    return names.fate(column.header) or ("count" if sized else None)


_SIZES = names.phrases("total, on test, in test, en prueba, en ensayo, sample n, ss")


def _clock(sheet: Sheet) -> Column | None:
    """The column of times, if its name shows it: that of an interval's end will do."""
    found = [sheet.used[role] for role in ("time", "upper") if role in sheet.used]
    found = found or sheet.candidates("time") or sheet.candidates("upper")
    return found[0] if len(found) == 1 else None


def _may_count(sheet: Sheet, column: Column) -> bool:
    header = column.header
    if names.roles(header) & {"time", "lower", "upper", "entry", "limit", "rate"}:
        return False
    if names.mentions(header, "percent, pct., porcent") or "%" in header or fates.is_flag(header):
        return False
    if (values := whole_numbers(column)) is None or clocks.is_numbering(column):
        return False
    if _kind(column):
        return "count" in names.roles(header) or not names.is_stress(header)
    numbering = column is sheet.columns[0] and (np.diff(values) == 1).all()
    return names.is_unexplained(header) and not names.roles(header) - {"value"} and not numbering


def _tallies(sheet: Sheet) -> list[_Tally]:
    """Every way to give roles to the columns of whole numbers that their names and sizes allow."""
    pool = [column for column in sheet.free()[:100] if _may_count(sheet, column)]
    named = {
        role: [sheet.used[role]]
        if role in sheet.used
        else [c for c in pool if _kind(c) == role and sheet.keywords.get(role) is not False]
        for role in _ROLES
    }
    unnamed = [column for column in pool if _kind(column) is None][:_MOST_UNNAMED]
    sizes, failures, survivors = named.values()
    if failures and (sizes or survivors):
        found = [
            _Tally(size, failed, censored)
            for size in sizes or [None]
            for failed in failures
            for censored in survivors or [None]
        ]
    elif failures:
        found = [
            tally
            for failed in failures
            for other in unnamed
            for tally in (_Tally(other, failed, None), _Tally(None, failed, other))
        ]
    elif sizes and survivors:
        found = [_Tally(size, None, censored) for size in sizes for censored in survivors]
    elif survivors:
        found = [_Tally(None, other, survivors[0]) for other in unnamed]
        found += [_Tally(other, None, survivors[0]) for other in unnamed]
    else:
        pairs = [(a, b) for a in sizes or unnamed for b in sizes + unnamed if a is not b]
        pairs += [(a, b) for a in unnamed for b in sizes if "count" not in sheet.used]
        pairs = [pair for pair in pairs if _Tally(*pair, None).is_possible()]
        found = [_Tally(a, b, None) for a, b in pairs]
        found += [_Tally(None, b, a) if _kind(a) is None else _Tally(a, None, b) for a, b in pairs]
    return [tally for tally in found if tally.is_possible()]


def ask(sheet: Sheet) -> None:
    """Before a row is taken as units with one fate, ask whether it counts failures among them."""
    if fates.has_status(sheet) or sheet.keywords.get("failed") is False:
        return
    if (clock := _clock(sheet)) is None:
        if not sheet.candidates("time", "lower") and not dated.fits(sheet) and not sheet.used:
            clock = clocks.time_column(sheet)
        else:
            return
    if (time := likely_numbers(clock)) is None:
        time = np.arange(1.0, len(sheet.rows) + 1)
        if not holds_durations(clock):
            return  # marked times tell the fates
    found = [tally for tally in _tallies(sheet) if _is_plausible(sheet, tally, time)]
    if not found:
        return _ask_if_alone(sheet)
    layouts = (
        ["readouts"] if "time" not in names.roles(clock.header) and _starts(sheet) else LAYOUTS
    )
    choices = [tally.choice(sheet, layout) for tally in found for layout in layouts]
    choices += _plain_choices(sheet, found[0])
    headers = dict.fromkeys(c.header for tally in found for c in tally.columns().values())
    raise Doubt(f"Columns {listed(headers)} may count units, and the failures among them.", choices)


def _starts(sheet: Sheet) -> bool:
    return "lower" in sheet.used or bool(sheet.candidates("lower"))


def _plain_choices(sheet: Sheet, tally: _Tally) -> list[Choice]:
    """The usual layout, unless the columns could only be misread in it."""
    if tally.failed and _kind(tally.failed) == "failed" and tally.censored:
        if _kind(tally.censored) == "censored" and not _starts(sheet):
            keywords = {"failed": tally.failed.header, "censored": tally.censored.header}
            sizes = {"covariates": [tally.count.header]} if tally.count else {}
            condition = "the failures are exact and the survivors left the study at each time"
            return [Choice({"layout": "units", **keywords, **sizes}, condition)]
    column = tally.failed or tally.censored
    assert column is not None
    role = "failed" if tally.failed else "censored"
    coded = tally.likely(role).max() <= (1 if _is_tally(column) else 3)
    if coded or _kind(column) != role:
        return [Choice({"layout": "units"}, "the units on a row all share one fate")]
    return []


def _is_tally(column: Column) -> bool:
    """Whether a header speaks of several failures: "Failures" or "No. failed", and not "Failed"."""
    return names.mentions(column.header, f"{_PLURALS}, {_NUMBERS}") or "#" in column.header


def _is_plausible(sheet: Sheet, tally: _Tally, time: np.ndarray) -> bool:
    """The one test of a tally: whether the table may be one, rather than in the usual layout."""
    if any(whole_numbers(column) is None for column in tally.columns().values()):
        return False
    if tally.failed is None:
        assert tally.censored is not None
        return tally.likely("censored").max() > 1 and (
            _kind(tally.censored) == "censored" or tally.likely("count").min() > 1
        )
    failures = tally.likely("failed")
    if tally.count is None:
        assert tally.censored is not None
        survivors = tally.likely("censored")
        if readouts.is_cumulative(tally.failed) or (_starts(sheet) and survivors.max() > 1):
            return True
        if _kind(tally.failed) == "failed" and _kind(tally.censored) == "censored":
            usual = sheet.used.keys() >= {"failed", "censored"} or (
                "failed" in names.roles(tally.failed.header)
                and "censored" in names.roles(tally.censored.header)
            )
            chained = _is_chained(time, survivors + failures, survivors) and (
                failures.any() and np.ptp(survivors) > 0
            )
            return chained or not (usual or (failures + survivors == 1).all())
        size = survivors + failures
        if _kind(tally.failed) == "failed" and failures.max() <= 1 and not _is_tally(tally.failed):
            return _is_chained(time, size, survivors) and np.ptp(survivors) > 0
    else:
        size = tally.likely("count")
    if _kind(tally.failed) != "failed":
        return size.min() > 1 and (
            _kind(tally.count or tally.failed) is not None
            or (tally.censored is not None
            and _kind(tally.censored) is not None)
            or failures.min() <= 1
            or _is_scheduled(time)
        )
    if failures.max() > 1 or tally.censored:
        return size.max() > 1
    return _could_be_lots(sheet, tally, time, size, failures == 1)


def _could_be_lots(
    sheet: Sheet, tally: _Tally, time: np.ndarray, size: np.ndarray, failed: np.ndarray
) -> bool:
    """Whether 1 may be one failure among a row's units, and not the failure of them all."""
    assert tally.count is not None and tally.failed is not None
    if size.max() <= 1 or (_kind(tally.count) == "count" and not (size[failed] > 1).any()):
        if "count" in names.roles(tally.count.header) or size.max() <= 1:
            return False  # both readings give the same units
    if _is_chained(time, size, size - failed) and np.ptp(size) > 0:
        return True
    if sheet.used.keys() >= {"failed", "count"} or sheet.starts_with("time", "failed", "count"):
        return False
    if _kind(tally.count) is None:
        if _is_tally(tally.failed) or lookalikes.looks_like_count(tally.count):
            return bool(size.min() >= _SMALLEST_LOT)
        tied = failed.any() and np.isin(time[failed], time[~failed]).all()
        steady = np.ptp(size) == 0 and _is_scheduled(time)
        return bool(size.min() >= _SMALLEST_LOT and (tied or steady))
    if _is_tally(tally.failed) or "count" not in names.roles(tally.count.header):
        return True
    if size.min() < _SMALLEST_LOT and np.ptp(size) > 0:
        return False
    if sheet.columns.index(tally.count) < sheet.columns.index(tally.failed):
        return True  # "of 60, 1 failed"
    # In grouped data the failures are few beside the survivors, or those are all at the end.
    if failed.all():
        return bool(np.ptp(size) == 0)
    dwarfed = 2 * size[failed].max() < size[~failed].min()
    at_the_end = failed.sum() > 1 and (~failed).sum() == 1 and time[~failed][0] == time.max()
    return not dwarfed and not (at_the_end and np.ptp(size) > 0)


def _is_scheduled(time: np.ndarray) -> bool:
    """Whether times are round, as those of inspections are and those of failures seldom."""
    with np.errstate(invalid="ignore"):
        return bool(((time % 5 == 0) | (time % 12 == 0) | ((time % 1 == 0) & (time < 40))).all())


def _is_chained(time: np.ndarray, before: np.ndarray, after: np.ndarray) -> bool:
    """Whether most rows start with just the units that were left at the time before."""
    steps, step = np.unique(time, return_inverse=True)
    if len(steps) < 2 or before.max() < _SMALLEST_LOT:
        return False
    follows = np.isin(step - 1 + 1j * before, step + 1j * after)[step > 0]
    return bool(follows.mean() >= 0.5 and (before[step > 0][follows] >= _SMALLEST_LOT).any())


def _ask_if_alone(sheet: Sheet) -> None:
    """A number of failures is no status, even if it is never more than 1."""
    for column in sheet.candidates("failed"):
        values = whole_numbers(column)
        if values is None or not names.mentions(column.header, _NUMBERS) or values.all():
            continue
        if not sheet.candidates("censored", "count") and "count" not in sheet.used:
            raise Doubt(
                f"Column {quoted(column.header)} counts failures, but none counts the units on "
                "test: add one.",
                [
                    Choice({"count": column.header}, "no other unit was on test"),
                    Choice({"failed": column.header}, "a row is one unit, and 0 is a survivor"),
                ],
            )


def read(sheet: Sheet) -> LifeColumns:
    """Lots, single inspections or readouts, as `layout` says."""
    layout = sheet.keywords["layout"]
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


def _the_tally(sheet: Sheet) -> _Tally:
    found = _tallies(sheet)
    if len(found) > 1:
        headers = dict.fromkeys(c.header for tally in found for c in tally.columns().values())
        finding = f"The names of columns {listed(headers)} do not tell which counts what."
        raise Doubt(finding, [tally.choice(sheet) for tally in found])
    if found:
        return found[0]
    # Then a cell is at fault, and reading the columns will name it.
    named = {
        role: sheet.take(role, [c for c in sheet.free() if _kind(c) == role]) for role in _ROLES
    }
    if sum(column is not None for column in named.values()) < 2:
        raise Misfit(
            f"layout={sheet.keywords['layout']!r} needs two columns among the units, the failures "
            f"and the survivors ({sheet.listing()}): name them with count=, failed= or censored=."
        )
    return _Tally(**named)


def _split(
    sheet: Sheet, tally: _Tally, counts: dict[str, np.ndarray]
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
