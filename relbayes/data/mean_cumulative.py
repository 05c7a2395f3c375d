"""The mean cumulative function of a repair log, which assumes no model."""

import numpy as np
import pandas as pd
from scipy import special

from relbayes.data.spells import Spells


def steps(spells: Spells, ages: np.ndarray) -> np.ndarray:
    """Nelson's estimate, ``Σ d_s/r_s`` over the events up to each of these ages."""
    order = np.argsort(spells.age)
    rises = spells.events[order] / spells.at_risk(spells.age[order])
    return _running(rises)[spells.age[order].searchsorted(ages, "right")]


def mean_cumulative(spells: Spells, ages: np.ndarray | None, upper: float) -> pd.DataFrame:
    """The estimate at `ages`, or at every event, with limits at the probability `upper`."""
    times = np.unique(spells.age)
    ages = times if ages is None else ages
    estimate = np.where(ages > spells.end.max(), np.nan, steps(spells, ages))
    error = np.sqrt(_variance(spells, times))[times.searchsorted(ages, "right")]
    error = np.where(np.isnan(estimate) | (len(spells.end) == 1), np.nan, error)
    at_risk = spells.at_risk(ages)
    with np.errstate(invalid="ignore"):
        factor = np.exp(special.ndtri(upper) * error / estimate)
    # Systems that have all done the same give no error, which is not to say that there is none.
    factor[(at_risk < 2) | ~(error > 1e-6 * estimate)] = np.nan
    columns = {"time": ages, "at_risk": at_risk, "estimate": estimate, "std_error": error}
    return pd.DataFrame({**columns, "lower": estimate / factor, "upper": estimate * factor})


def _running(x: np.ndarray) -> np.ndarray:
    return np.append(0.0, np.cumsum(x))


def _variance(spells: Spells, times: np.ndarray) -> np.ndarray:
    """``Σ_i A_i²``, with ``A_i = Σ_s (d_is − d_s/r_s)/r_s``: at the start, and after each time.

    A table of every system at every time would be too large, so the sum is built from its
    changes. Those need the A of the systems with events, and the total A of all that are watched.
    The A of all systems sum to 0, so that total is minus that of the systems that have ended.
    """
    entry, end, owner, age, events = spells
    place, at_risk = times.searchsorted(age), spells.at_risk(times).astype(float)
    total = np.bincount(place, events, len(times))
    expected = _running(total / at_risk**2)
    at_entry, at_end = (expected[times.searchsorted(x, "right")] for x in (entry, end))

    own = _running(events / at_risk[place])
    before = own[:-1] - own[owner.searchsorted(owner)] - expected[place] + at_entry[owner]
    final = spells.total(1 / at_risk[place]) - at_end + at_entry
    order = np.argsort(end)
    watched = -_running(final[order])[end[order].searchsorted(times)]

    cross = np.bincount(place, events * before, len(times)) - watched * total / at_risk
    squares = np.bincount(place, events**2, len(times)) - total**2 / at_risk
    return np.maximum(_running(2 * cross / at_risk + squares / at_risk**2), 0.0)
