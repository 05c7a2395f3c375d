"""Times to failure, with any censoring, late entry and counts."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes.data import nonparametric
from relbayes.data import validation as checks
from relbayes.data.reading import names
from relbayes.data.reading.life_tables import read_life
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS, Origin, counted, listed, quoted
from relbayes.errors import DataError

_OWN_COLUMNS = ("time", "failed", "lower", "upper", "count", "entry")


class LifeData(Table):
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

    Attributes
    ----------
    lower, upper : ndarray
        Equal for an exact failure. A survivor has ``upper = inf``; a left-censored row has
        ``lower = entry``, which is 0 unless it entered late.
    time : ndarray
        `upper` for a failure, `lower` for a survivor.
    failed, count, entry : ndarray
    n_units, n_failed : int
        Totals of `count`.
    """

    lower: np.ndarray
    upper: np.ndarray
    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    n_units: int
    n_failed: int
    _covariates: pd.DataFrame | None

    _content = ("lower", "upper", "count", "entry", "_covariates")

    def __init__(
        self,
        time: ArrayLike,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
    ) -> None:
        self._fill(*_from_times(time, failed, ARRAYS), count, entry, covariates, _TIMES)

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        covariates: Any = None,
    ) -> Self:
        """Failures known to lie in ``(lower, upper]``, as from inspections.

        A `lower` that is 0 or missing is left-censored, an `upper` that is infinite or missing
        is a survivor, and equal ends are an exact failure. The rest is as for `LifeData`.
        """
        return cls._filled(*_from_ends(lower, upper, ARRAYS), count, entry, covariates)

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read times, intervals or dates from a CSV, TSV or Excel file, or a DataFrame.

        The usual English and Spanish column names need no keyword. What is ambiguous raises a
        `DataError` that names the keyword to settle it, and `notes` says what was read.

        Other Parameters
        ----------------
        time, lower, upper, installed, ended, failed, censored, count, entry, rate : str or False
            The column for each role, or False for none. `ended` dates a failure or a removal.
        covariates : list of str
            Columns to keep as covariates, whatever they look like. The rest are kept too.
        failed_value : str, number or list
            The statuses that mean failure; any other is a survivor.
        freeze : date or str
            The date up to which survivors were watched, or its column.
        date_order : {"dmy", "mdy", "ymd"}
        time_unit : {"days", "seconds", "minutes", "hours", "weeks", "months", "years"}
            The unit of ages worked out from dates or durations.
        merge_labels : bool
            Whether labels that differ only in letter case are the same.
        sheet, header, delimiter, encoding, decimal
            How the file is laid out, where that cannot be told from it.
        """
        read, origin, notes = read_life(source, keywords)
        if read.upper is None:
            lower, upper = _from_times(read.time, read.failed, origin)
            lower = lower if read.left is None else np.where(read.left, 0, lower)
        else:
            lower, upper = _from_ends(read.time, read.upper, origin)
        columns = lower, upper, read.count, read.entry, read.covariates, origin
        return cls._filled(*columns, time_label=read.label, notes=notes)

    @classmethod
    def unchecked(
        cls, lower: Any, upper: Any, count: Any = None, entry: Any = None, covariates: Any = None
    ) -> Self:
        """Rows kept just as given. A family on the whole line can draw times of zero and less."""
        lower = checks.floats(lower, "lower", ARRAYS)
        upper = checks.floats(upper, "upper", ARRAYS, len(lower))
        return cls._filled(lower, upper, count, entry, covariates, observed=False)

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        if "lower" in frame:
            lower, upper = cls._columns(frame, "lower", "upper")
        else:
            time, failed = cls._columns(frame, "time", "failed")
            lower = checks.floats(time, "time", ARRAYS)
            upper = np.where(checks.flags(failed, "failed", ARRAYS, len(lower)), lower, np.inf)
        covariates = frame.drop(columns=list(_OWN_COLUMNS), errors="ignore")
        table = cls.unchecked(lower, upper, frame.get("count"), frame.get("entry"), covariates)
        return table.with_time_label(time_label)

    def _fill(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        count: Any = None,
        entry: Any = None,
        covariates: Any = None,
        origin: Origin = ARRAYS,
        observed: bool = True,
    ) -> Self:
        rows = len(lower)
        count = checks.counts(1 if count is None else count, origin, rows)
        entry = checks.floats(0 if entry is None else entry, "entry", origin, rows)
        checks.require_ages(entry, "entry", origin)
        covariates = _covariate_frame(covariates, rows)
        _require_order(lower, upper, origin)
        failed = upper < np.inf
        lower = np.where(failed & (lower == 0) & (upper > entry), entry, lower)
        _require_entry_first(lower, upper, entry, origin, observed)
        if not count.any():
            raise DataError("The table has no units: give at least one row with a time.")
        if observed and not count.all():
            kept = count > 0
            self._set(notes=(f"Skipped {origin.where(~kept)}: the count is 0.",))
            lower, upper, failed, count, entry = (
                column[kept] for column in (lower, upper, failed, count, entry)
            )
            covariates = None if covariates is None else covariates[kept].reset_index(drop=True)
        return self._set(
            lower=lower,
            upper=upper,
            time=np.where(failed, upper, lower),
            failed=failed,
            count=count,
            entry=entry,
            n_units=int(count.sum()),
            n_failed=int(count[failed].sum()),
            _covariates=covariates,
        )

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the stresses and labels, a row for each row; it may have no columns."""
        if self._covariates is None:
            return pd.DataFrame(index=pd.RangeIndex(len(self)))
        return self._covariates.copy()

    def to_frame(self) -> pd.DataFrame:
        """A copy with columns ``time, failed, count, entry`` and then the covariates.

        If any failure is known only within an interval, ``lower, upper`` are the first two.
        """
        if self.inexact().any():
            ends = {"lower": self.lower, "upper": self.upper}
        else:
            ends = {"time": self.time, "failed": self.failed.astype(np.int64)}
        frame = pd.DataFrame({**ends, "count": self.count, "entry": self.entry})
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
        covariates = self.covariates
        if column == "mode" and column not in covariates:
            usual = [header for header in covariates if "mode" in names.roles(header)]
            column = usual[0] if len(usual) == 1 else column
        if column not in covariates:
            raise DataError(
                f"There is no column {quoted(column)} of failure modes: name it with column=. "
                f"The covariates are {listed(covariates, 20) or 'none'}."
            )
        modes = covariates[column]
        chosen = modes.isin([name]).to_numpy()
        if not chosen.any():
            raise DataError(
                f"Column {quoted(column)} has no mode {quoted(name)}; "
                f"its modes are {listed(modes.dropna().unique(), 20) or 'all missing'}."
            )
        unknown = self.failed & modes.isna().to_numpy()
        ARRAYS.refuse(unknown, column, "is missing for a failure", "give every failure a mode")
        return self._derived(self.lower, np.where(chosen, self.upper, np.inf), slice(None))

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
        return nonparametric.turnbull(self.lower, self.upper, self.count, self.entry)

    def inexact(self) -> np.ndarray:
        """A mask of the failures that are known only within an interval."""
        return self.failed & (self.lower < self.upper)

    def _derived(self, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray | slice) -> Self:
        covariates = None if self._covariates is None else self._covariates.iloc[rows]
        count, entry = self.count[rows], self.entry[rows]
        table = self.unchecked(lower[rows], upper[rows], count, entry, covariates)
        return table.with_time_label(self.time_label)

    def headline(self) -> str:
        inexact = int(self.count[self.inexact()].sum())
        late = int(self.count[self.entry > 0].sum())
        return (
            f"{counted(self.n_units, 'unit')}: {self.n_failed:,} failed"
            + (f" ({inexact:,} within intervals)" if inexact else "")
            + f", {self.n_units - self.n_failed:,} censored"
            + (f"; {late:,} entered late" if late else "")
        )


_TIMES = Origin({"lower": "time", "upper": "time"})
_AT_AN_INSPECTION = "censor at an inspection time, or give one time for each row"
_FAILED_AT_ZERO = (
    "give the time by which it was found failed as an interval from 0, "
    "or remove units that were dead on arrival"
)


def _from_times(time: Any, failed: Any, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
    """Interval ends from observed times and statuses."""
    time = checks.floats(time, "time", origin)
    failed = checks.flags(True if failed is None else failed, "failed", origin, len(time))
    remedy = "give a survivor the age at which it was last seen, with failed = 0"
    origin.refuse(time == np.inf, "time", "is infinite", remedy)
    checks.require_ages(time, "time", origin)
    origin.refuse(failed & (time == 0), "time", "has a failure at 0", _FAILED_AT_ZERO)
    return time, np.where(failed, time, np.inf)


def _from_ends(lower: Any, upper: Any, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
    """Interval ends from observed ones, either of which may be missing."""
    lower = checks.floats(lower, "lower", origin)
    upper = checks.floats(upper, "upper", origin, len(lower))
    unknown = np.isnan(lower) & ~np.isfinite(upper)
    origin.refuse(unknown, "lower", "is missing, as is the upper end,", "give at least one end")
    lower[np.isnan(lower)] = 0
    upper[np.isnan(upper)] = np.inf
    checks.require_ages(lower, "lower", origin)
    origin.refuse((lower == 0) & (upper == 0), "upper", "has a failure at 0", _FAILED_AT_ZERO)
    return lower, upper


def _require_order(lower: np.ndarray, upper: np.ndarray, origin: Origin) -> None:
    origin.refuse(~(lower < np.inf), "lower", "is missing or infinite", "give a finite time")
    origin.refuse(~(upper > -np.inf), "upper", "is not a time", "give a time or infinity")
    remedy = "swap the ends, or leave the upper one empty for a survivor"
    origin.refuse(upper < lower, "upper", "is below the lower end", remedy, upper)


def _require_entry_first(
    lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, origin: Origin, observed: bool
) -> None:
    remedy = "entry is the age at which observation began, so it must come first"
    late = entry > 0
    origin.refuse(late & (lower < entry), "entry", "is after the unit's time", remedy, entry)
    if observed:
        origin.refuse(late & (upper == entry), "entry", "equals the failure time", remedy, entry)


def _covariate_frame(covariates: Any, rows: int) -> pd.DataFrame | None:
    """The table's own copy of the covariates, or None if there are none."""
    if covariates is None or (isinstance(covariates, pd.DataFrame) and not covariates.shape[1]):
        return None
    if isinstance(covariates, pd.Series) and covariates.name is not None:
        covariates = covariates.to_frame()
    if not isinstance(covariates, dict | pd.DataFrame):
        raise DataError("covariates must be a DataFrame, or a dict from names to columns.")
    columns = {}
    for key, values in covariates.items():
        name = str(key)
        if name in _OWN_COLUMNS or name in columns:
            raise DataError(f"The name of covariate {quoted(name)} is taken: rename that column.")
        array = checks.vector(values, name, rows)
        # A Series made from the original keeps its type, and its gaps among text.
        typed = isinstance(values, pd.Series | pd.Categorical | list | tuple)
        columns[name] = pd.Series(values if typed else array).reset_index(drop=True)
    return pd.DataFrame(columns, copy=True) if columns else None
