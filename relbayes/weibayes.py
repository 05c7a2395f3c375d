"""The classical bounds for Weibull lives of known shape, with any number of failures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from relbayes._arguments import number, numbers, probabilities, tails
from relbayes._types import Array
from relbayes.data import LifeData
from relbayes.data.censoring import Censoring
from relbayes.data.table import Source
from relbayes.data.validation import ARRAYS
from relbayes.errors import DataError
from relbayes.results.text import Printable


@dataclass(frozen=True, repr=False)
class Weibayes(Printable):
    """What `weibayes` gives.

    Each question returns `estimate`, `lower` and `upper`. By default it gives the one bound that
    guards against too hopeful an answer, with the other end open; `side` is as for every fit.
    """

    data: LifeData
    shape: float
    _stopped_at_a_failure: bool

    def quantile(self, p: ArrayLike, level: float = 0.95, *, side: str = "lower") -> pd.DataFrame:
        """The time by which the share p has failed."""
        index = pd.Index(p := probabilities("p", p), name="probability")
        return self._table(
            lambda scale: scale * (-np.log1p(-p)) ** (1 / self.shape), index, level, side
        )

    def mean_life(self, level: float = 0.95, *, side: str = "lower") -> pd.DataFrame:
        """The mean life, which for shape 1 is the MTBF."""
        factor = special.gamma(1 + 1 / self.shape)
        return self._table(lambda scale: scale * factor, pd.Index(["mean life"]), level, side)

    def reliability(
        self, t: ArrayLike, level: float = 0.95, *, side: str = "lower"
    ) -> pd.DataFrame:
        """The share still running at time t."""
        t, index = _times(t)
        return self._table(lambda scale: np.exp(-((t / scale) ** self.shape)), index, level, side)

    def cdf(self, t: ArrayLike, level: float = 0.95, *, side: str = "upper") -> pd.DataFrame:
        """The share failed by time t."""
        t, index = _times(t)
        return self._table(
            lambda scale: -np.expm1(-((t / scale) ** self.shape)), index, level, side, True
        )

    def hazard(self, t: ArrayLike, level: float = 0.95, *, side: str = "upper") -> pd.DataFrame:
        """The failure rate at time t. For shape 1 and times in hours, 1e9 times it is the FIT."""
        t, index = _times(t)

        def rate(scale: float) -> Array:
            return (
                self.shape
                * (t / self._longest) ** (self.shape - 1)
                / self._longest
                * (self._longest / scale) ** self.shape
            )

        return self._table(rate, index, level, side, True)

    @property
    def _longest(self) -> float:
        return float(self.data.time.max())

    def _scale(self, failures: float) -> float:
        """The scale at which so many failures are expected. Times are in units of the longest."""
        data, longest = self.data, self._longest
        exposure = data.count @ (
            (data.time / longest) ** self.shape - (data.entry / longest) ** self.shape
        )
        return longest * (exposure / np.float64(failures)) ** (1 / self.shape)

    def _table(
        self,
        answer: Callable[[float], Array],
        index: pd.Index,
        level: float,
        side: str,
        falls: bool = False,
    ) -> pd.DataFrame:
        """`answer` is a function of the scale, which rises with it unless it `falls`."""
        low, high = tails(level, side)
        low, high = (1 - high, 1 - low) if falls else (low, high)
        r = self.data.n_failed
        # Half a chi-square with 2k degrees of freedom is a gamma variable of shape k.
        most = special.gammaincinv(r + (not self._stopped_at_a_failure), 1 - low)
        fewest = special.gammaincinv(r, 1 - high) if r else 0.0
        with np.errstate(all="ignore"):
            estimate, *limits = (
                np.broadcast_to(answer(self._scale(x)), len(index)) for x in (r, most, fewest)
            )
        # Only 0/0 and 0 × ∞ are undefined, at an end of time where the scale does not matter.
        with np.errstate(all="ignore"):
            columns = [
                np.where(np.isnan(x), answer(self._longest), x)
                for x in (estimate, *limits[:: 1 - 2 * falls])
            ]
        return pd.DataFrame(dict(zip(("estimate", "lower", "upper"), columns, strict=True)), index)

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        freedom = 2 * (self.data.n_failed + (not self._stopped_at_a_failure))
        lines = [
            f"Weibayes, with shape {self.shape:g}",
            self.data.headline(),
            f"95% lower bounds, from a chi-square with {freedom:,} degrees of freedom",
        ]
        table = pd.concat([self.quantile(0.1), self.mean_life()]).set_axis(["B10", "mean life"])
        return lines, table.drop(columns="upper")


def _times(t: ArrayLike) -> tuple[Array, pd.Index]:
    points = numbers("t", t)
    if (points < 0).any():
        raise ValueError(f"t is an age, so it cannot be {points.min():g}.")
    return points, pd.Index(points, name="time")


def weibayes(
    data: LifeData | Source, shape: float, *, censoring: Censoring | str | None = None
) -> Weibayes:
    """Chi-square bounds on Weibull life when the shape β is known; shape 1 is the exponential.

    With r failures and T = Σ (time^β − entry^β), the scale is estimated as (T/r)^(1/β), and is at
    least (2T/χ²(level; 2r + 2))^(1/β). With no failures the estimate is infinite, and the bound
    still holds.

    Parameters
    ----------
    data : LifeData, DataFrame or path
        Exact failures and survivors, with any counts and late entry.
    censoring : Censoring or str, optional
        "type-II" or "none" says that the test was planned to stop at a failure, so that 2r degrees
        of freedom are exact. Otherwise 2r + 2 are used, which errs on the safe side.
    """
    data, shape = LifeData.coerce(data), number("shape", shape, 0, strict=True)
    data.refuse_limits("weibayes()")
    remedy = 'use rb.LifeModel(data, fixed={"shape": ...}) for such data'
    ARRAYS.refuse(data.inexact(), "upper", "ends an interval, not an exact time,", remedy)
    ARRAYS.refuse(data.time < 0, "time", "is negative", "measure time from each unit's start")
    if not (data.time > data.entry).any():
        raise DataError("No unit was watched for any time, so the data bound nothing.")
    stopped = censoring is not None and Censoring.coerce(censoring).kind in ("type-II", "none")
    if stopped and not data.n_failed:
        raise ValueError("A test with no failures did not stop at one: leave censoring= out.")
    return Weibayes(data, shape, stopped)
