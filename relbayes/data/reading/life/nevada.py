"""Nevada charts: a row for each shipment, with its size and its returns in each period."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from relbayes.data.reading import names
from relbayes.data.reading.doubts import Choice, Doubt, Misfit, as_covariates
from relbayes.data.reading.life import fates, periods, readouts
from relbayes.data.reading.life.columns import LifeColumns, unit_counts
from relbayes.data.reading.life.periods import Periods
from relbayes.data.reading.numbers import gaps, whole_numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import listed, quoted

# So many rises in a row, with never a fall, are more like running totals than chance.
_RISES_OF_A_TOTAL = 10


def _period_columns(sheet: Sheet) -> list[Column]:
    """The longest run of columns that are headed by periods, the earliest first."""
    runs = groupby(sheet.free(), lambda column: periods.is_period(column.header))
    columns = max((list(run) for headed, run in runs if headed), key=len, default=[])
    backwards = periods.read([column.header for column in columns[::-1]]) if columns else None
    steps = np.array([0]) if backwards is None else np.diff(backwards.at)
    # With no years, Feb after Mar could also be 11 months on.
    rising = (steps > 0).all() and (
        backwards is None or backwards.scale != "names" or (steps < 6).all()
    )
    return columns[::-1] if rising else columns


def _sizes(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """The columns that could hold the size of each shipment."""
    if "count" in sheet.used:
        return [sheet.used["count"]]
    returns = [np.nan_to_num(v) for v in map(whole_numbers, columns) if v is not None]
    most = np.max(returns, axis=0) if returns else 0
    found = [
        column
        for column in sheet.free()[:50]
        if column not in columns
        and (values := whole_numbers(column)) is not None
        and not names.fate(column.header)
        and not column.roles & {"time", "lower", "upper", "entry"}
        and not (values < most).all()
    ]
    named = [c for c in found if names.mentions(c.header, f"{names.SIZE_STEMS}, n.")]
    return named or [
        c for c in found if names.is_unexplained(c.header) and not _is_total(c, columns)
    ]


def _is_total(column: Column, columns: list[Column]) -> bool:
    returns = [np.nan_to_num(v) for v in map(whole_numbers, columns) if v is not None]
    values = whole_numbers(column)
    return values is not None and np.array_equal(np.nan_to_num(values), np.sum(returns, axis=0))


def fits(sheet: Sheet) -> bool:
    """Whether the table is plainly a Nevada chart. If it may be one, that is asked."""
    columns = _period_columns(sheet)
    if len(columns) < 2 or sheet.used.keys() - {"count"} or fates.has_status(sheet):
        return False
    if sheet.candidates("failed", "censored") and not all(
        _is_total(column, columns) for column in sheet.candidates("failed", "censored")
    ):
        return False
    if any(column.values and whole_numbers(column) is None for column in columns[:2]):
        return False
    heads = periods.read([column.header for column in columns])
    if heads is None or (np.diff(heads.at) <= 0).any():
        return False
    if heads.scale == "numbers" and not _sizes(sheet, columns):
        return False
    if heads.scale != "numbers" or any(gaps(column).any() for column in columns):
        return True
    raise Doubt(
        f"Columns {listed(column.header for column in columns)} may be periods.",
        [
            Choice({"layout": "nevada"}, "they count each lot's failures in that period"),
            as_covariates([column.header for column in columns]),
        ],
    )


@dataclass
class _Chart:
    """The returns, with NaN for an empty cell, and the periods that head and label them."""

    sheet: Sheet
    columns: list[Column]
    returns: np.ndarray
    heads: Periods
    ships: Periods | None

    @property
    def places(self) -> np.ndarray:
        return np.arange(len(self.columns))

    def even_step(self) -> float | None:
        steps = set(np.diff(self.heads.at)) or {1}
        return float(steps.pop()) if len(steps) == 1 else None

    def delays(self) -> np.ndarray | None:
        """How many periods each shipment came after the first, if its label tells."""
        step = self.even_step()
        if self.ships is None or step is None:
            return None
        if self.ships.scale == self.heads.scale:
            return (self.ships.at - self.ships.at.min()) / step
        spacing = np.diff(np.unique(self.ships.at))
        return (self.ships.at - self.ships.at.min()) / (spacing.min() if len(spacing) else 1)

    def first_columns(self) -> np.ndarray:
        """The place of each shipment's first period, if the columns follow the calendar."""
        step, filled = self.even_step(), ~np.isnan(self.returns)
        if step is None:
            headers = listed(column.header for column in self.columns)
            raise Misfit(
                f"The periods {headers} are not evenly spaced: add those that are missing."
            )
        ships, heads = self.ships, self.heads
        dated = ships is not None and heads.scale != "numbers" and ships.scale != "numbers"
        if ships is not None and (dated or ships.scale == heads.scale):
            at = ships.at.astype(float)
            if "names" in (ships.scale, heads.scale):
                at += 12 * np.floor((heads.at[0] - at.min()) / 12)
            elif ships.scale != heads.scale:
                at = periods.on_scale(ships, heads.scale)
            own = np.floor((at - heads.at[0]) / step)
            if dated or own.min() in (-1, 0):
                # Charts differ in whether a shipment's own period has a cell.
                counted = (self.places == own[:, None]) & (self.returns > 0)
                shown = (self.places == own[:, None]) & filled
                return own + (not (counted.any() or (own.min() == 0 and shown.any())))
        if (delays := self.delays()) is not None and np.array_equal(delays, delays.round()):
            return delays
        # With no labels to go by, only a regular staircase shows when each lot was shipped.
        steps = np.arange(len(filled)), np.arange(len(filled))[::-1]
        for first in steps:
            if not (self.returns > 0)[self.places < first[:, None]].any():
                return first
        raise Misfit("No column tells when each lot was shipped: add one, in the periods' terms.")

    def by_calendar(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's age at the end of its period, and whether its lot was in service."""
        first, step = self.first_columns(), self.even_step() or 1
        watched = self.places >= first[:, None]
        where = self.sheet.origin().where
        if (early := np.any((self.returns > 0) & ~watched, axis=1)).any():
            raise Misfit(f"There are returns before the shipment in {where(early)}: correct them.")
        if (unseen := first < 0).any():
            raise Misfit(
                f"The shipment in {where(unseen)} was in service before the first period, "
                f"{quoted(self.columns[0].header)}: add the earlier periods, with 0 for no returns."
            )
        return (self.places - first[:, None] + 1) * step, watched

    def by_age(self) -> tuple[np.ndarray, np.ndarray]:
        """As `by_calendar`, if the columns are ages: a row ends at the age its lot has reached."""
        ages = self.heads.at.astype(float)
        if self.heads.scale != "numbers":
            raise Misfit("The periods are dates, and cannot be ages: leave out periods=.")
        if ages[0] == 0:
            ages = ages + (self.even_step() or 0)
        filled = ~np.isnan(self.returns)
        reached = np.where(filled, self.places + 1, 0).max(axis=1)
        if (delays := self.delays()) is not None and (reached < len(ages)).any():
            expected = np.clip((delays + reached).max() - delays, 0, len(ages))
            short = reached < expected
        else:
            short = (reached > filled.sum(axis=1)) & (reached < len(ages))
        if short.any():
            raise Misfit(
                f"It is not clear how long the lot in {self.sheet.origin().where(short)} was "
                "watched: write 0 for no returns, and leave empty only the ages not yet reached."
            )
        return np.tile(ages, (len(filled), 1)), self.places < reached[:, None]

    def kind(self) -> str:
        """Whether the columns are periods of the calendar or ages, as the empty corner shows."""
        if stated := self.sheet.keywords.get("periods"):
            return str(stated)
        if self.heads.scale != "numbers":
            return "calendar"
        empty = np.isnan(self.returns)
        # Zeros in place of the empty corner would pass for periods of no returns.
        corner = self.places >= np.arange(len(self.columns), 0, -1)[: len(empty), None]
        padded = len(corner) == len(empty) > 1 and (self.returns[corner] == 0).all()
        fitting = [kind for kind in ("calendar", "age") if self._fits(kind)]
        if self.heads.aged or self.even_step() is None:
            fitting = ["age"]
        if len(fitting) == 2 and empty[:, 0].any() != empty[:, -1].any():
            fitting = ["calendar" if empty[:, 0].any() else "age"]
        if len(fitting) < 2 and not (padded and fitting == ["age"]):
            return fitting[0] if fitting else "calendar" if empty[:, 0].any() else "age"
        raise Doubt(
            f"Columns {listed(column.header for column in self.columns)} may be periods of the "
            "calendar or ages. A 0 means no returns: leave empty what a lot has not reached.",
            [
                Choice({"periods": "calendar"}, "they follow the calendar"),
                Choice({"periods": "age"}, "they are ages, and each 0 was observed"),
            ],
        )

    def _fits(self, kind: str) -> bool:
        try:
            self.by_calendar() if kind == "calendar" else self.by_age()
        except Misfit:
            return False
        return True


def read(sheet: Sheet) -> LifeColumns:
    """Returns within their period of service, and each shipment's survivors at its present age."""
    columns = _period_columns(sheet)
    heads = periods.read([column.header for column in columns]) if columns else None
    if heads is None or (np.diff(heads.at) <= 0).any():
        raise Misfit(
            "layout='nevada' needs columns headed by periods in order, such as Feb-24 or 1, 2, 3; "
            f"{sheet.listing()}."
        )
    if (size := sheet.take("count", _sizes(sheet, columns))) is None:
        raise sheet.lacks(
            "count", ". A Nevada chart needs the units shipped, to count its survivors"
        )
    shipped = unit_counts(sheet, size)
    sheet.refuse(size, np.isnan(shipped), "is missing", "give every shipment its size")
    returns = np.column_stack([unit_counts(sheet, column) for column in columns])
    others = [column for column in sheet.unused() if column not in columns]
    label, ships = _shipments([c for c in others if not _is_total(c, columns)])
    _ask_about_other_counts(sheet, [c for c in others if c is not label], columns, shipped)
    chart = _Chart(sheet, columns, returns, heads, ships)
    kind = chart.kind()
    age, watched = chart.by_calendar() if kind == "calendar" else chart.by_age()
    returns = _new_returns(sheet, columns, returns, watched)
    survivors = shipped - returns.sum(axis=1)
    sheet.refuse(size, survivors < 0, "is less than the returns", "correct one of them", Misfit)

    unit = heads.unit or (ships.unit if ships else None)
    unit = unit or (names.time_unit(label.header) if label else None) or "periods"
    meaning = "periods of the calendar" if kind == "calendar" else "ages"
    sheet.note(
        f"Took the table as a Nevada chart, whose columns {listed(c.header for c in columns)} are "
        f"{meaning}. Ages are in {unit}, and a shipment's first period starts at age 0."
    )
    sheet.spent += columns
    sheet.reserved += [c for c in others if c is label or _is_total(c, columns)]
    age = np.where(watched, age, 0)
    since = np.column_stack([np.zeros(len(age)), age[:, :-1]])
    # Each shipment's survivors go with its last period, or with age 0 if it has had none.
    last = chart.places == age.argmax(axis=1)[:, None]
    rows = np.arange(len(age)).repeat(len(columns))
    leaving = (last * survivors[:, None]).ravel()
    return LifeColumns.from_tallies(
        unit, age.ravel(), returns.ravel(), leaving, since.ravel(), rows
    )


def _shipments(others: list[Column]) -> tuple[Column | None, Periods | None]:
    """The column that says when each lot was shipped."""
    found = [
        (column, ships)
        for column in others
        if not names.is_stress(column.header)
        and not names.fate(column.header)
        and (ships := periods.read(list(column.spread(column.distinct[1])))) is not None
        and (ships.scale != "numbers" or len(set(np.sign(np.diff(ships.at))) - {0}) < 2)
    ]
    return min(found, key=lambda pair: pair[1].scale == "numbers", default=(None, None))


def _ask_about_other_counts(
    sheet: Sheet, others: list[Column], columns: list[Column], shipped: np.ndarray
) -> None:
    """A period with a mistyped header would lose its returns."""
    headers = [
        column.header
        for column in others
        if column not in sheet.reserved
        and names.is_unexplained(column.header)
        and (values := whole_numbers(column)) is not None
        and not (values >= shipped).any()
        and not _is_total(column, columns)
    ]
    if headers:
        raise Doubt(
            f"Under {listed(headers)} there may be more returns: if so, head that column like the "
            "other periods.",
            [as_covariates(headers)],
        )


def _new_returns(
    sheet: Sheet, columns: list[Column], returns: np.ndarray, watched: np.ndarray
) -> np.ndarray:
    """The returns of each period alone, though the chart may give running totals."""
    returns = np.where(watched, np.nan_to_num(returns), 0)
    steps = np.where(watched, np.diff(returns, prepend=0), 0)
    cumulative = sheet.keywords.get("cumulative", readouts.is_cumulative(columns[0]) or None)
    rises = (watched[:, 1:] & (returns[:, :-1] > 0)).sum()
    plain = "layout" in sheet.keywords or (steps < 0).any() or rises < _RISES_OF_A_TOTAL
    if cumulative is None and not plain:
        raise Doubt("No shipment's returns ever fall.", readouts.RUNNING_TOTAL_OR_NOT)
    if cumulative and (falls := np.any(steps < 0, axis=1)).any():
        where = sheet.origin().where(falls)
        raise Misfit(f"The returns in {where} fall, as no running total can: check cumulative=.")
    return steps if cumulative else returns
