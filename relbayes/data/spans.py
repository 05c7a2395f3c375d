"""Checks that each row of life data has ``entry <= lower <= upper <= limit``."""

from typing import Any

import numpy as np

from relbayes.data import validation as checks
from relbayes.data.validation import Origin

_FAILED_AT_ZERO = (
    "give the time by which it was found failed as an interval from 0, "
    "or remove units that were dead on arrival"
)


def from_times(time: Any, failed: Any, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
    """Interval ends from observed times and statuses."""
    time = checks.floats(time, "time", origin)
    failed = checks.flags(True if failed is None else failed, "failed", origin, len(time))
    remedy = "give a survivor the age at which it was last seen, with failed = 0"
    origin.refuse(time == np.inf, "time", "is infinite", remedy)
    checks.require_ages(time, "time", origin)
    origin.refuse(failed & (time == 0), "time", "has a failure at 0", _FAILED_AT_ZERO)
    return time, np.where(failed, time, np.inf)


def from_ends(lower: Any, upper: Any, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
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


def require_order(lower: np.ndarray, upper: np.ndarray, origin: Origin) -> None:
    """Refuse ends that are not times, or are the wrong way round."""
    origin.refuse(~(lower < np.inf), "lower", "is missing or infinite", "give a finite time")
    origin.refuse(~(upper > -np.inf), "upper", "is not a time", "give a time or infinity")
    remedy = "swap the ends, or leave the upper one empty for a survivor"
    origin.refuse(upper < lower, "upper", "is below the lower end", remedy, upper)


def require_entry_first(
    lower: np.ndarray, upper: np.ndarray, entry: np.ndarray, origin: Origin, observed: bool
) -> None:
    """Refuse an entry after the unit's time, or at its failure if the data were `observed`."""
    remedy = "entry is the age at which observation began, so it must come first"
    late = entry > 0
    origin.refuse(late & (lower < entry), "entry", "is after the unit's time", remedy, entry)
    if observed:
        origin.refuse(late & (upper == entry), "entry", "equals the failure time", remedy, entry)


def checked_limit(
    limit: Any, upper: np.ndarray, entry: np.ndarray, origin: Origin, observed: bool
) -> np.ndarray:
    """The limits of right truncation, with infinity for none."""
    if limit is None:
        return np.full(len(upper), np.inf)
    limit = checks.floats(limit, "limit", origin, len(upper))
    limit[np.isnan(limit)] = np.inf
    remedy = "a unit under a limit is on record only because it failed by then"
    if observed:
        origin.refuse(limit <= entry, "limit", "is not after the start", remedy, limit)
    survivor = (upper == np.inf) & (limit < np.inf)
    origin.refuse(survivor, "limit", "is given for a survivor", remedy, limit)
    origin.refuse(upper > limit, "limit", "is before the failure", remedy, limit)
    return limit
