"""Estimates of a life distribution that assume no family."""

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit, ndtri

from relbayes.errors import warn

_TOLERANCE = 1e-7
_MOST_ITERATIONS = 20_000
_EMPTY_RISK_SET = (
    "Every unit at risk failed before some others entered, so the estimate falls to 0 and ignores "
    "them. Select the units that outlived that gap, and enter them from its end."
)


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
    emptied = times[at_risk == failures]
    if len(emptied) and (entry >= emptied[0])[entry > 0].any():
        warn(_EMPTY_RISK_SET)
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


def aalen_johansen(
    time: np.ndarray, causes: np.ndarray, count: np.ndarray, entry: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The failure times, and each mode's incidence ``Σ S(t−) d_k/n`` by then.

    `causes` gives each row's share in each mode, and is 0 for a survivor.
    """
    failed = causes.sum(axis=1) > 0
    steps = kaplan_meier(time, failed, count, entry, 0.95)
    times = steps["time"].to_numpy()
    by_mode = np.zeros((len(times), causes.shape[1]))
    np.add.at(by_mode, np.searchsorted(times, time[failed]), (count[:, None] * causes)[failed])
    drops = np.diff(steps["cdf"], prepend=0) / steps["failed"].to_numpy()
    return times, np.cumsum(drops[:, None] * by_mode, axis=0)


def _units_before(times: np.ndarray, ages: np.ndarray, count: np.ndarray) -> np.ndarray:
    """How many units have an age strictly below each of `times`."""
    order = np.argsort(ages)
    return np.append(0, np.cumsum(count[order]))[np.searchsorted(ages[order], times)]


def turnbull(
    lower: np.ndarray, upper: np.ndarray, count: np.ndarray, entry: np.ndarray
) -> pd.DataFrame:
    """Maximise ``Π ((S(lower) − S(upper))/S(entry))^count`` over all distributions.

    Probability can lie only in the innermost intervals. In terms of the cumulative hazard's
    steps λ across them, the log-likelihood is concave, even with late entry:
    ``−Σ_j c_j λ_j + Σ_i w_i log(1 − exp(−Σ_{j in row i} λ_j))``, where c_j counts the units
    that were seen to live through interval j.
    """
    lower, upper, entry, count = (column[count > 0] for column in (lower, upper, entry, count))
    failed = upper < np.inf
    # On a scale of doubled ranks, an exact failure at t is the interval from just before t to t.
    ages = np.unique(np.concatenate([lower, upper, entry]))
    left, right, entered = (2 * np.searchsorted(ages, x) for x in (lower, upper, entry))
    left, entered = left - (lower == upper), np.where(entry > 0, entered, -2)

    # An innermost interval runs from a left end to the next right end or entry, with none between.
    ends = np.unique(np.append(right[failed], entered))
    starts = np.unique(left)
    ends = ends[ends > starts[0]]
    starts, nearest = np.unique(starts[np.searchsorted(starts, ends) - 1], return_index=True)
    ends = ends[nearest]

    since, first, beyond = (np.searchsorted(ends, x, "right") for x in (entered, left, right))
    survivors = _covering(since, first, count.astype(float), len(ends))
    steps = _hazard_steps(first[failed], beyond[failed], count[failed], survivors)
    if (ends[np.isinf(steps)] <= entered.max()).any():
        warn(_EMPTY_RISK_SET)
    cumulative = np.cumsum(steps)
    probability = np.exp(-np.append(0, cumulative))[:-1] * -np.expm1(-steps)
    table = {
        "start": ages[(starts + 1) // 2],
        "time": ages[ends // 2],
        "probability": probability,
        "cdf": -np.expm1(-cumulative),
        "reliability": np.exp(-cumulative),
    }
    return pd.DataFrame(table)[probability > 0].reset_index(drop=True)


def _covering(first: np.ndarray, beyond: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """For each interval j, the total weight of the rows with ``first <= j < beyond``."""
    changes = np.bincount(beyond, weight, size + 1) - np.bincount(first, weight, size + 1)
    # Summed from the right, where few units remain, so large counts do not swamp small ones.
    return np.cumsum(changes[::-1])[::-1][1:]


def _hazard_steps(
    first: np.ndarray, beyond: np.ndarray, count: np.ndarray, survivors: np.ndarray
) -> np.ndarray:
    """The maximising λ. It is infinite where some unit may have failed and none lived through."""
    size = len(survivors)
    certain = (survivors == 0) & (_covering(first, beyond, np.ones(len(first)), size) > 0)
    passed = np.append(0, np.cumsum(certain))
    open_rows = passed[first] == passed[beyond]
    first, beyond, count = first[open_rows], beyond[open_rows], count[open_rows]
    free = _covering(first, beyond, np.ones(len(first)), size) > 0
    steps = np.where(certain, np.inf, 0.0)
    if free.any():
        place = np.append(0, np.cumsum(free))
        spans, row = np.unique(place[first] * (size + 1) + place[beyond], return_inverse=True)
        steps[free] = _maximise(*divmod(spans, size + 1), np.bincount(row, count), survivors[free])
    return steps


def _maximise(
    first: np.ndarray, beyond: np.ndarray, weight: np.ndarray, survivors: np.ndarray
) -> np.ndarray:
    """Alternate EM with the iterative convex minorant step (Wellner and Zhan 1997)."""
    size = len(survivors)
    single = beyond == first + 1

    def across(steps: np.ndarray) -> np.ndarray:
        cumulative = np.append(0, np.cumsum(steps))
        return np.where(single, steps[first], cumulative[beyond] - cumulative[first])

    def pull(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's odds of surviving its interval, and the failures' part of the gradient."""
        odds = 1 / np.expm1(across(steps))
        return odds, _covering(first, beyond, weight * odds, size)

    def gain(steps: np.ndarray, odds: np.ndarray, move: np.ndarray) -> float:
        """The rise in log-likelihood, in a form that stays accurate for a tiny move."""
        if not (across(steps + move) > 0).all():
            return -np.inf
        return weight @ np.log1p(-odds * np.expm1(-across(move))) - survivors @ move

    doubtful = _covering(first, beyond, weight, size)
    steps = np.log1p(_covering(first, beyond, weight / (beyond - first), size) / survivors)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            odds, failures = pull(steps)
            # At the maximum the gradient is 0 where there is a step, and not positive elsewhere.
            excess = failures / survivors - 1
            violation = np.where(steps > 0, np.abs(excess), excess).max()
            if violation < _TOLERANCE:
                return steps
            steps = steps * (failures + doubtful) / (survivors + doubtful)

            odds, failures = pull(steps)
            gradient = -np.diff(np.append(failures - survivors, 0))
            bend = weight * odds * (1 + odds)
            curvature = np.bincount(first, bend, size + 1) + np.bincount(beyond, bend, size + 1)
            curvature = np.maximum(curvature[1:], 1e-3 * survivors)
            target = isotonic_regression(np.cumsum(steps) + gradient / curvature, weights=curvature)
            move = np.diff(np.maximum(target.x, 0), prepend=0) - steps
            for share in 0.5 ** np.arange(12):
                if gain(steps, odds, share * move) >= 0:
                    steps = steps + share * move
                    break
    warn(
        f"The Turnbull estimate has not converged: its gradient is off by a share of "
        f"{violation:.1g}. Round the times, to give it fewer intervals."
    )
    return steps
