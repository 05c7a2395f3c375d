"""Repeated readings of wear on each unit."""

import os
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes.data import validation as checks
from relbayes.data.covariates import GroupedCovariates, covariate_frame, rows_of, sets_rate
from relbayes.data.life import LifeData
from relbayes.data.reading.panels import open_degradation, read_degradation
from relbayes.data.reading.questions import read_or_ask
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.table import Source, Table, is_frame
from relbayes.data.validation import ARRAYS, Origin, counted, listed
from relbayes.errors import DataError

_OWN_COLUMNS = ("unit", "time", "value")


class DegradationData(Table, GroupedCovariates):
    """Degradation paths: a reading on each row. Units may have different times.

    Rows are sorted by unit, in order of first appearance, and then by time.

    Parameters
    ----------
    unit : array_like
        The label of each reading's unit, text or a number.
    time : array_like
        The unit's age at the reading.
    value : array_like
        The reading. A missing one is a gap, and its row is dropped, unless its covariates differ
        from those of the unit's next row. It then marks a change of stress between readings, and
        only `to_frame` shows it.
    covariates : DataFrame or dict, optional
        Stresses and labels, matched to the rows by position and sorted with them. A row's stress
        is the one in force since the unit's previous row.

    Attributes
    ----------
    unit, time, value : ndarray
        One for each reading.
    units : ndarray
        The distinct labels.
    codes : ndarray
        Each reading's position in `units`.
    n_units : int
    """

    unit: np.ndarray
    time: np.ndarray
    value: np.ndarray
    units: np.ndarray
    codes: np.ndarray
    n_units: int

    # The rows without a reading that are kept, and the position of the reading after each.
    _changes: pd.DataFrame | None = None
    _change_places: np.ndarray | None = None

    _content = ("value", "time", "codes", "units", "_covariates", "_changes", "_change_places")

    def __init__(
        self, unit: ArrayLike, time: ArrayLike, value: ArrayLike, covariates: Any = None
    ) -> None:
        self._fill(unit, time, value, covariates)

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read paths from a file or a DataFrame of any kind that `LifeData.read` takes.

        The table is long (a row for each reading) or wide (a row or a column for each unit).

        Other Parameters
        ----------------
        unit, time, value : str
            The column for each role.
        covariates : list of str
            Columns to keep as covariates, whatever they look like. The rest are kept too.
        layout : {"long", "wide"}
        times : list of float
            The times of a wide table's columns, if its headers do not give them.
        merge_labels : bool
            Whether labels that differ only in letter case are the same.
        time_unit : str
            The unit for a column of durations: by default its header's, or days.
        sheet, header, skip, delimiter, encoding, decimal
            How the file is laid out, where that cannot be told from it.
        """
        return read_or_ask(open_degradation(source, keywords), cls._from_sheet)

    @classmethod
    def of_specimens(cls, data: Any, **keywords: Any) -> Self:
        """As `coerce`, but the rows of a long table with no column of units are numbered."""
        if not (isinstance(data, str | os.PathLike) or is_frame(data)):
            return cls.coerce(data)
        sheet = open_degradation(data, keywords)
        if not sheet.candidates("unit") and sheet.candidates("time") and sheet.candidates("value"):
            sheet.columns.append(Column("unit", pd.Series(np.arange(1, len(sheet.rows) + 1))))
            sheet.note("There is no unit column: the rows are numbered from 1.")
        return read_or_ask(sheet, cls._from_sheet)

    def stress_columns(self) -> list[str]:
        """Those too, under any name, whose few numbers go with very different rates of wear."""
        named, first = (
            super().stress_columns(),
            np.searchsorted(self.codes, np.arange(self.n_units)),
        )
        last = np.append(first[1:], len(self)) - 1
        with np.errstate(all="ignore"):
            rate = (self.value[last] - self.value[first]) / (self.time[last] - self.time[first])
            log_rate = np.log(np.abs(rate))
        each = self.covariates.items()
        return [x for x, own in each if x in named or sets_rate(x, own, self.codes, log_rate)]

    @classmethod
    def _from_sheet(cls, sheet: Sheet) -> Self:
        panel = read_degradation(sheet)
        columns = panel.label, panel.time, panel.value, panel.covariates, panel.origin
        return cls._filled(*columns, time_label=panel.time_label, notes=sheet.report())

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        columns = cls._columns(frame, *_OWN_COLUMNS)
        return cls._filled(*columns, frame.drop(columns=list(_OWN_COLUMNS)), time_label=time_label)

    def _fill(
        self, unit: Any, time: Any, value: Any, covariates: Any = None, origin: Origin = ARRAYS
    ) -> Self:
        time = checks.floats(time, "time", origin)
        value = checks.floats(value, "value", origin, len(time))
        unit = checks.labels(unit, "unit", origin, len(time))
        covariates = covariate_frame(covariates, len(time), _OWN_COLUMNS)
        taken = ~np.isnan(value)
        checks.require_ages(np.where(taken, time, 0), "time", origin)
        checks.require_finite(np.where(taken, value, 0), "value", origin)
        if not taken.any():
            raise DataError("The table has no readings: give at least one.")
        order, codes, units = checks.grouped(unit[taken], time[taken])
        skipped, notes = ~taken, []
        if covariates is not None and skipped.any():
            rows, places = _changes(pd.Index(units).get_indexer(unit), time, taken, covariates)
            if len(rows):
                changes = covariates.iloc[rows].reset_index(drop=True).assign(time=time[rows])
                self._set(_changes=changes, _change_places=places)
                skipped[rows] = False
                where = origin.where(~taken & ~skipped)
                notes.append(f"No reading in {where}, whose covariates hold up to that time.")
        if skipped.any():
            gaps = counted(int(skipped.sum()), "missing reading")
            notes.append(f"Skipped {gaps}, in {origin.where(skipped)}.")
        return self._set(
            unit=units[codes],
            time=time[taken][order],
            value=value[taken][order],
            units=units,
            codes=codes,
            n_units=len(units),
            notes=tuple(notes),
            _covariates=rows_of(covariates, np.flatnonzero(taken)[order]),
        )

    def to_frame(self) -> pd.DataFrame:
        """A copy with columns ``unit, time, value`` and then the covariates."""
        frame = pd.DataFrame({"unit": self.unit, "time": self.time, "value": self.value})
        frame = pd.concat([frame, self.covariates], axis=1)
        if self._changes is None or (places := self._change_places) is None:
            return frame
        frame = pd.concat([frame, self._changes.assign(unit=self.unit[places])])
        order = np.argsort(np.append(np.arange(len(self)), places - 0.5), kind="stable")
        return frame.iloc[order].reset_index(drop=True)

    def with_values(self, value: np.ndarray, **covariates: np.ndarray) -> Self:
        """The same units, times and stresses, with other readings and any of these covariates."""
        checks.require_finite(value, "value", ARRAYS)
        kept = self.covariates.assign(**covariates) if covariates else self._covariates
        return self._changed(value=value, notes=(), _covariates=kept)

    def select(self, units: Any) -> Self:
        """The paths of one unit or several, by label, in the table's own order."""
        wanted = list(units) if pd.api.types.is_list_like(units) else [units]
        codes = {label: code for code, label in enumerate(self.units.tolist())}
        if unknown := [label for label in wanted if label not in codes]:
            raise DataError(
                f"There is no unit {listed(unknown)}; the units are {listed(self.units, 20)}."
            )
        if self._changes is not None:
            frame = self.to_frame()
            return self.from_frame(frame[frame["unit"].isin(wanted)], self.time_label)
        kept = np.isin(self.codes, [codes[label] for label in wanted])
        covariates = rows_of(self._covariates, kept)
        table = type(self)(self.unit[kept], self.time[kept], self.value[kept], covariates)
        return table.with_time_label(self.time_label)

    def pseudo_failure_times(
        self,
        threshold: float,
        *,
        intercept: float | None = None,
        power: float = 1.0,
        log: bool = False,
        rising: bool | None = None,
    ) -> LifeData:
        """When each path's least-squares line ``y = a + b t^power`` reaches `threshold`.

        That is ``((threshold − a)/b)^(1/power)``, which may lie beyond the last reading. A unit
        whose line is flat or heads away, or that has too few readings for one, survives at its
        last reading. One whose line starts beyond the threshold failed by its first reading
        after time 0.

        Parameters
        ----------
        threshold : float
            The level that counts as failure.
        intercept : float, optional
            A known level at time 0, through which every line is made to pass.
        power : float
            The exponent of time.
        log : bool
            Fit the lines to the log of the readings. `threshold` and `intercept` stay on the
            scale of the readings.
        rising : bool, optional
            Whether failure lies above the threshold. By default it does if the median path
            starts below it.

        Returns
        -------
        LifeData
            A row for each unit, in the order of `units`.
        """
        levels = np.array([threshold, threshold if intercept is None else intercept], float)
        if not (np.isfinite(levels).all() and 0 < power < np.inf):
            raise DataError("threshold and intercept must be finite, and power above 0.")
        value = self.value
        if log:
            ARRAYS.refuse(value <= 0, "value", "is not above 0", "use log=False", value)
            if (levels <= 0).any():
                raise DataError("With log=True, threshold and intercept must be above 0.")
            value, levels = np.log(value), np.log(levels)
        first = np.searchsorted(self.codes, np.arange(self.n_units))
        if rising is None:
            rising = bool(np.median(value[first]) < levels[0])
        # From here on every path rises towards a threshold of 0.
        sign = 1 if rising else -1
        known = None if intercept is None else sign * (levels[1] - levels[0])
        start, slope = fitted_lines(self.codes, self.time**power, sign * (value - levels[0]), known)

        with np.errstate(all="ignore"):
            crossing = np.where(slope > 0, (-start / slope) ** (1 / power), np.inf)
        lower = np.where(crossing < np.inf, crossing, np.maximum.reduceat(self.time, first))
        seen = np.minimum.reduceat(np.where(self.time > 0, self.time, np.inf), first)
        beyond = start >= 0
        table = LifeData.from_intervals(
            np.where(beyond, 0, lower), np.where(beyond, seen, crossing)
        )
        return table.with_time_label(self.time_label)

    def headline(self) -> str:
        return (
            f"{counted(self.n_units, 'unit')}: {counted(len(self), 'reading')} "
            f"at times {self.time.min():g} to {self.time.max():g}"
        )


def _changes(
    codes: np.ndarray, time: np.ndarray, taken: np.ndarray, covariates: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray]:
    """The rows with no reading after which covariates change, and the next reading's position."""
    told = (codes >= 0) & (time > 0) & (time < np.inf) & covariates.notna().any(axis=1).to_numpy()
    rows = np.flatnonzero(taken | told)
    rows = rows[np.lexsort((time[rows], codes[rows]))]
    reading = taken[rows]
    place = np.cumsum(reading) - reading
    followed = np.append(codes[rows][reading], -1)[place] == codes[rows]
    levels = np.column_stack([pd.factorize(x.iloc[rows])[0] for _, x in covariates.items()])
    kept = ~reading & followed & (levels != np.roll(levels, -1, axis=0)).any(axis=1)
    return rows[kept], place[kept]


def fitted_lines(
    codes: np.ndarray, x: np.ndarray, y: np.ndarray, intercept: float | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Each path's least-squares intercept and slope; the slope is 0 where readings give none."""
    count = np.bincount(codes)
    first = np.cumsum(count) - count

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(codes, values) / count

    def centre(values: np.ndarray) -> np.ndarray:
        # Measured from the first reading, so that a flat path has a slope of exactly 0.
        return values[first] + mean(values - values[first][codes])

    if intercept is None:
        x0, y0 = centre(x), centre(y)
    else:
        x0, y0 = np.zeros(len(count)), np.full(len(count), intercept)
    dx, dy = x - x0[codes], y - y0[codes]
    spread = mean(dx * dx)
    slope = mean(dx * dy) / np.where(spread > 0, spread, np.inf)
    return y0 - slope * x0, slope
