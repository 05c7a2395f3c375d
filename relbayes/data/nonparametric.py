"""Estimates of a life distribution that assume no family."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri


def kaplan_meier(
    time: np.ndarray, failed: np.ndarray, count: np.ndarray, entry: np.ndarray, level: float
) -> pd.DataFrame:
    """``S = Π (1 − d/n)`` with Greenwood's variance ``S² Σ d/(n (n − d))``."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95; got {level!r}.")
    failed = failed & (count > 0)
    times, index = np.unique(time[failed], return_inverse=True)
    failures = np.zeros(len(times), np.int64)
    np.add.at(failures, index, count[failed])
    start = np.where(entry > 0, entry, -np.inf)
    at_risk = _units_before(times, start, count) - _units_before(times, time, count)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = failures / at_risk
        log_reliability = np.cumsum(np.log1p(-hazard))
        cdf, reliability = -np.expm1(log_reliability), np.exp(log_reliability)
        relative_error = np.sqrt(np.cumsum(hazard / (at_risk - failures)))
        margin = ndtri((1 + level) / 2) * relative_error / cdf
        lower, upper = expit(logit(cdf) - margin), expit(logit(cdf) + margin)
        std_error = reliability * relative_error
    # Once every unit at risk has failed, Greenwood's formula has no value: the limits are NaN.
    lower, upper = (np.where(reliability > 0, limit, np.nan) for limit in (lower, upper))
    return pd.DataFrame(
        {
            "time": times,
            "at_risk": at_risk,
            "failed": failures,
            "cdf": cdf,
            "reliability": reliability,
            "std_error": std_error,
            "cdf_lower": lower,
            "cdf_upper": upper,
            "reliability_lower": 1 - upper,
            "reliability_upper": 1 - lower,
        }
    )


def _units_before(times: np.ndarray, ages: np.ndarray, count: np.ndarray) -> np.ndarray:
    """How many units have an age strictly below each of `times`."""
    order = np.argsort(ages)
    return np.append(0, np.cumsum(count[order]))[np.searchsorted(ages[order], times)]
