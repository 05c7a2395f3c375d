"""What every layout of life data comes to."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from relbayes.data.reading.numbers import numbers
from relbayes.data.reading.sheet import Column, Sheet
from relbayes.data.validation import Origin


@dataclass
class LifeColumns:
    """What was read, not yet validated. Either `failed` or `upper` goes with `time`.

    Attributes
    ----------
    left
        Where a unit failed at some time before `time`.
    rows
        The sheet's row for each of ours.
    fates_given
        False if nothing told survivors apart, so that every unit is taken to have failed.
    modes
        The status column, if it also names the modes of failure.
    """

    time: np.ndarray
    label: str
    failed: np.ndarray | None = None
    upper: np.ndarray | None = None
    left: np.ndarray | None = None
    count: np.ndarray | None = None
    entry: np.ndarray | None = None
    limit: np.ndarray | None = None
    covariates: pd.DataFrame | None = None
    rows: np.ndarray | slice = field(default_factory=lambda: slice(None))
    fates_given: bool = True
    modes: Column | None = None

    @classmethod
    def from_tallies(
        cls,
        label: str,
        time: np.ndarray,
        failures: np.ndarray,
        survivors: np.ndarray,
        since: np.ndarray | None = None,
        rows: np.ndarray | None = None,
    ) -> Self:
        """A row for the failures at each time, or in ``(since, time]``, and one for the rest."""
        count = np.column_stack([failures, survivors]).ravel()
        kept = count != 0
        failed = np.tile([True, False], len(time))[kept]
        rows = (np.arange(len(time)) if rows is None else rows).repeat(2)[kept]
        end = time.repeat(2)[kept]
        if since is None:
            return cls(end, label, failed, count=count[kept], rows=rows)
        lower, upper = np.where(failed, since.repeat(2)[kept], end), np.where(failed, end, np.inf)
        return cls(lower, label, upper=upper, count=count[kept], rows=rows)

    def failures(self) -> np.ndarray:
        """A mask of the rows that failed."""
        return np.isfinite(self.upper) if self.upper is not None else np.asarray(self.failed)

    def last_seen(self) -> np.ndarray:
        """The age at which each row was found failed, or last seen working."""
        return self.time if self.upper is None else np.where(self.failures(), self.upper, self.time)

    def origin(self, sheet: Sheet) -> Origin:
        """Where the rows came from."""
        time = sheet.used.get("time") or sheet.used.get("ended")
        ends = dict.fromkeys(("time", "lower", "upper"), time.header) if time else {}
        return sheet.origin(self.rows, **{k: v for k, v in ends.items() if k not in sheet.used})


def unit_counts(sheet: Sheet, column: Column, may_repeat: bool = False) -> np.ndarray:
    """A column of numbers of units, with NaN for gaps.

    Unless they `may_repeat`, a cell merged over several rows would be counted on each of them.
    """
    remedy = "give each row its own number of units"
    sheet.refuse(
        column, np.full(len(sheet.rows), column.merged and not may_repeat), _MERGED, remedy
    )
    values = numbers(sheet, column)
    bad = (values < 0) | (values > np.floor(values)) | np.isinf(values)
    sheet.refuse(column, bad, "is not a number of units", "give whole numbers from 0")
    return values


_MERGED = "has cells merged over several rows"
