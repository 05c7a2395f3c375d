"""Times to failure, with any censoring, truncation and counts."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes.data import nonparametric, spans
from relbayes.data import validation as checks
from relbayes.data.covariates import Covariates, covariate_frame, rows_of
from relbayes.data.reading import names
from relbayes.data.reading.life import OWN_COLUMNS, open_life, read_life
from relbayes.data.reading.questions import read_or_ask
from relbayes.data.reading.sheet import Sheet
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS, Origin, counted, listed, quoted
from relbayes.errors import DataError


class LifeData(Table, Covariates):
    """Times to failure. A row says that `count` units failed in ``(lower, upper]``.

    Parameters
    ----------
    time : array_like
        Age at failure, or at the last sight of a survivor.
    failed : array_like, optional
        1 or True for a failure, 0 or False for a survivor. By default all failed.
    count : array_like, optional
        Units on each row, 1 by default. Rows of no units are dropped.
    entry : array_like, optional
        Age at which a unit came under observation (left truncation), 0 by default.
    covariates : DataFrame or dict, optional
        Stresses and labels, matched to the rows by position.
    limit : array_like, optional
        Age by which a unit had to fail to be on record at all (right truncation). Infinity, the
        default, or a missing value means none.

    Attributes
    ----------
    lower, upper : ndarray
        Equal for an exact failure. A survivor has ``upper = inf``; a left-censored row has
        ``lower = entry``, which is 0 unless it entered late.
    time : ndarray
        `upper` for a failure, `lower` for a survivor.
    failed, count, entry, limit : ndarray
    n_units, n_failed : int
        Totals of `count`.
    """

    lower: np.ndarray
    upper: np.ndarray
    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    limit: np.ndarray
    n_units: int
    n_failed: int

    _content = ("lower", "upper", "count", "entry", "limit", "_covariates")

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
        limit: ArrayLike | None = None,
    ) -> None:
        self._fill(*spans.from_times(time, failed, ARRAYS), count, entry, covariates, limit, _TIMES)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
        limit: ArrayLike | None = None,
    ) -> Self:
        """Failures known to lie in ``(lower, upper]``, as from inspections.

        A `lower` that is 0 or missing is left-censored, an `upper` that is infinite or missing
        is a survivor, and equal ends are an exact failure. The rest is as for `LifeData`.
        """
        return cls._filled(*spans.from_ends(lower, upper, ARRAYS), count, entry, covariates, limit)

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read a CSV, TSV or Parquet file, a workbook, or a pandas, Polars or Arrow table.

        A table that settles its own meaning needs no keyword, and `notes` says what was read.
        Any other raises a `DataError` that shows each reading, the units and failures that it
        gives, and the keywords that choose it.

        Other Parameters
        ----------------
        layout : {"units", "lots", "inspected-once", "readouts", "nevada", "side-by-side"}
            What a row is: units with one fate; a lot with its failures, at its time or before it;
            one of a lot's inspections; a shipment with its returns in each period; or a failure
            time beside an unrelated suspension time.
        time, lower, upper, installed, ended, failed, censored, count, entry, rate : str or False
            The column for each role, or False for none. `ended` dates a failure or a removal.
            For lots and readouts, `count` may be the number of units in every lot.
        limit : str, number or False
            The column of right truncation, or one age for all rows.
        covariates : list of str
            Columns to keep as covariates, whatever they look like. The rest are kept too.
        status : dict
            From each code of the status column to "failed", "right", "left" or "interval".
        failed_value, censored_value : str, number or list
            The statuses that mean failure, or those that mean survival; any other is the opposite.
        negative_censored : bool
            Whether a negative time is a survivor's.
        cumulative : bool
            Whether readouts or a Nevada chart give running totals of failures.
        periods : {"calendar", "age"}
            What the numbered columns of a Nevada chart are.
        freeze : date, number or str
            The date or the age up to which survivors were watched, or its column.
        date_order : {"dmy", "mdy", "ymd"}
        time_unit : {"days", "seconds", "minutes", "hours", "weeks", "months", "years"}
            The unit of ages worked out from dates or durations.
        merge_labels : bool
            Whether labels that differ only in letter case are the same.
        sheet, header, skip, delimiter, encoding, decimal
            How the file is laid out, where that cannot be told from it.
        """
        return read_or_ask(open_life(source, keywords), cls._from_sheet)

    @classmethod
    def _from_sheet(cls, sheet: Sheet) -> Self:
        read = read_life(sheet)
        origin = read.origin(sheet)
        if read.upper is None:
            lower, upper = spans.from_times(read.time, read.failed, origin)
            lower = lower if read.left is None else np.where(read.left, 0, lower)
        else:
            lower, upper = spans.from_ends(read.time, read.upper, origin)
        columns = lower, upper, read.count, read.entry, read.covariates, read.limit, origin
        return cls._filled(*columns, time_label=read.label, notes=sheet.report())

    @classmethod
    def unchecked(
        cls,
        lower: Any,
        upper: Any,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        limit: Any = None,
    ) -> Self:
        """Rows kept just as given. A family on the whole line can draw times of zero and less."""
        lower = checks.floats(lower, "lower", ARRAYS)
        upper = checks.floats(upper, "upper", ARRAYS, len(lower))
        return cls._filled(lower, upper, count, entry, covariates, limit, observed=False)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        if "lower" in frame:
            lower, upper = cls._columns(frame, "lower", "upper")
        else:
            time, failed = cls._columns(frame, "time", "failed")
            lower = checks.floats(time, "time", ARRAYS)
            upper = np.where(checks.flags(failed, "failed", ARRAYS, len(lower)), lower, np.inf)
        # After `entry` come the covariates, and one of those may be called "limit".
        order = [name for name in frame.columns if name in ("limit", "entry")]
        limit = frame["limit"] if order == ["limit", "entry"] else None
        covariates = frame.drop(columns=list(_own_columns(limit is not None)), errors="ignore")
        count, entry = frame.get("count"), frame.get("entry")
        table = cls.unchecked(lower, upper, count, entry, covariates, limit)
        return table.with_time_label(time_label)

    def _fill(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        limit: Any = None,
        origin: Origin = ARRAYS,
        observed: bool = True,
    ) -> Self:
        rows = len(lower)
        count = np.ones(rows, np.int64) if count is None else checks.counts(count, origin, rows)
        entry = checks.floats(0 if entry is None else entry, "entry", origin, rows)
        checks.require_ages(entry, "entry", origin)
        spans.require_order(lower, upper, origin)
        failed = upper < np.inf
        lower = np.where(failed & (lower == 0) & (upper > entry), entry, lower)
        spans.require_entry_first(lower, upper, entry, origin, observed)
        limit = spans.checked_limit(limit, upper, entry, origin, observed)
        covariates = covariate_frame(covariates, rows, _own_columns((limit < np.inf).any()))
        if not count.any():
            raise DataError("The table has no units: give at least one row with a time.")
        if observed and not count.all():
            kept = count > 0
            self._set(notes=(f"Skipped {origin.where(~kept)}: the count is 0.",))
            lower, upper, failed, count, entry, limit = (
                column[kept] for column in (lower, upper, failed, count, entry, limit)
            )
            covariates = rows_of(covariates, kept)
        return self._set(
            lower=lower,
            upper=upper,
            time=np.where(failed, upper, lower),
            failed=failed,
            count=count,
            entry=entry,
            limit=limit,
            n_units=int(count.sum()),
            n_failed=int(count[failed].sum()),
            _covariates=covariates,
        )

    def to_frame(self) -> pd.DataFrame:
        """A copy with columns ``time, failed, count, entry`` and then the covariates.

        If any failure is known only within an interval, ``lower, upper`` are the first two.
        Under right truncation, ``limit`` comes before ``entry``.
        """
        if self.inexact().any():
            ends = {"lower": self.lower, "upper": self.upper}
        else:
            ends = {"time": self.time, "failed": self.failed.astype(np.int64)}
        limit = {"limit": self.limit} if self.truncated().any() else {}
        frame = pd.DataFrame({**ends, "count": self.count, **limit, "entry": self.entry})
        return pd.concat([frame, self.covariates], axis=1)

    def select(self, mask: ArrayLike) -> Self:
        """The rows where `mask`, one true or false for each row, is true."""
        mask = checks.vector(mask, "mask", len(self))
        if mask.dtype != bool:
            raise DataError("select() takes one true or false for each row.")
        if not mask.any():
            raise DataError("The selection is empty: no row meets the condition.")
        return self._derived(self.lower, self.upper, mask)

    def censor(self, at: ArrayLike) -> Self:
        """The data as they would have been had the study stopped at age `at`.

        Later failures and survivors become survivors at `at`, and units yet to enter are dropped.
        `at` is one age, or one for each row. It may not fall inside a failure's interval, since
        nobody knows on which side of `at` that unit failed.
        """
        self.refuse_limits("censor()")
        at = checks.floats(at, "at", ARRAYS, len(self))
        if not (at > 0).all():
            raise DataError("censor() takes a time above 0.")
        entered = self.entry < at
        if not entered.any():
            raise DataError("No unit had entered the study by then: censor at a later time.")
        inside = self.failed & (self.lower < at) & (at < self.upper)
        ARRAYS.refuse(inside, "upper", "ends an interval that spans the stop", _AT_AN_INSPECTION)
        upper = np.where(self.upper > at, np.inf, self.upper)
        return self._derived(np.minimum(self.lower, at), upper, entered)

    def for_mode(self, name: object, column: str = "mode") -> Self:
        """The data for one failure mode: units that failed otherwise become survivors.

        Such a unit survives to its failure or, if that lies in an interval, to the interval's
        start. The modes are taken to act independently.
        """
        self.refuse_limits("for_mode()")
        column = self.mode_column(column)
        modes = self.covariates[column]
        chosen = modes.isin([name]).to_numpy()
        if not chosen.any():
            raise DataError(
                f"Column {quoted(column)} has no mode {quoted(name)}; "
                f"its modes are {listed(modes.dropna().unique(), 20) or 'all missing'}."
            )
        unknown = self.failed & modes.isna().to_numpy()
        ARRAYS.refuse(unknown, column, "is missing for a failure", "give every failure a mode")
        return self._derived(self.lower, np.where(chosen, self.upper, np.inf), slice(None))

    def mode_column(self, column: str) -> str:
        """The header of the failure modes. "mode" also finds a usual one, such as "Cause"."""
        covariates = self.covariates
        if column == "mode" and column not in covariates:
            usual = [header for header in covariates if "mode" in names.roles(header)]
            column = usual[0] if len(usual) == 1 else column
        if column not in covariates:
            raise DataError(
                f"There is no column {quoted(column)} of failure modes: name it with column=. "
                f"The covariates are {listed(covariates, 20) or 'none'}."
            )
        return column

    def has_condition(self, name: str) -> bool:
        """Whether there is this optional covariate. A near miss of its name is not passed over."""
        headers = [] if self._covariates is None else list(self._covariates)
        if name in headers:
            return True
        for header in headers:
            if header.casefold() == name.casefold() or name in names.roles(header):
                raise DataError(
                    f"The covariate {quoted(header)} looks like {quoted(name)}. Give it exactly "
                    "that name to have it used, or an unlike one to have it ignored."
                )
        return False

    def kaplan_meier(self, level: float = 0.95) -> pd.DataFrame:
        """The product-limit estimate ``S(t) = Π (1 − d_i/n_i)``, with counts and late entry.

        Returns
        -------
        DataFrame
            A row for each failure time: `time`, `at_risk`, `failed`, `cdf`, `reliability`,
            Greenwood's `std_error`, and pointwise limits at `level`, formed on the logit scale:
            `cdf_lower`, `cdf_upper`, `reliability_lower`, `reliability_upper`.
        """
        self.refuse_limits("kaplan_meier()")
        fault = "ends an interval, not an exact time,"
        ARRAYS.refuse(self.inexact(), "upper", fault, "use turnbull() for such data")
        return nonparametric.kaplan_meier(self.time, self.failed, self.count, self.entry, level)

    def turnbull(self) -> pd.DataFrame:
        """The nonparametric maximum-likelihood estimate under any censoring and late entry.

        Returns
        -------
        DataFrame
            A row for each interval ``(start, time]`` that holds probability: `start`, `time`,
            its `probability`, and `cdf` and `reliability` at `time`. The data do not say how
            the curve runs inside an interval. What lies beyond the last survivor has no row.
        """
        self.refuse_limits("turnbull()")
        return nonparametric.turnbull(self.lower, self.upper, self.count, self.entry)

    def inexact(self) -> np.ndarray:
        """A mask of the failures that are known only within an interval."""
        return self.failed & (self.lower < self.upper)

    def truncated(self) -> np.ndarray:
        """A mask of the rows that are on record only because they failed by their `limit`."""
        return self.limit < np.inf

    def refuse_limits(self, user: str) -> None:
        """Refuse right truncation, on behalf of a `user` of the table that cannot allow for it."""
        remedy = (
            f"{user} cannot allow for that, and would take these units for the whole population"
        )
        ARRAYS.refuse(self.truncated(), "limit", "truncates the data", remedy)

    def _derived(self, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray | slice) -> Self:
        count, entry, limit = self.count[rows], self.entry[rows], self.limit[rows]
        covariates = rows_of(self._covariates, rows)
        table = self.unchecked(lower[rows], upper[rows], count, entry, covariates, limit)
        return table.with_time_label(self.time_label)

    def headline(self) -> str:
        inexact = int(self.count[self.inexact()].sum())
        late = int(self.count[self.entry > 0].sum())
        truncated = int(self.count[self.truncated()].sum())
        return (
            f"{counted(self.n_units, 'unit')}: {self.n_failed:,} failed"
            + (f" ({inexact:,} within intervals)" if inexact else "")
            + f", {self.n_units - self.n_failed:,} censored"
            + (f"; {late:,} entered late" if late else "")
            + (f"; {truncated:,} right-truncated" if truncated else "")
        )


_TIMES = Origin({"lower": "time", "upper": "time"})
_AT_AN_INSPECTION = "censor at an inspection time, or give one time for each row"


def _own_columns(truncated: bool) -> tuple[str, ...]:
    """The names that no covariate may have. Where nothing is truncated, "limit" is free."""
    return (*OWN_COLUMNS, "limit") if truncated else OWN_COLUMNS
