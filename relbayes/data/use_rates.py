"""How hard the units in the field are used."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relbayes.data import validation as checks
from relbayes.data.reading.questions import read_or_ask
from relbayes.data.reading.rates import open_rates, read_rates
from relbayes.data.reading.sheet import Sheet
from relbayes.data.table import Source, Table
from relbayes.data.validation import ARRAYS, Origin, counted
from relbayes.errors import DataError


class UseRates(Table):
    """A distribution of use rates, in cycles for each unit of field time.

    Parameters
    ----------
    rate : array_like
        The rates, each above 0.
    probability : array_like, optional
        The known share of units at each rate. The shares must sum to 1 up to their rounding,
        and are then normalised.
    count : array_like, optional
        In place of `probability`, the units that a survey found at each rate; some may be 0.

    Attributes
    ----------
    rate, probability : ndarray
        For a survey, `probability` holds the observed shares.
    count : ndarray or None
        None for a known table.
    """

    rate: np.ndarray
    probability: np.ndarray
    count: np.ndarray | None

    _content = ("rate", "probability", "count")

    def __init__(
        self,
        rate: ArrayLike,
        probability: ArrayLike | None = None,
        *,
        count: ArrayLike | None = None,
    ) -> None:
        self._fill(rate, probability, count)

    @classmethod
    def read(cls, source: Source, **keywords: Any) -> Self:
        """Read use rates from a file or a DataFrame of any kind that `LifeData.read` takes.

        Probabilities may be percentages, if the header or the cells say so.

        Other Parameters
        ----------------
        rate, probability, count : str
            The column for each role.
        sheet, header, skip, delimiter, encoding, decimal
            How the file is laid out, where that cannot be told from it.
        """
        return read_or_ask(open_rates(source, keywords), cls._from_sheet)

    @classmethod
    def _from_sheet(cls, sheet: Sheet) -> Self:
        values = map(read_rates(sheet).get, ("rate", "probability", "count"))
        return cls._filled(*values, sheet.origin(), notes=sheet.report())

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, time_label: str = "time") -> Self:
        weight = "count" if "count" in frame else "probability"
        rate, weights = cls._columns(frame, "rate", weight)
        columns = (None, weights) if weight == "count" else (weights,)
        return cls._filled(rate, *columns, time_label=time_label)

    def _fill(
        self, rate: Any, probability: Any = None, count: Any = None, origin: Origin = ARRAYS
    ) -> Self:
        if (probability is None) == (count is None):
            raise DataError("Use rates need either a probability or a count for each rate.")
        rate = checks.floats(rate, "rate", origin)
        if not len(rate):
            raise DataError("The table has no use rates: give at least one.")
        checks.require_finite(rate, "rate", origin)
        origin.refuse(rate <= 0, "rate", "is not above 0", "leave out units never used", rate)
        if count is None:
            shares = checks.floats(probability, "probability", origin, len(rate))
            return self._set(rate=rate, probability=_normalised(shares, origin), count=None)
        count = checks.counts(count, origin, len(rate))
        if not count.any():
            raise DataError("Every count of the use rates is 0: the survey needs at least 1 unit.")
        return self._set(rate=rate, probability=count / count.sum(), count=count)

    def to_frame(self) -> pd.DataFrame:
        """A copy with columns ``rate, probability``, or ``rate, count`` for a survey."""
        weight = "probability" if self.count is None else "count"
        return pd.DataFrame({"rate": self.rate, weight: getattr(self, weight)})

    def headline(self) -> str:
        survey = "" if self.count is None else f", surveyed on {counted(self.count.sum(), 'unit')}"
        if len(self) == 1:
            return f"1 use rate of {self.rate[0]:g}{survey}"
        return (
            f"{len(self):,} use rates from {self.rate.min():g} to {self.rate.max():g}, "
            f"mean {self.rate @ self.probability:.4g}{survey}"
        )


def _normalised(shares: np.ndarray, origin: Origin) -> np.ndarray:
    """Shares scaled to sum to 1, if rounding can explain why they did not."""
    checks.require_finite(shares, "probability", origin)
    outside = (shares < 0) | (shares > 1 + 1e-9)
    remedy = "give shares that sum to 1, or pass numbers of units as count="
    origin.refuse(outside, "probability", "is not between 0 and 1", remedy, shares)
    # Each share may be off by half of its last decimal.
    last = next((10.0**-d for d in (2, 3) if np.allclose(shares, shares.round(d), 0, 1e-12)), 1e-4)
    allowed = np.clip(len(shares) * last / 2, 0.001, 0.03) + 1e-12
    total = shares.sum()
    if abs(total - 1) > allowed:
        header = checks.quoted(origin.headers.get("probability", "probability"))
        raise DataError(
            f"Column {header} sums to {total:.6g}, further from 1 than rounding explains: "
            "look for a missing or mistyped row."
        )
    # Dividing again would move the last digits of a table that was saved and loaded.
    return shares if abs(total - 1) < 1e-12 else shares / total
