"""What predictive checks compare, for censored lives."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relbayes._types import Array
from relbayes.data import LifeData
from relbayes.data.causes import Causes
from relbayes.study import DataSummary

MOST_GROUPS = 8  # beyond this many, groups are neither listed nor drawn one by one


class Outcomes:
    """As much of a table as a summary reads. Making a whole one would take longer than that."""

    def __init__(self, lower: Array, upper: Array, count: Array) -> None:
        self.lower, self.upper, self.count, self.failed = lower, upper, count, upper < np.inf
        self.time = np.where(self.failed, upper, lower)


def _failures(table: LifeData | Outcomes) -> tuple[Array, Array]:
    """Failure times in order, an interval standing at its middle, and their counts."""
    times = ((table.lower + table.upper) / 2)[table.failed]
    order = np.argsort(times)
    return times[order], table.count[table.failed][order]


def _shape(samples: list[tuple[Array, Array]], log: bool) -> dict[str, float]:
    """The spread and skewness of failure times about their own group's mean."""
    scale = "log failure times" if log else "failure times"
    residuals, counts = [np.zeros(0)], [np.zeros(0)]
    for times, count in samples:
        if count.sum() > 1:
            y = np.log(times) if log else times
            residuals.append(y - np.average(y, weights=count))
            counts.append(count)
    residual, count = np.concatenate(residuals), np.concatenate(counts)
    second, third = (count @ residual**power / count.sum() for power in (2, 3))
    return {f"sd of {scale}": np.sqrt(second), f"skewness of {scale}": third / second**1.5}


def _room(times: Array, count: Array, end: float, log: bool) -> dict[str, float]:
    """How long the watch went on after the failures, in their sds: long, if they level off."""
    name = "time watched after the failures"
    if count.sum() < 3:
        return {name: np.nan}
    gap = np.log(end / times) if log else end - times
    mean = np.average(gap, weights=count)
    return {name: mean / np.sqrt(np.average((gap - mean) ** 2, weights=count))}


def _location(times: Array, count: Array, extremes: bool) -> dict[str, float]:
    failures = count.sum()
    if not failures:
        times, count = np.array([np.nan]), np.ones(1)
    median = times[np.searchsorted(np.cumsum(count), count.sum() / 2)]
    ends = {"first failure": times[0], "last failure": times[-1]} if extremes else {}
    return {"failures": float(failures), "median failure": median, **ends}


def summarise_lives(
    observed: LifeData, groups: Mapping[str, LifeData | Outcomes], log: bool, time_label: str
) -> DataSummary:
    """Statistics of each group's failures, and the share of its units failed by each time."""
    samples = {label: _failures(table) for label, table in groups.items()}
    times = observed.time[observed.time > 0] if log else observed.time
    wide = log and times.max() > (100 if len(groups) == 1 else 10) * times.min()
    x = (
        np.geomspace(times.min() / 2, times.max(), 200)
        if wide
        else np.linspace(0, times.max(), 200)
    )
    statistics: dict[str, float] = {}
    curves = {}
    with np.errstate(all="ignore"):
        if len(groups) > 2:
            statistics = _shape(list(samples.values()), log)
        if len(groups) > MOST_GROUPS:
            columns = (
                np.concatenate([getattr(t, name) for t in groups.values()])
                for name in ("lower", "upper", "count")
            )
            groups = {"": Outcomes(*columns)}
        for label, table in groups.items():
            own = _location(*(samples.get(label) or _failures(table)), extremes=len(samples) <= 2)
            if len(samples) <= 2:
                own |= _shape([samples[label]], log)
                own |= _room(*samples[label], table.time.max(), log)
            statistics |= {f"{label and f'{label}: '}{name}": x for name, x in own.items()}
            found = np.bincount(np.searchsorted(x, table.upper), table.count, len(x) + 1)
            curves[label] = np.cumsum(found[:-1]) / table.count.sum()
    return DataSummary(statistics, x, curves, time_label, "share of units recorded as failed", wide)


def summarise_modes(table: LifeData, causes: Causes) -> dict[str, float]:
    """How many failures each mode is known to have caused, and when."""
    statistics: dict[str, float] = {}
    for k, mode in enumerate(causes.modes if causes.column else ()):
        rows = causes.label == k
        times, count = _failures(table.select(rows)) if rows.any() else (np.zeros(0), np.zeros(0))
        own = _location(times, count, extremes=False)
        statistics |= {f"{name} by {mode}": x for name, x in own.items()}
    return statistics


def summarise_lots(table: LifeData, column: str, log: bool) -> dict[str, float]:
    """How much the lots differ in their failures, and how far out the oddest lies."""
    lot, failures = pd.factorize(table.covariates[column])[0], table.count * table.failed
    with np.errstate(all="ignore"):
        y = np.where(table.failed, table.lower / 2 + table.upper / 2, 1.0)
        means = np.bincount(lot, failures * (np.log(y) if log else y)) / np.bincount(lot, failures)
        means = means[np.isfinite(means)] if np.isfinite(means).sum() > 1 else np.full(1, np.nan)
        shares = np.bincount(lot, failures) / np.bincount(lot, table.count)
        return {
            "sd of the lots' shares failed": shares.std(),
            "sd of the lots' mean failures": means.std(),
            "oddest lot, in those sds": np.abs(means - means.mean()).max() / means.std(),
        }
