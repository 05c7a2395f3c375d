"""What predictive checks compare, for degradation paths."""

import numpy as np

from relbayes._types import Array
from relbayes.data import DegradationData
from relbayes.processes.gauge import Gauge
from relbayes.processes.paths import Paths
from relbayes.study import DataSummary

_CURVES = {"top tenth": 0.9, "median": 0.5, "bottom tenth": 0.1}
_MOST_TIMES = 17


def _moment(x: Array, power: int) -> float:
    return ((x - x.sum() / x.size) ** power).sum() / x.size


def _skewness(x: Array) -> float:
    return _moment(x, 3) / _moment(x, 2) ** 1.5


def _statistics(paths: Paths, exposure: Array) -> dict[str, float]:
    """Of each path's rate from its first reading to its last, and of its steps about that rate."""
    rise, elapsed = (paths.steps(x, x[paths.first]) for x in (paths.value, exposure))
    span = paths.total(elapsed)
    rate = paths.total(rise) / span
    moved = (elapsed > 0) & (paths.length > 2)[paths.codes]
    step = np.where(moved, (rise - rate[paths.codes] * elapsed) / np.sqrt(elapsed), 0.0)
    progress = (exposure - elapsed / 2 - exposure[paths.first][paths.codes]) / span[paths.codes]
    scatter = paths.total(step**2) / paths.total(moved * 1.0)
    rate, squares = rate[span > 0], (step**2).sum()
    return {
        "mean last reading": paths.value[paths.last].mean(),
        "sd of last readings": np.sqrt(_moment(paths.value[paths.last], 2)),
        "sd of rates": np.sqrt(_moment(rate, 2)),
        "skewness of rates": _skewness(rate),
        "sd of steps": np.sqrt(_moment(step[moved], 2)),
        "skewness of steps": _skewness(step[moved]),
        "unevenness of step sds": np.sqrt(_moment(np.log(scatter[scatter > 0]) / 2, 2)),
        "correlation of successive steps": (step * paths.before(step, 0.0)).sum() / squares,
        "curvature": (step * (progress - 0.5))[moved].sum() / np.sqrt(squares),
    }


def _spread_over_time(table: DegradationData, paths: Paths, times: Array) -> dict[str, Array]:
    """Quantiles across the units being read at each time, their readings joined by lines."""
    units, scale = np.arange(table.n_units)[:, None], 2 * table.time.max()
    readings = np.interp(units + times / scale, table.codes + table.time / scale, table.value)
    watched = (table.time[paths.first, None] <= times) & (times <= table.time[paths.last, None])
    ranked = np.sort(np.where(watched, readings, np.nan), axis=0)
    place, columns = watched.sum(axis=0) - 1, np.arange(len(times))
    return {label: ranked[np.rint(p * place).astype(int), columns] for label, p in _CURVES.items()}


def summarise_paths(table: DegradationData, gauge: Gauge) -> DataSummary:
    """Statistics on the modelled scales, and the spread of the readings over time."""
    shares = np.linspace(0, 1, _MOST_TIMES)
    times = np.unique(np.quantile(np.unique(table.time), shares, method="nearest"))
    with np.errstate(all="ignore"):
        value = np.log(table.value) if gauge.log else table.value
        paths = Paths.of(table, value, np.ones(len(table), dtype=bool))
        statistics = _statistics(paths, gauge.exposure({}, table.time)[0])
        curves = _spread_over_time(table, paths, times)
    return DataSummary(statistics, times, curves, table.time_label, "reading")
